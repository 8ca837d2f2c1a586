"""The sailing condition from a booklet, against closed formulas."""

import math
import re
from dataclasses import replace

import pytest
from box_barge import BARGE, SAMPLE, afloat
from small_ships import at, barge, case

from jaxstow.model.rules import BOOKLET_RULES
from jaxstow.model.ship.hydrostatics import Tank
from jaxstow.model.ship.vessel import Cell
from jaxstow.reference.judge import judge


def broken(verdict):
    return {breach.rule: breach.text for breach in verdict.breaches}


@pytest.mark.parametrize("centres", ["cells", "stacked"])
def test_every_figure_of_a_box_barge(centres):
    cargo = at((0, 2, 0), 40, 30), at((0, 2, 1), 40, 20), at((5, 0, 0), 20, 10)
    instance, plan = afloat(*cargo, ballast={"Aft P": 50, "Aft S": 197})
    verdict = judge(replace(instance, asked_rules=replace(instance.asked_rules, box_centres=centres)), plan)
    parts = [  # tonnes, LCG, TCG, VCG
        (7000, -0.5, 0.01, 6),
        (100, -30, 0, 2),
        (50, -40, -5, 1),
        (197, -40, 5, 1),
        (30, 40, 7, 9.295),
        (20, 40, 7, 11.886),
        (10, -18, -7, 9.295),
    ]
    weight = sum(part[0] for part in parts)
    lcg, tcg, vcg = (sum(part[0] * part[axis] for part in parts) / weight for axis in (1, 2, 3))
    draft = weight / (1.025 * 100 * 20)
    gm = draft / 2 + 20**2 / (12 * draft) - vcg - (0.9 * 500 + 1.025 * 800) / weight  # Aft S is 98.5 % full
    trim = -lcg * 100 / (100**2 / (12 * draft))
    ship = verdict.stability
    assert (ship.displacement, ship.trim, ship.gm) == pytest.approx((weight, trim, gm), abs=2e-3)
    assert (ship.draft_fore, ship.draft_aft) == pytest.approx((draft - trim / 2, draft + trim / 2), abs=1e-4)
    assert ship.list == pytest.approx(math.degrees(math.atan(tcg / gm)), rel=1e-3)

    # The eye, the top box's edge and the first water in view lie on one line.
    assert ship.sight_edge == pytest.approx((46.096, 13.182))
    seen = 52 + ship.blind_distance
    assert pytest.approx((22 - draft + trim * seen / 100) / (seen + 40), rel=1e-5) == (22 - 13.182) / 86.096
    assert set(broken(verdict)) == {"list"}
    assert verdict.unchecked["shear"] == verdict.unchecked["bending"] == "the vessel has no strength data"
    assert not {"lcg", "tcg"} & {*verdict.unchecked, *verdict.violations}


@pytest.mark.parametrize(
    ("cargo", "rule", "words"),
    [
        ([at((0, 1, 0), 40, 200)], "trim", "by the head"),
        ([at((6, 1, 0), 40, 500)], "draft", "aft"),
        ([at((4, 0, 0), 40, 100)], "list", "to port"),
        ([at((0, 1, k), 40, 1) for k in range(4)], "line_of_sight", "ahead of the bow"),
        ([at((0, 1, k), 40, 1) for k in range(6)], "line_of_sight", "horizon"),
        ([at((4, 1, 5), 40, 3000)], "gm", "not stable upright"),
    ],
)
def test_findings(cargo, rule, words):
    assert words in broken(judge(*afloat(*cargo)))[rule]


def test_cargo_behind_the_eye_hides_nothing():
    assert judge(*afloat(*(at((6, 1, k), 40, 1) for k in range(6)))).stability.blind_distance == 0


def test_no_figure_comes_from_beyond_the_table():
    verdict = judge(*afloat(at((4, 1, 0), 40, 4000)))
    ship = verdict.stability
    assert {ship.draft_fore, ship.draft_aft, ship.trim, ship.list, ship.gm, ship.blind_distance} == {None}
    assert "outside the hydrostatic table" in broken(verdict)["displacement"]
    assert not {"gm", *BOOKLET_RULES} & set(broken(verdict))


@pytest.mark.parametrize(("tonnes", "moment"), [(0, 0), (1, 41), (97.9, 41), (98, 0)])
def test_a_vessel_files_slack_tank_lessens_gm(tonnes, moment):
    dry = barge()
    tanks = (replace(dry.hydrostatics.tanks[0], fsm=40),)
    wet = replace(dry, hydrostatics=replace(dry.hydrostatics, tanks=tanks))
    before, after = (judge(*case(ship, ballast={"aft": tonnes})).stability for ship in (dry, wet))
    assert before.gm - after.gm == pytest.approx(moment / (300 + tonnes))


def with_booklet(instance, **changes):
    hull = instance.vessel.hydrostatics
    hull = replace(hull, booklet=replace(hull.booklet, **changes))
    return replace(instance, vessel=replace(instance.vessel, hydrostatics=hull))


