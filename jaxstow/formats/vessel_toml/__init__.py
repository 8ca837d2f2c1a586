"""Our own vessel file: a `[grid]` of slots, and as much more as is known."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from jaxstow.formats.common import vessel_checks as limits
from jaxstow.formats.common.options import check_version
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.vessel_toml import schema
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.formats.vessel_toml.schema import table
from jaxstow.formats.vessel_toml.stacks import block_in, by_index, index_set, read_stacks, sides
from jaxstow.model.cargo.box import Slot
from jaxstow.model.errors import InputError, blaming
from jaxstow.model.ship.hydrostatics import SEA_WATER, Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, Numbering, Stack, Vessel

__all__ = ["dump_vessel", "parse_vessel", "recognises"]

_MAX_CHARS = 8 * 2**20
_MAX_BARRED = 4 * limits.MAX_SLOTS  # over all tables, so that a file of many wide ones is refused quickly
_MARK = re.compile(
    r"""^[ \t]*(?:\[[ \t]*["']?grid["']?[ \t]*\]|\[\[[ \t]*stacks|grid[ \t]*(?:=|\.bays))""", re.I | re.M
)


def recognises(text: str) -> bool:
    """Whether the text is TOML that describes a vessel."""
    return _MARK.search(text) is not None


def parse_vessel(source: str, path: FilePath) -> Vessel:
    """The vessel in a file of any released format."""
    top = table(_document(source, path), schema.File, path)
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
        hydrostatics=None
        if top.hydrostatics is None
        else _hull(top.hydrostatics, (grid.bays + 1) // 2, path),
        plugs_known=any(group.plugs is not None for group in groups.values()),
        default_rules=top.default_rules or ("paper" if plain else "ship"),
        names_rules=bool(top.default_rules),
    )


def _document(source: str, path: FilePath) -> dict[str, Any]:
    if len(source) > _MAX_CHARS:
        raise InputError(f"larger than the limit of {_MAX_CHARS // 2**20} MiB for a vessel in TOML", path)
    try:
        document = tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    # Before the keys are checked, since a newer format may have new ones.
    version = next((value for key, value in document.items() if key.lower() == "format"), schema.FORMAT)
    check_version(version, schema.FORMAT, "vessel", path)
    return document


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
            found = [
                at for at in product(bays, rows, tiers) if at in cells and block.deck in (None, cells[at][0])
            ]
            slots = [
                (*at, side) for at in found for side in (0, 1) if halves[side] and cells[at][1].slots[side]
            ]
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


def _hull(values: Any, bays: int, path: FilePath) -> Hydrostatics:
    hull = table(values, schema.Hull, path, "[hydrostatics]")
    points = tuple(
        HydroPoint(**asdict(p)) for p in _tables(hull.points, schema.Point, path, "points").values()
    )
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
    return Hydrostatics(points, tuple(frames), hull.tcg_tolerance, tuple(tanks.values()))
