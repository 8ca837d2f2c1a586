"""A plan as BAPLIE 2.2. A box that came in EDIFACT leaves with the segments that it came with."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain

from jaxstow.formats.common.placing import LOST_POSITIONS, PIECE, SEGMENTS
from jaxstow.formats.edifact.baplie import Part, cell_start, position_in, read_cell
from jaxstow.formats.edifact.equipment import Equipment, with_reach
from jaxstow.formats.edifact.equipment_dump import dump_box, in_order, updated
from jaxstow.formats.edifact.findings import Findings, id_stem
from jaxstow.formats.edifact.heading import dump_heading
from jaxstow.formats.edifact.messages import read_kept
from jaxstow.formats.edifact.remarks import PLACED, RemarkItem, differences, dump_remark
from jaxstow.formats.edifact.syntax import (
    UNKNOWN,
    Segment,
    character_set,
    dump_segments,
    free_text,
    place,
    plain,
    segment,
)
from jaxstow.model.cargo.box import ASHORE, Box
from jaxstow.model.errors import InputError, quoted
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.ship.vessel import position_of, split_position

Cell = list[Segment]

_MAX_FTX = 9  # in a cell


def dump_plan(instance: Instance, plan: Plan) -> bytes:
    """The file for every box on the ship. Those ashore are only named, in a remark."""
    cells, changeable, ashore = list[Cell](), list[Cell](), list[str]()
    for box in instance.boxes:
        slot = instance.slot_of(box, plan)
        position = position_of(instance.vessel, box.length, slot)
        if position is None and slot != ASHORE:
            position = box.position  # a place that this vessel does not have
        if position is None:
            ashore.append(box.id)
            continue
        cells += (own := cells_of(box, position, load_port_of(box, instance)))
        if box.slot is None or SEGMENTS not in box.details:
            changeable.append(own[0])
    named = {_numbers(cell[0]) for cell in cells}
    lost = json.loads(instance.details.get(LOST_POSITIONS, "[]"))
    empty = [_empty_cell(position) for position in lost if split_position(position) not in named]
    cells += empty
    changeable += empty

    # The heading may have no FTX and boxes on board stay as they came, so other cells carry the remark.
    records = list(_plan_records(instance, plan, ashore))
    if not changeable and any(key != "ROTATION" for key, _ in records):
        changeable.append(_empty_cell(None))
        cells += changeable
    remark = dump_remark("PLAN", records)
    for cell in changeable:
        room = len(remark) if cell is changeable[-1] else _MAX_FTX - sum(item.tag == "FTX" for item in cell)
        _add_remark(cell, remark[: max(room, 0)])
        del remark[: max(room, 0)]
    return dump_message(instance, ("BAPLIE", "D", "95B", "UN", "SMDG22"), list(chain(*cells)))


def check_kept(instance: Instance) -> None:
    """Refuse segments that a plan table has carried along, if they were damaged there."""
    dump_heading(instance.details, "", "")
    for box in instance.boxes:
        for cell in _kept_cells(box):
            _part(cell, box)


def load_port_of(box: Box, instance: Instance) -> str:
    """For a box whose own data has none. One that came with the ship was not loaded at the port of call."""
    came = instance.call.port and (box.slot is not None or box.id in instance.call.restows)
    return "" if came else instance.details.get("departure_port", "")


def cells_of(box: Box, position: str, load_port: str) -> list[Cell]:
    """The groups of segments for a `box` at `position`: one, unless it shares a cell or takes several.

    A remark corrects whatever a reader of them would get wrong. `load_port` serves a box that has none.
    """
    cells = _kept_cells(box)
    if cells:
        _move(cells, position, load_port)
    else:
        cells = [[cell_start(position), *dump_box(box, load_port)]]
    alone = len(cells) == 1 and PIECE not in box.details
    for cell in cells:
        read = _read_back(cell, box)
        if alone and SEGMENTS in box.details and (fresh := updated(cell[1:], read, box)) != cell[1:]:
            cell[1:] = fresh
            read = _read_back(cell, box)
        # The reader gives a box with a missing or repeated id the same new one again.
        if box.slot is not None and re.fullmatch(rf"{re.escape(id_stem(read))}(/\d+)?", box.id):
            read = replace(read, id=box.id)
        records = differences(box, read)
        if not alone:  # no one cell's data is the box's
            records = [("ID", [box.id])] * (read.id != box.id and read.id == box.id.replace(" ", ""))
        _add_remark(cell, dump_remark("BOX", [PLACED] * (box.slot is None and cell is cells[0]) + records))
    return cells


def _move(cells: list[Cell], position: str, load_port: str) -> None:
    """Give a box's own cells the position, and the port of loading if they come from a load list."""
    own = _numbers(cells[0][0])
    for cell in cells:
        if own != split_position(position) and _numbers(cell[0]) == own:
            cell[0] = cell_start(position)
        if own is None and not Equipment(cell[1:]).value("LOC", "9"):
            cell[1:] = in_order([place("9", plain(load_port, 25) or UNKNOWN), *cell[1:]])


