"""The segments about one piece of equipment, which the SMDG messages share: its box, goods and handling."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from jaxstow.formats.common.stow_words import says_more, stow_named
from jaxstow.formats.common.vessel_checks import MAX_BOX_TONNES, MAX_PIECE_TONNES
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.syntax import NUMBER, Segment, degrees, free_text, segment
from jaxstow.formats.tables.special_cargo import packing_group_in
from jaxstow.formats.tables.unread import unread_topic
from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM, Box, Overhang, Stow
from jaxstow.model.cargo.imdg import DIVISIONS, LABEL_DIVISIONS, Hazard, compatibility_group, parse_class
from jaxstow.model.cargo.type_codes import BoxType, parse_type, type_in_bay
from jaxstow.model.errors import blaming, quoted
from jaxstow.model.instance import NOT_FOLLOWED
from jaxstow.model.ship.geometry import ROW_PITCH_MM
from jaxstow.model.ship.vessel import split_position

# By DIM's qualifier: the side, and which of length, width and height holds the excess.
OVERSIZE = {"5": ("fore", 1), "6": ("aft", 1), "7": ("starboard", 2), "8": ("port", 2), "9": ("top", 3)}
# Each qualifier of DIM as those of BAPLIE 2.2. An excess with no side may be on either; 10 is the own size.
SIZES: dict[str, tuple[str, ...]] = {code: (code,) for code in (*OVERSIZE, "1", "10")}
SIZES |= {"13": ("9",), "15": ("7", "8"), "16": ("5", "6")}
SIZES |= dict.fromkeys(("17", "18", "19", "20"), ("10",))
PLACES = {"9": "load_port", "76": "first_port", "83": "delivery_place"}
STATUS = {"4": "yes", "5": "no"}  # whether it is empty
NO_SETTING = "reefers that are not empty and have no temperature, taken as not live"
OWN_TEXTS = LIVE, OUT_OF_GAUGE = "LIVE REEFER, SETTING NOT KNOWN", "OUT OF GAUGE, AMOUNT NOT KNOWN"

_SEGMENT_FOR = {"dangerous goods": "DGS", "gauge": "DIM", "temperature": "TMP"}
_KG = {"KGM": 1.0, "KG": 1.0, "KGS": 1.0, "LBR": 0.45359237, "LB": 0.45359237, "LBS": 0.45359237, "TNE": 1e3}
_MM = {"MMT": 1.0, "CMT": 10.0, "CM": 10.0, "MTR": 1000.0, "INH": 25.4, "FOT": 304.8}
_GROSS = ("WT", "AET", "G", "AAB", "AAE", "EGW")
_NO_CONTAINER = ("BB", "BL", "DPL")  # break bulk, blocked, and a mark for the cell
_ACCESSORIES = {"RG": "generator", "CH": "chassis"}  # whatever type they give
_SWITCHED_OFF = ("999", "999.0", "999.9", "NOR", "OFF", "DRY")
_MAX_OWN_HEIGHT_MM, _MAX_OVERSIZE_MM, _MAX_PIECE_MM = 9000, 20_000, 200_000
_LENGTH_MM = {20: 6058, 40: 12192}

LABELS = 9  # the element of DGS that holds up to three labels

_LIMITED_OF = "LIMITED QUANTITY OF "  # then the goods' name, whose words must not count as a denial
_LIMITED = re.compile(r"\b(?:T?LQ|LTD\.? ?QTY|LIM(?:ITED|\.)? ?(?:QTY|QUANTITY|QUANTITIES))\b")
_DENIED = re.compile(r"\b(?:NO|NOT|NON|N|FALSE|EXCEEDS?|EXCEEDING)\b(?!\.O\.S)")

_WRITTEN: dict[Stow, str] = {"deck": "OD", "hold": "UD", "top": "TS"}
# Subjects of FTX that tell of the goods, the weighing, a lost cell or the sender's records, and ask nothing.
_DESCRIPTIONS = ("AAA", "AAC", "AAD", "AAY", "AGW", "CLR", "ZZZ")


class Equipment:
    """The segments about one piece of equipment, in their order and by tag."""

    def __init__(self, segments: Iterable[Segment]) -> None:
        self.segments = list(segments)
        self.own: dict[str, list[Segment]] = {}
        self.goods: list[list[Segment]] = []  # each DGS, with what follows it about the same goods
        for item in self.segments:
            if item.tag == "DGS":
                self.goods.append([item])
            elif self.goods and item.tag in ("MEA", "FTX", "ATT"):
                self.goods[-1].append(item)
            else:
                self.own.setdefault(item.tag, []).append(item)
        equipment = self.all("EQD")
        units = [item for item in equipment if item.code(0) not in _NO_CONTAINER]
        self.containers = [item for item in units if not is_accessory(item)] or units
        self.piece = next((item for item in equipment if item.code(0) == "BB"), None)  # of break bulk

    def all(self, tag: str, *qualifiers: str) -> list[Segment]:
        return [item for item in self.own.get(tag, []) if item.is_a(tag, *qualifiers)]

    def says(self, text: str) -> bool:
        return any(item.at(3) == text for item in self.own.get("FTX", ()))

    def sizes(self, code: str) -> list[Segment]:
        """The DIMs that say what this qualifier of BAPLIE 2.2 says."""
        return [item for item in self.own.get("DIM", []) if code in SIZES.get(item.at(0), ())]

    def value(self, tag: str, *qualifiers: str) -> str:
        """The value under the first of these qualifiers that has one."""
        return next((item.at(1) for each in qualifiers for item in self.all(tag, each) if item.at(1)), "")

    def is_cargo(self) -> bool:
        if self.piece or any(item.at(1) or item.at(2) for item in self.containers):
            return True
        if len(self.containers) < len(self.all("EQD")):
            return False
        return bool(self.goods) or (self.weight() or (0,))[0] > 0

    def may_be_live(self) -> bool:
        """Whether it is a reefer by its type, is not empty, and says nothing of a temperature."""
        if not self.containers or self.all("TMP") or self.all("RNG"):
            return False
        first = self.containers[0]
        return STATUS.get(first.at(5)) != "yes" and type_in_bay(type_code_in(first), 40).reefer

    def weight(self) -> tuple[int, bool] | None:
        """The kilograms, and whether they are a verified gross mass."""
        given = [(weight_kind(item), item) for item in self.all("MEA") if item.at(2, 1)]
        empty = any(STATUS.get(item.at(5)) == "yes" for item in self.containers)
        most = 1000 * (MAX_PIECE_TONNES if self.piece else MAX_BOX_TONNES)
        found = None
        for wanted in ("VGM", *_GROSS, *["T"] * empty):
            for item in (item for name, item in given if name == wanted):
                if kg := _measure(item, item.code(2), item.at(2, 1), _KG, "weight", most):
                    return kg, wanted == "VGM"
                found = (0, False)
        return found

    def size_mm(self) -> tuple[int, int, int]:
        """The length, width and height of break bulk; 0 for what is not given."""
        for item in self.all("DIM", "1") if self.piece else ():
            length, width, height = (_extent(item, item.at(1, n), _MAX_PIECE_MM) for n in (1, 2, 3))
            return length, width, height
        return 0, 0, 0


def weight_kind(measure: Segment) -> str:
    """VGM, WT, T for tare and so on, wherever a version of MEA puts it."""
    return "VGM" if measure.code(0) == "VGM" else measure.code(1) or measure.code(0)


def type_code_in(equipment: Segment) -> str:
    """The type of an EQD. Where its code is none that is known, the description beside it may name one."""
    code, description = equipment.at(2)[:40], equipment.at(2, 3)[:40]
    for text, iso in ((code, True), (description, False)) if description else ():
        with suppress(ValueError):
            return parse_type(text, iso).code or text
    return code or description


def is_accessory(equipment: Segment) -> bool:
    """Whether an EQD is no unit of cargo: a generator, a chassis, or other gear with no container's type."""
    if equipment.code(0) in ("CN", *_NO_CONTAINER):
        return False
    with suppress(ValueError):
        parse_type(type_code_in(equipment), iso=True)
        return equipment.code(0) in _ACCESSORIES
    return True


