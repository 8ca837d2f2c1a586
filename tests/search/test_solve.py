"""Whole searches with the default operators, judged in plain Python. Budgets are in steps, not seconds."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from compilations import compilations

import jaxstow
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import example_paths
from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.generate import generate
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.run import driver
from jaxstow.run.files import arrays_of, plan_of
from jaxstow.run.island_model import IslandModel


def verdict_on(problem, result):
    verdict = judge(problem.instance, plan_of(problem.instance, result.plan, result.ballast))
    assert verdict.feasible == result.feasible
    assert verdict.objective == pytest.approx(result.objective, rel=1e-4, abs=0.01)
    return verdict


@pytest.mark.slow
@pytest.mark.optimised
def test_the_papers_start_is_solved_from_every_seed(paper):
    start, _ = jaxstow.read_plan(example_paths("paper")[0].with_name("start.csv"), paper)
    results = [jaxstow.solve(paper, seed=seed, steps=200, start=start) for seed in range(100)]
    assert all(verdict_on(paper, result).feasible for result in results)
    assert {result.history[0].unfitness for result in results} == {15}
    assert len({result.plan.tobytes() for result in results}) == 100
    assert np.array_equal(jaxstow.solve(paper, seed=7, steps=200, start=start).plan, results[7].plan)


@pytest.mark.slow
def test_a_box_that_conflicts_everywhere_is_the_one_left_ashore(paper):
    boxes = (*paper.instance.boxes[1:], Box("X", 40, hazards=(Hazard("1.1"),)))
    problem = build_problem(replace(paper.instance, boxes=boxes))
    result = jaxstow.solve(problem, steps=60)
    assert verdict_on(problem, result).ashore == ("X",)
    assert {name for name, count in result.violations.items() if count} == {"unloaded"}


@pytest.mark.slow
def test_a_generated_ship_with_dangerous_goods_gets_a_valid_plan():
    problem = build_problem(generate(rules=read_rules("paper"), boxes=800, fill=0.85, dangerous=0.05)[0])
    for seed in range(3):
        assert verdict_on(problem, jaxstow.solve(problem, seed=seed, steps=2000)).feasible


@pytest.mark.optimised
def test_a_seaworthy_plan_from_the_quay_and_a_valid_start_never_comes_back_worse():
    instance, planted = generate(rules=read_rules("ship"), boxes=300, dangerous=0.1, on_board=0.2, seed=2)
    problem = build_problem(instance)
    good = jaxstow.solve(problem, steps=300, start=np.full((problem.size, 3), -1))
    assert verdict_on(problem, good).feasible
    assert good.objective < judge(instance, planted).objective

    again = jaxstow.solve(problem, steps=3, start=good.plan, ballast=good.ballast)
    assert verdict_on(problem, again).feasible
    assert again.objective <= good.objective
    assert jaxstow.solve(problem, steps=0, start=arrays_of(instance, planted)[0]).feasible


@pytest.mark.parametrize("limit", [60, 600])
def test_a_time_limit_ends_the_search(paper, monkeypatch, limit):
    """On a clock that each step moves on by a second."""

    def advance(model, until, pace):
        real(model, until, pace)
        clock.append(int(model.report.epochs.step.max()))

    clock, real = [0], IslandModel.advance
    monkeypatch.setattr(IslandModel, "advance", advance)
    monkeypatch.setattr(driver, "perf_counter", lambda: clock[-1])
    boxes = tuple(replace(box, hazards=(Hazard("1.1"),)) for box in paper.instance.boxes[:4])
    problem = build_problem(replace(paper.instance, boxes=boxes))
    result = jaxstow.solve(problem, time_limit=limit, steps=1000, config="paper")
    assert not result.feasible
    assert limit - 2 <= result.seconds["search"] == result.steps <= limit


@pytest.mark.slow
@pytest.mark.optimised
def test_hold_sections_reach_their_proved_best_and_share_compilations(data):
    with open(data / "delgado/reference.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "optimal"]
    loaded = [(row, jaxstow.load(data / "delgado" / row["file"])) for row in rows]
    small = [(row, p) for row, p in loaded if p.shape.levels in (7, 8) and p.shape.stacks <= 4]
    rows, problems = zip(*small, strict=True)
    jaxstow.solve(problems[0], steps=1)
    with compilations() as compiled:
        results = [jaxstow.solve(problem, steps=30) for problem in problems]
    assert compiled == []
    verdicts = list(map(verdict_on, problems, results))
    assert len(verdicts) > 10
    assert [(verdict.feasible, verdict.objective) for verdict in verdicts] == [
        (True, float(r["best"])) for r in rows
    ]


@pytest.mark.slow
@pytest.mark.optimised
def test_a_real_ship_beats_its_published_objective(data):
    folder = data / "larsen-pacino"
    problem = jaxstow.load(
        folder / "vessel_data/vessel_S.txt", folder / "container_instances/Vessel_S/VSLow1.txt"
    )
    verdict = verdict_on(problem, jaxstow.solve(problem, steps=300, islands=1))
    assert verdict.feasible
    assert verdict.objective < 0.7 * 40609.61
