"""The local moves. `move.py` has their interface."""

from jaxstow.search.anneal.moves import cells, tails
from jaxstow.search.anneal.moves.move import Move

MOVES: tuple[Move, ...] = (cells, tails)
