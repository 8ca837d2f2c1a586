"""What a search gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any

import jax
import numpy as np
from jaxtyping import Float32, Int16

from jaxstow.fitness.evaluate import evaluate
from jaxstow.fitness.scoring import Scores
from jaxstow.model.display import Displayed
from jaxstow.problem.problem import Problem
from jaxstow.reference.judge import Verdict
from jaxstow.search.hooks import Hooks, with_own_scores
from jaxstow.search.state import State


@dataclass(frozen=True)
class Record:
    """The best plan's figures at one moment, and how the search has gone until then."""

    step: int
    seconds: float
    unfitness: int
    objective: float
    moves_tried: int = 0  # local moves, since the start and over all islands
    moves_accepted: int = 0
    diversity: float | None = None  # this and the means are `Averages`; None where they were not measured
    mean_unfitness: float | None = None
    mean_objective: float | None = None


def in_words(best: Record) -> str:
    """For a progress bar."""
    state = f"{best.unfitness:,} breaches" if best.unfitness else "valid"
    objective = f", objective {best.objective:,.0f}" if best.objective else ""
    return f"step {best.step:,}: {state}{objective}"


@dataclass(frozen=True, eq=False)
class Result(Displayed):
    """The best plan that a search found, and what ran. Its scores count the user's own rules and terms.

    Attributes:
        plan: int16 `[N, 3]`, the bay, row and tier of each box in `problem.ids`.
        ballast: tonnes `[tanks]`.
        unfitness: the number of breaches.
        objective: the weighted sum of the terms.
        history: records of the start, each improvement, and the end.
        seed: of the search.
        steps: how many were taken.
        evaluations: of whole plans; local moves are not counted.
        backend: cpu or gpu.
        kernel: native or jax.
        seconds: spent to `compile` and to `search`.
        settings: the keys of a config's `[search]` table, with nothing left open.
    """

    plan: Int16[np.ndarray, "N 3"] = field(repr=False)
    ballast: Float32[np.ndarray, " tanks"] = field(repr=False)
    unfitness: int
    objective: float
    history: tuple[Record, ...] = field(repr=False)
    seed: int
    steps: int
    evaluations: int
    backend: str
    kernel: str
    seconds: dict[str, float]
    _problem: Problem = field(repr=False)
    _hooks: Hooks = field(repr=False)
    _verdict: Verdict | None = field(default=None, repr=False)  # where the plan is judged already
    _states: State | None = field(default=None, repr=False)
    settings: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def _what_ran(self) -> dict[str, Any]:
        """The keys that `solve --json` adds to the verdict."""
        names = "seed", "steps", "evaluations", "backend", "kernel", "seconds", "settings"
        return {name: getattr(self, name) for name in names}

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return self.unfitness == 0

    @cached_property
    def violations(self) -> dict[str, int]:
        """By rule, the user's own too."""
        return {name: np.asarray(count).item() for name, count in self._scores.violations.items()}

    @cached_property
    def terms(self) -> dict[str, float]:
        """Each before its weight, the user's own too."""
        return {name: np.asarray(value).item() for name, value in self._scores.terms.items()}

    @cached_property
    def states(self) -> tuple[Any, ...]:
        """The last state on each island, if the search was given a `strategy`."""
        if self._states is None:
            return ()
        own, count = self._states.own, self._states.step.shape[1]
        return tuple(jax.tree.map(itemgetter((0, island)), own) for island in range(count))

    @cached_property
    def _scores(self) -> Scores:
        return scores_of_plan(self._problem, self._hooks, self.plan, self.ballast, self._verdict)


def scores_of_plan(
    problem: Problem, hooks: Hooks, plan: Any, ballast: Any, verdict: Verdict | None = None
) -> Scores:
    """With the user's rules and terms. Each array has one value. A `verdict` spares a compilation."""
    if verdict is None:
        scores = evaluate(problem, plan[None], ballast)
    else:
        figures: Any = len(verdict.breaches), dict(verdict.violations), dict(verdict.terms), verdict.objective
        scores = Scores(*figures)
    if not hooks.judges:
        return scores
    return _with_own_scores(problem, hooks, hooks.term_weights, plan[None], scores)


_with_own_scores = jax.jit(with_own_scores, static_argnums=1)
