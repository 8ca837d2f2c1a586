"""The genetic algorithm on stack genes.

A decoded plan breaks no rule within a stack. What is left has two measures: the graded excess over the
hull's limits, and the count of all other breaches. Each has a penalty that rises while the population's
leader is outside, and falls while it is inside. Members also pay for their age, less and less as the
search goes, so that it can leave a local optimum.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int16, Int32, PRNGKeyArray

from jaxstow.fitness.arrays import default_numerics, strict_barrier, take
from jaxstow.fitness.decoding import encode_plans
from jaxstow.fitness.evaluate import plans_of
from jaxstow.fitness.randomness import Bits, below, draw, scramble, split, uniform
from jaxstow.fitness.scoring import Scores
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.settings import Settings
from jaxstow.problem.problem import Problem
from jaxstow.search.anneal.prices import scale_of
from jaxstow.search.hooks import Hooks, Plans
from jaxstow.search.seeding import CHANGES
from jaxstow.search.state import Members
from jaxstow.search.steady_state import Evolution, SteadyState, breaches_of, children_in_cache, device_count
from jaxstow.search.strategy import Batch

Genes = Int16[Array, "C G"]

# A mutation draws a unit, a stack for it, and what else moves. A "mate" is a random unit for the same port.
_SHARES = {
    ("any", "alone"): 0.08,
    ("quay", "alone"): 0.02,
    ("mate", "alone"): 0.14,
    ("beside mate", "alone"): 0.1,
    ("mate", "swap"): 0.2,
    ("like unit", "swap"): 0.16,
    ("mate", "port"): 0.08,  # with the others of its stack that are for its port
    ("any", "stack"): 0.07,  # the two stacks exchange all their units
    ("mate", "stack"): 0.08,
    ("like unit", "top"): 0.07,  # or those from this one on
}
_PUMPING = 0.1  # the share of the children whose ballast changes, and not their genes

_RISE, _FALL = 100.0, 200.0  # of a penalty's logarithm, over a whole run
_LEAST_PROGRESS, _MOST_PROGRESS = 1e-6, 3e-3  # that a step counts for: past the budget, and in a short run
_GENERATIONS_TO_RISE = 15  # for each gene: with fewer in a run, the penalties rise more slowly,
_SLOWEST_RISE = 0.2  # down to this share
_LEAST = np.array([5e-5, 2.0], np.float32)  # times the cost of a box ashore
_MOST = np.array([30.0, 100.0], np.float32)
_FIRST_AGING, _LAST_AGING = 0.8, 0.01  # what a generation adds to a member's cost, in `Scale.unit`

_GENERATIONS_A_GENE = 200  # that the budget must allow, before a larger population pays
_GENES_A_SECOND = 6e7  # that a CPU core scores, roughly
_FEWEST_MEMBERS, _MOST_MEMBERS = 16, 128  # on an island of a CPU, by default


class Penalties(NamedTuple):
    weights: Float32[Array, "2"]  # for each unit of excess, and for each other breach
    progress: Float32[Array, ""]  # of the search, when they were last adapted


class _Mutations(NamedTuple):
    """One for each child."""

    units: Int32[Array, "2 C 1"]  # that get a new gene; -1 for none
    genes: Int16[Array, "2 C 1"]
    stacks: Int16[Array, "2 C 1"]  # that exchange units; the same twice for none
    first_unit: Int32[Array, "C 1"]  # of those that are exchanged
    port: Int32[Array, "C 1"]  # as its start in `same_port`: only its units go, and none come back. Or -1


class GeneGA(SteadyState):
    """The genetic algorithm on stack genes. Its operators work on genes `[C, G]`.

    `settings` are the sizes, rates and seeding of a config's `[search]` table. A subclass may override
    `select`, `crossover`, `mutate` and `replace`.
    """

    operators = "decoder"
    _seeds_by_port = True  # its mutations are too small to sort the ports into holds

    def crossover(self, key: PRNGKeyArray, problem: Problem, mothers: Genes, fathers: Genes) -> Genes:
        """Each gene comes from one parent."""
        return jnp.where(_bits_by_gene(key, *mothers.shape) >> 31 == 1, fathers, mothers)

    @default_numerics()
    def mutate(self, key: PRNGKeyArray, problem: Problem, genes: Genes) -> Genes:
        """One change to each child, after each gene is drawn anew with the chance `mutation_rate`.

        A unit goes to another stack, often one with cargo for its port. It may swap with a unit there, or
        take others of its own stack along.
        """
        if not genes.size:
            return genes
        resetting, changing = split(key, 2)
        if self._resets and self.mutation_rate is not None:
            genes = _with_resets(resetting, problem, genes, self.mutation_rate)
        change = strict_barrier(_mutations(changing, problem, genes))
        unit, (source, target) = jnp.arange(problem.genes, dtype=jnp.int32), change.stacks
        whole = (change.port < 0) & (unit >= change.first_unit)
        goes = (genes == source) & (whole | (problem.gene_table.same_port[1] == change.port))
        genes = jnp.where(goes, target, jnp.where((genes == target) & whole, source, genes))
        for changed, gene in zip(change.units, change.genes, strict=True):
            genes = jnp.where(unit == changed, gene, genes)
        return genes

    def _usual_members(self, problem: Problem, settings: Settings) -> int:
        """On a CPU, as many as the budget can breed for enough generations."""
        if not problem.shape.cpu or not (settings.evaluations or settings.time_limit) or settings.steps:
            return super()._usual_members(problem, settings)
        genes = max(problem.genes, 1)
        islands = settings.islands or (1 if settings.is_counted else device_count(settings))
        each = (settings.evaluations or 0) / islands or (settings.time_limit or 0) * _GENES_A_SECOND / genes
        members = np.clip(each / genes / _GENERATIONS_A_GENE, _FEWEST_MEMBERS, _MOST_MEMBERS)
        return islands << int(np.log2(members))

    def _is_worth_islands(self, problem: Problem, population: int) -> bool:
        return population >= 2 * _FEWEST_MEMBERS and super()._is_worth_islands(problem, population)

    def _usual_children(self, problem: Problem, members: int) -> int:
        # With fewer than eight, a step's fixed cost would outweigh their scoring.
        return min(max(members // 4, min(members // 2, 8)), children_in_cache(problem, 2 * problem.genes))

    def _defaults(self, problem: Problem, settings: Settings, hooks: Hooks) -> dict[str, Any]:
        return {"tournament": 16, "crossover_rate": 0.25, "mutation_rate": 0.0, "local_rounds": 0}

    @default_numerics()
    def _random(self, key: PRNGKeyArray, problem: Problem) -> Genes:
        bits = _bits_by_gene(key, self.population, problem.genes)
        return below(bits, problem.gene_table.counts[1]).astype(jnp.int16)

    def _from_plans(self, problem: Problem, plans: Plans) -> Genes:
        return encode_plans(problem, jnp.asarray(plans))

    def _to_plans(self, problem: Problem, genes: Genes) -> Plans:
        return plans_of(problem, genes)

    def _varied(self, key: PRNGKeyArray, problem: Problem, copies: Genes) -> Genes:
        return _with_resets(key, problem, copies, jnp.float32(CHANGES / max(problem.genes, 1)))

    def _begun(self, problem: Problem, state: Evolution, scores: Scores) -> Evolution:
        penalties = Penalties(_least_penalties(problem, self._weights), jnp.float32(0))
        return state._replace(population=_priced(state.population, penalties, scores), control=penalties)

    @default_numerics()
    def vary(
        self, key: PRNGKeyArray, problem: Problem, state: Evolution, children: Batch, progress: Array
    ) -> tuple[Batch, Evolution]:
        mutating, pumping = split(key, 2)
        genes, ballast = self._apply("mutate", mutating, problem, children.chromosomes), children.ballast
        if problem.shape.tanks and problem.hull:
            choice, tank, amount = strict_barrier(draw(pumping, 3, len(genes), 1))
            pumps, capacity = uniform(choice) < _PUMPING, jnp.asarray(problem.hull.capacity)
            # Small steps are the most likely, and the ends of the range make a tank empty or full.
            filled = jnp.round(ballast + (2 * uniform(amount) - 1) ** 3 * 2 * capacity).clip(0, capacity)
            ballast = jnp.where(
                pumps & (below(tank, len(capacity)) == jnp.arange(len(capacity))), filled, ballast
            )
            genes = jnp.where(pumps, children.chromosomes, genes)
        least = _least_penalties(problem, self._weights)
        bred = len(genes) / len(state.population.cost) / max(problem.genes, 1)
        return Batch(genes, ballast), state._replace(
            control=_adapted(state.control, least, state.population, progress, bred)
        )

    @default_numerics()
    def _ranked(
        self, problem: Problem, state: Evolution, children: Members, scores: Scores
    ) -> tuple[Evolution, Members]:
        members, progress = state.population, state.control.progress
        if "moved" not in problem.shape.terms:  # a kept plan is to stay much as it is
            unit = scale_of(problem, jnp.abs(self._weights).max(initial=0)).unit
            aging = unit * _FIRST_AGING * (_LAST_AGING / _FIRST_AGING) ** progress
            aging *= len(children.cost) / len(members.cost)
            members = replace(members, penalties=members.penalties + aging * np.array([0, 0, 1], np.float32))
        state = state._replace(population=_priced(members, state.control))
        return state, _priced(children, state.control, scores)


@default_numerics()
def _least_penalties(problem: Problem, own_weights: Float32[Array, " terms"]) -> Float32[Array, "2"]:
    """A breach must cost more than leaving a pair of boxes ashore."""
    terms = problem.shape.terms
    weights = jnp.abs(jnp.concatenate([problem.weights, own_weights]))
    others = np.array([name != "unloaded" for name in terms] + [True] * len(own_weights), bool)
    ashore = jnp.maximum(weights.max(initial=0), 10 * weights.max(initial=0, where=others))
    return jnp.where(ashore > 0, ashore, 1) * _LEAST


def _adapted(
    penalties: Penalties, least: Float32[Array, "2"], members: Members, progress: Array, bred: float
) -> Penalties:
    """`bred` is a step's generations for each gene. A penalty that outruns them is met by unloading."""
    outside = members.penalties[jnp.argmin(members.cost), :2] > 0
    passed = jnp.clip(progress - penalties.progress, _LEAST_PROGRESS, _MOST_PROGRESS)
    rise = _RISE * jnp.clip(bred / _GENERATIONS_TO_RISE, _SLOWEST_RISE * passed, passed)
    weights = penalties.weights * jnp.exp(jnp.where(outside, rise, -_FALL * passed))
    return Penalties(jnp.clip(weights, least, least * (_MOST / _LEAST)), jnp.asarray(progress, jnp.float32))


