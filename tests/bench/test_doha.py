"""A real ship's drafts, against its Bonjean areas."""

import pytest

from bench import doha
from jaxstow.model.instance import Plan
from jaxstow.reference.judge import judge


@pytest.mark.parametrize("fill", [0.5, 0.85])
def test_the_wet_hull_displaces_the_ships_weight(data, tmp_path, fill):
    sheets = data / "doha"
    if not sheets.is_dir():
        pytest.skip("the data folder has no doha/")
    doha.convert(sheets, tmp_path)
    instance = doha.task(tmp_path, fill, seed=0)
    # Any loading will do, so the cells are filled in turn, from the keel up.
    cells = sorted((k, 2 * bay, row) for (bay, row, k), (_, c) in instance.vessel.cells.items() if c.takes40)
    forties = [box for box in instance.boxes if box.long]
    twenties = [box for box in instance.boxes if not box.long]
    loads = [*zip(twenties[::2], twenties[1::2], strict=True), *zip(forties)]
    slots = {
        box.id: (i + side, j, k)
        for load, (k, i, j) in zip(loads, cells, strict=False)
        for side, box in enumerate(load)
    }
    verdict = judge(instance, Plan(slots))
    assert verdict.stability.displacement - 2500 > verdict.stability_on_arrival.displacement > 32_000
    for ship in (verdict.stability, verdict.stability_on_arrival):
        found = doha.bonjean_displacement(sheets, ship.draft_aft, ship.draft_fore)
        assert found == pytest.approx(ship.displacement, rel=0.01)
