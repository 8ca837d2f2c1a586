"""One planning task, and a plan for it: a vessel, its cargo, the port call and the rules that apply."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

from jaxstow.model.cargo.box import ASHORE, Box, Slot
from jaxstow.model.rotation import MasterPlan
from jaxstow.model.rules import BOOKLET_RULES, RULES, STABILITY_RULES, RuleSet, needing
from jaxstow.model.ship.hydrostatics import Tank
from jaxstow.model.ship.vessel import Vessel

_WITH_A_BOOKLET = {"lcg": "trim", "tcg": "list"}  # what takes the place of each

NOT_FOLLOWED = "not_followed"
"""The key in `Box.details` of an instruction that no rule gives its full effect."""


MOVED_WEIGHT = 80.0
"""Of the term `moved`, where the rule set gives none: a box stays rather than save less than an overstow."""


@dataclass(frozen=True)
class Plan:
    slots: Mapping[str, Slot]  # by id, for the boxes to load; one that is not here is ashore
    ballast: Mapping[str, float] = field(default_factory=dict)  # tonnes, by the tank's name


@dataclass(frozen=True)
class PortCall:
    port: str | None = None  # None: nothing is discharged, and hatch covers are not looked at
    discharged: tuple[Box, ...] = ()  # with their slots on arrival; they are no longer among the boxes
    restows: Mapping[str, Slot] = field(default_factory=dict)  # by id, the slot on arrival; now boxes to load
    blocked: tuple[Slot, ...] = ()  # sorted; no new box may cover one


@dataclass(frozen=True)
class Instance:
    """All that the judge and a search are given. `rules` holds what can be checked of `asked_rules`."""

    vessel: Vessel
    boxes: tuple[Box, ...]  # in input order, on board and to load
    asked_rules: RuleSet
    rotation: tuple[str, ...] | None = None  # when given, it names every port of the boxes
    notes: tuple[str, ...] = field(default=(), compare=False)
    details: Mapping[str, str] = field(default_factory=dict, compare=False)  # voyage data, carried along
    call: PortCall = PortCall()
    kept: Plan | None = None  # the plan that was sent; it may name boxes that are no longer listed
    # What the user calls the columns of each field, for the plans and pins that are read later.
    headings: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    kept_positions: Mapping[str, str] = field(default_factory=dict)  # by id, where its file gives them
    # Of another program's bay plan: the ids that are judged as new boxes, but are no moves of this call.
    loaded_earlier: frozenset[str] = frozenset()
    # By id, the slots that the files give to boxes on board whose place is not for them: see `misplaced.py`.
    misplaced: Mapping[str, Slot] = field(default_factory=dict)
    arrival_ballast: Mapping[str, float] | None = None  # tonnes by tank, where that is known
    # There is one with a forecast, and a search follows it.
    master_plan: MasterPlan | None = field(default=None, compare=False)
    sources: tuple[str, ...] = field(default=(), compare=False)  # hashes of the files read, and the options

    @cached_property
    def to_load(self) -> tuple[Box, ...]:
        """The boxes that a plan places: all that are neither on board nor pinned."""
        return tuple(box for box in self.boxes if box.slot is None and box.pin is None)

    @cached_property
    def pinned(self) -> tuple[Box, ...]:
        return tuple(box for box in self.boxes if box.slot is None and box.pin is not None)

    @cached_property
    def on_board(self) -> tuple[Box, ...]:
        return tuple(box for box in self.boxes if box.slot is not None)

    @cached_property
    def port_order(self) -> dict[str | None, int]:
        """Each port's place. A box with no port stays to the last; with no rotation, any order will do."""
        ports = self.rotation or sorted({box.port for box in self.boxes if box.port is not None})
        return {None: len(ports), **{port: place for place, port in enumerate(ports)}}

    @cached_property
    def moves_off(self) -> Counter[int]:
        """The crane moves from the ship to the quay at this call, by 40' bay."""
        slots = (*(box.slot for box in self.call.discharged if box.slot), *self.call.restows.values())
        return Counter(slot[0] // 2 for slot in slots if 0 <= slot[0] < self.vessel.shape[0])

    @cached_property
    def unchecked(self) -> dict[str, str]:
        """The rules and terms asked for that the files give no data for, each with the reason.

        A planner's rule set lists lashing too, so that nobody takes a valid plan for a lashed one.
        """
        asked = {*self.asked_rules.rules, *self.asked_rules.weights}
        if self.vessel.booklet:
            asked -= {name for name, instead in _WITH_A_BOOKLET.items() if instead in asked}
        found = {name: why for name, why in _missing_data(self).items() if name in asked}
        if self.asked_rules.for_planners:
            found["lashing"] = "jaxstow has no model of lashing forces"
        return found

    @cached_property
    def rules(self) -> RuleSet:
        """The rules asked for, less those that cannot be checked.

        With hydrostatics `tcg` replaces `heel`. The term `moved` is on exactly when there is a kept plan.
        """
        asked, hull = self.asked_rules, self.vessel.hydrostatics
        checked = {*asked.rules, *(("closed_hatch",) if self.call.port else ())}
        left_out = {*self.unchecked, *(("heel",) if hull else ())}
        weights, min_gm = dict(asked.weights), asked.min_gm
        if self.kept is None:
            left_out.update(needing("kept plan"))
        else:
            weights.setdefault("moved", MOVED_WEIGHT)
        if booklet := self.vessel.booklet:
            left_out |= _WITH_A_BOOKLET.keys()
            min_gm = min_gm if booklet.min_gm is None else booklet.min_gm
            if checked & {"gm", *BOOKLET_RULES}:  # off the table they cannot be judged, which is no pass
                checked.add("displacement")
        return replace(
            asked,
            min_gm=min_gm,
            rules=tuple(name for name in RULES if name in checked and name not in left_out),
            weights={name: value for name, value in weights.items() if name not in left_out},
            ballast=asked.ballast and bool(self.vessel.tanks),
        )

    @property
    def tanks(self) -> tuple[Tank, ...]:
        """Those that a plan may fill."""
        return self.vessel.tanks if self.rules.ballast else ()

    def plan_of(self, slots: Iterable[Iterable[int]], ballast: Iterable[float] = ()) -> Plan:
        """Name the rows of an `[N, 3]` array, and the tonnes in each tank."""
        named: dict[str, Slot] = {}
        for box, (i, j, k) in zip(self.to_load, slots, strict=True):
            if (i, j, k) != ASHORE:
                named[box.id] = (int(i), int(j), int(k))
        filled = zip(self.vessel.tanks, ballast, strict=False)
        return Plan(named, {tank.name: float(tonnes) for tank, tonnes in filled if tonnes})

    def slot_of(self, box: Box, plan: Plan) -> Slot:
        return box.slot or box.pin or plan.slots.get(box.id, ASHORE)

    def as_stated_places(self) -> "Instance":
        """With the `misplaced` boxes where their files have them, as a plan file must too."""
        given = self.misplaced
        boxes = (replace(b, slot=given[b.id]) if b.slot and b.id in given else b for b in self.boxes)
        return replace(self, boxes=tuple(boxes), misplaced={}) if given else self

    def unloaded(self) -> tuple["Instance", Plan]:
        """The task before loading, and the boxes' positions as a plan. Boxes `on_arrival` stay on board."""
        plan = Plan({box.id: box.slot for box in self.boxes if box.slot is not None and not box.on_arrival})
        boxes = tuple(box if box.on_arrival else replace(box, slot=None) for box in self.boxes)
        return replace(self, boxes=boxes), plan


def _missing_data(instance: Instance) -> dict[str, str]:
    vessel, boxes = instance.vessel, instance.boxes
    stacks, hull, booklet = vessel.stacks, vessel.hydrostatics, vessel.booklet
    assume = instance.asked_rules.assume_hold_heights
    heights = {stack.height_limit_mm(side, assume) for stack in stacks for side in (0, 1)}
    weights = (
        (s.max_weight20_kg, s.max_weight40_kg, s.max_weight_kg, *(s.corner_limits or ())) for s in stacks
    )
    no_tcgs = hull is None and any(stack.tcg is None for stack in stacks)
    no_vcgs = any(cell.vcg is None for stack in stacks for cell in stack.cells)
    ports, unweighed = {box.port for box in boxes}, {box.weight_kg for box in boxes} == {None}
    unordered = instance.rotation is None and len(ports) > 1
    gaps = [
        (not vessel.plugs_known, "the vessel gives no plugs", ("reefer", *needing("plugs"))),
        (heights <= {None}, "the vessel gives no height limits", ("stack_height",)),
        ({*chain(*weights)} <= {None}, "the vessel gives no stack weight limits", ("stack_weight",)),
        (no_tcgs, "the vessel lacks TCGs of stacks", needing("tcgs")),
        (unweighed, "the cargo has no weights", (*needing("weights"), *STABILITY_RULES)),
        (no_vcgs, "the vessel gives no heights of cells", (*needing("vcgs"), "gm")),
        (booklet is None, "there is no stability file", BOOKLET_RULES),
        (booklet is not None, "a stability file limits trim and list instead", tuple(_WITH_A_BOOKLET)),
        (booklet is not None and booklet.eye is None, "the stability file gives no eye", ("line_of_sight",)),
        (hull is not None and not hull.frames, "the vessel has no strength data", ("shear", "bending")),
        (hull is None, "the vessel has no hydrostatics", (*needing("hydrostatics"), *STABILITY_RULES)),
        (not vessel.tanks, "the vessel has no ballast tanks", needing("tanks")),
        (unordered, "the order of ports is not known; give it with --rotation", needing("rotation")),
        (ports == {None}, "the cargo has no ports", needing("ports")),
    ]
    return {name: why for missing, why, names in gaps if missing for name in names}
