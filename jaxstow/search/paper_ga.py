"""The genetic algorithm of Tsymbal & Kamieniev (2021), whose genes are the coordinates of the boxes."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxstow.fitness.arrays import strict_barrier
from jaxstow.fitness.evaluate import coordinate_ranges
from jaxstow.fitness.randomness import Bits, below, draw, scramble
from jaxstow.model.settings import Settings
from jaxstow.problem.problem import Problem
from jaxstow.search.hooks import Hooks, Plans
from jaxstow.search.state import flat
from jaxstow.search.steady_state import SteadyState, children_in_cache

_BOXES_TO_MUTATE = 2  # so that a child can swap two boxes
# Up to so many members, each child has one rival. Replacing the worst of several soon leaves copies of one
# plan, and four runs in five then stick on the paper's case.
_ONE_RIVAL = 256
# Odd multipliers, to draw three coordinates from one word.
_BY_AXIS = np.array([0x2545F491, 0x9E3779B1, 0x85EBCA6B], np.uint32)


class PaperGA(SteadyState):
    """The paper's genetic algorithm. Its operators work on plans `[C, N, 3]`.

    `settings` are the sizes, rates and seeding of a config's `[search]` table. A subclass may override
    `select`, `crossover`, `mutate` and `replace`.
    """

    operators = "paper"

    def crossover(self, key: PRNGKeyArray, problem: Problem, mothers: Plans, fathers: Plans) -> Plans:
        """Each box takes all three coordinates from one parent."""
        from_father = _bits_by_box(problem, *strict_barrier(draw(key, 2, len(mothers), 1))) >> 31 == 1
        return jnp.where(from_father, flat(fathers), flat(mothers)).reshape(mothers.shape)

    def mutate(self, key: PRNGKeyArray, problem: Problem, plans: Plans) -> Plans:
        """Each box gets new random coordinates with the chance `mutation_rate`."""
        if not self._resets:
            return plans
        *seeds, where = strict_barrier(draw(key, 3, len(plans), 1))
        bits = _bits_by_box(problem, *seeds)
        values, spacing = coordinate_ranges(problem)
        fresh = below((bits ^ where) * np.tile(_BY_AXIS, (1, problem.size)), values[None]) * spacing[None]
        mutates = bits >> 8 < jnp.asarray(self.mutation_rate * 2**24).astype(jnp.uint32)
        return jnp.where(mutates, fresh.astype(plans.dtype), flat(plans)).reshape(plans.shape)

    def _usual_children(self, problem: Problem, members: int) -> int:
        children = max(members // 8, min(members, _ONE_RIVAL))
        return min(children, children_in_cache(problem, 6 * problem.size))

    def _defaults(self, problem: Problem, settings: Settings, hooks: Hooks) -> dict[str, Any]:
        rate = min(_BOXES_TO_MUTATE / max(problem.size, 1), 0.25)
        return {"tournament": 3, "crossover_rate": 1.0, "mutation_rate": rate, "local_rounds": 0}


def _bits_by_box(problem: Problem, factor: Bits, offset: Bits) -> Bits:
    """Random bits `[C, 3N]`, equal for a box's coordinates. A multiply-add hash: use its high bits."""
    boxes: Any = np.arange(3 * problem.size, dtype=np.uint32) // 3  # in NumPy, so that it is scrambled once
    return scramble(boxes + 1)[None] * factor + offset
