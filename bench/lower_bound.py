"""How far the Larsen-Pacino lists could be improved at most."""

from statistics import mean

from bench.harness import tasks
from bench.harness.options import Options
from bench.harness.relaxation import lower_bound
from bench.harness.results import Results


def run(options: Options, results: Results) -> None:
    ratios = []
    for task in tasks.chosen(options, "larsen-pacino"):
        bound = lower_bound(task.load(0).instance)
        ratios.append(bound / dict(task.references)["published_60s"])
        results.add("lists", instance=task.name, lower_bound=bound, over_published_60s=ratios[-1])
    if ratios:
        results.add("in all", lists=len(ratios), mean_over_published_60s=mean(ratios))
