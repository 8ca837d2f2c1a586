"""A front: valid plans that trade two or three objectives off against each other.

As in MOEA/D (Zhang and Li, 2007), each member lessens a weighted sum of the objectives, and begins from the
plan of another member that suits its weights best. All take turns in the compiled programs of one `solve`.
"""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxstow.fitness.evaluate import decode
from jaxstow.model.display import Displayed
from jaxstow.model.errors import InputError
from jaxstow.problem.problem import Problem
from jaxstow.run.devices import devices_for
from jaxstow.run.driver import Driver
from jaxstow.run.files import PlanArrays
from jaxstow.run.front.objectives import (
    PILOT,
    Entry,
    Objectives,
    Scales,
    Turn,
    checked_size,
    costs_of,
    objectives_for,
    thinned,
    turns,
    undominated,
)
from jaxstow.run.island_model import IslandModel
from jaxstow.run.preparing import Request, Setup, set_up
from jaxstow.run.result import Record, Result, scores_of_plan
from jaxstow.run.solve import Watch, request_for, result_of, search, watched
from jaxstow.search.algorithm import build_algorithm, evaluations_in, strategy_for

_LOOKS = 4  # at the population, for plans to archive, from one migration to the next
_LOOKED_AT = 4  # the cheapest valid members of the population, at each look
_MOST_KEPT = 256  # plans in the archive, unless the front is to be larger
_FOR_BALLAST = 0.1  # seconds of a time limit that are kept for lessening each plan's ballast


class Front(list[Result], Displayed):
    """Valid results of which none dominates another, sorted by the first objective."""

    def __init__(self, results: Iterable[Result], objectives: Objectives) -> None:
        super().__init__(results)
        self._objectives = objectives

    @property
    def summary(self) -> list[dict[str, float]]:
        """For each plan, the value of each objective."""
        values = (self._objectives.values(result.terms).tolist() for result in self)
        return [dict(zip(self._objectives.names, row, strict=True)) for row in values]


def front(problem: Problem, objectives: Sequence[str], size: int = 16, **options: Any) -> Front:
    """Search for the trade-off between two or three objectives.

    Args:
        problem: from `load`.
        objectives: names of terms, or "rest" for the weighted sum of the terms not named. Less is better,
            except in a term whose weight is negative. Terms that are in no objective keep their weights.
        size: the most plans to return.
        options: those of `solve`, without checkpoints. The budget is for the whole front.

    Returns:
        A list of `Result`, all valid and none dominated, sorted by the first objective. It is empty if no
        valid plan was found. Its attribute `summary` has a dict of the objectives for each plan.
    """
    if any(options.pop(name, None) for name in ("checkpoint", "checkpoint_every", "resume")):
        raise InputError("a front has no checkpoints")
    watch = options.pop("watch", None)
    request = request_for(problem, **options)
    instance, aims = objectives_for(problem.instance, objectives, request.hooks.weights)
    if instance is not problem.instance:
        request = replace(request, problem=problem.rebuilt(instance=instance))
    with watched(watch, saves=False) as watch_all:
        return search_front(request, aims, checked_size(size), watch_all)


def search_front(request: Request, objectives: Objectives, size: int, watch: Watch | None = None) -> Front:
    """`front`, with checked arguments and a problem that scores the objectives."""
    if jax.process_count() > 1:
        raise InputError("a front runs on one host")
    if not request.problem.size:
        only = search(request)
        return Front([only] * only.feasible, objectives)
    began, setup = time.perf_counter(), set_up(request)
    with setup.within_memory(setup.devices):
        members = FrontSearch(request, setup, objectives, size, watch)
        _take_turns(members, objectives, size)
        entries = sorted(members.chosen(), key=lambda entry: tuple(entry.costs * objectives.signs))
    seconds = members.seconds()

    def result(entry: Entry) -> Result:
        objective = sum(weight * entry.terms[term] for term, weight in objectives.weights.items())
        history = [Record(members.steps, seconds, 0, float(np.float32(objective)))]
        return result_of(request, setup, began, history, entry.arrays, members.evaluations)

    return Front(map(result, entries), objectives)


def _take_turns(members: "FrontSearch", objectives: Objectives, size: int) -> None:
    """Fill the archive. A pilot under the problem's own weights shows the objectives' sizes."""
    first = members.pilot(PILOT)
    scales = Scales(objectives, first, members.best())
    again: list[Turn] = []
    for turn in turns(objectives.names, size):
        if members.stopped or members.share_done() >= turn.until:
            continue
        if again and not turn.is_end:
            turn = again.pop()._replace(until=turn.until)
        members.take_turn(scales, turn)
        if turn.is_end and members.archive and members.model.report.best.unfitness[0] and scales.weaken():
            again.append(turn)


