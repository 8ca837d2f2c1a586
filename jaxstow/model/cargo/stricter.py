"""One box as two files describe it: the cargo file, and a plan that is checked."""

from collections.abc import Iterator
from dataclasses import replace

from jaxstow.model.cargo.box import STATED_KG, Box, Hazard, Overhang, with_stated_weight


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
