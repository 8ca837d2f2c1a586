"""The stacks as the kernel's walk and decoder read them; `fitness/native/src/tables.h` is the other side.

A group is `LANES` stacks side by side, each of another hatch. Hatches of about one size share their groups,
and their stacks follow in the order of their room, so that the lanes of a group end together.

Levels count from a stack's lowest with a free slot. The free cells are numbered by group, level and lane,
after one row that stands for no cell. A slot is `column * cells + cell`.
"""

import numpy as np
from jaxtyping import Int32, UInt16, UInt32

from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.problem.fixed_boxes import StackLimits, StackState, StartingState, by_side
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG, Layout, level_mask, round_up
from jaxstow.problem.problem import Problem
from jaxstow.problem.stack_genes import ENDS_COLUMN, IS_LONG, KIND_SHIFT

LANES = 16

# A box's word, as in stack_rules.h, and what `Turn` of decoder.h adds to it.
_HEIGHTS, _PORT_SHIFT, _REEFER_SHIFT, _KG_SHIFT, _LONG_SHIFT = 15, 4, 9, 10, 31
_UNUSUAL, _HAS_MATE, _ENDS_COLUMN, _KIND_SHIFT = 7, 8, 1 << 16, 17
_PORTS = 32
_LIFT_TOLERANCE = 1e-5  # metres: the rounding of float32


def fits_a_word(problem: Problem) -> bool:
    """Whether every box is under 2,097 t and 65 m, and the kinds of box are not tens of thousands."""
    kg, mm, kinds = problem.boxes.weight_kg, problem.boxes.height_mm, len(problem.gene_table.limits.allowed)
    return not (
        (kg >> _LONG_SHIFT - _KG_SHIFT).any() or (mm >= _ENDS_COLUMN).any() or kinds >> 31 - _KIND_SHIFT
    )


