"""Timing compiled code: the evaluator by population size and by rule, and a search by stage."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int, Int16, PRNGKeyArray

from jaxstow.fitness.compiling import compiler_options, with_our_options
from jaxstow.fitness.evaluate import decode, evaluate, spread_for
from jaxstow.fitness.rules import definition
from jaxstow.fitness.rules.stability import FROM_MOMENTS
from jaxstow.fitness.scoring import Scores, score_plans
from jaxstow.problem.build import build_problem
from jaxstow.problem.problem import Problem
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.loop import first_state, score
from jaxstow.search.steady_state import Evolution
from jaxstow.search.strategy import Batch

K = TypeVar("K")
Plans = Int16[np.ndarray, "P N 3"]

_TURNS = 5
_SECONDS_A_TURN = 0.03
_BOXES_AT_MOST = {True: 2**24, False: 2**28}  # in the largest default population, on CPU and on GPU
_PLANS_AT_MOST = {True: 2**16, False: 2**20}
_DEFAULT_SIZES = 5
_BASE = "placement"  # it only finds each box's place, which every other family needs too

Loop = Callable[[int], Any]
"""Runs one stage so many times."""

_KEYS = 256
_SECONDS_A_LOOP = 0.01


def seconds_of(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    jax.block_until_ready(call())
    return time.perf_counter() - began


def median_seconds(calls: Mapping[K, Callable[[], Any]]) -> dict[K, float]:
    """The calls take turns, so that a busy moment of the machine falls on all of them."""
    samples: dict[K, list[float]] = {name: [] for name in calls}
    for _ in range(_TURNS):
        for name, call in calls.items():
            until = time.perf_counter() + _SECONDS_A_TURN
            samples[name].append(seconds_of(call))
            while time.perf_counter() < until:
                samples[name].append(seconds_of(call))
    return {name: median(seconds) for name, seconds in samples.items()}


def compile_all(programs: Mapping[K, tuple[Callable[..., Any], tuple[Any, ...]]]) -> dict[K, Any]:
    """Each function for its arguments. XLA compiles one while Python traces the next."""
    options: dict[str, Any] = compiler_options(jax.default_backend())
    with ThreadPoolExecutor(4) as pool, with_our_options(True):
        compiling = {
            name: pool.submit(jax.jit(function).lower(*arguments).compile, options)
            for name, (function, arguments) in programs.items()
        }
    return {name: future.result() for name, future in compiling.items()}


@dataclass(frozen=True)
class BatchTiming:
    """One population size. The figures are for random plans, but for the last."""

    population: int
    plans_per_second: float
    ns_per_box: float
    run_seconds: float
    compile_seconds: float
    peak_bytes: int | None  # the plans, the problem, the scores and XLA's scratch space, on all devices
    devices: int
    other_kernel_plans_per_second: float | None = None  # where the two kernels are compared
    standing_plans_per_second: float | None = None


def default_populations(problem: Problem) -> list[int]:
    cpu = problem.shape.cpu
    most = min(_BOXES_AT_MOST[cpu] // problem.size, _PLANS_AT_MOST[cpu])
    return [4**power for power in range(11) if 4**power <= most][-_DEFAULT_SIZES:]


def standing_plans(problem: Problem, size: int, seed: int) -> Plans:
    """Decoded from random genes, so without overlaps or gaps, like the plans that a search scores."""
    stacks, shape = max(problem.open_stacks, 1), (size, problem.genes)
    genes = np.random.default_rng(seed).integers(stacks, size=shape, dtype=np.int16)
    return np.asarray(decode(problem, genes))


def measure_batches(
    problem: Problem, plans: Plans, standing: Plans, populations: Sequence[int], other: Problem | None
) -> tuple[BatchTiming, ...]:
    """`plans` are random. `other` is the same problem on the other kernel, if that is to be timed too."""
    devices = {size: (cut.mesh.size if (cut := spread_for(problem, size)) else 1) for size in populations}
    shares = {size: (-(-size // count), problem.size, 3) for size, count in devices.items()}
    times = {size: _seconds(problem, plans[:size], standing[:size], other) for size in populations}
    outlines = {size: jax.ShapeDtypeStruct(shape, jnp.int16) for size, shape in shares.items()}
    programs = compile_all({size: (score_plans, (problem, share)) for size, share in outlines.items()})
    batches = []
    for size, (first, usual, on_standing, *by_other) in times.items():
        use = programs[size].memory_analysis()
        each = use and use.argument_size_in_bytes + use.output_size_in_bytes + use.temp_size_in_bytes
        batches.append(
            BatchTiming(
                population=size,
                plans_per_second=size / usual,
                ns_per_box=1e9 * usual / size / problem.size,
                run_seconds=usual,
                compile_seconds=max(first - usual, 0.0),
                peak_bytes=each and each * devices[size],
                devices=devices[size],
                other_kernel_plans_per_second=size / by_other[0] if by_other else None,
                standing_plans_per_second=size / on_standing,
            )
        )
    return tuple(batches)


def _seconds(problem: Problem, plans: Plans, standing: Plans, other: Problem | None) -> list[float]:
    """Of the first call, and of a usual one: on `plans`, on `standing`, and on `plans` for `other`."""
    size, cut = len(plans), spread_for(problem, len(plans))
    sharding = cut if cut and size % cut.mesh.size == 0 else None
    random, stand = jax.block_until_ready(jax.device_put((plans, standing), sharding))
    cases = [(problem, random), (problem, stand), (other, random)]
    calls = dict(enumerate(partial(evaluate, one, placed) for one, placed in cases if one))
    first = [seconds_of(call) for call in calls.values()]
    return [first[0], *median_seconds(calls).values()]


@dataclass(frozen=True)
class RuleShare:
    share: float
    ns_per_box_alone: float  # on one device, with every other rule off
    family: str  # the rules of one family share much of their work


def rule_shares(problem: Problem, plans: Int[Array, "P N 3"]) -> dict[str, RuleShare]:
    """A family counts by what it adds to finding the places. Its rules split that by their times alone."""
    families: dict[str, tuple[str, ...]] = {}
    for name in dict.fromkeys(problem.shape.rules + problem.shape.terms):
        family = "stability" if name in FROM_MOMENTS else definition(name).__module__.rpartition(".")[2]
        families[family] = (*families.get(family, ()), name)
    singles = [(name,) for names in families.values() for name in names]
    parts = {names: _with_only(problem, names) for names in dict.fromkeys([*families.values(), *singles])}
    programs = compile_all({names: (score_plans, (part, plans)) for names, part in parts.items()})
    seconds = median_seconds({names: partial(programs[names], part, plans) for names, part in parts.items()})

    base = seconds[families[_BASE]] if _BASE in families else 0.0
    added = {family: max(seconds[names] - base * (family != _BASE), 0) for family, names in families.items()}
    shares = {}
    for family, names in families.items():
        a_second = added[family] / sum(added.values()) / sum(seconds[name,] for name in names)
        for name in names:
            alone = seconds[name,]
            shares[name] = RuleShare(a_second * alone, 1e9 * alone / len(plans) / problem.size, family)
    return shares


def _with_only(problem: Problem, names: tuple[str, ...]) -> Problem:
    rules = problem.instance.rules
    kept = replace(
        rules,
        rules=tuple(name for name in rules.rules if name in names),
        weights={name: weight for name, weight in rules.weights.items() if name in names},
    )
    return build_problem(replace(problem.instance, asked_rules=kept), kernel=problem.shape.kernel)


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
    """Each stage works on what the stage before made of the first population.

    A stage can take less time than a call from Python, so each is repeated in a compiled loop of its own.
    """
    nothing_yet: list[Any] = [None] * 6
    data = _StepData(jax.jit(first_state)(key, problem, algorithm).own, *nothing_yet)
    keys = jax.random.split(key, _KEYS)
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
