"""Writes a vessel in our own format, with like stacks gathered into groups.

People edit these files, so a list or a small table keeps to one line. tomli-w would give each item a line
of its own, and so spells only the single values.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import tomli_w

from jaxstow.formats.vessel_toml import SIDES, TIER_HEIGHT, centres_around, ranges_text, rising
from jaxstow.formats.vessel_toml.schema import LIMIT_FIELDS
from jaxstow.model.ship.hydrostatics import SEA_WATER, Hydrostatics
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

_COLUMN_FIELDS = {
    "corner_weights": "corner_limits",
    "column_heights": "column_heights_mm",
    "assumed_heights": "assumed_heights_mm",
}
_SIDE_NAMES = {sides: name for name, sides in SIDES.items()}


def dump_vessel(vessel: Vessel) -> str:
    """The text of a file that reads back as this vessel, with its stacks by bay and row."""
    groups, barred = list(_groups(vessel)), list(_barred(vessel))
    # The oldest format that holds the vessel, so that older releases read what they can.
    version = 2 if barred or any(group.keys() & _COLUMN_FIELDS for group in groups) else 1
    top: dict[str, Any] = {"format": version, "name": vessel.name, "default_rules": vessel.default_rules}
    if vessel.bulkheads:
        top["bulkheads"] = vessel.bulkheads
    parts = [_lines(top), "[grid]\nbays = {}\nrows = {}\ntiers = {}\n".format(*vessel.shape)]
    if vessel.numbering:
        parts.append("[numbering]\n" + _lines(asdict(vessel.numbering)))
    if vessel.plugs_known and not any("plugs" in group for group in groups):
        groups[0]["plugs"] = 0
    parts += ["[[stacks]]\n" + _lines(group) for group in groups]
    parts += ["[[barred]]\n" + _lines(table) for table in barred]
    if vessel.hydrostatics and vessel.hydrostatics.frames:  # a booklet has a file of its own
        parts += _hull(vessel.hydrostatics)
    return "\n".join(parts)


def _groups(vessel: Vessel) -> Iterator[dict[str, Any]]:
    in_bay: defaultdict[Stack, list[Stack]] = defaultdict(list)
    for stack in sorted(vessel.stacks, key=lambda stack: (stack.bay, stack.on_deck, stack.row)):
        plain = replace(stack, cells=tuple(replace(cell, barred=((), ())) for cell in stack.cells))
        in_bay[replace(plain, row=0, hatch=None, tcg=None)].append(plain)
    across_bays: defaultdict[tuple[Stack, ...], list[Stack]] = defaultdict(list)
    for kind, stacks in in_bay.items():
        across_bays[tuple(replace(stack, bay=0, lcg=None) for stack in stacks)].append(kind)
    for rows, bays in across_bays.items():
        first = rows[0]
        lone = vessel.shape[0] // 2 in {stack.bay for stack in bays}
        group = {
            "bays40": ranges_text(stack.bay for stack in bays),
            "rows": ranges_text(stack.row for stack in rows),
            "tiers": ranges_text(cell.tier for cell in first.cells),
            "deck": first.on_deck or None,
            "hatch": _by_index({stack.row: stack.hatch for stack in rows}),
            "lcg": _by_index({stack.bay: _centres(stack) for stack in bays}),
            "tcg": _by_index({stack.row: stack.tcg for stack in rows}),
            **{key: _thousandth(getattr(first, field)) for key, field in LIMIT_FIELDS.items()},
            **{key: _by_column(getattr(first, field)) for key, field in _COLUMN_FIELDS.items()},
            **_cell_keys(first.cells, lone and len(bays) == 1),
            **_heights(first.cells),
        }
        yield {key: value for key, value in group.items() if value is not None}


def _barred(vessel: Vessel) -> Iterator[dict[str, Any]]:
    """The tables that give the `vessel` its barred classes, with like tiers, rows and bays gathered."""
    blocks: list[tuple[Any, ...]] = []
    for place, (stack, cell) in vessel.cells.items():
        fore, aft = cell.barred
        halves = [("both", fore)] if fore == aft else [("fore", fore), ("aft", aft)]
        blocks += ((classes, stack.on_deck, slots, *place) for slots, classes in halves if classes)
    for _ in range(3):  # each round turns the last index into a range, and puts that first
        like = defaultdict(list)
        for *kind, index in blocks:
            like[tuple(kind)].append(index)
        blocks = [(ranges_text(indices), *kind) for kind, indices in like.items()]
    keys = ("bays40", "rows", "tiers", "classes", "deck", "slots")
    return (dict(zip(keys, block, strict=True)) for block in blocks)


def _thousandth(value: int | None) -> float | None:
    return None if value is None else value / 1000


def _by_column(limits: tuple[int | None, ...] | None) -> tuple[float | None, ...] | None:
    return None if limits in (None, (None, None)) else tuple(map(_thousandth, limits or ()))


def _centres(stack: Stack) -> Any:
    return stack.lcg[2] if stack.lcg and stack.lcg == centres_around(stack.lcg[2]) else stack.lcg


def _cell_keys(cells: tuple[Cell, ...], lone: bool) -> dict[str, Any]:
    """What differs from the reader's defaults, tier by tier."""
    unusual = {
        cell.tier: {
            "slots": _SIDE_NAMES[cell.slots] if cell.slots != (True, not lone) else None,
            "takes20": _SIDE_NAMES[cell.takes20] if cell.takes20 != cell.slots else None,
            "takes40": cell.takes40 if cell.takes40 != all(cell.slots) else None,
            "takes45": cell.takes45 if cell.takes45 != cell.takes40 else None,
            "plugs": _SIDE_NAMES[cell.plug_slots] if cell.plug_slots else cell.plugs or None,
        }
        for cell in cells
    }
    return {key: _by_index({tier: unusual[tier][key] for tier in unusual}) for key in unusual[cells[0].tier]}


