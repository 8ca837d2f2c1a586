"""The stacks as the prices and the rules read them, and whether a move has left them legal."""

# mypy: disable-error-code=override
# The views' fields are properties here, so that only those that a rule reads are computed.

from collections.abc import Callable
from functools import cached_property, partial, reduce
from itertools import chain
from operator import add, or_
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int32, UInt32

from jaxstow.fitness.arrays import gather
from jaxstow.model.bit_masks import count, count_both, to_mask, under_highest
from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.stack_rules import WITHIN_A_STACK
from jaxstow.model.stack_view import BoxView, Levels, StackView
from jaxstow.problem.layout import AFT, FORE, LONG
from jaxstow.problem.problem import Shape
from jaxstow.search.anneal import encoding
from jaxstow.search.anneal.stacks import StackTables

Mask = UInt32[Array, " L"]
Column = list[Int32[Array, " L"]]
"""A value for each level. As a list the levels unroll, and XLA vectorises over the stacks."""

# The moves keep the first five by construction. The last two may be broken on the way, at a price.
_NOT_TESTED = (
    *("overlap", "support", "twenty_on_forty", "uneven_base", "closed_hatch"),
    *("stack_height", "stack_weight"),
)


class Columns:
    """The boxes to load in all stacks, from the `words` in their slots. A list of two is for fore and aft."""

    def __init__(self, shape: Shape, stacks: StackTables, words: Int32[Array, "T words 2 L"]) -> None:
        self.shape, self.stacks, self.words = shape, stacks, words
        self.fields = encoding.fields_for(shape.rules)
        self.order = self.by_level(encoding.ORDER)

    def by_level(self, word: int) -> list[Column]:
        return [[self.words[level, word, side] for level in range(len(self.words))] for side in (FORE, AFT)]

    def where(self, holds: Callable[[Array], Array]) -> list[Mask]:
        """The levels whose ORDER word passes a test."""
        return [to_mask(map(holds, column)) for column in self.order]

    def boxes(self, fore: Mask, aft: Mask) -> Int32[Array, " L"]:
        """How many boxes stand at these levels. A 40' counts once."""
        return count_both(fore, aft & ~(fore & self.long), self.shape.levels)

    @cached_property
    def present(self) -> list[Mask]:
        return self.where(lambda word: word != 0)

    @cached_property
    def short(self) -> list[Mask]:
        return self.where(lambda word: encoding.length(word) == encoding.TWENTY)

    @property
    def long(self) -> Mask:
        return self.present[FORE] & ~self.short[FORE]

    @cached_property
    def reefers(self) -> list[Mask]:
        return self.where(lambda word: self.fields.reefer(word) != 0)

    @cached_property
    def view(self) -> "FullStacks":
        if (pins := self.stacks.pins) is None:
            return FullStacks(self)
        words = self.words[:, : encoding.REFUSED]
        in_level, level = words[0].size, pins.shifted_level[:, None]
        moved = gather(words.ravel(), level * in_level + jnp.arange(in_level).reshape(words.shape[1:]))
        return FullStacks(Columns(self.shape, self.stacks, jnp.where(level >= 0, moved, 0)))

    @property
    def breaches(self) -> Int32[Array, " L"]:
        """Of the rules within a stack that no move may break."""
        tested = (name for name in self.shape.rules if name in WITHIN_A_STACK and name not in _NOT_TESTED)
        found = sum(WITHIN_A_STACK[name].function(self.view).astype(jnp.int32) for name in tested)
        return jnp.where(self.stacks.ship_stack >= 0, found, 0)


class FullStacks(StackView):
    """The `loose` boxes at their real levels, together with the fixed ones."""

    def __init__(self, loose: Columns) -> None:
        self.loose, self.ship, self.levels = loose, loose.stacks.ship, loose.shape.levels
        self.cells = [[_Slot(self, level, side) for side in (FORE, AFT)] for level in range(self.levels)]

    def sum(self, value: Callable[[BoxView], Array]) -> Array:
        return reduce(add, (jnp.where(slot.counts, value(slot) * 1, 0) for slot in chain(*self.cells)))

    def levels_with(self, test: Callable[[BoxView], Array]) -> Mask:
        return to_mask(fore.counts & test(fore) | aft.counts & test(aft) for fore, aft in self.cells)

    @cached_property
    def new(self) -> Levels:
        loose, pins = Levels._make([*self.loose.short, self.loose.long]), self.loose.stacks.pins
        return loose if pins is None else Levels(*map(or_, loose, pins.levels))

    @cached_property
    def taken(self) -> Levels:
        return Levels(*map(or_, self.new, self.on_board))

    @property
    def covered_twice(self) -> list[Mask]:
        return [jnp.zeros_like(self.whole)] * 2

    @property
    def dry(self) -> Mask:
        fore, aft = (side & ~live for side, live in zip(self.loose.present, self.loose.reefers, strict=True))
        return fore | aft | self.loose.stacks.fixed_dry

    @property
    def heaviest_kg(self) -> list[Column]:
        return [[slot.weight_kg for slot in cell] for cell in self.cells]

    @property
    def tallest_mm(self) -> list[Column]:
        return [[slot.height_mm for slot in cell] for cell in self.cells]

    @cached_property
    def rise_mm(self) -> list[Column]:
        return [[jnp.where(mm > 0, mm, STANDARD_HEIGHT_MM) for mm in cell] for cell in self.tallest_mm]

    @property
    def column_kg(self) -> list[Array]:
        return self._kg(~jnp.zeros_like(self.whole))

    @property
    def whole_kg(self) -> list[Array]:
        return self._kg(self.whole)

    def _kg(self, levels: Mask) -> list[Array]:
        def in_column(side: int, long: bool) -> Array:
            slots = (cell[side] for cell in self.cells)
            return reduce(add, (jnp.where(s.is_at(levels) & (s.long == long), s.weight_kg, 0) for s in slots))

        return [in_column(FORE, False), in_column(AFT, False), in_column(FORE, True)]

    @property
    def side_mm(self) -> list[Array]:
        return [reduce(add, column) for column in zip(*self.tallest_mm, strict=True)]


