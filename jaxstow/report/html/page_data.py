"""What the page's script draws from, as plain data."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from jaxstow.model.cargo.box import Slot
from jaxstow.model.instance import Instance
from jaxstow.reference.names import Names
from jaxstow.reference.stowage import SIDES, Stowage
from jaxstow.reference.verdict import Verdict
from jaxstow.report.drawing import Section, column_weight, port_letters, sections
from jaxstow.report.figures import sailing_conditions
from jaxstow.report.html.box_data import box_data
from jaxstow.report.html.conditions import Condition
from jaxstow.report.plain_text import visible

_MOST_POINTS = 400  # on a convergence curve


class Progress(Protocol):
    """One record of a search's history."""

    @property
    def step(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    @property
    def unfitness(self) -> float: ...
    @property
    def objective(self) -> float: ...


def page_data(conditions: Sequence[Condition], history: Iterable[Progress]) -> dict[str, Any]:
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
    covered = {
        (2 * placed.stack.bay + side, *placed.slot[1:])
        for placed in condition.stowage.placed
        for side in placed.sides
    }
    return [
        one.slot_before for one in condition.changes if one.slot_before and one.slot_before not in covered
    ]


def _bay(stowage: Stowage, bay: int, section: Section) -> dict[str, Any]:
    return {
        "index": bay,
        "name": stowage.names.bay(bay),
        "sides": section.sides,
        "deck": section.deck,
        "hold": section.hold,
        "stacks": [
            {
                "row": stack.row,
                "onDeck": stack.on_deck,
                "hatch": stack.hatch,
                # Tier, then for each side 0: no slot, 1: a slot, 2: a slot with a plug.
                "cells": [
                    [cell.tier, *map(_slot_code, cell.slots, cell.plug_slots or (cell.plugs > 0,) * 2)]
                    for cell in stack.cells
                ],
            }
            for stack in section.stacks
        ],
    }


def _slot_code(exists: bool, plug: bool) -> int:
    return 1 + plug if exists else 0


def _thinned(history: Iterable[Progress]) -> list[dict[str, float | None]]:
    records = list(history)
    stride = math.ceil(len(records) / _MOST_POINTS) or 1
    return [
        {name: _finite(getattr(record, name)) for name in ("step", "seconds", "unfitness", "objective")}
        for record in records[:-1:stride] + records[-1:]
    ]


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
