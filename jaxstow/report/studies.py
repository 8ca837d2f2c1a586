"""Fronts and experiments as rows of text and as pictures, for the terminal and for notebooks."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from jaxstow.model.terms import TERMS
from jaxstow.report.figures import number
from jaxstow.run.front import Front
from jaxstow.run.sweep.tables import ResultRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NUMBERED = 32  # plans in a picture
CAPTION = (
    "Medians over seeds, with 95 % intervals. Each setting is tested against its instance's first, "
    "seed by seed (Wilcoxon, with Holm's correction)."
)


def front_rows(front: Front) -> list[list[str]]:
    """The headings first. Plans count from 1, as their files do."""
    summary = front.summary
    rows = [[str(count), *map(number, row.values())] for count, row in enumerate(summary, 1)]
    return [["plan", *map(_label, summary[0])], *rows]


def draw_front(front: Front) -> "Figure":
    """One panel for each pair of objectives."""
    from matplotlib.figure import Figure

    summary = front.summary
    pairs = list(combinations(summary[0], 2))
    figure = Figure((1.5 + 4.5 * len(pairs), 4.2), layout="constrained")
    for panel, (across, up) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        points = [(row[across], row[up]) for row in summary]
        panel.plot(*zip(*points, strict=True), "o")
        for count, point in enumerate(points if len(points) <= _MOST_NUMBERED else (), 1):
            panel.annotate(str(count), point, (4, 4), textcoords="offset points", fontsize=8)
        panel.set_xlabel(_label(across), parse_math=False)
        panel.set_ylabel(_label(up), parse_math=False)
        panel.ticklabel_format(useOffset=False)
        panel.grid(alpha=0.3)
    return figure


def _label(objective: str) -> str:
    return f"{objective} ({TERMS[objective].unit})" if objective in TERMS else objective


def comparison_rows(summary: Sequence[ResultRow]) -> list[list[str]]:
    """The headings first. A sole instance has no column, nor has a figure that is 0 throughout."""
    shown = {"unfitness": "breaches", "objective": "objective", "evaluations": "evaluations"}
    shown = {name: shown[name] for name in shown if any(row[f"{name}_median"] for row in summary)}
    columns = list(summary[0])
    settings = columns[columns.index("variant") + 1 : columns.index("runs")]  # those that differ
    rows = [["instance", "variant", "valid", *shown.values(), "against the first"]]
    for row in summary:
        named = {word.partition("=")[0].replace(".", "_") for word in row["variant"].split()}
        follow = [
            f"{name}={_setting(row[name])}"
            for name in settings
            if name not in named and row[name] is not None
        ]
        variant = row["variant"] + f" ({', '.join(follow)})" * bool(follow)
        figures = (_interval(row, name) for name in shown)
        rows.append([row["instance"], variant, f"{row['valid']:,} of {row['runs']:,}", *figures, _test(row)])
    return rows if len({row["instance"] for row in summary}) > 1 else [row[1:] for row in rows]


def _setting(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _interval(row: ResultRow, name: str) -> str:
    median, low, high = (row[f"{name}_{part}"] for part in ("median", "low", "high"))
    if low is None or high is None or low == high:
        return _figure(median)
    return f"{_figure(median)} ({_figure(low)} to {_figure(high)})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else number(value, 1)


def _test(row: ResultRow) -> str:
    if row["p_holm"] is None:
        return row["finding"] or ""
    return f"{row['finding']} in {row['measure'].replace('unfitness', 'breaches')}, p = {row['p_holm']:.2g}"
