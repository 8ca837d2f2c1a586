"""The bundled examples, and writing a generated task as files. Run the module to make the examples again."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxstow.formats.common.atomic import write_atomic
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.config import configs_folder, read_rules
from jaxstow.formats.plans import write_plan
from jaxstow.formats.vessel_toml import dump_vessel
from jaxstow.model.errors import InputError, unknown
from jaxstow.model.generate import generate
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan

EXAMPLES = ("paper", "feeder", "large", "call")
PORTS_OF_CALL = {"call": "DEHAM"}

# Options of the generator, under the rule set `ship`.
RECIPES: dict[str, dict[str, Any]] = {
    "feeder": {"teu": 1000, "fill": 0.8, "ports": 4},
    "large": {"teu": 15000, "fill": 0.8, "dangerous": 0.03, "ports": 8},
}

_FOLDER = Path(__file__).parents[1] / "examples"
FILES = ("vessel.toml", "cargo.csv", "plan.csv")


def example_paths(name: str) -> tuple[Path, ...]:
    """The vessel file and the cargo files. Beside those of `paper` lies the paper's start, `start.csv`."""
    if name not in EXAMPLES:
        raise InputError(unknown("example", name[:60], EXAMPLES))
    if name in PORTS_OF_CALL:
        return _FOLDER / "feeder" / FILES[0], _FOLDER / name / "arrival.csv", _FOLDER / name / FILES[1]
    return tuple(_FOLDER / name / file for file in FILES[:2])


def write_example(folder: FilePath, instance: Instance, plan: Plan | None) -> tuple[Path, ...]:
    """Write the vessel, the cargo and the plan into the folder, replacing files of those names."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", folder) from None
    vessel, rules = instance.vessel, instance.asked_rules.name
    if rules in {path.stem for path in configs_folder().glob("*.toml")}:
        vessel = replace(vessel, default_rules=rules)
    vessel_path, cargo_path, plan_path = (Path(folder, file) for file in FILES)
    write_atomic(vessel_path, dump_vessel(vessel))
    write_plan(cargo_path, instance, Plan({}))  # a plan with nothing stowed is a load list
    if plan is None:
        return vessel_path, cargo_path
    write_plan(plan_path, instance, plan)
    return vessel_path, cargo_path, plan_path


def call_example() -> tuple[Instance, Instance]:
    """The loaded feeder as it reaches its first port, and boxes like those that leave it, for later ports."""
    feeder, plan = generate(rules=read_rules("ship"), **RECIPES["feeder"])
    first, *later = feeder.rotation or ()
    aboard = [replace(box, slot=plan.slots[box.id]) for box in feeder.boxes]
    leaving = [box for box in feeder.boxes if box.port == first]
    new = [replace(box, id=f"NEW{n:03}", port=later[n % len(later)]) for n, box in enumerate(leaving, 1)]
    # A change of destination, which buries a few boxes under cargo for later ports.
    changed = {box.id for box in aboard[::200]}
    aboard = [replace(box, port=first) if box.id in changed else box for box in aboard]
    return replace(feeder, boxes=tuple(aboard)), replace(feeder, boxes=tuple(new))


def late_list(load_list: Instance) -> Instance:
    """The call's load list a few hours on: three boxes rolled, two new ones, and one weight corrected."""
    first, *others = (box for box in load_list.boxes if box.id not in ("NEW003", "NEW011", "NEW020"))
    late = (replace(box, id=f"LATE{n}") for n, box in enumerate(others[1:3], 1))
    corrected = replace(first, weight_kg=(first.weight_kg or 0) + 1500)
    return replace(load_list, boxes=(corrected, *others, *late))


if __name__ == "__main__":
    from jaxstow.formats.stability.example import write_booklet

    for example, recipe in RECIPES.items():
        write_example(_FOLDER / example, generate(rules=read_rules("ship"), **recipe)[0], None)
    write_booklet(_FOLDER / "feeder", generate(rules=read_rules("ship"), **RECIPES["feeder"])[0].vessel)
    for path, part in zip(example_paths("call")[1:], call_example(), strict=True):
        write_plan(path, part, Plan({}))
    write_plan(_FOLDER / "call" / "late.csv", late_list(call_example()[1]), Plan({}))
