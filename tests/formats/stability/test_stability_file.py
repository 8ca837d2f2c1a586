"""Reading a stability file and its tables."""

import shutil
from dataclasses import replace

import openpyxl
import pytest
from box_barge import BARGE, SAMPLE, afloat
from example_ships import RECIPES, write_booklet
from small_ships import barge

from jaxstow import InputError
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths
from jaxstow.formats.stability import with_stability
from jaxstow.formats.vessel_toml import parse_vessel
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.generate import generate
from jaxstow.model.ship.hydrostatics import Tank
from jaxstow.reference.judge import judge

TABLE, TANKS = "stability-1-table.csv", "stability-1-tanks.csv"


@pytest.fixture
def folder(tmp_path):
    for name in (SAMPLE.name, TABLE, TANKS):
        shutil.copy(SAMPLE.with_name(name), tmp_path)
    return tmp_path


def hull_in(folder):
    return afloat(path=folder / SAMPLE.name)[0].vessel.hydrostatics


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_kept_sample():
    instance, _ = afloat()
    hull, booklet = instance.vessel.hydrostatics, instance.vessel.booklet
    assert (booklet.lpp, booklet.aft_perpendicular, booklet.bow, booklet.eye) == (100, -50, 52, (-40, 22))
    assert (len(booklet.levels), booklet.levels[0]) == (21, (3, 6150, 0, 0, 170.8333, 12.6111))
    assert booklet.fixed_weights == [(7000, -0.5, 0.01, 6), (100, -30, 0, 2)]
    assert (booklet.max_draft, booklet.trim_window, booklet.max_list) == (4.5, (0, 1.5), 0.5)
    assert (len(hull.tanks), hull.tanks[0]) == (4, Tank("Fore P", 200, 40, -5, 1, 1, (), 800))
    assert (instance.rules.min_gm, instance.rules.ballast) == (0.5, True)


def test_tables_as_people_keep_them(folder):
    expected = hull_in(folder)
    rows = (folder / TABLE).read_text().replace(",", ";").replace(".", ",").splitlines()[:0:-1]
    header = ["Hydrostatics", "Draught (m);Displ. [t];L.C.B.;LCF;MTC;KMt", "m;t;m;m;tm/cm;m"]
    (folder / TABLE).write_text("\n".join(header + rows).replace(";6150;", ";6.150;"))
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Tanks")
    sheet.append(
        ["Tank", "Capacity in m3", "Capacity (t)", "LCG", "TCG", "VCG", "Max FSM", "Density", "Contents"]
    )
    for line in (folder / TANKS).read_text().splitlines()[1:]:
        name, *numbers = line.split(",")
        sheet.append([name, 1, *(float(text) if text else None for text in numbers)])
    sheet.append(["Total", 5, 1100])
    book.save(folder / "tanks.xlsx")
    change(folder / SAMPLE.name, TANKS, "tanks.xlsx")
    assert hull_in(folder) == expected


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (TABLE, "3.2,6560", "3.2,6300", "table.csv.*line 4.*not monotonic"),
        (TABLE, "3.2,6560", "3.1,6560", "line 4.*not monotonic"),
        (TABLE, ",50,50,", ",0,0,", "lcb is 0 m.*another scale"),
        (TABLE, "6560", "nan", "line 4.*displacement is missing"),
        (TABLE, "6560", "inf", "line 4.*displacement must be a number"),
        (TABLE, "mct", "tpc", "no column for mct"),
        (TANKS, "Fore S", "Fore P", "two tanks are named 'Fore P'"),
        (TANKS, "0.9,100", "0.9,301", "line 6.*contents must be"),
        (TANKS, "200,40,-5", "200,90,-5", "different scales: tank 'Fore P'"),
        (SAMPLE.name, "aft_perpendicular = -50", "aft_perpendicular = 0", "different scales: a stack"),
        (SAMPLE.name, "lcg = -0.5", "lcg = 49.5", "different scales: the light ship"),
        (SAMPLE.name, "gm = 0.5", "gm = 0", "gm.*above 0"),
        (SAMPLE.name, "[0, 1.5]", "[1.5, 0]", "trim.*least, most"),
        (SAMPLE.name, "format = 1", "format = 3\nnew = 1", "format 3 is newer"),
        (SAMPLE.name, "lpp = 100\n", "", "'lpp' is missing"),
        (SAMPLE.name, TABLE, "gone.csv", "gone.csv.*no such file"),
    ],
)
def test_bad_data(folder, name, old, new, message):
    change(folder / name, old, new)
    with pytest.raises(InputError, match=message):
        hull_in(folder)


def test_the_length_overall(folder):
    change(folder / SAMPLE.name, "lpp = 100\n", "lpp = 100\nloa = 108\n")
    assert hull_in(folder).booklet.loa == 108


def test_a_profile_with_no_vcgs():
    stacks = tuple(replace(s, cells=tuple(replace(c, vcg=None) for c in s.cells)) for s in BARGE.stacks)
    with pytest.raises(InputError, match="the vessel lacks VCGs"):
        afloat(vessel=replace(BARGE, stacks=stacks))


def test_a_vessel_file_keeps_a_tanks_free_surface():
    vessel = barge()
    tanks = (replace(vessel.hydrostatics.tanks[0], fsm=40, density=1),)
    vessel = replace(vessel, hydrostatics=replace(vessel.hydrostatics, tanks=tanks))
    assert parse_vessel(dump_vessel(vessel), "barge.toml").hydrostatics.tanks == tanks


def test_the_feeders_booklet_is_generated_and_admits_its_planted_plan(tmp_path):
    instance, plan = generate(rules=read_rules("ship"), **RECIPES["feeder"])
    bundled = with_stability(instance, example_paths("feeder")[0].with_name("stability.toml"))
    assert bundled == with_stability(instance, write_booklet(tmp_path, instance.vessel))
    assert (list(bundled.unchecked), judge(bundled, plan).breaches) == (["lashing"], ())


@pytest.mark.parametrize(
    ("old", "new", "words"), [("0.9,100", "0.9,", "as empty: 'Fuel'"), ("fsm", "other", "gives no FSM")]
)
def test_notes_on_a_doubtful_tank_table(folder, old, new, words):
    change(folder / TANKS, old, new)
    *_, note = afloat(path=folder / SAMPLE.name)[0].notes
    assert words in note
