"""Constructive seeding: deals the cargo over the stacks, far ports into the holds first."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int16, Int32

from jaxstow.fitness.layout import Layout
from jaxstow.fitness.problem import Table
from jaxstow.fitness.randomness import Bits, at
from jaxstow.fitness.tile import look_up
from jaxstow.search.stacks import words
from jaxstow.search.stacks.lanes import by_lane
from jaxstow.search.stacks.yard import Yard

_LAST = 2**30


class Deck(NamedTuple):
    """The cargo in cell loads: pairs of 20's, then 40's. Boxes that need a special cell are left out."""

    load: Int32[Table, " N"]  # of each box; -1 for one left out
    side: Int32[Table, " N"]
    priority: Int32[Table, " N"]  # by load: the lowest is dealt first
    order: Int32[Table, " N"]  # by load: its first word
    counts: Int32[Table, "2"]  # pairs and 40's
    room: Int32[Table, "2 L"]  # the cells for pairs, and for 40's
    group: Int32[Table, " L"]  # the hatch, and whether on deck


def build_deck(layout: Layout, yard: Yard) -> Deck:
    lanes, rules, order = yard.lanes, layout.rules.rules, yard.box_words[words.ORDER]
    plain = [
        n for n, box in enumerate(layout.new) if box.length < 45 and not (box.reefer and "reefer" in rules)
    ]
    plain.sort(key=lambda n: (-layout.port(layout.new[n]), -order[n]))
    twenties = [n for n in plain if not layout.new[n].long]
    loads = [*zip(twenties[::2], twenties[1::2], strict=False), *((n,) for n in plain if layout.new[n].long)]

    load, side = np.full(layout.boxes, -1, np.int32), np.zeros(layout.boxes, np.int32)
    priority, word = np.full(layout.boxes, _LAST, np.int32), np.zeros(layout.boxes, np.int32)
    for number, boxes in enumerate(loads):
        load[list(boxes)], side[list(boxes)] = number, range(len(boxes))
        first = layout.new[boxes[0]]
        priority[number] = (first.long << 8 | words.MAX_PORT - min(layout.port(first), words.MAX_PORT)) << 16
        word[number] = order[boxes[0]]

    level = np.arange(layout.levels, dtype=np.uint32)[:, None]
    masks = np.stack([lanes.takes[0] & lanes.takes[1], lanes.takes[2]]) >> lanes.start[0].astype(np.uint32)
    room = (
        np.cumprod(masks[:, None] >> level & 1, 1).sum(1)
        * (lanes.start[0] == lanes.start[1])
        * (lanes.stack >= 0)
    )
    if "stack_height" in rules and plain:
        room = np.minimum(
            room, np.maximum(lanes.room_mm.min(0), 0) // np.mean([layout.new[n].height_mm for n in plain])
        )
    pairs = len(twenties) // 2
    group = by_lane(lanes.stack, 2 * layout.hatch + layout.on_deck).astype(np.int32)
    return Deck(
        load,
        side,
        priority,
        word,
        np.array([pairs, len(loads) - pairs], np.int32),
        room.astype(np.int32),
        group,
    )


def deal(seed: Bits, yard: Yard, deck: Deck) -> Int16[Array, "N 3"]:
    """Stacks are filled evenly and sorted. Limits of weight, and segregation, are left to the repair."""
    loads = jnp.arange(len(deck.load), dtype=jnp.int32)
    line = jnp.argsort((deck.group & 1) << 16 | (at(seed, -1 - deck.group // 2) >> 16).astype(jnp.int32))
    dealt = jnp.argsort(deck.priority | (at(seed, loads) >> 16).astype(jnp.int32))

    pairs = _shares(deck.room[0, line], deck.counts[0])
    forties = _shares(jnp.maximum(deck.room[1, line] - jnp.diff(pairs, prepend=0), 0), deck.counts[1])
    is_pair = loads < deck.counts[0]
    place = jnp.where(is_pair, _holder(pairs, loads), _holder(forties, loads - deck.counts[0]))

    stacked = jnp.lexsort((-deck.order[dealt], place))
    height = loads - look_up(jnp.pad(pairs + forties, (1, 0)), place[stacked])
    lane = jnp.where(place < len(line), look_up(line, place), -1)[stacked]
    where = jnp.zeros((len(loads), 2), jnp.int32).at[dealt[stacked]].set(jnp.stack([lane, height], 1))
    lane, height = where[deck.load].T
    slots = jnp.asarray(yard.lanes.slots)[yard.lanes.start[0, lane] + height, deck.side, lane]
    return jnp.where(((deck.load >= 0) & (lane >= 0))[:, None], slots, -1).astype(jnp.int16)


def _shares(room: Array, count: Array) -> Array:
    """How many loads the lanes up to each one take, in proportion to their room."""
    cells = jnp.cumsum(room).astype(jnp.uint32)
    return (cells * jnp.minimum(count.astype(jnp.uint32), cells[-1]) // jnp.maximum(cells[-1], 1)).astype(
        jnp.int32
    )


def _holder(shares: Array, load: Array) -> Array:
    return jnp.searchsorted(shares, load, side="right")
