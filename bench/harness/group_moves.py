"""Moves of many stacks at once, as mutations that the evaluator prices."""

from collections.abc import Callable
from itertools import combinations

import jax
import jax.numpy as jnp
import numpy as np

import jaxstow
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.problem.layout import LEVEL_BITS

KINDS = ("stacks", "blocks", "bays", "mirror")
_TRIALS = 8  # for each child
_MOST_EXCHANGES = 4096


def mutation(problem: jaxstow.Problem, kind: str) -> Callable:
    """Pairs of stacks exchange their new boxes. Of a few such exchanges and none, a child takes the best."""
    layout = problem.layout
    partners, places, slots = map(jnp.asarray, (_partners(problem, kind), layout.places, layout.slots))
    floor = jnp.asarray((layout.exists.any(1) & ~layout.fixed_grid(lambda box: True).any(1)).argmax(0))
    # Where the ship has tanks, its stability hangs on ballast that a mutation does not see.
    rules = [rule for rule in problem.shape.rules if not (problem.shape.tanks and rule in STABILITY_RULES)]

    def exchanged(problem: jaxstow.Problem, plan: jax.Array, partner: jax.Array) -> jax.Array:
        place = places[problem.boxes.length, *plan.T]
        column, stack = jnp.divmod(place >> LEVEL_BITS, layout.stacks)
        other = partner[stack]
        level = (place & 31) - floor[stack] + floor[other]
        moved = jnp.where((level < layout.levels)[:, None], slots[level, column, other], -1)
        return jnp.where(((plan[:, 0] >= 0) & (other != stack))[:, None], moved, plan).astype(plan.dtype)

    def best_of_some(key: jax.Array, problem: jaxstow.Problem, plan: jax.Array) -> jax.Array:
        trials = jax.vmap(exchanged, (None, None, 0))(
            problem, plan, jax.random.choice(key, partners, (_TRIALS,))
        )
        trials = jnp.concatenate([trials, plan[None]])
        scores = jaxstow.evaluate(problem, trials)
        return trials[jnp.lexsort((scores.objective, sum(scores.violations[rule] for rule in rules)))[0]]

    return lambda key, problem, plans: jax.vmap(best_of_some, (0, None, 0))(
        jax.random.split(key, len(plans)), problem, plans
    )


def _partners(problem: jaxstow.Problem, kind: str) -> np.ndarray:
    """`[exchanges, S]`: each stack's partner, or itself."""
    stacks, random = problem.instance.vessel.stacks, np.random.default_rng(0)
    number = {(stack.bay, stack.row, stack.on_deck): n for n, stack in enumerate(stacks)}
    bays, last_row = sorted({stack.bay for stack in stacks}), problem.instance.vessel.shape[1] - 1

    def along(bay: int, other: int, block: tuple | None = None) -> list[tuple[int, int | None]]:
        chosen = (
            (n, s) for n, s in enumerate(stacks) if s.bay == bay and block in (None, (s.hatch, s.on_deck))
        )
        return [(n, number.get((other, s.row, s.on_deck))) for n, s in chosen]

    def across(bay: int) -> list[tuple[int, int | None]]:
        return [
            (n, number.get((bay, last_row - row, deck))) for (at, row, deck), n in number.items() if at == bay
        ]

    if kind == "stacks":
        exchanges = [[pair] for pair in random.integers(len(stacks), size=(_MOST_EXCHANGES, 2))]
    elif kind == "blocks":
        blocks = dict.fromkeys((s.bay, (s.hatch, s.on_deck)) for s in stacks)
        exchanges = [along(bay, other, block) for bay, block in blocks for other in bays if other > bay]
    elif kind == "bays":
        exchanges = [along(*pair) for pair in combinations(bays, 2)]
    else:
        exchanges = [across(bay) for bay in bays]
    partners = np.tile(np.arange(problem.layout.stacks, dtype=np.int16), (len(exchanges), 1))
    for row, pairs in zip(partners, exchanges, strict=True):
        for one, other in pairs:
            if other is not None:
                row[[one, other]] = other, one
    return partners
