"""Container types: ISO 6346 codes of 1995 and 1984, and the spellings that planners use."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeVar

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box

T = TypeVar("T")


def _by_name(*groups: tuple[str, T]) -> dict[str, T]:
    return {name: meaning for names, meaning in groups for name in names.split()}


# What carriers, terminals and planners call the types, where it is not ISO 6346.
# A word for the kind: (the type half of its ISO code, whether it says high cube)
WORDS = _by_name(
    ("DC DV DR DRY DRYVAN DRYCARGO GP ST STD SD STANDARD BX BOX GE DS DY GENERALPURPOSE", ("G1", False)),
    ("HC HQ HCUBE HIGHCUBE HICUBE HIGH DH HD SH HA HDC HDV HDRY HGP DQ HW PW HCPW", ("G1", True)),
    ("RF RE RT RS RC REF REEF REEFER REFRIGERATED", ("R1", False)),
    ("RH HR RQ HRF RHC HCR RFH HREF HREEF", ("R1", True)),
    ("OT UT OP OPEN OPENTOP HT HARDTOP", ("U1", False)),
    ("OH OQ HO HOT", ("U1", True)),
    ("FR FL PF PC FC FF FLAT FLATRACK", ("P1", False)),
    ("FH SR FQ HF HFR", ("P1", True)),
    ("PL PLATFORM", ("P0", False)),
    ("TK TC TN TANK TNK ISOTANK", ("T1", False)),
    ("BU BK BULK", ("B0", False)),
    ("VH VT VENT VENTILATED", ("V0", False)),
)
NOT_LIVE = "NOR"  # a reefer that travels switched off
HIGH = ("HIGHCUBE", "HICUBE", "HIGH", "HC", "HQ")  # before or after any word: `HCRF`, `DRY HIGH`
LETTERS = {"D": "DC", "G": "DC", "H": "HC", "R": "RF", "O": "OT", "U": "OT", "F": "FR", "P": "PL", "T": "TK"}

# A size: (feet, whether it says high cube). Each form of name has its own.
FEET = {"20": (20, False), "40": (40, False), "45": (45, True)}
SIZES_BESIDE_A_WORD = _by_name(  # `DC43`, `4HDC`, `4SH`
    ("2 22", (20, False)),
    ("2H 25", (20, True)),
    ("4 42", (40, False)),
    ("4H 43", (40, True)),
    ("5 L5", (45, True)),
)
SIZES_BESIDE_A_LETTER = {"2": (20, False), "4": (40, False), "5": (40, True), "7": (45, True)}  # `D5`, `2D`
HEIGHTS = {"86": False, "96": True}  # feet and inches, as in `40 DRY 9'6`: whether that is a high cube


class BoxType(NamedTuple):
    """What a type code says of a box."""

    length: int  # 20, 40 or 45 feet
    height_mm: int
    reefer: bool  # it can be plugged in; whether it is live is for the file to say
    open: bool
    code: str | None  # ISO 6346; None when the text gave a size alone
    doubt: str | None = None  # what was assumed, as a plural phrase for a note: "boxes of ..."


_LENGTHS = {"2": 20, "4": 40, "L": 45, "9": 45}
_OTHER_LENGTHS = {"1": 10, "3": 30, "B": 24, "G": 41, "H": 43, "M": 48, "N": 49, "P": 53}
_HEIGHTS = _by_name(
    ("0 1", 2438),
    ("2 3 C L", STANDARD_HEIGHT_MM),
    ("4 D M", 2743),
    ("5 6 E F N P", HIGH_CUBE_HEIGHT_MM),  # 6, F and P are higher still, by an amount that no code gives
    ("8", 1295),
    ("9", 1219),
)
# The 1984 codes give ranges, of which these are the tops.
_OLD_HEIGHTS = _HEIGHTS | {"4": HIGH_CUBE_HEIGHT_MM, "6": 1295, "7": 1295, "8": 2438}
_OLD_KINDS = "GVHRRUPTBA"  # the 1995 letter for each third digit of 1984
_KINDS = "GVBSRHUPTAKNW"
_GROUPS = frozenset("GP VH BU BK SN RE RT RS HR HI UT PL PF PC PS TN TD TG".split())  # noqa: SIM905
_UNSPECIFIED = "9999"  # in SMDG messages; `2999` and `4999` give the length alone


_FILLER = re.compile(r"(?<=\d)\s*(?:FEET|FOOT|FT)|CONTAINER|[\s'\"`´‘’”′″_/().-]")
_SPELLING = re.compile(r"([A-Z]*)(20|40|45)(?:([A-Z]*)([89]6))?([A-Z]*)")
_SHORT_SIZE = "|".join(sorted(SIZES_BESIDE_A_WORD, key=len, reverse=True))
_SHORT = re.compile(f"([A-Z]{{2}})({_SHORT_SIZE})|({_SHORT_SIZE})([A-Z]{{2}})")


@lru_cache(maxsize=1024)
def parse_type(text: str, iso: bool = False) -> BoxType:
    """Read a type. `iso` says that the text stands in a field for ISO codes, which settles `45GP`."""
    name = _FILLER.sub("", text.upper())
    if is_ambiguous(text):
        if not iso:
            raise ValueError(
                f"type {text!r} is a 40' high cube in ISO 6346, but may mean a 45'; "
                f"write 45{name[2]}1 for the one or L5{name[2]}1 for the other"
            )
        found = _from_code(name)
    elif other := _other_length(name):
        raise ValueError(f"type {text!r} is {other}' long; only 20', 40' and 45' boxes can be stowed")
    else:
        found = _from_name(name) or _from_code(name)
    if found:
        return found
    raise ValueError(
        f"unknown container type {text[:40]!r}; give an ISO 6346 code (22G1) or a name like 40HC"
    )


def type_in_bay(text: str, length: int) -> BoxType:
    """The type of a box that stands in a bay of this length, 20 or 40. It never fails.

    A code such as `9999` or `M5G1` (48') gives the bay's length, what else it says, and a `doubt`.
    """
    try:
        return parse_type(text, iso=True)
    except ValueError:
        code = text.strip().upper()
    doubt = "boxes of no known 20', 40' or 45' type, given the length of their bay"
    if found := _of_other_length(code):
        return found._replace(length=length, code=code, doubt=doubt)
    kept = code if code == _UNSPECIFIED else None
    return BoxType(length, STANDARD_HEIGHT_MM, False, False, kept, f"{doubt} and a height of 8'6\"")


def is_ambiguous(text: str) -> bool:
    """Whether it is a code like `45GP`: a 40' high cube in ISO 6346, and a 45' to many planners."""
    code = text.strip().upper()
    if not re.fullmatch(f"45[{_KINDS}][A-Z]", code):
        return False
    return code[2:] in _GROUPS or code[2:] not in WORDS


def type_code_of(box: Box) -> str:
    """The box's own ISO 6346 code unless that is of another length, else the nearest to its data."""
    code = box.type_code or ""
    own = _from_code(code)
    if (own and own.length == box.length) or code == _UNSPECIFIED or _of_other_length(code):
        return code
    unit_mm = box.height_mm - box.overhang.top
    height = min("245089", key=lambda sign: abs(_HEIGHTS[sign] - unit_mm))
    return _length_sign(box.length) + height + ("R1" if box.reefer else "U1" if box.open else "G1")


def rating_note(boxes: Iterable[Box]) -> str | None:
    """A note on the boxes that weigh far more than any unit of their type may, if there are some."""
    units = (box for box in boxes if not box.break_bulk and "bundle" not in box.details)
    heavy = [box for box in units if (box.weight_kg or 0) > _far_past_rating_kg(box)]
    if not heavy:
        return None
    first = f"{heavy[0].id[:40]!r} at {heavy[0].weight_kg:,} kg"
    return f"boxes far heavier than their type's rating: {len(heavy):,}, the first {first}"


def _far_past_rating_kg(box: Box) -> int:
    """No box is rated for more than 36 t, nor any flat for more than about 60 t."""
    return 66_000 if box.open and (box.type_code or "")[2:3] not in ("U", "5") else 40_000


def _length_sign(length: int) -> str:
    return next(sign for sign, feet in _LENGTHS.items() if feet == length)


def _from_name(name: str) -> BoxType | None:
    """A size with a word, as planners write it."""
    if spelling := _SPELLING.fullmatch(name):
        before, feet, between, height, after = spelling.groups("")
        length, high = FEET[feet]
        word = before + between + after
        if not word and not height:
            return BoxType(length, HIGH_CUBE_HEIGHT_MM if high else STANDARD_HEIGHT_MM, False, False, None)
        return _from_word(length, HEIGHTS.get(height, high), word or "DC")
    if (short := _SHORT.fullmatch(name)) and not (name[2:] in _GROUPS and _from_code(name)):
        return _from_word(*SIZES_BESIDE_A_WORD[short[2] or short[3]], short[1] or short[4])
    if name[:1] in LETTERS and name[1:] in SIZES_BESIDE_A_LETTER:
        return _from_word(*SIZES_BESIDE_A_LETTER[name[1:]], name[0])
    if name[1:] in LETTERS and name[:1] in SIZES_BESIDE_A_LETTER:
        return _from_word(*SIZES_BESIDE_A_LETTER[name[0]], name[1])
    return None


def _from_word(length: int, high: bool, word: str) -> BoxType | None:
    word = LETTERS.get(word, word)
    if word in WORDS:
        kind, says_high = WORDS[word]
        return _from_code(_length_sign(length) + ("5" if high or says_high else "2") + kind)
    if word == NOT_LIVE:
        unit = _from_word(length, high or length > 20, "RF")  # nearly all 40' reefers are high cubes
        return unit and unit._replace(reefer=False)
    for mark in HIGH:
        if (rest := word.removeprefix(mark).removesuffix(mark)) != word:
            return _from_word(length, True, rest or mark)
    return None


def _from_code(code: str) -> BoxType | None:
    if len(code) != 4 or not code.isascii() or not code.isalnum() or code == _UNSPECIFIED:
        return None
    if code[0] == "5" and code[1].isalpha() and (unit := _from_code("L" + code[1:])):
        return unit._replace(
            code=code, doubt="boxes whose type starts with 5, which ISO 6346 lacks, read as 45'"
        )
    if code[0] not in _LENGTHS:
        return None
    if code[1:] == _UNSPECIFIED[1:]:
        doubt = "boxes whose type gives a length alone, taken as 8'6\" high"
        return BoxType(_LENGTHS[code[0]], STANDARD_HEIGHT_MM, False, False, code, doubt)
    if code.isdigit():
        heights, kind = _OLD_HEIGHTS, _OLD_KINDS[int(code[2])]
    else:
        heights, kind = _HEIGHTS, code[2]
    # After 20, 40 or 45, two letters are a planner's word unless ISO 6346 has them.
    worded = code[:2] in FEET and code[3].isalpha() and code[2:] not in _GROUPS and not is_ambiguous(code)
    if code[1] not in heights or kind not in _KINDS or worded:
        return None
    return BoxType(_LENGTHS[code[0]], heights[code[1]], kind == "R" or code[2:] == "HR", kind in "UP", code)


def _of_other_length(code: str) -> BoxType | None:
    """What an ISO code for a length such as 48' says of the rest."""
    return _from_code("L" + code[1:]) if code[:1] in _OTHER_LENGTHS else None


def _other_length(name: str) -> int | None:
    feet = re.fullmatch(r"[A-Z]*(10|30|48|53)[A-Z]*", name)
    if feet and not re.fullmatch("48(?:P[A-Z]|UT)", name):  # those are ISO codes of low 40' units
        return int(feet[1])
    return _OTHER_LENGTHS[name[0]] if _of_other_length(name) and not _from_name(name) else None
