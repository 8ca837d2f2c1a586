"""Where the time goes on this machine: by population size, by rule and by stage of the search."""

import operator
import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxstow.fitness.evaluate import evaluate, random_population
from jaxstow.fitness.memory import check_population
from jaxstow.fitness.native import check_kernel, kernel_of
from jaxstow.formats.common.files import make_folder
from jaxstow.model.errors import FilePath, InputError
from jaxstow.problem.build import build_problem
from jaxstow.problem.problem import Problem
from jaxstow.profiling.self_check import check_against_judge
from jaxstow.profiling.timings import (
    BatchTiming,
    Loop,
    RuleShare,
    StageShare,
    default_populations,
    measure_batches,
    rule_shares,
    stage_loops,
    stage_shares,
    standing_plans,
)
from jaxstow.run.devices import devices_of
from jaxstow.search.algorithm import build_algorithm, settings_of, strategy_for

MAX_SIZES = 64
_BOXES_FOR_RULES = {True: 2**20, False: 2**26}  # on CPU and on GPU


@dataclass(frozen=True)
class Profile:
    device: str
    backend: str
    boxes: int
    sweep: tuple[BatchTiming, ...]
    best_population: int
    rules: dict[str, RuleShare]  # terms too
    stages: dict[str, StageShare]
    search: dict[str, Any]  # the operators, population and children whose stages were timed
    kernel: str  # native or jax
    checked_plans: int = 0  # that gave the judge's scores on this device; a CPU is not checked


def profile(
    problem: Problem,
    populations: Iterable[int] | None = None,
    *,
    config: FilePath | None = None,
    trace: FilePath | None = None,
    compare: bool = False,
    **settings: Any,
) -> Profile:
    """Time `evaluate` at each population size, then each rule, then each stage of one island's step.

    On any device but a CPU, a few plans are first held to the judge; other scores raise `InputError`.

    Args:
        problem: from `load`.
        populations: the sizes to time. By default five powers of 4 that suit the problem.
        config, settings: they choose the search, as for `solve`.
        trace: a folder for a Perfetto trace.
        compare: whether the other kernel is timed at each size too.

    Returns:
        A dataclass with the fields that `jaxstow profile --json` prints.
    """
    if not problem.size:
        raise InputError("there are no boxes to load, and so nothing to time")
    chosen = replace(settings_of(config, settings), islands=1)
    backend = jax.default_backend()
    if devices_of(chosen.device)[0].platform != backend:
        raise InputError(f"JAX computes on {backend} here; set JAX_PLATFORMS=cpu to profile the CPU")
    kernel, other = kernel_of(problem), None
    if compare:
        check_kernel("native", problem.shape.cpu)
        other = build_problem(problem.instance, kernel="jax" if kernel == "native" else "native")
    sizes = _checked(default_populations(problem) if populations is None else populations)
    check_population(problem, sizes[-1], 5)
    algorithm, chosen = build_algorithm(problem, strategy_for(chosen), chosen)
    check_population(problem, chosen.population or 1, 8)
    if trace is not None:
        make_folder(Path(trace))
        if not os.access(trace, os.W_OK):
            raise InputError("cannot be written: no permission for this folder", trace)

    checked = 0 if backend == "cpu" else check_against_judge(problem, device_name())
    key = jax.random.key(chosen.seed)
    drawn = np.asarray(random_population(key, problem, sizes[-1]))
    sweep = measure_batches(problem, drawn, standing_plans(problem, sizes[-1], chosen.seed), sizes, other)
    best = max(sweep, key=lambda batch: batch.plans_per_second).population
    sample = min(best, max(_BOXES_FOR_RULES[problem.shape.cpu] // problem.size, 1))
    plans = jax.device_put(drawn[:sample])
    rules = rule_shares(problem, plans)
    loops = stage_loops(key, problem, algorithm)
    stages = stage_shares(loops)
    if trace is not None:
        _record(trace, problem, plans, loops)
    search = {name: getattr(chosen, name) for name in ("operators", "population", "children")}
    return Profile(device_name(), backend, problem.size, sweep, best, rules, stages, search, kernel, checked)


def device_name() -> str:
    """Such as `2 x AMD EPYC 7B13`: how many devices JAX has, and what they are."""
    devices = jax.local_devices()
    name = devices[0].device_kind
    if devices[0].platform == "cpu":
        name = platform.processor() or platform.machine()
        with suppress(OSError, StopIteration):
            lines = Path("/proc/cpuinfo").read_text().splitlines()
            name = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{len(devices)} x {name}"


def _checked(populations: Iterable[int]) -> list[int]:
    sizes = sorted(set(map(operator.index, populations)))
    if not 0 < len(sizes) <= MAX_SIZES:
        raise InputError(f"give 1 to {MAX_SIZES} population sizes, not {len(sizes):,}")
    if sizes[0] < 1:
        raise InputError(f"a population is 1 or more, not {sizes[0]}")
    return sizes


def _record(folder: FilePath, problem: Problem, plans: jax.Array, loops: dict[str, Loop]) -> None:
    """After the timing, since tracing slows what it watches."""
    jax.block_until_ready(evaluate(problem, plans))
    with jax.profiler.trace(os.fspath(folder), create_perfetto_trace=True):
        with jax.profiler.TraceAnnotation("evaluate"):
            jax.block_until_ready(evaluate(problem, plans))
        for name, loop in loops.items():
            with jax.profiler.TraceAnnotation(name):
                jax.block_until_ready(loop(1))
