"""The local moves: which stacks pair up in a round, mostly ones for the same port, and what they may swap."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int32

from jaxstow.fitness.arrays import fused_sum, take
from jaxstow.fitness.randomness import Bits, at, below, uniform
from jaxstow.problem.problem import Shape
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.encoding import IDENTITY, ORDER
from jaxstow.search.anneal.refusals import with_refusals
from jaxstow.search.anneal.stacks import StackTables
from jaxstow.search.anneal.state import StackState
from jaxstow.search.anneal.tables import AnnealTables

OWN, SHARED = 0, 1  # the rows of `random_bits`

_NEIGHBOURS = 32
_NEAR_ROUNDS = 0.85  # the rest pair stacks from anywhere

Cell = Int32[Array, "words 2 L"]
"""For each stack, the words of what is in one cell's two slots."""


_GIVES_NOTHING = 0.25  # the chance that a stack only receives
_SPLITS_A_PAIR = 0.3  # the chance that partners give one 20' in place of a cell's two


class PortOrder(NamedTuple):
    """The stacks in an order in which neighbours carry boxes for the same port."""

    stack: Int32[Array, " L"]  # at each rank
    rank: Int32[Array, " L"]  # of each stack


def order_by_port(seed: Bits, shape: Shape, stacks: StackTables, state: StackState) -> PortOrder | None:
    """Sort the stacks by the port of a random box in each. None with few stacks, or no objective."""
    stack = jnp.arange(len(stacks.ship_stack), dtype=jnp.int32)
    if len(stack) <= 2 * _NEIGHBOURS or not shape.terms:
        return None
    random = at(seed, stack)
    level = stacks.start[0] + below(random, encoding.slots_used(state.totals)[0])
    box = jnp.take_along_axis(state.words[:, encoding.ORDER, 0], level[None], 0, mode="clip")[0]
    ports = encoding.fields_for(shape.rules).port(box)
    # An empty stack borrows the port of some other stack.
    port = jnp.where(box != 0, ports, take(ports, below(random * 0x2545F491, stacks.used)))
    key = jnp.where(stack < stacks.used, port << 6 | (random & 63).astype(jnp.int32), 2**15 - 1) << 16 | stack
    order = jnp.sort(key) & 0xFFFF
    return PortOrder(order, jnp.zeros_like(stack).at[order].set(stack, unique_indices=True))


def partners(seed: Bits, stacks: StackTables, by_port: PortOrder | None) -> Int32[Array, " L"]:
    """Every stack's partner, whose partner it is in turn. A stack paired with itself rearranges itself."""
    rank = jnp.arange(len(stacks.ship_stack), dtype=jnp.int32) if by_port is None else by_port.rank
    mirrored = below(seed, stacks.used) - rank
    mate = jnp.where(mirrored < 0, mirrored + stacks.used, mirrored)
    if by_port is not None:  # XOR pairs the ranks within each window of neighbours
        shift, flip = below(at(seed, 1), _NEIGHBOURS), below(at(seed, 2), _NEIGHBOURS)
        mate = jnp.where(uniform(at(seed, 3)) < _NEAR_ROUNDS, ((rank + shift) ^ flip) - shift, mate)
    mate = jnp.where((rank < stacks.used) & (mate >= 0) & (mate < stacks.used), mate, rank)
    return mate if by_port is None else take(by_port.stack, mate)


def random_bits(seed: Bits, partner: Int32[Array, " L"]) -> Bits:
    """Two random words for each stack: one of its OWN, and one SHARED with its partner, to decide as one."""
    stack = jnp.arange(len(partner))
    return at(seed, jnp.where(jnp.arange(2)[:, None] == OWN, stack, -1 - jnp.minimum(stack, partner)))


class Round(NamedTuple):
    """What a move goes by."""

    shape: Shape
    tables: AnnealTables
    state: StackState
    random: Bits  # see `random_bits`


class Move(Protocol):
    """Each method works on all stacks at once, which are the last axis."""

    def turns(self, shape: Shape, tables: AnnealTables) -> int:
        """Its rounds in each cycle of the moves, or 0 where it does not apply."""

    def offer(self, now: Round) -> Any:
        """What each stack would give."""

    def answer(self, now: Round, own: Any, partners: Any) -> Any:
        """How each stack would take in its partner's offer."""

    def outcome(self, now: Round, own: Any, answer: Any) -> tuple[StackState, Any]:
        """The stacks after the swap, which need not be legal, and `Swap.cells`."""


class Placed(NamedTuple):
    level: Int32[Array, "*sides L"]
    cell: Cell


