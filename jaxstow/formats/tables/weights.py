"""Weights in any usual unit and spelling. Only a reading that a container could weigh is taken."""

import re
from collections.abc import Sequence

from jaxstow.formats.common.text import quoted
from jaxstow.formats.common.vessel_checks import MAX_BOX_TONNES, MAX_PIECE_TONNES
from jaxstow.formats.tables.boxes import is_break_bulk
from jaxstow.formats.tables.cells import NOT_YET, is_blank, number_readings, weight_unit_in
from jaxstow.formats.tables.headings import KILOGRAM, TONNE, Measure
from jaxstow.formats.tables.table import Table, TableRow

_LIGHTEST_KG = 200  # under this no container weighs, and over this none does in tonnes
_USUAL_KG = 1000
_DECIMALS = re.compile(r"[0-9]{4,}([.,])[0-9]{3}")
_SAYS_TOTAL = re.compile("total|ttl|sum", re.IGNORECASE)  # of all the boxes of its row
_SAYS_GROSS = re.compile(r"gross|brut|total|ttl|\bg", re.IGNORECASE)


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
