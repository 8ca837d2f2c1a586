"""The TOML file that describes an experiment, or the same as a dict, and reading its instances."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import tomli_w

from jaxstow.formats.common.files import read_text
from jaxstow.formats.common.options import check_format, checked, known_keys, read_toml
from jaxstow.formats.config import find_file, is_bare_word, read_config, settings_from
from jaxstow.formats.examples import PORTS_OF_CALL, example_paths
from jaxstow.formats.plans import read_plan
from jaxstow.formats.port_call import with_call
from jaxstow.formats.read import read_instance
from jaxstow.model.call.room import check_room
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.instance import Instance
from jaxstow.model.settings import Settings
from jaxstow.model.terms import MAX_WEIGHT, TERMS
from jaxstow.problem.problem import Problem
from jaxstow.run.files import PlanArrays, arrays_of
from jaxstow.run.preparing import checked_start
from jaxstow.search.hooks import HOOKS

FORMAT = 2  # 2 added `evaluations`, `time_limit` and `weights`
MAX_RUNS = 1_000_000
MAX_GROUPS = 10_000  # instances x settings

_KEYS = ("format", "seeds", "instances", "search", "weights", "variants", "vary")
_OWN = ("strategy", *HOOKS)  # Python's objects
_SETTINGS = (*(field.name for field in fields(Settings)), *_OWN)
_WEIGHT = "weights."  # before a term's name, a setting of its own
_INSTANCE_KEYS = ("name", "example", "files", "rules", "rotation", "columns", "start", "problem")


class Given(str):
    """An object in an experiment from Python. As a text, it is its name in the tables and the manifest."""

    value: Any

    def __new__(cls, value: Any) -> Self:
        given = super().__new__(cls, _in_words(value))
        given.value = value
        return given


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return " ".join(
            f"{name}({term[0]})" if isinstance(term, tuple) else name for name, term in value.items()
        )
    if hasattr(value, "__name__"):
        return str(value.__name__)
    attributes = value._asdict() if hasattr(value, "_asdict") else getattr(value, "__dict__", {})
    plain = [f"{name}={item}" for name, item in attributes.items() if isinstance(item, str | int | float)]
    return type(value).__name__ + f"({', '.join(plain)})" * bool(plain)


def given(value: Any, name: str) -> Given:
    if not isinstance(value, Given):
        raise InputError(f"{name} takes a Python object, which only jaxstow.sweep can give")
    return value


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    instance: Instance
    start: PlanArrays | None
    files: tuple[Path, ...]  # all that were read
    bundled: bool  # an example, whose files may differ between releases
    problem: Problem | None = None  # if it was given as one


def located(name_or_path: str, folder: Path) -> str | Path:
    """A bare word stays a bundled name; a path counts from the experiment's `folder`."""
    return name_or_path if is_bare_word(name_or_path) else folder / name_or_path


def _text(table: Mapping[str, Any], key: str) -> str | None:
    return checked(key, table.get(key), str | None)


def _texts(table: Mapping[str, Any], key: str, kind: type) -> Any:
    found = table.get(key)
    values = found.values() if isinstance(found, dict) else found
    if found is None or (isinstance(found, kind) and values and all(type(v) is str for v in values)):
        return found
    wanted = "list" if kind is list else "table"
    raise InputError(f"{key} must be a {wanted} of texts in quotes, not {quoted(found)}")


def read_source(table: dict[str, Any], folder: Path) -> Source:
    example, files, rules = _text(table, "example"), _texts(table, "files", list), _text(table, "rules")
    if (example is None) == (files is None):
        raise InputError("give either example or files, the vessel first")
    paths = example_paths(example) if example is not None else tuple(folder / file for file in files)
    if table.get("start") is True and example == "paper":
        start: Path | None = paths[0].with_name("start.csv")
    else:
        start = None if (named := _text(table, "start")) is None else folder / named

    rule_set = None if rules is None else located(rules, folder)
    rotation, columns = _texts(table, "rotation", list), _texts(table, "columns", dict)
    instance = read_instance(*paths, rules=rule_set, rotation=rotation, columns=columns)
    instance = with_call(instance, PORTS_OF_CALL.get(example or ""))
    check_room(instance, paths[-1])
    read = tuple(file for file in (*paths, start, rule_set) if isinstance(file, Path))
    name = _text(table, "name") or example or paths[-1].stem
    plan = None if start is None else arrays_of(instance, read_plan(start, instance))
    return Source(name, instance, plan, read, example is not None)


