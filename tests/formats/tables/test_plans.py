import csv
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from small_ships import grid_vessel

from jaxstow import InputError
from jaxstow.formats.config import read_rules
from jaxstow.formats.plans import check_plan_path, read_plan, recorded_plan, write_plan
from jaxstow.formats.read import read_cargo, read_instance
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.cargo.box import NOWHERE, Box, Overhang, with_stated_weight
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.generate import generate
from jaxstow.model.instance import Instance, Plan

SAMPLES = Path(__file__).parents[2] / "samples"
TABLES = [".csv", ".xlsx", ".json"]
GOODS = (Hazard("3", ("6.1", "8"), "1992"), Hazard("2.1", limited_quantity=True), Hazard("1.4", (), "0012"))
SMALL = Instance(
    grid_vessel(4, 2, 3),
    (
        Box("A", 40, 21000, 2896, "DEHAM", True, type_code="45R1", slot=(0, 0, 0)),
        Box("B", 20, 90, 1295, "NLRTM", hazards=GOODS, open=True, details={"booking": "7, 8"}),
        Box("C", 45),
    ),
    read_rules("paper"),
    ("NLRTM", "DEHAM"),
)
SMALL_PLAN = Plan({"B": (3, 1, 0)})
RICH_GOODS = (
    Hazard("3", ("8",), "2924", packing_group="II", flashpoint_c=-4.5, category="B"),
    Hazard("1.4", (), "0012", group="S", category="01"),
    Hazard("2.1", ("2.2", "2.3"), "19;5", True, flashpoint_c=0.0),
)
RICH = replace(
    SMALL,
    boxes=(
        replace(
            SMALL.boxes[0], type_code="M5G1", details={"segments": "LOC+147+0020202::5'\nFTX+AAA+++A?'B'"}
        ),
        replace(
            SMALL.boxes[1], hazards=RICH_GOODS, overhang=Overhang(1, 250, 0, 0, 1205), stow=("deck", "top")
        ),
        Box("C", 40, 140_000, 5200, break_bulk=True, stow=("hold",), type_code="9999"),
    ),
    details={"vessel": "TERN"},
)


def unplaced(boxes):
    boxes = map(with_stated_weight, boxes)
    return [replace(box, slot=None, position=None, on_arrival=False) for box in boxes]


def as_cargo(instance, path):
    vessel = path.with_name("vessel.toml")
    vessel.write_text(dump_vessel(instance.vessel))
    return recorded_plan(read_instance(vessel, path, rules=instance.asked_rules), vessel, path)


@pytest.fixture(scope="module")
def voyage():
    instance, plan = generate(rules=read_rules("ship"), boxes=80, dangerous=0.2, on_board=0.3, seed=1)
    tank = instance.vessel.hydrostatics.tanks[0]
    return instance, replace(plan, ballast={tank.name: tank.capacity / 3})


@pytest.mark.parametrize("suffix", [*TABLES, ".edi"])
def test_a_plan_reads_back_whatever_its_name(tmp_path, voyage, suffix):
    instance, plan = voyage
    path = tmp_path / f"plan{suffix.upper()}"
    check_plan_path(path, instance)
    assert not path.exists()
    write_plan(path, instance, plan)
    path = path.rename(tmp_path / "renamed")
    assert read_plan(path, instance) == plan
    before, recorded = as_cargo(instance, path)
    assert {box.id: box.slot for box in before.on_board} | recorded.slots == {
        **instance.unloaded()[1].slots,
        **plan.slots,
    }
    assert recorded.ballast == plan.ballast and (recorded == plan or suffix == ".edi")


@pytest.mark.parametrize("suffix", TABLES)
def test_a_plan_is_a_cargo_file(tmp_path, suffix):
    write_plan(tmp_path / f"plan{suffix}", SMALL, SMALL_PLAN)
    instance, plan = as_cargo(SMALL, tmp_path / f"plan{suffix}")
    assert unplaced(instance.boxes) == unplaced(SMALL.boxes)
    assert (instance.rotation, plan) == (SMALL.rotation, SMALL_PLAN)
    assert [(box.id, box.slot) for box in instance.on_board] == [("A", (0, 0, 0))]


@pytest.mark.parametrize("suffix", TABLES)
@pytest.mark.parametrize(("version", "instance"), [(1, SMALL), (2, RICH)])
def test_every_format_stays_readable(suffix, version, instance):
    path = SAMPLES / f"plan-{version}{suffix}"
    assert read_plan(path, instance) == SMALL_PLAN
    boxes = read_cargo(path).boxes
    assert unplaced(boxes) == unplaced(instance.boxes)
    assert [box.on_arrival for box in boxes] == [True, False, False]


