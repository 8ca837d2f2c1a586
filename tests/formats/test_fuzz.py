"""Whatever is done to a file, reading it gives a result or an InputError."""

import random
from contextlib import suppress
from pathlib import Path

import pytest
from damage import damaged

from jaxstow import InputError
from jaxstow.formats.config import read_config
from jaxstow.formats.plans import read_plan, recorded_plan, write_plan
from jaxstow.formats.read import read_instance

SAMPLES = Path(__file__).parents[1] / "samples"
LIST = (
    "Load list\nCntr No;Size;Type;Height;Weight;VGM (t);POD;Temp;IMO;Sub risk;UN;LQ;Stowage\n"
    "A;40;HC;9'6;12.500;;DEHAM;-18;;;;;0020202\nB;20;22G1;;3000;3,1;NLRTM;;3/5,1;8;1263/1479;N;\nTotal;2\n"
)


def mangled(data, count, seed=0):
    """Copies that are cut off, or have a few bytes changed, lost or repeated."""
    rng = random.Random(seed)
    for _ in range(count):
        start = rng.randrange(len(data))
        end = start + rng.randrange(4)
        odd = rng.choice([rng.randbytes(end - start), bytes(rng.choices(b"\"',;\n-.0[{\\", k=2)), b""])
        yield data[:start] if rng.random() < 0.1 else data[:start] + odd + data[end:]


def copies(data, count):
    return [*mangled(data, count), *(text.encode() for text in damaged(data.decode(), count))]


@pytest.fixture
def vessel(tmp_path):
    (tmp_path / "vessel").write_text("[grid]\nbays = 4\nrows = 2\ntiers = 3\n")
    return tmp_path / "vessel"


@pytest.mark.parametrize("name", ["list", "plan-1.csv", "plan-1.json"])
def test_cargo_is_refused_or_survives_a_round_trip(tmp_path, vessel, name):
    path, read = tmp_path / "file.csv", 0
    for data in copies(LIST.encode() if name == "list" else (SAMPLES / name).read_bytes(), 120):
        path.write_bytes(data)
        try:
            instance, plan = recorded_plan(read_instance(vessel, path), path)
        except InputError:
            continue
        read += 1
        write_plan(path, instance, plan)
        assert read_plan(path, instance).slots == plan.slots
    assert 20 < read < 220


def test_plans_and_configs(tmp_path, vessel):
    path, read = tmp_path / "file", 0
    instance, _ = read_instance(vessel, SAMPLES / "plan-1.csv").unloaded()
    for name in ("plan-1.csv", "plan-1.json", "config-1.toml"):
        for data in copies((SAMPLES / name).read_bytes(), 100):
            path.write_bytes(data)
            with suppress(InputError):
                read += bool(read_config(path) if name.endswith("toml") else read_plan(path, instance))
    assert 50 < read < 550


def test_a_damaged_workbook_loses_no_box(tmp_path, vessel):
    for data in mangled((SAMPLES / "plan-1.xlsx").read_bytes(), 12):
        (tmp_path / "file").write_bytes(data)
        with suppress(InputError):
            assert len(read_instance(vessel, tmp_path / "file").boxes) == 3
