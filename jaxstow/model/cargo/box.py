"""Containers: where they stand, what they weigh where no file says, and one as two files describe it."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from jaxstow.model.cargo.imdg import Hazard

Slot = tuple[int, int, int]
"""Bay in 20' steps from the bow, row from port, tier from the keel; all from 0."""

ASHORE: Slot = (-1, -1, -1)
NOWHERE: Slot = (-2, -2, -2)
"""The slot of a position that the vessel lacks. It is not ashore, so the rule `slot` names the box."""

STANDARD_HEIGHT_MM = 2591
HIGH_CUBE_HEIGHT_MM = 2896
ROW_GAP_MM = 50  # an overhang of up to this fits between two rows
OVERHANG_FOOT_MM = 600  # an overhang starts so far above the underside of its unit, on the floor of a flat

_PLATFORMS = ("P0", "PL", "60")  # the ends of ISO 6346 codes, of 1995 and 1984, for units without posts

Stow = Literal["deck", "hold", "top"]
"""An instruction: on deck, under deck, or on top of its stack."""


TARE_KG = {20: 2500, 40: 4200, 45: 5000}
"""By length. A dry box that is no heavier is empty."""


LEAST_TARE_KG = 1000

STATED_KG = "stated_kg"
"""The key in `Box.details` of a box whose weight is assumed: what its file gave, or nothing."""


_GROSS_KG, _TANK_OR_FLAT_GROSS_KG = 30_480, 36_000


class Overhang(NamedTuple):
    """By how many millimetres cargo reaches out of its unit. 1 stands for an amount that is not known."""

    top: int = 0
    port: int = 0
    starboard: int = 0
    fore: int = 0
    aft: int = 0

    @property
    def wide(self) -> tuple[bool, bool]:
        """Whether it reaches into the next row to port, and to starboard."""
        port, starboard = (mm == 1 or mm > ROW_GAP_MM for mm in (self.port, self.starboard))
        return port, starboard


IN_GAUGE = Overhang()


@dataclass(frozen=True, slots=True)
class Box:
    """One container or piece of break bulk, on board or to load."""

    id: str
    length: int  # 20, 40 or 45 feet
    weight_kg: int | None = None
    height_mm: int = STANDARD_HEIGHT_MM  # with any over-height
    port: str | None = None  # of discharge
    reefer: bool = False  # live: it needs a plug
    hazards: tuple[Hazard, ...] = ()
    open: bool = False  # an open unit, in the sense of the IMDG Code
    type_code: str | None = None  # ISO 6346
    slot: Slot | None = None  # set when the box is on board
    position: str | None = None  # ISO 9711 bay-row-tier as a file gave it; `slot` is what counts
    overhang: Overhang = IN_GAUGE
    break_bulk: bool = False  # no container: nothing can stand on it
    stow: tuple[Stow, ...] = ()  # sorted
    on_arrival: bool = False  # a plan file of ours says that it was on board before that plan was made
    pin: Slot | None = None  # where the planner has fixed a box to load; it is then no row of a plan
    # Carried from file to file. Rules read only whether it is `empty`.
    details: Mapping[str, str] = field(default_factory=dict, hash=False)
    priority: int | None = None  # when not all fits, the lowest number sails first, and a box with none last

    @property
    def long(self) -> bool:
        """Whether it covers both slots of a cell."""
        return self.length > 20

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes of its goods: subsidiary ones too, limited quantities not."""
        return tuple(dict.fromkeys(name for hazard in self.hazards for name in hazard.classes))

    @property
    def flammable(self) -> bool:
        """Whether `ignition` keeps it away from live reefers."""
        return any(hazard.flammable for hazard in self.hazards)

    @property
    def explosive(self) -> bool:
        """Whether it holds class 1 other than 1.4, which needs a closed unit away from the ship's side."""
        return any(hazard.imdg.startswith("1.") and hazard.imdg != "1.4" for hazard in self.hazards)

    @property
    def out_of_gauge(self) -> bool:
        return self.break_bulk or any(self.overhang)

    @property
    def loaded_platform(self) -> bool:
        """Whether it is a platform without posts that no file calls empty."""
        return (self.type_code or "")[2:] in _PLATFORMS and self.details.get("empty") != "yes"

    @property
    def bears_nothing(self) -> bool:
        """Whether its shape lets no box stand above it."""
        return self.break_bulk or self.overhang.top > 0 or self.loaded_platform


