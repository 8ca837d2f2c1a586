"""The interface between the annealing and a local move."""

from typing import Any, NamedTuple, Protocol

from jaxstow.fitness.randomness import Bits
from jaxstow.problem.problem import Shape
from jaxstow.search.anneal.state import StackState
from jaxstow.search.anneal.tables import AnnealTables


class Round(NamedTuple):
    """What a move goes by."""

    shape: Shape
    tables: AnnealTables
    state: StackState
    random: Bits  # see `pairing.random_bits`


class Move(Protocol):
    """A module with these functions. Each works on all stacks at once, which are the last axis."""

    def turns(self, shape: Shape, tables: AnnealTables) -> int:
        """Its rounds in each cycle of the moves, or 0 where it does not apply."""

    def offer(self, now: Round) -> Any:
        """What each stack would give."""

    def answer(self, now: Round, own: Any, partners: Any) -> Any:
        """How each stack would take in its partner's offer."""

    def outcome(self, now: Round, own: Any, answer: Any) -> tuple[StackState, Any]:
        """The stacks after the swap, which need not be legal, and `Swap.cells`."""
