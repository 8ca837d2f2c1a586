"""Write the generated examples in `jaxstow/examples/` again: `python -m bench.make_examples`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from jaxstow.formats.common.atomic import write_atomic
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import FOLDER, example_paths, write_example
from jaxstow.formats.plans import write_plan
from jaxstow.formats.stability import FORMAT
from jaxstow.model.generate import generate
from jaxstow.model.generate.hull import BAY_PITCH
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan
from jaxstow.model.ship.geometry import ROW_PITCH_MM
from jaxstow.model.ship.hydrostatics import SEA_WATER
from jaxstow.model.ship.vessel import Vessel

_WATERPLANE, _INERTIA = 0.8, 0.6  # its area and its longitudinal inertia, as shares of a rectangle's


_EYE_ABOVE_CARGO = 7  # m, over the highest cell's centre


# Options of the generator, under the rule set `ship`.
RECIPES: dict[str, dict[str, Any]] = {
    "feeder": {"teu": 1000, "fill": 0.8, "ports": 4},
    "large": {"teu": 15000, "fill": 0.8, "dangerous": 0.03, "ports": 8},
}


def write_booklet(folder: Path, vessel: Vessel) -> Path:
    """Write `stability.toml` and its two tables into `folder`, and give the path of the first."""
    hull = vessel.hydrostatics
    assert hull is not None
    frames, beam = hull.frames, vessel.shape[1] * ROW_PITCH_MM / 1000 + 1
    aft, bow = frames[-1].lcg - BAY_PITCH / 2, frames[0].lcg + BAY_PITCH / 2
    lpp = bow - aft
    a_metre, mct = SEA_WATER * _WATERPLANE * lpp * beam, SEA_WATER * _INERTIA * beam * lpp**2 / 1200
    table = "draft,displacement,lcb,mct,km\n" + "".join(
        f"{p.displacement / a_metre:.3f},{p.displacement:g},{(p.min_lcg + p.max_lcg) / 2 - aft:.3f},"
        f"{mct:.1f},{p.km:g}\n"
        for p in hull.points
    )
    tanks = "name,capacity,lcg,tcg,vcg,fsm,density,contents\n" + "".join(
        f"{t.name},{t.capacity:g},{t.lcg:g},{t.tcg:g},{t.vcg_full:g},"
        f"{len(t.bays) * BAY_PITCH * (beam / 4) ** 3 / 12:.0f},{SEA_WATER},\n"
        for t in hull.tanks
    )
    light = sum(frame.light_weight for frame in frames)
    lcg = sum(frame.light_weight * frame.lcg for frame in frames) / light
    eye = max(cell.vcg or 0 for _, cell in vessel.cells.values()) + _EYE_ABOVE_CARGO
    write_atomic(folder / "hydrostatics.csv", table)
    write_atomic(folder / "tanks.csv", tanks)
    booklet = {
        "format": FORMAT,
        **_rounded(lpp=lpp, aft_perpendicular=aft, bow=bow),
        "table": "hydrostatics.csv",
        "tanks": "tanks.csv",
        "light_ship": _rounded(weight=light, lcg=lcg, tcg=0, vcg=frames[0].light_vcg),
        "eye": {"lcg": round(aft + 0.2 * lpp, 1), "height": round(eye, 1)},
        "limits": {"trim": [-0.5, 1], "list": 1, "gm": 0.5},
    }
    write_atomic(path := folder / "stability.toml", tomli_w.dumps(booklet))
    return path


def _rounded(**figures: float) -> dict[str, float]:
    return {name: round(value, 3) for name, value in figures.items()}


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
    for example, recipe in RECIPES.items():
        write_example(FOLDER / example, generate(rules=read_rules("ship"), **recipe)[0], None)
    write_booklet(FOLDER / "feeder", generate(rules=read_rules("ship"), **RECIPES["feeder"])[0].vessel)
    for path, part in zip(example_paths("call")[1:], call_example(), strict=True):
        write_plan(path, part, Plan({}))
    write_plan(FOLDER / "call" / "late.csv", late_list(call_example()[1]), Plan({}))
