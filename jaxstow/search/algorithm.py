"""A strategy that is ready for one problem: its settings are filled in, and its budget is in steps."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool, Float32

from jaxstow.formats.config import read_config, settings_from
from jaxstow.model.errors import FilePath, InputError
from jaxstow.model.settings import Settings
from jaxstow.problem.layout import Table
from jaxstow.problem.problem import Problem
from jaxstow.search.annealer import Annealer
from jaxstow.search.gene_ga import GeneGA
from jaxstow.search.hooks import NO_HOOKS, OPERATORS, Hooks, scores_of, take_hooks
from jaxstow.search.paper_ga import PaperGA
from jaxstow.search.steady_state import OWN_SETTINGS, device_count
from jaxstow.search.strategy import (
    Batch,
    Strategy,
    as_pytree,
    as_state,
    batch_of,
    check_strategy,
    name_of,
    returned_by,
)

BUILT_IN = {kind.operators: kind for kind in (Annealer, GeneGA, PaperGA)}

_STEPS_TO_COOL = 1000  # when no number of steps is given
_MOST_STEPS = 2**31 - 1
_STEPS_AN_EPOCH = 64  # for a strategy that names no `migrate_every`
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Algorithm:
    """From `configure`. It is a pytree: pass it through `jit` beside its problem."""

    strategy: Any  # for one island
    hooks: Hooks = field(metadata=_STATIC)  # without their weights
    on_genes: bool = field(metadata=_STATIC)  # whether the candidates are genes
    term_weights: Float32[Table, " terms"]  # of the user's terms; traced, so that others need no compiling
    pace: Float32[Table, ""]  # the progress in a step
    paced: Bool[Table, ""]  # whether a number of steps was given for that

    def has_objective(self, problem: Problem) -> bool:
        """With none, a search ends at the first valid plan."""
        return bool(problem.shape.terms or self.hooks.term_names)


def configure(
    problem: Problem, config: FilePath | None = None, *, strategy: Strategy | None = None, **options: Any
) -> Algorithm:
    """The algorithm for one population on `problem`.

    `config` is a bundled config's name or a file. `options` are keys of its `[search]` table, which beat it,
    and the operators, rules and terms that `solve` takes. A `strategy` stands in for the built-in one.
    """
    settings, hooks = checked_options(problem, strategy, config, options)
    return build_algorithm(problem, strategy_for(settings, strategy), replace(settings, islands=1), hooks)[0]


def checked_options(
    problem: Problem, strategy: Strategy | None, config: FilePath | None, options: dict[str, Any]
) -> tuple[Settings, Hooks]:
    """The settings and the user's functions among the `options` of `solve`."""
    hooks = take_hooks(options)
    settings = settings_of(config, options)
    check_takes(problem, strategy, settings, hooks)
    return settings, hooks


def settings_of(config: FilePath | None, given: Mapping[str, Any]) -> Settings:
    """What is given, unless it is None, beats the config."""
    given = {**given, "seed": _seed_number(given.get("seed"))}
    plain = {name: value.item() if hasattr(value, "item") else value for name, value in given.items()}
    base = Settings() if config is None else read_config(config).settings
    return settings_from({name: value for name, value in plain.items() if value is not None}, base)


def strategy_for(settings: Settings, own: Strategy | None = None) -> Any:
    """The user's `own`, or else the one that the settings name."""
    return BUILT_IN[settings.operators]() if own is None else own


def check_takes(problem: Problem, strategy: Strategy | None, asked: Settings, hooks: Hooks) -> None:
    """Refuse what is no strategy. Only one with `prepare` hears of settings and operators."""
    # Two counts of one name add up, but two terms with two weights could not be told apart.
    for name in hooks.term_names:
        if [*problem.shape.terms, *hooks.term_names].count(name) > 1:
            raise ValueError(f"the term {name!r} is in the problem's objective already; give it another name")
    if strategy is not None:
        check_strategy(strategy)
    if strategy is None or hasattr(strategy, "prepare"):
        return
    kind = type(strategy).__name__
    if given := [name for name in OPERATORS if getattr(hooks, name)]:
        raise TypeError(f"{given[0]} replaces an operator of a built-in search, and {kind} has none")
    if given := [name for name in OWN_SETTINGS if getattr(asked, name) != getattr(Settings, name)]:
        names = " or ".join(given)
        logging.getLogger("jaxstow").warning(f"{kind} has no method prepare, so it takes no {names}.")


