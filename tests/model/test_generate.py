import math
from dataclasses import replace
from itertools import combinations, pairwise

import jax
import numpy as np
import pytest
from hypothesis import given, strategies as st
from typer.testing import CliRunner

import jaxstow
from jaxstow import InputError
from jaxstow.cli import app
from jaxstow.formats.config import read_rules
from jaxstow.model.cargo import imdg
from jaxstow.model.generate import generate
from jaxstow.model.instance import Plan
from jaxstow.model.rules import ALL, BOOKLET_RULES
from jaxstow.reference.judge import judge

RULES = {name: read_rules(name) for name in ("paper", "larsen-pacino", "delgado", "ship")}
SHIP = RULES["ship"]


def assert_valid(instance, plan):
    verdict = judge(instance, plan)
    assert (verdict.breaches, verdict.excused, verdict.ashore) == ((), (), ())
    assert set(verdict.unchecked) - {"lashing"} == set(BOOKLET_RULES) & set(instance.asked_rules.rules)


def fill_of(instance):
    return sum(1 + box.long for box in instance.boxes) / instance.vessel.teu


@pytest.mark.parametrize("rules", ["paper", "ship"])
@pytest.mark.parametrize("boxes", [120, 800, 5000])
@pytest.mark.parametrize(("fill", "dangerous"), [(0.85, 0.05), (0.95, 0.1)])
def test_ships_are_as_asked_and_the_plan_is_valid(rules, boxes, fill, dangerous):
    instance, plan = generate(boxes=boxes, fill=fill, dangerous=dangerous, seed=boxes, rules=RULES[rules])
    assert_valid(instance, plan)
    assert len({box.id for box in instance.to_load}) == boxes
    assert fill_of(instance) == pytest.approx(fill, abs=0.005)
    classes = [box.classes for box in instance.boxes if box.classes]
    assert len(classes) == round(dangerous * boxes)
    assert any(imdg.level(a, b) >= 2 for a, b in combinations(classes, 2))
    assert classes.count(("9",)) < 0.5 * len(classes)


@given(
    rules=st.sampled_from(list(RULES.values())),
    size=st.dictionaries(st.sampled_from(["boxes", "teu"]), st.integers(1, 300), min_size=1, max_size=1),
    fill=st.floats(0.05, 1),
    dangerous=st.floats(0, 1),
    on_board=st.floats(0, 1),
    ports=st.integers(1, 30),
    seed=st.integers(0, 2**32 - 1),
)
def test_any_planted_plan_is_valid(size, **options):
    assert_valid(*generate(**size, **options))


def test_a_ship_can_be_filled_to_the_last_slot():
    instance, plan = generate(teu=600, fill=1, rules=RULES["larsen-pacino"])
    assert (instance.vessel.teu, fill_of(instance)) == (600, 1)
    assert_valid(instance, plan)


def test_a_users_own_rules_are_met():
    reach = {("3", "3"): (2, 2, ALL), ("9", "9"): (ALL, ALL, ALL), ("3", "5.1"): None}
    rules = replace(SHIP, segregation="slots", reach=reach, lcg_window="step", min_gm=4.0)
    assert_valid(*generate(boxes=300, dangerous=0.3, rules=rules))


def test_no_box_to_load_lies_under_one_on_board():
    instance, plan = generate(boxes=800, on_board=0.4, rules=SHIP)
    assert len(instance.on_board) in (320, 321)
    fixed = {(i // 2, j, k) for i, j, k in (box.slot for box in instance.on_board)}
    assert not any((i // 2, j, above) in fixed for i, j, k in plan.slots.values() for above in range(k, 30))


def test_the_seed_decides():
    first, again, other = (generate(boxes=120, seed=seed, rules=SHIP) for seed in (1, 1, 2))
    assert first == again
    assert first[1] != other[1]


def test_neither_order_nor_ids_tell_the_plan():
    instance, plan = generate(boxes=800, rules=SHIP)
    assert [box.id for box in instance.boxes] == sorted(plan.slots)
    slots = [plan.slots[box.id] for box in instance.boxes]
    assert all(abs(np.corrcoef(range(800), axis)[0, 1]) < 0.12 for axis in zip(*slots, strict=True))
    assert sum((a[0] // 2, a[1]) == (b[0] // 2, b[1]) for a, b in pairwise(slots)) < 25


def test_limits_leave_room_and_still_bind():
    instance, plan = generate(boxes=800, dangerous=0, rules=SHIP)
    found = judge(instance, plan).stability
    low, high = found.lcg_window
    assert low + 0.1 < found.lcg < high - 0.1
    assert found.gm > 0.6
    assert all(0.8 * load.low <= load.value <= 0.8 * load.high for load in found.shear + found.bending)
    stern = Plan({name: slot for name, slot in plan.slots.items() if slot[0] > instance.vessel.shape[0] / 2})
    assert judge(instance, stern).violations["lcg"] == 1


def test_buoyancy_carries_the_ship_within_the_window():
    hull = generate(teu=3000, rules=SHIP)[0].vessel.hydrostatics
    for n, point in enumerate(hull.points):
        assert math.fsum(frame.buoyancy[n] for frame in hull.frames) == pytest.approx(
            point.displacement, abs=1
        )
        moment = math.fsum(frame.buoyancy[n] * frame.lcg for frame in hull.frames)
        assert point.min_lcg < moment / point.displacement < point.max_lcg


def test_ids_have_their_iso_6346_check_digit():
    letters = [value for value in range(10, 39) if value % 11]
    for box in generate(boxes=50, rules=SHIP)[0].boxes:
        values = [int(sign) if sign.isdigit() else letters[ord(sign) - ord("A")] for sign in box.id]
        assert sum(value * 2**place for place, value in enumerate(values[:10])) % 11 % 10 == values[10]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either as boxes or as teu"),
        ({"boxes": 5, "teu": 5}, "either as boxes or as teu"),
        ({"boxes": 0}, "boxes must be 1 to"),
        ({"boxes": 1e3}, "boxes must be a whole number"),
        ({"teu": 10**9}, "teu must be 1 to"),
        ({"boxes": 5000, "fill": 1e-9}, "past the limit"),
        ({"boxes": 5, "fill": 85}, "fill is a share"),
        ({"boxes": 5, "dangerous": math.nan}, "dangerous is a share"),
        ({"boxes": 5, "ports": ["A", "A"]}, "named twice"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        jaxstow.generate(**options)


@pytest.mark.parametrize(
    "options", [{"boxes": 120, "seed": np.int64(3)}, {"teu": 300, "on_board": 0.3, "rules": "larsen-pacino"}]
)
def test_python_gives_the_problem_that_the_command_writes(tmp_path, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert CliRunner().invoke(app, ["generate", str(tmp_path), *flags]).exit_code == 0
    loaded = jaxstow.load(tmp_path / "vessel.toml", tmp_path / "cargo.csv")
    made = jaxstow.generate(**options)
    assert made.shape == loaded.shape
    for ours, theirs in zip(jax.tree.leaves(made), jax.tree.leaves(loaded), strict=True):
        np.testing.assert_array_equal(ours, theirs)
