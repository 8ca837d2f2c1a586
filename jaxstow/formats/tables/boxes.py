"""The cells of one row as a box, whose kind follows from its ISO code, type, size and height."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import filterfalse

from jaxstow.formats.common.files import DECIMAL
from jaxstow.formats.common.stow_words import is_denied, stow_named, unfollowed
from jaxstow.formats.tables import cells, special_cargo
from jaxstow.formats.tables.cells import flag, is_blank, is_nothing, plain_number, position_in, slot_in
from jaxstow.formats.tables.special_cargo import SIDES, UNKNOWN_MM, is_empty, is_live, overhang_in
from jaxstow.formats.tables.synonyms import CARRIED, OVER_FIELDS, WEIGHT_FIELDS
from jaxstow.formats.tables.table import Column
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box, Overhang, Stow
from jaxstow.model.cargo.type_codes import BoxType, is_ambiguous, parse_type, type_in_bay
from jaxstow.model.errors import quoted
from jaxstow.model.instance import NOT_FOLLOWED

_FAHRENHEIT = re.compile(r"(?i)(?<![a-z/])f(?:ah|ahrenheit)?\W*$")
_SIDES_IN_HEADING = re.compile(r"\b[HWLRFBA](?:/[HWLRFBA]){1,4}\b")
_CLASS = r"[1-9](?:[.,][1-6][a-s]?)?\b(?: ?\([1-9](?:\.[1-6])?\))?"
# What is read in a remark, by the field that it stands in for. `unread` looks at the rest.
_IN_REMARKS = {
    "imdg": rf"\b(?:imdg|imo|imco|dg)[ .:/-]*(?:class|cl)?[ .:]*({_CLASS})"
    rf"|\bclass[ .:]*({_CLASS})(?=.*\bun)",
    "un_number": special_cargo.UN_PREFIX + r"([0-9]{4})\b",
    "temperature": r"\b(?:rf|reefer|temp\w*)[ .:=]*([-+] ?[0-9]{1,2}(?:\.[0-9])?(?: ?°?[cf]\b)?"
    r"|[0-9]{1,2}(?:\.[0-9])? ?°?[cf]\b)",
    "out_of_gauge": r"\b(oog|out of gauge|(?:over[ -]?(?:height|width|length)|o/?[hw](?=[ :=]*\d(?!\d{4})))"
    rf"(?:[ :=]*{DECIMAL}(?: ?[cm]?m\b)?(?:/[0-9]+)?)?)",
}

_MAX_CHARS = 40
_HIGH = ("hc", "hq", "h")
_SIZES = {"20": "teu 22 6058 6096 6.06 6.058 6.1", "40": "feu 42 12192 12.19 12.192 12.2"}
_SIZES |= {"40H": "43", "45": "l5 13716 13.72 13.716"}
_BREAK_BULK = re.compile(r"bb|bbk|b/b|b(?:reak|/)[ -]?bulk", re.IGNORECASE)
_TIMES = re.compile(r"(.{2,}?) ?[*x×] ?([0-9]{1,5})|([0-9]{1,5}) ?[*x×] ?(.{2,})", re.IGNORECASE)


def with_units(values: Mapping[str, str], columns: Mapping[str, list[Column]]) -> dict[str, str]:
    """The row with what headings such as `OH (mm)` and `OOG (H/W/L)` say of bare numbers put beside them."""
    found = dict(values)
    for field in values.keys() & {*OVER_FIELDS, "temperature", "flashpoint"}:
        column = columns[field][0]
        in_fahrenheit = bool(_FAHRENHEIT.search(column.heading))
        unit = column.meaning.unit.name if column.meaning.stated else "f" * in_fahrenheit
        if values[field][-1].isdecimal() and unit and (unit == "f") != (field in OVER_FIELDS):
            found[field] = "/".join(f"{plain_number(part)} {unit}" for part in values[field].split("/"))
    if "out_of_gauge" in values and (sides := _SIDES_IN_HEADING.search(columns["out_of_gauge"][0].heading)):
        labels, amounts = sides[0].split("/"), values["out_of_gauge"].split("/")
        if len(labels) == len(amounts) and not is_nothing(values["out_of_gauge"]):
            found["out_of_gauge"] = " ".join(map(" ".join, zip(labels, amounts, strict=True)))
    return found


def box_in(
    values: Mapping[str, str], weight_kg: int | None, stated: bool, iso_column: bool, doubts: list[str]
) -> Box:
    """A box of a load list, from its cells by field. `doubts` gets a plural phrase for what is assumed.

    `stated` says that the list has a column for live reefers, and `iso_column` that its types are ISO codes.
    """
    if extra := remarked(values):
        doubts += (f"boxes whose {field.replace('_', ' ')} is read from a remark" for field in extra)
        values = {**values, **extra}
    unit, height = _opened(type_in(values, iso_column), values), values.get("height", "")
    if unit.doubt and is_nothing(height):
        doubts.append(unit.doubt)
    given_mm = None if is_nothing(height) else cells.height_mm(height)
    whole_mm, overhang = special_cargo.with_height(unit, given_mm, overhang_in(values, unit, doubts))
    ports = [values[name] for name in ("ship_port", "port") if not is_blank(values.get(name, ""))]
    return Box(
        id=values.get("id", ""),
        length=unit.length,
        weight_kg=weight_kg,
        height_mm=whole_mm,
        port=ports[0] if ports else None,
        reefer=is_live(values, unit, stated),
        hazards=special_cargo.hazards_in(values, doubts),
        open=unit.open,
        type_code=unit.code,
        slot=slot_in(values),
        position=position_in(values),
        overhang=overhang,
        break_bulk=is_break_bulk(values),
        stow=_stow_in(values),
        priority=cells.priority_in(values.get("priority", "")),
        details=({"delivery_place": ports[1]} if len(set(ports)) > 1 else {}) | _details(values, overhang),
    )


def own_box_in(values: Mapping[str, str], weight_kg: int | None, details: dict[str, str], old: bool) -> Box:
    """A box of a plan that jaxstow wrote. An `old` one, of format 1, has its overhang in the details."""
    unit, height = _opened(own_type_in(values), values), plain_number(values.get("height", ""))
    if is_blank(height):
        height = str(unit.height_mm)
    amounts = {side: f"{details[side]} cm" for side in SIDES if old and details.get(side, "").isdecimal()}
    slot, position = slot_in(values), position_in(values)
    return Box(
        id=values["id"],
        length=unit.length,
        weight_kg=weight_kg,
        height_mm=int(height) if height.isdecimal() and len(height) < 8 else cells.height_mm(height),
        port=values.get("port"),
        reefer=is_live(values, unit, stated=True),
        hazards=special_cargo.hazards_in(values, [], own=True),
        open=unit.open,
        type_code=unit.code,
        slot=slot,
        position=position,
        overhang=overhang_in({**amounts, **values}, unit, []),
        break_bulk=flag(values.get("break_bulk", ""), "break_bulk"),
        stow=_stow_in(values),
        on_arrival=flag(values.get("on_board", ""), "on_board") and bool(slot or position),
        details=details,
    )


def remarked(values: Mapping[str, str]) -> dict[str, str]:
    """The fields that the row's remark gives and its own columns do not, as in `RF -18 IMDG 9 UN 3480`."""
    text = values.get("remark", "")[:2000].lower()
    found = {}
    for field, pattern in _IN_REMARKS.items() if text else ():
        matches = [m for m in re.finditer(pattern, text) if not is_denied(text, m.start())]
        if matches and is_nothing(values.get(field, "")):
            found[field] = ";".join(match[match.lastindex or 0] for match in matches)
    return found


