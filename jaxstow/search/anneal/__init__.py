"""The annealer's local moves: simulated annealing (Kirkpatrick et al., 1983) by swaps between stacks.

Start with `annealing.py`. `moves.py` proposes swaps, and `prices/` says what they cost.
Boxes ashore wait in a few imaginary stacks, the quay, so that loading a box is a swap like any other.

Axes: `N` boxes to load, `S` the ship's stacks, `L` the stacks that can be loaded, `Q` those on the quay,
`T` levels from a stack's bottom. An axis of 2 before `L` is a stack's fore and aft column of 20' slots.
"""
