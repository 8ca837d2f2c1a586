"""Scores by each kernel and vector path, and holding them to the judge."""

import os
from dataclasses import replace
from functools import cache, partial
from unittest import mock

import jax
import numpy as np
import pytest

from jaxstow.fitness import native
from jaxstow.fitness.scoring import score_plans
from jaxstow.model.rules import RULES, STABILITY_RULES
from jaxstow.model.terms import TERMS
from jaxstow.problem.build import build_problem
from jaxstow.problem.layout import as_int16
from jaxstow.reference.judge import judge

NATIVE = built.vector_paths if (built := native.library()) else ()
KERNELS = ("jax", *NATIVE)


@cache
def _compiled(function, kernel):
    """The path is read as a function is traced, so each needs a `jit` of its own."""
    return jax.jit(partial(function))


def by_kernel(function, instance, members, *more, kernels=KERNELS, **options):
    """`function(problem, members, *more)` on each kernel. Plans get the rows that padding adds."""
    found, build = {}, cache(partial(build_problem, instance, **options))
    for name in kernels or ["jax"]:
        problem = build(kernel="jax" if name == "jax" else "native")
        if members.ndim == 3:
            rows = [(0, 0), (0, problem.size - members.shape[1]), (0, 0)]
            members = np.pad(as_int16(members), rows, constant_values=-1)
        with mock.patch.dict(os.environ, JAXSTOW_VECTOR_PATH=name):
            found[name] = jax.device_get(_compiled(function, name)(problem, members, *more))
    return found


def scores_by_kernel(instance, plans, ballast=None, **options):
    return by_kernel(score_plans, instance, plans, ballast, **options)


def assert_same(instance, plans, ballast=None, **options):
    verdicts = [
        judge(instance, instance.plan_of(plan.tolist(), () if ballast is None else ballast[n]))
        for n, plan in enumerate(plans)
    ]
    for kernel, scores in scores_by_kernel(instance, plans, ballast, **options).items():
        for n, verdict in enumerate(verdicts):
            violations = {name: int(counts[n]) for name, counts in scores.violations.items()}
            terms = {name: float(term[n]) for name, term in scores.terms.items()}
            assert violations == verdict.violations, kernel
            assert terms == pytest.approx(verdict.terms, rel=1e-5, abs=1e-3), kernel
            assert int(scores.unfitness[n]) == sum(verdict.violations.values())
            assert float(scores.objective[n]) == pytest.approx(verdict.objective, rel=1e-5, abs=1e-2)
            assert_same_margins(jax.tree.map(lambda values, n=n: values[n], scores), verdict)


def assert_same_margins(scores, verdict):
    broken = {name for name in STABILITY_RULES if verdict.violations.get(name)}
    assert scores.margins.keys() == verdict.violations.keys() & STABILITY_RULES
    assert {name for name, margin in scores.margins.items() if margin < 0} == broken
    assert np.isfinite(scores.excess) and (scores.excess > 0) == bool(broken)
    conditions = list(filter(None, (verdict.stability, verdict.stability_on_arrival)))
    for name, margin in scores.margins.items():
        expected = [_margin(name, ship) for ship in conditions]
        if None not in expected:
            tolerance = {"bending": 0.5, "line_of_sight": 0.1}.get(name, 5e-3)
            assert margin == pytest.approx(min(expected), rel=2e-3, abs=tolerance), name


def _margin(rule, ship):
    """From the judge's figures; None where it has none."""

    def inside(value, low, high):
        return None if value is None else min(np.inf if low is None else value - low, high - value)

    if rule in ("shear", "bending"):
        return min(inside(*load) for load in getattr(ship, rule))
    if rule == "line_of_sight":  # a line that only grazes the water meets it anywhere
        return (
            inside(ship.blind_distance, None, ship.max_blind_distance)
            if (ship.blind_distance or 0) < 2e4
            else None
        )
    return {
        "displacement": lambda: inside(ship.displacement, *ship.displacement_range),
        "lcg": lambda: inside(ship.lcg, *ship.lcg_window),
        "tcg": lambda: ship.tcg_tolerance - abs(ship.tcg),
        "gm": lambda: inside(ship.gm, ship.min_gm, np.inf),
        "trim": lambda: inside(ship.trim, *ship.trim_window),
        "draft": lambda: ship.draft_aft and ship.max_draft - max(ship.draft_aft, ship.draft_fore),
        "list": lambda: inside(ship.list, -ship.max_list, ship.max_list),
    }[rule]()


def with_everything(instance, **changes):
    rules = replace(instance.asked_rules, rules=RULES, weights=dict.fromkeys(TERMS, 1.0), **changes)
    return replace(instance, asked_rules=rules)
