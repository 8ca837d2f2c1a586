"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike

FilePath = str | PathLike[str]


class InputError(ValueError):
    """Bad input. The message names the `file`, the `place` in it and the `cause`, which are attributes."""

    def __init__(self, cause: str, file: FilePath | None = None, place: str | None = None) -> None:
        where = ", ".join(str(part) for part in (file, place) if part)
        super().__init__(f"{where}: {cause}" if where else cause)
        self.cause, self.file, self.place = cause, file, place


@contextmanager
def blaming(
    file: FilePath | None, place: str | None = None, about: str = "", only: type = ValueError
) -> Iterator[None]:
    """Report an error that names no file or place as bad input at this one. Its cause begins with `about`."""
    try:
        yield
    except ValueError as error:
        if not isinstance(error, only) or (isinstance(error, InputError) and (error.file or error.place)):
            raise
        raise InputError(f"{about}: {error}" if about else str(error), file, place) from None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word an unknown name, with the nearest known one or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(names)}"
    return f"unknown {what} {name!r}; {hint}"


def quoted(text: object, limit: int = 40) -> str:
    """A user's value for a message: short, with control characters escaped."""
    shown = repr(text)
    return shown if len(shown) <= limit + 2 else f"{shown[:limit]}..."


def first_few(texts: Iterable[str], most: int, between: str = ", ") -> str:
    """The start of a list, for a message."""
    found = list(texts)
    return between.join(found[:most] + ["..."] * (len(found) > most))
