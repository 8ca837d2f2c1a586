"""The stability file: what a ship's booklet says, as TOML that names its tables."""

from dataclasses import replace
from pathlib import Path

from jaxstow.formats.common.options import check_version, read_toml
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.stability import checks
from jaxstow.formats.stability.levels import read_levels
from jaxstow.formats.stability.tanks import read_tanks
from jaxstow.formats.vessel_toml.stacks import metres
from jaxstow.formats.vessel_toml.table import Table, array, number, text
from jaxstow.model.instance import Instance
from jaxstow.model.ship.hydrostatics import Booklet, Frame, Hydrostatics, Point, Tank, Weight

FORMAT = 2  # the tank table of format 1 has no contents on arrival

_KEYS = ("format", "lpp", "loa", "aft_perpendicular", "bow", "table", "tanks", "light_ship", "eye", "limits")
_TRIM_A_METRE = 0.01  # of length, either way
_LIST = 1.0


def with_stability(instance: Instance, path: FilePath) -> Instance:
    """The same task, on a vessel with the booklet of the stability file at `path`.

    The vessel's own hydrostatics then serve for shear and bending alone. Its tanks stay if the file has none.
    """
    document = read_toml(path)
    check_version(
        document.get("format", 1), FORMAT, "stability", path
    )  # first: a newer one may have new keys
    top = Table(document, _KEYS, path)
    vessel, folder = instance.vessel, Path(path).parent
    hull = vessel.hydrostatics or Hydrostatics((), (), 0.0)
    lpp, aft = top.need("lpp", number(1, 1000)), top.need("aft_perpendicular", metres)
    notes: list[str] = []
    levels = read_levels(folder / top.need("table", text), lpp, aft, notes)
    tanks, stores, on_arrival = hull.tanks, [], None
    if (name := top.get("tanks", text)) is not None:
        listed = [
            (_in_bay(tank, hull.frames), now, left)
            for tank, now, left in read_tanks(folder / name, lpp, aft, notes)
        ]
        tanks = tuple(tank for tank, now, _ in listed if now is None)
        stores = [(tank, now) for tank, now, _ in listed if now is not None]
        if any(left is not None for _, _, left in listed):
            on_arrival = tuple(now if left is None else left for _, now, left in listed if now is not None)
    limits = Table(top.values.get("limits", {}), ("draft", "trim", "list", "gm"), path, "[limits]")
    bow = top.get("bow", metres)
    booklet = Booklet(
        lpp=lpp,
        aft_perpendicular=aft,
        bow=aft + lpp if bow is None else bow,
        levels=levels,
        light_ship=_light_ship(top.table("light_ship", ("weight", "lcg", "tcg", "vcg"))),
        stores=tuple(stores),
        eye=_eye(top.table("eye", Point._fields)) if "eye" in top.values else None,
        max_draft=limits.get("draft", _positive) or levels[-1].draft,
        trim_window=limits.get("trim", _window) or (-_TRIM_A_METRE * lpp, _TRIM_A_METRE * lpp),
        max_list=limits.get("list", _degrees) or _LIST,
        min_gm=limits.get("gm", _positive),
        stores_on_arrival=on_arrival,
        loa=top.get("loa", number(lpp, 1000)),
    )
    with top.blamed():
        checks.check_measures(vessel)
        vessel = replace(vessel, hydrostatics=replace(hull, tanks=tanks, booklet=booklet))
        checks.check_scales(vessel, booklet, tanks)
    return replace(instance, vessel=vessel, notes=(*instance.notes, *notes))


def _positive(value: object) -> float:
    if (found := metres(value)) <= 0:
        raise ValueError(f"it must be above 0, not {found:g}")
    return found


def _degrees(value: object) -> float:
    return _positive(number(0, 45)(value))


def _window(value: object) -> tuple[float, float]:
    low, high = array(metres, 2)(value)
    if low >= high:
        raise ValueError("expected [least, most] in metres by the stern, with some room between them")
    return low, high


def _light_ship(table: Table) -> Weight:
    weight, lcg = table.need("weight", number(1, 1e6)), table.need("lcg", metres)
    return Weight(weight, lcg, table.get("tcg", metres) or 0.0, table.need("vcg", _positive))


def _eye(table: Table) -> Point:
    return Point(table.need("lcg", metres), table.need("height", _positive))


def _in_bay(tank: Tank, frames: tuple[Frame, ...]) -> Tank:
    """For shear and bending, a booklet's tank lies in the bay that is nearest to its centre."""
    if not frames:
        return tank
    return replace(
        tank, bays=((min(range(len(frames)), key=lambda bay: abs(frames[bay].lcg - tank.lcg)), 1.0),)
    )
