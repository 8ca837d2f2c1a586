"""The IMDG Code, Amendment 42-24: classes, segregation (tables 7.2.4 and 7.4.3.2) and stowage on deck."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from jaxstow.model.cargo.box import Hazard
from jaxstow.model.cargo.un_numbers import DECK_CATEGORIES, DECK_ONLY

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


_SPELLING = re.compile(
    r"(?:(?:imdg|imo|dg|class|cl|division|div)[ .:]*){0,2}0?([1-9])(?:[.,]([0-9])0?)?(?: ?([a-hj-lns]))?"
)
# The Code dropped these divisions of flammable liquids; older files still carry them.
_FORMER = {"3.1": "3", "3.2": "3", "3.3": "3"}

DIVISIONS = {
    "1": ("1.1", "1.3", "1.4"),
    "2": ("2.1", "2.2", "2.3"),
    "4": ("4.1", "4.2", "4.3"),
    "5": ("5.1", "5.2"),
    "6": ("6.1", "6.2"),
}
"""What a class with no division is held to: all of these at once, which is never too lax."""

LABEL_DIVISIONS = DIVISIONS | {"1": ("1.3",), "6": ("6.1",)}
"""The same for a subsidiary hazard: an explosive counts as 1.3, and the only toxic label is 6.1."""


def parse_class(text: str) -> str:
    """The key of `CLASSES` for a spelling such as `3`, `3.0`, `5,1`, `1.3G` or `class 8`."""
    shown = repr(text.strip()[:40])
    match = _SPELLING.fullmatch(text.strip().lower())
    if match:
        main, division, letter = match.groups()
        name = main if division in (None, "0") else f"{main}.{division}"
        name = _FORMER.get(name, name)
        # A letter is an explosive's compatibility group, or the label 9A of lithium batteries.
        if name in CLASSES and (letter is None or main == "1" or (name, letter) == ("9", "a")):
            return name
        if divisions := sorted(known for known in CLASSES if known.startswith(f"{name}.")):
            raise ValueError(f"IMDG class {shown} needs its division: one of {', '.join(divisions)}")
    raise ValueError(f"unknown IMDG class {shown}; known: {', '.join(sorted(CLASSES))}")


def compatibility_group(text: str) -> str | None:
    """The `S` of `1.4S`; None for a spelling with no such letter, and for any class but explosives."""
    match = _SPELLING.fullmatch(text.strip().lower())
    return match[3].upper() if match and match[1] == "1" and match[3] else None


_DECK_CLASSES = ("2.3", "5.2")  # nearly all of their UN numbers are for the deck only


def why_deck_only(hazard: Hazard) -> str | None:
    """What keeps this good out of every hold, or None. A category from the user's file beats the table."""
    if hazard.exempt:
        return None
    if hazard.category is not None:
        return f"stowage category {hazard.category}" if hazard.category in DECK_CATEGORIES else None
    if hazard.un is None:
        return f"class {hazard.imdg} with no UN number" if hazard.imdg in _DECK_CLASSES else None
    category = DECK_ONLY.get((hazard.un, hazard.packing_group))
    return category and f"UN {hazard.un}, {category}"
