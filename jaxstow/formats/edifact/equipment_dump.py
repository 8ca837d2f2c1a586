"""A box as the segments of a BAPLIE 2.2 cell: made from its data, or translated from another message."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from jaxstow.formats.edifact import equipment
from jaxstow.formats.edifact.equipment import OVERSIZE, SIZES, Equipment, is_handling, says_limited
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.syntax import LINE, UNKNOWN, Segment, degrees, free_text, place, plain, segment
from jaxstow.model.cargo.box import TARE_KG, Box
from jaxstow.model.cargo.type_codes import type_code_of
from jaxstow.model.instance import NOT_FOLLOWED

LEFT_OUT = "kinds of segment that BAPLIE 2.2 cannot hold, and that a bay plan written from this leaves out"

_ORDER = ("GID", "GDS", "FTX", "MEA", "DIM", "TMP", "RNG", "LOC", "RFF", "EQD", "EQA", "NAD", "DGS")
# Each qualifier that 2.2 has, under the ones that mean the same elsewhere.
_PLACES_IN_22 = {code: code for code in "9 11 13 64 68 70 76 83 97 152".split()}  # noqa: SIM905
_PLACES_IN_22 |= {"6": "9", "12": "11", "7": "83", "8": "83", "65": "83"}
_REFERENCES = ("ET", "BM", "BN", "ZZZ")  # the first ties the cells of break bulk together, and so is kept
# How often directory D.95B lets a segment stand in a cell.
_REPEATS = {"GID": 1, "GDS": 9, "FTX": 8, "DIM": 9, "TMP": 1, "RNG": 1, "LOC": 9, "RFF": 1, "NAD": 1}
_TEMPERATURE = re.compile(r"([-+]?\d{1,3}(?:\.\d+)?) ?([CF]?)", re.ASCII)
# The fields of a box that a kind of segment states.
_STATED_BY: dict[str, Callable[[Segment], bool]] = {
    "weight_kg": lambda item: item.tag == "MEA",
    "port": lambda item: item.is_a("LOC", "11", "12"),
    "reefer": lambda item: item.tag in ("TMP", "RNG"),
    "overhang": lambda item: item.tag == "DIM" and SIZES.get(item.at(0), ("",))[0] in OVERSIZE,
    "stow": is_handling,
}


def to_cell(unit: Equipment, findings: Findings) -> list[Segment]:
    """The segments after LOC+147. `findings` is told of those that have no place there."""
    kg, verified = unit.weight() or (0, False)
    made = [segment("MEA", "VGM" if verified else "WT", "", ("KGM", str(kg)))]
    for item in sorted(chain(*unit.own.values()), key=_rank):
        new = _translated(item)
        tags = [other.tag for other in (*made, *(new or ()))]
        if new is None or any(tags.count(one.tag) > _REPEATS.get(one.tag, len(tags)) for one in new):
            findings.add(LEFT_OUT, kind_of(item))
        else:
            made += new
    if not any(item.tag == "RFF" for item in made):
        made.append(segment("RFF", ("BM", "1")))
    goods = []
    for first, *rest in unit.goods:
        made += (new for item in rest if is_handling(item) for new in _translated(item) or ())
        goods += [first, *about_goods([item for item in rest if not is_handling(item)], findings)]
    return in_order([*made, *goods])


def to_bundle(cells: list[list[Segment]], findings: Findings) -> list[Segment]:
    """Several translated units as the one cell that 2.2 has for a bundle."""
    units = [Equipment(cell) for cell in cells]
    kg = sum((unit.weight() or (0,))[0] for unit in units)
    made = [segment("MEA", "WT", "", ("KGM", str(kg))), *(item for item in cells[0] if item.tag != "MEA")]
    for unit in units[1:]:
        made += (segment("EQA", "CN", item.at(1)) for item in unit.containers)
        made += chain(unit.all("DIM"), *unit.goods)
    findings.add(LEFT_OUT, "the weights, types and ports within a bundle")
    return in_order(made)


def in_order(segments: Iterable[Segment]) -> list[Segment]:
    """As a 2.2 cell has them. What follows a DGS about the same goods stays with it."""
    unit = Equipment(segments)
    tags = [*_ORDER, *(tag for tag in unit.own if tag not in _ORDER)]
    return list(chain(*map(unit.all, tags), *unit.goods))


def kind_of(item: Segment) -> str:
    """The segment's tag, with its qualifier where that decides its meaning."""
    qualifier = equipment.weight_kind(item) if item.tag == "MEA" else item.code(0)
    return f"{item.tag}+{qualifier}" if item.tag in ("MEA", "LOC", "RFF", "DIM", "NAD", "DTM") else item.tag


def _rank(item: Segment) -> int:
    """Which of its like a cell keeps, if it cannot have all: instructions, the operator, and a reference."""
    if item.is_a("RFF", *_REFERENCES):
        return _REFERENCES.index(item.code(0))
    return 0 if is_handling(item) or item.is_a("NAD", "CA") else len(_REFERENCES)


