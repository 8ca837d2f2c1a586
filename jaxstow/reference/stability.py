"""Stability and strength in tonnes and metres: moments about the keel, the hull as a beam, and drafts."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

from jaxstow.model.errors import InputError, unknown
from jaxstow.model.ship import geometry
from jaxstow.model.ship.hydrostatics import FILL_SLACK, Booklet, Hydrostatics, Level, Point, Tank
from jaxstow.reference.stowage import SIDES, Stowage

# Shear and bending are rounded, so that float error cannot break a limit of zero at the stern.
_DIGITS = 6


class Load(NamedTuple):
    """Shear in t, or bending in t m, at one 40' bay."""

    value: float
    low: float | None
    high: float

    @property
    def within(self) -> bool:
        return self.value <= self.high and (self.low is None or self.value >= self.low)

    @property
    def share(self) -> float | None:
        """Of the limit on its own side of zero; None past a limit of zero."""
        limit = self.high if self.value > 0 else self.low
        if limit is None or self.value == 0:
            return 0.0
        return self.value / limit if self.value * limit > 0 else None


@dataclass(frozen=True)
class Stability:
    """With a booklet, the LCG window and the TCG tolerance are those that its trim and its list allow."""

    displacement: float
    displacement_range: tuple[float, float]
    lcg: float
    lcg_window: tuple[float, float]
    tcg: float
    tcg_tolerance: float
    gm: float | None  # None where the vessel gives no heights of cells, or off a booklet's table
    min_gm: float
    ballast: float
    shear: tuple[Load, ...]  # by 40' bay; none without strength data
    bending: tuple[Load, ...]
    free_surface: float = 0.0  # the metres that slack tanks took from `gm`
    # The sailing condition: None without a booklet, and where the displacement is off its table.
    draft_fore: float | None = None  # at the perpendiculars
    draft_aft: float | None = None
    max_draft: float | None = None
    trim: float | None = None  # by the stern
    trim_window: tuple[float, float] | None = None
    list: float | None = None  # degrees to starboard; None too where `gm` is not above 0
    max_list: float | None = None
    # These three need an eye too. An edge with no distance hides the sea up to the horizon.
    blind_distance: float | None = None
    max_blind_distance: float | None = None
    sight_edge: Point | None = None  # the edge of cargo that is seen highest; None if none is ahead

    @property
    def worst_shear(self) -> float | None:
        return _worst(self.shear)

    @property
    def worst_bending(self) -> float | None:
        return _worst(self.bending)


def _worst(loads: Sequence[Load]) -> float | None:
    shares = [load.share for load in loads]
    return None if None in shares else max(filter(None, shares), default=0.0)


def vertical_moment(stowage: Stowage) -> float:
    """Of the light ship, a booklet's stores and the cargo, without ballast."""
    hull = stowage.vessel.hydrostatics
    light = sum(frame.light_weight * frame.light_vcg for frame in hull.frames) if hull else 0.0
    if booklet := stowage.vessel.booklet:
        light = sum(part.tonnes * part.vcg for part in booklet.fixed_weights)
    return light + sum(placed.kg * metres for placed, metres in stowage.centres()) / 1000


def water(stowage: Stowage) -> Iterator[tuple[Tank, float]]:
    """The tanks that the plan fills, where the rules allow ballast."""
    tanks = {tank.name: tank for tank in stowage.instance.tanks}
    for name, filled in stowage.plan.ballast.items() if tanks else ():
        if name not in tanks:
            raise InputError(unknown("ballast tank", name, tanks))
        if not 0 <= filled <= tanks[name].capacity + FILL_SLACK:
            raise InputError(f"tank {name!r} holds 0 to {tanks[name].capacity:g} t, not {filled:g} t")
        if filled:
            yield tanks[name], filled


def conditions_of(stowage: Stowage) -> tuple[Stability, ...]:
    """On departure, then on arrival if a booklet gives that. Empty without hydrostatics or weights."""
    hull, boxes = stowage.vessel.hydrostatics, stowage.instance.boxes
    if hull is None or (boxes and all(box.weight_kg is None for box in boxes)):
        return ()
    if hull.booklet is None:
        return (_stability(stowage, hull, None),)
    return tuple(_stability(stowage, hull, condition) for condition in hull.booklet.conditions)


