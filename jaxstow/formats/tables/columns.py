"""The columns of each field. Headings propose, the cells have their say, and the best rival is taken."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from jaxstow.formats.common.options import known_keys
from jaxstow.formats.common.text import quoted
from jaxstow.formats.tables.cells import is_blank, is_error, is_nothing, plain_number
from jaxstow.formats.tables.headings import Meaning, Vocabulary, meaning_of, squeezed, with_unit, words_in
from jaxstow.formats.tables.sheets import SheetRow
from jaxstow.formats.tables.synonyms import FIELDS, JSON_FIELDS, UNIT_FIELDS

_READ_FIRST = {"weight": "vgm", "port": "ship_port"}  # would be read before the column that was asked for
_SAMPLE = 200  # different cells of a column that are looked at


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
        given = known_keys(columns or {}, known, None, "--column", "field")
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
