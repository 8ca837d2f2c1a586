"""What is particular to a plan that jaxstow wrote: its JSON form, and the cells that hold JSON."""

import json
import re
from typing import Any

from jaxstow.formats.common.options import check_version
from jaxstow.formats.common.text import FilePath, decode, quoted
from jaxstow.formats.tables.columns.synonyms import PLAN_FIELDS
from jaxstow.formats.tables.fields.cells import plain_number
from jaxstow.formats.tables.sheets.sheet import MAX_BOXES, MAX_CELLS, MAX_COLUMNS, Row, Sheet, trimmed
from jaxstow.formats.tables.sheets.workbook import workbook_format
from jaxstow.formats.tables.table import Table
from jaxstow.model.errors import InputError

PLAN_FORMAT = 2  # of CSV and XLSX plans too
JSON_HEADER = "the keys"  # the place of the headings in a JSON file

_NAMES, _TEXTS = (list[str], '["A", "B"]'), (dict[str, str], '{"name": "text"}')
_JSON_CELLS: dict[str, tuple[Any, str]] = {
    "rotation": _NAMES,
    "lost_positions": _NAMES,
    "voyage": _TEXTS,
    "details": _TEXTS,
    "ballast": (dict[str, float], '{"tank": 120.5}'),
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
        with table.blame(row):
            if row.values[field] != rows[0].values[field]:
                raise ValueError(f"{field} differs from that on {rows[0].row.place}")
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


def json_sheets(data: bytes, path: FilePath) -> list[Sheet]:
    """An object with a list `boxes`, or that list alone, as the rows of its CSV form; else no sheet."""
    if workbook_format(data) or not re.match(r"\s*(?:\{|\[\s*\{)", text := decode(data, path)):
        return []
    document = _load(text, path)
    about = document if isinstance(document, dict) else {"boxes": document}
    check_version(about.get("plan_format", PLAN_FORMAT), PLAN_FORMAT, "plan", path)
    boxes = about.get("boxes")
    if not isinstance(boxes, list) or not all(isinstance(box, dict) for box in boxes):
        raise InputError('expected a plan: an object whose "boxes" is a list of objects', path)
    top = {key: about[key] for key in PLAN_FIELDS if key in about}
    keys = list(dict.fromkeys(key for box in (*boxes, top) for key in box))
    if len(boxes) > MAX_BOXES or len(keys) > MAX_COLUMNS or len(boxes) * len(keys) > MAX_CELLS:
        raise InputError(f"has more than {MAX_BOXES:,} boxes, or too many keys", path)
    if not boxes:
        keys = ["id", "size", "position", *keys]
    objects = [("the top", top), *((f"box {n}", box) for n, box in enumerate(boxes, 1))]
    rows = [Row(place, [_cell(values.get(key)) for key in keys]) for place, values in objects]
    return [Sheet(None, [Row(JSON_HEADER, keys), *(row for row in rows if any(row.cells))])]


def dump_json(about: dict[str, Any], boxes: list[dict[str, Any]]) -> str:
    """One box a line, so that plans compare well as text."""
    top = "".join(f"  {compact(key)}: {compact(value)},\n" for key, value in about.items())
    lines = ",\n".join(f"    {compact(box)}" for box in boxes)
    return f'{{\n{top}  "boxes": [\n{lines}\n  ]\n}}\n'


def compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _load(text: str, path: FilePath) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_unique)
        compact(document).encode()  # an escape can spell half a character, which no file can hold
    except json.JSONDecodeError as error:
        raise InputError(f"damaged or cut-off JSON: {error.msg}", path, f"line {error.lineno}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"damaged JSON: {str(error)[:80]}", path) from None
    return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object repeats a key")
    return found


def _cell(value: object) -> str:
    return "" if value is None else trimmed(value) if isinstance(value, str) else compact(value)
