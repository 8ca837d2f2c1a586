"""A booklet's table, upright or sideways, as numbers in metres and tonnes from a known origin."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from jaxstow.formats.common.files import notes_on, read_bytes
from jaxstow.formats.tables.cells import is_blank, number_readings
from jaxstow.formats.tables.headings import TONNE, Measure, Vocabulary, is_unit, units_in, words_in
from jaxstow.formats.tables.sheets import HEADER_ROWS, Sheet, SheetRow
from jaxstow.formats.tables.table import (
    Column,
    Header,
    Table,
    TableRow,
    TableRules,
    joined,
    read_sheets,
    table_in,
)
from jaxstow.model.errors import FilePath, quoted

_FOOTNOTE = re.compile(r"(?<=[\d%])\s*(?:[¹²³⁴⁵⁶⁷⁸⁹*†‡]+\)?|\(\d\)|\[\d\])$")
_CELL = re.compile(
    r"(?:(?P<before>[fasp]|fwd|aft|port|stbd) ?)?(?P<sign>[-+]?) ?"
    r"(?P<digits>[.,]?\d[\d.,'’ ]*(?:e[-+]?\d\d?)?)"
    r"(?P<after>[(\[]?[a-z%].{0,20})?"
)
_DECIMAL_MARK = re.compile(r"([.,])\d+(?:e.*)?$")

_MOST_HEADER_ROWS = 4
_UNSPLIT = re.compile(r"\t|[;|]\S")


class Axis(NamedTuple):
    """Patterns for the words of one direction of the ship."""

    names: str  # of the figures along it
    positive: str
    negative: str
    letters: str  # those for the positive and the negative way


class Origin(StrEnum):
    """The point that a heading or a remark says distances count from."""

    AFT = "the aft perpendicular"
    FORE = "the fore perpendicular"
    MIDSHIPS = "midships"
    OTHER = "another point"

    def from_aft(self, distance: float, lpp: float) -> float:
        """In metres forward of the aft perpendicular."""
        return {Origin.MIDSHIPS: lpp / 2 + distance, Origin.FORE: lpp - abs(distance)}.get(self, distance)


ALONG = Axis(r"lc[bfg]s?|longitudinal\w*", "fwd|forwards?|for[ed]|ahead", "aft(?:wards?)?|abaft|astern", "fa")
ACROSS = Axis(r"tcgs?|transvers\w*", "stbd|stb|sb|starboard", "port|ps|portside", "sp")
_OF_ALL_FIGURES = re.compile(
    r"(?i)\b(?:origin|measured|distances?|(?:posi|nega)tive|signs?|minus)\b|\+|\(-\)"
)
_ANY_FIGURE = rf"{ALONG.names}|{ACROSS.names}|vcgs?|vertical\w*|kg|km[tl]?|trim|heel|list"

_ORIGINS = {
    r"\b(?:ap|app|aft(?:er)? (?:perp\w*|pp)|fr(?:ame)? 0|from aft$)\b": Origin.AFT,
    r"\b(?:fp|fpp|(?:fore|forward|fwd) (?:perp\w*|pp))\b": Origin.FORE,
    r"\b(?:a?mid ?ships?|mid|ms|midl|l(?:pp|bp)? 2)\b": Origin.MIDSHIPS,
    r"\b(?:transom|(?:from|of) (?:the )?(?:stern|bow|stem|aft end)|fr(?:ame)? [1-9]\d*)\b": Origin.OTHER,
}


def _origin_in(text: str) -> Origin | None:
    words = words_in(re.sub("[⊗⦻]", " midships ", text))
    return next((origin for pattern, origin in _ORIGINS.items() if re.search(pattern, words)), None)


def way_of(word: str, axis: Axis) -> int:
    """1 for a word or letter that means forward or starboard, -1 for the opposite, and 0 for any other."""
    ways = zip((1, -1), (axis.positive, axis.negative), axis.letters, strict=True)
    return next((way for way, words, letter in ways if re.fullmatch(f"{words}|{letter}", word)), 0)


def _sign_in(text: str, axis: Axis) -> int | None:
    """1 where a heading or a remark says that forward or starboard is positive, and -1 for the opposite."""
    if "+" not in text:  # the dash of `LCB - aft of midships` is no sign
        text = re.sub(r"(?<=[\w)\]]) [-–] (?=\w+ of )", " ", text[:200])
    text = re.sub(r"\+|\bpos(?:itive)?\b", " plus ", text[:200], flags=re.IGNORECASE)
    text = re.sub(r"(?<!\w)[-−–]|[-−–](?!\w)|\bneg(?:ative)?\b", " minus ", text, flags=re.IGNORECASE)
    words = re.sub("|".join(_ORIGINS), "origin", words_in(text))
    tokens = words.split()
    signs = [1 if token == "plus" else -1 for token in tokens if token in ("plus", "minus")]
    ways = [way for token in tokens if (len(token) > 1 or signs) and (way := way_of(token, axis))]
    if len(set(ways)) > 1:  # as in `+ fwd, - aft` and `fwd +, aft -`
        return ways[-2] * signs[-2] if len(signs) > 1 else ways[0] * signs[0] if signs else None
    if not ways:
        return None
    return -ways[0] if signs and 1 not in signs else ways[0]


def _remarks_on(axis: Axis, lines: Iterable[str]) -> list[str]:
    """The parts of titles and footnotes that say how figures along this axis are measured."""
    found = []
    for line in lines:
        general, *parts = re.split(rf"(?i)(?=\b(?:{_ANY_FIGURE})\b)", line[:400])
        found += [part for part in parts if re.match(rf"(?i)(?:{axis.names})\b", part)]
        if _OF_ALL_FIGURES.search(general):
            found.append(general)
    return found


class _Cell(NamedTuple):
    readings: tuple[float, ...]  # with the mark as a decimal one, then as one between thousands
    mark: str  # the last point or comma, unless it can only part thousands
    unit: str
    side: str  # a word or a letter for forward, aft, port or starboard


@lru_cache(maxsize=2**14)
def _parse(text: str) -> _Cell | None:
    text = unicodedata.normalize("NFKC", _FOOTNOTE.sub("", text[:80])).lower()
    if text in ("c", "cl", "c.l."):  # on the centre line
        return _Cell((0.0,), "", "", "c")
    if not (match := _CELL.fullmatch(re.sub("[−–‐]", "-", text))):
        return None
    digits, words = match["digits"].strip(), words_in(match["after"] or "").split()
    sides = [w for w in words if w in ("c", "cl") or way_of(w, ALONG) or way_of(w, ACROSS)]
    unit, sides = " ".join(w for w in words if w not in sides), [*sides, *filter(None, [match["before"]])]
    readings = number_readings(digits)[0]
    if not readings or len(sides) > 1 or (unit and not is_unit(unit)):
        return None
    mark = found[1] if (found := _DECIMAL_MARK.search(digits)) and digits.count(found[1]) == 1 else ""
    return _Cell(tuple(-n if match["sign"] == "-" else n for n in readings), mark, unit, "".join(sides))


def is_figure(text: str) -> bool:
    """Whether a cell is a number, perhaps with a unit, a side or a footnote's mark."""
    return any(map(str.isdigit, text[:80])) and _parse(text) is not None


