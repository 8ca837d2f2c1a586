"""Finding the table of a load list, a plan or a booklet in a file, and the columns of each field.

Headings propose, the cells have their say, and the best of the rivals is taken.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from jaxstow.formats.common.files import decode, encoding_of
from jaxstow.formats.common.options import known_keys
from jaxstow.formats.tables.cells import is_blank, is_error, is_nothing, plain_number
from jaxstow.formats.tables.headings import (
    Meaning,
    Vocabulary,
    is_unit,
    meaning_of,
    squeezed,
    with_unit,
    words_in,
)
from jaxstow.formats.tables.sheets import (
    HEADER_ROWS,
    Sheet,
    SheetRow,
    read_delimited,
    read_workbook,
    workbook_format,
)
from jaxstow.formats.tables.synonyms import (
    CARRIED,
    FIELDS,
    JSON_FIELDS,
    PLAN_FIELDS,
    UNIT_FIELDS,
    WEIGHT_FIELDS,
)
from jaxstow.model.errors import FilePath, InputError, blaming, first_few, quoted, unknown

_READ_FIRST = {"weight": "vgm", "port": "ship_port"}  # would be read before the column that was asked for
_SAMPLE = 200  # different cells of a column that are looked at

_VERBATIM = ("id", "name", "port", "details", *PLAN_FIELDS)


@dataclass(eq=False)
class Column:
    """A column, with what its heading means and the field that it is offered for, if any."""

    number: int  # from 0
    heading: str
    meaning: Meaning
    field: str
    cells: tuple[str, ...]

    @cached_property
    def values(self) -> list[str]:
        """Some of the different cells that say something."""
        different = dict.fromkeys(self.cells)
        return [cell for cell in different if not is_blank(cell) and not is_error(cell)][:_SAMPLE]

    @property
    def is_named(self) -> bool:
        """Whether the user chose it."""
        return self.meaning.rank < (0,)

    def __str__(self) -> str:
        return f"{quoted(self.heading)} (#{self.number + 1})"


@dataclass(frozen=True)
class Choices:
    """What `--column` says."""

    headings: Mapping[str, str] = field(default_factory=dict)  # by field; empty: use no column for it
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    ignore: str = ""  # headings, sheets or rows, with commas between

    @classmethod
    def of(cls, columns: Mapping[str, str] | None) -> "Choices":
        known = (*FIELDS, *UNIT_FIELDS, "sheet", "ignore")
        with blaming(None, "--column"):
            given = known_keys(columns or {}, known, "field")
        sheet, ignore = given.pop("sheet", None), str(given.pop("ignore", ""))
        headings = {UNIT_FIELDS.get(key, (key,))[0]: str(heading).strip() for key, heading in given.items()}
        for asked, other in _READ_FIRST.items():
            if headings.get(asked):
                headings.setdefault(other, "")
        return cls(headings, dict(UNIT_FIELDS[key] for key in given if key in UNIT_FIELDS), sheet, ignore)

    def found_in(self, rows: Sequence[SheetRow], fields: Collection[str]) -> "Choices":
        """For a plan or a pin file: those of a load list's headings that it has too."""
        named = ((name, text) for name, text in self.headings.items() if name in fields and text[:1] != "#")
        return Choices({name: text for name, text in named if any(_find(text, row.cells) for row in rows)})

    def ignored(self, headings: Sequence[str]) -> set[int]:
        names = (self.ignore, *self.ignore.split(",")) if self.ignore else ()
        return {number for name in names for number in _find(name.strip(), headings)}

    def meanings(self, headings: Sequence[str], vocabulary: Vocabulary) -> list[tuple[int, Meaning]]:
        """The numbers of the columns that count, each with what the user or its heading says of it."""
        found = []
        for name, text in self.headings.items():
            for number in _find(text, headings):
                meaning, unit = Meaning(name, (-1,), sure=True, listed=True), self.units.get(name)
                found.append((number, with_unit(meaning, unit or words_in(headings[number]), vocabulary)))
        taken = {number for number, _ in found} | self.ignored(headings)
        rest = ((n, meaning_of(heading, vocabulary)) for n, heading in enumerate(headings) if n not in taken)
        return found + [(n, Meaning() if meaning.field in self.headings else meaning) for n, meaning in rest]


