"""Vessel profiles in Open Vessel Definition JSON (github.com/tedivo/OpenVesselDefinition).

The format grew out of STAF, so a file is turned into STAF's tables, and one builder serves both.
Its lengths are millimetres and its weights grams.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from jaxstow.formats.common.files import check_size
from jaxstow.formats.common.options import parse_json
from jaxstow.formats.common.vessel_checks import MAX_EXTENT, barred_classes, passed_over
from jaxstow.formats.staf import build_vessel
from jaxstow.formats.staf.sections import MAX_LIDS, MAX_SLOTS
from jaxstow.formats.staf.tables import StafLine
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.ship.vessel import FLAMMABLE, Vessel

MAX_CHARS = 32 * 2**20

_LENGTHS = ("20", "40", "45")
_LEVELS = {1: "A", 2: "B", 3: "T"}
_PAIRED = {None: "", 1: "F", 2: "A"}
_KNOWN = 2  # of centres; 1 means estimated
_MM, _GRAMS = 1e3, 1e6  # in a metre and a tonne
# Keys that limit nothing: names, sums and how the file was made. Any other that is not read gets a note.
_DESCRIPTIVE = {
    *("$schema", "$schemaId", "meta", "metaInfo", "sizeSummary", "positionLabels", "featuresAllowed"),
    *("shipName", "shipNameAkas", "shipClass", "lineOperator", "callSign", "imoCode", "yearBuilt", "loa"),
    *("positionFormat", "containersLengths", "lcgOptions", "tcgOptions", "vcgOptions", "masterCGs"),
    *("label", "label20", "label40", "pos", "size", "isoRow", "centerLineRow", "sternToAftPp"),
    *("weight", "bottomBase"),  # of a lid; and of a bay whose rows all have their own
}


@dataclass(frozen=True)
class _Node:
    """A JSON object that knows its place in the file."""

    values: dict[str, Any]
    path: FilePath
    place: str
    read: set[str]  # the keys asked for anywhere in the file

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.place or "top level")

    def get(self, key: str, *kinds: type) -> Any:
        self.read.add(key)
        value = self.values.get(key)
        if value is not None and type(value) not in kinds:
            raise self.error(f"{key} cannot be {quoted(value)}")
        return value

    def part(self, key: str) -> "_Node":
        return _Node(self.get(key, dict) or {}, self.path, f"{self.place}.{key}".lstrip("."), self.read)

    def parts(self, key: str) -> Iterator["_Node"]:
        for index, value in enumerate(self.get(key, list) or ()):
            yield _Node({f"{key}[{index}]": value}, self.path, self.place, self.read).part(f"{key}[{index}]")

    def text(self, key: str) -> str:
        value = self.get(key, str, int)
        return "" if value is None else str(value)

    def flag(self, key: str) -> bool:
        return bool(self.get(key, int, bool))

    def choice(self, key: str, meanings: dict[Any, str]) -> str:
        if (value := self.get(key, int)) not in meanings:
            raise self.error(f"{key} is {quoted(value)}, not one of {[*filter(None, meanings)]}")
        return meanings[value]

    def measure(self, key: str, unit: float) -> str:
        """In metres or tonnes, as a STAF field."""
        value = self.get(key, int, float)
        if value is not None and not abs(value) < 9999 * unit:
            raise self.error(f"{key} is {quoted(value)}, which is out of range")
        return "" if value is None else f"{value / unit:.6f}"

    def record(self, fields: dict[str, str]) -> StafLine:
        return StafLine(fields, self.path, self.place or "top level")


def recognises(text: str) -> bool:
    """Whether the text is JSON with the keys of a vessel's definition."""
    return text.lstrip()[:1] == "{" and bool(re.search(r'(?<!\\)"(baysData|\$schemaId)"\s*:', text))