class Scale(NamedTuple):
    """How a column's distances are measured."""

    axis: Axis
    origin: Origin | None  # None where nothing names one
    sign: int | None  # 1 where forward or starboard is said to be positive
    lettered: bool  # its cells name their sides


class Figures:
    """A table's numbers. The methods that take a record raise ValueError, for `table.blame` to place."""

    def __init__(self, table: Table, remarks: Sequence[str]) -> None:
        self.table, self.remarks = table, remarks
        self.used: dict[int, str] = {}  # by column, what it was taken for
        self._marks = {n: self._decimal_marks(n) for n, field in table.fields.items() if field != "name"}
        self._sides = {number: self._column_of_sides(number) for number in self._marks}

    def notes(self) -> Iterator[str]:
        """Sentences on how the table was read."""
        return notes_on(self.table.path, (*self.table.column_notes(self.used), *self.table.notes))

    def column(self, field: str) -> Column:
        return self.table.columns[field][0]

    def has(self, field: str) -> bool:
        """Whether a column for the field holds anything."""
        return any(not is_blank(record.values.get(field, "")) for record in self.table.entries)

    def read(
        self, record: TableRow, column: Column, usual: Measure | None = None
    ) -> tuple[float, Measure] | None:
        """A cell in metres and tonnes, with the unit that it was in; None for a blank or a dash."""
        text, heading = record.row.cell(column.number), column.meaning
        if is_blank(text):
            return None
        cell = _parse(text)
        unit = usual if usual and heading.unit == TONNE and not heading.stated else heading.unit
        if cell is None or (cell.side and heading.field not in ("lcb", "lcf", "lcg", "tcg", "trim")):
            raise ValueError(f"{heading.field} must be a number, not {quoted(text)}")
        self.used.setdefault(column.number, f"{heading.field} ({unit.name})")
        unit = (*units_in(cell.unit, unit), unit)[0]
        return self._number(cell, column, text) * unit.factor, unit

    def number(self, record: TableRow, field: str, low: float, high: float) -> float:
        """A figure that every row must have, in a unit of its column's kind."""
        column = self.column(field)
        if (found := self.read(record, column)) is None:
            raise ValueError(f"{field} is missing")
        usual = column.meaning.unit
        if found[1].quantity != usual.quantity or not low <= found[0] <= high:
            span = f"a number from {low / usual.factor:,.10g} to {high / usual.factor:,.10g} {usual.name}"
            raise ValueError(f"{field} must be {span}, not {quoted(record.row.cell(column.number))}")
        return found[0]

    def scale(self, field: str, axis: Axis) -> Scale:
        """By the column's heading, or else by the titles and footnotes."""
        column = self.column(field)
        remarks = sorted(_remarks_on(axis, self.remarks), key=lambda text: field not in text.lower())
        texts = (column.heading, *remarks)
        origin = next(filter(None, map(_origin_in, texts)), None) if axis == ALONG else None
        sign = next(filter(None, (_sign_in(text, axis) for text in texts)), None)
        lettered = any(way_of(self._side(record, column), axis) for record in self.table.entries)
        return Scale(axis, origin, sign, lettered)

    def distance(self, record: TableRow, field: str, scale: Scale, most: float) -> float:
        """Forward or to starboard of the scale's origin."""
        column = self.column(field)
        value, side = self.number(record, field, -most, most), self._side(record, column)
        way = way_of(side, scale.axis)
        shown = quoted(record.row.cell(column.number))
        if (side and not way and value) or (way and value < 0 and way != -(scale.sign or 1)):
            raise ValueError(f"the side of {field} {shown} is not clear")
        if way:
            return way * abs(value)
        if scale.lettered and value > 0 and scale.sign is None:
            raise ValueError(f"{field} {shown} names no side, as the others of its column do")
        return value * (scale.sign or 1) + 0.0

    def describe(self, field: str, scale: Scale, origin: str) -> None:
        """Say in the notes where a column's distances count from."""
        ways = ("forward", "aft") if scale.axis == ALONG else ("starboard", "port")
        way = "by its letters" if scale.lettered else f"{ways[scale.sign == -1]} positive"
        column = self.column(field)
        self.used[column.number] = f"{field} ({column.meaning.unit.name} from {origin}, {way})"
        if (sides := self._sides[column.number]) is not None:
            self.used[sides] = f"the side of {field}"

    def _decimal_marks(self, number: int) -> set[str]:
        cells = (_parse(record.row.cell(number)) for record in self.table.entries)
        return {cell.mark for cell in cells if cell and cell.mark and len(cell.readings) == 1}

    def _number(self, cell: _Cell, column: Column, text: str) -> float:
        """`1,550` goes by the decimal mark of its column, or else of the table, or else by a point."""
        if len(cell.readings) == 1:
            return cell.readings[0]
        marks = self._marks[column.number] or set().union(*self._marks.values()) or {"."}
        if len(marks) > 1:
            raise ValueError(f"the table has both decimal points and commas, so {quoted(text)} is not clear")
        return cell.readings[cell.mark not in marks]

    def _column_of_sides(self, number: int) -> int | None:
        """The next column, if it holds only such letters as `F` and `A`."""
        heading = words_in("".join(self.table.header.headings[number + 1 : number + 2]))
        cells = {record.row.cell(number + 1).lower().strip("().") for record in self.table.entries}
        sides = {cell for cell in cells if not is_blank(cell)} - {"c", "cl"}
        fits = any(all(way_of(side, axis) for side in sides) for axis in (ALONG, ACROSS))
        is_headed = re.search(r"^$|\b(?:f a|a f|p s|s p|side|dir\w*)$", heading)
        return number + 1 if sides and fits and is_headed else None

    def _side(self, record: TableRow, column: Column) -> str:
        cell, beside = _parse(record.row.cell(column.number)), self._sides[column.number]
        letter = "" if beside is None else record.row.cell(beside).lower().strip("().")
        return (cell.side if cell else "") or ("" if is_blank(letter) else letter)


