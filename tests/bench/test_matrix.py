from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from ragged_ships import plans_for, ragged_instance
from small_ships import grid_vessel

from bench.peers.matrix import MatrixFitness, matrix_bytes
from jaxstow.formats.config import read_rules
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance
from jaxstow.reference.judge import judge

EXACT = ("twenty_on_forty", "uneven_base", "support")


def agree(instance, matrix, plan):
    """Hold the matrix to the judge on one plan, and return whether the plan is valid."""
    verdict, rows = judge(instance, instance.plan_of(plan)), matrix.violations(plan)
    assert matrix.unfitness(plan) == sum(rows.values())
    assert (matrix.unfitness(plan) == 0) == verdict.feasible
    if not verdict.violations["overlap"]:
        assert [rows[rule] for rule in EXACT] == [verdict.violations[rule] for rule in EXACT]
        if not verdict.violations["slot"]:
            assert bool(rows["segregation"]) == bool(verdict.violations["segregation"])
    return verdict.feasible


@given(seed=st.integers(0, 10**6), to_load=st.integers(0, 8), on_board=st.integers(0, 6))
def test_it_agrees_with_the_judge_on_ragged_ships(seed, to_load, on_board):
    instance = ragged_instance(seed, to_load=to_load, on_board=on_board)
    matrix = MatrixFitness(instance)
    assert matrix_bytes(instance) == matrix.A.nbytes
    for plan in plans_for(instance, 16, seed):
        agree(instance, matrix, plan.tolist())


@pytest.mark.parametrize("twenties", [0, 1, 2])
def test_every_plan_under_a_forty_that_came_on_board_afloat(twenties):
    aboard = [Box("F", 40, slot=(0, 0, 3)), *(Box(f"T{k}", 20, slot=(0, 0, k)) for k in range(twenties))]
    instance = Instance(grid_vessel(4, 1, 4), (*aboard, Box("A", 20), Box("B", 20)), read_rules("paper"))
    matrix = MatrixFitness(instance)
    verdicts = {agree(instance, matrix, plan) for plan in product(np.ndindex(4, 1, 4), repeat=2)}
    assert verdicts == {True, False}


def test_two_like_boxes_in_one_place_leave_one_missing():
    matrix = MatrixFitness(Instance(grid_vessel(2, 1, 1), (Box("A", 20), Box("B", 20)), read_rules("paper")))
    assert matrix.violations([(0, 0, 0), (0, 0, 0)])["unloaded"] == 1
    assert matrix.unfitness([(0, 0, 0), (1, 0, 0)]) == 0


def test_the_start_of_the_paper_breaks_4_and_6(data):
    instance = read_instance(data / "paper/vessel.toml", data / "paper/cargo.csv")
    start = np.loadtxt(data / "paper/start.csv", int, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    rows = MatrixFitness(instance).violations(start)
    assert {rule for rule, count in rows.items() if count} == {"twenty_on_forty", "segregation"}
    assert rows["twenty_on_forty"] == 10


def test_a_real_sized_ship_is_measured_without_being_built():
    instance = Instance(grid_vessel(48, 22, 20), (Box("A", 20), Box("B", 40)), read_rules("paper"))
    assert matrix_bytes(instance) > 10**10


def test_segregation_by_distance_is_refused():
    rules = replace(read_rules("paper"), segregation="imdg")
    with pytest.raises(ValueError, match="by slots only"):
        MatrixFitness(Instance(grid_vessel(2, 1, 1), (Box("A", 20),), rules))
