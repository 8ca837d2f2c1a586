import io
import json
from dataclasses import replace

from rich.console import Console
from small_ships import EVERYTHING, GRID, at, barge, case, grid_vessel

from jaxstow.model.cargo.box import ASHORE
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.rules import RuleSet
from jaxstow.reference.judge import judge
from jaxstow.report.summary import summary
from jaxstow.report.terminal import print_bays, print_verdict

PAPER = RuleSet("paper")


def printed(show, instance, plan, encoding="utf-8", width=80, **options):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding)
    show(
        Console(file=pipe, width=width, force_terminal=False),
        instance,
        plan,
        judge(instance, plan),
        **options,
    )
    pipe.seek(0)
    return pipe.read()


def test_a_verdict_names_what_is_broken_and_who_is_ashore():
    rules = replace(EVERYTHING, name="ship")
    text = printed(print_verdict, *case(barge(), at((0, 1, 0), 40, 60), at(ASHORE, id="LEFT"), rules=rules))
    assert text.startswith("Not valid under the rules 'ship'. Broken: unloaded 1, tcg 1, shear 1, bending 2")
    for part in (
        "360.0 t",
        "133.3 %",
        "Left ashore (1)\n  LEFT",
        "no height limits",
        "not an approved loading",
    ):
        assert part in text


def test_a_valid_plan_is_said_in_few_lines():
    lines = printed(print_verdict, *case(GRID, at((0, 0, 0)), rules=PAPER)).splitlines()
    assert lines[:2] == ["Valid plan under the rules 'paper'", "grid: 1 of 1 box stowed"]
    assert len(lines) == 3


def test_breaches_and_costs_on_arrival_stand_apart():
    rules = RuleSet("mine", weights={"overstow": 100, "unloaded": 1})
    old = at((0, 0, 1), 40, 5, port="A", aboard=True), at((0, 0, 2), 40, 5, port="B", aboard=True)
    instance, plan = case(GRID, *old, at((0, 0, 3), 40, 7.5, port="B", reefer=True), rules=rules)
    lines = printed(print_verdict, instance, plan).splitlines()
    assert lines[0] == "No new breach under the rules 'mine'. Broken on arrival: support 2"
    assert "overlap" in lines[2] and "support" not in lines[2]
    assert "Objective 200: 100 on arrival, 100 added" in lines
    rows = [" ".join(line.split()) for line in lines]
    assert {"overstow 1 1 2 100 200", "A 1 0 0 2 5 0 0 0", "B 1 1 0 4 12.5 1 0 0"} <= set(rows)

    result = summary(instance, plan, judge(instance, plan))
    assert (result["feasible"], result["violations"]["support"], result["breaches"]) == (True, 0, [])
    arrival = result["arrival"]
    assert (arrival["violations"], len(arrival["breaches"])) == ({"support": 2}, 2)
    assert (arrival["terms"], arrival["objective"]) == ({"overstow": 1, "unloaded": 0}, 100)
    assert [(row["port"], row["loaded"], row["tonnes"]) for row in result["by_port"]] == [
        ("A", 0, 5),
        ("B", 1, 12.5),
    ]


def test_breaches_are_capped_unless_all_are_asked_for():
    floating = case(GRID, *(at((i, 0, 1)) for i in range(12)), rules=PAPER)
    capped = printed(print_verdict, *floating)
    assert capped.count("below it") == 10 and "and 2 more" in capped
    assert printed(print_verdict, *floating, limit=None).count("below it") == 12


def test_users_text_is_never_markup_or_a_control_code():
    name = "[/red]:ship:\x1b[2J\u202e\nÅ"
    task = case(replace(barge(), name=name), at((0, 0, 1), 40, 5, id=name))
    assert r"[/red]:ship:\x1b[2J\u202e\nÅ (40'" in printed(print_verdict, *task)
    assert r"\n\xc5 (40'" in printed(print_verdict, *task, encoding="ascii", width=20)


def test_bays_show_classes_and_a_forty_over_two_slots():
    cargo = at((0, 0, 0), 40, imdg="3"), at((0, 1, 0), reefer=True), at((1, 1, 1)), at((2, 0, 0), imdg="8")
    text = printed(print_bays, *case(grid_vessel(3, 2, 2), *cargo, rules=PAPER), encoding="ascii", width=40)
    assert text.splitlines()[:8] == [
        "Bay 01 (i=0)    Bay 03 (i=1)",
        "04 .  .         04 .  #!",
        "02 <3 R         02 3> .",
        "   02 01           02 01",
        "",
        "Bay 05 (i=2)",
        "04 .  .",
        "02 8  .",
    ]


def test_the_bays_drawn_first_are_those_with_a_breach():
    text = printed(
        print_bays, *case(barge(), at((0, 0, 0)), at((4, 0, 0)), at((4, 0, 0)), rules=PAPER), limit=1
    )
    assert "Bay 09" in text and "XX" in text and "=====" in text
    assert "Bay 01" not in text and "2 more bays" in text


def test_the_summary_is_strict_json_even_past_a_limit_of_zero():
    instance, plan = case(barge(max_bending=0), at((0, 1, 0), 40, 60), at(ASHORE), ballast={"aft": 5})
    result = summary(instance, plan, judge(instance, plan))
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert (result["feasible"], result["containers"], result["stowed"]) == (False, 2, 1)
    assert (result["ashore"], result["ballast"]) == (["b1"], {"aft": 5})
    assert result["stability"]["worst_bending"] is None
    assert len(result["breaches"]) == sum(result["violations"].values())


def test_a_box_shows_all_its_classes():
    goods = Hazard("3", subsidiary=("8",)), Hazard("2.1"), Hazard("3")
    assert "<3/8/2.1" in printed(print_bays, *case(GRID, at((0, 0, 0), 40, hazards=goods), rules=PAPER))


def test_cranes_deck_stacks_and_heel_by_hand():
    cargo = (
        at((0, 0, 2), 40, 30, port="B"),
        at((0, 0, 3), 40, 20, port="A"),
        at((2, 1, 0), 40, 5, port="A"),
        at((4, 1, 2), 40, 10, port="B", aboard=True),
    )
    instance, plan = case(barge(), *cargo, rules=replace(EVERYTHING, max_stack_moment=50))
    text = printed(print_verdict, instance, plan)
    assert {
        "this call 3 3 02+06 1.0 02:2 06:1",
        "A 2 2 02+06 1.0 02:1 06:1",
        "B 2 1 02 2.0 02:1 10:1",
        "Worst deck stacks: 1 of 2 over 50 t m",
        "02 02 2 50 58 8.3",  # 15 t at 1.2955 m, and 10 t at 3.8865 m
        "A 30 t m to port 40 t m to port",
        "B 40 t m to port 0 t m",
    } <= {" ".join(line.split()) for line in text.splitlines()}
    assert "stand-in for lashing, from no class rule" in text
