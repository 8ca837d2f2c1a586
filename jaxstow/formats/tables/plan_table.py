"""Plans as tables: one row a box, with the box's own data, so that a plan is a cargo file too."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from jaxstow.formats.common.options import check_version, json_text
from jaxstow.formats.common.placing import BALLAST, LOST_POSITIONS, Entry
from jaxstow.formats.tables.box_table import BoxTable
from jaxstow.formats.tables.cells import flag, plain_number, position_in, slot_in
from jaxstow.formats.tables.sheets import dump_delimited, dump_workbook
from jaxstow.formats.tables.special_cargo import HAZARD_COLUMNS, SIDES, dump_hazards
from jaxstow.formats.tables.synonyms import JSON_FIELDS, PLAN_FIELDS, PLAN_FORMAT
from jaxstow.formats.tables.table import Table, TableRow
from jaxstow.model.cargo.box import ASHORE, NOWHERE, Box
from jaxstow.model.cargo.type_codes import type_code_of, type_in_bay
from jaxstow.model.errors import FilePath, quoted
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.ship.vessel import position_of

_BOX_COLUMNS = (
    *("id", "i", "j", "k", "position", "size", "iso_type", "weight_kg", "height_mm", "port"),
    *("reefer", "open", "imdg", "un_number", "on_board", "details", *HAZARD_COLUMNS[2:]),
    *(*(f"{side}_mm" for side in SIDES), "break_bulk", "stow"),
)
_PIECE_CHARS = 16_000  # a cell of XLSX holds twice as many 16-bit units
_PLACES = ("i", "position", "bay")
_FIELDS = ("id", *_PLACES, "j", "k", "row", "tier", "on_board", *PLAN_FIELDS)


_NAMES, _TEXTS = (list[str], '["A", "B"]'), (dict[str, str], '{"name": "text"}')
_JSON_CELLS: dict[str, tuple[Any, str]] = {"rotation": _NAMES, "lost_positions": _NAMES, "voyage": _TEXTS}
_JSON_CELLS |= {"details": _TEXTS, "ballast": (dict[str, float], '{"tank": 120.5}')}


def read_plan_table(
    data: bytes, path: FilePath, columns: Mapping[str, str] | None = None
) -> tuple[list[Entry], dict[str, float], dict[str, str]]:
    """Where each listed box is, the tonnes in each tank, and the voyage's details.

    `columns` is what `--column` says. A heading that this file lacks is taken to be meant for a load list.
    """
    rules = BoxTable("plan", (("id",), _PLACES), "the position, or the three columns i, j and k", _FIELDS)
    table = rules.read(data, path, columns)
    entries, ours = [], is_own(table)
    for row, values in table.entries:
        with table.blame(TableRow(row, values)):
            placed = ours and not flag(values.get("on_board", "1"), "on_board")
            entries.append(Entry(values["id"], slot_in(values), position_in(values), row.place, placed))
    return entries, whole_plan(table, "ballast"), whole_plan(table, "voyage") if ours else {}


def dump_csv(instance: Instance, plan: Plan) -> bytes:
    return dump_delimited(_rows(instance, plan))


def dump_xlsx(instance: Instance, plan: Plan) -> bytes:
    return dump_workbook(_rows(instance, plan), "plan")


def dump_json_plan(instance: Instance, plan: Plan) -> bytes:
    """One box a line, so that plans compare well as text."""
    top = "".join(f'  "{key}": {json_text(value)},\n' for key, value in _about(instance, plan).items())
    lines = ",\n".join(f"    {json_text(_cells(instance, plan, box))}" for box in instance.boxes)
    return f'{{\n{top}  "boxes": [\n{lines}\n  ]\n}}\n'.encode()


def _rows(instance: Instance, plan: Plan) -> list[list[object]]:
    about = _about(instance, plan)
    records = [_cells(instance, plan, box) for box in instance.boxes] or [{}]
    records[0] |= about
    flat = [dict(cell for item in record.items() for cell in _flat(*item)) for record in records]
    header = list(dict.fromkeys((*_BOX_COLUMNS, *about, *(name for cells in flat for name in cells))))
    return [list(header), *([cells.get(name) for name in header] for cells in flat)]


def _flat(name: str, value: object) -> Iterator[tuple[str, object]]:
    """A value as cells by heading. Long JSON is cut up, with a `~` on both sides of each cut."""
    if name not in JSON_FIELDS:
        yield name, int(value) if isinstance(value, bool) else value
    elif value:
        pieces = re.findall(f".{{1,{_PIECE_CHARS}}}", json_text(value))
        for n, piece in enumerate(pieces, 1):
            yield f"{name}_{n}" if n > 1 else name, "~" * (n > 1) + piece + "~" * (n < len(pieces))


def _cells(instance: Instance, plan: Plan, box: Box) -> dict[str, object]:
    slot = instance.slot_of(box, plan)
    # A box at a position that the vessel lacks has no indices; one with no position keeps them.
    position = box.position if slot == NOWHERE else position_of(instance.vessel, box.length, slot)
    indices = (None,) * 3 if slot == ASHORE or (slot == NOWHERE and position) else map(int, slot)
    code = box.type_code
    if code and type_in_bay(code, box.length).length != box.length:
        code = type_code_of(box)
    classes, numbers, *goods = dump_hazards(box.hazards)
    cells = (
        *(box.id, *indices, position, box.length, code, box.weight_kg, box.height_mm, box.port),
        *(box.reefer, box.open, classes, numbers, box.slot is not None, dict(box.details), *goods),
        *(*(mm or None for mm in box.overhang), box.break_bulk, " ".join(box.stow) or None),
    )
    return dict(zip(_BOX_COLUMNS, cells, strict=True))


def _about(instance: Instance, plan: Plan) -> dict[str, Any]:
    details = instance.details
    return {
        "plan_format": PLAN_FORMAT,
        "rotation": list(instance.rotation or ()),
        "ballast": {tank: float(tonnes) for tank, tonnes in plan.ballast.items()},
        "lost_positions": json.loads(details.get(LOST_POSITIONS, "[]")),
        "voyage": {key: value for key, value in details.items() if key not in (BALLAST, LOST_POSITIONS)},
    }


def is_own(table: Table) -> bool:
    """Whether jaxstow wrote the table. One from a later release is refused."""
    if version := plain_number(whole_plan(table, "plan_format")):
        number = int(version) if version.isdecimal() and len(version) < 10 else version
        check_version(number, PLAN_FORMAT, "plan", table.path)
    return "plan_format" in table.columns


def whole_plan(table: Table, field: str) -> Any:
    """What the table says of the whole plan. It stands on the first row, unless rows were sorted."""
    rows, found = [row for row in table.whole_plan if field in row.values], json_cell(field, "")
    for row in rows:
        if row.values[field] != rows[0].values[field]:
            raise table.error(f"{field} differs from that on {rows[0].row.place}", row)
        with table.blame(row):
            found = found or json_cell(field, row.values[field])
    return found


def json_cell(field: str, text: str) -> Any:
    """The list or the object in a cell; an empty one for no text. A field that is no JSON gives its text."""
    if field not in _JSON_CELLS:
        return text
    import msgspec

    kind, example = _JSON_CELLS[field]
    try:
        return msgspec.json.decode(text, type=kind) if text else kind()
    except msgspec.DecodeError:
        raise ValueError(f"{field} must look like {example}, not {quoted(text)}") from None
