"""The paper's GA in PyGAD, with its operators and fitness all on whole batches."""

import sys

import numpy as np
import pygad

from bench.peers.ga_common import Operators, Outcome, Run, pack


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

    def select(scores, count, ga):
        winners = operators.select(-scores, count)
        return ga.population[winners], winners

    def cross(parents, size, ga):
        # PyGAD allows no more parents than members, so a large brood takes some of them twice.
        return operators.cross(parents[:children], parents[::-1][:children])

    def after_step(ga):
        progress.steps += 1
        return "stop" if progress.done() else None

    ga = pygad.GA(
        num_generations=sys.maxsize if steps is None else steps,
        initial_population=pack(start),
        gene_type=np.int64,
        fitness_func=lambda ga, genes, places: -progress.score(genes).astype(float),
        fitness_batch_size=len(start),
        num_parents_mating=min(2 * children, len(start)),
        parent_selection_type=select,
        crossover_type=cross,
        mutation_type=lambda genes, ga: operators.mutate(genes),
        keep_elitism=len(start) - children,  # steady state: all but the worst stay
        keep_parents=0,
        on_generation=after_step,
        random_seed=seed,
        suppress_warnings=True,
    )
    ga.run()
    return progress.outcome()
