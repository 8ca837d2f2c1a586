"""`unloaded`, as a term and as a rule: what waits on the quay. It is exact for the term.

A box in transit, and one with a priority, pays its `Boxes.urgency` on top.

A box takes the first place that costs less than waiting. Where a stray box would open a bay for good, waiting
is therefore cheap at first, and reaches its full price within a few steps.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float32

from jaxstow.fitness.rules import bit_masks
from jaxstow.problem.layout import AFT, FORE, Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices.price import Context, Cost, Penalties, Price
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState
from jaxstow.search.xla import gather

FIRST_SHARE, _RISE = 0.15, 1.02  # of the full price; at each refresh


class Quay(Price):
    on_quay: Float32[Table, " L"]

    def cost(self, context: Context, columns: Columns) -> Cost:
        fore, aft = columns.present
        waiting = columns.boxes(fore, aft)
        if "unloaded" in columns.shape.rules:
            # The quay then charges by the cell and hardly by the box. A lone 20' there can fetch a second
            # from the ship at little cost, and the two go back as a pair.
            waiting = 0.02 * waiting + bit_masks.count(fore | aft)
        if (urgency := context.problem.boxes.urgency) is not None:
            box = encoding.box_number(columns.words[0, encoding.IDENTITY])  # the quay has one level
            own = encoding.halves(columns.words[0, encoding.ORDER]) * gather(urgency, box) / 2
            waiting += own[FORE] + own[AFT]
        share = 1 if context.penalties.quay is None else context.penalties.quay
        return share * context.scale.ashore * self.on_quay * waiting

    def refresh(self, context: Context, state: StackState, tally: None, penalties: Penalties) -> Any:
        share = None if penalties.quay is None else jnp.minimum(penalties.quay * _RISE, 1)
        return None, penalties._replace(quay=share)


def build(problem: Problem, stacks: StackTables) -> Quay:
    return Quay((stacks.ship_stack < 0).astype(np.float32))
