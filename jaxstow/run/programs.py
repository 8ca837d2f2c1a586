"""The islands' functions, compiled ahead of time so that compiling is timed apart from searching."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxstow.fitness.compiling import compiler_options, no_garbage_collection, with_our_options
from jaxstow.run import islands

# Cut over the devices by run and by island, or by run alone, or copied to each.
BY_ISLAND, BY_RUN, WHOLE = (
    PartitionSpec(islands.RUNS, islands.ISLANDS),
    PartitionSpec(islands.RUNS),
    PartitionSpec(),
)

_TOLD = BY_ISLAND, BY_RUN  # the states, and the report


def placed(mesh: Mesh, spec: PartitionSpec, tree: Any) -> Any:
    """Put arrays that every process holds whole onto the mesh."""

    def place(leaf: Any) -> jax.Array:
        whole = np.asarray(leaf)
        return jax.make_array_from_callback(whole.shape, _sharding(mesh, spec, whole), whole.__getitem__)

    return jax.tree.map(place, tree)


class Programs:
    """`islands.seed`, `advance` and `finish`, for arguments of these shapes."""

    def __init__(
        self, mesh: Mesh, keys: Any, beginning: Any, problem: Any, algorithm: Any, limits: Any
    ) -> None:
        self._mesh, self._shared = mesh, (keys, problem, algorithm)
        local_moves = getattr(algorithm.strategy, "local_moves", False)
        self._options = compiler_options(mesh.devices.flat[0].platform, local_moves)
        seeding = self._seeding(beginning)
        self.states, self.report = (
            _outlines(mesh, *pair) for pair in zip(_TOLD, seeding.out_info, strict=True)
        )
        # Half of compiling the longest program runs on one core, so the others are made meanwhile.
        with ThreadPoolExecutor(1) as pool:
            if algorithm.has_objective(problem):
                advance = pool.submit(self._advancing().lower().compile, self._options)
            self._seeds = {_key(beginning): self._compiled(seeding)}
            if limits is not None:
                specs = (WHOLE, WHOLE, WHOLE, BY_RUN), BY_RUN
                self.finish = self._compiled(
                    self._traced(islands.finish, *specs, problem, algorithm, limits, self.report.best)
                )
        if algorithm.has_objective(problem):
            self.advance = advance.result()

    @cached_property
    def advance(self) -> Callable[..., Any]:
        """With no objective a seed may be valid already, and then the search is never compiled."""
        return self._compiled(self._advancing())

    def seed(self, beginning: Any) -> Callable[..., Any]:
        """For a beginning of other shapes than the first, as in a resumed search, it is compiled now."""
        outline = _outlines(self._mesh, BY_ISLAND, beginning)
        if _key(outline) not in self._seeds:
            self._seeds[_key(outline)] = self._compiled(self._seeding(outline))
        return self._seeds[_key(outline)]

    def _seeding(self, beginning: Any) -> Any:
        return self._traced(
            islands.seed, (BY_ISLAND, WHOLE, WHOLE, BY_ISLAND), _TOLD, *self._shared, beginning
        )

    def _advancing(self) -> Any:
        steps = _outlines(self._mesh, WHOLE, (np.int32(0), np.int32(0)))
        specs = BY_ISLAND, WHOLE, WHOLE, BY_ISLAND, WHOLE, WHOLE
        return self._traced(islands.advance, specs, _TOLD, *self._shared, self.states, *steps, donate=(3,))

    def _compiled(self, traced: Any) -> Callable[..., Any]:
        return traced.lower().compile(self._options)

    def _traced(self, function: Any, in_specs: Any, out_specs: Any, *arguments: Any, donate: Any = ()) -> Any:
        own = partial(function, islands.Spread(*self._mesh.devices.shape))
        own.__name__ = function.__name__  # type: ignore[attr-defined]
        if self._mesh.size > 1:  # one device goes without, so that the native kernel may use all cores
            own = jax.shard_map(own, mesh=self._mesh, in_specs=in_specs, out_specs=out_specs, check_vma=False)
        with with_our_options(True):
            return jax.jit(own, donate_argnums=donate).trace(*arguments)


def programs_for(mesh: Mesh, by_island: tuple[Any, Any], whole: tuple[Any, Any, Any]) -> Programs:
    """The same programs for all arguments of the same shapes."""
    return _programs(mesh, *_key((*_outlines(mesh, BY_ISLAND, by_island), *_outlines(mesh, WHOLE, whole))))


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
