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
from jaxstow.formats.common.vessel_checks import MAX_BOX_TONNES, MAX_PIECE_TONNES
from jaxstow.formats.tables.box_table import JSON_HEADER, BoxTable
from jaxstow.formats.tables.boxes import (
    box_in,
    is_break_bulk,
    own_box_in,
    remarked,
    with_units,
    without_count,
)
from jaxstow.formats.tables.cells import (
    CONTAINER_NUMBER,
    NOT_YET,
    is_blank,
    number_readings,
    plain_number,
    weight_unit_in,
)
from jaxstow.formats.tables.headings import KILOGRAM, TONNE, Measure
from jaxstow.formats.tables.plan_table import is_own, json_cell, whole_plan
from jaxstow.formats.tables.sheets import MAX_BOXES, workbook_format
from jaxstow.formats.tables.synonyms import FIELDS, PLAN_FIELDS
from jaxstow.formats.tables.table import Table, TableRow
from jaxstow.formats.tables.unread import check_unread
from jaxstow.model.cargo.box import LEAST_TARE_KG, Box, Cargo, id_key, stricter
from jaxstow.model.cargo.type_codes import rating_note
from jaxstow.model.errors import FilePath, quoted
from jaxstow.model.instance import NOT_FOLLOWED

_KINDS = ("size", "type", "iso")
_NO_KIND = "the size or type (name it with --column size=HEADING; a bare plan goes after --plan)"
_OWN_FIELDS = (*PLAN_FIELDS, "details", "on_board")  # read from our own plans alone
_MAX_ROWS_A_BOX = 999
_OUTSIDE = attrgetter("length", "height_mm", "port", "position")  # which the rows of one box share
_ONLY_ISO = re.compile(r"(?:22|25|42|44|L5)[GRUPTBVH][A-Z0-9]|45[GRUP][0-9]")
_QUANTITY = re.compile(r"qty\W*|quantity|数量|수량", re.IGNORECASE)  # may be of packages

_LIGHTEST_KG = 200  # under this no container weighs, and over this none does in tonnes
_USUAL_KG = 1000
_DECIMALS = re.compile(r"[0-9]{4,}([.,])[0-9]{3}")
_SAYS_TOTAL = re.compile("total|ttl|sum", re.IGNORECASE)  # of all the boxes of its row
_SAYS_GROSS = re.compile(r"gross|brut|total|ttl|\bg", re.IGNORECASE)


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


def gross_weights(table: Table, counts: Sequence[int]) -> tuple[list[int | None], dict[str, str]]:
    """The kg of one box of each record, and the unit of each column that was read.

    The verified gross mass counts first, then the gross weight, then the net weight with the tare.
    `counts` are the records' numbers of boxes.
    """
    weights: list[int | None] = [None] * len(table.entries)
    units = {}
    for field in ("vgm", "weight"):
        if field in table.columns:
            column, units[field] = _read_column(table, field, counts)
            weights = [first or second for first, second in zip(weights, column, strict=True)]
    headings = {field: quoted(columns[0].heading) for field, columns in table.columns.items()}
    gross, net, tare = map(headings.get, ("weight", "net", "tare"))
    if tare and net and not all(weights):
        tares, units["tare"] = _read_column(table, "tare", counts)
        like_tare = None if " " in units["tare"] else weight_unit_in(units["tare"])
        nets, units["net"] = _read_column(table, "net", counts, like_tare)
        sums = [empty and empty + (load or 0) for empty, load in zip(tares, nets, strict=True)]
        weights = [first or second or first for first, second in zip(weights, sums, strict=True)]
    elif net and not any(weights):
        note = f"{net} lacks the tare, so the boxes have no weights"
        table.notes.append(f"{note}; if it is gross, say --column weight=HEADING")
    elif gross and tare and not net and not _SAYS_GROSS.search(gross):
        table.notes.append(f"{gross} is taken to include {tare}; if it does not, say --column net=HEADING")
    return weights, units


def _read_column(
    table: Table, field: str, counts: Sequence[int], usual: Measure | None = None
) -> tuple[list[int | None], str]:
    """Each record's kg in one column, and the column's unit. `usual` is the unit where none is named."""
    column = table.columns[field][0]
    of_row = _SAYS_TOTAL.search(column.heading) is not None
    # Beside `20000.000`, the point of `150.000` does not group thousands.
    points = {match[1] for _, values in table.entries if (match := _DECIMALS.match(values.get(field, "")))}
    cells = []
    for record, count in zip(table.entries, counts, strict=True):
        with table.blame(record):
            readings, unit = _cell(record, field, column.meaning.unit if column.meaning.stated else None)
        if len(readings) > 1 and not points.isdisjoint(record.values[field]):
            readings = readings[:1]
        cells.append(([number / count for number in readings] if of_row and count else readings, unit))
    rows = zip(table.entries, cells, counts, strict=True)
    bare = [(record, found) for record, (found, unit), count in rows if count and not unit]
    implied = usual or _implied_unit(table, field, [(record, found) for record, found in bare if any(found)])
    weights = []
    for record, (readings, unit) in zip(table.entries, cells, strict=True):
        with table.blame(record):
            weights.append(_kg(readings, unit or implied, record, field) if readings else None)
    units = sorted({(unit or implied).name for readings, unit in cells if readings})
    return weights, " and ".join(units)


def _cell(record: TableRow, field: str, column_unit: Measure | None) -> tuple[list[float], Measure | None]:
    """The numbers that a cell may mean, and its unit if anything names it."""
    text = record.values.get(field, "")
    readings, spelling = number_readings(text)
    # A VGM that is not in yet may be any word.
    if is_blank(text) or text.lower() in NOT_YET or (field == "vgm" and not re.search(r"\d(?<!SM\d)", text)):
        return [], None
    if not readings:
        raise ValueError(f"weight {quoted(text)} is not a number of 0 or more")
    spelling = spelling or ("" if column_unit else record.values.get("weight_unit", ""))
    if not (unit := weight_unit_in(spelling) if spelling else column_unit) and spelling:
        raise ValueError(f"unknown unit of weight {quoted(spelling)}; known: kg, t, lb")
    return readings, unit


def _implied_unit(table: Table, field: str, cells: list[tuple[TableRow, list[float]]]) -> Measure:
    """With no unit named, the size of the numbers tells kg from tonnes, or else the user must."""
    small = next((record for record, readings in cells if max(readings) < _LIGHTEST_KG), None)
    large = next((record for record, readings in cells if min(readings) >= _LIGHTEST_KG), None)
    if large is None:
        return TONNE if small else KILOGRAM
    if small is None and max(max(readings) for _, readings in cells) >= _USUAL_KG:
        return KILOGRAM
    seen = " and ".join(quoted(record.values[field]) for record in (small, large) if record)
    heading = quoted(table.columns[field][0].heading)
    cause = f"cannot tell kg from tonnes in column {heading}, which holds {seen}"
    advice = f"put the unit in its heading, or say --column {field}_kg=HEADING or {field}_t=HEADING"
    raise table.error(f"{cause}; {advice}", small or large)


def _kg(readings: list[float], unit: Measure, record: TableRow, field: str) -> int:
    # Two readings are a thousandfold apart, so the larger one that fits is the only likely one.
    for tonnes in (MAX_BOX_TONNES, MAX_PIECE_TONNES):
        if fitting := [number for number in readings if number * unit.factor <= tonnes]:
            return round(max(fitting) * (1000 * unit.factor))
        if not is_break_bulk(record.values):
            break
    shown = quoted(record.values[field])
    raise ValueError(f"weight {shown}, read in {unit.name}, is over the limit of {tonnes} t")