def test_format_1_has_its_overhang_in_the_details(tmp_path):
    text = (SAMPLES / "plan-1.csv").read_text().replace('""booking"": ""7, 8""', '""over_left"": ""30""')
    (tmp_path / "plan").write_text(text)
    assert read_cargo(tmp_path / "plan").boxes[1].overhang == Overhang(port=300)


@pytest.mark.parametrize("suffix", TABLES)
@pytest.mark.parametrize("boxes", [0, 3])
def test_details_of_any_length_come_back(tmp_path, suffix, boxes):
    text = "".join(f"FTX+AAA+++ ={n}~;~ \" ,é컨😀_x000D_\r\n\x1c\\'" for n in range(5000))
    long = [replace(box, details={"segments": text[n:], "": " "}) for n, box in enumerate(RICH.boxes[:boxes])]
    write_plan(
        tmp_path / f"plan{suffix}", replace(RICH, boxes=tuple(long), details={"heading": text}), SMALL_PLAN
    )
    cargo = read_cargo(tmp_path / f"plan{suffix}")
    assert (unplaced(cargo.boxes), cargo.details) == (unplaced(long), {"heading": text})


def test_at_the_next_port_every_placed_box_came_with_the_ship(tmp_path):
    (tmp_path / "vessel").write_text(dump_vessel(SMALL.vessel))
    write_plan(tmp_path / "next.csv", read_instance(tmp_path / "vessel", SAMPLES / "plan-2.csv"), Plan({}))
    assert [box.on_arrival for box in read_cargo(tmp_path / "next.csv").boxes] == [True, True, False]


def test_only_our_own_plans_say_what_was_on_board(tmp_path):
    (tmp_path / "list").write_text("id,size,position,on_board\nA,20,0010202,1\n")
    assert not read_cargo(tmp_path / "list").boxes[0].on_arrival


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_the_bytes_are_those_of_the_sample(tmp_path, suffix):
    write_plan(tmp_path / f"plan{suffix}", RICH, SMALL_PLAN)
    assert (tmp_path / f"plan{suffix}").read_bytes() == (SAMPLES / f"plan-2{suffix}").read_bytes()


@pytest.mark.parametrize("written", [SMALL, RICH])
def test_other_programs_read_the_csv_and_may_save_it_again(tmp_path, written):
    path = tmp_path / "plan.csv"
    write_plan(path, written, SMALL_PLAN)
    assert [list(row.values())[:5] for row in csv.DictReader(path.read_text().splitlines())] == [
        ["A", "0", "0", "0", "0020202"],
        ["B", "3", "1", "0", "0070102"],
        ["C", "", "", "", ""],
    ]
    pd.read_csv(path)[::-1].to_csv(path, sep=";", decimal=",")
    assert read_plan(path, SMALL) == SMALL_PLAN
    instance, _ = as_cargo(SMALL, path)
    assert unplaced(instance.boxes[::-1]) == unplaced(written.boxes) and instance.rotation == SMALL.rotation


