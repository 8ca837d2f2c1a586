"""One round of local moves. The lanes are paired, each pair trades a cell, a 20' or nothing for another,
all trades are priced in one pass, and each is accepted by itself.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32

from jaxstow.fitness.kernels import Fence, total
from jaxstow.fitness.problem import Shape
from jaxstow.fitness.randomness import Bits, at, below, uniform
from jaxstow.fitness.tile import look_up
from jaxstow.search.stacks import blocks as hatches
from jaxstow.search.stacks import words
from jaxstow.search.stacks.blocks import Blocks, Board
from jaxstow.search.stacks.lanes import Lanes
from jaxstow.search.stacks.piles import Piles
from jaxstow.search.stacks.pricing import price_lanes
from jaxstow.search.stacks.tuning import TUNING
from jaxstow.search.stacks.words import CARGO, ORDER

Cell = Int32[Array, "2 2 L"]
"""For each lane, the two words of what is in a cell's two slots."""


class Prices(NamedTuple):
    """What the rest of the ship makes a lane's load cost, for now."""

    temperature: Float32[Array, ""]
    per_kg: Float32[Array, " L"] | None
    per_box: Float32[Array, " L"] | None
    conflicts: Float32[Array, "#T 3 L"] | None


def trade(
    staged: Fence,
    shape: Shape,
    lanes: Lanes,
    blocks: Blocks | None,
    prices: Prices,
    seed: Bits,
    partner: Int32[Array, " L"],
    piles: Piles,
    board: Board | None,
) -> tuple[Piles, Board | None]:
    fields = words.fields_for(shape.rules)
    dice = staged(_dice, seed, partner)
    level = staged(partial(_pick, shape.levels), lanes.start, piles.fill, dice)
    given = staged(_give, piles.words, level, dice)
    received = staged(_turn, staged(_from_partner, given, partner), given, dice)
    target = staged(partial(_insertion, shape), lanes.start, piles.words, level, given, received, dice)
    proposal = staged(_rearranged, piles.words, level, given, target, received)
    fill = staged(_refilled, piles.fill, given, received)

    def price(proposal: Array, fill: Array) -> Array:
        return price_lanes(shape, lanes, proposal[:, ORDER], fill, prices.conflicts)

    cost = staged(price, proposal, fill)
    index = found = None
    if blocks is not None and board is not None:
        index = staged(lambda: hatches.entries(blocks, fields, jnp.stack([given[ORDER], received[ORDER]])))
        found = staged(look_up, board.ravel(), index)
        elsewhere = staged(_from_partner, blocks.block, partner) != blocks.block

    def rise() -> Array:
        change = cost - piles.cost + _by_prices(fields, prices, received) - _by_prices(fields, prices, given)
        if blocks is not None and index is not None and found is not None:
            change += jnp.where(elsewhere, hatches.change_in_cost(blocks, index, found), 0)
        return change

    own = staged(rise)
    accepted = staged(_accept, own, staged(_from_partner, own, partner), prices.temperature, dice)
    if board is not None and index is not None:
        changed = staged(lambda: jnp.where(accepted, index, -1))
        board = hatches.counted(board, changed, jnp.array([-1, 1])[:, None, None])
    new = Piles(proposal, fill, cost)
    return Piles(
        *(jnp.where(accepted, after, before) for after, before in zip(new, piles, strict=True))
    ), board


# A lane's dice are two words: one of its own, and one that it shares with its partner.
_OWN, _SHARED = 0, 1


def _dice(seed: Bits, partner: Array) -> Bits:
    lane = jnp.arange(len(partner))
    return at(seed, jnp.where(jnp.arange(2)[:, None] == _OWN, lane, -1 - jnp.minimum(lane, partner)))


def _chance(bits: Bits, share: float) -> Bool[Array, "..."]:
    """From the lowest four bits."""
    return bits & 15 < round(16 * share)


def _single(dice: Bits) -> Bool[Array, " L"]:
    return _chance(dice[_SHARED], TUNING["single"])


def _side(dice: Bits) -> Bool[Array, " L"]:
    return dice[_OWN] & 16 != 0


