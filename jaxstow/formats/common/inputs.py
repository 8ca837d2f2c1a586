"""What a command has read: no output may replace those files, and a checkpoint knows them by their hashes.

`read_bytes` notes each one, so a table that a stability file names, or the base of a config, is covered
like an argument. A program that uses jaxstow as a library may write what it likes.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from os import PathLike

from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance

_read: ContextVar[list[str]] = ContextVar("files read")  # a file stands there once for each reading


_hashes: ContextVar[list[str]] = ContextVar("hashes")


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within it, a file that has been read cannot be written."""
    token = _read.set([])
    try:
        yield
    finally:
        _read.reset(token)


def note_input(path: str | PathLike[str], data: bytes) -> None:
    """Count one reading of a file. It is hashed now, as a pipe cannot be read again and a file may change."""
    _read.get([]).append(os.path.realpath(path))
    _hashes.get([]).append(hashlib.sha256(data).hexdigest())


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


@contextmanager
def own_sources() -> Iterator[list[str]]:
    """Gives the SHA-256 of each file read in the block. Those do not count for a block around it."""
    token = _hashes.set([])
    try:
        yield _hashes.get()
    finally:
        _hashes.reset(token)


def with_sources(instance: Instance, hashes: Iterable[str], **options: object) -> Instance:
    """With these files and the options that were given. Checkpoints hold them, so their form must stay."""
    texts = {name: json.dumps(value, sort_keys=True, default=str) for name, value in options.items()}
    chosen = (f"{name}={text}" for name, text in texts.items() if text not in ("null", "[]", "{}"))
    return replace(instance, sources=(*instance.sources, *hashes, *chosen))
