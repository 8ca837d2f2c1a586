"""The islands' functions, compiled ahead of time so that compiling is timed apart from searching."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxstow.fitness.compiling import compiler_options, no_garbage_collection, with_our_options
from jaxstow.run import islands

CUT, WHOLE = PartitionSpec(islands.AXIS), PartitionSpec()  # split over the devices, or copied to each


def sharding_for(mesh: Mesh, spec: PartitionSpec, array: Any) -> NamedSharding:
    """XLA gives an empty array back whole, however it was asked to cut it."""
    return NamedSharding(mesh, spec if array.size else WHOLE)


def placed(mesh: Mesh, spec: PartitionSpec, tree: Any) -> Any:
    """Put arrays that every process holds whole onto the mesh."""

    def place(leaf: Any) -> jax.Array:
        whole = np.asarray(leaf)
        return jax.make_array_from_callback(whole.shape, sharding_for(mesh, spec, whole), whole.__getitem__)

    return jax.tree.map(place, tree)


class Programs:
    """`islands.seed`, `reseed`, `advance` and `finish`, for arguments of these shapes."""

    STATES, BEST = CUT, WHOLE  # how the islands' states, and the best plan of all, lie on the mesh

    def __init__(self, mesh: Mesh, keys: Any, problem: Any, algorithm: Any, start: Any, limits: Any) -> None:
        self._mesh, self._shared = mesh, (keys, problem, algorithm)
        self._options = compiler_options(mesh.devices.flat[0].platform, algorithm.annealing is not None)
        self._reseed: Callable[..., Any] | None = None
        both = (self.STATES, self.BEST)
        seeding = self._traced(islands.seed, (self.STATES, WHOLE, WHOLE, WHOLE), both, *self._shared, start)
        self.states, best = (outlines(mesh, *pair) for pair in zip(both, seeding.out_info, strict=True))
        # Half of compiling the longest program runs on one core, so the others are made meanwhile.
        with ThreadPoolExecutor(1) as pool:
            if algorithm.has_objective(problem):
                advance = pool.submit(self._advancing().lower().compile, self._options)
            self.seed = self._compiled(seeding)
            if limits is not None:
                specs = (WHOLE, WHOLE, WHOLE, self.BEST), self.BEST
                finishing = self._traced(islands.finish, *specs, problem, algorithm, limits, best)
                self.finish = self._compiled(finishing)
        if algorithm.has_objective(problem):
            self.advance = advance.result()

    @cached_property
    def advance(self) -> Callable[..., Any]:
        """With no objective a seed may be valid already, and then the search is never compiled."""
        return self._compiled(self._advancing())

    def reseed(self, *arguments: Any) -> Any:
        """Compiles it on the first call, since few searches need it."""
        if self._reseed is None:
            traced = self._traced(islands.reseed, (CUT, WHOLE, WHOLE, CUT), (CUT, WHOLE), *arguments)
            self._reseed = self._compiled(traced)
        return self._reseed(*arguments)

    def _advancing(self) -> Any:
        return self._stepping(islands.advance, (CUT, WHOLE, WHOLE, WHOLE), np.int32(0), np.int32(0))

    def _stepping(self, function: Any, out_specs: Any, *scalars: Any) -> Any:
        specs = (self.STATES, WHOLE, WHOLE, self.STATES, WHOLE, WHOLE), out_specs
        arguments = (*self._shared, self.states, *outlines(self._mesh, WHOLE, scalars))
        return self._traced(function, *specs, *arguments, donate=(3,))

    def _compiled(self, traced: Any) -> Callable[..., Any]:
        return traced.lower().compile(self._options)

    def _traced(self, function: Any, in_specs: Any, out_specs: Any, *arguments: Any, donate: Any = ()) -> Any:
        own = self._on_one_device(function, in_specs)
        mapped = jax.shard_map(own, mesh=self._mesh, in_specs=in_specs, out_specs=out_specs, check_vma=False)
        with with_our_options(True):
            return jax.jit(mapped, donate_argnums=donate).trace(*arguments)

    def _on_one_device(self, function: Any, in_specs: Any) -> Any:
        return function


def programs_for(kind: type[Programs], mesh: Mesh, keys: Any, *whole: Any) -> Programs:
    """The same programs for all arguments of the same shapes."""
    leaves, structure = jax.tree.flatten((outlines(mesh, kind.STATES, keys), *outlines(mesh, WHOLE, whole)))
    return _programs(kind, mesh, structure, tuple(leaves))  # type: ignore[arg-type]


@lru_cache(maxsize=64)
def _programs(kind: type[Programs], mesh: Mesh, structure: Any, leaves: tuple[Any, ...]) -> Programs:
    with no_garbage_collection():
        return kind(mesh, *jax.tree.unflatten(structure, leaves))


def outlines(mesh: Mesh, spec: PartitionSpec, tree: Any) -> Any:
    def outline(leaf: Any) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding_for(mesh, spec, leaf))

    return jax.tree.map(outline, tree)
