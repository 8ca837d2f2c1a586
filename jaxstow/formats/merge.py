"""A vessel and its cargo files to one instance."""

from collections.abc import Sequence

from jaxstow.formats.text import FilePath
from jaxstow.model.box import Cargo
from jaxstow.model.instance import Instance
from jaxstow.model.rules import RuleSet
from jaxstow.model.vessel import Vessel


def merge(
    vessel: Vessel, files: Sequence[tuple[FilePath, Cargo]], rules: RuleSet, rotation: Sequence[str] | None
) -> Instance:
    ports = (
        tuple(rotation) if rotation else next((cargo.rotation for _, cargo in files if cargo.rotation), None)
    )
    return Instance(vessel, tuple(box for _, cargo in files for box in cargo.boxes), rules, ports)
