"""What a search carries from step to step, and what it tells."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int16, Int32, UInt32

from jaxstow.fitness.scoring import Scores
from jaxstow.problem.problem import Problem

_DIVERSITY_SAMPLE = 64  # members
_INVALID = 1e30  # times the unfitness, past every objective


def flat(plans: Int16[Array, "*P N 3"]) -> Int16[Array, "*P 3N"]:
    """Each plan as one row. Over a last axis of three, XLA would vectorise nothing."""
    return plans.reshape(*plans.shape[:-2], 3 * plans.shape[-2])


def valid_first(unfitness: Int32[Array, "*C"], cost: Float32[Array, "*C"]) -> Float32[Array, "*C"]:
    """The `cost` of valid plans. The others rank behind them all, by their unfitness."""
    return jnp.where(unfitness == 0, cost, _INVALID * unfitness.astype(jnp.float32))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Members:
    """A scored population. The driver takes the one in a strategy's state for its population.

    Attributes:
        plans, genes: int16 `[P, N, 3]` or `[P, G]`. A strategy keeps one, and has None for the other.
        ballast: tonnes `[P, tanks]`.
        unfitness, objective: `[P]`, as in `Scores`.
        cost: `[P]`; what selection goes by.
        penalties: any arrays of the strategy's own, with the members as their first axis.
    """

    plans: Int16[Array, "P N 3"]
    ballast: Float32[Array, "P tanks"]
    unfitness: Int32[Array, " P"]
    objective: Float32[Array, " P"]
    cost: Float32[Array, " P"]
    penalties: Any = None
    genes: Int16[Array, "P G"] | None = None

    @property
    def chromosomes(self) -> Int16[Array, "P ..."]:
        """What the operators work on."""
        return self.plans if self.genes is None else self.genes

    def take(self, index: Any) -> "Members":
        return jax.tree.map(lambda values: values[index], self._flat())._shaped_like(self)

    def put(self, index: Any, members: "Members") -> "Members":
        """An index past the end changes nothing."""
        rows = self._flat(), members._flat()
        return jax.tree.map(lambda old, new: old.at[index].set(new, mode="drop"), *rows)._shaped_like(self)

    def _flat(self) -> "Members":
        return self if self.plans is None else replace(self, plans=flat(self.plans))

    def _shaped_like(self, other: "Members") -> "Members":
        if self.plans is None:
            return self
        return replace(self, plans=self.plans.reshape(*self.plans.shape[:-1], *other.plans.shape[-2:]))


class Averages(NamedTuple):
    """Over a population."""

    unfitness: Float32[Array, ""]
    objective: Float32[Array, ""]
    diversity: Float32[Array, ""]  # the share of the boxes, or of the genes, in which two members differ


def averages_of(
    problem: Problem, chromosomes: Int16[Array, "P ..."], scores: Scores | Members, sample_size: int
) -> Averages:
    """The diversity is that of neighbours in a sample."""
    sample, real = chromosomes[:: -(-len(chromosomes) // sample_size)], problem.boxes.real
    if sample.ndim == 2:
        sample, real = sample[..., None], problem.gene_boxes[:, 0] >= 0
    differing = ((sample != jnp.roll(sample, 1, 0)).any(-1) & real[None]).sum(dtype=jnp.float32)
    diversity = differing / jnp.maximum(len(sample) * real.sum(dtype=jnp.float32), 1)
    return Averages(scores.unfitness.astype(jnp.float32).mean(), scores.objective.mean(), diversity)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Best:
    """The best plan so far: the lowest `rank`, then the lowest objective, then the earliest."""

    plans: Int16[Array, "N 3"]
    ballast: Float32[Array, " tanks"]
    unfitness: Int32[Array, ""]
    objective: Float32[Array, ""]
    rank: Int32[Array, ""]  # see `loop.rank_of`
    step: Int32[Array, ""]  # how many had been taken when it was found
    genes: Int16[Array, " G"] | None = None  # between two steps, these stand for `plans` if `undecoded`
    undecoded: Bool[Array, ""] | None = None

    @property
    def cost(self) -> Float32[Array, ""]:
        return valid_first(self.unfitness, self.objective)

    def take(self, index: Any) -> "Best":
        return jax.tree.map(lambda values: values[index], self)

    def first(self) -> "Best":
        """The best of several, which lie along the first axis."""
        objective = jnp.where(self.rank == self.rank.min(), self.objective, jnp.inf)
        tied = (self.rank == self.rank.min()) & ~(objective > objective.min())
        return self.take(jnp.argmin(jnp.where(tied, self.step, jnp.iinfo(jnp.int32).max)))

    def or_better(self, other: "Best") -> "Best":
        """`other`, if it is strictly better."""
        wins = (other.rank < self.rank) | (other.rank == self.rank) & (other.objective < self.objective)
        return jax.tree.map(lambda own, new: jnp.where(wins, new, own), self, other)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class State:
    """What a search carries from step to step. It is a pytree.

    Attributes:
        population: the members' `plans` `[P, N, 3]`, `ballast` `[P, tanks]`, and `unfitness`, `objective`
            and `cost` `[P]`. It is None if the strategy's state holds no `Members`.
        best: the same of the best plan ever seen, without the first axis.
        step: how many were taken.
        progress: through the budget, from 0 to 1.
        strategy: the rest of the strategy's state.
    """

    population: Members
    best: Best
    step: Int32[Array, ""]
    progress: Float32[Array, ""]
    strategy: Any
    _averages: Averages | None = None  # of the last candidates, where there is no population
    _checksums: UInt32[Array, " P"] | None = None  # of the plans that were decoded for the user to see

    @property
    def own(self) -> Any:
        """The strategy's state, whole."""
        parts, structure = jax.tree.flatten(self.strategy, lambda part: isinstance(part, _Gap))
        return jax.tree.unflatten(structure, [self.population if isinstance(p, _Gap) else p for p in parts])

    def with_own(self, own: Any) -> "State":
        return replace(self, **parted(own))

    def averages(self, problem: Problem) -> Averages:
        members = self.population
        return self._averages or averages_of(problem, members.chromosomes, members, _DIVERSITY_SAMPLE)


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Gap:
    """Where the population belongs in a strategy's state."""


def parted(own: Any) -> dict[str, Any]:
    """A strategy's state as the fields `population` and `strategy` of a `State`."""
    parts, structure = jax.tree.flatten(own, lambda part: isinstance(part, Members))
    at = next((n for n, part in enumerate(parts) if isinstance(part, Members)), None)
    if at is None:
        return {"population": None, "strategy": own}
    return {
        "population": parts[at],
        "strategy": jax.tree.unflatten(structure, [*parts[:at], _Gap(), *parts[at + 1 :]]),
    }


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Info:
    """What a step did. Each figure is a scalar from `step`, and `[steps]` from `run`.

    Attributes:
        unfitness, objective: of the best plan after it.
        accepted: how many children found a place.
        moves_tried, moves_accepted: its local moves.
    """

    unfitness: Int32[Array, ""]
    objective: Float32[Array, ""]
    accepted: Int32[Array, ""]
    moves_tried: Int32[Array, ""]
    moves_accepted: Int32[Array, ""]
