"""The units that headings and cells name. All text is as `headings.words_in` gives it."""

import re
from typing import NamedTuple


class Measure(NamedTuple):
    """A unit of measure, as the notes name it."""

    name: str
    quantity: str  # such as length, mass or volume
    factor: float = 1.0  # to metres, tonnes and their products; a share to a fraction


METRE, CENTIMETRE = Measure("m", "length"), Measure("cm", "length", 0.01)
TONNE, KILOGRAM = Measure("t", "mass"), Measure("kg", "mass", 0.001)
CUBIC_METRE, PER_CENT = Measure("m3", "volume"), Measure("%", "share", 0.01)
INERTIA, TRIMMING = Measure("m4", "inertia"), Measure("t m/cm", "trimming moment")
DENSITY = Measure("t/m3", "density")
_FOOT, _LONG_TON = 0.3048, 1.0160469

WEIGHT_UNITS = {
    "kg": "kgs?|kgm|kilos?|kilograms?|кг|公斤|千克",
    "t": "t|mts?|to$|tne|tons?|tonne[sn]?|metrictons|吨|톤",
    "lb": "lbs?|lbr|pounds?",
}
# The first that occurs in a heading counts.
_UNITS = {
    "%|percent|per cent|pct": PER_CENT,
    "deg|degrees?|rad": Measure("degrees", "angle"),
    "m4": INERTIA,
    "ft4": Measure("ft4", "inertia", _FOOT**4),
    r"m3|cbm|cu ?m|cub\w* m(et\w+)?": CUBIC_METRE,
    r"ft3|cu ?ft|cub\w* f(ee)?t": Measure("ft3", "volume", _FOOT**3),
    "(?<!b )l|ltrs?|litres?|liters?": Measure("litres", "volume", 0.001),
    "bbls?|barrels": Measure("barrels", "volume", 0.1589873),
    "lt|l ?tons?|long tons?": Measure("long tons", "mass", _LONG_TON),
    "kn|knm": Measure("kN", "mass", 1 / 9.80665),
    WEIGHT_UNITS["kg"]: KILOGRAM,
    WEIGHT_UNITS["lb"]: Measure("lb", "mass", 0.00045359237),
    f"{WEIGHT_UNITS['t']}|te|tf|tm|mtm": TONNE,
    "ft|feet|foot": Measure("ft", "length", _FOOT),
    "inch|inches|in$": Measure("inch", "length", 0.0254),
    "mm": Measure("mm", "length", 0.001),
    "cm": CENTIMETRE,
    "m|metres?|meters?": METRE,
}
_ONLY_UNITS = re.compile(rf"(?:(?:{'|'.join(_UNITS)}|in|per)(?: |$))+")


def has_word(pattern: str, words: str) -> bool:
    return re.search(rf"(?:^| )(?:{pattern})(?: |$)", words) is not None


def is_unit(words: str) -> bool:
    """Whether they are units and nothing else."""
    return _ONLY_UNITS.fullmatch(words) is not None


def units_in(words: str, usual: Measure) -> list[Measure]:
    """The units that `words` name, the likeliest first, for a figure whose unit is `usual` otherwise."""
    found = [unit for pattern, unit in _UNITS.items() if has_word(pattern, words)]
    if not found or usual == DENSITY:  # the size of a density tells its unit
        return []
    if usual.quantity not in ("trimming moment", "inertia", "moment") or found[0].quantity not in (
        "mass",
        "length",
    ):
        return found
    mass = found[0] if found[0].quantity == "mass" else TONNE
    moment = Measure(f"{mass.name} m", "moment", mass.factor)
    if has_word("ft|feet|foot", words):  # tons beside feet are long tons
        moment = Measure("ft tons", "moment", _FOOT * _LONG_TON)
    if usual.quantity != "trimming moment":
        return [moment] if found[0].quantity == "mass" else []
    per, cm = "cm", 1.0
    if not has_word("1?cm", words):
        if has_word("1?in|1?inch", words) and "ft" in moment.name:
            per, cm = "inch", 2.54
        elif has_word(r"1 ?m|per m(et\w+)?|(m|tm|mt|knm) m", words) and not has_word("mt m$", words):
            per, cm = "m", 100.0
    return [Measure(f"{moment.name}/{per}", "trimming moment", moment.factor / cm)]
