"""A run with nothing to load. There is one plan, which the plain-Python judge scores: nothing is searched."""

import time
from typing import Any

import jax
import numpy as np
from jaxtyping import Float32

from jaxstow.fitness.native import kernel_of
from jaxstow.problem.problem import Problem
from jaxstow.reference.judge import Verdict, judge
from jaxstow.run.files import PlanArrays, plan_of
from jaxstow.run.result import Record, scores_of_plan
from jaxstow.search.ballast import ballast_limits, least_ballast
from jaxstow.search.hooks import Hooks

_NO_BOXES = np.zeros((0, 3), np.int16)


def judge_as_it_is(problem: Problem, hooks: Hooks, start: PlanArrays | None) -> dict[str, Any]:
    """The fields of a `Result`, with the least ballast that the ship needs. Only that takes a compilation."""
    began, compile_seconds = time.perf_counter(), 0.0
    arrival = problem.hull.arrival_ballast if problem.hull else np.zeros(problem.shape.tanks, np.float32)
    waters = [np.array(arrival if start is None else start[1])]
    verdicts = [_verdict(problem, waters[0])]
    limits = ballast_limits(problem)
    if limits is not None and (waters[0].any() or not verdicts[0].feasible):
        paused, arguments = time.perf_counter(), (problem, limits, _NO_BOXES, waters[0])
        lessen = jax.jit(least_ballast).lower(*arguments).compile()
        compile_seconds = time.perf_counter() - paused
        waters.append(np.array(lessen(*arguments)))
        verdicts.append(_verdict(problem, waters[1]))
    verdict, water = min(
        zip(verdicts, waters, strict=True), key=lambda pair: (len(pair[0].breaches), pair[0].objective)
    )

    scores = scores_of_plan(problem, hooks, _NO_BOXES, water, verdict)
    hooks.check(scores.unfitness)
    figures = (np.asarray(value).item() for value in (scores.unfitness, scores.objective))
    record = Record(0, time.perf_counter() - began - compile_seconds, *figures)
    found = {"plan": _NO_BOXES.copy(), "ballast": water, "history": (record, record), "_verdict": verdict}
    return found | {"evaluations": len(verdicts), "kernel": kernel_of(problem)}


def _verdict(problem: Problem, water: Float32[np.ndarray, " tanks"]) -> Verdict:
    return judge(problem.instance, plan_of(problem.instance, _NO_BOXES, water))