def note_accessories(segments: Iterable[Segment], findings: Findings) -> None:
    """Name the generators, chassis and other gear among the segments."""
    for item in segments:
        if (item.tag == "EQD" and is_accessory(item)) or (item.tag == "EQA" and item.code(0) != "CN"):
            kind = f"equipment of kind {{}} ({_ACCESSORIES.get(item.code(0), 'no container')})"
            case = item.at(1) or f"segment {item.number}"
            findings.add_by_kind(f"{kind}, which takes no cell and adds no weight", item.code(0), case)


def temperature(setting: Segment) -> tuple[float, str] | None:
    """Of a TMP: the degrees, and C or F. None if it gives none, or says that the unit is off."""
    text = setting.code(1)
    if not text or text in _SWITCHED_OFF:
        return None
    scale = "F" if setting.code(1, 1).startswith("F") or text.endswith("F") else "C"
    return setting.to_number(text.rstrip(" CF"), "temperature"), scale


def read_box(unit: Equipment, position: str | None, findings: Findings) -> Box:
    """The box that a `unit` of cargo is, at `position` or ashore. Its id is empty if it has none."""
    leading = next(iter(unit.containers), unit.piece)
    name = leading.at(1) if leading else ""
    case = position or name or f"segment {unit.segments[0].number}"
    kind = _type(unit, position)
    if kind.doubt:
        findings.add(kind.doubt, case)
    hazards = [read_hazard(goods) for goods in unit.goods]
    if any(undivided for _, undivided in hazards):
        findings.add("boxes with an IMDG class that lacks its division, held to every division", case)
    details, weight, overhang = _details(unit), unit.weight(), _overhang(unit)
    members = (item.at(1) for item in (*unit.containers[1:], *unit.all("EQA", "CN")))
    if bundle := [other for other in members if other and other.replace(" ", "") != name.replace(" ", "")]:
        details["bundle"] = ",".join(bundle)
        findings.add("bundles, each counted as one box", case)
    if unfollowed := not_followed(unit.segments, case, findings):
        details[NOT_FOLLOWED] = "; ".join(unfollowed)
    if weight and weight[1]:
        details["vgm"] = "yes"
    return Box(
        id=name,
        length=kind.length,
        weight_kg=weight[0] if weight else None,
        height_mm=max(_own_height(unit, kind) + overhang.top, min(unit.size_mm()[2], _MAX_OVERSIZE_MM)),
        port=unit.value("LOC", "11", "12") or None,
        reefer="temperature" in details or unit.says(LIVE) or _live_without_setting(unit, kind),
        hazards=tuple(hazard for hazard, _ in hazards if hazard),
        open=kind.open or unit.piece is not None,
        type_code=kind.code,
        position=position,
        overhang=overhang,
        break_bulk=unit.piece is not None,
        stow=read_stow(unit.segments),
        details=details,
    )


