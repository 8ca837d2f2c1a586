"""The stability file: what a ship's booklet says, as TOML that names its tables."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct

from jaxstow.formats.common.options import check_format, read_toml
from jaxstow.formats.common.vessel_checks import MAX_METRES
from jaxstow.formats.stability.levels import read_levels
from jaxstow.formats.stability.tanks import read_tanks
from jaxstow.formats.vessel_toml.schema import TWO, Metres, table
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.instance import Instance
from jaxstow.model.ship.geometry import centres_mm
from jaxstow.model.ship.hydrostatics import Booklet, Frame, Hydrostatics, Point, Tank, Weight
from jaxstow.model.ship.vessel import Vessel

FORMAT = 2  # the tank table of format 1 has no contents on arrival

_TRIM_A_METRE = 0.01  # of length, either way

_Length = Annotated[float, Meta(ge=1, le=1000)]
_Positive = Annotated[float, Meta(gt=0, le=MAX_METRES)]

_OVERHANG = 0.1  # of the length: how far past a perpendicular anything may lie
_OFF_MIDSHIPS = 0.25  # of the length: the same for the light ship's centre, from midships


class _File(Struct):
    lpp: _Length
    aft_perpendicular: Metres
    table: str
    light_ship: Any
    format: float = 1
    loa: _Length | None = None
    bow: Metres | None = None
    tanks: str | None = None
    eye: Any = None
    limits: Any = {}


class _LightShip(Struct):
    weight: Annotated[float, Meta(ge=1, le=1e6)]
    lcg: Metres
    vcg: _Positive
    tcg: Metres = 0.0


class _Eye(Struct):
    lcg: Metres
    height: _Positive


class _Limits(Struct):
    draft: _Positive | None = None
    trim: Annotated[tuple[Metres, ...], TWO] | None = None
    list: Annotated[float, Meta(gt=0, le=45)] = 1.0
    gm: _Positive | None = None


def with_stability(instance: Instance, path: FilePath) -> Instance:
    """The same task, on a vessel with the booklet of the stability file at `path`.

    The vessel's own hydrostatics then serve for shear and bending alone. Its tanks stay if the file has none.
    """
    document = read_toml(path)
    check_format(document, FORMAT, "stability", path)
    top = table(document, _File, path)
    light = table(top.light_ship, _LightShip, path, "[light_ship]")
    eye = None if top.eye is None else table(top.eye, _Eye, path, "[eye]")
    limits = table(top.limits, _Limits, path, "[limits]")
    lpp, aft = top.lpp, top.aft_perpendicular
    low, high = limits.trim or (-_TRIM_A_METRE * lpp, _TRIM_A_METRE * lpp)
    if low >= high:
        cause = "expected [least, most] in metres by the stern, with some room between them"
        raise InputError(cause, path, "[limits] trim")
    if (top.loa or lpp) < lpp:
        raise InputError(f"expected a number of at least lpp, found {top.loa:g}", path, "loa")
    vessel, folder = instance.vessel, Path(path).parent
    hull = vessel.hydrostatics or Hydrostatics((), (), 0.0)
    notes: list[str] = []
    levels = read_levels(folder / top.table, lpp, aft, notes)
    tanks, stores, on_arrival = hull.tanks, [], None
    if top.tanks is not None:
        listed = read_tanks(folder / top.tanks, lpp, aft, notes)
        tanks = tuple(_in_bay(tank, hull.frames) for tank, now, _ in listed if now is None)
        stores = [(_in_bay(tank, hull.frames), now) for tank, now, _ in listed if now is not None]
        if any(left is not None for _, _, left in listed):
            on_arrival = tuple(now if left is None else left for _, now, left in listed if now is not None)
    booklet = Booklet(
        lpp=lpp,
        aft_perpendicular=aft,
        bow=aft + lpp if top.bow is None else top.bow,
        levels=levels,
        light_ship=Weight(light.weight, light.lcg, light.tcg, light.vcg),
        stores=tuple(stores),
        eye=Point(eye.lcg, eye.height) if eye else None,
        max_draft=limits.draft or levels[-1].draft,
        trim_window=(low, high),
        max_list=limits.list,
        min_gm=limits.gm,
        stores_on_arrival=on_arrival,
        loa=top.loa,
    )
    with blaming(path):
        check_measures(vessel)
        vessel = replace(vessel, hydrostatics=replace(hull, tanks=tanks, booklet=booklet))
        check_scales(vessel, booklet, tanks)
    return replace(instance, vessel=vessel, notes=(*instance.notes, *notes))


def _in_bay(tank: Tank, frames: tuple[Frame, ...]) -> Tank:
    """For shear and bending, a booklet's tank lies in the bay that is nearest to its centre."""
    gaps = [abs(frame.lcg - tank.lcg) for frame in frames]
    return replace(tank, bays=((gaps.index(min(gaps)), 1.0),)) if frames else tank


def check_measures(vessel: Vessel) -> None:
    """Refuse a vessel that lacks the centres of its cells."""
    stacks, has_frames = vessel.stacks, bool(vessel.hydrostatics and vessel.hydrostatics.frames)
    lacking = {
        "LCGs": not has_frames and any(stack.lcg is None for stack in stacks),
        "TCGs": not has_frames and any(stack.tcg is None for stack in stacks),
        "VCGs": any(cell.vcg is None for stack in stacks for cell in stack.cells),
    }
    if names := " and ".join(name for name, lacks in lacking.items() if lacks):
        raise ValueError(f"stability needs the centre of every cell, but the vessel lacks {names}")


def check_scales(vessel: Vessel, booklet: Booklet, tanks: Sequence[Tank]) -> None:
    """Find LCGs that are measured from another origin, or the other way."""
    aft, lpp, eye = booklet.aft_perpendicular, booklet.lpp, booklet.eye
    stacks = [centres_mm(vessel, stack)[2] / 1000 for stack in vessel.stacks]
    every_tank = (*tanks, *(tank for tank, _ in booklet.stores))
    anywhere = (-_OVERHANG, 1 + _OVERHANG)
    places = [
        *(("a stack of the vessel", lcg, anywhere) for lcg in stacks),
        ("the light ship", booklet.light_ship.lcg, (0.5 - _OFF_MIDSHIPS, 0.5 + _OFF_MIDSHIPS)),
        ("the bow", booklet.bow, (1 - _OVERHANG, 1 + 2 * _OVERHANG)),
        *([("the eye", eye.lcg, anywhere)] if eye else []),
        *((f"tank {quoted(tank.name)}", tank.lcg, anywhere) for tank in every_tank),
    ]
    for what, lcg, (low, high) in places:
        if not aft + low * lpp <= lcg <= aft + high * lpp:
            raise ValueError(
                f"the LCGs are on different scales: {what} is at {lcg:g} m, and the perpendiculars are at "
                f"{aft:g} and {aft + lpp:g} m. Give aft_perpendicular and every LCG on the vessel file's "
                "scale, in metres forward"
            )
    if eye and eye.height <= booklet.levels[-1].draft:
        raise ValueError(f"the eye at {eye.height:g} m is under water; its height counts from the keel")
