import json

import numpy as np
import pytest

import jaxstow
from bench.harness.cases import PAPER_START, standing_plans
from bench.harness.checks import Disagreement, check_counts, check_matrix
from bench.harness.results import Results
from bench.peers import numpy_peer
from bench.peers.matrix import MatrixFitness
from bench.quality import totals


@pytest.fixture(scope="module")
def scored():
    problem = jaxstow.load_example("paper")
    plans = np.array(standing_plans(problem, 8))
    plans[0] = jaxstow.read_plan(PAPER_START, problem)[0]
    return problem.instance, plans, jaxstow.evaluate(problem, plans)


def test_standing_plans_stand_and_differ(scored):
    _, plans, scores = scored
    assert not any(scores.violations[rule].any() for rule in ("slot", "overlap", "support"))
    assert len(np.unique(plans, axis=0)) == len(plans)


def test_a_peer_with_one_wrong_count_or_a_rule_missing_is_caught(scored):
    instance, plans, scores = scored
    counts = numpy_peer.build(instance)(plans)
    check_counts("NumPy", counts, scores)
    counts["support"][5] += 1
    with pytest.raises(Disagreement, match="support of plan 5"):
        check_counts("NumPy", counts, scores)
    del counts["support"]
    with pytest.raises(Disagreement, match="what it counts: support"):
        check_counts("NumPy", counts, scores)


def test_a_wrong_matrix_is_caught(scored):
    instance, plans, scores = scored
    matrix = MatrixFitness(instance)
    check_matrix(matrix, plans, scores)
    matrix.b += 1000
    with pytest.raises(Disagreement, match="the verdict"):
        check_matrix(matrix, plans, scores)


def test_an_invalid_plan_never_matches_the_best_known():
    def row(valid, objective, best):
        ratio = objective / best if valid and best else None
        run = {"valid": valid, "objective": objective, "valid_after_seconds": 0.1, "programs_compiled": 0}
        return run | {"best": best, "over_best": ratio}

    found = totals([row(True, 10, 10), row(True, 15, 10), row(False, 5, 10), row(False, 5, None)], ["best"])
    assert (found["valid"], found["mean_over_best"], found["share_at_or_below_best"]) == (2, 1.25, 1 / 3)


def test_each_row_is_saved_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(jaxstow, "use_all_cores", lambda: 1)
    Results(tmp_path, "speed", quick=True).add("rates", peer="NumPy", rate=1234.5)
    assert json.loads((tmp_path / "speed.json").read_text())["tables"] == {
        "rates": [{"peer": "NumPy", "rate": 1234.5}]
    }
    assert "| NumPy | 1,234 |" in (tmp_path / "speed.md").read_text()
