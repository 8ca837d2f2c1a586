"""Any input file to the model, recognised by its content."""

import csv
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec

from jaxstow.formats.config import read_rules
from jaxstow.formats.merge import merge
from jaxstow.formats.text import FilePath, read_text
from jaxstow.model.box import Box, Cargo, Hazard
from jaxstow.model.errors import InputError
from jaxstow.model.hazard_classes import parse_class
from jaxstow.model.instance import Instance
from jaxstow.model.rules import RuleSet
from jaxstow.model.vessel import Vessel

_READERS = (
    ("baplie", "recognises", False, True),
    ("staf", "recognises", True, False),
    ("larsen_pacino", "recognises_vessel", True, False),
    ("larsen_pacino", "recognises_cargo", False, True),
    ("delgado", "recognises", True, True),
    ("vessel_toml", "recognises", True, False),
)


def read_any(
    path: FilePath, columns: Mapping[str, str] | None = None
) -> tuple[str, Vessel | None, Cargo | None]:
    text = read_text(path)
    for name, test, vessel, cargo in _READERS:
        if find_spec(f"jaxstow.formats.{name}"):
            module = import_module(f"jaxstow.formats.{name}")
            if getattr(module, test)(text):
                return (
                    name,
                    module.parse_vessel(text, path) if vessel else None,
                    module.parse_cargo(text, path) if cargo else None,
                )
    rows = csv.DictReader(text.splitlines())
    boxes = (
        Box(
            row["id"],
            int(row["size"]),
            hazards=(Hazard(parse_class(row["imdg"])),) if row.get("imdg") else (),
        )
        for row in rows
    )
    return "CSV", None, Cargo(tuple(boxes))


def read_vessel(path: FilePath) -> Vessel:
    if (vessel := read_any(path)[1]) is None:
        raise InputError("holds no vessel", path)
    return vessel


def read_cargo(path: FilePath, columns: Mapping[str, str] | None = None) -> Cargo:
    if (cargo := read_any(path, columns)[2]) is None:
        raise InputError("holds no cargo", path)
    return cargo


def read_instance(
    vessel: FilePath,
    *cargo: FilePath,
    rules: FilePath | RuleSet | None = None,
    rotation: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Instance:
    _, ship, own = read_any(vessel)
    if ship is None:
        raise InputError("holds no vessel", vessel)
    files = [(vessel, own)] if own else []
    files += [(path, read_cargo(path, columns)) for path in cargo]
    asked = rules if isinstance(rules, RuleSet) else read_rules(rules or ship.default_rules)
    return merge(ship, files, asked, rotation)
