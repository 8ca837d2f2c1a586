"""Invented tables in the forms that booklets print, each of which was once misread or refused."""

import openpyxl
import pytest

from jaxstow import InputError
from jaxstow.formats.read import read_instance
from jaxstow.formats.stability.levels import read_levels
from jaxstow.formats.stability.tanks import read_tanks
from jaxstow.reference.judge import judge

BARGE = {"displacement": 1300, "draft_fore": 2.160, "draft_aft": 2.503, "trim": 0.343, "gm": 2.352}
COASTER = {"displacement": 1250.5, "gm": 4.145}
CASES = {
    "barge": {
        **{f"hydro-{name}": BARGE for name in ("clean", "symbols", "dispsw", "midships", "sideways")},
        "tanks-fsm-in-tm": {"gm": 2.086},
        "tanks-full-consumables": {"gm": 2.000},
    },
    "coaster": {
        **dict.fromkeys(("stab", "hydro-volume-first", "hydro-units-mtm", "hydro-footnote"), COASTER),
        **dict.fromkeys(("tanks-total-row", "tanks-dash-blank", "tanks-ps"), COASTER),
        "tanks-weight-heading": {"displacement": 1280},
        "tanks-percent": {"displacement": 1250.25},
        "tanks-cap-100-m3": {"displacement": 1271.425},
        "tanks-units-pct": {"displacement": 1238.4525},
    },
}


@pytest.fixture
def check(data):
    folder = data / "cases" / "booklet"
    if not folder.is_dir():
        pytest.skip("the data folder has no cases/booklet/")

    def check(ship, name, plan=None, folder=folder):
        files = folder / f"{ship}.toml", folder / (plan or f"{ship}-plan.csv")
        rules = {"base": "ship", "box_centres": "stacked"}
        return judge(*read_instance(*files, rules=rules, stability=folder / f"{name}.toml").unloaded())

    return check


@pytest.mark.parametrize(("ship", "name"), [(ship, name) for ship, names in CASES.items() for name in names])
def test_the_figures_of_each_case(check, ship, name):
    verdict, expected = check(ship, name), CASES[ship][name]
    assert {key: getattr(verdict.stability, key) for key in expected} == pytest.approx(expected, abs=6e-4)
    assert verdict.violations["trim"] or name != "tanks-weight-heading"


TABLES = dict.fromkeys(("keel-draft", "page-join", "short-sw", "waterline", "no-mct", "legend-sheet"), BARGE)
TABLES |= {"tank-weights": {"displacement": 1350, "gm": 2.335}}


@pytest.mark.parametrize("name", TABLES)
def test_the_figures_of_each_table(check, data, name):
    found = check("barge", name, folder=data / "cases" / "tables").stability
    assert {key: getattr(found, key) for key in TABLES[name]} == pytest.approx(TABLES[name], abs=6e-4)


def test_high_cubes_stand_higher(check):
    assert check("barge", "hydro-clean", "gm-high-cubes.csv").stability.gm == pytest.approx(1.480, abs=6e-4)


@pytest.fixture
def read(tmp_path):
    """A table for a ship of 60 m whose aft perpendicular is at -45 m."""

    def read(reader, text, notes=None):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return reader(tmp_path / "table.csv", 60, -45, [] if notes is None else notes)

    return read


