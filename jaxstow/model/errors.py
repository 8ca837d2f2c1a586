"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike


class InputError(ValueError):
    """Bad input. The message names the `file`, the `place` in it and the `cause`, which are attributes."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        where = ", ".join(str(part) for part in (file, place) if part)
        super().__init__(f"{where}: {cause}" if where else cause)
        self.cause, self.file, self.place = cause, file, place


@contextmanager
def blaming(file: str | PathLike[str] | None, place: str | None = None, about: str = "") -> Iterator[None]:
    """Report the ValueError of a check as bad input at this place. The cause begins with `about`."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{about}: {error}" if about else str(error), file, place) from None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word an unknown name, with the nearest known one or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(names)}"
    return f"unknown {what} {name!r}; {hint}"