def _pick(levels: int, start: Array, fill: Array, dice: Bits) -> Int32[Array, " L"]:
    """The level to give from; one past the top to give nothing."""
    count = fill // words.ONE_SLOT
    aft = jnp.where((count[0] > 0) & (count[1] > 0), _side(dice), count[1] > 0)
    level = jnp.where(aft, start[1], start[0]) + below(dice[_OWN], jnp.where(aft, count[1], count[0]))
    return jnp.where(_chance(dice[_OWN], TUNING["idle"]), levels, level)


def _give(grid: Array, level: Array, dice: Bits) -> Cell:
    cell = total(jnp.where(jnp.arange(len(grid))[:, None, None, None] == level, grid, 0), 0)
    other_side = (jnp.arange(2)[:, None] == 1) != _side(dice)
    stays = _single(dice) & other_side & ~words.is_long(cell) | (cell[CARGO] & words.PINNED != 0)
    return jnp.where(stays, 0, cell)


def _from_partner(values: Array, partner: Array) -> Array:
    return values.at[..., partner].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _turn(cell: Cell, given: Cell, dice: Bits) -> Cell:
    """Fore and aft change places at random, except that a 20' mostly takes the place of one."""

    def lone(cell: Cell) -> Array:
        return (cell[ORDER, 0] == 0) != (cell[ORDER, 1] == 0)

    in_its_place = lone(cell) & lone(given) & (dice[_OWN] >> 5 & 7 != 0)
    turned = jnp.where(in_its_place, (cell[ORDER, 0] == 0) != (given[ORDER, 0] == 0), dice[_OWN] & 256 != 0)
    return jnp.where(turned, cell[:, ::-1], cell)


def _insertion(
    shape: Shape, start: Array, grid: Array, level: Array, given: Cell, received: Cell, dice: Bits
) -> Int32[Array, "2 L"]:
    """The level for each received box: in order, where the given one was, or anywhere among its length."""
    order, box, gone = grid[:, ORDER], received[ORDER], given[ORDER]

    def ranks(word: Array) -> Array:
        size, own = words.length(word), words.length(box)
        return (word > box) + jnp.where(size > own, 1 << 8, 0) + jnp.where(size == own, 1 << 16, 0)

    counts = total(ranks(order), 0) - ranks(gone)
    in_order, shorter, alike = counts & 255, counts >> 8 & 255, counts >> 16
    way = dice[_OWN] >> 9
    anywhere = start + shorter + below(dice[_OWN] * 0x2545F491, alike + 1)
    unordered = jnp.where((way & 16 != 0) & (words.length(gone) == words.length(box)), level, anywhere)
    target = jnp.where(
        _chance(way, 0.875 if "weight_order" in shape.rules else TUNING["sorted"]),
        start + in_order,
        unordered,
    )
    return jnp.where(box != 0, target, shape.levels)


def _rearranged(grid: Array, level: Array, given: Cell, target: Array, received: Cell) -> Array:
    here = jnp.arange(len(grid))[:, None, None, None]
    gap = jnp.where(given[ORDER] != 0, level, len(grid))
    padded = jnp.pad(grid, ((1, 1), (0, 0), (0, 0), (0, 0)))
    lifted = here > target
    lowered = here - lifted >= gap
    moved = jnp.where(lifted == lowered, grid, jnp.where(lifted, padded[:-2], padded[2:]))
    return jnp.where(here == target, received, moved)


def _refilled(fill: Array, given: Cell, received: Cell) -> Array:
    return fill + words.fill(received[CARGO]) - words.fill(given[CARGO])


def _by_prices(fields: words.Fields, prices: Prices, cell: Cell) -> Array:
    cost = jnp.float32(0)
    for word in cell[ORDER]:
        each = 0.0 if prices.per_box is None else prices.per_box
        if prices.per_kg is not None:
            each += prices.per_kg * fields.kg(word)
        cost += each * words.halves(word) / 2
    return cost


def _accept(own: Array, partners: Array, temperature: Array, dice: Bits) -> Bool[Array, " L"]:
    return own + partners <= -temperature * jnp.log(1 - uniform(dice[_SHARED]))
