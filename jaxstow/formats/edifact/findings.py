"""What a reader assumed or repaired, gathered by kind into notes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from jaxstow.model.cargo.box import Box, Cargo, id_key
from jaxstow.model.cargo.type_codes import rating_note
from jaxstow.model.errors import first_few, quoted

_KINDS = 20  # notes of one wording


class Findings:
    """What a reader has met, gathered into one note for each kind with a count and examples."""

    def __init__(self) -> None:
        self._cases: dict[str, dict[str, None]] = {}
        self._kinds: dict[str, set[str]] = {}

    def say(self, *notes: str) -> None:
        """Notes on the whole file."""
        self._cases |= {note: {} for note in notes}

    def add(self, finding: str, *cases: str) -> None:
        """`finding` is a plural phrase, and each of the `cases` a position or an id."""
        for case in cases:
            self._cases.setdefault(finding, {})[case] = None

    def add_by_kind(self, finding: str, kind: str, case: str) -> None:
        """A note for each `kind`, such as a code, which takes the place of the `{}` in `finding`."""
        kinds = self._kinds.setdefault(finding, set())
        if len(kinds) < _KINDS:
            kinds.add(kind)
        self.add(finding.format(quoted(kind) if kind in kinds else "(further ones)"), case)

    def notes(self) -> Iterator[str]:
        for finding, cases in self._cases.items():
            yield f"{finding}: {len(cases)} ({first_few(map(quoted, cases), 5)})" if cases else finding


def as_cargo(boxes: Sequence[Box], findings: Findings, **more: Any) -> Cargo:
    """The cargo of a message: each box with an id of its own, the notes, and `more` fields."""
    boxes = _with_unique_ids(boxes, findings)
    return Cargo(tuple(boxes), notes=(*findings.notes(), *filter(None, [rating_note(boxes)])), **more)


def id_stem(box: Box) -> str:
    """The id that a box gets if no other has it."""
    return box.id or f"NOID{box.position or ''}"


def _with_unique_ids(boxes: Sequence[Box], findings: Findings) -> list[Box]:
    """Rules and plans name boxes by id, so each needs its own."""
    given, uses, named = {id_key(box.id) for box in boxes}, Counter[str](), []
    for box in boxes:
        name = stem = id_stem(box)
        uses[key := id_key(stem)] += 1
        if uses[key] > 1 or (not box.id and key in given):
            while id_key(name := f"{stem}/{uses[key]}") in given:
                uses[key] += 1
        if name != box.id:
            given.add(id_key(name))
            findings.add(f"boxes with {'a repeated id' if box.id else 'no id'}, given a new one", name)
        named.append(box if name == box.id else replace(box, id=name))
    return named
