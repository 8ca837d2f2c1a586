"""What the page's script knows of each box. A fact that is false or not known is left out."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from jaxstow.model.cargo.box import ASHORE, HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box, Hazard
from jaxstow.reference.stowage import Stowage
from jaxstow.reference.verdict import Breach
from jaxstow.report.call import stays_on_board
from jaxstow.report.drawing import all_classes, classes_of
from jaxstow.report.html.conditions import Condition
from jaxstow.report.plain_text import visible

_INSTRUCTIONS = {"deck": "on deck", "hold": "under deck", "top": "on top"}
_HIGH_CUBE_FROM_MM = (STANDARD_HEIGHT_MM + HIGH_CUBE_HEIGHT_MM) / 2  # files round both heights their own way


def box_data(condition: Condition, departure: Stowage) -> Iterator[dict[str, Any]]:
    """The boxes of `condition` in its order. `departure` tells what becomes of each at this call."""
    stowage, verdict = condition.stowage, condition.verdict
    broken, on_arrival = _rules_by_box(verdict.breaches), _rules_by_box(verdict.excused)
    placed = {one.box.id: one for one in stowage.placed}
    leaving = {box.id: box for box in departure.instance.boxes}
    changes = {
        one.id: {"kind": one.kind, "from": one.before, "slot": one.slot_before} for one in condition.changes
    }
    for box in stowage.instance.boxes:
        here = placed.get(box.id)
        facts = {
            **_own_facts(box),
            "position": _position(stowage, box),
            "slot": here and [int(index) for index in here.slot],
            "onDeck": here and here.stack.on_deck,
            "pinned": box.pin is not None,
            **(_fate(departure, leaving[box.id]) if box.id in leaving else {"discharged": True}),
            "change": changes.get(box.id),
            "broken": list(broken.get(box.id, ())) or None,
            "brokenOnArrival": list(on_arrival.get(box.id, ())) or None,
        }
        yield _known(facts)
    yield from ({"id": visible(change.id), "change": changes[change.id]} for change in condition.dropped)


def _known(facts: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in facts.items() if value is not None and value is not False}


def _position(stowage: Stowage, box: Box) -> str | None:
    ashore = box.slot is None and stowage.instance.slot_of(box, stowage.plan) == ASHORE
    return None if ashore else stowage.names.place_of(box)


def _fate(departure: Stowage, box: Box) -> dict[str, Any]:
    """What the call does with a box that is not discharged."""
    if before := departure.instance.call.restows.get(box.id):
        old, new = departure.names.place(box.length, before), _position(departure, box)
        return {"restow": {"from": old, "to": new}}
    return {"stays": stays_on_board(departure.instance, box)}


def _rules_by_box(breaches: Iterable[Breach]) -> dict[str, dict[str, None]]:
    rules: dict[str, dict[str, None]] = {}
    for breach in breaches:
        for name in breach.boxes:
            rules.setdefault(name, {})[breach.rule] = None
    return rules


def _own_facts(box: Box) -> dict[str, Any]:
    return {
        "id": visible(box.id),
        "length": box.length,
        "mm": box.height_mm,
        "highCube": not box.break_bulk and box.height_mm - box.overhang.top > _HIGH_CUBE_FROM_MM,
        "kg": box.weight_kg,
        "empty": box.details.get("empty") == "yes",
        "port": box.port and visible(box.port),
        "type": box.type_code and visible(box.type_code),
        "reefer": box.reefer,
        "setting": visible(re.sub(r" (?=[CF]$)", " °", box.details.get("temperature", ""))) or None,
        "open": box.open,
        "overhang": {side: mm for side, mm in box.overhang._asdict().items() if mm} or None,
        "breakBulk": box.break_bulk,
        "stow": " and ".join(_INSTRUCTIONS[stow] for stow in box.stow) or None,
        "classes": all_classes(box) or None,
        "goods": [_good(hazard) for hazard in dict.fromkeys(box.hazards)] or None,
    }


def _good(hazard: Hazard) -> dict[str, Any]:
    others = classes_of(hazard)[1:]
    subsidiary = f" ({', '.join(others)})" if others else ""
    facts = {
        "class": visible(f"{hazard.imdg}{hazard.group or ''}{subsidiary}"),
        "un": hazard.un or (hazard.un_number and visible(hazard.un_number)),
        "packing": hazard.packing_group,
        "flashpoint": hazard.flashpoint_c is not None and f"{hazard.flashpoint_c:g} °C",
        "limited": hazard.exempt,
    }
    return _known(facts)
