"""What the judge says of a plan."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from jaxstow.reference.stability import Stability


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
