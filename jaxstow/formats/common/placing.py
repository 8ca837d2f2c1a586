"""What a plan file says of a box: its place on a vessel, and the details that it carries along."""

from typing import NamedTuple

from jaxstow.model.cargo.box import NOWHERE, Slot
from jaxstow.model.ship.vessel import Vessel, position_of, slot_at, split_position

# Of an instance, as JSON.
BALLAST = "recorded_ballast"  # of a plan that was read as cargo
LOST_POSITIONS = "lost_positions"

# Of a box that bears a share of break bulk in several cells.
PIECE = "share_of_piece"

# EDIFACT text, in the form of BAPLIE 2.2.
HEADING = "baplie_heading"  # of an instance
SEGMENTS = "baplie_segments"  # of a box: a group from LOC+147 on for each unit or cell that it has


class Entry(NamedTuple):
    """One box of a plan file."""

    id: str
    slot: Slot | None
    position: str | None
    place: str | None = None  # in the file
    placed: bool = False  # a plan of ours says that it put the box there


def locate(vessel: Vessel, length: int, slot: Slot | None, position: str | None) -> Slot | None:
    """The slot for either form of place, or None for neither. ValueError where the two disagree."""
    if position is None:
        return slot
    if slot is None:
        try:
            return slot_at(vessel, position, length)
        except ValueError:
            return NOWHERE
    own = position_of(vessel, length, slot)
    if own is not None and split_position(own) != split_position(position):
        indices = ",".join(map(str, slot))
        raise ValueError(f"i,j,k {indices} is position {own}, not {position}; change both, or empty one")
    return slot
