"""Finding the table of a load list, a plan or a booklet in a file, and its rows by field."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from jaxstow.formats.common.text import FilePath, decode, encoding_of, first_few, quoted
from jaxstow.formats.tables.cells import is_blank, is_error
from jaxstow.formats.tables.columns import Choices, Column, ColumnRules, best_columns, offered_columns
from jaxstow.formats.tables.headings import Vocabulary, is_unit, meaning_of, squeezed, words_in
from jaxstow.formats.tables.sheets import HEADER_ROWS, Sheet, SheetRow, read_delimited
from jaxstow.formats.tables.synonyms import CARRIED, JSON_FIELDS, PLAN_FIELDS, WEIGHT_FIELDS
from jaxstow.formats.tables.workbook import read_workbook, workbook_format
from jaxstow.model.errors import InputError, blaming, unknown

_VERBATIM = ("id", "name", "port", "details", *PLAN_FIELDS)


class Header(NamedTuple):
    """A table's headings, and where they were found."""

    sheet: Sheet
    start: int  # the number of its first row among the sheet's
    end: int  # that of the first row below it
    headings: Sequence[str]  # with rows of groups and units joined in

    @property
    def place(self) -> str:
        return self.sheet.rows[self.start].place


class TableRow(NamedTuple):
    """A row, with its cells by field."""

    row: SheetRow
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

    @property
    def fields(self) -> dict[int, str]:
        """That of each column which is read, by its number."""
        return {column.number: field for field, columns in self.columns.items() for column in columns}

    @contextmanager
    def blame(self, entry: TableRow) -> Iterator[None]:
        """Give a ValueError the entry's place."""
        try:
            yield
        except ValueError as error:
            raise self.error(str(error), entry) from None

    def other_rows(self) -> list[SheetRow]:
        """The titles, sums and remarks on its sheet."""
        sheet, start, end, _ = self.header
        read = {id(row) for row in (*sheet.rows[start:end], *(entry.row for entry in self.entries))}
        return [row for row in sheet.rows if id(row) not in read]

    def column_notes(self, used: Mapping[int, str]) -> Iterator[str]:
        """Say what each column was taken for, given by its number in `used`, and which were not."""
        names = [quoted(text) if text else f"#{n + 1}" for n, text in enumerate(self.header.headings)]
        yield f"used {', '.join(f'{names[number]} as {used[number]}' for number in sorted(used))}"
        if unused := [name for n, name in enumerate(names) if name[0] != "#" and n not in used]:
            yield f"did not use {first_few(unused, 30)}"

    def error(self, cause: str, entry: TableRow | None = None) -> InputError:
        if entry is None:
            return InputError(cause, self.path)
        names = (("box", entry.values.get("id")), ("tank", entry.values.get("name")))
        whose = "".join(f", {what} {quoted(name)}" for what, name in names if name)
        return InputError(cause, self.path, entry.row.place + whose)


class TableRules(ColumnRules):
    """All that is particular to one kind of table."""

    what: str
    needed: Sequence[Sequence[str]]  # groups of fields, one of each; the very first names the table's entries
    first_sheet = "(?!)"  # a pattern for the name of the sheet to take, where several hold such a table
    sheet_advice = "pick one: --column sheet=NAME"

    def header_at(self, sheet: Sheet, start: int) -> Header | None:
        """The headings that start in this row of the sheet, if it could hold any."""
        raise NotImplementedError

    def sort_out(self, table: Table) -> list[TableRow]:
        """Those of the table's entries that are no sums or remarks."""
        raise NotImplementedError

    def fields_in(self, headings: Sequence[str]) -> set[str]:
        """Those that the headings name, whatever the cells."""
        meanings = self.choices.meanings(headings, self.vocabulary)
        return {found.field for _, found in meanings if found.listed or found.sure}

    def describe(self, lacking: Sequence[str]) -> str:
        """The fields that a table lacks, for a message."""
        return ", ".join(lacking)

    def recognised(self, cells: Sequence[str]) -> int:
        """How much sense a row makes, which tells a CSV's separator."""
        return len(self.fields_in(cells))

    def views(self, sheets: Sequence[Sheet]) -> Sequence[Sequence[Sheet]]:
        """For each sheet that could hold the table, the ways to look at it."""
        return [[sheet] for sheet in sheets]


class _Merit(NamedTuple):
    """Of a header. The first three must be equal for two sheets to be rivals."""

    groups: int  # of needed fields that it has
    has_key: bool
    by_headings: bool  # it has all of them without a look at the cells
    known: int
    lacking: list[str]


