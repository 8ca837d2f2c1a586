"""The prices that go by how much cargo each port has in each bay and block."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int32

from jaxstow.fitness.arrays import fused_sum, gather, scatter_add, take
from jaxstow.model import bit_masks
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import AFT, FORE, LEVEL_BITS, ByStack, Layout, OfBox, Table
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal import encoding, prices
from jaxstow.search.anneal.columns import Columns
from jaxstow.search.anneal.prices import Context, Cost, Penalties, Price, presence
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap

Counts = Int32[Array, "ports groups"]
Amount = Callable[[Array], Array]  # what each slot counts, by its ORDER word

_BAY_SOFTNESS = 0.45, 40  # see `presence`
_BAY_SURCHARGE = 4
_STAYS = 1 << 14  # what a fixed box counts: with so many slots, the price is flat

# A swap looks up one word for each slot. Bits 0-14 count its port's slots in the block, bit 15 says that they
# overstow the hold, and the high half is the cost of the port's being there, as a bfloat16.
_OVERSTOWS = 1 << 15
_PRICE = -(1 << 16)
_HOLD, _DECK = 0, 1
_BLOCK_SOFTNESS = 0.8, 12  # see `presence`
_BLOCK_SURCHARGE = 0.5  # beside `bay_ports`, whose seeding has chosen the blocks too

_CRANE_SOFTNESS = 3.0  # crane moves
_LATER_SHARE = 0.6  # of the weight: in full, it would draw a port's boxes into each bay that a stray opens

_COVER_SOFTNESS = 0.6, 12  # see `presence`


class PortCounts(NamedTuple):
    """The slots that each port's cargo takes in each group of stacks."""

    group: Int32[Table, " L"]  # -1 off the ship
    fixed: Int32[Table, "ports groups"]

    def entries(self, context: Context, order: Int32[Array, "... L"]) -> Int32[Array, "... L"]:
        """From boxes' ORDER words, their indices in the flat counts, or -1."""
        index = context.fields.port(order) * self.fixed.shape[1] + self.group
        return jnp.where((order != 0) & (self.group >= 0), index, -1)

    def of(self, context: Context, state: StackState, amount: Amount) -> Counts:
        order = state.words[:, encoding.ORDER]
        return _added(jnp.asarray(self.fixed), self.entries(context, order), amount(order))

    def after(
        self, context: Context, swap: Swap, counts: Counts, accepted: Bool[Array, " L"], amount: Amount
    ) -> Counts:
        entry = jnp.where(accepted, self.entries(context, swap.order), -1)
        return _added(counts, entry, swap.SIGNS * amount(swap.order))

    def look_up(self, context: Context, swap: Swap, table: Array) -> Array:
        """The entries `[2, 2, L]` of a `table` like the counts, for the slots of `Swap.order`."""
        return gather(table.ravel(), self.entries(context, swap.order))

    def steps(self, context: Context, swap: Swap, found: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Slot by slot: what was `found` for it, what earlier slots did to its count, and its step."""
        leaves_group = swap.at_partner(self.group) != self.group
        entries, earlier = self.entries(context, swap.order), list[tuple[Array, int]]()
        for way, step in enumerate((-1, 1)):
            for entry, word in zip(entries[way], found[way], strict=True):
                so_far = sum((jnp.where(other == entry, its, 0) for other, its in earlier), jnp.int32(0))
                yield word, so_far, jnp.where(leaves_group & (entry >= 0), step, 0)
                earlier.append((entry, step))


def build_counts(
    layout: Layout, stacks: StackTables, group: ByStack, groups: int, amount: OfBox
) -> PortCounts:
    """For the `group` of each stack. A fixed box counts its `amount`."""
    fixed = np.zeros((min(layout.ports, encoding.MAX_PORT + 1), groups), np.int32)
    for box, place in zip(layout.fixed, layout.fixed_places, strict=False):
        if place != layout.nowhere:
            stack = (place >> LEVEL_BITS) % layout.stacks
            fixed[min(layout.port(box), encoding.MAX_PORT), group[stack]] += amount(box)
    return PortCounts(stacks.of(group.astype(np.int32), -1), fixed)


def _added(counts: Counts, index: Array, amounts: Array) -> Counts:
    return scatter_add(counts.ravel(), index, amounts).reshape(counts.shape)


class _BySlots(Price):
    """Its sums are the slots of each port in each group."""

    by_cell: ClassVar[bool] = True
    counts: PortCounts

    def first_sums(self, context: Context, state: StackState) -> Counts:
        return self.counts.of(context, state, lambda _: jnp.int32(1))

    def commit(self, context: Context, swap: Swap, sums: Counts, accepted: Array) -> Counts:
        return self.counts.after(context, swap, sums, accepted, lambda _: jnp.int32(1))


class BayPorts(_BySlots):
    """`bay_ports`, softened: the fewer boxes a port has in a bay, the more each gains by leaving.

    It is overpriced too: a stray box opens a bay, the cranes' price then fills it, and no swap empties it.
    """

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "BayPorts":
        bay = np.asarray(problem.ship.bay)
        return BayPorts(build_counts(problem.layout, stacks, bay, problem.shape.bays, lambda box: _STAYS))

    def change(self, context: Context, swap: Swap, sums: Counts, snapshot: None) -> Cost:
        found = self.counts.look_up(context, swap, sums)
        each = context.weight("bay_ports") * (1 + _BAY_SURCHARGE * prices.SOFTENING)
        return each * sum(
            presence(count + so_far + step, *_BAY_SOFTNESS) - presence(count + so_far, *_BAY_SOFTNESS)
            for count, so_far, step in self.counts.steps(context, swap, found)
        )


class Blocks(_BySlots):
    """Estimates of `block_ports` and `hatch_overstow`. A block is the hold, or the deck, of one hatch.

    A port's presence is softened. What overstows is as it was at the last refresh.
    """

    covered: Bool[Table, " L"]  # in a hold whose cover carries a box on board

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Blocks":
        layout = problem.layout
        counts = build_counts(layout, stacks, layout.block, 2 * layout.hatches, lambda box: 1 + box.long)
        return Blocks(counts, stacks.of(layout.covered))

    def cost(self, context: Context, columns: Columns) -> Cost:
        cells = bit_masks.count(columns.present[FORE] | columns.present[AFT])
        return jnp.where(self.covered, context.weight("hatch_overstow") * cells, 0)

    def refresh(self, context: Context, state: StackState, sums: Counts, penalties: Penalties) -> Any:
        ports = len(sums)
        count, port = sums.reshape(ports, 2, -1), jnp.arange(ports)[:, None]
        in_hold = jnp.where(count[:, _HOLD] > 0, port, ports)
        first = in_hold.min(0)
        second = jnp.where(in_hold == first, ports, in_hold).min(0)
        # Deck cargo overstows if any port below is earlier. So a port in the hold pays for the deck slots
        # that would stop overstowing if it left: those for later ports, up to the earliest other port there.
        other = jnp.where(port == first, second, first)
        blamed = (port[:, None] < port) & (port <= other[:, None])
        deck_cells = jnp.sum(jnp.where(blamed, count[:, _DECK], 0), 1)[:, None] / 2
        in_deck = jnp.arange(2)[:, None] == _DECK
        per_port = context.weight("block_ports") * (
            1 + _BLOCK_SURCHARGE * prices.SOFTENING * context.scores("bay_ports")
        )
        each = per_port + context.weight("hatch_overstow") * ~in_deck * deck_cells
        each = jnp.where(self.counts.fixed > 0, 0.0, each.reshape(sums.shape))
        overstows = jnp.where(in_deck & (port > first)[:, None], _OVERSTOWS, 0).reshape(sums.shape)
        return lax.bitcast_convert_type(each, jnp.int32) & _PRICE | overstows, penalties

    def change(self, context: Context, swap: Swap, sums: Counts, snapshot: Array) -> Cost:
        cost, found = jnp.float32(0), self.counts.look_up(context, swap, sums | snapshot)
        for word, so_far, step in self.counts.steps(context, swap, found):
            count = (word & _OVERSTOWS - 1) + so_far
            each = lax.bitcast_convert_type(word & _PRICE, jnp.float32)
            cost += each * (presence(count + step, *_BLOCK_SOFTNESS) - presence(count, *_BLOCK_SOFTNESS))
            cost += jnp.where(word & _OVERSTOWS != 0, step * context.weight("hatch_overstow") / 2, 0)
        return cost


class Cranes(Price):
    """`makespan` and `long_crane`: a box pays the gradient of a softened maximum over the pairs of bays."""

    by_cell: ClassVar[bool] = True
    pinned: Int32[Table, " bays"]  # how many boxes
    later: PortCounts | None  # halves of boxes by bay, for `long_crane`

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "Cranes":
        layout, bay = problem.layout, np.asarray(problem.ship.bay)
        pinned = np.bincount(bay, layout.fixed_grid(lambda box: box.slot is None).sum((0, 1)), layout.bays)
        later = build_counts(layout, stacks, bay, layout.bays, lambda box: 2)
        return Cranes(pinned.astype(np.int32), later if "long_crane" in problem.shape.terms else None)

    def first_sums(self, context: Context, state: StackState) -> Counts | None:
        return self.later and self.later.of(context, state, encoding.halves)

    def refresh(self, context: Context, state: StackState, sums: Any, penalties: Penalties) -> Any:
        """The price of a box: in each stack for this call, and by port and bay for the later ones."""
        bay, weight = context.stacks.bay, context.weight("long_crane")
        boxes = fused_sum(encoding.halves(state.words[:, encoding.ORDER]), 0, 1) // 2
        loads = scatter_add(jnp.asarray(self.pinned), bay, boxes)
        here, later = context.weight("makespan") * _slope(loads), None
        if self.later is not None:
            here += weight * _slope(loads + context.problem.ship.moves_off)
            later = _LATER_SHARE * weight * _slope(sums / 2)
        return (jnp.where(bay >= 0, take(here, bay), 0), later), penalties

    def change(self, context: Context, swap: Swap, sums: Any, snapshot: Any) -> Cost:
        here, later = snapshot
        halves = encoding.halves(swap.order)
        each = here if self.later is None else here + self.later.look_up(context, swap, later)
        return jnp.where(context.stacks.bay >= 0, swap.gain(each * halves) / 2, 0)

    def commit(self, context: Context, swap: Swap, sums: Any, accepted: Array) -> Counts | None:
        return self.later and self.later.after(context, swap, sums, accepted, encoding.halves)


def _slope(moves: Float32[Array, "*n bays"]) -> Float32[Array, "*n bays"]:
    busiest = jax.nn.softmax((moves[..., :-1] + moves[..., 1:]) / _CRANE_SOFTNESS)
    busiest = jnp.pad(busiest, [(0, 0)] * (moves.ndim - 1) + [(1, 1)])
    return busiest[..., :-1] + busiest[..., 1:]


class SealedSpace(Price):
    """`sealed_space`: a hold's empty slots, times the softened presence of cargo on its cover.

    The sums are the empty slots of each hatch's hold, then the used slots of each one's deck.
    """

    before_loading: Int32[Table, " blocks"]
    hatch: Int32[Table, " L"]  # -1 off the ship

    @classmethod
    def build(cls, problem: Problem, stacks: StackTables, fixed: StartingState) -> "SealedSpace":
        layout = problem.layout
        taken = fixed.covered
        slots = np.where(layout.on_deck, _STAYS * taken.any((0, 1)), (layout.exists & ~taken).sum((0, 1)))
        before = np.bincount(layout.block, slots, 2 * layout.hatches)
        return SealedSpace(before.astype(np.int32), stacks.of(layout.hatch, -1))

    def first_sums(self, context: Context, state: StackState) -> Int32[Array, " blocks"]:
        return self._added(context, jnp.asarray(self.before_loading), _slots(state))

    def change(self, context: Context, swap: Swap, sums: Array, snapshot: None) -> Cost:
        empty, above = gather(sums, self.hatch + len(sums) // 2 * jnp.arange(2)[:, None])
        more = _slots(swap.after) - _slots(swap.before)
        # Within one hatch, both stacks see both ends of the swap, and each pays half.
        shared, on_deck = swap.at_partner(self.hatch) == self.hatch, context.stacks.on_deck
        across = shared & (swap.at_partner(on_deck) != on_deck)
        lifted = jnp.where(on_deck, more, -more)
        now_empty = empty + jnp.where(~on_deck | across, lifted, 0)
        now_above = above + jnp.where(on_deck | across, lifted, 0)
        change = now_empty * presence(now_above, *_COVER_SOFTNESS) - empty * presence(above, *_COVER_SOFTNESS)
        change = context.weight("sealed_space") * jnp.where(shared, across * change / 2, change)
        # No hold, however large, may keep a box for the deck ashore.
        most = jnp.where(context.scale.ashore > 0, context.scale.ashore / 2, jnp.inf)
        return jnp.where(self.hatch >= 0, jnp.clip(change, -most, most), 0)

    def commit(self, context: Context, swap: Swap, sums: Array, accepted: Array) -> Array:
        return self._added(context, sums, jnp.where(accepted, _slots(swap.after) - _slots(swap.before), 0))

    def _added(self, context: Context, sums: Array, slots: Int32[Array, " L"]) -> Array:
        on_deck = context.stacks.on_deck
        return scatter_add(sums, self.hatch + len(sums) // 2 * on_deck, jnp.where(on_deck, slots, -slots))


def _slots(state: StackState) -> Int32[Array, " L"]:
    fore, aft = encoding.slots_used(state.totals)
    return fore + aft
