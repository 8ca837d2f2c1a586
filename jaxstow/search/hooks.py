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

from jaxstow.fitness.genes import plans_of
from jaxstow.fitness.native import kernel_of
from jaxstow.fitness.scoring import Scores, score_plans
from jaxstow.problem.problem import Problem
from jaxstow.search.strategy import Batch

Plans = Int16[Array, "C N 3"]
Select = Callable[[PRNGKeyArray, Float32[Array, " P"], int], Int[Array, " count"]]
Crossover = Callable[[PRNGKeyArray, Problem, Plans, Plans], Plans]
Mutate = Callable[[PRNGKeyArray, Problem, Plans], Plans]
Rule = Callable[[Problem, Plans], Int[Array, " C"]]
PlaceRule = Callable[[Problem, Int[Array, "*n"], Int[Array, "*n 3"]], Bool[Array, "*n"]]
Term = Callable[[Problem, Plans], Float[Array, " C"]]
PlaceTerm = Callable[[Problem, Int[Array, "*n"], Int[Array, "*n 3"]], Float[Array, "*n"]]

OPERATORS = ("select", "crossover", "mutate")
HOOKS = (*OPERATORS, "extra_rules", "place_rules", "extra_terms", "place_terms")

_MOST = np.iinfo(np.int32).max
_WRONG_VALUES = {
    "rule": "a fraction, a negative number, NaN or infinity; it must count breaches in whole numbers",
    "place rule": "a fraction, a negative number, NaN or infinity; it must return true or false",
    "term": "a negative number, NaN or infinity; to reward something, give it a negative weight",
}
_WRONG_VALUES["place term"] = _WRONG_VALUES["term"]


@dataclass(frozen=True)
class Hooks:
    """The user's own functions. None keeps the built-in operator."""

    select: Select | None = None
    crossover: Crossover | None = None
    mutate: Mutate | None = None
    extra_rules: tuple[tuple[str, Rule], ...] = ()
    place_rules: tuple[tuple[str, PlaceRule], ...] = ()
    extra_terms: tuple[tuple[str, Term], ...] = ()
    place_terms: tuple[tuple[str, PlaceTerm], ...] = ()
    term_weights: tuple[float, ...] = ()  # in the order of `term_names`

    @property
    def term_names(self) -> list[str]:
        return [name for name, _ in (*self.extra_terms, *self.place_terms)]

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.term_names, self.term_weights, strict=True))

    @property
    def judges(self) -> list[tuple[str, str, Callable[..., Any]]]:
        """The kind, name and function of each rule and term. They are numbered from 1."""
        kinds: dict[str, Any] = {
            "rule": self.extra_rules,
            "place rule": self.place_rules,
            "term": self.extra_terms,
            "place term": self.place_terms,
        }
        return [(kind, name, function) for kind, named in kinds.items() for name, function in named]

    @property
    def refusals(self) -> list[PlaceRule]:
        """The place rules for seeding and local moves. A wrong value refuses nothing: scoring meets it."""
        return [_AtPlaces("place rule", name, rule) for name, rule in self.place_rules]

    @property
    def place_costs(self) -> list[tuple[float, PlaceTerm]]:
        """Likewise the place terms, with their weights."""
        return [(self.weights[name], _AtPlaces("place term", name, term)) for name, term in self.place_terms]

    def check(self, unfitness: ArrayLike) -> None:
        """Raise if one of these plans is marked for a function's wrong value. A tracer tells nothing."""
        if not self.judges or isinstance(unfitness, jax.core.Tracer):
            return
        if (lowest := int(np.asarray(unfitness).min(initial=0))) < 0:
            kind, name, _ = self.judges[-lowest - 1]
            raise ValueError(f"the {kind} {name!r} returned {_WRONG_VALUES[kind]}")


NO_HOOKS = Hooks()


def take_hooks(options: dict[str, Any]) -> Hooks:
    """Take the user's functions out of the `options` of `solve`."""
    select, crossover, mutate, *named = (options.pop(name, None) for name in HOOKS)
    extra_rules, place_rules, extra_terms, place_terms = (tuple((table or {}).items()) for table in named)
    for name, pair in (*extra_terms, *place_terms):
        if not isinstance(pair, tuple | list) or len(pair) != 2 or not _is_number(pair[0]):
            raise TypeError(f"the term {name!r} must be given as (weight, function), with a finite weight")
    hooks = Hooks(
        select,
        crossover,
        mutate,
        extra_rules,
        place_rules,
        tuple((name, term) for name, (_, term) in extra_terms),
        tuple((name, term) for name, (_, term) in place_terms),
        tuple(float(weight) for _, (weight, _) in (*extra_terms, *place_terms)),
    )
    for kind, name, function in hooks.judges:
        if not callable(function):
            raise TypeError(f"the {kind} {name!r} must be a function, not {type(function).__name__}")
    return hooks