def check_free_text(unit: Equipment, box: Box) -> None:
    """Refuse dangerous goods, an overhang or a temperature that only a text of the unit tells of."""
    cells = {"empty": box.details.get("empty", ""), "temperature": "off" * bool(unit.all("TMP"))}
    for item in (item for item in unit.segments if item.tag in ("FTX", "HAN")):
        text = " ".join(instructions(item))
        own = re.sub("(?i)away from[^,;]*", "", text)  # what a box must keep away from is not in it
        if text not in OWN_TEXTS and (topic := unread_topic(own, box, cells)) in _SEGMENT_FOR:
            cause = f"{quoted(text)} seems to bear on {topic}, but no {_SEGMENT_FOR[topic]} says so"
            raise item.error(f"{cause}; add that segment, or take the text out")


def with_reach(box: Box, unit: Equipment) -> Box:
    """Break bulk that has one cell only, with the overhang that its size implies."""
    length, width, _ = (min(mm, _MAX_OVERSIZE_MM) for mm in unit.size_mm())
    side, end = max(width - ROW_PITCH_MM, 0) // 2, max(length - _LENGTH_MM[min(box.length, 40)], 0) // 2
    if any(box.overhang[1:]) or not side + end:
        return box
    return replace(box, overhang=Overhang(box.overhang.top, side, side, end, end))


def _type(unit: Equipment, position: str | None) -> BoxType:
    code = type_code_in(unit.containers[0]) if unit.containers else ""
    in_bay = position and (20 if split_position(position)[0] % 2 else 40)
    if unit.piece and not unit.containers:
        length, _, height = unit.size_mm()
        feet = in_bay or (20 if 0 < length <= _LENGTH_MM[20] else 40)
        return BoxType(feet, min(height, _MAX_OVERSIZE_MM) or STANDARD_HEIGHT_MM, False, True, None)
    if in_bay:
        return type_in_bay(code, in_bay)
    try:
        return parse_type(code, iso=True)
    except ValueError as error:
        raise (unit.containers or unit.segments)[0].error(f"the box has no position, and {error}") from None


def _own_height(unit: Equipment, kind: BoxType) -> int:
    """Its type's, unless a DIM gives the outside of equipment that is not standard."""
    stated = (_extent(item, item.at(1, 3), _MAX_PIECE_MM) for item in unit.sizes("10"))
    return max((mm for mm in stated if 200 <= mm <= _MAX_OWN_HEIGHT_MM), default=kind.height_mm)


