"""A voyage as a folder: each call's plan, moves and page, a record to go on from, and an overview."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxstow.formats.common.files import check_writable, make_folder, write_atomic
from jaxstow.formats.config import RuleSource
from jaxstow.formats.plans import write_plan
from jaxstow.formats.port_call import write_moves
from jaxstow.model.display import Show, progress_bar
from jaxstow.model.errors import FilePath, InputError, unknown
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rotation import port_key
from jaxstow.model.settings import Settings
from jaxstow.reference.judge import judge
from jaxstow.reference.stowage import Stowage
from jaxstow.reference.terms import busiest_pair, crane_moves
from jaxstow.report import figures
from jaxstow.report.html import rendered, write_page
from jaxstow.report.summary import summary
from jaxstow.run.checkpoint.fingerprints import digest
from jaxstow.run.result import Record, Result, in_words
from jaxstow.run.voyage import Voyage, plan_call, read_voyage
from jaxstow.search.algorithm import settings_of

VOYAGE_FORMAT = 1
RECORD, OVERVIEW = "voyage.json", "voyage.html"

_FILES = {"plan": ".csv", "moves": "-moves.csv", "page": ".html"}

Call = dict[str, Any]


def voyage(
    vessel: FilePath,
    *cargo: FilePath,
    rotation: Sequence[str],
    out: FilePath,
    rules: RuleSource | None = None,
    columns: Mapping[str, str] | None = None,
    stability: FilePath | None = None,
    forecast: FilePath | None = None,
    ballast: Mapping[str, float] | None = None,
    draft: Mapping[str, float] | None = None,
    again: str | None = None,
    kernel: str = "auto",
    config: FilePath | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Plan a call at each port of a rotation but the last, each with the later ports' cargo in view.

    Args:
        vessel, cargo, rules, columns, stability, kernel: as for `load`. Each box to load has its port of
            loading.
        rotation: the ports in calling order. One may come twice.
        out: the folder for each call's plan, moves and page. The calls that it has finished are kept, up to
            the first whose cargo has changed.
        forecast: a load list that the master plans go by, in place of the later ports' lists.
        ballast: the tonnes in each tank on arrival at the first port.
        draft: by port, the deepest draft in metres on arrival and departure.
        again: the port from which to plan again, even if nothing has changed.
        config, settings: as for `solve`. `time_limit` and `steps` are for each call.

    Returns:
        What `jaxstow voyage --json` prints, as `json.loads` would give it.

    Raises:
        InputError: for a bad file or option.
    """
    given = {"forecast": forecast, "ballast": ballast, "draft": draft, "stability": stability}
    trip = read_voyage(vessel, *cargo, rotation=rotation, rules=rules, columns=columns, **given)  # type: ignore[arg-type]
    with progress_bar() as show:
        return sail(trip, settings_of(config, settings), Path(out), again, kernel, show)


def sail(trip: Voyage, settings: Settings, folder: Path, again: str | None, kernel: str, show: Show) -> dict:
    """Plan the calls that the `folder` lacks. When `show` asks to stop, the call under way is dropped."""
    numbers = range(trip.first, len(trip.ports) - 1)
    keys = [port_key(trip.ports[number]) for number in numbers]
    if again is not None and port_key(again) not in keys:
        raise InputError(unknown("port of call", again[:60], trip.ports[trip.first : -1]), "--again")
    keep = len(keys) if again is None else keys.index(port_key(again))
    stems = [f"{n + 1:02}-{re.sub(r'[^A-Za-z0-9_-]', '_', trip.ports[n])[:40]}" for n in numbers]
    make_folder(folder)
    for name in (RECORD, OVERVIEW, *(stem + ending for stem in stems for ending in _FILES.values())):
        check_writable(folder / name)

    record, calls, arrival, kept = _read_record(folder / RECORD), list[Call](), None, 0
    ship = digest([trip.arrival.vessel, replace(trip.arrival.asked_rules, weights={})])
    state = digest([trip.arrival.boxes, trip.ballast])
    for done, (number, stem) in enumerate(zip(numbers, stems, strict=True)):
        drafts = [trip.drafts.get(port_key(port)) for port in trip.ports[number : number + 2]]
        inputs = digest([ship, state, drafts, sorted(trip.loads[number], key=lambda box: box.id)])
        paths = {name: folder / (stem + ending) for name, ending in _FILES.items()}
        if kept == done < keep and record.get(stem, {}).get("inputs") == inputs and paths["plan"].is_file():
            kept += 1
        else:

            def watch(best: Record, share: float, done: int = done, port: str = trip.ports[number]) -> bool:
                return bool(show(f"{port}: {in_words(best)}", (done + share) / len(stems)))

            if show(f"{trip.ports[number]}: master plan", done / len(stems)):
                break
            task = trip.task(number, arrival)
            task, plan, result = plan_call(task, trip.forecast(number), settings, kernel, watch)
            if watch(result.history[-1], 1.0):
                break
            written = _written(paths, task, plan, result)
            record[stem] = {"port": trip.ports[number], "inputs": inputs, **written}
            write_atomic(folder / RECORD, json.dumps({"voyage_format": VOYAGE_FORMAT, "calls": record}))
        calls.append(json.loads(json.dumps(record[stem])) | {name: str(path) for name, path in paths.items()})
        arrival, state = paths["plan"], hashlib.sha256(paths["plan"].read_bytes()).hexdigest()

    landed = [name for call in calls for name in call["landed_early"]]
    ashore = [*(box.id for box in trip.missed), *(name for call in calls for name in call["ashore"])]
    found = {
        "feasible": len(calls) == len(stems) and not trip.missed and all(call["feasible"] for call in calls),
        "finished": len(calls) == len(stems),
        "restows": sum(call["restows"] for call in calls),
        "missed": [name for name in ashore if name not in set(landed)],
        "landed_early": landed,
        "kept_calls": kept,
        "overview": str(folder / OVERVIEW),
        "calls": calls,
    }
    page = rendered(
        "voyage.html.j2",
        ship=trip.arrival.vessel.name,
        ports=list(dict.fromkeys(trip.ports)),
        headline=headline(found),
        rows=call_rows(found),
        pages=[stem + _FILES["page"] for stem in stems],
        left_behind=left_behind(trip, found),
        no_approval=figures.NO_APPROVAL,
        **found,
    )
    write_atomic(folder / OVERVIEW, page)
    return found


