"""Users' text, made safe to show."""

import unicodedata

from rich.console import Console
from rich.text import Text

_HIDDEN = {"Cc", "Cf", "Cs", "Zl", "Zp"}  # controls, direction marks, lone surrogates, line breaks


def visible(text: str) -> str:
    """Spell out the characters that would act on a terminal or a page instead of showing."""
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _HIDDEN else char for char in text)


def plain(console: Console, text: str, style: str = "") -> Text:
    """Text that is never read as markup, in characters that the console can encode."""
    return Text(visible(text).encode(console.encoding, "backslashreplace").decode(console.encoding), style)


def say(console: Console, text: str, style: str = "") -> None:
    """Print one line. The terminal wraps it, so that a pipe gets it whole."""
    console.print(plain(console, text, style), soft_wrap=True)
