"""The plans that a search starts from. For a whole ship, a master plan gives each port stacks to sort."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int, Int16, Int32, PRNGKeyArray

from jaxstow.fitness.arrays import default_numerics
from jaxstow.fitness.randomness import Bits, at, below, draw, split
from jaxstow.model.call.moves import footprint
from jaxstow.model.cargo.box import ASHORE, Box, Slot
from jaxstow.model.instance import Instance
from jaxstow.model.rotation import MasterPlan
from jaxstow.problem.layout import AFT, FORE, ByStack, Layout, Table, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.kept import mended_plan
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.tables import AnnealTables
from jaxstow.search.ballast import build_limits
from jaxstow.search.master.blocks import TWO_REEFERS, is_tall, kind_of, reefers_in_a_pair
from jaxstow.search.master.planner import in_turn, master_plans

_MASTER_PLANS = 3  # that first plans draw from
_BY_PORT = ("bay_ports", "long_crane", "sealed_space")  # the terms that call for them

Load = tuple[int, ...]
"""The boxes of one cell: a pair of 20's, or a 40'."""

Group = tuple[Int[np.ndarray, " n"], Int[np.ndarray, " L"]]
"""Like loads, the first for the holds, and how many of them each stack gets."""

CHANGES = 16  # in a variation of a first plan, on average

_BOXES_TO_CONSTRUCT = 500_000  # past these, first plans are variations, so that seeding stays within a second


class SeedingTables(NamedTuple):
    """The cargo in loads, but for the boxes that need special cells. `A` is for the master plans."""

    load: Int32[Table, " N"]  # of each box; -1 for one that is left out
    side: Int32[Table, " N"]  # of each box: fore or aft
    left_out: Int16[Table, "N 3"]  # where a box goes that is left out
    ballast: Float32[Table, " tanks"]  # of the kept plan, or else on arrival
    tie_break: Int32[Table, " N"]  # by load: dangerous goods of one kind share one, and so stay together
    order: Int32[Table, " N"]  # by load: its ORDER word
    group: Int32[Table, "A N"]  # by load: those of one group are dealt at random to its stacks
    stack: Int32[Table, "A N"]  # for the loads in the order of their groups; `L` for none
    start: Int32[Table, " L"]
    slots: Int32[Table, "T 2 L 3"]


def build_seeding(problem: Problem, tables: AnnealTables, by_port: bool = False) -> SeedingTables:
    """With a kept plan, every box is left out, and goes where `kept.py` puts it.

    `by_port` asks for a master plan even where the objective does not call for one.
    """
    layout, stacks, kept = problem.layout, tables.stacks, problem.instance.kept
    rules, boxes, order = layout.rules.rules, layout.new, tables.box_words[encoding.ORDER]
    special = (order & encoding.BEARS == 0) | (tables.refusals is not None and tables.refusals.kind > 0)
    by_port |= bool(problem.instance.master_plan) or any(layout.rules.weights.get(t, 0) > 0 for t in _BY_PORT)
    plugged = layout.by_new(lambda box: box.reefer and "reefer" in rules, dtype=bool)
    special |= layout.by_new(lambda box: box.length == 45, dtype=bool) | (plugged & (not by_port))
    special |= _past_capacity(problem, stacks)
    queue = [] if kept else [n for n in range(len(boxes)) if not special[n]]
    queue.sort(key=lambda n: (-layout.port(boxes[n]), -order[n]))
    plans = [problem.instance.master_plan] if problem.instance.master_plan else []
    plans = (plans or master_plans(layout)) if by_port and queue else []
    doubled = Counter(port for plan in plans[:1] for port, kind in plan.cells.values() if kind == TWO_REEFERS)
    plans = plans[:1] if doubled else plans  # the 20's are paired for that one
    pairs, odd = _pairs(layout, [n for n in queue if not boxes[n].long], plugged, by_port, doubled)
    loads = [*pairs, *((n,) for n in queue if boxes[n].long)]

    load, side, word, tie_break = (np.full(layout.boxes, fill, np.int32) for fill in (-1, 0, 0, 0))
    tie_breaks: dict[object, int] = {}
    for number, members in enumerate(loads):
        load[list(members)], side[list(members)] = number, range(len(members))
        word[number] = order[members[0]]
        tie_break[number] = tie_breaks.setdefault(boxes[members[0]].classes or number, len(tie_breaks))

    free, left_out = _free_cells(stacks, layout.levels), np.full((layout.boxes, 3), -1, np.int16)
    ballast = np.zeros(problem.shape.tanks, np.float32)
    if problem.shape.tanks and problem.hull:
        ballast = np.asarray(problem.hull.arrival_ballast)
    if kept:
        left_out = mended_plan(problem, stacks, tables.refusals)
        kept_ballast = build_limits(problem).kept_ballast if problem.hull else None
        ballast = ballast if kept_ballast is None else kept_ballast
    elif odd and not by_port and "lone_twenty" not in rules and free[0].any():
        # No 40' can stand on a lone 20', so that one gets the smallest stack to itself.
        stack = np.where(free[0] > 0, free[0], layout.levels + 1).argmin()
        left_out[odd[0]], free[:, stack] = stacks.slots[stacks.start[0, stack], 0, stack], 0
    firsts = [boxes[members[0]] for members in loads]
    if plans and loads:
        kinds = [
            TWO_REEFERS if plugged[[*members]].sum() > 1 and box.port in doubled else kind_of(layout, box)
            for members, box in zip(loads, firsts, strict=True)
        ]
        groupings = [list(_as_planned(layout, stacks, plan, firsts, kinds)) for plan in plans[:_MASTER_PLANS]]
    else:
        groupings = [list(_spread_evenly(layout, stacks, free, firsts))]
    group, stack = _deal(layout, stacks, groupings, np.array([layout.port(box) for box in firsts], int))
    start = stacks.start[0]
    return SeedingTables(load, side, left_out, ballast, tie_break, word, group, stack, start, stacks.slots)


def _free_cells(stacks: StackTables, levels: int) -> Int[np.ndarray, "2 L"]:
    """The unbroken run of cells above the fixed boxes: for pairs of 20's, and for 40's."""
    start = stacks.start
    takes = np.stack([stacks.takes[0] & stacks.takes[1], stacks.takes[2]]) >> start[0].astype(np.uint32)
    unbroken = np.cumprod(takes[:, None] >> np.arange(levels, dtype=np.uint32)[:, None] & 1, 1)
    return (unbroken.sum(1) * (start[FORE] == start[AFT]) * (stacks.ship_stack >= 0)).astype(int)


def _past_capacity(problem: Problem, stacks: StackTables) -> Bool[np.ndarray, " N"]:
    """The least urgent boxes, as far as there is no slot for them. With none, the master plan chooses."""
    layout, past = problem.layout, np.zeros(problem.size, bool)
    if problem.boxes.urgency is not None and np.asarray(problem.boxes.urgency).any():
        teu = layout.by_new(lambda box: 1 + box.long)
        order = np.argsort(-np.asarray(problem.boxes.urgency) / teu.clip(1), kind="stable")
        past[order] = teu[order].cumsum() > 2 * _free_cells(stacks, layout.levels).max(0).sum()
    return past


def _pairs(
    layout: Layout, twenties: list[int], plugged: Bool[np.ndarray, " N"], by_port: bool, doubled: Counter
) -> tuple[list[Load], list[int]]:
    """Pairs that cannot conflict, with the reefer or the dangerous box first, and the boxes left over.

    `doubled` has each port's pairs of two reefers, for a ship whose other cells have one plug.
    """
    reefers = Counter[str | None]()
    boxes, level, one_plug = layout.new, "uneven_height" in layout.rules.rules, reefers_in_a_pair(layout) == 1
    kinds: dict[tuple[object, ...], list[int]] = {}
    for number in twenties:
        box = boxes[number]
        reefers[box.port] += int(plugged[number])
        alone = one_plug and reefers[box.port] > 2 * doubled[box.port]
        goods = (
            ("reefer", alone and number + 1) if plugged[number] else box.classes and (box.classes, box.port)
        )
        kinds.setdefault((level * box.height_mm, by_port and box.port, goods), []).append(number)
    for (*like, special), kind in kinds.items():
        if special and len(kind) % 2 and (plain := kinds.get((*like, ()))):
            kind.append(next((n for n in plain[::-1] if boxes[n].port == boxes[kind[0]].port), plain[-1]))
            plain.remove(kind[-1])
    pairs = [tuple(kind[at : at + 2]) for kind in kinds.values() for at in range(0, len(kind) - 1, 2)]
    return pairs, [kind[-1] for kind in kinds.values() if len(kind) % 2]


def _in_proportion(room: Int[np.ndarray, " L"], count: int) -> Int[np.ndarray, " L"]:
    cells = np.cumsum(room)
    return np.diff(cells * min(count, cells[-1]) // max(cells[-1], 1), prepend=0)


def _spread_evenly(layout: Layout, stacks: StackTables, free: ByStack, loads: list[Box]) -> Iterator[Group]:
    """In proportion to each stack's room, for an objective that does not ask where a port's boxes are."""
    figures = [(layout.port(box), box.long, weight_kg(box), box.height_mm) for box in loads]
    port, long, kg, mm = np.array(figures, int).reshape(-1, 4).T
    ranked = np.lexsort((-kg, -port))
    kinds = [ranked[long[ranked] == kind] for kind in (0, 1)]
    tallest = max(mm[kind].sum() // max(len(kind), 1) for kind in kinds)
    room = np.minimum(free, np.maximum(stacks.room_mm.min(0), 0) // max(tallest, 1))
    pairs = _in_proportion(room[0], len(kinds[0]))
    yield kinds[0], pairs
    yield kinds[1], _in_proportion(np.maximum(room[1] - pairs, 0), len(kinds[1]))


def _as_planned(
    layout: Layout, stacks: StackTables, plan: MasterPlan, loads: list[Box], kinds: list[int]
) -> Iterator[Group]:
    """A group for each port, kind and height. High cubes go where a stack has the room for them."""
    cells: dict[tuple[str | None, int], np.ndarray] = {}
    for cell, cargo in plan.cells.items():
        if (stack := stacks.index_of[layout.stack_of_cell[cell]]) >= 0:
            cells.setdefault(cargo, np.zeros(len(stacks.ship_stack), int))[stack] += 1
    members: dict[tuple[str | None, int], list[list[int]]] = {cargo: [[], []] for cargo in cells}
    for number, box in sorted(enumerate(loads), key=lambda load: -weight_kg(load[1])):
        members.get((box.port, kinds[number]), [[], []])[is_tall(box)].append(number)
    low, high = (max((b.height_mm for b in loads if is_tall(b) == tall), default=0) for tall in (False, True))
    headroom = np.maximum(stacks.room_mm.min(0) - low * sum(cells.values()), 0) // max(high - low, 1)
    for cargo, planned in cells.items():
        others, cubes = (np.array(own, int) for own in members[cargo])
        tall = _in_proportion(np.minimum(planned, headroom), len(cubes))
        tall += in_turn(planned - tall, len(cubes) - tall.sum())
        headroom = np.maximum(headroom - tall, 0)
        yield from ((cubes, tall), (others, planned - tall))


def _deal(
    layout: Layout, stacks: StackTables, groupings: list[list[Group]], port: np.ndarray
) -> Int32[np.ndarray, "2 A N"]:
    """`SeedingTables.group` and `stack`. A group is split by port, and between the holds and the deck."""
    dealt = np.empty((2, _MASTER_PLANS, layout.boxes), np.int32)
    dealt[0], dealt[1] = 2**15 - 1, len(stacks.ship_stack)
    for number in range(_MASTER_PLANS):
        shuffled = np.random.default_rng(number).random(layout.hatches)[stacks.of(layout.hatch)]
        holds_first, groups, done = np.lexsort((shuffled, stacks.on_deck)), 0, 0
        for loads, counts in groupings[number % len(groupings)]:
            stack = np.repeat(holds_first, counts[holds_first])[: len(loads)]
            keys = np.stack([port[loads[: len(stack)]], stacks.on_deck[stack]])
            starts = np.diff(keys, prepend=-1).any(0)
            dealt[0, number, loads[: len(stack)]] = groups + starts.cumsum()
            dealt[1, number, done : done + len(stack)] = stack
            groups, done = groups + starts.sum(), done + len(stack)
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


def first_bay_filled(instance: Instance) -> list[Slot]:
    """The paper's start: each box in turn takes the first free slot, tier by tier from the bow."""
    vessel = instance.vessel
    taken = {slot for box in instance.on_board if box.slot for slot in footprint(box, box.slot)}
    cells = sorted(vessel.cells, key=lambda cell: (cell[0], cell[2], cell[1]))
    slots = [(2 * bay + side, row, tier) for bay, row, tier in cells for side in (0, 1)]
    queues = {length: iter(slots) for length in (20, 40, 45)}
    plan = []
    for box in instance.to_load:
        free = (slot for slot in queues[box.length] if taken.isdisjoint(footprint(box, slot)))
        plan.append(next((slot for slot in free if vessel.cell_for(box.length, slot)), ASHORE))
        taken.update(footprint(box, plan[-1]))
    return plan


