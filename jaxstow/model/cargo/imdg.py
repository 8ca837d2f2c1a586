"""Dangerous goods by the IMDG Code, Amendment 42-24: classes, segregation (7.2.4, 7.4.3.2) and stowage."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

Good = tuple[str | None, str | None]
"""A UN number and a packing group. A group that is not known has the entries of every group."""

_UN_NUMBERS = tomllib.loads(Path(__file__).with_name("un_numbers.toml").read_text("utf-8"))

DECK_CATEGORIES = tuple(_UN_NUMBERS["deck_only"]["the United States' table"])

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

FAR_MM = 24000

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


_DECK_CLASSES = ("2.3", "5.2")  # nearly all of their UN numbers are for the deck only


def _entries(table: Mapping[str, str]) -> Iterator[tuple[Good, str]]:
    for value, numbers in table.items():
        for entry in numbers.split():
            for group in (None, *(entry[5:] or "I,II,III").split(",")):
                yield (entry[:4], group), value


def _subsidiary_classes() -> dict[Good, tuple[str, ...]]:
    classes: dict[Good, tuple[str, ...]] = {}
    for good, name in _entries(_UN_NUMBERS["subsidiary"]):
        classes[good] = (*classes.get(good, ()), name)
    return classes


SUBSIDIARY_CLASSES = _subsidiary_classes()
DECK_ONLY = {
    good: f"stowage category {category} in {source}"
    for source, table in _UN_NUMBERS["deck_only"].items()
    for good, category in _entries(table)
}


@dataclass(frozen=True, slots=True)
class Hazard:
    """One dangerous good in a box."""

    imdg: str  # a key of imdg.CLASSES
    subsidiary: tuple[str, ...] = ()
    un_number: str | None = None
    limited_quantity: bool = False  # as it is marked; `exempt` says whether that counts
    group: str | None = None  # an explosive's compatibility group: the S of 1.4S
    packing_group: Literal["I", "II", "III"] | None = None
    flashpoint_c: float | None = None
    category: str | None = None  # of stowage, where the user's file gives it: A to E, or 01 to 05

    @property
    def un(self) -> str | None:
        """The UN number as four digits, however the file wrote it; None if it is no such number."""
        digits = "".join(filter(str.isdecimal, self.un_number or "")).lstrip("0")
        return digits.zfill(4) if 0 < len(digits) <= 4 else None

    @property
    def exempt(self) -> bool:
        """Whether it is a limited quantity, of a class that has such."""
        barred = self.imdg in ("2.3", "6.2", "7") or self.imdg.startswith("1.")
        return self.limited_quantity and (not barred or (self.imdg, self.group) == ("1.4", "S"))

    @property
    def classes(self) -> tuple[str, ...]:
        """Its class, then the subsidiary ones of the file and of its UN number; none if it is exempt."""
        implied = SUBSIDIARY_CLASSES.get((self.un, self.packing_group), ())
        return () if self.exempt else tuple(dict.fromkeys((self.imdg, *self.subsidiary, *implied)))

    @property
    def flammable(self) -> bool:
        """A flammable gas, or a liquid with a flashpoint under 23 °C, as all but packing group III have."""
        volatile = self.packing_group != "III" if self.flashpoint_c is None else self.flashpoint_c < 23
        return "2.1" in self.classes or ("3" in self.classes and volatile)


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
