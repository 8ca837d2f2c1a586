"""One instance under one setting: the runs that differ in their seed alone."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import jax

from jaxstow.fitness.memory import check_population
from jaxstow.model.errors import InputError
from jaxstow.model.settings import Settings
from jaxstow.problem.build import build_problem
from jaxstow.problem.problem import Problem
from jaxstow.run.checkpoint.fingerprints import digest, fingerprints
from jaxstow.run.preparing import Request, set_up
from jaxstow.run.sweep.experiment import Experiment, Variant
from jaxstow.run.sweep.sources import Source
from jaxstow.search.algorithm import check_takes
from jaxstow.search.fingerprint import fingerprint
from jaxstow.search.hooks import NO_HOOKS, check_names, take_hooks


@dataclass(frozen=True, eq=False)
class Group:
    source: Source
    variant: Variant
    request: Request  # with the variant's weights
    settings: Settings  # complete
    devices: list[jax.Device]
    key: str  # the same for every group that would give the same plans


def search_settings(settings: Settings) -> dict[str, Any]:
    """Those that decide a group's plans. Keys are made of them, so a time limit counts only if it is set."""
    left_out = ("seed", "device", "evaluations", *(("time_limit",) if settings.time_limit is None else ()))
    return {name: value for name, value in asdict(settings).items() if name not in left_out}


def groups_of(experiment: Experiment, device: str | None = None) -> list[Group]:
    """All of them, so that one that cannot run is refused before any does."""
    groups = []
    for source in experiment.sources:
        problems: dict[str, tuple[Problem, dict[str, Any]]] = {}  # by the weights
        for variant in experiment.variants:
            try:
                if (weights := digest(variant.weights)) not in problems:
                    problem = _weighted(source, variant)
                    problems[weights] = problem, _inputs(problem, source)
                groups.append(_group(source, variant, *problems[weights], device))
            except InputError as error:
                raise InputError(error.cause, experiment.path, f"{source.name}, {variant.name}") from None
    return groups


def _group(
    source: Source, variant: Variant, problem: Problem, inputs: dict[str, Any], device: str | None
) -> Group:
    own = {name: given.value for name, given in variant.own.items()}
    # Two variants may differ in what no fingerprint sees, such as a global that their code reads.
    own_code = [variant.name, fingerprint(own)] if own else []
    strategy, hooks = own.get("strategy"), take_hooks(own)
    check_names(problem, hooks)
    check_takes(strategy, variant.settings, hooks)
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