def _overhang(unit: Equipment) -> Overhang:
    found: dict[str, int] = {}
    for code, (side, own) in OVERSIZE.items():
        for item in unit.sizes(code):
            values = [_extent(item, item.at(1, n), _MAX_OVERSIZE_MM) for n in (1, 2, 3)]
            # A lone value is the excess even where a sender has put it in the wrong place.
            found[side] = max(found.get(side, 0), max(values) if values.count(0) == 2 else values[own - 1])
    return Overhang(**found) if found or not unit.says(OUT_OF_GAUGE) else Overhang(1, 1, 1)


def _extent(item: Segment, text: str, most: int) -> int:
    return _measure(item, item.code(1), text, _MM, "size", most) if text.strip("0.,") else 0


def _measure(item: Segment, unit: str, text: str, units: dict[str, float], what: str, most: int) -> int:
    if unit not in units:
        raise item.error(f"unknown unit of {what} {quoted(unit)}; known: {', '.join(units)}")
    value = item.to_number(text, what) * units[unit]
    if not 0 <= value <= most:
        raise item.error(f"{what} {text} {unit} is outside 0 to {most:,} {next(iter(units))}")
    return int(value + 0.5)


def _live_without_setting(unit: Equipment, kind: BoxType) -> bool:
    settings = [item.code(1) for item in unit.all("TMP")]
    if any(setting in _SWITCHED_OFF for setting in settings):
        return False
    ends = [end for item in unit.all("RNG") for end in item.all_at(1)[1:] if end and end not in _SWITCHED_OFF]
    # On other types, a range of zeros is a sender's filler.
    return bool(settings or ends) if kind.reefer else any(end.strip("0.,") for end in ends)


def _details(unit: Equipment) -> dict[str, str]:
    details = {name: unit.value("LOC", code) for code, name in PLACES.items()}
    details["load_port"] = unit.value("LOC", "9", "6")
    details["carrier"] = unit.value("NAD", "CA", "CF")
    details["empty"] = next((STATUS.get(item.at(5), "") for item in unit.containers), "")
    for value, scale in filter(None, map(temperature, unit.all("TMP"))):
        details["temperature"] = f"{value:g} {scale}"
    return {name: value for name, value in details.items() if value}


def read_hazard(segments: Sequence[Segment]) -> tuple[Hazard | None, bool]:
    """The hazard, None for an empty DGS; and whether its class lacked a division."""
    goods = segments[0]
    name, number = goods.at(1), goods.code(2).removeprefix("UN").strip()
    # The second component is a page of the Code in older versions, and a subsidiary class in newer ones.
    labels = [label for text in (goods.at(1, 1), *goods.all_at(LABELS)) for label in _labels(text)]
    if not name and not labels:
        if number.strip("0"):
            raise goods.error("dangerous goods with a UN number, but no IMDG class")
        return None, False
    if not name or (name in DIVISIONS and any(label.startswith(f"{name}.") for label in labels)):
        name = next(label for label in labels if label.startswith(name))
    with blaming(goods.path, goods.place):
        main, *others = DIVISIONS.get(name) or (parse_class(name),)
    subsidiary = tuple(dict.fromkeys(label for label in (*others, *labels) if label != main))
    hazard = Hazard(
        main,
        subsidiary,
        number or None,
        any(map(says_limited, segments[1:])),
        group=compatibility_group(name),
        packing_group=packing_group_in(goods.at(4).lower().removeprefix("pg").strip(" 0")),
        flashpoint_c=_flashpoint(goods),
    )
    return hazard, bool(others)


def dump_hazard(hazard: Hazard) -> Iterator[Segment]:
    """The DGS for one dangerous good, and what must follow it."""
    name, labels = hazard.imdg + (hazard.group or ""), hazard.subsidiary
    for undivided, divisions in DIVISIONS.items():
        # Labels for divisions that the goods may not have would be a false declaration.
        if (name, *labels)[: len(divisions)] == divisions:
            name, labels = undivided, labels[len(divisions) - 1 :]
    flash: tuple[str, ...] = ()
    if (celsius := hazard.flashpoint_c) is not None:
        flash = (f"{celsius:03.0f}" if celsius == int(celsius) else degrees(celsius), "CEL")
    packing = {"I": "1", "II": "2", "III": "3"}.get(hazard.packing_group or "", "")
    elements = ["IMD", name, hazard.un or "", flash or "", packing]
    yield segment("DGS", *elements, *[""] * (LABELS - len(elements)), labels[:3] or "")
    yield from goods_text("", hazard.limited_quantity)


