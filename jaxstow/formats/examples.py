"""The bundled examples, and writing a generated task as files."""

from dataclasses import replace
from pathlib import Path

from jaxstow.formats.common.files import make_folder, write_atomic
from jaxstow.formats.config import bundled_files
from jaxstow.formats.plans import write_plan
from jaxstow.model.errors import FilePath, InputError, unknown
from jaxstow.model.instance import Instance, Plan

EXAMPLES = ("paper", "feeder", "large", "call")
PORTS_OF_CALL = {"call": "DEHAM"}


FOLDER = Path(__file__).parents[1] / "examples"
VOYAGE_FILES = FOLDER / "feeder" / "vessel.toml", FOLDER / "voyage" / "cargo.csv"
VOYAGE_ROTATION = "DEHAM,NLRTM,BEANR,FRLEH,ESALG"
FILES = ("vessel.toml", "cargo.csv", "plan.csv")


def example_paths(name: str) -> tuple[Path, ...]:
    """The vessel file and the cargo files. Beside those of `paper` lies the paper's start, `start.csv`."""
    if name not in EXAMPLES:
        raise InputError(unknown("example", name[:60], EXAMPLES))
    if name in PORTS_OF_CALL:
        return FOLDER / "feeder" / FILES[0], FOLDER / name / "arrival.csv", FOLDER / name / FILES[1]
    return tuple(FOLDER / name / file for file in FILES[:2])


def write_example(folder: FilePath, instance: Instance, plan: Plan | None) -> tuple[Path, ...]:
    """Write the vessel, the cargo and the plan into the folder, replacing files of those names."""
    from jaxstow.formats.vessel_toml.dump import dump_vessel  # it needs msgspec

    make_folder(Path(folder))
    vessel, rules = instance.vessel, instance.asked_rules.name
    if rules in bundled_files():
        vessel = replace(vessel, default_rules=rules)
    vessel_path, cargo_path, plan_path = (Path(folder, file) for file in FILES)
    write_atomic(vessel_path, dump_vessel(vessel))
    write_plan(cargo_path, instance, Plan({}))  # a plan with nothing stowed is a load list
    if plan is None:
        return vessel_path, cargo_path
    write_plan(plan_path, instance, plan)
    return vessel_path, cargo_path, plan_path
