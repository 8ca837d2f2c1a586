"""Every cell of IMDG table 7.4.3.2, just inside and just outside its distance.

The distances are written out here, not taken from jaxstow.model.imdg, so that each checks the other.
All the vessels have the same cells; a vessel's name says which case it is.
"""

from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

RULES = RuleSet("imdg", ("segregation",), segregation="imdg")
CLASSES = {1: ("2.1", "8"), 2: ("3", "5.1"), 3: ("3", "6.2"), 4: ("1.1", "3")}
OPEN = {"closed-closed": (False, False), "closed-open": (False, True), "open-open": (True, True)}
HOLD, DECK = 0, 2  # the lower tier of each
FAR = 60_000

# Level and units -> on deck, under deck: each (mm fore and aft, mm athwartships, bulkheads).
# Any one suffices. 0: no limit; None: no such way. Level 4, closed-closed, under deck is in `_remote`.
TABLE = {
    (1, "closed-closed"): ((0, 0, None), (0, 0, None)),
    (1, "closed-open"): ((0, 0, None), (0, 0, None)),
    (1, "open-open"): ((6000, 2400, None), (6000, 2400, 1)),
    (2, "closed-closed"): ((6000, 2400, None), (6000, 2400, 1)),
    (2, "closed-open"): ((6000, 2400, None), (6000, 4800, 1)),
    (2, "open-open"): ((6000, 4800, None), (None, None, 1)),
    (3, "closed-closed"): ((6000, 4800, None), (None, None, 1)),
    (3, "closed-open"): ((6000, 4800, None), (None, None, 1)),
    (3, "open-open"): ((12000, 7200, None), (None, None, 2)),
    (4, "closed-closed"): ((24000, None, None), (None, None, None)),
    (4, "closed-open"): ((24000, None, None), (None, None, 2)),
    (4, "open-open"): ((24000, None, None), (None, None, 2)),
}


def cases(length=40):
    """Yield (instance, plan, segregation count) for two boxes of this length."""
    for (level, units), demands in TABLE.items():
        layouts = [*_in_line(level, units), *_deck_between(level)]
        for tier, demand in zip((DECK, HOLD), demands, strict=True):
            layouts += _same_deck(tier, *demand)
        if (level, units) == (4, "closed-closed"):
            layouts += _remote()
        for expected, layout in layouts:
            yield (*_build(level, units, length, **layout), int(expected))


def _around(needed):
    """(whether too close, clear distance)"""
    if needed is None:
        return [(True, FAR)]
    return [(True, needed - 1), (False, needed)] if needed else [(False, 10)]


def _same_deck(tier, along, across, bulkheads):
    tiers = (tier, tier)
    for close, gap in _around(along):
        yield close, {"tiers": tiers, "along": gap}
    for close, gap in _around(across):
        yield close, {"tiers": tiers, "across": gap}
    if along and across:  # the two directions do not add up
        yield True, {"tiers": tiers, "along": along - 1, "across": across - 1}
    for between in ((), (500,), (300, 700)):
        met = along == 0 or (bulkheads is not None and len(between) >= bulkheads)
        # The outer two are not between the boxes, so they never help.
        yield not met, {"tiers": tiers, "along": 1000, "bulkheads": (-20_000, *between, 21_000)}


def _in_line(level, units):
    """One box on the other. The second is the open one where only one is."""
    for foot in (HOLD, DECK):
        if level == 1 and units != "open-open":
            yield False, {"tiers": (foot, foot + 1)}
            yield units == "closed-open", {"tiers": (foot + 1, foot)}
            yield False, {"tiers": (foot + 1, foot), "across": 10}
        else:
            yield True, {"tiers": (foot + 1, foot)}


def _deck_between(level):
    yield level == 4, {"tiers": (DECK, HOLD + 1)}
    if level == 4:
        yield True, {"tiers": (DECK, HOLD), "along": 23_999, "bulkheads": (8000, 16_000)}
        yield False, {"tiers": (DECK, HOLD), "along": 24_000}


def _remote():
    for close, along, bulkheads in (
        (False, 24_000, (6000,)),
        (False, 24_000, (18_000,)),
        (False, 24_000, (1000, 12_000)),
        (True, 23_999, (12_000,)),
        (True, 24_000, (5999,)),
        (True, 24_000, (18_001,)),
        (True, 24_000, (5999, 18_001)),
    ):
        yield close, {"tiers": (HOLD, HOLD), "along": along, "bulkheads": bulkheads}


def _build(level, units, length, tiers, along=None, across=None, bulkheads=()):
    """The second box is `along` mm clear aft of the first, `across` mm clear to starboard; None is in line.

    Bulkheads are given in mm aft of the first box's aft end.
    """
    half = 6858 if length == 45 else 6096  # from the middle of a cell to the end of its cargo
    middles = (0, -(2 * half + (along or FAR)))
    offsets = (0, 2438 + (across or FAR))
    stacks = tuple(
        Stack(
            bay,
            row,
            (Cell(foot), Cell(foot + 1)),
            on_deck=foot == DECK,
            lcg=((middle + 3067) / 1000, (middle - 3067) / 1000, middle / 1000),
            tcg=offset / 1000,
        )
        for bay, middle in enumerate(middles)
        for row, offset in enumerate(offsets)
        for foot in (HOLD, DECK)
    )
    name = f"level {level} {units}, tiers {tiers}, along {along}, across {across}, bulkheads {bulkheads}"
    vessel = Vessel(name, (4, 2, 4), stacks, bulkheads=tuple(-(half + at) / 1000 for at in bulkheads))
    boxes = tuple(
        Box(box, length, hazards=(Hazard(imdg),), open=is_open)
        for box, imdg, is_open in zip("AB", CLASSES[level], OPEN[units], strict=True)
    )
    first = 1 if length == 20 else 0  # a 20' takes the aft slot, next to the second bay
    slots = {"A": (first, 0, tiers[0]), "B": (2 if along else first, 1 if across else 0, tiers[1])}
    return Instance(vessel, boxes, RULES), Plan(slots)