class FrontSearch:
    """Making one compiles, and then starts the clock."""

    def __init__(
        self, request: Request, setup: Setup, objectives: Objectives, size: int, watch: Watch | None
    ) -> None:
        self._request, self._setup, self._objectives = request, setup, objectives
        self._size, self._watch = size, watch
        self.model = IslandModel(setup, [devices_for(setup.settings.islands or 1, setup.devices)])
        self.archive: list[Entry] = []
        self.steps, self.evaluations, self.stopped, self._turn = 0, 0, False, 0
        # Seeding from a plan and scoring one are compiled now, so that the clock does not count that.
        plan = np.full((setup.problem.size, 3), -1, np.int16)
        ashore = plan, np.zeros(setup.problem.shape.tanks, np.float32)
        self.model.seed(ashore)
        self._entry(*ashore)
        limit, spare = setup.settings.time_limit, 0 if self.model.limits is None else size * _FOR_BALLAST
        self._limit, self._began = limit and max(limit - spare, limit / 2), time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def share_done(self) -> float:
        steps = self._setup.settings.steps
        by_steps = 0.0 if steps is None else self.steps / steps if steps else 1.0
        return min(max(by_steps, self.seconds() / self._limit if self._limit else 0.0), 1.0)

    def best(self) -> Entry:
        """Of the latest turn, valid or not."""
        best = self.model.report.best
        return self._entry(best.plans[0], best.ballast[0])

    def pilot(self, until: float) -> Entry:
        """Search under the problem's own weights `until` this share of the budget. Gives the first plan."""
        return self._spend(self._setup.start, 0.0, until)

    def take_turn(self, scales: Scales, turn: Turn) -> None:
        """Begin anew, under the weights of this `turn`.

        A first plan that is built for the new weights competes with those of the archive.
        """
        request, setup = self._request, self._setup
        factors = scales.factors(turn, self.archive)
        weights, start = scales.weights(factors), self.best()  # with none valid, the nearest goes on
        hooks = replace(request.hooks, term_weights=tuple(map(weights.pop, request.hooks.term_names)))
        problem = setup.problem.with_weights(**weights)
        strategy = strategy_for(request.settings, request.strategy)
        self._turn += 1
        self.model.use(problem, build_algorithm(problem, strategy, setup.settings, hooks)[0])
        self.model.draw_keys([setup.settings.seed], self._turn)
        if self.archive:
            known = [*self.archive]
            if setup.settings.population:
                self.model.seed(setup.start)
                known.append(self.best())
            start = known[(costs_of(known) @ factors).argmin()]
        self._spend(start.arrays, turn.cooled, turn.until)

    def chosen(self) -> list[Entry]:
        """The front. Less ballast changes a plan's figures, and with them the choice."""
        while True:
            chosen = thinned(self.archive, self._size)
            waiting = [entry for entry in chosen if not entry.finished]
            if not waiting:
                return chosen
            self.archive = [entry for entry in self.archive if not any(entry is other for other in waiting)]
            self._keep([self._finished(entry) for entry in waiting])

    def _spend(self, start: PlanArrays | None, cooled: float, until: float) -> Entry:
        """It looks at the plans after fixed steps, so that the same steps give the same front."""
        whole, before = self._setup.settings, self.steps
        budget = replace(
            whole,
            steps=whole.steps and math.ceil(whole.steps * until) - before,
            time_limit=self._limit and max(self._limit * until - self.seconds(), 1e-3),
        )
        every = max((whole.migrate_every or 1) // _LOOKS, 1)
        driver = Driver(self.model, budget, lambda step: step - step % every + every, for_ballast=0)

        def look_and_watch() -> bool:
            if driver.step and not driver.step % every:
                self._look()
            self.steps = before + driver.step
            now = replace(driver.latest[0], step=self.steps, seconds=self.seconds())
            return bool(self._watch and driver.step and self._watch(now, self.share_done()))

        driver.seed(start, cooled)
        first = self.best()
        self.stopped = not driver.run(look_and_watch)
        self.evaluations += evaluations_in(whole, driver.step)
        self._look()
        return first

    def _look(self) -> None:
        """Archive the best plan, and the population's cheapest, where they are valid."""
        found = [] if self.model.report.best.unfitness[0] else [self.best()]
        if self.model.states.population is not None:
            members = jax.device_get(replace(self.model.states.population, penalties=None))
            valid = members.unfitness == 0
            cheapest = np.argwhere(valid)[np.argsort(members.cost[valid], kind="stable")[:_LOOKED_AT]]
            for at in map(tuple, cheapest):
                own = members.chromosomes[at]
                plan = own if members.genes is None else np.asarray(decode(self._setup.problem, own))
                found.append(self._entry(plan, members.ballast[at]))
        self._keep(found)

    def _keep(self, entries: list[Entry]) -> None:
        """Unless `unloaded` is an objective, a plan gains nothing by cargo that it leaves ashore."""
        entries = [*entries, *self.archive]
        if entries and "unloaded" not in self._objectives.names:
            ashore = np.array([(entry.arrays[0][:, 0] < 0).sum() for entry in entries])
            entries = [entries[index] for index in np.flatnonzero(ashore == ashore.min())]
        self.archive = thinned(undominated(entries), max(_MOST_KEPT, 2 * self._size))

    def _entry(self, plan: Any, water: Any) -> Entry:
        """With the very figures that a `Result` of this plan will give."""
        problem = self._request.problem
        terms = jax.device_get(
            scores_of_plan(problem, self._request.hooks, plan[: problem.size], water).terms
        )
        values = {name: value.item() for name, value in terms.items()}
        costs = self._objectives.values(values) * self._objectives.signs
        return Entry(costs, values, (np.array(plan), np.array(water)), finished=self.model.limits is None)

    def _finished(self, entry: Entry) -> Entry:
        """The same valid plan with the least ballast that it needs."""
        # With an infinite objective, so that any valid plan with less ballast takes its place.
        given: dict[str, Any] = {"plans": entry.arrays[0][None], "ballast": entry.arrays[1][None]}
        given |= {"rank": np.zeros(1, np.int32), "objective": np.full(1, np.inf, np.float32)}
        lighter = self.model.finish(replace(self.model.report.best, **given))
        return self._entry(lighter.plans[0], lighter.ballast[0])._replace(finished=True)
