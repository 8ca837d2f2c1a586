"""A front's objectives: which plans no other dominates, and the weights and budget that each member gets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import moocore
import numpy as np
from jaxtyping import Float

from jaxstow.formats.common.options import checked, known_name
from jaxstow.model.errors import InputError, quoted
from jaxstow.model.instance import Instance
from jaxstow.model.terms import MAX_WEIGHT, TERMS
from jaxstow.run.files import PlanArrays

_MARGIN = 0.1  # of the front's extent, from its worst values to the hypervolume's reference point

REST = "rest"
MAX_SIZE = 1000  # plans

# Shares of the budget: for the first search, for an end of the front, and for the end at which `rest` is
# least, which is the hardest to reach. The members between the ends have the remainder.
PILOT, _END, _END_OF_REST = 0.05, 0.12, 0.3
_FEWEST, _MOST = 8, 24  # members between the ends
_STRONGEST = 100.0  # at its end of the front a term costs at most so many times what `rest` does
_WEAKEST = 0.2  # the share of their strength under which weights are weakened no more
_TIE_BREAK = 1e-3  # the share of the other objectives at one objective's end
_WARM = 0.4  # where in the cooling a member between the ends begins


class Entry(NamedTuple):
    costs: Float[np.ndarray, " M"]  # the objectives, signed so that less is better
    terms: dict[str, float]
    arrays: PlanArrays
    finished: bool  # it has the least ballast that it needs


def undominated(entries: list[Entry]) -> list[Entry]:
    """Of equals, the first stays."""
    if not entries:
        return []
    _, firsts = np.unique(costs_of(entries), axis=0, return_index=True)
    entries = [entries[index] for index in firsts]
    kept = moocore.is_nondominated(costs_of(entries))
    return [entry for entry, stays in zip(entries, kept, strict=True) if stays]


def thinned(entries: list[Entry], size: int) -> list[Entry]:
    """Drop what adds least to the hypervolume until `size` are left. Each objective's best goes last."""
    entries = list(entries)
    while len(entries) > size:
        costs = costs_of(entries)
        extent = np.ptp(costs, axis=0)
        scaled = (costs - costs.min(0)) / np.where(extent > 0, extent, 1)
        worth = moocore.hv_contributions(scaled, ref=np.full(len(extent), 1 + _MARGIN))
        worth[costs.argmin(0)] += 2
        del entries[worth.argmin()]
    return entries


def costs_of(entries: list[Entry]) -> Float[np.ndarray, "E M"]:
    return np.array([entry.costs for entry in entries])


@dataclass(frozen=True)
class Objectives:
    names: tuple[str, ...]
    weights: Mapping[str, float]  # the problem's, of every term that is scored; the user's own terms too

    @property
    def others(self) -> dict[str, float]:
        """The weights of the terms that make up `rest`."""
        return {term: weight for term, weight in self.weights.items() if term not in self.names}

    @property
    def signs(self) -> Float[np.ndarray, " M"]:
        """-1 for a term that the problem rewards, of which more is better."""
        return np.array([-1.0 if self.weights.get(name, 0) < 0 else 1.0 for name in self.names])

    def values(self, terms: Mapping[str, Any]) -> Float[np.ndarray, "*P M"]:
        terms = {name: np.asarray(values, np.float64) for name, values in terms.items()}
        terms[REST] = np.asarray(sum(weight * terms[term] for term, weight in self.others.items()))
        return np.stack([terms[name] for name in self.names], -1)

    def term_weights(self, factors: Float[np.ndarray, " M"]) -> dict[str, float]:
        """For a search that lessens the sum of the objectives times `factors`, whose `rest` must be 1."""
        named = zip(self.names, np.minimum(factors, MAX_WEIGHT) * self.signs, strict=True)
        return self.others | {name: float(weight) for name, weight in named if name != REST}


def objectives_for(
    instance: Instance, asked: str | Sequence[str], own_terms: Mapping[str, float] | None = None
) -> tuple[Instance, Objectives]:
    """And the instance that scores them: a term that its rule set lacks joins with a weight of 0."""
    own_terms = own_terms or {}
    with_all = _scoring(instance, TERMS)
    possible = [*with_all.rules.weights, *own_terms, REST]
    hint = f"these files give {', '.join(possible)}"
    names = []
    for name in asked.split(",") if isinstance(asked, str) else asked:
        try:
            names.append(known_name(name, [*TERMS, *possible], "objective"))
        except ValueError:
            raise InputError(f"unknown objective {quoted(name)}; {hint}") from None
        if names[-1] not in possible:
            why = with_all.unchecked.get(names[-1], "the rule tcg takes its place")
            raise InputError(f"{names[-1]} cannot be an objective: {why}; {hint}")
    if len(names) not in (2, 3) or len(set(names)) < len(names):
        raise InputError(f"a front needs two or three different objectives; {hint}")

    instance = _scoring(instance, [name for name in names if name in TERMS and name not in own_terms])
    objectives = Objectives(tuple(names), {**instance.rules.weights, **own_terms})
    if REST in names and not any(objectives.others.values()):
        raise InputError(f"rest is empty: the rules {instance.rules.name!r} weigh no other term; {hint}")
    return instance, objectives


