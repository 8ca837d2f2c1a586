"""What every vessel must meet, whatever file it comes from. Each check raises ValueError with the cause."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from jaxstow.model.cargo.box import Slot
from jaxstow.model.cargo.imdg import CLASSES, parse_class
from jaxstow.model.errors import first_few, quoted
from jaxstow.model.ship.hydrostatics import HydroPoint
from jaxstow.model.ship.vessel import MAX_STACK_TIERS, Stack

# The largest ships afloat span about 50 x 25 x 26 slots.
MAX_EXTENT = 999
MAX_SLOTS = 500_000
MAX_METRES = 10_000
MAX_STACK_TONNES = 100_000
MAX_BOX_TONNES = 200
MAX_PIECE_TONNES = 2000  # of break bulk
MAX_PLUGS = 9
MAX_POINTS = 1000
MAX_TANKS = 1000


def check_shape(shape: Slot) -> None:
    """Refuse numbers of bays, rows and tiers that are past the limits."""
    size = " x ".join(map(str, shape))
    if not all(1 <= extent <= MAX_EXTENT for extent in shape):
        raise ValueError(f"the vessel is {size} slots; each extent must be 1 to {MAX_EXTENT}")
    if math.prod(shape) > MAX_SLOTS:
        raise ValueError(f"the vessel is {size} slots; the limit is {MAX_SLOTS:,} in all")


def check_tiers(tiers: Sequence[int]) -> None:
    """The rising tiers of one stack."""
    if not tiers:
        raise ValueError("a stack has no cells")
    if len(set(tiers)) < len(tiers):
        raise ValueError("a stack names a tier twice")
    if tiers[-1] - tiers[0] >= MAX_STACK_TIERS:
        raise ValueError(f"a stack spans {tiers[-1] - tiers[0] + 1} tiers; the limit is {MAX_STACK_TIERS}")


def check_points(points: Sequence[HydroPoint]) -> None:
    """Refuse a hydrostatic table that cannot be interpolated."""
    if not 2 <= len(points) <= MAX_POINTS:
        raise ValueError(f"expected 2 to {MAX_POINTS} hydrostatic points, found {len(points)}")
    if any(lower.displacement >= upper.displacement for lower, upper in pairwise(points)):
        raise ValueError("the hydrostatic points must rise in displacement")
    if any(point.min_lcg > point.max_lcg for point in points):
        raise ValueError("a hydrostatic point has its least LCG above its greatest")


def whole_shares(shares: Iterable[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    """A tank's shares by bay, with the rounding of a file (three times 0.333) taken out."""
    listed = tuple(shares)
    total = math.fsum(share for _, share in listed)
    if abs(total - 1) > 0.02:
        raise ValueError(f"a tank's shares add up to {total:g}, not 1")
    return listed if abs(total - 1) < 1e-9 else tuple((bay, share / total) for bay, share in listed)


def passed_over(names: Iterable[str]) -> tuple[str, ...]:
    """The note, if one is needed, on the keys or columns of a profile that no rule reads."""
    found = [name if name.isprintable() and len(name) < 40 else quoted(name) for name in dict.fromkeys(names)]
    note = f"Not checked: the profile's {first_few(found, 30)} (jaxstow has no rule for them)."
    return (note,) if found else ()


def barred_classes(names: Iterable[str]) -> tuple[str, ...]:
    """As `Cell.barred` holds them. A class with no division stands for all of its divisions but 1.4S."""
    found: set[str] = set()
    for name in (name.strip().upper() for name in names):
        if name == "ALL":
            found |= {*CLASSES, "1.4S"}
        elif name == "1.4S":
            found.add(name)
        else:
            found.update([known for known in CLASSES if known.startswith(f"{name}.")] or [parse_class(name)])
    return tuple(sorted(found))


class StackList:
    """Collects stacks, and refuses one that clashes with another."""

    def __init__(self) -> None:
        self._stacks: dict[tuple[int, int, bool], Stack] = {}

    def add(self, stack: Stack) -> None:
        bay, row = stack.bay, stack.row
        if (bay, row, stack.on_deck) in self._stacks:
            level = "deck" if stack.on_deck else "hold"
            raise ValueError(f"40' bay {bay}, row {row} has a second {level} stack")
        self._stacks[bay, row, stack.on_deck] = stack
        hold, deck = self._stacks.get((bay, row, False)), self._stacks.get((bay, row, True))
        if hold and deck and deck.cells[0].tier <= hold.cells[-1].tier:
            raise ValueError(f"in 40' bay {bay}, row {row} the deck stack does not start above the hold")

    def in_order(self) -> tuple[Stack, ...]:
        """By bay, then row, the hold first."""
        return tuple(self._stacks[key] for key in sorted(self._stacks))