class _Slot(BoxView):
    """The box in one slot of every stack."""

    def __init__(self, view: FullStacks, level: int, side: int) -> None:
        self._view, self._level, self._side, self.ship = view, level, side, view.ship
        self._fields, self.on_deck = view.loose.fields, view.ship.on_deck
        self._order = (
            view.loose.order[side][level] | view.loose.stacks.fixed_words[level, encoding.ORDER, side]
        )
        self.filled, self.long = self._order != 0, encoding.is_long(self._order)
        self.counts = self.filled if side == FORE else self.filled & ~self.long  # a 40' counts once
        self.weight_kg, self.port = self._fields.kg(self._order), self._fields.port(self._order)

    def is_at(self, levels: Mask) -> Bool[Array, " L"]:
        return levels >> self._level & 1 == 1

    @cached_property
    def height_mm(self) -> Int32[Array, " L"]:
        loose, slot = self._view.loose, (self._level, encoding.IDENTITY, self._side)
        return encoding.box_mm(loose.words[slot] | loose.stacks.fixed_words[slot])

    @property
    def reefer(self) -> Bool[Array, " L"]:
        return self._fields.reefer(self._order) != 0

    @cached_property
    def is_new(self) -> Bool[Array, " L"]:
        if self._view.loose.stacks.pins is None:
            return self._view.loose.order[self._side][self._level] != 0
        return self.is_at(self._view.new.sides[self._side])

    @property
    def on_new(self) -> Any:
        return self._level > 0 and self._over_slots(
            or_, [slot.is_new for slot in self._view.cells[self._level - 1]]
        )

    @property
    def earliest_below(self) -> Int32[Array, " L"]:
        return self._over_slots(
            jnp.minimum, [slot._earliest_in_column for slot in self._view.cells[self._level]]
        )

    @cached_property
    def _earliest_in_column(self) -> Any:
        if not self._level:
            return encoding.MAX_PORT + 1
        under = self._view.cells[self._level - 1][self._side]
        earliest = under._earliest_in_column
        return jnp.where(under.filled, jnp.minimum(earliest, under.port), earliest)

    def _over_slots(self, combine: Any, by_side: list[Array]) -> Array:
        return by_side[AFT] if self._side == AFT else jnp.where(self.long, combine(*by_side), by_side[FORE])

    @cached_property
    def base_kg(self) -> Int32[Array, " L"]:
        if not self._level:
            return jnp.full_like(self._order, -1)
        under = self._view.cells[self._level - 1]
        base = jnp.where(under[self._side].filled, under[self._side].weight_kg, -1)
        if self._side == FORE:
            on_twenties = self.long & ~under[FORE].long & under[AFT].filled
            base = jnp.where(on_twenties, under[FORE].weight_kg + under[AFT].weight_kg, base)
        return jnp.where(self.ship.on_cell[self._level], base, -1)


@partial(jax.jit, static_argnames="shape")  # traced once for the repair and the swaps
def illegal(
    shape: Shape, stacks: StackTables, words: Int32[Array, "T words 2 L"], slots: Int32[Array, "2 L"]
) -> Bool[Array, " L"]:
    """Whether each stack breaks a rule that no move may break. `slots` is how many should hold a box."""
    columns = Columns(shape, stacks, words)
    present, short, long, takes = columns.present, columns.short, columns.long, stacks.takes
    very_long = columns.where(lambda word: encoding.length(word) == encoding.FORTY_FIVE)[FORE]
    # A box pushed out at the top would be lost, so the count must agree with the running total.
    broken = [count(present[side]) != slots[side] for side in (FORE, AFT)]
    misplaced = [
        long ^ (present[AFT] & ~short[AFT]),
        long & under_highest(short[FORE] | short[AFT], shape.levels),
        short[FORE] & ~takes[0] | short[AFT] & ~takes[1],
        long & ~very_long & ~takes[2] | very_long & ~takes[3],
    ]
    if words.shape[1] > encoding.REFUSED:
        for column in columns.by_level(encoding.REFUSED):
            misplaced += [word.astype(jnp.uint32) & 1 << level for level, word in enumerate(column)]
    if shape.wants("out_of_gauge", "stow_place"):
        bearing = columns.where(lambda word: word & encoding.BEARS != 0)
        misplaced += [present[side] & ~bearing[side] & present[side] >> 1 for side in (FORE, AFT)]
    if "reefer" in shape.rules:
        (fore, aft), plugs = columns.reefers, stacks.plugs
        unplugged = fore & ~plugs[FORE] | aft & ~plugs[AFT] | fore & aft & ~plugs[3]
        misplaced.append(unplugged & ~long | fore & long & ~plugs[LONG])
    # An empty stack is always legal, so that the repair ends. `Support` prices the breaches beside a pin.
    refuses = present[FORE] | present[AFT] != 0
    if stacks.pins is not None:
        refuses &= Levels(*stacks.pins.levels).cells == 0
    return reduce(or_, broken) | (reduce(or_, misplaced) != 0) | refuses & (columns.breaches > 0)
