"""An experiment's results as tidy tables."""

from collections.abc import Iterator, Sequence
from math import ceil, isnan
from typing import Any

from jaxstow.run.sweep.groups import search_settings
from jaxstow.run.sweep.series import CURVES, Run, Series
from jaxstow.run.sweep.store import plan_name

Row = dict[str, Any]


def run_rows(results: Sequence[Series]) -> list[Row]:
    """All have the same keys, with None where an instance lacks a rule or a term."""
    rows = [_row(series, run) for series in results for run in series.runs]
    blank = dict.fromkeys(name for row in rows for name in row)
    return [blank | row for row in rows]


def convergence_rows(results: Sequence[Series]) -> Iterator[Row]:
    for series in results:
        steps = series.curve_steps()
        for run in series.runs:
            columns = (values.tolist() for values in (steps, run.seconds_at(steps), *run.by_step(steps)))
            for step, seconds, unfitness, objective, *averages in zip(*columns, strict=True):
                yield _names(series, run) | {
                    "step": step,
                    "evaluations": series.evaluations(step),
                    "unfitness": int(unfitness),
                    "objective": objective,
                    "seconds": round(seconds, 6),
                    **{
                        name: None if isnan(value) else value
                        for name, value in zip(CURVES[2:], averages, strict=True)
                    },
                }


def settings_row(series: Series) -> Row:
    """With the defaults filled in."""
    settings = search_settings(series.settings)
    limits = {"step_limit": settings.pop("steps"), "time_limit": settings.pop("time_limit", None)}
    return settings | limits | dict(series.own)


def weights_row(series: Series) -> Row:
    return {f"weights_{name}": float(weight) for name, weight in series.weights.items()}


def _names(series: Series, run: Run) -> Row:
    return {"instance": series.instance, "variant": series.variant, "seed": run.seed}


def _row(series: Series, run: Run) -> Row:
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
