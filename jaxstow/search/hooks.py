"""The user's own operators, rules and terms, and the checks on what they return.

Shapes and types are checked as a function is traced. A compiled loop cannot raise, so a plan for which one
returns a wrong value gets a negative unfitness: minus the function's number. That makes it the best plan,
which every loop and island passes on, and `Hooks.check` raises once it reaches the host.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Float32, Int, Int16, PRNGKeyArray

from jaxstow.fitness.evaluate import plans_of
from jaxstow.fitness.native import kernel_of
from jaxstow.fitness.scoring import Scores, score_plans
from jaxstow.problem.problem import Problem
from jaxstow.search.strategy import Batch

Plans = Int16[Array, "C N 3"]
Select = Callable[[PRNGKeyArray, Float32[Array, " P"], int], Int[Array, " count"]]
Crossover = Callable[[PRNGKeyArray, Problem, Plans, Plans], Plans]
Mutate = Callable[[PRNGKeyArray, Problem, Plans], Plans]
Rule = Callable[[Problem, Plans], Int[Array, " C"]]
Term = Callable[[Problem, Plans], Float[Array, " C"]]
PlaceRule = Callable[[Problem, Int[Array, "*n"], Int[Array, "*n 3"]], Bool[Array, "*n"]]
PlaceTerm = Callable[[Problem, Int[Array, "*n"], Int[Array, "*n 3"]], Float[Array, "*n"]]

OPERATORS = ("select", "crossover", "mutate")
HOOKS = (*OPERATORS, "extra_rules", "place_rules", "extra_terms", "place_terms")

_MOST = np.iinfo(np.int32).max
_WRONG_VALUES = {  # in the order of `HOOKS`
    "rule": "a fraction, a negative number, NaN or infinity; it must count breaches in whole numbers",
    "place rule": "a fraction, a negative number, NaN or infinity; it must return true or false",
    "term": "a negative number, NaN or infinity; to reward something, give it a negative weight",
}
_WRONG_VALUES["place term"] = _WRONG_VALUES["term"]


@dataclass(frozen=True)
class Judge:
    """One of the user's rules or terms. Equal ones share compiled code."""

    kind: str  # a key of `_WRONG_VALUES`
    name: str
    function: Callable[..., Any] = field(repr=False)

    def __call__(self, problem: Problem, box: Array, place: Array) -> Array:
        """Of a place rule as booleans, or of a place term as floats, with 0 for a wrong value."""
        return self._at_places(problem, box, place)[0]

    def of_plans(self, problem: Problem, plans: Plans) -> tuple[Array, Array]:
        """For each plan its value, and whether that is sound. Ashore is no place."""
        if not self.kind.startswith("place"):
            return self._checked(self.function(problem, plans), (len(plans),))
        values, sound = self._at_places(problem, jnp.arange(problem.size), plans)
        ashore = (plans == -1).all(-1)
        return jnp.where(ashore, jnp.zeros_like(values), values).sum(-1), (sound | ashore).all(-1)

    def _at_places(self, problem: Problem, box: Array, place: Array) -> tuple[Array, Array]:
        shape = jnp.broadcast_shapes(box.shape, place.shape[:-1])
        box, place = jnp.broadcast_to(box, shape), jnp.broadcast_to(place, (*shape, 3))
        returned = self.function(problem, box.astype(jnp.int32), place.astype(jnp.int32))
        values, sound = self._checked(returned, shape)
        values = jnp.where(sound, values, jnp.zeros_like(values))
        return values.astype(bool if self.kind == "place rule" else jnp.float32), sound

    def _checked(self, returned: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """As an array of `shape`, and where it is sound. A last axis of one does no harm."""
        must = f"the {self.kind} {self.name!r} must return"
        try:
            values = None if returned is None else jnp.asarray(returned)
        except (TypeError, ValueError, OverflowError):
            values = None
        if values is None or not jnp.isdtype(values.dtype, ("bool", "integral", "real floating")):
            found = type(returned).__name__ if values is None else values.dtype
            raise TypeError(f"{must} an array of real numbers or booleans, not {found}")
        if values.shape not in (shape, (*shape, 1)):
            each = "box and place" if self.kind.startswith("place") else "plan"
            shapes = f"in the shape {list(shape)}, not {list(values.shape)}"
            raise ValueError(f"{must} one value for each {each}, {shapes}")
        values = values.reshape(shape)
        sound = values >= jnp.zeros_like(values)
        if jnp.issubdtype(values.dtype, jnp.floating):
            sound &= jnp.isfinite(values) & ((values == jnp.floor(values)) | self.kind.endswith("term"))
        return values, sound


@dataclass(frozen=True)
class Hooks:
    """The user's own functions. None keeps the built-in operator."""

    select: Select | None = None
    crossover: Crossover | None = None
    mutate: Mutate | None = None
    judges: tuple[Judge, ...] = ()  # they are numbered from 1
    term_weights: tuple[float, ...] = ()  # in the order of `term_names`

    def of_kind(self, kind: str) -> list[Judge]:
        return [judge for judge in self.judges if judge.kind == kind]

    @property
    def term_names(self) -> list[str]:
        return [judge.name for judge in self.judges if judge.kind.endswith("term")]

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.term_names, self.term_weights, strict=True))

    def check(self, unfitness: ArrayLike) -> None:
        """Raise if one of these plans is marked for a function's wrong value. A tracer tells nothing."""
        if not self.judges or isinstance(unfitness, jax.core.Tracer):
            return
        if (lowest := int(np.asarray(unfitness).min(initial=0))) < 0:
            judge = self.judges[-lowest - 1]
            raise ValueError(f"the {judge.kind} {judge.name!r} returned {_WRONG_VALUES[judge.kind]}")


