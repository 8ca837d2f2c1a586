"""The genetic algorithm on stack genes, and the penalties that lead it to valid plans.

A decoded plan breaks no rule within a stack. What is left has two measures: the graded excess over the
hull's limits, and the count of all other breaches. Each has a penalty that rises while the population's
leader is outside, and falls while it is inside.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, Int16, Int32, PRNGKeyArray

from jaxstow.fitness.arrays import default_numerics, strict_barrier, take
from jaxstow.fitness.decoding import encode_plans
from jaxstow.fitness.genes import as_genes, plans_of
from jaxstow.fitness.randomness import Bits, below, draw, scramble, split, uniform
from jaxstow.fitness.scoring import Scores
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.settings import Settings
from jaxstow.problem.problem import Problem
from jaxstow.search.hooks import Hooks, Plans
from jaxstow.search.seeding import CHANGES
from jaxstow.search.state import Members
from jaxstow.search.steady_state import Evolution, SteadyState, breaches_of, children_in_cache
from jaxstow.search.strategy import Batch

Genes = Int16[Array, "C G"]

_NEW_STACK, _SWAP, _JOIN, _EXCHANGE = range(4)
_SHARES = np.cumsum([0.25, 0.3, 0.25, 0.2], dtype=np.float32)  # of those mutations
_PUMPING = 0.1  # the share of the children whose ballast changes, and not their genes

_ADAPTATION = 30.0  # a penalty can grow by 3 %, a thousand times in a run
_SLOWEST_ADAPTATION, _FASTEST_ADAPTATION = 1e-4, 0.3  # in one step: past the budget, and in a short run
_LEAST = np.array([5e-5, 2.0], np.float32)  # times the cost of a box ashore
_MOST = np.array([30.0, 100.0], np.float32)


class Penalties(NamedTuple):
    weights: Float32[Array, "2"]  # for each unit of excess, and for each other breach
    progress: Float32[Array, ""]  # of the search, when they were last adapted


class GeneGA(SteadyState):
    """The genetic algorithm on stack genes. Its operators work on genes `[C, G]`.

    `settings` are the sizes, rates and seeding of a config's `[search]` table. A subclass may override
    `select`, `crossover`, `mutate` and `replace`.
    """

    operators = "decoder"

    def crossover(self, key: PRNGKeyArray, problem: Problem, mothers: Genes, fathers: Genes) -> Genes:
        """Each gene comes from one parent."""
        return jnp.where(_bits_by_gene(key, *mothers.shape) >> 31 == 1, fathers, mothers)

    @default_numerics()
    def mutate(self, key: PRNGKeyArray, problem: Problem, genes: Genes) -> Genes:
        """One change to each child, after each gene is drawn anew with the chance `mutation_rate`.

        A unit gets a new stack, two swap, one joins a unit for its port, or two stacks exchange their units.
        """
        if not genes.size:
            return genes
        resetting, changing = split(key, 2)
        if self._resets and self.mutation_rate is not None:
            genes = _with_resets(resetting, problem, genes, self.mutation_rate)
        units, values, stacks = strict_barrier(_changes(changing, problem, genes))
        unit = jnp.arange(problem.genes, dtype=jnp.int32)
        one, other = stacks[:, :, None]
        genes = jnp.where(genes == one, other, jnp.where(genes == other, one, genes))
        for changed, value in zip(units, values, strict=True):
            genes = jnp.where(unit == changed[:, None], value[:, None], genes)
        return genes

    def _usual_children(self, problem: Problem, members: int) -> int:
        return min(members // 4, children_in_cache(problem, 2 * problem.genes))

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

    def _narrowed(self, problem: Problem, genes: Array) -> Genes:
        return jnp.asarray(as_genes(problem, genes))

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
        return Batch(genes, ballast), state._replace(
            control=_adapted(state.control, least, state.population, progress)
        )

    def _ranked(
        self, problem: Problem, state: Evolution, children: Members, scores: Scores
    ) -> tuple[Evolution, Members]:
        members = _priced(state.population, state.control)
        return state._replace(population=members), _priced(children, state.control, scores)


@default_numerics()
def _least_penalties(problem: Problem, own_weights: Float32[Array, " terms"]) -> Float32[Array, "2"]:
    """A breach must cost more than leaving a pair of boxes ashore."""
    terms = problem.shape.terms
    weights = jnp.abs(jnp.concatenate([problem.weights, own_weights]))
    others = np.array([name != "unloaded" for name in terms] + [True] * len(own_weights), bool)
    ashore = jnp.maximum(weights.max(initial=0), 10 * weights.max(initial=0, where=others))
    return jnp.where(ashore > 0, ashore, 1) * _LEAST


def _adapted(
    penalties: Penalties, least: Float32[Array, "2"], members: Members, progress: Array
) -> Penalties:
    outside = members.penalties[jnp.argmin(members.cost)] > 0
    change = jnp.clip(_ADAPTATION * (progress - penalties.progress), _SLOWEST_ADAPTATION, _FASTEST_ADAPTATION)
    weights = penalties.weights * jnp.exp(jnp.where(outside, change, -change))
    return Penalties(jnp.clip(weights, least, least * (_MOST / _LEAST)), jnp.asarray(progress, jnp.float32))


@default_numerics()
def _priced(members: Members, penalties: Penalties, scores: Scores | None = None) -> Members:
    """With the cost that these `penalties` give them. New members take their two measures from `scores`."""
    if scores is not None:
        others = scores.unfitness.astype(jnp.float32) - breaches_of(scores, *STABILITY_RULES)
        members = replace(members, penalties=jnp.stack([scores.excess, others], 1))
    excess, breaches = members.penalties.T
    return replace(
        members, cost=members.objective + penalties.weights[0] * excess + penalties.weights[1] * breaches
    )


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


def _changes(
    key: PRNGKeyArray, problem: Problem, genes: Genes
) -> tuple[Int32[Array, "2 C"], Int16[Array, "2 C"], Int16[Array, "2 C"]]:
    """For each child: two units or -1, their new genes, and two stacks to exchange."""
    table, (units, stacks, _) = problem.gene_table, problem.gene_table.counts
    choice, first, second, third = draw(key, 4, len(genes))
    kind = (uniform(choice)[:, None] >= _SHARES[:-1]).sum(1)

    one = below(first, units)
    # Units that are near in the order of the genes are alike in length and weight.
    near = jnp.clip(one + below(second, units // 2 + 2) - units // 4 - 1, 0, units - 1)
    by_port, port_start, port_end = table.same_port
    mate = take(by_port, take(port_start, one) + below(second, take(port_end - port_start, one)))
    other = jnp.where(kind == _JOIN, mate, near)
    own, others = jnp.take_along_axis(genes, jnp.stack([one, other], 1), 1, mode="clip").T
    fresh = below(third, stacks).astype(jnp.int16)

    changed = jnp.stack([jnp.where(kind <= _JOIN, one, -1), jnp.where(kind == _SWAP, other, -1)])
    values = jnp.stack([jnp.where(kind == _NEW_STACK, fresh, others), own])
    exchanged = jnp.stack([jnp.where((kind == _EXCHANGE) & (own >= 0), own, fresh), fresh])
    return changed, values, exchanged
