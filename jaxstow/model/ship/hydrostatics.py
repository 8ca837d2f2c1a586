"""What stability and strength are computed from. Tonnes and metres; forward and starboard are positive."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

SEA_WATER = 1.025  # t/m3
FULL = 0.98  # a tank with this share of its capacity has no free surface
FILL_SLACK = 0.05  # t past its capacity: a full tank, rounded in a file
_TWINS_WITHIN = 3.0  # m: the two tanks of a pair are seldom exact mirror images


@dataclass(frozen=True, slots=True)
class HydroPoint:
    """The LCG window and the KM at one displacement."""

    displacement: float
    min_lcg: float
    max_lcg: float
    km: float


@dataclass(frozen=True, slots=True)
class Frame:
    """One 40' bay as a part of the hull."""

    lcg: float
    light_weight: float
    light_vcg: float
    min_shear: float
    max_shear: float
    max_bending: float
    buoyancy: tuple[float, ...]  # at each hydrostatic point


@dataclass(frozen=True, slots=True)
class Tank:
    """A tank, with its capacity in tonnes."""

    name: str
    capacity: float
    lcg: float
    tcg: float
    vcg_empty: float  # the water's centre rises in a straight line from empty to full
    vcg_full: float
    bays: tuple[tuple[int, float], ...]  # (40' bay, share of the water); the shares add up to 1
    fsm: float = 0.0  # the free surface's moment of inertia, m4
    density: float = SEA_WATER

    def free_surface(self, tonnes: float) -> float:
        """What it adds to the vertical moment with these contents, in t m."""
        return self.density * self.fsm if 0 < tonnes < FULL * self.capacity else 0.0


class Weight(NamedTuple):
    """A weight and its centre."""

    tonnes: float
    lcg: float
    tcg: float
    vcg: float


class Level(NamedTuple):
    """A row of a booklet's hydrostatic table: the ship on an even keel."""

    draft: float
    displacement: float
    lcb: float
    lcf: float
    mct: float  # t m for a centimetre of trim
    km: float


class Point(NamedTuple):
    """A place in the side view."""

    lcg: float
    height: float  # above the keel


@dataclass(frozen=True)
class Booklet:
    """What a stability file gives. Every place fore and aft, LCB and LCF too, is on the vessel's scale."""

    lpp: float
    aft_perpendicular: float
    bow: float
    levels: tuple[Level, ...]  # two or more, by rising draft and displacement
    light_ship: Weight
    stores: tuple[tuple[Tank, float], ...]  # the tanks that are no ballast to be solved, with their tonnes
    eye: Point | None
    max_draft: float
    trim_window: tuple[float, float]  # by the stern
    max_list: float  # degrees
    min_gm: float | None  # None leaves it to the rule set
    stores_on_arrival: tuple[float, ...] | None = None  # the tonnes in each at the end of the voyage
    loa: float | None = None  # the length overall

    @property
    def conditions(self) -> tuple["Booklet", ...]:
        """Departure, then arrival if it is given. They differ in `stores` alone; all limits hold in each."""
        if self.stores_on_arrival is None:
            return (self,)
        departure = replace(self, stores_on_arrival=None)
        left = zip((tank for tank, _ in self.stores), self.stores_on_arrival, strict=True)
        return departure, replace(departure, stores=tuple(left))

    @property
    def max_blind_distance(self) -> float:
        """After SOLAS V/22. With no length overall it errs on the safe side."""
        return min(2 * (self.loa or self.lpp), 500.0)

    @property
    def fixed_weights(self) -> list[Weight]:
        """All that floats beside the cargo and the ballast."""
        stores = (Weight(tonnes, tank.lcg, tank.tcg, tank.vcg_full) for tank, tonnes in self.stores)
        return [self.light_ship, *stores]

    @property
    def free_surface(self) -> float:
        """What the stores add to the vertical moment, in t m.

        A liquid that is used up at sea is soon drawn from, so the centre tank or the pair of side tanks with
        the greatest FSM counts however full it is (IS Code 2008, B 3.1.4). Each density but sea water's is
        one such liquid.
        """
        moment = sum(tank.free_surface(tonnes) for tank, tonnes in self.stores)
        held = [(tank, tonnes) for tank, tonnes in self.stores if tonnes > 0 and tank.density != SEA_WATER]
        for density in {tank.density for tank, _ in held}:
            liquid = [store for store in held if store[0].density == density]
            drawn = (_with_its_twin(store, liquid) for store in liquid)
            # Of two with the same FSM, this takes the one that is not yet slack.
            fsm, slack = max(
                (sum(tank.fsm for tank, _ in tanks), -sum(tank.free_surface(t) for tank, t in tanks))
                for tanks in drawn
            )
            moment += density * fsm + slack
        return moment


def _with_its_twin(store: tuple[Tank, float], others: list[tuple[Tank, float]]) -> list[tuple[Tank, float]]:
    """A centre tank alone, or a side tank and the one that lies nearest to its mirror image."""

    def from_mirror_image(other: tuple[Tank, float]) -> float:
        return math.hypot(other[0].lcg - store[0].lcg, other[0].tcg + store[0].tcg)

    opposite = (other for other in others if other[0].tcg * store[0].tcg < 0)
    twin = min(opposite, key=from_mirror_image, default=None)
    return [store, twin] if twin and from_mirror_image(twin) <= _TWINS_WITHIN else [store]


@dataclass(frozen=True)
class Hydrostatics:
    """With a `booklet`, points and frames serve for shear and bending alone, and both may be empty."""

    points: tuple[HydroPoint, ...]  # two or more, by rising displacement
    frames: tuple[Frame, ...]  # one for every 40' bay, from the bow
    tcg_tolerance: float
    tanks: tuple[Tank, ...] = ()
    booklet: Booklet | None = None
