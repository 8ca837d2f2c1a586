"""Configs and rule sets, which share one TOML format."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_type_hints

from jaxstow.formats.common.files import own_sources, read_text
from jaxstow.formats.common.options import Bounds, check_format, checked, known_keys, known_name, parse_toml
from jaxstow.model.cargo.imdg import parse_class
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.rules import ALL, RULES, Reach, RuleSet
from jaxstow.model.settings import Settings
from jaxstow.model.terms import MAX_WEIGHT, TERMS

_FIELDS = get_type_hints(RuleSet)
RULE_OPTIONS = [name for name in _FIELDS if name not in ("name", "rules", "weights", "reach")]
_RULE_KEYS = ("base", "check", "off", "reach", *RULE_OPTIONS)


FORMAT = 1
MAX_BASES = 16

RuleSource = FilePath | Mapping[str, Any]

_DEFAULTS = Settings()
_SETTINGS = get_type_hints(Settings)
_TABLES = {"search": tuple(_SETTINGS), "rules": _RULE_KEYS, "objective": TERMS}

_INT32 = 2**31 - 1
# A setting that is not listed here may be 0 or more.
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
    path = find_file(name_or_path, "config")
    tables = _read_tables(path)
    with blaming(path, "[search]"):
        search = known_keys(tables.get("search", {}), _SETTINGS, "setting")
        settings = settings_from(search)
    rules = _rule_set(path, tables) if tables.keys() & {"rules", "objective"} else None
    return Config(settings, rules, frozenset(search))


@own_sources()  # a checkpoint holds the rule set itself
def read_rules(source: RuleSource) -> RuleSet:
    """A bundled rule set by its name, the one in a file, or the one in a dict.

    A dict holds the keys of `[rules]`, loose or under `rules`, and perhaps the table `objective`.
    """
    if isinstance(source, Mapping):
        loose = {key: value for key, value in source.items() if key != "objective"}
        table = loose["rules"] if loose.keys() == {"rules"} else loose
        tables = {"rules": table, "objective": source.get("objective", {})}
        return replace(_rule_set(Path("rules"), tables), name="custom")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a rule set's name, a file or a dict, not {quoted(source)}", "rules")
    path = find_file(source, "rule set")
    return _rule_set(path, _read_tables(path))


def settings_from(table: Mapping[str, Any], base: Settings = _DEFAULTS) -> Settings:
    """`base` with the table's values, each checked for its type and range."""
    changes = {
        name: checked(name, value, _SETTINGS[name], _BOUNDS.get(name, (0, math.inf)))
        for name, value in known_keys(table, _SETTINGS, "setting").items()
    }
    return replace(base, **changes)


def bundled_files(within: str = "") -> dict[str, Path]:
    """By name: the configs, or the files `within` a folder of theirs."""
    return {file.stem: file for file in sorted((configs_folder() / within).glob("*.toml"))}


def is_bare_word(name_or_path: FilePath) -> bool:
    return isinstance(name_or_path, str) and not any(sign in name_or_path for sign in "./\\")


def find_file(name_or_path: FilePath, what: str, folder: Path = Path(), within: str = "") -> Path:
    """A bare word is a bundled name first; anything else is a path from the `folder`."""
    path = folder / name_or_path
    if not is_bare_word(name_or_path):
        return path
    bundled = bundled_files(within)
    try:
        return bundled[known_name(name_or_path, bundled, what)]
    except InputError:
        if os.path.isfile(path):
            return path
        raise


def _read_tables(path: Path) -> dict[str, Any]:
    # Our own files are known to be UTF-8, so they can be read where chardet is not installed.
    is_bundled = path.parent == configs_folder() and path.is_file()
    document = parse_toml(path.read_text("utf-8") if is_bundled else read_text(path), path)
    check_format(document, FORMAT, "config", path)
    for key, value in document.items():
        homes = [f"[{table}]" for table, keys in _TABLES.items() if key.lower() in keys]
        if homes and not isinstance(value, dict):
            raise InputError(f"{key!r} belongs under {' or '.join(homes)}", path)
    with blaming(path):
        return known_keys(document, ("format", *_TABLES))