@pytest.mark.parametrize("suffix", TABLES)
def test_odd_ids_stay_text(tmp_path, suffix):
    ids = [
        "<script>",
        "=1+1",
        "'=1+1",
        "007",
        "-2",
        "@x",
        "1E5",
        "123456789012",
        "'007",
        'a" ,b',
        "Total",
        "# x",
        "id",
        "컨테이너",
        '="7"',
    ]
    instance = replace(SMALL, boxes=tuple(Box(name, 20, port="=A1") for name in ids), rotation=None)
    plan = Plan({name: (n % 4, 0, n // 4) for n, name in enumerate(ids)})
    path = tmp_path / f"plan{suffix}"
    write_plan(path, instance, plan)
    assert read_plan(path, instance) == plan
    assert unplaced(as_cargo(instance, path)[0].boxes) == list(instance.boxes)
    if suffix == ".xlsx":
        cells = openpyxl.load_workbook(path).active["A"][1:]
        assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in ids]
    if suffix == ".csv":
        cells = [cell for row in csv.reader(path.read_text().splitlines()) for cell in row]
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
        assert {"007", "1E5", "123456789012"} <= set(cells)


def test_a_position_that_the_vessel_lacks_is_written_as_it_came(tmp_path):
    instance = replace(SMALL, boxes=(Box("A", 40, slot=NOWHERE, position="0420102"),))
    write_plan(tmp_path / "plan.csv", instance, Plan({}))
    assert read_plan(tmp_path / "plan.csv", instance) == Plan({})
    assert as_cargo(instance, tmp_path / "plan.csv")[0].boxes[0].position == "0420102"
    with pytest.raises(InputError, match="would lose it"):
        check_plan_path(tmp_path / "plan.edi", replace(SMALL, boxes=(Box("A", 40, slot=NOWHERE),)))


@pytest.mark.parametrize(
    ("text", "slots"),
    [
        ("id,position\nB,70102\nC,\n", {"B": (3, 1, 0)}),
        ("id,i,j,k\nB,-1,-1,-1\nC,99,-1,0\n", {"C": (99, -1, 0)}),
        ("id,i,j,k\nC,99999999999999999999,0,0\n", {"C": (2**30, 0, 0)}),
        ("id,position\nB,0990102\n", {"B": NOWHERE}),
        ('[{"id": "B", "i": 3, "j": 1, "k": 0}]', {"B": (3, 1, 0)}),
        ("id,i,j,k\n", {}),
    ],
)
def test_a_plan_needs_only_ids_and_places(tmp_path, text, slots):
    (tmp_path / "plan").write_text(text)
    assert read_plan(tmp_path / "plan", SMALL) == Plan(slots)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,size\nB,20\n", "no column for the position"),
        ("id,i,j\nB,0,0\n", "k must be a whole number"),
        ("id,i,j,k\nZ,0,0,0\n", "line 2: box 'Z' is in none"),
        ("id,i,j,k\nB,0,0,1\nB,0,0,2\n", "line 3: box 'B' is listed twice, first on line 2"),
        ("id,i,j,k\nA,2,0,0\n", "already on board"),
        ("id,i,j,k\nA,,,\n", "already on board"),
        ("id,i,j,k\nB,0,0,1.5\n", "k must be a whole number"),
        ("id,i,j,k,position\nB,0,0,0,0070102\n", "is position 0010202, not 0070102"),
        ("id,i,j,k,plan_format\nB,0,0,0,3\n", "plan format 3 is newer"),
        ('{"plan_format": 3}', "plan format 3 is newer"),
        ('{"boxes": [{"id": "B"', "cut-off JSON"),
        ('{"boxes": [], "ballast": {"T": 1}}', "the vessel has no tanks"),
        ('{"boxes": [], "ballast": {"T": "full"}}', "ballast must look like"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    (tmp_path / "plan").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_plan(tmp_path / "plan", SMALL)


def test_ballast_must_fit_the_tanks(tmp_path, voyage):
    instance, plan = voyage
    [tank] = plan.ballast
    wrong = [
        ({"none": 1}, "unknown tank"),
        *(({tank: t}, "holds 0 to|must look like") for t in (-1, 1e9, float("nan"))),
    ]
    for ballast, cause in wrong:
        write_plan(tmp_path / "plan.csv", instance, replace(plan, ballast=ballast))
        with pytest.raises(InputError, match=cause):
            read_plan(tmp_path / "plan.csv", instance)


@pytest.mark.parametrize(("name", "cause"), [("plan.txt", "must end in"), ("no/plan.csv", "does not exist")])
def test_a_bad_path_is_refused_early(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_plan_path(tmp_path / name, SMALL)


def test_a_delgado_section_has_its_recorded_plan_unless_another_is_given(data, tmp_path):
    path = min((data / "delgado").rglob("*.txt"))
    instance, recorded = recorded_plan(read_instance(path), path)
    assert recorded == read_plan(path, instance) and len(recorded.slots) == len(instance.to_load)
    write_plan(tmp_path / "plan.csv", instance, Plan({"1": (0, 0, 0)}))
    _, other = recorded_plan(read_instance(path, tmp_path / "plan.csv"), path, tmp_path / "plan.csv")
    assert other.slots == {"1": (0, 0, 0), **instance.unloaded()[1].slots}


def test_real_plans(data):
    paper = read_instance(data / "paper/vessel.toml", data / "paper/cargo.csv")
    assert read_plan(data / "paper/start.csv", paper).slots["C25"] == (0, 2, 3)
    folder = data / "larsen-pacino"
    ship = read_instance(
        folder / "vessel_data/vessel_S.txt", folder / "container_instances/Vessel_S/VSLow1.txt"
    )
    assert len(read_plan(folder / "VSLow1-plan.csv", ship).slots) == len(ship.to_load) - 1


def test_a_summary_added_below_a_plan_of_ours(tmp_path):
    text = (SAMPLES / "plan-2.csv").read_text() + ",,,,,,,161090\n\nTotal,3\n20',1\n40',2\n"
    (tmp_path / "plan").write_text(text)
    assert read_plan(tmp_path / "plan", RICH) == SMALL_PLAN
    assert unplaced(read_cargo(tmp_path / "plan").boxes) == unplaced(RICH.boxes)
