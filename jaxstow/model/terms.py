"""The terms of the objective: the one table that configs, the judge, the kernels and the annealer go by."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from jaxstow.model.bit_masks import count
from jaxstow.model.errors import InputError, unknown
from jaxstow.model.stack_view import BoxView, StackFunction, StackView, maximum, over_boxes, where

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float32, Int32

Data = Literal["ports", "rotation", "weights", "plugs", "tcgs", "vcgs", "hydrostatics", "tanks", "kept plan"]
"""What the files may or may not give. A rule or term whose data are missing is listed as not checked."""


class Term(NamedTuple):
    unit: str
    needs: tuple[Data, ...]
    within_a_stack: StackFunction | None = None  # the evaluator sums it, and the annealer prices it exactly


@over_boxes
def overstow(box: BoxView) -> Bool[Array, " n"]:
    return box.port > box.earliest_below


@over_boxes
def far_below(box: BoxView) -> Int32[Array, " n"]:
    return where(box.on_deck, 0, box.port + 1)


@over_boxes
def weight_order_on_deck(box: BoxView) -> Bool[Array, " n"]:
    return (box.excess_kg > 0) & box.on_deck


@over_boxes
def heavy_on_light(box: BoxView) -> Float32[Array, " n"]:
    free_on_deck, free_below, deck_factor = box.ship.heavy_on_light
    kg = maximum(box.excess_kg - where(box.on_deck, free_on_deck, free_below), 0)
    return kg * where(box.on_deck, deck_factor / 1000, 1 / 1000)


def plug_waste(stacks: StackView) -> Int32[Array, " S"]:
    return count(stacks.dry & stacks.ship.with_plugs)


def stack_moment(stacks: StackView) -> Float32[Array, " S"]:
    """Each end of a box takes half of its weight."""

    def tonne_metres(side: int) -> Any:
        base_mm: Any = 0
        kg_mm: Any = 0.0
        for kg, rise in zip(stacks.heaviest_kg, stacks.rise_mm, strict=True):
            kg_mm = kg_mm + kg[side].astype("float32") * (2 * base_mm + rise[side])
            base_mm = base_mm + rise[side]
        return kg_mm / 4e6

    over = maximum(tonne_metres(0), tonne_metres(1)) - stacks.ship.max_stack_moment
    return where(stacks.ship.on_deck, maximum(over, 0), 0)


TERMS = {
    "unloaded": Term("boxes", ()),
    "overstow": Term("boxes", ("ports", "rotation"), overstow),
    "hatch_overstow": Term("cells", ("ports", "rotation")),
    "makespan": Term("moves", ()),
    "vertical_moment": Term("t m", ("weights", "vcgs", "hydrostatics")),
    "block_ports": Term("ports", ("ports",)),
    "stack_ports": Term("ports", ("ports",)),
    "empty_stacks": Term("stacks", ()),
    "used_stacks": Term("stacks", ()),
    "plug_waste": Term("cells", ("plugs",), plug_waste),
    "far_below": Term("ports", ("ports", "rotation"), far_below),
    "weight_order": Term("boxes", ("weights",), weight_order_on_deck),
    "ballast": Term("t", ("weights", "tanks")),
    "heel": Term("t m", ("weights", "tcgs")),
    "heavy_on_light": Term("t", ("weights",), heavy_on_light),
    "towers": Term("cells", ()),
    "stack_moment": Term("t m", ("weights",), stack_moment),
    "bay_ports": Term("ports", ("ports",)),
    "long_crane": Term("moves", ("ports",)),
    "sealed_space": Term("slots", ()),
    "port_heel": Term("t m", ("ports", "weights", "tcgs")),
    "bay_heel": Term("t m", ("weights", "tcgs")),
    "margin": Term("reserves", ("weights", "hydrostatics")),
    "moved": Term("boxes", ("kept plan",)),
}


MAX_WEIGHT = 10**9


def check_term(name: str) -> None:
    """Refuse a name that is no term."""
    if name not in TERMS:
        raise InputError(unknown("term", str(name)[:60], TERMS))


def checked_weight(term: str, weight: Any) -> float:
    """A term's weight from Python as a float. It may be a NumPy or JAX scalar."""
    check_term(term)
    value = weight.item() if getattr(weight, "shape", None) == () else weight
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= MAX_WEIGHT:
        wanted = f"a number from {-MAX_WEIGHT:,} to {MAX_WEIGHT:,}"
        raise InputError(f"the weight of {term!r} must be {wanted}, not {value!r:.60}")
    return float(value)
