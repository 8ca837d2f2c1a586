import pytest
from damage import damaged

from jaxstow import InputError
from jaxstow.formats.benchmarks.delgado import parse_cargo, parse_plan, parse_vessel, recognises
from jaxstow.model.cargo.box import Box
from jaxstow.model.ship.vessel import Cell, Stack

SECTION = """\
2 2 1 2 4 1 2
#POD
9 10
#LOCATIONS
5
#CONTAINERS_TOLOAD
0 0 0 4000.00 2.90 40 10 1 5 0
0 0 0 14154.00 2.59 20 9 0 5 3
#CONTAINERS_LOADED
1 1 1 9000.00 2.59 20 9 0 5 0
#STACKS
192000.000000 5.690000 5
96000.000000 3.090000 5
#CELLS
1 0 0 1 1 0 5
1 1 0 1 1 1 5
2 0 0 0 0 0 0
2 0 1 0 0 1 5
#SOLUTION-AFT
 0  1
 3  0
#SOLUTION-FWD
 0  1
 2  0
#INFO
cap20: 2  cap40: 1
"""
WITHOUT_PLAN = SECTION[: SECTION.index("#SOLUTION")]


def test_vessel():
    assert recognises(SECTION) and not recognises("id,size\n#POD\n")
    vessel = parse_vessel(SECTION, "s.txt")
    assert (vessel.shape, vessel.default_rules) == ((2, 2, 2), "delgado")
    only_twenties = Cell(0, takes40=False, takes45=False, plug_slots=(False, False))
    only_forty = Cell(1, takes20=(False, False), plugs=1, plug_slots=(False, True))
    assert vessel.stacks == (
        Stack(
            0,
            0,
            (only_twenties, Cell(1, plugs=1, plug_slots=(True, False))),
            False,
            None,
            5690,
            max_weight_kg=192000,
        ),
        Stack(0, 1, (only_forty,), max_height_mm=3090, max_weight_kg=96000),
    )


def test_cargo():
    cargo = parse_cargo(SECTION, "s.txt")
    assert cargo.rotation == ("9", "10")
    assert cargo.boxes == (
        Box("1", 40, 4000, 2900, "10", reefer=True),
        Box("2", 20, 14154, 2590, "9"),
        Box("3", 20, 9000, 2590, "9", slot=(1, 0, 0)),
    )


def test_recorded_plan():
    assert parse_plan(SECTION, "s.txt").slots == {"1": (0, 1, 1), "2": (0, 0, 0)}
    assert parse_plan(WITHOUT_PLAN, "s.txt") is None


def test_a_faulty_plan_does_not_stop_the_task_from_being_read():
    text = SECTION.replace(" 0  1\n 3  0", " 0  0\n 3  1")
    assert parse_cargo(text, "s.txt") == parse_cargo(SECTION, "s.txt")
    with pytest.raises(InputError, match="line 21: the slots of box 1 are not those of one 40' box"):
        parse_plan(text, "s.txt")


def test_a_file_cut_at_any_line_is_refused():
    lines = SECTION.splitlines(keepends=True)
    for count in set(range(1, lines.index("#INFO\n"))) - {WITHOUT_PLAN.count("\n")}:
        with pytest.raises(InputError, match=f"s.txt, line {count}: "):
            parse_cargo("".join(lines[:count]), "s.txt")


def test_any_refusal_names_a_line():
    refused = 0
    for copy in damaged(SECTION, 800):
        try:
            parse_plan(copy, "s.txt")
        except InputError as error:
            refused += 1
            assert error.place.startswith("line ")
    assert refused > 300


def test_the_public_files_match_their_own_summaries(data):
    paths = sorted((data / "delgado").glob("Instance*.txt"))
    assert paths
    for path in paths:
        text = path.read_text()
        summary = text.partition("#INFO")[2].split()
        boxes = parse_cargo(text, path).boxes
        found = [
            sum(not box.long for box in boxes),
            sum(box.long for box in boxes),
            sum(box.reefer for box in boxes),
            sum(box.height_mm > 2600 for box in boxes),
            parse_vessel(text, path).teu,
        ]
        assert found == [int(summary[n]) for n in (1, 3, 5, 7, 11)], path.name
