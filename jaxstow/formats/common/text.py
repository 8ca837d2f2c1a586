"""Files to text, whatever they were saved as."""

from collections.abc import Iterable, Sized
from os import PathLike

from jaxstow.formats.common.inputs import note_input
from jaxstow.model.errors import InputError

FilePath = str | PathLike[str]

MAX_FILE_BYTES = 64 * 2**20

DECIMAL = r"(?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|[.,][0-9]{1,30})"
"""A pattern for a number with no sign, and a point or a comma as its decimal mark."""

# Big5 is left out: the detector takes most tables of figures with a few accents for it.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949", "gb18030"),
)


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


def quoted(text: object, limit: int = 40) -> str:
    """A user's value for a message: short, with control characters escaped."""
    shown = repr(text)
    return shown if len(shown) <= limit + 2 else f"{shown[:limit]}..."


def first_few(texts: Iterable[str], most: int, between: str = ", ") -> str:
    """The start of a list, for a message."""
    found = list(texts)
    return between.join(found[:most] + ["..."] * (len(found) > most))
