"""A construction heuristic for first plans: `allotment.py` gives each port its stacks, which are sorted."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int16, Int32

from jaxstow.fitness.arrays import default_numerics
from jaxstow.fitness.randomness import Bits, at, below
from jaxstow.model.cargo.box import Box
from jaxstow.problem.layout import Table, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.allotment import Allotment, Lot, free_cells, spread_evenly
from jaxstow.search.anneal.kept import mended_plan
from jaxstow.search.anneal.limits import build_limits
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.tables import AnnealTables

_ALLOTMENTS = 3  # that first plans draw from
_BY_PORT = ("bay_ports", "long_crane", "sealed_space")  # the terms that call for them

Load = tuple[int, ...]
"""The boxes of one cell: a pair of 20's, or a 40'."""


class SeedingTables(NamedTuple):
    """The cargo in loads, but for the boxes that need special cells. `A` is for the allotments."""

    load: Int32[Table, " N"]  # of each box; -1 for one that is left out
    side: Int32[Table, " N"]  # of each box: fore or aft
    left_out: Int16[Table, "N 3"]  # where a box goes that is left out
    ballast: Float32[Table, " tanks"]  # of the kept plan
    tie_break: Int32[Table, " N"]  # by load: dangerous goods of one kind share one, and so stay together
    order: Int32[Table, " N"]  # by load: its ORDER word
    group: Int32[Table, "A N"]  # by load: those of one group are dealt at random to its stacks
    stack: Int32[Table, "A N"]  # for the loads in the order of their groups; `L` for none
    start: Int32[Table, " L"]
    slots: Int32[Table, "T 2 L 3"]


def build_seeding(problem: Problem, tables: AnnealTables) -> SeedingTables:
    """With a kept plan, every box is left out, and goes where `kept.py` puts it."""
    layout, stacks, kept = problem.layout, tables.stacks, problem.instance.kept
    rules, boxes, order = layout.rules.rules, layout.new, tables.box_words[encoding.ORDER]
    special = (order & encoding.BEARS == 0) | (tables.refusals is not None and tables.refusals.kind > 0)
    special |= layout.by_new(lambda box: box.length == 45 or (box.reefer and "reefer" in rules), dtype=bool)
    special |= _past_capacity(problem, stacks)
    queue = [] if kept else [n for n in range(len(boxes)) if not special[n]]
    queue.sort(key=lambda n: (-layout.port(boxes[n]), -order[n]))
    pairs, odd = _pairs([n for n in queue if not boxes[n].long], boxes, "uneven_height" in rules)
    loads = [*pairs, *((n,) for n in queue if boxes[n].long)]

    load, side, word, tie_break = (np.full(layout.boxes, fill, np.int32) for fill in (-1, 0, 0, 0))
    tie_breaks: dict[object, int] = {}
    for number, members in enumerate(loads):
        load[list(members)], side[list(members)] = number, range(len(members))
        word[number] = order[members[0]]
        tie_break[number] = tie_breaks.setdefault(boxes[members[0]].classes or number, len(tie_breaks))

    free, left_out = free_cells(stacks, layout.levels), np.full((layout.boxes, 3), -1, np.int16)
    ballast = np.zeros(problem.shape.tanks, np.float32)
    if kept:
        left_out = mended_plan(problem, stacks, tables.refusals)
        kept_ballast = build_limits(problem).kept_ballast if problem.hull else None
        ballast = ballast if kept_ballast is None else kept_ballast
    elif odd and "lone_twenty" not in rules and free[0].any():
        # No 40' can stand on a lone 20', so that one gets the smallest stack to itself.
        stack = np.where(free[0] > 0, free[0], layout.levels + 1).argmin()
        left_out[odd[0]], free[:, stack] = stacks.slots[stacks.start[0, stack], 0, stack], 0
    groups, places = _deal(problem, stacks, free, [boxes[members[0]] for members in loads])
    start = stacks.start[0]
    return SeedingTables(load, side, left_out, ballast, tie_break, word, groups, places, start, stacks.slots)


def _past_capacity(problem: Problem, stacks: StackTables) -> Bool[np.ndarray, " N"]:
    """The least urgent boxes, as far as there is no slot for them. With no urgency, the allotment chooses."""
    layout, past = problem.layout, np.zeros(problem.size, bool)
    if problem.boxes.urgency is not None and np.asarray(problem.boxes.urgency).any():
        teu = layout.by_new(lambda box: 1 + box.long)
        order = np.argsort(-np.asarray(problem.boxes.urgency) / teu.clip(1), kind="stable")
        past[order] = teu[order].cumsum() > 2 * free_cells(stacks, layout.levels).max(0).sum()
    return past


def _pairs(twenties: list[int], boxes: Sequence[Box], level: bool) -> tuple[list[Load], list[int]]:
    """Pairs that cannot conflict, with the dangerous box first, and the boxes left over.

    `level` pairs are of one height.
    """
    kinds: dict[tuple[object, ...], list[int]] = {}
    for number in twenties:
        box = boxes[number]
        kinds.setdefault((level * box.height_mm, box.classes and (box.classes, box.port)), []).append(number)
    for (height, goods), kind in kinds.items():
        if goods and len(kind) % 2 and (harmless := kinds.get((height, ()))):
            kind.append(next((n for n in harmless if boxes[n].port == boxes[kind[0]].port), harmless[-1]))
            harmless.remove(kind[-1])
    pairs = [tuple(kind[at : at + 2]) for kind in kinds.values() for at in range(0, len(kind) - 1, 2)]
    return pairs, [kind[-1] for kind in kinds.values() if len(kind) % 2]


def _deal(problem: Problem, stacks: StackTables, free: np.ndarray, loads: list[Box]) -> np.ndarray:
    """`SeedingTables.group` and `stack`, from the first box of each load."""
    layout = problem.layout
    dealt = np.empty((2, _ALLOTMENTS, layout.boxes), np.int32)
    dealt[0], dealt[1] = 2**15 - 1, len(stacks.ship_stack)
    figures = [(layout.port(box), box.long, weight_kg(box), box.height_mm) for box in loads]
    port, long, kg, mm = np.array(figures, int).reshape(-1, 4).T
    port = np.minimum(port, encoding.MAX_PORT)
    by_port = any(layout.rules.weights.get(term, 0) > 0 for term in _BY_PORT)
    lots, members, ranked = [], [], np.lexsort((-kg, -port))
    for number in np.unique(port * by_port)[::-1]:
        kinds = [ranked[((port * by_port == number) & (long == kind))[ranked]] for kind in (0, 1)]
        means = (np.array([values[kind].sum() / max(len(kind), 1) for kind in kinds]) for values in (kg, mm))
        lots.append(Lot(number, np.array([len(kind) for kind in kinds]), *means))
        members += kinds
    if not lots:
        return dealt
    if by_port:
        allotments = Allotment(problem, stacks, free, lots).best(_ALLOTMENTS)
    else:
        allotments = [[spread_evenly(stacks, free, lots[0])]] * _ALLOTMENTS

    # Holds come first, and so get the far ports and the heavy loads. A group is one port's, on deck or below.
    for number, cells in enumerate(allotments):
        shuffled = np.random.default_rng(number).random(layout.hatches)[stacks.of(layout.hatch)]
        in_turn = np.lexsort((shuffled, stacks.on_deck))
        given = [np.repeat(in_turn, counts[in_turn]) for counts in np.concatenate(cells)]
        load = np.concatenate([kind[: len(its)] for kind, its in zip(members, given, strict=True)])
        stack = np.concatenate(given)
        keys = np.stack([port[load], long[load], stacks.on_deck[stack]])
        dealt[0, number, load] = np.diff(keys, prepend=-1).any(0).cumsum()
        dealt[1, number, : len(stack)] = stack
    return dealt


@default_numerics()
def construct_plan(seed: Bits, seeding: SeedingTables) -> Int16[Array, "N 3"]:
    """A random plan with sorted stacks. Segregation and stability are left for later."""
    loads, chosen = jnp.arange(len(seeding.load), dtype=jnp.int32), below(at(seed, -1), len(seeding.group))
    group, stack = jnp.asarray(seeding.group)[chosen], jnp.asarray(seeding.stack)[chosen]
    queue = jnp.argsort(group << 16 | (at(seed, seeding.tie_break) >> 16).astype(jnp.int32))
    stack, _, queue = lax.sort((stack, -jnp.asarray(seeding.order)[queue], queue), num_keys=2)
    height = loads - lax.cummax(jnp.where(stack != jnp.roll(stack, 1), loads, 0))
    where = jnp.zeros((len(loads), 2), jnp.int32).at[queue].set(jnp.stack([stack, height], 1))
    stack, height = where[seeding.load].T
    slots = jnp.asarray(seeding.slots)[jnp.asarray(seeding.start)[stack] + height, seeding.side, stack]
    placed = (seeding.load >= 0) & (stack < len(seeding.start))
    return jnp.where(placed[:, None], slots, seeding.left_out).astype(jnp.int16)
