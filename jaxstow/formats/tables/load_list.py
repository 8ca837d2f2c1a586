"""Load lists as people keep them, and plans of our own read as cargo."""

import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

from jaxstow.formats.common.placing import BALLAST
from jaxstow.formats.common.stow_words import stow_named
from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.formats.tables.box_table import JSON_HEADER, BoxTable
from jaxstow.formats.tables.boxes import box_in, own_box_in, remarked, with_units, without_count
from jaxstow.formats.tables.cells import CONTAINER_NUMBER, is_blank, plain_number
from jaxstow.formats.tables.plan_table import is_own, json_cell, whole_plan
from jaxstow.formats.tables.sheets import MAX_BOXES
from jaxstow.formats.tables.synonyms import FIELDS, PLAN_FIELDS
from jaxstow.formats.tables.table import Table, TableRow
from jaxstow.formats.tables.unread import check_unread
from jaxstow.formats.tables.weights import gross_weights
from jaxstow.formats.tables.workbook import workbook_format
from jaxstow.model.cargo.box import LEAST_TARE_KG, Box, Cargo, id_key
from jaxstow.model.cargo.stricter import stricter
from jaxstow.model.cargo.type_codes import rating_note
from jaxstow.model.instance import NOT_FOLLOWED

_KINDS = ("size", "type", "iso")
_NO_KIND = "the size or type (name it with --column size=HEADING; a bare plan goes after --plan)"
_OWN_FIELDS = (*PLAN_FIELDS, "details", "on_board")  # read from our own plans alone
_MAX_ROWS_A_BOX = 999
_OUTSIDE = attrgetter("length", "height_mm", "port", "position")  # which the rows of one box share
_ONLY_ISO = re.compile(r"(?:22|25|42|44|L5)[GRUPTBVH][A-Z0-9]|45[GRUP][0-9]")
_QUANTITY = re.compile(r"qty\W*|quantity|数量|수량", re.IGNORECASE)  # may be of packages


def read_load_list(
    data: bytes,
    path: FilePath,
    columns: Mapping[str, str] | None = None,
    lengths: Mapping[str, int] | None = None,
) -> tuple[str, Cargo]:
    """The name of the file's format, and its boxes. `columns` is what `--column` says.

    With `lengths`, by `id_key`, the file is a plan of known boxes, whose rows need no size or type.
    """
    kinds = _KINDS if lengths is None else (*_KINDS, "i", "position", "bay")
    rules = BoxTable("load list", (("id", "count", "booking"), kinds), _NO_KIND, FIELDS)
    table = rules.read(data, path, columns)
    name = workbook_format(data) or ("JSON" if table.header.place == JSON_HEADER else "CSV")
    for _, values in table.entries:
        if lengths is not None and values.keys().isdisjoint(_KINDS):
            values["size"] = str(lengths.get(id_key(values.get("id", "")), 20))
    return (f"{name} plan", _own_cargo(table)) if is_own(table) else (name, _listed_cargo(table))


def _listed_cargo(table: Table) -> Cargo:
    counts = _counts(table)
    weights, units = gross_weights(table, counts)
    stated = "reefer" in table.columns or "temperature" in table.columns
    types = {values.get(name, "").upper() for _, values in table.entries for name in ("type", "size")}
    iso_column = any(map(_ONLY_ISO.fullmatch, types))
    typed = any("type" in values or "iso" in values for _, values in table.entries)
    rows, doubts = [], list[str]()
    for record, weight, count in zip(table.entries, weights, counts, strict=True):
        own: list[str] = []
        with table.blame(record):
            box = box_in(with_units(record.values, table.columns), weight, stated, iso_column, own)
        if typed and not box.type_code and not box.break_bulk and "height" not in record.values:
            own.append("boxes with a size but no type, taken as closed and of the usual height")
        if NOT_FOLLOWED in box.details:
            own.append("boxes with a stow instruction other than deck, hold or top, which is not followed")
        rows.append(box)
        doubts += list(dict.fromkeys(own)) * count
    boxes = _assemble(table, rows, counts, doubts)
    # A box may have several rows, and what one leaves unread another may give.
    whole = {id_key(box.id): box for box in boxes}
    questions = check_unread(table, [whole.get(id_key(box.id), box) for box in rows])
    notes = (*_column_notes(table, units), *questions, *table.notes, *_box_notes(boxes, doubts, stated))
    return Cargo(tuple(boxes), notes=notes)


def _own_cargo(table: Table) -> Cargo:
    boxes, old = [], "over_height" not in table.columns
    for record, weight in zip(table.entries, gross_weights(table, [1] * len(table.entries))[0], strict=True):
        with table.blame(record):
            values = with_units(record.values, table.columns)
            boxes.append(own_box_in(values, weight, json_cell("details", values.get("details", "")), old))
    ballast = whole_plan(table, "ballast")
    return Cargo(
        tuple(boxes),
        rotation=tuple(whole_plan(table, "rotation")) or None,
        lost_positions=tuple(whole_plan(table, "lost_positions")),
        notes=tuple(check_unread(table, boxes)),
        details=whole_plan(table, "voyage") | ({BALLAST: json.dumps(ballast)} if ballast else {}),
    )


