"""The cells of a booklet's table as numbers in metres and tonnes, with a record of how each was read."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from jaxstow.formats.common.text import quoted
from jaxstow.formats.stability import scales
from jaxstow.formats.stability.scales import ACROSS, ALONG, Axis
from jaxstow.formats.tables.columns.choice import Column
from jaxstow.formats.tables.columns.headings import words_in
from jaxstow.formats.tables.columns.measures import TONNE, Measure, is_unit, units_in
from jaxstow.formats.tables.fields.cells import is_blank, number_readings
from jaxstow.formats.tables.table import Table, TableRow

_FOOTNOTE = re.compile(r"(?<=[\d%])\s*(?:[¹²³⁴⁵⁶⁷⁸⁹*†‡]+\)?|\(\d\)|\[\d\])$")
_CELL = re.compile(
    r"(?:(?P<before>[fasp]|fwd|aft|port|stbd) ?)?(?P<sign>[-+]?) ?"
    r"(?P<digits>[.,]?\d[\d.,'’ ]*(?:e[-+]?\d\d?)?)"
    r"(?P<after>[(\[]?[a-z%].{0,20})?"
)
_DECIMAL_MARK = re.compile(r"([.,])\d+(?:e.*)?$")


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
    sides = [w for w in words if w in ("c", "cl") or scales.way_of(w, ALONG) or scales.way_of(w, ACROSS)]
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
    origin: str | None  # None where nothing names one
    sign: int | None  # 1 where forward or starboard is said to be positive
    lettered: bool  # its cells name their sides


class Figures:
    """A table's numbers. The methods that take a record raise ValueError, for `table.blame` to place."""

    def __init__(self, table: Table, remarks: Sequence[str]) -> None:
        self.table, self.remarks = table, remarks
        self.used: dict[int, str] = {}  # by column, what it was taken for
        numeric = (c for name, columns in table.columns.items() for c in columns if name != "name")
        self._marks = {column.number: self._decimal_marks(column) for column in numeric}
        self._sides = {column: self._column_of_sides(column) for column in self._marks}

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
        cell, unit = (
            _parse(text),
            usual if usual and heading.unit == TONNE and not heading.stated else heading.unit,
        )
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
        remarks = sorted(scales.remarks_on(axis, self.remarks), key=lambda text: field not in text.lower())
        texts = (column.heading, *remarks)
        origin = next(filter(None, map(scales.origin_in, texts)), None) if axis == ALONG else None
        sign = next(filter(None, (scales.sign_in(text, axis) for text in texts)), None)
        lettered = any(scales.way_of(self._side(record, column), axis) for record in self.table.entries)
        return Scale(axis, origin, sign, lettered)

    def distance(self, record: TableRow, field: str, scale: Scale, most: float) -> float:
        """Forward or to starboard of the scale's origin."""
        column = self.column(field)
        value, side = self.number(record, field, -most, most), self._side(record, column)
        way = scales.way_of(side, scale.axis)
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

    def notes(self) -> Iterator[str]:
        yield from self.table.column_notes(self.used)
        yield from self.table.notes

    def _decimal_marks(self, column: Column) -> set[str]:
        cells = (_parse(record.row.cell(column.number)) for record in self.table.entries)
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
        fits = any(all(scales.way_of(side, axis) for side in sides) for axis in (ALONG, ACROSS))
        return (
            number + 1
            if sides and fits and re.search(r"^$|\b(?:f a|a f|p s|s p|side|dir\w*)$", heading)
            else None
        )

    def _side(self, record: TableRow, column: Column) -> str:
        cell, beside = _parse(record.row.cell(column.number)), self._sides[column.number]
        letter = "" if beside is None else record.row.cell(beside).lower().strip("().")
        return (cell.side if cell else "") or ("" if is_blank(letter) else letter)
