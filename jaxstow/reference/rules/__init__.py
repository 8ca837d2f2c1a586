"""The rules in plain Python, one module a family. Each yields one finding for each count."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxstow.model.cargo.box import Box
from jaxstow.reference.stowage import Placed


class Finding(NamedTuple):
    """What a rule yields for each breach: the boxes in it, and its wording."""

    boxes: Sequence[Box]  # those that take part; none for a rule about the whole ship
    text: str

    @property
    def counts(self) -> bool:
        """A plan cannot mend what is wrong among boxes that were already on board."""
        return not self.boxes or any(box.slot is None for box in self.boxes)


def boxes_of(placed: Iterable[Placed]) -> list[Box]:
    return [one.box for one in placed]