def find_header(views: Sequence[Sequence[Sheet]], rules: TableRules, path: FilePath) -> Header:
    """The header of the one table of this kind. `views` has the ways to look at each sheet."""
    names = [view[0].name for view in views if view[0].name]
    if (wanted := rules.choices.sheet) and names:
        views = [view for view in views if squeezed(view[0].name or "") == squeezed(wanted)]
        if not views:
            raise InputError(unknown("sheet", wanted, names), path)
    searched = ([found for sheet in view for found in _headers(sheet, rules)] for view in views)
    best = [max(found, key=lambda pair: pair[0][:4]) for found in searched if found]
    if not best:
        rows = [row for view in views for row in view[0].rows]
        if any(len(row.filled) > 1 for row in rows[:HEADER_ROWS]):
            raise InputError(f"as a {rules.what} it needs a row of headings above its entries", path)
        if not rows:
            raise InputError("the file is empty", path)
        raise InputError(f"is in no known format; it starts {quoted(rows[0].cells[0])}", path)
    merit, header = max(best, key=lambda pair: pair[0][:4])
    fields, chosen = rules.fields_in(header.headings), rules.choices.headings
    absent = [f"{quoted(text)} for {name}" for name, text in chosen.items() if text and name not in fields]
    if absent or merit.lacking:
        lack = absent[0] if absent else f"for {rules.describe(merit.lacking)}"
        own = first_few((quoted(heading, 24) for heading in header.headings if heading), 25)
        cause = f"as a {rules.what} it has no column {lack}; its columns are {own}"
        raise InputError(cause, path, header.place)
    rivals = [other for found, other in best if found[:3] == merit[:3]]
    rivals = [other for other in rivals if len(other.sheet.rows) > other.end] or rivals[:1]
    rivals = [other for other in rivals if not other.sheet.hidden] or rivals
    rivals = [other for other in rivals if re.search(rules.first_sheet, other.sheet.name or "")] or rivals
    if len(rivals) > 1:
        both = " and ".join(quoted(other.sheet.name) for other in rivals[:2])
        raise InputError(f"sheets {both} both hold a {rules.what}; {rules.sheet_advice}", path)
    return rivals[0]


def joined(upper: Sequence[str], lower: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    """Two rows of headings as one. The lower has parts of the upper's groups, or their units."""
    headings = []
    for top, group, below in stacked(upper, lower):
        both = f"{group} ({below})" if group else below
        of_group, own, joint = (meaning_of(text, vocabulary) for text in (group, below, both))
        # `LCG` says all under `Centres`. `Height` does not under `OOG`, nor `Weight` under `Arrival`.
        is_part = joint.listed and joint.field != of_group.field
        is_part |= bool(joint.field) and own.field in (joint.field, *vocabulary.parts)
        alone = own.field and not is_part and not is_unit(words_in(below))
        headings.append(top if is_blank(below) or below == top else below if alone else both)
    return headings


def stacked(upper: Sequence[str], lower: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """For each column its upper cell, the last upper cell so far, which may span it, and its lower cell."""
    group = ""
    for top, below in zip_longest(upper, lower, fillvalue=""):
        group = top or group
        yield top, group, below


def _headers(sheet: Sheet, rules: TableRules) -> Iterator[tuple[_Merit, Header]]:
    """Each row that could be the header, down to the first entry under one that has all it needs."""
    rows, key = sheet.rows[:HEADER_ROWS], rules.needed[0][0]
    first = next((number for number, row in enumerate(rows) if rules.is_entry(row)), None)
    telling: list[tuple[int, str]] = []  # the needed columns of such a header
    for start, row in enumerate(rows):
        if any(row.cell(number) and rules.suits(field, row.cell(number)) for number, field in telling):
            return
        if not (header := rules.header_at(sheet, start)):
            continue
        named, width = rules.fields_in(header.headings), len(row.filled)
        # Under headings that we do not know, the cells may tell. A title is narrower, or further up.
        is_near = first is not None and 0 < first - start <= 3 and 2 * width > len(rows[first].filled)
        below = sheet.rows[header.end : header.end + HEADER_ROWS]
        offers = offered_columns(header.headings, below, rules) if is_near or key in named else {}
        fields = {*named, *offers}
        lacking = [group[0] for group in rules.needed if fields.isdisjoint(group)]
        by_headings = all(not named.isdisjoint(group) for group in ((key,), *rules.needed))
        if fields or (first is None and width > 1):
            yield _Merit(-len(lacking), key in fields, by_headings, len(named), lacking), header
        if not lacking and key in fields:
            telling = [(c.number, field) for field in (key, *rules.needed[-1]) for c in offers.get(field, ())]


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
    with blaming(path, header.place):
        offers = offered_columns(headings, rows, rules)
        columns = {field: best_columns(field, offered, rules, notes) for field, offered in offers.items()}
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
    _note_rows(notes, "hidden rows, read like the others", [one for one in table.entries if one.row.hidden])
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


def _values(row: SheetRow, chosen: Mapping[str, list[Column]]) -> dict[str, str]:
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
    rows, (sheet, _, _, headings) = [entry.row for entry in table.entries], table.header
    widths, width = sorted(len(row.cells) for row in rows), len(headings)
    for row in rows:
        # Some programs end every row with a separator.
        if len(row.cells) > max(width, widths[(len(widths) - 1) // 2]) or any(row.cells[width:]):
            cause = f"{len(row.cells)} cells under {width} headings; put quotes round a cell with a separator"
            raise InputError(cause, table.path, row.place)
    ends_open = sheet.unfinished and len(rows) > 1 and rows[-1] is sheet.rows[-1]
    if ends_open and len(rows[-1].cells) < width <= widths[1]:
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
            raise ValueError(f"column {heading} holds the error {quoted(cell)}; fill it in, or empty it")
        elif row.is_from_above(column.number) and name in (*WEIGHT_FIELDS, "count") and not goes_on:
            raise ValueError(f"column {heading} is merged over several boxes; give each its own value")
        elif sources.setdefault(row.source(column.number), column) != column:
            other = quoted(sources[row.source(column.number)].heading)
            raise ValueError(f"one cell is merged over the columns {other} and {heading}; split it")