@pytest.mark.parametrize(
    ("stores", "moment"),
    [
        ([(0.9, 500, 100), (0.9, 300, 100)], 450),
        ([(0.9, 500, 100), (0.9, 300, 50)], 720),
        ([(0.9, 500, 50), (0.9, 300, 100)], 450),
        ([(0.9, 500, 0), (0.9, 300, 100)], 270),
        ([(0.9, 500, 50), (0.9, 500, 100)], 900),
        ([(0.9, 500, 100), (1, 300, 100), (1.025, 700, 100)], 750),
    ],
)
def test_each_liquid_that_is_used_up_has_a_slack_tank(stores, moment):
    instance, plan = afloat()
    tanks = tuple((Tank("", 100, 0, 0, 1, 1, (), fsm, density), tonnes) for density, fsm, tonnes in stores)
    ship = judge(with_booklet(instance, stores=tanks), plan).stability
    assert ship.free_surface * ship.displacement == pytest.approx(moment)


def test_side_tanks_are_slack_in_pairs():
    def moment(*stores):
        tanks = tuple((Tank("", 100, lcg, tcg, 1, 1, (), fsm, 1), 100) for lcg, tcg, fsm in stores)
        return replace(afloat()[0].vessel.booklet, stores=tanks).free_surface

    assert moment((0, -5, 300), (0.5, 5.2, 250), (20, 0, 500)) == 550
    assert moment((0, -5, 300), (0, 5, 250), (20, 0, 600)) == 600
    assert moment((0, -5, 300), (30, 5, 250)) == 300


@pytest.mark.parametrize(("pitch", "twistlock"), [(2.591, 0), (2.62, 0.029), (2.641, 0.05), (2.642, 0)])
def test_a_twistlock_lies_under_each_box_but_the_lowest(pitch, twistlock):
    cells = tuple(Cell(k, vcg=9.295 + pitch * k) for k in range(6))
    vessel = replace(BARGE, stacks=tuple(replace(stack, cells=cells) for stack in BARGE.stacks))
    cargo = [at((0, 1, k), 40, 10 * (k == 5)) for k in range(6)]
    plain, locked = (judge(*afloat(*cargo, vessel=ship)).stability for ship in (BARGE, vessel))
    assert (plain.gm - locked.gm) * plain.displacement == pytest.approx(10 * 5 * twistlock, abs=1e-6)
    assert locked.sight_edge.height - plain.sight_edge.height == pytest.approx(5 * twistlock)


def test_the_line_of_sight_goes_by_the_length_overall():
    instance, plan = afloat()
    ships = (judge(with_booklet(instance, loa=loa), plan).stability for loa in (None, 110, 300))
    assert [ship.max_blind_distance for ship in ships] == [200, 220, 500]


def test_the_margin_is_the_share_of_each_reserve_that_is_used():
    instance, plan = afloat()
    ship = judge(instance, plan).stability
    limits = {
        "min_gm": (ship.gm - 0.075, 0.25),
        "trim_window": ((ship.trim - 0.05, ship.trim + 0.95), 0.5),
        "max_draft": (ship.draft_aft / 0.96, 0.6),
        "max_list": (ship.list / 2, 1),
    }
    assert judge(instance, plan).terms["margin"] == 0
    for name, (limit, share) in limits.items():
        assert judge(with_booklet(instance, **{name: limit}), plan).terms["margin"] == pytest.approx(share)


def test_a_finding_tells_a_figure_from_its_limit():
    instance, plan = afloat()
    gm = judge(instance, plan).stability.gm
    text = broken(judge(with_booklet(instance, min_gm=gm + 1e-6), plan))["gm"]
    found, least = map(float, re.match(r"The GM of (\S+) m is below the minimum of (\S+) m", text).groups())
    assert found < least


def on_a_voyage(**limits):
    """The kept sample of format 2: 70 of the 100 t of fuel are burnt, 30 m aft of midships and 2 m up."""
    instance, plan = afloat(path=SAMPLE.with_name("stability-2.toml"))
    return judge(with_booklet(instance, **limits), plan)


def test_the_arrival_condition_by_hand():
    verdict = on_a_voyage()
    ship, draft = verdict.stability_on_arrival, 7030 / 2050
    assert verdict.stability == judge(*afloat()).stability
    assert (ship.displacement, ship.lcg) == pytest.approx((7030, (-3500 - 900) / 7030))
    assert ship.gm == pytest.approx(
        draft / 2 + 400 / 12 / draft - (42_000 + 60 + 0.9 * 500) / 7030, abs=0.003
    )
    assert not any("arrival was not checked" in note for note in verdict.notes)


def test_a_limit_holds_in_both_conditions_and_counts_once():
    # The trim falls from 0.38 m to 0.26 m.
    for window, named in {
        (0.3, 1): ["Arrival"],
        (0, 0.3): ["Departure"],
        (1, 2): ["Departure", "Arrival"],
    }.items():
        verdict = on_a_voyage(trim_window=window)
        (breach,) = verdict.breaches
        assert (verdict.violations["trim"], re.findall(r"(\w+) condition", breach.text)) == (1, named)


def test_without_contents_on_arrival_a_note_says_so():
    verdict = judge(*afloat())
    assert verdict.stability_on_arrival is None
    assert any("on arrival was not checked" in note for note in verdict.notes)