def _translated(item: Segment) -> list[Segment] | None:
    """None for a segment whose content is lost."""
    tag, code = item.tag, item.code(0)
    if is_handling(item):
        return [free_text("HAN", text) for text in equipment.instructions(item)]
    if tag == "CNT" or (tag == "MEA" and equipment.weight_kind(item) in ("VGM", "WT", "AET", "G")):
        return []
    if tag == "FTX":
        if code == "AAY":  # how the weight was verified
            return [item]
        subject = code if code in ("AAA", "CLR", "SIN", "AAI", "ZZZ") else "AAI"
        return [free_text(subject, text) for text in equipment.instructions(item)]
    if tag == "LOC" and code in _PLACES_IN_22:
        terminal = [(item.at(2), "ZZZ")] if item.at(2) else []
        return [segment("LOC", *place(_PLACES_IN_22[code], item.at(1)).elements, *terminal)]
    if tag == "DIM" and code in SIZES:
        unit, *values = item.all_at(1) or [""]
        given = any(value.strip("0.,") for value in values)
        unit = "CMT" if unit == "CM" else unit
        return [segment("DIM", own, [unit, *values]) for own in SIZES[code] * given]
    if tag == "EQD":
        status = (item.at(n) for n in (3, 4, 5))
        return [segment("EQD", code, item.at(1).replace(" ", ""), equipment.type_code_in(item), *status)]
    if tag == "EQA":
        return [segment("EQA", code, item.at(1).replace(" ", ""))]
    if tag == "NAD" and code in ("CA", "CF"):
        agency = item.at(1, 2) if item.at(1, 2) in ("20", "166") else "ZZZ"
        return [segment("NAD", "CA", (item.at(1), "172", agency))]
    if tag == "TMP":
        return [item] * bool(item.at(1))
    return [item] if tag in ("GID", "GDS", "RNG") or (tag == "RFF" and code in _REFERENCES) else None


def about_goods(segments: list[Segment], findings: Findings) -> Iterator[Segment]:
    """What follows a DGS, as the one FTX that may."""
    names = []
    for item in segments:
        if item.tag == "FTX" and item.at(3) and (item.code(0) != "AAC" or not says_limited(item)):
            names.append(" ".join(item.all_at(3)))
        elif item.tag == "ATT" and item.code(1) == "PSN":
            names.insert(0, item.at(2, 3))
        elif not says_limited(item):
            findings.add(LEFT_OUT, f"{item.tag} after DGS")
    yield from equipment.goods_text(", ".join(names), any(map(says_limited, segments)))


def dump_box(box: Box, load_port: str) -> Iterator[Segment]:
    """The segments after LOC+147. `load_port` serves a box that has none of its own."""
    details = box.details
    setting = _TEMPERATURE.fullmatch(details.get("temperature", "").upper())
    if box.reefer and not setting:
        yield free_text("AAA", equipment.LIVE)
    if 1 in box.overhang:
        yield free_text("AAA", equipment.OUT_OF_GAUGE)
    yield from equipment.dump_stow(box.stow)
    if instruction := plain(details.get(NOT_FOLLOWED, ""), LINE):
        yield free_text("SIN", instruction)
    yield segment("MEA", "VGM" if details.get("vgm") == "yes" else "WT", "", ("KGM", str(box.weight_kg or 0)))
    for code, (side, component) in OVERSIZE.items():
        if (mm := getattr(box.overhang, side)) > 1:
            yield segment("DIM", code, ("CMT", *[""] * (component - 1), str(-(-mm // 10))))
    if box.reefer and setting:
        yield segment("TMP", "2", (degrees(float(setting[1])), "FAH" if setting[2] == "F" else "CEL"))
    places = {code: plain(details.get(key, ""), 25) for code, key in equipment.PLACES.items()}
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
        yield from equipment.dump_hazard(hazard)


def updated(kept: list[Segment], read: Box, box: Box) -> list[Segment]:
    """The `kept` segments, which say `read`, with new ones for what a user has since changed in `box`."""
    changed = [states for name, states in _STATED_BY.items() if getattr(read, name) != getattr(box, name)]
    renamed = bool(read.id) and _number(box.id) != _number(read.id) and not box.id.startswith(f"{read.id}/")
    retyped = read.length != box.length or box.type_code not in (None, read.type_code)
    if not changed and not renamed and not retyped and _declared(read) == _declared(box):
        return kept
    old, new = Equipment(kept), Equipment(dump_box(box, ""))
    made = [item for item in chain(*old.own.values()) if not any(states(item) for states in changed)]
    made += [item for item in chain(*new.own.values()) if any(states(item) for states in changed)]
    if (renamed or retyped) and old.containers and new.containers:
        first, fresh = old.containers[0], new.containers[0]
        name, code = (fresh if renamed else first).at(1), (fresh if retyped else first).at(2)
        made[made.index(first)] = segment("EQD", first.at(0), name, code, *first.elements[3:])
    goods = (old if _declared(read) == _declared(box) else new).goods
    return in_order([*made, *chain(*goods)])


def _declared(box: Box) -> list[Segment]:
    return [item for hazard in box.hazards for item in equipment.dump_hazard(hazard)]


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
