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
from jaxstow.model.display import progress_bar
from jaxstow.model.errors import FilePath
from jaxstow.problem.problem import Problem
from jaxstow.reference.judge import Verdict, judge
from jaxstow.run.checkpoint.fingerprints import digest
from jaxstow.run.checkpoint.folder import About, Checkpoint, Checkpoints, checkpoints_in
from jaxstow.run.checkpoint.resuming import describe, resumed
from jaxstow.run.devices import check_same, devices_for, devices_of
from jaxstow.run.driver import Driver
from jaxstow.run.files import plan_of
from jaxstow.run.island_model import IslandModel
from jaxstow.run.preparing import Request, Setup, checked_start, set_up
from jaxstow.run.result import Record, Result, in_words, scores_of_plan
from jaxstow.run.signals import deferring_signals
from jaxstow.search.algorithm import checked_options, evaluations_in
from jaxstow.search.ballast import ballast_limits, least_ballast
from jaxstow.search.hooks import Crossover, Mutate, PlaceRule, PlaceTerm, Rule, Select, Term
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


def request_for(problem: Problem, strategy: Any = None, config: Any = None, **options: Any) -> Request:
    """From the options of `solve` that say what to search, which it checks."""
    start, ballast = options.pop("start", None), options.pop("ballast", None)
    settings, hooks = checked_options(problem, strategy, config, options)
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
            return _with_nothing_to_load(request, began)

        # Configure, compile, seed, and scan for a fraction of a second at a time.
        setup = set_up(request, keep_genes=saved is not None)
        devices = devices_for(setup.settings.islands or 1, setup.devices)
        with setup.within_memory(devices, bool(checkpoints)):
            model = IslandModel(setup, [devices])
            driver = Driver(model, setup.settings, checkpoints=checkpoints, about=about)
            driver.resume(saved) if saved else driver.seed(setup.start)
            driver.run(lambda: watch and watch(driver.latest[0], driver.share_done()))
            best, (history,) = driver.finish()

    began -= saved.about.seconds if saved else 0
    arrays, states = (best.plans[0], best.ballast[0]), None if request.strategy is None else model.states
    evaluations = evaluations_in(setup.settings, history[-1].step)
    return replace(result_of(request, setup, began, history, arrays, evaluations), _states=states)


def result_of(
    request: Request,
    setup: Setup | Request,
    began: float,
    history: Sequence[Record],
    best: Any,
    evaluations: int,
) -> Result:
    """With the `best` plan and its ballast. All time since it `began` that was no search is compiling."""
    last, settings = history[-1], setup.settings
    return Result(
        plan=np.array(best[0][: request.problem.size]),
        ballast=np.array(best[1]),
        unfitness=last.unfitness,
        objective=last.objective,
        history=tuple(history),
        seed=settings.seed,
        steps=last.step,
        evaluations=evaluations,
        backend=devices_of(settings.device)[0].platform,
        kernel=kernel_of(setup.problem),
        seconds={"compile": max(time.perf_counter() - began - last.seconds, 0.0), "search": last.seconds},
        settings=asdict(settings),
        _problem=request.problem,
        _hooks=request.hooks,
    )


def _with_nothing_to_load(request: Request, began: float) -> Result:
    """The plain-Python judge scores the one plan. Only lessening its ballast takes a compilation."""
    problem, start, compile_seconds = request.problem, request.start, 0.0
    plan, limits = np.zeros((0, 3), np.int16), ballast_limits(problem)
    arrival = problem.hull.arrival_ballast if problem.hull else np.zeros(problem.shape.tanks, np.float32)

    def judged(water: Any) -> tuple[Verdict, np.ndarray]:
        return judge(problem.instance, plan_of(problem.instance, plan, water)), np.array(water)

    found = [judged(arrival if start is None else start[1])]
    verdict, water = found[0]
    if limits is not None and (water.any() or not verdict.feasible):
        paused, arguments = time.perf_counter(), (problem, limits, plan, water)
        lessen = jax.jit(least_ballast).lower(*arguments).compile()
        compile_seconds = time.perf_counter() - paused
        found.append(judged(lessen(*arguments)))
    verdict, water = min(found, key=lambda one: (len(one[0].breaches), one[0].objective))

    scores = scores_of_plan(problem, request.hooks, plan, water, verdict)
    request.hooks.check(scores.unfitness)
    figures = (np.asarray(value).item() for value in (scores.unfitness, scores.objective))
    history = [Record(0, time.perf_counter() - began - compile_seconds, *figures)] * 2
    result = result_of(request, request, began, history, (plan, water), len(found))
    return replace(result, _verdict=verdict)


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
