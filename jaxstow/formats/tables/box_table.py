"""The table of a load list or a plan: which columns the cells speak for, and which rows are boxes."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, product

from jaxstow.formats.common.files import decode
from jaxstow.formats.common.options import check_version, json_text, parse_json
from jaxstow.formats.tables.boxes import suits
from jaxstow.formats.tables.cells import (
    CONTAINER_NUMBER,
    is_blank,
    is_nothing,
    number_readings,
    plain_number,
    weight_unit_in,
)
from jaxstow.formats.tables.headings import Meaning, meaning_of, squeezed
from jaxstow.formats.tables.sheets import (
    HEADER_ROWS,
    MAX_BOXES,
    MAX_CELLS,
    MAX_COLUMNS,
    Sheet,
    SheetRow,
    trimmed,
    workbook_format,
)
from jaxstow.formats.tables.special_cargo import is_date
from jaxstow.formats.tables.synonyms import (
    BOX_HEADINGS,
    OVER_FIELDS,
    PLAN_FIELDS,
    PLAN_FORMAT,
    TOTAL,
    WEIGHT_FIELDS,
)
from jaxstow.formats.tables.table import (
    Choices,
    Column,
    Header,
    Table,
    TableRow,
    TableRules,
    joined,
    read_sheets,
    stacked,
    table_in,
)
from jaxstow.model.errors import FilePath, InputError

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

_PROSE = re.compile(r"#|[-=*_]{3}|[^\W\d_]{2}[:.,]? +[^\W\d_]{2}|[^\W\d_]{2}:( |$)|\d [^\W\d_]{3}")
_NO_NUMBER_YET = re.compile(r"(?i)tb[acdn]|t\.b\.[acdn]\.?|pending|unknown|dummy|\?+|x{3,}|待定|미정")
_SERIAL = re.compile(r"[A-Za-z][ -]?[0-9]{4}|[0-9]{6}")
_FIGURES = re.compile(r"(?i)[-0-9.,' ]+(?:[a-z]{1,5})?")
_WITH = {"i": ("i", "j", "k"), "bay": ("bay", "row", "tier")}
_TELLING = {"booking", "count", "port", "ship_port", "weight", "vgm"}  # of a box that has no id
_OF_ONE_BOX = ("imdg", "un_number", "subsidiary", "temperature", *OVER_FIELDS)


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


def box_rows(table: Table, kinds: Sequence[str], may_lack_ids: bool) -> list[TableRow]:
    """The table's rows of boxes. One that might be a box is never passed over, and gets its error later.

    A row is whole if it has one of the fields `kinds`: a type, or in a plan a place.
    """
    rows, own = table.entries, "plan_format" in table.columns
    may_lack_ids &= not own
    whole = [_is_whole(row, (*kinds, "on_board") if own else kinds) for row in rows]
    # Most rows are plainly boxes.
    plain, by_numbers = _plain_boxes(rows, whole, own, may_lack_ids)
    last = max((n for n, is_box in enumerate(plain) if is_box), default=-1)
    # The others are judged by where they stand: below the last plain box, a total or a gap starts a summary.
    boxes, sums, after_total, apart = [], _Subtotals(), False, False
    for n, row in enumerate(rows):
        apart |= 0 <= last < n and row.row.after_gap
        if plain[n]:
            is_box = True
        elif _is_total(row, whole[n]):
            is_box, after_total = False, after_total or n > last
        elif _has_box_number(row, whole[n], kinds):
            is_box = True
        elif after_total or (sums.shows(row) and not (whole[n] and "id" in row.values)):
            is_box = False
        elif "id" in row.values:
            is_box = _named_is_box(row, whole[n], by_numbers, apart)
        else:
            is_box = _unnamed_is_box(row, whole[n], kinds, table.columns, apart)
        if is_box and not (plain[n] or "id" in row.values or (may_lack_ids and _is_booking(row, kinds))):
            cause = "this row has no id" + ", and too little else to be a booking" * may_lack_ids
            raise table.error(cause, row)
        boxes += [row] * is_box
        sums.add(row, is_box)
    return boxes


def _plain_boxes(
    rows: list[TableRow], whole: list[bool], own: bool, may_lack_ids: bool
) -> tuple[list[bool], bool]:
    """Which rows leave no doubt; and whether most have container numbers, among which a label stands out."""
    awaited = _drop_stand_ins(rows) if may_lack_ids else [False] * len(rows)
    numbered = [CONTAINER_NUMBER.search(row.values.get("id", "")[:200]) is not None for row in rows]
    named = sum("id" in row.values for row in compress(rows, whole))
    by_numbers = not own and 2 * sum(numbered) > named
    # With no ids at all, a row is a box if it is as full as the first whole one.
    usual = may_lack_ids and not named and any(whole) and rows[whole.index(True)].values.keys() & _TELLING

    def is_plain(n: int) -> bool:
        if "id" in (values := rows[n].values):
            return numbered[n] or (whole[n] and not by_numbers and (own or not TOTAL.match(values["id"])))
        is_usual = bool(usual and usual <= values.keys()) and not _is_total(rows[n], True)
        return whole[n] and (awaited[n] or is_usual)

    return list(map(is_plain, range(len(rows)))), by_numbers


class _Subtotals:
    """The weights that a subtotal could show: since the last one, of all boxes, and by type and port."""

    def __init__(self) -> None:
        self._boxes, self._weights = Counter[object](), defaultdict[object, float](float)

    def add(self, row: TableRow, is_box: bool) -> None:
        weight, groups = self._read(row)
        for group in groups if is_box else ():
            self._boxes[group] += 1
            self._weights[group] += weight
        if not is_box:
            self._boxes["run"] = self._weights["run"] = 0

    def shows(self, row: TableRow) -> bool:
        weight, groups = self._read(row)
        totals = (self._weights[group] for group in groups if self._boxes[group] > 1)
        return weight > 0 and any(abs(total - weight) < 0.01 for total in totals)

    @staticmethod
    def _read(row: TableRow) -> tuple[float, tuple[object, ...]]:
        get = row.values.get
        kind = get("iso"), get("type"), get("size")
        weights = number_readings(get("weight") or get("vgm", ""))[0]
        return max(weights, default=0), ("run", "all", kind, (kind, get("port")))


def _drop_stand_ins(rows: Sequence[TableRow]) -> list[bool]:
    """Take out blank ids and those like `TBN`, and say which rows had one of the latter."""
    ids = Counter(row.values.get("id", "") for row in rows)
    # A single 0 is the first id of a list that counts from there.
    zeros = {name for name, count in ids.items() if count > 1 and re.fullmatch(r"0+(?:\.0)?", name)}
    stand_ins = {*zeros, *filter(_NO_NUMBER_YET.fullmatch, ids)}
    awaited = [row.values.get("id") in stand_ins for row in rows]
    for row, is_awaited in zip(rows, awaited, strict=True):
        if is_awaited or is_blank(row.values.get("id", "")):
            row.values.pop("id", None)
    return awaited


def _is_whole(row: TableRow, kinds: Sequence[str]) -> bool:
    def has(name: str) -> bool:
        return name in row.values and suits(name, row.values[name])

    return any(all(map(has, _WITH.get(name, (name,)))) for name in kinds)


def _is_total(row: TableRow, whole: bool) -> bool:
    filled = row.row.filled
    labels = [row.values[name][:200] for name in ("id", "booking") if name in row.values]
    if "id" not in row.values and any(CONTAINER_NUMBER.fullmatch(cell[:-1]) for cell in filled):
        return False
    # In a whole row with a name, `TOTAL` elsewhere may be the shipper.
    return any(map(TOTAL.search, labels if whole and labels else filled)) or all(map(is_blank, filled))


def _has_box_number(row: TableRow, whole: bool, kinds: Sequence[str]) -> bool:
    """Whether it has a serial number as its id, a container number elsewhere, or a booking and a type."""
    values, filled = row.values, row.row.filled
    if "id" in values:
        return bool(_SERIAL.search(values["id"][:200]) and not _PROSE.search(values["id"][:200]))
    slipped = len(filled) > 1 and any(CONTAINER_NUMBER.match(cell) and len(cell) < 15 for cell in filled)
    typed = whole or not all(_FIGURES.fullmatch(values[name]) for name in kinds if name in values)
    return slipped or ("booking" in values and typed)


def _named_is_box(row: TableRow, whole: bool, by_numbers: bool, apart: bool) -> bool:
    name, filled = row.values["id"][:200], row.row.filled
    if name.startswith("# ") or (len(filled) == 1 and _PROSE.search(name)):
        return False
    if not by_numbers or whole:
        return not (by_numbers and apart) or "port" in row.values
    # A subtotal with no label has a count where the ids are, and a title stands alone.
    is_label = len(filled) == 1 or _PROSE.search(name) or suits("iso", name)
    return not (apart or is_label or all(map(_FIGURES.fullmatch, filled)))


def _unnamed_is_box(
    row: TableRow, whole: bool, kinds: Sequence[str], fields: Collection[str], apart: bool
) -> bool:
    values = row.values
    if whole:  # a summary by type lacks the port or the booking that the boxes have
        lacks = any(name in fields and name not in values for name in ("port", "booking"))
        if apart:
            return "port" in values and not lacks
        return not (lacks and "count" in values and "id" in fields)
    has_unknown_type = any(re.match(r"[0-9]{2}\W?[A-Za-z]{2}", values.get(name, "")) for name in kinds)
    of_one_box = has_unknown_type or not all(is_nothing(values.get(name, "")) for name in _OF_ONE_BOX)
    return of_one_box and not apart and not _PROSE.search(row.row.filled[0])


def _is_booking(row: TableRow, kinds: Sequence[str]) -> bool:
    """Whether a row with no id says enough to be boxes that have no numbers yet."""
    slipped = any(CONTAINER_NUMBER.match(cell) for cell in row.row.cells if cell != row.values.get("booking"))
    return not slipped and not row.values.keys().isdisjoint(kinds) and not _TELLING.isdisjoint(row.values)
