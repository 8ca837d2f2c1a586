"""The say that cells have in the choice of a load list's or a plan's columns."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from itertools import product

from jaxstow.formats.common.stow_words import stow_named
from jaxstow.formats.tables.columns.choice import Column, ColumnRules
from jaxstow.formats.tables.columns.headings import Meaning, squeezed
from jaxstow.formats.tables.columns.synonyms import BOX_HEADINGS, OVER_FIELDS, WEIGHT_FIELDS
from jaxstow.formats.tables.fields import cells, hazards, reefers
from jaxstow.formats.tables.fields.box_types import is_break_bulk, type_in
from jaxstow.formats.tables.fields.cells import NO, YES, is_nothing, number_readings, plain_number
from jaxstow.formats.tables.fields.gauge import amount_mm
from jaxstow.formats.tables.sheets.sheet import Row

CONTAINER_NUMBER = re.compile(r"[A-Z]{3}[UJZ][ -]?\d{6}", re.IGNORECASE)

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
_POUNDS_A_KG = 2.2046


class BoxColumns(ColumnRules):
    """The rules for the columns of a table of boxes."""

    vocabulary = BOX_HEADINGS
    fields: Collection[str]  # those that are read

    def suits(self, field: str, cell: str) -> bool:
        return suits(field, cell)

    def is_entry(self, row: Row) -> bool:
        return any(suits("id", cell) for cell in row.cells if len(cell) > 9)

    def way_out(self, field: str, column: Column) -> str:
        return f"pick one: --column '{field}=#{column.number + 1}'"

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
        of_classes = re.search("class|risk|imdg$", column.heading.lower())
        if (
            field == "imdg"
            and not (of_classes and "0" not in column.values)
            and self.share(column, "dangerous") == 1
        ):
            return "dangerous"  # a `1` under `DG` is a yes, not an explosive
        if field == "position" and is_list and all(map(_YARD_POSITION.match, column.values)):
            return ""
        # One class among many other cells is reason enough to read them all, even one that became a date.
        some_class = field == "imdg" and (
            self.share(column, field) or any(map(hazards.is_date, column.values))
        )
        if self.share(column, field) >= 0.5 or some_class:
            return field
        if not is_list:
            return field if column.meaning.sure or field == "position" else ""
        others = (other for other in _OTHERWISE.get(field, ()) if self.share(column, other) > 0.5)
        return next(others, field if column.meaning.sure else "")

    def _find_ids_and_types(self, columns: Sequence[Column]) -> None:
        """Container numbers and types need no heading that we know."""

        def lacks(*fields: str) -> bool:
            return not any(c.values and self.share(c, c.field) >= 0.5 for c in _of(columns, *fields))

        def replace(field: str, found: Sequence[Column]) -> None:
            if found and field not in self.choices.headings:
                _offer(_of(columns, field), "")
                _offer(found, field)
                for column in found:
                    column.meaning = Meaning(field)

        ids = _of(columns, "id")
        spare = [
            column for column in ids if len(ids) > 1 and not self.share(column, "id")
        ]  # `Container: 40HC`
        free = [column for column in (*_of(columns, ""), *spare) if column.values]
        if lacks("id") and all(squeezed(column.heading) != "id" for column in ids):
            replace(
                "id",
                [c for c in free if self.share(c, "id") >= 0.8 and not all(map(is_nothing, c.values))][:1],
            )
        sizes = _values(columns, "size")
        if lacks("iso", "type") and not any(map(_is_whole_type, sizes)):
            shortest = (
                3 if sizes else 0
            )  # beside a size, a code such as `D2` is more often a block of the yard
            whole = [
                c
                for c in free
                if sum(_is_whole_type(v) for v in c.values if len(v) >= shortest) >= 0.8 * len(c.values)
            ]
            halves = [
                c for c in free if all(suits("type", v) for v in c.values) and _HALF_TYPES & set(c.values)
            ]
            replace("type", whole or halves)
        if not _of(columns, "size", "iso") and not any(suits("iso", v) for v in _values(columns, "type")):
            replace(
                "size",
                [c for c in free if {plain_number(v).rstrip("'") for v in c.values} <= {"20", "40", "45"}],
            )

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
        if all(
            squeezed(column.heading) == "of" and not column.is_named for column in _of(columns, *OVER_FIELDS)
        ):
            _offer(_of(columns, "over_front"), "")  # alone, `O/F` is the ocean freight
        if offered.isdisjoint(("port", "ship_port")) and named.keys().isdisjoint(("port", "delivery_place")):
            _offer(_of(columns, "delivery_place"), "port")
        # `Type` may be FCL or Export, where `Size` names the type; beside a bare size it always counts.
        sizes, types = _values(columns, "size"), _of(columns, "type")
        if (
            sizes
            and all(map(_is_whole_type, sizes))
            and not any(c.is_named or self.share(c, "type") for c in types)
        ):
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


@lru_cache(maxsize=2**14)
def suits(field: str, cell: str) -> bool:
    """True for any cell where the field has no test."""
    try:
        return field not in _TESTS or bool(_TESTS[field](unicodedata.normalize("NFKC", cell[:400])))
    except ValueError:
        return False


def _is_whole_type(cell: str) -> bool:
    """Whether it names both size and kind, in letters: `2200` could as well be a weight."""
    return suits("iso", cell) and bool(re.match(r"(?!\d\d ?(?:ft|FT)$).*[A-Za-z]", cell))


def _is_flag(cell: str) -> bool:
    word = plain_number(cell).lower()
    return word in YES or word in NO


def _is_type(cell: str) -> bool:
    return suits("iso", cell) or is_break_bulk({"type": cell}) or bool(type_in({"type": cell, "size": "40"}))


_TESTS: dict[str, Callable[[str], object]] = {
    "id": CONTAINER_NUMBER.match,
    "iso": lambda cell: type_in({"iso": cell}),
    "type": _is_type,
    "size": lambda cell: type_in({"size": cell}, iso_column=True),
    **dict.fromkeys(("height", "width"), cells.height_mm),
    **dict.fromkeys(OVER_FIELDS, lambda cell: [*map(amount_mm, cell.split("/"))]),
    **dict.fromkeys(WEIGHT_FIELDS, lambda cell: number_readings(cell)[0]),
    "weight_unit": cells.weight_unit_in,
    **dict.fromkeys(("count", "bay", "row", "tier"), lambda cell: plain_number(cell).isdecimal()),
    **dict.fromkeys(("i", "j", "k"), lambda cell: plain_number(cell).lstrip("-").isdecimal()),
    "port": lambda cell: cell[0].isalpha() and not _is_flag(cell),
    "reefer": lambda cell: _is_flag(cell) or reefers.is_reefer_word(cell) or reefers.degrees_in(cell),
    "temperature": lambda cell: reefers.is_off(cell) or reefers.degrees_in(cell),
    "temperature_unit": lambda cell: cell.lower().lstrip("°")[:1] in ("c", "f"),
    "full": lambda cell: not _is_flag(cell) and reefers.is_empty({"full": cell}) is not None or cell == "F",
    **dict.fromkeys(("imdg", "subsidiary"), lambda cell: hazards.classes_in(cell, [])[0]),
    "un_number": lambda cell: re.search("[0-9]{3}", cell) and hazards.un_numbers_in(cell),
    "stowage_category": hazards.category_in,
    "priority": lambda cell: cells.priority_in(cell) is not None,
    "carrier": lambda cell: cell[0].isalpha(),
    "packing_group": lambda cell: hazards.packing_group_in(re.split("[,;/]", cell)[0]),
    "flashpoint": lambda cell: hazards.flashpoint_in(cell) is not None,
    "stow": lambda cell: stow_named(cell, codes=True),
    "position": lambda cell: cells.position_in({"position": cell}),
    **dict.fromkeys(("dangerous", "on_deck", "under_deck", "limited_quantity", "on_board"), _is_flag),
    "high_cube": lambda cell: _is_flag(cell) or cell.upper() in ("HC", "HQ", "H"),
    "break_bulk": lambda cell: _is_flag(cell) or cell.upper() == "BB",
    "not_live": lambda cell: _is_flag(cell) or cell.upper() == "NOR",
}
