"""Dangerous goods, reefers and out-of-gauge cargo in the cells of a row."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from jaxstow.formats.common.files import DECIMAL
from jaxstow.formats.tables.cells import NO, YES, flag, height_mm, is_blank, is_flag, is_nothing, plain_number
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, IN_GAUGE, Overhang
from jaxstow.model.cargo.imdg import DIVISIONS, LABEL_DIVISIONS, Hazard, compatibility_group, parse_class
from jaxstow.model.cargo.type_codes import BoxType
from jaxstow.model.errors import quoted

HAZARD_COLUMNS = ("imdg", "un_number", "packing_group", "flashpoint_c", "stowage_category")

# What a spreadsheet makes of `5.1`: `2026-01-05`, `05.01.2026`, `5-Jan`, `5月1日`, or the count of days.
_DATE = re.compile(
    r"(?i)\d{4}([-./])\d\d\1\d\d\b|\d\d?([-./])\d\d?\2(?:19|20)?\d\d$|\d\d?月|[34]\d{4}$"
    r"|(?:\d\d?[-. ]+)?(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun)[a-z]{0,5}\b"
)
_MAX_CHARS = 32_000
_HARMLESS = re.compile(r"(?:non?|not)[ -]?(?:dg|imo|imdg|haz|hazardous|dangerous)|gen(?:eral)?(?: cargo)?")
_DANGEROUS = (YES - {"1"}) | {"dg", "haz", "imo", "imdg", "hazardous", "dangerous"}
_MARINE_POLLUTANT = ("mp", "p", "pp")
_PACKING_GROUPS = {"i": "I", "ii": "II", "iii": "III", "1": "I", "2": "II", "3": "III"}

# A comma is a decimal sign where what stands before it is no class by itself, as in `5,1`.
_DECIMAL_COMMA = re.compile(r"(?<![\d.])([12456]),(?=\d(?!\d\d))|(?<![\d.])([3789]),(?=0(?!\d\d))")
UN_PREFIX = r"\bun[ _.-]?(?:no|nr|cd)?[ .:#]*"
_FILLER = re.compile(rf"\b(?:imdg|imo|dg|class|cl|div|division)(?![a-z])[.:]?|{UN_PREFIX}(?=\d{{4}})")
_GROUP_LETTER = re.compile(r"(?<=1\.\d) (?=[a-s]\b)")
_LIMITED = re.compile(r"\(? ?(?:lq|ltd\.? ?qty\.?|limited quantity)(?: ?\))?")
_PACKING = re.compile(r"\b(?:pg[ .:]*([123]|i{1,3})|(i{1,3}))\b")
_TOKEN = re.compile(r"[()]|[^\s,;:/+&|()\"'-]+")
_UN_NUMBER = re.compile(rf"(?:{UN_PREFIX})?([0-9]{{1,4}})(?:\.0+|l)?")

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


def hazards_in(values: Mapping[str, str], doubts: list[str], own: bool = False) -> tuple[Hazard, ...]:
    """The goods of a row. What is assumed goes to `doubts`; `own` cells are those of `dump_hazards`."""
    if values.keys().isdisjoint(("imdg", "subsidiary", "un_number", "dangerous")):
        return ()
    hazards, marked = classes_in(values.get("imdg", ""), doubts)
    labels = classes_in(values.get("subsidiary", ""), doubts, LABEL_DIVISIONS)[0]
    risks = [name for label in labels for name in (label.imdg, *label.subsidiary)]
    numbers = (_own_numbers if own else un_numbers_in)(values.get("un_number", ""))
    if not hazards:
        flags = (plain_number(word).lower() for word in values.get("dangerous", "").split(";"))
        if marked or risks or any(numbers) or not all(word in NO for word in flags):
            raise ValueError("it is marked as dangerous, but has no IMDG class")
        return ()
    if risks:
        hazards[0] = replace(hazards[0], subsidiary=tuple(dict.fromkeys((*hazards[0].subsidiary, *risks))))
    if len(numbers) > len(hazards) > 1:
        doubts.append("boxes with more UN numbers than classes, whose last class serves for the rest")
    hazards += hazards[-1:] * (len(numbers) - len(hazards))
    count = len(hazards)
    columns: dict[str, Sequence[Any]] = {
        "un_number": numbers,
        "limited_quantity": _limited(values.get("limited_quantity", ""), count),
        "packing_group": _each(values.get("packing_group", ""), "[,;/|\n]", packing_group_in, count),
        "flashpoint_c": _each(values.get("flashpoint", ""), "[;/|\n]|, ", flashpoint_in, count),
        "category": _each(values.get("stowage_category", ""), "[,;/|\n]", category_in, count),
    }
    for name, column in columns.items():
        for n, value in enumerate(column):
            if value is not None:
                hazards[n] = replace(hazards[n], **{name: value})
    return tuple(hazards)


def dump_hazards(hazards: Sequence[Hazard]) -> tuple[str | None, ...]:
    """The cells of `HAZARD_COLUMNS`, as `hazards_in` reads them back."""
    columns = (
        list(map(_class_text, hazards)),
        [h.un_number and f"UN{quote(h.un_number)}" for h in hazards],
        [h.packing_group for h in hazards],
        [None if h.flashpoint_c is None else f"{h.flashpoint_c!r} C" for h in hazards],
        [h.category for h in hazards],
    )
    return tuple("; ".join(part or "none" for part in parts) if any(parts) else None for parts in columns)


def _class_text(hazard: Hazard) -> str:
    risks = "".join(f"({name})" for name in hazard.subsidiary)
    return hazard.imdg + (hazard.group or "") + risks + " LQ" * hazard.limited_quantity


def classes_in(
    text: str, doubts: list[str], divisions: Mapping[str, tuple[str, ...]] = DIVISIONS
) -> tuple[list[Hazard], bool]:
    """The hazards in a cell, and whether it says that there are some."""
    if len(text) > _MAX_CHARS:
        raise ValueError(f"the IMDG classes take more than {_MAX_CHARS:,} characters")
    if any(map(is_date, text.split(";"))):
        raise ValueError(f"the class {quoted(text)} is a date, as Excel makes of 5.1; type it again as text")
    parts = [part.strip(' "') for part in text.lower().split(";")]
    parts = [part for part in parts if plain_number(part) not in NO and not _HARMLESS.fullmatch(part)]
    words = _FILLER.sub(" ", ";".join(part for part in parts if part not in _DANGEROUS))
    words = _DECIMAL_COMMA.sub(r"\1\2.", _GROUP_LETTER.sub("", _PACKING.sub(r" pg\1\2 ", words)))
    hazards: list[Hazard] = []
    waiting: list[str] = []  # UN numbers that stand before their class
    bracketed = number_first = False
    for token in _TOKEN.findall(_LIMITED.sub(" lq ", words)):
        if token in "()":
            bracketed = token == "(" and bool(hazards) and not waiting
        elif re.fullmatch("[0-9]{4}l?", token):
            number_first |= not hazards
            if number_first:
                waiting.append(token[:4])
            else:
                hazards += hazards[-1:] * bool(hazards[-1].un_number)
                hazards[-1] = replace(hazards[-1], un_number=token[:4])
        elif hazards and token == "lq":
            hazards[-1] = replace(hazards[-1], limited_quantity=True)
        elif hazards and token.startswith("pg"):
            hazards[-1] = replace(hazards[-1], packing_group=packing_group_in(token))
        elif token in _MARINE_POLLUTANT or token in ("y", "yes"):
            continue
        elif bracketed:
            risks = _divided(token, LABEL_DIVISIONS, doubts)
            hazards[-1] = replace(hazards[-1], subsidiary=(*hazards[-1].subsidiary, *risks))
        else:
            main, *others = _divided(token, divisions, doubts)
            hazard = Hazard(main, tuple(others), group=compatibility_group(token))
            hazards += [replace(hazard, un_number=number) for number in waiting] or [hazard]
            waiting = []
    if waiting and hazards:
        raise ValueError(f"UN {waiting[0]} has no IMDG class")
    return hazards, bool(parts)


def is_date(text: str) -> bool:
    return _DATE.match(text) is not None


def un_numbers_in(text: str) -> list[str | None]:
    """One that is not understood is left out: its goods are then judged by their class."""
    parts = re.split(r"[,;/+&|\n]|(?<=\d{4}) ", text[:_MAX_CHARS].lower())
    matches = (_UN_NUMBER.fullmatch(part.strip(' "')) for part in parts if part.strip())
    numbers = [match[1].zfill(4) if match and int(match[1]) else None for match in matches]
    while numbers and not numbers[-1]:
        numbers.pop()
    return numbers


def packing_group_in(text: str) -> Any:
    return _PACKING_GROUPS.get(plain_number(text.lower().removeprefix("pg").strip(" .:")))


def flashpoint_in(text: str) -> float | None:
    if not (found := degrees_in(text.lstrip("<≤>= "))):
        return None
    degrees = round((found[0] - 32) / 1.8, 1) if found[1] == "F" else found[0]
    return round(degrees - 0.1, 1) if text.startswith("<") else degrees  # `<23` is under the limit of 23


def category_in(text: str) -> str | None:
    match = re.fullmatch(r"(?:CAT(?:EGORY)?[ .]*)?(?:([A-E])|0?([1-5]))", plain_number(text).upper())
    return match and (match[1] or f"0{match[2]}")


def _divided(token: str, divisions: Mapping[str, tuple[str, ...]], doubts: list[str]) -> tuple[str, ...]:
    if found := divisions.get(plain_number(token).lstrip("0")):
        doubts.append("boxes with an IMDG class that lacks its division, held to every division")
        return found
    return (parse_class(token),)


def _own_numbers(text: str) -> list[str | None]:
    parts = text.split("; ")
    if not all(re.fullmatch(r"none|UN[\w.~/%-]+", part) for part in parts):
        return un_numbers_in(text)  # edited since
    return [None if part == "none" else unquote(part[2:]) for part in parts]


def _each(text: str, separator: str, parse: Callable[[str], Any], count: int) -> list[Any]:
    """One value for all goods, or one each. Any other number is left out, and the rules then are strict."""
    found = [parse(part.strip()) for part in re.split(separator, plain_number(text[:_MAX_CHARS]))]
    return found * count if len(found) == 1 else found if len(found) == count else []


def _limited(text: str, count: int) -> Sequence[bool | None]:
    parts = [text] if text.lower() in NO else re.split(r"[,;/]", plain_number(text))
    if len(parts) not in (1, count):
        raise ValueError(f"limited quantity {quoted(text)} has {len(parts)} entries for {count} IMDG classes")
    flags = [flag(part.strip(), "limited quantity", also_yes=("lq", "ltd qty")) or None for part in parts]
    return flags if len(flags) == count else flags * count


def is_live(values: Mapping[str, str], unit: BoxType, stated: bool) -> bool:
    """Whether the box needs a plug. `stated`: the list has a column in which it would say so."""
    word, setting = values.get("reefer", ""), values.get("temperature", "")
    if is_switched_off(values):
        # Some systems print 0 for every dry box, and keep the last setting of an empty one.
        if (found := degrees_in(setting)) and 0 < abs(found[0]) < 100 and not is_empty(values):
            cause = f"it is marked as no live reefer, but has the temperature {quoted(setting)}"
            raise ValueError(f"{cause}; correct one of them")
        return False
    if not is_blank(word):
        return bool(degrees_in(word)) or flag(word, "reefer", _LIVE)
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


def tells_of_reefer(text: str) -> bool:
    return is_flag(text) or is_off(text) or text.lower() in _LIVE or degrees_in(text) is not None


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
        doubts.append("boxes marked out of gauge with no amounts, taken as over-high, and flats as over-wide")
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
