"""The prices of the terms that each stack settles by itself."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jaxtyping import Float32, Int32, UInt32

from jaxstow.model import bit_masks
from jaxstow.model.rotation import MasterPlan
from jaxstow.model.terms import TERMS
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import AFT, FORE, LONG, Table, round_up
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding, prices
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices import Context, Cost, Price, presence
from jaxstow.search.anneal.prices.port_counts import build_counts
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.hooks import PlaceTerm

# Added to any excess, or the last heat would leave columns just over the limit.
_STEPS = {"stack_moment": 10}

_OFF_PLAN = 2.0  # a box, in multiples of `Scale.unit`

_SOFTNESS = 0.3, 6  # see `presence`


_SAMPLE = 2**18  # pairs of a box and a place, among which the dearest is looked for


class OffPlan(Price):
    """Following a master plan. It is no term: it steers the search toward what later calls need."""

    port: Int32[Table, "T L"]  # that each cell is for; -1 where it is to stay empty
    spared: UInt32[Table, " L"]  # the cells whose plugs later reefers need

    @staticmethod
    def of_plan(problem: Problem, stacks: StackTables, plan: MasterPlan) -> "OffPlan":
        layout, order = problem.layout, problem.instance.port_order
        ports: list[list[int]] = [[] for _ in stacks.ship_stack]
        for cell, (port, _) in sorted(plan.cells.items()):
            if (stack := stacks.index_of[layout.stack_of_cell[cell]]) >= 0:
                ports[stack].append(min(order[port], encoding.MAX_PORT))
        table = np.full((layout.levels, len(ports)), -1, np.int32)
        for stack, own in enumerate(ports):
            if own:  # the port at the top may go higher
                above = np.arange(layout.levels) - stacks.start[FORE, stack]
                table[:, stack] = np.take(own, above, mode="clip")
        return OffPlan(
            table, (stacks.plugs[FORE] | stacks.plugs[AFT] | stacks.plugs[LONG]) * plan.spare_plugs
        )

    def cost(self, context: Context, columns: Columns) -> Cost:
        strays = (
            bit_masks.to_mask(
                [columns.fields.port(word) != self.port[level] for level, word in enumerate(column)]
            )
            for column in columns.order
        )
        boxes = columns.boxes(*(stray & own for stray, own in zip(strays, columns.present, strict=True)))
        (fore, aft), reefers = columns.present, columns.reefers
        boxes += bit_masks.count((fore | aft) & ~(reefers[FORE] | reefers[AFT]) & self.spared)
        return jnp.where(context.stacks.ship_stack >= 0, _OFF_PLAN * context.scale.unit * boxes, 0)


class StackTerms(Price):
    """The terms that have a function `within_a_stack`, exactly."""

    def cost(self, context: Context, columns: Columns) -> Cost:
        cost = jnp.float32(0)
        for name in columns.shape.terms:
            if function := TERMS[name].within_a_stack:
                value = function(columns.view)
                if name in _STEPS:
                    value += jnp.where(value > 0, prices.SOFTENING * _STEPS[name], 0)
                cost += context.weight(name) * value
        return jnp.where(context.stacks.ship_stack >= 0, cost, 0)


class StackUse(Price):
    """`stack_ports`, `used_stacks` and `empty_stacks`.

    They fall only when the last box leaves, which one swap seldom achieves, and so they are softened.
    """

    fixed_ports: Int32[Table, "fours L"]  # a byte of ones for each port that a fixed box has

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "StackUse":
        layout = problem.layout
        has_port = build_counts(layout, stacks, np.arange(layout.stacks), layout.stacks, bool).fixed > 0
        ports = round_up(len(has_port), 4) if "stack_ports" in problem.shape.terms else 0
        bytes_ = np.zeros((len(stacks.ship_stack), ports), np.uint8)
        bytes_[:, : len(has_port)] = 255 * stacks.of(has_port, True)[:ports].T
        return StackUse(bytes_.view("<i4").T)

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


class Places(Price):
    """A user's `place_terms`, which say what each box costs at each place. It is exact."""

    functions: list[Partial]
    weights: Float32[Table, " terms"]
    dearest: Float32[Table, ""]  # what one box can cost, or gain

    @staticmethod
    def of_terms(problem: Problem, stacks: StackTables, terms: Sequence[tuple[float, PlaceTerm]]) -> "Places":
        rng, slots = np.random.default_rng(0), np.maximum(stacks.slots, 0)
        extents = [problem.size, *slots.shape[:-1]]
        box, level, side, stack = rng.integers(extents, size=(_SAMPLE, 4), dtype=np.int32).T
        place = slots[level, np.where(np.asarray(problem.long)[box], FORE, side), stack]
        weights = np.array([weight for weight, _ in terms], np.float32)
        functions = [Partial(function) for _, function in terms]
        with jax.ensure_compile_time_eval():
            largest = np.array([function(problem, box, place).max() for function in functions])
        return Places(functions, weights, np.asarray(abs(weights) @ largest, np.float32))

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
