"""The public evaluator: takes any integer array and spreads it over the devices."""

from functools import cache
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, ArrayLike, Float, Int

from jaxstow.fitness.compiling import compiler_options
from jaxstow.fitness.memory import explaining_exhaustion
from jaxstow.fitness.native import settled
from jaxstow.fitness.scoring import Scores, score_plans
from jaxstow.problem.plans import as_int16
from jaxstow.problem.problem import Problem

_AXIS = "plans"
_WORTH_SPREADING = 100_000  # boxes in all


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
        return _spread(problem, array, water, sharding)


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
    cut = PartitionSpec(mesh.axis_names)
    return jax.shard_map(
        score_plans, mesh=mesh, in_specs=(PartitionSpec(), cut, cut), out_specs=cut, check_vma=False
    )


@cache
def outermost(function: Any, cpu: bool, *static: int) -> Any:
    """`function` under a `jit` with our compiler options, which only the outermost may have."""
    return jax.jit(
        function, static_argnums=static, compiler_options=compiler_options("cpu" if cpu else "gpu")
    )


@cache
def _by_plans(devices: tuple[Any, ...]) -> NamedSharding:
    return NamedSharding(Mesh(devices, (_AXIS,), axis_types=(AxisType.Auto,)), PartitionSpec(_AXIS))


def _score_shards(
    problem: Problem, plans: Array, ballast: Array | None, mesh: Mesh, population: int
) -> Scores:
    scores = _in_shards(mesh)(problem, plans, ballast)
    if len(plans) == population:
        return scores
    share = len(plans) // mesh.size
    rows = np.add.outer(_starts(population, share, mesh.size), np.arange(share)).ravel()
    first_copy = np.unique(rows, return_index=True)[1]
    return jax.tree.map(lambda values: values[first_copy], scores)


def _spread(problem: Problem, plans: Any, ballast: Array | None, sharding: NamedSharding) -> Scores:
    mesh = sharding.mesh
    water = None if ballast is None else _cut(ballast, sharding)
    score = outermost(_score_shards, problem.shape.cpu, 3, 4)
    return score(_prepared(problem, mesh), _cut(plans, sharding), water, mesh, len(plans))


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
