"""Load lists in COPRAR, SMDG 1.2 and 2.x: a heading, then a group of segments from each EQD to the next."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from jaxstow.formats.common.placing import SEGMENTS
from jaxstow.formats.edifact import equipment, messages
from jaxstow.formats.edifact.amendments import standing
from jaxstow.formats.edifact.baplie import cell_start
from jaxstow.formats.edifact.equipment import NO_SETTING, STATUS, Equipment
from jaxstow.formats.edifact.equipment_dump import full_or_empty, to_cell
from jaxstow.formats.edifact.findings import Findings, as_cargo
from jaxstow.formats.edifact.heading import read_voyage
from jaxstow.formats.edifact.syntax import Segment, dump_segments, segment
from jaxstow.model.cargo.box import Box, Cargo, id_key
from jaxstow.model.errors import FilePath, quoted

_DISCHARGE_ORDERS = ("43", "118")  # in BGM
_CONTAINER_NUMBER = re.compile("[A-Z]{3}[UJZ][0-9]{7}")
# By the status in EQD, from the directory's list 8249.
_TO_LOAD = ("", "1", "2", "6", "9", "10", "11", "12", "13")
_ON_BOARD = {"4": "remains on board", "5": "shifter", "14": "reloader"}
_INBOUND = {"3": "import", "7": "shortlanded", "8": "overlanded"}


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The boxes to load in one file."""
    return parse_orders([(text, path)])[0]


def parse_orders(files: Sequence[tuple[str, FilePath]]) -> list[Cargo]:
    """The cargo of each text and path, where a message may amend one in an earlier file."""
    read = [messages.read_messages(text, path, "COPRAR", Findings()) for text, path in files]
    sent = [message for own in read for message in own]
    for message in sent:
        for order in Equipment(message.heading).all("BGM", *_DISCHARGE_ORDERS):
            raise order.error("this is an order to discharge, not a load list")
    left = set(standing(sent))
    return [_cargo((message for message in own if message in left), own[0].findings) for own in read]


def _cargo(orders: Iterable[messages.Message], findings: Findings) -> Cargo:
    boxes, voyage, numbers, aboard = list[Box](), dict[str, str](), set[str](), list[str]()
    for order in orders:
        heading = Equipment(order.heading)
        port = {"departure_port": name} if (name := heading.value("LOC", "9")) else {}
        voyage = read_voyage(order.heading) | port | voyage
        equipment.note_heading(order.heading, findings)
        for segments, _ in order.groups:
            first = segments[0]
            equipment.note_accessories(segments, findings)
            if equipment.is_accessory(first):
                continue
            box, count = _box(_unit(segments, heading, findings), findings), _count(segments)
            if _CONTAINER_NUMBER.fullmatch(number := id_key(box.id)):
                if number in numbers:
                    raise first.error(f"container {quoted(box.id)} is listed twice")
                numbers.add(number)
                findings.add("containers with a number and a count, read once", *[box.id] * (count > 1))
                count = 1
            if len(boxes) + count > messages.MAX_CELLS:
                raise first.error(f"more than the limit of {messages.MAX_CELLS:,} boxes")
            _note_status(first, findings)
            aboard += [number] * (first.at(4) in _ON_BOARD)
            boxes += [box] * count
    return as_cargo(boxes, findings, details=voyage, said_on_board=frozenset(aboard))


def _note_status(item: Segment, findings: Findings) -> None:
    status, case = item.at(4), item.at(1) or f"segment {item.number}"
    if status in _ON_BOARD:
        effect = "which stay where a bay plan has them unless they are restowed, and else are loaded"
        findings.add(f"boxes of status {status} ({_ON_BOARD[status]}), {effect}", case)
    elif status not in _TO_LOAD:
        meaning = _INBOUND.get(status, "not understood")
        findings.add_by_kind(f"boxes of status {{}} ({meaning}), loaded all the same", status, case)


def _unit(segments: Sequence[Segment], heading: Equipment, findings: Findings) -> Equipment:
    """With the ports and the operator of the heading, where the box has none of its own."""
    unit = Equipment(_about_the_box(segments, findings))
    shared = [
        *heading.all("LOC", "9")[: not unit.value("LOC", "9", "6")],
        *heading.all("LOC", "11")[: not unit.value("LOC", "11", "12")],
        *heading.all("NAD", "CF", "CA")[: not unit.value("NAD", "CF", "CA")],
    ]
    return Equipment([*unit.segments, *shared])


def _about_the_box(segments: Sequence[Segment], findings: Findings) -> Iterator[Segment]:
    other_leg = False  # the places and dates after a TDT are those of a feeder, a train or a truck
    for item in segments:
        other_leg = item.tag == "TDT" or (other_leg and item.tag in ("LOC", "DTM", "RFF"))
        if item.is_a("LOC", "147"):
            findings.add("boxes whose proposed position is not used", *[segments[0].at(1)] * bool(item.at(1)))
        elif item.tag != "EQN" and (item.tag == "TDT" or not other_leg):
            yield item


def _box(unit: Equipment, findings: Findings) -> Box:
    first = unit.segments[0]
    if not unit.is_cargo():
        raise first.error("this equipment has no number, no type and no weight")
    box = equipment.with_reach(equipment.read_box(unit, None, findings), unit)
    equipment.check_free_text(unit, box)
    case = box.id or f"segment {first.number}"
    if first.code(0) not in ("CN", "BB"):
        findings.add_by_kind("equipment of kind {}, planned as a container of its type", first.code(0), case)
    if unit.may_be_live():
        findings.add(NO_SETTING, case)
    kept = [
        segment("EQD", *(item.at(n) for n in range(5)), full_or_empty(box))
        if item.is_a("EQD", "CN") and item.at(5) not in STATUS
        else item
        for item in to_cell(unit, findings)
    ]
    return replace(box, details={**box.details, SEGMENTS: dump_segments([cell_start(None), *kept])})


def _count(segments: Sequence[Segment]) -> int:
    """How many like boxes a group with no container number stands for."""
    for item in segments:
        if item.tag == "EQA":  # an EQN after it counts what is attached
            break
        if item.tag == "EQN":
            if not re.fullmatch("0*[1-9][0-9]{0,8}", item.at(0)):
                raise item.error(f"the number of units {quoted(item.at(0))} is not a whole number from 1")
            return int(item.at(0))
    return 1
