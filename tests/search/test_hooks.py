"""The user's own rules, place rules and terms, against plain Python."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from compilations import compilations

import jaxstow
from jaxstow.search import configure, init

KEY = jax.random.key(0)
SMALL = {"config": "paper", "population": 16, "islands": 2, "migrate_every": 8}


def long_in_row_0(problem, box, place):
    return problem.long[box] & (place[..., 1] <= 0)


def mean_tier(problem, plans):
    return plans[..., 2].clip(0).mean(1)


def first_population(paper, start=None, **hooks):
    return init(KEY, paper, configure(paper, "paper", population=8, **hooks), start).population


def test_the_public_arrays_are_those_of_the_boxes_to_load_inside_jit_too():
    problem = jaxstow.load_example("feeder")
    boxes, rotation = problem.instance.to_load, problem.instance.rotation
    wanted = [(b.weight_kg / 1000, b.height_mm / 1000, rotation.index(b.port), b.reefer) for b in boxes]

    def arrays(problem):
        return problem.weight, problem.height, problem.port, problem.reefer

    for found in (arrays(problem), jax.jit(arrays)(problem)):
        np.testing.assert_allclose(np.transpose(found), wanted, rtol=1e-6)


def test_rules_of_every_whole_type_place_rules_and_terms_add_up(paper):
    plans = np.array(jaxstow.random_population(KEY, paper, 8))
    plans[:, ::3] = -1
    rules = {
        "float": lambda problem, plans: jnp.full(len(plans), 2.0),
        "bool": lambda problem, plans: plans[:, 1, 1] > 0,
        "column": lambda problem, plans: jnp.ones((len(plans), 1), jnp.uint8),
    }
    members = first_population(
        paper,
        plans,
        extra_rules=rules,
        place_rules={"row": long_in_row_0},
        extra_terms={"tier": (-2.5, mean_tier)},
    )
    boxes = paper.instance.to_load
    refused = [sum(box.long and j == 0 for box, (_, j, _) in zip(boxes, plan, strict=True)) for plan in plans]
    own = members.unfitness - jaxstow.evaluate(paper, plans).unfitness
    assert any(refused) and own.tolist() == (3 + (plans[:, 1, 1] > 0) + refused).tolist()
    np.testing.assert_allclose(members.objective, -2.5 * plans[..., 2].clip(0).mean(1), rtol=1e-6)


def test_huge_counts_do_not_wrap_around(paper):
    def huge(problem, plans):
        return jnp.full(len(plans), 1e12)

    assert set(first_population(paper, extra_rules={"a": huge, "b": huge}).unfitness.tolist()) == {2**31 - 1}


def as_hook(kind, returning):
    """Arguments that give a function named `mine`, which returns `returning(the right shape)`."""
    if kind == "place rule":
        return {"place_rules": {"mine": lambda problem, box, place: returning(box.shape)}}

    if kind == "place term":
        return {"place_terms": {"mine": (1, lambda problem, box, place: returning(box.shape))}}

    def function(problem, plans):
        return returning(plans.shape[:1])

    return {"extra_rules": {"mine": function}} if kind == "rule" else {"extra_terms": {"mine": (1, function)}}


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("rule", 0.9),
        ("rule", -1),
        ("rule", np.nan),
        ("place rule", 0.5),
        ("term", -0.5),
        ("term", np.inf),
        ("place term", -1),
    ],
)
def test_a_wrong_value_is_refused_by_name(paper, kind, value):
    with pytest.raises(ValueError, match=f"the {kind} 'mine' returned"):
        first_population(paper, **as_hook(kind, lambda shape: jnp.full(shape, value)))


@pytest.mark.parametrize("kind", ["rule", "place rule", "term", "place term"])
def test_a_wrong_shape_or_type_is_refused_by_name(paper, kind):
    for returning in (lambda shape: 0, lambda shape: jnp.zeros((*shape, 2))):
        with pytest.raises(ValueError, match=f"the {kind} 'mine' must return one value for each"):
            first_population(paper, **as_hook(kind, returning))
    for returning in (lambda shape: None, lambda shape: "0", lambda shape: jnp.zeros(shape, complex)):
        with pytest.raises(TypeError, match=f"the {kind} 'mine' must return an array"):
            first_population(paper, **as_hook(kind, returning))


@pytest.mark.parametrize("term", [mean_tier, (mean_tier, 1), (np.nan, mean_tier), (1, 1)])
def test_a_term_needs_a_weight_and_a_function(paper, term):
    with pytest.raises(TypeError, match="the term 'mine' must be"):
        jaxstow.solve(paper, extra_terms={"mine": term})


def test_a_wrong_value_in_the_middle_of_a_search_ends_it(paper):
    first = jaxstow.random_population(KEY, paper, 1)[0]

    def once_moved(problem, plans):
        return 0.9 * (plans[:, 7] != first[7]).any(1)

    seen = []
    with pytest.raises(ValueError, match="the rule 'late' returned a fraction"):
        rules = {"late": once_moved}
        jaxstow.solve(
            paper, **SMALL, steps=500, start=first, extra_rules=rules, watch=lambda *_: seen.append(0)
        )
    assert seen


def test_a_search_goes_on_past_a_valid_plan_to_lower_the_users_term(paper):
    options = {**SMALL, "steps": 20_000, "place_rules": {"row": long_in_row_0}}
    result = jaxstow.solve(paper, **options, extra_terms={"tier": (10, mean_tier)})
    assert result.steps == 20_000 and result.unfitness == sum(result.violations.values())
    assert result.violations["row"] == sum(np.array(paper.long) & (result.plan[:, 1] == 0))
    assert result.objective == pytest.approx(10 * result.plan[:, 2].clip(0).mean())
    assert result.objective == pytest.approx(10 * result.terms["tier"])
    with compilations() as compiled:
        rewarded = jaxstow.solve(paper, **options, extra_terms={"tier": (-10, mean_tier)})
    assert compiled == [] and rewarded.terms["tier"] > result.terms["tier"]


@pytest.mark.slow
def test_the_default_operators_keep_a_place_rule_lower_a_term_and_count_their_moves(paper):
    def aft(problem, plans):
        return (problem.extent[0] - plans[..., 0]).sum(1)

    hooks = {"place_rules": {"row": long_in_row_0}, "extra_terms": {"aft": (1, aft)}}
    result = jaxstow.solve(paper, steps=40, **hooks)
    first, *_, last = result.history
    assert result.feasible and not (np.array(paper.long) & (result.plan[:, 1] == 0)).any()
    assert last.objective < first.objective
    assert 0 == first.moves_tried < last.moves_accepted < last.moves_tried and 0 <= last.diversity <= 1


def in_a_hold(problem, box, place):
    i, j, k = place[..., 0], place[..., 1], place[..., 2]
    return (box % 10 == 0) & ~problem.slots.on_deck[i, j, k]


def test_a_place_term_is_summed_over_the_boxes_on_the_ship(paper):
    plans = np.array(jaxstow.random_population(KEY, paper, 8))
    plans[:, ::3] = -1
    term = {"rows": (2, lambda problem, box, place: (box + 1) * (place[..., 1] + 2) / 4)}
    wanted = [sum((n + 1) * (j + 2) / 2 for n, (i, j, _) in enumerate(plan) if i >= 0) for plan in plans]
    np.testing.assert_allclose(first_population(paper, plans, place_terms=term).objective, wanted)


@pytest.mark.slow
@pytest.mark.optimised
def test_the_annealer_follows_a_place_term():
    problem = jaxstow.load_example("feeder", "larsen-pacino")
    result = jaxstow.solve(problem, steps=100, place_terms={"in_hold": (500, in_a_hold)})
    assert result.feasible and result.terms["in_hold"] <= 3 and result.terms["unloaded"] <= 3
