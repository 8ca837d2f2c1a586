"""A vessel and its cargo files to one instance."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from jaxstow.formats.common.carried import LOST_POSITIONS
from jaxstow.formats.common.placing import locate
from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.formats.lost_cells import still_lost, with_void, without_lost
from jaxstow.formats.tables.sheets.sheet import MAX_BOXES
from jaxstow.model.call.making import port_key
from jaxstow.model.cargo.box import Box, Cargo, id_key
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.positions import slot_at
from jaxstow.model.ship.vessel import Vessel

Files = Sequence[tuple[FilePath, Cargo]]


def merge(
    vessel: Vessel, files: Files, rules: RuleSet, rotation: Sequence[str] | None, port: str | None = None
) -> Instance:
    """The task with the boxes of all `files`, each with its slot where it has a position.

    `rotation` beats the files' own. Cells that were lost to cargo for `port` are free again.
    """
    files = _without_copies(files)
    check_ids(files)
    placed: list[Box] = []
    notes: list[str] = []
    for path, cargo in files:
        placed += (_placed(vessel, box, path) for box in cargo.boxes)
        notes += notes_on(path, cargo.notes)
    boxes, ports = _settle_ports(placed, files, rotation)
    # Where files disagree on the voyage, the first one counts.
    details = {key: value for _, cargo in reversed(files) for key, value in cargo.details.items()}
    lost = list(dict.fromkeys(position for _, cargo in files for position in cargo.lost_positions))
    if lost := lost if port is None else still_lost(vessel, lost, boxes, port):
        details[LOST_POSITIONS] = json.dumps(lost)
        whole, vessel = vessel, without_lost(vessel, lost, boxes)
        notes.append(
            f"Lost cells, and the slots above them, take {whole.teu - vessel.teu:,} TEU from the vessel."
        )
        if not vessel.stacks:
            raise InputError("its lost cells leave nothing of the vessel", files[-1][0])
    void = (position for _, cargo in files for position in cargo.void_positions)
    return with_void(Instance(vessel, boxes, rules, ports, tuple(notes), details), void)


def notes_on(path: FilePath, notes: Iterable[str]) -> Iterator[str]:
    """A reader's notes as sentences that name the file."""
    return (f"{Path(path).name}: {note.rstrip('.')}." for note in notes)


def check_ids(files: Files) -> None:
    """Refuse an id that two boxes have, in any spelling, and more boxes than the limit."""
    first: dict[str, tuple[int, str]] = {}
    for number, (path, cargo) in enumerate(files):
        if len(first) + len(cargo.boxes) > MAX_BOXES:
            raise InputError(f"the cargo has more than the limit of {MAX_BOXES:,} boxes", path)
        for box in cargo.boxes:
            if (key := id_key(box.id)) in first:
                other, name = first[key]
                spelt = "" if name == box.id else f", also spelt {quoted(name)}"
                where = "" if other == number else f"; it is in {files[other][0]} too"
                raise InputError(f"repeated id {quoted(box.id)}{spelt}{where}; list each box once", path)
            first[key] = number, box.id


def _without_copies(files: Files) -> Files:
    """An order may list boxes that came with the ship, such as shifters. The bay plan's are what counts."""
    aboard = {id_key(box.id) for _, cargo in files for box in cargo.boxes if box.position or box.slot}
    return [
        (path, replace(cargo, boxes=tuple(box for box in cargo.boxes if id_key(box.id) not in copies)))
        if (copies := cargo.said_on_board & aboard)
        else (path, cargo)
        for path, cargo in files
    ]


def _placed(vessel: Vessel, box: Box, path: FilePath) -> Box:
    if box.position is None:
        return box
    try:
        if box.pin is not None:
            return replace(box, pin=slot_at(vessel, box.position, box.length), position=None)
        return replace(box, slot=locate(vessel, box.length, box.slot, box.position))
    except ValueError as error:
        raise InputError(str(error), path, f"box {quoted(box.id)}") from None


def _settle_ports(
    boxes: Sequence[Box], files: Files, asked: Sequence[str] | None
) -> tuple[tuple[Box, ...], tuple[str, ...] | None]:
    """The boxes with one spelling a port, and the rotation: the one asked for, else the files' own."""
    spellings = {port_key(box.port): box.port for box in reversed(boxes) if box.port is not None}
    if asked is None:
        rotation = _rotation_in(files, spellings)
    else:
        rotation = [
            port.strip() for port in (asked.split(",") if isinstance(asked, str) else map(str, asked))
        ]
        _check_rotation(rotation, "--rotation")
        if missing := sorted(spellings[key] for key in spellings.keys() - set(map(port_key, rotation))):
            names = ", ".join(map(quoted, missing[:12])) + ", ..." * (len(missing) > 12)
            raise InputError(f"it must name every port of discharge, but lacks {names}", "--rotation")
    settled = tuple(
        box
        if box.port is None or box.port == (port := spellings[port_key(box.port)])
        else replace(box, port=port)
        for box in boxes
    )
    return settled, tuple(spellings.get(port_key(port), port) for port in rotation) if rotation else None


def _check_rotation(rotation: Sequence[str], source: FilePath) -> None:
    seen = set()
    for port in rotation:
        if not port:
            raise InputError("the rotation has an empty name", source)
        if port_key(port) in seen:
            raise InputError(
                f"the rotation names {quoted(port)} twice; keep the call that discharges", source
            )
        seen.add(port_key(port))


def _rotation_in(files: Files, ports: Iterable[str]) -> Sequence[str] | None:
    """The longest rotation that names every port, if the others keep its order."""
    given = [(path, cargo.rotation) for path, cargo in files if cargo.rotation]
    for path, rotation in given:
        _check_rotation(rotation, path)
    complete = [(path, rotation) for path, rotation in given if set(ports) <= set(map(port_key, rotation))]
    if not complete:
        return None
    source, longest = max(complete, key=lambda pair: len(pair[1]))
    order = {port_key(port): place for place, port in enumerate(longest)}
    for path, rotation in given:
        places = [order[key] for key in map(port_key, rotation) if key in order]
        if places != sorted(places):
            raise InputError(f"its order of ports is not that of {source}; give one with --rotation", path)
    return longest
