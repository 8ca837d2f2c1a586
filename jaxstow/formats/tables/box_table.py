"""Finding the table of a load list or a plan in a CSV, a workbook or JSON."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from jaxstow.formats.common.text import FilePath
from jaxstow.formats.tables.columns.box_columns import BoxColumns
from jaxstow.formats.tables.columns.choice import Choices
from jaxstow.formats.tables.columns.header import Header, joined, stacked
from jaxstow.formats.tables.columns.headings import meaning_of
from jaxstow.formats.tables.columns.synonyms import BOX_HEADINGS
from jaxstow.formats.tables.fields.cells import weight_unit_in
from jaxstow.formats.tables.own_plan import json_sheets
from jaxstow.formats.tables.rows import box_rows
from jaxstow.formats.tables.sheets.sheet import HEADER_ROWS, Sheet
from jaxstow.formats.tables.table import Table, TableRow, TableRules, read_sheets, table_in


@dataclass
class BoxTable(BoxColumns, TableRules):
    """The rules for a table with a row a box."""

    what: str
    needed: Sequence[Sequence[str]]  # what names a box, and what makes its row whole
    missing: str  # how to say that it lacks the second
    fields: Collection[str]

    def read(self, data: bytes, path: FilePath, columns: Mapping[str, str] | None) -> Table:
        """`columns` is what `--column` says."""
        self.choices = Choices.of(columns)
        sheets = json_sheets(data, path) or read_sheets(data, path, self)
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
        if start and not row.after_gap and sum(map(bool, above := sheet.rows[start - 1].cells)) > 1:
            headings = [_in_group(*parts) for parts in stacked(above[: len(headings)], headings)]
        for below in sheet.rows[start + 1 : start + 2]:
            if _is_second_row(headings, below.cells):
                return Header(sheet, start, start + 2, joined(headings, below.cells, BOX_HEADINGS))
        return Header(sheet, start, start + 1, headings)

    def sort_out(self, table: Table) -> list[TableRow]:
        return box_rows(table, self.needed[-1], may_lack_ids="count" in self.needed[0])


def _is_listed(heading: str) -> bool:
    return meaning_of(heading, BOX_HEADINGS).listed


def _in_group(top: str, group: str, own: str) -> str:
    """The row above may be a title, so it counts only where it makes a heading that we know."""
    if not own:
        return top if meaning_of(top, BOX_HEADINGS).field else ""
    both = f"{group} {own}"
    return (
        both if _is_listed(both) and meaning_of(both, BOX_HEADINGS) != meaning_of(own, BOX_HEADINGS) else own
    )


def _is_second_row(headings: Sequence[str], below: Sequence[str]) -> bool:
    if any(below[len(headings) :]) or any(sign.isdigit() for cell in below for sign in cell[:200]):
        return False
    parts = [
        _is_listed(f"{group} {cell}") or _is_listed(cell)
        for _, group, cell in stacked(headings, below)
        if cell
    ]
    return sum(parts) > 1 or any(map(weight_unit_in, below[:200]))
