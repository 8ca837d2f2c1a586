"""The judge's verdict on a plan of arrays, as data or as a page."""

import json
from typing import Any

from jaxstow.model.errors import FilePath
from jaxstow.problem.problem import Problem
from jaxstow.reference.judge import judge
from jaxstow.report.html import write_page
from jaxstow.report.summary import summary
from jaxstow.run.files import BallastLike, PlanLike, plan_of


def check(problem: Problem, plan: PlanLike, ballast: BallastLike = None) -> dict[str, Any]:
    """Judge a plan, and name each breach.

    Args:
        problem: from `load`.
        plan: integers `[N, 3]`.
        ballast: tonnes `[tanks]`. With None the tanks are empty.

    Returns:
        What `jaxstow check --json` prints, as `json.loads` would give it.
    """
    named = plan_of(problem.instance, plan, ballast)
    return json.loads(json.dumps(summary(problem.instance, named, judge(problem.instance, named))))


def write_report(path: FilePath, problem: Problem, plan: PlanLike, ballast: BallastLike = None) -> None:
    """Write a plan as one HTML page, atomically, as `jaxstow check --report` does.

    Args:
        path: the page's file.
        problem: from `load`.
        plan: integers `[N, 3]`.
        ballast: tonnes `[tanks]`. With None the tanks are empty.
    """
    named = plan_of(problem.instance, plan, ballast)
    write_page(path, problem.instance, named, judge(problem.instance, named))
