"""The weights of boxes for which a file gives none that can be believed."""

from dataclasses import replace

from jaxstow.model.cargo.box import Box

TARE_KG = {20: 2500, 40: 4200, 45: 5000}
"""By length. A dry box that is no heavier is empty."""

LEAST_TARE_KG = 1000

STATED_KG = "stated_kg"
"""The key in `Box.details` of a box whose weight is assumed: what its file gave, or nothing."""

_GROSS_KG, _TANK_OR_FLAT_GROSS_KG = 30_480, 36_000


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
