"""A ship's hydrostatics, strength limits and tanks as arrays, in tonnes and metres."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float32, Int32

from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.ship import geometry
from jaxstow.model.ship.hydrostatics import Booklet, Frame, Hydrostatics
from jaxstow.model.ship.vessel import Stack
from jaxstow.problem.layout import AFT, FORE, Layout, Table, padded_to, weight_kg
from jaxstow.problem.ship import NO_LIMIT, Ship
from jaxstow.problem.special_cargo import under_overhang

_NO_STRESS_LIMIT = 1e15


class BookletTables(NamedTuple):
    """See `Booklet`."""

    displacements: Float32[Table, " R"]
    curves: Float32[Table, "R 5"]  # draft, LCB, LCF, MCT, KM
    fixed: Float32[Table, "4"]  # tonnes, then the longitudinal and transverse moments, then free surfaces
    perpendiculars: Float32[Table, "2"]  # aft, fore
    max_draft: Float32[Table, ""]
    trim_window: Float32[Table, "2"]
    max_list: Float32[Table, ""]  # as a tangent
    eye: Float32[Table, "2"]  # LCG, height
    must_see: Float32[Table, ""]  # the LCG from which on the sea must be in view
    max_blind_distance: Float32[Table, ""]
    floor_mm: Int32[Table, "2 S"]  # of each column, less a twistlock for each level under it
    half_length_mm: Int32[Table, " B"]


class Condition(NamedTuple):
    """All that floats beside cargo and ballast. See these fields of `Hull` and `BookletTables`."""

    light: Float32[Table, " frames"]
    light_moment: Float32[Table, ""]
    fixed: Float32[Table, "4"] | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Hull:
    """`light` and `light_moment` have a booklet's stores in them, as they are on departure."""

    displacements: Float32[Table, " H"]
    curves: Float32[Table, "H 3"]  # least LCG, most LCG, KM
    buoyancy: Float32[Table, "H frames"]
    lcg: Float32[Table, " frames"]
    light: Float32[Table, " frames"]
    light_moment: Float32[Table, ""]  # vertical
    limits: Float32[Table, "3 frames"]  # least shear, most shear, bending
    tcg_tolerance: Float32[Table, ""]
    min_gm: Float32[Table, ""]
    reserves: Float32[Table, "2"]  # `RuleSet.gm_reserve` and `reserve_share`
    capacity: Float32[Table, " tanks"]
    arrival_ballast: Float32[Table, " tanks"]
    counts_pumping: Float32[Table, ""]  # 1 if the ship arrives with ballast, or else 0
    tank_centres: Float32[Table, "4 tanks"]  # lcg, tcg, vcg when empty, vcg when full
    tank_shares: Float32[Table, "tanks frames"]
    free_surface: Float32[Table, " tanks"] | None  # t m while slack; None if no tank has any
    booklet: BookletTables | None
    arrival: Condition | None  # at the end of the voyage, if the tank table gives that
    usual_levers: Float32[Table, " rules"]  # see `levers`
    stepped_window: bool = field(metadata={"static": True})
    trim_correction: bool = field(metadata={"static": True})
    bending_both_ways: bool = field(metadata={"static": True})

    @property
    def levers(self) -> dict[str, Float32[Table, ""]]:
        """By rule: the t or t m that moving a tonne of cargo usually gains."""
        return dict(zip(STABILITY_RULES, self.usual_levers, strict=True))


def build_hull(layout: Layout, ship: Ship) -> Hull | None:
    """None if the vessel has no hydrostatics. The arrays of `ship` are NumPy's still."""
    source, rules = layout.vessel.hydrostatics, layout.rules
    if source is None:
        return None
    points, frames = source.points, source.frames
    tanks, water = layout.instance.tanks, layout.instance.arrival_ballast or {}
    # Padding repeats the last point of the curves, and adds empty tanks, and empty frames with no limit.
    by_point, by_frame, by_tank = (
        partial(_rows, layout.size(axis, len(rows)))
        for axis, rows in (("points", points), ("frames", frames), ("tanks", tanks))
    )
    shares = np.zeros((layout.sizes["tanks"], layout.sizes["frames"]), np.float32)
    for number, tank in enumerate(tanks):
        for bay, share in tank.bays:
            shares[number, bay] += share

    booklet = source.booklet
    conditions = (_condition(frames, stores) for stores in (booklet.conditions if booklet else [None]))
    departure, *arrival = (part._replace(light=by_frame(part.light, 0)) for part in conditions)
    buoyancy = np.reshape([frame.buoyancy for frame in frames], (len(frames), len(points)))
    limits = np.reshape([(-frame.min_shear, frame.max_shear, frame.max_bending) for frame in frames], (-1, 3))
    slack = layout.has("free surfaces", any(tank.fsm for tank in tanks))
    return Hull(
        displacements=by_point([point.displacement for point in points]),
        curves=by_point(np.reshape([(point.min_lcg, point.max_lcg, point.km) for point in points], (-1, 3))),
        buoyancy=by_point(by_frame(buoyancy, 0).T),
        lcg=by_frame([frame.lcg for frame in frames]),
        light=departure.light,
        light_moment=departure.light_moment,
        limits=(by_frame(limits, _NO_STRESS_LIMIT) * _floats([-1, 1, 1])).T,
        tcg_tolerance=_floats(source.tcg_tolerance),
        min_gm=_floats(rules.min_gm),
        reserves=_floats([rules.gm_reserve, rules.reserve_share]),
        capacity=by_tank([tank.capacity for tank in tanks], 0),
        arrival_ballast=by_tank([water.get(tank.name, 0) for tank in tanks], 0),
        counts_pumping=_floats(bool(water)),
        tank_centres=by_tank(np.reshape([(t.lcg, t.tcg, t.vcg_empty, t.vcg_full) for t in tanks], (-1, 4))).T,
        tank_shares=shares,
        free_surface=by_tank([tank.density * tank.fsm for tank in tanks], 0) if slack else None,
        booklet=_booklet_tables(layout, booklet, departure) if booklet else None,
        arrival=arrival[0] if arrival else None,
        usual_levers=_levers(source, ship),
        stepped_window=rules.lcg_window == "step",
        trim_correction=rules.trim_correction,
        bending_both_ways=rules.bending == "both",
    )


