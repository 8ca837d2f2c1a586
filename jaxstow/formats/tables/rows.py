"""Telling the rows of boxes from totals, summaries, remarks and damage."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import compress

from jaxstow.formats.tables.boxes import suits
from jaxstow.formats.tables.cells import CONTAINER_NUMBER, is_blank, is_nothing, number_readings
from jaxstow.formats.tables.synonyms import OVER_FIELDS, TOTAL
from jaxstow.formats.tables.table import Table, TableRow

_PROSE = re.compile(r"#|[-=*_]{3}|[^\W\d_]{2}[:.,]? +[^\W\d_]{2}|[^\W\d_]{2}:( |$)|\d [^\W\d_]{3}")
_NO_NUMBER_YET = re.compile(r"(?i)tb[acdn]|t\.b\.[acdn]\.?|pending|unknown|dummy|\?+|x{3,}|待定|미정")
_SERIAL = re.compile(r"[A-Za-z][ -]?[0-9]{4}|[0-9]{6}")
_FIGURES = re.compile(r"(?i)[-0-9.,' ]+(?:[a-z]{1,5})?")
_WITH = {"i": ("i", "j", "k"), "bay": ("bay", "row", "tier")}
_TELLING = {"booking", "count", "port", "ship_port", "weight", "vgm"}  # of a box that has no id
_OF_ONE_BOX = ("imdg", "un_number", "subsidiary", "temperature", *OVER_FIELDS)


def box_rows(table: Table, kinds: Sequence[str], may_lack_ids: bool) -> list[TableRow]:
    """The table's rows of boxes. One that might be a box is never passed over, and gets its error later.

    A row is whole if it has one of the fields `kinds`: a type, or in a plan a place.
    """
    rows, own = table.entries, "plan_format" in table.columns
    may_lack_ids &= not own
    whole = [_is_whole(row, (*kinds, "on_board") if own else kinds) for row in rows]
    # Most rows are plainly boxes.
    plain, by_numbers = _plain_boxes(rows, whole, own, may_lack_ids)
    last = max((n for n, is_box in enumerate(plain) if is_box), default=-1)
    # The others are judged by where they stand: below the last plain box, a total or a gap starts a summary.
    boxes, sums, after_total, apart = [], _Subtotals(), False, False
    for n, row in enumerate(rows):
        apart |= 0 <= last < n and row.row.after_gap
        if plain[n]:
            is_box = True
        elif _is_total(row, whole[n]):
            is_box, after_total = False, after_total or n > last
        elif _has_box_number(row, whole[n], kinds):
            is_box = True
        elif after_total or (sums.shows(row) and not (whole[n] and "id" in row.values)):
            is_box = False
        elif "id" in row.values:
            is_box = _named_is_box(row, whole[n], by_numbers, apart)
        else:
            is_box = _unnamed_is_box(row, whole[n], kinds, table.columns, apart)
        if is_box and not (plain[n] or "id" in row.values or (may_lack_ids and _is_booking(row, kinds))):
            cause = "this row has no id" + ", and too little else to be a booking" * may_lack_ids
            raise table.error(cause, row)
        boxes += [row] * is_box
        sums.add(row, is_box)
    return boxes


def _plain_boxes(
    rows: list[TableRow], whole: list[bool], own: bool, may_lack_ids: bool
) -> tuple[list[bool], bool]:
    """Which rows leave no doubt; and whether most have container numbers, among which a label stands out."""
    awaited = _drop_stand_ins(rows) if may_lack_ids else [False] * len(rows)
    numbered = [CONTAINER_NUMBER.search(row.values.get("id", "")[:200]) is not None for row in rows]
    named = sum("id" in row.values for row in compress(rows, whole))
    by_numbers = not own and 2 * sum(numbered) > named
    # With no ids at all, a row is a box if it is as full as the first whole one.
    usual = may_lack_ids and not named and any(whole) and rows[whole.index(True)].values.keys() & _TELLING

    def is_plain(n: int) -> bool:
        if "id" in (values := rows[n].values):
            return numbered[n] or (whole[n] and not by_numbers and (own or not TOTAL.match(values["id"])))
        is_usual = bool(usual and usual <= values.keys()) and not _is_total(rows[n], True)
        return whole[n] and (awaited[n] or is_usual)

    return list(map(is_plain, range(len(rows)))), by_numbers


class _Subtotals:
    """The weights that a subtotal could show: since the last one, of all boxes, and by type and port."""

    def __init__(self) -> None:
        self._boxes, self._weights = Counter[object](), defaultdict[object, float](float)

    def add(self, row: TableRow, is_box: bool) -> None:
        weight, groups = self._read(row)
        for group in groups if is_box else ():
            self._boxes[group] += 1
            self._weights[group] += weight
        if not is_box:
            self._boxes["run"] = self._weights["run"] = 0

    def shows(self, row: TableRow) -> bool:
        weight, groups = self._read(row)
        totals = (self._weights[group] for group in groups if self._boxes[group] > 1)
        return weight > 0 and any(abs(total - weight) < 0.01 for total in totals)

    @staticmethod
    def _read(row: TableRow) -> tuple[float, tuple[object, ...]]:
        get = row.values.get
        kind = get("iso"), get("type"), get("size")
        weights = number_readings(get("weight") or get("vgm", ""))[0]
        return max(weights, default=0), ("run", "all", kind, (kind, get("port")))


def _drop_stand_ins(rows: Sequence[TableRow]) -> list[bool]:
    """Take out blank ids and those like `TBN`, and say which rows had one of the latter."""
    ids = Counter(row.values.get("id", "") for row in rows)
    # A single 0 is the first id of a list that counts from there.
    zeros = {name for name, count in ids.items() if count > 1 and re.fullmatch(r"0+(?:\.0)?", name)}
    stand_ins = {*zeros, *filter(_NO_NUMBER_YET.fullmatch, ids)}
    awaited = [row.values.get("id") in stand_ins for row in rows]
    for row, is_awaited in zip(rows, awaited, strict=True):
        if is_awaited or is_blank(row.values.get("id", "")):
            row.values.pop("id", None)
    return awaited


def _is_whole(row: TableRow, kinds: Sequence[str]) -> bool:
    def has(name: str) -> bool:
        return name in row.values and suits(name, row.values[name])

    return any(all(map(has, _WITH.get(name, (name,)))) for name in kinds)


def _is_total(row: TableRow, whole: bool) -> bool:
    filled = row.row.filled
    labels = [row.values[name][:200] for name in ("id", "booking") if name in row.values]
    if "id" not in row.values and any(CONTAINER_NUMBER.fullmatch(cell[:-1]) for cell in filled):
        return False
    # In a whole row with a name, `TOTAL` elsewhere may be the shipper.
    return any(map(TOTAL.search, labels if whole and labels else filled)) or all(map(is_blank, filled))


def _has_box_number(row: TableRow, whole: bool, kinds: Sequence[str]) -> bool:
    """Whether it has a serial number as its id, a container number elsewhere, or a booking and a type."""
    values, filled = row.values, row.row.filled
    if "id" in values:
        return bool(_SERIAL.search(values["id"][:200]) and not _PROSE.search(values["id"][:200]))
    slipped = len(filled) > 1 and any(CONTAINER_NUMBER.match(cell) and len(cell) < 15 for cell in filled)
    typed = whole or not all(_FIGURES.fullmatch(values[name]) for name in kinds if name in values)
    return slipped or ("booking" in values and typed)


def _named_is_box(row: TableRow, whole: bool, by_numbers: bool, apart: bool) -> bool:
    name, filled = row.values["id"][:200], row.row.filled
    if name.startswith("# ") or (len(filled) == 1 and _PROSE.search(name)):
        return False
    if not by_numbers or whole:
        return not (by_numbers and apart) or "port" in row.values
    # A subtotal with no label has a count where the ids are, and a title stands alone.
    is_label = len(filled) == 1 or _PROSE.search(name) or suits("iso", name)
    return not (apart or is_label or all(map(_FIGURES.fullmatch, filled)))


def _unnamed_is_box(
    row: TableRow, whole: bool, kinds: Sequence[str], fields: Collection[str], apart: bool
) -> bool:
    values = row.values
    if whole:  # a summary by type lacks the port or the booking that the boxes have
        lacks = any(name in fields and name not in values for name in ("port", "booking"))
        if apart:
            return "port" in values and not lacks
        return not (lacks and "count" in values and "id" in fields)
    has_unknown_type = any(re.match(r"[0-9]{2}\W?[A-Za-z]{2}", values.get(name, "")) for name in kinds)
    of_one_box = has_unknown_type or not all(is_nothing(values.get(name, "")) for name in _OF_ONE_BOX)
    return of_one_box and not apart and not _PROSE.search(row.row.filled[0])


def _is_booking(row: TableRow, kinds: Sequence[str]) -> bool:
    """Whether a row with no id says enough to be boxes that have no numbers yet."""
    slipped = any(CONTAINER_NUMBER.match(cell) for cell in row.row.cells if cell != row.values.get("booking"))
    return not slipped and not row.values.keys().isdisjoint(kinds) and not _TELLING.isdisjoint(row.values)
