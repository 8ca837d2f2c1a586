"""The public functions on plans and stack genes. They take any array, and spread it over the devices."""

from functools import cache, partial
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, ArrayLike, Float, Int, Int16, Int32, PRNGKeyArray, Real

from jaxstow.fitness.compiling import compiler_options
from jaxstow.fitness.decoding import encode_plans
from jaxstow.fitness.memory import explaining_exhaustion
from jaxstow.fitness.native import settled
from jaxstow.fitness.randomness import at, below, draw, scramble
from jaxstow.fitness.scoring import Scores, measure, score_plans
from jaxstow.problem.layout import as_int16
from jaxstow.problem.problem import Problem

_AXIS = "plans"
_WORTH_SPREADING = 100_000  # boxes in all

_encode = jax.jit(encode_plans)


def evaluate(
    problem: Problem, plans: Int[ArrayLike, "*P N 3"], ballast: Float[ArrayLike, "*P tanks"] | None = None
) -> Scores:
    """Count every rule and term of `problem` for each plan.

    Args:
        problem: from `load`.
        plans: any integers `[..., N, 3]`, with any leading axes.
        ballast: tonnes by tank, `[tanks]` for all plans or `[..., tanks]` for each. By default none.

    Returns:
        `Scores` whose arrays have the plans' leading axes.
    """
    array = as_plans(problem, plans)
    return score_batch(problem, array, array.shape[:-2], ballast)


def score_batch(problem: Problem, array: Any, batch: tuple[int, ...], ballast: ArrayLike | None) -> Scores:
    """Of int16 plans `[*batch, N, 3]`, or stack genes `[*batch, G]`."""
    water = None
    if ballast is not None:
        water = jnp.broadcast_to(jnp.asarray(ballast, jnp.float32), (*batch, problem.shape.tanks))
        water = water.reshape(prod(batch), problem.shape.tanks)
    if len(batch) != 1:
        rows = array.reshape(prod(batch), *array.shape[len(batch) :])
        scores = score_batch(problem, rows, rows.shape[:1], water)
        return jax.tree.map(lambda values: values.reshape(batch), scores)

    if traced(problem, array, water):
        return _score_traced(problem, array, water)
    sharding = spread_for(problem, len(array))
    with explaining_exhaustion(problem, len(array)):
        if sharding is None:
            return outermost(score_plans, problem.shape.cpu)(_prepared(problem, None), array, water)
        mesh, score = sharding.mesh, outermost(_score_shards, problem.shape.cpu, 3, 4)
        water = None if water is None else _cut(water, sharding)
        return score(_prepared(problem, mesh), _cut(array, sharding), water, mesh, len(array))


def spread_for(problem: Problem, population: int) -> NamedSharding | None:
    """How a population is cut over this process's devices, or None when it is too small to gain."""
    devices = tuple(jax.local_devices())
    if len(devices) < 2 or population < len(devices) or population * problem.size < _WORTH_SPREADING:
        return None
    return _by_plans(devices)


def traced(problem: Problem, *arrays: Any) -> bool:
    """Whether this call is inside a JAX transformation of the caller's."""
    # A problem that still has its layout came through no transformation: only its weights can be traced.
    unknown = (problem.weights,) if problem.has_layout else jax.tree.leaves(problem)
    return any(isinstance(array, jax.core.Tracer) for array in (_constant(), *arrays, *unknown))


@jax.jit
def _constant() -> Array:
    """Inside a function that is being compiled, even this is a tracer."""
    return jnp.int32(0)


def as_plans(problem: Problem, plans: ArrayLike) -> Any:
    """`plans` as int16 `[..., N, 3]`. Another shape, or a type that is no integer, is refused."""
    array: Any = plans if isinstance(plans, jax.Array) else np.asarray(plans)
    if not jnp.issubdtype(array.dtype, jnp.integer):
        raise TypeError(f"plans must be integers, not {array.dtype}")
    if array.shape[-2:] != (problem.size, 3):
        raise ValueError(f"plans must have the shape [P, {problem.size}, 3], not {list(array.shape)}")
    return as_int16(array)


@jax.jit
def _score_traced(problem: Problem, plans: Array, ballast: Array | None) -> Scores:
    """Inside the user's transformation. Left to itself, XLA would give each device all of the plans."""
    mesh = jax.typeof(plans).sharding.mesh
    if mesh.empty or mesh.size == 1 or not mesh.are_all_axes_auto or len(plans) % mesh.size:
        return score_plans(problem, plans, ballast)
    return _in_shards(mesh)(problem, plans, ballast)


