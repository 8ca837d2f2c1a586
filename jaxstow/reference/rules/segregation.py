"""Segregation of dangerous goods, and its simple form: by differences of slot indices."""

from collections.abc import Iterator
from itertools import product

from jaxstow.model.rules import ALL, Reach
from jaxstow.reference.names import counted
from jaxstow.reference.rules.distances import by_distances
from jaxstow.reference.rules.finding import Finding
from jaxstow.reference.rules.pairs import kind_pairs, level_words, near_pairs
from jaxstow.reference.rules.too_close import too_close
from jaxstow.reference.stowage import Placed, Stowage

_STEPS = ("bay", "row", "tier")  # bays in 20' steps


def segregation(stowage: Stowage) -> Iterator[Finding]:
    return by_distances(stowage) if stowage.rules.segregation == "imdg" else _by_slots(stowage)


def _by_slots(stowage: Stowage) -> Iterator[Finding]:
    for first, second in kind_pairs(stowage):
        reaches = sorted(stowage.rules.reaches(first.classes, second.classes), reverse=True)
        if not reaches:
            continue
        needs = {}
        for reach in reaches:
            pairs = product(first.classes, second.classes)
            level = level_words((a, b) for a, b in pairs if reach in stowage.rules.reaches([a], [b]))
            needs[reach] = f"{level} needs a difference of {_needed(reach)}"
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


def _needed(reach: Reach) -> str:
    ways = [counted(size + 1, step) for size, step in zip(reach, _STEPS, strict=True) if size < ALL]
    return " or ".join(ways) or "more than any ship gives"
