"""One search from top to bottom: load a checkpoint, configure, seed, scan, finish."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from typing import Any, Literal

import jax
import numpy as np
from jaxtyping import ArrayLike, Float, Int, PRNGKeyArray

from jaxstow.fitness.native import kernel_of
from jaxstow.formats.common.text import FilePath
from jaxstow.model.display import progress_bar
from jaxstow.model.settings import Settings
from jaxstow.problem.problem import Problem
from jaxstow.run.checkpoint.file import About, Checkpoint
from jaxstow.run.checkpoint.fingerprints import digest
from jaxstow.run.checkpoint.folder import Checkpoints, checkpoints_in
from jaxstow.run.checkpoint.resuming import describe, resumed
from jaxstow.run.devices import check_same, devices_for, devices_of
from jaxstow.run.driver import Driver
from jaxstow.run.empty import judge_as_it_is
from jaxstow.run.island_model import IslandModel
from jaxstow.run.preparing import Request, checked_start, set_up
from jaxstow.run.result import Record, Result, in_words
from jaxstow.run.signals import deferring_signals
from jaxstow.search.algorithm import check_takes, evaluations_in, settings_of
from jaxstow.search.hooks import (
    Crossover,
    Mutate,
    PlaceRule,
    PlaceTerm,
    Rule,
    Select,
    Term,
    check_names,
    take_hooks,
)
from jaxstow.search.strategy import Strategy

Watch = Callable[[Record, float], bool | None]


def solve(
    problem: Problem,
    *,
    seed: int | PRNGKeyArray | None = None,
    time_limit: float | None = None,
    steps: int | None = None,
    evaluations: int | None = None,
    strategy: Strategy | None = None,
    start: Int[ArrayLike, "N 3"] | None = None,
    ballast: Float[ArrayLike, " tanks"] | None = None,
    config: FilePath | None = None,
    select: Select | None = None,
    crossover: Crossover | None = None,
    mutate: Mutate | None = None,
    extra_rules: Mapping[str, Rule] | None = None,
    place_rules: Mapping[str, PlaceRule] | None = None,
    extra_terms: Mapping[str, tuple[float, Term]] | None = None,
    place_terms: Mapping[str, tuple[float, PlaceTerm]] | None = None,
    watch: Watch | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result:
    """Search until the budget is used up, or a plan is valid and there is no objective.

    Args:
        problem: from `load`.
        seed, time_limit, steps, evaluations, settings: keys of a config's `[search]` table, which beat
            `config`. The seed may be a JAX key too; `jax.random.key(n)` gives the plan of `n`.
        strategy: any object with `init`, `ask` and `tell`. By default, the one that `operators` names.
        start, ballast: a plan `[N, 3]` for all members to start from, and its tonnes `[tanks]`.
        config: a bundled config's name, or a file.
        select, crossover, mutate: functions that replace those operators.
        extra_rules: by name, functions that count more breaches.
        place_rules: by name, functions that say where a box may not stand.
        extra_terms: by name, the weight and the function of more terms of the objective.
        place_terms: likewise, of terms that say what a box costs at a place.
        watch: called between scans with the best figures and the share of the budget used. True stops.
        checkpoint, checkpoint_every: a folder to save the search in, and the seconds between two saves.
            Ctrl-C, SIGTERM and SIGHUP then take effect once the search is saved.
        resume: whether to go on from that folder's latest checkpoint.

    Returns:
        The best plan `[N, 3]` with its ballast `[tanks]`, its scores, and what ran.

    Raises:
        InputError: for a bad setting, a checkpoint of another search, or a population too large for memory.
    """
    options = {"seed": seed, "time_limit": time_limit, "steps": steps, "evaluations": evaluations, **settings}
    options |= {"select": select, "crossover": crossover, "mutate": mutate, "extra_rules": extra_rules}
    options |= {"place_rules": place_rules, "extra_terms": extra_terms, "place_terms": place_terms}
    request = request_for(problem, config=config, strategy=strategy, start=start, ballast=ballast, **options)
    checkpoints = checkpoints_in(checkpoint, checkpoint_every, resume)
    with watched(watch, saves=checkpoints is not None) as watch_all:
        return search(request, watch_all, checkpoints)


def request_for(problem: Problem, **options: Any) -> Request:
    """From the options of `solve` that say what to search, which it checks."""
    config, strategy, start, ballast = (
        options.pop(name, None) for name in ("config", "strategy", "start", "ballast")
    )
    hooks = take_hooks(options)
    check_names(problem, hooks)
    settings = settings_of(config, options)
    check_takes(strategy, settings, hooks)
    return Request(problem, settings, hooks, strategy, checked_start(problem, start, ballast))


@contextmanager
def watched(watch: Watch | None, saves: bool) -> Iterator[Watch]:
    """The user's `watch`, with a notebook's bar. A search that `saves` also stops on a signal."""
    with deferring_signals(saves) as caught, progress_bar() as show:

        def watch_all(best: Record, share: float) -> bool:
            show(in_words(best), share)
            return bool((watch and watch(best, share)) or caught)

        yield watch_all


def search(
    request: Request,
    watch: Watch | None = None,
    checkpoints: Checkpoints | None = None,
    fresh_seeding: Literal["first_bay"] | None = None,
) -> Result:
    """`solve`, with checked arguments. `fresh_seeding` replaces the settings' unless a search is resumed."""
    began, several = time.perf_counter(), jax.process_count() > 1
    with checkpoints.opened(jax.process_index() == 0) if checkpoints else nullcontext() as saved:
        # Compare with the other hosts and with the checkpoint.
        about = describe(request) if checkpoints or several else About({}, {})
        if several:
            _check_hosts_agree(about, fresh_seeding, checkpoints, saved)
        if checkpoints and saved:
            request, about = resumed(saved, request, about, checkpoints)
        elif fresh_seeding:
            request = replace(request, settings=replace(request.settings, seeding=fresh_seeding))
        if not request.problem.size:
            found = judge_as_it_is(request.problem, request.hooks, request.start)
            return result_of(request, request.settings, began, **found)

        # Configure, compile, seed, and scan for a fraction of a second at a time.
        setup = set_up(request, keep_genes=saved is not None)
        devices = devices_for(setup.settings.islands or 1, setup.devices)
        with setup.within_memory(devices, bool(checkpoints)):
            model = IslandModel(setup, [devices])
            driver = Driver(model, setup.settings, checkpoints=checkpoints, about=about)
            driver.resume(saved) if saved else driver.seed(setup.start)
            driver.run(lambda: watch and watch(driver.latest[0], driver.share_done()))
            best, (history,) = driver.finish()

    return result_of(
        request,
        setup.settings,
        began - (saved.about.seconds if saved else 0),
        history,
        plan=np.array(best.plans[0, : request.problem.size]),
        ballast=np.array(best.ballast[0]),
        evaluations=evaluations_in(setup.settings, history[-1].step),
        kernel=kernel_of(setup.problem),
        _states=None if request.strategy is None else model.states,
    )


