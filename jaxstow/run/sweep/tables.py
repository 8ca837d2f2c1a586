"""An experiment's results: tidy tables, a summary with medians and paired tests, and convergence plots."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil, isnan
from typing import Any

import numpy as np

from jaxstow.run.sweep.series import CURVES, Run, Series, plan_name, search_settings

ResultRow = dict[str, Any]

LEVEL = 0.05
FEWEST_SEEDS = 6  # with 5, even a win on every seed has p = 1/16, and no interval reaches 95 %

_NO_TEST = dict.fromkeys(("against", "measure", "wins", "losses", "p", "p_holm", "finding"))
_COLOURS = 10  # in Matplotlib's cycle
_DASHES = ("-", "--", ":", "-.")


def run_rows(results: Sequence[Series]) -> list[ResultRow]:
    """All have the same keys, with None where an instance lacks a rule or a term."""
    rows = [_row(series, run) for series in results for run in series.runs]
    blank = dict.fromkeys(name for row in rows for name in row)
    return [blank | row for row in rows]


def convergence_rows(results: Sequence[Series]) -> Iterator[ResultRow]:
    for series in results:
        steps = series.curve_steps()
        for run in series.runs:
            columns = (values.tolist() for values in (steps, run.seconds_at(steps), *run.by_step(steps)))
            for step, seconds, unfitness, objective, *averages in zip(*columns, strict=True):
                row = {"step": step, "evaluations": series.evaluations(step), "unfitness": int(unfitness)}
                row |= {"objective": objective, "seconds": round(seconds, 6)}
                row |= zip(CURVES[2:], (None if isnan(value) else value for value in averages), strict=True)
                yield _names(series, run) | row


def settings_row(series: Series) -> ResultRow:
    """With the defaults filled in."""
    settings = search_settings(series.settings)
    limits = {"step_limit": settings.pop("steps"), "time_limit": settings.pop("time_limit", None)}
    return settings | limits | dict(series.own)


def weights_row(series: Series) -> ResultRow:
    return {f"weights_{name}": float(weight) for name, weight in series.weights.items()}


def _names(series: Series, run: Run) -> ResultRow:
    return {"instance": series.instance, "variant": series.variant, "seed": run.seed}


def _row(series: Series, run: Run) -> ResultRow:
    _, unfitness, objective = run.history[-1]
    every = series.settings.migrate_every or 1
    valid = (min(ceil(step / every) * every, run.steps) for step, breaches, _ in run.history if not breaches)
    return {
        **_names(series, run),
        "feasible": unfitness == 0,
        "unfitness": unfitness,
        "objective": objective,
        "steps": run.steps,
        "evaluations": series.evaluations(run.steps),
        "first_valid_step": next(valid, None),
        "seconds": round(run.seconds, 6),
        **settings_row(series),
        "plan": plan_name(series.key, run.seed),
        **{f"violations_{name}": count for name, count in run.violations.items()},
        **{f"terms_{name}": value for name, value in run.terms.items()},
        **weights_row(series),
    }


def summary_rows(results: Sequence[Series]) -> list[ResultRow]:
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


def _settings(series: Series) -> ResultRow:
    return settings_row(series) | weights_row(series)


def _medians(series: Series) -> ResultRow:
    from scipy import stats  # slow to import

    runs = series.runs
    row: ResultRow = {"runs": len(runs), "valid": sum(not _unfitness(run) for run in runs)}
    for name, values in {
        "unfitness": [_unfitness(run) for run in runs],
        "objective": [run.history[-1][2] for run in runs],
        "evaluations": [series.evaluations(run.steps) for run in runs],
        "seconds": [run.seconds for run in runs],
    }.items():
        median = float(np.median(values))
        ends = stats.quantile_test(np.array(values, float), q=median).confidence_interval(1 - LEVEL)
        low, high = (None if isnan(end) else float(end) for end in ends)
        row |= {f"{name}_median": median, f"{name}_low": low, f"{name}_high": high}
    return row


def _paired_test(series: Series, first: Series) -> ResultRow:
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


def _conclude(tests: list[ResultRow]) -> None:
    """Holm's correction, since among many settings some would differ by chance."""
    corrected = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        test["p_holm"] = corrected = min(max(corrected, (len(tests) - rank) * test["p"]), 1.0)
        if corrected >= LEVEL:
            test["finding"] = "no clear difference"


def _unfitness(run: Run) -> int:
    return run.history[-1][1]


def convergence_plot(results: Sequence[Series]) -> Any:
    """For one instance, each setting's median and band over seeds, against evaluations and against time."""
    from matplotlib.figure import Figure

    first = results[0]
    has_objective = any(series.runs[0].terms for series in results)
    labels = {0: "breaches in the best plan"} | ({1: "objective of the best plan"} if has_objective else {})
    if any(series.runs[0].population for series in results):  # by their places in `CURVES`
        labels |= {3: "mean objective"} if has_objective else {2: "mean breaches"}
        labels[4] = "diversity"
    figure = Figure((12, 0.8 + 2.6 * len(labels)), layout="constrained")
    axes = figure.subplots(len(labels), 2, squeeze=False, sharex="col", sharey="row")
    lines = []
    for number, series in enumerate(results):
        steps, seconds = series.curve_steps(), series.curve_seconds()
        evaluations = [series.evaluations(step) for step in steps.tolist()]
        by_step = evaluations, [run.by_step(steps) for run in series.runs]
        by_time = seconds, [run.by_time(seconds) for run in series.runs]
        style: dict[str, Any] = {"color": f"C{number % _COLOURS}"}
        dashes = _DASHES[number // _COLOURS % len(_DASHES)]
        for column, (spent, figures) in zip(axes.T, (by_step, by_time), strict=True):
            bands = np.percentile(figures, [10, 50, 90], axis=0).swapaxes(0, 1)[list(labels)]
            for panel, (low, median, high) in zip(column, bands, strict=True):
                panel.fill_between(spent, low, high, alpha=0.18, linewidth=0, **style)
                (line,) = panel.plot(spent, median, dashes, marker="o", markevery=[-1], markersize=4, **style)
        lines.append(line)
    for panel, label in zip(axes[:, 0], labels.values(), strict=True):
        panel.set(ylabel=label)
    for panel, label in zip(axes[-1], ("evaluations", "seconds a run"), strict=True):
        panel.set(xlabel=label, xscale="log")
    for panel in axes.flat:
        panel.grid(alpha=0.3)
        panel.tick_params(which="minor", labelsize=7)
    legend = figure.legend(lines, [""] * len(lines), loc="outside right center", frameon=False)
    for text, series in zip(legend.get_texts(), results, strict=True):
        text.set(text=series.variant[:60], parse_math=False)
    title = f"{first.instance[:60]}: median and 10th to 90th percentile of {len(first.runs):,} seeds"
    figure.suptitle(title, parse_math=False)
    return figure