@default_numerics()
def _priced(members: Members, penalties: Penalties, scores: Scores | None = None) -> Members:
    """With the cost that these `penalties` give them. New members take their measures from `scores`."""
    if scores is not None:
        # A limit that is passed by a hair must cost something too.
        passed = breaches_of(scores, *STABILITY_RULES)
        measures = scores.excess + passed, scores.unfitness - passed, jnp.zeros_like(scores.excess)
        members = replace(members, penalties=jnp.stack(measures, 1))
    excess, breaches, age = members.penalties.T
    penalty = penalties.weights[0] * excess + penalties.weights[1] * breaches
    return replace(members, cost=members.objective + (penalty + age))


def _bits_by_gene(key: PRNGKeyArray, size: int, genes: int) -> Bits:
    """`[size, genes]`. A multiply-add hash: use its high bits."""
    factor, offset = strict_barrier(draw(key, 2, size, 1))
    return scramble(np.arange(1, genes + 1, dtype=np.uint32))[None] * factor + offset  # type: ignore[arg-type]


@default_numerics()
def _with_resets(key: PRNGKeyArray, problem: Problem, genes: Genes, rate: Float32[Array, ""]) -> Genes:
    """Each gene names a random stack with the chance `rate`."""
    bits = _bits_by_gene(key, *genes.shape)
    fresh = below(scramble(bits), problem.gene_table.counts[1]).astype(jnp.int16)
    return jnp.where(uniform(bits) < rate, fresh, genes)


