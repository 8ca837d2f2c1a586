"""Bay plans in BAPLIE 1.5, 2.x and 3.1. Each cell, from a LOC+147 to the next, becomes one box.

Half-heights and flats in one cell become one box, as does break bulk with the flat under it. A piece that
takes several cells spreads its weight evenly over those that bear it, and the others are lost.
"""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain, pairwise
from typing import NamedTuple

from jaxstow.formats.common.placing import BALLAST, HEADING, PIECE, SEGMENTS
from jaxstow.formats.edifact import equipment
from jaxstow.formats.edifact.amendments import standing
from jaxstow.formats.edifact.equipment import Equipment, is_accessory, read_box
from jaxstow.formats.edifact.equipment_dump import to_bundle, to_cell
from jaxstow.formats.edifact.findings import Findings, as_cargo, id_stem
from jaxstow.formats.edifact.heading import kept_heading, read_voyage
from jaxstow.formats.edifact.messages import Message, read_messages
from jaxstow.formats.edifact.remarks import OWN_NUMBER, PLACED, corrected, read_remark, remark_kind
from jaxstow.formats.edifact.syntax import Segment, dump_segments, segment
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, Box, Cargo, stricter
from jaxstow.model.errors import FilePath, blaming, quoted
from jaxstow.model.ship.vessel import split_position

_OTHER_VERSIONS = {1: "1.5", 3: "3.1"}

MAX_UNITS = 99
Place = tuple[int, int, int]


def parse_cargo(text: str, path: FilePath) -> Cargo:
    """The boxes of a bay plan at their positions, with its lost cells and its voyage."""
    parts, lost, voyage, ours = list[Part](), list[str](), dict[str, str](), True
    messages = standing(read_messages(text, path, "BAPLIE", findings := Findings()))
    remark = _plan_remark(messages)
    for message in messages:
        voyage = read_voyage(message.heading) | {HEADING: kept_heading(message, findings)} | voyage
        ours &= any(item.tag == "BGM" and OWN_NUMBER.fullmatch(item.at(1)) for item in message.heading)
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
    for version in filter(None, (_OTHER_VERSIONS.get(message.version) for message in messages)):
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


class Part(NamedTuple):
    """A container or break bulk in one cell. Several parts may make one box."""

    box: Box
    unit: Equipment
    kept: list[Segment]  # its cell in BAPLIE 2.2, without our remarks
    placed: bool = False  # by the plan of ours that the file holds


def cell_start(position: str | None) -> Segment:
    """The LOC that opens a cell. With no position it is one of zeros."""
    return segment("LOC", "147", (position or "0000000", "", "5"))


def position_in(start: Segment) -> str | None:
    """Of a LOC+147. Blank or zero means none."""
    text = start.at(1)
    if not text.strip("0"):
        return None
    with blaming(start.path, start.place):
        split_position(text)
    return text


def read_cell(segments: Sequence[Segment], version: int, findings: Findings) -> list[Part]:
    """The parts in a group of this `version` of BAPLIE; none for a lost cell."""
    position = position_in(segments[0])
    start, *rest = (item for item in segments if not remark_kind(item))
    parts, units = [], _units(start, rest, version)
    pieces = [item for item in rest if item.tag == "EQD"]
    if not all(map(is_accessory, pieces)):  # by itself, a trailer or a generator is the cell's cargo
        equipment.note_accessories(rest, findings)
        units = [unit for unit in units if not all(map(is_accessory, unit.all("EQD")))]
    for unit in filter(Equipment.is_cargo, units):
        kept = [start, *rest] if version == 2 else [cell_start(position), *to_cell(unit, findings)]
        parts.append(Part(read_box(unit, position, findings), unit, kept))
    containers = [part for part in parts if not part.box.break_bulk]
    if len(containers) > 1 and not (position and fit_one_cell([part.box for part in containers])):
        kept = [cell_start(position), *to_bundle([part.kept[1:] for part in containers], findings)]
        unit = Equipment(kept[1:])
        bundle = Part(read_box(unit, position, findings), unit, kept)
        parts = [bundle, *(part for part in parts if part.box.break_bulk)]
    if parts and (remark := [item for item in segments if remark_kind(item) == "BOX"]):
        box, placed = corrected(parts[0].box, remark), PLACED in read_remark(remark)
        parts[0] = parts[0]._replace(box=box, placed=placed)
    return parts


def fit_one_cell(boxes: Sequence[Box]) -> bool:
    """Whether these are half-heights, or flats that are not full, which share a cell by design."""
    flats = all(
        box.open and (box.type_code or "")[2:3] in ("P", "6") and box.details.get("empty") != "no"
        for box in boxes
    )
    low = sum(box.height_mm - box.overhang.top for box in boxes) <= HIGH_CUBE_HEIGHT_MM
    return len({box.length for box in boxes}) == 1 and (flats or low)


def _units(start: Segment, segments: Sequence[Segment], version: int) -> list[Equipment]:
    """From version 3 each EQD opens a unit. Before, a cell has one, with most of its data ahead of EQD."""
    openings = [n for n, item in enumerate(segments) if item.tag == "EQD"]
    if len(openings) > MAX_UNITS:
        raise start.error(f"more than the limit of {MAX_UNITS} pieces of equipment in one cell")
    if version == 3:
        cuts = [0, *openings[1:], len(segments)]
        return [Equipment(segments[first:last]) for first, last in pairwise(cuts)]
    for opening in openings[1:]:
        unit = Equipment(segments[:opening])
        if len(unit.all("LOC", "11")) > 1 or len(unit.all("LOC", "9", "6")) > 1 or _reweighed(unit):
            raise segments[opening].error("a second box in one cell's group; its LOC+147 is missing")
    return [Equipment(segments)]


