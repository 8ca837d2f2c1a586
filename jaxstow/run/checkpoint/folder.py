"""A folder of checkpoints, which holds the latest and the one before.

Each is a NumPy `.npz` with a JSON member, and ends in the SHA-256 of all before it.
"""

import hashlib
import io
import json
import logging
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jaxstow.formats.common.files import check_writable, make_folder, write_atomic
from jaxstow.formats.common.options import check_version, checked
from jaxstow.model.errors import FilePath, InputError

FORMAT = 4
GENES_FOR = "genes_for"  # the array with the plan that the stack genes follow; since format 4

_ABOUT = "checkpoint.json"
_SUM_LENGTH = 64

DEFAULT_SECONDS = 60.0

Tell = Callable[[str], None]

_LOG = logging.getLogger("jaxstow")
_IN_USE = "another run is saving there; give each run its own folder"
_NAME = re.compile(r"checkpoint-([0-9]{6,18})\.npz")


class Damaged(Exception):
    """Its text is the cause."""


@dataclass(frozen=True)
class About:
    """These names are the format."""

    inputs: dict[str, str | None]
    asked: dict[str, Any]  # the settings as they were given
    settings: dict[str, Any] = field(default_factory=dict)  # and with every size and rate filled in
    step: int = 0
    seconds: float = 0.0
    cooled: float = 0.0
    history: Sequence[list[Any]] = ()  # the fields of `Record`; in format 1, the first four
    moves: Sequence[int] = (0, 0)  # tried and accepted so far; since format 2
    code: str = ""  # a hash of the jaxstow that wrote it; this and the rest since format 3
    sources: Sequence[str] = ()  # see `Instance.sources`
    rules: dict[str, Any] = field(default_factory=dict)  # as asked for
    bundled_rules: dict[str, dict[str, Any]] = field(default_factory=dict)
    boxes: Sequence[str] = ()  # the ids of a plan's rows
    tanks: Sequence[str] = ()


@dataclass(frozen=True)
class Checkpoint:
    about: About
    arrays: dict[str, np.ndarray]
    format: int = FORMAT  # that it was read in


def dump_checkpoint(checkpoint: Checkpoint) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_ABOUT, json.dumps({"format": FORMAT, **vars(checkpoint.about)}))
        for name, array in checkpoint.arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
        archive.comment = bytes(_SUM_LENGTH)
    with file.getbuffer() as data:
        data[-_SUM_LENGTH:] = _checksum(data)
    return file.getvalue()


def read_checkpoint(path: Path) -> Checkpoint:
    """Raises `Damaged`, or `InputError` for a later format."""
    try:
        data = path.read_bytes()
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                raise Damaged("it has been repacked")
            about = json.loads(archive.read(_ABOUT))
            # Before the checksum, which a later format may work out another way.
            check_version(about["format"], FORMAT, "checkpoint", path)
            if data[-_SUM_LENGTH:] != _checksum(memoryview(data)):
                raise Damaged("its checksum is wrong")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
                if name != _ABOUT
            }
        return Checkpoint(format=about.pop("format"), about=About(**about), arrays=arrays)
    except InputError:
        raise
    except OSError as error:
        raise Damaged(error.strerror) from None
    except (zipfile.BadZipFile, ValueError, KeyError, TypeError, EOFError, RuntimeError, OverflowError):
        raise Damaged("it is cut short or garbled") from None


def _checksum(data: memoryview) -> bytes:
    return hashlib.sha256(data[:-_SUM_LENGTH]).hexdigest().encode()


class Checkpoints:
    """`every` is the seconds between two saves, and `tell` takes the messages."""

    def __init__(self, folder: Path, every: float, resume: bool, tell: Tell) -> None:
        self.folder, self.every, self.resume, self.tell = folder, every, resume, tell
        self.latest: Path | None = None  # that is known to be sound
        self._highest = 0  # of the numbers that this run has found or written
        self._failing = False

    @contextmanager
    def opened(self, writing: bool) -> Iterator[Checkpoint | None]:
        """Gives the checkpoint to go on from, if there is one. No other run can open the folder meanwhile."""
        with ExitStack() as held:
            if writing:
                make_folder(self.folder)
                check_writable(self._path(0))
                _lock(self.folder, held)
            self._highest = max(self._numbers(), default=0)
            yield self._last_sound()

    def _last_sound(self) -> Checkpoint | None:
        paths = [self._path(number) for number in self._numbers()]
        if paths and not self.resume:
            raise InputError(
                "holds checkpoints; go on from them with --resume, or name another folder", self.folder
            )
        for path in reversed(paths):
            try:
                checkpoint = read_checkpoint(path)
            except Damaged as damage:
                self.tell(f"{path} is damaged: {damage}.")
            else:
                self.latest = path
                return checkpoint
        if paths:
            raise InputError("every checkpoint is damaged; to start afresh, empty the folder", self.folder)
        if self.resume:
            self.tell(f"{self.folder} holds no checkpoint yet; starting afresh.")
        return None

    def write(self, checkpoint: Checkpoint) -> None:
        """A failure is told and the search goes on. Nothing is deleted until the new one is on the disk."""
        try:
            older = self._numbers()
            if max(older, default=0) > self._highest:  # a lock may not reach across a network's disk
                raise InputError(_IN_USE, self.folder)
            path = self._path(self._highest + 1)
            with suppress(OSError):
                for draft in self.folder.glob(".checkpoint-*.tmp"):  # left by a kill
                    draft.unlink()
            write_atomic(path, dump_checkpoint(checkpoint))
        except InputError as error:
            if not self._failing:
                kept = f"; {self.latest.name} stands" if self.latest else ""
                self.tell(f"No checkpoint at step {checkpoint.about.step:,}: {error}{kept}.")
            self._failing = True
            return
        with suppress(OSError):
            for stale in {self._path(number) for number in older} - {self.latest}:
                stale.unlink()
        self.latest, self._highest, self._failing = path, self._highest + 1, False

    def _path(self, number: int) -> Path:
        return self.folder / f"checkpoint-{number:06}.npz"

    def _numbers(self) -> list[int]:
        try:
            names = os.listdir(self.folder)
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self.folder) from None
        return sorted(int(match[1]) for match in map(_NAME.fullmatch, names) if match)


def checkpoints_in(
    folder: FilePath | None, every: float | None, resume: bool, tell: Tell = _LOG.warning
) -> Checkpoints | None:
    """From the user's options, which it checks. None without a folder."""
    if folder is None:
        if resume or every is not None:
            flag = "--resume" if resume else "--checkpoint-every"
            raise InputError(f"{flag} needs a folder: give --checkpoint")
        return None
    every = checked("--checkpoint-every", every, float | None, (0, math.inf))
    return Checkpoints(Path(folder), DEFAULT_SECONDS if every is None else every, resume, tell)


def _lock(folder: Path, held: ExitStack) -> None:
    """The system frees the lock when its process ends, so a kill leaves none behind."""
    with suppress(ImportError, OSError):  # with no locks, `write` still notices another run's files
        import fcntl

        held.callback(os.close, handle := os.open(folder, os.O_RDONLY))
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(_IN_USE, folder) from None
