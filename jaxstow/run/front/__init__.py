"""A front: valid plans that trade two or three objectives off against each other."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxstow.fitness.native import kernel_of
from jaxstow.model.display import Displayed
from jaxstow.model.errors import InputError
from jaxstow.problem.problem import Problem
from jaxstow.run.front.archive import Entry
from jaxstow.run.front.members import FrontSearch
from jaxstow.run.front.objectives import PILOT, Objectives, Scales, Turn, checked_size, objectives_for, turns
from jaxstow.run.preparing import Request, set_up
from jaxstow.run.result import Record, Result
from jaxstow.run.solve import Watch, request_for, result_of, search, watched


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
        plan, water = entry.arrays
        return result_of(
            request,
            setup.settings,
            began,
            (Record(members.steps, seconds, 0, float(np.float32(objective))),),
            plan=plan[: request.problem.size],
            ballast=water,
            evaluations=members.evaluations,
            kernel=kernel_of(setup.problem),
        )

    return Front(map(result, entries), objectives)


def _take_turns(members: FrontSearch, objectives: Objectives, size: int) -> None:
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
