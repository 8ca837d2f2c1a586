"""Flags, whole numbers, heights and places as people type them. Each raises ValueError with the cause."""

import re
from collections.abc import Mapping
from functools import lru_cache

from jaxstow.formats.common.files import DECIMAL
from jaxstow.formats.tables.headings import TONNE, Measure, is_unit, units_in, words_in
from jaxstow.model.cargo.box import ASHORE, HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Slot
from jaxstow.model.errors import quoted
from jaxstow.model.ship.vessel import join_position, split_position

BLANKS = frozenset(("", *"- -- --- – — / // \\ . _ n/a n.a. n.a na none nil null nan 无 없음".split()))  # noqa: SIM905
CONTAINER_NUMBER = re.compile(r"[A-Z]{3}[UJZ][ -]?\d{6}", re.IGNORECASE)
NOT_YET = ("tba", "tbc", "tbd", "tbn")
YES = frozenset(("y", "yes", "true", "t", "x", "1", "j", "ja", "oui", "si", "sí", "wahr", "vrai", "✓", "是"))
NO = BLANKS | {"n", "no", "false", "f", "0", "nein", "non", "falsch", "faux", "否"}

_WHOLE = re.compile(r"([-+]?[0-9]{1,30})(?:[.,]0*)?")
_SCIENTIFIC = re.compile(r"[-+]?[0-9](?:[.,][0-9]{1,15})?[eE]\+[0-9]{1,2}")
_ZEROS = re.compile(r"[0.,/ -]{1,40}(?:[cm]?m|in|ft)?")
_AMOUNT = re.compile(r"\+?([0-9.,][0-9.,'’ \xa0\u2009\u202f]{0,30}?)([eE][-+]?[0-9]{1,2})?\s*([A-Za-z]*)\.?")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_ERROR = re.compile(r"#(?:N/A|N/D|NV|UNCALCULATED|[A-ZÀ-Я¡¿/0_ ]{2,15}[!?]|#+)|Err:[0-9]{3}")
_PRIORITIES = {"urgent": 1, "high": 1, "normal": 2, "medium": 2, "low": 3}
_FAR = 2**30  # outside any ship, and within the integers that plans are held in

_HIGH_CUBE = ("hc", "hq", "h", "high", "high cube", "9.5", "9.6", "96", "906", "114", "nom96")
_STANDARD = ("st", "std", "sd", "dc", "dv", "gp", "standard", "8.5", "8.6", "86", "806", "102", "nom86")
_FEET_AND_INCHES = re.compile(r"([0-9]) ?(?:'|′|ft|-) ?([0-9]{1,2})? ?(?:\"|″|''|in)?|([89])")
_INCHES = re.compile(r"([0-9]{2,3}) ?(?:\"|in)")
_METRIC = re.compile(rf"({DECIMAL}) ?(?:mm|cm|m)?")
_HEIGHTS_MM = (500, 4999)  # less than tenfold apart, so a number fits in one unit at most


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def is_error(text: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that failed, in any language: `#N/A`, `#WERT!`."""
    return _ERROR.fullmatch(text) is not None


def is_nothing(text: str) -> bool:
    """Whether a cell is blank, a no, or zeros such as `0 cm` and `0/0/0`."""
    return text.lower() in NO or _ZEROS.fullmatch(text) is not None


@lru_cache(maxsize=4096)
def plain_number(text: str) -> str:
    """`40` for the `40.0` that a spreadsheet or pandas makes of it; other text as it is."""
    if _SCIENTIFIC.fullmatch(text):
        text = f"{float(text.replace(',', '.')):.15g}"
    return match[1] if (match := _WHOLE.fullmatch(text)) else text


def number_readings(text: str) -> tuple[list[float], str]:
    """The numbers of 0 or more that a cell may mean, and the unit after them. `2,830` may be 2830 or 2.83."""
    if not (amount := _AMOUNT.fullmatch(text)):
        return [], ""
    digits, exponent, readings = amount[1].strip(), amount[2] or "", []
    if re.fullmatch(DECIMAL, digits):
        readings.append(float(digits.replace(",", ".") + exponent))
    if not exponent and (match := _GROUPED.fullmatch(digits)):
        readings.append(float(f"{match[1].replace(match[2], '')}.{match[3] or 0}"))
    return readings, amount[3]


def is_flag(text: str) -> bool:
    return (word := plain_number(text).lower()) in YES or word in NO


def flag(text: str, what: str, also_yes: tuple[str, ...] = (), also_no: tuple[str, ...] = ()) -> bool:
    word = plain_number(text).lower()
    if not (is_flag(word) or word in also_yes or word in also_no):
        raise ValueError(f"{what} must be yes or no, not {quoted(text)}")
    return word in also_yes or word in YES


def weight_unit_in(text: str) -> Measure | None:
    """The unit of weight that is all of the text, if it is one."""
    units = units_in(words, TONNE) if is_unit(words := words_in(text)) else []
    return units[0] if units and units[0].quantity == "mass" else None


def priority_in(text: str) -> int | None:
    """None for free text, which some lists have under that heading."""
    word = plain_number(text).lower()
    return int(word) if re.fullmatch("[0-9]{1,6}", word) else _PRIORITIES.get(word)


def height_mm(text: str) -> int:
    word = plain_number(text).lower().replace(",", ".")
    if word in (*_HIGH_CUBE, *_STANDARD):
        return STANDARD_HEIGHT_MM if word in _STANDARD else HIGH_CUBE_HEIGHT_MM
    if match := _INCHES.fullmatch(word):
        return round(int(match[1]) * 25.4)
    if match := _FEET_AND_INCHES.fullmatch(word):
        return round((12 * int(match[1] or match[3]) + int(match[2] or 0)) * 25.4)
    if match := _METRIC.fullmatch(word.replace(" ", "")):
        for scale in (1, 10, 1000):
            if _HEIGHTS_MM[0] <= float(match[1]) * scale <= _HEIGHTS_MM[1]:
                return round(float(match[1]) * scale)
    raise ValueError(f"unknown height {quoted(text)}; write it like 2591, 2.59 or 8'6\"")


def slot_in(values: Mapping[str, str]) -> Slot | None:
    """The slot that a row gives as `i,j,k`, in range or not."""
    indices = _three(values, ("i", "j", "k"))
    if indices is None or indices == ASHORE:
        return None
    i, j, k = (max(-_FAR, min(index, _FAR)) for index in indices)
    return i, j, k


def position_in(values: Mapping[str, str]) -> str | None:
    """The ISO 9711 position that a row gives, in one column or in three."""
    text = plain_number(values.get("position", ""))
    if is_blank(text) or text.lower() in NOT_YET or not text.strip("0"):
        names = ("bay", "row", "tier")
        # Zeros stand in for a place that is not known yet.
        awaited = all(is_nothing(cell := values.get(name, "")) or cell.lower() in NOT_YET for name in names)
        numbers = None if awaited else _three(values, names)
        text = join_position(*numbers) if numbers else ""
    try:
        return join_position(*split_position(text)) if text else None
    except ValueError as error:
        raise ValueError(f"{error}; in a load list, --column position= leaves that column out") from None


def _three(values: Mapping[str, str], names: tuple[str, str, str]) -> Slot | None:
    texts = [values.get(name, "") for name in names]
    if all(map(is_blank, texts)):
        return None
    for name, text in zip(names, texts, strict=True):
        if not _WHOLE.fullmatch(plain_number(text)):
            raise ValueError(f"{name} must be a whole number, not {quoted(text)}")
    first, second, third = (int(plain_number(text)) for text in texts)
    return first, second, third
