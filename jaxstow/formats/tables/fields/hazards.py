"""Dangerous goods in the cells of a row: `3`, `3, 8`, `3(6.1)`, `2.1 LQ`, `UN1263 3 II`."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from jaxstow.formats.common.text import quoted
from jaxstow.formats.tables.fields.cells import NO, YES, flag, plain_number
from jaxstow.formats.tables.fields.reefers import degrees_in
from jaxstow.model.cargo.box import Hazard
from jaxstow.model.cargo.imdg import DIVISIONS, LABEL_DIVISIONS, compatibility_group, parse_class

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
_FILLER = re.compile(
    r"\b(?:imdg|imo|dg|class|cl|div|division)(?![a-z])[.:]?"
    r"|\bun[ _.-]?(?:no|nr|cd)?[ .:#]*(?=\d{4})"
)
_GROUP_LETTER = re.compile(r"(?<=1\.\d) (?=[a-s]\b)")
_LIMITED = re.compile(r"\(? ?(?:lq|ltd\.? ?qty\.?|limited quantity)(?: ?\))?")
_PACKING = re.compile(r"\b(?:pg[ .:]*([123]|i{1,3})|(i{1,3}))\b")
_TOKEN = re.compile(r"[()]|[^\s,;:/+&|()\"'-]+")
_UN_NUMBER = re.compile(r"(?:un[ _.-]?(?:no)?[ .:]*)?([0-9]{1,4})(?:\.0+|l)?")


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
        [
            h.imdg
            + (h.group or "")
            + "".join(f"({name})" for name in h.subsidiary)
            + " LQ" * h.limited_quantity
            for h in hazards
        ],
        [h.un_number and f"UN{quote(h.un_number)}" for h in hazards],
        [h.packing_group for h in hazards],
        [None if h.flashpoint_c is None else f"{h.flashpoint_c!r} C" for h in hazards],
        [h.category for h in hazards],
    )
    return tuple("; ".join(part or "none" for part in parts) if any(parts) else None for parts in columns)


def classes_in(
    text: str, doubts: list[str], divisions: Mapping[str, tuple[str, ...]] = DIVISIONS
) -> tuple[list[Hazard], bool]:
    """The hazards in a cell, and whether it says that there are some."""
    if len(text) > _MAX_CHARS:
        raise ValueError(f"the IMDG classes take more than {_MAX_CHARS:,} characters")
    if any(map(is_date, text.split(";"))):
        raise ValueError(
            f"the IMDG class {quoted(text)} is a date, as a spreadsheet makes of 5.1; type it again as text"
        )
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