def check_names(problem: Problem, hooks: Hooks) -> None:
    """Two counts of one name add up, but two terms with two weights could not be told apart."""
    for name in hooks.term_names:
        if [*problem.shape.terms, *hooks.term_names].count(name) > 1:
            raise ValueError(f"the term {name!r} is in the problem's objective already; give it another name")


def scores_of(problem: Problem, hooks: Hooks, weights: Any, batch: Batch) -> Scores:
    """The evaluator's scores, with the user's rules and terms at these `weights`."""
    members = batch.chromosomes
    if batch.has_genes and (hooks.judges or kernel_of(problem) != "native"):
        members = plans_of(problem, members)
    return with_own_scores(problem, hooks, weights, members, score_plans(problem, members, batch.ballast))


def with_own_scores(problem: Problem, hooks: Hooks, weights: Any, plans: Plans, scores: Scores) -> Scores:
    violations, terms, unfitness, objective = (
        {**scores.violations},
        {**scores.terms},
        scores.unfitness,
        scores.objective,
    )
    if not hooks.judges:
        return scores
    fault = jnp.zeros(len(plans), jnp.int32)
    for number, (kind, name, function) in enumerate(hooks.judges, 1):
        if kind.startswith("place"):
            values, sound = _AtPlaces(kind, name, function).summed(problem, plans)
        else:
            values = _checked(kind, name, function(problem, plans), (len(plans),))
            sound = _sound(values, whole=kind == "rule")
        fault = jnp.where(sound, fault, number)
        if kind.endswith("term"):
            terms[name] = jnp.where(sound, values.astype(jnp.float32), 0)
            objective += weights[hooks.term_names.index(name)] * terms[name]
        else:
            count = jnp.where(values.astype(jnp.float32) < 2.0**31, values.astype(jnp.int32), _MOST)
            count = jnp.where(sound, count, 0)
            violations[name], unfitness = (
                _capped_sum(violations.get(name, 0), count),
                _capped_sum(unfitness, count),
            )
    unfitness = jnp.where(fault > 0, -fault, unfitness)
    return replace(scores, unfitness=unfitness, violations=violations, terms=terms, objective=objective)


@dataclass(frozen=True)
class _AtPlaces:
    """A place rule or a place term. Equal ones share compiled code."""

    kind: str
    name: str
    function: Callable[..., Any] = field(repr=False)

    def __call__(self, problem: Problem, box: Array, place: Array) -> Array:
        """Booleans for a rule and floats for a term, with 0 for a wrong value."""
        return self._values(problem, box, place)[0]

    def summed(self, problem: Problem, plans: Plans) -> tuple[Array, Array]:
        """For each plan: the sum over its boxes, and whether its values are sound. Ashore is no place."""
        (values, sound), ashore = (
            self._values(problem, jnp.arange(problem.size), plans),
            (plans == -1).all(-1),
        )
        return jnp.where(ashore, jnp.zeros_like(values), values).sum(-1), (sound | ashore).all(-1)

    def _values(self, problem: Problem, box: Array, place: Array) -> tuple[Array, Array]:
        shape, is_rule = jnp.broadcast_shapes(box.shape, place.shape[:-1]), self.kind == "place rule"
        box, place = jnp.broadcast_to(box, shape), jnp.broadcast_to(place, (*shape, 3))
        returned = self.function(problem, box.astype(jnp.int32), place.astype(jnp.int32))
        values = _checked(self.kind, self.name, returned, shape)
        sound = _sound(values, whole=is_rule)
        return jnp.where(sound, values, jnp.zeros_like(values)).astype(
            bool if is_rule else jnp.float32
        ), sound


def _checked(kind: str, name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    """As an array of `shape`. A last axis of one, as `keepdims` leaves it, does no harm."""
    try:
        values = None if returned is None else jnp.asarray(returned)
    except (TypeError, ValueError, OverflowError):
        values = None
    if values is None or not jnp.isdtype(values.dtype, ("bool", "integral", "real floating")):
        found = type(returned).__name__ if values is None else values.dtype
        raise TypeError(f"the {kind} {name!r} must return an array of real numbers or booleans, not {found}")
    if values.shape not in (shape, (*shape, 1)):
        each = "box and place" if kind.startswith("place") else "plan"
        raise ValueError(
            f"the {kind} {name!r} must return one value for each {each}, "
            f"in the shape {list(shape)}, not {list(values.shape)}"
        )
    return values.reshape(shape)


def _sound(values: Array, whole: bool) -> Array:
    if not jnp.issubdtype(values.dtype, jnp.floating):
        return values >= jnp.zeros_like(values)
    sound = jnp.isfinite(values) & (values >= 0)
    return sound & (values == jnp.floor(values)) if whole else sound


def _capped_sum(first: Array | int, second: Array) -> Array:
    """A sum that overflowed would be negative, and pass for a mark."""
    return first + jnp.minimum(second, _MOST - first)


def _is_number(weight: Any) -> bool:
    plain = weight.item() if getattr(weight, "shape", None) == () else weight
    return isinstance(plain, Real) and math.isfinite(plain)
