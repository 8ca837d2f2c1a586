"""The paper's rules as one would first write them in JAX: `jit(vmap(f))`, with a dense int32 grid."""

import jax
import jax.numpy as jnp

from bench.peers import dense
from bench.peers.boxes import Evaluator
from jaxstow.model.instance import Instance


def build(instance: Instance) -> Evaluator:
    """The evaluator takes a NumPy or a JAX array, and returns when its counts are ready."""
    grid = jax.device_put(dense.grid_of(instance))
    return lambda population: jax.block_until_ready(_score_all(grid, population))


def _score(grid: dense.Grid, plan: jax.Array) -> dict[str, jax.Array]:
    places, ashore = dense.locate(jnp, grid, *plan.T)
    placed = places >= 0
    counts = jnp.zeros(grid.fixed.size, jnp.int32).at[places].add(1, mode="drop", wrap_negative_indices=False)
    by_stack = dense.stack_rules(jnp, grid, counts.reshape(grid.fixed.shape))

    new, fixed, tests = grid.pairs
    slots = jnp.concatenate([plan[new], fixed])
    present = jnp.concatenate([placed[new], jnp.ones(len(fixed), bool)])
    return {
        "unloaded": ashore.sum(),
        "slot": (~placed & ~ashore).sum(),
        "segregation": dense.conflicts(tests, *slots.T, present).sum(dtype=jnp.int32),
        **{rule: values.sum() for rule, values in by_stack.items()},
    }


_score_all = jax.jit(jax.vmap(_score, in_axes=(None, 0)))