def _read_record(path: Path) -> dict[str, Call]:
    """The calls that were finished, by the stem of their files."""
    try:
        record = json.loads(path.read_bytes())
        if record["voyage_format"] > VOYAGE_FORMAT:
            raise InputError("this voyage is from a later release of jaxstow; write to another folder", path)
        return {stem: dict(call) for stem, call in record["calls"].items()}
    except FileNotFoundError:
        return {}
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, AttributeError):
        raise InputError("this is no record of a voyage; move it, or write to another folder", path) from None


def _written(paths: dict[str, Path], task: Instance, plan: Plan, result: Result) -> Call:
    """Write a call's files, and give its figures. Its plan has no box that stays ashore."""
    verdict, stowage = judge(task, plan), Stowage(task, plan)
    ashore = set(verdict.ashore)
    write_plan(paths["plan"], replace(task, boxes=tuple(b for b in task.boxes if b.id not in ashore)), plan)
    write_moves(paths["moves"], task, plan)
    write_page(paths["page"], task, plan, verdict, result.history)

    room, teu = Counter[tuple[int, bool]](), Counter[tuple[int, bool, str | None]]()
    for stack in task.vessel.stacks:
        room[stack.bay, stack.on_deck] += sum(sum(cell.slots) for cell in stack.cells)
    for placed in stowage.placed:
        teu[placed.stack.bay, placed.stack.on_deck, placed.box.port] += len(placed.sides)

    def level(bay: int, on_deck: bool) -> dict[str, Any]:
        ports = ((port, teu[bay, on_deck, port]) for port in (None, *reversed(task.rotation or ())))
        return {"room": room[bay, on_deck], "teu": {port or "": count for port, count in ports if count}}

    numbers = range(min(room)[0], max(room)[0] + 1)
    bays = [{"bay": stowage.names.bay(b), "deck": level(b, True), "hold": level(b, False)} for b in numbers]
    return summary(task, plan, verdict) | {
        **result._what_ran,
        "landed_early": [name for name in verdict.ashore if name in task.call.restows],
        "long_crane": busiest_pair(crane_moves(stowage)[0]),
        "fill": teu.total() / room.total(),
        "bays": bays,
    }


def headline(found: dict[str, Any]) -> str:
    """Of what `sail` gives."""
    calls = found["calls"]
    excused = any(call["arrival"] and call["arrival"]["violations"] for call in calls)
    valid = "No new breach" if excused else "Valid voyage"
    state = valid if found["feasible"] else "Not valid" if found["finished"] else "Unfinished"
    loaded = sum(call["loaded"] for call in calls)
    figures = f"calls {len(calls)}, boxes loaded {loaded:,}, restows {found['restows']:,}"
    not_followed = len({name for call in calls for name in call["not_followed"]})
    return f"{state}: {figures}" + f". Instructions not followed: {not_followed:,}" * bool(not_followed)


def call_rows(found: dict[str, Any]) -> list[tuple[str, ...]]:
    """The headings, then a row for each call. A column that no call has a figure for is left out."""

    def row(call: Call) -> dict[str, str]:
        ship, tanks = call["stability"] or {}, call["tank_changes"]
        drafts = [ship[end] for end in ("draft_fore", "draft_aft") if ship.get(end) is not None]
        pumped = None if tanks is None else sum(abs(tank["to"] - tank["from"]) for tank in tanks)
        counts = {"off": call["discharged"], "on": call["loaded"], "restows": call["restows"]}
        counts |= {"ashore": len(call["ashore"]) or None, "crane": call["long_crane"]}
        metres = {"GM": ship.get("gm"), "draft": max(drafts, default=None), "trim": ship.get("trim")}

        def cells(values: dict[str, Any], form: str) -> dict[str, str]:
            return {name: "" if value is None else format(value, form) for name, value in values.items()}

        return {
            "port": call["port"],
            **cells(counts, ","),
            "fill": f"{call['fill']:.0%}",
            **cells(metres, ".2f"),
            **cells({"ballast": ship.get("ballast"), "pumped": pumped}, ",.0f"),
            "breaks": " ".join(rule for rule, n in call["violations"].items() if n and rule != "unloaded"),
        }

    rows = list(map(row, found["calls"]))
    shown = [name for name in (rows[0] if rows else ()) if any(one[name] for one in rows)] or ["port"]
    return [tuple(shown), *(tuple(one[name] for name in shown) for one in rows)]


def left_behind(trip: Voyage, found: dict[str, Any]) -> dict[str, list[str]]:
    """The ids of the boxes that do not reach their port, under a heading for each place."""
    groups: dict[str, list[str]] = {}
    for box in trip.missed:
        groups.setdefault(f"At {box.details['load_port']}, which is no call to come", []).append(box.id)
    for call in found["calls"]:
        for name in call["ashore"]:
            what = "Landed early" if name in call["landed_early"] else "Missed their sailing"
            groups.setdefault(f"{what} at {call['port']}", []).append(name)
    return groups
