"""A kept plan on the barge: bays 02, 06 and 10; rows 02 and 01; tiers 02, 04, 82 and 84."""

import csv
import json
import random
from dataclasses import replace

import pytest
from commands import in_process
from planner_files import cell, message
from small_ships import at, barge, case, grid_vessel

import jaxstow
from jaxstow import InputError
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths
from jaxstow.formats.plans import write_plan
from jaxstow.formats.port_call import with_call, write_moves
from jaxstow.formats.read import read_instance
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.call.changes import changes_of
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import RuleSet
from jaxstow.reference.judge import judge
from jaxstow.report.summary import summary

SHIP = replace(barge(), hydrostatics=None, default_rules="paper")
RULES = RuleSet("small", ("slot", "overlap", "support"))
SENT, SENT_PLAN = case(
    SHIP,
    at((0, 0, 0), 40, 20, id="ROLLED", port="C"),
    at((0, 0, 1), 40, 10, id="ABOVE", port="C"),
    at((2, 0, 0), 20, 10, id="STAYS", port="C"),
    at((4, 1, 0), 40, 10, id="LEFT", port="B"),
    rules=RULES,
)
LATE = replace(SENT, boxes=(*SENT.boxes[1:], Box("LATE", 20, 9000, port="A")))
LATE_PLAN = Plan({"ABOVE": (0, 0, 0), "STAYS": (2, 0, 0), "LATE": (3, 0, 0)})
CHANGES = [
    {"id": "ROLLED", "from": "0020202", "to": None},
    {"id": "LEFT", "from": "0100102", "to": None},
    {"id": "ABOVE", "from": "0020204", "to": "0020202"},
    {"id": "LATE", "from": None, "to": "0070202"},
]


def keeping(tmp_path, text, instance=LATE, **orders):
    (path := tmp_path / "sent").write_text(text)
    return with_call(instance, keep=path, **orders)


@pytest.mark.parametrize("name", ["sent.csv", "sent.xlsx", "sent.json", "sent.edi", "movins.edi"])
def test_the_changes_to_a_plan_in_any_format(tmp_path, name):
    (write_moves if name == "movins.edi" else write_plan)(tmp_path / name, SENT, SENT_PLAN)
    late = with_call(LATE, keep=tmp_path / name)
    assert late.kept == SENT_PLAN
    found = summary(late, LATE_PLAN, judge(late, LATE_PLAN))
    assert (found["changes"], found["terms"], found["objective"]) == (CHANGES, {"moved": 2}, 160)
    assert changes_of(with_call(SENT, keep=tmp_path / name), SENT_PLAN) == []


@pytest.mark.parametrize("seed", range(30))
def test_the_changes_applied_to_the_kept_plan_give_the_new_one(tmp_path, seed):
    rng = random.Random(seed)
    vessel = grid_vessel(8, 3, 3)

    def place(box):
        return 2 * rng.randrange(4) + rng.randrange(2) * (box.length == 20), *rng.choices(range(3), k=2)

    def positions(instance, plan):
        write_plan(tmp_path / "plan.csv", instance, plan)
        with open(tmp_path / "plan.csv", encoding="utf-8-sig") as file:
            return {row["id"]: row["position"] for row in csv.DictReader(file) if row["position"]}

    pool = [Box(f"B{n}", rng.choice((20, 40, 45)), 9000) for n in range(24)]
    aboard = [replace(box, slot=place(box)) for box in pool[20:]]
    sent = Instance(vessel, (*pool[:15], *aboard[:3]), RULES)
    old = Plan({box.id: place(box) for box in sent.to_load if rng.random() < 0.9})
    listed = [replace(box, length=40) if rng.random() < 0.2 else box for box in rng.sample(pool[:20], 14)]
    write_plan(path := tmp_path / f"sent.{rng.choice(('csv', 'json', 'edi'))}", sent, old)
    late = with_call(Instance(vessel, (*listed, *aboard[1:]), RULES), keep=path)
    slots = {box.id: rng.choice([old.slots.get(box.id), place(box)]) for box in listed}
    new = Plan({box.id: at for box in listed if (at := slots[box.id]) and not (box.long and at[0] % 2)})

    applied = positions(sent, old)
    for change in summary(late, new, judge(late, new))["changes"]:
        assert applied.pop(change["id"], None) == change["from"] != change["to"]
        applied |= {change["id"]: change["to"]} if change["to"] else {}
    assert applied == positions(late, new)


