"""From stack genes to a plan and back, in plain JAX: the definition, and the GPU's path.

The units that name a stack drop into it in the order of their genes. One that would break a rule of the
stack stays ashore. All stacks take their first unit at once, then their second, and so on.

Within a turn every array is `[S]`, and sides and columns are lists of such. XLA can then fuse a turn into a
few kernels, which it does not where arrays are stacked and sliced.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, Int16, Int32, UInt32

from jaxstow.fitness.arrays import add_at, barrier, default_numerics, look_up, max_at
from jaxstow.fitness.stowage import Stowage, places_of
from jaxstow.model.stack_rules import WITHIN_A_STACK, corner_overweight, twice_the_overweight
from jaxstow.model.stack_view import StackFunction
from jaxstow.problem.fixed_boxes import StackLimits, StackState
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG
from jaxstow.problem.problem import Problem, StackGenes, UnitBoxes
from jaxstow.problem.stack_genes import ENDS_COLUMN, IS_LONG, IS_REEFER, KIND_SHIFT

TRIES_A_LEVEL = 2
"""A stack looks at so many units for each level of the ship's tallest stack. Any more stay ashore."""

_CPU_CELLS, _GPU_CELLS = 2**15, 2**26  # of the plans that are decoded at once: a cache, or a few GB

_SPOT_BITS = LEVEL_BITS + 1  # of `side << LEVEL_BITS | level`
_SIDES = (FORE, AFT)

# The kernel's decoder keeps these too. Both need only running sums for them, which is many times faster.
_KEPT_BY_DROP = (
    *("overlap", "support", "twenty_on_forty", "uneven_base", "uneven_height", "lone_twenty", "closed_hatch"),
    *("stack_height", "stack_weight", "weight_order"),
)

Flags = Bool[Array, " S"]
Slots = list[UInt32[Array, " S"]]
"""The slots that a box covers, fore and aft: one bit for the level, or none."""


def tested_rules(problem: Problem) -> list[StackFunction]:
    """Those within a stack that `_drop` does not know. Each is tested on the whole stack at every turn."""
    names = (name for name in problem.shape.rules if name in WITHIN_A_STACK and name not in _KEPT_BY_DROP)
    return [WITHIN_A_STACK[name].function for name in names]