HEAD, ROWS = "draft,displacement,lcb,lcf,mct,km\n", "2,1100,30.6,30,24,7.6\n3,1710,30.2,29.2,27,6.2\n"
LEVELS = [(2, 1100, -14.4, -15, 24, 7.6), (3, 1710, -14.8, -15.8, 27, 6.2)]
FROM_MIDSHIPS = "2,1100,-0.6,0,24,7.6\n3,1710,-0.2,0.8,27,6.2\n"
FORMS = {
    "letters in columns of their own, and a row twice": (
        "Draft (m),Δ(tonne),Diff,TPC (tonnes),MTC (t ‐ m),LCB (m),,LCF (m),,KB (m),TKM (m)\n"
        + "2.00,1100,6,6,24,0.6,F,0.0,F,1,7.6\n" * 2
        + "3.00,1710,6,6,27,0.2,F,0.8,A,1.5,6.2\n"
    ),
    "a hull design program's report": (
        "Displacement tonne,1100,1710\nHeel to Starboard degrees,0,0\nDraft at FP m,2,3\nDraft at AP m,2,3\n"
        "Draft at LCF m,2,3\nTrim (+ve by stern) m,0,0\nLCB from zero pt. (+ve fwd) m ,30.6,30.2\n"
        "LCF from zero pt. (+ve fwd) m ,30,29.2\nKG m,0,0\nGMt m,7.6,6.2\nKML m,131,95\nKMt m,7.6,6.2\n"
        "Immersion (TPc) tonne/cm,6,6\nMTc tonne.m,24,27\nRM at 1deg = GMt.Disp.sin(1) tonne.m,1,2\n"
        "Trim angle (+ve by stern) deg,0,0\n"
    ),
    "the origin in a footnote": HEAD + FROM_MIDSHIPS + "LCB and LCF from midships; (-) is forward\n",
    "the origin in a title": "Distances are measured from midship and positive aft\n" + HEAD + FROM_MIDSHIPS,
    "groups over the headings": (
        "Draught,Displacement,,LCB,LCF,MCT,KM,\n,F.W.,S.W.,,,,Long.,Trans.\nm,t,t,m,m,t.m/cm,m,m\n1,2,3,4,5,6,7,8\n"
        "2,1073,1100,30.6,30,24,131,7.6\n3,1668,1710,30.2,29.2,27,95,6.2\n"
    ),
    "a density in a heading": HEAD.replace("displacement", "Displ. at 1.025 t/m³,T/cm")
    + ROWS.replace("0,30.", "0,6,30."),
    "the draft from under the keel": f"Draught (USK),{HEAD}"
    + "".join(f"{row[0]},{int(row[0]) - 0.03}{row[1:]}\n" for row in ROWS.split()),
    "short names": "WL,D (salt water),lcb,lcf,mct,km\n" + ROWS,
    "a page's last row again, rounded": HEAD + ROWS + "3.00,1709.6,30.21,29.2,27.0,6.2\n",
    "BML for MCT": HEAD.replace("mct", "BM long.")
    + ROWS.replace(",24,", ",130.90909,").replace(",27,", ",94.73684,"),
    "several trims": f"trim,{HEAD}-1,2,1090,31,30,24,7.5\n" + "".join(f"0,{row}\n" for row in ROWS.split()),
    "a row for no draft, and marks": HEAD
    + "0,0,-,-,0,0\n"
    + ROWS.replace("7.6", "7.6¹").replace("3,", "3*,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_hydrostatic_table(read, form):
    assert list(read(read_levels, FORMS[form])) == [pytest.approx(level) for level in LEVELS]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + ROWS.replace("7.6", "131").replace("6.2", "95"), "KM of 131 m.*longitudinal"),
        (HEAD + ROWS.replace("\n", "\n2.5,1400,30.4,29.6,25,17\n", 1), "line 3.*misprint"),
        (HEAD + ROWS.replace("6.2", "0.62"), "no ship has a KM of 0.62"),
        (HEAD + ROWS.replace(",24,", ",2400,").replace(",27,", ",2700,"), "MCT of 2400"),
        (HEAD + ROWS.replace("1100", "1100000").replace("1710", "1710000"), "no ship of 60 m displaces"),
        (HEAD + FROM_MIDSHIPS, "another scale; head it like"),
        (HEAD.replace("lcb", "LCB fwd of transom") + ROWS, "counts from no perpendicular"),
        (HEAD.replace("displacement", "Displ. FW") + ROWS, "no column for displacement; its columns are"),
        ("Trim = -1.0 m\n" + HEAD + ROWS, "for an even keel"),
        (f"KM,{HEAD}" + "".join(f"99,{row}\n" for row in ROWS.split()), r"\(#1\) and .*could both be the km"),
        (HEAD + ROWS.replace("30.6", "30,6"), "7 cells under 6 headings"),
        (HEAD + ROWS.replace("7.6", "#REF!"), "holds the error"),
    ],
)
def test_a_doubtful_hydrostatic_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(read_levels, text)


def test_the_notes_say_how_each_column_was_read(read):
    notes = []
    read(read_levels, "T,Δ,LCB (aft of midships),LCF,MTC,KMT,KML\n" + FROM_MIDSHIPS, notes)
    assert notes == [
        "table.csv: used 'T' as draft (m), 'Δ' as displacement (t), 'LCB (aft of midships)' as lcb (m from "
        "midships, aft positive), 'LCF' as lcf (m from midships, aft positive), 'MTC' as mct (t m/cm), "
        "'KMT' as km (m).",
        "table.csv: did not use 'KML'.",
    ]


