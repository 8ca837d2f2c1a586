"""The prices of the terms that each stack settles by itself."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jaxtyping import Array, Float32, Int32, UInt32

from jaxstow.fitness.rules import bit_masks
from jaxstow.problem.layout import AFT, FORE, Table, level_mask, round_up
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding, prices
from jaxstow.search.anneal.columns import Columns, to_mask
from jaxstow.search.anneal.encoding import MAX_PORT
from jaxstow.search.anneal.prices import Context, Cost, Price, presence
from jaxstow.search.anneal.prices.port_counts import build_counts
from jaxstow.search.anneal.room import by_side
from jaxstow.search.anneal.stacks import StackTables, fixed_moments

_STEP = 10  # t m added for any excess, or the last heat would leave columns just over the limit

_SOFTNESS = 0.3, 6  # see `presence`

PlaceCost = Callable[[Problem, Int32[Array, "*n"], Int32[Array, "*n 3"]], Float32[Array, "*n"]]

_SAMPLE = 2**18  # pairs of a box and a place, among which the dearest is looked for


class Overstow(Price):
    """`overstow` and `far_below`: the order of ports in a stack. Both are exact, but next to a pinned box."""

    floor_port: Int32[Table, "2 L"]  # the earliest port on board

    @staticmethod
    def build(problem: Problem, stacks: StackTables) -> "Overstow":
        layout = problem.layout
        nearness = layout.fixed_grid(lambda box: max(MAX_PORT - layout.port(box), 0), np.maximum)
        return Overstow(stacks.of(MAX_PORT - by_side(nearness * layout.on_board).max(0), MAX_PORT))

    def cost(self, context: Context, columns: Columns) -> Cost:
        stacks, cost = context.stacks, jnp.float32(0)
        if context.scores("overstow"):
            late = columns.boxes(*(self._overstowing(columns, side) for side in (FORE, AFT)))
            cost += context.weight("overstow") * late
        if context.scores("far_below"):
            words = columns.order[FORE] + columns.order[AFT]
            ranks = sum(encoding.halves(word) * (columns.fields.port(word) + 1) for word in words)
            cost += jnp.where(stacks.on_deck, 0, context.weight("far_below") / 2 * ranks)
        return jnp.where(stacks.ship_stack >= 0, cost, 0)

    def _overstowing(self, columns: Columns, side: int) -> bit_masks.Mask:
        """The boxes above one for an earlier port, and those that make a pinned box such a one."""
        earliest, pins, late = self.floor_port[side], columns.stacks.pins, []
        for level, word in enumerate(columns.order[side]):
            port = columns.fields.port(word)
            late.append(port > earliest)
            if pins is not None:
                under_a_later = (word != 0) & (port < pins.port_above[level, side])
                late[-1] |= (port > pins.port_below[level, side]) | under_a_later
            earliest = jnp.where(word != 0, jnp.minimum(earliest, port), earliest)
        return to_mask(late)


class Plugs(Price):
    """`plug_waste`, exactly."""

    wastable: UInt32[Table, " L"]  # the cells with a plug that hold no dry box yet

    @staticmethod
    def build(problem: Problem, stacks: StackTables) -> "Plugs":
        dry = problem.layout.fixed_grid(lambda box: not box.reefer).any(1)
        return Plugs(level_mask(stacks.shifted((np.asarray(problem.ship.plugs) > 0) & ~dry, FORE)))

    def cost(self, context: Context, columns: Columns) -> Cost:
        fore, aft = (columns.present[side] & ~columns.reefers[side] for side in (FORE, AFT))
        return context.weight("plug_waste") * bit_masks.count((fore | aft) & self.wastable)


class WeightOrder(Price):
    """The terms `weight_order` and `heavy_on_light`. Both are exact, but next to a pinned box."""

    free_kg: Int32[Table, " L"]  # by which a box may outweigh its base
    factor: Float32[Table, " L"]  # on each kg beyond that

    @staticmethod
    def build(problem: Problem, stacks: StackTables) -> "WeightOrder":
        on_deck, in_hold, deck_factor = np.asarray(problem.ship.heavy_on_light)
        factor = np.where(stacks.on_deck, deck_factor, 1) / 1000
        return WeightOrder(np.where(stacks.on_deck, on_deck, in_hold), factor.astype(np.float32))

    def cost(self, context: Context, columns: Columns) -> Cost:
        cost = jnp.float32(0)
        if context.scores("weight_order"):
            heavy = jnp.where(context.stacks.on_deck, columns.boxes(*columns.top_heavy), 0)
            cost += context.weight("weight_order") * heavy
        if context.scores("heavy_on_light"):
            twice = sum(
                encoding.halves(word) * jnp.maximum(kg - self.free_kg, 0)
                for side in (FORE, AFT)
                for word, kg in zip(columns.order[side], columns.excess_kg[side], strict=True)
            )
            cost += context.weight("heavy_on_light") * self.factor * twice / 2
        return cost


class StackMoment(Price):
    """`stack_moment`. It is exact, but for a step at the limit and a pinned box that a high cube lifts."""

    free: Float32[Table, "2 L"]  # the t m that each column may still take

    @staticmethod
    def build(problem: Problem, stacks: StackTables) -> "StackMoment":
        layout = problem.layout
        taken = by_side(fixed_moments(layout)).sum(0) / 2
        return StackMoment(stacks.of(layout.rules.max_stack_moment - taken).astype(np.float32))

    def cost(self, context: Context, columns: Columns) -> Cost:
        def over(side: int) -> Array:
            boxes = zip(columns.order[side], columns.centres_mm[side], strict=True)
            kg_mm = sum(columns.fields.kg(word).astype(jnp.float32) * mm for word, mm in boxes)
            return kg_mm / 2e6 - self.free[side]

        worse = jnp.maximum(jnp.maximum(over(FORE), over(AFT)), 0)
        worse += jnp.where(worse > 0, prices.SOFTENING * _STEP, 0)
        return jnp.where(context.stacks.on_deck, context.weight("stack_moment") * worse, 0)


class StackUse(Price):
    """`stack_ports`, `used_stacks` and `empty_stacks`.

    They fall only when the last box leaves, which one swap seldom achieves, and so they are softened.
    """

    fixed_ports: Int32[Table, "fours L"]  # a byte of ones for each port that a fixed box has

    @staticmethod
    def build(problem: Problem, stacks: StackTables) -> "StackUse":
        layout = problem.layout
        fixed = build_counts(layout, stacks, np.arange(layout.stacks), layout.stacks).fixed > 0
        ports = round_up(len(fixed), 4) if "stack_ports" in problem.shape.terms else 0
        bytes_ = np.zeros((len(stacks.ship_stack), ports), np.uint8)
        bytes_[:, : len(fixed)] = 255 * stacks.of(fixed, True)[:ports].T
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
    def build(problem: Problem, stacks: StackTables, terms: Sequence[tuple[float, PlaceCost]]) -> "Places":
        rng, slots = np.random.default_rng(0), np.maximum(stacks.slots, 0)
        box, level, side, stack = rng.integers(
            [problem.size, *slots.shape[:-1]], size=(_SAMPLE, 4), dtype=np.int32
        ).T
        place = slots[level, np.where(np.asarray(problem.long)[box], FORE, side), stack]
        weights, functions = (
            np.array([weight for weight, _ in terms], np.float32),
            [Partial(f) for _, f in terms],
        )
        with jax.ensure_compile_time_eval():
            largest = np.array([_largest(function, problem, box, place) for function in functions])
        return Places(functions, weights, np.asarray(abs(weights) @ largest, np.float32))

    @jax.jit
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


def _largest(function: PlaceCost, problem: Problem, box: Array, place: Array) -> Float32[Array, ""]:
    return function(problem, box, place).max()
