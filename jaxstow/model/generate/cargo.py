"""The cargo of a planted plan: boxes within each stack's limits, then dangerous goods far enough apart."""

import random
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress
from typing import TypeVar

import numpy as np
from jaxtyping import Bool

from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box, Slot
from jaxstow.model.cargo.imdg import Hazard, why_deck_only
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship import geometry
from jaxstow.model.ship.geometry import at_the_side, offset_mm
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

T = TypeVar("T")


class SeededRandom:
    """Built on `Random.random` alone, the one stream that Python promises to keep."""

    def __init__(self, seed: int) -> None:
        self.uniform = random.Random(seed).random

    def chance(self, probability: float) -> bool:
        return self.uniform() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.uniform()

    def below(self, count: int) -> int:
        return int(self.uniform() * count)

    def weighted(self, choices: Sequence[T], weights: Sequence[int]) -> T:
        return choices[bisect_right(list(accumulate(weights)), self.below(sum(weights)))]

    def shuffled(self, items: Iterable[T]) -> list[T]:
        return sorted(items, key=lambda _: self.uniform())


_TARE_KG = {20: 2200, 40: 3800}
_PAYLOAD_KG = {20: 25_000, 40: 26_500}
_MOST_OF_LIMIT = 0.9  # the share of a stack's weight limits that its cargo may use


@dataclass(slots=True)
class PlantedBox:
    box: Box
    stack: Stack
    level: int  # in the stack, from 0
    side: int

    @property
    def cell(self) -> Cell:
        return self.stack.cells[self.level]

    @property
    def slot(self) -> Slot:
        return 2 * self.stack.bay + self.side, self.stack.row, self.cell.tier

    @property
    def kg(self) -> int:
        return self.box.weight_kg or 0


def stow(
    vessel: Vessel, forties: int, pairs: int, ports: Sequence[str], rng: SeededRandom
) -> list[PlantedBox]:
    """So many 40's and pairs of 20's. They have no ids yet."""
    heights = _heights(vessel, forties + pairs, rng)
    paired = _pairs(vessel, heights, pairs, rng)
    loads = [_load(stack, heights[n], paired[n], rng) for n, stack in enumerate(vessel.stacks)]
    _balance(vessel, loads)
    _give_ports(loads, ports, rng)
    return [placed for load in loads for placed in load]


