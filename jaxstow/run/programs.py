"""The islands' functions, compiled ahead of time so that compiling is timed apart from searching."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache, partial
from secrets import token_hex
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxstow.fitness.compiling import compiler_options, no_garbage_collection, with_our_options
from jaxstow.run import islands
from jaxstow.run.cache import keep_program, load_program, program_file
from jaxstow.search.algorithm import BUILT_IN
from jaxstow.search.hooks import NO_HOOKS

# Cut over the devices by run and by island, or by run alone, or copied to each.
BY_ISLAND = PartitionSpec(islands.RUNS, islands.ISLANDS)
BY_RUN, WHOLE = PartitionSpec(islands.RUNS), PartitionSpec()

_TOLD = BY_ISLAND, BY_RUN  # the states, and the report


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
