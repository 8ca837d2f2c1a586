"""Configs and rule sets, which share one TOML format."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_type_hints

from jaxstow.formats.common.inputs import own_sources
from jaxstow.formats.common.options import Bounds, check_version, checked, known_keys, known_name, read_toml
from jaxstow.formats.common.text import FilePath, quoted
from jaxstow.model.cargo.imdg import parse_class
from jaxstow.model.errors import InputError
from jaxstow.model.rules import ALL, RULES, Reach, RuleSet
from jaxstow.model.settings import Settings
from jaxstow.model.terms import MAX_WEIGHT, TERMS

_OPTIONS = {
    name: kind
    for name, kind in get_type_hints(RuleSet).items()
    if name not in ("name", "rules", "weights", "reach")
}
_RULE_KEYS = ("base", "check", "off", "reach", *_OPTIONS)

_OPTION_BOUNDS = {**dict.fromkeys(_OPTIONS, (0, 100)), "max_stack_moment": (0, 100_000)}
_WEIGHT_BOUNDS = (-MAX_WEIGHT, MAX_WEIGHT)

FORMAT = 1
MAX_BASES = 16

RuleSource = FilePath | Mapping[str, Any]

_DEFAULTS = Settings()
_SETTINGS = get_type_hints(Settings)
_TABLES = {"search": tuple(_SETTINGS), "rules": _RULE_KEYS, "objective": TERMS}

_INT32 = 2**31 - 1
# A number that is not listed here may be 0 or more.
_BOUNDS: dict[str, Bounds] = {
    "seed": (0, 2**32 - 1),
    "time_limit": (0.001, math.inf),
    "evaluations": (1, math.inf),
    **dict.fromkeys(("steps", "local_rounds"), (0, _INT32)),
    **dict.fromkeys(("population", "children", "islands", "tournament", "migrate_every"), (1, _INT32)),
    **{name: (0, 1) for name in _SETTINGS if name.endswith("_rate")},
}


@dataclass(frozen=True)
class Config:
    """What one file says of the search and of the rules."""

    settings: Settings
    rules: RuleSet | None  # None: the file leaves them to the vessel
    chosen: frozenset[str] = frozenset()  # the settings that the file names, at their defaults or not


def configs_folder() -> Path:
    """Where the bundled configs are: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def read_config(name_or_path: FilePath) -> Config:
    """A bundled config by its name, or a file."""
    path = _find(name_or_path, "config")
    tables = _read_tables(path)
    search = known_keys(tables.get("search", {}), _SETTINGS, path, "[search]", "setting")
    return Config(settings_from(search, file=path), _rules(path, tables, MAX_BASES), frozenset(search))


@own_sources()  # a checkpoint holds the rule set itself
def read_rules(source: RuleSource) -> RuleSet:
    """A bundled rule set by its name, the one in a file, or the one in a dict.

    A dict holds the keys of `[rules]`, loose or under `rules`, and perhaps the table `objective`.
    """
    if isinstance(source, Mapping):
        loose = {key: value for key, value in source.items() if key != "objective"}
        table = loose["rules"] if loose.keys() == {"rules"} else loose
        tables = {"rules": table, "objective": source.get("objective", {})}
        return replace(_required_rules(Path("rules"), MAX_BASES, tables), name="custom")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a rule set's name, a file or a dict, not {quoted(source)}", "rules")
    return _required_rules(_find(source, "rule set"), MAX_BASES)


def settings_from(
    table: Mapping[str, Any], base: Settings = _DEFAULTS, file: FilePath | None = None
) -> Settings:
    """`base` with the table's values, each checked for its type and range."""
    place = "[search]" if file else None
    changes = {
        name: checked(name, value, _SETTINGS[name], _BOUNDS.get(name, (0, math.inf)), file, place)
        for name, value in known_keys(table, _SETTINGS, file, place, "setting").items()
    }
    return replace(base, **changes)


def _find(name_or_path: FilePath, what: str, folder: Path = Path()) -> Path:
    """A bare word is a bundled name first; anything else is a path from `folder`."""
    path = folder / name_or_path
    if not isinstance(name_or_path, str) or any(sign in name_or_path for sign in "./\\"):
        return path
    bundled = {file.stem: file for file in sorted(configs_folder().glob("*.toml"))}
    try:
        return bundled[known_name(name_or_path, bundled, what)]
    except ValueError as error:
        if os.path.isfile(path):
            return path
        raise InputError(str(error)) from None


def _read_tables(path: Path) -> dict[str, Any]:
    document = read_toml(path)
    # The version first: a newer file is likely to hold keys that this release does not know.
    version = next((value for key, value in document.items() if key.lower() == "format"), FORMAT)
    check_version(version, FORMAT, "config", path)
    for key, value in document.items():
        homes = [f"[{table}]" for table, keys in _TABLES.items() if key.lower() in keys]
        if homes and not isinstance(value, dict):
            raise InputError(f"{key!r} belongs under {' or '.join(homes)}", path)
    return known_keys(document, ("format", *_TABLES), path, None)