def _mutations(key: PRNGKeyArray, problem: Problem, genes: Genes) -> _Mutations:
    units, stacks, _ = problem.gene_table.counts
    by_port, port_start, port_end = problem.gene_table.same_port
    choice, first, second, third = draw(key, 4, len(genes), 1)
    kind = sum(uniform(choice) >= bound for bound in np.cumsum([*_SHARES.values()], dtype=np.float32)[:-1])

    def drawn(*words: str) -> Array:
        kinds = sum(1 << number for number, name in enumerate(_SHARES) if {*name} & {*words})
        return jnp.int32(kinds) >> kind & 1 == 1

    unit = below(first, units)
    port = take(port_start, unit)
    mate = take(by_port, port + below(second, take(port_end, unit) - port))
    # Units that are near in the order of the genes are alike in length and weight.
    alike = jnp.clip(unit + below(second, units // 2 + 2) - units // 4 - 1, 0, units - 1)
    other = jnp.where(drawn("like unit"), alike, mate)
    source, target = jnp.split(jnp.take_along_axis(genes, jnp.hstack([unit, other]), 1, mode="clip"), 2, 1)
    target = jnp.where(drawn("beside mate"), jnp.clip(target + below(third, 7) - 3, 0, stacks - 1), target)
    target = jnp.where(drawn("any"), below(third, stacks), jnp.where(drawn("quay"), -1, target))
    target = target.astype(jnp.int16)
    return _Mutations(
        units=jnp.stack([jnp.where(drawn("swap"), other, -1), unit]),
        genes=jnp.stack([source, target]),
        stacks=jnp.stack([jnp.where(drawn("alone", "swap") | (source < 0), target, source), target]),
        first_unit=jnp.where(drawn("top"), unit, 0),
        port=jnp.where(drawn("port"), port, -1),
    )
