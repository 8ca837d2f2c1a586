"""The rules about the whole ship, read off its stability figures. Each words its breaches."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from jaxstow.reference.rules import Finding
from jaxstow.reference.stability import Load, Stability
from jaxstow.reference.stowage import Names

_ROUNDING = 1e-9  # m: a centre that lies exactly on its limit is within it
_CONDITIONS = ("Departure condition", "Arrival condition")


def findings(rule: str, conditions: Sequence[Stability], names: Names) -> Iterator[Finding]:
    """What is broken in both sailing conditions is one finding, which names them."""
    for texts in zip_longest(*(_RULES[rule](ship, names) for ship in conditions)):
        if any(texts):
            named = (f"{name}: {text}" for name, text in zip(_CONDITIONS, texts, strict=False) if text)
            yield Finding((), " ".join(named if len(conditions) > 1 else texts))


def _apart(places: int, value: float, *limits: float) -> tuple[str, ...]:
    """A figure and its limits, with so many decimal places, or as many more as tell it from them."""
    while places < 9 and round(value, places) in (round(limit, places) for limit in limits):
        places += 1
    return tuple(f"{number:,.{places}f}" for number in (value, *limits))


def displacement(ship: Stability, names: Names) -> Iterator[str]:
    low, high = ship.displacement_range
    if not low - _ROUNDING <= ship.displacement <= high + _ROUNDING:
        found, least, most = _apart(1, ship.displacement, low, high)
        table = f"the hydrostatic table ({least} to {most} t)"
        unknown = " No draft, trim, list or GM can be given." if ship.max_draft is not None else ""
        yield f"The displacement of {found} t is outside {table}.{unknown}"


def lcg(ship: Stability, names: Names) -> Iterator[str]:
    low, high = ship.lcg_window
    if not low - _ROUNDING <= ship.lcg <= high + _ROUNDING:
        way = "aft" if ship.lcg < low else "forward"
        found, least, most = _apart(3, ship.lcg, low, high)
        yield f"The LCG of {found} m is {way} of its window ({least} to {most} m)."


def tcg(ship: Stability, names: Names) -> Iterator[str]:
    if abs(ship.tcg) > ship.tcg_tolerance + _ROUNDING:
        found, limit = _apart(3, abs(ship.tcg), ship.tcg_tolerance)
        way = "starboard" if ship.tcg > 0 else "port"
        yield f"The TCG is {found} m to {way}; the tolerance is {limit} m."


def gm(ship: Stability, names: Names) -> Iterator[str]:
    if ship.gm is not None and ship.gm < ship.min_gm - _ROUNDING:
        text = "The GM of {} m is below the minimum of {} m.".format(*_apart(3, ship.gm, ship.min_gm))
        if ship.free_surface:
            text += f" Slack tanks take {ship.free_surface:.3f} m from it."
        if ship.gm <= 0:
            text += " The ship is not stable upright: its centre of gravity is at or above the metacentre."
        yield text


def trim(ship: Stability, names: Names) -> Iterator[str]:
    if ship.trim is not None and ship.trim_window is not None:
        low, high = ship.trim_window
        if not low - _ROUNDING <= ship.trim <= high + _ROUNDING:
            metres = _apart(3, ship.trim, low, high)[0].lstrip("-")
            found = f"{metres} m by the {'stern' if ship.trim > 0 else 'head'}"
            yield f"The trim is {found}; its window is {low:g} to {high:g} m by the stern."


def draft(ship: Stability, names: Names) -> Iterator[str]:
    if ship.draft_fore is not None and ship.draft_aft is not None and ship.max_draft is not None:
        deepest, end = max((ship.draft_fore, "forward"), (ship.draft_aft, "aft"))
        if deepest > ship.max_draft + _ROUNDING:
            found = _apart(3, deepest, ship.max_draft)[0]
            yield f"The draft {end} is {found} m; the limit is {ship.max_draft:g} m."


def list(ship: Stability, names: Names) -> Iterator[str]:
    if ship.gm is None or ship.max_list is None:
        return
    if ship.list is None:
        yield f"With a GM of {ship.gm:.3f} m the ship does not float upright."
    elif abs(ship.list) > ship.max_list + _ROUNDING:
        found, way = _apart(2, abs(ship.list), ship.max_list)[0], "starboard" if ship.list > 0 else "port"
        yield f"The list is {found}° to {way}; the limit is {ship.max_list:g}°."


def line_of_sight(ship: Stability, names: Names) -> Iterator[str]:
    edge, blind, limit = ship.sight_edge, ship.blind_distance, ship.max_blind_distance
    if edge is not None and limit is not None and (blind is None or blind > limit + _ROUNDING):
        cargo = f"Cargo that reaches {edge.height:.2f} m above the keel at LCG {edge.lcg:.1f} m"
        hidden = "up to the horizon"
        if blind is not None:
            hidden = f"for {_apart(0, blind, limit)[0]} m ahead of the bow"
        yield f"{cargo} hides the sea {hidden}; the limit is {limit:g} m."


def shear(ship: Stability, names: Names) -> Iterator[str]:
    return _past_limits(ship.shear, names, "shear force", "t")


def bending(ship: Stability, names: Names) -> Iterator[str]:
    return _past_limits(ship.bending, names, "bending moment", "t m")


def _past_limits(loads: Sequence[Load], names: Names, what: str, unit: str) -> Iterator[str]:
    """A text for every bay, so that two conditions line up. It is empty within the limits."""
    for bay, load in enumerate(loads):
        if load.within:
            yield ""
        else:
            found, limit = _apart(1, load.value, load.high if load.value > load.high else load.low or 0)
            yield f"The {what} at bay {names.bay(bay)} is {found} {unit}; the limit is {limit} {unit}."


_RULES = {
    rule.__name__: rule
    for rule in (displacement, lcg, tcg, gm, trim, draft, list, line_of_sight, shear, bending)
}
