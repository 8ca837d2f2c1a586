"""The problem's arrays as the C++ kernel reads them; `fitness/native/src/tables.h` is the other side.

They are packed into one array, since each argument of a compiled function costs time at every call.
The kernel has its own order of the `W` stacks: by bay, by hatch, and the hold before the deck, so that bays
and blocks are ranges. Padding follows, and then spare stacks for the boxes that have no place.
"""

import hashlib
from itertools import count

import numpy as np
from jaxtyping import Int32

from jaxstow.model.rules import PAPER_RULES
from jaxstow.problem.hazards import MetreMap, SlotMap
from jaxstow.problem.layout import LEVEL_BITS, Layout, level_mask, padded_to, round_up
from jaxstow.problem.problem import Problem
from jaxstow.problem.ship import NO_LIMIT, Ship
from jaxstow.problem.walk_tables import StackGroups, fits_a_word

# As in tables.h and placement.h.
BLOCK = 16
SPARE_STACKS = 32
_VERSION = 4
_UNPLACED, _ASHORE, _INDEX = 11, 12, 13

MAX_STACKS = 80_000  # so that an index fits a place

_SMALL_SHIP = 80  # stacks: the bit masks of a block of plans then fit the first-level cache
_NEVER_TAKEN = 2**16  # plugs: more than there are boxes
_LEAST_WORDS = 2**15  # small problems share a size, and so their compiled code
_NONE = np.zeros(0, np.int32)


