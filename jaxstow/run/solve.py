"""One search, from settings to a result."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import ArrayLike, Float, Int

from jaxstow.fitness.build import build_problem, padded_problem
from jaxstow.fitness.problem import Problem
from jaxstow.formats.text import FilePath
from jaxstow.model.settings import Settings
from jaxstow.run.devices import devices_of
from jaxstow.run.engine import Engine
from jaxstow.run.files import PlanArrays
from jaxstow.run.pacing import Pacer
from jaxstow.run.result import Record, Result
from jaxstow.search.algorithm import NO_HOOKS, Crossover, Hooks, Mutate, Rule, Select, build_algorithm
from jaxstow.search.defaults import complete, default_seconds, settings_of

Watch = Callable[[Record, float], bool | None]
"""Called between scans with the best figures and the share of the budget used. True ends the search."""

_ISLANDS_BY_STEPS = 2  # not the number of devices, so that a seed gives one plan on every machine
_FOR_BALLAST = 0.15  # seconds


def solve(
    problem: Problem,
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    steps: int | None = None,
    start: Int[ArrayLike, "N 3"] | None = None,
    ballast: Float[ArrayLike, " tanks"] | None = None,
    config: FilePath | None = None,
    select: Select | None = None,
    crossover: Crossover | None = None,
    mutate: Mutate | None = None,
    extra_rules: Mapping[str, Rule] | None = None,
    watch: Watch | None = None,
    **settings: Any,
) -> Result:
    """Search until the time or the steps are used up, or a plan is valid and there is no objective.

    `settings` are the keys of a config's `[search]` table, and beat it. `ballast` goes with `start`.
    """
    chosen = settings_of(config, {"seed": seed, "time_limit": time_limit, "steps": steps, **settings})
    hooks = Hooks.of(select, crossover, mutate, extra_rules)
    return search(problem, chosen, hooks, None if start is None else _start(problem, start, ballast), watch)


def search(
    problem: Problem,
    settings: Settings,
    hooks: Hooks = NO_HOOKS,
    start: PlanArrays | None = None,
    watch: Watch | None = None,
) -> Result:
    began = time.perf_counter()
    devices = devices_of(settings.device)
    settings = complete(problem, settings, len(devices) if settings.steps is None else _ISLANDS_BY_STEPS)
    if settings.steps is None and settings.time_limit is None:
        settings = replace(settings, time_limit=default_seconds(problem))
    compiled_for = problem_to_compile(problem, settings, hooks, devices[0].platform)
    if start is not None:
        start = (
            np.pad(start[0], ((0, compiled_for.size - len(start[0])), (0, 0)), constant_values=-1),
            start[1],
        )
    engine = Engine(compiled_for, build_algorithm(compiled_for, settings, hooks), settings, devices, start)

    compiled = time.perf_counter()
    seconds = settings.time_limit
    if seconds is not None and engine.limits is not None:
        seconds = max(seconds - _FOR_BALLAST, seconds / 2)
    pacer = Pacer(settings.steps, seconds, settings.migrate_every or 1, bool(problem.shape.terms))
    engine.seed()
    pacer.elapsed = time.perf_counter() - compiled
    latest = Record(0, pacer.elapsed, int(engine.best.unfitness), float(engine.best.objective))
    history = [latest]
    while not (watch and watch(latest, pacer.share_done())) and (call := pacer.next_call(latest.unfitness)):
        paused = time.perf_counter()
        engine.programs.prepare_to_advance()
        compiled += time.perf_counter() - paused
        for latest in pacer.note_call(engine.advance(*call), call[1], time.perf_counter() - compiled):
            if (latest.unfitness, latest.objective) != (history[-1].unfitness, history[-1].objective):
                history.append(latest)

    best = engine.finish()
    last = Record(pacer.step, time.perf_counter() - compiled, int(best.unfitness), float(best.objective))
    return Result(
        plan=np.array(best.plans[: len(problem.ids)]),
        ballast=np.array(best.ballast),
        unfitness=last.unfitness,
        objective=last.objective,
        history=(*history, last),
        seed=settings.seed,
        steps=pacer.step,
        evaluations=(settings.population or 0) + pacer.step * (settings.children or 0),
        backend=devices[0].platform,
        seconds={"compile": compiled - began, "search": last.seconds},
        _problem=problem,
        _hooks=hooks,
    )


def problem_to_compile(problem: Problem, settings: Settings, hooks: Hooks, platform: str) -> Problem:
    """Padded, so that compiled code serves other problems, unless that would slow or confuse the operators."""
    if problem.shape.cpu != (platform == "cpu"):
        problem = build_problem(problem.instance, cpu=platform == "cpu")
    return padded_problem(problem) if settings.operators == "stacks" and hooks == NO_HOOKS else problem


def _start(problem: Problem, plan: ArrayLike, ballast: ArrayLike | None) -> PlanArrays:
    slots = np.asarray(plan)
    if slots.shape != (problem.size, 3) or not np.issubdtype(slots.dtype, np.integer):
        raise ValueError(f"start must be integers of the shape [{problem.size}, 3], not {list(slots.shape)}")
    water = np.broadcast_to(np.asarray(0 if ballast is None else ballast, np.float32), problem.shape.tanks)
    return np.clip(slots.astype(np.float64), -2, 2**15 - 1).astype(np.int16), water
