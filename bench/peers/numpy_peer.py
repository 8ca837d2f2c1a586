"""The paper's rules in vectorised NumPy: narrow types, and as many plans at a time as fit the cache."""

import numpy as np

from bench.peers import dense
from bench.peers.boxes import Evaluator
from jaxstow.model.instance import Instance
from jaxstow.model.rules import PAPER_RULES

TILE_ELEMENTS = 2**20


def build(instance: Instance) -> Evaluator:
    grid = dense.grid_of(instance)
    tile = max(1, TILE_ELEMENTS // max(grid.fixed.size, len(grid.pairs.tests), len(grid.lengths)))

    def evaluate(population):
        counts = {rule: np.empty(len(population), np.int32) for rule in PAPER_RULES}
        for start in range(0, len(population), tile):
            for rule, values in _score(grid, population[start : start + tile]).items():
                counts[rule][start : start + tile] = values
        return counts

    return evaluate


def _score(grid: dense.Grid, plans: np.ndarray) -> dict[str, np.ndarray]:
    size, boxes, _ = plans.shape
    ways, levels, stacks = grid.fixed.shape
    i, j, k = np.ascontiguousarray(plans.transpose(2, 0, 1))
    places, ashore = dense.locate(np, grid, i, j, k)
    placed = places >= 0

    # Level by level, all plans' stacks lie side by side. Place -1 wraps into a spare last plane.
    counts = np.zeros((ways * levels + 1, size, stacks), np.int16 if boxes < 2**15 else np.int32)
    index = places + places // stacks * ((size - 1) * stacks) + np.arange(size)[:, None] * stacks
    np.add.at(counts.reshape(-1), index.reshape(-1), counts.dtype.type(1))
    by_stack = dense.stack_rules(np, grid, counts[:-1].reshape(ways, levels, size, stacks))

    new, fixed, tests = grid.pairs
    known = (*fixed.T, np.ones(len(fixed), bool))
    dangerous = (
        np.concatenate([values.T[new], np.broadcast_to(constant[:, None], (len(fixed), size))])
        for values, constant in zip((i, j, k, placed), known, strict=True)
    )
    unloaded = _row_sums(ashore)
    return {
        "unloaded": unloaded,
        "slot": boxes - unloaded - _row_sums(placed),
        "segregation": dense.conflicts(tests, *dangerous).sum(axis=0, dtype=np.int32),
        **{rule: _row_sums(values) for rule, values in by_stack.items()},
    }


def _row_sums(values: np.ndarray) -> np.ndarray:
    """Several times as fast as `sum` on short rows."""
    return np.einsum("ij->i", values, dtype=np.int32)
