"""The envelope of an EDIFACT file: messages, each a heading and then a group of segments a cell or box."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from jaxstow.formats.edifact.equipment import read_stow
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.syntax import Segment, read_segments
from jaxstow.model.errors import FilePath, InputError, quoted

MAX_CELLS = 200_000
MAX_GROUP = 5000  # segments

SECTIONS = {
    "LOA": "load",
    "DIS": "discharge",
    "RES": "restow",
    "SHI": "shift",
    "COD": "change of destination",
    "BAL": "balance cargo",
    "VOI": "void cells",
}
"""Of a MOVINS, by the code of the HAN that opens each."""

# ASCII, since Unicode counts the separators of UNOB as white space.
_OPENING = re.compile(r"[\s\ufeff]*(UNA[^\w\s]{3}|UN[BH][+\x1d]|UNB[^\w\s]UNO[A-Z][^\w\s])", re.I | re.ASCII)
# The segment that opens a group, by its tag and its qualifier.
_GROUP_STARTS = {"BAPLIE": ("LOC", "147"), "COPRAR": ("EQD",), "MOVINS": ("LOC", "147")}
_ENVELOPE = ("UNB", "UNG", "UNE", "UNZ")
_OF_A_BOX = ("EQD", "EQA", "MEA", "DGS")
_TAGS = (
    *_ENVELOPE,
    *_OF_A_BOX,
    *("UNH", "UNS", "UNT", "BGM", "DTM", "RFF", "NAD", "CTA", "COM", "TDT", "LOC", "FTX", "GID", "GDS"),
    *("DIM", "TMP", "RNG", "ATT", "HAN", "CNT", "TSR", "EQN", "SEL", "PCI", "GEI", "QTY"),
    *("TMD", "DAM", "COD", "PIA", "GOR", "SGP", "DOC", "MOA"),
)
_SHOWN = 3  # wrong counts


class Group(NamedTuple):
    """The segments of one cell, or of one box in a COPRAR."""

    segments: list[Segment]
    section: str = ""  # of a MOVINS


@dataclass(eq=False)
class Message:
    """The segments between a UNH and its UNT."""

    heading: list[Segment]  # it starts with the interchange's UNB, if there is one
    groups: list[Group]
    version: int  # of BAPLIE: 1, 2 or 3. 0 for other messages
    findings: Findings  # its file's, which all messages there share


def is_edifact(text: str) -> bool:
    """Whether the text opens as an interchange or a message does."""
    return bool(_OPENING.match(text))


def holds(text: str, kind: str) -> bool:
    """Whether the text is EDIFACT whose first message is of this kind, such as COPRAR."""
    opening = re.search(r"UNH\W.{0,35}?\W([A-Z]{6})\W", text[:4096].replace("\n", "").upper())
    return is_edifact(text) and opening is not None and opening[1] == kind


def read_kept(text: str, source: str) -> list[Segment]:
    """Segments that were kept as text. `source` names them in an error."""
    return list(read_segments(text, source, _TAGS))


def read_messages(text: str, path: FilePath, kind: str, findings: Findings) -> list[Message]:
    """Every message of a file, all of which must be of this `kind`."""
    if max(len(re.findall(start, text)) for start in (r"LOC\W147", r"EQD\W")) > MAX_CELLS:
        raise InputError(f"more than the limit of {MAX_CELLS:,} cells or boxes", path)
    segments = read_segments(text, path, _TAGS)
    last, interchange, messages, miscounts = None, list[Segment](), list[Message](), list[str]()
    before, groups = {"UNB": 0, "UNG": 0}, 0  # the messages before each was opened; the UNGs since UNB
    for last in segments:
        if last.tag == "UNH":
            opening = last
            message, last = _message([*interchange, opening], segments, kind, findings)
            messages.append(message)
            miscounts += _miscount(last, last.at(0), [last.number - opening.number + 1], "segments")
            miscounts += _wrong_totals(message)
        elif last.tag not in _ENVELOPE:
            raise last.error("this segment stands outside UNH and UNT")
        elif last.tag in before:
            before[last.tag] = len(messages)
            interchange, groups = ([last], 0) if last.tag == "UNB" else (interchange, groups + 1)
        elif last.tag == "UNE":
            miscounts += _miscount(last, last.at(0), [len(messages) - before["UNG"]], "messages")
        else:
            counts = [groups] * bool(groups) + [len(messages) - before["UNB"]]
            miscounts += _miscount(last, last.at(0), counts, "groups" if groups else "messages")
            interchange = []
    if last is None:
        raise InputError("the file holds no segment, so it is cut off", path, "segment 1")
    if interchange:
        raise last.error("the file ends here with no UNZ, so it is cut off")
    if not messages:
        raise last.error("the file holds no message")
    findings.say(*miscounts[:_SHOWN])
    if len(miscounts) > _SHOWN:
        findings.say(f"{len(miscounts) - _SHOWN:,} more counts are wrong")
    return messages


def _message(
    start: list[Segment], segments: Iterator[Segment], kind: str, findings: Findings
) -> tuple[Message, Segment]:
    """With its closing UNT."""
    last = opening = start[-1]
    if opening.code(1) != kind:
        known = "" if opening.code(1) in _GROUP_STARTS else f"; jaxstow reads {', '.join(_GROUP_STARTS)}"
        raise opening.error(f"the message is {quoted(opening.at(1))}, not {kind}{known}")
    message = Message(start, [], _version(opening) if kind == "BAPLIE" else 0, findings)
    current, section = start, ""
    for last in segments:
        if last.tag == "UNT":
            return message, last
        if last.tag in ("UNH", *_ENVELOPE):
            raise last.error("the message before this has no UNT, so it is cut off")
        if kind == "MOVINS" and last.is_a("HAN", *SECTIONS):
            section = last.code(0)
            continue
        if last.is_a(*_GROUP_STARTS[kind]):
            ahead = current[-1]
            # The directory has HAN only to open a section, but some senders end a cell with its stowage.
            if kind == "MOVINS" and ahead.tag == "HAN" and ahead.number == last.number - 1:
                section = section if read_stow([ahead]) else current.pop().code(0)
            message.groups.append(Group(current := [], section))
        elif last.tag in _OF_A_BOX and not message.groups:
            raise last.error(f"a box's data before any {'+'.join(_GROUP_STARTS[kind])}")
        current.append(last)
        if len(current) > MAX_GROUP:
            raise last.error(f"more than the limit of {MAX_GROUP:,} segments in one group")
    raise last.error("the file ends here with no UNT, so it is cut off")


def _version(opening: Segment) -> int:
    release, association = opening.code(1, 2), opening.code(1, 4)
    if association.startswith("SMDG3") or (not association and "10A" <= release < "50"):
        return 3
    return 1 if release == "911" or association.startswith("SMDG1") else 2


def _wrong_totals(message: Message) -> Iterator[str]:
    groups = [message.heading, *(group.segments for group in message.groups)]
    for own, total in ((group, item) for group in groups for item in group if item.tag == "CNT"):
        if total.at(0) == "16":
            counts = _equipment([item for group in groups for item in group])
        elif total.at(0) == "8" and message.version == 3:
            counts = _equipment(own)
        else:
            message.findings.say(f"the total in CNT {quoted(total.at(0))} is not checked")
            continue
        yield from _miscount(total, total.at(0, 1), counts, "units")


def _equipment(segments: list[Segment]) -> list[int]:
    """Senders count every EQD or the containers alone, and one with an EQN once or as often as that says."""
    kinds = [item.code(0) for item in segments if item.tag == "EQD"]
    numbers = (item.at(0) for item in segments if item.tag == "EQN")
    more = sum(int(number) - 1 for number in numbers if re.fullmatch("[0-9]{1,15}", number))
    return [count + extra for extra in (more, 0) for count in (len(kinds), kinds.count("CN"))]


def _miscount(item: Segment, stated: str, counts: Collection[int], what: str) -> list[str]:
    """A note, unless the `stated` number is one of the `counts`. The first is the one to name."""
    if stated.lstrip("0") in (str(count).lstrip("0") for count in counts):
        return []
    found = next(iter(counts))
    return [f"{item.tag} counts {quoted(stated)} {what}, but the file has {found:,} (segment {item.number})"]
