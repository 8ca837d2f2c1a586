"""What a bay plan draws beside the boxes' places: outlines, classes, port letters and stack weights."""

import re
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.ship.vessel import Stack, Vessel
from jaxstow.reference.rules.limits import loads_of
from jaxstow.reference.stowage import LoadedStack

_LOCODE = re.compile("[A-Z]{4}[A-Z2-9]")  # the country, then the place
_CROSS = "X"  # on a bay plan it is the aft half of a 40'


class Section(NamedTuple):
    """The outline of one 40' bay, seen from aft."""

    sides: list[int]  # its 20' bays that exist: 0 fore, 1 aft
    rows: range
    deck: list[int]  # tiers, from the top
    hold: list[int]
    stacks: list[Stack]


def sections(vessel: Vessel) -> dict[int, Section]:
    """The bays that have cells, from the bow."""
    bays: dict[int, list[Stack]] = {}
    for stack in vessel.stacks:
        bays.setdefault(stack.bay, []).append(stack)
    return {bay: _section(bays[bay]) for bay in sorted(bays)}


def _section(stacks: list[Stack]) -> Section:
    deck, hold = (
        sorted({cell.tier for s in stacks if s.on_deck == on_deck for cell in s.cells}, reverse=True)
        for on_deck in (True, False)
    )
    sides = [side for side in (0, 1) if any(cell.slots[side] for s in stacks for cell in s.cells)]
    rows = range(min(s.row for s in stacks), max(s.row for s in stacks) + 1)
    return Section(sides, rows, deck, hold, stacks)


def all_classes(box: Box) -> list[str]:
    """Subsidiary ones too. Unlike `Box.classes` it has those of limited quantities."""
    return list(dict.fromkeys(name for good in box.hazards for name in classes_of(good)))


def classes_of(good: Hazard) -> tuple[str, ...]:
    """Its own class first. Those that the rules add for its UN number are drawn like the file's."""
    return good.classes or (good.imdg, *good.subsidiary)


def port_letters(ports: Iterable[str]) -> dict[str, str]:
    """A letter from each name, all different. Their order does not matter, so a service keeps its letters."""
    choices = {port: _choices(port) for port in sorted(set(ports))}
    letters: dict[str, str] = {}
    # Every port is offered its first choice before any is offered its second.
    for rank in range(max(map(len, choices.values()), default=0)):
        for port, own in choices.items():
            if port not in letters and rank < len(own) and own[rank] not in letters.values():
                letters[port] = own[rank]
    spare = (str(number) for number in count(1) if str(number) not in letters.values())
    return {port: letters.get(port) or next(spare) for port in choices}


def _choices(port: str) -> list[str]:
    name = "".join(filter(str.isalnum, port)).upper()
    if name.isascii() and 0 < len(name) <= 2:
        return [name]
    if _LOCODE.fullmatch(name):
        name = name[2:] + name[:2]
    if name[-2:].isdigit():  # such as P01 and P02
        return [name[-2:]]
    singles = [sign for sign in name if sign.isalpha() and sign != _CROSS]
    return list(dict.fromkeys([*singles, *(name[0] + sign for sign in name[1:])]))


class ColumnWeight(NamedTuple):
    """A column's weight beside the limit that it comes nearest to, in kg."""

    weight: int  # of the boxes that cover the column; a 40' counts whole
    load: float  # what `stack_weight` holds against `limit`
    limit: int | None


def column_weight(loaded: LoadedStack, side: int) -> ColumnWeight:
    """Of the fore (0) or the aft (1) column."""
    weight = sum(placed.kg for placed in loaded.boxes if side in placed.sides)
    limited = [(load, limit) for load, limit, _ in loads_of(loaded, [side]) if load and limit is not None]
    nearest = min(limited, key=lambda pair: pair[1] / pair[0], default=(weight, None))
    return ColumnWeight(weight, *nearest)
