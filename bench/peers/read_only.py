"""The machine's limit: read every coordinate of the population once, on all cores, and judge nothing."""

import numpy as np
from numba import njit, prange

from bench.peers.boxes import Evaluator
from jaxstow.model.instance import Instance

BLOCK = 2**15  # coordinates


def build(instance: Instance) -> Evaluator:
    """The result is no count: `checksum` is the exclusive or of each block of coordinates."""
    return lambda population: {"checksum": _checksums(np.ascontiguousarray(population).reshape(-1))}


@njit(parallel=True, cache=True)
def _checksums(coordinates):
    sums = np.empty(-(-len(coordinates) // BLOCK), coordinates.dtype)
    for n in prange(len(sums)):
        block = coordinates[n * BLOCK : (n + 1) * BLOCK]
        total = np.int16(0)
        for at in range(len(block)):
            total = np.int16(total ^ block[at])
        sums[n] = total
    return sums
