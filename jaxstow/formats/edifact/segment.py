"""One EDIFACT segment, and segments as text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.model.errors import InputError

LINE = 70  # characters in a line of FTX
UNKNOWN = "UNKNOWN"  # in a mandatory field that there is no data for
OUTSIDE_UNOA = re.compile(r"[^A-Z0-9 .,()/='+:?!\"%&*;<>\n-]+")

_RELEASED = str.maketrans({sign: f"?{sign}" for sign in "?+:'"})
NUMBER = re.compile(r"[-+]?(\d{1,12}([.,]\d*)?|[.,]\d+)", re.ASCII)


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

    def all_at(self, element: int) -> list[str]:
        return [part.strip() for parts in self.elements[element : element + 1] for part in parts]

    def to_number(self, text: str, what: str) -> float:
        if not NUMBER.fullmatch(text):
            raise self.error(f"{what} {quoted(text)} is not a number")
        return float(text.replace(",", "."))

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, f"segment {self.number} ({self.tag})")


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
    return OUTSIDE_UNOA.sub("", text)[:most].strip()


def degrees(value: float) -> str:
    """Three digits, one of them a decimal where there is room."""
    sign = "-" if value < 0 else ""
    return sign + (f"{abs(value):04.1f}" if abs(value) < 99.95 else f"{abs(value):.0f}")


def dump_segments(segments: Iterable[Segment], after: str = "") -> str:
    """With the default service characters, and `after` each segment a line end if one is wanted."""
    return "".join(
        "+".join(
            [item.tag, *(":".join([part.translate(_RELEASED) for part in parts]) for parts in item.elements)]
        )
        + f"'{after}"
        for item in segments
    )