def _reweighed(unit: Equipment) -> bool:
    numbers = [item.number for item in unit.all("MEA")]
    return bool(numbers) and numbers[0] < unit.all("EQD")[0].number < numbers[-1]


def assemble(parts: Sequence[Part], findings: Findings) -> tuple[list[tuple[Box, bool]], list[str]]:
    """Each box with whether a plan of ours placed it, and the positions that break bulk reaches into."""
    parts = list(parts)
    followers, lost = _spread_pieces(parts, findings)
    groups: list[list[int]] = []
    last_at: dict[Place, list[int]] = {}
    for n, part in enumerate(parts):
        if part.box.position is None:
            groups.append([n])
        elif n not in lost:
            group = last_at.get(_place(part), [])
            if group and not part.placed and _share([parts[other].box for other in (*group, n)]):
                group.append(n)
            else:
                groups.append([n])
                last_at[_place(part)] = groups[-1]
    boxes = []
    for group in groups:
        members = [parts[n] for n in group]
        box = _joined([part.box for part in members], findings)
        for part in members:
            equipment.check_free_text(part.unit, box)
        kept = (item for n in chain(group, *(followers[n] for n in group)) for item in parts[n].kept)
        box = replace(box, details={**box.details, SEGMENTS: dump_segments(kept)})
        boxes.append((box, members[0].placed))
    return boxes, [parts[n].box.position or "" for n in sorted(lost)]


def _place(part: Part) -> Place:
    return split_position(part.box.position or "")


def _share(boxes: Sequence[Box]) -> bool:
    containers = [box for box in boxes if box.type_code or not box.break_bulk]
    return len(boxes) <= MAX_UNITS and (len(containers) < 2 or fit_one_cell(containers))


def _spread_pieces(parts: list[Part], findings: Findings) -> tuple[defaultdict[int, list[int]], set[int]]:
    """Share out the weight of break bulk in `parts`. Gives the lost parts, also by the one they go with."""
    pieces: defaultdict[object, list[int]] = defaultdict(list)
    for n, part in enumerate(parts):
        if part.unit.piece:
            leading = next((item.at(0, 1) for item in part.unit.all("RFF", "ET")), "")
            name = part.unit.piece.at(1) if part.unit.containers else part.box.id
            # A short name, such as 1 or BB, is a filler that different pieces share.
            pieces[(leading, name) if (leading or len(name) > 3) and part.box.position else n].append(n)
    flats = {_place(part) for part in parts if pieces and part.box.position and part.unit.containers}
    followers, lost = defaultdict[int, list[int]](list), set[int]()
    for cells in pieces.values():
        first = parts[cells[0]]
        findings.add("pieces of break bulk, on which nothing may stand", first.box.position or first.box.id)
        if len(cells) == 1:
            parts[cells[0]] = first._replace(box=equipment.with_reach(first.box, first.unit))
            continue
        bearing = _bearing({n: _place(parts[n]) for n in cells}, flats)
        # The leading cell has the weight, or each has a share; but some senders copy the leading cell whole.
        stated = [(parts[n].box.weight_kg or 0, parts[n].unit.size_mm()) for n in cells]
        copies = len(set(stated)) == 1 and any(stated[0][1])
        share, rest = divmod(stated[0][0] if copies else sum(kg for kg, _ in stated), len(bearing))
        hazards = tuple(dict.fromkeys(hazard for n in cells for hazard in parts[n].box.hazards))
        for n in bearing:
            box, kg = parts[n].box, share + rest * (n == bearing[0])
            port, details = box.port or first.box.port, {**box.details, PIECE: first.box.position or ""}
            box = replace(box, weight_kg=kg, port=port, hazards=hazards, details=details)
            parts[n] = parts[n]._replace(box=box)
        followers[bearing[0]] = sorted(set(cells) - set(bearing))
        lost.update(followers[bearing[0]])
    return followers, lost


def _bearing(places: dict[int, Place], flats: set[Place]) -> list[int]:
    """Of a piece's cells, those with a flat in or under them; where there are none, its lowest."""
    own = set(places.values())
    on_flats = [
        n
        for n, (bay, row, tier) in places.items()
        if (bay, row, tier) in flats or ((under := (bay, row, tier - 2)) in flats and under not in own)
    ]
    lowest = min(tier for _, _, tier in own)
    return on_flats or [n for n, (_, _, tier) in places.items() if tier == lowest]


def _joined(boxes: Sequence[Box], findings: Findings) -> Box:
    if len(boxes) == 1:
        return boxes[0]
    containers = [box for box in boxes if box.type_code or not box.break_bulk]
    first, *others = containers or boxes
    stacked = sum(box.height_mm for box in containers)
    if stacked - sum(box.overhang.top for box in containers) > HIGH_CUBE_HEIGHT_MM:  # flats that are folded
        stacked = max(box.height_mm for box in containers)
    details = dict(first.details)
    if others:
        finding = "cells with several units, each counted as one box of their joint weight"
        findings.add(finding, first.position or "")
        details["bundle"] = ",".join(filter(None, (details.get("bundle"), *(box.id for box in others))))
    weights = [box.weight_kg for box in boxes if box.weight_kg is not None]
    return replace(
        reduce(stricter, boxes, first),
        length=first.length,
        weight_kg=sum(weights) if weights else None,
        height_mm=max(stacked, *(box.height_mm for box in boxes)),
        port=next(filter(None, (box.port for box in (first, *boxes))), None),
        hazards=tuple(hazard for box in boxes for hazard in box.hazards),
        details=details,
    )
