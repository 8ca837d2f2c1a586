"""What a file holds, in a few figures."""

from collections import Counter
from typing import Any

from rich.console import Console

from jaxstow.model.cargo.box import Cargo
from jaxstow.model.ship.vessel import Vessel
from jaxstow.report.plain_text import say


def contents(format_name: str, vessel: Vessel | None, cargo: Cargo | None) -> dict[str, Any]:
    found: dict[str, Any] = {"format": format_name}
    if vessel is not None:
        found |= _vessel(vessel)
    if cargo is not None:
        found |= _cargo(cargo)
    return found | {"notes": [note for part in (vessel, cargo) if part for note in part.notes]}


def print_contents(console: Console, found: dict[str, Any]) -> None:
    for name, value in found.items():
        if name != "notes":
            say(console, f"{name:<13}{_worded(value)}")
    for note in found["notes"]:
        say(console, note, "dim")


def _vessel(vessel: Vessel) -> dict[str, Any]:
    return {
        "name": vessel.name,
        "teu": vessel.teu,
        "extent": dict(zip(("bays", "rows", "tiers"), vessel.shape, strict=True)),
        "stacks": len(vessel.stacks),
        "plugs": sum(cell.plugs for _, cell in vessel.cells.values()) if vessel.plugs_known else None,
        "bulkheads": len(vessel.bulkheads),
        "hydrostatics": vessel.hydrostatics is not None,
        "tanks": len(vessel.tanks),
        "rules": vessel.default_rules,
    }


def _cargo(cargo: Cargo) -> dict[str, Any]:
    boxes = cargo.boxes
    return {
        "containers": len(boxes),
        "on_board": sum(bool(box.slot or box.position) and not box.pin for box in boxes),
        "lengths": Counter(map(str, sorted(box.length for box in boxes))),
        "heights_mm": Counter(map(str, sorted(box.height_mm for box in boxes))),
        "open": sum(box.open for box in boxes),
        "out_of_gauge": sum(box.out_of_gauge for box in boxes),
        "dangerous": sum(bool(box.hazards) for box in boxes),
        "reefers": sum(box.reefer for box in boxes),
        "weight_kg": sum(box.weight_kg or 0 for box in boxes),
        "ports": dict(Counter(box.port for box in boxes if box.port is not None).most_common()),
        "rotation": cargo.rotation and list(cargo.rotation),
    }


def _worded(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {count:,}" for name, count in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return str(value or "not given")
