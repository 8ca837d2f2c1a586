"""Hashes of what the inputs mean, whatever their files are called and however they are laid out."""

import hashlib
import json
from collections.abc import Container, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jaxstow.model.instance import Instance, PortCall
from jaxstow.run.files import PlanArrays
from jaxstow.search.hooks import OPERATORS, Hooks

Inputs = dict[str, str | None]
"""A hash by the name under which a difference is told; None for what is not given."""

_NOT_HASHED = {"name", "notes", "details", "position", "default_rules", "on_arrival", "pin"}  # pins go apart
_NOT_HASHED |= {"names_rules", "lost"}


def fingerprints(instance: Instance, start: PlanArrays | None, hooks: Hooks, strategy: Any = None) -> Inputs:
    """Of the user's code only roles, names and weights count, so that it may be mended before a resume."""
    operators, terms = [name for name in OPERATORS if getattr(hooks, name)], list(hooks.weights.items())
    rules, place_rules = ([judge.name for judge in hooks.of_kind(kind)] for kind in ("rule", "place rule"))
    pins = {box.id: box.pin for box in instance.pinned}
    return {
        "vessel": digest(instance.vessel),
        "cargo": digest(instance.boxes),
        "rotation": digest(instance.rotation),
        "rule set": digest(instance.rules),
        "start plan": None if start is None else digest([part.tolist() for part in start]),
        "set of own operators and rules": digest([operators, rules]),
        "port call": None if instance.call == PortCall() else digest(instance.call),
        "set of pins": digest(pins) if pins else None,
        "set of place rules": digest(sorted(place_rules)) if place_rules else None,
        "set of own terms and weights": digest(sorted(terms)) if terms else None,
        "kept plan": None if instance.kept is None else digest(instance.kept.slots),
        "master plan": instance.master_plan and digest(instance.master_plan.forecast),
        "strategy": None if strategy is None else digest(type(strategy).__name__),
    }


def differences(was: Inputs, now: Inputs) -> list[str]:
    """The names of the inputs that differ. A search that is under way needs its start plan no more."""
    changed = (name for name in was | now if was.get(name) != now.get(name))
    return [name for name in changed if name != "start plan" or now.get(name)]


@cache
def own_code() -> str:
    """A hash of jaxstow's modules and tables. The version's number does not tell two checkouts apart."""
    package = Path(__file__).parents[2]
    modules = sorted((*package.rglob("*.py"), *package.rglob("*.toml")))
    return hashlib.sha256(b"".join(module.read_bytes() for module in modules)).hexdigest()


def digest(value: Any, only: Container[str] | None = None) -> str:
    """Of plain data and dataclasses. Given `only`, no fields of other names count."""
    return hashlib.sha256(json.dumps(_plain(value, only)).encode()).hexdigest()


def _plain(value: Any, only: Container[str] | None) -> Any:
    """Checkpoints hold these hashes, so a field that a later release adds must not count at its default."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):  # the last digits differ between machines
        return int(value) if value.is_integer() else f"{value:.10g}"
    if is_dataclass(value):
        held = ((field, getattr(value, field.name)) for field in fields(value))
        given = (
            (f.name, item) for f, item in held if f.name not in _NOT_HASHED and item not in (f.default, {})
        )
        return sorted([name, _plain(item, only)] for name, item in given if only is None or name in only)
    if isinstance(value, Mapping):
        return sorted([_plain(key, only), _plain(item, only)] for key, item in value.items())
    return [_plain(item, only) for item in value]
