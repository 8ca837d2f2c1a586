"""Whether a row describes a live reefer, at which temperature, and whether the box is empty."""

import re
from collections.abc import Mapping

from jaxstow.formats.common.text import DECIMAL, quoted
from jaxstow.formats.tables.fields.cells import NO, YES, flag, is_blank, plain_number
from jaxstow.model.cargo.type_codes import BoxType

_DEGREES = re.compile(
    r"(?:rf|temp|set)?[ .:(]*([-+−–]|minus|plus)? ?"
    rf"({DECIMAL}(?:e-[0-9]+)?)(-(?! ?[+0-9]))?"
    r" ?(?:[°º'˚]|deg(?:rees?)?\.?)? ?([cf])?"
)
_SWITCHED_OFF = re.compile(
    r"n\.?o\.?r\.?|off|dry|r/?[de]|amb(?:ient|\.)?|no[nt]?[ -]?(?:op|oper|operating|active|live|reefer|rf)"
    r"|inactive|999(?:\.[09])?|常温|상온"
)
_LIVE = ("r", "rf", "r/f", "rh", "live", "on", "reefer", "active", "operating")
_EMPTY = ("e", "empty", "mt", "mty", "m", "emp", "leer", "vide", "vacio", "vacío", "空", "空箱", "공")
_FULL = ("f", "full", "fcl", "lcl", "l", "laden", "loaded", "v", "voll", "plein", "lleno", "重", "重箱", "적")


def is_live(values: Mapping[str, str], unit: BoxType, stated: bool) -> bool:
    """Whether the box needs a plug. `stated`: the list has a column in which it would say so."""
    word = values.get("reefer", "")
    if is_switched_off(values):
        # Some systems print 0 for every dry box, and keep the last setting of an empty one.
        if (
            (found := degrees_in(values.get("temperature", "")))
            and 0 < abs(found[0]) < 100
            and not is_empty(values)
        ):
            shown = quoted(values["temperature"])
            raise ValueError(
                f"it is marked as no live reefer, but has the temperature {shown}; correct one of them"
            )
        return False
    if not is_blank(word):
        return bool(degrees_in(word)) or flag(word, "reefer", _LIVE)
    setting = values.get("temperature", "")
    if temperature := temperature_in(values):
        # Some systems print 0 for every dry or empty box.
        return temperature[0] != 0 or ((unit.reefer or unit.code is None) and not is_empty(values))
    if not is_blank(setting):
        return setting.lower() in (*YES, *_LIVE)
    return unit.reefer and not stated and not is_empty(values)


def is_switched_off(values: Mapping[str, str]) -> bool:
    """Whether a column says in so many words that the box is no live reefer."""
    word = plain_number(values.get("reefer", "")).lower()
    says_no = not is_blank(word) and (word in NO or is_off(word))
    return flag(values.get("not_live", ""), "non-operating reefer", ("nor",)) or says_no


def is_off(text: str) -> bool:
    return _SWITCHED_OFF.fullmatch(text.lower()) is not None


def is_reefer_word(text: str) -> bool:
    return is_off(text) or text.lower() in _LIVE


def degrees_in(text: str) -> tuple[float, str | None] | None:
    """The number that a cell starts with, and `C` or `F` if it says which."""
    if not (match := _DEGREES.match(text[:80].lower())):
        return None
    degrees = float(match[2].replace(",", "."))
    below_zero = match[3] or match[1] not in (None, "+", "plus")
    return -degrees if below_zero else degrees, match[4] and match[4].upper()


def temperature_in(values: Mapping[str, str]) -> tuple[float, str] | None:
    """The degrees, and `C` or `F`."""
    text = values.get("temperature", "")
    if is_off(text):
        return None
    if found := degrees_in(text):
        fahrenheit = (found[1] or values.get("temperature_unit", "")).lower().lstrip("°").startswith("f")
        return found[0], "F" if fahrenheit else "C"
    if text.lower() in (*NO, *YES, *_LIVE):
        return None
    raise ValueError(f"temperature {quoted(text)} is not a number")


def is_empty(values: Mapping[str, str]) -> bool | None:
    """None where the row does not say."""
    for field, if_yes in (("empty", True), ("full", False)):
        word = plain_number(values.get(field, "")).lower()
        if word in (*_EMPTY, *_FULL):
            return word in _EMPTY
        if word in YES or (word in NO and not is_blank(word)):
            return (word in YES) == if_yes
    return None