def test_ids_match_in_another_spelling_and_indices_do_for_positions(tmp_path):
    late = keeping(tmp_path, "id,i,j,k\nsta ys,2,0,0\nGONE,0,0,0\nABOVE,-1,-1,-1\n")
    assert [change[:4] for change in changes_of(late, Plan({"STAYS": (2, 0, 0)}))] == [
        ("dropped", "GONE", "i,j,k 0,0,0", None)
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,position\nX,0020202\nY,0020204", "shares no box with the load list.*'X'"),
        ("id,position\nSTAYS,\n", "shares no box with the load list.*places none"),
        ("id,position\nSTAYS,0050202\nABOVE,0460202", "another ship: 1 of its 2 boxes.*0460202"),
        ("id,i,j,k,position\nSTAYS,2,1,0,0050202\nLEFT,0,1,0,0020202", "another ship: 2 of its 2 boxes"),
        ("id,i,j,k,position\nSTAYS,2,1,0,0050202\nLEFT,0,0,0,0020202", "line 2.*change both"),
        ("id,position\nSTAYS,0050202\nSTAYS,0070202", "line 3.*listed twice"),
        (message(cell("0050202", "STAYS"), cell("0450202", "LATE")), "another ship: 'TERN', not 'Barge'"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        keeping(tmp_path, text)


def test_a_ship_is_known_by_its_heading(tmp_path):
    text = message(cell("0050202", "STAYS"))
    assert "names the ship 'TERN', not 'Barge'" in keeping(tmp_path, text).notes[0]
    for details in ({"call_sign": "XX1", "vessel": "OLD NAME"}, {"vessel": "M/V Tern"}):
        assert keeping(tmp_path, text, replace(LATE, details=details)).notes == ()
    for details in ({"call_sign": "YY2"}, {"vessel": "GULL"}):
        with pytest.raises(InputError, match="another ship"):
            keeping(tmp_path, text, replace(LATE, details=details))
    write_plan(path := tmp_path / "sister.edi", replace(SENT, vessel=replace(SHIP, name="Gull")), SENT_PLAN)
    with pytest.raises(InputError, match="another ship: 'GULL', not 'Barge'"):
        with_call(LATE, keep=path)


@pytest.mark.parametrize(("objective", "weight"), [("", 80), ("moved = 5", 5), ("moved = 0", 0)])
def test_moved_is_on_with_a_kept_plan_alone(tmp_path, objective, weight):
    (path := tmp_path / "rules.toml").write_text(f'[rules]\nbase = "paper"\n[objective]\n{objective}')
    late = replace(LATE, asked_rules=read_rules(path))
    assert "moved" not in {*late.rules.weights, *late.unchecked}
    assert replace(late, kept=SENT_PLAN).rules.weights == {"moved": weight}


def test_the_restows_of_the_kept_plan_are_lifted_again_and_a_pin_beats_it(tmp_path):
    arrival, _ = case(
        SHIP,
        at((0, 0, 0), 40, 20, aboard=True, id="OFF", port="B"),
        at((2, 0, 2), 40, 10, aboard=True, id="LID", port="C"),
        at((4, 0, 0), 40, 10, aboard=True, id="STAYS", port="C"),
        at(None, 40, 10, id="NEW", port="A"),
        rules=RULES,
    )
    plan = Plan({"LID": (2, 0, 2), "NEW": (2, 0, 0)})
    write_plan(sent := tmp_path / "sent.edi", with_call(arrival, "B", restow="LID"), plan)
    again = with_call(arrival, "B", keep=sent)
    assert (list(again.call.restows), changes_of(again, plan)) == (["LID"], [])
    (pins := tmp_path / "pins.csv").write_text("id,position\nNEW,0020202\n")
    assert [change[:4] for change in changes_of(with_call(arrival, "B", pins, keep=sent), plan)] == [
        ("moved", "NEW", "0060202", "0020202")
    ]


def test_ballast_is_kept_where_the_ship_has_its_tanks(tmp_path):
    folder = (paths := example_paths("feeder"))[0].parent
    feeder = read_instance(*paths, stability=folder / "stability.toml")
    plan = Plan({feeder.boxes[0].id: (2, 3, 3)}, {feeder.vessel.hydrostatics.tanks[0].name: 10.0})
    write_plan(path := tmp_path / "sent.csv", feeder, plan)
    assert jaxstow.load(*paths, stability=folder / "stability.toml", keep=path).instance.kept == plan
    bare = with_call(replace(feeder, vessel=replace(feeder.vessel, hydrostatics=None)), keep=path)
    assert bare.kept == Plan(plan.slots) and "ballast is not kept" in bare.notes[-1]


@pytest.mark.parametrize("files", [("list.csv", "--plan=new.csv"), ("new.csv",)])
def test_check_lists_the_changes(tmp_path, monkeypatch, files):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ship.toml").write_text(dump_vessel(SHIP))
    for name, instance, plan in (
        ("sent", SENT, SENT_PLAN),
        ("list", LATE, Plan({})),
        ("new", LATE, LATE_PLAN),
    ):
        write_plan(f"{name}.csv", instance, plan)
    command = ("check", "ship.toml", *files)
    assert json.loads(in_process(*command, "--keep=sent.csv", "--json").stdout)["changes"] == CHANGES
    assert json.loads(in_process(*command, "--json").stdout)["changes"] is None
    shown = " ".join(in_process(*command, "--keep=sent.csv").stdout.split())
    assert "Changes to the kept plan: 1 dropped, 1 left ashore, 1 moved, 1 added" in shown
    assert "moved ABOVE 0020204 0020202 added LATE quay 0070202" in shown
