"""Stowage instructions as people write them, in a table's cell or in an EDIFACT text."""

import re

from jaxstow.model.cargo.box import Stow

_DECK = "(?:deck|dck|dk)"
# Phrases, then the handling codes of SMDG and of carriers. The hold comes first: see `stow_named`.
_PLACES: dict[Stow, tuple[str, str]] = {
    "hold": (
        rf"(?:under|below|undr|blw|u/)[ _-]?{_DECK}|(?:under|below)[ _-]?water(?:line)?|in (?:the )?hold",
        "hold|below|under|u/d|u|ud|und|udk|bd|bdk|ut|udt|uw|udab|undk|utab",
    ),
    "deck": (
        rf"(?:on|above|abv|o/)[ _-]?{_DECK}|{_DECK} (?:only|stow\w*)",
        "deck|above|o/d|od|ond|odk|ot|odt|odp|op|odab|ondk|odal|odbc|odet|otno",
    ),
    "top": (
        r"on[ _-]?top|top[ _-]?(?:stow\w*|tier|only)|(?<=deck )top|not? over ?stow\w*"
        r"|(?:do not|don't) (?:over)?stack",
        "top|ts|ot|ut|udt|odt|otno|utab",
    ),
}
# These also ask for shelter, a depth, a block, or a distance from heat or quarters.
_ASKS_MORE = re.compile(r"water|\b(?:uw|udab|utab|odp|op|odab|odal|odbc|odet)\b")
_FILLERS = r"stow\w*|load\w*|only|must|do|to|be|please|required|no|not|never|prohibited|forbidden"
_EITHER = re.compile(r"\b(?:on|under|below|above)(?:[ -]deck)? ?(?:or|/) ?(?:on|under|below|above)[ -]?deck")
_NO_DEMAND = re.compile(r"\b(?:ok|allowed|possible|prefer\w*|option\w*|except on deck top)\b")
_DENIED = re.compile(r"\b(?:no|not|never|avoid|except)\b(?: (?:to|be|stow\w*|load\w*|for))* *$")
_FORBIDDEN = re.compile(r" (?:prohibited|forbidden)\b")
_OPPOSITE: dict[Stow, Stow] = {"deck": "hold", "hold": "deck"}


def stow_named(text: str, codes: bool) -> set[Stow]:
    """What the text demands. Short `codes`, such as UD, count only where nothing else can be meant."""
    found: set[Stow] = set()
    text = ";".join(_demands(text)) if text else ""
    for place, (words, short) in _PLACES.items() if text else ():
        pattern = rf"\b(?:{words}|{short})\b" if codes else rf"\b(?:{words})\b"
        # The `deck` of `under deck` is no deck.
        own = re.sub(_PLACES["hold"][0], " ", text) if place == "deck" else text
        for match in re.finditer(pattern, own):
            if not is_denied(own, match.start()) and not _FORBIDDEN.match(own, match.end()):
                found.add(place)
            elif place in _OPPOSITE:
                found.add(_OPPOSITE[place])
    return found


def says_more(text: str) -> bool:
    """Whether an instruction asks for anything besides the deck, the hold or the top."""
    known = "|".join((*(pattern for both in _PLACES.values() for pattern in both), _FILLERS))
    text = " ".join(text.lower().split())
    return bool(_ASKS_MORE.search(text) or re.search(r"\w", re.sub(rf"\b(?:{known})\b", "", text)))


def unfollowed(text: str) -> str:
    """The parts of an instruction that ask for more than `stow_named` gives."""
    return ", ".join(filter(says_more, _demands(text))) if text else ""


def _demands(text: str) -> list[str]:
    clauses = re.split("[,;]", _EITHER.sub(" ", " ".join(text[:2000].lower().split())))
    return [clause.strip() for clause in clauses if not _NO_DEMAND.search(clause)]


def is_denied(text: str, start: int) -> bool:
    """Whether words such as `do not stow` stand just before `start` in a lower-case text."""
    return bool(_DENIED.search(text[:start]))
