"""Out-of-gauge cargo in the cells of a row: an amount a side, an amount for two sides, or a bare mark."""

import re
from collections.abc import Mapping

from jaxstow.formats.common.text import DECIMAL, quoted
from jaxstow.formats.tables.fields.cells import NO, YES, height_mm, is_nothing, plain_number
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, IN_GAUGE, Overhang
from jaxstow.model.cargo.type_codes import BoxType

SIDES = ("over_height", "over_left", "over_right", "over_front", "over_back")
"""The fields in the order of `Overhang`. They are also the keys of `Box.details`, there in cm."""

UNKNOWN_MM = 1
_BOTH_SIDES = {"over_width": ("over_left", "over_right"), "over_length": ("over_front", "over_back")}
_FIELDS = frozenset((*SIDES, *_BOTH_SIDES, "out_of_gauge", "width"))
_WIDEST_MM = 2600  # of a unit with nothing over its sides
_WIDTH_MM = 2438
_MM = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "inch": 25.4, '"': 25.4, "ft": 304.8}
_AMOUNT = re.compile(rf"\+? ?({DECIMAL}) ?(mm|cm|m|inch|in|\"|ft)?")
_IN_GAUGE = ("ig", "in", "i/g", "in gauge", "in-gauge", "ingauge")
_MARKS = (*YES - {"1"}, "oog", "oh", "ow", "ol", "o")
_LABELS = {
    "over_height": "h|height|high|top",
    "over_left": "wl|lw|left|port|ps",
    "over_right": "r|wr|rw|right|stbd|sb",
    "over_front": "f|lf|front|fore|fwd",
    "over_back": "b|a|lb|la|back|aft|rear",
    "over_width": "w|width|wide",
    "over_length": "l|length|long",
}
_ANY_LABEL = "|".join(f"(?P<{name}>{words})" for name, words in _LABELS.items())
_LABELLED = re.compile(
    rf"\b(?:over[ -]?|o[/v]?)?(?:{_ANY_LABEL})(?![a-z])"
    rf"[ .:=+]*(?P<amount>{DECIMAL}(?: ?(?:mm|cm|m|in)\b)?(?:/[0-9]+)?)?"
)


def overhang_in(values: Mapping[str, str], unit: BoxType, doubts: list[str]) -> Overhang:
    """By how much the cargo of a row reaches out of its unit. What is assumed goes to `doubts`."""
    if values.keys().isdisjoint(_FIELDS):
        return IN_GAUGE
    mark = plain_number(values.get("out_of_gauge", "")).lower()
    marked = not is_nothing(mark) and mark not in _IN_GAUGE
    cells = (labelled(mark) if marked else {}) | {k: v for k, v in values.items() if not is_nothing(v)}
    sides = {name: amount_mm(cells.get(name, ""), name) for name in SIDES}
    for name, pair in _BOTH_SIDES.items():
        if name in cells and not any(sides[side] for side in pair):
            sides |= zip(pair, _two_sides(cells[name], name, doubts), strict=True)
    if unit.open and "width" in cells and (width := _width_mm(cells["width"])) > _WIDEST_MM:
        sides |= {side: sides[side] or (width - _WIDTH_MM) // 2 for side in _BOTH_SIDES["over_width"]}
    if marked and not any(sides.values()):
        doubts.append(
            "boxes marked out of gauge with no amounts, taken as over-high, and flats as over-wide too"
        )
        wide = unit.code is None or unit.code[2:3] in ("P", "6", "9")
        return Overhang(UNKNOWN_MM, UNKNOWN_MM * wide, UNKNOWN_MM * wide)
    return Overhang(*sides.values())


def with_height(unit: BoxType, given_mm: int | None, overhang: Overhang) -> tuple[int, Overhang]:
    """The whole height. That of an open unit is its cargo's, where no unit is as high."""
    top = overhang.top if overhang.top > UNKNOWN_MM else 0
    if given_mm and unit.open and given_mm > HIGH_CUBE_HEIGHT_MM + 50:
        return given_mm, overhang._replace(top=top or given_mm - unit.height_mm)
    return (given_mm or unit.height_mm) + top, overhang


def amount_mm(text: str, field: str = "overhang") -> int:
    """With no unit, whole numbers are centimetres, and fractions under 5 are metres."""
    word = plain_number(text).lower()
    if word in NO or word in _IN_GAUGE:
        return 0
    if word in _MARKS:
        return UNKNOWN_MM
    if match := _AMOUNT.fullmatch(word):
        number = float(match[1].replace(",", "."))
        mm = round(number * _MM[match[2] or ("m" if number % 1 and number < 5 else "cm")])
        if match[2] or mm < 10_000:
            return mm
    raise ValueError(f"{field.replace('_', '-')} must be centimetres, or have its unit, not {quoted(text)}")


def _width_mm(text: str) -> int:
    try:
        return height_mm(text)
    except ValueError:
        return amount_mm(text, "width")


def _two_sides(text: str, field: str, doubts: list[str]) -> list[int]:
    if len(parts := text.split("/")) == 2:
        return [amount_mm(part.strip(), field) for part in parts]
    if total := amount_mm(text, field):
        doubts.append(f"boxes whose {field.replace('_', '-')} names no side, shared between the two")
    return [-(-total // 2)] * 2


def labelled(text: str) -> dict[str, str]:
    """The amounts in a cell such as `OH 30 OW 20/25`."""
    found = {
        name: match["amount"] or "yes"
        for match in _LABELLED.finditer(text[:200])
        for name in _LABELS
        if match[name] and (match["amount"] or match[0].startswith("o"))
    }
    if "over_right" in found and "over_left" not in found and "over_length" in found:
        found["over_left"] = found.pop("over_length")  # beside an R, an L is left
    return found