def parse_vessel(text: str, path: FilePath) -> Vessel:
    """The vessel, with a note on the keys that no rule reads."""
    check_size(text, MAX_CHARS, "a vessel in JSON", path)
    top = _Node(parse_json(text, path), path, "", set())
    if top.text("version").split(".")[0] not in ("", "0", "1"):
        raise top.error(f"version {quoted(top.text('version'))} of the format is newer than version 1")
    ship, bays = top.part("shipData"), list(top.parts("baysData"))
    tables: dict[str, list[StafLine]] = defaultdict(list, SHIP=[_ship(ship)])
    if len(bays) > 3 * MAX_EXTENT or sum(len(bay.part("perSlotInfo").values) for bay in bays) > MAX_SLOTS:
        raise top.error(f"more than the limit of {MAX_SLOTS:,} slots or {MAX_EXTENT} bays")
    for bay in bays:
        _add_bay(bay, ship.part("masterCGs"), tables)
    if not tables["STACK"]:
        raise top.error("baysData holds no slots")
    tables["LID"] = list(_lids(top, tables["SECTION"]))
    vessel = build_vessel(tables, floors_in_doubt=False)
    return replace(vessel, notes=(*vessel.notes, *passed_over(sorted(_unread(top)))))


def _unread(top: _Node) -> set[str]:
    """The keys that say something and were never asked for."""
    found, waiting = set[str](), [("", top.values)]
    while waiting:
        unread, value = waiting.pop()
        if isinstance(value, dict):
            for key, part in value.items():
                if key not in _DESCRIPTIVE:
                    waiting.append((unread or ("" if key in top.read or key.isdigit() else key), part))
        elif isinstance(value, list):
            waiting += ((unread, part) for part in value)
        elif unread and value:
            found.add(unread)
    return found


def _ship(ship: _Node) -> StafLine:
    # Stored values run forward and to starboard; the options' directions are those of an export.
    fields = {"CLASS": ship.text("shipName") or ship.text("shipClass"), "LCG + DIR": "F", "TCG + DIR": "STBD"}
    for axis in ("lcg", "tcg", "vcg"):
        fields[f"{axis.upper()} IN USE"] = _yes(ship.part(f"{axis}Options").get("values", int) == _KNOWN)
    return ship.record(fields)


def _yes(value: bool) -> str:
    return "Y" if value else "N"


def _add_bay(bay: _Node, usual: _Node, tables: dict[str, list[StafLine]]) -> None:
    """Add the records of one 20' bay on one level. `usual` has the centres of rows that give none."""
    number, level = bay.text("isoBay"), bay.choice("level", _LEVELS)
    if not re.fullmatch("[0-9]{1,3}", number):
        raise bay.error(f"isoBay is {quoted(number)}, not a bay's number")
    key = {"STAF BAY": number, "LEVEL": level}
    common, each = (bay.part("perRowInfo").part(name) for name in ("common", "each"))
    section = key | _by_length(bay.part("infoByContLength"))
    section |= {
        "PAIRED BAY": bay.choice("pairedBay", _PAIRED),
        "MAX HEIGHT": common.measure("maxHeight", _MM),
        "OVD REEFER LIMIT": bay.text("reeferPlugLimit") or "0",
    }
    for end, header in (("fore", "BULKHEAD"), ("aft", "OVD AFT BULKHEAD")):
        info = bay.part("bulkhead")
        section |= {header: _yes(info.flag(end)), f"{header} LCG": info.measure(f"{end}Lcg", _MM)}
    tables["SECTION"].append(bay.record(section))

    tiers: defaultdict[str, list[int]] = defaultdict(list)
    slots, barred = bay.part("perSlotInfo"), (FLAMMABLE,) * bay.flag("ignitionSrcFore")
    for place in slots.values:
        if not re.fullmatch("[0-9]{2}1?[0-9]{2}", place):
            raise slots.error(f"{quoted(place)} is no row and tier, such as 0282")
        tiers[place[:2]].append(int(place[2:]))
        tables["SLOT"].append(_slot(slots.part(place), f"{number:0>3}{place[:2]}{place[2:]:0>3}", barred))
    usual_tcgs = usual.part("aboveTcgs" if level == "A" else "belowTcgs")
    for name, found in tiers.items():
        row = each.part(name)
        floor = row.measure("bottomBase", _MM) or common.measure("bottomBase", _MM)
        stack = {
            "ISO STACK": name,
            "BOTTOM TIER": str(min(found)),
            "TOP TIER": str(max(found)),
            "BOTTOM VCG": floor or usual.part("bottomBases").measure(f"{min(found):02}", _MM),
            "TCG": row.measure("tcg", _MM) or usual_tcgs.measure(name, _MM),
            "MAX HT": row.measure("maxHeight", _MM),
        }
        tables["STACK"].append(row.record(key | stack | _by_length(row.part("rowInfoByLength"))))


