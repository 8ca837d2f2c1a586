"""Matplotlib, which is optional, and saving its figures."""

import io
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from jaxstow.formats.common.files import suffix_of, write_atomic
from jaxstow.model.errors import FilePath, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


def check_picture_path(path: FilePath) -> None:
    """Refuse before any long work a picture that could not be drawn."""
    suffix_of(path, SUFFIXES, "a plot's name")
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs Matplotlib; install it with pip install matplotlib", path)


def save_picture(path: FilePath, figure: "Figure") -> None:
    write_atomic(path, picture_bytes(figure, Path(path).suffix[1:].lower()))


def picture_bytes(figure: "Figure", kind: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure.savefig(picture, format=kind, dpi=120)
    return picture.getvalue()