def _stability(stowage: Stowage, hull: Hydrostatics, booklet: Booklet | None) -> Stability:
    vessel, rules, tanks = stowage.vessel, stowage.rules, list(water(stowage))
    stores = booklet.stores if booklet else ()
    weights = [frame.light_weight for frame in hull.frames]
    transverse, vertical, ballast = 0.0, vertical_moment(stowage), 0.0
    for loaded in stowage.stacks:
        cargo = sum(placed.kg for placed in loaded.boxes) / 1000
        if weights:
            weights[loaded.stack.bay] += cargo
        transverse += cargo * geometry.offset_mm(vessel, loaded.stack) / 1000
    if booklet and hull.booklet:
        fixed = booklet.fixed_weights
        # `vertical_moment` has the stores as they are on departure.
        at_first = hull.booklet.fixed_weights
        vertical -= sum((was.tonnes - now.tonnes) * now.vcg for was, now in zip(at_first, fixed, strict=True))
        displacement = sum(part.tonnes for part in fixed) + sum(p.kg for p in stowage.placed) / 1000
        longitudinal = sum(part.tonnes * part.lcg for part in fixed) + _cargo_moment(stowage)
        transverse += sum(part.tonnes * part.tcg for part in fixed)
    else:
        displacement = sum(weights)
        longitudinal = sum(weight * frame.lcg for weight, frame in zip(weights, hull.frames, strict=True))
    for tank, filled in tanks:
        ballast += filled
        longitudinal += filled * tank.lcg
        transverse += filled * tank.tcg
        fill = filled / max(tank.capacity, filled)
        vertical += filled * (tank.vcg_empty + (tank.vcg_full - tank.vcg_empty) * fill)
    free_surface = sum((tank.free_surface(t) for tank, t in tanks), booklet.free_surface if booklet else 0.0)
    for tank, filled in (*tanks, *stores):
        for bay, share in tank.bays:
            weights[bay] += filled * share
    displacement += ballast

    per_tonne = 1 / displacement if displacement else 0.0
    lcg, tcg, vcg = (moment * per_tonne for moment in (longitudinal, transverse, vertical + free_surface))
    net = _net_loads(hull, weights, displacement, rules.trim_correction)
    figures: dict[str, Any]
    if booklet:
        figures = _sailing_condition(stowage, booklet, displacement, lcg, tcg, vcg)
    else:
        km = _interpolate(hull, displacement, [point.km for point in hull.points])
        has_heights = all(cell.vcg is not None for stack in vessel.stacks for cell in stack.cells)
        figures = {
            "displacement_range": (hull.points[0].displacement, hull.points[-1].displacement),
            "lcg_window": _lcg_window(hull, displacement, rules.lcg_window),
            "tcg_tolerance": hull.tcg_tolerance,
            "gm": km - vcg if has_heights else None,
        }
    return Stability(
        displacement=displacement,
        lcg=lcg,
        tcg=tcg,
        min_gm=rules.min_gm,
        ballast=ballast,
        shear=tuple(
            Load(round(shear, _DIGITS), frame.min_shear, frame.max_shear)
            for shear, frame in zip(accumulate(net), hull.frames, strict=True)
        ),
        bending=tuple(_bending(hull, net, both_ways=rules.bending == "both")),
        free_surface=free_surface * per_tonne,
        **figures,
    )


def _interpolate(hull: Hydrostatics, displacement: float, values: Sequence[float]) -> float:
    """A value given at each hydrostatic point, held level past the table's ends."""
    table = [point.displacement for point in hull.points]
    upper = bisect_left(table, displacement)
    if upper in (0, len(table)):
        return values[min(upper, len(table) - 1)]
    part = (displacement - table[upper - 1]) / (table[upper] - table[upper - 1])
    return values[upper - 1] + part * (values[upper] - values[upper - 1])


def _lcg_window(hull: Hydrostatics, displacement: float, kind: str) -> tuple[float, float]:
    if kind == "interpolated" or not displacement:
        return (
            _interpolate(hull, displacement, [point.min_lcg for point in hull.points]),
            _interpolate(hull, displacement, [point.max_lcg for point in hull.points]),
        )
    # The step form limits the moment at the next point up; this is that limit as a centre.
    point = next((point for point in hull.points if point.displacement >= displacement), hull.points[-1])
    scale = point.displacement / displacement
    return point.min_lcg * scale, point.max_lcg * scale


def _net_loads(hull: Hydrostatics, weights: list[float], displacement: float, trim: bool) -> list[float]:
    """Weight less buoyancy, by bay."""
    lift = [_interpolate(hull, displacement, frame.buoyancy) for frame in hull.frames]
    if trim and sum(lift) > 0:
        # Sink and tilt the hull until buoyancy equals the weight, and has the same centre.
        centre = sum(b * frame.lcg for b, frame in zip(lift, hull.frames, strict=True)) / sum(lift)
        arms = [frame.lcg - centre for frame in hull.frames]
        spread = sum(b * arm**2 for b, arm in zip(lift, arms, strict=True))
        sink = sum(weights) / sum(lift)
        tilt = sum(w * arm for w, arm in zip(weights, arms, strict=True)) / spread if spread > 1e-9 else 0.0
        lift = [b * (sink + tilt * arm) for b, arm in zip(lift, arms, strict=True)]
    return [weight - b for weight, b in zip(weights, lift, strict=True)]


def _bending(hull: Hydrostatics, net: list[float], both_ways: bool) -> Iterator[Load]:
    for bay, frame in enumerate(hull.frames):
        moment = sum(net[m] * (hull.frames[m].lcg - frame.lcg) for m in range(bay))
        yield Load(round(moment, _DIGITS), -frame.max_bending if both_ways else None, frame.max_bending)


def _cargo_moment(stowage: Stowage) -> float:
    """The longitudinal one, in t m, with each box at its own centre."""
    kg_mm = sum(
        placed.kg
        * geometry.centres_mm(stowage.vessel, placed.stack)[2 if placed.box.long else placed.sides[0]]
        for placed in stowage.placed
    )
    return kg_mm / 1e6


def _sailing_condition(
    stowage: Stowage, booklet: Booklet, displacement: float, lcg: float, tcg: float, vcg: float
) -> dict[str, Any]:
    """Fields of `Stability`, by the small-angle formulas on the booklet. `vcg` includes free surfaces."""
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
