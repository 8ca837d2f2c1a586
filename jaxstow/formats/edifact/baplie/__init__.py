"""Bay plans in BAPLIE: 1.5, 2.x and 3.1 in, 2.2 out."""

import json
import re
from dataclasses import replace

from jaxstow.formats.common.carried import BALLAST, HEADING
from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.formats.edifact.amendments import standing
from jaxstow.formats.edifact.baplie.cells import Part, assemble, position_in, read_cell
from jaxstow.formats.edifact.baplie.dump import OWN_NUMBER, check_kept, dump_plan
from jaxstow.formats.edifact.baplie.remarks import read_remark, remark_kind
from jaxstow.formats.edifact.findings import Findings, as_cargo, id_stem
from jaxstow.formats.edifact.heading import kept_heading, read_voyage
from jaxstow.formats.edifact.messages import Message, read_messages
from jaxstow.formats.edifact.syntax import Segment
from jaxstow.model.cargo.box import Cargo
from jaxstow.model.errors import blaming
from jaxstow.model.ship.positions import split_position

__all__ = ["OWN_NUMBER", "check_kept", "dump_plan", "parse_cargo"]

_OTHER_VERSIONS = {1: "1.5", 3: "3.1"}


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The boxes of a bay plan at their positions, with its lost cells and its voyage."""
    parts, lost = list[Part](), list[str]()
    findings, voyage = Findings(), dict[str, str]()
    ours, versions = True, set()
    messages = standing(read_messages(text, path, "BAPLIE", findings))
    remark = _plan_remark(messages)
    for message in messages:
        voyage = read_voyage(message.heading) | {HEADING: kept_heading(message, findings)} | voyage
        ours &= any(item.tag == "BGM" and OWN_NUMBER.fullmatch(item.at(1)) for item in message.heading)
        versions.add(message.version)
        for cell, _ in message.groups:
            if found := read_cell(cell, message.version, findings):
                parts += found
            elif position := position_in(cell[0]):
                lost.append(position)

    assembled, reached = assemble(parts, findings)
    boxes = [replace(box, on_arrival=True) if ours and not placed else box for box, placed in assembled]
    plan = dict(read_remark(remark))
    with blaming(path, remark[0].place if remark else None, "jaxstow's remark is damaged"):
        places = {split_position(place): place for place in (*lost, *reached, *plan.get("LOST", ()))}
    findings.add("boxes that this plan left ashore, which it does not hold", *plan.get("ASHORE", ()))
    unplaced = (id_stem(box) for box in boxes if not box.position)
    findings.add("boxes with no position, taken as still to load", *unplaced)
    for version in map(_OTHER_VERSIONS.get, sorted(versions & _OTHER_VERSIONS.keys())):
        findings.say(f"this is BAPLIE {version}; a bay plan written from it is translated to 2.2")
    taken = {split_position(box.position) for box in boxes if box.position}
    return as_cargo(
        boxes,
        findings,
        rotation=tuple(dict.fromkeys(plan["ROTATION"])) if "ROTATION" in plan else None,
        lost_positions=tuple(place for numbers, place in places.items() if numbers not in taken),
        details=voyage | ({BALLAST: json.dumps(ballast)} if (ballast := _ballast_in(remark)) else {}),
    )


def _ballast_in(remark: list[Segment]) -> dict[str, float]:
    ballast = {}
    for name, *amount in (values for key, values in read_remark(remark) if key == "BALLAST"):
        if not re.fullmatch(r"[0-9]+(\.[0-9]*)?(E[-+]?[0-9]{1,2})?", ",".join(amount), re.IGNORECASE):
            raise remark[0].error(f"the ballast in tank {quoted(name)} is not a number of tonnes")
        ballast[name] = float(amount[0])
    return ballast


def _plan_remark(messages: list[Message]) -> list[Segment]:
    groups = (part for one in messages for part in (one.heading, *(cell for cell, _ in one.groups)))
    return [item for segments in groups for item in segments if remark_kind(item) == "PLAN"]
