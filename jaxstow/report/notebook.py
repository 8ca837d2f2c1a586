"""Problems, results, fronts and experiments as Jupyter shows them, and its progress bar."""

import base64
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import singledispatch
from html import escape
from importlib.util import find_spec
from itertools import islice
from typing import TYPE_CHECKING, Any

from jaxstow.formats.common.pictures import picture_bytes
from jaxstow.model.display import Show
from jaxstow.model.terms import TERMS
from jaxstow.problem.problem import Problem
from jaxstow.report.figures import number, rule_counts
from jaxstow.report.plain_text import visible
from jaxstow.report.studies import CAPTION, comparison_rows, draw_front, front_rows
from jaxstow.run.front import Front
from jaxstow.run.result import Result
from jaxstow.run.sweep import RunTable, plots_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REDRAW_SECONDS = 0.2
_MOST_ROWS, _MOST_PLOTS = 60, 3


@singledispatch
def html_of(shown: Any) -> str | None:
    """None leaves it to `repr`."""
    return None


@html_of.register
def _problem(problem: Problem) -> str | None:
    if not problem.has_layout:
        return None
    instance = problem.instance
    vessel, rules = instance.vessel, instance.rules
    boxes = {"to load": instance.to_load, "pinned": instance.pinned, "on board": instance.on_board}
    rows = {
        "ship": "{:,} TEU; {} bays of 20', {} rows, {} tiers".format(vessel.teu, *vessel.shape),
        "boxes": ", ".join(f"{len(some):,} {kind}" for kind, some in boxes.items() if some) or "none",
        "ports": ", ".join(port for port in instance.port_order if port is not None),
        f"rules ({rules.name})": ", ".join(rules.rules),
        "objective": ", ".join(f"{weight:g} {term}" for term, weight in rules.weights.items()),
        "not checked": ", ".join(instance.unchecked),
    }
    return _table([("Problem", vessel.name), *(row for row in rows.items() if row[1])])


@html_of.register
def _result(result: Result) -> str:
    rows = [("Result", "valid" if result.feasible else f"NOT VALID: {rule_counts(result.violations)}")]
    rows += [("objective", number(result.objective))] if result.terms else []
    for term, value in result.terms.items():
        rows.append((term, f"{number(value)} {TERMS[term].unit if term in TERMS else ''}"))
    search = f"seed {result.seed}, {result.steps:,} steps, {result.evaluations:,} evaluations"
    seconds = "{search:.1f} s, and {compile:.1f} s to compile".format(**result.seconds)
    return _table([*rows, ("search", f"{search}, {seconds}")])


@html_of.register
def _front(front: Front) -> str:
    if not front:
        return "<p>No valid plan was found.</p>"
    picture = _image(draw_front(front), "the front") if find_spec("matplotlib") else ""
    return picture + _table(front_rows(front)[: 1 + _MOST_ROWS])


@html_of.register
def _experiment(rows: RunTable) -> str:
    summary = rows.summary
    more = f" The first {_MOST_ROWS} of {len(summary):,} rows." if len(summary) > _MOST_ROWS else ""
    parts = [_table(comparison_rows(summary[:_MOST_ROWS])), f"<p>{_text(CAPTION + more)}</p>"]
    if find_spec("matplotlib"):
        parts += [
            _image(plot, f"convergence on {name}") for name, plot in islice(plots_of(rows), _MOST_PLOTS)
        ]
    return "".join(parts)


@contextmanager
def progress_bar() -> Iterator[Show]:
    """Plain HTML, which needs no widgets. It leaves no output behind."""
    from IPython.display import display

    def bar(text: str, value: str) -> dict[str, str]:
        return {"text/html": f"<progress{value}></progress> {_text(text)}", "text/plain": visible(text)}

    drawn = float("-inf")

    def show(text: str, share: float) -> None:
        nonlocal drawn
        if time.monotonic() - drawn >= _REDRAW_SECONDS:
            drawn = time.monotonic()
            handle.update(bar(text, f' value="{share:.3f}"'), raw=True)

    handle = display(bar("compiling", ""), raw=True, display_id=True)
    try:
        yield show
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _table(rows: Iterable[Sequence[str]]) -> str:
    """The first row has the headings."""
    lines = []
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        cells = (f'<{tag} style="text-align:left;padding:0 .6em">{_text(cell)}</{tag}>' for cell in row)
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table>{''.join(lines)}</table>"


def _image(figure: "Figure", description: str) -> str:
    source = base64.b64encode(picture_bytes(figure, "png")).decode()
    words = escape(visible(description))
    return f'<img alt="{words}" style="max-width:100%" src="data:image/png;base64,{source}">'


def _text(text: str) -> str:
    """Jupyter would take what stands between two dollar signs for a formula."""
    return escape(visible(text)).replace("$", "<span>$</span>")
