"""The paper's GA in DEAP: its individuals, fitnesses and tournament, with variation on whole batches."""

import random

import numpy as np
from deap import base, tools

from bench.peers.ga_common import Operators, Outcome, Run, pack


class Unfitness(base.Fitness):
    weights = (-1.0,)


class Individual:
    """`score` repeats the weighted fitness as a plain number, which compares several times as fast."""

    __slots__ = ("fitness", "genes", "score")

    def __init__(self, genes: np.ndarray, unfitness: float) -> None:
        self.genes, self.fitness = genes, Unfitness((unfitness,))
        self.score = self.fitness.wvalues[0]


def run(
    fitness,
    start,
    shape,
    *,
    long,
    children,
    tournament,
    mutation_rate,
    seed,
    steps=None,
    seconds=None,
    stop_when_valid=True,
) -> Outcome:
    """Evolve the int16 `[P, N, 3]` plans `start`. `long` marks the boxes that need an even i."""
    operators = Operators(shape, long, tournament, mutation_rate, seed)
    progress = Run(fitness, children, steps, seconds, stop_when_valid)
    random.seed(seed)  # DEAP draws from the global generator

    def scored(genes):
        return list(map(Individual, genes, progress.score(genes).tolist()))

    population = scored(pack(start))
    while not progress.done():
        parents = tools.selTournament(population, 2 * children, tournament, fit_attr="score")
        genes = np.array([parent.genes for parent in parents])
        young = scored(operators.mutate(operators.cross(genes[:children], genes[children:])))
        population = tools.selBest(population, len(population) - children, fit_attr="score") + young
        progress.steps += 1
    return progress.outcome()