def build_algorithm(
    problem: Problem, strategy: Any, asked: Settings, hooks: Hooks = NO_HOOKS
) -> tuple[Algorithm, Settings]:
    """And the settings as it will run, with the sizes counted over all islands."""
    if hasattr(strategy, "prepare"):
        strategy, settings = strategy.prepare(problem, asked, hooks)
    else:  # no result is to name a setting that did not apply
        settings = replace(asked, **dict.fromkeys((*OWN_SETTINGS, "operators")))  # type: ignore[arg-type]
    strategy = as_pytree(strategy, problem)
    islands = settings.islands or (1 if settings.is_counted else device_count(settings))
    first, later = _outlines(problem, strategy, hooks, settings.children is not None)
    settings = replace(
        settings,
        islands=islands,
        population=first and islands * len(first.ballast),
        children=islands * len(later.ballast) if later else settings.children,
        migrate_every=settings.migrate_every or _STEPS_AN_EPOCH,
    )
    settings = replace(settings, steps=_steps_within(settings))
    algorithm = Algorithm(
        strategy=strategy,
        hooks=replace(hooks, term_weights=()),
        on_genes=(first or later).has_genes,
        term_weights=np.array(hooks.term_weights, np.float32),
        pace=np.asarray(1 / (settings.steps or _STEPS_TO_COOL), np.float32),
        paced=np.asarray(bool(settings.steps)),
    )
    with jax.ensure_compile_time_eval():
        return jax.device_put(algorithm), settings


def evaluations_in(settings: Settings, steps: int) -> int:
    """The plans scored in seeding and so many steps."""
    return (settings.population or 0) + steps * (settings.children or 0)


def asked_of(strategy: Any, key: Any, problem: Problem, state: Any, progress: Any) -> tuple[Any, Batch, Any]:
    """The candidates as `ask` gives them and as the evaluator takes them, and the state."""
    returned = strategy.ask(key, problem, state, progress)
    with returned_by(name_of(strategy, "ask")):
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise TypeError(f"it must give (candidates, state), not {type(returned).__name__}")
        return returned[0], batch_of(problem, returned[0]), returned[1]


def first_asked_of(strategy: Any, key: Any, problem: Problem, start: Batch | None) -> tuple[Any, Batch]:
    """Likewise from `first_candidates`."""
    candidates = strategy.first_candidates(key, problem, start)
    with returned_by(name_of(strategy, "first_candidates")):
        return candidates, batch_of(problem, candidates)


def initial_state(strategy: Any, key: Any, problem: Problem, *scored: Any) -> Any:
    state = strategy.init(key, problem, *scored)
    with returned_by(name_of(strategy, "init")):
        return as_state(state)


def _outlines(problem: Problem, strategy: Any, hooks: Hooks, children_known: bool) -> tuple[Any, Any]:
    """The shapes of the first candidates and of the later ones, or None. A step can take seconds to trace."""

    def batches(key: Any, problem: Problem, strategy: Any) -> tuple[Batch | None, Batch | None]:
        first = None
        scored: tuple[Any, ...] = ()
        if hasattr(strategy, "first_candidates"):
            candidates, first = first_asked_of(strategy, key, problem, None)
            if children_known:
                return first, None
            scored = candidates, scores_of(problem, hooks, hooks.term_weights, first)
        state = initial_state(strategy, key, problem, *scored)
        return first, asked_of(strategy, key, problem, state, jax.numpy.float32(0))[1]

    return jax.eval_shape(batches, jax.eval_shape(jax.random.key, 0), problem, strategy)


def _steps_within(settings: Settings) -> int | None:
    """The most that keep to the budgets of steps and of evaluations."""
    if settings.evaluations is None:
        return settings.steps
    assert settings.children
    if settings.evaluations < (first := settings.population or settings.children):
        raise InputError(
            f"{settings.evaluations:,} evaluations do not score the first population, of {first:,}"
        )
    steps = (settings.evaluations - evaluations_in(settings, 0)) // settings.children
    return min(steps, _MOST_STEPS if settings.steps is None else settings.steps)


def _seed_number(seed: Any) -> Any:
    """A JAX key, typed or as its words, as the number that results and checkpoints hold. Else `seed`."""
    typed = isinstance(seed, jax.Array) and jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key)
    if not typed and np.shape(seed) == ():
        return seed
    words = np.asarray(jax.random.key_data(seed) if typed else seed)
    if words.ndim != 1 or words.dtype != np.uint32 or not (typed or len(words) == 2):
        raise InputError(
            f"seed must be a whole number or one JAX key, not of the shape {list(np.shape(seed))}"
        )
    return int(np.random.SeedSequence(words).generate_state(1)[0] if words[:-1].any() else words[-1])
