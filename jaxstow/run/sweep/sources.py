"""An experiment's `[[instances]]`, and reading their files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from jaxstow.formats.call.orders import with_call
from jaxstow.formats.common.options import checked, known_keys
from jaxstow.formats.common.text import quoted
from jaxstow.formats.examples import PORTS_OF_CALL, example_paths
from jaxstow.formats.plans import read_plan
from jaxstow.formats.read import read_instance
from jaxstow.formats.room import check_room
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance
from jaxstow.problem.problem import Problem
from jaxstow.run.files import PlanArrays, arrays_of
from jaxstow.run.preparing import checked_start

_KEYS = ("name", "example", "files", "rules", "rotation", "columns", "start", "problem")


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


def given(value: Any, name: str, path: Path | None, place: str) -> Given:
    if not isinstance(value, Given):
        raise InputError(f"{name} takes a Python object, which only jaxstow.sweep can give", path, place)
    return value


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    instance: Instance
    start: PlanArrays | None
    files: tuple[Path, ...]  # all that were read
    bundled: bool  # an example, whose files may differ between releases
    problem: Problem | None = None  # if it was given as one


def located(name_or_path: str, experiment: Path | None) -> str | Path:
    """A bare word stays a bundled name; a path counts from the experiment's folder."""
    is_path = any(sign in name_or_path for sign in "./\\")
    return _folder_of(experiment) / name_or_path if is_path else name_or_path


def _folder_of(experiment: Path | None) -> Path:
    return Path() if experiment is None else experiment.parent


def read_source(table: Any, path: Path | None, place: str) -> Source:
    folder = _folder_of(path)
    table = known_keys(table, _KEYS, path, place)

    def text(key: str) -> str | None:
        return checked(key, table.get(key), str | None, (0, 0), path, place)

    def texts(key: str, kind: type) -> Any:
        found = table.get(key)
        values = found.values() if isinstance(found, dict) else found
        if found is None or (isinstance(found, kind) and values and all(type(v) is str for v in values)):
            return found
        wanted = "list" if kind is list else "table"
        raise InputError(f"{key} must be a {wanted} of texts in quotes, not {quoted(found)}", path, place)

    if "problem" in table:
        return _given_source(table, text("name") or place, path, place)
    example, files, rules = text("example"), texts("files", list), text("rules")
    if (example is None) == (files is None):
        raise InputError("give either example or files, the vessel first", path, place)
    try:
        paths = example_paths(example) if example is not None else tuple(folder / file for file in files)
    except InputError as error:
        raise InputError(error.cause, path, place) from None
    if table.get("start") is True and example == "paper":
        start: Path | None = paths[0].with_name("start.csv")
    else:
        start = None if (named := text("start")) is None else folder / named

    rule_set = None if rules is None else located(rules, path)
    instance = read_instance(
        *paths, rules=rule_set, rotation=texts("rotation", list), columns=texts("columns", dict)
    )
    instance = with_call(instance, PORTS_OF_CALL.get(example or ""))
    check_room(instance, paths[-1])
    read = tuple(file for file in (*paths, start, rule_set) if isinstance(file, Path))
    name = text("name") or example or paths[-1].stem
    plan = None if start is None else arrays_of(instance, read_plan(start, instance))
    return Source(name, instance, plan, read, example is not None)


def _given_source(table: dict[str, Any], name: str, path: Path | None, place: str) -> Source:
    problem, start = given(table["problem"], "problem", path, place).value, table.get("start")
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must come from jaxstow.load, not be a {type(problem).__name__}", path, place
        )
    if others := table.keys() - {"name", "problem", "start"}:
        raise InputError(f"a problem is loaded already, so it takes no {min(others)}", path, place)
    if isinstance(start, Given):  # a plan, or a result with its ballast
        plan = checked_start(
            problem, getattr(start.value, "plan", start.value), getattr(start.value, "ballast", None)
        )
    else:
        file = checked("start", start, str | None, (0, 0), path, place)
        plan = None if file is None else arrays_of(problem.instance, read_plan(Path(file), problem.instance))
    return Source(name, problem.instance, plan, (), False, problem)
