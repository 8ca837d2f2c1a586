"""The interface of a search algorithm, and the checks on what its methods return."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int16, PRNGKeyArray

from jaxstow.fitness.evaluate import as_genes, as_plans
from jaxstow.fitness.scoring import Scores
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search.fingerprint import fingerprint


class Strategy(Protocol):
    """A search algorithm: any object with these three methods, which are traced by JAX.

    A state is any pytree of arrays. Candidates are genes `[C, G]` or plans `[C, N, 3]`, or a pair of those
    and their ballast `[C, tanks]`. The manual's page on strategies lists the optional methods.
    """

    def init(self, key: PRNGKeyArray, problem: Problem) -> Any:
        """The first state."""

    def ask(self, key: PRNGKeyArray, problem: Problem, state: Any, progress: Float32[Array, ""]) -> Any:
        """The candidates to score, and the state. `progress` runs from 0 to 1 over the budget."""

    def tell(self, key: PRNGKeyArray, problem: Problem, state: Any, candidates: Any, scores: Scores) -> Any:
        """The state once the candidates are scored, in the shapes and types of the first."""


class Batch(NamedTuple):
    """Candidates as the evaluator takes them."""

    chromosomes: Int16[Table, "C ..."]  # genes or plans
    ballast: Float32[Table, "C tanks"]

    @property
    def has_genes(self) -> bool:
        return self.chromosomes.ndim == 2


def check_strategy(strategy: Any) -> None:
    if isinstance(strategy, type):
        raise TypeError(f"a strategy is an object, not a class: pass {strategy.__name__}()")
    if missing := [name for name in ("init", "ask", "tell") if not callable(getattr(strategy, name, None))]:
        kind = type(strategy).__name__
        raise TypeError(f"a strategy needs the methods init, ask and tell, and {kind} has no {missing[0]}")


@jax.tree_util.register_static
class Closure:
    """A strategy as static data, with its problem. Its methods know all of that problem but the weights."""

    def __init__(self, strategy: Any, problem: Problem) -> None:
        self._strategy, self._problem = strategy, problem
        # Compiled code serves again only for the same objects, and only while the strategy is unchanged.
        self._identity = id(strategy), id(problem.gene_table), problem.shape, fingerprint(strategy)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Closure) and other._identity == self._identity

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._strategy, name)
        return partial(self._call, found) if callable(found) else found

    def _call(self, method: Any, *arguments: Any) -> Any:
        own = self._problem
        return method(*(replace(own, weights=a.weights) if isinstance(a, Problem) else a for a in arguments))


def as_pytree(strategy: Any, problem: Problem) -> Any:
    """In a form that can pass through `jit`. Only one that was prepared for the problem can do without it."""
    is_pytree = all(isinstance(leaf, jax.Array | np.ndarray) for leaf in jax.tree.leaves(strategy))
    return strategy if is_pytree and hasattr(strategy, "prepare") else Closure(strategy, problem)


def name_of(strategy: Any, method: str) -> str:
    """Such as `MapElites.ask`."""
    return f"{type(strategy._strategy if isinstance(strategy, Closure) else strategy).__name__}.{method}"


@contextmanager
def returned_by(method: str) -> Iterator[None]:
    """Name the `method` in an error about what it returned."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{method} returned a wrong value: {error}") from None


def as_array(returned: Any) -> Array:
    if not isinstance(returned, jax.Array | np.ndarray):
        raise TypeError(f"an array is needed, not {type(returned).__name__}")
    return returned  # type: ignore[return-value]


def batch_of(problem: Problem, candidates: Any) -> Batch:
    """Refuses what has another shape or type than candidates have."""
    paired = isinstance(candidates, tuple | list) and len(candidates) == 2
    members, ballast = candidates if paired else (candidates, None)
    if as_array(members).ndim not in (2, 3) or not len(members):
        raise ValueError(
            f"candidates are genes [C, {problem.genes}] or plans [C, {problem.size}, 3], "
            f"with C from 1, not of the shape {list(members.shape)}"
        )
    chromosomes = jnp.asarray((as_genes if members.ndim == 2 else as_plans)(problem, members))
    shape = (len(members), problem.shape.tanks)
    if ballast is not None and as_array(ballast).shape not in (shape, shape[1:]):
        raise ValueError(f"ballast must have the shape {list(shape)}, not {list(ballast.shape)}")
    return Batch(
        chromosomes, jnp.broadcast_to(jnp.asarray(0 if ballast is None else ballast, jnp.float32), shape)
    )


def as_state(state: Any) -> Any:
    """With arrays of fixed types in the place of Python's numbers."""

    def typed(path: Any, leaf: Any) -> Array:
        if not isinstance(leaf, jax.Array | np.ndarray | np.generic | bool | int | float):
            raise TypeError(f"state{jax.tree_util.keystr(path)} must be an array, not {type(leaf).__name__}")
        array = jnp.asarray(leaf)
        return array.astype(array.dtype) if getattr(array, "weak_type", False) else array

    return jax.tree.map_with_path(typed, state)


def state_like(first: Any, state: Any) -> Any:
    """`state` in the types of the `first`. A compiled loop needs the same arrays in every step."""
    state = as_state(state)
    wanted: Any = jax.tree.structure(first)
    if wanted != (found := jax.tree.structure(state)):
        raise TypeError(f"the state must keep the structure that init gave it, {wanted}, not {found}")

    def alike(path: Any, old: Array, new: Array) -> Array:
        name = f"state{jax.tree_util.keystr(path)}"
        if new.shape != old.shape:
            raise ValueError(f"{name} must keep the shape {list(old.shape)}, not {list(new.shape)}")
        if new.dtype == old.dtype:
            return new
        floats = all(jnp.issubdtype(array.dtype, jnp.floating) for array in (old, new))
        if not floats and not (isinstance(new.dtype, np.dtype) and np.can_cast(new.dtype, old.dtype)):
            raise TypeError(f"{name} must keep the type {old.dtype} that init gave it, not {new.dtype}")
        return new.astype(old.dtype)

    return jax.tree.map_with_path(alike, first, state)