def _required_rules(path: Path, bases_left: int, tables: Mapping[str, Any] | None = None) -> RuleSet:
    rules = _rules(path, tables or _read_tables(path), bases_left)
    if rules is None:
        raise InputError("holds no rule set: it has no [rules] table", path)
    return rules


def _rules(path: Path, tables: Mapping[str, Any], bases_left: int) -> RuleSet | None:
    if "rules" not in tables and "objective" not in tables:
        return None
    table = known_keys(tables.get("rules", {}), _RULE_KEYS, path, "[rules]")
    base = _base(table["base"], path, bases_left) if "base" in table else RuleSet(path.stem, rules=())
    rules = _rules_from(table, tables.get("objective", {}), replace(base, name=path.stem), path)
    if "base" not in table and "check" not in table:
        raise InputError('say which rules hold, with base = "ship" or check = [...]', path, "[rules]")
    return rules


def _base(name: Any, path: Path, bases_left: int) -> RuleSet:
    if not isinstance(name, str | Path):
        raise InputError(f"base must be a name or a path in quotes, not {quoted(name)}", path, "[rules]")
    if not bases_left:
        raise InputError(f"the bases form a loop, or are more than {MAX_BASES} deep", path, "[rules] base")
    try:
        found = _find(name, "rule set", path.parent)
    except InputError as error:
        raise InputError(error.cause, path, "[rules] base") from None
    return _required_rules(found, bases_left - 1)


def _rules_from(table: Mapping[str, Any], objective: Any, base: RuleSet, file: FilePath) -> RuleSet:
    """`base` with the changes that the two tables ask for."""
    check, off = (_rule_names(table.get(key, []), file, f"[rules] {key}") for key in ("check", "off"))
    if both := sorted(check & off):
        raise InputError(f"{both[0]!r} is in both check and off", file, "[rules]")
    weights = dict(base.weights)
    for term, weight in known_keys(objective, TERMS, file, "[objective]", "term").items():
        weights[term] = checked(term, weight, float, _WEIGHT_BOUNDS, file, "[objective]")
    options = {
        name: checked(name, table[name], kind, _OPTION_BOUNDS[name], file, "[rules]")
        for name, kind in _OPTIONS.items()
        if name in table
    }
    rules = replace(
        base,
        rules=tuple(name for name in RULES if name in {*base.rules, *check} - off),
        # `moved` keeps its 0, which would otherwise give way to the default.
        weights={term: weight for term, weight in weights.items() if weight or term == "moved"},
        reach={**base.reach, **_reaches(table.get("reach", {}), file)},
        **options,
    )
    if table.get("reach") and rules.segregation != "slots":
        raise InputError('a reach table needs segregation = "slots"', file, "[rules.reach]")
    return rules


def _rule_names(names: Any, file: FilePath, place: str) -> set[str]:
    if not isinstance(names, list | tuple | set):
        raise InputError(f'expected a list such as ["reefer"], not {quoted(names)}', file, place)
    try:
        return {known_name(name, RULES, "rule") for name in names}
    except ValueError as error:
        raise InputError(str(error), file, place) from None


def _reaches(table: Any, file: FilePath) -> dict[tuple[str, str], Reach | None]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table, not {quoted(table)}", file, "[rules.reach]")
    reaches: dict[tuple[str, str], Reach | None] = {}
    for key, value in table.items():
        try:
            pair = _pair(key)
            if pair in reaches:
                raise ValueError("this pair of classes is given twice")
            reaches[pair] = _reach(value)
        except ValueError as error:
            raise InputError(str(error), file, f"[rules.reach] {quoted(key)}") from None
    return reaches


def _pair(key: Any) -> tuple[str, str]:
    names = re.split(r"[/ ]+", key.strip()) if isinstance(key, str) else []
    if len(names) != 2:
        raise ValueError('expected two classes in quotes, such as "3/5.1"')
    first, second = sorted(map(parse_class, names))
    return first, second


def _reach(value: Any) -> Reach | None:
    if isinstance(value, str) and value.lower() == "none":
        return None
    if isinstance(value, list | tuple) and len(value) == 3:
        bays, rows, tiers = (ALL if str(part).lower() == "all" else part for part in value)
        if all(type(part) is int and part >= 0 for part in (bays, rows, tiers)):
            return min(bays, ALL), min(rows, ALL), min(tiers, ALL)
    raise ValueError(f'expected "none" or [bays, rows, tiers], each 0 or more or "all", not {quoted(value)}')
