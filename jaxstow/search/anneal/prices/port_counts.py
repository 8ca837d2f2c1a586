"""A tally that several prices keep: how much cargo each port has in each group of stacks."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int32

from jaxstow.model.cargo.box import Box
from jaxstow.problem.layout import LEVEL_BITS, Layout, Table
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.prices.price import Context
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState, Swap
from jaxstow.search.xla import gather, scatter_add

Counts = Int32[Array, "ports groups"]


class PortCounts(NamedTuple):
    """It counts slots, or with `halves` halves of boxes."""

    group: Int32[Table, " L"]  # -1 off the ship
    fixed: Int32[Table, "ports groups"]

    def entries(self, context: Context, order: Int32[Array, "... L"]) -> Int32[Array, "... L"]:
        """From boxes' ORDER words, their indices in the flat counts, or -1."""
        index = context.fields.port(order) * self.fixed.shape[1] + self.group
        return jnp.where((order != 0) & (self.group >= 0), index, -1)

    def of(self, context: Context, state: StackState, halves: bool = False) -> Counts:
        order = state.words[:, encoding.ORDER]
        return _added(jnp.asarray(self.fixed), self.entries(context, order), _amount(order, halves))

    def after(
        self, context: Context, swap: Swap, counts: Counts, accepted: Bool[Array, " L"], halves: bool = False
    ) -> Counts:
        entry = jnp.where(accepted, self.entries(context, swap.order), -1)
        return _added(counts, entry, swap.SIGNS * _amount(swap.order, halves))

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
    layout: Layout,
    stacks: StackTables,
    group: Int32[np.ndarray, " S"],
    groups: int,
    amount: Callable[[Box], int] = lambda box: 1 + box.long,
) -> PortCounts:
    """For the `group` of each stack. A fixed box counts its `amount`: by default, its slots."""
    fixed = np.zeros((min(layout.ports, encoding.MAX_PORT + 1), groups), np.int32)
    for box, place in zip(layout.fixed, layout.fixed_places, strict=False):
        if place != layout.nowhere:
            stack = (place >> LEVEL_BITS) % layout.stacks
            fixed[min(layout.port(box), encoding.MAX_PORT), group[stack]] += amount(box)
    return PortCounts(stacks.of(group.astype(np.int32), -1), fixed)


def _amount(order: Array, halves: bool) -> Array:
    return encoding.halves(order) if halves else jnp.int32(1)


def _added(counts: Counts, index: Array, amounts: Array) -> Counts:
    return scatter_add(counts.ravel(), index, amounts).reshape(counts.shape)
