"""The sailing condition from a booklet, by the small-angle formulas on its table for level trim."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from jaxstow.model.ship import geometry
from jaxstow.model.ship.hydrostatics import Booklet, Level, Point
from jaxstow.reference.stowage import SIDES, Stowage


def cargo_moment(stowage: Stowage) -> float:
    """The longitudinal one, in t m, with each box at its own centre."""
    kg_mm = sum(
        placed.kg
        * geometry.centres_mm(stowage.vessel, placed.stack)[2 if placed.box.long else placed.sides[0]]
        for placed in stowage.placed
    )
    return kg_mm / 1e6


def condition(
    stowage: Stowage, booklet: Booklet, displacement: float, lcg: float, tcg: float, vcg: float
) -> dict[str, Any]:
    """Fields of `Stability`, for a ship of this weight and centre. `vcg` has the free surfaces in it."""
    lightest, heaviest = booklet.levels[0].displacement, booklet.levels[-1].displacement
    level = _level_at(booklet, min(max(displacement, lightest), heaviest))
    gm, lever = level.km - vcg, 100 * level.mct / displacement  # the shift of the LCG for a metre of trim
    figures = {
        "displacement_range": (lightest, heaviest),
        "lcg_window": tuple(level.lcb - trim * lever for trim in reversed(booklet.trim_window)),
        "tcg_tolerance": max(gm, 0) * math.tan(math.radians(booklet.max_list)),
        "gm": None,
        "max_draft": booklet.max_draft,
        "trim_window": booklet.trim_window,
        "max_list": booklet.max_list,
        "max_blind_distance": booklet.max_blind_distance if booklet.eye else None,
    }
    if not lightest <= displacement <= heaviest:
        return figures
    trim = (level.lcb - lcg) / lever
    aft = level.draft + trim * (level.lcf - booklet.aft_perpendicular) / booklet.lpp
    figures |= {"gm": gm, "trim": trim, "draft_aft": aft, "draft_fore": aft - trim}
    figures["list"] = math.degrees(math.atan(tcg / gm)) if gm > 0 else None
    if booklet.eye:
        figures["sight_edge"], figures["blind_distance"] = _view(stowage, booklet, booklet.eye, aft, trim)
    return figures


def _level_at(booklet: Booklet, displacement: float) -> Level:
    upper = max(bisect_left([level.displacement for level in booklet.levels], displacement), 1)
    below, above = booklet.levels[upper - 1 : upper + 1]
    part = (displacement - below.displacement) / (above.displacement - below.displacement)
    return Level(*(low + part * (high - low) for low, high in zip(below, above, strict=True)))


def box_tops(stowage: Stowage) -> Iterator[tuple[float, Point]]:
    """The aft end of each box, and its fore end at the height of its column, with its own twistlocks."""
    for loaded in stowage.stacks:
        stack = loaded.stack
        tops = [
            geometry.floor_mm(stack, side) + sum(p.box.height_mm for p in loaded.boxes if side in p.sides)
            for side in SIDES
        ]
        for placed in loaded.boxes:
            aft, fore = geometry.ends_mm(stowage.vessel, stack, placed.box.length, placed.sides[0])
            below = [cell for cell in stack.cells if cell.tier < placed.cell.tier]
            top = max(tops[s] + loaded.twistlock_mm * sum(c.slots[s] for c in below) for s in placed.sides)
            yield aft / 1000, Point(fore / 1000, top / 1000)


def _view(
    stowage: Stowage, booklet: Booklet, eye: Point, draft_aft: float, trim: float
) -> tuple[Point | None, float | None]:
    """The edge that is seen highest, and the blind distance; None for that if no water is in view."""

    def fall(edge: Point) -> float:
        return (eye.height - edge.height) / (edge.lcg - eye.lcg)

    edge = min((edge for _, edge in box_tops(stowage) if edge.lcg > eye.lcg + 1e-3), key=fall, default=None)
    if edge is None:
        return None, 0.0
    tilt = trim / booklet.lpp  # seen from the ship, the water falls away ahead by so much a metre
    if fall(edge) <= tilt:
        return edge, None
    above_water = eye.height - draft_aft + tilt * (eye.lcg - booklet.aft_perpendicular)
    return edge, max(eye.lcg + above_water / (fall(edge) - tilt) - booklet.bow, 0.0)