class SwapCells:
    """The swap of cells: each stack gives its partner a 40', two 20's, one 20' or nothing.

    The boxes above close the gap, and what is received is inserted. Of a stack's OWN random bits, 0-3 decide
    whether to give, 4 from which side, 5-8 whether to swap fore and aft, 9-13 where to insert, and the high
    half from which level to give.
    """

    def turns(self, shape: Shape, tables: AnnealTables) -> int:
        return 3

    def offer(self, now: Round) -> Placed:
        """The level is one past the top to give nothing."""
        grid, random, start = now.state.words, now.random, now.tables.stacks.start
        count, from_aft = encoding.slots_used(now.state.totals), random[OWN] & 16 != 0
        aft = jnp.where((count[0] > 0) & (count[1] > 0), from_aft, count[1] > 0)
        level = jnp.where(aft, start[1], start[0]) + below(random[OWN], jnp.where(aft, count[1], count[0]))
        level = jnp.where(_chance(random[OWN], _GIVES_NOTHING), len(grid), level)
        cell = fused_sum(jnp.where(jnp.arange(len(grid))[:, None, None, None] == level, grid, 0), 0)
        other_side = (jnp.arange(2)[:, None] == 1) != from_aft
        stays = _chance(random[SHARED], _SPLITS_A_PAIR) & other_side & ~encoding.is_long(cell[ORDER])
        return Placed(level, jnp.where(stays | (cell[IDENTITY] & encoding.FROZEN != 0), 0, cell))

    def answer(self, now: Round, given: Placed, partners: Placed) -> Placed:
        received = _choose_sides(partners.cell, given.cell, now.random)
        if now.tables.refusals is not None:
            received = with_refusals(now.tables.refusals, received[: encoding.REFUSED])
        return Placed(_level_to_insert(now, given, received), received)

    def outcome(self, now: Round, given: Placed, received: Placed) -> tuple[StackState, Array]:
        (grid, totals), fields = now.state, encoding.fields_for(now.shape.rules)
        here = jnp.arange(len(grid))[:, None, None, None]
        gap = jnp.where(given.cell[ORDER] != 0, given.level, len(grid))
        under, over = (lax.pad(grid, 0, [(step, -step, 0), *[(0, 0, 0)] * 3]) for step in (1, -1))
        lifted = here > received.level
        lowered = here - lifted >= gap
        moved = jnp.where(lifted == lowered, grid, jnp.where(lifted, under, over))
        words = jnp.where(here == received.level, received.cell, moved)
        gain = encoding.totals(fields, received.cell) - encoding.totals(fields, given.cell)
        return StackState(words, totals + gain), jnp.stack([given.cell[ORDER], received.cell[ORDER]])


def _chance(bits: Bits, share: float) -> Bool[Array, "..."]:
    """True with the chance `share`, to the nearest sixteenth. It uses the lowest four bits."""
    return bits & 15 < round(16 * share)


def _choose_sides(cell: Cell, given: Cell, random: Bits) -> Cell:
    """Swap a received cell's fore and aft at random. One 20' for another mostly takes the freed side."""

    def lone(cell: Cell) -> Array:
        return (cell[ORDER, 0] == 0) != (cell[ORDER, 1] == 0)

    in_its_place = lone(cell) & lone(given) & (random[OWN] >> 5 & 7 != 0)
    turned = jnp.where(in_its_place, (cell[ORDER, 0] == 0) != (given[ORDER, 0] == 0), random[OWN] & 256 != 0)
    return jnp.where(turned, cell[:, ::-1], cell)


def _level_to_insert(now: Round, given: Placed, received: Cell) -> Int32[Array, "2 L"]:
    """Mostly where the box keeps its column sorted; else the freed level, or any among its own length."""
    shape, random, start, level = now.shape, now.random, now.tables.stacks.start, given.level
    order, box, gone = now.state.words[:, ORDER], received[ORDER], given.cell[ORDER]

    def ranks(word: Array) -> Array:
        """Three counts in one sum, a byte each: boxes that sort lower, are shorter, and are as long."""
        size, own = encoding.length(word), encoding.length(box)
        return (word > box) + jnp.where(size > own, 1 << 8, 0) + jnp.where(size == own, 1 << 16, 0)

    counts = fused_sum(ranks(order), 0) - ranks(gone)
    in_order, shorter, alike = counts & 255, counts >> 8 & 255, counts >> 16
    way = random[OWN] >> 9
    anywhere = start + shorter + below(random[OWN] * 0x2545F491, alike + 1)
    unordered = jnp.where((way & 16 != 0) & (encoding.length(gone) == encoding.length(box)), level, anywhere)
    keeps_sorted = _chance(way, 0.875 if "weight_order" in shape.rules else 0.5)
    target = jnp.where(keeps_sorted, start + in_order, unordered)
    return jnp.where(box != 0, target, shape.levels)


class Tail(NamedTuple):
    words: Int32[Array, "T words 2 L"]  # those from the level `cut` up
    cut: Int32[Array, " L"]
    top: Int32[Array, " L"]
    level: Bool[Array, " L"]  # whether both columns reach the cut


class SwapTails:
    """The 2-opt* move of vehicle routing: partners cut their stacks at random and swap all above the cuts.

    Cut at the bottom, whole stacks change places. It moves a port's boxes as a group, which pays where the
    ports in a stack are counted.
    """

    def turns(self, shape: Shape, tables: AnnealTables) -> int:
        one_cell = tables.refusals is not None or any(price.by_cell for price in tables.prices.values())
        return int("stack_ports" in shape.terms and not one_cell)

    def offer(self, now: Round) -> Tail:
        start = now.tables.stacks.start
        top = start + encoding.slots_used(now.state.totals)
        lowest, highest = jnp.maximum(*start), jnp.minimum(*top)
        cut = lowest + below(now.random[OWN], jnp.maximum(highest - lowest, 0) + 1)
        return Tail(now.state.words, cut, jnp.maximum(*top), lowest <= highest)

    def answer(self, now: Round, own: Tail, partners: Tail) -> Tail:
        source = jnp.arange(now.shape.levels)[:, None, None, None] - own.cut + partners.cut
        words = jnp.take_along_axis(partners.words, source.clip(0), 0, mode="fill", fill_value=0)
        return Tail(words, own.cut, own.cut + partners.top - partners.cut, own.level)

    def outcome(self, now: Round, own: Tail, received: Tail) -> tuple[StackState, None]:
        kept = jnp.arange(now.shape.levels)[:, None, None, None] < own.cut
        words = jnp.where(kept, now.state.words, received.words)
        totals = fused_sum(encoding.totals(encoding.fields_for(now.shape.rules), words), 0)
        # Where the tail does not fit, totals of -1 make the stack illegal.
        return StackState(words, jnp.where(own.level & (received.top <= now.shape.levels), totals, -1)), None


MOVES: tuple[Move, ...] = (SwapCells(), SwapTails())
