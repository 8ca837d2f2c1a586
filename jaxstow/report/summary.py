"""A verdict as plain data: the object that `--json` prints."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from jaxstow.model.instance import Instance, Plan
from jaxstow.reference.judge import Breach, Verdict
from jaxstow.reference.stability import Stability
from jaxstow.reference.stowage import Names, Stowage
from jaxstow.report import call
from jaxstow.report.operations import by_port


def summary(instance: Instance, plan: Plan, verdict: Verdict) -> dict[str, Any]:
    """The `verdict` on `plan` in JSON's types. docs/report.md lists the keys."""
    stowage = Stowage(instance, plan)
    arrival = {
        "violations": verdict.arrival_violations,
        "breaches": _breaches(verdict.excused),
        "terms": dict(verdict.arrival_terms),
        "objective": verdict.arrival_objective,
    }
    return {
        "feasible": verdict.feasible,
        "violations": dict(verdict.violations),
        "terms": dict(verdict.terms),
        "objective": verdict.objective,
        "containers": len(instance.boxes),
        "stowed": verdict.stowed,
        **call.counts(instance, plan),
        "broken_pins": call.broken_pins(instance, verdict),
        "closed_hatches": call.hatches_to_open(instance, plan, verdict),
        "changes": call.changes(instance, plan),
        "rules": instance.rules.name,
        "stability": _stability(verdict.stability, stowage.names),
        "stability_on_arrival": _stability(verdict.stability_on_arrival, stowage.names),
        "ballast": dict(plan.ballast) if instance.rules.ballast else {},
        "tank_changes": call.tank_changes(instance, plan),
        "ashore": list(verdict.ashore),
        "not_followed": list(verdict.not_followed),
        "unchecked": dict(verdict.unchecked),
        "notes": list(verdict.notes),
        "breaches": _breaches(verdict.breaches),
        "arrival": arrival if instance.on_board else None,
        "by_port": by_port(stowage),
    }


def _breaches(breaches: Iterable[Breach]) -> list[dict[str, Any]]:
    return [{"rule": b.rule, "boxes": list(b.boxes), "text": b.text} for b in breaches]


def _stability(ship: Stability | None, names: Names) -> dict[str, Any] | None:
    if ship is None:
        return None
    figures = {
        name: list(value) if isinstance(value, tuple) else value for name, value in asdict(ship).items()
    }
    for name, loads in (("shear", ship.shear), ("bending", ship.bending)):
        figures[name] = [{"bay": names.bay(bay), **load._asdict()} for bay, load in enumerate(loads)]
    return {**figures, "worst_shear": ship.worst_shear, "worst_bending": ship.worst_bending}
