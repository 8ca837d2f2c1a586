"""The rules within a stack. The evaluator sums each, the annealer obeys it, and the decoder tests it.

A rule counts the breaches in each stack, but only those in which a new box takes part.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxstow.model.bit_masks import (
    count,
    count_both,
    over_lowest,
    rising_from,
    to_mask,
    under_highest,
    unequal_below,
)
from jaxstow.model.stack_view import BoxView, StackFunction, StackView, maximum, over_boxes, where
from jaxstow.model.terms import Data

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Int32, UInt32

    from jaxstow.model.stack_view import ByColumn

LEVEL_BASE_MM = 100
"""By how much the two columns under a 40' may differ in height."""


class StackRule(NamedTuple):
    function: StackFunction
    needs: tuple[Data, ...]


WITHIN_A_STACK: dict[str, StackRule] = {}


def rule(*needs: Data) -> Callable[[Any], Any]:
    """Enter a function as the rule of its name. Where the files lack data that it `needs`, it is left out."""

    def enter(function: Any) -> Any:
        WITHIN_A_STACK[function.__name__] = StackRule(function, needs)
        return function

    return enter


@rule()
def overlap(stacks: StackView) -> Int32[Array, " S"]:
    fore, aft = stacks.covered_twice
    return count_both(fore, aft, stacks.levels)


@rule()
def support(stacks: StackView) -> Int32[Array, " S"]:
    """A gap under a box on board is that box's breach, and none of the boxes above it."""
    sides = zip(stacks.ship.slots, stacks.new.sides, stacks.on_board.sides, strict=True)
    fore, aft = (new & rising_from(slots & ~(new | fixed), stop=fixed) for slots, new, fixed in sides)
    return count_both(fore, aft, stacks.levels)


@rule()
def twenty_on_forty(stacks: StackView) -> Int32[Array, " S"]:
    """Cells with a 40' that has a 20' anywhere above it."""
    under_any, under_new = (
        under_highest(some.twenties, stacks.levels) for some in (stacks.taken, stacks.new)
    )
    return count(stacks.new.long & under_any | stacks.on_board.long & under_new)


@rule()
def uneven_base(stacks: StackView) -> Int32[Array, " S"]:
    """A 20' in a step of the hull only levels the floor, and does not count."""
    fore, aft = stacks.taken.fore & stacks.whole, stacks.taken.aft & stacks.whole
    return count(_forties_that_count(stacks) & unequal_below(fore, aft, stacks.levels))


@rule()
def uneven_height(stacks: StackView) -> Int32[Array, " S"]:
    step, uneven = 0 * stacks.tallest_mm[0][0], []
    for level, (fore, aft) in enumerate(stacks.tallest_mm):
        step = step + where(stacks.whole >> level & 1 == 1, fore - aft, 0)
        uneven.append(abs(step) > LEVEL_BASE_MM)
    return count(_forties_that_count(stacks) & to_mask(uneven) << 1)


def _forties_that_count(stacks: StackView) -> UInt32[Array, " S"]:
    """The levels with a new 40', or with one on board that has a new 20' below it."""
    return stacks.new.long | stacks.on_board.long & over_lowest(stacks.new.twenties & stacks.whole)


@rule()
def lone_twenty(stacks: StackView) -> Int32[Array, " S"]:
    fore, aft = stacks.taken.sides
    return count((fore ^ aft) & stacks.whole & stacks.new.twenties)


@rule()
@over_boxes
def closed_hatch(box: BoxView) -> Bool[Array, " n"]:
    fore, aft = box.ship.slots
    return box.is_new & box.is_at(where(box.ship.under_loaded_hatch, fore | aft, 0))


@rule()
def stack_height(stacks: StackView) -> Int32[Array, " S"]:
    sides = zip(stacks.side_mm, stacks.ship.max_height_mm, stacks.new.sides, strict=True)
    fore, aft = (((mm > limit) & (new != 0)).astype("int32") for mm, limit, new in sides)
    return fore + aft


@rule("weights")
def stack_weight(stacks: StackView) -> Bool[Array, " S"]:
    over = twice_the_overweight(stacks.column_kg, stacks.ship.max_weight_kg) > 0
    over |= corner_overweight(stacks.column_kg, stacks.whole_kg, stacks.ship.max_corner_kg) > 0
    return over & (stacks.new.cells != 0)


def twice_the_overweight(kg: ByColumn, limits: ByColumn) -> Int32[Array, " S"]:
    """For stacks with these weights in their three columns, against the limit that they pass most.

    A 20' puts half of its weight on the 40' limit, and a 40' half of its own on the 20' limit.
    """
    (fore, aft, long), (for_twenties, for_forties, in_all) = kg, limits
    by_twenties = 2 * maximum(fore, aft) + long - 2 * for_twenties
    return maximum(by_twenties, fore + aft + 2 * long - 2 * for_forties, 2 * (fore + aft + long - in_all))


def corner_overweight(kg: ByColumn, whole_kg: ByColumn, limits: ByColumn) -> Int32[Array, " S"]:
    """The same for `CornerLimits`. The 40's rest on the end corners, with the 20's that are not in steps."""
    fore, aft, long = kg
    by_forties = where(long > 0, long + maximum(whole_kg[0], whole_kg[1]), 0)
    return maximum(fore - limits[0], aft - limits[1], by_forties - limits[2])


@rule("weights")
@over_boxes
def weight_order(box: BoxView) -> Bool[Array, " n"]:
    return (box.excess_kg > 0) & (box.is_new | box.on_new)
