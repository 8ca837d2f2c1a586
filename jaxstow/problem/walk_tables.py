"""The free slots of a ship as the kernel's walk reads them; `fitness/native/src/walk.h` is the other side.

A vector has `LANES` stacks side by side, each of another hatch: a group. Hatches of about one size share
their groups, and their stacks follow in the order of their room, so that the lanes of a group end together.
The grid has, for each group and level, the fore words and then the aft ones.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float32, Int32, UInt16, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, Layout, level_mask
from jaxstow.problem.problem import Problem
from jaxstow.problem.starting_state import StartingState, by_side

LANES = 16

# A box's word, as in walk.h.
_HEIGHTS, _PORT_SHIFT, _REEFER_SHIFT, _KG_SHIFT, _LONG_SHIFT = 15, 4, 9, 10, 31
_PORTS = 32


class WalkTables(NamedTuple):
    """All empty for a problem that the walk cannot hold. The first three are structs of tables.h."""

    hatch_groups: np.ndarray
    stack_groups: np.ndarray
    group_levels: Int32[np.ndarray, "groups 4"]
    grid_slots: UInt16[np.ndarray, "3 I J K"]  # by length, within a border; 0 where no box can stand
    pin_slots: UInt16[np.ndarray, " pins"]
    box_words: Int32[np.ndarray, " new"]
    heights_mm: Int32[np.ndarray, "16"]  # 0 for no box
    ports_on_board: UInt32[np.ndarray, "levels LANES"]  # a set for each cell
    grid_vcg: Float32[np.ndarray, "levels LANES"]


_NO_WALK = WalkTables(*[np.zeros(0, np.int32)] * len(WalkTables._fields))


def build_walk_tables(layout: Layout, problem: Problem, number: Int32[np.ndarray, " S+1"]) -> WalkTables:
    """From a `problem` in NumPy. `number` is the kernel's own of each stack, and last that of a spare one."""
    ship, boxes, new = problem.ship, problem.boxes, layout.boxes + layout.pins
    heights, height_class = np.unique(boxes.height_mm[:new], return_inverse=True)
    if not new or len(heights) > _HEIGHTS or boxes.weight_kg[:new].max() >> _LONG_SHIFT - _KG_SHIFT:
        return _NO_WALK
    places = np.append([layout.nowhere] * new, boxes.fixed_place[layout.pins :]).astype(np.int32)
    state = StartingState(layout, ship, boxes, places)
    free = state.free.any(1)
    lowest = free.argmax(0)
    room = np.where(free.any(0), layout.levels - free[::-1].argmax(0) - lowest, 0)
    hatches, groups, bounds = _groups(layout, room)

    # The index -1 of an empty lane finds what is appended here.
    counts = np.append(room, 0)[groups].max(1, initial=0)
    first = np.cumsum(counts) - counts
    if 2 * LANES * (counts.sum() + 1) > 2**16:
        return _NO_WALK
    starting = np.append((state.free.argmax(0) - lowest).max(0) + 1, 0)[groups].max(1, initial=0)
    shared = np.append((free & state.covered.any(1)).any(0), False)[groups].any(1)

    group, lane = np.nonzero(groups >= 0)
    origin = np.zeros(layout.stacks, np.int64)
    origin[groups[group, lane]] = LANES * (first[group] - lowest[groups[group, lane]]) + lane
    cell = origin + LANES * np.arange(layout.levels)[:, None]  # in a table by level and lane

    def by_cell(values: np.ndarray) -> np.ndarray:
        table = np.zeros(LANES * counts.sum(), values.dtype)
        table[cell[free]] = values[free]
        return table

    fore_word = 2 * LANES * (cell // LANES + 1) + cell % LANES
    slots = np.stack([fore_word, fore_word + LANES, fore_word], 1) * state.takes[[FORE, AFT, LONG]].swapaxes(
        0, 1
    )
    slots[:, LONG] |= fore_word * state.takes[LONG + 1]

    def slots_of(places: np.ndarray) -> UInt16[np.ndarray, "..."]:
        flat = np.append(slots.reshape(layout.levels, -1).T, 0).astype(np.uint16)
        return flat.take((places >> LEVEL_BITS) * layout.levels + (places & 31), mode="clip")

    ports = state.grid(1 << boxes.port % _PORTS, np.bitwise_or).view(np.uint32)
    long = np.append(boxes.long, [box.long for box in layout.fixed[: layout.pins]]).astype(np.int32)
    words = boxes.port[:new] % _PORTS << _PORT_SHIFT | boxes.reefer[:new].astype(np.int32) << _REEFER_SHIFT
    words |= boxes.weight_kg[:new] << _KG_SHIFT | long << _LONG_SHIFT | height_class + 1
    fields = _stack_fields(layout, problem, state, ports, lowest)
    fields = np.pad(fields, [(0, 0), (0, 1)])
    fields[_STACK_FIELD] = number
    return WalkTables(
        hatch_groups=_hatch_groups(layout, problem, np.bitwise_or.reduce(ports, 1), hatches, bounds),
        stack_groups=fields[:, groups].swapaxes(0, 1),
        group_levels=np.stack([first, counts, starting, shared], 1).astype(np.int32),
        grid_slots=np.pad(slots_of(layout.places), [(0, 0), *[(1, 1)] * 3]),
        pin_slots=slots_of(boxes.fixed_place[: layout.pins]),
        box_words=words.astype(np.int32),
        heights_mm=np.pad(heights, (1, _HEIGHTS - len(heights))).astype(np.int32),
        ports_on_board=by_cell(np.bitwise_or.reduce(ports, 1)),
        grid_vcg=by_cell(ship.lift),
    )


def _groups(
    layout: Layout, room: Int32[np.ndarray, " S"]
) -> tuple[Int32[np.ndarray, "H LANES"], Int32[np.ndarray, "groups LANES"], Int32[np.ndarray, "H 3"]]:
    """The hatch of each lane, the stack of each lane, and where the groups of those hatches start and end."""
    blocks: dict[int, tuple[list[int], list[int]]] = {}
    for stack in np.argsort(-room, kind="stable")[: np.count_nonzero(room)].tolist():
        blocks.setdefault(int(layout.hatch[stack]), ([], []))[int(layout.on_deck[stack])].append(stack)
    order = sorted(blocks, key=lambda h: (-sum(map(len, blocks[h])), -room[blocks[h][0]].sum()))
    hatches = np.reshape(order + [-1] * (-len(order) % LANES), (-1, LANES)).astype(np.int32)
    groups: list[list[int]] = []
    bounds = []
    for some in hatches.tolist():
        bounds.append([len(groups)])
        for part in (0, 1):
            stacks = [blocks[hatch][part] if hatch >= 0 else [] for hatch in some]
            groups += [
                [own[n] if n < len(own) else -1 for own in stacks] for n in range(max(map(len, stacks)))
            ]
            bounds[-1].append(len(groups))
    return hatches, np.array(groups, np.int32).reshape(-1, LANES), np.array(bounds, np.int32).reshape(-1, 3)


_STACK_FIELD = -8  # `StackGroup::stack`


def _stack_fields(
    layout: Layout, problem: Problem, state: StartingState, ports: np.ndarray, lowest: np.ndarray
) -> Int32[np.ndarray, "fields S"]:
    """Those of `StackGroup`. Floats are given by their bits."""
    ship, pile = problem.ship, state.pile

    def from_lowest(masks: np.ndarray) -> np.ndarray:
        return masks >> lowest.astype(np.uint32)

    on_side = np.bitwise_or.reduce(ports[:, :LONG] | ports[:, LONG:], 0)
    wasted = state.grid(~problem.boxes.reefer).any(1)
    heights = np.where(state.covered, state.tallest_mm, STANDARD_HEIGHT_MM)
    base = np.cumsum(heights, 0) - heights
    moment = (state.heaviest_kg * (base + state.tallest_mm / 2)).sum(0)
    # The walk adds a standard box for each level at which a side gets no new one.
    levels_walked = np.arange(layout.levels)[:, None, None] >= lowest
    base_mm = base[lowest, :, np.arange(layout.stacks)].T + (
        (heights - STANDARD_HEIGHT_MM) * levels_walked
    ).sum(0)
    integers = [
        *pile._replace(free=from_lowest(pile.free), plugs=from_lowest(pile.plugs)),
        from_lowest(state.rests),
        from_lowest(level_mask(state.spare_plugs > 1)),
        from_lowest(level_mask(ship.plugs_by_slot)),
        from_lowest(level_mask((ship.plugs > 0) & ~wasted)),
        from_lowest(level_mask(state.covered[:, ::-1] | ~state.whole[:, None])),
        on_side ^ -on_side,
        on_side[FORE] | on_side[AFT],
        -(~by_side(state.taken).any((0, 1))).astype(np.int32),
        ship.max_height_mm,
        ship.max_weight_kg,
        ship.tcg.view(np.int32),
        from_lowest(level_mask(state.whole)),
        ship.max_corner_kg,
        np.zeros_like(lowest),
        lowest,
    ]
    floats = np.vstack([ship.foot_mm, base_mm, moment]).astype(np.float32)
    return np.vstack([*(values.astype(np.int32) for values in integers), floats.view(np.int32)])


def _hatch_groups(
    layout: Layout,
    problem: Problem,
    ports: UInt32[np.ndarray, "T S"],
    hatches: np.ndarray,
    bounds: np.ndarray,
) -> Int32[np.ndarray, "H fields LANES"]:
    """Those of `HatchGroup`, from the `ports` on board in each cell."""
    real = len(layout.vessel.stacks)
    hatch, on_deck, ports = layout.hatch[:real], layout.on_deck[:real], ports[:, :real]
    size = layout.hatches + 1
    bay, loaded, sets = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros((2, size), np.uint32)
    bay[hatch] = problem.ship.bay[:real]
    loaded[hatch[layout.covered[:real]]] = -1
    np.bitwise_or.at(sets, (on_deck.astype(int), hatch), np.bitwise_or.reduce(ports, 0))

    late = np.zeros((_PORTS + 1, size), np.int32)
    for earliest in range(min(problem.boxes.port.max(initial=0), _PORTS - 1)):
        np.add.at(late[earliest], hatch, (ports >> earliest > 1).sum(0) * on_deck)
    earliest_held = np.bitwise_count((sets[0] & -sets[0]) - np.uint32(1))
    late -= late[earliest_held, np.arange(size)]
    fields = np.vstack([bay, loaded, sets.view(np.int32), late])[:, hatches].swapaxes(0, 1)
    return np.concatenate([fields, np.pad(bounds, [(0, 0), (0, LANES - 3)])[:, None]], 1)
