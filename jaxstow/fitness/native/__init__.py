"""The C++ kernel in `src/`, bound through `jax.ffi`. On a CPU it stands in for `fitness.rules`."""

import ctypes
import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int, Int16, Int32

from jaxstow.model.errors import InputError, unknown
from jaxstow.problem.layout import as_int16
from jaxstow.problem.problem import Problem

KERNELS = ("auto", "native", "jax")
HOW_TO_BUILD = "install GCC or Clang, then install jaxstow again with pip's --force-reinstall --no-cache-dir"

VECTOR_PATHS = ("portable", "avx2", "avx512")

_MAX_PORTS = 32  # for these terms the kernel keeps a set of ports in one word
_BY_SETS_OF_PORTS = ("overstow", "hatch_overstow", "block_ports", "stack_ports", "far_below")
_FLOATS = ("heavy_on_light", "stack_moment", "port_heel", "bay_heel", "cargo_moments", "booklet_sums")


class Library(NamedTuple):
    outputs: list[str]  # the names of what it computes, by their numbers
    vector_paths: tuple[str, ...]  # those that this CPU can run, the widest last

    @property
    def vector_path(self) -> str:
        """The one in use."""
        asked = os.environ.get("JAXSTOW_VECTOR_PATH", "")
        return asked if asked in self.vector_paths else self.vector_paths[-1]


@cache
def library() -> Library | None:
    """None if the kernel was not built, or if this system or this JAX cannot load it."""
    # An editable install keeps the built file in a second folder of this package.
    built = (Path(folder, "libkernel.so") for folder in __path__)
    path = os.environ.get("JAXSTOW_KERNEL_LIBRARY") or next(filter(Path.exists, built), None)
    try:
        loaded = ctypes.CDLL(str(path))
        paths = VECTOR_PATHS[: loaded.jaxstow_widest_path() + 1]
        # XLA refuses a build on other FFI headers. Were the CPU's backend not up, it would fail with that.
        jax.devices("cpu")
        jax.ffi.register_ffi_target("jaxstow_score", jax.ffi.pycapsule(loaded.jaxstow_score), platform="cpu")
    except (OSError, AttributeError, RuntimeError):  # the second is a build of an earlier version
        return None
    loaded.jaxstow_outputs.restype = ctypes.c_char_p
    return Library(loaded.jaxstow_outputs().decode().split(), paths)


def check_kernel(asked: str, cpu: bool = True) -> None:
    """Refuse a choice of kernel that cannot be met."""
    if asked not in KERNELS:
        raise InputError(unknown("kernel", str(asked)[:60], KERNELS))
    if asked == "native" and not cpu:
        raise InputError("the native kernel runs on a CPU only; set JAX_PLATFORMS=cpu, or leave it on auto")
    if asked == "native" and library() is None:
        raise InputError(f"the native kernel is not built for this installation; {HOW_TO_BUILD}")


def kernel_of(problem: Problem) -> str:
    """The kernel that scores this problem: `native` or `jax`."""
    return "native" if problem.kernel_tables is not None and library() else "jax"


def settled(problem: Problem) -> Problem:
    """The problem for a program whose platform is known: no JAX rules are traced for another one's sake."""
    if kernel_of(problem) == "jax":
        return problem
    return replace(problem, shape=replace(problem.shape, kernel="native"), copies={})


def covered(problem: Problem, names: tuple[str, ...]) -> tuple[str, ...]:
    """Those of `names` that the native kernel computes for this problem."""
    if problem.kernel_tables is None or (built := library()) is None:
        return ()
    lacking = [*_BY_SETS_OF_PORTS] if problem.shape.ports > _MAX_PORTS else []
    if problem.grids.spare_power is not None:  # a limit on the reefers of a bay
        lacking.append("reefer")
    return tuple(name for name in names if name in built.outputs and name not in lacking)


def measure(problem: Problem, members: Int[Array, "P ..."], names: tuple[str, ...]) -> dict[str, Array]:
    """One call of the kernel for the `covered` names, on plans `[P, N, 3]` or on stack genes `[P, G]`."""
    rows = {"cargo_moments": (2 + problem.shape.bays,), "booklet_sums": (2,), "plans": (problem.size, 3)}
    types = {**dict.fromkeys(_FLOATS, jnp.float32), "plans": jnp.int16}

    @jax.custom_batching.custom_vmap
    def call(tables: Int32[Array, " words"], members: Int16[Array, "P ..."]) -> list[Array]:
        built = library()
        assert built is not None
        shapes = {name: (len(members), *rows.get(name, ())) for name in names}
        kinds = [jax.ShapeDtypeStruct(shapes[name], types.get(name, jnp.int32)) for name in names]
        results = jax.ffi.ffi_call("jaxstow_score", kinds)(
            members,
            tables,
            outputs=np.array([built.outputs.index(name) for name in names], np.int32),
            # Inside shard_map each core has a device and its share already.
            threaded=not jax.sharding.get_abstract_mesh().manual_axes,
            widest_allowed=np.int32(VECTOR_PATHS.index(built.vector_path)),
        )
        return list(results)

    @call.def_vmap
    def call_once_for_all(size: int, batched: list[bool], tables: Array, members: Array) -> tuple:
        """A batch of populations is one larger population. A batch of problems takes a call each."""
        if batched[0]:
            members = members if batched[1] else jnp.broadcast_to(members, (size, *members.shape))
            return lax.map(lambda one: call(*one), (tables, members)), [True] * len(names)
        found = call(tables, lax.collapse(members, 0, 2))
        return [part.reshape(*members.shape[:2], *part.shape[1:]) for part in found], [True] * len(names)

    return dict(zip(names, call(problem.kernel_tables, as_int16(members)), strict=True))