def _heights(cells: tuple[Cell, ...]) -> dict[str, Any]:
    known = [cell.vcg for cell in cells if cell.vcg is not None]
    if len(known) == len(cells):
        step = round(known[1] - known[0], 6) if len(known) > 1 else TIER_HEIGHT
        if 0 <= step <= 10 and known == rising(known[0], step, len(known)):
            return {"vcg": known[0], "tier_height": None if step == TIER_HEIGHT else step}
    return {"vcg": {str(cell.tier): cell.vcg for cell in cells if cell.vcg is not None} or None}


def _by_index(values: Mapping[int, Any]) -> Any:
    """The one value that all share, or else a table by ranges. None stands for the default."""
    indices = defaultdict(list)
    for index, value in values.items():
        indices[value].append(index)
    if len(indices) == 1:
        return next(iter(indices))
    return {ranges_text(where): value for value, where in indices.items() if value is not None}


def _hull(hull: Hydrostatics) -> Iterator[str]:
    points = "".join(f"    {_value(asdict(point))},\n" for point in hull.points)
    yield f"[hydrostatics]\ntcg_tolerance = {_value(hull.tcg_tolerance)}\npoints = [\n{points}]\n"
    for bay, frame in enumerate(hull.frames):
        yield f"[[hydrostatics.frames]]  # 40' bay {bay}\n" + _lines(asdict(frame))
    for tank in hull.tanks:
        shares = {str(bay): share for bay, share in tank.bays}
        even = tank.bays == tuple((bay, 1 / len(shares)) for bay in sorted(dict(tank.bays)))
        bays = ranges_text(dict(tank.bays)) if even else shares
        keys = {**asdict(tank), "bays": bays}
        if not tank.fsm and tank.density == SEA_WATER:
            del keys["fsm"], keys["density"]
        yield "[[hydrostatics.tanks]]\n" + _lines(keys)


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in table.items())


def _value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key if key.isidentifier() else _value(key)} = {_value(v)}" for key, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return tomli_w.dumps({"key": "none" if value is None else value}).removeprefix("key = ").rstrip("\n")