def constructed_plans(key: PRNGKeyArray, tables: SeedingTables, size: int) -> Int16[Array, "seeds N 3"]:
    """`size` plans, or fewer on a large ship."""
    different = min(size, max(_BOXES_TO_CONSTRUCT // max(len(tables.load), 1), 2))
    return lax.map(partial(construct_plan, seeding=tables), draw(key, different))


@default_numerics()
def with_swaps(key: PRNGKeyArray, problem: Problem, plans: Int16[Array, "P N 3"]) -> Int16[Array, "P N 3"]:
    """In each plan a few boxes change places with one of the same size and about the same weight."""
    size, boxes = problem.size, problem.boxes
    traits = jnp.stack([boxes.reefer[:size].astype(jnp.int32), boxes.height_mm[:size], boxes.length])
    order = jnp.lexsort((boxes.weight_kg[:size], *traits))
    rank = jnp.argsort(order)
    mate = order[jnp.minimum(rank ^ 1, size - 1)]
    mate = jnp.where((traits == traits[:, mate]).all(0), mate, jnp.arange(size))

    def vary(key: PRNGKeyArray, plan: Array) -> Array:
        swaps = draw(key, size // 2 + 1)[rank // 2] % size < 2 * CHANGES
        return jnp.where(swaps[:, None], plan[mate], plan)

    return jax.vmap(vary)(split(key, len(plans)), plans)
