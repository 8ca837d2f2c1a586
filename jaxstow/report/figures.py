"""The figures of a verdict as rows of text, for the terminal and the page alike."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from jaxstow.model.instance import Instance
from jaxstow.reference.judge import Breach, Verdict
from jaxstow.reference.rules import seaworthiness
from jaxstow.reference.stability import Load, Stability
from jaxstow.reference.stowage import Names, counted

NO_APPROVAL = "jaxstow is a planning and research tool, not an approved loading computer."


class Figure(NamedTuple):
    """A row of the stability table."""

    name: str
    value: str
    limit: str
    status: str  # "ok", "broken", "not checked", or empty where there is no rule


def number(value: float, digits: int = 2) -> str:
    """With commas between thousands, and at most so many decimals."""
    return f"{value:z,.{digits}f}".rstrip("0").rstrip(".")


def headline(instance: Instance, verdict: Verdict) -> str:
    """The verdict in one line, with the broken rules."""
    rules = f"under the rules '{instance.rules.name}'"
    if verdict.feasible:
        parts = [f"{'No new breach' if verdict.excused else 'Valid plan'} {rules}"]
    else:
        parts = [f"Not valid {rules}", f"Broken: {rule_counts(verdict.violations)}"]
    if verdict.excused:
        parts.append(f"Broken on arrival: {rule_counts(verdict.arrival_violations)}")
    if verdict.not_followed:
        parts.append(f"Instructions not followed: {len(verdict.not_followed):,}")
    return ". ".join(parts)


def status_of(verdict: Verdict) -> Literal["ok", "warning", "broken"]:
    """A warning is for a plan that adds no breach, but has some from arrival or instructions not followed."""
    return "broken" if verdict.breaches else "warning" if verdict.excused or verdict.not_followed else "ok"


def rule_counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{rule} {count:,}" for rule, count in counts.items() if count)


def box_counts(instance: Instance, verdict: Verdict) -> str:
    """How many boxes are stowed, on board and ashore."""
    parts = [f"{verdict.stowed:,} of {counted(len(instance.boxes), 'box', 'boxes')} stowed"]
    if instance.on_board:
        parts.append(f"{len(instance.on_board):,} already on board")
    if instance.loaded_earlier:
        parts.append(f"{len(instance.loaded_earlier):,} loaded at earlier ports")
    if verdict.ashore:
        parts.append(f"{len(verdict.ashore):,} ashore")
    return ", ".join(parts)


def reminder(instance: Instance) -> str | None:
    """For the rule sets that planners use on real ships."""
    return NO_APPROVAL if instance.rules.for_planners else None


def term_rows(instance: Instance, verdict: Verdict) -> Iterator[tuple[str, ...]]:
    """The headings, then a row a term. With boxes on board, each value is split into old and new."""
    yield "term", *(("on arrival", "added") if instance.on_board else ()), "value", "weight", "cost"
    for name, weight in instance.rules.weights.items():
        value, before = verdict.terms[name], verdict.arrival_terms[name]
        parts = (number(before, 1), number(value - before, 1)) if instance.on_board else ()
        yield name, *parts, number(value, 1), number(weight, 8), number(value * weight)


def objective_parts(instance: Instance, verdict: Verdict) -> str:
    """Empty for a ship that came with no cargo."""
    before, added = verdict.arrival_objective, verdict.objective - verdict.arrival_objective
    return f"{number(before)} on arrival, {number(added)} added" if instance.on_board else ""


def by_rule(breaches: Iterable[Breach]) -> dict[str, list[Breach]]:
    groups: dict[str, list[Breach]] = {}
    for breach in breaches:
        groups.setdefault(breach.rule, []).append(breach)
    return groups


def sailing_conditions(verdict: Verdict) -> list[tuple[str, Stability]]:
    """Each with its title."""
    title, departure, arrival = "Stability and strength", verdict.stability, verdict.stability_on_arrival
    if departure is None or arrival is None:
        return [(title, departure)] if departure else []
    return [
        (f"{title}: departure condition", departure),
        (f"{title}: arrival condition, after the voyage", arrival),
    ]


def stability_rows(ship: Stability, verdict: Verdict, names: Names) -> Iterator[Figure]:
    """The figures of one sailing condition, each with its status in that condition."""

    def status(rule: str) -> str:
        if rule not in verdict.violations:
            return "not checked"
        return "broken" if any(seaworthiness.findings(rule, [ship], names)) else "ok"

    table = "{:,.0f} to {:,.0f} t".format(*ship.displacement_range)
    yield Figure("Displacement", f"{ship.displacement:,.1f} t", table, status("displacement"))
    if ship.max_draft is None:
        yield Figure("LCG", f"{ship.lcg:.3f} m", "{:.3f} to {:.3f} m".format(*ship.lcg_window), status("lcg"))
        yield Figure("TCG", f"{ship.tcg:z.3f} m", f"within {ship.tcg_tolerance:.3f} m", status("tcg"))
    elif ship.trim is not None and ship.trim_window:
        drafts = f"{ship.draft_fore:.2f} m fore, {ship.draft_aft:.2f} m aft"
        yield Figure("Draft", drafts, f"at most {ship.max_draft:.2f} m", status("draft"))
        trim = f"{abs(ship.trim):.2f} m by the {'stern' if ship.trim >= 0 else 'head'}"
        yield Figure(
            "Trim", trim, "{:.2f} to {:.2f} m by the stern".format(*ship.trim_window), status("trim")
        )
        side = (
            "unstable"
            if ship.list is None
            else f"{abs(ship.list):.2f}° to {'port' if ship.list < 0 else 'starboard'}"
        )
        yield Figure("List", side, f"at most {ship.max_list:.2f}°", status("list"))
        if ship.max_blind_distance is not None:
            blind = "to the horizon" if ship.blind_distance is None else f"{ship.blind_distance:,.0f} m"
            yield Figure(
                "Blind distance", blind, f"at most {ship.max_blind_distance:,.0f} m", status("line_of_sight")
            )
    if ship.gm is not None:
        yield Figure("GM", f"{ship.gm:.3f} m", f"at least {ship.min_gm:.3f} m", status("gm"))
    if ship.free_surface:
        yield Figure("Free surfaces", f"{ship.free_surface:.3f} m", "taken off that GM", "")
    if ship.shear:
        yield Figure("Worst shear", *_worst(ship.shear, ship.worst_shear, names), status("shear"))
        yield Figure("Worst bending", *_worst(ship.bending, ship.worst_bending, names), status("bending"))
    else:
        yield Figure("Shear and bending", "", "no strength data", "not checked")
    yield Figure("Ballast", f"{ship.ballast:,.1f} t", "", "")


def _worst(loads: Sequence[Load], share: float | None, names: Names) -> tuple[str, str]:
    bay = next((bay for bay, load in enumerate(loads) if load.share == share), 0)
    if share is None:
        return "over", f"a limit of 0 at bay {names.bay(bay)}"
    return f"{100 * share:.1f} %", f"of the limit at bay {names.bay(bay)}" if share else "of the limit"
