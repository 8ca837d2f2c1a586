"""Exit status 0 means that all which the files state was judged."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import in_process

import jaxstow
from jaxstow.formats.read import read_cargo

HEAD = "id,type,weight_kg,position\n"


@pytest.fixture(autouse=True)
def cases(data, tmp_path, monkeypatch):
    for folder in ("stated", "tables"):
        shutil.copytree(data / "cases" / folder, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o755)
    shutil.copyfile(data / "staf" / "ADAMS.staf.txt", tmp_path / "ADAMS")
    monkeypatch.chdir(tmp_path)


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def edited(name, old, new):
    text = Path(name).read_text()
    assert old in text
    return written(f"edited-{name}", text.replace(old, new))


def checked(*arguments):
    done = in_process("check", *arguments, "--json")
    assert done.returncode < 2, done.stderr
    verdict = json.loads(done.stdout)
    assert done.returncode == (not verdict["feasible"])
    return verdict


def broken(verdict):
    return {rule: count for rule, count in verdict["violations"].items() if count}


def noted(verdict, text):
    return any(text in note for note in verdict["notes"])


def refusal(*arguments):
    done = in_process("check", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr.replace("\n", " ")


@pytest.mark.parametrize(
    ("kind", "position", "counts"),
    [
        ("45HC", "0020002", {"overlap": 2, "stack_weight": 1}),
        ("40HC", "0010002", {"overlap": 2, "stack_weight": 1}),
        ("40HC", "0030002", {"overlap": 2, "stack_weight": 1}),
        ("20DV", "0020002", {"slot": 1, "support": 1, "uneven_base": 1, "uneven_height": 1}),
        ("40HC", "0020010", {"stack_weight": 1}),  # two tiers above the profile's highest
    ],
)
def test_a_box_on_board_weighs_and_takes_its_room(kind, position, counts):
    files = "one.toml", written("arrival.csv", f"{HEAD}OLD,{kind},30000,{position}"), "stray-load.csv"
    verdict = checked(*files, "--plan=stray-plan.csv")
    assert (broken(verdict), verdict["arrival"]["violations"]["slot"]) == (counts, 1)

    for name in ("plan.csv", "plan.edi"):
        problem = jaxstow.load(*files)
        jaxstow.write_plan(name, problem, *jaxstow.read_plan("stray-plan.csv", problem))
        assert read_cargo(name).boxes[0].position == position
        assert broken(checked(*files, "--plan", name)) == counts


@pytest.mark.parametrize("kernel", ["jax", "auto"])
def test_the_kernels_weigh_it_too(kernel):
    problem = jaxstow.load("one.toml", "stray-arrival.csv", "stray-load.csv", kernel=kernel)
    counts = jaxstow.evaluate(problem, jaxstow.read_plan("stray-plan.csv", problem)[0]).violations
    assert (counts["overlap"], counts["stack_weight"], counts["slot"]) == (2, 1, 0)


def test_its_cell_takes_no_such_box_once_it_is_lifted():
    plan = written("plan.csv", "id,position\nOLDU1000001,0020002")
    assert (
        broken(checked("one.toml", "stray-arrival.csv", "--restow=OLDU1000001", "--plan", plan))["slot"] == 1
    )


def test_a_box_in_no_stack_is_refused_where_it_would_count():
    load = "--plan", written("plan.csv", "id,position\nNEW,"), written("load.csv", f"{HEAD}NEW,20DV,9000,")
    plain = written("arrival.csv", f"{HEAD}OLD,20DV,9000,0990102")
    assert noted(checked("barge.toml", plain, *load), "'OLD' at 0990102. They are in no stack")
    assert "its weight cannot be judged" in refusal("barge.toml", plain, *load, "--stability=pair.toml")
    petrol = written("petrol.csv", "id,type,imdg,position\nOLD,20DV,3,0990102")
    assert "its goods cannot be judged" in refusal("barge.toml", petrol, *load)


TERMINAL = (
    "id,type,weight,imdg,position\nmsku 123456-5,40HC,32000,3,0060082\nMSKU1234570,40HC,32000,5.1,0060084"
)


@pytest.mark.parametrize("name", ["terminal.edi", "terminal.csv"])
def test_a_plans_own_weights_and_classes_count(name):
    written("terminal.csv", TERMINAL)
    verdict = checked("ship.toml", "booked.csv", "--plan", name)
    assert broken(verdict) == {"segregation": 1, "stack_weight": 1}
    assert noted(verdict, "MSKU1234565 has 32,000 kg, not 10,000 kg")
    assert noted(verdict, "MSKU1234570 has 5.1, not none")


def test_a_plan_needs_no_types_for_its_weights_to_count():
    plan = written("plan.csv", "id,position,weight\nMSKU1234565,0060082,32000\nMSKU1234570,0060084,32000")
    assert broken(checked("ship.toml", "booked.csv", "--plan", plan)) == {"stack_weight": 1}


def test_the_list_counts_where_it_is_the_stricter():
    cargo = written("heavy.csv", TERMINAL.replace(",0060082", ",").replace(",0060084", ","))
    plan = written("light.csv", f"{HEAD}MSKU1234565,40HC,9000,0060082\nMSKU1234570,40HC,9000,0060084")
    assert broken(checked("ship.toml", cargo, "--plan", plan)) == {"segregation": 1, "stack_weight": 1}


def test_a_plans_own_type_counts():
    plan = written("plan.csv", f"{HEAD}MSKU1234565,45HC,10000,0060002\nMSKU1234570,40HC,10000,0060082")
    assert broken(checked("ship.toml", "booked.csv", "--plan", plan)) == {"slot": 1}


@pytest.mark.parametrize("sender", ["JAXSTOW-", "TERMINAL"])
def test_a_plan_of_the_whole_ship_may_lack_no_box(sender):
    plan = edited("lacks-departure.edi", "JAXSTOW-", sender)
    verdict = checked("ship.toml", "lacks-arrival.csv", "lacks-load.csv", "--plan", plan)
    assert (broken(verdict), verdict["ashore"]) == ({"unloaded": 1, "support": 2}, ["OLDU1000001"])


def test_a_table_of_the_boxes_to_load_says_nothing_of_those_on_board():
    plan = written("plan.csv", "id,position\nMSKU1234565,0060004")
    assert checked("ship.toml", "lacks-arrival.csv", "lacks-load.csv", "--plan", plan)["feasible"]


def test_a_plan_of_another_ship_is_refused():
    plan = edited("terminal.edi", "COASTER", "OTHER")
    assert "another ship: 'OTHER', not 'Coaster'" in refusal("ship.toml", "booked.csv", "--plan", plan)
    cargo = written("load.csv", HEAD + "".join(f"B{n},20DV,9000,\n" for n in range(12)))
    plan = written("plan.csv", "id,position\n" + "".join(f"B{n},041{n:02}82\n" for n in range(12)))
    assert "another ship: 12 of its 12 boxes" in refusal("ship.toml", cargo, "--plan", plan)


@pytest.mark.parametrize("name", ["MSKU 123456 5", "msku123456-5", "ＭＳＫＵ1234565", "MSKU\xa0123456–5"])
def test_one_container_has_one_id(name):
    load = edited("twice-load.csv", "MSKU 123456 5", name)
    assert "also spelt 'MSKU1234565'" in refusal(
        "ship.toml", "twice-arrival.csv", load, "--plan=twice-plan.csv"
    )
    assert checked("ship.toml", load, "--plan", written("a.csv", "id,position\nMSKU1234565,0060082"))[
        "feasible"
    ]
    twice = written("b.csv", f"id,position\nMSKU1234565,0060082\n{name},0060084")
    assert "listed twice" in refusal("ship.toml", load, "--plan", twice)


@pytest.mark.parametrize(
    ("old", "new", "kg"),
    [
        ("+++4", "+++4", 2500),
        ("+++4", "+++5", 30_480),
        ("2200+++4", "22T1", 36_000),
        ("KGM:00000", "KGM:2", 2500),
    ],
)
def test_a_box_with_no_credible_weight_gets_one(old, new, kg):
    found = json.loads(in_process("info", edited("weightless.edi", old, new), "--json").stdout)
    assert found["weight_kg"] == kg and noted(found, f"counted as {kg:,} kg: 1 ('TSTU0000017')")


def test_an_assumed_weight_counts_and_is_not_handed_on():
    cargo = written("cargo.csv", f"{HEAD}A,40DV,30000,0060082\nB,40DV,,0060084")
    assert broken(checked("ship.toml", cargo)) == {"stack_weight": 1}
    for name in ("plan.csv", "plan.edi"):
        jaxstow.write_plan(name, jaxstow.load("ship.toml", cargo), np.zeros((0, 3), int))
        assert "30480" not in Path(name).read_text()
        assert read_cargo(name).boxes[1].weight_kg == 30_480


def test_a_list_with_no_weights_stays_so():
    verdict = checked("ship.toml", written("cargo.csv", "id,type,position\nA,40DV,0060082\nB,40DV,0060084"))
    assert verdict["feasible"] and "stack_weight" in verdict["unchecked"]


def test_special_cargo_gets_the_rules_that_judge_it():
    assert broken(checked("grid.toml", "grid-oog.csv"))["out_of_gauge"] == 1
    assert broken(checked("grid.toml", edited("grid-oog.csv", "60,ON TOP", ",ON DECK"))) == {"stow_place": 1}
    plain = written("plain.csv", f"{HEAD}A1,40OT,20000,\nA2,40HC,20000,")
    assert broken(checked("grid.toml", plain, "--plan=grid-oog.csv"))["out_of_gauge"] == 1
    assert checked("grid.toml", "grid-oog.csv", "--rules=paper")["feasible"]
    assert checked(edited("grid.toml", "[grid]", 'default_rules = "paper"\n[grid]'), "grid-oog.csv")[
        "feasible"
    ]


def test_a_bay_has_power_for_so_many_reefers():
    assert broken(checked("plug.ovd.json", "plug.csv")) == {"reefer": 1}
    assert checked(edited("plug.ovd.json", 'Limit": 1', 'Limit": 2'), "plug.csv")["feasible"]


def test_flammable_goods_keep_out_of_a_bay_with_a_source_of_ignition():
    for goods, count in (("2.1", 1), ("3", 1), ("8", 0)):
        assert checked("ign.ovd.json", edited("ign.csv", "2.1", goods))["violations"]["stow_place"] == count


def test_a_profile_with_no_hatch_covers_is_noted():
    call = "--port=A", "--rotation=A,B"
    assert noted(checked("ADAMS", "nolid.csv", *call), "no hatch covers, so each bay counts as one")
    assert not noted(checked("ADAMS", "nolid.csv"), "no hatch covers")


@pytest.mark.parametrize(("port", "refused"), [("SGSIN", True), ("sg sin", True), ("KRPUS", False)])
def test_cargo_of_a_later_port_is_not_loaded_here(port, refused):
    cargo = edited("forecast.csv", "SGSIN", port)
    call = "ADAMS", cargo, "--port=CNSHA", "--rotation=CNSHA,SGSIN,AEJEA,KRPUS", "--plan=forecast-plan.csv"
    assert "'LATER' is loaded at" in refusal(*call) if refused else checked(*call)["feasible"]


@pytest.mark.parametrize("tonnes", [np.nan, -10, 60, np.inf])
def test_ballast_that_no_tank_holds_is_a_breach_and_is_not_written(tonnes):
    problem = jaxstow.load("barge.toml", "barge-plan.csv", stability="ballast.toml")
    ballast = np.zeros(problem.shape.tanks)
    empty = jaxstow.evaluate(problem, np.zeros((0, 3), int), ballast)
    ballast[0] = tonnes
    filled = jaxstow.evaluate(problem, np.zeros((0, 3), int), ballast)
    assert filled.violations["displacement"] == 1 > empty.violations["displacement"]
    assert filled.terms["ballast"] >= 0
    with pytest.raises(jaxstow.InputError, match="holds 0 to 40 t"):
        jaxstow.write_plan("plan.csv", problem, np.zeros((0, 3), int), ballast)
    assert not Path("plan.csv").exists()


def test_a_plan_with_ballast_names_the_flag_that_it_needs():
    problem = jaxstow.load("barge.toml", "barge-plan.csv", stability="ballast.toml")
    jaxstow.write_plan("plan.edi", problem, np.zeros((0, 3), int), np.ones(problem.shape.tanks))
    assert "--stability" in refusal("barge.toml", "plan.edi")
