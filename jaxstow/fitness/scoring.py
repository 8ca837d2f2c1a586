"""Scores a population on one device: in the native kernel what that has, and all else in JAX."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, Int, Int32

from jaxstow.fitness import native
from jaxstow.fitness.decoding import decode_plans, tested_rules
from jaxstow.fitness.rules import definition
from jaxstow.fitness.rules.stability import FROM_MOMENTS, from_moments, moments_of, sums_for
from jaxstow.fitness.stowage import Stowage
from jaxstow.problem.problem import Problem

_CACHE_BYTES = 2**20  # what a tile of plans may spread out to on a CPU
_DEVICE_SHARE = 0.25  # and elsewhere, of the device's memory
_UNSEEN_DEVICE_BYTES = 2**35  # of a GPU that a program is exported for
_TERM_FUNCTIONS = {"weight_order": "weight_order_on_deck"}  # where a rule has the term's name


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Scores:
    """One value a plan. A plan is valid when its `unfitness` is 0.

    `violations` has the count of each rule, and `unfitness` their sum. `terms` has each term before its
    weight, and `objective` the weighted sum. `margins` has, for each rule of stability and strength, the
    least distance inside its limit in its own unit; it is negative exactly when the rule is broken.
    `excess` adds up how far those limits are passed, roughly in tonnes of cargo that would have to move.
    """

    unfitness: Int32[Array, " P"]
    violations: dict[str, Int32[Array, " P"]]
    terms: dict[str, Array]
    objective: Float32[Array, " P"]
    margins: dict[str, Float32[Array, " P"]] = field(default_factory=dict)
    excess: Float32[Array, " P"] = 0.0  # type: ignore[assignment]


def score_plans(
    problem: Problem, plans: Int[Array, "P N 3"], ballast: Float32[Array, "P tanks"] | None = None
) -> Scores:
    """`evaluate` for one axis of plans, traced into the caller's program. No ballast is empty tanks.

    Int16 stack genes `[P, G]` may stand in for the plans. The native kernel scores those directly.
    """
    shape = problem.shape
    terms = {name: _TERM_FUNCTIONS.get(name, name) for name in shape.terms}
    asked = (
        sums_for(problem) if name in FROM_MOMENTS else (name,) for name in (*shape.rules, *terms.values())
    )
    names = (name for some in asked for name in some)
    found = measure(problem, plans, tuple(dict.fromkeys(names)))
    margins: dict[str, Array] = {}
    excess = jnp.zeros(len(plans), jnp.float32)
    if "cargo_moments" in found:
        water = jnp.zeros((len(plans), shape.tanks), jnp.float32) if ballast is None else ballast
        cargo = jax.vmap(moments_of)(*(found[name] for name in sums_for(problem)))
        afloat, margins, excess = jax.vmap(partial(from_moments, problem))(cargo, water)
        found |= _in_32_bits(afloat)

    violations = {name: found[name] for name in shape.rules}
    values = {name: found[function] for name, function in terms.items()}
    weighted = (problem.weights[n] * term.astype(jnp.float32) for n, term in enumerate(values.values()))
    return Scores(
        unfitness=sum(violations.values(), jnp.zeros(len(plans), jnp.int32)),
        violations=violations,
        terms=values,
        objective=sum(weighted, jnp.zeros(len(plans), jnp.float32)),
        margins=margins,
        excess=excess,
    )


def measure(problem: Problem, plans: Int[Array, "P N 3"], names: tuple[str, ...]) -> dict[str, Array]:
    """The values of the functions of `fitness.rules` that have these names.

    Of stack genes, the name `plans` by itself gives their plans. The kernel takes it that genes keep the
    rules within a stack, so ask it only for those that the problem has.
    """
    if plans.ndim == 2 and tested_rules(problem):  # the kernel's decoder would break them
        plans = decode_plans(problem, plans)
        if names == ("plans",):
            return {"plans": plans}
    in_kernel = native.covered(problem, names)
    others = tuple(name for name in names if name not in in_kernel)
    if plans.ndim == 2 and others and native.covered(problem, ("plans",)):
        plans = measure(problem, plans, ("plans",))["plans"]
    found = _in_jax(problem, plans, others)

    def by(kernel: Callable[..., dict[str, Array]]) -> dict[str, Array]:
        # In `shard_map` this zero is typed as varying over the plans' devices. An FFI call's results are not.
        zero = jnp.zeros_like(plans, jnp.int32, shape=())
        found = kernel(problem, plans, in_kernel)
        return {name: values + zero.astype(values.dtype) for name, values in found.items()}

    if in_kernel and problem.shape.kernel == "native":
        found |= by(native.measure)
    elif in_kernel:
        # Decided as the program is lowered, so that the same function can still be exported for a GPU.
        found |= lax.platform_dependent(cpu=partial(by, native.measure), default=partial(by, _in_jax))
    return found


def _in_jax(problem: Problem, plans: Int[Array, "P N 3"], names: tuple[str, ...]) -> dict[str, Array]:
    """In tiles that suit the platform which the program is lowered for, wherever the problem was loaded."""
    if not names:
        return {}
    if plans.ndim == 2:
        plans = decode_plans(problem, plans)
    if names == ("plans",):
        return {"plans": plans}
    on_cpu = min(_plans_in(problem, _CACHE_BYTES), len(plans))
    elsewhere = min(_plans_in(problem, _device_bytes()), len(plans))
    one_plan = partial(_one_plan, problem, names)

    def in_tiles(tile: int) -> dict[str, Array]:
        if len(plans) <= tile:
            return jax.vmap(one_plan)(plans)
        return lax.map(one_plan, plans, batch_size=tile if tile > 1 else None)

    if on_cpu == elsewhere or problem.shape.kernel == "native":
        return in_tiles(on_cpu)
    return lax.platform_dependent(cpu=partial(in_tiles, on_cpu), default=partial(in_tiles, elsewhere))


@partial(jax.jit, static_argnums=1)  # so that the rules are traced once for all platforms
def _one_plan(problem: Problem, names: tuple[str, ...], plan: Int[Array, "N 3"]) -> dict[str, Array]:
    stowage = Stowage.of(problem, plan)
    return _in_32_bits({name: jax.named_call(definition(name), name=name)(stowage) for name in names})


def _plans_in(problem: Problem, room: int) -> int:
    """How many plans fit `room` bytes. A power of two, as a last tile with fewer is compiled apart."""
    shape, boxes = problem.shape, len(problem.boxes.port)
    integers = 4 * boxes + 6 * shape.stacks * shape.levels
    integers += problem.hazards.demands.size if problem.hazards else 0
    integers += len(problem.units.box) * boxes if problem.units else 0
    integers += len(problem.ignition.flammable) * len(problem.ignition.reefer) if problem.ignition else 0
    return 1 << max((room // (4 * integers)).bit_length() - 1, 0)


@cache
def _device_bytes() -> int:
    told = jax.local_devices()[0].memory_stats() or {}
    return int(_DEVICE_SHARE * told.get("bytes_limit", _UNSEEN_DEVICE_BYTES))


def _in_32_bits(values: dict[str, Array]) -> dict[str, Array]:
    """Whatever JAX's 64-bit setting."""
    return {
        name: value.astype(jnp.float32 if jnp.issubdtype(value.dtype, jnp.floating) else jnp.int32)
        for name, value in values.items()
    }
