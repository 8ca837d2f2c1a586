"""A planner's orders on the barge: bays 02, 06 and 10; rows 02 and 01; tiers 02, 04, 82 and 84."""

import json
import sys
from dataclasses import replace

import pytest
from replay import replayed
from small_ships import at, barge, case

from jaxstow import InputError
from jaxstow.cli import main
from jaxstow.formats.examples import example_paths
from jaxstow.formats.plans import write_plan
from jaxstow.formats.port_call import with_call
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.call.making import slots_named
from jaxstow.model.call.room import check_room, still_lost
from jaxstow.model.cargo.box import Overhang
from jaxstow.model.instance import Plan
from jaxstow.model.rules import RuleSet
from jaxstow.reference.judge import judge
from jaxstow.report.summary import summary

ARRIVAL, _ = case(
    replace(barge(), hydrostatics=None, default_rules="paper"),
    at((0, 0, 0), 40, 20, aboard=True, id="OFF", port="B"),
    at((0, 0, 2), 40, 10, aboard=True, id="LID", port="C"),
    at((2, 0, 2), 40, 10, aboard=True, id="STAYS", port="C"),
    at(None, 40, 10, id="NEW", port="A"),
    at(None, 40, 12, id="COLD", port="C", reefer=True),
    rules=RuleSet("small", ("unloaded", "slot", "overlap", "support", "reefer")),
)


def pinned(tmp_path, rows, **orders):
    (tmp_path / "pins.csv").write_text(f"id,position\n{rows}\n")
    return with_call(ARRIVAL, **{"port": "B", "pin": tmp_path / "pins.csv", **orders})


@pytest.mark.parametrize(
    ("where", "slots"),
    [
        ("0060182", {(2, 1, 2), (3, 1, 2)}),
        ("0070182", {(3, 1, 2)}),
        ("Bay=5, row=2, hold", {(2, 0, 0), (2, 0, 1)}),
        ("bay=6-9,tier=84,hatch=1", {(2, 1, 3), (3, 1, 3), (4, 1, 3)}),
    ],
)
def test_where(where, slots):
    assert slots_named(ARRIVAL.vessel, where, "--block") == slots


@pytest.mark.parametrize(
    ("rows", "orders", "message"),
    [
        ("", {"port": "X"}, "--port: 'X' is not in the rotation A, B, C"),
        ("", {"block": "bay=46"}, "--block: 'bay=46' names no slot"),
        ("", {"block": "aft"}, "expected a position"),
        ("", {"restow": "NOBODY"}, "no box has the id 'NOBODY'"),
        ("", {"restow": "NEW"}, "is not on board"),
        ("NOBODY,0100102", {}, "line 2: box 'NOBODY' is in none"),
        ("OFF,0100102", {}, "is discharged at B"),
        ("STAYS,0100102", {}, "lift it with --restow"),
        ("NEW,0060282", {}, "taken by 'STAYS'"),
        ("NEW,0100102\nLID,0100102", {}, "line 3: .* taken by the pin of 'NEW'"),
        ("NEW,0100102", {"block": "bay=11"}, "which is blocked"),
        ("NEW,0460102", {}, "no position 0460102"),
    ],
)
def test_bad_orders(tmp_path, rows, orders, message):
    with pytest.raises(InputError, match=message):
        pinned(tmp_path, rows, **orders)


def test_ports_already_passed_come_last():
    call = with_call(ARRIVAL, "b")
    assert call.rotation == ("C", "A", "B")
    assert "next round" in call.notes[0]


def test_the_result_names_bad_pins_and_the_hatches_to_open(tmp_path):
    call = pinned(tmp_path, "COLD,0060202", block="0100102")
    plan = Plan({"NEW": (4, 1, 0)})
    found = summary(call, plan, judge(call, plan))
    assert found["broken_pins"] == {"COLD": ["closed_hatch", "reefer"]}
    assert "NEW (40' at 0100102) covers a blocked slot." in [breach["text"] for breach in found["breaches"]]
    assert found["closed_hatches"] == [{"restow": "bay=06,hatch=0,deck", "free_teu": 4, "restows": 1}]
    for where in ("bay=06,hatch=0,deck", "0060202"):
        assert set(with_call(ARRIVAL, "B", restow=where).call.restows) == {"LID", "STAYS"}


