"""TOML and JSON, and checks of settings. These are plain Python, so that solving needs no msgspec."""

import json
import math
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

from jaxstow.formats.common.files import check_size, read_text
from jaxstow.model.errors import FilePath, InputError, quoted, unknown

MAX_TOML_CHARS = 2**20

Bounds = tuple[float, float]


def read_toml(path: FilePath) -> dict[str, Any]:
    """The tables of a TOML file of at most MAX_TOML_CHARS."""
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: FilePath, most_chars: int = MAX_TOML_CHARS) -> dict[str, Any]:
    check_size(text, most_chars, "this kind of TOML file", path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", path) from None


def parse_json(text: str, path: FilePath) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
        json_text(document).encode()  # an escape can spell half a character
    except json.JSONDecodeError as error:
        raise InputError(f"damaged or cut-off JSON: {error.msg}", path, f"line {error.lineno}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"damaged JSON: {str(error)[:80]}", path, "top level") from None
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object repeats a key")
    return found


def check_format(document: Mapping[str, Any], newest: int, what: str, file: FilePath | None) -> None:
    """To be called before the keys are checked, since a newer format may have new ones."""
    for version in (value for key, value in document.items() if key.lower() == "format"):
        check_version(version, newest, what, file)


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
        raise InputError(f"expected the name of a {what} in quotes, not {quoted(name)}")
    if _plain(name) not in spellings:
        raise InputError(unknown(what, name[:60], spellings.values()))
    return spellings[_plain(name)]


def known_keys(table: Any, known: Iterable[str], what: str = "key") -> dict[str, Any]:
    """The table under the known spelling of each key."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table, not {quoted(table)}")
    names, found = list(known), {}
    for key, value in table.items():
        if (name := known_name(key, names, what)) in found:
            raise InputError(f"{name!r} is given twice")
        found[name] = value
    return found


def checked(name: str, value: Any, kind: Any, bounds: Bounds = (0, math.inf)) -> Any:
    """The value as the type `kind`: a Literal, bool, int, float or str, each perhaps `| None`."""
    if type(None) in get_args(kind):
        if value is None:
            return None
        kind = next(option for option in get_args(kind) if option is not type(None))
    if get_origin(kind) is Literal:
        return known_name(value, get_args(kind), f"value of {name}")
    if kind in (int, float):
        return _number(name, value, kind, bounds)
    if not isinstance(value, kind):
        wanted = "true or false" if kind is bool else "text in quotes"
        raise InputError(f"{name} must be {wanted}, not {quoted(value)}")
    return value


def _number(name: str, value: Any, kind: type, bounds: Bounds) -> Any:
    low, high = bounds
    # By the method, so that NumPy's numbers pass.
    numeric = hasattr(value, "__float__") and not isinstance(value, bool)
    if numeric and low <= value <= high and abs(value) < 1e300 and (kind is float or value == int(value)):
        return kind(value)
    span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
    raise InputError(f"{name} must be a {'whole ' * (kind is int)}number {span}, not {quoted(value)}")


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_").replace(" ", "_")


def json_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
