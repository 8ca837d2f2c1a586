"""The stacks of one plan, as a rule or term within a stack sees them.

The evaluator, the decoder and the annealer each provide this view, with the fixed boxes in it. Its arrays
are JAX's, with the `S` stacks as their last axis. They bring their own functions, so that a config can be
read without importing JAX. A stack's cells are its `T` levels, from 0 at the bottom.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, reduce, update_wrapper
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float32, Int32, UInt32

    ByLevel = Sequence[Sequence[Int32[Array, " S"]]] | Int32[Array, "T 2 S"]  # fore and aft at each level
    ByColumn = Sequence[Int32[Array, " S"]] | Int32[Array, "columns S"]


def where(test: Bool[Array, "..."], then: Any, otherwise: Any) -> Array:
    return test.__array_namespace__().where(test, then, otherwise)


def maximum(first: Array, *others: Any) -> Array:
    return reduce(first.__array_namespace__().maximum, others, first)


class Levels(NamedTuple):
    """Where boxes stand, as bit masks of levels: fore 20's, aft 20's, and 40's."""

    fore: UInt32[Array, " S"]
    aft: UInt32[Array, " S"]
    long: UInt32[Array, " S"]

    @property
    def twenties(self) -> UInt32[Array, " S"]:
        return self.fore | self.aft

    @property
    def cells(self) -> UInt32[Array, " S"]:
        return self.twenties | self.long

    @property
    def sides(self) -> list[UInt32[Array, " S"]]:
        """The fore and the aft slots that are covered."""
        return [self.fore | self.long, self.aft | self.long]


class ShipView(NamedTuple):
    """The fields of `problem.ship.Ship` that every view has. All but the last two are by stack."""

    on_deck: Bool[Array, " S"]
    under_loaded_hatch: Bool[Array, " S"]
    slots: UInt32[Array, "2 S"]
    fixed: UInt32[Array, "3 S"]
    on_cell: Bool[Array, "T S"]
    with_plugs: UInt32[Array, " S"]
    max_height_mm: Int32[Array, "2 S"]
    max_weight_kg: Int32[Array, "3 S"]
    max_corner_kg: Int32[Array, "3 S"]
    heavy_on_light: Int32[Array, "3"]
    max_stack_moment: Float32[Array, ""]


class BoxView:
    """Boxes in the stacks. Each array has an entry for each box."""

    ship: Any  # as in `StackView`
    weight_kg: Int32[Array, " n"]
    height_mm: Int32[Array, " n"]
    port: Int32[Array, " n"]  # its place in the rotation
    reefer: Bool[Array, " n"]
    long: Bool[Array, " n"]
    is_new: Bool[Array, " n"]  # not on board on arrival
    on_deck: Bool[Array, " n"]
    on_new: Bool[Array, " n"]  # whether a new box is directly under it
    earliest_below: Int32[Array, " n"]  # the earliest port lower in its columns; with none, past the last
    base_kg: Int32[Array, " n"]  # what is directly under it, or -1; two 20's under a 40' are added up

    def is_at(self, levels: UInt32[Array, " S"]) -> Bool[Array, " n"]:
        """Whether it stands at one of these levels of its stack."""
        raise NotImplementedError

    @cached_property
    def excess_kg(self) -> Int32[Array, " n"]:
        """By how much it outweighs its base; 0 if it has none."""
        return where(self.base_kg >= 0, maximum(self.weight_kg - self.base_kg, 0), 0)


class StackView:
    """Of boxes that overlap, the heaviest and the tallest stand for all."""

    ship: Any  # it has the fields of `ShipView`
    levels: int
    taken: Levels
    new: Levels
    covered_twice: Sequence[UInt32[Array, " S"]]  # fore and aft, by a new box and another
    dry: UInt32[Array, " S"]  # the levels with a box that is no live reefer
    heaviest_kg: ByLevel  # 0 in an empty slot
    tallest_mm: ByLevel
    rise_mm: ByLevel  # the same, but an empty slot counts as 8'6"
    column_kg: ByColumn  # of the fore 20's, the aft 20's and the 40's
    whole_kg: ByColumn  # the same, without the 20's in steps of the hull
    side_mm: ByColumn  # of all boxes that cover a fore slot, and an aft slot

    @property
    def on_board(self) -> Levels:
        return Levels(*self.ship.fixed)

    @property
    def whole(self) -> UInt32[Array, " S"]:
        """The cells that have both slots. Any other is a step in the hull."""
        fore, aft = self.ship.slots
        return fore & aft

    def sum(self, value: Callable[[BoxView], Array]) -> Int32[Array, " S"]:
        """A whole number or a truth for each box, added up by stack."""
        raise NotImplementedError

    def levels_with(self, test: Callable[[BoxView], Bool[Array, " n"]]) -> UInt32[Array, " S"]:
        """The levels that hold a box which passes the `test`."""
        raise NotImplementedError


StackFunction = Callable[[StackView], Any]
"""It gives a value for each stack."""


class over_boxes:
    """Decorates a function of boxes, whose sum in each stack is meant. The evaluator adds all up at once."""

    def __init__(self, value: Callable[[BoxView], Array]) -> None:
        self.value = value
        update_wrapper(self, value)

    def __call__(self, stacks: StackView) -> Array:
        return stacks.sum(self.value)
