"""Scoring children: the evaluator's figures, and the one cost that selection and replacement go by."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float32, Int16, Int32

from jaxstow.fitness.genes import plans_of
from jaxstow.fitness.native import kernel_of
from jaxstow.fitness.scoring import score_plans
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.problem.problem import Problem
from jaxstow.search.algorithm import Algorithm
from jaxstow.search.anneal.scale import HARD, scale_of, weight_of
from jaxstow.search.hooks import own_scores
from jaxstow.search.state import Members

_INVALID = 1e30  # times the unfitness, past every objective


def valid_first(unfitness: Int32[Array, " C"], cost: Float32[Array, " C"]) -> Float32[Array, " C"]:
    """The `cost` of valid plans. The others rank behind them all, by their unfitness."""
    return jnp.where(unfitness == 0, cost, _INVALID * unfitness.astype(jnp.float32))


def score(
    problem: Problem,
    algorithm: Algorithm,
    chromosomes: Int16[Array, "C ..."],
    ballast: Float32[Array, "C tanks"],
    penalties: Any,
) -> Members:
    """Members with these plans or genes, `ballast` and penalty weights, under the user's rules and terms too.

    The cost of members with genes is left to `decoder.priced`.
    """
    genes, plans = chromosomes.ndim == 2, chromosomes
    direct = genes and kernel_of(problem) == "native" and not algorithm.hooks.judges
    if genes:
        plans = None if direct else plans_of(problem, chromosomes)  # type: ignore[assignment]
    scores = score_plans(problem, chromosomes if direct else plans, ballast)
    unfitness, objective = scores.unfitness, scores.objective
    if algorithm.hooks.judges:
        own = own_scores(problem, algorithm.hooks, plans)
        unfitness = own.added_to(unfitness)
        for weight, term in zip(algorithm.term_weights, own.terms.values(), strict=True):
            objective += weight * term
    cost = valid_first(unfitness, objective)

    def breaches(*names: str) -> Array:
        return jnp.asarray(sum(scores.violations.get(name, 0) for name in names), jnp.float32)

    if genes:
        outside = jnp.stack([scores.excess, unfitness.astype(jnp.float32) - breaches(*STABILITY_RULES)], 1)
        return Members(plans, ballast, unfitness, objective, cost, outside, chromosomes)
    if algorithm.annealing is not None:
        # Annealing passes through invalid plans, and its adaptive penalties need time to work. So the
        # breaches that they look after count little here, or nothing.
        conflicts, overloaded = breaches("segregation", "ignition"), breaches("stack_height", "stack_weight")
        others = unfitness.astype(jnp.float32) - breaches(*STABILITY_RULES) - conflicts - overloaded
        unit = jnp.maximum(scale_of(problem).unit, jnp.abs(algorithm.term_weights).max(initial=0))
        cost = objective + unit * (HARD * others + 2 * jnp.sqrt(conflicts) + overloaded)
        if "ballast" in scores.terms:
            cost -= weight_of(problem, "ballast") * scores.terms["ballast"]
    return Members(plans, ballast, unfitness, objective, cost, penalties)
