"""Files in and out: to text whatever they were saved as, and written whole or not at all.

`read_bytes` notes each file, so that no output of a command replaces it and a checkpoint knows it by its
hash. That covers the base of a config like an argument. A program that uses jaxstow may write what it likes.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Sized
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jaxstow.model.errors import FilePath, InputError

if TYPE_CHECKING:  # the command line imports this file even for its help
    from jaxstow.model.instance import Instance

MAX_FILE_BYTES = 64 * 2**20

DECIMAL = r"(?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|[.,][0-9]{1,30})"
"""A pattern for a number with no sign, and a point or a comma as its decimal mark."""

# Big5 is left out: the detector takes most tables of figures with a few accents for it.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949", "gb18030"),
)

_read: ContextVar[list[str]] = ContextVar("files read")  # a file stands there once for each reading

_hashes: ContextVar[list[str]] = ContextVar("hashes")


def read_bytes(path: FilePath) -> bytes:
    """The content of an input file, of at most MAX_FILE_BYTES. Every reader gets its file from here."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", path) from None
    check_size(data, MAX_FILE_BYTES, "a file", path)
    note_input(path, data)
    return data


def check_size(content: Sized, most: int, what: str, path: FilePath) -> None:
    if len(content) > most:
        raise InputError(f"larger than the limit of {most // 2**20} MiB for {what}", path)


def read_text(path: FilePath) -> str:
    """The content of an input file, in the form that `decode` gives."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: FilePath) -> str:
    """The text with no byte-order mark, no end-of-file padding, and `\\n` for every kind of line end."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"damaged {encoding} text; save it as UTF-8", path, f"byte {error.start}") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError("holds a zero byte, so it is damaged or no text file", path, f"line {line}")
    return text


def encoding_of(data: bytes) -> str:
    """The likeliest encoding. A code page is a guess, on which no verdict may hang."""
    import chardet

    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=MAX_FILE_BYTES, compat_names=False)
    return found["encoding"] or "utf-8"


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within it, a file that has been read cannot be written."""
    token = _read.set([])
    try:
        yield
    finally:
        _read.reset(token)


def note_input(path: FilePath, data: bytes) -> None:
    """Count one reading of a file. It is hashed now, as a pipe cannot be read again and a file may change."""
    _read.get([]).append(os.path.realpath(path))
    _hashes.get([]).append(hashlib.sha256(data).hexdigest())


def release_input(path: FilePath) -> None:
    """Forget one reading of a file. If it was read for another purpose too, it stays guarded."""
    with suppress(ValueError):
        _read.get([]).remove(os.path.realpath(path))


def check_no_input(path: FilePath, others: Iterable[FilePath] = ()) -> None:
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


def with_sources(instance: "Instance", hashes: Iterable[str], **options: object) -> "Instance":
    """With these files and the options that were given. Checkpoints hold them, so their form must stay."""
    texts = {name: json.dumps(value, sort_keys=True, default=str) for name, value in options.items()}
    chosen = (f"{name}={text}" for name, text in texts.items() if text not in ("null", "[]", "{}"))
    return replace(instance, sources=(*instance.sources, *hashes, *chosen))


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
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def suffix_of(path: FilePath, known: Collection[str], what: str) -> str:
    """The ending of an output's name, which picks its format."""
    if (suffix := Path(path).suffix.lower()) not in known:
        raise InputError(f"{what} must end in one of {', '.join(known)}", path)
    return suffix


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", folder) from None


def notes_on(path: FilePath, notes: Iterable[str]) -> Iterator[str]:
    """A reader's notes as sentences that name the file."""
    return (f"{Path(path).name}: {note.rstrip('.')}." for note in notes)