def _counts(table: Table) -> list[int]:
    """How many boxes each record stands for, by its count column or a type such as `40HC*2`."""
    counts, total = [], 0
    columns = [] if "count" in table.choices.headings else table.columns.get("count", [])
    of_packages = any(_QUANTITY.fullmatch(column.heading) for column in columns)
    if of_packages and any("id" in values and values.get("count", "1") != "1" for _, values in table.entries):
        heading = quoted(columns[0].heading)
        table.notes.append(f"beside an id, {heading} counts no boxes, unless --column count= names it")
    for record in table.entries:
        values = record.values
        texts = [without_count(values[name])[1] for name in ("iso", "type", "size") if name in values]
        texts.append(None if "id" in values and of_packages else values.get("count"))
        text = plain_number(next((text for text in texts if text and not is_blank(text)), "1"))
        if not re.fullmatch("[0-9]{1,9}", text):
            raise table.error(f"the count must be a whole number, not {quoted(text)}", record)
        # Beside a container number, `40HC*3` is the whole booking.
        counts.append(min(int(text), 1) if CONTAINER_NUMBER.match(values.get("id", "")) else int(text))
        if (total := total + counts[-1]) > MAX_BOXES:
            raise table.error(f"the cargo has more than the limit of {MAX_BOXES:,} boxes", record)
    return counts


def _assemble(table: Table, rows: Sequence[Box], counts: Sequence[int], doubts: list[str]) -> list[Box]:
    """The list's boxes, from what was read for each record. What is assumed goes to `doubts`."""
    boxes, firsts, serials = dict[str, Box](), dict[str, TableRow](), Counter[str]()
    # A row with a count of 0 is more cargo in a box that another row counts.
    for record, box, count in sorted(zip(table.entries, rows, counts, strict=True), key=lambda r: not r[2]):
        if (key := id_key(box.id)) in boxes:
            boxes[key] = _joined(boxes[key], box, firsts[key], record, table, count)
            doubts.append("rows that add goods to the box of another row")
        elif box.id and count == 1:
            boxes[key], firsts[key] = box, record
        elif count == 0:
            doubts.append("rows with a count of 0, left out")
        else:
            for stem in [box.id or _stem(record)] * count:
                serials[stem] += 1
                if (key := id_key(name := f"{stem}-{serials[stem]}")) in boxes:
                    raise table.error(f"repeated id {quoted(name)}", record)
                boxes[key], firsts[key] = replace(box, id=name), record
                doubts.append("boxes with no number yet, named after their booking or TBN")
    for key, box in boxes.items():
        if 0 < (box.weight_kg or 0) < LEAST_TARE_KG and not box.break_bulk:
            advice = "give its gross weight, or say --column weight_t=HEADING if the column is in tonnes"
            raise table.error(f"it weighs {box.weight_kg} kg, less than any container; {advice}", firsts[key])
    return list(boxes.values())


def _stem(record: TableRow) -> str:
    """The booking, or else a name from the row's cells, which other lists will not have and sorting keeps."""
    if not is_blank(booking := record.values.get("booking", "")):
        return booking
    cells = sorted(pair for pair in record.values.items() if pair[0] != "priority")
    return f"TBN-{zlib.crc32(repr(cells).encode()) >> 8:06X}"


def _joined(box: Box, more: Box, first: TableRow, record: TableRow, table: Table, count: int) -> Box:
    """One box from two rows: lists of dangerous goods and manifests have a row for each consignment."""
    same, weight = _OUTSIDE(box) == _OUTSIDE(more), box.weight_kg or more.weight_kg
    goes_on = "id" in table.columns and record.row.is_from_above(table.columns["id"][0].number)
    new_goods = tuple(hazard for hazard in more.hazards if hazard not in box.hazards)
    if same and count == 0:
        weight = (box.weight_kg or 0) + (more.weight_kg or 0) or None
    elif not (same and more.weight_kg in (None, weight) and (goes_on or (new_goods and box.hazards))):
        spelled = f" as {quoted(box.id)}" * (box.id != more.id)
        raise table.error(f"repeated id {quoted(more.id)}, first on {first.row.place}{spelled}", record)
    if len(box.hazards) > _MAX_ROWS_A_BOX:
        raise table.error(f"more than the limit of {_MAX_ROWS_A_BOX} dangerous goods in one box", record)
    return replace(stricter(box, more), weight_kg=weight, hazards=box.hazards + new_goods)


def _column_notes(table: Table, units: Mapping[str, str]) -> Iterator[str]:
    idle = [*_OWN_FIELDS, *(field for field in ("net", "tare") if field not in units)]
    if not any(remarked(cells) or stow_named(cells.get("remark", ""), False) for _, cells in table.entries):
        idle.append("remark")
    names = {field: f"{field} ({units[field]})" if units.get(field) else field for field in table.columns}
    used = {number: names[field] for number, field in table.fields.items() if field not in idle}
    # Columns that bear their fields' own names leave nothing to explain.
    if units or any(used.get(n, "") != heading for n, heading in enumerate(table.header.headings)):
        yield from table.column_notes(used)
    if {"ship_port", "port"} <= table.columns.keys():
        first, second = (quoted(table.columns[field][0].heading) for field in ("ship_port", "port"))
        yield f"the port of discharge is read from {first}, and from {second} only where that is empty"


def _box_notes(boxes: list[Box], doubts: list[str], stated: bool) -> Iterator[str]:
    yield from (f"{doubt}: {count:,}" for doubt, count in Counter(doubts).items())
    if heavy := rating_note(boxes):
        yield heavy
    if not stated and (live := sum(box.reefer for box in boxes)):
        yield f"no column says which reefers are live, so all that are not empty count as live: {live:,}"
    if stated and (idle := sum(not box.reefer and (box.type_code or "")[2:3] == "R" for box in boxes)):
        yield f"reefer units that are not marked live, and get no plug: {idle:,}"
