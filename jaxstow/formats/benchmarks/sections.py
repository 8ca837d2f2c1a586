"""Text made of `#` headings over rows of numbers, as the public benchmarks are."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from jaxstow.model.errors import FilePath, InputError, blaming

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,20}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][+-]?[0-9]{1,3})?")
Limits = range | tuple[float, float] | None  # of a whole number, of any number, or none for a word
COUNT, AMOUNT = range(10**9 + 1), (0, 1e9)


@dataclass(frozen=True, slots=True)
class Values:
    """The words on one line, and where it stands."""

    file: FilePath
    line: int
    fields: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, f"line {self.line}")

    def blamed(self) -> AbstractContextManager[None]:
        return blaming(self.file, f"line {self.line}")

    def read(self, *counts: int, **limits: Limits) -> list[Any]:
        """The first values, one for each name. The line has no others, or else one of `counts` in all."""
        if len(self.fields) not in (counts := counts or (len(limits),)):
            raise self.error(f"expected {' or '.join(map(str, counts))} values, found {len(self.fields)}")
        return list(map(self.number, self.fields, limits, limits.values()))

    def number(self, text: str, what: str, limits: Limits) -> Any:
        if limits is None:
            return text
        if not _NUMBER.fullmatch(text):
            raise self.error(f"{what} {text[:40]!r} is not a number")
        if not limits[0] <= (value := float(text)) <= limits[-1]:
            raise self.error(f"{what} {text} is outside {limits[0]:.10g} to {limits[-1]:.10g}")
        if isinstance(limits, range) and value % 1:
            raise self.error(f"{what} {text} is not a whole number")
        return int(value) if isinstance(limits, range) else value


@dataclass(frozen=True, slots=True)
class Section:
    """A heading and the rows under it."""

    name: str  # the heading up to its colon, in lower case; empty before the first heading
    heading: Values
    rows: list[Values] = field(default_factory=list)

    def exactly(self, count: int, what: str) -> list[Values]:
        if len(self.rows) != count:
            last = self.rows[min(count, len(self.rows) - 1)] if self.rows else self.heading
            raise last.error(f"expected {count} {what}, found {len(self.rows)}")
        return self.rows

    def only(self) -> Values:
        return self.exactly(1, "line of values")[0]


class Sections:
    """The sections of a file, taken in order."""

    def __init__(self, text: str, file: FilePath) -> None:
        self.last_row = Values(file, 1, [])
        found = [Section("", self.last_row)]
        for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
            if not (fields := line.split()):
                continue
            self.last_row = Values(file, number, fields)
            if fields[0].startswith("#"):
                found.append(Section(" ".join(fields).partition(":")[0].strip("# ").lower(), self.last_row))
            else:
                found[-1].rows.append(self.last_row)
        self._waiting = (found if found[0].rows else found[1:])[::-1]

    @property
    def next_name(self) -> str | None:
        return self._waiting[-1].name if self._waiting else None

    def take(self, name: str) -> Section:
        if self.next_name == name.lower():
            return self._waiting.pop()
        if not self._waiting:
            raise self.last_row.error(f"the file is cut off: a {name!r} section should follow")
        found = self._waiting[-1]
        wanted = f"a {name!r} section" if name else "a line of values"
        raise found.heading.error(f"expected {wanted}, found {found.name[:40]!r}")

    def finish(self) -> None:
        if self._waiting:
            raise self._waiting[-1].heading.error(f"unexpected section {self._waiting[-1].name[:40]!r}")
