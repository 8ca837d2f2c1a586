"""Dangerous goods as a DGS segment, and the segments after it that describe the same goods."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal

from jaxstow.formats.edifact.syntax import NUMBER, Segment, degrees, free_text, segment
from jaxstow.model.cargo.box import Hazard
from jaxstow.model.cargo.imdg import DIVISIONS, LABEL_DIVISIONS, compatibility_group, parse_class
from jaxstow.model.errors import blaming

LABELS = 9  # the element of DGS that holds up to three labels

_ROMAN: dict[str, Literal["I", "II", "III"]] = {"1": "I", "2": "II", "3": "III"}
_LIMITED_OF = "LIMITED QUANTITY OF "  # then the goods' name, whose words must not count as a denial
_LIMITED = re.compile(r"\b(?:T?LQ|LTD\.? ?QTY|LIM(?:ITED|\.)? ?(?:QTY|QUANTITY|QUANTITIES))\b")
_DENIED = re.compile(r"\b(?:NO|NOT|NON|N|FALSE|EXCEEDS?|EXCEEDING)\b(?!\.O\.S)")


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
    packing = goods.code(4).removeprefix("PG").strip(" 0")
    hazard = Hazard(
        main,
        subsidiary,
        number or None,
        any(map(says_limited, segments[1:])),
        group=compatibility_group(name),
        packing_group=next((roman for digit, roman in _ROMAN.items() if packing in (digit, roman)), None),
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
    packing = next((digit for digit, roman in _ROMAN.items() if roman == hazard.packing_group), "")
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
