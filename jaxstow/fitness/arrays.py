"""Array operations of the rules and the searches, written so that XLA compiles them to few, fast loops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float32, Int, Int32, Integer, Shaped

from jaxstow.fitness.compiling import with_our_options

T = TypeVar("T")

_INTO_VECTOR = lax.ScatterDimensionNumbers((), (0,), (0,))


def look_up(table: Shaped[Array, "..."], index: Int[Array, "*n"]) -> Shaped[Array, "*n"]:
    """Entries of the flattened table. An index outside it reads the nearer end."""
    return take(jnp.ravel(table), index)


def add_at(grid: Shaped[Array, "*g"], index: Int32[Array, "*n"], values: Any) -> Shaped[Array, "*g"]:
    """Add `values` to the flattened grid. An index outside it is dropped."""
    return _scatter(lax.scatter_add, grid, index, values)


def max_at(grid: Shaped[Array, "*g"], index: Int32[Array, "*n"], values: Any) -> Shaped[Array, "*g"]:
    """Like `add_at`, but the greatest value stays."""
    return _scatter(lax.scatter_max, grid, index, values)


def _scatter(scatter: Any, grid: Array, index: Array, values: Any) -> Array:
    def into_vector(grid: Array, index: Array, values: Array) -> Array:
        return scatter(grid, index[:, None], values, _INTO_VECTOR, mode="drop")

    one = jax.custom_batching.custom_vmap(into_vector)

    @one.def_vmap
    def into_one_long_vector(size: int, batched: list[bool], *arrays: Array) -> tuple[Array, bool]:
        """XLA would first write out a second index for each value, which takes as long as the scatter."""
        grids, index, values = (
            array if has_axis else jnp.broadcast_to(array, (size, *array.shape))
            for array, has_axis in zip(arrays, batched, strict=True)
        )
        if grids.size >= 2**31:
            return jax.vmap(into_vector)(grids, index, values), True
        length = grids.shape[1]
        start = length * lax.broadcasted_iota(jnp.int32, index.shape, 0)
        index = jnp.where((index >= 0) & (index < length), start + index, -1)
        return one(*(barrier(array).ravel() for array in (grids, index, values))).reshape(grids.shape), True

    values = jnp.broadcast_to(values, index.shape).astype(grid.dtype)
    return one(jnp.ravel(grid), index.ravel(), values.ravel()).reshape(grid.shape)


@jax.jit  # so that each shape is traced once
def total(values: Array) -> Int32[Array, ""]:
    """The sum of all integers or booleans."""
    return lax.platform_dependent(
        values, cpu=lambda v: fused_sum(v, *range(v.ndim)), default=lambda v: v.sum(dtype=jnp.int32)
    )


def sum_by(group: Int32[Array, " n"], groups: int, values: Float32[Array, " n"]) -> Float32[Array, " groups"]:
    """By a product of matrices: on a GPU a scatter of floats is slow, and adds them in any order."""
    return jnp.matmul(values, jax.nn.one_hot(group, groups, dtype=jnp.float32), precision="highest")


def barrier(values: T) -> T:
    """`values`, computed once on a CPU. Without it, XLA computes them anew in each loop that reads them."""
    return jax.tree.map(_barrier, values)


@jax.jit  # so that each shape is traced once
def _barrier(array: Array) -> Array:
    return lax.platform_dependent(array, cpu=lax.optimization_barrier, default=lambda same: same)


def over_levels_below(combine: Any, grid: Shaped[Array, "T ..."]) -> Shaped[Array, "T ..."]:
    """For each level, those below it combined, from 0. It is one pass, where a cumulative sum is several."""
    level = lax.broadcasted_iota(jnp.int32, grid.shape, 0)
    lower = (jnp.where(level > n, grid[n : n + 1], 0) for n in range(len(grid) - 1))
    return reduce(combine, lower, jnp.zeros_like(grid))


def strict_barrier(values: T) -> T:
    """`barrier` that holds under a user's `jit` too. It changes the speed and nothing else.

    Before 0.12, XLA drops a barrier unless our options say otherwise, and the local moves would then be 20
    times slower. There the values pass through a branch that is always taken, which costs a copy.
    """
    if with_our_options.value or jax.__version_info__ >= (0, 12):
        return barrier(values)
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


def scatter_add(
    target: Integer[Array, " n"], index: Int[Array, "..."], values: Array
) -> Integer[Array, " n"]:
    """Add integers into a vector. An index outside it, such as -1, is dropped. For floats, see `sum_by`."""
    index, values = strict_barrier((index, jnp.broadcast_to(values, index.shape).astype(target.dtype)))
    return lax.scatter_add(target, index[..., None], values, _INTO_VECTOR, mode="drop")


def scatter_ids(size: int, index: Int[Array, "..."], ids: Array) -> Int32[Array, " size"]:
    """A vector with `ids` at `index` and -1 elsewhere. Where two meet the larger stays, on every backend."""
    index, ids = strict_barrier(index), jnp.broadcast_to(ids, index.shape).astype(jnp.int32)
    return lax.scatter_max(jnp.full(size, -1, jnp.int32), index[..., None], ids, _INTO_VECTOR, mode="drop")


def take(table: Array, index: Int[Array, "..."]) -> Array:
    """`table[index]`, where an index outside the table reads its nearer end."""
    if not len(table):
        return jnp.zeros((*index.shape, *table.shape[1:]), table.dtype)
    return table.at[index].get(mode="clip", wrap_negative_indices=False)


def gather(table: Array, index: Int[Array, "..."]) -> Array:
    """`take` in a loop of its own. On a CPU, a loop that XLA fuses a look-up into runs unvectorised."""
    return strict_barrier(take(*strict_barrier((table, index))))


def fused_sum(values: Int[Array, "..."], *axes: int) -> Int32[Array, "..."]:
    """Sum integers in the loop that computes them. On a CPU, XLA does that only for a pair of sums."""
    pair, zeros = [values.astype(jnp.int32)] * 2, [np.int32(0)] * 2
    return jnp.minimum(*lax.reduce(pair, zeros, lambda a, b: [a[0] + b[0], a[1] + b[1]], axes))


def vmap_unless_one(compute: Callable[..., T], *args: Any) -> T:
    """`jax.vmap(compute)(*args)`, but with no batch axis for a batch of one, which would slow the gathers."""
    if len(jax.tree.leaves(args)[0]) > 1:
        return jax.vmap(compute)(*args)
    return jax.tree.map(lambda values: values[None], compute(*jax.tree.map(lambda values: values[0], args)))
