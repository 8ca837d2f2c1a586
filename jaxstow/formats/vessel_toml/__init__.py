"""Our own vessel file: a `[grid]` of slots, groups of like `[[stacks]]`, and as much more as is known."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise, product
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from jaxstow.formats.common import vessel_checks as limits
from jaxstow.formats.common.options import check_format, known_name, parse_toml
from jaxstow.formats.common.vessel_checks import MAX_EXTENT, check_tiers
from jaxstow.formats.vessel_toml import schema
from jaxstow.formats.vessel_toml.schema import table
from jaxstow.model.cargo.box import Slot
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.ship.geometry import TWENTY_OFFSET_MM
from jaxstow.model.ship.hydrostatics import SEA_WATER, Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, CornerLimits, Numbering, Stack, Vessel

_MAX_CHARS = 8 * 2**20
_MAX_BARRED = 4 * limits.MAX_SLOTS  # over all tables, so that a file of many wide ones is refused quickly
_MARK = re.compile(
    r"""^[ \t]*(?:\[[ \t]*["']?grid["']?[ \t]*\]|\[\[[ \t]*stacks|grid[ \t]*(?:=|\.bays))""", re.I | re.M
)

SIDES = {"both": (True, True), "fore": (True, False), "aft": (False, True), "none": (False, False)}
TIER_HEIGHT = 2.6


def recognises(text: str) -> bool:
    """Whether the text is TOML that describes a vessel."""
    return _MARK.search(text) is not None


def parse_vessel(source: str, path: FilePath) -> Vessel:
    """The vessel in a file of any released format."""
    document = parse_toml(source, path, _MAX_CHARS)
    check_format(document, schema.FORMAT, "vessel", path)
    top = table(document, schema.File, path)
    grid = table(top.grid, schema.Grid, path, "[grid]")
    shape = (grid.bays, grid.rows, grid.tiers)
    with blaming(path, "[grid]"):
        limits.check_shape(shape)
    groups = _tables(top.stacks, schema.Stacks, path, "stacks")
    extras = [key for key, value in asdict(grid).items() if "_" in key and value is not None]
    if groups and extras:
        raise InputError("it is for a grid with no [[stacks]]; give it there", path, f"[grid] {extras[0]}")
    if len(set(bulkheads := top.bulkheads or ())) < len(bulkheads):
        raise InputError("one is given twice", path, "bulkheads")
    plain = not (groups or extras or top.barred) and top.hydrostatics is top.bulkheads is None
    groups = groups or dict(_full_grid(grid, path))
    stacks = limits.StackList()
    for place, group in groups.items():
        with blaming(path, place):
            for stack in read_stacks(group, shape):
                stacks.add(stack)
    return Vessel(
        Path(path).stem if top.name is None else top.name,
        shape,
        _with_barred(stacks.in_order(), top.barred, shape, path) if top.barred else stacks.in_order(),
        numbering=None if top.numbering is None else _numbering(top.numbering, shape, path),
        bulkheads=bulkheads,
        hydrostatics=None if top.hydrostatics is None else _hull(top.hydrostatics, shape, path),
        plugs_known=any(group.plugs is not None for group in groups.values()),
        default_rules=top.default_rules or ("paper" if plain else "ship"),
        names_rules=bool(top.default_rules),
    )


def _tables(listed: list[Any], kind: type[schema.T], path: FilePath, key: str) -> dict[str, schema.T]:
    """An array of tables, by their places."""
    placed = ((f"[[{key}]] no. {n}", values) for n, values in enumerate(listed, 1))
    return {place: table(values, kind, path, place) for place, values in placed}


def _full_grid(grid: schema.Grid, path: FilePath) -> Iterator[tuple[str, schema.Stacks]]:
    """A grid that is full of slots, as the groups of its hold and its deck."""
    hold = grid.tiers if grid.hold_tiers is None else grid.hold_tiers
    if max(hold, grid.plug_tiers or 0) > grid.tiers:
        raise InputError(f"hold_tiers and plug_tiers can be {grid.tiers} at most", path, "[grid]")
    shared = {key: getattr(grid, key) for key in schema.LIMIT_FIELDS}
    for place, tiers in (("[grid]", range(hold)), ("[grid] deck", range(hold, grid.tiers))):
        plugs: Any = None if grid.plug_tiers is None else {str(tier): 2 for tier in tiers[: grid.plug_tiers]}
        if tiers:
            yield place, schema.Stacks(tiers=list(tiers), deck=tiers.start == hold, plugs=plugs, **shared)


def _with_barred(
    stacks: tuple[Stack, ...], tables: list[Any], shape: Slot, path: FilePath
) -> tuple[Stack, ...]:
    """With the IMDG classes that each of the `tables` bars from a block of slots."""
    cells = {(s.bay, s.row, cell.tier): (s.on_deck, cell) for s in stacks for cell in s.cells}
    barred, named = defaultdict[tuple[int, ...], set[str]](set), 0
    for place, block in _tables(tables, schema.Barred, path, "barred").items():
        with blaming(path, f"{place} classes"):
            classes = limits.barred_classes(n if isinstance(n, str) else f"{n:g}" for n in block.classes)
        with blaming(path, place):
            (bays, rows, tiers), halves = block_in(block, shape), sides(block.slots)
            if (named := named + 2 * len(bays) * len(rows) * len(tiers)) > _MAX_BARRED:
                raise ValueError(f"these tables name more than the limit of {_MAX_BARRED:,} slots")
            places = (at for at in product(bays, rows, tiers) if at in cells)
            found = [at for at in places if block.deck in (None, cells[at][0])]
            slots = [(*at, n) for at in found for n in (0, 1) if halves[n] and cells[at][1].slots[n]]
            if not slots:
                raise ValueError("it names no slot of the vessel")
        for slot in slots:
            barred[slot].update(classes)

    def marked(stack: Stack, cell: Cell) -> Cell:
        fore, aft = (tuple(sorted(barred[stack.bay, stack.row, cell.tier, side])) for side in (0, 1))
        return replace(cell, barred=(fore, aft))

    return tuple(replace(s, cells=tuple(marked(s, cell) for cell in s.cells)) for s in stacks)


def _numbering(values: Any, shape: Slot, path: FilePath) -> Numbering:
    given = asdict(table(values, schema.Numbers, path, "[numbering]"))
    for (key, numbers), count in zip(given.items(), (shape[0], (shape[0] + 1) // 2, *shape[1:]), strict=True):
        if len(numbers) != count:
            raise InputError(f"expected {count} values, found {len(numbers)}", path, f"[numbering] {key}")
        # A bay number may repeat, where hold and deck pair their 20' bays differently.
        if not key.startswith("bays") and len(set(numbers)) < count:
            raise InputError("a number is given twice", path, f"[numbering] {key}")
        given[key] = tuple(None if number == "none" else number for number in numbers)
    return Numbering(**given)


def _hull(values: Any, shape: Slot, path: FilePath) -> Hydrostatics:
    hull, bays = table(values, schema.Hull, path, "[hydrostatics]"), (shape[0] + 1) // 2
    points = [HydroPoint(**asdict(p)) for p in _tables(hull.points, schema.Point, path, "points").values()]
    frames, tanks = [], dict[str, Tank]()
    for place, frame in _tables(hull.frames, schema.HullFrame, path, "frames").items():
        if (count := len(frame.buoyancy)) != len(points):
            raise InputError(f"expected {len(points)} values, found {count}", path, f"{place} buoyancy")
        frames.append(Frame(**asdict(frame)))
    for place, tank in _tables(hull.tanks, schema.BallastTank, path, "tanks").items():
        with blaming(path, place):
            if tank.name in tanks:
                raise ValueError(f"two are named {tank.name[:60]!r}")
            if isinstance(tank.bays, dict):
                shares = by_index(tank, "bays", list(range(bays)), "bay")
            else:
                shares = dict.fromkeys(covered := index_set(tank.bays, bays, "bays"), 1 / len(covered))
            whole = limits.whole_shares(shares.items())
        tanks[tank.name] = replace(Tank(**asdict(tank)), bays=whole, density=tank.density or SEA_WATER)
    with blaming(path, "[hydrostatics]"):
        limits.check_points(points)
        if len(frames) != bays:
            raise ValueError(f"expected a frame for each of the {bays} 40' bays, found {len(frames)}")
        if any(aft.lcg >= fore.lcg for fore, aft in pairwise(frames)):
            raise ValueError("frames run from the bow, and lcg is metres forward, so it must fall")
    return Hydrostatics(tuple(points), tuple(frames), hull.tcg_tolerance, tuple(tanks.values()))


def read_stacks(group: schema.Stacks, shape: Slot) -> Iterator[Stack]:
    """The stacks that one table describes, on a vessel of this `shape`."""
    bays, rows, tiers = block_in(group, shape)
    check_tiers(tiers)
    hatches, tcgs = (by_index(group, key, rows, "row") for key in ("hatch", "tcg"))
    lcgs = {bay: centres_around(lcg) for bay, lcg in by_index(group, "lcg", bays, "bay").items()}
    shared = {field: _thousandfold(getattr(group, key)) for key, field in schema.LIMIT_FIELDS.items()}
    shared["corner_limits"] = group.corner_weights and CornerLimits(*_thousandfold(group.corner_weights))
    shared["column_heights_mm"] = _thousandfold(group.column_heights)
    shared["assumed_heights_mm"] = _thousandfold(group.assumed_heights)
    lone_bay = shape[0] // 2  # past the end, unless the number of 20' bays is odd
    cells = {lone: tuple(_cells(group, tiers, lone)) for lone in {bay == lone_bay for bay in bays}}
    for bay, row in product(bays, rows):
        place: dict[str, Any] = {"hatch": hatches.get(row), "lcg": lcgs.get(bay), "tcg": tcgs.get(row)}
        yield Stack(bay, row, cells[bay == lone_bay], bool(group.deck), **place, **shared)


def _cells(group: schema.Stacks, tiers: list[int], lone: bool) -> Iterator[Cell]:
    keys = ("slots", "takes20", "takes40", "takes45", "plugs", "vcg")
    slots, takes20, takes40, takes45, plugs, vcgs = (by_index(group, key, tiers, "tier") for key in keys)
    if not isinstance(group.vcg, dict):
        step = TIER_HEIGHT if group.tier_height is None else group.tier_height
        vcgs = dict(zip(tiers, rising(group.vcg, step, len(tiers)), strict=True))
    elif group.tier_height is not None:
        raise ValueError("tier_height needs 'vcg' as one number, that of the lowest cell")
    for tier in tiers:
        exist = sides(slots.get(tier, "fore" if lone else "both"))
        if not any(exist):
            raise ValueError(f"tier {tier} has no slots; leave it out of 'tiers'")
        if lone and exist[1]:
            raise ValueError("the last bay is a lone 20' bay: it has no aft slot")
        forty, count = takes40.get(tier, all(exist)), plugs.get(tier) or 0
        takes = sides(takes20[tier]) if tier in takes20 else exist, forty, takes45.get(tier, forty)
        by_slot = sides(count) if isinstance(count, str) else None
        yield Cell(tier, exist, *takes, sum(by_slot) if by_slot else count, by_slot, vcgs.get(tier))


def rising(bottom: float, tier_height: float, count: int) -> list[float]:
    """The VCGs of `count` cells from the `bottom` one up, in metres."""
    return [round(bottom + tier_height * level, 6) for level in range(count)]


def centres_around(lcg: Any) -> tuple[float, float, float]:
    """The LCGs of the fore 20', the aft 20' and the 40' in a cell, from the last if it is given alone."""
    if isinstance(lcg, tuple):
        return lcg
    return round(lcg + TWENTY_OFFSET_MM / 1000, 6), round(lcg - TWENTY_OFFSET_MM / 1000, 6), lcg


def sides(value: bool | str) -> tuple[bool, bool]:
    """Whether a value names the fore slot, and the aft one."""
    return SIDES[known_name(value, SIDES, "side")] if isinstance(value, str) else (value, value)


def _thousandfold(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_thousandfold, value))
    return None if value in (None, "none") else round(1000 * value)


def block_in(block: schema.Block, shape: Slot) -> Iterator[list[int]]:
    """The 40' bays, the rows and the tiers that a table names."""
    for key, count in (("bays40", (shape[0] + 1) // 2), ("rows", shape[1]), ("tiers", shape[2])):
        yield list(range(count)) if (given := getattr(block, key)) is None else index_set(given, count, key)


def by_index(table: object, key: str, indices: list[int], what: str) -> dict[int, Any]:
    """A key that has one value for all of `indices`, or a table of values by ranges of them."""
    if not isinstance(given := getattr(table, key), dict):
        return dict.fromkeys(indices, given)
    found, allowed = {}, set(indices)
    for ranges, value in given.items():
        for index in index_set(ranges, MAX_EXTENT, key):
            if index in found or index not in allowed:
                fault = "named twice" if index in found else f"not one of {ranges_text(indices)}"
                raise ValueError(f"{key}: {what} {index} is {fault}")
            found[index] = value
    return found


def index_set(value: schema.Indices, count: int, key: str) -> list[int]:
    """Rising indices below `count`, from `3`, `[0, 2]` or `"0-4, 7"`."""
    found: set[int] = set()
    for part in (",".join(map(str, value)) if isinstance(value, list) else str(value)).split(","):
        ends = re.fullmatch(r"([0-9]{1,9})(?: ?- ?([0-9]{1,9}))?", part.strip())
        if not ends or max(int(ends[1]), last := int(ends[2] or ends[1])) >= count:
            wanted = f'indices from 0 to {count - 1}, as in "0-4, 7"'
            raise ValueError(f"{key}: expected {wanted}, found {quoted(part)}")
        if not (run := range(int(ends[1]), last + 1)):
            raise ValueError(f"{key}: the range {part.strip()} runs backwards")
        if not found.isdisjoint(run):
            raise ValueError(f"{key}: index {min(found.intersection(run))} is named twice")
        found.update(run)
    return sorted(found)


def ranges_text(indices: Iterable[int]) -> str:
    """`0-4, 7`: the inverse of `index_set`."""
    steps = groupby(enumerate(sorted(indices)), lambda pair: pair[1] - pair[0])
    runs = ([index for _, index in run] for _, run in steps)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