def _base(name: Any, path: Path, depth: int) -> RuleSet:
    if not isinstance(name, str | Path):
        raise InputError(f"base must be a name or a path in quotes, not {quoted(name)}", path, "[rules]")
    with blaming(path, "[rules] base"):
        if depth == MAX_BASES:
            raise InputError(f"the bases form a loop, or are more than {MAX_BASES} deep")
        found = find_file(name, "rule set", path.parent)
    return _rule_set(found, _read_tables(found), depth + 1)


def _rule_set(path: Path, tables: Mapping[str, Any], depth: int = 0) -> RuleSet:
    """Its base, with the changes that `[rules]` and `[objective]` ask for."""
    if not tables.keys() & {"rules", "objective"}:
        raise InputError("holds no rule set: it has no [rules] table", path)
    with blaming(path, "[rules]"):
        table, options = known_keys(tables.get("rules", {}), _RULE_KEYS), {}
        for name in (name for name in table if name in RULE_OPTIONS):
            most = 100_000 if name == "max_stack_moment" else 100
            options[name] = checked(name, table[name], _FIELDS[name], (0, most))
    base = _base(table["base"], path, depth) if "base" in table else RuleSet("", rules=())
    check = _names(table.get("check", []), RULES, path, "[rules] check")
    off = _names(table.get("off", []), (*RULES, *TERMS), path, "[rules] off")
    if both := sorted(check & off):
        raise InputError(f"{both[0]!r} is in both check and off", path, "[rules]")
    # A name of both a rule and a term means the rule.
    weights = {term: weight for term, weight in base.weights.items() if term not in off - {*RULES}}
    with blaming(path, "[objective]"):
        for term, weight in known_keys(tables.get("objective", {}), TERMS, "term").items():
            weights[term] = checked(term, weight, float, (-MAX_WEIGHT, MAX_WEIGHT))
    names = tuple(name for name in RULES if name in {*base.rules, *check} - off)
    reach = {**base.reach, **_reaches(table.get("reach", {}), path)}
    rules = replace(base, name=path.stem, rules=names, weights=weights, reach=reach, **options)
    if table.get("reach") and rules.segregation != "slots":
        raise InputError('a reach table needs segregation = "slots"', path, "[rules.reach]")
    if not table.keys() & {"base", "check"}:
        raise InputError('say which rules hold, with base = "ship" or check = [...]', path, "[rules]")
    return rules


def _names(names: Any, known: tuple[str, ...], file: FilePath, place: str) -> set[str]:
    with blaming(file, place):
        if not isinstance(names, list | tuple | set):
            raise ValueError(f'expected a list such as ["reefer"], not {quoted(names)}')
        return {known_name(name, known, "rule") for name in names}


def _reaches(table: Any, file: FilePath) -> dict[tuple[str, str], Reach | None]:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table, not {quoted(table)}", file, "[rules.reach]")
    reaches: dict[tuple[str, str], Reach | None] = {}
    for key, value in table.items():
        with blaming(file, f"[rules.reach] {quoted(key)}"):
            if len(names := re.split(r"[/ ]+", str(key).strip())) != 2:
                raise ValueError('expected two classes in quotes, such as "3/5.1"')
            first, second = sorted(map(parse_class, names))
            if (first, second) in reaches:
                raise ValueError("this pair of classes is given twice")
            reaches[first, second] = _reach(value)
    return reaches


def _reach(value: Any) -> Reach | None:
    if isinstance(value, str) and value.lower() == "none":
        return None
    if isinstance(value, list | tuple) and len(value) == 3:
        bays, rows, tiers = (ALL if str(part).lower() == "all" else part for part in value)
        if all(type(part) is int and part >= 0 for part in (bays, rows, tiers)):
            return min(bays, ALL), min(rows, ALL), min(tiers, ALL)
    raise ValueError(f'expected "none" or [bays, rows, tiers], each 0 or more or "all", not {quoted(value)}')
