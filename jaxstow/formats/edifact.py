"""EDIFACT text to segments and back, on pydifact, with the slips of real senders mended or refused."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxstow.formats.text import FilePath, quoted
from jaxstow.model.errors import InputError

if TYPE_CHECKING:
    from pydifact.control import Characters

MAX_CHARS = 32 * 2**20
MAX_SEGMENT_CHARS = 20_000

_DEFAULT_SIGNS = ":+.? '"
# Some senders drop the fifth sign, which is a space.
_ADVICE = re.compile(r"UNA(\W{5,6}?)[ \t\n]*(?=UN[ABGH])")
_HOLD_TEXT = ("FTX", "TDT", "NAD", "ATT", "HAN", "GDS", "RFF", "CTA", "LOC")
_NUMBER = re.compile(r"[-+]?(\d{1,12}([.,]\d*)?|[.,]\d+)", re.ASCII)


@dataclass(frozen=True, slots=True)
class Segment:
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

    def all_at(self, element: int) -> list[str]:
        return [part.strip() for parts in self.elements[element : element + 1] for part in parts]

    def to_number(self, text: str, what: str) -> float:
        if not _NUMBER.fullmatch(text):
            raise self.error(f"{what} {quoted(text)} is not a number")
        return float(text.replace(",", "."))

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, f"segment {self.number} ({self.tag})")


def segment(tag: str, *elements: str | Sequence[str]) -> Segment:
    """A segment to write, without its trailing empty elements."""
    parts = [[element] if isinstance(element, str) else list(element) for element in elements]
    while parts and not any(parts[-1]):
        parts.pop()
    return Segment(tag, parts)


def dump_segments(segments: Iterable[Segment]) -> str:
    """One segment a line, with the default service characters."""
    from pydifact import segments as library
    from pydifact.serializer import Serializer

    listed = [library.Segment(item.tag, *item.elements) for item in segments]
    return Serializer().serialize(listed, with_una_header=False, break_lines=True)


def read_segments(text: str, path: FilePath, tags: Collection[str]) -> Iterator[Segment]:
    """The segments of a file, whose tags must be among `tags`."""
    if len(text) > MAX_CHARS:
        raise InputError(f"larger than the limit of {MAX_CHARS // 2**20} MiB for EDIFACT", path)
    last = Segment("start of file", [], 0, path)
    for signs, part in _parts(text.replace("\ufeff", "")):
        swallowed = re.compile(rf"{re.escape(signs[5])}\s*(?:{'|'.join(tags)})$")
        for elements in _split(part, signs, tags, path):
            number = last.number + 1
            if isinstance(elements, str):
                raise InputError(elements, path, f"segment {number}")
            tag = elements[0][0].strip().upper()
            if tag in tags and len(elements[0]) == 1 and (len(elements) > 1 or last.tag not in _HOLD_TEXT):
                if last.number:
                    yield last
                last = Segment(tag, elements[1:], number, path)
                if any(signs[5] in end and swallowed.search(end) for *_, end in elements[1:-1]):
                    raise last.error(f"a stray {signs[3]} hides the end of this segment")
            elif _continues(last, elements):
                last.elements[-1][-1] += signs[5] + elements[0][0]
                last.elements[-1] += elements[0][1:]
                last.elements.extend(elements[1:])
            else:
                raise InputError(f"{quoted(tag)} is no segment of this message", path, f"segment {number}")
    if last.number:
        yield last


def _continues(last: Segment, elements: list[list[str]]) -> bool:
    """Whether this is the rest of a text that held an apostrophe with no release character."""
    if last.tag not in _HOLD_TEXT or not last.elements or len(last.elements[-1][-1]) > MAX_SEGMENT_CHARS:
        return False
    # Further elements mark a segment with a damaged tag, except in a name that has elements after it.
    return len(elements) == 1 or last.tag == "TDT" or (last.tag == "FTX" and len(elements[0][0].strip()) > 4)


def _parts(text: str) -> Iterator[tuple[str, str]]:
    """The stretches between UNA segments, each with the service characters that hold for it."""
    signs, start = _DEFAULT_SIGNS, 0
    for advice in _ADVICE.finditer(text):
        yield signs, text[start : advice.start()]
        given = advice[1]
        signs, start = given if len(given) == 6 else f"{given[:4]} {given[4]}", advice.end()
    yield signs, text[start:]


def _split(text: str, signs: str, tags: Collection[str], path: FilePath) -> Iterator[list[list[str]] | str]:
    """Each segment's elements, the tag first; or else why the next one cannot be read."""
    from pydifact.parser import Parser
    from pydifact.token import Token
    from pydifact.tokenizer import Tokenizer

    if len({signs[0], signs[1], signs[3], signs[5]}) < 4:
        raise InputError(f"UNA gives one sign two meanings: {quoted(signs)}", path, "segment 1")
    end = signs[5]
    body, fault = _sound_part(text, signs, tags)

    def tokens() -> Iterator[Token]:
        # pydifact would take an empty segment for the start of the next one's tag.
        after_end = True
        for token in Tokenizer().get_tokens(body, _characters(signs)):
            is_end = token.type == Token.Type.TERMINATOR
            if not (is_end and after_end):
                yield token
            after_end = is_end

    for raw in Parser().convert_tokens_to_raw_segments(tokens()):
        elements = [list(element) if isinstance(element, list) else [element or ""] for element in raw]
        if len(elements) > 1 or elements[0][0].strip():
            yield elements
    if fault:
        yield fault.format(end=quoted(end))


def _sound_part(text: str, signs: str, tags: Collection[str]) -> tuple[str, str | None]:
    """The whole segments before the first fault, without line breaks, and that fault."""
    end, release, fault = signs[5], signs[3].strip(), None
    if end != "\n":
        # Lines may break anywhere, but one that opens with a tag follows the end of a segment.
        opening = rf"\n(?:{'|'.join(tags)}){re.escape(signs[1])}"
        if unclosed := re.search(rf"[^\s{re.escape(end)}]{opening}", text):
            text, fault = text[: unclosed.start() + 1], "the segment is not closed by {end}"
        text = text.replace("\n", "").strip()
    masked = re.sub(f"{re.escape(release)}.", "__", text, flags=re.DOTALL) if release else text
    whole = 0
    while (found := masked.find(end, whole, whole + MAX_SEGMENT_CHARS)) >= 0:
        whole = found + 1
    if len(text) - whole >= MAX_SEGMENT_CHARS:
        fault = f"the segment is longer than the limit of {MAX_SEGMENT_CHARS:,} characters"
    elif text[whole:].strip():
        fault = fault or "the file ends inside this segment, so it is cut off"
    return text[:whole].replace(f"{release}\n", " ") if release else text[:whole], fault


def _characters(signs: str) -> "Characters":
    from pydifact.control import Characters

    # A space in place of the release character means that there is none.
    return Characters.from_str(signs[:3] + (signs[3].strip() or "\0") + signs[4:])
