"""Small seeded instances with every oddity at once, and plans for them from sound to senseless."""

import random
from dataclasses import replace

import numpy as np

from jaxstow.formats.config import read_rules
from jaxstow.model.cargo.box import ASHORE, Box, Overhang
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.instance import Instance, PortCall
from jaxstow.model.ship.hydrostatics import Frame, HydroPoint, Hydrostatics
from jaxstow.model.ship.vessel import Cell, CornerLimits, Stack, Vessel

PORTS = ("A", "B", "C", "D")
# Reaches that are not nested, so that a box of two classes is within several at once.
REACH = {("3", "5.1"): (0, 2, 0), ("3", "8"): (2, 0, 1), ("8", "8"): (0, 0, 2), ("4.3", "5.1"): None}
GOODS = (
    Hazard("2.1", un_number="1950"),
    Hazard("2.1", limited_quantity=True),
    Hazard("3", packing_group="III"),
    Hazard("3", flashpoint_c=-4),
    Hazard("5.2"),
    Hazard("2.3", ("8",), "1005"),
    Hazard("8", category="D"),
    Hazard("1.4", group="S"),
    Hazard("1.4", group="G"),
    Hazard("1.3", group="G"),
)


def ragged_instance(seed, rules="paper", to_load=12, on_board=6):
    """The boxes on board stand anywhere: afloat, in one another, or where they may not.

    Under `ship` it also has what no benchmark has: special cargo, corner limits, barred classes and more.
    """
    rng = random.Random(seed)
    shape = (rng.randint(2, 6), rng.randint(1, 3), rng.randint(4, 9))
    bays = (shape[0] + 1) // 2
    stacks = [s for bay in range(bays) for row in range(shape[1]) for s in _stacks(rng, shape, bay, row)]
    vessel = Vessel("ragged", shape, tuple(stacks), hydrostatics=_hull(rng, bays), plugs_known=True)
    boxes = [_box(rng, n) for n in range(to_load + on_board)]
    for n in rng.sample(range(len(boxes)), on_board):
        places = places_for(vessel, boxes[n].length)
        boxes[n] = replace(boxes[n], slot=rng.choice(places) if places and rng.random() < 0.9 else (1, 0, 0))
    instance = Instance(vessel, tuple(boxes), replace(read_rules(rules), reach=REACH), PORTS)
    return _as_planners_have_it(rng, instance) if rules == "ship" else instance


def _as_planners_have_it(rng, instance):
    vessel, tcgs = instance.vessel, rng.choice([1, 1, 1, 0.5, 0])
    # A ship of three rows may lack its centre row 00 in a bay.
    stacks = [s for s in vessel.stacks if vessel.shape[1] < 3 or s.row != 1 or rng.random() < 0.7]
    stacks = tuple(_planners_stack(rng, stack, tcgs) for stack in stacks)
    vessel = replace(vessel, stacks=stacks, hydrostatics=rng.choice([vessel.hydrostatics] * 2 + [None]))
    rules = replace(
        instance.asked_rules,
        assume_hold_heights=rng.random() < 0.7,
        small_aerosols=rng.random() < 0.5,
        heavy_tolerance_deck=rng.choice([0, 2.5, 5]),
        heavy_tolerance_hold=rng.choice([0, 5.001, 12]),
        heavy_deck_factor=rng.randint(1, 4),
        box_centres=("cells", "stacked")[len(stacks) % 3 > 0],
        max_stack_moment=20.0,
    )
    vessel = replace(vessel, bulkheads=((), (-5.0,), (1.0, -5.0))[len(stacks) % 4 % 3])
    rules = replace(rules, safe_reefers=len(stacks) % 5 == 0)
    return Instance(vessel, tuple(_special(rng, box) for box in instance.boxes), rules, PORTS)


def _planners_stack(rng, stack, tcgs):
    def heights():
        return tuple(rng.choice([None, None, 2591 * rng.randint(1, 4)]) for _ in range(2))

    def barred():
        return tuple(sorted(rng.sample(["1.4", "1.4S", "2.1", "3", "8"], rng.choice([0, 0, 0, 1, 3]))))

    corners = CornerLimits(*(rng.choice([None, 1000 * rng.randint(5, 40)]) for _ in range(3)))
    return replace(
        stack,
        cells=tuple(replace(cell, barred=(barred(), barred())) for cell in stack.cells),
        # Rows two apart then have 2.4 m between them, or a millimetre less.
        tcg=round(2.419 * (stack.row - 1) + rng.choice([0, 0, 0.001]), 3) if rng.random() < tcgs else None,
        corner_limits=rng.choice([None, corners]),
        column_heights_mm=heights(),
        assumed_heights_mm=(None, None) if stack.on_deck else heights(),
    )


def _special(rng, box):
    return replace(
        box,
        overhang=Overhang(*(rng.choice([1, 300]) * (rng.random() < 0.12) for _ in range(5))),
        break_bulk=rng.random() < 0.05,
        stow=tuple(name for name in ("deck", "hold", "top") if rng.random() < 0.12),
        hazards=box.hazards + tuple(rng.sample(GOODS, rng.choice([0, 0, 0, 1]))),
    )


