"""The judge: scores one plan by walking its stacks in plain Python, and puts each breach in words.

It shares no arithmetic with the batched evaluator, which the tests hold equal to it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from jaxstow.model.instance import NOT_FOLLOWED, Instance, Plan
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.reference import terms
from jaxstow.reference.remarks import remarks
from jaxstow.reference.rules import Finding, limits, seaworthiness, segregation, special_cargo, stacking
from jaxstow.reference.stability import Stability, conditions_of
from jaxstow.reference.stowage import Stowage


@dataclass(frozen=True, slots=True)
class Breach:
    """One count of a rule, in words."""

    rule: str
    boxes: tuple[str, ...]  # ids; none for a rule about the whole ship
    text: str


@dataclass(frozen=True)
class Verdict:
    """The counts, terms and figures of one plan, with all that was assumed or left unchecked."""

    violations: Mapping[str, int]  # every rule that was checked
    terms: Mapping[str, float]  # every term of the objective, before its weight
    objective: float
    arrival_terms: Mapping[str, float]  # the same for the boxes on board alone; all 0 if there are none
    arrival_objective: float
    breaches: tuple[Breach, ...]  # one for each count in `violations`
    excused: tuple[Breach, ...]  # among boxes that were already on board; not counted
    remarks: tuple[str, ...]  # how the files were read, and what was assumed
    unchecked: Mapping[str, str]  # rules and terms that the files give no data for, with the reason
    stability: Stability | None  # on departure; None without hydrostatics or weights
    stowed: int  # boxes at a place that is for them, those on board too
    ashore: tuple[str, ...]
    # At the end of the voyage, where the tank table gives that. The `arrival_` fields are of the port call.
    stability_on_arrival: Stability | None = None
    not_followed: tuple[str, ...] = ()  # the ids of the boxes with an instruction that was not understood

    @property
    def feasible(self) -> bool:
        return not self.breaches

    @property
    def arrival_violations(self) -> dict[str, int]:
        """The count of each rule that boxes on board break among themselves."""
        return dict(Counter(breach.rule for breach in self.excused))

    @property
    def unchecked_notes(self) -> tuple[str, ...]:
        """One sentence for each reason."""
        by_reason: dict[str, list[str]] = {}
        for name, why in self.unchecked.items():
            by_reason.setdefault(why, []).append(name)
        return tuple(f"Not checked: {', '.join(names)} ({why})." for why, names in by_reason.items())

    @property
    def notes(self) -> tuple[str, ...]:
        """All that a reader should know and that counts as no breach."""
        excused = (f"Already on board, not counted ({breach.rule}): {breach.text}" for breach in self.excused)
        return (*self.unchecked_notes, *self.remarks, *excused)


# A rule is the function of its name in one of these modules, or in `seaworthiness`.
_FAMILIES = (stacking, limits, segregation, special_cargo)


def judge(instance: Instance, plan: Plan) -> Verdict:
    """Judge a plan by `instance.rules`. Its slots may be any integers."""
    stowage = Stowage(instance, plan)
    conditions = conditions_of(stowage)
    violations = dict.fromkeys(instance.rules.rules, 0)
    breaches: list[Breach] = []
    excused: list[Breach] = []
    for rule in violations:
        for finding in _findings(rule, stowage, conditions):
            violations[rule] += finding.counts
            breach = Breach(rule, tuple(box.id for box in finding.boxes), finding.text)
            (breaches if finding.counts else excused).append(breach)
    values = {name: getattr(terms, name)(stowage) for name in instance.rules.weights}
    on_arrival = _arrival_terms(instance)
    return Verdict(
        violations=violations,
        terms=values,
        objective=_objective(instance, values),
        arrival_terms=on_arrival,
        arrival_objective=_objective(instance, on_arrival),
        breaches=tuple(breaches),
        excused=tuple(excused),
        remarks=remarks(stowage),
        unchecked=instance.unchecked,
        stability=conditions[0] if conditions else None,
        stowed=len(stowage.placed),
        ashore=tuple(box.id for box in stowage.ashore),
        stability_on_arrival=conditions[1] if len(conditions) > 1 else None,
        not_followed=tuple(box.id for box in instance.boxes if NOT_FOLLOWED in box.details),
    )


def _arrival_terms(instance: Instance) -> dict[str, float]:
    """The terms of the ship as it came: with the boxes on board, none to load, and no ballast."""
    if not instance.on_board:
        return dict.fromkeys(instance.rules.weights, 0)
    arrival = Stowage(replace(instance, boxes=instance.on_board), Plan({}))
    return {name: getattr(terms, name)(arrival) for name in instance.rules.weights}


def _objective(instance: Instance, values: dict[str, float]) -> float:
    return sum((weight * values[name] for name, weight in instance.rules.weights.items()), 0.0)


def _findings(rule: str, stowage: Stowage, conditions: Sequence[Stability]) -> Iterable[Finding]:
    if rule in STABILITY_RULES:
        return seaworthiness.findings(rule, conditions, stowage.names)
    return next(getattr(family, rule) for family in _FAMILIES if hasattr(family, rule))(stowage)
