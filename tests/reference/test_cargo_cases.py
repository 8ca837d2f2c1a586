"""Plans that cannot be loaded, as their files give them."""

import pytest

from jaxstow.formats.read import read_instance
from jaxstow.model.call.making import make_call
from jaxstow.model.call.moves import moves_of
from jaxstow.model.instance import Plan
from jaxstow.reference.judge import judge

GRID, ADAMS = "cases/cargo/ship.toml", "staf/ADAMS.staf.txt"
CASES = [
    (GRID, "reefer-in-hold", {"ignition": 1}),
    (GRID, "deck-only-in-hold", {"stow_place": 2}),
    (GRID, "subsidiary-left-out", {"segregation": 1}),
    (GRID, "lq-impossible", {"segregation": 3, "stow_place": 1}),
    (GRID, "class1-flat-at-side", {"stow_place": 1}),
    (GRID, "class1-same-goods", {}),
    (ADAMS, "overwide-hits-high-cubes", {"out_of_gauge": 2}),
    (ADAMS, "overwide-hold-wall", {"out_of_gauge": 1}),
    (ADAMS, "on-platform", {"out_of_gauge": 1}),
]


@pytest.mark.parametrize(("vessel", "cargo", "right"), CASES)
def test_the_counts(data, vessel, cargo, right):
    verdict = judge(*read_instance(data / vessel, data / f"cases/cargo/{cargo}.csv").unloaded())
    assert {rule: count for rule, count in verdict.violations.items() if count} == right


def test_an_overhang_is_lifted_before_the_box_under_it(data):
    files = data / ADAMS, data / "cases/cargo/overwide-arrival.csv"
    instance = make_call(read_instance(*files, rotation=["A", "B"]), "A")
    assert list(instance.call.restows) == ["FLAT"]
    assert [(move.box.id, move.wave) for move in moves_of(instance, Plan({}))] == [("FLAT", 1), ("N1", 2)]


def test_both_tanks_of_a_pair_are_slack(data):
    tables = data / "cases/tables"
    instance = read_instance(tables / "barge.toml", tables / "barge-plan.csv", stability=tables / "pair.toml")
    assert judge(*instance.unloaded()).stability.gm == pytest.approx(2.071, abs=5e-4)
