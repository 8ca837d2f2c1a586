"""Segregation by IMDG table 7.4.3.2: clear distances and bulkheads."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from jaxstow.model.cargo import imdg
from jaxstow.model.ship import geometry
from jaxstow.reference.names import counted, metres
from jaxstow.reference.rules.finding import Finding
from jaxstow.reference.rules.pairs import Kind, Unit, clear_mm, kind_pairs, level_words, near_pairs
from jaxstow.reference.rules.too_close import too_close
from jaxstow.reference.stowage import Stowage

_DECKS = ("under deck", "with a deck between", "on deck")


class Apart(NamedTuple):
    along_mm: int
    across_mm: int
    bulkheads: list[int]  # between the two centres


def by_distances(stowage: Stowage) -> Iterator[Finding]:
    bulkheads = geometry.bulkheads_mm(stowage.vessel)
    for first, second in kind_pairs(stowage):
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
    first: Kind, second: Kind, demand: imdg.Demand, bulkheads: list[int]
) -> Iterator[tuple[Unit, Unit]]:
    """Leave out the pairs that are surely far enough apart."""
    centres = [[unit.centre for unit in kind.units] for kind in (first, second)]
    if demand.along_mm is not None or demand.not_above_open:
        return near_pairs(first, second, centres, (demand.along_mm or 0) + max(geometry.LENGTH_MM.values()))
    holds = [[bisect_left(bulkheads, centre) for centre in kind] for kind in centres]
    spare = len(bulkheads) - len(set(bulkheads))  # a centre may lie on a bulkhead, or on one named twice
    return near_pairs(first, second, holds, (demand.bulkheads or len(bulkheads)) + spare)


def _apart(a: Unit, b: Unit, bulkheads: list[int]) -> Apart:
    aft, fore = sorted((a.centre, b.centre))
    return Apart(*clear_mm(a, b), bulkheads[bisect_right(bulkheads, aft) : bisect_left(bulkheads, fore)])


def _met(demand: imdg.Demand, a: Unit, b: Unit, apart: Apart) -> bool:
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
