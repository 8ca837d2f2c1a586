"""A profile's limit on the live reefers of a bay."""

import json

import numpy as np
import pytest

import jaxstow
from jaxstow.problem.fixed_boxes import powered_cells


@pytest.fixture
def files(tmp_path):
    def bay(number, sizes, limit):
        places = [f"{row:02}{tier}" for row in (2, 0, 1) for tier in (82, 84)]
        slots = {place: {"sizes": dict.fromkeys(sizes, 1), "reefer": 1} for place in places}
        return {
            "isoBay": number,
            "level": 1,
            "pairedBay": 2 - (number == "003"),
            "reeferPlugLimit": limit,
            "perSlotInfo": slots,
        }

    ship = {"baysData": [bay("001", ["20"], 3), bay("003", ["20", "40"], 4)]}
    (tmp_path / "ship.json").write_text(json.dumps(ship))
    rows = ["OLD,40RF,-18,0020282", *(f"B{n},{size}RF,-18," for n, size in enumerate([20] * 5 + [40] * 3))]
    (tmp_path / "cargo.csv").write_text("\n".join(["id,type,temp,position", *rows]))
    return tmp_path / "ship.json", tmp_path / "cargo.csv"


@pytest.mark.parametrize("kernel", ["jax", "auto"])
def test_the_kernels_count_as_the_judge_does(files, kernel):
    problem = jaxstow.load(*files, kernel=kernel)
    plans = np.random.default_rng(0).integers((0, -1, 0), (2, 3, 2), (30, 8, 3))
    judged = [jaxstow.check(problem, plan)["violations"]["reefer"] for plan in plans]
    assert jaxstow.evaluate(problem, plans).violations["reefer"].tolist() == judged
    assert len(set(judged)) > 2


def test_a_search_is_given_as_many_cells_as_there_is_power_for(files):
    problem = jaxstow.load(*files)
    # The fore bay has power for three. The reefer on board takes one share, in a cell that is not free.
    assert powered_cells(problem.layout)[:, :3].tolist() == [[True, True, True], [False, False, False]]
