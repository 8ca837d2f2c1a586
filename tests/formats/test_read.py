import pytest
from xlsxwriter import Workbook

from jaxstow import InputError
from jaxstow.formats.port_call import with_call
from jaxstow.formats.read import read_any, read_instance
from jaxstow.model.call.room import check_room
from jaxstow.model.cargo.box import NOWHERE

GRID = "[grid]\nbays = 4\nrows = 2\ntiers = 3\n"


@pytest.fixture
def load(tmp_path):
    def load(*texts, **options):
        paths = [tmp_path / f"file{number}" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return read_instance(*paths, **options)

    return load


def test_cargo_files_are_merged(load):
    instance = load(GRID, "id,size,position\nA,40,0060102\nB,20,\n", "Container;Type\nC;20DV\n")
    assert [(box.id, box.slot) for box in instance.boxes] == [("A", (2, 1, 0)), ("B", None), ("C", None)]
    assert instance.asked_rules.name == "paper"
    assert "file2: used 'Container' as id, 'Type' as type." in instance.notes


def test_a_box_at_a_position_that_the_vessel_lacks_stays_on_board(load):
    instance = load(GRID, "id,size,position\nA,40,0420102\nB,40,0010102\n")
    assert [box.slot for box in instance.boxes] == [NOWHERE, NOWHERE]
    assert "'A' at 0420102" in with_call(instance).notes[-1]


def test_rotation(load):
    cargo = "id,size,port\nA,20,NLRTM\nB,20,DEHAM\nC,20,nl rtm\n"
    instance = load(GRID, cargo, rules="ship", rotation=["nlrtm", "BEANR", " DEHAM"])
    assert [instance.port_order[box.port] for box in instance.boxes] == [0, 2, 0]
    assert "overstow" in instance.rules.weights
    assert "--rotation" in load(GRID, cargo, rules="ship").unchecked["overstow"]
    with pytest.raises(InputError, match="lacks 'DEHAM'"):
        load(GRID, cargo, rotation=["NLRTM"])
    with pytest.raises(InputError, match="twice"):
        load(GRID, cargo, rotation=["NLRTM", "DEHAM", "NLRTM"])


def own_plan(name, column, value):
    return f"id;size;port;plan_format;{column}\n{name};20;X;1;{value}\n"


def test_rotations_of_files(load):
    short, long = own_plan("A", "rotation", '["Y", "X"]'), own_plan("B", "rotation", '["Y", "Z", "X"]')
    assert load(GRID, short, long).rotation == ("Y", "Z", "X")
    assert load(GRID, short, "id,size,port\nC,20,Q\n").rotation is None
    with pytest.raises(InputError, match="order of ports"):
        load(GRID, long, own_plan("C", "rotation", '["X", "Y"]'))


def test_lost_cells_take_the_slots_above_them_too(load):
    vessel = load(GRID, own_plan("A", "lost_positions", '["0020204", "0070106", "0990102"]')).vessel
    assert vessel.teu == 24 - 4 - 1
    assert [vessel.cell_for(40, (0, 0, k)) is not None for k in range(3)] == [True, False, False]
    assert vessel.cell_for(20, (2, 1, 2)) and not vessel.cell_for(20, (3, 1, 2))
    assert not vessel.cell_for(40, (2, 1, 2))


def test_a_box_above_a_lost_cell_keeps_its_place(load):
    above = "id,size,position\nB,40,0020206\n"
    vessel = load(GRID, own_plan("A", "lost_positions", '["0020204"]'), above).vessel
    assert [vessel.cell_for(40, (0, 0, k)) is not None for k in range(3)] == [True, False, True]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (("id,size\nA,20\n", GRID), "file0: this is cargo .* give the vessel first"),
        ((GRID, GRID), "file1: this is a vessel"),
        (("hello", "id,size\nA,20\n"), "no vessel in a known format"),
        ((GRID, "[search]\nseed = 1\n"), "--config"),
        ((GRID, "%PDF-1.7"), "a PDF"),
        ((GRID, "id,size\nA,20\n", "id,size\nA,40\n"), "file2: repeated id 'A'; it is in .*file1 too"),
        ((GRID, "id,size,i,j,k,position\nA,20,0,0,0,0030102\n"), "is position 0010202, not 0030102"),
    ],
)
def test_mistakes_are_named(load, texts, cause):
    with pytest.raises(InputError, match=cause):
        load(*texts)


def forties(count):
    return "id,size\n" + "".join(f"F{number},40\n" for number in range(count))


def test_more_cargo_than_room(load):
    check_room(load(GRID, forties(12)))
    with pytest.raises(InputError, match="26 TEU to load, and room for 24"):
        check_room(load(GRID, forties(13)))
    with pytest.raises(InputError, match="11 boxes of 40' to load, and room for 10"):
        check_room(load(GRID, forties(11), "id,size,i,j,k\nA,20,0,0,0\nB,20,2,0,0\n"))
    for rules in ("larsen-pacino", "ship"):  # these leave boxes ashore
        check_room(load(GRID, forties(13), rules=rules))


def test_a_delgado_file_is_vessel_and_cargo(data):
    path = min((data / "delgado").rglob("*.txt"))
    to_load, loaded = map(int, path.read_text().split()[1:3])
    instance = read_instance(path)
    assert (len(instance.to_load), len(instance.on_board)) == (to_load, loaded)
    assert instance.asked_rules.name == "delgado" and read_instance(path, path) == instance


def test_a_profile_with_a_bay_plan_and_a_load_list(data):
    files = ("staf/OOCL-BEIJING.staf.txt", "baplie/v20_lbct.edi", "loadlists/ange_loadlist3.csv")
    instance = read_instance(*(data / name for name in files))
    assert (len(instance.on_board), len(instance.to_load), instance.asked_rules.name) == (2799, 1060, "ship")
    assert all(box.slot != NOWHERE for box in instance.on_board)


def test_a_vessel_workbook_is_not_taken_for_a_bad_load_list(tmp_path):
    with Workbook(tmp_path / "ship.xlsx") as workbook:
        for name in ("Vessel", "Bays", "Tier20", "Wgt40"):
            workbook.add_worksheet(name).write_row(0, 0, ["ABOVE", 3, 1])
    for read in (read_any, read_instance):
        with pytest.raises(InputError, match=r"describes a vessel \(sheets 'Vessel'.*STAF"):
            read(tmp_path / "ship.xlsx")
