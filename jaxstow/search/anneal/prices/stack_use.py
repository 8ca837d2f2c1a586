"""`stack_ports`, `used_stacks` and `empty_stacks`.

They fall only when the last box leaves, which one swap seldom achieves, and so they are softened.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Int32

from jaxstow.fitness.rules import bit_masks
from jaxstow.problem.layout import AFT, FORE, Table, round_up
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices.port_counts import build_counts
from jaxstow.search.anneal.prices.price import Context, Cost, Price, presence
from jaxstow.search.anneal.stacks import StackTables

_SOFTNESS = 0.3, 6  # see `presence`


class StackUse(Price):
    fixed_ports: Int32[Table, "fours L"]  # a byte of ones for each port that a fixed box has

    def cost(self, context: Context, columns: Columns) -> Cost:
        slots = bit_masks.count_both(columns.present[FORE], columns.present[AFT], columns.shape.levels)
        per_use = context.weight("used_stacks") - context.weight("empty_stacks")
        cost = jnp.where(context.stacks.empty, per_use * presence(slots, *_SOFTNESS), 0)
        words = columns.order[FORE] + columns.order[AFT]
        for four, fixed in enumerate(self.fixed_ports):
            ports = (jnp.where(word != 0, columns.fields.port(word), -1) for word in words)
            counts = sum(jnp.where(port >> 2 == four, 1 << 8 * (port & 3), 0) for port in ports) & ~fixed
            found = sum(presence(counts >> 8 * port & 255, *_SOFTNESS) for port in range(4))
            cost += context.weight("stack_ports") * found
        return cost


def build(problem: Problem, stacks: StackTables) -> StackUse:
    layout = problem.layout
    fixed = build_counts(layout, stacks, np.arange(layout.stacks), layout.stacks).fixed > 0
    ports = round_up(len(fixed), 4) if "stack_ports" in problem.shape.terms else 0
    bytes_ = np.zeros((len(stacks.ship_stack), ports), np.uint8)
    bytes_[:, : len(fixed)] = 255 * stacks.of(fixed, True)[:ports].T
    return StackUse(bytes_.view("<i4").T)
