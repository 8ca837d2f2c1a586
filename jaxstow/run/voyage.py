"""A voyage: a call at each port of a rotation but the last, each planned with the later ones in view."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from numbers import Real

from jaxstow.formats.config import RuleSource
from jaxstow.formats.port_call import has_left, with_call
from jaxstow.formats.read import Columns, read_instance
from jaxstow.model.call.making import with_restows
from jaxstow.model.cargo.box import Box
from jaxstow.model.errors import FilePath, InputError, quoted, unknown
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rotation import Forecast, loads_by_call, port_key, port_names
from jaxstow.model.rules import RuleSet
from jaxstow.model.settings import Settings
from jaxstow.run.files import PlanArrays, arrays_of, plan_of, problem_of, read_forecast, with_master_plan
from jaxstow.run.preparing import Request
from jaxstow.run.result import Result
from jaxstow.run.solve import Watch, search


@dataclass(frozen=True)
class Voyage:
    """Calls are numbered from 0, by their place in `ports`."""

    ports: tuple[str, ...]
    first: int  # the first call to plan
    loads: list[tuple[Box, ...]]  # by call
    expected: list[tuple[Box, ...]]  # likewise, as the calls before it see them
    missed: list[Box]  # at ports that the ship does not call at any more
    arrival: Instance  # at the first call, with the boxes on board alone
    ballast: Mapping[str, float] | None  # then
    drafts: dict[str, float]  # by `port_key`
    read: Callable[..., Instance]  # the vessel with a departure plan

    def task(self, call: int, arrival_plan: FilePath | None) -> Instance:
        """The discharge is done, and the boxes of this port wait. The first call has no `arrival_plan`."""
        port, ship = self.ports[call], self.arrival
        if arrival_plan is not None:  # it came dry, unless that plan says otherwise
            ship = replace(self.read(arrival_plan, port=port), notes=(), arrival_ballast={})
        later = [*self.ports[call + 1 :], *self.ports[: call + 1]]
        spelt = {port_key(name): name for name in self.ports}
        boxes = (replace(box, port=box.port and spelt[port_key(box.port)]) for box in ship.on_board)
        # The order of discharge is that of each port's next call.
        loop = tuple(dict.fromkeys((port, *later)))
        ship = replace(ship, boxes=tuple(boxes), rotation=loop)
        ship = with_call(ship, port, ballast=self.ballast if arrival_plan is None else None)
        ship = replace(ship, boxes=(*ship.boxes, *self.loads[call]), rotation=tuple(dict.fromkeys(later)))
        return _within_draft(ship, [self.drafts.get(port_key(end)) for end in self.ports[call : call + 2]])

    def forecast(self, call: int) -> Forecast:
        return Forecast(self.ports[call + 1 :], tuple(self.expected[call + 1 : -1]))


def read_voyage(
    vessel: FilePath,
    *cargo: FilePath,
    rotation: Sequence[str],
    rules: RuleSource | RuleSet | None = None,
    columns: Columns | None = None,
    stability: FilePath | None = None,
    forecast: FilePath | None = None,
    ballast: Mapping[str, float] | None = None,
    draft: Mapping[str, float] | None = None,
) -> Voyage:
    """The arguments are those of `jaxstow.voyage`."""
    names = port_names(rotation)
    keys = list(map(port_key, names))
    if len(keys) < 2 or any(key == following for key, following in pairwise(keys)):
        raise InputError("a voyage needs two ports or more, and none twice in a row", "--rotation")
    once = list({port_key(name): name for name in names}.values())
    read = partial(read_instance, vessel, rules=rules, rotation=once, stability=stability)
    whole = read(*cargo, columns=columns, port=names[0])
    spelt = {port_key(name): name for name in whole.rotation or ()}
    ports = tuple(spelt[key] for key in keys)
    if first := _call_after(whole, ports):
        whole = read(*cargo, columns=columns, port=ports[first])

    waiting = [box for box in whole.boxes if box.slot is None]
    loads, missed = loads_by_call(ports[first:], waiting)
    for box in missed:
        if not (load_port := box.details.get("load_port")):
            raise InputError(f"box {quoted(box.id)} has no port of loading; give the list a column POL")
        if not box.port:
            raise InputError(f"box {quoted(box.id)} has no port of discharge")
        if port_key(load_port) in keys[first:]:
            cause = f"it has no call at {box.port} after {load_port}, for box {quoted(box.id)}"
            raise InputError(f"{cause}; name that port again where the ship comes back to it", "--rotation")
    arrival = replace(whole, boxes=whole.on_board)
    expected = loads
    if forecast is not None:
        arrival, expected = read_forecast(forecast, replace(arrival, headings=columns or {}), ports[first:])
    before: list[tuple[Box, ...]] = [()] * first
    drafts = _checked_drafts(draft or {}, arrival, ports)
    read = partial(read, rules=whole.asked_rules)
    return Voyage(ports, first, before + loads, before + expected, missed, arrival, ballast, drafts, read)


def _call_after(ship: Instance, ports: Sequence[str]) -> int:
    """Where the cargo files hold a departure plan of this voyage, the call that follows it. Otherwise 0."""
    bound_for = port_key(ship.details.get("next_port", ""))
    legs = (n for n in range(1, len(ports) - 1) if port_key(ports[n]) == bound_for != port_key(ports[0]))
    return next((call for call in legs if ship.on_board and has_left(ship, ports[call - 1])), 0)


def _checked_drafts(draft: Mapping[str, float], ship: Instance, ports: Sequence[str]) -> dict[str, float]:
    for port, metres in draft.items():
        if ship.vessel.booklet is None or "draft" not in ship.rules.rules:
            raise InputError("this needs a stability file, and a rule set that checks the draft", "--draft")
        if port_key(port) not in map(port_key, ports):
            raise InputError(unknown("port", port[:60], ports), "--draft")
        if not isinstance(metres, Real) or not 0 < metres < 100:
            raise InputError(f"the draft at {port} must be metres above 0, not {metres!r:.40}", "--draft")
    return {port_key(port): float(metres) for port, metres in draft.items()}


def _within_draft(ship: Instance, limits: list[float | None]) -> Instance:
    hull = ship.vessel.hydrostatics
    if not (hull and hull.booklet and any(limits)):
        return ship
    booklet = replace(hull.booklet, max_draft=min(hull.booklet.max_draft, *filter(None, limits)))
    return replace(ship, vessel=replace(ship.vessel, hydrostatics=replace(hull, booklet=booklet)))


def plan_call(
    task: Instance, forecast: Forecast, settings: Settings, kernel: str, watch: Watch
) -> tuple[Instance, Plan, Result]:
    """The task with the restows that it takes, its plan, and the search that found it.

    Where boxes stay ashore and room can be made for them, a second search goes on from the first.
    """

    def searched(task: Instance, start: PlanArrays | None = None) -> tuple[Instance, Plan, Result]:
        result = search(Request(problem_of(task, kernel), settings, start=start), watch)
        return task, plan_of(task, result.plan, result.ballast), result

    task, plan, result = found = searched(with_master_plan(task, forecast, True, settings))
    if len(plan.slots) == len(task.to_load) or watch(result.history[-1], 1.0):
        return found
    loaded = replace(task, boxes=tuple(replace(b, slot=b.slot or plan.slots.get(b.id)) for b in task.boxes))
    loaded = with_master_plan(loaded, Forecast(forecast.ports), True, settings)
    if not (loaded.master_plan and task.master_plan and loaded.master_plan.cells):
        return found
    opened = with_restows(task, loaded.call.restows.keys() & {box.id for box in task.on_board})
    cells = {**task.master_plan.cells, **loaded.master_plan.cells}
    opened = replace(opened, master_plan=task.master_plan._replace(cells=cells))
    slots = {box.id: box.slot for box in task.on_board if box.slot} | dict(plan.slots)
    again = searched(opened, arrays_of(opened, Plan(slots, plan.ballast)))
    better = _faults(*again) < _faults(*found)
    seconds = {name: spent + again[2].seconds[name] for name, spent in result.seconds.items()}
    task, plan, result = again if better else found
    return task, plan, replace(result, seconds=seconds)


def _faults(task: Instance, plan: Plan, result: Result) -> tuple[int, ...]:
    ashore = len(task.to_load) - len(plan.slots)
    return result.unfitness - ashore * ("unloaded" in task.rules.rules), ashore, len(task.call.restows)
