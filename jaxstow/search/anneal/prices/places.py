"""A user's `place_terms`, which say what each box costs at each place. It is exact."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jaxtyping import Array, Float32, Int32

from jaxstow.problem.layout import AFT, FORE, Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices.price import Context, Cost, Price
from jaxstow.search.anneal.stacks import StackTables

PlaceCost = Callable[[Problem, Int32[Array, "*n"], Int32[Array, "*n 3"]], Float32[Array, "*n"]]

_SAMPLE = 2**18  # pairs of a box and a place, among which the dearest is looked for


class Places(Price):
    functions: list[Partial]
    weights: Float32[Table, " terms"]
    dearest: Float32[Table, ""]  # what one box can cost, or gain

    def cost(self, context: Context, columns: Columns) -> Cost:
        words, stacks = columns.words, context.stacks
        box = encoding.box_number(words[:, encoding.IDENTITY])
        # A 40' counts at its fore slot.
        counts = (box >= 0) & ~(encoding.is_long(words[:, encoding.ORDER]) & (jnp.arange(2) == AFT)[:, None])
        asked = context.problem, jnp.maximum(box, 0), jnp.maximum(stacks.slots, 0)
        on_ship = sum(self.weights[n] * function(*asked) for n, function in enumerate(self.functions))
        # Where every box must sail, the quay is no way out of a dear place.
        ashore = self.dearest * ("unloaded" in columns.shape.rules)
        return jnp.where(counts, jnp.where(stacks.ship_stack < 0, ashore, on_ship), 0).sum((0, 1))


def build(problem: Problem, stacks: StackTables, terms: Sequence[tuple[float, PlaceCost]]) -> Places:
    rng, slots = np.random.default_rng(0), np.maximum(stacks.slots, 0)
    box, level, side, stack = rng.integers(
        [problem.size, *slots.shape[:-1]], size=(_SAMPLE, 4), dtype=np.int32
    ).T
    place = slots[level, np.where(np.asarray(problem.long)[box], FORE, side), stack]
    weights, functions = np.array([weight for weight, _ in terms], np.float32), [Partial(f) for _, f in terms]
    with jax.ensure_compile_time_eval():
        largest = np.array([_largest(function, problem, box, place) for function in functions])
    return Places(functions, weights, np.asarray(abs(weights) @ largest, np.float32))


@jax.jit
def _largest(function: PlaceCost, problem: Problem, box: Array, place: Array) -> Float32[Array, ""]:
    return function(problem, box, place).max()