def result_of(
    request: Request, settings: Settings, began: float, history: Sequence[Record], **found: Any
) -> Result:
    """All the time since the run `began` that was not searching counts as compiling."""
    last = history[-1]
    return Result(
        unfitness=last.unfitness,
        objective=last.objective,
        history=tuple(history),
        seed=settings.seed,
        steps=last.step,
        backend=devices_of(settings.device)[0].platform,
        seconds={"compile": max(time.perf_counter() - began - last.seconds, 0.0), "search": last.seconds},
        settings=asdict(settings),
        _problem=request.problem,
        _hooks=request.hooks,
        **found,
    )


def _check_hosts_agree(
    about: About, seeding: str | None, checkpoints: Checkpoints | None, saved: Checkpoint | None
) -> None:
    """Refuse unless the processes on several hosts were all asked for the same search."""
    asked = about.asked | ({"seeding": seeding} if seeding else {})
    facts = {
        "versions of jaxstow and JAX": [about.code, jax.__version__],
        **about.inputs,
        **{f"setting {name}": value for name, value in asked.items()},
        "checkpoint options": checkpoints and [checkpoints.every, checkpoints.resume],
        "checkpoint; its folder must be on a disk that all hosts share": saved and saved.about,
    }
    check_same({name: digest([name, value]) for name, value in facts.items()})