def build_kernel_tables(layout: Layout, problem: Problem) -> Int32[np.ndarray, " words"] | None:
    """From a `problem` whose arrays are NumPy's still. None if a box is far beyond any container."""
    if not fits_a_word(problem):
        return None
    ship, boxes, hazards, ignition = problem.ship, problem.boxes, problem.hazards, problem.ignition
    # A small ship leaves a vector half empty, so its plans go side by side. Only the paper's rules can.
    only_paper = {*layout.rules.rules, *layout.rules.weights} <= {*PAPER_RULES}
    tile = BLOCK if only_paper and layout.stacks <= _SMALL_SHIP else 1
    stacks = round_up(layout.stacks, BLOCK // tile)
    order = np.lexsort((ship.on_deck, ship.hatch, ship.bay, ~ship.slots.any(0)))
    new_boxes = layout.boxes + layout.pins
    real = order[: len(layout.vessel.stacks)]

    def by_stack(values: np.ndarray, fill: int = 0) -> np.ndarray:
        ordered = np.full((*values.shape[:-1], stacks + SPARE_STACKS), fill, values.dtype)
        ordered[..., : len(order)] = values[..., order]
        return ordered

    def by_box(values: np.ndarray, fill: int = 0) -> np.ndarray:
        return np.concatenate([_padded(part, fill) for part in np.split(values, [new_boxes])])

    def box_numbers(box: np.ndarray) -> np.ndarray:
        return np.where(box < new_boxes, box, box - new_boxes + len(first_entry))

    def starts(group: np.ndarray, groups: int) -> np.ndarray:
        return np.searchsorted(group, np.arange(groups + 1)).astype(np.int32)

    new_hatch = np.diff(ship.hatch[real], prepend=ship.hatch[real][:1]) != 0
    masks = np.vstack([ship.slots, ship.fixed, ship.under_loaded_hatch * np.uint32(2**32 - 1)])
    masks = by_stack(masks)[:, :stacks].astype(np.uint16 if layout.levels <= 16 else np.uint32)
    spare_plugs = np.where(ship.plugs_by_slot, _NEVER_TAKEN, problem.grids.spare_plugs)
    number = np.argsort(order).astype(np.int32)
    place = _kernel_places(layout, ship, number + (stacks + SPARE_STACKS) * np.arange(3)[:, None])
    level, stack = np.divmod(ship.beside, layout.stacks)
    beside = np.where(ship.beside < 0, -1, number[stack] << LEVEL_BITS | level)
    spare = (stacks + np.arange(SPARE_STACKS, dtype=np.int32)) << _INDEX | 1 << _UNPLACED

    def renumbered(places: np.ndarray) -> np.ndarray:
        flat = np.append(place.reshape(layout.levels, -1).T, np.int32(-1))
        return flat.take((places >> LEVEL_BITS) * layout.levels + (places & 31), mode="clip")

    def or_spare(places: np.ndarray) -> np.ndarray:
        """Several spare stacks in turn, or the updates of boxes with no place would wait for each other."""
        return np.where(places < 0, spare[np.arange(len(places)) * 5 // 3 % SPARE_STACKS], places)

    grid = np.pad(renumbered(layout.places), [(0, 0), *[(1, 1)] * 3], constant_values=-1)
    grid[:, 0, 0, 0] = spare[0] | 1 << _ASHORE
    entries = np.where(boxes.real, boxes.length * grid[0].size, -1)
    first_entry = _padded(np.append(entries, [-1] * layout.pins), -1)
    where = hazards and hazards.where
    booklet = problem.hull.booklet if problem.hull else None
    kept = np.where(boxes.kept_place == layout.nowhere, -2, renumbered(boxes.kept_place))
    # In the order of `Tables`, which explains them.
    tables = dict(  # noqa: C408
        extent=ship.extent,
        places=or_spare(grid.ravel()),
        first_entry=first_entry,
        known_places=or_spare(by_box(np.append([-1] * layout.boxes, renumbered(boxes.fixed_place)), -1)),
        kept_places=by_box(np.where(boxes.kept_place < 0, -1, kept), -1),
        weight_kg=by_box(boxes.weight_kg),
        height_mm=by_box(boxes.height_mm),
        port=by_box(boxes.port),
        reefer=by_box(boxes.reefer),
        level_masks=np.repeat(masks, tile, 1).copy().view(np.uint8),
        bay_starts=starts(ship.bay[real], layout.bays),
        block_starts=starts(2 * np.cumsum(new_hatch) + ship.on_deck[real], 2 * layout.hatches),
        moves_off=ship.moves_off,
        max_height_mm=by_stack(ship.max_height_mm),
        max_weight_kg=by_stack(ship.max_weight_kg),
        max_corner_kg=by_stack(ship.max_corner_kg, NO_LIMIT),
        tcg=by_stack(ship.tcg),
        vcg=by_stack(ship.lift).T,
        foot_mm=by_stack(ship.foot_mm),
        max_stack_moment=ship.max_stack_moment,
        spare_plugs=by_stack(spare_plugs, _NEVER_TAKEN).T,
        dangerous=box_numbers(hazards.box) if hazards else _NONE,
        traits=hazards.trait if hazards else _NONE,
        demands=hazards.demands if hazards else _NONE,
        cell_indices=by_stack(where.indices).T if isinstance(where, SlotMap) else _NONE,
        centres_mm=by_stack(ship.centre_mm),
        offsets_mm=by_stack(ship.offset_mm),
        bulkheads_mm=where.bulkheads if isinstance(where, MetreMap) else _NONE,
        heavy_on_light=ship.heavy_on_light,
        on_deck=by_stack(ship.on_deck.astype(np.int32)),
        under_loaded_hatch=by_stack(ship.under_loaded_hatch.astype(np.int32)),
        tiers=by_stack(ship.tier),
        neighbours=by_stack(np.where(ship.neighbours < 0, -1, number[ship.neighbours]), -1),
        beside=by_stack(beside, -1).swapaxes(1, 2),
        twistlock_mm=by_stack(ship.twistlock_mm),
        holds=by_stack(ignition.hold, -1) if ignition else _NONE,
        special=by_box(_special_flags(problem)),
        refusals=by_stack(problem.refusals.levels).view(np.int32) if problem.refusals else _NONE,
        flammables=box_numbers(ignition.flammable) if ignition else _NONE,
        reefers=_padded(box_numbers(ignition.reefer), -1) if ignition else _NONE,
        half_length_mm=by_box(sized.half_length_mm) if (sized := ignition or booklet) else _NONE,
        floor_mm=by_stack(booklet.floor_mm) if booklet else _NONE,
        eye=booklet.eye if booklet else _NONE,
    )
    sizes = [layout.boxes, new_boxes, stacks, layout.levels, tile, len(tables["demands"])]
    stacked, corners = problem.shape.stacked_centres, (ship.max_corner_kg < NO_LIMIT).any()
    sizes += [problem.genes, problem.gene_table.counts[2], stacked]
    sizes += [stacked or corners or "uneven_height" in layout.rules.rules]
    groups = StackGroups(layout, problem)
    shared = groups.shared_tables(np.append(number, np.int32(stacks)))
    by_lane = [*shared, *groups.walk_tables(), *groups.decoder_tables(place, grid.flat[0])]
    packed = _packed(sizes, [*tables.values(), *by_lane])
    doublings = (_LEAST_WORDS << n for n in count())
    return padded_to(layout.size("kernel words", len(packed), doublings), packed, 0)


def _packed(sizes: list[int], tables: list[np.ndarray]) -> Int32[np.ndarray, " words"]:
    """`Header` of tables.h, each table's first word and its length in bytes, and the tables."""
    parts = [np.ascontiguousarray(table).tobytes() for table in tables]
    words = np.array([round_up(len(part), 4) // 4 for part in parts])
    first = 6 + len(sizes) + 2 * len(parts) + np.cumsum(words) - words
    body = np.array([*sizes, *np.ravel([first, list(map(len, parts))], "F")], np.int32).tobytes()
    body += b"".join(part + bytes(-len(part) % 4) for part in parts)
    header = np.array([_VERSION, len(parts)], np.int32).tobytes() + hashlib.sha256(body).digest()[:16]
    return np.frombuffer(header + body, np.int32)


def _special_flags(problem: Problem) -> Int32[np.ndarray, " B"]:
    flags = problem.refusals.kind << 4 if problem.refusals else np.zeros_like(problem.boxes.port)
    if units := problem.units:
        bits = np.vstack([units.on_top, units.bears_nothing, units.over_wide])
        np.bitwise_or.at(flags, units.box, level_mask(bits).astype(np.int32))
    return flags


def _kernel_places(layout: Layout, ship: Ship, index: np.ndarray) -> Int32[np.ndarray, "T 3 S"]:
    """Every place with the flags that save the kernel a look-up. `index` is its own of each column."""
    level, column, _ = np.indices(ship.plugged.shape)
    flags = (
        ~layout.exists.all(1, keepdims=True),
        ship.on_deck,
        ship.plugs[:, None] > 0,
        ship.plugs_by_slot[:, None] & ~ship.plugged,
    )
    bits = sum(flag.astype(np.int32) << bit for bit, flag in enumerate(flags, LEVEL_BITS + 2))
    return (index << _INDEX | bits | column << LEVEL_BITS | level).astype(np.int32)


def _padded(values: np.ndarray, fill: int = 0) -> Int32[np.ndarray, " padded"]:
    more = -len(values) % BLOCK
    return np.pad(values.astype(np.int32), (0, more), constant_values=fill)
