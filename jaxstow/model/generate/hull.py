"""A hull in the proportions of real ships, with limits of stability that admit the planted plan."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM
from jaxstow.model.generate.cargo import PlantedBox, SeededRandom
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.geometry import ROW_PITCH_MM, offset_mm
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, Stack, Vessel

BAY_PITCH = 14.2
TIER_HEIGHT = 2.6
TANK_TOP = 2.0
_HATCH_COVER = 2.0
_MOST_TIERS = 12
# Kilograms a tier, for 20's and for 40's, as on the ships of Larsen & Pacino.
_HOLD_LIMITS, _DECK_LIMITS = (24_000, 28_800), (13_500, 20_160)


class _Section(NamedTuple):
    """The ship's cross-section where it is fullest."""

    rows: int
    hold_tiers: int
    deck_tiers: int


_Outline = dict[tuple[int, int, bool], range]  # tiers, by (bay, row, on deck)


def build_hull(cells: int, name: str, rng: SeededRandom) -> Vessel:
    scale = cells ** (1 / 3)
    hold, deck = (min(_MOST_TIERS, max(1, round(share * scale))) for share in (0.53, 0.47))
    section = _Section(max(1, round(1.03 * scale)), hold, deck)
    bays = max(2, int(scale))
    while sum(map(len, (outline := _outline(bays, section)).values())) < cells:
        bays += 1
    outline = _trimmed(outline, cells, section.rows)
    reefer_bays = set(rng.shuffled(range(bays))[: (3 * bays + 4) // 5])
    stacks = tuple(
        _stack(bay, row, on_deck, tiers, section, bay in reefer_bays)
        for (bay, row, on_deck), tiers in sorted(outline.items())
    )
    # A hold is two bays long.
    bulkheads = tuple(round(bay_lcg(bay, bays) + BAY_PITCH / 2, 2) for bay in range(2, bays, 2))
    shape = (2 * bays, section.rows, hold + deck)
    return Vessel(name, shape, stacks, bulkheads=bulkheads, plugs_known=True)


def bay_lcg(bay: int, bays: int) -> float:
    return round(((bays - 1) / 2 - bay) * BAY_PITCH, 2)


def fullness(bay: int, bays: int) -> tuple[float, float]:
    """The hull's width and depth at a bay, as shares of the greatest: a fine bow, a shallow stern."""
    aft = (bay + 0.5) / bays
    return min(1.0, 0.3 + 2.2 * aft), min(1.0, 0.7 + 2 * aft, 0.3 + 2.8 * (1 - aft))


def _outboard(row: int, rows: int) -> float:
    return abs(2 * row + 1 - rows) / rows


def _outline(bays: int, section: _Section) -> _Outline:
    rows, hold, deck = section
    outline = {}
    for bay in range(bays):
        width, depth = fullness(bay, bays)
        for row in range(rows):
            room = width - _outboard(row, rows)
            over_wing_tank = rows >= 7 and row in (0, rows - 1)
            below = round(hold * depth * min(1.0, 0.3 + 2.5 * room))
            if room > 0 and below and not over_wing_tank:
                outline[bay, row, False] = range(hold - below, hold)
            if room > -0.35:
                # The bridge has to see over the bow.
                above = max(1, round(deck * min(1.0, 0.45 + 0.7 * width)))
                outline[bay, row, True] = range(hold, hold + above)
    return outline


def _trimmed(outline: _Outline, cells: int, rows: int) -> _Outline:
    """Take cells off the top until so many are left: the deck first, from the bow and from the sides."""
    order = sorted(
        (not on_deck, from_top, bay, -_outboard(row, rows), (bay, row, on_deck))
        for (bay, row, on_deck), tiers in outline.items()
        for from_top in range(len(tiers))
    )
    cut = Counter(entry[-1] for entry in order[: len(order) - cells])
    return {key: tiers[: len(tiers) - cut[key]] for key, tiers in outline.items() if len(tiers) > cut[key]}


def _stack(bay: int, row: int, on_deck: bool, tiers: range, section: _Section, reefers: bool) -> Stack:
    count = len(tiers)
    plugs = (2, 1, 1)[: (section.deck_tiers + 2) // 3] if reefers and on_deck else ()
    floor = TANK_TOP + _HATCH_COVER * on_deck
    cells = tuple(
        Cell(
            tier,
            takes45=on_deck and level >= 2,
            plugs=plugs[level] if level < len(plugs) else 0,
            vcg=round(floor + TIER_HEIGHT * (tier + 0.5), 2),
        )
        for level, tier in enumerate(tiers)
    )
    high_cubes = (3 * count + 3) // 4 if on_deck else (3 * count + 4) // 5
    height = high_cubes * HIGH_CUBE_HEIGHT_MM + (count - high_cubes) * STANDARD_HEIGHT_MM
    twenty, forty = _DECK_LIMITS if on_deck else _HOLD_LIMITS
    rated = max(count, 2)  # a single tier still takes a full box
    return Stack(
        bay,
        row,
        cells,
        on_deck,
        hatch=1 + (2 * row + 1) * min(4, (section.rows + 4) // 6 or 1) // (2 * section.rows),
        max_height_mm=(height // 50 + 1) * 50,
        max_weight20_kg=rated * twenty,
        max_weight40_kg=rated * forty,
    )


# These follow the three ships of Larsen & Pacino.
_LIGHT_TONNES_A_TEU, _CARGO_TONNES_A_TEU, _BALLAST_TONNES_A_TEU = 4.5, 10.0, 3.5
_LCG_WINDOW, _TCG_TOLERANCE = 0.5, 0.1
_SHEAR_A_TONNE, _BENDING_A_TONNE_METRE = 0.07, 0.019

_POINTS = 12
_MARGIN = 1.25  # every limit is at least this many times the planted plan's own figure
_HEAVY_BOX = 30.0


class _LoadingCondition:
    """The ship as the planted plan loads it. Sums are exact, so that no platform rounds them its own way."""

    def __init__(self, vessel: Vessel, cargo: list[PlantedBox]) -> None:
        self.bays = bays = vessel.shape[0] // 2
        self.lcgs = [bay_lcg(bay, bays) for bay in range(bays)]
        self.length, self.beam = bays * BAY_PITCH, vessel.shape[1] * ROW_PITCH_MM / 1000 + 1
        self.areas = [0.25 + 0.75 * math.prod(fullness(bay, bays)) for bay in range(bays)]
        engine_room = 3 * bays // 4
        steel = [1 + area + 2 * (bay == engine_room) for bay, area in enumerate(self.areas)]
        self.light = [round(share * _LIGHT_TONNES_A_TEU * vessel.teu, 1) for share in _shares(steel)]
        self.light_vcg = round(TANK_TOP + 0.26 * TIER_HEIGHT * vessel.shape[2], 1)
        light = math.fsum(self.light)
        self.design = light + _CARGO_TONNES_A_TEU * vessel.teu
        kg = [0] * bays
        for placed in cargo:
            kg[placed.stack.bay] += placed.kg
        self.weights = [steel + load / 1000 for steel, load in zip(self.light, kg, strict=True)]
        self.displacement = total = math.fsum(self.weights)
        self.lcg = _moment(self.weights, self.lcgs) / total
        self.tcg = sum(placed.kg * offset_mm(vessel, placed.stack) for placed in cargo) / 1e6 / total
        cargo_moment = math.fsum(placed.kg * (placed.cell.vcg or 0) for placed in cargo) / 1000
        self.vcg = (light * self.light_vcg + cargo_moment) / total


def fit_hydrostatics(
    vessel: Vessel, cargo: list[PlantedBox], rules: RuleSet, rng: SeededRandom
) -> Hydrostatics:
    ship = _LoadingCondition(vessel, cargo)
    points = _points(ship, rules, rng)
    tolerance = max(_TCG_TOLERANCE, math.ceil(100 * _MARGIN * abs(ship.tcg)) / 100)
    return Hydrostatics(points, tuple(_frames(ship, points)), tolerance, tuple(_tanks(ship, vessel.teu)))


def _shares(values: list[float]) -> list[float]:
    total = math.fsum(values)
    return [value / total for value in values]


def _moment(weights: list[float], arms: list[float]) -> float:
    return math.fsum(weight * arm for weight, arm in zip(weights, arms, strict=True))


def _points(ship: _LoadingCondition, rules: RuleSet, rng: SeededRandom) -> tuple[HydroPoint, ...]:
    lowest = math.floor(0.9 * math.fsum(ship.light))
    step = math.ceil((1.4 * max(ship.design, ship.displacement) - lowest) / (_POINTS - 1))
    table = [float(lowest + step * n) for n in range(_POINTS)]
    # On a small ship one box moves the centre far, so the window is at least that wide.
    half = max(_LCG_WINDOW, _HEAVY_BOX * BAY_PITCH / ship.displacement) / 2
    at, centre = ship.displacement, ship.lcg + half * rng.between(-0.4, 0.4)
    if rules.lcg_window == "step":
        at = next(displacement for displacement in table if displacement >= ship.displacement)
        centre *= ship.displacement / at
    km = max(0.47 * ship.beam, ship.vcg + rules.min_gm + 0.5 + 0.02 * ship.beam)
    points = []
    for displacement in table:
        # The deeper a ship floats, the farther aft its buoyancy is.
        middle = centre - 0.01 * ship.length * (displacement - at) / table[-1]
        lift = 1 + 0.25 * max(0.0, ship.design / displacement - 1)
        window = round(middle - half, 3), round(middle + half, 3)
        points.append(HydroPoint(displacement, *window, round(km * lift, 2)))
    return tuple(points)


def _buoyancy(ship: _LoadingCondition, point: HydroPoint) -> list[float]:
    """By bay: it adds up to the displacement, and acts in the middle of the window."""
    shares = _shares(ship.areas)
    centre = _moment(shares, ship.lcgs)
    arms = [lcg - centre for lcg in ship.lcgs]
    tilt = ((point.min_lcg + point.max_lcg) / 2 - centre) / _moment(shares, [arm * arm for arm in arms])
    tilted = (share * (1 + tilt * arm) for share, arm in zip(shares, arms, strict=True))
    return [round(point.displacement * share, 1) for share in tilted]


def _frames(ship: _LoadingCondition, points: tuple[HydroPoint, ...]) -> Iterator[Frame]:
    curves = list(zip(*(_buoyancy(ship, point) for point in points), strict=True))
    table = [point.displacement for point in points]
    lifts = (round(float(np.interp(ship.displacement, table, curve)), 3) for curve in curves)
    net = [weight - lift for weight, lift in zip(ship.weights, lifts, strict=True)]
    shears = list(accumulate(net))
    bendings = [0.0, *accumulate(shear * BAY_PITCH for shear in shears)]
    # A correction for trim moves no bending moment by more than this.
    out_of_trim = abs(_moment(net, ship.lcgs)) + abs(shears[-1]) * ship.length
    for bay, curve in enumerate(curves):
        aft = (bay + 0.5) / ship.bays
        arch = 4 * aft * (1 - aft)
        shear = max(
            _SHEAR_A_TONNE * ship.design * min(1.0, 0.45 + 0.8 * arch),
            _MARGIN * abs(shears[bay]) + out_of_trim / BAY_PITCH,
        )
        bending = max(
            _BENDING_A_TONNE_METRE * ship.design * ship.length * (0.1 + 0.9 * arch),
            _MARGIN * abs(bendings[bay]) + out_of_trim,
        )
        shear, bending = (10.0 * math.ceil(limit / 10) for limit in (shear, bending))
        yield Frame(ship.lcgs[bay], ship.light[bay], ship.light_vcg, -shear, shear, bending, curve)


def _tanks(ship: _LoadingCondition, teu: int) -> Iterator[Tank]:
    """A tank on each side of every hold."""
    shares = _shares(ship.areas)
    for first in range(0, ship.bays, 2):
        bays = range(first, min(first + 2, ship.bays))
        capacity = round(_BALLAST_TONNES_A_TEU * teu * math.fsum(shares[bay] for bay in bays) / 2, 1)
        lcg = round(math.fsum(ship.lcgs[bay] for bay in bays) / len(bays), 2)
        tcg = round(0.35 * ship.beam * fullness(first, ship.bays)[0], 1)
        spread = tuple((bay, 1 / len(bays)) for bay in bays)
        for side, sign in (("P", -1), ("S", 1)):
            name = f"WB{first // 2 + 1}{side}"
            yield Tank(name, capacity, lcg, sign * tcg, 0.5, round(0.4 * ship.light_vcg, 1), spread)
