"""Penalties for what a move may do on the way: unload, overload, leave a gap, or leave a kept plan."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int32

from jaxstow.fitness.arrays import gather, strict_barrier
from jaxstow.model import bit_masks
from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.stack_rules import corner_overweight, twice_the_overweight
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import AFT, FORE, LONG, Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.kept import holes, kept_slots
from jaxstow.search.anneal.prices import HARD, Context, Cost, Penalties, Price
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap

FIRST_QUAY_SHARE, _RISE = 0.15, 1.02  # of the full price; at each refresh

_BOX_KG = 20_000


UNTOUCHED = 100  # in multiples of `Scale.unit`, or of the weight if that is more
_RELAXING, _TIGHTENING = 0.997, 1.01  # at each refresh


class Quay(Price):
    """`unloaded`, as a term and as a rule: what waits on the quay. It is exact for the term.

    A box in transit, and one with a priority, pays its `Boxes.urgency` on top.

    A box takes the first place that costs less than waiting. Where a stray box would open a bay for good,
    waiting is therefore cheap at first, and reaches its full price within a few steps.
    """

    on_quay: Float32[Table, " L"]

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Quay":
        return Quay((stacks.ship_stack < 0).astype(np.float32))

    def cost(self, context: Context, columns: Columns) -> Cost:
        fore, aft = columns.present
        waiting = columns.boxes(fore, aft)
        if "unloaded" in columns.shape.rules:
            # The quay then charges by the cell and hardly by the box. A lone 20' there can fetch a second
            # from the ship at little cost, and the two go back as a pair.
            waiting = 0.02 * waiting + bit_masks.count(fore | aft)
        if (urgency := context.problem.boxes.urgency) is not None:
            words = columns.words[0, ..., : len(context.stacks.quay)]  # the quay has one level
            own = gather(urgency, encoding.box_number(words[encoding.IDENTITY]))
            own *= encoding.halves(words[encoding.ORDER]) / 2
            # Fused with the other costs, the look-up would be made for every stack.
            waiting += strict_barrier(jnp.pad(own[FORE] + own[AFT], (0, len(self.on_quay) - own.shape[1])))
        share = 1 if context.penalties.quay is None else context.penalties.quay
        return share * context.scale.ashore * self.on_quay * waiting

    def refresh(self, context: Context, state: StackState, sums: None, penalties: Penalties) -> Any:
        share = None if penalties.quay is None else jnp.minimum(penalties.quay * _RISE, 1)
        return None, penalties._replace(quay=share)


class Overload(Price):
    """An adaptive penalty for stacks that are too high or too heavy (strategic oscillation).

    On a tight ship the way from one legal plan to the next leads through stacks that are just over a limit.
    So that is allowed, at a penalty weight that climbs while any stack is over and sinks while none is.
    """

    def refresh(self, context: Context, state: StackState, sums: None, penalties: Penalties) -> Any:
        unit, _, ashore = context.scale
        weight = penalties.overload * jnp.where(_overload(context, state.totals).max() > 0, 1.01, 0.99)
        weight = jnp.clip(weight, unit / 5, 20 * jnp.maximum(ashore, unit))
        return weight, penalties._replace(overload=weight)

    def change(self, context: Context, swap: Swap, sums: None, snapshot: Array) -> Cost:
        return snapshot * (_overload(context, swap.after.totals) - _overload(context, swap.before.totals))


def _overload(context: Context, totals: Int32[Array, "3 2 L"]) -> Float32[Array, " L"]:
    """Roughly how many boxes each stack has too many, and a little more for having any."""
    shape, stacks = context.problem.shape, context.stacks
    used, over = encoding.slots_used(totals) > 0, jnp.zeros(totals.shape[2:])
    if shape.wants("stack_height", "line_of_sight"):
        fore, aft = jnp.where(used, encoding.height_mm(totals) - stacks.room_mm, 0)
        over += (jnp.maximum(fore, 0) + jnp.maximum(aft, 0)) / (2 * STANDARD_HEIGHT_MM)
    if "stack_weight" in shape.rules:
        new = (*totals[encoding.SHORT_KG], totals[encoding.LONG_KG, FORE])
        kg = [stacks.fixed_kg[column] + new[column] for column in (FORE, AFT, LONG)]
        past = twice_the_overweight(kg, stacks.max_kg)
        if stacks.corners is not None:
            # New 20's count as if none stood in a step, which errs on the safe side.
            limits, in_steps = stacks.corners
            not_in_steps = [kg[side] - in_steps[side] for side in (FORE, AFT)]
            past = jnp.maximum(past, 2 * corner_overweight(kg, not_in_steps, limits))
        over += jnp.where(used[FORE] | used[AFT], jnp.maximum(past, 0), 0) / (2 * _BOX_KG)
    return jnp.where(over > 0, over + 0.1, 0)


class Support(Price):
    """Fixed penalties in a stack with a pinned box: for each empty slot under it, and for each breach.

    A pinned box can break a rule by itself, such as `lone_twenty`, so there a breach cannot be refused.
    """

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Support | None":
        return stacks.pins and cls()

    def cost(self, context: Context, columns: Columns) -> Cost:
        assert context.stacks.pins is not None
        (unit, _, ashore), sides = (
            context.scale,
            zip(context.stacks.pins.to_fill, columns.present, strict=True),
        )
        gaps = sum(jnp.maximum(needed - bit_masks.count(present), 0) for needed, present in sides)
        return HARD / 2 * unit * gaps + 2 * (HARD * unit + ashore) * columns.breaches


class Moved(Price):
    """`moved`: a box is paid for standing where the kept plan has it.

    In a stack that the change of cargo touches, it is paid the term's weight. In all others it is paid far
    more, so that nothing moves for a better objective alone. That price sinks while no plan is valid.
    """

    kept: Int32[Table, "T 2 L"]  # the box in each slot, or -2
    count: Int32[Table, " L"]  # of those boxes
    touched: Bool[Table, " L"]

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Moved":
        kept = kept_slots(problem, stacks)
        held = kept >= 0
        long = held[:, FORE] & (kept[:, FORE] == kept[:, AFT])
        count = held.sum((0, 1)) - long.sum(0)
        return Moved(np.where(held, kept, -2), count.astype(np.int32), holes(stacks, kept).any((0, 1)))

    def cost(self, context: Context, columns: Columns) -> Cost:
        at_home = [
            bit_masks.to_mask(
                [encoding.box_number(word) == self.kept[level, side] for level, word in enumerate(column)]
            )
            for side, column in enumerate(columns.by_level(encoding.IDENTITY))
        ]
        assert context.penalties.moved is not None
        each = jnp.where(self.touched, context.weight("moved"), context.penalties.moved)
        # Counted from the full stack, so that a small change is not lost in rounding a large sum.
        return each * (self.count - columns.boxes(*at_home))

    def refresh(self, context: Context, state: StackState, sums: None, penalties: Penalties) -> Any:
        assert penalties.moved is not None
        adapted = penalties.moved * jnp.where(context.invalid, _RELAXING, _TIGHTENING)
        weight = context.weight("moved")
        return None, penalties._replace(
            moved=jnp.clip(adapted, weight, untouched_price(weight, context.scale.unit))
        )


def untouched_price(weight: Array | float, unit: Array) -> Float32[Array, ""]:
    """The price in untouched stacks while a plan is valid. A weight of 0 frees them too."""
    return jnp.where(weight > 0, UNTOUCHED * jnp.maximum(weight, unit), weight)
