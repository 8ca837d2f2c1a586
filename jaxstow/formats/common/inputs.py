"""What a command has read: no output may replace those files, and a checkpoint knows them by their hashes.

`read_bytes` notes each one, so a table that a stability file names, or the base of a config, is covered
like an argument. A program that uses jaxstow as a library may write what it likes.
"""

import hashlib
import inspect
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from os import PathLike
from typing import Any, TypeVar, cast

from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance

_read: ContextVar[list[str]] = ContextVar("files read")  # a file stands there once for each reading

Reader = TypeVar("Reader", bound=Callable[..., Instance])

_HASHES: ContextVar[list[str] | None] = ContextVar("hashes", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within it, a file that has been read cannot be written."""
    token = _read.set([])
    try:
        yield
    finally:
        _read.reset(token)


def note_input(path: str | PathLike[str]) -> None:
    """Count one reading of a file. Outside `guarding_inputs` it has no effect."""
    _read.get([]).append(os.path.realpath(path))


def release_input(path: str | PathLike[str]) -> None:
    """Forget one reading of a file. If it was read for another purpose too, it stays guarded."""
    with suppress(ValueError):
        _read.get([]).remove(os.path.realpath(path))


def check_no_input(path: str | PathLike[str], others: Iterable[str | PathLike[str]] = ()) -> None:
    """Refuse a path that leads to a file that was read, or to one of the `others`."""
    for other in {*_read.get([]), *others}:
        with suppress(OSError):  # a file that does not exist is no input
            if os.path.isfile(other) and os.path.samefile(path, other):
                alias = "" if os.path.abspath(path) == os.path.abspath(other) else f" as {other}"
                raise InputError(f"this command uses that file already{alias}; write to another", path)


def note_bytes(data: bytes) -> None:
    """For each file as it is read: a pipe cannot be read again, and a file may change."""
    if (hashes := _HASHES.get()) is not None:
        hashes.append(hashlib.sha256(data).hexdigest())


@contextmanager
def own_sources() -> Iterator[list[str]]:
    """Gives the SHA-256 of each file read in the block. Those do not count for a block around it."""
    hashes: list[str] = []
    token = _HASHES.set(hashes)
    try:
        yield hashes
    finally:
        _HASHES.reset(token)


def noting_sources(*options: str) -> Callable[[Reader], Reader]:
    """Make a reader add to `Instance.sources` the files that it reads, and its arguments of these names.

    Checkpoints hold the result, so its form must not change. An option that is not given adds nothing.
    """

    def decorate(read: Reader) -> Reader:
        @wraps(read)
        def noted(*arguments: Any, **named: Any) -> Instance:
            with own_sources() as hashes:
                instance = read(*arguments, **named)
            given = inspect.signature(read).bind(*arguments, **named).arguments
            texts = {name: json.dumps(given.get(name), sort_keys=True, default=str) for name in options}
            chosen = (f"{name}={text}" for name, text in texts.items() if text not in ("null", "[]", "{}"))
            return replace(instance, sources=(*instance.sources, *hashes, *chosen))

        return cast(Reader, noted)

    return decorate