class ColumnRules:
    """How the columns of one kind of table are told. These defaults leave all to the headings."""

    vocabulary: Vocabulary
    choices = Choices()
    tie_advice = "rename or remove one"  # where two columns could be one `field`; the first has a `number`

    def suits(self, field: str, cell: str) -> bool:
        """Whether the cell could be a value of the field."""
        raise NotImplementedError

    def is_entry(self, row: SheetRow) -> bool:
        """Whether the row is plainly one of a box, a tank or a draft."""
        raise NotImplementedError

    def reconsider(self, columns: Sequence[Column]) -> None:
        """Change the fields that the columns are offered for, by what they hold."""

    def single_out(self, field: str, rivals: Sequence[Column]) -> Column | None:
        """The one of several columns with the same claim that its cells speak for."""
        return None

    def share(self, column: Column, field: str) -> float:
        """How many of the column's values suit the field, from 0 to 1. A `0` or a `N` speaks against none."""
        fits = [fit for cell in column.values if (fit := self.suits(field, cell)) or not is_nothing(cell)]
        return sum(fits) / len(fits) if fits else 1.0


def offered_columns(
    headings: Sequence[str], rows: Sequence[SheetRow], rules: ColumnRules
) -> dict[str, list[Column]]:
    """By field, the columns that could hold it, the strongest claim first."""
    rows = list(filter(rules.is_entry, rows)) or rows  # totals and remarks would blur what a column holds
    columns = [
        Column(number, headings[number], meaning, meaning.field, tuple(row.cell(number) for row in rows))
        for number, meaning in rules.choices.meanings(headings, rules.vocabulary)
    ]
    rules.reconsider(columns)
    offers: dict[str, list[Column]] = {}
    for column in sorted(columns, key=lambda column: (column.meaning.rank, column.number)):
        if column.field:
            offers.setdefault(column.field, []).append(column)
    return offers


def best_columns(field: str, offers: list[Column], rules: ColumnRules, notes: list[str]) -> list[Column]:
    """Those of the offers that are read. ValueError where that would be a guess."""
    if field in JSON_FIELDS or len(offers) == 1:
        return offers
    # An empty column, or a copy of another, is no rival. One with an error is read, and so refused.
    firsts = {column.cells: column for column in reversed(offers) if column.values}.values()
    if field in rules.vocabulary.several or not firsts:
        return [c for c in offers if c in firsts or any(map(is_error, c.cells))] or offers[:1]
    filled = [column for column in offers if column in firsts]
    if squeezed(offers[0].heading) != "id":  # under this heading, any text is an id
        filled = [column for column in filled if rules.share(column, field) >= 0.5] or filled
    return [_best_rival(field, filled, rules, notes)]


def _best_rival(field: str, filled: list[Column], rules: ColumnRules, notes: list[str]) -> Column:
    """The strongest claim wins; then the cells decide; else the rivals must all say the same."""
    first, *rivals = (column for column in filled if column.meaning.rank == filled[0].meaning.rank)
    is_tie = rivals and field not in rules.vocabulary.any_one
    best = rules.single_out(field, (first, *rivals)) if is_tie else first
    if best is None and not all(_says_the_same(first, rival) for rival in rivals):
        advice = rules.tie_advice.format(field=field, number=first.number + 1)
        raise ValueError(f"{first} and {rivals[0]} could both be the {field}; {advice}")
    others = [column for column in filled if column is not (best or first)]
    if others and (best is None or field in ("weight", "port")):
        notes.append(f"the {field} is read from {best or first}, not from {others[0]}")
    return best or first


def _find(wanted: str, headings: Sequence[str]) -> list[int]:
    if number := re.fullmatch(r"#([1-9][0-9]{0,3})", wanted):
        return [int(number[1]) - 1] if int(number[1]) <= len(headings) else []
    exact = [n for n, heading in enumerate(headings) if wanted and heading == wanted]
    plain = squeezed(wanted)
    return exact or [n for n, heading in enumerate(headings) if plain and squeezed(heading[:200]) == plain]


def _says_the_same(first: Column, other: Column) -> bool:
    """Whether `other` adds nothing but spelling, or a port's country: `RTM` and `NL RTM`."""

    def same(one: str, two: str) -> bool:
        short, long = sorted((squeezed(plain_number(one)), squeezed(plain_number(two))), key=len)
        if re.fullmatch(r"[-+\d.,' ]+", one):  # the signs in a number matter
            return plain_number(one) == plain_number(two)
        return short == long or (len(short) == 3 and long[2:] == short and long[:3].isalpha())

    return all(is_blank(two) or same(one, two) for one, two in zip(first.cells, other.cells, strict=True))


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
