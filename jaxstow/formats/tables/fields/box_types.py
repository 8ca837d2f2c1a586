"""What kind of unit a row describes, from its ISO code, type, size and height."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

from jaxstow.formats.common.text import quoted
from jaxstow.formats.tables.fields.cells import flag, is_blank, plain_number
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM
from jaxstow.model.cargo.type_codes import BoxType, is_ambiguous, parse_type, type_in_bay

_MAX_CHARS = 40
_SIZES = {
    spelling: feet
    for feet, spellings in {
        "20": "teu 22 6058 6096 6.06 6.058 6.1",
        "40": "feu 42 12192 12.19 12.192 12.2",
        "40H": "43",
        "45": "l5 13716 13.72 13.716",
    }.items()
    for spelling in spellings.split()
}
_BREAK_BULK = re.compile(r"bb|bbk|b/b|b(?:reak|/)[ -]?bulk", re.IGNORECASE)
_TIMES = re.compile(r"(.{2,}?) ?[*x×] ?([0-9]{1,5})|([0-9]{1,5}) ?[*x×] ?(.{2,})", re.IGNORECASE)
_ONLY_ISO = re.compile(r"(?:22|25|42|44|L5)[GRUPTBVH][A-Z0-9]|45[GRUP][0-9]")


def type_in(values: Mapping[str, str], iso_column: bool = False) -> BoxType:
    """The ISO code if there is one, else the type, else the size. Their lengths must agree.

    `iso_column` says that the list's types are ISO codes, which settles `45GP`.
    """
    unit = _type(values.get("iso", ""), values.get("type", ""), values.get("size", ""), iso_column)
    if flag(values.get("high_cube", ""), "high cube", ("hc", "hq", "h")):
        return _high(unit)
    return unit


def own_type_in(values: Mapping[str, str]) -> BoxType:
    """The type in a plan of our own, which keeps any code that a bay plan gave."""
    code = plain_number(values.get("iso", ""))
    with suppress(ValueError):
        length = type_in({"size": values.get("size", "")}).length
        if code and (unit := type_in_bay(code[:_MAX_CHARS], length)).length == length:
            return unit._replace(code=code, doubt=None)
    return type_in(values)


def has_iso_codes(cells: Iterable[str]) -> bool:
    """Whether some cell can only be an ISO 6346 code."""
    return any(_ONLY_ISO.fullmatch(cell.upper()) for cell in cells)


def is_break_bulk(values: Mapping[str, str]) -> bool:
    typed = any(_BREAK_BULK.fullmatch(values.get(name, "")) for name in ("iso", "type"))
    return typed or flag(values.get("break_bulk", ""), "break bulk", ("bb",))


def without_count(text: str) -> tuple[str, str | None]:
    """The type and the count in `40HC*2` or `2 x 40HC`."""
    if not (match := _TIMES.fullmatch(text[:_MAX_CHARS])):
        return text, None
    # In `20x40HC` and `3x20`, the type is what follows.
    if match[1] and not match[1].isdecimal():
        return match[1], match[2]
    first, second = (match[1], match[2]) if match[1] else (match[3], match[4])
    return (second, first) if second[:2] in ("20", "40", "45") or not second.isdecimal() else (first, second)


@lru_cache(maxsize=1024)
def _type(iso: str, kind: str, size: str, iso_column: bool) -> BoxType:
    iso, kind, size = (
        ""
        if is_blank(cell) or _BREAK_BULK.fullmatch(cell)
        else plain_number(without_count(cell)[0])[:_MAX_CHARS]
        for cell in (iso, kind, size)
    )
    readings: dict[str, BoxType] = {}
    errors = []
    for text, is_iso in ((iso, True), (kind, False)):
        try:
            if text:
                readings[text] = _type_beside(text, size, is_iso, iso_column)
        except ValueError as error:
            errors.append(error)
    # One column that names the type is enough, unless the other says that it is of another length.
    if errors and (not any(unit.code for unit in readings.values()) or "' long" in str(errors[0])):
        raise errors[0]
    if size:
        readings.setdefault(size, _size(size, iso_column or any(u.length == 40 for u in readings.values())))
    if not readings:
        raise ValueError("it has no size or type")
    if len({found.length for found in readings.values()}) > 1:
        lengths = (f"{quoted(text)} is {found.length}' long" for text, found in readings.items())
        raise ValueError(", but ".join(lengths))
    first, *others = sorted(readings.values(), key=lambda unit: unit.code is None)
    if any(unit.code and unit.height_mm == HIGH_CUBE_HEIGHT_MM > first.height_mm for unit in others):
        return _high(first)._replace(
            doubt="boxes that only one of their columns calls a high cube, taken as one"
        )
    return first


def _type_beside(kind: str, size: str, is_iso: bool, iso_column: bool) -> BoxType:
    """A type may be whole (`40HC`), or the half that the size column leaves (`HC`, `G1`)."""
    if size and is_ambiguous(kind) and not is_iso:
        return parse_type(f"45 {kind[2:]}" if _size(size, True).length == 45 else kind, iso=True)
    if size and re.fullmatch("[GRUPTBV][01]", kind.upper()):
        return parse_type({"20": "22", "40": "42"}.get(size, size) + kind)
    try:
        return _parse(kind, is_iso, iso_column)
    except ValueError:
        if not size or any(map(str.isdigit, kind[:1])):
            raise
    sized = _size(size, iso_column)
    unit = parse_type(f"{sized.length} {kind}")
    return _high(unit) if sized.height_mm > STANDARD_HEIGHT_MM else unit


def _parse(text: str, is_iso: bool, iso_column: bool) -> BoxType:
    if is_iso or not is_ambiguous(text):
        return parse_type(text, is_iso)
    try:
        unit = parse_type(text, iso_column)
    except ValueError as error:
        raise ValueError(f"{error}; --column iso=HEADING says that all are ISO codes") from None
    return unit._replace(doubt="boxes of a type like 45GP among ISO codes, read as 40' high cubes")


def _size(text: str, iso_column: bool) -> BoxType:
    word = _SIZES.get(text.lower().replace(",", "."), text)
    try:
        return _parse(word, False, iso_column)
    except ValueError:
        if word[:2] == "45":
            raise
        raise ValueError(f"unknown size {quoted(text)}; give 20, 40, 45 or a type such as 40HC") from None


def _high(unit: BoxType) -> BoxType:
    if unit.height_mm == HIGH_CUBE_HEIGHT_MM:
        return unit
    code = unit.code and f"{unit.code[0]}5{unit.code[2:]}"
    return unit._replace(height_mm=HIGH_CUBE_HEIGHT_MM, code=code)
