from dataclasses import replace

import pytest
from pytest import approx
from small_ships import EVERYTHING, at, barge, case

from jaxstow import InputError
from jaxstow.model.cargo.box import ASHORE
from jaxstow.reference.judge import judge

SHIP = replace(EVERYTHING, lcg_window="interpolated", trim_correction=True, bending="both")
FORWARD = at((0, 1, 0), 40, 60)  # 20 m forward, 2 m to starboard, 2 m up


def values(loads):
    return [load.value for load in loads]


def broken(verdict):
    return {rule: count for rule, count in verdict.violations.items() if count}


def test_one_box_forward():
    verdict = judge(*case(barge(), FORWARD))
    ship = verdict.stability
    assert (ship.displacement, ship.lcg, ship.tcg) == approx((360, 1200 / 360, 120 / 360))
    assert ship.gm == approx(5.4 - 1320 / 360)
    assert ship.lcg_window == approx((-1200 / 360, 2400 / 360))
    assert values(ship.shear) == approx([40, 20, 0])  # each bay floats 120 t
    assert values(ship.bending) == approx([0, 800, 1200])
    assert (ship.worst_shear, ship.worst_bending) == approx((40 / 30, 1200 / 500))
    assert broken(verdict) == {"tcg": 1, "shear": 1, "bending": 2}


def test_trim_correction_closes_shear_and_bending_at_the_stern():
    verdict = judge(*case(barge(), FORWARD, rules=SHIP))
    ship = verdict.stability
    assert ship.lcg_window == approx((-1.2, 1.6))
    assert values(ship.shear) == approx([10, -10, 0])  # the bays float 150, 120 and 90 t
    assert values(ship.bending) == approx([0, 200, 0])
    assert broken(verdict) == {"lcg": 1, "tcg": 1}


def test_sagging_is_limited_only_when_asked():
    amidships = at((2, 0, 0), 40, 45), at((2, 1, 0), 40, 45)
    assert broken(judge(*case(barge(), *amidships))) == {}
    assert broken(judge(*case(barge(), *amidships, rules=SHIP))) == {"bending": 1}


def test_ballast():
    verdict = judge(*case(barge(), FORWARD, ballast={"aft": 80}))
    ship = verdict.stability
    assert (ship.displacement, ship.lcg, ship.tcg, ship.ballast) == approx((440, 0, 200 / 440, 80))
    assert ship.gm == approx(4.6 - (1320 + 80 * 1.6) / 440)
    assert values(ship.shear) == approx([160 - 440 / 3, 280 - 880 / 3, 0], abs=1e-5)
    assert (verdict.terms["ballast"], verdict.terms["vertical_moment"]) == (80, 1320)


def test_ballast_that_the_rules_forbid_is_left_out_with_a_note():
    verdict = judge(*case(barge(), FORWARD, ballast={"aft": 80}, rules=replace(EVERYTHING, ballast=False)))
    assert verdict.stability.displacement == 360
    assert any("ballast is left out" in note for note in verdict.notes)


@pytest.mark.parametrize("ballast", [{"aft": 101}, {"aft": -1}, {"aft": float("nan")}, {"fore": 1}])
def test_impossible_ballast_is_refused(ballast):
    with pytest.raises(InputError, match="tank"):
        judge(*case(barge(), FORWARD, ballast=ballast))


def test_past_the_table_the_last_point_holds():
    verdict = judge(*case(barge(), at((2, 0, 2), 40, 200), at((2, 1, 2), 40, 200), rules=SHIP))
    assert verdict.stability.gm == approx(3 - 3600 / 700)
    assert verdict.violations["displacement"] == verdict.violations["gm"] == 1


def test_terms():
    verdict = judge(
        *case(
            barge(),
            at((0, 0, 0), 20, 10, port="A"),
            at((1, 0, 0), 20, 10, port="B"),
            at((0, 0, 1), 40, 30, port="B"),  # over a box for A
            at((0, 0, 2), 40, 10, port="C"),  # on the hatch over A, and on a plug
            at((0, 0, 3), 40, 20, port="A"),  # top-heavy on deck
            at((2, 1, 2), 40, 10, port="A", reefer=True, aboard=True),
            at((2, 1, 0), 40, 10, port="C"),  # under a hatch that carries cargo
            at((4, 0, 0), 40, 10, port="A"),
            at(ASHORE, 40, 10, port="A"),
        )
    )
    assert verdict.terms == {
        "unloaded": 1,
        "overstow": 1,
        "hatch_overstow": 2,
        "makespan": 6,
        "vertical_moment": 1200 + 40 * 2 + 30 * 4 + 20 * 6 + 20 * 8,
        "block_ports": 7,
        "stack_ports": 7,
        "empty_stacks": 7,
        "used_stacks": 5,
        "plug_waste": 1,
        "far_below": 1 + 2 + 2 + 3 + 1,
        "weight_order": 1,
        "ballast": 0,
        "heavy_on_light": 3 * (20 - 10 - 5),
        "towers": 0,
        "stack_moment": 0,
        "bay_ports": 3 + 2 + 1,
        "long_crane": 6 + 3 + 2 + 2,  # this call, then A, B and C
        "sealed_space": 2,
        "port_heel": 2 * (10 + 20 - 10 + 10) + 2 * 40 + 0,
        "bay_heel": 2 * 80 + 2 * 20 + 2 * 10,
        "margin": 2,  # two limits are passed
    }
    assert verdict.objective == sum(verdict.terms.values())