def _given_source(table: dict[str, Any], place: str) -> Source:
    problem, start = given(table["problem"], "problem").value, table.get("start")
    if not isinstance(problem, Problem):
        raise InputError(f"problem must come from jaxstow.load, not be a {type(problem).__name__}")
    if others := table.keys() - {"name", "problem", "start"}:
        raise InputError(f"a problem is loaded already, so it takes no {min(others)}")
    if isinstance(start, Given):  # a plan, or a result with its ballast
        slots, ballast = getattr(start.value, "plan", start.value), getattr(start.value, "ballast", None)
        plan = checked_start(problem, slots, ballast)
    else:
        file = _text(table, "start")
        plan = None if file is None else arrays_of(problem.instance, read_plan(Path(file), problem.instance))
    return Source(_text(table, "name") or place, problem.instance, plan, (), False, problem)


@dataclass(frozen=True)
class Variant:
    name: str
    settings: Settings
    own: Mapping[str, Given]  # the user's strategy and functions
    weights: Mapping[str, float]  # those that beat the rule set's


@dataclass(frozen=True)
class Experiment:
    path: Path | None  # None for a dict
    text: str
    sources: tuple[Source, ...]
    variants: tuple[Variant, ...]
    seeds: tuple[int, ...]


def read_experiment(experiment: FilePath | Mapping[str, Any]) -> Experiment:
    """From a bundled name, a file, or a dict of what a file would hold."""
    if isinstance(experiment, Mapping):
        document = _as_toml(experiment, "the experiment")
        return _experiment(document, tomli_w.dumps(document), None)
    if not isinstance(experiment, str | os.PathLike):
        raise TypeError(f"an experiment is a name, a file or a dict, not {type(experiment).__name__}")
    path = find_file(experiment, "experiment", within="experiments")
    with blaming(path, only=InputError):
        return _experiment(read_toml(path), read_text(path), path)


def _as_toml(value: Any, name: str) -> Any:
    """Paths, ranges and NumPy's values as the types of TOML. A key whose value is None is left out."""
    listed = type(value) in (list, tuple) and name != "start"
    if name in (*_OWN, "problem", "start") and not listed and not isinstance(value, str | bool | os.PathLike):
        return Given(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item, key) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_as_toml(item, name) for item in value[: MAX_RUNS + 1]]
    if isinstance(value, os.PathLike):
        return os.path.join(os.curdir, value)  # never a bundled name
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} takes texts, numbers, lists or dicts, not a {type(value).__name__}")
    return value


