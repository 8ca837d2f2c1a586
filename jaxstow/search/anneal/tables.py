"""All that the annealing knows of a problem, built once in NumPy. None of it hangs on its weights."""

from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Int32

from jaxstow.model.cargo.box import Box
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.terms import TERMS
from jaxstow.problem.layout import Layout, Table, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.encoding import box_words
from jaxstow.search.anneal.prices import places
from jaxstow.search.anneal.prices.price import Price
from jaxstow.search.anneal.refusals import PlaceRule, RefusalTables, build_refusals
from jaxstow.search.anneal.room import find_room
from jaxstow.search.anneal.scale import Scale, scale_of
from jaxstow.search.anneal.stacks import StackTables, build_stacks

# The rules that moves may break, by the module of their price. `columns.illegal` has those that none may.
_PRICED_RULES = {
    "quay": ("unloaded",),
    "support": ("support", "uneven_height"),
    "overload": ("stack_height", "stack_weight", "line_of_sight"),
    "segregation": ("segregation", "ignition"),
    "neighbours": ("out_of_gauge",),
    "stability": STABILITY_RULES,
}


class AnnealTables(NamedTuple):
    stacks: StackTables
    prices: dict[str, Price]  # by the name of its module, each that the problem needs
    refusals: RefusalTables | None
    box_words: Int32[Table, "2 N"]
    by_kind: Int32[Table, " N"]  # the boxes, with those that can stand in for each other together
    kind_start: Int32[Table, " N"]  # for each of those, where its kind begins
    hatch: Int32[Table, " S"]

    def scale(self, problem: Problem) -> Scale:
        own = self.prices.get("places")
        return scale_of(problem, own.dearest if isinstance(own, places.Places) else None)


def build_tables(
    problem: Problem,
    place_rules: Sequence[PlaceRule] = (),
    place_terms: Sequence[tuple[float, places.PlaceCost]] = (),
) -> AnnealTables:
    """`place_rules` and `place_terms` are a user's: where a box may not stand, and what it costs there."""
    layout, ship = problem.layout, jax.device_get(problem.ship)
    room = find_room(layout, ship)
    stacks = build_stacks(layout, ship, room)
    names = {TERMS[term].price for term in problem.shape.terms}
    names |= {name for name, rules in _PRICED_RULES.items() if problem.shape.wants(*rules)}
    modules = {name: import_module(f"{__package__}.prices.{name}") for name in sorted(names)}
    prices = {name: price for name, module in modules.items() if (price := module.build(problem, stacks))}
    if place_terms:
        prices["places"] = places.build(problem, stacks, place_terms)
    refusals = build_refusals(problem, stacks, room, place_rules)
    return AnnealTables(stacks, prices, refusals, box_words(layout), *_sorted_by_kind(layout), layout.hatch)


def _sorted_by_kind(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    def kind(box: Box) -> tuple[object, ...]:
        return box.length, box.classes, box.reefer, -layout.port(box), box.height_mm

    boxes = layout.new
    order = sorted(range(len(boxes)), key=lambda number: (kind(boxes[number]), -weight_kg(boxes[number])))
    starts: dict[tuple[object, ...], int] = {}
    first = [starts.setdefault(kind(boxes[number]), place) for place, number in enumerate(order)]
    padding = list(range(len(boxes), layout.boxes))
    return np.array(order + padding, np.int32), np.array(first + padding, np.int32)