def goods_text(name: str, limited: bool) -> list[Segment]:
    """The one FTX that BAPLIE 2.2 allows after a DGS, if there is anything to say."""
    if name:
        return [free_text("AAD", _LIMITED_OF * limited + name)]
    return [free_text("AAC", "LIMITED QUANTITY")] * limited


def _flashpoint(goods: Segment) -> float | None:
    """In °C. None for a filler, since goods with no known flashpoint get the stricter treatment."""
    text = goods.code(3).rstrip(" CF")
    if not NUMBER.fullmatch(text) or not -300 < (value := float(text.replace(",", "."))) < 999:
        return None
    fahrenheit = goods.code(3, 1).startswith("F") or goods.code(3).endswith("F")
    return round((value - 32) / 1.8, 1) if fahrenheit else value


def _labels(text: str) -> list[str]:
    """The classes in a field that may also hold other marks, such as MP for a marine pollutant."""
    found: list[str] = []
    for word in filter(None, re.split(r"[\s/()+;&]+|,(?![12]\b)", text)):
        with suppress(ValueError):
            found += LABEL_DIVISIONS.get(word) or (parse_class(word),)
    return found


def says_limited(item: Segment) -> bool:
    """Whether an FTX or an ATT says that the goods are a limited quantity."""
    if item.tag not in ("FTX", "ATT"):
        return False
    text = " ".join(part for parts in item.elements for part in parts).upper()
    return item.at(3).startswith(_LIMITED_OF) or (bool(_LIMITED.search(text)) and not _DENIED.search(text))


def is_handling(item: Segment) -> bool:
    """Whether the segment is an instruction for handling or loading."""
    return item.tag == "HAN" or item.is_a("FTX", "HAN", "LOI")


def instructions(item: Segment) -> list[str]:
    """The code and the lines of text in a handling segment."""
    texts = [item.at(0), item.at(0, 3)] if item.tag == "HAN" else [item.at(2), *item.all_at(3)]
    return [text for text in texts if text]


def read_stow(segments: Iterable[Segment]) -> tuple[Stow, ...]:
    """What the instructions among the segments ask of the deck, the hold and the top; sorted."""
    clauses = (clause for item in filter(is_handling, segments) for clause in _clauses(item))
    return tuple(sorted({stow for clause in clauses for stow in _meaning(clause)}))


def not_followed(segments: Iterable[Segment], case: str, findings: Findings) -> list[str]:
    """The instructions for the box `case` that `read_stow` does not give their full effect. Each is noted."""
    found: dict[str, str] = {}
    for item in segments:
        if is_handling(item):
            for clause in _clauses(item):
                if not _meaning(clause):
                    found[clause] = "not followed"
                elif says_more(clause):
                    found[clause] = "followed only as to deck, hold and top"
        elif item.tag == "FTX" and item.code(0) not in _DESCRIPTIONS:
            text = " ".join(instructions(item))
            if item.at(2) or item.code(0) == "SIN" or stow_named(text, codes=False):
                found[text] = "not followed"
            elif text:
                findings.add("subjects of free text that is not read", item.code(0))
    for text, effect in found.items():
        findings.add_by_kind(f"boxes with the instruction {{}}, which is {effect}", text, case)
    return list(found)


def note_heading(heading: Iterable[Segment], findings: Findings) -> None:
    """Name the texts in a heading, since none is applied to the boxes."""
    texts = (" ".join(instructions(item)) for item in heading if item.tag in ("FTX", "HAN"))
    findings.add("texts in the heading, which are not followed", *filter(None, texts))


def dump_stow(stow: Iterable[Stow]) -> list[Segment]:
    """An FTX for each instruction."""
    return [free_text("HAN", _WRITTEN[name]) for name in stow]


def _clauses(item: Segment) -> list[str]:
    clauses = (clause.strip() for text in instructions(item) for clause in re.split("[,;/]", text.upper()))
    return [clause for clause in clauses if clause not in ("", "ZZZ")]  # that code says to see the text


def _meaning(clause: str) -> set[Stow]:
    """Free text is often about other things, so codes count only in a clause that holds nothing else."""
    words = re.findall(r"\w+", clause)
    if "OR" in words:
        return set()
    return stow_named(" ".join(words), codes=len(words) == 1 or all(len(word) == 2 for word in words))
