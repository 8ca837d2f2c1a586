"""TOML tables checked against the fields of a dataclass.

Plain Python, since every command reads a rule set and a validation library would slow the start.
"""

import math
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

from jaxstow.formats.common.text import FilePath, quoted, read_text
from jaxstow.model.errors import InputError, unknown

MAX_TOML_CHARS = 2**20

Bounds = tuple[float, float]


def read_toml(path: FilePath) -> dict[str, Any]:
    """The tables of a TOML file of at most MAX_TOML_CHARS."""
    text = read_text(path)
    if len(text) > MAX_TOML_CHARS:
        raise InputError(f"larger than the limit of {MAX_TOML_CHARS // 2**20} MiB for a TOML file", path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None


def check_version(version: Any, newest: int, what: str, file: FilePath | None) -> None:
    """Refuse a file of ours that a later release wrote."""
    if type(version) not in (int, float) or version % 1 or version < 1:
        raise InputError(f"the {what} format must be a whole number from 1, not {quoted(version)}", file)
    if version > newest:
        raise InputError(f"{what} format {version} is newer than format {newest}; update jaxstow", file)


def known_name(name: Any, known: Iterable[str], what: str) -> str:
    """The known name that is meant, whatever the letter case and the dashes."""
    spellings = {_plain(option): option for option in known}
    if not isinstance(name, str):
        raise ValueError(f"expected the name of a {what} in quotes, not {quoted(name)}")
    if _plain(name) not in spellings:
        raise ValueError(unknown(what, name[:60], spellings.values()))
    return spellings[_plain(name)]


def known_keys(
    table: Any, known: Iterable[str], file: FilePath | None, place: str | None, what: str = "key"
) -> dict[str, Any]:
    """The table under the known spelling of each key."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table, not {quoted(table)}", file, place)
    names, found = list(known), {}
    for key, value in table.items():
        try:
            name = known_name(key, names, what)
        except ValueError as error:
            raise InputError(str(error), file, place) from None
        if name in found:
            raise InputError(f"{name!r} is given twice", file, place)
        found[name] = value
    return found


def checked(
    name: str, value: Any, kind: Any, bounds: Bounds, file: FilePath | None, place: str | None
) -> Any:
    """The value as the type `kind`: a Literal, bool, int, float or str, each perhaps `| None`."""
    if type(None) in get_args(kind):
        if value is None:
            return None
        kind = next(option for option in get_args(kind) if option is not type(None))
    try:
        if get_origin(kind) is Literal:
            return known_name(value, get_args(kind), f"value of {name}")
        if kind in (int, float):
            return _number(name, value, kind, bounds)
        if not isinstance(value, kind):
            wanted = "true or false" if kind is bool else "text in quotes"
            raise ValueError(f"{name} must be {wanted}, not {quoted(value)}")
    except ValueError as error:
        raise InputError(str(error), file, place) from None
    return value


def _number(name: str, value: Any, kind: type, bounds: Bounds) -> Any:
    low, high = bounds
    # By the method, so that NumPy's numbers pass.
    numeric = hasattr(value, "__float__") and not isinstance(value, bool)
    if numeric and low <= value <= high and abs(value) < 1e300 and (kind is float or value == int(value)):
        return kind(value)
    span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
    raise ValueError(f"{name} must be a {'whole ' * (kind is int)}number {span}, not {quoted(value)}")


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace(" ", "_")
