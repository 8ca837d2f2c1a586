"""Dangerous goods that may be stowed on deck only."""

from jaxstow.model.cargo.box import Hazard
from jaxstow.model.cargo.un_numbers import DECK_CATEGORIES, DECK_ONLY

_CLASSES = ("2.3", "5.2")  # nearly all of their UN numbers are for the deck only


def why_deck_only(hazard: Hazard) -> str | None:
    """What keeps this good out of every hold, or None. A category from the user's file beats the table."""
    if hazard.exempt:
        return None
    if hazard.category is not None:
        return f"stowage category {hazard.category}" if hazard.category in DECK_CATEGORIES else None
    if hazard.un is None:
        return f"class {hazard.imdg} with no UN number" if hazard.imdg in _CLASSES else None
    category = DECK_ONLY.get((hazard.un, hazard.packing_group))
    return category and f"UN {hazard.un}, {category}"
