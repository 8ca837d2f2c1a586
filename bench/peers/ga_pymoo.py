"""The paper's GA in pymoo, with its operators and fitness all on whole batches."""

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from bench.peers.ga_common import Operators, Outcome, Run, pack


class Stowage(Problem):
    def __init__(self, boxes: int, progress: Run) -> None:
        super().__init__(n_var=boxes, n_obj=1, vtype=np.int64)
        self.progress = progress

    def _evaluate(self, genes, out, *args, **kwargs):
        out["F"] = self.progress.score(genes)


class SteadyState(GeneticAlgorithm):
    """Mates and replaces by itself: pymoo's separate operators each repack every individual."""

    def __init__(self, operators: Operators, **settings) -> None:
        super().__init__(eliminate_duplicates=False, **settings)
        self.operators = operators

    def _initialize_advance(self, infills=None, **kwargs):
        self.genes, self.unfitness = infills.get("X"), infills.get("F")[:, 0]
        self.born = np.zeros(len(infills), int)

    def _infill(self):
        parents = self.genes[self.operators.select(self.unfitness, 2 * self.n_offsprings)]
        self.young = self.operators.mutate(self.operators.cross(parents[::2], parents[1::2]))
        return Population.new(X=self.young)

    def _advance(self, infills=None, **kwargs):
        # Of equals the oldest go, so that the population drifts along a plateau.
        worst = np.lexsort((-self.born, self.unfitness))[-len(infills) :]
        self.born[worst] = self.n_iter
        self.pop[worst], self.genes[worst] = infills, self.young
        self.unfitness[worst] = [child.F[0] for child in infills]

    def _set_optimum(self):
        self.opt = self.pop[[self.unfitness.argmin()]]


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
    algorithm = SteadyState(
        operators,
        pop_size=len(start),
        n_offsprings=children,
        sampling=pack(start),
        evaluator=Evaluator(skip_already_evaluated=False, evaluate_values_of=["F"]),
    )
    algorithm.setup(Stowage(start.shape[1], progress), termination=NoTermination(), seed=seed)
    algorithm.next()  # scores the first population
    while not progress.done():
        algorithm.next()
        progress.steps += 1
    return progress.outcome()
