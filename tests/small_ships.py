"""Ships and cargo small enough to work out by hand."""

from dataclasses import replace

from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import RULES, RuleSet
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Hydrostatics, Tank
from jaxstow.model.ship.vessel import Cell, Stack, Vessel
from jaxstow.model.terms import TERMS

EVERYTHING = RuleSet("everything", RULES, dict.fromkeys(TERMS, 1.0), ballast=True)


def grid_vessel(bays: int, rows: int, tiers: int, name: str = "grid") -> Vessel:
    """A plain block of slots with no limits. An odd last bay is a lone 20' bay."""
    whole = tuple(Cell(k) for k in range(tiers))
    lone = tuple(Cell(k, (True, False), (True, False), takes40=False, takes45=False) for k in range(tiers))
    stacks = tuple(
        Stack(bay, row, whole if 2 * bay + 1 < bays else lone)
        for bay in range((bays + 1) // 2)
        for row in range(rows)
    )
    return Vessel(name, (bays, rows, tiers), stacks, default_rules="paper")


GRID = grid_vessel(12, 5, 4)


def at(slot, length=20, tonnes=None, imdg="", aboard=False, **fields):
    """A box and its place. `imdg` holds its classes, with spaces between."""
    kg = None if tonnes is None else round(tonnes * 1000)
    hazards = tuple(Hazard(name) for name in imdg.split())
    box = Box("", length, kg, hazards=hazards, slot=slot if aboard else None)
    return replace(box, **fields), slot


def case(vessel, *cargo, rules=EVERYTHING, ballast=None, rotation=("A", "B", "C")):
    """An instance and a plan. Boxes without an id are called b0, b1, ..."""
    named = [(replace(box, id=box.id or f"b{n}"), slot) for n, (box, slot) in enumerate(cargo)]
    plan = Plan({box.id: slot for box, slot in named if box.slot is None}, ballast or {})
    return Instance(vessel, tuple(box for box, _ in named), rules, rotation), plan


def one_stack(*cells, **limits):
    return Vessel("one stack", (2, 1, cells[-1].tier + 1), (Stack(0, 0, cells, **limits),), plugs_known=True)


def barge(**frame_fields):
    """Three bays at +20, 0 and -20 m; two rows at -2 and +2 m, a hatch each; two tiers below, two on deck.

    It weighs 300 t with its centre 4 m up. The cell of tier k is 2 + 2k m up, and tier 2 has a plug.
    """
    cells = [Cell(k, plugs=int(k == 2), vcg=2.0 + 2 * k) for k in range(4)]
    stacks = tuple(
        Stack(bay, row, tuple(cells[2:] if on_deck else cells[:2]), on_deck, hatch=row, tcg=4.0 * row - 2)
        for bay in range(3)
        for row in range(2)
        for on_deck in (False, True)
    )
    frames = tuple(
        replace(Frame(lcg, 100, 4, -30, 30, 500, (100, 200)), **frame_fields) for lcg in (20.0, 0.0, -20.0)
    )
    points = (HydroPoint(300, -1, 1, 6), HydroPoint(600, -2, 4, 3))
    tank = Tank("aft", 100, -15, 1, 0, 2, ((1, 0.25), (2, 0.75)))
    hull = Hydrostatics(points, frames, 0.1, (tank,))
    return Vessel("Barge", (6, 2, 4), stacks, hydrostatics=hull, plugs_known=True)
