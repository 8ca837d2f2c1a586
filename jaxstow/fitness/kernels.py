"""Array operations that XLA compiles better, on CPU, than their usual spellings."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

T = TypeVar("T")
Combine = Callable[[Array, Array], Array]

_INTO_VECTOR = lax.ScatterDimensionNumbers((), (0,), (0,))


class Fence:
    """Keeps the steps of a computation apart in memory.

    XLA fuses a gather or a dynamic slice into its neighbours, and on CPU the whole loop then runs
    unvectorised. It cannot fuse across a branch, and cannot know that `one` is always 1.
    With `one` None, as on GPU, the fusing is left to XLA.
    """

    def __init__(self, one: Int[Array, ""] | None, data: Array) -> None:
        self.one = one
        self.zero = _zero_like(data) * (0 if one is None else one)

    def __call__(self, compute: Callable[..., T], *args: Any) -> T:
        if self.one is None:
            return compute(*args)
        traced_once = jax.jit(lambda *args: compute(*args))
        shapes = jax.eval_shape(traced_once, *args)
        return lax.cond(
            self.one > 0,
            lambda: jax.tree.map(self._varying, traced_once(*args)),
            lambda: jax.tree.map(lambda shape: jnp.full(shape.shape, self.zero, shape.dtype), shapes),
        )

    def _varying(self, array: Array) -> Array:
        """Under shard_map, both branches must vary over the same axes."""
        if jax.typeof(array).update(shape=(), dtype=jnp.int32, weak_type=False) == jax.typeof(self.zero):
            return array
        return array + self.zero.astype(array.dtype)


def _zero_like(data: Array) -> Int[Array, ""]:
    """A zero that varies over the same mesh axes as `data`, which shard_map asks of branches and operands."""
    return jnp.zeros_like(data, jnp.int32, shape=())


def scatter(target: Array, index: Int[Array, "..."], values: Array, combine: Combine) -> Array:
    """Merge `values` into the vector `target`, dropping those whose index is outside it.

    `combine` must be associative and commutative, so that every backend gives the same result.
    """
    values = jnp.broadcast_to(values, index.shape).astype(target.dtype)
    index = index[..., None]
    if combine is lax.add:
        return lax.scatter_add(target, index, values, _INTO_VECTOR, mode="drop")
    if combine is lax.max:
        return lax.scatter_max(target, index, values, _INTO_VECTOR, mode="drop")

    # JAX has no function for other combiners, but its primitive takes any. The remaining
    # parameters differ between versions, so they are read off a traced scatter-add.
    def add(*operands: Array) -> Array:
        return lax.scatter_add(operands[0], operands[1], operands[2], _INTO_VECTOR, mode="drop")

    zero = _zero_like(index) + _zero_like(target) + _zero_like(values)
    operands = (target + zero.astype(target.dtype), index + zero, values + zero.astype(target.dtype))
    scalar = jax.ShapeDtypeStruct((), target.dtype)
    merge = jax.make_jaxpr(combine)(scalar, scalar)
    parameters = dict(jax.make_jaxpr(add)(*operands).eqns[-1].params)
    return lax.scatter_p.bind(*operands, **parameters | {"update_jaxpr": merge.jaxpr, "update_consts": ()})


def look_up(table: Array, index: Int[Array, "..."]) -> Array:
    """An index outside the table reads its nearer end."""
    if not len(table):
        return jnp.zeros((*index.shape, *table.shape[1:]), table.dtype)
    return table.at[index].get(mode="clip", wrap_negative_indices=False)


def narrowed(values: Array) -> Array:
    """As float32 or int32, whatever JAX's 64-bit setting."""
    return values.astype(jnp.float32 if jnp.issubdtype(values.dtype, jnp.floating) else jnp.int32)


def totals(parts: dict[str, Array], axes: tuple[int, ...]) -> dict[str, Array]:
    """Sum arrays of one shape over `axes`, in one pass."""
    if not parts:
        return {}
    arrays = [narrowed(part) for part in parts.values()]
    # A lone sum is rewritten as a tree of windows, which is not fused with its inputs.
    arrays = list(jnp.broadcast_arrays(*arrays * (2 if len(arrays) == 1 else 1)))
    zeros = [array.dtype.type(0) for array in arrays]
    sums = lax.reduce(arrays, zeros, lambda a, b: [x + y for x, y in zip(a, b, strict=True)], axes)
    if len(parts) == 1:
        sums = [jnp.minimum(*sums)]  # or the copy would be dropped again
    return dict(zip(parts, sums, strict=True))


def total(part: Array, *axes: int) -> Array:
    if jnp.issubdtype(part.dtype, jnp.floating):  # one pass would have to add them in order
        return narrowed(part).sum(axes)
    return totals({"sum": part}, axes)["sum"]