@dataclass(frozen=True)
class Cargo:
    """What one cargo file holds."""

    boxes: tuple[Box, ...]
    rotation: tuple[str, ...] | None = None  # the ports in calling order, where the file gives it
    lost_positions: tuple[str, ...] = ()  # ISO 9711 positions blocked by a neighbour's overhang
    notes: tuple[str, ...] = ()  # what the reader wants the user to know, such as the columns used
    details: Mapping[str, str] = field(default_factory=dict, hash=False)  # voyage data, carried along
    void_positions: tuple[str, ...] = ()  # ISO 9711 positions that its sender wants kept empty
    said_on_board: frozenset[str] = frozenset()  # by `id_key`; a bay plan that has one of them stands for it


def id_key(name: str) -> str:
    """Spaces, dashes, letter case and Unicode form make no other container."""
    if name.isascii() and name.isalnum():
        return name.upper()
    signs = unicodedata.normalize("NFKC", name).upper().replace("\N{MINUS SIGN}", "")
    return "".join(c for c in signs if not c.isspace() and unicodedata.category(c) not in ("Pd", "Cf"))


def with_assumed_weight(box: Box) -> Box:
    """Its tare if it is said to be empty, and else the most that its type may weigh."""
    if box.details.get("empty") == "yes" and not box.hazards:
        kg = TARE_KG[box.length]
    else:
        kg = _TANK_OR_FLAT_GROSS_KG if (box.type_code or "")[2:3] in tuple("TKP67") else _GROSS_KG
    stated = "" if box.weight_kg is None else str(box.weight_kg)
    return replace(box, weight_kg=kg, details={**box.details, STATED_KG: stated})


def with_stated_weight(box: Box) -> Box:
    """As its file gave it, so that no file of ours passes an assumed weight on as a known one."""
    if STATED_KG not in box.details:
        return box
    details = dict(box.details)
    stated = details.pop(STATED_KG)
    return replace(box, weight_kg=int(stated) if stated.isdecimal() else None, details=details)


def stricter(listed: Box, planned: Box) -> Box:
    """The `listed` box with whatever asks more of its place in the `planned` one.

    A 20' stays one, since its length decides what its position means.
    """
    if STATED_KG in listed.details and planned.weight_kg and STATED_KG not in planned.details:
        listed = with_stated_weight(listed)
    weights = [listed.weight_kg, with_stated_weight(planned).weight_kg or None]
    further = (h for h in planned.hazards if not any(_covers(own, h) for own in listed.hazards))
    return replace(
        listed,
        length=max(listed.length, planned.length) if listed.long else listed.length,
        weight_kg=max((kg for kg in weights if kg is not None), default=None),
        height_mm=max(listed.height_mm, planned.height_mm),
        reefer=listed.reefer or planned.reefer,
        hazards=(*listed.hazards, *further),
        open=listed.open or planned.open,
        overhang=Overhang(*map(max, listed.overhang, planned.overhang)),
        break_bulk=listed.break_bulk or planned.break_bulk,
        stow=tuple(sorted({*listed.stow, *planned.stow})),
        details={**planned.details, **listed.details},
    )


def differences(listed: Box, planned: Box) -> Iterator[tuple[str, str, str]]:
    """What the `planned` box states otherwise: its name, then the plan's value and the list's."""
    ours, theirs = _statements(with_stated_weight(listed)), _statements(with_stated_weight(planned))
    return (
        (name, text, ours[name] or "none") for name, text in theirs.items() if text not in ("", ours[name])
    )


def _statements(box: Box) -> dict[str, str]:
    """Empty for what a plan may leave out without contradicting the list."""
    sides = (f"{side} {mm} mm" if mm > 1 else side for side, mm in box.overhang._asdict().items() if mm)
    return {
        "weight": f"{box.weight_kg:,} kg" if box.weight_kg else "",
        "size": f"{box.length}', {box.height_mm:,} mm high" * bool(box.type_code),
        "kind": ", ".join(["live reefer"] * box.reefer + ["open"] * box.open),
        "class": ", ".join(sorted(box.classes)),
        "overhang": ", ".join(sides),
        "instruction": ", ".join(box.stow),
    }


def _covers(listed: Hazard, planned: Hazard) -> bool:
    """Whether they are the same goods, of which the plan says nothing worse."""
    graded = planned.packing_group is not None or planned.flashpoint_c is not None
    return (
        set(planned.classes) <= set(listed.classes)
        and planned.un in (None, listed.un)
        and planned.category in (None, listed.category)
        and (listed.flammable or not planned.flammable or not graded)
    )
