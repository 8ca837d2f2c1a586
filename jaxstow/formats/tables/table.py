"""A file to records by field. Load lists, plans and a booklet's tables all pass through `table_in`."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from jaxstow.formats.common.text import FilePath, decode, encoding_of, quoted
from jaxstow.formats.tables.columns.choice import Choices, Column, best_columns, offered_columns
from jaxstow.formats.tables.columns.header import Header, HeaderRules, find_header
from jaxstow.formats.tables.columns.synonyms import CARRIED, JSON_FIELDS, PLAN_FIELDS, WEIGHT_FIELDS
from jaxstow.formats.tables.fields.cells import is_blank, is_error
from jaxstow.formats.tables.sheets.delimited import read_delimited
from jaxstow.formats.tables.sheets.sheet import Row, Sheet
from jaxstow.formats.tables.sheets.workbook import read_workbook, workbook_format
from jaxstow.model.errors import InputError

_VERBATIM = ("id", "name", "port", "details", *PLAN_FIELDS)


class TableRow(NamedTuple):
    """A row, with its cells by field."""

    row: Row
    values: dict[str, str]  # the filled ones alone; several columns are joined by `;`


@dataclass
class Table:
    """A file's table: the columns of each field, and the rows that count."""

    path: FilePath
    sheets: Sequence[Sheet]  # all of the file
    header: Header
    choices: Choices
    columns: Mapping[str, list[Column]]
    entries: list[TableRow]  # the rows of boxes, of tanks or of drafts
    whole_plan: list[TableRow]  # the cells that speak of the whole plan
    notes: list[str]

    @contextmanager
    def blame(self, entry: TableRow) -> Iterator[None]:
        """Give a ValueError the entry's place."""
        try:
            yield
        except ValueError as error:
            names = (("box", entry.values.get("id")), ("tank", entry.values.get("name")))
            whose = "".join(f", {what} {quoted(name)}" for what, name in names if name)
            raise InputError(str(error), self.path, entry.row.place + whose) from None

    def other_rows(self) -> list[Row]:
        """The titles, sums and remarks on its sheet."""
        sheet, start, end, _ = self.header
        read = {id(row) for row in (*sheet.rows[start:end], *(entry.row for entry in self.entries))}
        return [row for row in sheet.rows if id(row) not in read]

    def column_notes(self, used: Mapping[int, str]) -> Iterator[str]:
        """Say what each column was taken for, given by its number in `used`, and which were not."""
        names = [
            quoted(heading) if heading else f"#{n + 1}" for n, heading in enumerate(self.header.headings)
        ]
        yield f"used {', '.join(f'{names[number]} as {used[number]}' for number in sorted(used))}"
        if unused := [name for n, name in enumerate(names) if name[0] != "#" and n not in used]:
            yield f"did not use {', '.join(unused[:30])}{', ...' * (len(unused) > 30)}"


class TableRules(HeaderRules):
    """All that is particular to one kind of table."""

    def recognised(self, cells: Sequence[str]) -> int:
        """How much sense a row makes, which tells a CSV's separator."""
        return len(self.fields_in(cells))

    def views(self, sheets: Sequence[Sheet]) -> Sequence[Sequence[Sheet]]:
        """For each sheet that could hold the table, the ways to look at it."""
        return [[sheet] for sheet in sheets]

    def sort_out(self, table: Table) -> list[TableRow]:
        """Those of the table's entries that are no sums or remarks."""
        raise NotImplementedError


def read_sheets(data: bytes, path: FilePath, rules: TableRules) -> list[Sheet]:
    """Those of a workbook, or a CSV as one."""
    if workbook_format(data):
        return read_workbook(data, path)
    sheet, encoding = read_delimited(decode(data, path), path, rules.recognised), encoding_of(data)
    return [sheet if encoding.startswith(("utf", "ascii")) else sheet._replace(code_page=encoding)]