def tanks(headings, ballast, fuel, capacity="capacity"):
    rows = f"WB P,100,9,-3,1,1.025,{ballast}\nFO S,80,-30,3,1,0.8,{fuel}\n"
    return f"name,{capacity},lcg,tcg,vcg,density,{headings}\n{rows}"


@pytest.mark.parametrize(
    ("headings", "ballast", "fuel", "tonnes"),
    [
        ("ROB", "", "40", (40, None)),
        ("Volume (m3)", "", "50", (40, None)),
        ("Contents,Qty (mt),% full", "Sea water,,", "HFO,40,50", (40, None)),
        ("Volume,Weight", "97.56,", "100,40", (40, None)),
        ("Departure,Arrival", "-,-", "full,8 t", (80, 8)),
        ("Fill %,arrival", ",", "50,10", (40, 8)),
        ("contents,Arrival (m3)", ",", "50 m3,10", (40, 8)),
    ],
)
def test_forms_of_contents(read, headings, ballast, fuel, tonnes):
    water, oil = read(read_tanks, tanks(headings, ballast, fuel))
    assert (water[1:], oil[1:]) == ((None, None), pytest.approx(tonnes))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tanks("Sounding (m)", "", "1.2"), "'Sounding .m.' .#7. seems to say what the tanks hold"),
        (
            tanks("contents", "", "40") + "Lube oil,volume,lcg,tcg,vcg\nLO,9,-30,0,1\n",
            "line 4.*headings differ",
        ),
        (tanks("contents", "", "40") + "All tanks,180,-8.3,-0.3,1,1,40\n", "the sum of the tanks above"),
        (tanks("Beholdning", "", "40"), "seems to say what the tanks hold"),
        (tanks("Fill %", "", "0.5"), "tonnes, fractions or per cent"),
        (tanks("Weight,Fill %", ",", "40,90"), "tank 'FO S'.*given twice"),
        (tanks("Weight", "102.5", "64", "Volume"), "could be the capacity or the contents"),
        (tanks("contents,arrival", ",50", "40,8"), "none on departure"),
        (tanks("contents", "", "40").replace("-3,", "3,"), "to port have TCGs to starboard"),
        (tanks("contents", "", "40").replace("-3,", "3 P,"), "names no side"),
    ],
)
def test_a_doubtful_tank_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(read_tanks, text)


@pytest.mark.parametrize(
    ("name", "liquid", "contents"),
    [
        ("Tank 1", "Diesel oil", 0),
        ("No.2 H.F.O. (P)", "", 0),
        ("Tank 3", "Sea water", None),
        ("WB/FO", "", None),
    ],
)
def test_a_tank_for_oil_takes_no_ballast(read, name, liquid, contents):
    [tank] = read(read_tanks, f"name,fluid,capacity m3,vcg,lcg,tcg\n{name},{liquid},100,2,5,0\n")
    assert tank.contents == contents


def test_tanks_with_no_capacity_are_slack(read):
    text = "Tank,Quantity (m3),LCG,VCG,TCG,FSM,SG,Arrival\nFW,10,2,3,0,50,1,4\nSpare,,3,1,0,9,1,\n"
    water, spare = read(read_tanks, text)
    assert (water[1:], water.tank.free_surface(10), spare.contents) == ((10, 4), 50, 0)


def test_a_sheet_that_explains_the_headings_is_no_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEAD.strip().split(","))
    book.active.append(["at the keel", "in sea water", "from AP", "from AP", "for 1 cm", "over the keel"])
    sheet = book.create_sheet("Data")
    for line in (HEAD + ROWS).split():
        sheet.append(line.split(","))
    book.save(tmp_path / "table.xlsx")
    assert list(read_levels(tmp_path / "table.xlsx", 60, -45, [])) == [pytest.approx(row) for row in LEVELS]


def test_sums_with_no_label_are_no_tanks(read):
    notes, text = [], tanks("contents", "", "40") + ",180,,,,,40\nAll liquids,180,,,,,40\n"
    assert [one.tank.name for one in read(read_tanks, text, notes)] == ["WB P", "FO S"]
    assert "table.csv: skipped as a sum: line 5." in notes
