"""Simulated annealing as a strategy. `anneal/` has the local moves, and this has the chains that make them.

A step anneals a few members for some rounds each. The evaluator then scores them exactly, and they compete
with those that they came from, so a stretch that the estimated prices misjudged is dropped.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32, Int32, PRNGKeyArray

from jaxstow.fitness.arrays import vmap_unless_one
from jaxstow.fitness.randomness import draw, split
from jaxstow.fitness.scoring import Scores
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.settings import Settings
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.annealing import (
    FULL_ESCALATION,
    anneal,
    escalation_at,
    first_penalties,
    temperature_at,
)
from jaxstow.search.anneal.prices import HARD, weight_of
from jaxstow.search.anneal.prices.stability import Stability
from jaxstow.search.anneal.tables import AnnealTables, build_tables
from jaxstow.search.hooks import Hooks
from jaxstow.search.paper_ga import PaperGA
from jaxstow.search.state import Members, valid_first
from jaxstow.search.steady_state import Evolution, SteadyState, breaches_of
from jaxstow.search.strategy import Batch

_STACKS_A_STEP = {True: 256, False: 65_536}  # enough to keep a CPU core, or a GPU, busy
_AGING = 3.0  # added to each member's cost a step, in standard deviations of the annealing's noise


class Cooling(NamedTuple):
    temperature: Float32[Array, ""]
    step: Int32[Array, ""]
    invalid: Bool[Array, ""]  # whether no plan has been valid yet


class Annealer(SteadyState):
    """Simulated annealing by swaps between stacks: the default search.

    `settings` are the sizes, rates, seeding and local rounds of a config's `[search]` table. A subclass may
    override `select`, `crossover`, `mutate` and `replace`, which work on plans. Local moves follow them.
    """

    operators = "stacks"
    local_moves = True
    _crosses_seldom = True
    _traced = (*SteadyState._traced, "tables")
    tables: AnnealTables = None  # type: ignore[assignment]

    crossover, mutate = PaperGA.crossover, PaperGA.mutate

    @property
    def takes_padding(self) -> bool:
        """The operators of a subclass would not expect boxes that do not exist."""
        return type(self) is Annealer

    def _usual_members(self, problem: Problem, settings: Settings) -> int:
        return 0

    def _usual_children(self, problem: Problem, members: int) -> int:
        stacks = max(problem.shape.stacks + 4, 16)  # so that small ships share compiled code
        return min(_STACKS_A_STEP[problem.shape.cpu] // stacks, members // 2 if members else 1024)

    def _is_worth_islands(self, problem: Problem, population: int) -> bool:
        return True

    def _defaults(self, problem: Problem, settings: Settings, hooks: Hooks) -> dict[str, Any]:
        assert settings.population and settings.children
        has_objective = problem.shape.terms or hooks.of_kind("place term")
        return {
            # Annealing moves on only if the newest members are likely to breed.
            "tournament": min(3 * settings.population // settings.children, 4096),
            "migrate_every": 16 if has_objective else 4,
            # Crossover gains annealing nothing. A user who brings one wants it to run.
            "crossover_rate": 0.05 if hooks.crossover or self._own("crossover") else 0.0,
            "mutation_rate": 0.0,
            "local_rounds": 128 if has_objective else 32,
        }

    def _tables(self, problem: Problem, hooks: Hooks, annealing: Any = None) -> dict[str, Any]:
        tables = build_tables(problem, hooks)
        return super()._tables(problem, hooks, tables) | {"tables": tables}

    def _begun(self, problem: Problem, state: Evolution, scores: Scores) -> Evolution:
        # The members keep the cost that ranks invalid plans last. The repair may send so much of one
        # ashore that no child would otherwise replace it.
        size, first = len(scores.unfitness), first_penalties(problem, self.tables)
        penalties = jax.tree.map(lambda values: jnp.broadcast_to(values, (size, *values.shape)), first)
        return state._replace(
            population=replace(state.population, penalties=penalties),
            figures=state.figures | dict.fromkeys(("moves_tried", "moves_accepted"), jnp.int32(0)),
            control=Cooling(jnp.float32(0), jnp.int32(0), (scores.unfitness > 0).all()),
        )

    def vary(
        self, key: PRNGKeyArray, problem: Problem, state: Evolution, children: Batch, progress: Array
    ) -> tuple[Batch, Evolution]:
        mutating, annealing = split(key, 2)
        plans = self._apply("mutate", mutating, problem, children.chromosomes)
        _, step, invalid = state.control
        temperature = temperature_at(problem, self.tables, progress, step, invalid)

        def improve(seed: Array, plan: Array, water: Array, penalties: Any) -> Any:
            start = seed, problem, self.tables, self.local_rounds, temperature, plan, water, penalties
            return anneal(*start, invalid, escalation=escalation_at(step, invalid))

        seeds = draw(annealing, len(plans))
        plans, ballast, penalties, moves = vmap_unless_one(
            improve, seeds, plans, children.ballast, state.inherited
        )
        tried, accepted = moves.sum(0, dtype=jnp.int32)
        return Batch(plans, ballast), state._replace(
            figures=state.figures | {"moves_tried": tried, "moves_accepted": accepted},
            control=Cooling(temperature, step + 1, invalid),
            inherited=penalties,
        )

    def _ranked(
        self, problem: Problem, state: Evolution, children: Members, scores: Scores
    ) -> tuple[Evolution, Members]:
        # Annealing passes through invalid plans, and its adaptive penalties need time to work. So the
        # breaches that they look after count little here, or nothing.
        conflicts = breaches_of(scores, "segregation", "ignition")
        overloaded = breaches_of(scores, "stack_height", "stack_weight")
        others = (
            scores.unfitness.astype(jnp.float32)
            - breaches_of(scores, *STABILITY_RULES)
            - conflicts
            - overloaded
        )
        unit = jnp.maximum(self.tables.scale(problem).unit, jnp.abs(self._weights).max(initial=0))
        cost = scores.objective + unit * (HARD * others + 2 * jnp.sqrt(conflicts) + overloaded)
        if "ballast" in problem.shape.terms:
            cost -= weight_of(problem, "ballast") * scores.terms["ballast"]
        # Members age by as much as annealing fluctuates, or one lucky plan would stop it.
        noise = state.control.temperature * jnp.sqrt(problem.boxes.real.sum(dtype=jnp.float32))
        aged = replace(state.population, cost=state.population.cost + _AGING * noise)
        if isinstance(stability := self.tables.prices.get("stability"), Stability):
            # As the last resort, a ship within her limits is worth boxes ashore. Earlier costs then lapse.
            _, step, invalid = state.control
            was, now = (escalation_at(at, invalid) >= FULL_ESCALATION for at in (step - 1, step))
            a_tonne = FULL_ESCALATION * stability.most_for_a_tonne(problem, self.tables.scale(problem))
            cost += jnp.where(now, a_tonne * scores.excess, 0)
            aged = replace(aged, cost=valid_first(jnp.where(now & ~was, aged.unfitness, 0), aged.cost))
        control = state.control._replace(invalid=state.control.invalid & (scores.unfitness > 0).all())
        return state._replace(population=aged, control=control), replace(children, cost=cost)
