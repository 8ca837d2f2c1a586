"""Fronts, held to the judge."""

import itertools

import numpy as np
import pandas as pd
import pytest
from commands import in_process

import jaxstow
from jaxstow import InputError
from jaxstow.run.front.objectives import Entry, objectives_for, thinned, undominated

# Every box left ashore saves a stack's use, so the two pull apart.
CONFIG = """
[rules]
check = ["slot", "overlap", "twenty_on_forty", "uneven_base", "support"]
[objective]
unloaded = 1
used_stacks = 1
[search]
population = 4
local_rounds = 16
migrate_every = 2
"""
AIMS = ["used_stacks", "unloaded"]
STEPS = 100


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("front") / "loose.toml"
    path.write_text(CONFIG)
    return path


@pytest.fixture(scope="module")
def problem(config):
    return jaxstow.load_example("paper", config)


@pytest.fixture(scope="module")
def found(problem, config):
    return jaxstow.front(problem, AIMS, config=config, steps=STEPS)


def dominates(first, second):
    return all(a <= b for a, b in zip(first, second, strict=True))


def test_the_plans_are_valid_sorted_and_undominated_by_the_judge(problem, found):
    verdicts = [jaxstow.check(problem, result.plan, result.ballast) for result in found]
    points = [(verdict["terms"]["used_stacks"], verdict["terms"]["unloaded"]) for verdict in verdicts]
    assert len(points) >= 3 and points == sorted(points) and points[-1][1] == 0
    assert not any(dominates(*pair) for pair in itertools.permutations(points, 2))
    assert [tuple(row.values()) for row in found.summary] == points
    for result, verdict in zip(found, verdicts, strict=True):
        assert verdict["feasible"] and result.feasible and result.steps == STEPS
        assert (result.terms, result.objective) == (verdict["terms"], verdict["objective"])
    assert "<img" in found._repr_html_() and "used_stacks (stacks)" in found._repr_html_()


def test_the_command_writes_the_same_front(problem, config, found, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxstow.run.cache.use_compilation_cache", lambda: None)
    flags = "--config", config, "--steps", STEPS, "--out", tmp_path / "new"
    done = in_process("front", "--example", "paper", "--objectives", "Used-Stacks, unloaded", *flags)
    assert done.returncode == 0 and len(done.stdout.splitlines()) == 1 + len(found)
    table = pd.read_csv(tmp_path / "new/front.csv")
    assert table[AIMS].to_dict("records") == found.summary
    for name, result in zip(table.plan, found, strict=True):
        assert jaxstow.read_plan(tmp_path / "new" / name, problem)[0].tolist() == result.plan.tolist()
    assert (tmp_path / "new/front.png").read_bytes().startswith(b"\x89PNG")


def test_no_box_stays_ashore_for_the_sake_of_another_objective(problem, config):
    found = jaxstow.front(problem, ["used_stacks", "rest"], config=config, steps=STEPS)
    assert [result.terms["unloaded"] for result in found] == [0]


def test_a_watch_ends_the_whole_front_and_a_size_limits_it(problem, config):
    shares = []

    def watch(_, share):
        shares.append(share)
        return share >= 0.5

    found = jaxstow.front(problem, AIMS, size=2, config=config, steps=STEPS, watch=watch)
    assert len(found) == 2 and found[0].steps < 0.6 * STEPS
    assert shares == sorted(shares) and shares[-2] < 0.5


@pytest.mark.slow
def test_a_front_on_stack_genes_takes_an_own_term_as_an_objective(problem):
    def tiers(problem, plans):
        return (plans[..., 2] + 1).sum(axis=1)

    options = {"operators": "decoder", "seeding": "random", "population": 32, "islands": 1, "steps": 600}
    found = jaxstow.front(problem, ["top", "unloaded"], extra_terms={"top": (1, tiers)}, **options)
    points = [((result.plan[:, 2] + 1).sum(), (result.plan[:, 0] < 0).sum()) for result in found]
    assert [tuple(row.values()) for row in found.summary] == points and len(points) >= 2
    assert not any(dominates(*pair) for pair in itertools.permutations(points, 2))


def test_a_rewarded_term_counts_upward_and_other_terms_keep_their_weights():
    instance = jaxstow.load_example("feeder").instance
    scoring, aims = objectives_for(instance, ["empty_stacks", "stack_ports"])
    assert scoring.rules.weights["stack_ports"] == 0 and aims.signs.tolist() == [-1, 1]
    assert aims.term_weights(np.array([2, 3])) == {
        **instance.rules.weights,
        "empty_stacks": -2,
        "stack_ports": 3,
    }


def test_the_archive_keeps_exactly_the_undominated():
    costs = np.random.default_rng(0).integers(0, 9, (300, 3))
    costs = costs[costs.sum(1) >= 10].astype(float)
    kept = undominated([Entry(row, {}, None, True) for row in costs])
    points = set(map(tuple, costs))
    wanted = [point for point in points if not any(dominates(other, point) for other in points - {point})]
    assert sorted(tuple(entry.costs) for entry in kept) == sorted(wanted)
    assert np.min([entry.costs for entry in thinned(kept, 3)], 0).tolist() == costs.min(0).tolist()


@pytest.mark.parametrize(
    ("objectives", "options", "cause"),
    [
        (["speed", "rest"], {}, "unknown objective 'speed'; these files give unloaded, .*used_stacks"),
        (["ballast", "rest"], {}, "no ballast tanks; these files give unloaded, "),
        (["rest"], {}, "two or three different"),
        (["makespan", "makespan"], {}, "two or three different"),
        (["unloaded", "used_stacks", "rest"], {}, "rest is empty"),
        (AIMS, {"size": 0}, "size must be a whole number"),
        (AIMS, {"checkpoint": "saved"}, "no checkpoints"),
        (AIMS, {"stepz": 1}, "did you mean 'steps'"),
    ],
)
def test_bad_objectives_and_options_are_refused(problem, objectives, options, cause):
    with pytest.raises(InputError, match=cause):
        jaxstow.front(problem, objectives, **options)


def test_the_command_takes_the_ballast_on_arrival(tmp_path):
    flags = "--objectives", "unloaded,rest", "--out", tmp_path, "--ballast", "WB99=5"
    done = in_process("front", "--example", "feeder", *flags)
    assert done.returncode == 2 and "unknown tank 'WB99'" in done.stderr
