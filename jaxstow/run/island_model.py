"""Runs of one strategy on a mesh of devices, with their states between scans."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, Mesh

from jaxstow.fitness.evaluate import decode
from jaxstow.problem.problem import Problem
from jaxstow.run import islands
from jaxstow.run.checkpoint.folder import GENES_FOR
from jaxstow.run.devices import gathered
from jaxstow.run.files import PlanArrays
from jaxstow.run.islands import Beginning, Report
from jaxstow.run.preparing import Setup
from jaxstow.run.programs import BY_ISLAND, BY_RUN, WHOLE, placed, programs_for
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.ballast import ballast_limits
from jaxstow.search.loop import check_faults
from jaxstow.search.state import Best, State
from jaxstow.search.strategy import Batch


class IslandModel:
    """Making one compiles. The rows of `devices` divide the `runs`, and its columns the islands."""

    def __init__(self, setup: Setup, devices: Sequence[Sequence[jax.Device]], runs: int = 1) -> None:
        self.mesh = Mesh(np.array(devices), (islands.RUNS, islands.ISLANDS), axis_types=(AxisType.Auto,) * 2)
        self.setup = setup
        self.shape = runs, setup.settings.islands or 1
        self.use(setup.problem, setup.algorithm)
        self.draw_keys([setup.settings.seed])
        self.limits = placed(self.mesh, WHOLE, ballast_limits(setup.problem))
        by_island = self._keys, self._beginning(setup.start)
        self.programs = programs_for(self.mesh, by_island, (self._problem, self._algorithm, self.limits))
        self.states: State  # with the runs and the islands as the first axes
        self.report: Report  # of the last call, in NumPy

    def use(self, problem: Problem, algorithm: Algorithm) -> None:
        """From now on. They must have the shapes of the first."""
        self._problem, self._algorithm = placed(self.mesh, WHOLE, (problem, algorithm))

    def draw_keys(self, seeds: Sequence[int], turn: int = 0) -> None:
        """Two words for each island, from which its random numbers follow. Too few `seeds` are repeated."""
        runs, count = self.shape
        entropy = (
            [int(seed), turn * count + island] for seed in np.resize(seeds, runs) for island in range(count)
        )
        keys = np.array([np.random.SeedSequence(words).generate_state(2) for words in entropy])
        self._keys = placed(self.mesh, BY_ISLAND, keys.reshape(runs, count, 2))

    def seed(self, start: PlanArrays | None, progress: float = 0.0) -> None:
        self._begin(self._beginning(start, progress))

    def advance(self, until: int, pace: float) -> None:
        """Run toward step `until`, with so much progress a step."""
        scalars = (np.float32(pace), np.int32(until), np.int32(self.setup.settings.migrate_every or 1))
        pace_now, *steps = placed(self.mesh, WHOLE, scalars)
        algorithm = replace(self._algorithm, pace=pace_now)
        self._take(*self.programs.advance(self._keys, self._problem, algorithm, self.states, *steps))

    def finish(self, best: Best) -> Best:
        """Each run's `best` plan with the least ballast that it needs."""
        if self.limits is None:
            return best
        best = placed(self.mesh, BY_RUN, best)
        return jax.device_get(self.programs.finish(self._problem, self._algorithm, self.limits, best))

    def fetch(self, boxes: int) -> dict[str, np.ndarray]:
        """The first run's states by name, without the plans' padding. Every process must ask."""
        arrays = {name: gathered(_stored(leaf))[0] for name, leaf in _named(self.states).items()}
        if "population.genes" in arrays:  # genes hold for this release only
            arrays["population.plans"] = np.asarray(decode(self.setup.problem, arrays["population.genes"]))
        for name in arrays.keys() & {"population.plans", "best.plans"}:
            arrays[name] = arrays[name][..., :boxes, :]
        genes_for = self.setup.problem.layout.genes_for
        return arrays if genes_for is None else arrays | {GENES_FOR: genes_for}

    def restore(self, arrays: dict[str, np.ndarray], exactly: bool) -> bool:
        """Go on from what `fetch` gave, padded again. Gives whether it took up the very same states.

        Else the plans are scored anew, and the strategy begins from them. One without a population that
        we know of keeps its state, if that still fits.
        """
        outlines = _named(self.programs.states)
        found = {name: self._leaf(arrays.get(name), outline) for name, outline in outlines.items()}
        fits = all(leaf is not None for leaf in found.values())
        parts = {
            part: Batch(arrays[f"{part}.plans"][None], arrays[f"{part}.ballast"][None])
            for part in ("population", "best")
            if f"{part}.plans" in arrays
        }
        known = jax.tree.map(lambda values: values[:, :, None], parts["best"])
        stored = jax.tree.unflatten(jax.tree.structure(self.programs.states), found.values())
        if fits and exactly:
            self.states, best = stored, jax.tree.map(lambda leaf: gathered(leaf)[0], stored.best)
            unknown = jax.tree.map(lambda _: np.full((1, 1, 1), np.nan), self.programs.report.averages)
            self.report = Report(jax.device_get(best.first().take(None)), unknown, {}, None)
            return True
        start = parts.get("population", known)
        self._begin(Beginning(start, known, arrays["step"][None], arrays["progress"][None]))
        if fits and stored.population is None:
            self.states = replace(self.states, strategy=stored.strategy)
        return False

    def _leaf(self, array: np.ndarray | None, outline: Any) -> jax.Array | None:
        """The stored `array` on the mesh, or None if it is not what the program takes."""
        wanted = jax.eval_shape(_stored, outline)
        if array is None or (array[None].shape, array.itemsize) != (wanted.shape, wanted.dtype.itemsize):
            return None
        leaf = placed(self.mesh, BY_ISLAND, array[None].view(wanted.dtype))
        return leaf if wanted.dtype == outline.dtype else jax.random.wrap_key_data(leaf)

    def _beginning(self, start: PlanArrays | None, progress: float = 0.0) -> Beginning:
        batch = None if start is None else Batch(start[0][None], start[1][None])
        one = Beginning(batch, None, np.int32(0), np.float32(progress))
        return jax.tree.map(lambda values: np.broadcast_to(values, (*self.shape, *values.shape)), one)

    def _begin(self, beginning: Beginning) -> None:
        arguments = self._keys, self._problem, self._algorithm, placed(self.mesh, BY_ISLAND, beginning)
        self._take(*self.programs.seed(beginning)(*arguments))

    def _take(self, states: State, report: Report) -> None:
        self.states, self.report = states, jax.device_get(report)
        check_faults(self._algorithm, self.report.best, self.report.faults)


def _stored(leaf: jax.Array) -> jax.Array:
    """A random key as its words."""
    return jax.random.key_data(leaf) if jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key) else leaf


def _named(states: State) -> dict[str, Any]:
    """Such as `population.plans` and `step`."""
    leaves = jax.tree.leaves_with_path(states)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}
