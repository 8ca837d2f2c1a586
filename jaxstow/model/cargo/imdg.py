"""Segregation by the IMDG Code, Amendment 42-24: levels (table 7.2.4) and distances (table 7.4.3.2)."""

from collections.abc import Iterable
from typing import NamedTuple

# Columns are in the order of the rows. X: none; *: within class 1.
# fmt: off
_TABLE = {
    "1.1/1.2/1.5":  "***4224444442424X",
    "1.3/1.6":      "***4224334442422X",
    "1.4":          "***211222222X422X",
    "2.1":          "442XXX212222X421X",
    "2.2":          "221XXX1X1XX1X21XX",
    "2.3":          "221XXX2X2XX2X21XX",
    "3":            "442212XX2222X32XX",
    "4.1":          "4321XXXX1X12X321X",
    "4.2":          "43221221X1221321X",
    "4.3":          "4422XX2X1X22X221X",
    "5.1":          "4422XX2122X21312X",
    "5.2":          "44221222222X1322X",
    "6.1":          "22XXXXXX1X11X1XXX",
    "6.2":          "4444223332331X33X",
    "7":            "222211222212X3X2X",
    "8":            "4221XXX11122X32XX",
    "9":            "XXXXXXXXXXXXXXXXX",
}
# fmt: on

CLASSES = {name: row for row, names in enumerate(_TABLE) for name in names.split("/")}
"""Every class, with its row of table 7.2.4."""

_ROWS = list(_TABLE.values())
_LEVELS = {"X": 0, "1": 1, "2": 2, "*": 2, "3": 3, "4": 4}

SPACE_ALONG_MM = 6000
SPACE_ACROSS_MM = 2400
IGNITION_MM = 2400  # between flammable goods on deck and a source of ignition (7.4.2.3.2)
EXPLOSIVES_MM = 2400  # from the ship's side, or an eighth of the beam if that is less (7.1.4.4)
AEROSOLS = "1950"  # their UN number


def entry(first: str, second: str) -> str:
    """The table's sign for two classes. Explosives may have their compatibility group, as in `1.4G`."""
    if first[3:] and first[3:] == second[3:]:  # one group may stand together (7.2.7.1.4)
        return "X"
    return _ROWS[CLASSES[first[:3]]][CLASSES[second[:3]]]


def level(first: Iterable[str], second: Iterable[str]) -> int:
    """The highest level between two boxes' classes, 0 for none."""
    others = tuple(second)
    return max((_LEVELS[entry(a, b)] for a in first for b in others), default=0)


class Demand(NamedTuple):
    """Ways to keep two boxes apart. Any one suffices; None marks a way that the Code does not offer."""

    along_mm: int | None = None
    across_mm: int | None = None
    bulkheads: int | None = None
    # One bulkhead that is a space clear of both boxes, and 24 m between them.
    remote_bulkhead: bool = False
    # Anything but the closed box above the open one.
    not_above_open: bool = False


FAR_MM = 24000


def _spaces(along: int, across: int, bulkheads: int | None = None) -> Demand:
    return Demand(along * SPACE_ALONG_MM, across * SPACE_ACROSS_MM, bulkheads)


# (level, how many of the two are open) -> (both on deck, both under deck)
_DEMANDS = {
    (1, 1): (Demand(not_above_open=True), Demand(not_above_open=True)),
    (1, 2): (_spaces(1, 1), _spaces(1, 1, bulkheads=1)),
    (2, 0): (_spaces(1, 1), _spaces(1, 1, bulkheads=1)),
    (2, 1): (_spaces(1, 1), _spaces(1, 2, bulkheads=1)),
    (2, 2): (_spaces(1, 2), Demand(bulkheads=1)),
    (3, 0): (_spaces(1, 2), Demand(bulkheads=1)),
    (3, 1): (_spaces(1, 2), Demand(bulkheads=1)),
    (3, 2): (_spaces(2, 3), Demand(bulkheads=2)),
    (4, 0): (Demand(FAR_MM), Demand(remote_bulkhead=True)),
    (4, 1): (Demand(FAR_MM), Demand(bulkheads=2)),
    (4, 2): (Demand(FAR_MM), Demand(bulkheads=2)),
}


def demand(level: int, open_units: int, on_deck: int) -> Demand | None:
    """What two boxes need, given how many of them are open and how many on deck. None: nothing."""
    if (level, open_units) not in _DEMANDS:
        return None
    if on_deck == 1:
        return Demand(FAR_MM) if level == 4 else None
    return _DEMANDS[level, open_units][0 if on_deck else 1]
