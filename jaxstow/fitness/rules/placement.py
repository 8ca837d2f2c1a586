"""Whether each box has a place at all, and the one that it had."""

from jaxtyping import Array

from jaxstow.fitness.arrays import total
from jaxstow.fitness.stowage import Stowage


def unloaded(stowage: Stowage) -> Array:
    """Boxes left ashore."""
    return total(stowage.ashore & stowage.boxes.real)


def slot(stowage: Stowage) -> Array:
    """New boxes at coordinates that are not for them."""
    misplaced = ~stowage.planned.at.placed & ~stowage.ashore & stowage.boxes.real
    return total(misplaced) + total(~stowage.pinned.at.placed)


def moved(stowage: Stowage) -> Array:
    """Boxes that the kept plan places, and that are elsewhere or ashore."""
    return stowage.sum_new(
        lambda cargo: total((cargo.kept_place >= 0) & ~(cargo.at.placed & (cargo.place == cargo.kept_place)))
    )