def _experiment(document: dict[str, Any], text: str, path: Path | None) -> Experiment:
    check_format(document, FORMAT, "experiment", path)
    if "instances" not in map(str.lower, document):
        raise InputError('an experiment needs [[instances]], such as one with example = "paper"')
    for key in document:
        if key in _SETTINGS and key != "seed":
            raise InputError(f"{key!r} belongs under [search] or [vary]")
    document = known_keys(document, _KEYS)
    instances = _listed(document["instances"], "instances")
    named = _listed(document.get("variants", [{}]), "variants")
    with blaming(path, "[vary]"):
        vary = {name: _listed(each, name) for name, each in _settings_table(document.get("vary", {})).items()}
    seeds = _seeds(document.get("seeds", 10), path)
    groups = len(instances) * len(named) * math.prod(map(len, vary.values()))
    if groups > MAX_GROUPS or groups * len(seeds) > MAX_RUNS:
        raise InputError(f"past the limit of {MAX_GROUPS:,} instances x settings, or {MAX_RUNS:,} runs")

    with blaming(path, "[search]"):
        shared = _settings_table(document.get("search", {}), "config")
    with blaming(path, "[weights]"):
        shared = _settings_table({"weights": document.get("weights", {})}) | shared
    points = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    variants: list[Variant] = []
    sources = []
    for number, table in enumerate(named, 1):
        variants += (_variant(shared, table, point, path, f"variant {number}") for point in points)
    for number, table in enumerate(instances, 1):
        with blaming(path, place := f"instance {number}", only=InputError):
            table, folder = known_keys(table, _INSTANCE_KEYS), (path or Path()).parent
            sources.append(_given_source(table, place) if "problem" in table else read_source(table, folder))
    _check_distinct([source.name for source in sources], "instances are named")
    _check_distinct([variant.name for variant in variants], "settings are named")
    return Experiment(path, text, tuple(sources), tuple(variants), seeds)


def _variant(
    shared: dict[str, Any], table: Any, point: dict[str, Any], path: Path | None, place: str
) -> Variant:
    """`[vary]` beats the variant, which beats `[search]`, which beats the config."""
    with blaming(path, place):
        own = _settings_table(table, "config", "name")
        name, config = checked("name", own.pop("name", None), str | None), _text(shared | own, "config")
    settings = (
        Settings() if config is None else read_config(located(config, (path or Path()).parent)).settings
    )
    settings, objects, weights = replace(settings, time_limit=None), {}, {}
    for where, values in (("[search]", shared), (place, own), ("[vary]", point)):
        with blaming(path, where):
            for key, value in values.items():
                if key.startswith(_WEIGHT):
                    weights[key.removeprefix(_WEIGHT)] = checked(key, value, float, (-MAX_WEIGHT, MAX_WEIGHT))
                elif key in _OWN:
                    objects[key] = given(value, key)
                elif key != "config":
                    settings = settings_from({key: value}, settings)
    if not settings.is_counted and settings.time_limit is None:
        cause = "a sweep needs a number of steps, of evaluations or of seconds (time_limit)"
        raise InputError(f"{cause}, such as steps = 1000", path, "[search]")
    labels = [f"{key}={value}" for key, value in (point if name else own | dict(point)).items()]
    return Variant(" ".join(filter(None, [name, *labels])) or "default", settings, objects, weights)


def _settings_table(table: Any, *more: str) -> dict[str, Any]:
    """A table of `weights` comes back as one key a term, such as `weights.overstow`."""
    known = (*_SETTINGS, *more, "weights", *(_WEIGHT + term for term in TERMS))
    found = known_keys(table, known, what="setting")
    if "seed" in found:
        raise InputError("give the seeds at the top of the file, as in seeds = 10")
    if isinstance(weights := found.pop("weights", {}), list):
        raise InputError("vary weights by term, as in weights.overstow = [10, 100]")
    by_term = known_keys(weights, TERMS, what="term")
    return found | {_WEIGHT + term: weight for term, weight in by_term.items()}


def _seeds(seeds: Any, path: Path | None) -> tuple[int, ...]:
    if not isinstance(seeds, list):
        return tuple(range(checked("seeds", seeds, int, (1, MAX_RUNS))))
    seeds = _listed(seeds, "seeds")
    with blaming(path, "seeds"):
        listed = [checked("a seed", seed, int, (0, 2**32 - 1)) for seed in seeds]
    _check_distinct(listed, "seeds are")
    return tuple(listed)


def _listed(values: Any, name: str) -> list[Any]:
    if not isinstance(values, list) or not values:
        hint = f"; write [[{name}]]" if isinstance(values, dict) else f", not {quoted(values)}"
        raise InputError(f"{name} must be a list of one or more{hint}")
    return values


def _check_distinct(names: list[Any], what: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"two {what} {quoted(name)}")
