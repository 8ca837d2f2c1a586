"""Our own vessel file: a `[grid]` of slots, and as much more as is known."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxstow.formats.common import vessel_checks as limits
from jaxstow.formats.common.options import check_version
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.vessel_toml.barred import with_barred
from jaxstow.formats.vessel_toml.dump import FORMAT, dump_vessel
from jaxstow.formats.vessel_toml.hull import read_hydrostatics
from jaxstow.formats.vessel_toml.stacks import LIMIT_FIELDS, STACK_KEYS, metres, read_stacks
from jaxstow.formats.vessel_toml.table import Table, array, text, whole
from jaxstow.model.cargo.box import Slot
from jaxstow.model.errors import InputError
from jaxstow.model.ship.vessel import Numbering, Stack, Vessel

__all__ = ["dump_vessel", "parse_vessel", "recognises"]

_MAX_CHARS = 8 * 2**20
_TOP_KEYS = (
    "format",
    "name",
    "default_rules",
    "bulkheads",
    "grid",
    "stacks",
    "barred",
    "numbering",
    "hydrostatics",
)
_SHAPE_KEYS = ("bays", "rows", "tiers")
_BLOCK_KEYS = ("hold_tiers", "plug_tiers", *LIMIT_FIELDS)  # only for a grid with no [[stacks]]
_MARK = re.compile(
    r"""^[ \t]*(?:\[[ \t]*["']?grid["']?[ \t]*\]|\[\[[ \t]*stacks|grid[ \t]*(?:=|\.bays))""", re.I | re.M
)


def recognises(text: str) -> bool:
    """Whether the text is TOML that describes a vessel."""
    return _MARK.search(text) is not None


def parse_vessel(source: str, path: FilePath) -> Vessel:
    """The vessel in a file of any released format."""
    top = Table(_document(source, path), _TOP_KEYS, path)
    grid = top.table("grid", _SHAPE_KEYS + _BLOCK_KEYS)
    bays, rows, tiers = (grid.need(key, whole(1, limits.MAX_EXTENT)) for key in _SHAPE_KEYS)
    shape = (bays, rows, tiers)
    with grid.blamed():
        limits.check_shape(shape)
    groups = top.tables("stacks", STACK_KEYS)
    extras = [key for key in _BLOCK_KEYS if key in grid.values]
    if groups and extras:
        raise InputError("it is for a grid with no [[stacks]]; give it there", path, f"[grid] {extras[0]}")
    plain = not (groups or extras or top.values.keys() & {"hydrostatics", "bulkheads", "barred"})
    groups = groups or list(_block(grid, tiers))
    name = top.get("name", text)
    return Vessel(
        Path(path).stem if name is None else name,
        shape,
        with_barred(_stacks(groups, shape), top, shape),
        numbering=_numbering(top, shape),
        bulkheads=top.get("bulkheads", _bulkheads) or (),
        hydrostatics=read_hydrostatics(top, (bays + 1) // 2),
        plugs_known=any("plugs" in group.values for group in groups),
        default_rules=top.get("default_rules", text) or ("paper" if plain else "ship"),
        names_rules="default_rules" in top.values,
    )


def _document(source: str, path: FilePath) -> dict[str, Any]:
    if len(source) > _MAX_CHARS:
        raise InputError(f"larger than the limit of {_MAX_CHARS // 2**20} MiB for a vessel in TOML", path)
    try:
        document = tomllib.loads(source)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None
    # Before the keys are checked, since a newer format may have new ones.
    version = next((value for key, value in document.items() if key.lower() == "format"), FORMAT)
    check_version(version, FORMAT, "vessel", path)
    return document


def _block(grid: Table, tiers: int) -> Iterator[Table]:
    """A grid that is full of slots, as the groups of its hold and its deck."""
    hold = grid.get("hold_tiers", whole(0, tiers))
    plugged = grid.get("plug_tiers", whole(0, tiers))
    hold = tiers if hold is None else hold
    for deck, levels in ((False, range(hold)), (True, range(hold, tiers))):
        values = {key: value for key, value in grid.values.items() if key in LIMIT_FIELDS}
        if plugged is not None:
            values["plugs"] = {str(tier): 2 for tier in levels[:plugged]}
        if levels:
            yield Table({**values, "tiers": list(levels), "deck": deck}, STACK_KEYS, grid.file, grid.place)


def _stacks(groups: list[Table], shape: Slot) -> tuple[Stack, ...]:
    stacks = limits.StackList()
    for group in groups:
        with group.blamed():
            for stack in read_stacks(group, shape):
                stacks.add(stack)
    return stacks.in_order()


def _bulkheads(values: Any) -> tuple[float, ...]:
    found = array(metres)(values)
    if len(found) > limits.MAX_EXTENT:
        raise ValueError(f"there are {len(found)}; the limit is {limits.MAX_EXTENT}")
    if len(set(found)) < len(found):
        raise ValueError("one is given twice")
    return found


def _numbering(top: Table, shape: Slot) -> Numbering | None:
    if "numbering" not in top.values:
        return None
    counts = {"bays20": shape[0], "bays40": (shape[0] + 1) // 2, "rows": shape[1], "tiers": shape[2]}
    table = top.table("numbering", counts)
    found: dict[str, Any] = {}
    for key, count in counts.items():
        # A bay number may repeat, where hold and deck pair their 20' bays differently.
        is_bay = key.startswith("bays")
        found[key] = table.need(key, array(_bay_number if is_bay else whole(0, 9999), count))
        if not is_bay and len(set(found[key])) < count:
            raise InputError("a number is given twice", table.file, f"[numbering] {key}")
    return Numbering(**found)


def _bay_number(value: Any) -> int | None:
    return None if value == "none" else whole(0, 9999)(value)
