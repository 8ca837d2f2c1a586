"""The whole GA: with the paper's operators beside pymoo, DEAP and PyGAD, and on stack genes."""

import time
from functools import partial
from statistics import median

import numba
import numpy as np

import jaxstow
from bench.harness.breeding import breed
from bench.harness.cases import CASES, PAPER_RULE_CASES, PAPER_START, random_plans
from bench.harness.checks import check_counts
from bench.harness.options import Options
from bench.harness.plots import bars
from bench.harness.processes import probe
from bench.harness.results import Results
from bench.harness.timing import PAUSE, in_turns
from bench.peers import ga_deap, ga_pygad, ga_pymoo, numba_paper, numpy_peer
from jaxstow.search import configure

_LIBRARIES = {"pymoo": ga_pymoo, "DEAP": ga_deap, "PyGAD": ga_pygad}
_POPULATION, _TOURNAMENT = 256, 3  # as `config="paper"` has them


def run(options: Options, results: Results) -> None:
    for part in options.parts([*PAPER_RULE_CASES, "valid", "decoder"]):
        if part in PAPER_RULE_CASES:
            _rates(options, results, part)
        else:
            {"valid": _time_to_valid, "decoder": _on_stack_genes}[part](options, results)
    if rows := results.tables.get("children"):
        bars(results.path(".png"), rows, ("case", "population"), "algorithm", "children_per_second")


def _rates(options: Options, results: Results, name: str) -> None:
    problem, large = CASES[name].load(options), CASES[name].size(options)
    seconds = options.seconds or options.pick(2, 0.1)
    call = partial(jaxstow.evaluate, problem, random_plans(problem, large))
    evaluator = large / in_turns({"evaluate": call}, options)["evaluate"].median

    for population in options.pick((_POPULATION, large), (large,)):
        # From random plans, for all: a population of copies would flatter caches and branch predictors.
        ours = breed(problem, seconds, config="paper", seeding="random", population=population)
        start = np.array(random_plans(problem, population))
        fitness, scored_by = _best_fitness(options, problem, start[: ours.children])
        rates = {"jaxstow": ours.children_per_second}
        for library in _LIBRARIES:
            rates[library] = _library_rate(library, problem, fitness, start, ours.children, seconds)
        for algorithm, rate in rates.items():
            results.add(
                "children",
                case=name,
                population=population,
                children_a_step=ours.children,
                algorithm=algorithm,
                fitness="its own" if algorithm == "jaxstow" else scored_by,
                children_per_second=rate,
                share_of_evaluator=rate / evaluator,
                jaxstow_times_as_fast=rates["jaxstow"] / rate if rate else None,
            )


def _on_stack_genes(options: Options, results: Results) -> None:
    """Vessel L with all rules. Each population has a process of its own, for its peak of memory."""
    seconds = options.seconds or options.pick(10, 1)
    for population in options.pick((16, 64, 256, 4_096, 65_536), (64,)):
        found = probe("stack_genes", data=options.data, population=population, seconds=seconds)
        results.add("on stack genes", population=population, **found)


def _library_rate(library: str, problem, fitness, start: np.ndarray, children: int, seconds: float) -> float:
    """From the first brood to the last. With time for one brood only, the first population counts too."""
    scored = []

    def timed(plans):
        scored.append(time.perf_counter())
        return fitness(plans)

    outcome = _evolve(
        library, problem, timed, start, children, seed=0, seconds=seconds, stop_when_valid=False
    )
    steps = outcome.children // children
    if steps < 2:
        return outcome.children / outcome.seconds
    return (steps - 1) * children / (scored[-1] - scored[-steps])


def _time_to_valid(options: Options, results: Results) -> None:
    """From the paper's start. A seed that is not solved within the limit counts as slower than any."""
    problem, limit = jaxstow.load_example("paper"), options.seconds or options.pick(2, 0.2)
    start, _ = jaxstow.read_plan(PAPER_START, problem)
    seeds = options.seeds or options.pick(100, 2)

    def report(algorithm: str, times: list[float | None]) -> None:
        middle = median(np.inf if seconds is None else seconds for seconds in times)
        solved = [seconds for seconds in times if seconds is not None]
        results.add(
            "time to a valid plan",
            algorithm=algorithm,
            limit_seconds=limit,
            seeds=len(times),
            solved=len(solved),
            median_ms=None if np.isinf(middle) else 1e3 * middle,
            slowest_solved_ms=1e3 * max(solved) if solved else None,
        )

    for algorithm, config in (("jaxstow, default", None), ("jaxstow, the paper's operators", "paper")):
        solve = partial(jaxstow.solve, problem, config=config, start=start, time_limit=limit)
        found = (solve(seed=seed) for seed in range(seeds))
        report(algorithm, [result.seconds["search"] if result.feasible else None for result in found])
    copies = np.tile(start, (_POPULATION, 1, 1))
    children = jaxstow.solve(problem, config="paper", steps=1).settings["children"]
    fitness, _ = _best_fitness(options, problem, copies[:children])
    for library in _LIBRARIES:
        evolve = partial(_evolve, library, problem, fitness, copies, children, seconds=limit)
        report(library, [evolve(seed=seed).solved_after for seed in range(max(seeds // 5, 1))])


def _best_fitness(options: Options, problem: jaxstow.Problem, batch: np.ndarray):
    """The peer that scores a step's children fastest, and its name."""
    peers = {"Numba": numba_paper.build(problem.instance), "NumPy": numpy_peer.build(problem.instance)}
    peers["Numba, one thread"] = partial(_on_one_thread, peers["Numba"])
    for name, evaluate in peers.items():
        check_counts(name, evaluate(batch), jaxstow.evaluate(problem, batch))
    timings = in_turns({name: partial(evaluate, batch) for name, evaluate in peers.items()}, options)
    best = min(timings, key=timings.get)
    return lambda plans: sum(peers[best](plans).values()), best


def _on_one_thread(evaluate, plans: np.ndarray):
    """Waking threads can cost more than a small batch does."""
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    counts = evaluate(plans)
    numba.set_num_threads(threads)
    return counts


def _evolve(library: str, problem: jaxstow.Problem, fitness, start: np.ndarray, children: int, **limits):
    time.sleep(PAUSE)
    return _LIBRARIES[library].run(
        fitness,
        start,
        tuple(problem.extent.tolist()),
        long=np.asarray(problem.long),
        children=children,
        tournament=_TOURNAMENT,
        mutation_rate=float(configure(problem, "paper").strategy.mutation_rate),
        **limits,
    )
