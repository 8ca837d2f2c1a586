"""All that the annealing knows of a problem, built once in NumPy. None of it hangs on its weights."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Int32

from jaxstow.model.cargo.box import Box
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.stack_rules import WITHIN_A_STACK
from jaxstow.model.terms import TERMS
from jaxstow.problem.fixed_boxes import StartingState
from jaxstow.problem.layout import Layout, Table, weight_kg
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.encoding import box_words
from jaxstow.search.anneal.prices import Price, Scale, scale_of
from jaxstow.search.anneal.prices.heel import Heel
from jaxstow.search.anneal.prices.neighbours import Neighbours
from jaxstow.search.anneal.prices.penalties import Moved, Overload, Quay, Support
from jaxstow.search.anneal.prices.port_counts import BayPorts, Blocks, Cranes, SealedSpace
from jaxstow.search.anneal.prices.segregation import Segregation
from jaxstow.search.anneal.prices.stability import Stability
from jaxstow.search.anneal.prices.stack_terms import OffPlan, Places, StackTerms, StackUse
from jaxstow.search.anneal.refusals import RefusalTables, build_refusals
from jaxstow.search.anneal.stacks import StackTables, build_stacks, find_room
from jaxstow.search.hooks import NO_HOOKS, Hooks

# Each price by its name, with the rules and terms that call for it. No move may break any other rule.
_PRICES: dict[str, tuple[type[Price], tuple[str, ...]]] = {
    "bay_ports": (BayPorts, ("bay_ports",)),
    "blocks": (Blocks, ("block_ports", "hatch_overstow")),
    "cranes": (Cranes, ("makespan", "long_crane")),
    "heel": (Heel, ("heel", "port_heel", "bay_heel")),
    "moved": (Moved, ("moved",)),
    "neighbours": (Neighbours, ("towers", "out_of_gauge")),
    "overload": (Overload, ("stack_height", "stack_weight", "line_of_sight")),
    "quay": (Quay, ("unloaded",)),
    "sealed_space": (SealedSpace, ("sealed_space",)),
    "segregation": (Segregation, ("segregation", "ignition")),
    "stability": (Stability, (*STABILITY_RULES, "vertical_moment", "ballast", "margin")),
    "stack_terms": (StackTerms, tuple(name for name, term in TERMS.items() if term.within_a_stack)),
    "stack_use": (StackUse, ("stack_ports", "used_stacks", "empty_stacks")),
    "support": (Support, tuple(WITHIN_A_STACK)),
}


class AnnealTables(NamedTuple):
    stacks: StackTables
    prices: dict[str, Price]  # those that the problem needs
    refusals: RefusalTables | None
    box_words: Int32[Table, "2 N"]
    by_kind: Int32[Table, " N"]  # the boxes, with those that can stand in for each other together

    def scale(self, problem: Problem) -> Scale:
        own = self.prices.get("places")
        return scale_of(problem, own.dearest if isinstance(own, Places) else None)


def build_tables(problem: Problem, hooks: Hooks = NO_HOOKS) -> AnnealTables:
    """Of a user's `hooks`, the place rules and place terms count. A wrong value of theirs is 0 here."""
    layout = problem.layout
    fixed = StartingState.of_fixed(layout, *jax.device_get((problem.ship, problem.boxes)))
    room, words = find_room(fixed), box_words(layout)
    stacks = build_stacks(fixed, room, words)
    wanted = {name: kind for name, (kind, names) in _PRICES.items() if problem.shape.wants(*names)}
    prices = {name: price for name, kind in wanted.items() if (price := kind.build(problem, stacks, fixed))}
    if master_plan := problem.instance.master_plan:
        prices["master_plan"] = OffPlan.of_plan(problem, stacks, master_plan)
    if place_terms := [(hooks.weights[term.name], term) for term in hooks.of_kind("place term")]:
        prices["places"] = Places.of_terms(problem, stacks, place_terms)
    refusals = build_refusals(problem, stacks, room, hooks.of_kind("place rule"))
    return AnnealTables(stacks, prices, refusals, words[:, : layout.boxes], _sorted_by_kind(layout))


def _sorted_by_kind(layout: Layout) -> Int32[np.ndarray, " N"]:
    def kind(box: Box) -> tuple[object, ...]:
        return box.length, box.classes, box.reefer, -layout.port(box), box.height_mm

    boxes = layout.new
    order = sorted(range(len(boxes)), key=lambda number: (kind(boxes[number]), -weight_kg(boxes[number])))
    return np.array([*order, *range(len(boxes), layout.boxes)], np.int32)
