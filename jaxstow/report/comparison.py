"""An experiment's summary as rows of text, for the terminal and for notebooks."""

from collections.abc import Sequence

from jaxstow.report.figures import number
from jaxstow.run.sweep.tables import Row

CAPTION = (
    "Medians over seeds, with 95 % intervals. Each setting is tested against its instance's first, "
    "seed by seed (Wilcoxon, with Holm's correction)."
)


def comparison_rows(summary: Sequence[Row]) -> list[list[str]]:
    """The headings first. A sole instance has no column, nor has a figure that is 0 throughout."""
    shown = {"unfitness": "breaches", "objective": "objective", "evaluations": "evaluations"}
    shown = {
        name: heading for name, heading in shown.items() if any(row[f"{name}_median"] for row in summary)
    }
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


def _interval(row: Row, name: str) -> str:
    median, low, high = (row[f"{name}_{part}"] for part in ("median", "low", "high"))
    if low is None or high is None or low == high:
        return _figure(median)
    return f"{_figure(median)} ({_figure(low)} to {_figure(high)})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else number(value, 1)


def _test(row: Row) -> str:
    if row["p_holm"] is None:
        return row["finding"] or ""
    return f"{row['finding']} in {row['measure'].replace('unfitness', 'breaches')}, p = {row['p_holm']:.2g}"
