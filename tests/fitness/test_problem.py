"""What a problem offers to users: other weights, and the ship as arrays."""

import jax
import numpy as np
import pytest
from compilations import compilations
from ragged_ships import ragged_instance

import jaxstow
from jaxstow.formats.examples import example_paths
from jaxstow.model.ship import geometry
from jaxstow.problem.build import build_problem, padded_problem
from jaxstow.reference.judge import judge


@pytest.fixture(scope="module")
def problem():
    return jaxstow.load(*example_paths("paper"), weights={"makespan": 0, "used_stacks": np.float32(2)})


@pytest.fixture(scope="module")
def plans(problem):
    return np.array(jaxstow.random_population(jax.random.key(0), problem, 64))


def test_a_weight_of_zero_keeps_the_term(problem, plans):
    scores = jaxstow.evaluate(problem, plans)
    assert scores.terms["makespan"].all()
    assert np.array_equal(scores.objective, 2 * scores.terms["used_stacks"])


def test_other_weights_compile_nothing_and_reach_the_judge(problem, plans):
    terms, _ = jax.device_get(jaxstow.evaluate(problem, plans).terms), padded_problem(problem)
    with compilations() as compiled:
        other = problem.with_weights(makespan=3)
        objective = np.array(jaxstow.evaluate(other, plans).objective)
    assert compiled == []
    assert np.array_equal(objective, 3 * terms["makespan"] + 2 * terms["used_stacks"])
    assert judge(other.instance, other.instance.plan_of(plans[0].tolist())).objective == objective[0]
    for changed, unchanged in ((other, problem), (padded_problem(other), padded_problem(problem))):
        assert (changed.weights.tolist(), changed.instance.rules.weights["makespan"]) == ([3, 2], 3)
        assert (unchanged.weights.tolist(), unchanged.instance.rules.weights["makespan"]) == ([0, 2], 0)


def test_a_weight_may_be_traced(problem, plans):
    slope = jax.grad(lambda w: jaxstow.evaluate(problem.with_weights(makespan=w), plans[0]).objective)(1.0)
    assert slope == jaxstow.evaluate(problem, plans).terms["makespan"][0]


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ({"makspan": 1}, "did you mean 'makespan'"),
        ({"towers": 1}, "does not score 'towers'; load it with"),
        *(({"makespan": bad}, "must be a number") for bad in ("1", None, True, np.nan, 1e10, np.ones(2))),
    ],
)
def test_bad_weights_are_refused(problem, weights, cause):
    with pytest.raises(jaxstow.InputError, match=cause):
        problem.with_weights(**weights)


def test_scores_can_be_built_from_their_first_four_fields():
    assert jaxstow.Scores(np.zeros(2), {}, {}, np.zeros(2)).margins == {}


@pytest.mark.parametrize("seed", range(3))
def test_the_ship_as_arrays(seed):
    instance = ragged_instance(seed, "ship")
    vessel, slots = instance.vessel, jax.device_get(build_problem(instance, kernel="jax").slots)
    fixed = [(box, box.slot or box.pin) for box in instance.boxes if box.slot or box.pin]
    standing = [(box, slot) for box, slot in fixed if vessel.cell_for(box.length, slot)]
    taken, expected = {(i + half, j, k) for box, (i, j, k) in standing for half in {0, box.long}}, {}
    for stack in vessel.stacks:
        centres, tcg = (
            np.array(geometry.centres_mm(vessel, stack)) / 1000,
            geometry.offset_mm(vessel, stack) / 1000,
        )
        for cell, side in ((cell, side) for cell in stack.cells for side in (0, 1) if cell.slots[side]):
            plug = cell.plug_slots[side] if cell.plug_slots else cell.plugs > 0
            slot = 2 * stack.bay + side, stack.row, cell.tier
            expected[slot] = (
                True,
                slot in taken,
                stack.on_deck,
                plug,
                centres[side],
                centres[2],
                tcg,
                cell.vcg,
            )
    for slot in (*np.ndindex(vessel.shape), (-1, -1, -1)):
        assert [float(array[slot]) for array in slots] == pytest.approx(
            list(map(float, expected.get(slot, [0] * 8)))
        )