def table_in(sheets: Sequence[Sheet], path: FilePath, rules: TableRules) -> Table:
    """The one table of this kind. Repeated headings are passed over, and damaged rows and cells refused."""
    sheet, start, end, headings = header = find_header(rules.views(sheets), rules, path)
    notes = [f"not Unicode; read as {sheet.code_page}"] if sheet.code_page else []
    if len(sheets) > 1:
        notes.append(f"read sheet {quoted(sheet.name)} of {len(sheets)}")
    repeats = [row.cells for row in sheet.rows[start:end]]
    rows = [row for row in sheet.rows[end:] if row.cells not in repeats]
    try:
        offers = offered_columns(headings, rows, rules)
        columns = {field: best_columns(field, offered, rules, notes) for field, offered in offers.items()}
    except ValueError as error:
        raise InputError(str(error), path, header.place) from None
    table = Table(path, sheets, header, rules.choices, columns, [], [], notes)
    for row in rows:
        values = _values(row, columns)
        if about := {name: values.pop(name) for name in PLAN_FIELDS if name in values}:
            table.whole_plan.append(TableRow(row, about))
        if values or not about:
            table.entries.append(TableRow(row, values))
    found, table.entries = table.entries, rules.sort_out(table)
    kept = set(map(id, table.entries))
    _note_rows(notes, "skipped as totals or remarks", [entry for entry in found if id(entry) not in kept])
    _note_rows(
        notes, "hidden rows, read like the others", [entry for entry in table.entries if entry.row.hidden]
    )
    _check_widths(table)
    for entry in table.entries:
        if entry.row.merged or any(is_error(cell) for cell in entry.row.cells if cell[:1] in ("#", "E")):
            with table.blame(entry):
                _check_cells(entry, columns)
    return table


def _note_rows(notes: list[str], what: str, entries: Sequence[TableRow]) -> None:
    if entries:
        more = f" and {len(entries) - 8:,} more" * (len(entries) > 8)
        notes.append(f"{what}: {', '.join(entry.row.place for entry in entries[:8])}{more}")


def _values(row: Row, chosen: Mapping[str, list[Column]]) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, columns in chosen.items():
        for column in columns:
            if cell := row.cell(column.number):
                if not cell.isascii() and name not in _VERBATIM:
                    cell = unicodedata.normalize("NFKC", cell)  # full-width digits, no-break spaces
                if name in values:
                    cell = values[name][:-1] + cell[1:] if name in JSON_FIELDS else f"{values[name]};{cell}"
                values[name] = cell
    return values


def _check_widths(table: Table) -> None:
    """Refuse a row whose cells have slipped to the right, and a last row that breaks off."""
    rows, sheet, width = (
        [entry.row for entry in table.entries],
        table.header.sheet,
        len(table.header.headings),
    )
    widths = sorted(len(row.cells) for row in rows)
    for row in rows:
        # Some programs end every row with a separator.
        if len(row.cells) > max(width, widths[(len(widths) - 1) // 2]) or any(row.cells[width:]):
            cause = f"{len(row.cells)} cells under {width} headings; put quotes round a cell with a separator"
            raise InputError(cause, table.path, row.place)
    if (
        sheet.unfinished
        and len(rows) > 1
        and rows[-1] is sheet.rows[-1]
        and len(rows[-1].cells) < width <= widths[1]
    ):
        raise InputError("the last row breaks off; the file seems to be cut off", table.path, rows[-1].place)


def _check_cells(entry: TableRow, chosen: Mapping[str, list[Column]]) -> None:
    """Refuse an error cell, and a merged range that leaves open whose value it holds."""
    row = entry.row
    sources: dict[int, Column] = {}
    goes_on = "id" in chosen and row.is_from_above(chosen["id"][0].number)
    for name, column in ((name, column) for name, columns in chosen.items() for column in columns):
        cell, heading = row.cell(column.number), quoted(column.heading)
        if is_blank(cell) or ("plan_format" in chosen and name in _VERBATIM):
            continue
        if name in (*CARRIED, "remark", "priority"):
            if is_error(cell):
                entry.values.pop(name, None)
        elif is_error(cell):
            raise ValueError(
                f"column {heading} holds the error {quoted(cell)}; fill in its value, or empty it"
            )
        elif row.is_from_above(column.number) and name in (*WEIGHT_FIELDS, "count") and not goes_on:
            raise ValueError(f"column {heading} is merged over several boxes; give each its own value")
        elif sources.setdefault(row.source(column.number), column) != column:
            other = quoted(sources[row.source(column.number)].heading)
            raise ValueError(f"one cell is merged over the columns {other} and {heading}; split it")
