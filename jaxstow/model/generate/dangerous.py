"""Dangerous goods for a planted plan, given greedily to random boxes that stand far enough apart."""

from dataclasses import replace
from itertools import compress

import numpy as np
from jaxtyping import Bool

from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.box import Hazard
from jaxstow.model.cargo.deck_only import why_deck_only
from jaxstow.model.generate.seeded_random import SeededRandom
from jaxstow.model.generate.stowing import Placed
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship import geometry
from jaxstow.model.ship.neighbours import at_the_side
from jaxstow.model.ship.vessel import Vessel

_PAINT, _NITRATE = Hazard("3", (), "1263"), Hazard("5.1", (), "1942")
_FIREWORKS, _HARMLESS_TO_OTHERS = Hazard("1.3", (), "0335"), Hazard("9", (), "3082")
# In a thousand dangerous boxes. Those that are hardest to keep apart come first, and are placed first.
GOODS = {
    _FIREWORKS: 2,
    Hazard("1.4", (), "0336"): 6,
    Hazard("5.2", (), "3109"): 6,
    Hazard("4.2", (), "1361"): 10,
    Hazard("4.3", (), "1402"): 10,
    Hazard("2.3", ("8",), "1005"): 4,
    Hazard("5.1", ("8",), "2014"): 12,
    _NITRATE: 30,
    Hazard("2.1", (), "1950"): 60,
    Hazard("3", ("6.1",), "1230"): 20,
    Hazard("3", ("8",), "2924"): 20,
    _PAINT: 260,
    Hazard("4.1", (), "1325"): 35,
    Hazard("2.2", (), "1066"): 45,
    Hazard("6.1", (), "2811"): 70,
    Hazard("8", (), "1824"): 190,
    _HARMLESS_TO_OTHERS: 220,
}
_BAYS_FOR_FIREWORKS = 12  # 24 m either way would take up most of a shorter ship
_OTHER_HOLD = imdg.Demand(bulkheads=1)

_Mask = Bool[np.ndarray, " boxes"]


def add_dangerous(vessel: Vessel, cargo: list[Placed], count: int, rules: RuleSet, rng: SeededRandom) -> None:
    """Make exactly `count` boxes dangerous. Goods that find no place give way to milder ones."""
    goods = [good for good in GOODS if good != _FIREWORKS or vessel.shape[0] >= 2 * _BAYS_FOR_FIREWORKS]
    weights = [GOODS[good] for good in goods]
    # However few there are, two of them are incompatible.
    wanted = [_NITRATE, _PAINT][:count]
    wanted += sorted((rng.weighted(goods, weights) for _ in range(count - 2)), key=goods.index)
    positions = _Positions(vessel, cargo)
    exempt = replace(_PAINT, limited_quantity=True)
    eligible = {good: positions.allowed(good, rules) for good in (*goods, exempt)}
    for preferred in wanted:
        good = next(good for good in (preferred, _HARMLESS_TO_OTHERS, exempt) if eligible[good].any())
        places = np.flatnonzero(eligible[good])
        chosen = int(places[rng.below(len(places))])
        cargo[chosen].box = replace(cargo[chosen].box, hazards=(good,))
        for mask in eligible.values():
            mask[chosen] = False
        if good == exempt:
            continue
        clear: dict[object, _Mask] = {}
        for other in goods:
            classes = good.classes, other.classes
            if rules.segregation == "slots":
                for reach in rules.reaches(*classes):
                    if reach not in clear:
                        clear[reach] = positions.beyond_reach(chosen, reach)
                    eligible[other] &= clear[reach]
            elif (level := imdg.level(*classes)) > 1:
                if level not in clear:
                    clear[level] = positions.segregated(chosen, level)
                eligible[other] &= clear[level]


class _Positions:
    """Where every box stands. A method that takes `n` marks the boxes that are far enough from box `n`."""

    def __init__(self, vessel: Vessel, cargo: list[Placed]) -> None:
        self.i, self.j, self.k = np.array([placed.slot for placed in cargo]).T
        self.last_i = self.i + np.array([placed.box.long for placed in cargo])
        ends = [geometry.ends_mm(vessel, placed.stack, placed.box.length, placed.side) for placed in cargo]
        self.aft, self.fore = np.array(ends).T
        self.offset = np.array([geometry.offset_mm(vessel, placed.stack) for placed in cargo])
        self.on_deck = np.array([placed.stack.on_deck for placed in cargo])
        self.bulkheads = np.array(geometry.bulkheads_mm(vessel), int)
        self.hold = np.searchsorted(self.bulkheads, (self.aft + self.fore) // 2)
        self.at_the_side = np.isin(
            [id(placed.stack) for placed in cargo],
            list(map(id, compress(vessel.stacks, at_the_side(vessel)))),
        )
        self.near_reefer = np.zeros(len(cargo), bool)
        for n in (n for n, placed in enumerate(cargo) if placed.box.reefer):
            apart = imdg.Demand(imdg.IGNITION_MM, imdg.IGNITION_MM) if self.on_deck[n] else _OTHER_HOLD
            too_near = ~self._meets(n, apart) & (self.on_deck == self.on_deck[n])
            too_near[n] = False
            self.near_reefer |= too_near

    def allowed(self, good: Hazard, rules: RuleSet) -> _Mask:
        """The boxes that `stow_place` and `ignition` allow to hold this good."""
        mask = np.ones(len(self.i), bool)
        if "stow_place" in rules.rules and why_deck_only(good):
            mask &= self.on_deck
        if "stow_place" in rules.rules and good == _FIREWORKS:
            mask &= ~self.at_the_side
        if "ignition" in rules.rules and good.flammable:
            mask &= ~self.near_reefer
        return mask

    def beyond_reach(self, n: int, reach: tuple[int, int, int]) -> _Mask:
        bays = np.maximum(self.i - self.last_i[n], self.i[n] - self.last_i)
        return (bays > reach[0]) | (abs(self.j - self.j[n]) > reach[1]) | (abs(self.k - self.k[n]) > reach[2])

    def segregated(self, n: int, level: int) -> _Mask:
        """By table 7.4.3.2, for closed units."""
        on_deck = int(self.on_deck[n])
        beside_deck, beside_hold = (
            self._meets(n, imdg.demand(level, 0, on_deck + other)) for other in (1, 0)
        )
        return np.where(self.on_deck, beside_deck, beside_hold)

    def _meets(self, n: int, demand: imdg.Demand | None) -> _Mask:
        met = np.full(len(self.i), demand is None)
        if demand is None:
            return met
        along = np.maximum(self.aft - self.fore[n], self.aft[n] - self.fore)
        bulkheads = abs(self.hold - self.hold[n])
        if demand.along_mm is not None:
            met |= along >= demand.along_mm
        if demand.across_mm is not None:
            met |= abs(self.offset - self.offset[n]) - geometry.WIDTH_MM >= demand.across_mm
        if demand.bulkheads is not None:
            met |= bulkheads >= demand.bulkheads
        if demand.remote_bulkhead:
            met |= bulkheads >= 3  # more than is asked: the middle one is a whole hold from both boxes
        return met