def _condition(frames: tuple[Frame, ...], booklet: Booklet | None) -> Condition:
    light = [frame.light_weight for frame in frames]
    if booklet is None:
        return Condition(_floats(light), _floats(sum(f.light_weight * f.light_vcg for f in frames)), None)
    for tank, filled in booklet.stores:
        for bay, share in tank.bays:
            light[bay] += filled * share
    tonnes, lcg, tcg, vcg = np.array(booklet.fixed_weights).T
    fixed = [tonnes.sum(), tonnes @ lcg, tonnes @ tcg, booklet.free_surface]
    return Condition(_floats(light), _floats(tonnes @ vcg), _floats(fixed))


def _levers(source: Hydrostatics, ship: Ship) -> Float32[np.ndarray, " rules"]:
    length = max(source.booklet.lpp if source.booklet else np.ptp([frame.lcg for frame in source.frames]), 12)
    levers = {
        **dict.fromkeys(("displacement", "shear"), 1),
        **dict.fromkeys(("lcg", "trim", "line_of_sight"), length / 4),
        **dict.fromkeys(("bending", "draft"), length / 8),
        **dict.fromkeys(("tcg", "list"), max(np.ptp(ship.tcg) / 4, 1)),
        "gm": max(np.ptp(ship.vcg) / 4, 1),
    }
    return _floats([levers[name] for name in STABILITY_RULES])


def _booklet_tables(layout: Layout, booklet: Booklet, departure: Condition) -> BookletTables:
    floor_mm = layout.by_stack(lambda s: [geometry.floor_mm(s, side) for side in (FORE, AFT)], [0, 0]).T
    by_draft = partial(_rows, layout.size("drafts", len(booklet.levels)))
    return BookletTables(
        displacements=by_draft([level.displacement for level in booklet.levels]),
        curves=by_draft([(row.draft, row.lcb, row.lcf, row.mct, row.km) for row in booklet.levels]),
        fixed=departure.fixed,
        perpendiculars=_floats([booklet.aft_perpendicular, booklet.aft_perpendicular + booklet.lpp]),
        max_draft=_floats(booklet.max_draft),
        trim_window=_floats(booklet.trim_window),
        max_list=_floats(np.tan(np.radians(booklet.max_list))),
        eye=_floats(booklet.eye or (0, 0)),
        must_see=_floats(booklet.bow + booklet.max_blind_distance),
        max_blind_distance=_floats(booklet.max_blind_distance),
        floor_mm=floor_mm - layout.by_stack(geometry.twistlock_mm) * layout.exists.argmax(0).astype(np.int32),
        half_length_mm=layout.by_box(lambda box: geometry.LENGTH_MM[box.length] // 2),
    )


def clear_heights_mm(layout: Layout) -> Int32[np.ndarray, "2 S"]:
    """How high a search may pile each column: clear of the line of sight, and of fixed overhangs."""
    return np.minimum(_under_line_of_sight(layout), under_overhang(layout))


def _under_line_of_sight(layout: Layout) -> Int32[np.ndarray, "2 S"] | int:
    """It holds for any draft from that of all cargo with no ballast, and any trim within the window."""
    booklet = layout.vessel.booklet
    if booklet is None or booklet.eye is None or "line_of_sight" not in layout.rules.rules:
        return NO_LIMIT
    certain = (*layout.fixed, *(layout.new if "unloaded" in layout.rules.rules else ()))
    lightest = min(sum(part.tonnes for part in stores.fixed_weights) for stores in booklet.conditions)
    lightest += sum(map(weight_kg, certain)) / 1000
    drafts, table, _, lcfs, _, _ = np.array(booklet.levels).T
    eye, must_see = booklet.eye, booklet.bow + booklet.max_blind_distance
    waters = drafts + booklet.trim_window[1] * (lcfs - must_see) / booklet.lpp
    water = np.interp(np.maximum(table, lightest), table, waters).min()
    slope = (water - eye.height) / (must_see - eye.lcg)
    lengths = {box.length for box in (*layout.new, *layout.fixed)}

    lowest_box = max(min((box.height_mm for box in layout.instance.boxes), default=1), 1)

    def room(stack: Stack, side: int) -> int:
        taken = (n for n in lengths if any(cell.takes(n, side if n == 20 else 0) for cell in stack.cells))
        ahead = [geometry.ends_mm(layout.vessel, stack, n, side)[1] / 1000 - eye.lcg for n in taken]
        if max(ahead, default=0) <= 0:
            return NO_LIMIT
        top = eye.height + min(slope * metres for metres in ahead if metres > 0)
        clear = max(int(1000 * top) - 1 - geometry.floor_mm(stack, side), 0)
        return clear - geometry.twistlock_mm(stack) * min(clear // lowest_box, len(stack.cells) - 1)

    return layout.by_stack(lambda stack: [room(stack, FORE), room(stack, AFT)], [NO_LIMIT] * 2).T


def _rows(size: int, values: object, fill: float | None = None) -> np.ndarray:
    return padded_to(size, _floats(values), fill)


def _floats(values: object) -> np.ndarray:
    return np.array(values, np.float32)
