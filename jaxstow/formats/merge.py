"""A vessel and its cargo files to one instance."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from jaxstow.formats.common.placing import LOST_POSITIONS, locate
from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.formats.tables.sheets import MAX_BOXES
from jaxstow.model.call.forecast import port_key
from jaxstow.model.cargo.box import Box, Cargo, id_key
from jaxstow.model.errors import InputError, blaming
from jaxstow.model.instance import Instance
from jaxstow.model.lost_cells import still_lost, with_void, without_lost
from jaxstow.model.rotation import settle_ports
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
    files = [(path, _without_missed(cargo, port)) for path, cargo in _without_copies(files)]
    check_ids(files)
    placed: list[Box] = []
    notes: list[str] = []
    for path, cargo in files:
        placed += (_placed(vessel, box, path) for box in cargo.boxes)
        notes += notes_on(path, cargo.notes)
    boxes, ports = settle_ports(placed, [(path, c.rotation) for path, c in files if c.rotation], rotation)
    # Where files disagree on the voyage, the first one counts.
    details = {key: value for _, cargo in reversed(files) for key, value in cargo.details.items()}
    lost = list(dict.fromkeys(position for _, cargo in files for position in cargo.lost_positions))
    if lost := lost if port is None else still_lost(vessel, lost, boxes, port):
        details[LOST_POSITIONS] = json.dumps(lost)
        whole, vessel = vessel, without_lost(vessel, lost, boxes)
        teu = whole.teu - vessel.teu
        notes.append(f"Lost cells, and the slots above them, take {teu:,} TEU from the vessel.")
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


def _without_missed(cargo: Cargo, port: str | None) -> Cargo:
    """The boxes that a departure plan leaves ashore are still at its port, and not at the next."""
    left = cargo.details.get("departure_port")
    missed = [box.id for box in cargo.boxes if not (box.position or box.slot or box.pin)]
    if not (port and left and 0 < len(missed) < len(cargo.boxes)) or port_key(port) == port_key(left):
        return cargo
    note = f"boxes that missed their sailing at {left}, and are not loaded here: {', '.join(missed)}"
    boxes = tuple(box for box in cargo.boxes if box.position or box.slot or box.pin)
    return replace(cargo, boxes=boxes, notes=(*cargo.notes, note))


def _placed(vessel: Vessel, box: Box, path: FilePath) -> Box:
    if box.position is None:
        return box
    with blaming(path, f"box {quoted(box.id)}"):
        if box.pin is not None:
            return replace(box, pin=slot_at(vessel, box.position, box.length), position=None)
        return replace(box, slot=locate(vessel, box.length, box.slot, box.position))
