"""Finding a table's header among sheets and titles, and joining one of several rows."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.formats.tables.columns.choice import ColumnRules, listed, offered_columns
from jaxstow.formats.tables.columns.headings import Vocabulary, meaning_of, squeezed, words_in
from jaxstow.formats.tables.columns.measures import is_unit
from jaxstow.formats.tables.fields.cells import is_blank
from jaxstow.formats.tables.sheets.sheet import HEADER_ROWS, Sheet
from jaxstow.model.errors import InputError, unknown


class Header(NamedTuple):
    """A table's headings, and where they were found."""

    sheet: Sheet
    start: int  # the number of its first row among the sheet's
    end: int  # that of the first row below it
    headings: Sequence[str]  # with rows of groups and units joined in

    @property
    def place(self) -> str:
        return self.sheet.rows[self.start].place


class HeaderRules(ColumnRules):
    """How the header of one kind of table is told."""

    what: str
    needed: Sequence[Sequence[str]]  # groups of fields, one of each; the very first names the table's entries

    def header_at(self, sheet: Sheet, start: int) -> Header | None:
        """The headings that start in this row of the sheet, if it could hold any."""
        raise NotImplementedError

    def fields_in(self, headings: Sequence[str]) -> set[str]:
        """Those that the headings name, whatever the cells."""
        meanings = self.choices.meanings(headings, self.vocabulary)
        return {found.field for _, found in meanings if found.listed or found.sure}

    def describe(self, lacking: Sequence[str]) -> str:
        """The fields that a table lacks, for a message."""
        return ", ".join(lacking)

    def one_of(
        self, rivals: Sequence[Header], path: FilePath, way_out: str = "pick one: --column sheet=NAME"
    ) -> Header:
        """The header to take, where each is that of a sheet."""
        if len(rivals) > 1:
            both = " and ".join(quoted(header.sheet.name) for header in rivals[:2])
            raise InputError(f"sheets {both} both hold a {self.what}; {way_out}", path)
        return rivals[0]


class _Merit(NamedTuple):
    """Of a header. The first three must be equal for two sheets to be rivals."""

    groups: int  # of needed fields that it has
    has_key: bool
    by_headings: bool  # it has all of them without a look at the cells
    known: int
    lacking: list[str]


def find_header(views: Sequence[Sequence[Sheet]], rules: HeaderRules, path: FilePath) -> Header:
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
        cause = f"as a {rules.what} it needs a row of headings above its entries"
        if all(sum(map(bool, row.cells)) < 2 for row in rows[:HEADER_ROWS]):
            cause = (
                f"is in no known format; it starts {quoted(rows[0].cells[0])}"
                if rows
                else "the file is empty"
            )
        raise InputError(cause, path)
    merit, header = max(best, key=lambda pair: pair[0][:4])
    fields = rules.fields_in(header.headings)
    absent = [
        f"{quoted(text)} for {name}"
        for name, text in rules.choices.headings.items()
        if text and name not in fields
    ]
    if absent or merit.lacking:
        lack = absent[0] if absent else f"for {rules.describe(merit.lacking)}"
        raise InputError(
            f"as a {rules.what} it has no column {lack}; {listed(header.headings)}", path, header.place
        )
    rivals = [other for found, other in best if found[:3] == merit[:3]]
    rivals = [other for other in rivals if len(other.sheet.rows) > other.end] or rivals[:1]
    return rules.one_of([other for other in rivals if not other.sheet.hidden] or rivals, path)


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


def _headers(sheet: Sheet, rules: HeaderRules) -> Iterator[tuple[_Merit, Header]]:
    """Each row that could be the header, down to the first entry under one that has all it needs."""
    rows, key = sheet.rows[:HEADER_ROWS], rules.needed[0][0]
    first = next((number for number, row in enumerate(rows) if rules.is_entry(row)), None)
    telling: list[tuple[int, str]] = []  # the needed columns of such a header
    for start, row in enumerate(rows):
        if any(row.cell(number) and rules.suits(field, row.cell(number)) for number, field in telling):
            return
        if not (header := rules.header_at(sheet, start)):
            continue
        named, width = rules.fields_in(header.headings), sum(map(bool, row.cells))
        # Under headings that we do not know, the cells may tell. A title is narrower, or further up.
        is_near = (
            first is not None and 0 < first - start <= 3 and 2 * width > sum(map(bool, rows[first].cells))
        )
        below = sheet.rows[header.end : header.end + HEADER_ROWS]
        offers = offered_columns(header.headings, below, rules) if is_near or key in named else {}
        fields = {*named, *offers}
        lacking = [group[0] for group in rules.needed if fields.isdisjoint(group)]
        by_headings = all(not named.isdisjoint(group) for group in ((key,), *rules.needed))
        if fields or (first is None and width > 1):
            yield _Merit(-len(lacking), key in fields, by_headings, len(named), lacking), header
        if not lacking and key in fields:
            telling = [(c.number, field) for field in (key, *rules.needed[-1]) for c in offers.get(field, ())]