def _by_length(info: _Node) -> dict[str, str]:
    fields: dict[str, str] = {}
    for length in _LENGTHS:
        own = info.part(length)
        # Early files call the limit stackWeight.
        limit = own.measure("rowWeight", _GRAMS) or own.measure("stackWeight", _GRAMS)
        if limit and 0 < float(limit) < 1:
            raise own.error("the weight limit is under a tonne; weights are in grams")
        fields |= {f"LCG {length}": own.measure("lcg", _MM), f"STACK WT {length}": limit}
    return fields


def _slot(slot: _Node, position: str, barred: tuple[str, ...]) -> StafLine:
    restricted, sizes = slot.flag("restricted"), slot.part("sizes")
    fields = {
        "SLOT": position,
        "REEFER TYPE": _yes(slot.flag("reefer") and not slot.flag("coolStowProhibited")),
        # With no sizes of its own, a restricted slot is how converters write half of a cell for 40's alone.
        "OVD RESTRICTED": _yes(restricted and bool(sizes.values)),
        "OVD BARRED": " ".join((*_barred(slot), *barred)),
    }
    for length in _LENGTHS:
        # An object of options, even an empty one, also means yes.
        allowed = sizes.get(length, int, bool, dict) not in (None, 0)
        fields[f"ACCEPTS {length}"] = _yes(allowed and not restricted)
    return slot.record(fields)


def _barred(slot: _Node) -> tuple[str, ...]:
    value = slot.get("hazardousProhibited", int, bool, dict)
    if not isinstance(value, dict):
        return barred_classes(["all"]) if value else ()
    goods = slot.part("hazardousProhibited")
    with blaming(goods.path, goods.place):
        classes = barred_classes(map(str, goods.get("imdgClasses", list) or ()))
    groups = goods.get("compatibilityGroups", list) or ["S"]
    return barred_classes([*classes, "1.4S"]) if "1.4" in classes and "S" in groups else classes


def _lids(top: _Node, sections: list[StafLine]) -> Iterator[StafLine]:
    """STAF lists a lid once for every section that it touches."""
    keys = list(dict.fromkeys(section.section() for section in sections))
    lids_in = Counter[tuple[int, str]]()
    for count, lid in enumerate(top.parts("lidData")):
        if count >= MAX_EXTENT:
            raise lid.error(f"more than the limit of {MAX_EXTENT} lids")
        ends = lid.record({name: lid.text(name) for name in ("startIsoBay", "endIsoBay")})
        first, last = sorted(ends.whole(name, MAX_EXTENT) for name in ends.fields)
        rows = {"PORT ISO STACK": lid.text("portIsoRow"), "STBD ISO STACK": lid.text("starboardIsoRow")}
        for bay, level in keys:
            if first <= bay <= last:
                lids_in[bay, level] += 1
                if lids_in[bay, level] > MAX_LIDS:
                    raise lid.error(f"more than the limit of {MAX_LIDS} lids in a bay")
                yield lid.record({"STAF BAY": str(bay), "LEVEL": level} | rows)
