"""What is settled before a search is compiled: its strategy's sizes, whether they fit, and the padding."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
from jaxtyping import ArrayLike

from jaxstow.fitness.memory import check_population, explaining_exhaustion
from jaxstow.fitness.native import check_kernel, settled
from jaxstow.model.settings import Settings
from jaxstow.problem.build import padded_problem
from jaxstow.problem.layout import as_int16
from jaxstow.problem.problem import Problem
from jaxstow.run.devices import devices_of
from jaxstow.run.files import PlanArrays
from jaxstow.search.algorithm import Algorithm, build_algorithm, strategy_for
from jaxstow.search.hooks import NO_HOOKS, Hooks
from jaxstow.search.strategy import Strategy

# At the peak of a search, in populations and in batches of children.
_POPULATION_COPIES, _CHILD_COPIES, _CHECKPOINT_COPIES = 4, 6, 2
_GENES_TO_A_PLAN = 1 / 3  # in bytes, at most
_SHORT_SECONDS, _SHORT_STEPS = 20, 2000
_MOST_PADDED_MEMBERS = 1024  # a padded plan takes several times the memory


@dataclass(frozen=True, eq=False)
class Request:
    """A search as the user asked for it."""

    problem: Problem
    settings: Settings
    hooks: Hooks = NO_HOOKS
    strategy: Strategy | None = None  # or else the one that the settings name
    start: PlanArrays | None = None


@dataclass(frozen=True, eq=False)
class Setup:
    """A search as it is compiled."""

    problem: Problem  # perhaps padded, as is the start
    algorithm: Algorithm
    settings: Settings  # with every size and rate, and a budget
    start: PlanArrays | None
    devices: list[jax.Device]  # all that it may use

    @property
    def members(self) -> int:
        return self.settings.population or self.settings.children or 0

    def copies_held(self, checkpoints: bool = False) -> float:
        """How many plans for each member a search takes in memory."""
        bred = (self.settings.children or 0) / self.members
        held = _GENES_TO_A_PLAN if self.algorithm.on_genes else 1
        return held * (_POPULATION_COPIES + _CHILD_COPIES * bred) + _CHECKPOINT_COPIES * checkpoints

    @contextmanager
    def within_memory(self, devices: Sequence[jax.Device], checkpoints: bool = False) -> Iterator[None]:
        """Refuse a population that would not fit. If memory runs out in the block all the same, say so."""
        needs = self.problem, self.members, self.copies_held(checkpoints), devices
        check_population(*needs)
        with explaining_exhaustion(*needs):
            yield


def set_up(request: Request, keep_genes: bool = False) -> Setup:
    """The stack genes follow the start plan, unless they are to be kept."""
    problem, settings, start = request.problem, request.settings, request.start
    strategy, devices = strategy_for(settings, request.strategy), devices_of(settings.device)
    if problem.shape.cpu != (cpu := devices[0].platform == "cpu"):
        check_kernel(problem.shape.kernel, cpu)
        problem = problem.rebuilt(cpu=cpu)
    if not settings.is_counted and settings.time_limit is None:
        settings = replace(settings, time_limit=min(max(problem.size // 15, 10), 60))
    if getattr(strategy, "takes_padding", False) and request.hooks == NO_HOOKS:
        problem = padded_problem(problem, _is_worth_whole_ship(settings, cpu))
    elif start is not None and not keep_genes:
        problem = problem.with_genes_for(start[0])
    if start is not None:
        start = np.pad(start[0], ((0, problem.size - len(start[0])), (0, 0)), constant_values=-1), start[1]
    if jax.process_count() > 1 and settings.islands is None:
        settings = replace(settings, islands=len(devices))
    problem = settled(problem)
    return Setup(problem, *build_algorithm(problem, strategy, settings, request.hooks), start, devices)


def _is_worth_whole_ship(settings: Settings, cpu: bool) -> bool:
    """Its sizes spare the next list ten seconds of compiling, but a CPU then works on full stacks too."""
    counts = [count for count in (settings.steps, settings.evaluations) if count is not None]
    is_short = min(counts) <= _SHORT_STEPS if counts else (settings.time_limit or 0) <= _SHORT_SECONDS
    return (is_short or not cpu) and (settings.population or 0) <= _MOST_PADDED_MEMBERS


def checked_start(problem: Problem, plan: ArrayLike | None, ballast: ArrayLike | None) -> PlanArrays | None:
    """The user's plan `[N, 3]` and its ballast `[tanks]`, in the search's types."""
    if plan is None:
        return None
    slots: Any = np.asarray(plan)
    if slots.shape != (problem.size, 3) or not np.issubdtype(slots.dtype, np.integer):
        raise ValueError(f"start must be integers of the shape [{problem.size}, 3], not {list(slots.shape)}")
    water = np.broadcast_to(np.asarray(0 if ballast is None else ballast, np.float32), problem.shape.tanks)
    return as_int16(slots), water
