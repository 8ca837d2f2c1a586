"""What counts as the work of this call, and what as the ship on arrival."""

from collections import Counter
from dataclasses import replace

from small_ships import GRID, at, case

from jaxstow.formats.plans import recorded_plan, write_plan
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import ASHORE
from jaxstow.model.instance import Plan
from jaxstow.reference.judge import judge
from jaxstow.reference.stowage import Stowage
from jaxstow.report import call, figures
from jaxstow.report.operations import crane_work
from jaxstow.report.summary import summary

SHIP, SAILED = "staf/OOCL-BEIJING.staf.txt", "baplie/v20_lbct.edi"


def recorded(*paths):
    return recorded_plan(read_instance(*paths), *paths)


def test_a_bay_plan_counts_as_loaded_only_the_boxes_from_its_own_port(data):
    instance, plan = recorded(data / SHIP, data / SAILED)
    verdict = judge(instance, plan)
    found = summary(instance, plan, verdict)
    assert (found["containers"], found["loaded"]) == (2799, 1100)
    assert [sum(port[key] for port in found["by_port"]) for key in ("on_board", "loaded")] == [1699, 1100]
    assert "1,699 loaded at earlier ports" in figures.box_counts(instance, verdict)
    assert not verdict.excused  # all of them are judged

    bays = Counter(plan.slots[box.id][0] // 2 for box in instance.boxes if box.port != "USLGB")
    assert crane_work(Stowage(instance, plan))[0].moves == bays
    assert verdict.terms["makespan"] == max(bays[bay] + bays[bay + 1] for bay in bays)
    assert call.bay_rows(instance, plan)[-1][-1] == "1,100"


def test_a_plan_of_ours_counts_all_that_it_placed(data, tmp_path):
    write_plan(tmp_path / "own.edi", *recorded(data / SHIP, data / SAILED))
    assert call.counts(*recorded(data / SHIP, tmp_path / "own.edi"))["loaded"] == 2799


def test_the_terms_on_arrival_are_those_of_the_boxes_on_board_alone():
    aboard = at((0, 0, 0), tonnes=10, port="B", aboard=True)
    new = at((2, 0, 0), tonnes=10, port="A"), at(ASHORE, tonnes=10, port="C", pin=(4, 0, 0))
    instance, plan = case(GRID, aboard, *new)
    verdict = judge(replace(instance, kept=Plan({"b1": (6, 0, 0)})), plan)
    assert (verdict.arrival_terms["moved"], verdict.terms["moved"]) == (0, 1)
    assert verdict.arrival_objective == judge(*case(GRID, aboard)).objective


def test_instructions_that_were_not_followed_are_in_the_first_line():
    instance, plan = case(GRID, at((0, 0, 0), 40))
    verdict = replace(judge(instance, plan), not_followed=("b0",))
    assert figures.headline(instance, verdict).endswith("'everything'. Instructions not followed: 1")
    assert figures.status_of(verdict) == "warning"
