"""What the page shows, as plain data for its script: the ship, and the cargo on departure and on arrival."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from jaxstow.model.call.changes import Change, changes_of
from jaxstow.model.call.moves import arrival_boxes, footprint
from jaxstow.model.cargo.box import ASHORE, HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box, Slot
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Instance, Plan, PortCall
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.ship.vessel import Cell
from jaxstow.reference.judge import Breach, Verdict, judge
from jaxstow.reference.stowage import SIDES, Names, Stowage, counted
from jaxstow.report import figures
from jaxstow.report.call import stays_on_board
from jaxstow.report.drawing import Section, all_classes, classes_of, column_weight, port_letters, sections
from jaxstow.report.figures import sailing_conditions
from jaxstow.report.plain_text import visible

if TYPE_CHECKING:
    from jaxstow.run.result import Record

_INSTRUCTIONS = {"deck": "on deck", "hold": "under deck", "top": "on top"}
_HIGH_CUBE_FROM_MM = (STANDARD_HEIGHT_MM + HIGH_CUBE_HEIGHT_MM) / 2  # files round both heights their own way
_MOST_POINTS = 400  # on a convergence curve


class Condition(NamedTuple):
    """The cargo at one moment of a call, with its verdict. It is not a sailing condition of stability."""

    name: Literal["departure", "arrival"]
    title: str
    headline: str
    box_counts: str
    stowage: Stowage
    verdict: Verdict
    changes: Sequence[Change] = ()  # to the kept plan

    @property
    def dropped(self) -> list[Change]:
        """The kept plan's boxes that are no longer listed. On the page they come after all others."""
        return [change for change in self.changes if change.kind == "dropped"]


def conditions(instance: Instance, plan: Plan, verdict: Verdict) -> list[Condition]:
    """The departure comes first."""
    port, call = _port_of_departure(instance), instance.call
    departure = Condition(
        "departure",
        f"Departure from {port}" if port else "Departure, port not given",
        figures.headline(instance, verdict),
        figures.box_counts(instance, verdict),
        Stowage(instance, plan),
        verdict,
        changes_of(instance, plan),
    )
    came_with_cargo = call.discharged or call.restows or (call.port and instance.on_board)
    return [departure, _arrival(instance)] if came_with_cargo else [departure]


def _port_of_departure(instance: Instance) -> str | None:
    # A bay plan that more cargo is loaded onto names the port before this one.
    earlier = any(not box.on_arrival for box in instance.on_board)
    return instance.call.port or (None if earlier else instance.details.get("departure_port"))


def _arrival(instance: Instance) -> Condition:
    """Judged without stability, since the ballast that the ship came with is not known."""
    port, rotation, asked = instance.call.port, instance.rotation, instance.asked_rules
    checked = tuple(name for name in asked.rules if name not in STABILITY_RULES)
    arrived = replace(
        instance,
        boxes=tuple(arrival_boxes(instance)),
        asked_rules=replace(asked, rules=checked, weights={}),
        rotation=tuple(dict.fromkeys((port, *rotation))) if port and rotation else rotation,
        call=PortCall(),
        kept=None,
    )
    verdict = replace(judge(arrived, Plan({})), stability=None, stability_on_arrival=None)
    broken = figures.rule_counts(verdict.arrival_violations)
    return Condition(
        "arrival",
        f"Arrival at {port}, before discharge" if port else "Arrival at this port, before the call",
        f"Broken on arrival: {broken}" if broken else "No box breaks a rule on arrival",
        f"{counted(len(arrived.boxes), 'box', 'boxes')} on board",
        Stowage(arrived, Plan({})),
        verdict,
    )


def box_data(condition: Condition, departure: Stowage) -> Iterator[dict[str, Any]]:
    """The facts of each box that are true and known. `departure` tells what this call does with it."""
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