def test_pins_and_blocks_take_room(tmp_path):
    block = ["bay=2-6", "bay=10,deck", "bay=10,row=2"]
    check_room(pinned(tmp_path, "", block=block[:2]))
    with pytest.raises(InputError, match="4 TEU to load, and room for 2"):
        check_room(pinned(tmp_path, "NEW,0100102", block=block))


def test_a_lost_cell_is_free_once_its_cause_has_left():
    wide = replace(ARRIVAL.boxes[1], overhang=Overhang(starboard=300))
    assert still_lost(ARRIVAL.vessel, ["0020182", "0100182"], [wide], "C") == ["0100182"]
    assert still_lost(ARRIVAL.vessel, ["0020182"], [wide], "B") == ["0020182"]


def test_a_movins_with_no_numbers(tmp_path):
    (path := tmp_path / "orders.edi").write_text(
        "UNH+1+MOVINS:D:95B:UN:SMDG20'HAN+DIS'LOC+147+0020202::5'MEA+WT++KGM:20000'EQD+CN++42G1+++5'"
        "HAN+LOA'LOC+147+0100102::5'MEA+WT++KGM:11000'LOC+11+A'EQD+CN++42G1+++5'UNT+11+1'"
    )
    assert [(box.id, box.pin) for box in with_call(ARRIVAL, "B", pin=path).pinned] == [("NEW", (4, 1, 0))]
    (tmp_path / "ship.toml").write_text(dump_vessel(ARRIVAL.vessel))
    (box,) = read_instance(tmp_path / "ship.toml", path).pinned
    assert (box.pin, box.weight_kg) == ((4, 1, 0), 11000)


def test_the_movins_case(data):
    if not (paths := list(data.glob("cases/**/movins-load.edi"))):
        pytest.skip("the file is missing")
    (box,) = read_cargo(paths[0]).boxes
    assert (box.length, box.height_mm, box.weight_kg, box.position) == (40, 2896, 24000, "0020182")


@pytest.mark.parametrize("rotation", [ARRIVAL.rotation, None])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json", ".edi"])
def test_check_finds_the_restows_of_a_departure_plan(tmp_path, monkeypatch, capsys, suffix, rotation):
    def check(*arguments):
        monkeypatch.setattr(sys, "argv", ["jaxstow", "check", "ship.toml", *arguments, "--port=B", "--json"])
        with pytest.raises(SystemExit) as stopped:
            main()
        found = json.loads(capsys.readouterr().out)
        return stopped.value.code, *(found[name] for name in ("discharged", "restows", "loaded", "stowed"))

    monkeypatch.chdir(tmp_path)
    (tmp_path / "ship.toml").write_text(dump_vessel(ARRIVAL.vessel))
    write_plan("arrival.csv", replace(ARRIVAL, rotation=rotation), Plan({}))
    call = replace(pinned(tmp_path, "NEW,0060202", restow="STAYS"), rotation=rotation and ("C", "A", "B"))
    write_plan(f"out{suffix}", call, Plan({"LID": (0, 0, 0), "STAYS": (2, 0, 2), "COLD": (0, 0, 2)}))
    assert check("arrival.csv", f"--plan=out{suffix}", "--pin=pins.csv") == (0, 1, 2, 2, 4)
    assert check(f"out{suffix}") == (0, 0, 0, 4, 4)


@pytest.mark.parametrize("suffix", [".csv", ".edi"])
def test_heavy_break_bulk_reads_back(tmp_path, suffix):
    piece = replace(ARRIVAL.boxes[0], weight_kg=350_000, break_bulk=True)
    write_plan(path := tmp_path / f"plan{suffix}", replace(ARRIVAL, boxes=(piece,)), Plan({}))
    assert [(box.weight_kg, box.break_bulk) for box in read_cargo(path).boxes] == [(350_000, True)]


@pytest.mark.slow
def test_the_example_is_solved_and_its_moves_replay(commands, tmp_path):
    done = commands.run(
        "solve", "--example=call", "--out=out.edi", "--moves=moves.csv", "--steps=50", "--json"
    )
    assert done.returncode == 0
    paths = example_paths("call")
    arrival, departure = read_instance(*paths), read_instance(paths[0], tmp_path / "out.edi")
    assert replayed(arrival, tmp_path / "moves.csv") == {box.id: box.slot for box in departure.boxes}
    assert {box.id for box in departure.boxes} == {box.id for box in arrival.boxes if box.port != "DEHAM"}
    checked = commands.run("check", "--example=call", "--plan=out.edi", "--json")
    assert json.loads(checked.stdout).items() <= json.loads(done.stdout).items()