def _kept_cells(box: Box) -> list[Cell]:
    cells: list[Cell] = []
    for item in read_kept(box.details.get(SEGMENTS, ""), _source(box)):
        if item.is_a("LOC", "147"):
            cells.append([])
        if not cells or item.tag.startswith("UN"):
            raise item.error("this segment belongs to no cell")
        cells[-1].append(item)
    return cells


def _source(box: Box) -> str:
    return f"the kept segments of box {quoted(box.id)}"


def _numbers(start: Segment) -> tuple[int, int, int] | None:
    return split_position(position) if (position := position_in(start)) else None


def _part(cell: Cell, box: Box) -> Part:
    parts = read_cell(cell, 2, Findings())
    if not parts:
        raise InputError("they describe no box", _source(box))
    return parts[0]


def _read_back(cell: Cell, box: Box) -> Box:
    part = _part(cell, box)
    return with_reach(part.box, part.unit)


def _empty_cell(position: str | None) -> Cell:
    about = [free_text("AAA", "LOST SLOT")] * (position is not None)
    return [cell_start(position), *about, segment("MEA", "WT", "", ("KGM", "0")), segment("RFF", ("BM", "1"))]


def _add_remark(cell: Cell, remark: list[Segment]) -> None:
    """After the cell's own free text."""
    end = next((n for n, item in enumerate(cell) if n and item.tag not in ("GID", "GDS", "FTX")), len(cell))
    cell[end:end] = remark


def _plan_records(instance: Instance, plan: Plan, ashore: list[str]) -> Iterator[RemarkItem]:
    if instance.rotation:
        yield "ROTATION", list(instance.rotation)
    for tank, tonnes in plan.ballast.items():
        yield "BALLAST", [tank, repr(float(tonnes)).upper()]
    if ashore:
        yield "ASHORE", ashore


def dump_message(instance: Instance, kind: tuple[str, ...], cells: list[Segment]) -> bytes:
    """A whole interchange: the voyage of `instance`, then `cells`. `kind` is the message's type in UNH."""
    # With no time of day, and a reference made from the content, the same plan gives the same bytes.
    day = f"{datetime.now(UTC):%y%m%d}"
    envelope, heading = dump_heading(instance.details, instance.vessel.name, day)
    body = dump_segments([segment("DTM", ("137", f"{day}0000", "201")), *heading, *cells], "\n")
    content = dump_segments([envelope]) + body
    digest = hashlib.sha256(content.encode(errors="replace")).digest()
    reference = str(10**13 + int.from_bytes(digest) % (9 * 10**13))
    syntax, encoding = character_set(content)
    parties = (envelope.all_at(n) if envelope.at(n) else UNKNOWN for n in (1, 2))
    date = "20" * (syntax[1] == "4") + day  # that version has the century
    opening = [
        segment("UNB", syntax, *parties, (date, "0000"), reference, *envelope.elements[5:]),
        segment("UNH", "1", kind),
        segment("BGM", "", f"JAXSTOW-{reference}", "9"),
    ]
    closing = [segment("UNT", str(len(heading) + len(cells) + 4), "1"), segment("UNZ", "1", reference)]
    return (dump_segments(opening, "\n") + body + dump_segments(closing, "\n")).encode(encoding, "replace")
