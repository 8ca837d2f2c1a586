"""The rules and terms in plain JAX: the definition, the GPU's kernel, and the fallback on a CPU.

Each is a function from one plan's `Stowage` to a scalar, and has the rule's name. docs/rules.md has them
in words. A breach counts only if a new box takes part in it; a term counts the boxes on board too.
"""

from collections.abc import Callable
from typing import Any

from jaxstow.fitness.rules import (
    loads,
    placement,
    ports,
    reefers,
    segregation,
    special_cargo,
    stability,
    stacking,
    weight_order,
)
from jaxstow.fitness.stowage import Stowage

FAMILIES = (placement, stacking, segregation, reefers, loads, weight_order, special_cargo, ports, stability)


def definition(name: str) -> Callable[[Stowage], Any]:
    """The function of that name in one of the families."""
    return next(getattr(family, name) for family in FAMILIES if hasattr(family, name))
