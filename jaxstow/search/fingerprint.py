"""Telling a user's strategies and functions apart, so that no compiled code or stored run serves another."""

import hashlib
import sys
from collections.abc import Mapping
from functools import partial
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxstow.problem.problem import Problem


def fingerprint(value: Any) -> str:
    """A hash of a user's object or function: its attributes and code, but not the globals that it reads."""
    digest, seen = hashlib.sha256(), {}

    def add(part: Any) -> None:
        if isinstance(part, jax.Array | np.ndarray):
            keys = jnp.issubdtype(part.dtype, jax.dtypes.prng_key)
            with jax.ensure_compile_time_eval():
                array = np.asarray(jax.random.key_data(part) if keys else part)
            digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
        elif part is None or isinstance(part, str | bytes | Number | np.generic | range):
            digest.update(f"{part!r},".encode())
        elif id(part) not in seen:
            seen[id(part)] = part  # which keeps its id from being used again
            inner = _parts_of(part)
            digest.update(f"{getattr(part, '__qualname__', type(part).__qualname__)}[{len(inner)}]".encode())
            for each in inner:
                add(each)
        else:
            digest.update(f"again {list(seen).index(id(part))},".encode())

    add(value)
    return digest.hexdigest()


def _parts_of(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [part for item in sorted(value.items(), key=lambda item: str(item[0])) for part in item]
    if isinstance(value, list | tuple | set | frozenset):
        return list(value) if isinstance(value, list | tuple) else sorted(value, key=repr)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell != CellType()]
        return [value.__code__, value.__defaults__, cells] if _is_users(value) else [cells]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, type):
        own = (vars(kind).items() for kind in value.__mro__ if _is_users(kind))
        return [{n: v for n, v in items if not n.startswith(("__", "_abc"))} for items in own]
    if isinstance(value, Problem):
        return jax.tree.leaves(value)
    if inner := [
        getattr(value, name)
        for name in ("__self__", "__func__", "__wrapped__", "fget")
        if hasattr(value, name)
    ]:
        return inner
    slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
    return [] if isinstance(value, ModuleType) else [type(value), getattr(value, "__dict__", slots)]


def _is_users(code: Any) -> bool:
    return str(code.__module__).partition(".")[0] not in {"jaxstow", "jax", "numpy", *sys.stdlib_module_names}
