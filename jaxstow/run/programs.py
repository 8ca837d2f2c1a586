"""The islands' functions, compiled ahead of time so that compiling is timed apart, and kept in a folder.

JAX finds its entries by the lowered program, so it traces and lowers each time. The command line keeps its
searches whole beside those, under all that went into them. Damaged entries of both kinds are removed here.
"""

# JAX makes the attributes of its config at run time.
# mypy: disable-error-code="attr-defined"

import hashlib
import os
import pickle
import platform
import re
import sys
import time
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, cached_property, lru_cache, partial
from importlib import import_module
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxstow.fitness import native
from jaxstow.fitness.arrays import compiler_options, no_garbage_collection, with_our_options
from jaxstow.formats.common.files import write_atomic
from jaxstow.model.errors import InputError
from jaxstow.run import islands
from jaxstow.run.checkpoint.fingerprints import own_code
from jaxstow.search.algorithm import BUILT_IN
from jaxstow.search.hooks import NO_HOOKS

# Cut over the devices by run and by island, or by run alone, or copied to each.
BY_ISLAND = PartitionSpec(islands.RUNS, islands.ISLANDS)
BY_RUN, WHOLE = PartitionSpec(islands.RUNS), PartitionSpec()

_TOLD = BY_ISLAND, BY_RUN  # the states, and the report

SIZE_LIMIT = 500_000_000  # bytes

_STAMP = "checked"  # entries that are older than this file were found whole
_CLOCK_TICK = 2.0  # seconds; the coarsest that file systems keep
_ZSTANDARD = b"\x28\xb5\x2f\xfd"  # how such an entry begins; JAX falls back on zlib

_keeps_programs = False  # not under a script, which may have changed our functions as it ran


def placed(mesh: Mesh, spec: PartitionSpec, tree: Any) -> Any:
    """Put arrays that every process holds whole onto the mesh."""

    def place(leaf: Any) -> jax.Array:
        whole = np.asarray(leaf)
        return jax.make_array_from_callback(whole.shape, _sharding(mesh, spec, whole), whole.__getitem__)

    return jax.tree.map(place, tree)


class Programs:
    """`islands.seed`, `advance` and `finish`, for arguments of these shapes."""

    def __init__(self, mesh: Mesh, by_island: tuple[Any, Any], whole: tuple[Any, Any, Any]) -> None:
        (keys, beginning), (problem, algorithm, limits) = by_island, whole
        self._mesh, self._shared = mesh, (keys, problem, algorithm)
        local_moves = getattr(algorithm.strategy, "local_moves", False)
        self._options = compiler_options(mesh.devices.flat[0].platform, local_moves)
        # A user's code may change, or read globals, without our knowing.
        self._only_ours = type(algorithm.strategy) in BUILT_IN.values() and algorithm.hooks == NO_HOOKS
        seeding = self._seeding(beginning)
        self.states, self.report = map(partial(_outlines, mesh), _TOLD, seeding.results)
        # Half of compiling the longest program runs on one core, so the others are made meanwhile.
        with ThreadPoolExecutor(1) as pool:
            if algorithm.has_objective(problem):
                advance = pool.submit(self._advancing().compile)
            self._seeds = {_key(beginning): seeding.compile()}
            if limits is not None:
                specs = (WHOLE, WHOLE, WHOLE, BY_RUN), BY_RUN
                arguments = problem, algorithm, limits, self.report.best
                self.finish = self._lowered(islands.finish, *specs, *arguments).compile()
        if algorithm.has_objective(problem):
            self.advance = advance.result()

    @cached_property
    def advance(self) -> Callable[..., Any]:
        """With no objective a seed may be valid already, and then the search is never compiled."""
        return self._advancing().compile()

    def seed(self, beginning: Any) -> Callable[..., Any]:
        """For a beginning of other shapes than the first, as in a resumed search, it is compiled now."""
        outline = _outlines(self._mesh, BY_ISLAND, beginning)
        if _key(outline) not in self._seeds:
            self._seeds[_key(outline)] = self._seeding(outline).compile()
        return self._seeds[_key(outline)]

    def _seeding(self, beginning: Any) -> "_Lowered":
        specs = BY_ISLAND, WHOLE, WHOLE, BY_ISLAND
        return self._lowered(islands.seed, specs, _TOLD, *self._shared, beginning)

    def _advancing(self) -> "_Lowered":
        steps = _outlines(self._mesh, WHOLE, (np.int32(0), np.int32(0)))
        specs = BY_ISLAND, WHOLE, WHOLE, BY_ISLAND, WHOLE, WHOLE
        return self._lowered(islands.advance, specs, _TOLD, *self._shared, self.states, *steps, donate=(3,))

    def _lowered(
        self, function: Any, in_specs: Any, out: Any, *arguments: Any, donate: Any = ()
    ) -> "_Lowered":
        mesh, name = self._mesh, function.__name__
        devices = list(mesh.devices.flat)
        file = program_file(devices, name, mesh.shape, *_key(arguments)) if self._only_ours else None
        if file and (kept := load_program(file, arguments, devices)):
            return _Lowered(kept.out_info, lambda: kept)

        own = partial(function, islands.Spread(*mesh.devices.shape))
        # Under a name never used before, JAX's cache cannot give it to us.
        own.__name__ = f"{name}_{token_hex(8)}" if file else name  # type: ignore[attr-defined]
        if mesh.size > 1:  # one device goes without, so that the native kernel may use all cores
            own = jax.shard_map(own, mesh=mesh, in_specs=in_specs, out_specs=out, check_vma=False)
        with with_our_options(True):
            lowered = jax.jit(own, donate_argnums=donate).lower(*arguments)

        def compile_and_keep() -> Any:
            compiled = lowered.compile(self._options)
            if file:
                keep_program(file, compiled)
            return compiled

        return _Lowered(lowered.out_info, compile_and_keep)