def _heights(vessel: Vessel, cells: int, rng: SeededRandom) -> Counter[int]:
    """How many cells of each stack are used: holds fill before decks, and some bays before others."""
    late = [0.35 * rng.uniform() for _ in range(vessel.shape[0] // 2)]
    order = []
    for n, stack in enumerate(vessel.stacks):
        start = late[stack.bay] + 0.15 * rng.uniform() + 0.45 * stack.on_deck
        order += [(start + (level + 0.5) / len(stack.cells), n) for level in range(len(stack.cells))]
    return Counter(n for _, n in sorted(order)[:cells])


def _pairs(vessel: Vessel, heights: Counter[int], pairs: int, rng: SeededRandom) -> Counter[int]:
    """How many cells at the foot of each stack hold 20's, which go mostly in the hold."""
    order = []
    for n, stack in enumerate(vessel.stacks):
        start = rng.uniform() + 0.3 * stack.on_deck
        order += [(start + 0.4 * level / heights[n], n) for level in range(heights[n])]
    return Counter(n for _, n in sorted(order)[:pairs])


def _load(stack: Stack, height: int, pairs: int, rng: SeededRandom) -> list[PlantedBox]:
    fore, aft, forties = _weights(stack, pairs, height - pairs, rng)
    headroom = (stack.max_height_mm or 0) - height * STANDARD_HEIGHT_MM
    load = []
    for level, cell in enumerate(stack.cells[:height]):
        if level < pairs:
            for side, column in enumerate((fore, aft)):
                box = Box("", 20, column[level], reefer=side < cell.plugs and rng.chance(0.15))
                load.append(PlantedBox(box, stack, level, side))
            continue
        reefer = cell.plugs > 0 and rng.chance(0.55)
        high = rng.chance(0.9 if reefer else 0.55) and headroom >= HIGH_CUBE_HEIGHT_MM - STANDARD_HEIGHT_MM
        height_mm = HIGH_CUBE_HEIGHT_MM if high else STANDARD_HEIGHT_MM
        headroom -= height_mm - STANDARD_HEIGHT_MM
        load.append(
            PlantedBox(Box("", 40, forties[level - pairs], height_mm, reefer=reefer), stack, level, 0)
        )
    return load


def _weights(stack: Stack, pairs: int, forties: int, rng: SeededRandom) -> tuple[list[int], ...]:
    """Kilograms of the fore 20's, the aft 20's and the 40's, each from the bottom and heavy first."""

    def column(length: int, count: int) -> list[int]:
        return sorted((_gross_kg(length, stack.on_deck, rng) for _ in range(count)), reverse=True)

    def lighter(length: int, weights: list[int]) -> list[int]:
        return [_TARE_KG[length] + (kg - _TARE_KG[length]) * 9 // 100 * 10 for kg in weights]

    fore, aft, long = column(20, pairs), column(20, pairs), column(40, forties)
    limit20, limit40 = (_MOST_OF_LIMIT * (kg or 0) for kg in (stack.max_weight20_kg, stack.max_weight40_kg))
    while max(sum(fore), sum(aft)) + sum(long) / 2 > limit20 or sum(fore + aft) / 2 + sum(long) > limit40:
        fore, aft, long = lighter(20, fore), lighter(20, aft), lighter(40, long)
    return fore, aft, [min(kg, fore[-1] + aft[-1]) for kg in long] if pairs else long


def _gross_kg(length: int, on_deck: bool, rng: SeededRandom) -> int:
    if rng.chance(0.15 if on_deck else 0.04):
        return _TARE_KG[length]
    first, second = rng.uniform(), rng.uniform()
    laden = min(first, second) if on_deck else max(first, second) if length == 20 else first
    return _TARE_KG[length] + round(_PAYLOAD_KG[length] * (0.08 + 0.92 * laden) / 10) * 10


def _balance(vessel: Vessel, loads: list[list[PlantedBox]]) -> None:
    """Bring the ship upright by exchanging the loads of stacks that mirror each other."""
    kg = [sum(placed.kg for placed in load) for load in loads]
    arms = [offset_mm(vessel, stack) for stack in vessel.stacks]
    moment = sum(weight * arm for weight, arm in zip(kg, arms, strict=True))
    number = {(stack.bay, stack.row, stack.on_deck): n for n, stack in enumerate(vessel.stacks)}
    exchanges = []
    for n, stack in enumerate(vessel.stacks):
        m = number.get((stack.bay, vessel.shape[1] - 1 - stack.row, stack.on_deck), -1)
        if m > n and vessel.stacks[m].cells == stack.cells:
            exchanges.append(((kg[m] - kg[n]) * (arms[n] - arms[m]), n, m))
    for change, n, m in sorted(exchanges, key=lambda exchange: -abs(exchange[0])):
        if abs(moment + change) < abs(moment):
            moment += change
            loads[n], loads[m] = loads[m], loads[n]
            for index in (n, m):
                for placed in loads[index]:
                    placed.stack = vessel.stacks[index]


def _give_ports(loads: list[list[PlantedBox]], ports: Sequence[str], rng: SeededRandom) -> None:
    """A hatch serves two or three ports, the later ones lower down."""
    served: dict[tuple[int, int | None], list[int]] = {}
    for load in filter(None, loads):
        stack = load[0].stack
        if (stack.bay, stack.hatch) not in served:
            served[stack.bay, stack.hatch] = sorted(rng.below(len(ports)) for _ in range(3))
        near, middle, far = served[stack.bay, stack.hatch]
        lower, upper = (middle, near) if stack.on_deck else (far, middle)
        change = rng.below(len(stack.cells) + 1)
        for placed in load:
            placed.box = replace(placed.box, port=ports[lower if placed.level < change else upper])


_PAINT, _NITRATE = Hazard("3", (), "1263"), Hazard("5.1", (), "1942")
_FIREWORKS, _CLASS_9 = Hazard("1.3", (), "0335"), Hazard("9", (), "3082")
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
    _CLASS_9: 220,
}
_BAYS_FOR_FIREWORKS = 12  # 24 m either way would take up most of a shorter ship
_OTHER_HOLD = imdg.Demand(bulkheads=1)

_Mask = Bool[np.ndarray, " boxes"]


def add_dangerous(
    vessel: Vessel, cargo: list[PlantedBox], count: int, rules: RuleSet, rng: SeededRandom
) -> None:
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
        good = next(good for good in (preferred, _CLASS_9, exempt) if eligible[good].any())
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

    def __init__(self, vessel: Vessel, cargo: list[PlantedBox]) -> None:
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