class StackGroups:
    """Of a `problem` in NumPy. The three public methods give tables in the order of `Tables` in tables.h."""

    def __init__(self, layout: Layout, problem: Problem) -> None:
        self._layout, self._problem = layout, problem
        self._new = layout.boxes + layout.pins
        places = np.append([layout.nowhere] * self._new, problem.boxes.fixed_place[layout.pins :])
        self._state = StartingState(layout, problem.ship, problem.boxes, places.astype(np.int32))
        self._levels = np.arange(layout.levels)[:, None]
        free_for_genes = np.bitwise_or.reduce(self._by_stack(problem.gene_table.start.free))
        self._free = free = self._state.free.any(1) | (free_for_genes >> self._levels & 1 == 1)
        self._lowest = free.argmax(0)
        self._room = np.where(free.any(0), layout.levels - free[::-1].argmax(0) - self._lowest, 0)
        self._hatches, self._groups, self._bounds = _groups(layout, self._room)

        rows = self._in_lanes(self._room).max(1, initial=0)
        self._first_cells = LANES * (1 + np.cumsum(rows) - rows)
        self._cells = round_up(LANES * (1 + int(rows.sum())), 64)  # whole vectors of bytes
        group, lane = np.nonzero(self._groups >= 0)
        self._lane = np.full(layout.stacks, -1)
        self._lane[self._groups[group, lane]] = LANES * group + lane
        first_cell = np.pad(self._first_cells, (0, 1))[self._lane // LANES] + self._lane % LANES
        self._cell = (first_cell + LANES * (self._levels - self._lowest)) * free

    def shared_tables(self, number: Int32[np.ndarray, " S+1"]) -> list[np.ndarray]:
        """`number` is the kernel's own of each stack, and last that of a spare one."""
        ports = self._state.grid(1 << self._problem.boxes.port % _PORTS, np.bitwise_or).view(np.uint32)
        in_cell = np.bitwise_or.reduce(ports, 1)
        return [
            self._hatch_groups(in_cell),
            self._first_cells.astype(np.int32),
            np.concatenate([number[self._groups][:, None], self._in_lanes(self._term_fields(ports))], 1),
            self._by_cell(in_cell),
            self._by_cell(self._problem.ship.lift),
        ]

    def walk_tables(self) -> list[np.ndarray]:
        """All empty if the walk cannot hold the boxes' heights, or so many slots."""
        layout, state, boxes = self._layout, self._state, self._problem.boxes
        heights, height_class = np.unique(boxes.height_mm[: self._new], return_inverse=True)
        if not self._new or len(heights) > _HEIGHTS or 2 * self._cells > 2**16:
            return [np.zeros(0, np.int32)] * 5
        fore, aft, forty, forty_five = state.takes
        slots = np.stack(
            [self._cell * fore, (self._cells + self._cell) * aft, self._cell * (forty | forty_five)]
        )

        def slots_of(places: np.ndarray) -> UInt16[np.ndarray, "..."]:
            flat = np.pad(slots.swapaxes(1, 2).ravel(), (0, 1)).astype(np.uint16)
            return flat.take((places >> LEVEL_BITS) * layout.levels + (places & 31), mode="clip")

        return [
            self._in_lanes(self._stack_fields(state.stacks, state.limits)),
            np.pad(slots_of(layout.places), [(0, 0), *[(1, 1)] * 3]),
            slots_of(boxes.fixed_place[: layout.pins]),
            (self._box_words() | height_class + 1).astype(np.int32),
            np.pad(heights, (1, _HEIGHTS - len(heights))).astype(np.int32),
        ]

    def decoder_tables(self, places: Int32[np.ndarray, "T 3 S"], ashore: int) -> list[np.ndarray]:
        """`places` and `ashore` are the kernel's own."""
        table = self._problem.gene_table
        start = StackState(*map(self._by_stack, table.start))
        limits = StackLimits(*map(self._by_stack, table.limits))
        allowed = np.vstack([*self._from_lowest(limits.allowed), np.zeros_like(start.free)])
        gene_lanes = np.full(table.counts[1], -1, np.int32)
        gene_lanes[table.number[table.number >= 0]] = self._lane[table.number >= 0]

        def by_slot(values: np.ndarray, fill: int) -> np.ndarray:
            return np.stack([self._by_cell(values[:, column], fill) for column in (FORE, AFT, LONG)])

        return [
            self._in_lanes(self._stack_fields(start, limits)),
            self._in_lanes(allowed),
            gene_lanes,
            *self._unit_tables(no_kind=len(limits.allowed)),
            by_slot(places, ashore),
            by_slot(self._layout.slots.astype(np.int16), -1),
            table.no_units,
        ]

    def _unit_tables(self, no_kind: int) -> list[np.ndarray]:
        """The units' boxes are numbered with the first of each unit, and then the second of each pair."""
        units = self._problem.gene_table.units
        count = np.flatnonzero(units.row[0] >= 0).max(initial=-1) + 1
        pairs = np.flatnonzero(units.row[1] >= 0)
        row, _, mm, flags = (np.append(values[0, :count], values[1, pairs]) for values in units)
        # A gene with no box still takes a turn, as a box that no slot allows.
        kind, ends = np.where(row < 0, no_kind, flags >> KIND_SHIFT), flags & ENDS_COLUMN != 0

        plain = (kind == (flags & IS_LONG != 0)) & ~ends
        heights, counts = np.unique(mm[plain], return_counts=True)
        usual = np.zeros(16, np.int32)
        usual[1 : 1 + min(len(heights), _UNUSUAL - 1)] = heights[np.argsort(-counts)][: _UNUSUAL - 1]
        usual[_UNUSUAL] = -1
        is_usual = plain[:, None] & (mm[:, None] == usual[1:_UNUSUAL])
        height_class = np.where(is_usual.any(1), 1 + is_usual.argmax(1), _UNUSUAL)
        words = np.pad(self._box_words(), (0, 1))[row] | height_class
        words[pairs] |= _HAS_MATE
        details = np.c_[np.arange(len(row)), mm | _ENDS_COLUMN * ends | kind << _KIND_SHIFT]

        numbers = np.full(self._layout.boxes, len(row))
        numbers[row[row >= 0]] = np.flatnonzero(row >= 0)
        tables = (words, pairs, usual, details[height_class == _UNUSUAL], numbers)
        return [values.astype(np.int32) for values in tables]

    def _box_words(self) -> Int32[np.ndarray, " new"]:
        boxes, new, pins = self._problem.boxes, self._new, self._layout.fixed[: self._layout.pins]
        long = np.append(boxes.long, [box.long for box in pins]).astype(np.int32)
        words = (
            boxes.port[:new] % _PORTS << _PORT_SHIFT | boxes.reefer[:new].astype(np.int32) << _REEFER_SHIFT
        )
        return words | boxes.weight_kg[:new] << _KG_SHIFT | long << _LONG_SHIFT

    def _stack_fields(self, start: StackState, limits: StackLimits) -> Int32[np.ndarray, "fields S"]:
        """`Stacks` of stack_rules.h."""
        masks = (start.free, start.plugs, limits.whole, limits.two_plugs, self._state.rests, limits.alone)
        top_kg = np.diff(np.cumsum(start.top_kg, 0) // 2, axis=0, prepend=0)  # halved, and no odd kg lost
        free, plugs, *limit_masks = map(self._from_lowest, masks)
        fields = [free, plugs, start.kg, start.corner_kg, start.mm, start.uneven_mm, top_kg, *limit_masks]
        fields += [limits.height_mm, limits.weight_kg, limits.corner_kg, limits.uneven_mm]
        fields += [self._from_lowest(np.bitwise_or.reduce(limits.rests))]
        return np.vstack([values.astype(np.int32) for values in fields])

    def _term_fields(self, ports: UInt32[np.ndarray, "T 3 S"]) -> Int32[np.ndarray, "fields S"]:
        """`StackFacts` of stack_terms.h, after its first. Floats are given by their bits."""
        ship, state, lowest = self._problem.ship, self._state, self._lowest
        stack = np.arange(self._layout.stacks)
        on_side = np.bitwise_or.reduce(ports[:, :LONG] | ports[:, LONG:], 0)
        wasted = state.grid(~self._problem.boxes.reefer).any(1)

        heights, base = np.where(state.covered, state.tallest_mm, STANDARD_HEIGHT_MM), state.base_mm
        moment = (state.heaviest_kg * (base + state.tallest_mm / 2)).sum(0)
        # The kernel counts a standard box for each level from the lowest free one, and corrects that for new
        # boxes. Those on board that reach such levels are corrected here.
        above_lowest = (heights - STANDARD_HEIGHT_MM) * (self._levels >= lowest)[:, None]
        base_mm = base[lowest, :, stack].T + above_lowest.sum(0)

        rise = np.maximum(self._room - 1, 0)
        lift = ship.lift[lowest, stack].astype(float)
        lift_step = (ship.lift[lowest + rise, stack] - lift) / np.maximum(rise, 1)
        off_the_line = abs(lift + lift_step * (self._levels - lowest) - ship.lift) > _LIFT_TOLERANCE
        integers = [
            lowest,
            -(~by_side(state.taken).any((0, 1))).astype(np.int32),
            on_side,
            self._from_lowest(level_mask(state.covered.any(1))),
            self._from_lowest(level_mask((ship.plugs > 0) & ~wasted)),
            self._from_lowest(level_mask(ship.plugs_by_slot)),
            (off_the_line & self._free).any(0),
        ]
        floats = np.vstack([ship.tcg, lift, lift_step, ship.foot_mm, base_mm, moment]).astype(np.float32)
        return np.vstack([*(values.astype(np.int32) for values in integers), floats.view(np.int32)])

    def _hatch_groups(self, ports: UInt32[np.ndarray, "T S"]) -> Int32[np.ndarray, "H fields LANES"]:
        """Those of `HatchGroup`, from the `ports` on board in each cell."""
        layout, problem, real = self._layout, self._problem, len(self._layout.vessel.stacks)
        hatch, on_deck, ports = layout.hatch[:real], layout.on_deck[:real], ports[:, :real]
        size = layout.hatches + 1
        (bay, loaded), sets = np.zeros((2, size), np.int32), np.zeros((2, size), np.uint32)
        bay[hatch] = problem.ship.bay[:real]
        loaded[hatch[layout.covered[:real]]] = -1
        np.bitwise_or.at(sets, (on_deck.astype(int), hatch), np.bitwise_or.reduce(ports, 0))

        late = np.zeros((_PORTS + 1, size), np.int32)
        for earliest in range(min(problem.boxes.port.max(initial=0), _PORTS - 1)):
            np.add.at(late[earliest], hatch, (ports >> earliest > 1).sum(0) * on_deck)
        earliest_held = np.bitwise_count((sets[0] & -sets[0]) - np.uint32(1))
        late -= late[earliest_held, np.arange(size)]
        fields = np.vstack([bay, loaded, sets.view(np.int32), late])[:, self._hatches].swapaxes(0, 1)
        last_row = np.pad(np.c_[self._bounds, (self._hatches >= 0).sum(1)], [(0, 0), (0, LANES - 4)])
        return np.concatenate([fields, last_row[:, None].astype(np.int32)], 1)

    def _from_lowest(self, masks: UInt32[np.ndarray, "... S"]) -> UInt32[np.ndarray, "... S"]:
        return masks >> self._lowest.astype(np.uint32)

    def _by_stack(self, by_gene: np.ndarray) -> np.ndarray:
        """From the axis of the open stacks to that of the ship's. Any other stack gets zeros."""
        number = self._problem.gene_table.number
        return by_gene[..., number] * (number >= 0)

    def _in_lanes(self, by_stack: np.ndarray) -> Int32[np.ndarray, "groups ... LANES"]:
        """An empty lane gets zeros."""
        values = by_stack[..., self._groups] * (self._groups >= 0)
        return np.moveaxis(values, -2, 0).astype(np.int32)

    def _by_cell(self, values: np.ndarray, fill: int = 0) -> np.ndarray:
        table = np.full((self._cells, *values.shape[2:]), fill, values.dtype)
        table[self._cell[self._free]] = values[self._free]
        return table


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
