"""The share of each stage in a step of a built-in search.

A stage can take less time than a call from Python, so each is repeated in a compiled loop of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import lax
from jaxtyping import Array, PRNGKeyArray

from jaxstow.fitness.scoring import Scores
from jaxstow.problem.problem import Problem
from jaxstow.profiling.clock import compile_all, median_seconds, seconds_of
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.loop import first_state, score
from jaxstow.search.steady_state import Evolution
from jaxstow.search.strategy import Batch

Loop = Callable[[int], Any]
"""Runs one stage so many times."""

_KEYS = 256
_SECONDS_A_LOOP = 0.01


@dataclass(frozen=True)
class StageShare:
    share: float
    seconds: float  # in one step


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _StepData:
    """What the stages hand to each other."""

    state: Evolution
    mothers: Batch
    fathers: Array
    inherited: Any
    crossed: Array
    mutated: Batch
    scores: Scores


def stage_loops(key: PRNGKeyArray, problem: Problem, algorithm: Algorithm) -> dict[str, Loop]:
    """Each stage works on what the stage before made of the first population."""
    nothing_yet: list[Any] = [None] * 6
    data, keys = (
        _StepData(jax.jit(first_state)(key, problem, algorithm).own, *nothing_yet),
        jax.random.split(key, _KEYS),
    )
    for stage in _STAGES.values():
        made = jax.eval_shape(stage, key, problem, algorithm, data)
        made = {name: part for name, part in made.items() if getattr(data, name) is None}
        data = replace(data, **jax.tree.map(lambda part: np.zeros(part.shape, part.dtype), made))
    arguments = (keys, problem, algorithm, jax.device_put(data), np.int32(1))
    programs = compile_all({name: (partial(_repeat, stage), arguments) for name, stage in _STAGES.items()})

    def loop(name: str, given: _StepData, times: int) -> Any:
        return programs[name](keys, problem, algorithm, given, np.int32(times))

    loops: dict[str, Loop] = {}
    for name in _STAGES:
        loops[name] = partial(loop, name, jax.device_put(data))
        data = replace(data, **loops[name](1))
    return loops


def stage_shares(loops: dict[str, Loop]) -> dict[str, StageShare]:
    times = {name: _long_enough(loop) for name, loop in loops.items()}
    seconds = median_seconds(
        {(name, count): partial(loop, count) for name, loop in loops.items() for count in (0, times[name])}
    )
    each = {name: max(seconds[name, count] - seconds[name, 0], 1e-9) / count for name, count in times.items()}
    return {name: StageShare(own / sum(each.values()), own) for name, own in each.items()}


def _long_enough(loop: Loop) -> int:
    times, idle = 1, seconds_of(partial(loop, 0))
    while times < 4**9 and seconds_of(partial(loop, times)) < _SECONDS_A_LOOP + 2 * idle:
        times *= 4
    return times


def _repeat(
    stage: Callable[..., Any],
    keys: Array,
    problem: Problem,
    algorithm: Algorithm,
    data: _StepData,
    times: Array,
) -> dict[str, Any]:
    made = jax.eval_shape(stage, keys[0], problem, algorithm, data)

    def once(turn: Array, last: dict[str, Any]) -> dict[str, Any]:
        def compute() -> dict[str, Any]:
            return stage(keys[turn % _KEYS], problem, algorithm, replace(data, **last))

        # Evaluation takes no key, and outside a branch XLA could lift it out of the loop.
        return lax.cond(turn != -times, compute, lambda: last) if stage is _score else compute()

    return lax.fori_loop(0, times, once, {name: getattr(data, name) for name in made})


def _select(key: Array, problem: Problem, algorithm: Algorithm, data: _StepData) -> dict[str, Any]:
    mothers, fathers, state = algorithm.strategy.choose_parents(key, problem, data.state)
    return {"mothers": mothers, "fathers": fathers, "inherited": state.inherited}


def _cross(key: Array, problem: Problem, algorithm: Algorithm, data: _StepData) -> dict[str, Any]:
    return {"crossed": algorithm.strategy.cross(key, problem, data.mothers.chromosomes, data.fathers)}


def _mutate(key: Array, problem: Problem, algorithm: Algorithm, data: _StepData) -> dict[str, Any]:
    state, children = data.state._replace(inherited=data.inherited), Batch(data.crossed, data.mothers.ballast)
    return {"mutated": algorithm.strategy.vary(key, problem, state, children, np.float32(0))[0]}


def _score(key: Array, problem: Problem, algorithm: Algorithm, data: _StepData) -> dict[str, Any]:
    return {"scores": score(problem, algorithm, data.mutated)}


def _replace(key: Array, problem: Problem, algorithm: Algorithm, data: _StepData) -> dict[str, Any]:
    state = data.state._replace(inherited=data.inherited)
    return {"state": algorithm.strategy.tell(key, problem, state, data.mutated, data.scores)}


_STAGES = {
    "selection": _select,
    "crossover": _cross,
    "mutation": _mutate,
    "evaluation": _score,
    "replacement": _replace,
}
