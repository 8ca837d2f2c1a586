"""A rule set: what a valid plan must meet, and what a good one keeps low.

RULES is the one list of their names. Configs accept them, and the judge finds its functions by them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.box import Box
from jaxstow.model.errors import InputError
from jaxstow.model.stack_rules import WITHIN_A_STACK
from jaxstow.model.terms import TERMS, Data, checked_weight

PAPER_RULES = ("unloaded", "slot", "overlap", "twenty_on_forty", "uneven_base", "segregation", "support")
STACK_RULES = ("reefer", "stack_height", "stack_weight", "weight_order", "lone_twenty")
CARGO_RULES = ("out_of_gauge", "stow_place", "ignition", "closed_hatch", "uneven_height")
BOOKLET_RULES = ("trim", "draft", "list", "line_of_sight")  # these need a stability file
STABILITY_RULES = ("displacement", "lcg", "tcg", "gm", "shear", "bending", *BOOKLET_RULES)
RESERVED_RULES = ("gm", "trim", "list", "draft", "shear", "bending")  # those that the term `margin` reads
RULES = tuple(dict.fromkeys((*PAPER_RULES, *STACK_RULES, *CARGO_RULES, *STABILITY_RULES, *WITHIN_A_STACK)))

TOWER_TIERS = 3
"""A deck cell this many tiers above the tops on both sides counts under `towers`."""

ALL = 10_000
"""A reach past the end of any ship."""

Reach = tuple[int, int, int]
"""Two boxes conflict when their bay, row and tier differences are all within these."""

_REACH_BY_LEVEL: dict[int, Reach] = {2: (1, 1, ALL), 3: (1, 2, ALL), 4: (4, ALL, ALL)}


def needing(data: Data) -> tuple[str, ...]:
    """The terms, and the rules within a stack, that cannot be checked without these data."""
    return tuple(name for table in (WITHIN_A_STACK, TERMS) for name in table if data in table[name].needs)


@dataclass(frozen=True)
class RuleSet:
    name: str
    rules: tuple[str, ...] = PAPER_RULES  # in the order of RULES
    weights: Mapping[str, float] = field(default_factory=dict)  # the objective, by term
    segregation: Literal["slots", "imdg"] = "slots"  # by index differences, or by table 7.4.3.2
    # The user's own reaches, by sorted pair of classes; None lifts the limit. Other pairs keep the default.
    reach: Mapping[tuple[str, str], Reach | None] = field(default_factory=dict)
    lcg_window: Literal["step", "interpolated"] = "step"
    trim_correction: bool = False
    bending: Literal["upward", "both"] = "upward"
    min_gm: float = 0.15
    ballast: bool = False  # whether tanks may be filled
    assume_hold_heights: bool = True  # whether `Stack.assumed_heights_mm` count as limits
    small_aerosols: bool = False  # whether all aerosols hold 1 L or less, and so segregate as class 9 (SG69)
    safe_reefers: bool = False  # whether all are of a certified safe type, and so ignite nothing under deck
    # For `heavy_on_light`: the tonnes that are free, and how many times dearer a tonne is on deck.
    heavy_tolerance_deck: float = 5.0
    heavy_tolerance_hold: float = 12.0
    heavy_deck_factor: int = 3
    # A box's centre is at its cell's VCG, or follows from the heights of the boxes under it.
    box_centres: Literal["cells", "stacked"] = "cells"
    max_stack_moment: float = 350.0  # t m of a deck column that are free under `stack_moment`
    # For `margin`: the metres of GM that are kept in reserve, and the share of each other limit or window.
    gm_reserve: float = 0.1
    reserve_share: float = 0.1

    def with_weights(self, weights: Mapping[str, float]) -> "RuleSet":
        """With these weights in place of its own, or beside them. At 0 a term is still scored."""
        if not isinstance(weights, Mapping):
            raise InputError(f"weights must be a mapping from terms to numbers, not {weights!r:.60}")
        given = {term: checked_weight(term, weight) for term, weight in weights.items()}
        return replace(self, weights={**self.weights, **given})

    @property
    def for_planners(self) -> bool:
        """Whether it is a rule set for real ships, and no benchmark's."""
        return self.name == "ship" or self.segregation == "imdg"

    def heavy_on_light(self, on_deck: bool) -> tuple[int, int]:
        """The kilograms by which a box may outweigh its base for free, and the factor on the rest."""
        if on_deck:
            return round(1000 * self.heavy_tolerance_deck), self.heavy_deck_factor
        return round(1000 * self.heavy_tolerance_hold), 1

    def segregation_classes(self, box: Box) -> tuple[str, ...]:
        """The classes that segregation looks at, sorted. By distances, explosives have their groups too."""
        names = set()
        for hazard in (hazard for hazard in box.hazards if not hazard.exempt):
            main, *subsidiary = hazard.classes
            if self.small_aerosols and hazard.un == imdg.AEROSOLS:
                main = "9"
            elif self.segregation == "imdg" and main.startswith("1."):
                main += hazard.group or ""
            names |= {main, *subsidiary}
        return tuple(sorted(names))

    def reaches(self, first: Iterable[str], second: Iterable[str]) -> set[Reach]:
        """The reaches between two boxes' classes. The boxes conflict within any one of them."""
        others = tuple(second)
        found = (
            self.reach.get((min(a, b), max(a, b)), _REACH_BY_LEVEL.get(imdg.level([a], [b])))
            for a in first
            for b in others
        )
        return {reach for reach in found if reach is not None}
