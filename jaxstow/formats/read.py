"""Input files to one instance. Formats are recognised by content, never by the file's name."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from jaxstow.formats import ovd, staf
from jaxstow.formats.benchmarks import delgado, larsen_pacino
from jaxstow.formats.common.files import decode, notes_on, own_sources, read_bytes, with_sources
from jaxstow.formats.common.placing import LOST_POSITIONS, PIECE, locate
from jaxstow.formats.config import RuleSource, read_rules
from jaxstow.formats.edifact import baplie, coprar, movins
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.messages import holds, is_edifact
from jaxstow.formats.edifact.syntax import as_unicode
from jaxstow.formats.tables.load_list import read_load_list
from jaxstow.formats.tables.sheets import MAX_BOXES, read_workbook, workbook_format
from jaxstow.model.call.room import still_lost, with_void, without_lost
from jaxstow.model.cargo.box import LEAST_TARE_KG, Box, Cargo, id_key, with_assumed_weight
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.instance import Instance
from jaxstow.model.rotation import port_key, settle_ports
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.vessel import Vessel, slot_at

Columns = Mapping[str, str]
"""Headings by field, for load lists whose own are not recognised."""

Contents = tuple[str, Vessel | None, Cargo | None]
Files = Sequence[tuple[FilePath, Cargo]]

_VESSEL_SHEET = re.compile(
    r"(?i)vessel|ship|bays?$|(?:tier|wgt|pos|height|reef|slots) ?(?:20|40|45)$|lids|hatch|hydro|bonjean|tanks"
    r"|stability|meta ?cent|stack|light ?(?:ship|weight)"
)
_VESSEL_FORMATS = (
    "a vessel is a STAF profile, Open Vessel Definition JSON, a TOML file with [grid], "
    "or a Larsen-Pacino or Delgado file"
)
_TOML_TABLE = re.compile(r"(?im)^\[\[?[a-z_.]{1,40}\]\]?[ \t]*(?:#.*)?\n\s{0,200}[\w\"#]")
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "gzip-packed",
    b"\x89PNG": "a picture",
    b"\xff\xd8": "a picture",
}


def read_any(path: FilePath, columns: Columns | None = None, data: bytes | None = None) -> Contents:
    """The name of the file's format, and the vessel, the cargo or both. `data` is its content, if read."""
    data = read_bytes(path) if data is None else data
    if found := _read_text_format(text_in(data, path), path):
        return found
    try:
        name, cargo = read_load_list(data, path, columns)
    except InputError:
        _refuse_vessel_workbook(data, path)
        raise
    check_ids([(path, cargo)])
    return name, None, _weighed(cargo, 1)


def _read_text_format(text: str, path: FilePath) -> Contents | None:
    from jaxstow.formats import vessel_toml  # it needs msgspec, which generating and solving do without

    # name, test, reader of its vessel, reader of its cargo
    for name, recognises, vessel, cargo in (
        ("Larsen-Pacino vessel", larsen_pacino.recognises_vessel, larsen_pacino.parse_vessel, None),
        ("Larsen-Pacino load list", larsen_pacino.recognises_cargo, None, larsen_pacino.parse_cargo),
        ("Delgado", delgado.recognises, delgado.parse_vessel, delgado.parse_cargo),
        ("COPRAR", partial(holds, kind="COPRAR"), None, coprar.parse_cargo),
        ("MOVINS", partial(holds, kind="MOVINS"), None, movins.parse_cargo),
        ("BAPLIE", is_edifact, None, baplie.parse_cargo),  # it refuses other messages by their name
        ("STAF", staf.recognises, staf.parse_vessel, None),
        ("Open Vessel Definition", ovd.recognises, ovd.parse_vessel, None),
        ("TOML vessel", vessel_toml.recognises, vessel_toml.parse_vessel, None),
    ):
        if recognises(text):
            ship, boxes = vessel(text, path) if vessel else None, cargo(text, path) if cargo else None
            return name, ship, _weighed(boxes, LEAST_TARE_KG) if boxes and is_edifact(text) else boxes
    if _TOML_TABLE.search(text[:4096]) and re.search(r"^\w+ *=", text[:4096], re.MULTILINE):
        raise InputError("this TOML has no [grid], so it is no vessel; a config goes after --config", path)
    return None


def read_cargo(path: FilePath, columns: Columns | None = None) -> Cargo:
    """What one cargo file holds. A vessel file is refused."""
    return _read_cargo_files([path], columns)[0][1]


