"""Any input file to the model. Formats are recognised by content, never by the file's name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from jaxstow.formats import ovd, staf
from jaxstow.formats.benchmarks import delgado, larsen_pacino
from jaxstow.formats.common.inputs import own_sources, with_sources
from jaxstow.formats.common.placing import PIECE
from jaxstow.formats.common.text import FilePath, decode, quoted, read_bytes
from jaxstow.formats.config import RuleSource, read_rules
from jaxstow.formats.edifact import baplie, coprar, movins
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.messages import holds, is_edifact
from jaxstow.formats.edifact.syntax import as_unicode
from jaxstow.formats.merge import check_ids, merge
from jaxstow.formats.tables.load_list import read_load_list
from jaxstow.formats.tables.workbook import read_workbook, workbook_format
from jaxstow.model.cargo.box import LEAST_TARE_KG, Cargo, with_assumed_weight
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.vessel import Vessel

Columns = Mapping[str, str]
"""Headings by field, for load lists whose own are not recognised."""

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
Contents = tuple[str, Vessel | None, Cargo | None]


def read_any(path: FilePath, columns: Columns | None = None) -> Contents:
    """The name of the file's format, and the vessel, the cargo or both."""
    return _read_any(read_bytes(path), path, columns)


def _read_any(data: bytes, path: FilePath, columns: Columns | None) -> Contents:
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
    name, _, cargo = _read_any(data, path, columns)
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