def decode_plans(problem: Problem, genes: Int[Array, "P G"]) -> Int16[Array, "P N 3"]:
    """`decode` in JAX, for one axis of integer genes."""
    one = partial(_decode_plan, problem.gene_table, problem if tested_rules(problem) else None)

    def in_tiles(cells: int) -> Array:
        tile = max(cells // problem.gene_table.tier.size, 1)
        return jax.vmap(one)(genes) if len(genes) <= tile else lax.map(one, genes, batch_size=tile)

    return lax.platform_dependent(cpu=partial(in_tiles, _CPU_CELLS), default=partial(in_tiles, _GPU_CELLS))


@jax.jit  # so that it is traced once for all platforms and programs
def _decode_plan(table: StackGenes, tested: Problem | None, genes: Int[Array, " G"]) -> Int16[Array, "N 3"]:
    """`tested` is the problem, if it has `tested_rules`."""
    levels, stacks = table.tier.shape
    if not genes.size:
        return jnp.asarray(table.no_units)
    stack = jnp.where((genes >= 0) & (genes.astype(jnp.int32) < table.counts[1]), genes, stacks)
    stack, unit = stack.astype(jnp.int32), jnp.arange(len(genes), dtype=jnp.int32)
    queue = lax.sort(stack << 16 | unit, is_stable=False) & 0xFFFF
    waiting = jnp.zeros(stacks, jnp.int32).at[stack].add(1, mode="drop")
    first = jnp.cumsum(waiting, dtype=jnp.int32) - waiting
    waiting = jnp.minimum(waiting, TRIES_A_LEVEL * table.counts[2])

    def next_units(carry: tuple[StackState, Any], turn: Array) -> tuple[Any, Array]:
        unit = barrier(look_up(queue, first + turn))
        boxes = barrier([UnitBoxes(*(look_up(values[n], unit) for values in table.units)) for n in (0, 1)])
        state, so_far = carry
        after, fits, spots = _drop_unit(state, table.limits, boxes, turn < waiting)
        if tested is not None:
            so_far, fits = _unless_broken(tested, so_far, boxes, spots, fits)
            after = jax.tree.map(partial(jnp.where, fits), after, state)
        return (after, so_far), jnp.where(fits, (unit << _SPOT_BITS | spots[1]) << _SPOT_BITS | spots[0], -1)

    turns = jnp.arange(min(TRIES_A_LEVEL * levels, len(genes)), dtype=jnp.int32)
    start = StackState._make(list(v) if v.ndim > 1 else v for v in map(jnp.asarray, table.start))
    so_far = None if tested is None else _judged(tested, places_of(tested, table.no_units))
    dropped = lax.scan(next_units, (start, so_far), turns)[1]
    in_stack = lax.broadcasted_iota(jnp.int32, dropped.shape, 1) << _SPOT_BITS
    place = jnp.full(len(table.no_units), -1, jnp.int32)
    for n, rows in enumerate(table.units.row):
        row = jnp.where(dropped < 0, -1, look_up(rows, dropped >> 2 * _SPOT_BITS))
        place = max_at(place, row, in_stack | dropped >> n * _SPOT_BITS & 2**_SPOT_BITS - 1)
    stack, side, level = place >> _SPOT_BITS, place >> LEVEL_BITS & 1, place & 31
    i, j = (look_up(values, stack) for values in table.bay_and_row)
    slots = jnp.stack([i + side, j, look_up(table.tier, level * stacks + stack)], -1)
    return jnp.where(place[:, None] < 0, table.no_units, slots.astype(jnp.int16))


def encode_plans(problem: Problem, plans: Int[Array, "*P N 3"]) -> Int16[Array, "*P G"]:
    """A pair takes the stack of its first box that has one."""
    table, stacks = problem.gene_table, problem.shape.stacks
    column = places_of(problem, plans) >> LEVEL_BITS
    by_box = jnp.where(column < 3 * stacks, look_up(table.number, column % stacks), -1).astype(jnp.int16)
    by_box = jnp.concatenate([by_box, jnp.full((*plans.shape[:-2], 1), -1, jnp.int16)], -1)  # for row -1
    first, second = (by_box[..., rows] for rows in table.units.row)
    return jnp.where(first < 0, second, first)


class _Judged(NamedTuple):
    place: Int32[Array, " N"]
    breaches: Int32[Array, " S"]  # of the `tested_rules`


@default_numerics()
def _judged(problem: Problem, place: Int32[Array, " N"]) -> _Judged:
    stowage = Stowage(problem, place, jnp.zeros(len(place), bool))
    found = sum(rule(stowage).astype(jnp.int32) for rule in tested_rules(problem))
    return _Judged(place, add_at(jnp.zeros(problem.open_stacks, jnp.int32), problem.gene_table.number, found))


@default_numerics()
def _unless_broken(
    problem: Problem, so_far: _Judged, boxes: list[UnitBoxes], spots: list[Array], fits: Flags
) -> tuple[_Judged, Flags]:
    """Of the units that `fits` marks, those that add no breach, and the plan with them."""
    stacks = problem.shape.stacks
    ship_stack = max_at(jnp.zeros(len(fits), jnp.int32), problem.gene_table.number, jnp.arange(stacks))

    def with_units(dropped: Flags) -> Int32[Array, " N"]:
        place = so_far.place
        for box, spot in zip(boxes, spots, strict=True):
            column = jnp.where(box.flags & IS_LONG != 0, LONG, spot >> LEVEL_BITS)
            here, row = (
                (column * stacks + ship_stack) << LEVEL_BITS | spot & 31,
                jnp.where(dropped, box.row, -1),
            )
            place = place.at[row].set(here, mode="drop", wrap_negative_indices=False)
        return place

    breaches = _judged(problem, with_units(fits)).breaches
    fits &= breaches <= so_far.breaches
    return _Judged(with_units(fits), jnp.where(fits, breaches, so_far.breaches)), fits


def _drop_unit(
    state: StackState, limits: StackLimits, boxes: list[UnitBoxes], wanted: Flags
) -> tuple[StackState, Flags, list[Int[Array, " S"]]]:
    """Both boxes or neither. Gives whether they fit, and `side << LEVEL_BITS | level` of each."""
    one, other = boxes
    pair = other.row >= 0
    after_one, one_fits, first = _drop(state, limits, one, single=~pair)
    after_both, other_fits, second = _drop(after_one, limits, other, single=jnp.zeros_like(pair))
    side_by_side = _either(first) == _either(second)
    may_part = _either([(first[s] | second[s]) & ~limits.alone[s] for s in _SIDES]) == 0
    fits = barrier(wanted & (one.row >= 0) & one_fits & (~pair | other_fits & (side_by_side | may_part)))

    def chosen(old: Array, single: Array, both: Array) -> Array:
        return jnp.where(fits, jnp.where(pair, both, single), old)

    def spot(slots: Slots) -> Array:
        level = lax.population_count(_either(slots) - 1).astype(jnp.int32) & 31
        return level | (slots[FORE] == 0).astype(jnp.int32) << LEVEL_BITS

    return jax.tree.map(chosen, state, after_one, after_both), fits, [spot(first), spot(second)]


def _drop(
    state: StackState, limits: StackLimits, box: UnitBoxes, single: Flags
) -> tuple[StackState, Flags, Slots]:
    """One box on each stack: the stack with it, whether that keeps the rules, and where it stands."""
    long, reefer, ends = (box.flags & flag != 0 for flag in (IS_LONG, IS_REEFER, ENDS_COLUMN))
    slots = barrier(_where_it_lands(state, limits, box, single))
    level, covers = _either(slots), [side != 0 for side in slots]
    in_column = [covers[FORE] & ~long, covers[AFT] & ~long, long]
    whole = level & limits.whole != 0

    after = StackState(
        free=[jnp.where(covers[s] & ends, 0, state.free[s] & ~slots[s]) for s in _SIDES],
        plugs=[plugs & ~jnp.where(reefer, level & ~limits.two_plugs, 0) for plugs in state.plugs],
        kg=[kg + jnp.where(here, box.kg, 0) for kg, here in zip(state.kg, in_column, strict=True)],
        corner_kg=[state.corner_kg[s] + jnp.where(in_column[s] & whole, box.kg, 0) for s in _SIDES],
        mm=[state.mm[s] + jnp.where(covers[s], box.mm, 0) for s in _SIDES],
        uneven_mm=state.uneven_mm + jnp.where(whole & ~long, jnp.where(covers[FORE], box.mm, -box.mm), 0),
        top_kg=[jnp.where(covers[s], jnp.where(long, box.kg, 2 * box.kg), state.top_kg[s]) for s in _SIDES],
        has_long=state.has_long | long,
    )
    rests = [slots[s] & limits.rests[s] != 0 for s in _SIDES]
    fore, aft = (jnp.where(rests[s], state.top_kg[s], 0) for s in _SIDES)
    fits = (level != 0) & (~_either(rests) | (2 * box.kg <= fore + aft))
    fits &= ~long | (abs(state.uneven_mm) <= limits.uneven_mm)
    fits &= ~_either([covers[s] & (after.mm[s] > limits.height_mm[s]) for s in _SIDES])
    fits &= twice_the_overweight(after.kg, limits.weight_kg) <= 0
    fits &= corner_overweight(after.kg, after.corner_kg, limits.corner_kg) <= 0
    return after, fits, slots


def _where_it_lands(state: StackState, limits: StackLimits, box: UnitBoxes, single: Flags) -> Slots:
    """A 40' takes the next cell. A 20' takes the lower open side, or else the one that bears more."""
    long, reefer = (box.flags & flag != 0 for flag in (IS_LONG, IS_REEFER))
    stacks, everywhere = len(long), np.uint32(2**32 - 1)
    kind = 2 * (box.flags >> KIND_SHIFT) * stacks + jnp.arange(stacks, dtype=jnp.int32)
    lowest = [look_up(limits.allowed, kind + s * stacks) & state.free[s] & -state.free[s] for s in _SIDES]
    plugs = [jnp.where(reefer, side, everywhere) for side in state.plugs]
    cell = lowest[FORE] & lowest[AFT] & _either(plugs)

    fore, aft = (
        jnp.where(state.has_long, 0, lowest[s] & plugs[s] & jnp.where(single, limits.alone[s], everywhere))
        for s in _SIDES
    )
    # A lower level has a smaller mask. A side with no open slot has 0, and 0 - 1 is the largest uint32.
    goes_aft = (aft - 1 < fore - 1) | (aft == fore) & (state.top_kg[AFT] > state.top_kg[FORE])
    return [
        jnp.where(long, cell, side) for side in (jnp.where(goes_aft, 0, fore), jnp.where(goes_aft, aft, 0))
    ]


def _either(sides: list[Array]) -> Array:
    return sides[FORE] | sides[AFT]
