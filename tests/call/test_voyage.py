"""Whole voyages and forecasts, held to what the departure plans themselves show."""

import contextlib
import csv
import json
import shutil
from pathlib import Path

import pytest
from commands import in_process

import jaxstow

SAMPLES = Path(__file__).parents[1] / "samples"

# One hatch of two rows, with two tiers in the hold and two on deck.
SHIP = "[grid]\nbays = 2\nrows = 2\ntiers = 4\nhold_tiers = 2\n"
# No cover, and two stacks of two.
BAY = "[grid]\nbays = 2\nrows = 2\ntiers = 2\nhold_tiers = 2\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ship.toml").write_text(SHIP)
    Path("bay.toml").write_text(BAY)


def listed(*trips, name="cargo.csv"):
    """`AC2` is a 40' from A to C."""
    Path(name).write_text("id,pol,pod,type\n" + "".join(f"{t},{t[0]},{t[1]},42G1\n" for t in trips))
    return name


def sailed(vessel, cargo, rotation, **given):
    return jaxstow.voyage(vessel, cargo, rotation=list(rotation), **{"out": "out", "steps": 5} | given)


def positions(call):
    with open(call["plan"], newline="") as file:
        return {row["id"]: row["position"] for row in csv.DictReader(file)}


def lifted(found):
    """The boxes that have another position on one leg than on the leg before."""
    legs = list(map(positions, found["calls"]))
    return [n for old, new in zip(legs, legs[1:], strict=False) for n in new if old.get(n, new[n]) != new[n]]


def command(*arguments):
    ended = in_process(*arguments, "--json")
    assert ended.returncode in (0, 1), ended.stderr
    return json.loads(ended.stdout)


def test_each_box_is_on_board_on_its_legs_and_on_no_other():
    trips = "AB1", "AC1", "AD1", "AD2", "BC1", "BD1", "CD1", "CD2"
    found = sailed("ship.toml", listed(*trips), "ABCD")
    assert found["feasible"] and [call["port"] for call in found["calls"]] == ["A", "B", "C"]
    for call in found["calls"]:
        assert set(positions(call)) == {t for t in trips if t[0] <= call["port"] < t[1]}
        assert in_process("check", "ship.toml", call["plan"]).returncode == 0
        assert Path(call["moves"]).is_file() and Path(call["page"]).is_file()
    assert found["restows"] == len(lifted(found)) <= 1
    assert "Leaving C" in Path(found["overview"]).read_text()


def test_a_forecast_keeps_a_stack_free_for_the_far_port():
    found = sailed("bay.toml", listed("AB1", "AC1", "BD1", "BD2"), "ABCD")
    assert found["restows"] == 0 and found["feasible"]
    assert set(positions(found["calls"][1])) == {"AC1", "BD1", "BD2"}

    files = "bay.toml", listed("AC1", "AD1", name="first.csv"), "--port", "A", "--rotation", "A,B,C,D,E"
    later = listed("BE1", "BE2", name="later.csv")
    assert command("solve", *files, "--forecast", later, "--steps", 5, "--out", "plan.csv")["feasible"]
    first = positions({"plan": "plan.csv"})
    assert first["AC1"][:5] == first["AD1"][:5] and first["AC1"] > first["AD1"]


def test_a_hatch_is_opened_when_nothing_else_makes_room():
    Path("arrival.csv").write_text("id,pod,type,position\nDECK,C,42G1,0020182\n")
    cargo = listed("AB1", "AB2", "AB3", "AB4", "AB5")
    solving = "solve", "ship.toml", "arrival.csv", cargo, "--port", "A", "--rotation", "A,B,C", "--steps", 5
    closed, opened = command(*solving), command(*solving, "--open-hatches")
    assert (len(closed["ashore"]), closed["restows"]) == (2, 0)
    assert (opened["feasible"], opened["restows"]) == (True, 1)
    found = command("voyage", "ship.toml", "arrival.csv", cargo, "--rotation", "A,B,C", "--steps", 5)
    assert (found["feasible"], found["restows"]) == (True, 1)


def test_a_port_may_be_called_at_twice():
    found = sailed("ship.toml", listed("AB1", "AC1", "BA1", "CA1", "CB1"), "ABCBA")
    legs = [set(positions(call)) for call in found["calls"]]
    assert legs == [{"AB1", "AC1"}, {"AC1"}, {"CA1", "CB1"}, {"CA1", "BA1"}]


def test_a_box_that_missed_its_sailing_is_named_and_stays_behind():
    found = sailed("bay.toml", listed(*(f"AB{n}" for n in range(5)), "BC1"), "ABC")
    (missed,) = found["missed"]
    assert not found["feasible"] and missed.startswith("AB") and not found["landed_early"]
    assert set(positions(found["calls"][1])) == {"BC1"}
    assert "Missed their sailing at A" in Path(found["overview"]).read_text()


