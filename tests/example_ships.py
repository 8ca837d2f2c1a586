"""How the bundled ships were generated, and a stability file for such a ship."""

from pathlib import Path
from typing import Any

import tomli_w

from jaxstow.formats.common.files import write_atomic
from jaxstow.formats.stability import FORMAT
from jaxstow.model.generate.hull import BAY_PITCH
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
