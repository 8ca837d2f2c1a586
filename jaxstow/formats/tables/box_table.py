"""Finding the table of a load list or a plan, where the cells have a say in the choice of columns."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

from jaxstow.formats.common.options import check_version, json_text, parse_json
from jaxstow.formats.common.text import FilePath, decode
from jaxstow.formats.tables.boxes import suits
from jaxstow.formats.tables.cells import is_nothing, number_readings, plain_number, weight_unit_in
from jaxstow.formats.tables.columns import Choices, Column
from jaxstow.formats.tables.headings import Meaning, meaning_of, squeezed
from jaxstow.formats.tables.rows import box_rows
from jaxstow.formats.tables.sheets import (
    HEADER_ROWS,
    MAX_BOXES,
    MAX_CELLS,
    MAX_COLUMNS,
    Sheet,
    SheetRow,
    trimmed,
)
from jaxstow.formats.tables.special_cargo import is_date
from jaxstow.formats.tables.synonyms import BOX_HEADINGS, OVER_FIELDS, PLAN_FIELDS, PLAN_FORMAT, WEIGHT_FIELDS
from jaxstow.formats.tables.table import (
    Header,
    Table,
    TableRow,
    TableRules,
    joined,
    read_sheets,
    stacked,
    table_in,
)
from jaxstow.formats.tables.workbook import workbook_format
from jaxstow.model.errors import InputError

# What a column may hold instead, where its cells do not suit its heading.
_OTHERWISE = {
    "imdg": ("un_number", "dangerous"),
    "un_number": ("imdg",),
    "position": ("stow", "stowage_category"),
    "size": ("type",),
    "iso": ("type",),
}
_HALF_TYPES = frozenset(("DC", "DV", "GP", "HC", "HQ", "RF", "RH", "HR", "OT", "FR", "TK", "DRY", "REEFER"))
_YARD_POSITION = re.compile(r"(?!V-|BAY|B[ .]?[0-9]+\W*R)[A-Z].*[0-9]")  # a ship's starts with its bay
JSON_HEADER = "the keys"  # the place of the headings in a JSON file
_FEET = frozenset(("20", "40", "45"))
_POUNDS_A_KG = 2.2046


@dataclass
class BoxTable(TableRules):
    """The rules for a table with a row a box."""

    what: str
    needed: Sequence[Sequence[str]]  # what names a box, and what makes its row whole
    missing: str  # how to say that it lacks the second
    fields: Collection[str]  # those that are read
    vocabulary = BOX_HEADINGS
    tie_advice = "pick one: --column '{field}=#{number}'"

    def read(self, data: bytes, path: FilePath, columns: Mapping[str, str] | None) -> Table:
        """`columns` is what `--column` says."""
        self.choices = Choices.of(columns)
        sheets = _json_sheets(data, path) or read_sheets(data, path, self)
        if any("plan_format" in row.cells for sheet in sheets for row in sheet.rows[:1]):
            self.choices = Choices(ignore=self.choices.ignore)  # the rest is meant for a load list
        elif "count" not in self.fields:
            rows = [row for sheet in sheets for row in sheet.rows[:HEADER_ROWS]]
            self.choices = self.choices.found_in(rows, self.fields)
        return table_in(sheets, path, self)

    def describe(self, lacking: Sequence[str]) -> str:
        return "the ids (name it with --column id=HEADING)" if "id" in lacking else self.missing

    def header_at(self, sheet: Sheet, start: int) -> Header | None:
        """With a row of groups above it, or one of units and parts below."""
        row, headings = sheet.rows[start], sheet.rows[start].cells
        if self.is_entry(row):
            return None
        if start and not row.after_gap and len((above := sheet.rows[start - 1]).filled) > 1:
            headings = [_in_group(*parts) for parts in stacked(above.cells[: len(headings)], headings)]
        for below in sheet.rows[start + 1 : start + 2]:
            if _is_second_row(headings, below.cells):
                return Header(sheet, start, start + 2, joined(headings, below.cells, BOX_HEADINGS))
        return Header(sheet, start, start + 1, headings)

    def sort_out(self, table: Table) -> list[TableRow]:
        return box_rows(table, self.needed[-1], may_lack_ids="count" in self.needed[0])

    def suits(self, field: str, cell: str) -> bool:
        return suits(field, cell)

    def is_entry(self, row: SheetRow) -> bool:
        return any(suits("id", cell) for cell in row.cells if len(cell) > 9)

    def reconsider(self, columns: Sequence[Column]) -> None:
        for column in columns:
            if column.field and not column.is_named:
                held = self._confirmed(column)
                column.field = "" if held in self.choices.headings else held
        self._find_ids_and_types(columns)
        self._settle(columns)
        _offer([column for column in columns if column.field not in self.fields], "")

    def single_out(self, field: str, rivals: Sequence[Column]) -> Column | None:
        if field in ("type", "size"):
            return next((column for column in rivals if all(map(_is_whole_type, column.values))), None)
        if field == "port":  # a code beside a name
            codes = [c for c in rivals if all(re.fullmatch("[A-Z]{2}[A-Z2-9]{3}", v) for v in c.values)]
            same = {squeezed(column.heading).removesuffix("code") for column in rivals}
            return codes[0] if len(codes) == 1 and len(same) == 1 else None
        return _gross(rivals) if field in WEIGHT_FIELDS else None

    def _confirmed(self, column: Column) -> str:
        """The field that a column holds, given what its heading means."""
        field, is_list = column.field, "type" in self.fields
        if not column.values:
            return field if column.meaning.listed else ""
        of_classes = re.search("class|risk|imdg$", column.heading.lower()) and "0" not in column.values
        if field == "imdg" and not of_classes and self.share(column, "dangerous") == 1:
            return "dangerous"  # a `1` under `DG` is a yes, not an explosive
        if field == "position" and is_list and all(map(_YARD_POSITION.match, column.values)):
            return ""
        # One class among many other cells is reason enough to read them all, even one that became a date.
        share = self.share(column, field)
        if share >= 0.5 or (field == "imdg" and (share or any(map(is_date, column.values)))):
            return field
        if not is_list:
            return field if column.meaning.sure or field == "position" else ""
        others = (other for other in _OTHERWISE.get(field, ()) if self.share(column, other) > 0.5)
        return next(others, field if column.meaning.sure else "")

    def _find_ids_and_types(self, columns: Sequence[Column]) -> None:
        """Container numbers and types need no heading that we know."""

        def lacks(*fields: str) -> bool:
            return not any(c.values and self.share(c, c.field) >= 0.5 for c in _of(columns, *fields))

        def take(field: str, found: Sequence[Column]) -> None:
            if found and field not in self.choices.headings:
                _offer(_of(columns, field), "")
                for column in found:
                    column.field, column.meaning = field, Meaning(field)

        ids, sizes = _of(columns, "id"), _values(columns, "size")
        spare = [c for c in ids if len(ids) > 1 and not self.share(c, "id")]  # as in `Container: 40HC`
        free = [column for column in (*_of(columns, ""), *spare) if column.values]
        if lacks("id") and all(squeezed(column.heading) != "id" for column in ids):
            numbers = [c for c in free if self.share(c, "id") >= 0.8 and not all(map(is_nothing, c.values))]
            take("id", numbers[:1])
        if lacks("iso", "type") and not any(map(_is_whole_type, sizes)):
            # Beside a size, a code such as `D2` is more often a block of the yard.
            is_whole = partial(_is_whole_type, shortest=3 if sizes else 0)
            whole = [c for c in free if sum(map(is_whole, c.values)) >= 0.8 * len(c.values)]
            halves = (column for column in free if _HALF_TYPES & set(column.values))
            take("type", whole or [c for c in halves if all(suits("type", v) for v in c.values)])
        if not _of(columns, "size", "iso") and not any(suits("iso", v) for v in _values(columns, "type")):
            take("size", [c for c in free if {plain_number(v).rstrip("'") for v in c.values} <= _FEET])

    def _settle(self, columns: Sequence[Column]) -> None:
        """What one field's columns mean for another's."""
        offered, named = {column.field for column in columns}, self.choices.headings
        if len(offered & {"i", "j", "k"}) == 1:
            _offer(_of(columns, "i", "j", "k"), "")
        if not offered >= {"bay", "row", "tier"}:
            _offer(_of(columns, "bay", "row", "tier"), "")
        if "over_right" in offered and "over_left" not in offered and "over_length" not in named:
            lefts = [column for column in _of(columns, "over_length") if "len" not in column.heading.lower()]
            _offer(lefts, "over_left")  # beside `OR`, `OL` is left
        if all(squeezed(c.heading) == "of" and not c.is_named for c in _of(columns, *OVER_FIELDS)):
            _offer(_of(columns, "over_front"), "")  # alone, `O/F` is the ocean freight
        if offered.isdisjoint(("port", "ship_port")) and named.keys().isdisjoint(("port", "delivery_place")):
            _offer(_of(columns, "delivery_place"), "port")
        # `Type` may be FCL or Export, where `Size` names the type; beside a bare size it always counts.
        sizes, types = _values(columns, "size"), _of(columns, "type")
        has_types = any(column.is_named or self.share(column, "type") for column in types)
        if sizes and all(map(_is_whole_type, sizes)) and not has_types:
            _offer(types, "")
        # A quantity over 1 beside a container number counts packages.
        for ids, counts in product(_of(columns, "id")[:1], _of(columns, "count") * ("count" not in named)):
            pairs = zip(ids.cells, map(plain_number, counts.cells), strict=True)
            if any(suits("id", name) and count not in ("", "0", "1") for name, count in pairs):
                _offer(_of(columns, "count"), "")


def _of(columns: Sequence[Column], *fields: str) -> list[Column]:
    return [column for column in columns if column.field in fields]


def _values(columns: Sequence[Column], field: str) -> list[str]:
    return [cell for column in _of(columns, field) for cell in column.values]


def _offer(columns: Sequence[Column], field: str) -> None:
    for column in columns:
        column.field = field


def _gross(rivals: Sequence[Column]) -> Column | None:
    """Of net and gross, the one that is larger on every row. Of two units, kg."""
    if len({column.meaning.unit for column in rivals if column.meaning.stated}) > 1:
        rivals = [c for c in rivals if c.meaning.stated and c.meaning.unit.name == "kg"] or rivals
    numbers = [[max(number_readings(cell)[0], default=0.0) for cell in column.cells] for column in rivals]
    largest = max(numbers, key=sum)
    for other in numbers:
        in_pounds = abs(sum(largest) - _POUNDS_A_KG * sum(other)) < 0.001 * sum(largest)
        if in_pounds or any(mine < theirs for mine, theirs in zip(largest, other, strict=True)):
            return None
    return rivals[numbers.index(largest)]


def _meaning(heading: str) -> Meaning:
    return meaning_of(heading, BOX_HEADINGS)


def _is_whole_type(cell: str, shortest: int = 0) -> bool:
    """Whether it names both size and kind, in letters: `2200` could as well be a weight."""
    has_letters = re.match(r"(?!\d\d ?(?:ft|FT)$).*[A-Za-z]", cell) is not None
    return has_letters and len(cell) >= shortest and suits("iso", cell)


def _in_group(top: str, group: str, own: str) -> str:
    """The row above may be a title, so it counts only where it makes a heading that we know."""
    if not own:
        return top if _meaning(top).field else ""
    joint = _meaning(f"{group} {own}")
    return f"{group} {own}" if joint.listed and joint != _meaning(own) else own


def _is_second_row(headings: Sequence[str], below: Sequence[str]) -> bool:
    if any(below[len(headings) :]) or any(sign.isdigit() for cell in below for sign in cell[:200]):
        return False
    pairs = ((f"{group} {cell}", cell) for _, group, cell in stacked(headings, below) if cell)
    parts = sum(_meaning(both).listed or _meaning(cell).listed for both, cell in pairs)
    return parts > 1 or any(map(weight_unit_in, below[:200]))


def _json_sheets(data: bytes, path: FilePath) -> list[Sheet]:
    """An object with a list `boxes`, or that list alone, as the rows of its CSV form; else no sheet."""
    if workbook_format(data) or not re.match(r"\s*(?:\{|\[\s*\{)", text := decode(data, path)):
        return []
    document = parse_json(text, path)
    about = document if isinstance(document, dict) else {"boxes": document}
    check_version(about.get("plan_format", PLAN_FORMAT), PLAN_FORMAT, "plan", path)
    boxes = about.get("boxes")
    if not isinstance(boxes, list) or not all(isinstance(box, dict) for box in boxes):
        raise InputError('expected a plan: an object whose "boxes" is a list of objects', path)
    top = {key: about[key] for key in PLAN_FIELDS if key in about}
    keys = list(dict.fromkeys(key for box in (*(boxes or [("id", "size", "position")]), top) for key in box))
    if len(boxes) > MAX_BOXES or len(keys) > MAX_COLUMNS or len(boxes) * len(keys) > MAX_CELLS:
        raise InputError(f"has more than {MAX_BOXES:,} boxes, or too many keys", path)
    objects = [("the top", top), *((f"box {n}", box) for n, box in enumerate(boxes, 1))]
    rows = [SheetRow(place, [_as_cell(values.get(key)) for key in keys]) for place, values in objects]
    return [Sheet(None, [SheetRow(JSON_HEADER, keys), *(row for row in rows if any(row.cells))])]


def _as_cell(value: object) -> str:
    return "" if value is None else trimmed(value) if isinstance(value, str) else json_text(value)
