"""The steady-state genetic algorithm that the built-in strategies share.

Parents win tournaments. A child then takes the place of the worst of a few members, unless it is worse still.
"""

import dataclasses
from collections.abc import Callable
from copy import copy
from math import prod
from typing import Any, ClassVar, NamedTuple, Self
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float32, Int, Int16, Int32, PRNGKeyArray

from jaxstow.fitness.arrays import scatter_ids, strict_barrier, take
from jaxstow.fitness.evaluate import as_genes, as_plans, random_plans
from jaxstow.fitness.randomness import draw, split, uniform
from jaxstow.fitness.scoring import Scores
from jaxstow.formats.config import settings_from
from jaxstow.model.errors import InputError, unknown
from jaxstow.model.settings import Settings
from jaxstow.problem.layout import Layout, as_int16, round_up
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.tables import build_tables
from jaxstow.search.fingerprint import fingerprint
from jaxstow.search.hooks import NO_HOOKS, Hooks, scores_of
from jaxstow.search.seeding import (
    SeedingTables,
    build_seeding,
    constructed_plans,
    first_bay_filled,
    with_swaps,
)
from jaxstow.search.state import Members, valid_first
from jaxstow.search.strategy import Batch, as_array, batch_of, name_of, returned_by

_RATES = ("crossover_rate", "mutation_rate")
OWN_SETTINGS = ("seeding", "population", "children", "tournament", *_RATES, "local_rounds")

Chromosomes = Int16[Array, "C ..."]
"""Plans `[C, N, 3]` or genes `[C, G]`."""

_RIVALS = 16  # the most members that one child looks at for a place
_LONG_PLAN = 500  # boxes
_WORTH_AN_ISLAND = 20_000  # boxes in a population
_ISLANDS_BY_STEPS = 2  # not the number of devices, so that a seed gives one plan on every machine
_BOXES_ON_A_GPU = 2**26  # in a population, so that a step scores millions at once
_CHILD_BYTES = {True: 2**19, False: 2**28}  # by whether it is a CPU, where children stay in a core's cache
_PREPARED = WeakKeyDictionary[Layout, dict[Any, Any]]()


class Evolution(NamedTuple):
    """The state of a `SteadyState`."""

    population: Members
    figures: dict[str, Int32[Array, ""]]  # of the last step
    faults: dict[str, Bool[Array, ""]]  # whether each of the user's methods has given a wrong index
    control: Any = None  # what a subclass adapts as the search goes
    inherited: Any = None  # from `ask` to `tell`: the children's `penalties`


