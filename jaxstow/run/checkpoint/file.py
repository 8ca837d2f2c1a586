"""One checkpoint: a NumPy `.npz` with a JSON member, which ends in the SHA-256 of all before it."""

import hashlib
import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jaxstow.formats.common.options import check_version
from jaxstow.model.errors import InputError

FORMAT = 4
GENES_FOR = "genes_for"  # the array with the plan that the stack genes follow; since format 4

_ABOUT = "checkpoint.json"
_SUM_LENGTH = 64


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
