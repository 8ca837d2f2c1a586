"""Every price of the local moves, held to the evaluator."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxstow
from jaxstow.fitness.randomness import at
from jaxstow.formats.config import read_rules
from jaxstow.model.generate import generate
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.geometry import offset_mm
from jaxstow.model.terms import TERMS
from jaxstow.problem.build import build_problem
from jaxstow.search.anneal import prices
from jaxstow.search.anneal.annealing import ILLEGAL, Rounds, first_penalties, repair
from jaxstow.search.anneal.moves import partners, random_bits
from jaxstow.search.anneal.prices import scale_of
from jaxstow.search.anneal.state import plan_of
from jaxstow.search.anneal.tables import build_tables

# With its softening off, a price is exact for one swap, unless it is listed here with the most that its
# errors may add up to, as a share of what the term's changes add up to.
ESTIMATES = {
    "hatch_overstow": 0.3,  # a cell with two ports counts by the slot, and a hold as it was before the swap
    "makespan": 0.6,  # the gradient of a softened maximum
    "long_crane": 0.77,
    "vertical_moment": 0.5,  # from the middle of the stack
    "towers": 0.1,  # a neighbour's top as it was before the swap
}
ROUNDS = 200


@pytest.fixture(scope="module")
def swaps():
    """By term: what single swaps were priced at, and what they changed. Swaps leave `ballast` as it is."""
    ship = read_rules("ship")
    instance, planted = generate(rules=ship, boxes=200, fill=0.55, dangerous=0, on_board=0.1, seed=1)
    weights = dict.fromkeys(TERMS, 1.0)
    rules = replace(
        ship, rules=("slot", "overlap", "support", "reefer"), weights=weights, max_stack_moment=60
    )
    instance = replace(instance, asked_rules=rules, kept=planted)
    # With hydrostatics `tcg` takes the place of `heel`. The annealer is given both, the evaluator each.
    stacks = tuple(replace(s, tcg=offset_mm(instance.vessel, s) / 1000) for s in instance.vessel.stacks)
    unfloated = replace(instance, vessel=replace(instance.vessel, stacks=stacks, hydrostatics=None))
    scored = (
        build_problem(instance),
        build_problem(replace(unfloated, asked_rules=RuleSet("", (), {"heel": 1}))),
    )
    shape = replace(scored[0].shape, terms=tuple(TERMS))
    problem = replace(scored[0], shape=shape, weights=jnp.ones(len(TERMS)))
    start = np.array([planted.slots[id] for id in problem.ids], np.int16)

    def rounds_for(weights, tables, temperature):
        own = replace(problem, weights=weights)
        penalties = first_penalties(own, tables)._replace(
            moved=weights[-1], quay=None, ballast=jnp.zeros(own.shape.tanks)
        )
        scale = scale_of(own)._replace(ashore=weights[0])
        # The price of a tonne is capped by the unit, which is far too small for a weight of 1 a tonne-metre.
        alone = (weights.sum() == 1) & (weights[list(TERMS).index("vertical_moment")] == 1)
        scale = scale._replace(unit=jnp.where(alone, 1e4, scale.unit))
        context = prices.Context(own, tables.stacks, scale, temperature, penalties, jnp.array(False), False)
        return Rounds(context, tables)

    @jax.jit
    def walk(tables):
        """The tallies are never counted anew, so that a wrong `commit` shows."""

        def one_round(now, number):
            seed = at(np.uint32(1), number)
            partner = partners(seed, tables.stacks, None)
            random = random_bits(seed, partner)
            swap = free.propose(number, now.state, partner, random)

            def priced(weights):
                rounds = rounds_for(weights, tables, 0.0)
                held = now._replace(cost=rounds.costs(now.state.words))
                return rounds.price(swap, held, rounds.refresh(held, rounds.context.penalties)[0])[1]

            change = jax.lax.map(priced, jnp.eye(len(TERMS)))
            change += change[:, partner]
            legal = change[0] < ILLEGAL / 2
            stack = jnp.arange(len(partner))
            alone = legal & ((stack[:, None] == stack) | (stack[:, None] == partner))
            states = jax.vmap(lambda made: jax.tree.map(partial(jnp.where, made), swap.after, now.state))(
                alone
            )
            plans = jax.vmap(partial(plan_of, problem, tables.stacks))(states)
            found = plan_of(problem, tables.stacks, now.state), plans, change, legal & (stack < partner)
            return free.commit(swap, now, now.cost, legal), found

        free = rounds_for(problem.weights, tables, 0.0)
        state, _ = repair(np.uint32(0), free.context, tables, start)
        return jax.lax.scan(one_round, free.start(state), np.arange(ROUNDS))[1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prices, "SOFTENING", 0.0)
        before, after, change, counted = jax.device_get(walk(build_tables(problem)))
    number = np.nonzero(counted)[0]
    plans = np.concatenate([before, after[counted]])
    scores = {name: np.array(v) for each in scored for name, v in jaxstow.evaluate(each, plans).terms.items()}
    return {
        name: (change[:, place][counted], np.array(scores[name][ROUNDS:] - scores[name][number], float))
        for place, name in enumerate(TERMS)
    }


# `margin` is priced by multipliers that take many rounds to settle, as the rules of stability are.
@pytest.mark.parametrize("term", [term for term in TERMS if term != "margin"])
def test_the_price_of_a_swap_is_the_evaluators_change(swaps, term):
    priced, true = swaps[term]
    assert np.count_nonzero(true) >= 5 or term == "ballast"
    if term in ESTIMATES:
        error, if_halved = (abs(share * priced - true).sum() / abs(true).sum() for share in (1, 0.5))
        assert error < ESTIMATES[term] < if_halved
    else:
        np.testing.assert_allclose(priced, true, atol=0.25 if "heel" in term else 0.05)  # moments are rounded