def _stow_in(values: Mapping[str, str]) -> tuple[Stow, ...]:
    found = stow_named(values.get("stow", ""), codes=True) | stow_named(values.get("remark", ""), codes=False)
    flags: dict[str, Stow] = {"on_deck": "deck", "under_deck": "hold"}
    found |= {place for name, place in flags.items() if name in values and flag(values[name], name)}
    return tuple(sorted(found))


def _opened(unit: BoxType, values: Mapping[str, str]) -> BoxType:
    if is_blank(word := values.get("open", "")):
        return unit._replace(open=True) if is_break_bulk(values) else unit
    return unit._replace(open=flag(word, "open", ("open",), ("closed",)))


def _details(values: Mapping[str, str], overhang: Overhang) -> dict[str, str]:
    """What no rule reads but a BAPLIE written later should hold."""
    details = {name: values[name] for name in CARRIED if not is_blank(values.get(name, ""))}
    if rest := unfollowed(";".join(filterfalse(is_nothing, values.get("stow", "").split(";")))):
        details[NOT_FOLLOWED] = rest
    if temperature := special_cargo.temperature_in(values):
        details["temperature"] = f"{temperature[0]:g} {temperature[1]}"
    if (empty := is_empty(values)) is not None:
        details["empty"] = "yes" if empty else "no"
    if re.search("[1-9]", values.get("vgm", "")):
        details["vgm"] = "yes"
    sides = zip(SIDES, overhang, strict=True)
    return details | {side: str(-(-mm // 10)) for side, mm in sides if mm > UNKNOWN_MM}


def type_in(values: Mapping[str, str], iso_column: bool = False) -> BoxType:
    """The ISO code if there is one, else the type, else the size. Their lengths must agree.

    `iso_column` says that the list's types are ISO codes, which settles `45GP`.
    """
    unit = _type(values.get("iso", ""), values.get("type", ""), values.get("size", ""), iso_column)
    return _high(unit) if flag(values.get("high_cube", ""), "high cube", _HIGH) else unit


def own_type_in(values: Mapping[str, str]) -> BoxType:
    """The type in a plan of our own, which keeps any code that a bay plan gave."""
    code = plain_number(values.get("iso", ""))
    with suppress(ValueError):
        length = type_in({"size": values.get("size", "")}).length
        if code and (unit := type_in_bay(code[:_MAX_CHARS], length)).length == length:
            return unit._replace(code=code, doubt=None)
    return type_in(values)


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
    given = ("" if is_blank(cell) or _BREAK_BULK.fullmatch(cell) else cell for cell in (iso, kind, size))
    iso, kind, size = (plain_number(without_count(cell)[0])[:_MAX_CHARS] for cell in given)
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
        doubt = "boxes that only one of their columns calls a high cube, taken as one"
        return _high(first)._replace(doubt=doubt)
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
    spelling = text.lower().replace(",", ".")
    word = next((feet for feet, spellings in _SIZES.items() if spelling in spellings.split()), text)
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


@lru_cache(maxsize=2**14)
def suits(field: str, cell: str) -> bool:
    """True for any cell where the field has no test."""
    try:
        return field not in _TESTS or bool(_TESTS[field](unicodedata.normalize("NFKC", cell[:400])))
    except ValueError:
        return False


def _is_type(cell: str) -> bool:
    return suits("iso", cell) or is_break_bulk({"type": cell}) or bool(type_in({"type": cell, "size": "40"}))


_TESTS: dict[str, Callable[[str], object]] = {
    "id": cells.CONTAINER_NUMBER.match,
    "iso": lambda cell: type_in({"iso": cell}),
    "type": _is_type,
    "size": lambda cell: type_in({"size": cell}, iso_column=True),
    **dict.fromkeys(("height", "width"), cells.height_mm),
    **dict.fromkeys(OVER_FIELDS, lambda cell: [*map(special_cargo.amount_mm, cell.split("/"))]),
    **dict.fromkeys(WEIGHT_FIELDS, lambda cell: cells.number_readings(cell)[0]),
    "weight_unit": cells.weight_unit_in,
    **dict.fromkeys(("count", "bay", "row", "tier"), lambda cell: plain_number(cell).isdecimal()),
    **dict.fromkeys(("i", "j", "k"), lambda cell: plain_number(cell).lstrip("-").isdecimal()),
    "port": lambda cell: cell[0].isalpha() and not cells.is_flag(cell),
    "reefer": special_cargo.tells_of_reefer,
    "temperature": lambda cell: special_cargo.is_off(cell) or special_cargo.degrees_in(cell),
    "temperature_unit": lambda cell: cell.lower().lstrip("°")[:1] in ("c", "f"),
    "full": lambda cell: not cells.is_flag(cell) and is_empty({"full": cell}) is not None or cell == "F",
    **dict.fromkeys(("imdg", "subsidiary"), lambda cell: special_cargo.classes_in(cell, [])[0]),
    "un_number": lambda cell: re.search("[0-9]{3}", cell) and special_cargo.un_numbers_in(cell),
    "stowage_category": special_cargo.category_in,
    "priority": lambda cell: cells.priority_in(cell) is not None,
    "carrier": lambda cell: cell[0].isalpha(),
    "packing_group": lambda cell: special_cargo.packing_group_in(re.split("[,;/]", cell)[0]),
    "flashpoint": lambda cell: special_cargo.flashpoint_in(cell) is not None,
    "stow": lambda cell: stow_named(cell, codes=True),
    "position": lambda cell: position_in({"position": cell}),
    **dict.fromkeys(("dangerous", "on_deck", "under_deck", "limited_quantity", "on_board"), cells.is_flag),
    "high_cube": lambda cell: cells.is_flag(cell) or cell.lower() in _HIGH,
    "break_bulk": lambda cell: cells.is_flag(cell) or cell.upper() == "BB",
    "not_live": lambda cell: cells.is_flag(cell) or cell.upper() == "NOR",
}
