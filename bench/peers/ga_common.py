"""What the library GAs share: the paper's operators on whole batches, and the clock.

A box is one gene: its three int16 coordinates in an int64. That is a third of the genes for a library
to copy and compare, and uniform crossover then moves whole boxes.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Fitness = Callable[[np.ndarray], np.ndarray]


class Outcome(NamedTuple):
    children: int
    seconds: float  # from the first evaluation, so without the library's set-up
    best_unfitness: float
    solved_after: float | None  # seconds to the first valid plan


def pack(plans: np.ndarray) -> np.ndarray:
    padded = np.zeros((*plans.shape[:-1], 4), np.int16)
    padded[..., :3] = plans
    return padded.view(np.int64)[..., 0]


def unpack(genes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.ascontiguousarray(genes)[..., None].view(np.int16)[..., :3])


class Operators:
    def __init__(self, shape, long, tournament: int, mutation_rate: float, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.tournament, self.mutation_rate = tournament, mutation_rate
        self.long = np.asarray(long, np.intp)
        anywhere = np.indices(shape).reshape(3, -1).T
        even = anywhere[anywhere[:, 0] % 2 == 0]
        self.places = pack(np.concatenate([anywhere, even]))
        self.first, self.choices = np.array([0, len(anywhere)]), np.array([len(anywhere), len(even)])

    def select(self, unfitness: np.ndarray, count: int) -> np.ndarray:
        """The winners of so many tournaments."""
        entrants = self.random.integers(len(unfitness), size=(count, self.tournament))
        return entrants[np.arange(count), unfitness[entrants].argmin(axis=1)]

    def cross(self, mothers: np.ndarray, fathers: np.ndarray) -> np.ndarray:
        coins = np.unpackbits(np.frombuffer(self.random.bytes(-(-mothers.size // 8)), np.uint8))
        return mothers ^ (mothers ^ fathers) * coins[: mothers.size].reshape(mothers.shape)

    def mutate(self, genes: np.ndarray) -> np.ndarray:
        """In place. Draws how many boxes move and then which, not a number for every box."""
        count = self.random.binomial(genes.size, self.mutation_rate)
        child, box = np.divmod(
            self.random.choice(genes.size, count, replace=False, shuffle=False), genes.shape[1]
        )
        long = self.long[box]
        genes[child, box] = self.places[
            self.first[long] + (self.random.random(count) * self.choices[long]).astype(int)
        ]
        return genes


class Run:
    """Scores genes, keeps the best unfitness and says when to stop."""

    def __init__(self, fitness: Fitness, children: int, steps, seconds, stop_when_valid: bool) -> None:
        if steps is None and seconds is None:
            raise ValueError("give steps or seconds")
        self.fitness, self.children, self.stop_when_valid = fitness, children, stop_when_valid
        self.step_limit, self.time_limit = (np.inf if limit is None else limit for limit in (steps, seconds))
        self.steps, self.best = 0, np.inf
        self.began: float | None = None
        self.solved_after: float | None = None

    def score(self, genes: np.ndarray) -> np.ndarray:
        if self.began is None:
            self.began = time.perf_counter()
        unfitness = np.asarray(self.fitness(unpack(genes)))
        self.best = min(self.best, float(unfitness.min()))
        if self.best == 0 and self.solved_after is None:
            self.solved_after = self.elapsed()
        return unfitness

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def done(self) -> bool:
        solved = self.stop_when_valid and self.best == 0
        return solved or self.steps >= self.step_limit or self.elapsed() >= self.time_limit

    def outcome(self) -> Outcome:
        return Outcome(self.steps * self.children, self.elapsed(), self.best, self.solved_after)
