"""The operators on stack genes, and the penalties that lead their search to valid plans.

A decoded plan breaks no rule within a stack. What is left has two measures: the graded excess over the
hull's limits, and the count of all other breaches. Each has a penalty that rises while the population's
leader is outside, and falls while it is inside.
"""

from collections.abc import Callable
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float32, Int16, Int32, PRNGKeyArray

from jaxstow.fitness.decoding import encode_plans
from jaxstow.fitness.genes import plans_of
from jaxstow.fitness.randomness import Bits, below, draw, scramble, uniform
from jaxstow.problem.problem import Problem
from jaxstow.search.hooks import checked_children
from jaxstow.search.state import Members
from jaxstow.search.xla import default_numerics, stored, take

Genes = Int16[Array, "C G"]
Penalties = Float32[Array, "2"]
"""For each unit of excess, and for each other breach."""

# The shares of the four mutations, and of a change of ballast where there are tanks.
_NEW_STACK, _SWAP, _JOIN, _EXCHANGE, _BALLAST = range(5)
_SHARES = np.array([0.25, 0.3, 0.25, 0.2, 0.1], np.float32)

_ADAPTATION = 30.0  # a penalty can grow by 3 %, a thousand times in a run
_FASTEST_ADAPTATION = 0.3  # in one step of a short run
_LEAST = np.array([5e-5, 2.0], np.float32)  # times the cost of a box ashore
_MOST = np.array([30.0, 100.0], np.float32)


@default_numerics()
def random_genes(key: PRNGKeyArray, problem: Problem, size: int) -> Genes:
    return below(_bits_by_gene(key, size, problem.genes), problem.gene_table.counts[1]).astype(jnp.int16)


def with_plans(problem: Problem, members: Members) -> Members:
    """`members`, with the plans of their genes if they have none."""
    if members.genes is None or members.plans is not None:
        return members
    batch = members.genes.shape[:-1]
    plans = plans_of(problem, members.genes.reshape(int(np.prod(batch)), problem.genes))
    return replace(members, plans=plans.reshape(*batch, problem.size, 3))


def through_plans(operator: Callable[..., Array], problem: Problem, *genes: Genes) -> Genes:
    """The genes of what a user's `operator` makes of the plans of these."""
    plans = [plans_of(problem, some) for some in genes]
    return encode_plans(problem, checked_children(operator(*plans), plans[0]))


def uniform_crossover(key: PRNGKeyArray, mothers: Genes, fathers: Genes, crosses: Bool[Array, " C"]) -> Genes:
    """Each gene comes from one parent; from the mother, where `crosses` is false."""
    from_father = (_bits_by_gene(key, *mothers.shape) >> 31 == 1) & crosses[:, None]
    return jnp.where(from_father, fathers, mothers)


@default_numerics()
def mutate(key: PRNGKeyArray, problem: Problem, children: Members) -> Members:
    """One change to each child: a unit gets a new stack, two swap, one joins a unit for the same port, two
    stacks exchange their units, or a tank is filled otherwise."""
    genes = children.genes
    assert genes is not None
    if not genes.size:
        return children
    (units, values, stacks), ballast = stored(_changes(key, problem, genes, children.ballast))
    unit = jnp.arange(problem.genes, dtype=jnp.int32)
    one, other = stacks[:, :, None]
    genes = jnp.where(genes == one, other, jnp.where(genes == other, one, genes))
    for changed, value in zip(units, values, strict=True):
        genes = jnp.where(unit == changed[:, None], value[:, None], genes)
    return replace(children, genes=genes, ballast=ballast)


@default_numerics()
def reset_genes(key: PRNGKeyArray, problem: Problem, genes: Genes, rate: Float32[Array, ""]) -> Genes:
    """Each gene names a random stack with the chance `rate`."""
    bits = _bits_by_gene(key, *genes.shape)
    fresh = below(scramble(bits), problem.gene_table.counts[1]).astype(jnp.int16)
    return jnp.where(uniform(bits) < rate, fresh, genes)


@default_numerics()
def first_penalties(problem: Problem, own_weights: Float32[Array, " terms"]) -> Penalties:
    """They never fall below these. A breach must cost more than leaving a pair of boxes ashore."""
    terms = problem.shape.terms
    weights = jnp.abs(jnp.concatenate([problem.weights, own_weights]))
    others = np.array([name != "unloaded" for name in terms] + [True] * len(own_weights), bool)
    ashore = jnp.maximum(weights.max(initial=0), 10 * weights.max(initial=0, where=others))
    return jnp.where(ashore > 0, ashore, 1) * _LEAST


@default_numerics()
def adapted(penalties: Penalties, least: Penalties, members: Members, pace: Float32[Array, ""]) -> Penalties:
    """After a step that is the share `pace` of the run."""
    outside = members.penalties[jnp.argmin(members.cost)] > 0
    change = jnp.minimum(_ADAPTATION * pace, _FASTEST_ADAPTATION)
    return jnp.clip(penalties * jnp.exp(jnp.where(outside, change, -change)), least, least * (_MOST / _LEAST))


@default_numerics()
def priced(members: Members, penalties: Penalties) -> Members:
    """With the cost that these penalties give them."""
    excess, breaches = members.penalties.T
    cost = members.objective + penalties[0] * excess + penalties[1] * breaches
    return replace(members, cost=jnp.where(members.unfitness < 0, -jnp.inf, cost))  # see `hooks.py`


def _bits_by_gene(key: PRNGKeyArray, size: int, genes: int) -> Bits:
    """`[size, genes]`. A multiply-add hash: use its high bits."""
    factor, offset = stored(draw(key, 2, size, 1))
    return scramble(np.arange(1, genes + 1, dtype=np.uint32))[None] * factor + offset  # type: ignore[arg-type]


def _changes(
    key: PRNGKeyArray, problem: Problem, genes: Genes, ballast: Float32[Array, "C tanks"]
) -> tuple[tuple[Int32[Array, "2 C"], Int16[Array, "2 C"], Int16[Array, "2 C"]], Float32[Array, "C tanks"]]:
    """For each child: two units or -1, their new genes, two stacks to exchange, and its ballast."""
    table, (units, stacks), tanks = problem.gene_table, problem.gene_table.counts, problem.shape.tanks
    choice, first, second, third = draw(key, 4, len(genes))
    shares = np.cumsum(_SHARES if tanks else _SHARES[:_BALLAST])
    kind = (uniform(choice)[:, None] * shares[-1] >= shares[:-1]).sum(1)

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
    if tanks and problem.hull:
        capacity = jnp.asarray(problem.hull.capacity)
        # Small steps are the most likely, and the ends of the range make a tank empty or full.
        step = (2 * uniform(second) - 1)[:, None] ** 3 * 2 * capacity
        chosen = (kind == _BALLAST)[:, None] & (below(first, tanks)[:, None] == jnp.arange(tanks))
        ballast = jnp.where(chosen, jnp.clip(jnp.round(ballast + step), 0, capacity), ballast)
    return (changed, values, exchanged), ballast
