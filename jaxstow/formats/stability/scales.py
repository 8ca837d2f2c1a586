"""Where a booklet's distances count from, and which way."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from jaxstow.formats.tables.columns.headings import words_in


class Axis(NamedTuple):
    """Patterns for the words of one direction of the ship."""

    names: str  # of the figures along it
    positive: str
    negative: str
    letters: str  # those for the positive and the negative way


ALONG = Axis(
    r"lc[bfg]s?|longitudinal\w*", "fwd|forwards?|fore|ford|ahead", "aft|abaft|astern|aftwards?", "fa"
)
ACROSS = Axis(r"tcgs?|transvers\w*", "stbd|stb|sb|starboard", "port|ps|portside", "sp")
_ANY_FIGURE = rf"{ALONG.names}|{ACROSS.names}|vcgs?|vertical\w*|kg|km[tl]?|trim|heel|list"

AFT_PERPENDICULAR, FORE_PERPENDICULAR = "the aft perpendicular", "the fore perpendicular"
MIDSHIPS = "midships"
_ORIGINS = {
    r"\b(?:ap|app|aft(?:er)? (?:perp\w*|pp)|fr(?:ame)? 0|from aft$)\b": AFT_PERPENDICULAR,
    r"\b(?:fp|fpp|(?:fore|forward|fwd) (?:perp\w*|pp))\b": FORE_PERPENDICULAR,
    r"\b(?:a?mid ?ships?|mid|ms|midl|l(?:pp|bp)? 2)\b": MIDSHIPS,
    r"\b(?:transom|(?:from|of) (?:the )?(?:stern|bow|stem|aft end)|fr(?:ame)? [1-9]\d*)\b": "another point",
}


def origin_in(text: str) -> str | None:
    """The point that a heading or a remark says distances count from."""
    words = words_in(re.sub("[⊗⦻]", " midships ", text))
    return next((origin for pattern, origin in _ORIGINS.items() if re.search(pattern, words)), None)


def way_of(word: str, axis: Axis) -> int:
    """1 for a word or letter that means forward or starboard, -1 for the opposite, and 0 for any other."""
    ways = zip((1, -1), (axis.positive, axis.negative), axis.letters, strict=True)
    return next((way for way, words, letter in ways if re.fullmatch(f"{words}|{letter}", word)), 0)


def sign_in(text: str, axis: Axis) -> int | None:
    """1 where a heading or a remark says that forward or starboard is positive, and -1 for the opposite."""
    if "+" not in text:  # the dash of `LCB - aft of midships` is no sign
        text = re.sub(r"(?<=[\w)\]]) [-–] (?=\w+ of )", " ", text[:200])
    text = re.sub(r"\+|\bpos(?:itive)?\b", " plus ", text[:200], flags=re.IGNORECASE)
    text = re.sub(r"(?<!\w)[-−–]|[-−–](?!\w)|\bneg(?:ative)?\b", " minus ", text, flags=re.IGNORECASE)
    words = re.sub("|".join(_ORIGINS), "origin", words_in(text))
    tokens = words.split()
    signs = [1 if token == "plus" else -1 for token in tokens if token in ("plus", "minus")]
    ways = [way for token in tokens if (len(token) > 1 or signs) and (way := way_of(token, axis))]
    if len(set(ways)) > 1:  # as in `+ fwd, - aft` and `fwd +, aft -`
        return ways[-2] * signs[-2] if len(signs) > 1 else ways[0] * signs[0] if signs else None
    if not ways:
        return None
    return -ways[0] if signs and 1 not in signs else ways[0]


def remarks_on(axis: Axis, lines: Iterable[str]) -> list[str]:
    """The parts of titles and footnotes that say how figures along this axis are measured."""
    found = []
    for line in lines:
        general, *parts = re.split(rf"(?i)(?=\b(?:{_ANY_FIGURE})\b)", line[:400])
        found += [part for part in parts if re.match(rf"(?i)(?:{axis.names})\b", part)]
        if re.search(
            r"(?i)\b(?:origin|measured|distances?|positive|negative|signs?|minus)\b|\+|\(-\)", general
        ):
            found.append(general)
    return found
