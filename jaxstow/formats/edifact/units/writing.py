"""A box as the segments of a BAPLIE 2.2 cell, after the SMDG manual."""

import re
from collections.abc import Callable, Iterator

from jaxstow.formats.edifact.segment import LINE, UNKNOWN, Segment, degrees, free_text, place, plain, segment
from jaxstow.formats.edifact.units.goods import dump_hazard
from jaxstow.formats.edifact.units.handling import dump_stow, is_handling
from jaxstow.formats.edifact.units.reading import OVERSIZE, PLACES, SIZES, Unit
from jaxstow.formats.edifact.units.translation import in_order
from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.type_codes import type_code_of
from jaxstow.model.cargo.weights import TARE_KG
from jaxstow.model.instance import NOT_FOLLOWED

_TEMPERATURE = re.compile(r"([-+]?\d{1,3}(?:\.\d+)?) ?([CF]?)", re.ASCII)
# The fields of a box that a kind of segment states.
_STATED_BY: dict[str, Callable[[Segment], bool]] = {
    "weight_kg": lambda item: item.tag == "MEA",
    "port": lambda item: item.tag == "LOC" and item.at(0) in ("11", "12"),
    "reefer": lambda item: item.tag in ("TMP", "RNG"),
    "overhang": lambda item: item.tag == "DIM" and SIZES.get(item.at(0), ("",))[0] in OVERSIZE,
    "stow": is_handling,
}


def dump_box(box: Box, load_port: str) -> Iterator[Segment]:
    """The segments after LOC+147. `load_port` serves a box that has none of its own."""
    details = box.details
    setting = _TEMPERATURE.fullmatch(details.get("temperature", "").upper())
    if box.reefer and not setting:
        yield free_text("AAA", "LIVE REEFER, SETTING NOT KNOWN")
    if 1 in box.overhang:
        yield free_text("AAA", "OUT OF GAUGE, AMOUNT NOT KNOWN")
    yield from dump_stow(box.stow)
    if instruction := plain(details.get(NOT_FOLLOWED, ""), LINE):
        yield free_text("SIN", instruction)
    yield segment("MEA", "VGM" if details.get("vgm") == "yes" else "WT", "", ("KGM", str(box.weight_kg or 0)))
    for code, (side, component) in OVERSIZE.items():
        if (mm := getattr(box.overhang, side)) > 1:
            yield segment("DIM", code, ("CMT", *[""] * (component - 1), str(-(-mm // 10))))
    if box.reefer and setting:
        yield segment("TMP", "2", (degrees(float(setting[1])), "FAH" if setting[2] == "F" else "CEL"))
    places = {code: plain(details.get(key, ""), 25) for code, key in PLACES.items()}
    places |= {"9": places["9"] or plain(load_port, 25) or UNKNOWN, "11": plain(box.port or "", 25)}
    yield from (place(code, places[code]) for code in sorted(places, key=int) if places[code])
    booking = plain(details.get("booking", ""), 35)
    yield segment("RFF", ("BN", booking) if booking else ("BM", "1"))
    if box.break_bulk and not box.type_code:
        yield segment("EQD", "BB", _number(box.id) or UNKNOWN)
    else:
        yield segment("EQD", "CN", _number(box.id), type_code_of(box), "", "", full_or_empty(box))
    for member in filter(None, details.get("bundle", "").split(",")):
        yield segment("EQA", "CN", _number(member))
    if operator := plain(details.get("operator") or details.get("carrier", ""), 35):
        yield segment("NAD", "CA", (operator, "172", "ZZZ"))
    for hazard in box.hazards:
        yield from dump_hazard(hazard)


def updated(kept: list[Segment], read: Box, box: Box) -> list[Segment]:
    """The `kept` segments, which say `read`, with new ones for what a user has since changed in `box`."""
    changed = [states for name, states in _STATED_BY.items() if getattr(read, name) != getattr(box, name)]
    renamed = bool(read.id) and _number(box.id) != _number(read.id) and not box.id.startswith(f"{read.id}/")
    retyped = read.length != box.length or box.type_code not in (None, read.type_code)
    if not changed and not renamed and not retyped and _declared(read) == _declared(box):
        return kept
    old, new = Unit(kept), Unit(dump_box(box, ""))
    made = [
        item
        for unit in (old, new)
        for items in unit.own.values()
        for item in items
        if any(states(item) for states in changed) == (unit is new)
    ]
    if (renamed or retyped) and old.containers and new.containers:
        first, fresh = old.containers[0], new.containers[0]
        name, code = (fresh if renamed else first).at(1), (fresh if retyped else first).at(2)
        made[made.index(first)] = segment("EQD", first.at(0), name, code, *first.elements[3:])
    goods = (old if _declared(read) == _declared(box) else new).goods
    return in_order([*made, *(item for items in goods for item in items)])


def _declared(box: Box) -> list[Segment]:
    return [item for hazard in box.hazards for item in dump_hazard(hazard)]


def _number(name: str) -> str:
    """A name for EQD, where a container's number has no spaces or hyphens."""
    text = plain(name, 99).replace(" ", "")
    bare = re.sub("[-/.]", "", text)
    return bare if re.fullmatch("[A-Z]{4}[0-9]{7}", bare) else text[:17]


def full_or_empty(box: Box) -> str:
    """The code for EQD: 4 empty, 5 full. Where no file said, it follows from the weight."""
    if stated := box.details.get("full_empty") or box.details.get("empty"):
        return "4" if stated in ("E", "yes") else "5"
    laden = box.reefer or box.hazards or any(box.overhang)
    return "4" if not laden and 0 < (box.weight_kg or 0) <= TARE_KG[box.length] else "5"