class _Lowered(NamedTuple):
    results: Any  # their shapes
    compile: Callable[[], Callable[..., Any]]


def programs_for(mesh: Mesh, by_island: tuple[Any, Any], whole: tuple[Any, Any, Any]) -> Programs:
    """The same programs for all arguments of the same shapes."""
    return _programs(mesh, *_key((_outlines(mesh, BY_ISLAND, by_island), _outlines(mesh, WHOLE, whole))))


@lru_cache(maxsize=64)
def _programs(mesh: Mesh, structure: Any, leaves: tuple[Any, ...]) -> Programs:
    with no_garbage_collection():
        return Programs(mesh, *jax.tree.unflatten(structure, leaves))


def _key(outlines: Any) -> tuple[Any, tuple[Any, ...]]:
    leaves, structure = jax.tree.flatten(outlines)
    return structure, tuple(leaves)


def _outlines(mesh: Mesh, spec: PartitionSpec, tree: Any) -> Any:
    def outline(leaf: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=_sharding(mesh, spec, leaf))

    return jax.tree.map(outline, tree)


def _sharding(mesh: Mesh, spec: PartitionSpec, array: Any) -> NamedSharding:
    """XLA gives an empty array back whole, however it was asked to cut it."""
    return NamedSharding(mesh, spec if array.size else WHOLE)


def use_compilation_cache() -> None:
    """Keep compiled code for the next command, in a folder that only this user can write to."""
    global _keeps_programs
    if not jax.config.jax_compilation_cache_dir:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxstow")
            folder.mkdir(0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except (OSError, RuntimeError):
            return
        # Whoever can write there can make us run their code.
        shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
        if shared or not os.access(folder, os.W_OK):
            return
        tidy(folder)
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    _keeps_programs = jax.config.jax_enable_compilation_cache


def program_file(devices: Sequence[jax.Device], *described: object) -> Path | None:
    """Where the program is kept that the `repr` of `described` tells from others. None if none are kept."""
    if not _keeps_programs or jax.process_count() > 1:
        return None
    library = native.library()
    parts: list[object] = [own_code(), sys.version, jax.__version__, jaxlib.__version__, np.__version__]
    parts += [_processor(), jax.config.values, os.environ.get("XLA_FLAGS")]
    parts += [library, library and library.vector_path]
    parts += [(device.id, device.device_kind, device.client.platform_version) for device in devices]
    name = hashlib.sha256(repr([parts, described]).encode()).hexdigest()
    return Path(jax.config.jax_compilation_cache_dir, f"{name}-program")


def load_program(file: Path, arguments: tuple[Any, ...], devices: Sequence[jax.Device]) -> Any:
    """None if it is missing or damaged, which zlib's checksum tells."""
    try:
        code, results = pickle.loads(zlib.decompress(file.read_bytes()))
        structure = jax.tree.structure((arguments, {}))
        return deserialize_and_load(code, structure, results, devices[0].client, devices)
    except (OSError, zlib.error, jax.errors.JaxRuntimeError):
        return None


def keep_program(file: Path, compiled: jax.stages.Compiled) -> None:
    """It must not come from JAX's own cache, or it would lose its code. A full disk only costs time."""
    with suppress(InputError, OSError, ValueError, NotImplementedError):
        code, _, results = serialize(compiled)
        write_atomic(file, zlib.compress(pickle.dumps((code, results)), 1))


@cache
def _processor() -> list[str]:
    """Compiled code uses all its instructions, and machines with other ones may share a home folder."""
    try:
        return re.findall(r"^(?:flags|Features)\s*:.*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)[:1]
    except OSError:
        return [platform.node(), platform.machine()]


def tidy(folder: Path, limit: int = SIZE_LIMIT) -> None:
    """Remove the entries that were cut short, and those used longest ago that are over `limit` bytes."""
    began, stamp, checked = time.time(), folder / _STAMP, 0.0
    with suppress(OSError):
        checked = stamp.stat().st_mtime
    entries = []
    for path in (*folder.glob("*-cache"), *folder.glob("*-program")):
        with suppress(OSError):  # another command may be tidying too
            status = path.stat()
            if max(status.st_mtime, status.st_ctime) >= checked and not _is_whole(path.read_bytes()):
                path.unlink()
            else:
                entries.append((max(status.st_atime, status.st_mtime), status.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        limit -= size
        if limit < 0:
            with suppress(OSError):
                path.unlink()
    with suppress(OSError):
        stamp.touch()
        os.utime(stamp, (began, began - _CLOCK_TICK))


def _is_whole(entry: bytes) -> bool:
    """Whether it unpacks to its end."""
    for name in ("compression.zstd", "zstandard") if entry.startswith(_ZSTANDARD) else ():
        with suppress(ImportError):
            library = import_module(name)
            try:
                return bool(library.decompress(entry))
            except library.ZstdError:
                return False
    try:
        return bool(zlib.decompress(entry))
    except zlib.error:
        return False
