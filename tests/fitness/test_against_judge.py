"""Both kernels, and each vector path, give the plain-Python judge's counts and terms."""

from dataclasses import replace

import imdg_cases
import numpy as np
import pytest
from hypothesis import given, strategies as st
from kernels import assert_same, scores_by_kernel, with_everything
from ragged_ships import plans_for, ragged_instance, with_a_call
from small_ships import grid_vessel

from jaxstow import evaluate
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths
from jaxstow.formats.plans import read_plan
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.generate import generate
from jaxstow.model.instance import Instance
from jaxstow.problem.build import build_problem


@pytest.mark.parametrize("seed", range(4))
def test_ragged_ships_with_every_rule_and_term(seed):
    instance = with_everything(ragged_instance(seed, ("larsen-pacino", "ship")[seed % 2], to_load=20))
    instance = with_a_call(instance, seed) if seed > 1 else instance
    assert_same(instance, plans_for(instance, 120, seed), padded=seed == 2, cpu=seed != 3)


@pytest.fixture(scope="module")
def paper():
    return read_instance(*example_paths("paper"))


@given(
    st.lists(
        st.tuples(*[st.integers(-1, 4) | st.integers(-(2**63), 2**63 - 1)] * 3), min_size=25, max_size=25
    )
)
def test_any_integers(paper, plan):
    assert_same(paper, np.array([plan], np.int64))


def test_the_papers_start(paper):
    start = read_plan(example_paths("paper")[0].with_name("start.csv"), paper)
    scores = evaluate(build_problem(paper), [[start.slots[box.id] for box in paper.to_load]])
    broken = {name: int(count[0]) for name, count in scores.violations.items() if count[0]}
    assert broken == {"twenty_on_forty": 10, "segregation": 5}


@pytest.mark.parametrize("count", [31, 70])
def test_stacks_of_32_tiers_and_more_ports_than_a_word_has_bits(count):
    ports = tuple(f"P{n}" for n in range(count))
    boxes = tuple(
        Box(
            f"B{n}",
            (20, 20, 40)[n % 3],
            1000 + n * n * 13 % 7 * 15_000,
            port=ports[n * 11 % count],
            hazards=(Hazard("1.4"),) * (n < 3),
        )
        for n in range(70)
    )
    vessel = grid_vessel(2, 2, 32)
    stacks = tuple(replace(stack, on_deck=stack.row == 1) for stack in vessel.stacks)
    instance = with_everything(Instance(replace(vessel, stacks=stacks), boxes, read_rules("paper"), ports))
    assert_same(instance, plans_for(instance, 60))


@pytest.mark.parametrize(("twenties", "forties", "reefers"), [(1023, 4095, 255), (1024, 4096, 256)])
def test_every_box_in_one_cell_up_to_and_past_what_a_narrow_count_holds(twenties, forties, reefers):
    lengths = [20] * twenties + [40] * forties
    boxes = tuple(Box(f"B{n}", length, reefer=n < reefers) for n, length in enumerate(lengths))
    rules = replace(read_rules("paper"), rules=("overlap", "twenty_on_forty", "uneven_base", "reefer"))
    instance = Instance(replace(grid_vessel(2, 1, 3), plugs_known=True), boxes, rules)
    plans = [[(i, 0, 1)] * twenties + [(0, 0, k)] * forties for i in (0, 1) for k in (0, 1, 2)]
    assert_same(instance, np.array(plans, np.int8))


def test_nothing_to_load():
    instance = with_everything(ragged_instance(5, "ship", to_load=0))
    assert_same(instance, np.zeros((2, 0, 3), np.int16))


@pytest.mark.slow
def test_a_ship_with_ballast_and_dangerous_goods():
    instance, planted = generate(rules=read_rules("ship"), boxes=300, dangerous=0.2, on_board=0.3, seed=3)
    rng = np.random.default_rng(0)
    plans = np.tile([planted.slots[box.id] for box in instance.to_load], (40, 1, 1))
    for swaps, plan in enumerate(plans):
        for pair in rng.integers(len(plan), size=(swaps, 2)):
            plan[pair] = plan[pair[::-1]]
    capacity = np.array([tank.capacity for tank in instance.vessel.hydrostatics.tanks])
    ballast = capacity * rng.random((40, len(capacity))) * np.linspace(0, 1, 40)[:, None]
    assert_same(instance, plans, ballast.astype(np.float32))


@pytest.mark.parametrize("length", [20, 40])
def test_every_cell_of_the_imdg_table(length):
    for instance, plan, expected in imdg_cases.cases(length):
        plans = np.array([[plan.slots[box.id] for box in instance.to_load]])
        for kernel, scores in scores_by_kernel(instance, plans).items():
            assert int(scores.violations["segregation"][0]) == expected, (kernel, instance.vessel.name)


def test_a_real_ship(data):
    folder = data / "larsen-pacino"
    instance = read_instance(
        folder / "vessel_data/vessel_S.txt", folder / "container_instances/Vessel_S/VSLow1.txt"
    )
    recorded = read_plan(folder / "VSLow1-plan.csv", instance)
    plan = [instance.slot_of(box, recorded) for box in instance.to_load]
    assert_same(instance, np.concatenate([[plan], plans_for(instance, 4)]))


@pytest.mark.parametrize(("bays", "rows", "tiers"), [(2, 1, 1), (4, 4, 3), (5, 2, 5), (2, 2, 16)])
@pytest.mark.slow
def test_small_grids_over_several_tiles(bays, rows, tiers):
    on_board = (Box("A", 20, slot=(1, 0, 0), hazards=(Hazard("3"),)),)
    classes = ("1.4", "2.1", "5.1", "6.2")
    boxes = tuple(
        Box(f"B{n}", (20, 20, 40)[n % 3], hazards=tuple(map(Hazard, classes[n : n + 1]))) for n in range(12)
    )
    instance = Instance(grid_vessel(bays, rows, tiers), on_board + boxes, read_rules("paper"))
    plans = np.random.default_rng(bays).integers(-1, (bays + 1, rows + 1, tiers + 1), (1100, 12, 3))
    plans[::2] %= (bays, rows, tiers)
    plans[::3, 5] = -1
    assert_same(instance, plans)
