"""What a swap costs: the interface of a price, and the scale that all prices and temperatures share."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32

from jaxstow.fitness.arrays import default_numerics
from jaxstow.model.terms import TERMS
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap

HARD = 10.0  # what a broken rule costs, in multiples of `Scale.unit`

# One swap seldom changes these terms, so their weights do not set the temperature.
_SET_NO_SCALE = ("unloaded", "bay_ports", "moved", "margin")

Cost = Float32[Array, " L"] | float

SOFTENING = 1.0  # at 0, the prices that are softened to give single swaps a slope would be exact


class Scale(NamedTuple):
    unit: Float32[Array, ""]  # the largest weight of a term that counts things
    coldest: Float32[Array, ""]  # the last temperature
    ashore: Float32[Array, ""]  # the price of a box left on the quay


def weight_of(problem: Problem, term: str) -> Float32[Array, ""] | float:
    """The weight of a `term`, or 0 if the problem does not score it."""
    return problem.weights[problem.shape.terms.index(term)] if term in problem.shape.terms else 0.0


@default_numerics()
def scale_of(problem: Problem, own: Float32[Array, ""] | None = None) -> Scale:
    """From the weights that `problem` has now, or else from the most that a user's `own` terms cost a box."""
    terms, weights = problem.shape.terms, jnp.abs(problem.weights)
    is_count = [name not in _SET_NO_SCALE and TERMS[name].unit not in ("t", "t m") for name in terms]
    counts = jnp.where(np.array(is_count, bool), weights, 0)
    if own is not None and not terms:
        counts = jnp.stack([own, own / 100])
    largest, any_term = counts.max(initial=0), weights.max(initial=0)
    unit = jnp.where(largest > 0, largest, jnp.where(any_term > 0, any_term / 10, 1))
    least = jnp.where(counts > 0, counts, largest).min(initial=largest)
    ashore = weight_of(problem, "unloaded") + HARD * unit * int("unloaded" in problem.shape.rules)
    # Well under the least weight, or thousands of boxes would each end a little out of place.
    return Scale(unit, jnp.clip(least / 10, unit / 1200, unit / 10), ashore)


class Penalties(NamedTuple):
    """What adapts as the search goes. Children inherit it; checkpoints hold it under these names."""

    stability: Any  # the `Multipliers` of that price, or None
    conflict: Float32[Array, ""]
    overload: Float32[Array, ""]
    moved: Float32[Array, ""] | None
    quay: Float32[Array, ""] | None
    ballast: Float32[Array, " tanks"] | None = None  # only while a child is annealed


class Context(NamedTuple):
    """What stays the same while one child is annealed."""

    problem: Problem
    stacks: StackTables
    scale: Scale
    temperature: Float32[Array, ""]
    penalties: Penalties  # as the child inherited them
    invalid: Bool[Array, ""]  # whether the search has no valid plan yet
    pumps: bool  # whether the ballast may change
    escalation: Float32[Array, ""] | float = 1.0  # from `annealing.escalation_at`
    conflicts: Any = None  # from `Segregation.activate`

    def weight(self, term: str) -> Float32[Array, ""] | float:
        return weight_of(self.problem, term)

    def scores(self, term: str) -> bool:
        return term in self.problem.shape.terms

    @property
    def fields(self) -> encoding.Fields:
        return encoding.fields_for(self.problem.shape.rules)


@dataclass_transform()
class Price:
    """A subclass's fields are its tables, which hold no weights. It is a pytree.

    What one stack settles alone needs only `cost`. What joins stacks needs `change`, and may keep running
    `sums` that every swap updates, and a `snapshot` of the plan that is taken anew every few rounds.
    """

    by_cell: ClassVar[bool] = False  # whether it allows only moves of one cell, and may read `Swap.cells`

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_dataclass(dataclass(frozen=True)(cls))

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Price | None":
        """With its tables in NumPy; None if it has nothing to price."""
        return cls()

    def cost(self, context: Context, columns: Columns) -> Cost:
        """What each stack costs with these `columns`, up to a constant."""
        return 0.0

    def first_sums(self, context: Context, state: StackState) -> Any:
        """The sums of the plan that a child starts from."""
        return None

    def refresh(self, context: Context, state: StackState, sums: Any, penalties: Penalties) -> Any:
        """The snapshot for the next rounds, and the `penalties` as this price adapts them."""
        return None, penalties

    def change(self, context: Context, swap: Swap, sums: Any, snapshot: Any) -> Cost:
        """Each stack's share of what its pair's swap adds to the cost, if no other swap were made."""
        return 0.0

    def commit(self, context: Context, swap: Swap, sums: Any, accepted: Bool[Array, " L"]) -> Any:
        """The `sums` after the `accepted` swaps."""
        return sums


def presence(slots: Array, softness: float, half_way: float) -> Float32[Array, "..."]:
    """A softened `slots > 0` that rises toward 1, so that each box to leave a small group gains a little."""
    return jnp.where(slots > 0, 1 - SOFTENING * softness * half_way / (slots + half_way), 0)
