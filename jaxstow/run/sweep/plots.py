"""Convergence plots: each setting's median over seeds, in a band from the 10th to the 90th percentile."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxstow.run.preparing import evaluations_in
from jaxstow.run.sweep.tables import Results, curve, curve_steps

_COLOURS = 10  # in Matplotlib's cycle
_DASHES = ("-", "--", ":", "-.")


def convergence_plot(results: Results) -> bytes:
    """A PNG for the groups of one instance. Evaluations, unlike steps, cost the same in any population."""
    first = results[0][0]
    panels = ["breaches in the best plan", "objective of the best plan"][
        : 1 + bool(first.problem.shape.terms)
    ]
    figure = Figure((3 + 5.5 * len(panels), 4.2), layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    lines = []
    for number, (group, runs) in enumerate(results):
        steps = curve_steps(group)
        evaluations = [evaluations_in(group.settings, step) for step in steps.tolist()]
        bands = np.percentile([curve(run, steps) for run in runs], [10, 50, 90], axis=0)
        style: dict[str, Any] = {"color": f"C{number % _COLOURS}"}
        for panel, (low, median, high) in zip(axes, bands.swapaxes(0, 1), strict=False):
            panel.fill_between(evaluations, low, high, alpha=0.18, linewidth=0, **style)
            dashes = _DASHES[number // _COLOURS % len(_DASHES)]
            (line,) = panel.plot(
                evaluations, median, dashes, marker="o", markevery=[-1], markersize=4, **style
            )
        lines.append(line)
    for panel, label in zip(axes, panels, strict=True):
        panel.set(xlabel="evaluations", ylabel=label, xscale="log")
        panel.grid(alpha=0.3)
    legend = figure.legend(lines, [""] * len(lines), loc="outside right center", frameon=False)
    for text, (group, _) in zip(legend.get_texts(), results, strict=True):
        text.set(text=group.variant[:60], parse_math=False)
    title = f"{first.source.name[:60]}: median and 10th to 90th percentile of {len(results[0][1]):,} seeds"
    figure.suptitle(title, parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