def test_call_by_call_a_box_left_ashore_is_not_loaded_at_the_next_port():
    cargo, rest = listed(*(f"AC{n}" for n in range(4)), "AB1"), ("--rotation", "A,B,C", "--steps", 5)
    (missed,) = command("solve", "bay.toml", cargo, "--port", "A", *rest, "--out", "left.csv")["ashore"]
    at_b = command("solve", "bay.toml", "left.csv", "--port", "B", *rest)
    assert at_b["loaded"] == 0 and not at_b["ashore"]
    assert any(missed in note and "missed their sailing" in note for note in at_b["notes"])


def test_finished_calls_are_kept_up_to_the_first_whose_list_has_changed():
    trips = "AC1", "BD1", "CD1"
    assert sailed("ship.toml", listed(*trips), "ABCD")["kept_calls"] == 0
    assert sailed("ship.toml", listed(*trips), "ABCD")["kept_calls"] == 3
    assert sailed("ship.toml", listed(*trips), "ABCD", again="B")["kept_calls"] == 1
    found = sailed("ship.toml", listed(*trips, "CD2"), "ABCD")
    assert found["kept_calls"] == 2 and set(positions(found["calls"][2])) == {"BD1", "CD1", "CD2"}


def test_a_voyage_starts_anew_from_a_departure_plan():
    found = sailed("ship.toml", listed("AC1", "AD1", "BD1"), "ABCD")
    files = "ship.toml", found["calls"][0]["plan"], listed("BD2", "CD1", name="new.csv")
    found = jaxstow.voyage(*files, rotation=list("ABCD"), out="anew", steps=5)
    legs = [set(positions(call)) for call in found["calls"]]
    assert legs == [{"AC1", "AD1", "BD2"}, {"AD1", "BD2", "CD1"}]


def test_an_interrupted_voyage_goes_on_from_its_finished_calls(monkeypatch):
    cargo = listed("AC1", "BC1")
    with monkeypatch.context() as patch:
        stop_at_b = contextlib.nullcontext(lambda text, share: text.startswith("B"))
        patch.setattr("jaxstow.report.voyage.progress_bar", lambda: stop_at_b)
        found = sailed("ship.toml", cargo, "ABC")
    assert (found["finished"], found["feasible"], len(found["calls"])) == (False, False, 1)
    found = sailed("ship.toml", cargo, "ABC")
    assert found["feasible"] and found["kept_calls"] == 1


def test_the_kept_sample_goes_on():
    shutil.copytree(SAMPLES / "voyage-1", "out")
    found = sailed("ship.toml", listed("AC1", "BC1"), "ABC")
    assert found["feasible"] and found["kept_calls"] == 1
    assert positions(found["calls"][1])["AC1"] == positions(found["calls"][0])["AC1"]


def test_ids_and_ports_stay_text_on_the_overview():
    Path("cargo.csv").write_text("id,pol,pod,type\n" + "".join(f"<i>{n},A,<b>,42G1\n" for n in range(5)))
    page = Path(sailed("bay.toml", "cargo.csv", ["A", "<b>"])["overview"]).read_text()
    assert "&lt;i&gt;" in page and "<i>" not in page and "<b>" not in page


@pytest.mark.parametrize(
    ("cargo", "options", "cause"),
    [
        ("id,pod,type\nX,B,42G1\n", (), "has no port of loading"),
        ("id,pol,pod,type\nX,B,A,42G1\n", (), "no call at A after B"),
        ("id,pol,pod,type\nX,A,B,42G1\n", ("--again", "Z"), "unknown port of call"),
        ("id,pol,pod,type\nX,A,B,42G1\n", ("--draft", "A=9"), "needs a stability file"),
        ("id,pol,pod,type\nX,A,B,42G1\n", ("--ballast", "T1=lots"), "a number such as"),
    ],
)
def test_bad_input_names_its_cause(cargo, options, cause):
    Path("cargo.csv").write_text(cargo)
    ended = in_process("voyage", "ship.toml", "cargo.csv", "--rotation", "A,B,C", *options)
    assert ended.returncode == 2 and cause in " ".join(ended.stderr.split())


@pytest.fixture
def barge(data):
    """It floats at some 2.3 m, and has a ballast tank."""
    Path("cargo.csv").write_text("id,pol,pod,type,weight_t\nX,A,C,42G1,30\nY,B,C,42G1,20\n")
    tables = data / "cases/tables"
    return tables / "barge.toml", "cargo.csv", "--rotation", "A,B,C", "--stability", tables / "ballast.toml"


def test_each_call_starts_from_the_ballast_of_the_one_before(barge):
    found = command("voyage", *barge, "--steps", 5, "--ballast", "Fore=10")
    assert found["feasible"]
    assert [(call["ballast"], call["tank_changes"]) for call in found["calls"]] == [({"Fore": 10}, [])] * 2


def test_a_shallow_port_limits_the_leg_to_it_and_the_leg_from_it(barge):
    found = command("voyage", *barge, "--steps", 5, "--draft", "C=1.5")
    assert [call["violations"]["draft"] for call in found["calls"]] == [0, 1]
