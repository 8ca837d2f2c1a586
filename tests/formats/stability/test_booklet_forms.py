"""One booklet in many forms. Each gives the clean one's figures; a damaged one at worst a refusal."""

import csv
import io
import random
from contextlib import suppress
from dataclasses import astuple

import pytest
from damage import damaged

from jaxstow import InputError
from jaxstow.formats.stability.levels import read_levels
from jaxstow.formats.stability.tanks import read_tanks

LPP, AFT = 120, -55
LEVELS = [  # draft, displacement, LCB and LCF from the aft perpendicular, MCT, KM
    (4.0, 6510.0, 61.24, 60.52, 121.5, 10.46),
    (5.0, 8352.5, 60.92, 59.48, 130.2, 9.38),
    (6.0, 10270.0, 60.46, 57.96, 142.8, 8.87),
    (7.0, 12281.0, 59.88, 56.1, 160.4, 8.72),
]
TANKS = [  # name, capacity, LCG from the aft perpendicular, TCG, VCG, FSM, density, departure, arrival
    ("Fore peak", 246.0, 113.5, 0.0, 4.2, 180.0, 1.025, None, None),
    ("DB 2 P", 410.0, 80.25, -4.5, 0.7, 1200.0, 1.025, None, None),
    ("DB 2 S", 410.0, 80.25, 4.5, 0.7, 1200.0, 1.025, 0.0, 0.0),
    ("HFO", 380.0, 30.5, -2.25, 3.1, 640.0, 0.95, 285.0, 38.0),
    ("Fresh water", 80.0, 6.4, 5.5, 8.3, 45.0, 1.0, 80.0, 20.0),
]

# A form of a column is its unit or origin in words, and what to write for a figure of a row.
LENGTHS = [
    ("", lambda x, _: x),
    ("m", lambda x, _: x),
    ("mm", lambda x, _: 1000 * x),
    ("ft", lambda x, _: x / 0.3048),
]
ALONG = [
    ("m from AP", lambda x, _: x),
    ("m fwd of A.P.", lambda x, _: x),
    ("from midships, + fwd", lambda x, _: x - 60),
    ("from midship, fwd -, aft +", lambda x, _: 60 - x),
    ("m aft of amidships", lambda x, _: 60 - x),
    ("-ve forward of midships", lambda x, _: 60 - x),
    ("m aft of FP", lambda x, _: 120 - x),
    ("m", lambda x, _: (abs(x - 60), "F" if x > 60 else "A")),
]
LEVEL_COLUMNS = [
    (["draft", "Draught", "T", "Mean draft", "DRAFT EXT."], LENGTHS),
    (
        ["displacement", "Displ.", "Δ", "DISP SW", "Displacement in salt water"],
        [
            ("", lambda x, _: x),
            ("tonnes", lambda x, _: x),
            ("m³", lambda x, _: x / 1.025),
            ("LT", lambda x, _: x / 1.0160469),
        ],
    ),
    (["lcb", "L.C.B.", "Long. centre of buoyancy"], ALONG),
    (["lcf", "L.C.F.", "Centre of flotation"], ALONG),
    (
        ["mct", "MTC", "MCTC", "Moment to change trim"],
        [
            ("", lambda x, _: x),
            ("t-m", lambda x, _: x),
            ("t·m/cm", lambda x, _: x),
            ("t.m/m", lambda x, _: 100 * x),
            ("kNm/cm", lambda x, _: 9.80665 * x),
        ],
    ),
    (["km", "KMT", "KM(T)", "TKM", "KM transv.", "Transverse metacentre"], LENGTHS),
]
LEVEL_EXTRAS = {
    "KML": lambda row: 100 * row[4] * LPP / row[1],
    "KM (long.)": lambda row: 100 * row[4] * LPP / row[1],
    "Displacement FW": lambda row: row[1] / 1.025,
    "Deadweight": lambda row: row[1] - 3000,
    "TPC": lambda row: 18 + row[0] / 10,
    "VCB": lambda row: 0.53 * row[0],
}
AMOUNTS = [("t", lambda x, _: x), ("m3", lambda x, row: x / row[6]), ("%", lambda x, row: 100 * x / row[1])]
TANK_COLUMNS = [
    (["name", "Tank", "Compartment", "Description"], [("", lambda x, _: x)]),
    (
        ["capacity", "Cap.", "Capacity 100%"],
        [
            ("", lambda x, _: x),
            ("mt", lambda x, _: x),
            ("m³", lambda x, row: x / row[6]),
            ("cbm", lambda x, row: x / row[6]),
        ],
    ),
    (["lcg", "L.C.G."], [("", lambda x, _: AFT + x), *ALONG]),
    (
        ["tcg", "T.C.G."],
        [
            *LENGTHS,
            ("+ port", lambda x, _: -x),
            ("m", lambda x, _: (abs(x), "P" if x < 0 else "S" if x else "")),
        ],
    ),
    (["vcg", "KG", "V.C.G. above base"], LENGTHS),
    (
        ["fsm", "Max. FSM", "Free surface moment"],
        [("", lambda x, _: x), ("m⁴", lambda x, _: x), ("t.m", lambda x, row: x * row[6])],
    ),
    (
        ["density", "S.G.", "Dens."],
        [("", lambda x, _: x), ("t/m³", lambda x, _: x), ("kg/m3", lambda x, _: 1000 * x)],
    ),
    (
        ["contents", "Weight", "Departure", "ROB", "Quantity"],
        [*AMOUNTS, ("", lambda x, row: (100 * x / row[1], "%"))],
    ),
    (["arrival", "On arrival", "Contents at arrival"], AMOUNTS),
]
TANK_EXTRAS = {
    "Frames": lambda _: "12-20",
    "Tank group": lambda _: "A",
    "V. moment": lambda row: row[1] * row[4],
}