def _in_shards(mesh: Any) -> Any:
    whole, cut = PartitionSpec(), PartitionSpec(mesh.axis_names)
    return jax.shard_map(score_plans, mesh=mesh, in_specs=(whole, cut, cut), out_specs=cut, check_vma=False)


@cache
def outermost(function: Any, cpu: bool, *static: int) -> Any:
    """`function` under a `jit` with our compiler options, which only the outermost may have."""
    return jax.jit(
        function, static_argnums=static, compiler_options=compiler_options("cpu" if cpu else "gpu")
    )


@cache
def _by_plans(devices: tuple[Any, ...]) -> NamedSharding:
    return NamedSharding(Mesh(devices, (_AXIS,), axis_types=(AxisType.Auto,)), PartitionSpec(_AXIS))


def _score_shards(problem: Problem, plans: Array, water: Array | None, mesh: Mesh, population: int) -> Scores:
    scores = _in_shards(mesh)(problem, plans, water)
    if len(plans) == population:
        return scores
    share = len(plans) // mesh.size
    rows = np.add.outer(_starts(population, share, mesh.size), np.arange(share)).ravel()
    first_copy = np.unique(rows, return_index=True)[1]
    return jax.tree.map(lambda values: values[first_copy], scores)


def _prepared(problem: Problem, mesh: Any) -> Problem:
    """On the mesh's devices, if there is one. It is kept for the next call."""
    if mesh not in problem.copies:
        copy = settled(problem)
        problem.copies[mesh] = jax.device_put(copy, NamedSharding(mesh, PartitionSpec())) if mesh else copy
    return problem.copies[mesh]


def _starts(population: int, share: int, devices: int) -> list[int]:
    """Equal shares; where the population does not divide, the last ones overlap."""
    return [min(device * share, population - share) for device in range(devices)]


def _cut(array: Any, sharding: NamedSharding) -> Array:
    devices = list(sharding.mesh.devices)
    if isinstance(array, jax.Array):
        if array.sharding.is_equivalent_to(sharding, array.ndim):
            return array
        if devices[0].platform == "cpu":
            array = np.asarray(array)  # a view, and so are its slices on the devices
    share = -(-len(array) // len(devices))
    starts = _starts(len(array), share, len(devices))
    shards = jax.device_put([array[start : start + share] for start in starts], devices)
    return jax.make_array_from_single_device_arrays(
        (share * len(devices), *array.shape[1:]), sharding, shards
    )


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
    with explaining_exhaustion(problem, prod(array.shape[:-1])):
        return outermost(_decode, problem.shape.cpu)(_prepared(problem, None), array)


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


def coordinate_ranges(problem: Problem) -> tuple[Int32[Array, " 3N"], Int32[Array, " 3N"]]:
    """For each coordinate of a flat plan: its number of values, and their spacing. A 40' has an even `i`."""
    spacing = 1 + (problem.long[:, None] & (jnp.arange(3) == 0)[None]).astype(jnp.int32)
    return (problem.extent[None] // spacing).ravel(), spacing.ravel()


def random_plans(key: PRNGKeyArray, problem: Problem, size: int) -> Int16[Array, "P N 3"]:
    """`random_population`, traced into the caller's program."""
    values, spacing = coordinate_ranges(problem)
    first, second = draw(key, 2, size, 1)
    bits = scramble(at(first, jnp.arange(3 * problem.size)) ^ second)
    return (below(bits, values) * spacing[None]).astype(jnp.int16).reshape(size, problem.size, 3)


def random_population(key: PRNGKeyArray, problem: Problem, size: int) -> Int16[Array, "P N 3"]:
    """Plans with coordinates drawn evenly from the vessel's bays, rows and tiers.

    Args:
        key: a JAX random key.
        problem: from `load`.
        size: how many plans.

    Returns:
        int16 plans `[size, N, 3]`.
    """
    sharding = spread_for(problem, size)
    even = sharding is not None and size % sharding.mesh.size == 0 and not traced(problem, key)
    with explaining_exhaustion(problem, size):
        return jax.block_until_ready(_random_plans(key, problem, size, sharding if even else None))


@partial(jax.jit, static_argnums=(2, 3))
def _random_plans(key: PRNGKeyArray, problem: Problem, size: int, sharding: NamedSharding | None) -> Array:
    plans = random_plans(key, problem, size)
    return plans if sharding is None else jax.lax.with_sharding_constraint(plans, sharding)
