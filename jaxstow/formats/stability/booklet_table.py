"""Finding a booklet's table in a file, upright or sideways."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from jaxstow.formats.common.text import FilePath, read_bytes
from jaxstow.formats.stability.figures import Figures, is_figure
from jaxstow.formats.tables.columns.header import Header, joined
from jaxstow.formats.tables.columns.headings import Vocabulary, words_in
from jaxstow.formats.tables.columns.measures import is_unit
from jaxstow.formats.tables.fields.cells import is_blank
from jaxstow.formats.tables.sheets.sheet import HEADER_ROWS, Row, Sheet
from jaxstow.formats.tables.table import Table, TableRow, TableRules, read_sheets, table_in
from jaxstow.model.errors import InputError

_MOST_HEADER_ROWS = 4
_UNSPLIT = re.compile(r"\t|[;|]\S")
_EVEN_KEEL = re.compile(r"even|level|trim\W*0(?![.,]?\d*[1-9])", re.IGNORECASE)


@dataclass
class BookletTable(TableRules):
    """The rules for a hydrostatic table or a tank table."""

    what: str
    vocabulary: Vocabulary
    needed: Sequence[Sequence[str]]
    counts: Callable[[TableRow], bool]  # else the row is a title, a sum or a footnote

    def read(self, path: FilePath) -> Figures:
        table = table_in(read_sheets(read_bytes(path), path, self), path, self)
        sheet, _, end, headings = table.header
        for column in (column for columns in table.columns.values() for column in columns):
            # The `m³` of a Western file may have come out as `mі`, which would pass for no unit.
            if sheet.code_page not in (None, "cp1252") and re.search(r"[A-Za-z][^\0-~]", column.heading):
                raise InputError(
                    f"column {column} may be garbled, since the file is not Unicode; save it as UTF-8", path
                )
        remarks = [
            " ".join(filter(None, row.cells)) for row in table.other_rows() if not self._is_header(row)
        ]
        # Sideways, a title or a footnote is a heading over nothing.
        remarks += [
            text for n, text in enumerate(headings) if not any(row.cell(n) for row in sheet.rows[end:])
        ]
        return Figures(table, remarks)

    def suits(self, field: str, cell: str) -> bool:
        return field == "name" or is_figure(cell)

    def is_entry(self, row: Row) -> bool:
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

    def one_of(
        self, rivals: Sequence[Header], path: FilePath, way_out: str = "join them, or hide one"
    ) -> Header:
        level = [header for header in rivals if _EVEN_KEEL.search(header.sheet.name or "")]
        return super().one_of(level or rivals, path, way_out)

    def sort_out(self, table: Table) -> list[TableRow]:
        sheet, start, end, _ = table.header
        numbers = [c.number for name, columns in table.columns.items() for c in columns if name != "name"]
        firsts = [[words_in(row.cell(n)) for n in numbers] for row in sheet.rows[start:end]]
        for row, _ in table.entries:
            if self._is_header(row) and [words_in(row.cell(n)) for n in numbers] not in firsts:
                raise InputError(
                    "these headings differ from the first ones; give one table a file", table.path, row.place
                )
        return [entry for entry in table.entries if self.counts(entry) and not _counts_columns(entry.row)]

    def _is_header(self, row: Row) -> bool:
        return _is_of_headings(row) and max(len(self.fields_in(row.cells)), _units(row.cells)) > 2


def _turned(sheet: Sheet) -> Sheet:
    """Its columns as rows."""
    columns = zip_longest(*(row.cells for row in sheet.rows), fillvalue="")
    rows = [Row(f"column {n}", list(cells)) for n, cells in enumerate(columns, 1) if any(cells)]
    return sheet._replace(rows=rows, unfinished=False)


def _units(cells: Sequence[str]) -> int:
    return sum(is_unit(words_in(cell)) for cell in cells)


def _is_of_headings(row: Row) -> bool:
    filled = [cell for cell in row.cells if not is_blank(cell)]
    figures = sum(is_figure(cell) and "%" not in cell for cell in filled)
    # A title has one cell. Sideways, a few figures of the titles stand among the units.
    return (len(filled) > 1 or _units(filled) > 0) and (not figures or 2 * figures < _units(filled))


def _counts_columns(row: Row) -> bool:
    filled = [cell.strip("()") for cell in row.cells if cell]
    return filled == [str(n + 1) for n in range(len(filled))]
