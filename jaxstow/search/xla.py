"""Array operations in the spellings that XLA compiles well on a CPU."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int, Int32

from jaxstow.fitness import arrays
from jaxstow.fitness.compiling import with_our_options

T = TypeVar("T")

_INTO_VECTOR = lax.ScatterDimensionNumbers((), (0,), (0,))


def stored(values: T) -> T:
    """`arrays.stored` that holds under a user's `jit` too. It changes the speed and nothing else.

    Before 0.12, XLA drops a barrier unless our options say otherwise, and the local moves would then be 20
    times slower. There the values pass through a branch that is always taken, which costs a copy.
    """
    if with_our_options.value or jax.__version_info__ >= (0, 12):
        return arrays.stored(values)
    return jax.tree.map(_through_a_branch, values)


@jax.jit  # so that each shape is traced once
def _through_a_branch(array: Array) -> Array:
    def on_a_cpu(array: Array) -> Array:
        return lax.cond(lax.optimization_barrier(np.True_), lambda same: same, jnp.zeros_like, array)

    return lax.platform_dependent(array, cpu=on_a_cpu, default=lambda same: same)


@contextmanager
def default_numerics() -> Iterator[None]:
    """Trace with 32 bits and NumPy's promotion, whatever the user has set. It is a decorator too."""
    with jax.enable_x64(False), jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def scatter_add(target: Array, index: Int[Array, "..."], values: Array) -> Array:
    """Add `values` into the vector `target`. An index outside it, such as -1, is dropped."""
    index, values = stored((index, jnp.broadcast_to(values, index.shape).astype(target.dtype)))
    return lax.scatter_add(target, index[..., None], values, _INTO_VECTOR, mode="drop")


def scatter_ids(size: int, index: Int[Array, "..."], ids: Array) -> Int32[Array, " size"]:
    """A vector with `ids` at `index` and -1 elsewhere. Where two meet the larger stays, on every backend."""
    index, ids = stored(index), jnp.broadcast_to(ids, index.shape).astype(jnp.int32)
    return lax.scatter_max(jnp.full(size, -1, jnp.int32), index[..., None], ids, _INTO_VECTOR, mode="drop")


def take(table: Array, index: Int[Array, "..."]) -> Array:
    """`table[index]`, where an index outside the table reads its nearer end."""
    if not len(table):
        return jnp.zeros((*index.shape, *table.shape[1:]), table.dtype)
    return table.at[index].get(mode="clip", wrap_negative_indices=False)


def gather(table: Array, index: Int[Array, "..."]) -> Array:
    """`take` in a loop of its own. On a CPU, a loop that XLA fuses a look-up into runs unvectorised."""
    return stored(take(*stored((table, index))))


def fused_sum(values: Int[Array, "..."], *axes: int) -> Int32[Array, "..."]:
    """Sum integers in the loop that computes them. XLA would split one sum off, but not a pair of sums."""
    pair, zeros = [values.astype(jnp.int32)] * 2, [np.int32(0)] * 2
    return jnp.minimum(*lax.reduce(pair, zeros, lambda a, b: [a[0] + b[0], a[1] + b[1]], axes))


def vmap_unless_one(compute: Callable[..., T], *args: Any) -> T:
    """`jax.vmap(compute)(*args)`, but with no batch axis for a batch of one, which would slow the gathers."""
    if len(jax.tree.leaves(args)[0]) > 1:
        return jax.vmap(compute)(*args)
    return jax.tree.map(lambda values: values[None], compute(*jax.tree.map(lambda values: values[0], args)))
