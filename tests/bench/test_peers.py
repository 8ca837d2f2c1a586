from importlib import import_module

import numpy as np
import pytest
from ragged_ships import plans_for, ragged_instance
from small_ships import grid_vessel

from bench.peers.ga_common import Operators, pack, unpack
from jaxstow.formats.config import read_rules
from jaxstow.formats.plans import read_plan
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance
from jaxstow.reference.judge import judge

RULE_SETS = {
    "numpy_peer": "paper",
    "plain_jax": "paper",
    "numba_paper": "paper",
    "numba_benchmark": "larsen-pacino",
}

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Cannot cache compiled function")]


def peer(name, library=None):
    if library or name.startswith("numba"):
        pytest.importorskip(library or "numba")
    return import_module(f"bench.peers.{name}")


def agree(name, instance, plans):
    """Hold a peer to the judge, and return the rules that some plan broke."""
    result = peer(name).build(instance)(plans)
    violations, terms = result if isinstance(result, tuple) else (result, {})
    violations = {rule: np.asarray(counts) for rule, counts in violations.items()}
    for n, plan in enumerate(plans):
        verdict = judge(instance, instance.plan_of(plan.tolist()))
        assert {rule: counts[n] for rule, counts in violations.items()} == verdict.violations
        assert {term: values[n] for term, values in terms.items()} == pytest.approx(verdict.terms, rel=1e-9)
    return {rule for rule, counts in violations.items() if counts.any()}


@pytest.mark.parametrize("name", RULE_SETS)
def test_counts_are_the_judges_on_ragged_ships(name):
    broken = set()
    for seed in range(2 if name == "plain_jax" else 12):  # JAX compiles for every shape
        instance = ragged_instance(seed, RULE_SETS[name], on_board=6 if seed else 0)
        broken |= agree(name, instance, plans_for(instance, 70 if seed < 2 else 16, seed))
    assert broken == set(read_rules(RULE_SETS[name]).rules)


@pytest.mark.parametrize("name", RULE_SETS)
def test_counts_are_the_judges_on_a_real_list(name, data):
    folder = data / "larsen-pacino"
    vessel, cargo = folder / "vessel_data/vessel_S.txt", folder / "container_instances/Vessel_S/VSLow1.txt"
    instance = read_instance(vessel, cargo, rules=RULE_SETS[name])
    assert instance.on_board
    valid = read_plan(folder / "VSLow1-plan.csv", instance)
    plans = plans_for(instance, 6)
    for n, moved in ((0, 0), (1, 20)):
        plans[n, moved:] = [instance.slot_of(box, valid) for box in instance.to_load[moved:]]
    assert {"overlap", "uneven_base", "support"} <= agree(name, instance, plans)


@pytest.mark.parametrize("name", ["numpy_peer", "numba_paper"])
def test_counts_hold_with_every_box_in_one_slot(name):
    instance = ragged_instance(1, to_load=600)
    assert "overlap" in agree(name, instance, np.zeros((1, 600, 3), np.int16))


def test_reading_misses_no_coordinate():
    population = np.random.default_rng(0).integers(-(2**15), 2**15, (500, 25, 3), np.int16)
    sums = peer("read_only", "numba").build(ragged_instance(0))(population)["checksum"]
    assert np.bitwise_xor.reduce(sums) == np.bitwise_xor.reduce(population.ravel())


def test_the_operators_move_whole_boxes_within_the_ship():
    shape, long = (5, 3, 2), np.arange(40) % 2 == 0
    operators = Operators(shape, long, tournament=3, mutation_rate=0.25, seed=0)
    mother, father = (np.tile(np.int16(slot), (200, 40, 1)) for slot in ((-1, -2, -3), (-4, -5, -6)))
    young = operators.cross(pack(mother), pack(father))
    from_mother, from_father = ((unpack(young) == parent).all(axis=2) for parent in (mother, father))
    assert (from_mother ^ from_father).all()
    assert from_mother.mean() == pytest.approx(0.5, abs=0.03)

    mutated = unpack(operators.mutate(young))
    moved = mutated[..., 0] >= 0
    assert moved.mean() == pytest.approx(0.25, abs=0.03)
    assert set(map(tuple, mutated[moved & ~long])) == set(np.ndindex(shape))
    assert set(map(tuple, mutated[moved & long])) == {slot for slot in np.ndindex(shape) if slot[0] % 2 == 0}


@pytest.mark.parametrize("library", ["pymoo", "deap", "pygad"])
def test_each_library_evolves_a_valid_plan(library):
    boxes = tuple(Box(f"B{n}", 40 if n < 2 else 20) for n in range(6))
    instance = Instance(grid_vessel(4, 4, 3), boxes, read_rules("paper"))
    evaluate, valid = peer("numpy_peer").build(instance), []

    def fitness(plans):
        unfitness = sum(evaluate(plans).values())
        valid.extend(plans[unfitness == 0].tolist())
        return unfitness

    def run(**limits):
        start, long = np.zeros((32, 6, 3), np.int16), [box.long for box in boxes]
        settings = {"long": long, "children": 8, "tournament": 3, "mutation_rate": 0.2, "seed": 0}
        return peer(f"ga_{library}", library).run(fitness, start, (4, 4, 3), **settings, **limits)

    solved = run(steps=500)
    assert solved.best_unfitness == 0
    assert solved.solved_after <= solved.seconds
    assert judge(instance, instance.plan_of(valid[0])).feasible
    assert run(steps=500).children == solved.children < 500 * 8
    steps = solved.children // 8 + 3
    assert run(steps=steps, stop_when_valid=False).children == steps * 8
