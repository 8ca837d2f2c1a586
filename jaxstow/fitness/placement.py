"""Whether each box has a place at all."""

from jaxstow.fitness.layout import Layout
from jaxstow.fitness.tile import Counts, Tile

NAMES = ("unloaded", "slot")


def tables(layout: Layout) -> None:
    return None


def score(_: None, tile: Tile) -> Counts:
    ashore, real = tile.ashore, tile.core.real
    return tile.wanted({"unloaded": lambda: ashore & real, "slot": lambda: ~(ashore | tile.placed) & real}, 1)
