"""A unit of BAPLIE 1.5 or 3.1, or of COPRAR, in the form of a BAPLIE 2.2 cell."""

from collections.abc import Iterable, Iterator

from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.segment import Segment, free_text, place, segment
from jaxstow.formats.edifact.units.goods import goods_text, says_limited
from jaxstow.formats.edifact.units.handling import instructions, is_handling
from jaxstow.formats.edifact.units.reading import SIZES, Unit, type_code_in, weight_kind

LEFT_OUT = "kinds of segment that BAPLIE 2.2 cannot hold, and that a bay plan written from this leaves out"

_ORDER = ("GID", "GDS", "FTX", "MEA", "DIM", "TMP", "RNG", "LOC", "RFF", "EQD", "EQA", "NAD", "DGS")
# Each qualifier that 2.2 has, under the ones that mean the same elsewhere.
_PLACES = {code: code for code in "9 11 13 64 68 70 76 83 97 152".split()}  # noqa: SIM905
_PLACES |= {"6": "9", "12": "11", "7": "83", "8": "83", "65": "83"}
_REFERENCES = ("ET", "BM", "BN", "ZZZ")  # the first ties the cells of break bulk together, and so is kept
# How often directory D.95B lets a segment stand in a cell.
_REPEATS = {"GID": 1, "GDS": 9, "FTX": 8, "DIM": 9, "TMP": 1, "RNG": 1, "LOC": 9, "RFF": 1, "NAD": 1}


def to_cell(unit: Unit, findings: Findings) -> list[Segment]:
    """The segments after LOC+147. `findings` is told of those that have no place there."""
    kg, verified = unit.weight() or (0, False)
    made = [segment("MEA", "VGM" if verified else "WT", "", ("KGM", str(kg)))]
    for item in sorted((item for items in unit.own.values() for item in items), key=_rank):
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
    units = [Unit(cell) for cell in cells]
    kg = sum((unit.weight() or (0,))[0] for unit in units)
    made = [segment("MEA", "WT", "", ("KGM", str(kg))), *(item for item in cells[0] if item.tag != "MEA")]
    for unit in units[1:]:
        made += (segment("EQA", "CN", item.at(1)) for item in unit.containers)
        made += unit.all("DIM")
        made += (item for goods in unit.goods for item in goods)
    findings.add(LEFT_OUT, "the weights, types and ports within a bundle")
    return in_order(made)


def in_order(segments: Iterable[Segment]) -> list[Segment]:
    """As a 2.2 cell has them. What follows a DGS about the same goods stays with it."""
    unit = Unit(segments)
    tags = [*_ORDER, *(tag for tag in unit.own if tag not in _ORDER)]
    return [item for items in (*map(unit.all, tags), *unit.goods) for item in items]


def kind_of(item: Segment) -> str:
    """The segment's tag, with its qualifier where that decides its meaning."""
    qualifier = weight_kind(item) if item.tag == "MEA" else item.code(0)
    return f"{item.tag}+{qualifier}" if item.tag in ("MEA", "LOC", "RFF", "DIM", "NAD", "DTM") else item.tag


def _rank(item: Segment) -> int:
    """Which of its like a cell keeps, if it cannot have all: instructions, the operator, and a reference."""
    if item.tag == "RFF" and item.code(0) in _REFERENCES:
        return _REFERENCES.index(item.code(0))
    return 0 if is_handling(item) or (item.tag, item.code(0)) == ("NAD", "CA") else len(_REFERENCES)


def _translated(item: Segment) -> list[Segment] | None:
    """None for a segment whose content is lost."""
    tag, code = item.tag, item.code(0)
    if is_handling(item):
        return [free_text("HAN", text) for text in instructions(item)]
    if tag == "CNT" or (tag == "MEA" and weight_kind(item) in ("VGM", "WT", "AET", "G")):
        return []
    if tag == "FTX":
        if code == "AAY":  # how the weight was verified
            return [item]
        subject = code if code in ("AAA", "CLR", "SIN", "AAI", "ZZZ") else "AAI"
        return [free_text(subject, text) for text in instructions(item)]
    if tag == "LOC" and code in _PLACES:
        terminal = [(item.at(2), "ZZZ")] if item.at(2) else []
        return [segment("LOC", *place(_PLACES[code], item.at(1)).elements, *terminal)]
    if tag == "DIM" and code in SIZES:
        unit, *values = item.all_at(1) or [""]
        given = any(value.strip("0.,") for value in values)
        return [
            segment("DIM", own, ["CMT" if unit == "CM" else unit, *values]) for own in SIZES[code] * given
        ]
    if tag == "EQD":
        status = (item.at(n) for n in (3, 4, 5))
        return [segment("EQD", code, item.at(1).replace(" ", ""), type_code_in(item), *status)]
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
    yield from goods_text(", ".join(names), any(map(says_limited, segments)))