def checked_size(size: Any) -> int:
    return int(checked("size", size, int, (1, MAX_SIZE)))


def _scoring(instance: Instance, terms: Any) -> Instance:
    missing = {term: 0 for term in terms if term not in instance.asked_rules.weights}
    return replace(instance, asked_rules=instance.asked_rules.with_weights(missing)) if missing else instance


class Turn(NamedTuple):
    """One member's search."""

    shares: Float[np.ndarray, " M"]  # of the objectives
    is_end: bool
    cooled: float  # where the cooling begins, from 0 to 1
    until: float  # the share of the budget that is used at its end


def turns(objectives: Sequence[str], size: int) -> Iterator[Turn]:
    """Those after the pilot: each end of the front, that of `rest` first, and then what lies between."""
    count, spent = len(objectives), PILOT
    for number in sorted(range(count), key=lambda number: objectives[number] != REST):
        spent += _END_OF_REST if objectives[number] == REST else _END
        yield Turn(np.maximum(np.eye(count)[number], _TIE_BREAK), True, 0.0, spent)
    members = min(max(size, _FEWEST), _MOST)
    for number, shares in enumerate(np.random.default_rng(0).dirichlet(np.ones(count), members)):
        left = (members - 1 - number) / members
        yield Turn(np.maximum(shares, _TIE_BREAK), False, _WARM, 1 - (1 - spent) * left)


class Scales:
    """Makes objectives of different units comparable, from the first plan and the pilot's best."""

    def __init__(self, objectives: Objectives, first: Entry, pilot: Entry) -> None:
        self._objectives, self.is_rest = objectives, np.array(objectives.names) == REST
        others = objectives.others.items()
        # What the other terms cost, and no less than if the dearest applied to a few of the boxes.
        least = max((abs(weight) for _, weight in others), default=0) * len(pilot.arrays[0]) ** 0.5
        self.rest = max(sum(abs(weight * pilot.terms[term]) for term, weight in others), least) or 1.0
        self._strength = 1.0
        self._aimed_at: list[np.ndarray] = []  # the middle of each gap so far
        # The pilot may have brought a term to 0.
        sizes = np.maximum(np.maximum(abs(first.costs), abs(pilot.costs)), 1)
        self.sizes = np.where(self.is_rest, self.rest, sizes)

    def factors(self, turn: Turn, archive: list[Entry]) -> Float[np.ndarray, " M"]:
        """What a unit of each objective costs in this turn, where a unit of `rest` costs 1."""
        factors = turn.shares / self.sizes
        if not turn.is_end and len(archive) > 1:
            factors = self._across_a_gap(turn.shares, costs_of(archive))
        if not self.is_rest.any():  # together they weigh as much as the terms that keep their weights
            return factors * self._strength * self.rest / (factors @ self.sizes)
        factors /= factors[self.is_rest]
        return np.minimum(factors, self._strength * _STRONGEST * self.rest / self.sizes)

    def weights(self, factors: Float[np.ndarray, " M"]) -> dict[str, float]:
        """Of the terms. A box ashore grows dearer with the objectives, or they would gain by leaving it."""
        weights = self._objectives.term_weights(factors)
        if "unloaded" in self._objectives.others:
            growth = factors @ self.sizes / self.rest + (not self.is_rest.any())
            weights["unloaded"] = min(weights["unloaded"] * float(growth), MAX_WEIGHT)
        return weights

    def weaken(self) -> bool:
        """For after a turn whose weights outbid the penalties on broken rules. False once that is no use."""
        if self._strength < _WEAKEST:
            return False
        self._strength /= 2
        return True

    def _across_a_gap(self, shares: np.ndarray, costs: Float[np.ndarray, "E M"]) -> Float[np.ndarray, " M"]:
        """The factors nearest to `shares` under which both ends of the widest gap cost the same."""
        from scipy.sparse.csgraph import minimum_spanning_tree
        from scipy.spatial import distance

        extent = np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), self.sizes)
        scaled = (costs - costs.min(0)) / extent
        ends = costs[np.stack(minimum_spanning_tree(distance.cdist(scaled, scaled)).nonzero())]
        gaps = (ends[0] - ends[1]) / extent
        # A gap counts by the area that a plan in it could gain; a quarter as much for each turn it has had.
        tries = sum(((ends.min(0) <= aim) & (aim <= ends.max(0))).all(-1) for aim in self._aimed_at)
        widest = (np.sort(abs(gaps))[:, -2:].prod(-1) / 4.0**tries).argmax()
        self._aimed_at.append(ends[:, widest].mean(0))
        gap = gaps[widest]
        shares = shares - gap * (shares @ gap) / (gap @ gap)
        return np.maximum(shares, _TIE_BREAK * shares.max()) / extent
