"""What stability and strength are computed from. Tonnes and metres; forward and starboard are positive."""

from dataclasses import dataclass, replace
from typing import NamedTuple

SEA_WATER = 1.025  # t/m3
FULL = 0.98  # a tank with this share of its capacity has no free surface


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

        A liquid that is used up at sea soon has a slack tank, so the one with the greatest FSM counts
        however full it is (IS Code 2008, B 3.1.4). Each density but sea water's is one such liquid.
        """
        adds = [tank.free_surface(tonnes) for tank, tonnes in self.stores]
        liquids: dict[float, list[tuple[float, float]]] = {}
        for (tank, tonnes), added in zip(self.stores, adds, strict=True):
            if tonnes > 0 and tank.density != SEA_WATER:
                liquids.setdefault(tank.density, []).append((tank.fsm, tank.density * tank.fsm - added))
        # Of two tanks with the same FSM, this takes the one that is not yet slack.
        return sum(adds) + sum(max(tanks)[1] for tanks in liquids.values())


@dataclass(frozen=True)
class Hydrostatics:
    """With a `booklet`, points and frames serve for shear and bending alone, and both may be empty."""

    points: tuple[HydroPoint, ...]  # two or more, by rising displacement
    frames: tuple[Frame, ...]  # one for every 40' bay, from the bow
    tcg_tolerance: float
    tanks: tuple[Tank, ...] = ()
    booklet: Booklet | None = None