def written(rng, rows, columns, extras):
    comma, blank = rng.random() < 0.3, rng.choice(["", "-", "–"])
    grouped = rng.choice(["", ","])

    def cell(value):
        if isinstance(value, tuple):
            return f"{cell(value[0])} {value[1]}".strip()
        if isinstance(value, str):
            return value
        text = f"{value:z{grouped}.6f}".rstrip("0").rstrip(".")
        return text.translate(str.maketrans(".,", ",.")) if comma else text

    table = []
    for n, (names, forms) in enumerate(columns):
        unit, write = rng.choice(forms)
        table.append(
            [
                rng.choice(names),
                unit,
                *(blank if row[n] is None else cell(write(row[n], row)) for row in rows),
            ]
        )
    table += [
        [name, "", *(cell(extras[name](row)) for row in rows)]
        for name in rng.sample(sorted(extras), rng.randrange(3))
    ]
    first = table[0]
    rng.shuffle(table)
    if rng.random() < 0.6:
        style = rng.choice(["{} ({})", "{} [{}]", "{}, {}", "{}\n{}"])
        table = [[style.format(name, unit) if unit else name, *cells] for name, unit, *cells in table]
    if rng.random() > 0.2:  # else it is printed sideways
        total = ["Total" if column[-1] == first[-1] else "1234" for column in table]
        table, depth = [list(row) for row in zip(*table, strict=True)], len(table[0]) - len(rows)
        if rng.random() < 0.4:
            table[depth + 2 : depth + 2] = [[], ["Page 2"], *table[:depth]]
        table += [total] * (rng.random() < 0.3)
    titles = rng.sample([["MV TERN"], ["Stability booklet, part 4"], ["Ship:", "Tern"], []], rng.randrange(4))
    notes = rng.sample([[], ["Density of sea water 1.025"], ["* Shell plating included"]], rng.randrange(3))
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(";\t" if comma else ",;\t")).writerows([*titles, *table, *notes])
    return text.getvalue()


def levels_in(path):
    return [figure for level in read_levels(path, LPP, AFT, []) for figure in level]


def tanks_in(path):
    return [
        x
        for tank, *tonnes in read_tanks(path, LPP, AFT, [])
        for x in (*astuple(tank)[:5], tank.fsm, tank.density, *tonnes)
    ]


BOOKLET = pytest.mark.parametrize(
    ("read", "table", "clean"),
    [
        (
            levels_in,
            (LEVELS, LEVEL_COLUMNS, LEVEL_EXTRAS),
            [x + AFT * (n in (2, 3)) for row in LEVELS for n, x in enumerate(row)],
        ),
        (
            tanks_in,
            (TANKS, TANK_COLUMNS, TANK_EXTRAS),
            [x + AFT if n == 2 else x for row in TANKS for n, x in enumerate(row)],
        ),
    ],
    ids=["hydrostatics", "tanks"],
)


@BOOKLET
def test_every_form_gives_the_same_figures(tmp_path, read, table, clean):
    for seed in range(100):
        (tmp_path / "table").write_text(text := written(random.Random(seed), *table), "utf-8")
        assert read(tmp_path / "table") == pytest.approx(clean, abs=1e-3), text


@BOOKLET
def test_a_damaged_table_gives_figures_or_a_refusal(tmp_path, read, table, clean):
    whole = 0
    for text in (text for seed in range(5) for text in damaged(written(random.Random(seed), *table), 20)):
        (tmp_path / "table").write_text(text, "utf-8")
        with suppress(InputError):
            whole += len(read(tmp_path / "table")) == len(clean)
    assert 5 < whole < 95
