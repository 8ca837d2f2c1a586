"""What a GPU would have to do for the evaluator and for a step of each search. It needs no GPU."""

from typing import NamedTuple

import jax
import numpy as np

import jaxstow
from bench.harness.cases import list_files
from bench.harness.checks import Disagreement
from bench.harness.gpu_account import Account, account
from bench.harness.options import Options
from bench.harness.results import Results
from jaxstow import search
from jaxstow.problem.build import build_problem
from jaxstow.search import loop

LOAD_LIST, POPULATION = "VLMed1", 16_384


class Part(NamedTuple):
    """With its budgets; None sets none."""

    rules: str
    operators: str | None  # None for `evaluate`
    launches: int | None = None
    written_over_population: float | None = None
    memory_gb: float | None = None
    host_waits: int | None = 0


PARTS = {
    "paper": Part("paper", None, 30, 8),
    "larsen-pacino": Part("larsen-pacino", None, 120, 30),
    "ship": Part("ship", None, 200, 40),
    "paper-step": Part("paper", "paper", 60, memory_gb=8),
    "decoder-step": Part("larsen-pacino", "decoder", 300, memory_gb=8),
    "annealer-step": Part("larsen-pacino", "stacks", host_waits=None),
}


def run(options: Options, results: Results) -> None:
    over_budget = []
    for name in options.parts(PARTS):
        part = PARTS[name]
        problem = jaxstow.load(*list_files(options, LOAD_LIST), rules=part.rules, kernel="jax")
        (work, memory, seconds), members, scored = (_step if part.operators else _evaluate)(problem, part)
        row = results.add(
            "compiled for an H100",
            part=name,
            rules=part.rules,
            population=members,
            plans_scored=scored,
            launches=work.launches,
            written_gb=work.written / 1e9,
            written_over_population=work.written / (members * problem.size * 6),
            memory_gb=memory / 1e9,
            loops=work.loops,
            host_waits=work.host_waits,
            compile_cpu_seconds=seconds,
        )
        budgets = {key: most for key, most in part._asdict().items() if isinstance(most, int | float)}
        over_budget += [
            f"{name}: {key} {row[key]:g} > {most}" for key, most in budgets.items() if row[key] > most
        ]
    if over_budget:
        raise Disagreement(f"over budget: {'; '.join(over_budget)}")


def _evaluate(problem: jaxstow.Problem, part: Part) -> tuple[Account, int, int]:
    """The problem is as this host loaded it: the evaluator must not mind."""
    plans = jax.ShapeDtypeStruct((POPULATION, problem.size, 3), np.int16)
    return account(jaxstow.evaluate, problem, plans), POPULATION, POPULATION


def _step(problem: jaxstow.Problem, part: Part) -> tuple[Account, int, int]:
    """The driver's step, with the sizes that a GPU gets by default. `search.step` would decode too."""
    problem, key = build_problem(problem.instance, cpu=False), jax.random.PRNGKey(0)
    algorithm = search.configure(problem, operators=part.operators)
    state = jax.eval_shape(loop.first_state, key, problem, algorithm)
    found = account(loop.next_state, key, problem, jax.tree.map(np.asarray, algorithm), state)
    return found, algorithm.strategy.population, algorithm.strategy.children