def _read_cargo_files(paths: Sequence[FilePath], columns: Columns | None) -> list[tuple[FilePath, Cargo]]:
    """COPRARs are read together, since a later one may replace or change an earlier one."""
    contents = [(path, read_bytes(path)) for path in paths]
    texts = ((text_in(data, path), path) for path, data in contents)
    orders = {n: order for n, order in enumerate(texts) if holds(order[0], "COPRAR")}
    settled = dict(zip(orders, coprar.parse_orders(list(orders.values())), strict=True))
    return [
        (path, _weighed(settled[n], LEAST_TARE_KG) if n in settled else _cargo_in(data, path, columns))
        for n, (path, data) in enumerate(contents)
    ]


def _cargo_in(data: bytes, path: FilePath, columns: Columns | None) -> Cargo:
    name, _, cargo = read_any(path, columns, data)
    if cargo is None:
        raise InputError(f"this is a vessel ({name}), not cargo; give one vessel, then the cargo files", path)
    return cargo


def read_instance(
    vessel: FilePath,
    *cargo: FilePath,
    rules: RuleSource | RuleSet | None = None,
    rotation: Sequence[str] | None = None,
    columns: Columns | None = None,
    port: str | None = None,
    stability: FilePath | None = None,
) -> Instance:
    """A vessel with the boxes of all cargo files: on board where they have a position, else to load.

    Cells that were lost to cargo for `port` are free again. `stability` is a stability file for the vessel.
    """
    from jaxstow.formats.stability import with_stability  # it needs msgspec too

    with own_sources() as hashes:
        ship, own_cargo = _vessel_file(vessel)
        named = ship.default_rules if rules is None else rules
        asked = named if isinstance(named, RuleSet) else read_rules(named)
        files = _read_cargo_files(cargo, columns)
        # A plan of a Delgado section lists the section's boxes again, and then stands in for them.
        listed = {box.id for _, found in files for box in found.boxes}
        if own_cargo and not all(box.id in listed for box in own_cargo.boxes):
            files.insert(0, (vessel, own_cargo))
        instance = replace(merge(ship, files, asked, rotation or None, port), headings=dict(columns or {}))
        instance = with_usual_rules(instance) if rules is None else instance
        instance = instance if stability is None else with_stability(instance, stability)
    return with_sources(instance, hashes, rotation=rotation, columns=columns, port=port)


def with_usual_rules(instance: Instance) -> Instance:
    """Where no rule set is named, cargo with overhangs or instructions gets the one that judges them."""
    special = any(box.out_of_gauge or box.stow for box in instance.boxes)
    if not special or instance.vessel.names_rules or instance.asked_rules.for_planners:
        return instance
    note = "The cargo has overhangs or stowage instructions, so the rule set is 'ship'."
    return replace(instance, asked_rules=read_rules("ship"), notes=(*instance.notes, note))


def text_in(data: bytes, path: FilePath) -> str:
    """The text to recognise a format by; none for a workbook."""
    for signature, kind in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError(f"this file is {kind}, which cannot be read", path)
    return "" if workbook_format(data) else decode(as_unicode(data), path)


def _weighed(cargo: Cargo, least_kg: int) -> Cargo:
    """With a weight for each box that has none or too little, unless the file gives none at all."""
    if all(box.weight_kg is None for box in cargo.boxes):
        return cargo
    boxes, findings = list(cargo.boxes), Findings()
    for n, box in enumerate(boxes):
        if (box.weight_kg or 0) < (1 if box.break_bulk else least_kg) and PIECE not in box.details:
            boxes[n] = with_assumed_weight(box)
            findings.add(f"boxes with no credible weight, counted as {boxes[n].weight_kg:,} kg", box.id)
    return replace(cargo, boxes=tuple(boxes), notes=(*cargo.notes, *findings.notes()))


def _refuse_vessel_workbook(data: bytes, path: FilePath) -> None:
    """Loading computers export a ship as sheets of grids, which must not pass for a bad load list."""
    sheets = read_workbook(data, path) if workbook_format(data) else []
    names = [quoted(sheet.name) for sheet in sheets if _VESSEL_SHEET.match(sheet.name or "")]
    if len(names) >= 3:
        cause = f"this workbook describes a vessel (sheets {', '.join(names[:3])})"
        raise InputError(f"{cause}, which cannot be read from one; {_VESSEL_FORMATS}", path) from None


def _vessel_file(path: FilePath) -> tuple[Vessel, Cargo | None]:
    data = read_bytes(path)
    text = text_in(data, path)
    name, vessel, cargo = _read_text_format(text, path) or ("", None, None)
    if vessel is not None:
        return vessel, cargo
    _refuse_vessel_workbook(data, path)
    try:
        name = name or read_load_list(data, path)[0]
    except InputError:
        cause = "the file is empty" if not data.strip() else "no vessel in a known format"
        raise InputError(f"{cause}; {_VESSEL_FORMATS}", path) from None
    raise InputError(f"this is cargo ({name}), not a vessel; give the vessel first, then the cargo", path)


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
