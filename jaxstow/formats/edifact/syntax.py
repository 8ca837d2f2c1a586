"""EDIFACT text to segments and back, with the slips of real senders mended or refused."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from jaxstow.formats.common.files import DECIMAL, check_size
from jaxstow.model.errors import FilePath, InputError, quoted

LINE = 70  # characters in a line of FTX
UNKNOWN = "UNKNOWN"  # in a mandatory field that there is no data for
_OUTSIDE_UNOA = re.compile(r"[^A-Z0-9 .,()/='+:?!\"%&*;<>\n-]+")

_RELEASED = str.maketrans({sign: f"?{sign}" for sign in "?+:'"})
NUMBER = re.compile(f"[-+]?{DECIMAL}")
MAX_CHARS = 32 * 2**20
MAX_SEGMENT_CHARS = 20_000

# UNOC is Latin-1, to which Windows adds signs. Syntax version 3 ends at UNOF.
_CHARACTER_SETS = {"UNOC": "cp1252"} | {
    f"UNO{letter}": f"iso8859-{part}" for letter, part in zip("DEFGHIJK", "25734689", strict=True)
}

# Some senders drop the fifth sign, which is a space.
_ADVICE = re.compile(
    r"UNA(?<![\w+:]UNA)([^\w\s]{3}[^\w\n](?:[^\w\n]?[^\w\s]| \n))(?=\s*(?:[A-Z]{3}\W|$))"
    # With no UNA, a UNB shows the signs by using them. So does a first UNH, if they are those of UNOB.
    r"|UNB([^\w\s])UNO[A-Z]([^\w\s])(?=[0-9].{0,400}?([^\w\s])\s*UN[GH]\2)|\A\s*UNH\x1d",
    re.IGNORECASE | re.ASCII,  # Unicode counts the separators of UNOB as white space
)
_TEXT_TAGS = ("FTX", "TDT", "NAD", "ATT", "HAN", "GDS", "RFF", "CTA")
_MAX_TEXT = 2560  # the most that FTX holds


@dataclass(frozen=True, slots=True)
class Segment:
    """A tag and its elements, each a list of components, with its place in its file."""

    tag: str
    elements: list[list[str]]
    number: int = 0  # from 1 in its file, not counting UNA
    path: FilePath = ""

    def at(self, element: int, component: int = 0) -> str:
        """A value by its place after the tag, from 0; empty if there is none."""
        components = self.elements[element] if element < len(self.elements) else []
        return components[component].strip() if component < len(components) else ""

    def code(self, element: int, component: int = 0) -> str:
        return self.at(element, component).upper()

    def is_a(self, tag: str, *qualifiers: str) -> bool:
        """Whether it has this tag, and one of the qualifiers if any are given."""
        return self.tag == tag and (not qualifiers or self.code(0) in qualifiers)

    def all_at(self, element: int) -> list[str]:
        return [part.strip() for parts in self.elements[element : element + 1] for part in parts]

    def to_number(self, text: str, what: str) -> float:
        if not NUMBER.fullmatch(text):
            raise self.error(f"{what} {quoted(text)} is not a number")
        return float(text.replace(",", "."))

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.place)

    @property
    def place(self) -> str:
        return f"segment {self.number} ({self.tag})"


def segment(tag: str, *elements: str | Sequence[str]) -> Segment:
    """A segment to write, without its trailing empty elements and components."""
    parts = [[element] if isinstance(element, str) else list(element) for element in elements]
    for components in parts:
        while len(components) > 1 and not components[-1]:
            components.pop()
    while parts and not any(parts[-1]):
        parts.pop()
    return Segment(tag, parts)


def place(code: str, name: str) -> Segment:
    """A LOC with this qualifier."""
    is_locode = re.fullmatch("[A-Z]{2}[A-Z2-9]{3}", name)
    return segment("LOC", code, (name, "139", "6") if is_locode else name)


def free_text(subject: str, text: str) -> Segment:
    """An FTX with the one line that SMDG allows."""
    return segment("FTX", subject, "", "", text[:LINE].strip())


def plain(text: str, most: int) -> str:
    """As much of the text as a field of this length holds in the character set UNOA."""
    text = unicodedata.normalize("NFKD", text).upper().replace("_", "-").replace("\n", " ")
    return _OUTSIDE_UNOA.sub("", text)[:most].strip()


def degrees(value: float) -> str:
    """Three digits, one of them a decimal where there is room."""
    sign = "-" if value < 0 else ""
    return sign + (f"{abs(value):04.1f}" if abs(value) < 99.95 else f"{abs(value):.0f}")


def dump_segments(segments: Iterable[Segment], after: str = "") -> str:
    """With the default service characters, and `after` each segment a line end if one is wanted."""
    texts = []
    for item in segments:
        elements = (":".join([part.translate(_RELEASED) for part in parts]) for parts in item.elements)
        texts.append("+".join([item.tag, *elements]) + f"'{after}")
    return "".join(texts)


def as_unicode(data: bytes) -> bytes:
    """In UTF-8, if a UNB names the character set. Senders also put UTF-8 under any name."""
    named = re.search(rb"UNB\W(UNO[C-K])\W", data[:200])
    if not named or data.decode(errors="ignore").encode() == data:
        return data
    return data.decode(_CHARACTER_SETS[named[1].decode()], "replace").encode()


def read_segments(text: str, path: FilePath, tags: tuple[str, ...]) -> Iterator[Segment]:
    """The segments of a file, whose tags must be among `tags`."""
    check_size(text, MAX_CHARS, "EDIFACT", path)
    last = Segment("", [], 0, path)
    try:
        for signs, part in _parts(text.replace("\ufeff", "")):
            for piece in _pieces(part, signs, tags):
                head, *elements = _elements(piece, signs)
                tag = head[0].strip().upper()
                if tag in tags and len(head) == 1 and (elements or not _holds_text(last)):
                    if last.number:
                        yield last
                    last = Segment(tag, elements, last.number + 1, path)
                    _check_alone(last, signs, tags)
                elif _holds_text(last) and (not elements or _is_text(last, head[0], tags)):
                    # The text held an apostrophe with no release character.
                    last.elements[-1][-1] += signs.end + head[0]
                    last.elements[-1] += head[1:]
                    last.elements.extend(elements)
                else:
                    raise _Fault(f"{quoted(tag)} is no segment of this message")
    except _Fault as fault:
        raise InputError(str(fault), path, f"segment {last.number + 1}") from None
    if last.number:
        yield last


class _Fault(Exception):
    """Why the next segment cannot be read."""


class _Signs(NamedTuple):
    component: str = ":"
    element: str = "+"
    release: str = "?"
    end: str = "'"


_UNOB = _Signs("\x1f", "\x1d", release="\0", end="\x1c")  # the separators IS1, IS3 and IS4; no release


def _holds_text(item: Segment) -> bool:
    """Whether the segment ends in a name or in free text."""
    if not item.elements or len(item.elements[-1][-1]) > _MAX_TEXT:
        return False
    return item.tag in _TEXT_TAGS or (item.tag == "LOC" and len(item.elements[-1]) > 3)


def _is_text(last: Segment, start: str, tags: tuple[str, ...]) -> bool:
    """Whether a piece with several elements is the rest of a text, and no segment with a damaged tag."""
    wordy = len(start.strip()) > 4 or start.endswith(" ")
    return not start.endswith(tags) and (last.tag == "TDT" or (last.tag == "FTX" and wordy))


def _check_alone(item: Segment, signs: _Signs, tags: tuple[str, ...]) -> None:
    """Refuse a segment that has swallowed the next one, with whatever that said about a box."""
    for before, after in pairwise(item.elements):
        if item.tag == "FTX" and signs.end in before[-1] and before[-1].rpartition(signs.end)[2] in tags:
            raise item.error(f"a stray {signs.release} hides the end of this segment")
        if after == ["IMD"] and before[-1].endswith("DGS"):
            raise item.error(f"the segment is not closed by {signs.end}")


def _parts(text: str) -> Iterator[tuple[_Signs, str]]:
    """The stretches of the text, each with the service characters that hold for it."""
    signs, start = _Signs(), 0
    for advice in _ADVICE.finditer(text):
        if not advice[1]:
            shown = _Signs(advice[3], advice[2], end=advice[4]) if advice[2] else _UNOB
            used = shown.component, shown.element, shown.end
            if used != (signs.component, signs.element, signs.end) and len({*used, shown.release}) == 4:
                yield signs, text[start : advice.start()]
                signs, start = _UNOB if shown._replace(release="\0") == _UNOB else shown, advice.start()
            continue
        yield signs, text[start : advice.start()]
        component, element, _, release, *_, end = list(advice[1])
        if len({component, element, release, end}) < 4:
            raise _Fault(f"UNA gives one sign two meanings: {quoted(advice[1])}")
        # A space for the release character means that there is none.
        signs, start = _Signs(component, element, release.strip() or "\0", end), advice.end()
    yield signs, text[start:]


def _pieces(text: str, signs: _Signs, tags: tuple[str, ...]) -> Iterator[str]:
    """The text of each segment, without line breaks."""
    end, fault = signs.end, None
    if end != "\n":
        # Lines may break anywhere, but one that opens with a tag follows the end of a segment.
        opening = rf"\n(?<=[^\s{re.escape(end)}]\n)(?:{'|'.join(tags)}){re.escape(signs.element)}"
        if unclosed := re.search(opening, text):
            text, fault = text[: unclosed.start()], f"the segment is not closed by {end}"
        text = text.replace("\n", "")
    else:
        text = text.replace(f"{signs.release}\n", "")
    masked = text.replace(2 * signs.release, "__").replace(signs.release + end, "__")
    start = 0
    while (stop := masked.find(end, start, start + MAX_SEGMENT_CHARS)) >= 0:
        if text[start:stop].strip():
            yield text[start:stop]
        start = stop + 1
    if masked.find(end, start) >= 0:
        raise _Fault(f"the segment is longer than the limit of {MAX_SEGMENT_CHARS:,} characters")
    if fault or text[start:].strip():
        raise _Fault(fault or "the file ends inside this segment, so it is cut off")


def _elements(piece: str, signs: _Signs) -> list[list[str]]:
    """A segment's elements by component, the tag first."""
    if signs.release not in piece:
        return [element.split(signs.component) for element in piece.split(signs.element)]
    elements = [[""]]
    for token in re.findall(f"{re.escape(signs.release)}?.", piece, re.DOTALL):
        if token == signs.element:
            elements.append([""])
        elif token == signs.component:
            elements[-1].append("")
        else:
            elements[-1][-1] += token[-1]
    return elements


def character_set(text: str) -> tuple[tuple[str, str], str]:
    """The narrowest that holds the text, which may have come from a sender who uses more than UNOA."""
    if text.isascii():
        return ("UNOB" if _OUTSIDE_UNOA.search(text) else "UNOA", "2"), "ascii"
    for name in ("UNOC", "UNOD", "UNOE", "UNOF"):
        encoding = "latin-1" if name == "UNOC" else _CHARACTER_SETS[name]
        if text.encode(encoding, "replace").decode(encoding) == text:
            return (name, "3"), encoding
    return ("UNOY", "4"), "utf-8"
