"""Finished runs and their curves. They need no input file, so a folder opens whatever became of those."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from jaxstow.model.settings import Settings
from jaxstow.search.algorithm import evaluations_in

POINTS = 100  # of a curve
CURVES = ("unfitness", "objective", "mean_unfitness", "mean_objective", "diversity")


@dataclass(frozen=True)
class Run:
    """These names are the format of a saved batch."""

    seed: int
    steps: int
    seconds: float  # its share of its batch's
    violations: dict[str, int]
    terms: dict[str, float]
    history: list[list[Any]]  # step, unfitness, objective; at each change, and at the end
    times: list[float] = field(default_factory=list)  # `seconds` at each of those; since format 2
    # Since format 3: rows of the step and the last three `CURVES`.
    population: list[list[Any]] = field(default_factory=list)

    def seconds_at(self, steps: np.ndarray) -> np.ndarray:
        """Where no times were stored, all steps count as equally long."""
        marks = [step for step, *_ in self.history]
        return np.interp(
            steps, marks, self.times or [self.seconds * (s + 1) / (self.steps + 1) for s in marks]
        )

    def by_step(self, steps: np.ndarray) -> np.ndarray:
        """The `CURVES`, with NaN for what was not stored. A run that has ended keeps its last figures."""
        return self._latest(steps, np.asarray)

    def by_time(self, seconds: np.ndarray) -> np.ndarray:
        return self._latest(seconds, self.seconds_at)

    def _latest(self, moments: np.ndarray, moment_of: Any) -> np.ndarray:
        curves = []
        for rows in (self.history, self.population or [[0, None, None, None]]):
            steps, *figures = np.array(rows, float).T
            latest = np.maximum(np.searchsorted(moment_of(steps), moments, "right") - 1, 0)
            curves += [values[latest] for values in figures]
        return np.array(curves)


@dataclass(frozen=True)
class Series:
    """The runs of one instance under one setting."""

    instance: str
    variant: str
    key: str
    settings: Settings
    weights: Mapping[str, float]  # format 1 has none
    runs: Sequence[Run]
    own: Mapping[str, str] = field(default_factory=dict)  # the user's strategy and functions, in words

    def evaluations(self, steps: int) -> int:
        return evaluations_in(self.settings, steps)

    def curve_steps(self) -> np.ndarray:
        """The same for all seeds."""
        timed = self.settings.time_limit is not None
        steps = curve_steps(max(run.steps for run in self.runs) if timed else self.settings.steps or 0)
        return np.unique(np.maximum(steps, self.runs[0].history[0][0]))

    def curve_seconds(self) -> np.ndarray:
        """From when all seeds have a plan to when the last one ends."""
        first, last = np.max([run.seconds_at(np.array([0, run.steps])) for run in self.runs], 0).clip(1e-6)
        return np.union1d(np.linspace(first, last, POINTS // 2), np.geomspace(first, last, POINTS // 2))


def curve_steps(last: int) -> np.ndarray:
    """About `POINTS` from 0 to the `last`. Some are spaced by ratio, since most happens early."""
    if last <= POINTS:
        return np.arange(last + 1)
    early = np.geomspace(1, last, POINTS // 2).round()
    choices = (
        np.union1d(early, np.linspace(0, last, count).round()) for count in itertools.count(POINTS // 2)
    )
    return next(steps for steps in choices if len(steps) >= POINTS).astype(int)


def search_settings(settings: Settings) -> dict[str, Any]:
    """Those that decide a group's plans. Keys are made of them, so a time limit counts only if it is set."""
    left_out = ("seed", "device", "evaluations", *(("time_limit",) if settings.time_limit is None else ()))
    return {name: value for name, value in asdict(settings).items() if name not in left_out}


def plan_name(key: str, seed: int) -> str:
    return f"plans/{key}-{seed}.csv"
