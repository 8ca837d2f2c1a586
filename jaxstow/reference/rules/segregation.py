"""Segregation of dangerous goods: by differences of slot indices, or by IMDG table 7.4.3.2.

The pairs that are near enough to conflict are found by sorting the boxes along the ship (a sweep line).
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from jaxstow.model.cargo import imdg
from jaxstow.model.cargo.box import Box
from jaxstow.model.rules import ALL, Reach, RuleSet
from jaxstow.model.ship import geometry
from jaxstow.reference.rules import Finding
from jaxstow.reference.stowage import Placed, Stowage, counted, metres

_LEVEL_NAMES = (
    "no demand", "away from", "separated from", "separated by a hold", "separated lengthwise by a hold"
)  # fmt: skip

_STEPS = ("bay", "row", "tier")  # bays in 20' steps

_DECKS = ("under deck", "with a deck between", "on deck")


class Footprint(NamedTuple):
    """A box with its measures in millimetres, forward and to starboard."""

    placed: Placed
    aft: int
    fore: int
    offset: int

    @property
    def centre(self) -> int:
        return (self.aft + self.fore) // 2


def measured(stowage: Stowage, placed: Placed) -> Footprint:
    aft, fore = geometry.ends_mm(stowage.vessel, placed.stack, placed.box.length, placed.sides[0])
    return Footprint(placed, aft, fore, geometry.offset_mm(stowage.vessel, placed.stack))


def clear_mm(a: Footprint, b: Footprint) -> tuple[int, int]:
    """The gap between two boxes, fore and aft and athwartships."""
    return max(0, a.aft - b.fore, b.aft - a.fore), max(0, abs(a.offset - b.offset) - geometry.WIDTH_MM)


class HazardGroup(NamedTuple):
    """Dangerous boxes that every table treats alike."""

    classes: tuple[str, ...]
    open: bool
    on_deck: bool
    units: list[Footprint]


def group_pairs(stowage: Stowage) -> Iterator[tuple[HazardGroup, HazardGroup]]:
    """Every two kinds, and each kind with itself."""
    groups: dict[tuple[tuple[str, ...], bool, bool], list[Footprint]] = {}
    for placed in stowage.placed:
        if placed.box.hazards and (classes := stowage.rules.segregation_classes(placed.box)):
            kind = (classes, placed.box.open, placed.stack.on_deck)
            groups.setdefault(kind, []).append(measured(stowage, placed))
    return combinations_with_replacement([HazardGroup(*key, units) for key, units in groups.items()], 2)


def near_pairs(
    first: HazardGroup, second: HazardGroup, at: Sequence[Sequence[float]], within: float
) -> Iterator[tuple[Footprint, Footprint]]:
    """Once each, the pairs whose places differ by at most `within`. `at` gives the places of both kinds."""
    order = sorted(range(len(second.units)), key=at[1].__getitem__)
    places = [at[1][n] for n in order]
    for m, place in enumerate(at[0]):
        for n in order[bisect_left(places, place - within) : bisect_right(places, place + within)]:
            if first is not second or m < n:
                yield first.units[m], second.units[n]


def level_words(pairs: Iterable[tuple[str, str]]) -> str:
    """The highest level among these pairs of classes, and the pair that has it."""
    a, b = max(pairs, key=lambda pair: imdg.level(pair[:1], pair[1:]))
    level = imdg.level([a], [b])
    return f"for classes {a} and {b}, level {level} ({_LEVEL_NAMES[level]})"


def segregation(stowage: Stowage) -> Iterator[Finding]:
    return by_distances(stowage) if stowage.rules.segregation == "imdg" else _by_slots(stowage)


def _by_slots(stowage: Stowage) -> Iterator[Finding]:
    for first, second in group_pairs(stowage):
        reaches = sorted(stowage.rules.reaches(first.classes, second.classes), reverse=True)
        if not reaches:
            continue
        needs = {}
        for reach in reaches:
            pairs = product(first.classes, second.classes)
            level = level_words((a, b) for a, b in pairs if reach in stowage.rules.reaches([a], [b]))
            needs[reach] = f"{level} needs a difference of {_needed_steps(reach)}"
        bays = [[unit.placed.slot[0] for unit in kind.units] for kind in (first, second)]
        # One bay more, as a long box covers the slot after its own too.
        for a, b in near_pairs(first, second, bays, reaches[0][0] + 1):
            di, dj, dk = _differences(a.placed, b.placed)
            for reach in reaches:
                if di <= reach[0] and dj <= reach[1] and dk <= reach[2]:
                    found = ", ".join(map(counted, (di, dj, dk), _STEPS))
                    yield too_close(stowage, a, b, needs[reach], found)
                    break


def _differences(a: Placed, b: Placed) -> tuple[int, int, int]:
    """The smallest between the slots that two boxes cover."""
    (ai, aj, ak), (bi, bj, bk) = a.slot, b.slot
    di = max(0, bi - (ai + len(a.sides) - 1), ai - (bi + len(b.sides) - 1))
    return di, abs(aj - bj), abs(ak - bk)


def _needed_steps(reach: Reach) -> str:
    ways = [counted(size + 1, step) for size, step in zip(reach, _STEPS, strict=True) if size < ALL]
    return " or ".join(ways) or "more than any ship gives"


class Apart(NamedTuple):
    along_mm: int
    across_mm: int
    bulkheads: list[int]  # between the two centres


def by_distances(stowage: Stowage) -> Iterator[Finding]:
    bulkheads = geometry.bulkheads_mm(stowage.vessel)
    for first, second in group_pairs(stowage):
        on_deck = first.on_deck + second.on_deck
        demand = imdg.demand(imdg.level(first.classes, second.classes), first.open + second.open, on_deck)
        if demand is None:
            continue
        level = level_words(product(first.classes, second.classes))
        need = f"{level} {_DECKS[on_deck]} needs {_needed(demand)}"
        for a, b in _candidates(first, second, demand, bulkheads):
            apart = _apart(a, b, bulkheads)
            if not _met(demand, a, b, apart):
                yield too_close(stowage, a, b, need, _found(demand, apart))


def _candidates(
    first: HazardGroup, second: HazardGroup, demand: imdg.Demand, bulkheads: list[int]
) -> Iterator[tuple[Footprint, Footprint]]:
    """Leave out the pairs that are surely far enough apart."""
    centres = [[unit.centre for unit in kind.units] for kind in (first, second)]
    if demand.along_mm is not None or demand.not_above_open:
        return near_pairs(first, second, centres, (demand.along_mm or 0) + max(geometry.LENGTH_MM.values()))
    holds = [[bisect_left(bulkheads, centre) for centre in kind] for kind in centres]
    spare = len(bulkheads) - len(set(bulkheads))  # a centre may lie on a bulkhead, or on one named twice
    return near_pairs(first, second, holds, (demand.bulkheads or len(bulkheads)) + spare)


def _apart(a: Footprint, b: Footprint, bulkheads: list[int]) -> Apart:
    aft, fore = sorted((a.centre, b.centre))
    return Apart(*clear_mm(a, b), bulkheads[bisect_right(bulkheads, aft) : bisect_left(bulkheads, fore)])


def _met(demand: imdg.Demand, a: Footprint, b: Footprint, apart: Apart) -> bool:
    if demand.not_above_open:
        closed, opened = (b.placed, a.placed) if a.placed.box.open else (a.placed, b.placed)
        in_line = closed.stack is opened.stack and closed.shares_a_side(opened)
        return not (in_line and closed.cell.tier > opened.cell.tier)
    if demand.remote_bulkhead:
        low, high = min(a.fore, b.fore) + imdg.SPACE_ALONG_MM, max(a.aft, b.aft) - imdg.SPACE_ALONG_MM
        return apart.along_mm >= imdg.FAR_MM and any(low <= at <= high for at in apart.bulkheads)
    return (
        (demand.along_mm is not None and apart.along_mm >= demand.along_mm)
        or (demand.across_mm is not None and apart.across_mm >= demand.across_mm)
        or (demand.bulkheads is not None and len(apart.bulkheads) >= demand.bulkheads)
    )


def _needed(demand: imdg.Demand) -> str:
    if demand.not_above_open:
        return "the closed box not to stand above the open one"
    if demand.remote_bulkhead:
        return (
            f"{metres(imdg.FAR_MM)} fore and aft and a bulkhead {metres(imdg.SPACE_ALONG_MM)} clear of both"
        )
    ways = (
        demand.along_mm and f"{metres(demand.along_mm)} fore and aft",
        demand.across_mm and f"{metres(demand.across_mm)} athwartships",
        demand.bulkheads and counted(demand.bulkheads, "bulkhead"),
    )
    return " or ".join(way for way in ways if way)


def _found(demand: imdg.Demand, apart: Apart) -> str:
    if demand.not_above_open:
        return "it above, in the same column"
    found = f"{metres(apart.along_mm)} fore and aft, {metres(apart.across_mm)} athwartships"
    if demand.bulkheads or demand.remote_bulkhead:
        found += f", {counted(len(apart.bulkheads), 'bulkhead')}"
    if demand.remote_bulkhead and apart.bulkheads and apart.along_mm >= imdg.FAR_MM:
        found += " too near a box"
    return found


def too_close(stowage: Stowage, a: Footprint, b: Footprint, need: str, found: str) -> Finding:
    boxes = [a.placed.box, b.placed.box]
    pair = " and ".join(
        f"{stowage.names.box(box)}, class {'+'.join(box.classes)}{', open' if box.open else ''},"
        for box in boxes
    )
    text = f"{pair} are too close: {need}; found {found}."
    return Finding(boxes, " ".join([text, *_provisions(stowage.rules, *boxes)]))


def _provisions(rules: RuleSet, a: Box, b: Box) -> Iterator[str]:
    """Those that would lower the level, but hang on facts that the files do not give."""
    level = imdg.level(*map(rules.segregation_classes, (a, b)))
    if any(hazard.un == imdg.AEROSOLS for hazard in (*a.hazards, *b.hazards)):
        small = replace(rules, small_aerosols=True)
        if imdg.level(*map(small.segregation_classes, (a, b))) < level:
            yield "Aerosols of up to 1 L segregate as class 9 (SG69); if these are, set small_aerosols."
    without_same_class = (
        imdg.level([x.imdg], [y.imdg]) if x.imdg == y.imdg else imdg.level(x.classes, y.classes)
        for x, y in product(a.hazards, b.hazards)
        if x.classes and y.classes
    )
    if max(without_same_class) < level:
        yield "IMDG 7.2.6.1 may lift this: goods of one class may stand together if they do not react."
