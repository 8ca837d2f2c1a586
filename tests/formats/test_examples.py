import re
from dataclasses import replace
from pathlib import Path

import pytest
from example_ships import RECIPES

from jaxstow import InputError
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths, write_example
from jaxstow.formats.plans import read_plan
from jaxstow.formats.read import read_instance
from jaxstow.formats.vessel_toml import parse_vessel
from jaxstow.model.generate import generate
from jaxstow.model.rules import BOOKLET_RULES
from jaxstow.reference.judge import judge


def test_the_papers_start_breaks_two_rules():
    vessel, cargo = example_paths("paper")
    instance = read_instance(vessel, cargo)
    violations = judge(instance, read_plan(vessel.with_name("start.csv"), instance)).violations
    assert {rule: n for rule, n in violations.items() if n} == {"twenty_on_forty": 10, "segregation": 5}


@pytest.mark.parametrize("name", RECIPES)
def test_bundled_ships_are_what_the_generator_gives(name):
    generated, plan = generate(rules=read_rules("ship"), **RECIPES[name])
    instance = read_instance(*example_paths(name))
    # The examples' dangerous goods stay as they were first drawn, since checkpoints are matched to them.
    plain = [tuple(replace(box, hazards=()) for box in each.boxes) for each in (instance, generated)]
    assert replace(instance, boxes=plain[0]) == replace(generated, boxes=plain[1])
    assert set(instance.unchecked) - {"lashing"} == set(BOOKLET_RULES) & set(instance.asked_rules.rules)
    assert judge(generated, plan).feasible


@pytest.mark.parametrize("rules", ["paper", "larsen-pacino", "ship"])
def test_written_files_hold_the_task_its_rules_and_the_plan(tmp_path, rules):
    generated, plan = generate(boxes=120, dangerous=0.1, on_board=0.3, rules=read_rules(rules))
    vessel, cargo, plan_path = write_example(tmp_path / "new" / "folder", generated, plan)
    instance = read_instance(vessel, cargo)
    assert (instance.rules, instance.rotation) == (generated.rules, generated.rotation)
    assert instance.to_load == generated.to_load
    assert [box.slot for box in instance.boxes] == [box.slot for box in generated.boxes]
    assert read_plan(plan_path, instance) == plan
    assert judge(instance, plan).feasible


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="taken: cannot be made a folder"):
        write_example(tmp_path / "taken", *generate(boxes=5, rules=read_rules("paper")))


def test_an_unknown_example():
    with pytest.raises(InputError, match="did you mean 'feeder'"):
        example_paths("feedr")


def test_the_vessels_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "files" / "vessel-files.md").read_text()
    grid, *parts = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert parse_vessel(grid, "grid.toml").teu == 80
    coaster = parse_vessel("".join(parts), "coaster.toml")
    assert coaster.teu == 2 * (3 * 3 * 3 + 2 * 5 * 3)
    assert coaster.numbering.tiers[3] == 80
    assert coaster.hydrostatics.tanks[0].bays == ((0, 0.5), (1, 0.5))
