"""The summary of an experiment: medians over seeds, their intervals, and paired tests between settings."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from jaxstow.run.sweep.series import Run, Series
from jaxstow.run.sweep.tables import Row, settings_row, weights_row

LEVEL = 0.05
FEWEST_SEEDS = 6  # with 5, even a win on every seed has p = 1/16, and no interval reaches 95 %

_NO_TEST = dict.fromkeys(("against", "measure", "wins", "losses", "p", "p_holm", "finding"))


def summary_rows(results: Sequence[Series]) -> list[Row]:
    """A row for each instance and setting. Each setting is tested against its instance's first."""
    instances = [list(variants) for _, variants in groupby(results, lambda series: series.instance)]
    differing = dict.fromkeys(name for variants in instances for name in _differing(variants))
    rows = []
    for first, *others in instances:
        tests = [_paired_test(series, first) for series in others]
        _conclude([test for test in tests if test["p"] is not None])
        for series, test in zip((first, *others), (_NO_TEST, *tests), strict=True):
            settings = _settings(series)
            names = {"instance": series.instance, "variant": series.variant}
            rows.append(names | {name: settings.get(name) for name in differing} | _medians(series) | test)
    return rows


def _differing(variants: Sequence[Series]) -> list[str]:
    """The settings that differ. Some follow from others, as the children do from the population."""
    rows = list(map(_settings, variants))
    return [
        name for row in rows for name, value in row.items() if any(value != other.get(name) for other in rows)
    ]


def _settings(series: Series) -> Row:
    return settings_row(series) | weights_row(series)


def _medians(series: Series) -> Row:
    from scipy import stats  # slow to import

    runs = series.runs
    row: Row = {"runs": len(runs), "valid": sum(not _unfitness(run) for run in runs)}
    for name, values in {
        "unfitness": [_unfitness(run) for run in runs],
        "objective": [run.history[-1][2] for run in runs],
        "evaluations": [series.evaluations(run.steps) for run in runs],
        "seconds": [run.seconds for run in runs],
    }.items():
        median = float(np.median(values))
        ends = stats.quantile_test(np.array(values, float), q=median).confidence_interval(1 - LEVEL)
        low, high = (None if math.isnan(end) else float(end) for end in ends)
        row |= {f"{name}_median": median, f"{name}_low": low, f"{name}_high": high}
    return row


def _paired_test(series: Series, first: Series) -> Row:
    """Wilcoxon's signed-rank test, over the seeds that both have."""
    from scipy import stats

    by_seed = {run.seed: run for run in first.runs}
    pairs = [(run, by_seed[run.seed]) for run in series.runs if run.seed in by_seed]
    test = _NO_TEST | {"against": first.variant}
    # A low objective is worth nothing in a plan that breaks more rules.
    gaps: list[float] = [_unfitness(run) - _unfitness(other) for run, other in pairs]
    has_objective = bool(first.runs[0].terms)
    if any(gaps) or (not has_objective and any(_unfitness(run) for run, _ in pairs)):
        measure = "unfitness"
    elif not has_objective:
        measure = "evaluations"
        gaps = [series.evaluations(run.steps) - first.evaluations(other.steps) for run, other in pairs]
    elif series.weights == first.weights:
        measure, gaps = "objective", [run.history[-1][2] - other.history[-1][2] for run, other in pairs]
    elif first.weights.keys() <= series.weights.keys():
        measure = "objective by the first's weights"
        gaps = [
            sum(weight * (run.terms[term] - other.terms[term]) for term, weight in first.weights.items())
            for run, other in pairs
        ]
    else:
        return test | {"finding": "not tested: it lacks a term of the first"}

    wins, losses = sum(gap < 0 for gap in gaps), sum(gap > 0 for gap in gaps)
    test |= {"measure": measure, "wins": wins, "losses": losses}
    if len(pairs) < FEWEST_SEEDS:
        return test | {"finding": f"too few seeds: a test needs {FEWEST_SEEDS}"}
    differing = [gap for gap in gaps if gap]
    if not differing:
        return test | {"p": 1.0}
    is_lower = np.sign(differing) @ stats.rankdata(np.abs(differing)) < 0
    return test | {"p": float(stats.wilcoxon(differing).pvalue), "finding": "better" if is_lower else "worse"}


def _conclude(tests: list[Row]) -> None:
    """Holm's correction, since among many settings some would differ by chance."""
    corrected = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        test["p_holm"] = corrected = min(max(corrected, (len(tests) - rank) * test["p"]), 1.0)
        if corrected >= LEVEL:
            test["finding"] = "no clear difference"


def _unfitness(run: Run) -> int:
    return run.history[-1][1]
