"""The rules and terms in plain JAX: the definition, the GPU's kernel, and the fallback on a CPU.

Those within a stack are in `model/stack_rules.py` and `model/terms.py`. Each of the others is a function
here, from one plan's `Stowage` to a scalar, and has the rule's name. docs/rules.md has them in words.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

from jaxstow.fitness.rules import loads, placement, ports, segregation, space, special_cargo, stability
from jaxstow.fitness.stowage import Stowage
from jaxstow.model.stack_rules import WITHIN_A_STACK
from jaxstow.model.terms import TERMS

_FAMILIES = (placement, space, segregation, loads, special_cargo, ports, stability)
_WITHIN_A_STACK: list[Any] = [
    *(rule.function for rule in WITHIN_A_STACK.values()),
    *(term.within_a_stack for term in TERMS.values() if term.within_a_stack),
]


def definition(name: str) -> Callable[[Stowage], Any]:
    """The function of that name."""
    if function := next((function for function in _WITHIN_A_STACK if function.__name__ == name), None):
        return wraps(function)(lambda stowage: stowage.total(function))
    return next(getattr(family, name) for family in _FAMILIES if hasattr(family, name))
