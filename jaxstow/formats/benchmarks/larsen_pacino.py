"""Vessels and load lists of the benchmark of Larsen & Pacino (2021)."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxstow.formats.benchmarks.sections import AMOUNT, COUNT, Limits, Section, Sections
from jaxstow.formats.common import vessel_checks as limits
from jaxstow.model.cargo.box import Box, Cargo
from jaxstow.model.errors import FilePath
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

_TIER_HEIGHT = 2.61
_HALF_BOX = 1.3
_PORT, _INDEX, _FORCE = range(1001), range(limits.MAX_EXTENT + 1), (-1e9, 1e9)
_PLACE = {"bay": _INDEX, "stack": _INDEX, "tier": _INDEX, "slot": range(1, 3)}  # of a box on board
_METRES, _TONNES = (-limits.MAX_METRES, limits.MAX_METRES), (0, limits.MAX_STACK_TONNES)
# Height in mm, and whether it is a reefer.
_KINDS = {"DC": (2620, False), "RC": (2620, True), "HC": (2930, False), "HR": (2930, True)}


def recognises_vessel(text: str) -> bool:
    """Whether the text is a vessel of the benchmark."""
    return re.match(r"\s*#\s*Ship\s*:\s*bays", text, re.IGNORECASE) is not None


def recognises_cargo(text: str) -> bool:
    """Whether the text is a load list of the benchmark."""
    return re.match(r"\s*#\s*Parameters\s*:\s*nPorts", text, re.IGNORECASE) is not None


def parse_vessel(text: str, path: FilePath) -> Vessel:
    """The vessel, with its hydrostatics, strength limits and tanks."""
    sections = Sections(text, path)
    ship = sections.take("Ship").only()
    bays, rows, tiers, tolerance = ship.read(bays=COUNT, stacks=COUNT, tiers=COUNT, tcgTolerance=AMOUNT)
    with ship.blamed():
        limits.check_shape(shape := (2 * bays, rows, tiers))
    table = sections.take("HydroPoints")
    read = (row.read(displacement=AMOUNT, minLcg=_METRES, maxLcg=_METRES, km=_METRES) for row in table.rows)
    with table.heading.blamed():
        limits.check_points(points := tuple(HydroPoint(*values) for values in read))
    tanks, frames, stacks = list[Tank](), [], limits.StackList()
    while sections.next_name == "tanks" and len(tanks) < limits.MAX_TANKS:
        tanks.append(_tank(f"T{len(tanks) + 1}", sections, bays))
    for bay in range(bays):
        frames.append(_frame(sections, bay, len(points)))
        for row in range(rows):
            _add_stacks(stacks, sections, bay, row, tiers)
    sections.finish()
    if not (found := stacks.in_order()):
        raise ship.error("the vessel has no cells")
    name, hull = Path(path).stem, Hydrostatics(points, tuple(frames), tolerance, tuple(tanks))
    return Vessel(name, shape, found, hydrostatics=hull, plugs_known=True, default_rules="larsen-pacino")


def _numbered(section: Section, index: int, **others: Limits) -> list[Any]:
    found, *values = section.only().read(index=COUNT, **others)
    if found != index:
        raise section.only().error(f"expected {section.name} {index}, found {found}")
    return values


def _tank(name: str, sections: Sections, bays: int) -> Tank:
    row, coverage = sections.take("Tanks").only(), sections.take("BayCoverage")
    capacity, lcg, tcg, empty, full = row.read(
        capacity=AMOUNT, lcg=_METRES, tcg=_METRES, vcgEmpty=_METRES, vcgFull=_METRES
    )
    with coverage.heading.blamed():
        shares = (tuple(part.read(bay=range(bays), coverage=(0, 1))) for part in coverage.rows)
        return Tank(name, capacity, lcg, tcg, empty, full, limits.whole_shares(shares))


def _frame(sections: Sections, bay: int, points: int) -> Frame:
    names = {"lcg": _METRES, "min_shear": _FORCE, "max_shear": _FORCE, "max_bending": AMOUNT}
    names |= {"light_weight": AMOUNT, "light_vcg": _METRES}
    values = _numbered(sections.take("Bay"), bay, **names)
    rows = sections.take("BuoyancyPoints").exactly(points, "buoyancy points")
    buoyancy = tuple(row.read(buoyancy=_FORCE)[0] for row in rows)
    return Frame(**dict(zip(names, values, strict=True)), buoyancy=buoyancy)


def _add_stacks(stacks: limits.StackList, sections: Sections, bay: int, row: int, tiers: int) -> None:
    [tcg] = _numbered(sections.take("Stack"), row, tcg=_METRES)
    while (level := sections.next_name) in ("abovedeck", "belowdeck"):
        values = sections.take(level).only()
        number, *maxima, floor = values.read(
            identifier=COUNT, maxHeight=(0, _METRES[1]), maxWeight20=_TONNES, maxWeight40=_TONNES, vcg=_METRES
        )
        cells = _cells(sections.take("Cell"), tiers, floor)
        stack = Stack(bay, row, cells, level == "abovedeck", hatch=(number + 1) // 2, tcg=tcg)
        mm, kg20, kg40 = (round(1000 * most) for most in maxima)
        with values.blamed():
            stacks.add(replace(stack, max_height_mm=mm, max_weight20_kg=kg20, max_weight40_kg=kg40))


def _cells(section: Section, tiers: int, floor: float) -> tuple[Cell, ...]:
    listed = sorted(row.read(tier=range(tiers), reefer=range(limits.MAX_PLUGS + 1)) for row in section.rows)
    with section.heading.blamed():
        limits.check_tiers([tier for tier, _ in listed])
    return tuple(
        Cell(tier, plugs=plugs, vcg=round(floor + _TIER_HEIGHT * level + _HALF_BOX, 6))
        for level, (tier, plugs) in enumerate(listed)
    )


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The boxes, each with its place in the list as its id."""
    sections = Sections(text, path)
    ports, count = sections.take("Parameters").only().read(nPorts=_PORT, nContainers=COUNT)
    types, boxes = _types(sections.take("Transport type")), []
    for place, row in enumerate(sections.take("Container").exactly(count, "containers")):
        _, port, kind, *at = row.read(3, 7, startPort=COUNT, endPort=_PORT, typeId=COUNT, **_PLACE)
        if kind not in types:
            raise row.error(f"there is no transport type {kind}")
        slot = (2 * at[0] + at[3] - 1, at[1], at[2]) if at else None
        boxes.append(replace(types[kind], id=str(place), port=str(port), slot=slot))
        ports = max(ports, port + 1)
    sections.finish()
    # Every port is listed, used or not, so that its place in the rotation is its number.
    return Cargo(tuple(boxes), rotation=tuple(map(str, range(ports))))


def _types(section: Section) -> dict[int, Box]:
    types = {}
    for row in section.rows:
        number, length, tonnes, kind = row.read(
            id=COUNT, length=COUNT, weight=(0, limits.MAX_BOX_TONNES), type=None
        )
        if number in types:
            raise row.error(f"transport type {number} is given twice")
        if length not in (20, 40):
            raise row.error(f"length {length} is neither 20 nor 40")
        if kind.upper() not in _KINDS:
            raise row.error(f"type {kind[:40]!r} is none of {', '.join(_KINDS)}")
        height, reefer = _KINDS[kind.upper()]
        types[number] = Box("", length, round(1000 * tonnes), height, reefer=reefer)
    return types
