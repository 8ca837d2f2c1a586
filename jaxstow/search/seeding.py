"""The plans that a search starts from. `anneal/seeding.py` has the construction heuristic for whole ships."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int16, PRNGKeyArray

from jaxstow.fitness.arrays import default_numerics
from jaxstow.fitness.randomness import draw, split
from jaxstow.model.cargo.box import ASHORE, Slot
from jaxstow.model.instance import Instance
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.seeding import SeedingTables, construct_plan

CHANGES = 16  # in a variation of a first plan, on average

_BOXES_TO_CONSTRUCT = 500_000  # past these, first plans are variations, so that seeding stays within a second


def first_bay_filled(instance: Instance) -> list[Slot]:
    """The paper's start: each box in turn takes the first free slot, tier by tier from the bow."""
    vessel = instance.vessel
    taken = {(b.slot[0] + half, *b.slot[1:]) for b in instance.on_board if b.slot for half in {0, b.long}}
    cells = sorted(vessel.cells, key=lambda cell: (cell[0], cell[2], cell[1]))
    slots = [(2 * bay + side, row, tier) for bay, row, tier in cells for side in (0, 1)]
    queues = {length: iter(slots) for length in (20, 40, 45)}
    plan = []
    for box in instance.to_load:
        free = (slot for slot in queues[box.length] if not {slot, (slot[0] + box.long, *slot[1:])} & taken)
        plan.append(next((slot for slot in free if vessel.cell_for(box.length, slot)), ASHORE))
        taken |= {plan[-1], (plan[-1][0] + box.long, *plan[-1][1:])}
    return plan


def constructed_plans(key: PRNGKeyArray, tables: SeedingTables, size: int) -> Int16[Array, "seeds N 3"]:
    """`size` plans, or fewer on a large ship."""
    different = min(size, max(_BOXES_TO_CONSTRUCT // max(len(tables.load), 1), 2))
    return lax.map(partial(construct_plan, seeding=tables), draw(key, different))


@default_numerics()
def with_swaps(key: PRNGKeyArray, problem: Problem, plans: Int16[Array, "P N 3"]) -> Int16[Array, "P N 3"]:
    """In each plan a few boxes change places with one of the same size and about the same weight."""
    size, boxes = problem.size, problem.boxes
    traits = jnp.stack([boxes.reefer[:size].astype(jnp.int32), boxes.height_mm[:size], boxes.length])
    order = jnp.lexsort((boxes.weight_kg[:size], *traits))
    rank = jnp.argsort(order)
    mate = order[jnp.minimum(rank ^ 1, size - 1)]
    mate = jnp.where((traits == traits[:, mate]).all(0), mate, jnp.arange(size))

    def vary(key: PRNGKeyArray, plan: Array) -> Array:
        swaps = draw(key, size // 2 + 1)[rank // 2] % size < 2 * CHANGES
        return jnp.where(swaps[:, None], plan[mate], plan)

    return jax.vmap(vary)(split(key, len(plans)), plans)
