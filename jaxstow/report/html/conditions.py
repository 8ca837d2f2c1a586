"""The ship as the page shows it: on departure, and for a port call as she came in too.

Stability's arrival condition is another thing: the departure's cargo at the end of the voyage.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from jaxstow.model.call.changes import Change, changes_of
from jaxstow.model.call.moves import arrival_boxes
from jaxstow.model.instance import Instance, PortCall
from jaxstow.model.plan import Plan
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.reference.judge import judge
from jaxstow.reference.names import counted
from jaxstow.reference.stowage import Stowage
from jaxstow.reference.verdict import Verdict
from jaxstow.report import figures


class Condition(NamedTuple):
    """The cargo at one moment of a call, with its own verdict and the header's three lines."""

    name: Literal["departure", "arrival"]
    title: str
    headline: str
    tally: str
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
        figures.tally(instance, verdict),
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
    arrived = replace(
        instance,
        boxes=tuple(arrival_boxes(instance)),
        asked_rules=replace(
            asked, rules=tuple(r for r in asked.rules if r not in STABILITY_RULES), weights={}
        ),
        rotation=tuple(dict.fromkeys((port, *rotation))) if port and rotation else rotation,
        call=PortCall(),
        kept=None,
    )
    verdict = replace(judge(arrived, Plan({})), stability=None, stability_on_arrival=None)
    broken = ", ".join(f"{rule} {count:,}" for rule, count in verdict.arrival_violations.items())
    return Condition(
        "arrival",
        f"Arrival at {port}, before discharge" if port else "Arrival at this port, before the call",
        f"Broken on arrival: {broken}" if broken else "No box breaks a rule on arrival",
        f"{counted(len(arrived.boxes), 'box', 'boxes')} on board",
        Stowage(arrived, Plan({})),
        verdict,
    )