def page_data(conditions: Sequence[Condition], history: Iterable["Record"]) -> dict[str, Any]:
    """The ship, and the cargo of each of `conditions`, of which the departure is the first."""
    departure, verdict = conditions[0].stowage, conditions[0].verdict
    names = departure.names
    bays, rows, tiers = departure.vessel.shape
    return {
        "bays20": [names.bay20(i) for i in range(bays)],
        "rows": [names.row(j) for j in range(rows)],
        "tiers": [names.tier(k) for k in range(tiers)],
        "bays": [_bay(departure, bay, section) for bay, section in sections(departure.vessel).items()],
        "ports": _ports(departure.instance),
        "conditions": {condition.name: _condition(condition, departure) for condition in conditions},
        "strength": _strength(verdict, names),
        "history": _thinned(history),
        "hasObjective": bool(verdict.terms),
    }


def _strength(verdict: Verdict, names: Names) -> dict[str, Any] | None:
    """A curve for the departure condition, and one for the arrival condition where there is one."""
    ships = [ship for _, ship in sailing_conditions(verdict) if ship.shear]
    if not ships:
        return None
    return {
        "bays": [names.bay(bay) for bay in range(len(ships[0].shear))],
        "shear": [ship.shear for ship in ships],
        "bending": [ship.bending for ship in ships],
    }


def _ports(instance: Instance) -> list[dict[str, str]]:
    """Those that have cargo, in the order of the rotation."""
    with_cargo = {box.port for box in (*instance.boxes, *instance.call.discharged)}
    called = [port for port in dict.fromkeys((*instance.port_order, instance.call.port)) if port is not None]
    letters = port_letters(called)
    return [{"name": visible(port), "letter": letters[port]} for port in called if port in with_cargo]


def _condition(condition: Condition, departure: Stowage) -> dict[str, Any]:
    stowage = condition.stowage
    return {
        "name": condition.name,
        "boxes": list(box_data(condition, departure)),
        "blocked": stowage.instance.call.blocked,
        "changed": sorted(  # the 20' bays that a box has come to or gone from
            {slot[0] for one in condition.changes for slot in (one.slot_before, one.slot_after) if slot}
        ),
        "vacated": _vacated(condition),
        "weights": {  # by "i,j,1" on deck and "i,j,0" in the hold
            f"{2 * loaded.stack.bay + side},{loaded.stack.row},{loaded.stack.on_deck:d}": found
            for loaded in stowage.stacks
            for side in SIDES
            if (found := column_weight(loaded, side)).weight
        },
    }


def _vacated(condition: Condition) -> list[Slot]:
    """The places of the kept plan that no box covers any more."""
    covered = {slot for placed in condition.stowage.placed for slot in footprint(placed.box, placed.slot)}
    return [slot for one in condition.changes if (slot := one.slot_before) and slot not in covered]


def _bay(stowage: Stowage, bay: int, section: Section) -> dict[str, Any]:
    stacks = [
        {
            "row": stack.row,
            "onDeck": stack.on_deck,
            "hatch": stack.hatch,
            "cells": list(map(_cell, stack.cells)),
        }
        for stack in section.stacks
    ]
    outline = {"sides": section.sides, "deck": section.deck, "hold": section.hold}
    return {"index": bay, "name": stowage.names.bay(bay), **outline, "stacks": stacks}


def _cell(cell: Cell) -> list[int]:
    """Its tier, then for each side 0: no slot, 1: a slot, 2: a slot with a plug."""
    sides = zip(cell.slots, cell.plug_slots or (cell.plugs > 0,) * 2, strict=True)
    return [cell.tier, *(1 + plug if exists else 0 for exists, plug in sides)]


def _thinned(history: Iterable["Record"]) -> list[dict[str, float | None]]:
    records = list(history)
    stride = math.ceil(len(records) / _MOST_POINTS) or 1
    return [
        {name: _finite(getattr(record, name)) for name in ("step", "seconds", "unfitness", "objective")}
        for record in records[:-1:stride] + records[-1:]
    ]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
