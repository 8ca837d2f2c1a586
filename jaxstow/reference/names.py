"""Boxes, places and amounts in words."""

from collections.abc import Sequence
from functools import cached_property

from jaxstow.model.cargo.box import NOWHERE, Box, Slot
from jaxstow.model.instance import Instance
from jaxstow.model.plan import Plan
from jaxstow.model.ship.positions import numbering_of, place_name
from jaxstow.model.ship.vessel import Numbering, Stack

MOST_NAMED = 4  # boxes in one sentence


def tonnes(kg: float) -> str:
    return f"{kg / 1000:,.3f}".rstrip("0").rstrip(".") + " t"


def metres(mm: float) -> str:
    return f"{mm / 1000:,.3f}".rstrip("0").rstrip(".") + " m"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


class Names:
    """Places go by their ISO 9711 numbers, and by their indices where they have none."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan = instance, plan
        self._boxes: dict[str, str] = {}

    @cached_property
    def _numbering(self) -> Numbering:
        return numbering_of(self._instance.vessel)

    def place(self, length: int, slot: Slot) -> str:
        return place_name(self._instance.vessel, length, slot)

    def place_of(self, box: Box) -> str:
        """A position that the vessel does not have is shown as the file gave it."""
        slot = self._instance.slot_of(box, self._plan)
        if slot == NOWHERE:
            return box.position or "a position that the vessel lacks"
        return self.place(box.length, slot)

    def box(self, box: Box) -> str:
        if box.id not in self._boxes:
            self._boxes[box.id] = f"{box.id} ({box.length}' at {self.place_of(box)})"
        return self._boxes[box.id]

    def boxes(self, boxes: Sequence[Box]) -> str:
        named = [self.box(box) for box in boxes[:MOST_NAMED]]
        if len(boxes) > MOST_NAMED:
            named.append(f"{len(boxes) - MOST_NAMED:,} more")
        return f"{', '.join(named[:-1])} and {named[-1]}" if len(named) > 1 else named[0]

    def bay20(self, i: int) -> str:
        return _number(self._numbering.bays20, i) or f"i={i}"

    def bay(self, bay: int) -> str:
        """A 40' bay; a lone 20' bay goes by its own number."""
        twenties = (_number(self._numbering.bays20, 2 * bay + side) for side in (0, 1))
        return _number(self._numbering.bays40, bay) or next(filter(None, twenties), f"i={2 * bay}")

    def row(self, j: int) -> str:
        return _number(self._numbering.rows, j) or f"j={j}"

    def tier(self, k: int) -> str:
        return _number(self._numbering.tiers, k) or f"k={k}"

    def stack(self, stack: Stack, side: int | None = None) -> str:
        """A stack, or one of its two columns."""
        bay = self.bay(stack.bay) if side is None else self.bay20(2 * stack.bay + side)
        return f"bay {bay}, row {self.row(stack.row)}, {'on deck' if stack.on_deck else 'in the hold'}"


def _number(numbers: Sequence[int | None], index: int) -> str | None:
    return f"{numbers[index]:02}" if index < len(numbers) and numbers[index] is not None else None
