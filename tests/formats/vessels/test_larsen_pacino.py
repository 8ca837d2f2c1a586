import pytest
from damage import damaged

from jaxstow import InputError
from jaxstow.formats.benchmarks.larsen_pacino import (
    parse_cargo,
    parse_vessel,
    recognises_cargo,
    recognises_vessel,
)
from jaxstow.formats.read import read_instance
from jaxstow.model.cargo.box import Box
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Tank
from jaxstow.model.ship.vessel import Cell, Stack

VESSEL = """\
# Ship: bays stacks tiers tcgTollerance
2 1 5 0.100
## HydroPoints: displacement minLcg maxLcg metacenter
100 -1.5 -1.0 12
400 -2.0 -1.5 9
## Tanks: cap(ton) lcg tcg vcg_empty vcg_full
50 1 -2 3 4
### BayCoverage: bay_idx(zero based) coverage(ratio)
0 0.499
1 0.499
## Bay: index lcg minShear maxShear maxBending constWeight constWeighVcg
0 7 -40 35 300 60 5
### BuoyancyPoints: buojancy
40
150
### Stack: index tcg
0 0.000
## Bay: index lcg minShear maxShear maxBending constWeight constWeighVcg
1 -7 -41 36 310 70 6
### BuoyancyPoints: buojancy
60
250
### Stack: index tcg
0 -1.215
#### AboveDeck: identifier maxHeight maxWeight20 maxWeight40 vcg
3 5.220 27.000 40.320 10.000
#### Cell: tier reefer
4 0
3 2
#### BelowDeck: identifier maxHeight maxWeight20 maxWeight40 vcg
4 3.220 24.000 28.800 2.000
#### Cell: tier reefer
1 1
"""
LIST = """\
# Parameters: nPorts nContainers
12 3
# Transport type: id length=(20,40) weight type=(DC,RC,HC,HR)
0 20 3 RC
7 40 21 HC
# Container: startPort endPort typeId [bay stack tier slot]
0 10 0 1 0 1 2
1 2 7
0 11 7 1 0 3 1
"""


def test_vessel():
    vessel = parse_vessel(VESSEL, "tiny.txt")
    assert (vessel.name, vessel.shape, vessel.default_rules) == ("tiny", (4, 1, 5), "larsen-pacino")
    deck = (Cell(3, plugs=2, vcg=11.3), Cell(4, vcg=13.91))
    assert vessel.stacks == (
        Stack(1, 0, (Cell(1, plugs=1, vcg=3.3),), False, 2, 3220, 24000, 28800, tcg=-1.215),
        Stack(1, 0, deck, True, 2, 5220, 27000, 40320, tcg=-1.215),
    )
    hull = vessel.hydrostatics
    assert hull.points[1] == HydroPoint(400, -2, -1.5, 9)
    assert hull.frames[1] == Frame(-7, 70, 6, -41, 36, 310, (60, 250))
    assert hull.tanks == (Tank("T1", 50, 1, -2, 3, 4, ((0, 0.5), (1, 0.5))),)


def test_list():
    assert parse_cargo(LIST, "list.txt").boxes == (
        Box("0", 20, 3000, 2620, "10", reefer=True, slot=(3, 0, 1)),
        Box("1", 40, 21000, 2930, "2"),
        Box("2", 40, 21000, 2930, "11", slot=(2, 0, 3)),
    )


def test_a_port_keeps_its_number(tmp_path):
    (tmp_path / "v").write_text(VESSEL)
    (tmp_path / "c").write_bytes(LIST.replace("\n", "\r\n").replace(" ", "\t").encode("utf-16"))
    instance = read_instance(tmp_path / "v", tmp_path / "c")
    assert [instance.port_order[box.port] for box in instance.boxes] == [10, 2, 11]


def test_each_kind_is_told_from_the_other():
    assert recognises_vessel(VESSEL) and recognises_cargo(LIST)
    assert not recognises_vessel(LIST) and not recognises_cargo(VESSEL)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LIST, "12 3", "12 4", "line 9: expected 4 containers, found 3"),
        (LIST, "12 3", "12 2", "line 9: expected 2 containers, found 3"),
        (LIST, "1 2 7", "1 2 8", "line 8: there is no transport type 8"),
        (LIST, "0 3 1\n", "0", "line 9: expected 3 or 7 values, found 5"),
        (LIST, "40 21 HC", "40 heavy HC", "line 5: weight 'heavy' is not a number"),
        (LIST, "40 21 HC", "30 21 HC", "line 5: length 30"),
        (VESSEL, "2 1 5", "3 1 5", "line 33: the file is cut off"),
        (VESSEL, "2 1 5", "2 1 5000", "line 2: .* each extent must be 1 to 999"),
        (VESSEL, "4 0\n", "5 0\n", "line 28: tier 5 is outside 0 to 4"),
        (VESSEL, "4 0\n", "3 0\n", "line 27: a stack names a tier twice"),
        (VESSEL, "400 -2.0", "90 -2.0", "line 3: .* must rise"),
        (VESSEL, "150\n", "", "line 14: expected 2 buoyancy points, found 1"),
    ],
)
def test_damage_is_refused_with_its_line(text, old, new, message):
    with pytest.raises(InputError, match=f"^f.txt, {message}"):
        (parse_cargo if text is LIST else parse_vessel)(text.replace(old, new), "f.txt")


@pytest.mark.parametrize(("text", "parse"), [(VESSEL, parse_vessel), (LIST, parse_cargo)])
def test_any_refusal_names_a_line(text, parse):
    refused = 0
    for copy in damaged(text, 500):
        try:
            parse(copy, "f.txt")
        except InputError as error:
            refused += 1
            assert error.place.startswith("line ")
    assert refused > 200


def test_the_public_files(data):
    folder = data / "larsen-pacino"
    for size, teu in (("S", 7032), ("M", 10264), ("L", 15372)):
        path = folder / "vessel_data" / f"vessel_{size}.txt"
        vessel = parse_vessel(path.read_text(), path)
        assert vessel.teu == teu
        lists = sorted((folder / "container_instances" / f"Vessel_{size}").glob("*.txt"))
        assert lists
        for path in lists:
            boxes = parse_cargo(path.read_text(), path).boxes
            assert all(vessel.cell_for(box.length, box.slot) for box in boxes if box.slot)
