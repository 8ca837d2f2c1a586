"""A group is one instance under one setting. Its runs differ in their seed alone, and run side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from jaxstow.fitness.memory import check_population, member_bytes, room_on
from jaxstow.model.errors import InputError, blaming
from jaxstow.model.settings import Settings
from jaxstow.problem.build import build_problem
from jaxstow.problem.problem import Problem
from jaxstow.run.checkpoint.fingerprints import digest, fingerprints
from jaxstow.run.devices import devices_for
from jaxstow.run.driver import Driver
from jaxstow.run.files import PlanArrays
from jaxstow.run.island_model import IslandModel
from jaxstow.run.preparing import Request, Setup, set_up
from jaxstow.run.result import Record
from jaxstow.run.sweep.experiment import Experiment, Source, Variant
from jaxstow.run.sweep.series import POINTS, Run, curve_steps, search_settings
from jaxstow.search.algorithm import check_takes
from jaxstow.search.fingerprint import fingerprint
from jaxstow.search.hooks import NO_HOOKS, take_hooks
from jaxstow.search.loop import score
from jaxstow.search.strategy import Batch

_CACHE_BYTES = 2**19  # a core's seeds stay in its cache
_MOST_SEEDS = 1024  # on one device at once

Runs = list[tuple[Run, PlanArrays]]


@dataclass(frozen=True, eq=False)
class Group:
    source: Source
    variant: Variant
    request: Request  # with the variant's weights
    settings: Settings  # complete
    devices: list[jax.Device]
    key: str  # the same for every group that would give the same plans


def groups_of(experiment: Experiment, device: str | None = None) -> list[Group]:
    """All of them, so that one that cannot run is refused before any does."""
    groups = []
    for source in experiment.sources:
        problems: dict[str, tuple[Problem, dict[str, Any]]] = {}  # by the weights
        for variant in experiment.variants:
            with blaming(experiment.path, f"{source.name}, {variant.name}", only=InputError):
                if (weights := digest(variant.weights)) not in problems:
                    problem = _weighted(source, variant)
                    problems[weights] = problem, _inputs(problem, source)
                groups.append(_group(source, variant, *problems[weights], device))
    return groups


def _group(
    source: Source, variant: Variant, problem: Problem, inputs: dict[str, Any], device: str | None
) -> Group:
    own = {name: given.value for name, given in variant.own.items()}
    # Two variants may differ in what no fingerprint sees, such as a global that their code reads.
    own_code = [variant.name, fingerprint(own)] if own else []
    strategy, hooks = own.get("strategy"), take_hooks(own)
    check_takes(problem, strategy, variant.settings, hooks)
    settings = replace(variant.settings, device=device or variant.settings.device)  # type: ignore[arg-type]
    request = Request(problem, settings, hooks, strategy, source.start)
    setup = set_up(request)
    check_population(setup.problem, setup.members, setup.copies_held(), setup.devices[:1])
    key = digest([inputs, search_settings(setup.settings), *own_code])[:16]
    return Group(source, variant, request, setup.settings, setup.devices, key)


def _weighted(source: Source, variant: Variant) -> Problem:
    instance = source.instance
    if variant.weights:
        instance = replace(instance, asked_rules=instance.asked_rules.with_weights(variant.weights))
    for term in variant.weights:
        if term not in instance.rules.weights:
            why = instance.unchecked.get(term, "the rule tcg takes its place")
            raise InputError(f"a weight for {term} would have no effect: {why}")
    if source.problem is None:
        return build_problem(instance)
    return source.problem.rebuilt(instance=instance) if variant.weights else source.problem


def _inputs(problem: Problem, source: Source) -> dict[str, Any]:
    """What is not given stays out, so that a kind of input that is added changes no key."""
    inputs, genes_for = fingerprints(problem.instance, source.start, NO_HOOKS), problem.layout.genes_for
    inputs["genes"] = None if genes_for is None else digest(genes_for.tolist())
    return {name: value for name, value in inputs.items() if value or name == "start plan"}


class Batches:
    """Making one compiles, unless a group of the same shapes came before."""

    def __init__(self, group: Group, seeds: int) -> None:
        self.group, self.setup = group, set_up(group.request)
        settings, self.size = self.setup.settings, 1
        if settings.time_limit is None:
            devices, each = _spread(self.setup, seeds)
            self.size, mesh = len(devices) * each, [[device] for device in devices]
        else:  # a run has the machine to itself, as in `solve`
            mesh = [devices_for(settings.islands or 1, self.setup.devices)]
        self.model = IslandModel(self.setup, mesh, self.size)

    def run(self, seeds: Sequence[int], stops: Callable[[float], bool]) -> Runs | None:
        """Up to `size` seeds, each with its best plan. None if `stops`, given the share done, says so."""
        setup, timed = self.setup, self.setup.settings.time_limit is not None
        pauses = np.append([] if timed else curve_steps(setup.settings.steps or 0), 2**31 - 1)
        samples: list[list[Record]] = []

        def sample() -> bool:
            if timed or driver.step in pauses:
                samples.append(driver.latest)
            return stops(driver.share_done())

        self.model.draw_keys(seeds)
        driver = Driver(self.model, setup.settings, lambda step: int(pauses[pauses > step][0]))
        driver.seed(setup.start)
        if not driver.run(sample):
            return None
        best, histories = driver.finish()
        scores = jax.device_get(_score(setup.problem, setup.algorithm, Batch(best.plans, best.ballast)))
        seconds, runs = round(driver.seconds() / len(seeds), 6), []
        if len(samples) > 2 * POINTS:
            samples = [samples[index] for index in curve_steps(len(samples) - 1)]
        for index, (seed, history) in enumerate(zip(seeds, histories, strict=False)):
            run = Run(
                seed=seed,
                steps=history[-1].step,
                seconds=seconds,
                violations={name: values[index].item() for name, values in scores.violations.items()},
                terms={name: values[index].item() for name, values in scores.terms.items()},
                history=[[past.step, past.unfitness, _short(past.objective)] for past in history],
                times=[round(past.seconds / len(seeds), 6) for past in history],
                population=[
                    _averages(some[index]) for some in samples if some[index].step <= history[-1].step
                ],
            )
            plan = np.asarray(best.plans)[index, : self.group.request.problem.size]
            runs.append((run, (plan, np.asarray(best.ballast)[index])))
        return runs


_score = jax.jit(score)


def _averages(record: Record) -> list[float | None]:
    return [record.step, *map(_short, (record.mean_unfitness, record.mean_objective, record.diversity))]


def _short(value: float | None) -> float | None:
    """With the digits of a float32."""
    return value and float(str(np.float32(value)))


def _spread(setup: Setup, seeds: int) -> tuple[list[jax.Device], int]:
    """The devices to use, and how many seeds each takes at once."""
    devices, population = setup.devices[:seeds], setup.members * member_bytes(setup.problem)
    room = room_on(devices)
    fitting = seeds if room is None else max(int(room / population / setup.copies_held()), 1)
    devices = devices[:fitting]
    each = min(fitting // len(devices), _MOST_SEEDS)
    if devices[0].platform == "cpu":
        fills_a_core = getattr(setup.algorithm.strategy, "local_moves", False)
        each = min(each, 1 if fills_a_core else max(_CACHE_BYTES // population, 1))
    batches = -(-seeds // (each * len(devices)))
    return devices, -(-seeds // (batches * len(devices)))
