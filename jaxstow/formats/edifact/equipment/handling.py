"""Stowage instructions: SMDG's handling codes, and the words that senders use in their place."""

import re
from collections.abc import Iterable

from jaxstow.formats.common.stow_words import says_more, stow_named
from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.syntax import Segment, free_text
from jaxstow.model.cargo.box import Stow

_WRITTEN: dict[Stow, str] = {"deck": "OD", "hold": "UD", "top": "TS"}
# Subjects of FTX that tell of the goods, the weighing, a lost cell or the sender's records, and ask nothing.
_DESCRIPTIONS = ("AAA", "AAC", "AAD", "AAY", "AGW", "CLR", "ZZZ")


def is_handling(item: Segment) -> bool:
    """Whether the segment is an instruction for handling or loading."""
    return item.tag == "HAN" or (item.tag == "FTX" and item.code(0) in ("HAN", "LOI"))


def instructions(item: Segment) -> list[str]:
    """The code and the lines of text in a handling segment."""
    texts = [item.at(0), item.at(0, 3)] if item.tag == "HAN" else [item.at(2), *item.all_at(3)]
    return [text for text in texts if text]


def read_stow(segments: Iterable[Segment]) -> tuple[Stow, ...]:
    """What the instructions among the segments ask of the deck, the hold and the top; sorted."""
    clauses = (clause for item in filter(is_handling, segments) for clause in _clauses(item))
    return tuple(sorted({stow for clause in clauses for stow in _meaning(clause)}))


def not_followed(segments: Iterable[Segment], case: str, findings: Findings) -> list[str]:
    """The instructions for the box `case` that `read_stow` does not give their full effect. Each is noted."""
    found: dict[str, str] = {}
    for item in segments:
        if is_handling(item):
            for clause in _clauses(item):
                if not _meaning(clause):
                    found[clause] = "not followed"
                elif says_more(clause):
                    found[clause] = "followed only as to deck, hold and top"
        elif item.tag == "FTX" and item.code(0) not in _DESCRIPTIONS:
            text = " ".join(instructions(item))
            if item.at(2) or item.code(0) == "SIN" or stow_named(text, codes=False):
                found[text] = "not followed"
            elif text:
                findings.add("subjects of free text that is not read", item.code(0))
    for text, effect in found.items():
        findings.add_by_kind(f"boxes with the instruction {{}}, which is {effect}", text, case)
    return list(found)


def note_heading(heading: Iterable[Segment], findings: Findings) -> None:
    """Name the texts in a heading, since none is applied to the boxes."""
    texts = (" ".join(instructions(item)) for item in heading if item.tag in ("FTX", "HAN"))
    findings.add("texts in the heading, which are not followed", *filter(None, texts))


def dump_stow(stow: Iterable[Stow]) -> list[Segment]:
    """An FTX for each instruction."""
    return [free_text("HAN", _WRITTEN[name]) for name in stow]


def _clauses(item: Segment) -> list[str]:
    clauses = (clause.strip() for text in instructions(item) for clause in re.split("[,;/]", text.upper()))
    return [clause for clause in clauses if clause not in ("", "ZZZ")]  # that code says to see the text


def _meaning(clause: str) -> set[Stow]:
    """Free text is often about other things, so codes count only in a clause that holds nothing else."""
    words = re.findall(r"\w+", clause)
    if "OR" in words:
        return set()
    return stow_named(" ".join(words), codes=len(words) == 1 or all(len(word) == 2 for word in words))