@dataclass
class BookletTable(TableRules):
    """The rules for a hydrostatic table or a tank table."""

    what: str
    vocabulary: Vocabulary
    needed: Sequence[Sequence[str]]
    counts: Callable[[TableRow], bool]  # else the row is a title, a sum or a footnote
    first_sheet = r"(?i)even|level|trim\W*0(?![.,]?\d*[1-9])"
    sheet_advice = "join them, or hide one"

    def read(self, path: FilePath) -> Figures:
        table = table_in(read_sheets(read_bytes(path), path, self), path, self)
        sheet, _, end, headings = table.header
        for column in (column for columns in table.columns.values() for column in columns):
            # The `m³` of a Western file may have come out as `mі`, which would pass for no unit.
            if sheet.code_page not in (None, "cp1252") and re.search(r"[A-Za-z][^\0-~]", column.heading):
                cause = f"column {column} may be garbled, since the file is not Unicode"
                raise table.error(f"{cause}; save it as UTF-8")
        remarks = [" ".join(filter(None, r.cells)) for r in table.other_rows() if not self._is_header(r)]
        # Sideways, a title or a footnote is a heading over nothing.
        remarks += [text for n, text in enumerate(headings) if not any(r.cell(n) for r in sheet.rows[end:])]
        return Figures(table, remarks)

    def suits(self, field: str, cell: str) -> bool:
        return field == "name" or is_figure(cell)

    def is_entry(self, row: SheetRow) -> bool:
        return sum(map(is_figure, row.cells)) > 1

    def recognised(self, cells: Sequence[str]) -> int:
        """Figures count too, since a row of a table printed sideways has only one heading."""
        whole = [cell for cell in cells if not _UNSPLIT.search(cell)]
        return len(self.fields_in(whole)) + sum(map(is_figure, whole))

    def views(self, sheets: Sequence[Sheet]) -> Sequence[Sequence[Sheet]]:
        """A sheet with no figures only explains the headings. A long one is not printed sideways."""
        sheets = [sheet for sheet in sheets if any(map(self.is_entry, sheet.rows))] or sheets
        return [[sheet, _turned(sheet)] if len(sheet.rows) <= HEADER_ROWS else [sheet] for sheet in sheets]

    def header_at(self, sheet: Sheet, start: int) -> Header | None:
        """With the rows of parts and units under it."""
        row, end = sheet.rows[start], start + 1
        if not _is_of_headings(row) or not self.fields_in(headings := row.cells):
            return None
        for below in sheet.rows[end : start + _MOST_HEADER_ROWS]:
            if not _is_of_headings(below) or below.cells == row.cells:
                break
            headings, end = joined(headings, below.cells, self.vocabulary), end + 1
        return Header(sheet, start, end, headings)

    def sort_out(self, table: Table) -> list[TableRow]:
        sheet, start, end, _ = table.header
        numbers = [number for number, field in table.fields.items() if field != "name"]
        firsts = [[words_in(row.cell(n)) for n in numbers] for row in sheet.rows[start:end]]
        for entry in table.entries:
            if self._is_header(entry.row) and [words_in(entry.row.cell(n)) for n in numbers] not in firsts:
                raise table.error("these headings differ from the first ones; give one table a file", entry)
        return [entry for entry in table.entries if self.counts(entry) and not _counts_columns(entry.row)]

    def _is_header(self, row: SheetRow) -> bool:
        return _is_of_headings(row) and max(len(self.fields_in(row.cells)), _units(row.cells)) > 2


def _turned(sheet: Sheet) -> Sheet:
    """Its columns as rows."""
    columns = zip_longest(*(row.cells for row in sheet.rows), fillvalue="")
    rows = [SheetRow(f"column {n}", list(cells)) for n, cells in enumerate(columns, 1) if any(cells)]
    return sheet._replace(rows=rows, unfinished=False)


def _units(cells: Sequence[str]) -> int:
    return sum(is_unit(words_in(cell)) for cell in cells)


def _is_of_headings(row: SheetRow) -> bool:
    filled = [cell for cell in row.cells if not is_blank(cell)]
    figures = sum(is_figure(cell) and "%" not in cell for cell in filled)
    # A title has one cell. Sideways, a few figures of the titles stand among the units.
    return (len(filled) > 1 or _units(filled) > 0) and (not figures or 2 * figures < _units(filled))


def _counts_columns(row: SheetRow) -> bool:
    return all(cell.strip("()") == str(n) for n, cell in enumerate(row.filled, 1))
