"""The annealing's state, which is a plan stack by stack, and the ways from a plan to it and back."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int16, Int32

from jaxstow.fitness.arrays import fused_sum, scatter_add, scatter_ids, strict_barrier, take
from jaxstow.fitness.randomness import Bits, at, below
from jaxstow.model import bit_masks
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, LONG
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import illegal
from jaxstow.search.anneal.refusals import RefusalTables, is_refused, with_refusals
from jaxstow.search.anneal.stacks import StackTables

Boxes = Int32[Array, "T 2 L"]
"""The box in each slot, or -1."""


class StackState(NamedTuple):
    words: Int32[Array, "T words 2 L"]  # level, word of `encoding.py`, column, stack
    totals: Int32[Array, "3 2 L"]  # running sums; see `encoding.totals`


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Swap:
    """What a move proposes for all pairs of stacks at once. It need not be legal."""

    SIGNS: ClassVar[np.ndarray] = np.array([-1, 1], np.int32)[:, None, None]  # for `order`

    partner: Int32[Array, " L"]
    before: StackState
    after: StackState
    cells: Int32[Array, "2 2 L"] | None  # see `order`; None for a move of more than one cell

    @property
    def order(self) -> Int32[Array, "2 2 L"]:
        """The ORDER words of the two slots that each stack gives, and of those that it receives."""
        assert self.cells is not None
        return self.cells

    def gain(self, values: Array) -> Array:
        """From a value for each slot of `order`: what each stack receives, less what it gives."""
        return values[1, FORE] + values[1, AFT] - values[0, FORE] - values[0, AFT]

    def at_partner(self, values: Array) -> Array:
        return from_partner(strict_barrier(values), self.partner)


def from_partner(values: Array, partner: Int32[Array, " L"]) -> Array:
    """For each stack on the last axis, its partner's value."""
    return strict_barrier(
        jnp.asarray(values).at[..., partner].get(mode="promise_in_bounds", wrap_negative_indices=False)
    )


def fill_slots(
    problem: Problem, stacks: StackTables, refusals: RefusalTables | None, place: Int32[Array, " N"]
) -> Boxes:
    """From each box's `place`, the box in each slot, or -1. One of two in a slot stays; gaps close."""
    levels, count = problem.shape.levels, len(stacks.ship_stack)
    kind, ship_stack = jnp.divmod(place >> LEVEL_BITS, problem.shape.stacks)
    stack, level = take(stacks.index_of, ship_stack), place & 31
    column = jnp.arange(2)[:, None] * count + stack
    if stacks.pins is not None:
        level = take(stacks.pins.shifted_level.ravel(), level * 2 * count + column)
    start = take(stacks.start.ravel(), column)
    covers = (kind == LONG) | (kind == jnp.arange(2)[:, None])
    fits = (stack >= 0) & (~covers | (level >= start)).all(0)
    if refusals is not None:
        fits &= ~(covers & is_refused(refusals, column, level)).any(0)
    box, size = jnp.arange(problem.size, dtype=jnp.int32), levels * 2 * count

    slot = jnp.where(covers & fits, level * 2 * count + column, -1)
    stays = covers & fits & (~covers | (take(scatter_ids(size, slot, box), slot) == box)).all(0)
    taken = scatter_add(jnp.zeros(2 * count, jnp.uint32), jnp.where(stays, column, -1), 1 << level)
    level = start + bit_masks.count(take(taken, column) & ((1 << level) - 1).astype(jnp.uint32))
    # A 40' that would drop further at one end takes no slot at all; the gap makes the stack illegal.
    level = jnp.where((kind == LONG) & (level[FORE] != level[AFT]), levels, level)
    return scatter_ids(size, jnp.where(stays, level * 2 * count + column, -1), box).reshape(levels, 2, count)