NO_HOOKS = Hooks()


def take_hooks(options: dict[str, Any]) -> Hooks:
    """Take the user's functions out of the `options` of `solve`."""
    select, crossover, mutate, *tables = (options.pop(name, None) for name in HOOKS)
    judges, weights = [], []
    for kind, table in zip(_WRONG_VALUES, tables, strict=True):
        for name, given in (table or {}).items():
            if kind.endswith("term"):
                if not isinstance(given, tuple | list) or len(given) != 2 or not _is_number(given[0]):
                    form = "(weight, function), with a finite weight"
                    raise TypeError(f"the term {name!r} must be given as {form}")
                weights.append(float(given[0]))
                given = given[1]
            if not callable(given):
                raise TypeError(f"the {kind} {name!r} must be a function, not {type(given).__name__}")
            judges.append(Judge(kind, name, given))
    return Hooks(select, crossover, mutate, tuple(judges), tuple(weights))


def scores_of(problem: Problem, hooks: Hooks, weights: Any, batch: Batch) -> Scores:
    """The evaluator's scores, with the user's rules and terms at these `weights`."""
    members = batch.chromosomes
    if batch.has_genes and (hooks.judges or kernel_of(problem) != "native"):
        members = plans_of(problem, members)
    return with_own_scores(problem, hooks, weights, members, score_plans(problem, members, batch.ballast))


def with_own_scores(problem: Problem, hooks: Hooks, weights: Any, plans: Plans, scores: Scores) -> Scores:
    if not hooks.judges:
        return scores
    violations, terms = dict(scores.violations), dict(scores.terms)
    unfitness, objective, fault = scores.unfitness, scores.objective, jnp.zeros(len(plans), jnp.int32)
    for number, judge in enumerate(hooks.judges, 1):
        values, sound = judge.of_plans(problem, plans)
        fault = jnp.where(sound, fault, number)
        if judge.kind.endswith("term"):
            terms[judge.name] = jnp.where(sound, values.astype(jnp.float32), 0)
            objective += weights[hooks.term_names.index(judge.name)] * terms[judge.name]
        else:
            count = jnp.where(values.astype(jnp.float32) < 2.0**31, values.astype(jnp.int32), _MOST)
            count = jnp.where(sound, count, 0)
            violations[judge.name] = _capped_sum(violations.get(judge.name, 0), count)
            unfitness = _capped_sum(unfitness, count)
    unfitness = jnp.where(fault > 0, -fault, unfitness)
    return replace(scores, unfitness=unfitness, violations=violations, terms=terms, objective=objective)


def _capped_sum(first: Array | int, second: Array) -> Array:
    """A sum that overflowed would be negative, and pass for a mark."""
    return first + jnp.minimum(second, _MOST - first)


def _is_number(weight: Any) -> bool:
    plain = weight.item() if getattr(weight, "shape", None) == () else weight
    return isinstance(plain, Real) and math.isfinite(plain)
