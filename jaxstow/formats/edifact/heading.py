"""The heading of a message: the voyage that it gives, and its form in BAPLIE 2.2."""

import re
from collections.abc import Iterator, Mapping, Sequence

from jaxstow.formats.common.placing import HEADING
from jaxstow.formats.edifact.equipment_dump import LEFT_OUT
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.messages import Message, read_kept
from jaxstow.formats.edifact.syntax import UNKNOWN, Segment, dump_segments, place, plain, segment
from jaxstow.model.rotation import port_key

_PLACES = {"5": "departure_port", "61": "next_port"}
_TIMES = {"178": "arrived", "132": "arrives", "133": "departs", "136": "departed"}
_KEPT = ("UNB", "NAD", "CTA", "COM", "TDT", "LOC", "DTM", "RFF")


def read_voyage(heading: Sequence[Segment]) -> dict[str, str]:
    """The ship, the ports and the times that a heading gives, as details of an instance."""
    found: dict[str, str] = {}
    for item in heading:
        if item.tag == "TDT":
            found |= _ship(item)
        elif item.is_a("LOC", *_PLACES):
            found[_PLACES[item.at(0)]] = item.at(1)
        elif item.is_a("DTM", *_TIMES) and item.at(0, 1):
            found[_TIMES[item.at(0)]] = f"{item.at(0, 1)}:{item.at(0, 2)}"
    return {name: value for name, value in found.items() if value}


def kept_heading(message: Message, findings: Findings) -> str:
    """What a later bay plan repeats of the `message`'s heading, as text. Its own date is not."""
    kept = [item for item in message.heading if item.tag in _KEPT and not item.is_a("DTM", "137")]
    if any(item.tag == "FTX" and not item.at(3).startswith("JAXSTOW ") for item in message.heading):
        findings.add(LEFT_OUT, "FTX in the heading")
    if message.version != 2:
        voyage = read_voyage(kept)
        kept = [_translated(item, voyage) for item in kept]
        kept.sort(key=lambda item: _KEPT.index("NAD" if item.tag in ("CTA", "COM") else item.tag))
    # An interchange's password, date and reference are its own.
    return dump_segments(
        segment("UNB", "", *item.elements[1:3], *[""] * 4, *item.elements[7:]) if item.tag == "UNB" else item
        for item in kept
    )


def leaving(voyage: Mapping[str, str], port: str, next_port: str | None) -> dict[str, str]:
    """An instance's details as the ship leaves `port`. The places and times of an earlier call go."""
    same = port_key(voyage.get("departure_port", "")) == port_key(port)
    if same and next_port in (None, voyage.get("next_port")):
        return dict(voyage)
    stale = {"61"} if same else {*_PLACES, *_TIMES}
    names = {(_PLACES | _TIMES)[code] for code in stale}
    details = {name: value for name, value in voyage.items() if name not in names}
    if HEADING in details:
        kept = read_kept(details[HEADING], "the kept heading")
        fresh = (item for item in kept if item.tag not in ("LOC", "DTM") or item.at(0) not in stale)
        details[HEADING] = dump_segments(fresh)
    return details | {"departure_port": port} | ({"next_port": next_port} if next_port else {})


def dump_heading(voyage: Mapping[str, str], vessel: str, day: str) -> tuple[Segment, list[Segment]]:
    """The UNB with its parties alone, and the segments between the message's date and its first cell.

    `voyage` is an instance's details, `vessel` the name to use where they have none, and `day` is YYMMDD.
    """
    kept = read_kept(voyage.get(HEADING, ""), "the kept heading")
    envelope = next((item for item in kept if item.tag == "UNB"), segment("UNB", "", "JAXSTOW"))
    made = [item for item in kept if item.tag in _KEPT[1:]]
    for item in _mandatory(voyage, vessel, day):
        same = (old for old in kept if old.tag == item.tag and (item.tag != "LOC" or old.at(0) == item.at(0)))
        if not any(same):
            earlier = _KEPT[: _KEPT.index(item.tag) + (item.at(0) != "5")]
            made.insert(max((n + 1 for n, old in enumerate(made) if old.tag in earlier), default=0), item)
    return envelope, made


def _mandatory(voyage: Mapping[str, str], vessel: str, day: str) -> Iterator[Segment]:
    yield _transport({"vessel": vessel, **voyage})
    for code, key in _PLACES.items():
        yield place(code, _known(voyage, key, 25))
    times = [(code, *voyage[key].split(":")[:2]) for code, key in _TIMES.items() if key in voyage]
    for time in times or [("133", day, "101")]:
        yield segment("DTM", [plain(part, 35) for part in time])


def _translated(item: Segment, voyage: Mapping[str, str]) -> Segment:
    if item.tag == "TDT":
        return _transport(voyage)
    return place(item.at(0), item.at(1)) if item.tag == "LOC" and not item.at(2) else item


def _transport(voyage: Mapping[str, str]) -> Segment:
    name = plain(voyage.get("vessel", ""), 35)
    if "imo_number" in voyage:
        ship = (plain(voyage["imo_number"], 9), "146", "11", name)
    else:
        ship = (_known(voyage, "call_sign", 9), "103", "ZZZ", name)
    carrier = (_known(voyage, "carrier", 17), "172", "ZZZ")
    return segment("TDT", "20", _known(voyage, "voyage", 17), "", "", carrier, "", "", ship)


def _ship(transport: Segment) -> dict[str, str]:
    # Version 1.5 has the ship in an earlier element, and the carrier after it.
    ship, carrier = (7, 4) if len(transport.elements) > 7 else (3, 5)
    if len(transport.elements) == 7 and not transport.at(3):  # a slip in published examples of 3.1
        ship, carrier = 6, 4
    number = transport.at(ship)
    return {
        "voyage": transport.at(1),
        "carrier": transport.at(carrier),
        "imo_number" if re.fullmatch("[0-9]{7}", number) else "call_sign": number,
        "vessel": transport.at(ship, 3) or (transport.at(ship, 2) if ship == 6 else ""),
    }


def _known(voyage: Mapping[str, str], key: str, most: int) -> str:
    return plain(voyage.get(key, ""), most) or UNKNOWN
