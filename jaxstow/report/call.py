"""A port call in figures, for the terminal, the page and JSON alike."""

from collections import Counter
from typing import Any

from jaxstow.model.call.changes import KINDS, changes_of
from jaxstow.model.call.moves import closed_hatches, moves_of
from jaxstow.model.cargo.box import ASHORE, Box
from jaxstow.model.instance import Instance, Plan
from jaxstow.reference.judge import Verdict
from jaxstow.reference.stowage import Names, counted


def stays_on_board(instance: Instance, box: Box) -> bool:
    """Whether it came with the ship, and no crane moves it at this call."""
    return box.slot is not None or box.id in instance.loaded_earlier


def counts(instance: Instance, plan: Plan) -> dict[str, int]:
    """A restow is not counted as loaded."""
    call = instance.call
    new = (box for box in instance.boxes if not stays_on_board(instance, box) and box.id not in call.restows)
    loaded = sum(instance.slot_of(box, plan) != ASHORE for box in new)
    return {"discharged": len(call.discharged), "restows": len(call.restows), "loaded": loaded}


def headline(instance: Instance, plan: Plan) -> str | None:
    """None where the planner gave no orders."""
    call, found = instance.call, counts(instance, plan)
    if not (call.port or call.restows or call.blocked or instance.pinned):
        return None
    parts = [f"{found['discharged']:,} discharged", counted(found["restows"], "restow")]
    parts += [f"{found['loaded']:,} loaded"]
    parts += [f"{len(instance.pinned):,} pinned"] * bool(instance.pinned)
    parts += [f"{counted(len(call.blocked), 'slot')} blocked"] * bool(call.blocked)
    return f"Call{f' at {call.port}' if call.port else ''}: {', '.join(parts)}"


def bay_rows(instance: Instance, plan: Plan) -> list[tuple[str, ...]]:
    """The headings, the moves of each bay that has any, and their total."""
    names = Names(instance, plan)
    moves = Counter((max(move.slot[0] // 2, -1), move.kind, move.off) for move in moves_of(instance, plan))
    kinds = (("discharge", True), ("restow", True), ("restow", False), ("load", False))
    rows = [
        (names.bay(bay) if bay >= 0 else "none", [moves[bay, kind, off] for kind, off in kinds])  # type: ignore[index]
        for bay in sorted({bay for bay, _, _ in moves})
    ]
    rows.append(("total", [sum(own[column] for _, own in rows) for column in range(len(kinds))]))
    headings = ("bay", "discharge", "restow off", "restow on", "load", "moves")
    return [headings, *((name, *(f"{n:,}" for n in (*own, sum(own)))) for name, own in rows)]


def changes(instance: Instance, plan: Plan) -> list[dict[str, str | None]] | None:
    """Each box that was added, dropped or moved, with None for the quay. None without a kept plan."""
    found = [{"id": one.id, "from": one.before, "to": one.after} for one in changes_of(instance, plan)]
    return None if instance.kept is None else found


def change_rows(instance: Instance, plan: Plan) -> tuple[str, list[tuple[str, ...]]]:
    """A headline, and the headings followed by the changes."""
    found = changes_of(instance, plan)
    by_kind = Counter(one.kind for one in found)
    parts = ", ".join(f"{by_kind[kind]:,} {kind}" for kind in KINDS if by_kind[kind])
    rows = [(one.kind, one.id, one.before or "quay", one.after or "quay") for one in found]
    return f"Changes to the kept plan: {parts or 'none'}", [("change", "id", "from", "to"), *rows]


def tank_changes(instance: Instance, plan: Plan) -> list[dict[str, Any]] | None:
    """The tanks whose tonnes differ from the kept plan's, or else from those on arrival, if known."""
    before = instance.kept.ballast if instance.kept else instance.arrival_ballast
    if before is None or not instance.rules.ballast:
        return None
    tanks = (
        (name, before.get(name, 0.0), plan.ballast.get(name, 0.0)) for name in {**before, **plan.ballast}
    )
    return [
        {"tank": name, "from": was, "to": now} for name, was, now in sorted(tanks) if abs(now - was) >= 0.01
    ]


def tank_rows(instance: Instance, plan: Plan) -> list[tuple[str, ...]]:
    """The headings, then `tank_changes` as text."""
    changed = ((tank["tank"], tank["from"], tank["to"]) for tank in tank_changes(instance, plan) or ())
    rows = ((name, f"{was:,.1f}", f"{now:,.1f}", f"{now - was:+,.1f}") for name, was, now in changed)
    return [("tank", "from, t", "to, t", "change"), *rows]


def hatches_to_open(instance: Instance, plan: Plan, verdict: Verdict) -> list[dict[str, str | int]]:
    """When cargo stays ashore: the closed hatches with room, each with the `--restow` that opens it."""
    if not verdict.ashore or instance.call.port is None:
        return []
    names = Names(instance, plan)
    return [
        {
            "restow": f"bay={names.bay(bay)}{'' if hatch is None else f',hatch={hatch}'},deck",
            "free_teu": teu,
            "restows": restows,
        }
        for (bay, hatch), teu, restows in closed_hatches(instance)
    ]


def hatch_rows(instance: Instance, plan: Plan, verdict: Verdict) -> list[tuple[str, ...]]:
    """The headings, then `hatches_to_open` as text."""
    found = hatches_to_open(instance, plan, verdict)
    return [("--restow", "free TEU", "restows"), *(tuple(map(str, one.values())) for one in found)]


def broken_pins(instance: Instance, verdict: Verdict) -> dict[str, list[str]]:
    """By id, the rules that a pinned box breaks."""
    pinned, found = {box.id for box in instance.pinned}, dict[str, set[str]]()
    for breach in verdict.breaches:
        for name in filter(pinned.__contains__, breach.boxes):
            found.setdefault(name, set()).add(breach.rule)
    return {name: sorted(rules) for name, rules in found.items()}


def warnings(instance: Instance, verdict: Verdict) -> list[str]:
    """The pins that the plan could not satisfy, and the restows that it did not load again."""
    pins = broken_pins(instance, verdict).items()
    lines = [f"The pin of {name} is not satisfied: it breaks {', '.join(rules)}." for name, rules in pins]
    if left := [name for name in verdict.ashore if name in instance.call.restows]:
        lines.append(f"Restows that are left ashore, short of their port: {', '.join(left)}.")
    return lines