class SteadyState:
    """It is a pytree: sizes and functions are static, and rates and tables are traced."""

    operators: ClassVar[Any]  # its short name
    _seeds_by_port: ClassVar[bool] = False  # whether first plans follow a master plan under any objective
    _traced: ClassVar[tuple[str, ...]] = (*_RATES, "_weights", "_first_plans")
    _crosses_seldom: ClassVar[bool] = False  # so that most steps can skip the crossover

    # None until `prepare`, which counts the sizes for one island.
    seeding: Any = None
    population: Any = None
    children: Any = None
    tournament: Any = None
    crossover_rate: Any = None
    mutation_rate: Any = None
    local_rounds: Any = None
    _hooks: Hooks | None = None  # without their weights
    _weights: Any = None  # of the user's terms
    _first_plans: Any = None  # tables to construct them, or one plan; None for random ones
    _crosses = _resets = True  # an operator with a rate of 0 is not compiled

    def __init__(self, **settings: Any) -> None:
        for name in settings.keys() - set(OWN_SETTINGS):
            raise TypeError(unknown("setting", name, OWN_SETTINGS))
        checked = settings_from(
            {n: np.asarray(value).item() for n, value in settings.items() if value is not None}
        )
        vars(self).update({name: getattr(checked, name) for name in settings})

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    # The operators.

    def select(self, key: PRNGKeyArray, cost: Float32[Array, " P"], count: int) -> Int[Array, " count"]:
        """`count` indices into the population, where a lower `cost` is better: the winners of tournaments."""
        entrants = (draw(key, self.tournament, count) % len(cost)).astype(jnp.int32)
        return jnp.take_along_axis(entrants, jnp.argmin(cost[entrants], 0)[None], 0)[0]

    crossover: Callable[..., Chromosomes]  # of a key, the problem, the mothers and the fathers
    mutate: Callable[..., Chromosomes]  # of a key, the problem and the children

    def replace(
        self, key: PRNGKeyArray, cost: Float32[Array, " P"], children: Float32[Array, " C"]
    ) -> Int[Array, " C"]:
        """From the members' `cost` and the `children`'s: the member that each child replaces, or -1 for none.

        Each child takes on the worst of its own few rivals, so no two want one place and nothing is sorted.
        """
        population, count = len(cost), len(children)
        rows = min(population // count, _RIVALS)
        # The window is drawn wider than it can go, so that the two ends are in it as often as the middle.
        span = rows * count
        start = jnp.clip((draw(key) % (population + span)).astype(jnp.int32) - span, 0, population - span)
        rivals = lax.dynamic_slice_in_dim(cost, start, span).reshape(rows, count)
        worst = start + lax.argmax(rivals, 0, jnp.int32) * count + jnp.arange(count, dtype=jnp.int32)
        return jnp.where(children <= rivals.max(0), worst, -1).astype(jnp.int32)

    # The strategy's methods.

    def prepare(self, problem: Problem, settings: Settings, hooks: Hooks) -> tuple[Self, Settings]:
        """A copy for one island, and the `settings` with nothing left open. They beat this object's own."""
        for name in OWN_SETTINGS:
            if getattr(settings, name) in (None, getattr(Settings, name)) and getattr(self, name) is not None:
                settings = dataclasses.replace(settings, **{name: getattr(self, name)})
        settings = dataclasses.replace(settings, operators=self.operators, **self._sizes(problem, settings))
        usual = self._defaults(problem, settings, hooks)
        settings = dataclasses.replace(
            settings, **{n: v for n, v in usual.items() if getattr(settings, n) is None}
        )
        assert settings.islands and settings.population and settings.children
        ready = copy(self)
        vars(ready).update(
            {name: getattr(settings, name) for name in OWN_SETTINGS},
            population=settings.population // settings.islands,
            children=settings.children // settings.islands,
            crossover_rate=np.asarray(settings.crossover_rate, np.float32),
            mutation_rate=np.asarray(settings.mutation_rate, np.float32),
            _crosses=bool(settings.crossover_rate or usual["crossover_rate"]),
            _resets=bool(settings.mutation_rate or usual["mutation_rate"]),
            _hooks=dataclasses.replace(hooks, term_weights=()),
            _weights=np.array(hooks.term_weights, np.float32),
        )
        vars(ready).update(ready._tables(problem, hooks))
        return ready, settings

    def first_candidates(self, key: PRNGKeyArray, problem: Problem, start: Batch | None) -> Batch:
        """One plan to `start` from is copied. Where there are fewer seeds than members, they are varied."""
        self, size = (ready := self._ready(problem)), ready.population
        plans: Any
        plans, water = start or (self._first_plans, jnp.zeros(problem.shape.tanks, jnp.float32))
        if start and plans.shape[:-2] not in ((1,), (size,)):
            raise ValueError(
                f"start must be one plan or {size} of them, not of the shape {list(plans.shape)}"
            )
        if isinstance(plans, SeedingTables):
            plans, water = constructed_plans(key, plans, size), plans.ballast
        seeds = self._random(key, problem) if plans is None else self._from_plans(problem, plans)
        if 1 < len(seeds) < size:
            copies = seeds[jnp.arange(size - len(seeds), dtype=jnp.int32) % len(seeds)]
            seeds = jnp.concatenate([seeds, self._varied(split(key, 1)[0], problem, copies)])
        shapes = (size, *seeds.shape[1:]), (size, problem.shape.tanks)
        return Batch(*map(jnp.broadcast_to, (seeds, water), shapes))

    def init(
        self, key: PRNGKeyArray, problem: Problem, candidates: Any = None, scores: Any = None
    ) -> Evolution:
        """Without first `candidates` and their `scores`, it makes and scores them itself."""
        self = self._ready(problem)
        if candidates is None:
            candidates = self.first_candidates(key, problem, None)
            scores = scores_of(problem, self._hooks or NO_HOOKS, self._weights, candidates)
        faults = {name: jnp.bool_(False) for name in ("select", "replace") if self._own(name)}
        state = Evolution(_members(batch_of(problem, candidates), scores), {"accepted": jnp.int32(0)}, faults)
        return self._begun(problem, state, scores)

    def ask(
        self, key: PRNGKeyArray, problem: Problem, state: Evolution, progress: Array
    ) -> tuple[Batch, Evolution]:
        self = self._ready(problem)
        selecting, crossing, mutating = strict_barrier(split(key, 3))
        with jax.named_scope("selection"):
            mothers, fathers, state = self.choose_parents(selecting, problem, state)
        with jax.named_scope("crossover"):
            crossed = self.cross(crossing, problem, mothers.chromosomes, fathers)
        with jax.named_scope("mutation"):
            return self.vary(mutating, problem, state, Batch(crossed, mothers.ballast), progress)

    def tell(
        self, key: PRNGKeyArray, problem: Problem, state: Evolution, candidates: Any, scores: Scores
    ) -> Evolution:
        self = self._ready(problem)
        children = _members(batch_of(problem, candidates), scores, state.inherited)
        state, children = self._ranked(problem, state._replace(inherited=None), children, scores)
        members, size = state.population, len(state.population.cost)
        places = self.replace(key, members.cost, children.cost)
        if self._own("replace"):
            places, state = self._indices("replace", places, len(children.cost), -1, state)
            # Of two children that want one place the later gets it, on every device.
            child = jnp.arange(len(places), dtype=jnp.int32)
            places = jnp.where(take(scatter_ids(size, places, child), places) == child, places, -1)
        places = strict_barrier(jnp.where(places < 0, size, places))
        figures = state.figures | {"accepted": jnp.sum(places < size, dtype=jnp.int32)}
        return state._replace(population=members.put(places, children), figures=figures)

    def emigrant(self, state: Evolution) -> Members:
        """The island's leader."""
        return state.population.take(state.population.cost.argmin()[None])

    def immigrate(self, state: Evolution, emigrant: Members) -> Evolution:
        """It takes the place of the worst member, unless it is worse still."""
        cost = state.population.cost
        place = jnp.where(emigrant.cost <= cost.max(), cost.argmax(), len(cost))
        return state._replace(population=state.population.put(place, emigrant))

    def figures(self, state: Evolution) -> dict[str, Int32[Array, ""]]:
        return state.figures

    def faults(self, state: Evolution) -> dict[str, Bool[Array, ""]]:
        wrong = "returned an index that the population does not have"
        return {f"{self._name(method)} {wrong}": met for method, met in state.faults.items()}

    # What a kind of search decides. Here the chromosomes are plans, and valid ones rank first.

    def _defaults(self, problem: Problem, settings: Settings, hooks: Hooks) -> dict[str, Any]:
        """The rates, and the other settings that follow from the sizes."""
        raise NotImplementedError

    def _usual_members(self, problem: Problem, settings: Settings) -> int:
        """Over all islands: a power of two. 0 leaves it to follow from the children."""
        on_a_gpu = 1 << min(max((_BOXES_ON_A_GPU // max(problem.size, 1)).bit_length() - 1, 8), 16)
        return 256 if problem.shape.cpu else on_a_gpu

    def _usual_children(self, problem: Problem, members: int) -> int:
        """On an island of so many `members`."""
        raise NotImplementedError

    def _is_worth_islands(self, problem: Problem, population: int) -> bool:
        return population * problem.size >= _WORTH_AN_ISLAND

    def _tables(self, problem: Problem, hooks: Hooks, annealing: Any = None) -> dict[str, Any]:
        """The attributes that are built in NumPy."""
        plans: Any = None
        if self.seeding == "constructive":
            rules = tuple(hooks.of_kind("place rule"))
            tables = annealing or build_tables(problem, Hooks(judges=rules))
            plans = build_seeding(problem, tables, self._seeds_by_port)
        elif self.seeding == "first_bay":
            plans = np.full((1, problem.size, 3), -1, np.int16)
            plans[0, : len(problem.ids)] = np.reshape(first_bay_filled(problem.instance), (-1, 3))
        return {"_first_plans": plans}

    def _random(self, key: PRNGKeyArray, problem: Problem) -> Chromosomes:
        return random_plans(key, problem, self.population)

    def _from_plans(self, problem: Problem, plans: Int16[Array, "C N 3"]) -> Chromosomes:
        return jnp.asarray(plans)

    def _to_plans(self, problem: Problem, chromosomes: Chromosomes) -> Int16[Array, "C N 3"]:
        return chromosomes

    def _varied(self, key: PRNGKeyArray, problem: Problem, copies: Chromosomes) -> Chromosomes:
        return with_swaps(key, problem, copies)

    def _begun(self, problem: Problem, state: Evolution, scores: Scores) -> Evolution:
        """With the first `control` and `penalties`."""
        return state

    def vary(
        self, key: PRNGKeyArray, problem: Problem, state: Evolution, children: Batch, progress: Array
    ) -> tuple[Batch, Evolution]:
        return children._replace(chromosomes=self._apply("mutate", key, problem, children.chromosomes)), state

    def _ranked(
        self, problem: Problem, state: Evolution, children: Members, scores: Scores
    ) -> tuple[Evolution, Members]:
        """Both with the costs by which they compete."""
        return state, children

    # The stages of a step.

    def choose_parents(
        self, key: PRNGKeyArray, problem: Problem, state: Evolution
    ) -> tuple[Batch, Chromosomes, Evolution]:
        """The mothers, whose ballast and penalties the children take, and the fathers."""
        members, count = state.population, 2 * self.children
        chosen = (self._hook("select") or self.select)(key, members.cost, count)
        if self._own("select"):
            chosen, state = self._indices("select", chosen, count, 0, state)
        mothers, fathers = jnp.split(strict_barrier(chosen), 2)
        shape = members.chromosomes.shape[1:]
        rows = members.chromosomes.reshape(len(members.cost), prod(shape))
        both = take(rows, mothers), take(rows, fathers)
        if problem.size < _LONG_PLAN:  # copied apart from the crossover, they are fetched many at a time
            both = strict_barrier(both)
        first, second = (some.reshape(self.children, *shape) for some in both)
        water, inherited = jax.tree.map(
            lambda values: take(values, mothers), (members.ballast, members.penalties)
        )
        return Batch(first, water), second, state._replace(inherited=inherited)

    def cross(
        self, key: PRNGKeyArray, problem: Problem, mothers: Chromosomes, fathers: Chromosomes
    ) -> Chromosomes:
        """Each child is its mother, crossed with its father at the crossover rate."""
        if not self._crosses:
            return mothers
        choosing, crossing = split(key, 2)
        crosses = strict_barrier(uniform(draw(choosing, len(fathers))) < self.crossover_rate)

        def crossed() -> Chromosomes:
            children = self._apply("crossover", crossing, problem, mothers, fathers)
            rows = len(mothers), prod(mothers.shape[1:])
            return jnp.where(crosses[:, None], children.reshape(rows), mothers.reshape(rows)).reshape(
                mothers.shape
            )

        return lax.cond(crosses.any(), crossed, lambda: mothers) if self._crosses_seldom else crossed()

    def _apply(
        self, operator: str, key: PRNGKeyArray, problem: Problem, *parents: Chromosomes
    ) -> Chromosomes:
        """The user's function of that name, which works on plans, or else the method."""
        if hook := self._hook(operator):
            parents = tuple(self._to_plans(problem, some) for some in parents)
        children = (hook or getattr(self, operator))(key, problem, *parents)
        with returned_by(self._name(operator)):
            if (shape := as_array(children).shape) != parents[0].shape:
                raise ValueError(f"children must have the shape {list(parents[0].shape)}, not {list(shape)}")
            if hook:
                return self._from_plans(problem, as_int16(children))
            return jnp.asarray((as_genes if len(shape) == 2 else as_plans)(problem, children))

    def _indices(
        self, method: str, found: Any, count: int, least: int, state: Evolution
    ) -> tuple[Array, Evolution]:
        """What one of the user's methods returned, and the state with a note if an index is wrong."""
        with returned_by(self._name(method)):
            if as_array(found).shape != (count,):
                raise ValueError(f"the indices must have the shape [{count}], not {list(found.shape)}")
            if not jnp.issubdtype(found.dtype, jnp.integer):
                raise TypeError(f"the indices must be integers, not {found.dtype}")
        found = jnp.asarray(found, jnp.int32)
        wrong = ((found < least) | (found >= len(state.population.cost))).any()
        return found, state._replace(faults=state.faults | {method: state.faults[method] | wrong})

    def _sizes(self, problem: Problem, settings: Settings) -> dict[str, Any]:
        """The population and the children become multiples of the islands."""
        population, islands = settings.population or self._usual_members(problem, settings), settings.islands
        if islands is None:
            islands = _ISLANDS_BY_STEPS if settings.is_counted else device_count(settings)
            uneven = any(size % islands for size in (population, settings.children or 0))
            islands = 1 if uneven or not self._is_worth_islands(problem, population) else islands
        if settings.population and population < islands:
            raise InputError(f"a population of {population} cannot fill {islands} islands")
        members = round_up(population, islands) // islands
        children = round_up(settings.children or 0, islands) // islands or max(
            self._usual_children(problem, members), 1
        )
        if not settings.population:
            members = max(members, 2 * children if children > members else 0)
        if children > members:
            raise InputError(
                f"{settings.children} children a step are more than the population of {population}"
            )
        return {"islands": islands, "population": members * islands, "children": children * islands}

    def _ready(self, problem: Problem) -> Self:
        """For a caller that knows only `init`, `ask` and `tell`, it prepares itself."""
        if self._hooks is not None:
            return self
        prepared = _PREPARED.setdefault(problem.layout, {})
        if (key := (type(self), fingerprint(self))) not in prepared:
            with jax.ensure_compile_time_eval():  # the weights may be traced; `with_weights` reads them anew
                ready, _ = self.prepare(problem.with_weights(), Settings(islands=1), NO_HOOKS)
                prepared[key] = jax.device_put(ready)
        return prepared[key]

    def _hook(self, operator: str) -> Any:
        return getattr(self._hooks, operator, None)

    def _own(self, operator: str) -> bool:
        """Whether the user has replaced it."""
        return bool(self._hook(operator)) or not getattr(self, operator).__module__.startswith(
            f"{__package__}."
        )

    def _name(self, operator: str) -> str:
        return f"the function given as {operator}" if self._hook(operator) else name_of(self, operator)

    def _flatten(self) -> tuple[list[Any], "_Static"]:
        static = {name: value for name, value in vars(self).items() if name not in (*self._traced, "_hooks")}
        return [getattr(self, name) for name in self._traced], _Static(
            static, self._hooks, fingerprint(static)
        )

    @classmethod
    def _unflatten(cls, static: Any, traced: Any) -> Self:
        made = object.__new__(cls)
        vars(made).update(static.attributes, _hooks=static.hooks)
        vars(made).update(zip(cls._traced, traced, strict=True))
        return made


@dataclasses.dataclass(frozen=True)
class _Static:
    """The attributes that are not traced. Those of a subclass may be anything, such as arrays."""

    attributes: dict[str, Any] = dataclasses.field(compare=False)
    hooks: Hooks | None
    fingerprint: str


def _members(batch: Batch, scores: Scores, penalties: Any = None) -> Members:
    plans, genes = (None, batch.chromosomes) if batch.has_genes else (batch.chromosomes, None)
    cost = valid_first(scores.unfitness, scores.objective)
    return Members(plans, batch.ballast, scores.unfitness, scores.objective, cost, penalties, genes)  # type: ignore[arg-type]


def children_in_cache(problem: Problem, bytes_each: int) -> int:
    return _CHILD_BYTES[problem.shape.cpu] // max(bytes_each, 1)


def device_count(settings: Settings) -> int:
    return jax.device_count(None if settings.device == "auto" else settings.device)


def breaches_of(scores: Scores, *rules: str) -> Float32[Array, " C"]:
    return jnp.asarray(sum(scores.violations.get(name, 0) for name in rules), jnp.float32)
