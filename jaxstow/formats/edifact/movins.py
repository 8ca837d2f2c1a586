"""Stowage instructions in MOVINS, SMDG 2.x: sections that each open with HAN, of cells as in BAPLIE."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from jaxstow.formats.edifact import equipment, messages
from jaxstow.formats.edifact.amendments import standing
from jaxstow.formats.edifact.baplie import Part, assemble, position_in, read_cell
from jaxstow.formats.edifact.baplie_dump import cells_of, dump_message, load_port_of
from jaxstow.formats.edifact.equipment import NO_SETTING, Equipment, instructions, is_handling
from jaxstow.formats.edifact.equipment_dump import about_goods
from jaxstow.formats.edifact.findings import Findings, as_cargo
from jaxstow.formats.edifact.heading import read_voyage
from jaxstow.formats.edifact.syntax import UNKNOWN, Segment, degrees, free_text, segment
from jaxstow.model.call.moves import Move
from jaxstow.model.cargo.box import NOWHERE, Box, Cargo
from jaxstow.model.errors import FilePath, InputError, quoted
from jaxstow.model.instance import Instance


class Loading(NamedTuple):
    """The load section. Its boxes have their positions, and no id where the message gives no number."""

    boxes: list[Box]
    restowed: set[str]  # the ids that a restow or shift section names too
    may_be_live: list[str]  # the positions of reefers that are not empty and have no setting
    void: tuple[str, ...]  # the positions to keep empty
    voyage: dict[str, str]


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The new boxes, to be pinned: their pin is NOWHERE until their position is found on a vessel."""
    findings = Findings()
    boxes, restowed, may_be_live, void, voyage = read_loading(text, path, findings)
    findings.add("restows, which only --pin places", *(box.id for box in boxes if box.id in restowed))
    findings.add(NO_SETTING, *may_be_live)
    new = [replace(box, pin=NOWHERE if box.position else None) for box in boxes if box.id not in restowed]
    return as_cargo(new, findings, details=voyage, void_positions=void)


def read_loading(text: str, path: FilePath, findings: Findings) -> Loading:
    """Remarks on the file go to `findings`."""
    parts, lifted, void, voyage = list[Part](), list[Box](), list[str](), dict[str, str]()
    for message in standing(messages.read_messages(text, path, "MOVINS", findings)):
        voyage = read_voyage(message.heading) | voyage
        equipment.note_heading(message.heading, findings)
        for cell, section in message.groups:
            if not section:
                raise cell[0].error("this cell is in no section: a HAN such as HAN+LOA must come before it")
            if section == "VOI":
                void += filter(None, [position_in(cell[0])])
            elif section in ("RES", "SHI"):
                lifted += (part.box for part in read_cell(cell, 2, Findings()))
            elif section != "LOA":
                unused = f"cells under HAN {{}} ({messages.SECTIONS.get(section, 'not understood')})"
                findings.add_by_kind(f"{unused}, which are not used", section, cell[0].at(1))
            elif found := read_cell(cell, 2, findings):
                parts += found
            else:
                findings.add("cells to load that describe no box, and are not used", cell[0].at(1))
    boxes = [box for box, _ in assemble(parts, findings)[0]]
    restowed = {box.id for box in lifted} & {box.id for box in boxes if box.id}
    unplaced = (box.id or box.position or "" for box in lifted if box.id not in restowed)
    findings.add("restows and shifts that the load section does not name, which are not used", *unplaced)
    findings.add("void cells, which are kept empty", *void)
    may_be_live = [part.box.position or part.box.id for part in parts if part.unit.may_be_live()]
    return Loading(boxes, restowed, may_be_live, tuple(void), voyage)


def dump_moves(instance: Instance, moves: Sequence[Move]) -> bytes:
    """A restow stands in a RES section at its old position, and in the load section at its new one.

    Sections of discharge and of restows alternate as often as boxes of one lie under the other.
    """
    body: list[Segment] = []
    ordered = sorted(moves, key=lambda move: (not move.off, move.wave))
    for section, own in groupby(ordered, _section):
        body.append(segment("HAN", section))
        for move in own:
            if move.position is None:
                cause = f"box {quoted(move.box.id)} is at no position of this vessel"
                raise InputError(f"{cause}, and a MOVINS would lose it; write the moves as CSV or XLSX")
            for cell in cells_of(move.box, move.position, load_port_of(move.box, instance)):
                body += _in_order(cell, move.box)
    return dump_message(instance, ("MOVINS", "D", "95B", "UN", "SMDG21"), body)


def _section(move: Move) -> str:
    return "LOA" if not move.off else "RES" if move.kind == "restow" else "DIS"


def _in_order(cell: list[Segment], box: Box) -> Iterator[Segment]:
    """A cell of BAPLIE in the order of MOVINS D.95B, with the segments that it needs to open groups."""
    unit = Equipment(cell[1:])
    references = unit.all("RFF") or [segment("RFF", ("BM", "1"))]
    handling = [*unit.all("HAN"), *(item for goods in unit.goods for item in goods if is_handling(item))]
    yield from (cell[0], *references, *unit.all("FTX"))
    yield from (free_text("HAN", text) for item in handling for text in instructions(item))
    yield from (*unit.all("MEA"), *unit.all("DIM"), *unit.all("LOC"))
    yield from unit.all("NAD") or [segment("NAD", "CA", (UNKNOWN, "172", "ZZZ"))]
    if settings := unit.all("TMP") or [segment("TMP", "2")] * (box.reefer and bool(unit.all("RNG"))):
        yield from (_in_three_digits(settings[0]), *unit.all("RNG")[:1])
    yield from (*unit.all("EQD"), *unit.all("EQA"))
    if unit.all("GID") or unit.all("GDS"):
        yield from (*(unit.all("GID")[:1] or [segment("GID", "1")]), *unit.all("GDS")[:1])
    yield from references[: bool(unit.goods)]
    for first, *rest in unit.goods:
        about = [item for item in rest if not is_handling(item)]
        yield first
        yield from about if [item.tag for item in about] == ["FTX"] else about_goods(about, Findings())


def _in_three_digits(setting: Segment) -> Segment:
    if not setting.at(1):
        return setting
    value, scale = equipment.temperature(setting) or (999, "C")
    return segment("TMP", setting.at(0), (degrees(value), "FAH" if scale == "F" else "CEL"))