def with_a_call(instance, seed, pins=3):
    """Pins and blocked slots anywhere, hatch covers that count, discharges and a kept plan."""
    rng, vessel = random.Random(seed), instance.vessel
    chosen = rng.sample(instance.to_load, min(pins, len(instance.to_load)))
    pinned = {box.id: rng.choice(places_for(vessel, box.length) + [(1, 0, 0)]) for box in chosen}
    blocked = tuple(sorted(rng.sample(list(np.ndindex(vessel.shape)), 3)))
    boxes = tuple(replace(box, pin=pinned.get(box.id)) for box in instance.boxes)
    discharged = tuple(replace(box, id=f"D{box.id}", port="Z") for box in instance.on_board)
    kept = instance.plan_of(plans_for(instance, 4, seed)[seed % 4].tolist())
    instance = replace(instance, boxes=boxes, call=PortCall("Z", discharged=discharged, blocked=blocked))
    return replace(instance, kept=kept)


def places_for(vessel, length):
    return [slot for slot in np.ndindex(vessel.shape) if vessel.cell_for(length, slot)]


def plans_for(instance, count, seed=0):
    """In turn: stacked with no overlap, afloat with no overlap, any place for the box, and any integers."""
    rng = random.Random(seed)
    places = {length: places_for(instance.vessel, length) or [ASHORE] for length in (20, 40, 45)}
    plans = []
    for n in range(count):
        if n % 4 < 2:
            plans.append(_apart(rng, instance, places, stacked=n % 4 == 0))
        else:
            plan = [rng.choice(places[box.length]) for box in instance.to_load]
            plans.append([_wild(rng, instance, slot) for slot in plan] if n % 4 == 3 else plan)
    return np.array(plans, np.int16).reshape(count, len(instance.to_load), 3)


def _covered(box, slot):
    return {slot, (slot[0] + box.long, *slot[1:])}


def _apart(rng, instance, places, stacked):
    standing = [box for box in instance.on_board if instance.vessel.cell_for(box.length, box.slot)]
    taken = {slot for box in standing for slot in _covered(box, box.slot)}
    plan = []
    for box in instance.to_load:
        tries = rng.choices(places[box.length], k=24)
        free = [slot for slot in tries if not _covered(box, slot) & taken] or [ASHORE]
        plan.append(min(free, key=lambda slot: slot[2]) if stacked else free[0])
        taken |= _covered(box, plan[-1])
    return plan


def _wild(rng, instance, slot):
    nearby = tuple(rng.randint(-1, size) for size in instance.vessel.shape)
    far = tuple(rng.choice([at, at + 32, at + 256, at - 2**15, 2**15 - 1, -1]) for at in slot if at >= 0)
    return rng.choice([slot, slot, nearby, nearby, far or ASHORE, ASHORE])


def _stacks(rng, shape, bay, row):
    deck = rng.randint(0, shape[2])
    for on_deck, tiers in ((False, range(deck)), (True, range(deck, shape[2]))):
        cells = tuple(_cell(rng, k, lone=2 * bay + 1 == shape[0]) for k in tiers if rng.random() < 0.9)
        if cells:
            limits = (rng.choice([None, 1000 * rng.randint(5, 40)]) for _ in range(3))
            height = rng.choice([None, 2591 * rng.randint(1, 4)])
            yield Stack(bay, row, cells, on_deck, rng.choice([None, 1]), height, *limits)


def _cell(rng, tier, lone):
    slots = (True, False) if lone else rng.choice([(True, True)] * 14 + [(True, False), (False, True)])
    fore, aft, forty, forty_five = (rng.random() < 0.9 for _ in range(4))
    by_slot = rng.choice([None, None, None, (True, False), (False, False)])
    plugs = sum(by_slot) if by_slot else rng.randint(0, 2)
    return Cell(tier, slots, (fore, aft), forty, forty_five, plugs, by_slot, vcg=2.6 * tier + 1.3)


def _box(rng, n):
    classes = rng.sample(["3", "4.3", "5.1", "8", "1.1"], rng.choice([0, 0, 0, 0, 1, 2]))
    return Box(
        f"B{n}",
        rng.choice([20, 20, 20, 40, 40, 45]),
        weight_kg=rng.choice([None, 3000, 6000, 9000, 14000, 21000]) if n else 5000,
        height_mm=rng.choice([2591, 2896]),
        port=rng.choice([*PORTS, None]) if n else PORTS[0],
        reefer=rng.random() < 0.3,
        hazards=tuple(Hazard(name) for name in classes),
    )


def _hull(rng, bays):
    tonnes = [100 * bays + rng.uniform(0, 40) + extra for extra in (40, 90, 140)]
    points = tuple(HydroPoint(t, -rng.uniform(0, 3), rng.uniform(0, 3), 12.0) for t in tonnes)
    lift = tuple(t / bays for t in tonnes)
    frames = tuple(
        Frame(13.0 * ((bays - 1) / 2 - bay), 100.0, 5.0, -15.1, 15.1, 150.1, lift) for bay in range(bays)
    )
    return Hydrostatics(points, frames, tcg_tolerance=0.101)
