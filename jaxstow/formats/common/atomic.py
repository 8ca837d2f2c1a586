"""Writing a file whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Collection
from pathlib import Path

from jaxstow.formats.common.inputs import check_no_input
from jaxstow.formats.common.text import FilePath
from jaxstow.model.errors import InputError


def write_atomic(path: FilePath, data: bytes | str) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one as it was."""
    payload = data.encode() if isinstance(data, str) else data
    check_writable(path)
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(payload)
        else:
            _replace(Path(os.path.realpath(path)), payload)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written, before any long work is done for it."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InputError("this is a folder, not a file", path)
    if not os.path.isdir(target.parent):
        raise InputError("cannot be written: its folder does not exist", path)
    if _is_stream(Path(path)):
        return
    check_no_input(path)
    if not os.access(target.parent, os.W_OK):
        raise InputError("cannot be written: no permission for its folder", path)
    # A rename would replace it all the same. The mode is looked at too, since root may write to any file.
    if os.path.exists(target) and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError("this file is read-only, so it is not replaced; write to another", path)


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written into; renaming over it would destroy it."""
    return os.path.exists(path) and not os.path.isfile(path)


def _replace(target: Path, payload: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(payload)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def suffix_of(path: FilePath, known: Collection[str], what: str) -> str:
    """The ending of an output's name, which picks its format."""
    if (suffix := Path(path).suffix.lower()) not in known:
        raise InputError(f"{what} must end in one of {', '.join(known)}", path)
    return suffix