def fill_quay(
    seed: Bits,
    stacks: StackTables,
    waiting: Bool[Array, " N"],
    long: Bool[Array, " N"],
    by_kind: Int32[Array, " N"],
) -> Int32[Array, "2 Q"]:
    """For each quay stack a 40' or two like 20's of those `waiting`. A quarter stay free, to unload into."""
    waiting, long = waiting[by_kind], long[by_kind]
    shorts, longs = jnp.sum(waiting & ~long), jnp.sum(waiting & long)
    rank = jnp.where(long, shorts + jnp.cumsum(waiting & long), jnp.cumsum(waiting & ~long)) - 1
    queue = scatter_ids(len(long), jnp.where(waiting, rank, -1), by_kind)

    pairs = (shorts + 1) // 2
    units, on_quay = pairs + longs, len(stacks.quay) * 3 // 4
    stride = jnp.maximum(units // on_quay, 1)
    unit = (below(at(seed, 0), units) + stacks.quay * stride) % jnp.maximum(units, 1)
    twenty = 2 * unit + jnp.arange(2)[:, None]
    rank = jnp.where(
        unit < pairs, (twenty + below(at(seed, 1), 2)) % jnp.maximum(shorts, 1), shorts + unit - pairs
    )
    called = (stacks.quay < jnp.minimum(units, on_quay)) & ((unit >= pairs) | (twenty < shorts))
    return jnp.where(called, take(queue, rank), -1)


def legal_state(
    problem: Problem,
    stacks: StackTables,
    refusals: RefusalTables | None,
    box_words: Int32[Array, "2 N"],
    boxes: Boxes,
) -> StackState:
    """The state with these `boxes` in its slots, less the top of each illegal stack until it is legal."""
    level = jnp.arange(len(boxes))[:, None, None]
    grid = jnp.stack([jnp.where(boxes >= 0, take(row, boxes), 0) for row in box_words], 1)
    if refusals is not None:
        grid = with_refusals(refusals, grid)

    def trim(carry: tuple[StackState, Array, Array]) -> tuple[StackState, Array, Array]:
        (grid, _), broken, _ = carry
        top = jnp.max(jnp.where(grid[:, encoding.ORDER] != 0, level, -1), (0, 1))
        grid = jnp.where((broken & (level == top))[:, None], 0, grid)
        totals = fused_sum(encoding.totals(encoding.fields_for(problem.shape.rules), grid), 0)
        slots = encoding.slots_used(totals)
        floating = (grid[:, encoding.ORDER] != 0) & (level >= stacks.start + slots)
        broken = floating.any((0, 1)) | illegal(problem.shape, stacks, grid, slots)
        return StackState(grid, totals), broken, broken.any()

    count = boxes.shape[-1]
    start = StackState(grid, jnp.zeros((3, 2, count), jnp.int32)), jnp.zeros(count, bool), jnp.array(True)
    # A GPU would wait for the host at each turn of a loop whose length is not known.
    return lax.platform_dependent(
        cpu=lambda: lax.while_loop(lambda carry: carry[2], trim, start)[0],
        default=lambda: lax.fori_loop(0, len(boxes) + 1, lambda _, carry: trim(carry), start)[0],
    )


def slot_of_each(problem: Problem, boxes: Boxes) -> Int32[Array, " N"]:
    """Each box's first slot in the flat grid, or -1."""
    last = boxes.size - 1
    from_end = last - jnp.arange(boxes.size, dtype=jnp.int32).reshape(boxes.shape)
    found = scatter_ids(problem.size, boxes, from_end)
    return jnp.where(found >= 0, last - found, -1)


def plan_of(problem: Problem, stacks: StackTables, state: StackState) -> Int16[Array, "N 3"]:
    """Each box's coordinates. Those on the quay, or nowhere in `state`, are ashore."""
    slot = slot_of_each(problem, encoding.box_number(state.words[:, encoding.IDENTITY]))
    return jnp.where(slot[:, None] >= 0, take(stacks.slots.reshape(-1, 3), slot), -1).astype(jnp.int16)
