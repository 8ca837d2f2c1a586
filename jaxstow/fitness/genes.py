"""The public functions on stack genes."""

from functools import partial
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, Int16, Real

from jaxstow.fitness import native
from jaxstow.fitness.decoding import encode_plans
from jaxstow.fitness.evaluate import as_plans, outermost, score_batch, traced
from jaxstow.fitness.memory import explaining_exhaustion
from jaxstow.fitness.scoring import Scores, measure
from jaxstow.problem.problem import Problem


def decode(problem: Problem, genes: Real[ArrayLike, "*P G"]) -> Int16[Array, "*P N 3"]:
    """The plans of `problem` that stack genes stand for. They break no rule that lies within one stack.

    `genes` has one value for each of `problem.genes` units, and any leading axes. An integer from 0 to
    `problem.open_stacks - 1` names the unit's stack, and any other leaves it ashore. A float `x` names
    stack `floor(x * problem.open_stacks)`, clipped to that range, and NaN leaves the unit ashore. A unit
    that does not fit its stack stays ashore too. The result is `[..., N, 3]`, as `evaluate` takes it.
    """
    array = as_genes(problem, genes)
    if traced(problem, array):
        return _decode(problem, array)
    if "decoding" not in problem.copies:
        problem.copies["decoding"] = native.settled(problem)
    with explaining_exhaustion(problem, prod(array.shape[:-1])):
        return outermost(_decode, problem.shape.cpu)(problem.copies["decoding"], array)


def encode(problem: Problem, plans: Int[ArrayLike, "*P N 3"]) -> Int16[Array, "*P G"]:
    """The stack genes of `plans` `[..., N, 3]` of `problem`: for each unit its stack, or -1 for the quay.

    A plan from `decode` comes back the same through both. Any other keeps its boxes' stacks at most, as a
    pair of 20's has one gene and a stack's order is the decoder's. The result is `[..., problem.genes]`.
    """
    return _encode(problem, as_plans(problem, plans))


def evaluate_genes(
    problem: Problem, genes: Real[ArrayLike, "*P G"], ballast: Float[ArrayLike, "*P tanks"] | None = None
) -> Scores:
    """The scores of `evaluate(problem, decode(problem, genes), ballast)`, without writing the plans.

    `genes` are as for `decode`, `ballast` is as for `evaluate`, and `problem` is from `load`.
    """
    array = as_genes(problem, genes)
    return score_batch(problem, array, array.shape[:-1], ballast)


def as_genes(problem: Problem, genes: ArrayLike) -> Any:
    """`genes` as int16 `[..., G]`. Another shape, or a type that is no number, is refused."""
    array: Any = genes if isinstance(genes, jax.Array) else np.asarray(genes)
    if not (jnp.issubdtype(array.dtype, jnp.integer) or jnp.issubdtype(array.dtype, jnp.floating)):
        raise TypeError(f"genes must be integers or floats, not {array.dtype}")
    if array.shape[-1:] != (problem.genes,):
        raise ValueError(f"genes must have the shape [..., {problem.genes}], not {list(array.shape)}")
    if array.dtype == np.int16:
        return array
    if isinstance(array, np.ndarray):  # in NumPy, since JAX may cut 64 bits to 32
        return _as_stacks(np, array, problem.open_stacks)
    return _as_stacks_in_jax(lax.stop_gradient(array), problem.open_stacks)


def plans_of(problem: Problem, genes: Int16[Array, "P G"]) -> Int16[Array, "P N 3"]:
    """`decode` for one axis of integer genes, traced into the caller's program."""
    return measure(problem, genes, ("plans",))["plans"]


_encode = jax.jit(encode_plans)


@jax.jit
def _decode(problem: Problem, genes: Int16[Array, "*P G"]) -> Int16[Array, "*P N 3"]:
    batch = genes.shape[:-1]
    return plans_of(problem, genes.reshape(prod(batch), problem.genes)).reshape(*batch, problem.size, 3)


def _as_stacks(xp: Any, genes: Any, stacks: int) -> Any:
    """As int16, with `xp` being NumPy or `jax.numpy`. A value that does not fit never wraps into a stack."""
    if jnp.issubdtype(genes.dtype, jnp.floating):
        genes = genes.astype(np.float32) if genes.dtype.itemsize < 4 else genes
        named = xp.minimum(xp.floor(genes.clip(0, 1) * stacks), stacks - 1)
        return xp.where(xp.isnan(genes), -1, named).astype(np.int16)
    inside = (genes >= 0) & (genes <= min(stacks - 1, jnp.iinfo(genes.dtype).max))
    return xp.where(inside, genes.astype(np.int16), np.int16(-1))


_as_stacks_in_jax = jax.jit(partial(_as_stacks, jnp), static_argnums=1)
