"""Convergence plots: each setting's median over seeds, in a band from the 10th to the 90th percentile."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxstow.run.sweep.series import Series

_COLOURS = 10  # in Matplotlib's cycle
_DASHES = ("-", "--", ":", "-.")


def convergence_plot(results: Sequence[Series]) -> Figure:
    """For the settings of one instance: against evaluations on the left, and against time on the right."""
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
        curves = (
            (
                [series.evaluations(step) for step in steps.tolist()],
                [run.by_step(steps) for run in series.runs],
            ),
            (seconds, [run.by_time(seconds) for run in series.runs]),
        )
        style: dict[str, Any] = {"color": f"C{number % _COLOURS}"}
        dashes = _DASHES[number // _COLOURS % len(_DASHES)]
        for column, (spent, figures) in zip(axes.T, curves, strict=True):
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
