"""Pairs of dangerous boxes near enough to conflict, found by sorting them along the ship (sweep line)."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from jaxstow.model.cargo import imdg
from jaxstow.model.ship import geometry
from jaxstow.reference.stowage import Placed, Stowage

_LEVEL_NAMES = (
    "no demand", "away from", "separated from", "separated by a hold", "separated lengthwise by a hold"
)  # fmt: skip


class Unit(NamedTuple):
    """A box with its measures in millimetres, forward and to starboard."""

    placed: Placed
    aft: int
    fore: int
    offset: int

    @property
    def centre(self) -> int:
        return (self.aft + self.fore) // 2


def measured(stowage: Stowage, placed: Placed) -> Unit:
    aft, fore = geometry.ends_mm(stowage.vessel, placed.stack, placed.box.length, placed.sides[0])
    return Unit(placed, aft, fore, geometry.offset_mm(stowage.vessel, placed.stack))


def clear_mm(a: Unit, b: Unit) -> tuple[int, int]:
    """The gap between two boxes, fore and aft and athwartships."""
    return max(0, a.aft - b.fore, b.aft - a.fore), max(0, abs(a.offset - b.offset) - geometry.WIDTH_MM)


class Kind(NamedTuple):
    """Dangerous boxes that every table treats alike."""

    classes: tuple[str, ...]
    open: bool
    on_deck: bool
    units: list[Unit]


def kind_pairs(stowage: Stowage) -> Iterator[tuple[Kind, Kind]]:
    """Every two kinds, and each kind with itself."""
    groups: dict[tuple[tuple[str, ...], bool, bool], list[Unit]] = {}
    for placed in stowage.placed:
        if placed.box.hazards and (classes := stowage.rules.segregation_classes(placed.box)):
            kind = (classes, placed.box.open, placed.stack.on_deck)
            groups.setdefault(kind, []).append(measured(stowage, placed))
    return combinations_with_replacement([Kind(*key, units) for key, units in groups.items()], 2)


def near_pairs(
    first: Kind, second: Kind, at: Sequence[Sequence[float]], within: float
) -> Iterator[tuple[Unit, Unit]]:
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
