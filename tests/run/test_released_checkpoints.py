"""Checkpoints in a release that reads and judges their inputs otherwise: the kept samples, and new ones."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_ships import grid_vessel

import jaxstow
from jaxstow import InputError
from jaxstow.formats import config, read
from jaxstow.formats.examples import example_paths
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import PortCall
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.run.checkpoint import resuming
from jaxstow.run.checkpoint.fingerprints import differences, fingerprints
from jaxstow.run.checkpoint.folder import read_checkpoint
from jaxstow.run.files import plan_of
from jaxstow.search.hooks import NO_HOOKS

TESTS = Path(__file__).parents[1]
ON_STAF = {"seed": 1, "operators": "paper", "seeding": "random"}
ON_PAPER = {"config": "paper", "population": 16, "seed": 3}


@pytest.fixture
def resume(tmp_path):
    def resume(sample, problem, **options):
        if sample:
            shutil.copy(TESTS / "samples" / sample, tmp_path / "checkpoint-000001.npz")
        return jaxstow.solve(problem, checkpoint=tmp_path, resume=True, **options)

    return resume


@pytest.fixture(scope="module")
def staf(tmp_path_factory):
    """What `checkpoint-1-staf.npz` was made for, under `ship`."""
    cargo = tmp_path_factory.mktemp("staf") / "cargo.csv"
    rows = (f"TOYU{8000000 + number},42G1,5000,XXBBB\n" for number in range(14))
    cargo.write_text("id,type,weight_kg,port\n" + "".join(rows))
    return jaxstow.load(TESTS / "reference/cases/toy.staf.txt", cargo, rules="ship")


@pytest.fixture
def later(monkeypatch):
    """Makes this release a later one, and takes its other changes."""
    monkeypatch.setattr(resuming, "own_code", lambda: "later")
    return monkeypatch


def stored_plans(arrays):
    best = arrays["best.plans"]
    return [*best.tolist(), *arrays["population.plans"].reshape(-1, *best.shape[1:]).tolist()]


def changed(problem, **fields):
    return build_problem(replace(problem.instance, **fields))


def test_a_staf_ship_under_ship_is_scored_anew_and_goes_on(resume, staf, tmp_path, caplog):
    old = read_checkpoint(TESTS / "samples/checkpoint-1-staf.npz")
    reopened = resume("checkpoint-1-staf.npz", staf, **ON_STAF)
    stored = stored_plans(old.arrays)
    verdicts = [judge(staf.instance, plan_of(staf.instance, plan, None)) for plan in stored]
    best = min((len(verdict.breaches), verdict.objective) for verdict in verdicts)
    assert (reopened.unfitness, reopened.objective) == pytest.approx(best)
    assert reopened.objective not in old.arrays["best.objective"]
    assert [record.objective for record in reopened.history[:-2]] == [row[3] for row in old.about.history]
    assert "its vessel could not be compared" in caplog.text and "scored anew" in caplog.text

    assert resume(None, staf, **ON_STAF, steps=500).unfitness < reopened.unfitness
    new = read_checkpoint(max(tmp_path.iterdir()))
    scores = jaxstow.evaluate(staf, new.arrays["population.plans"])
    np.testing.assert_allclose(new.arrays["population.objective"], scores.objective, rtol=1e-6)
    caplog.clear()
    assert new.format == 4 and resume(None, staf, **ON_STAF, steps=510).steps == 510
    assert "compared" not in caplog.text and "anew" not in caplog.text


def test_what_is_plainly_another_input_is_refused(resume, staf):
    rules, vessel, boxes = staf.instance.asked_rules, staf.instance.vessel, staf.instance.boxes
    others = [
        ("cargo", {"boxes": boxes[1:]}),
        ("vessel", {"vessel": grid_vessel(*vessel.shape)}),
        ("rule set", {"asked_rules": replace(rules, weights={**rules.weights, "overstow": 1})}),
        ("rule set", {"asked_rules": replace(rules, weights={**rules.weights, "block_ports": 7.0})}),
        ("rule set", {"asked_rules": replace(rules, segregation="slots")}),
        ("port call", {"call": PortCall(blocked=((0, 0, 0),))}),
        ("set of pins", {"boxes": (*boxes, Box("X", 40, pin=(0, 1, 0)))}),
    ]
    for name, fields in others:
        with pytest.raises(InputError, match=f"is for another {name}$"):
            resume("checkpoint-1-staf.npz", changed(staf, **fields), **ON_STAF)


def test_a_vessel_that_the_stored_plans_do_not_fit_is_refused(resume):
    feeder = jaxstow.load_example("feeder")
    numbers = feeder.instance.vessel.numbers
    numbered = replace(feeder.instance.vessel, stacks=feeder.instance.vessel.stacks[:5], numbering=numbers)
    with pytest.raises(InputError, match="is for another vessel or cargo$"):
        resume("checkpoint-1-penalties.npz", changed(feeder, vessel=numbered), seed=1)


def test_the_port_call_and_pins_count_but_not_the_mark_of_arrival(paper):
    first, *rest = paper.instance.boxes

    def told(**fields):
        instances = paper.instance, replace(paper.instance, **fields)
        return differences(*(fingerprints(instance, None, NO_HOOKS) for instance in instances))

    assert told(boxes=(replace(first, on_arrival=True), *rest)) == []
    assert told(boxes=(replace(first, pin=(0, 0, 0)), *rest)) == ["set of pins"]
    assert told(call=PortCall(blocked=((0, 0, 0),))) == ["port call"]


def test_the_sample_of_format_2_goes_on_with_its_history(resume, paper, caplog):
    result = resume("checkpoint-2.npz", paper, **ON_PAPER, steps=2000)
    rows = read_checkpoint(TESTS / "samples/checkpoint-2.npz").about.history
    assert "at step 100." in caplog.text and "compared" not in caplog.text
    assert [record.diversity for record in result.history[: len(rows)]] == [row[6] for row in rows]
    assert result.steps == 2000 and result.unfitness < rows[-1][2]


def test_format_2_goes_on_under_ship_with_a_port_call_and_a_stability_file(resume):
    def call(**options):
        stability = example_paths("feeder")[0].with_name("stability.toml")
        given = {"port": "DEHAM", "block": ["bay=2,deck"], "stability": stability} | options
        return jaxstow.load(*example_paths("call"), **given)

    options = {"seed": 1, "operators": "paper", "seeding": "first_bay"}
    for other, name in (({"block": []}, "port call"), ({"rules": "larsen-pacino"}, "rule set")):
        with pytest.raises(InputError, match=f"is for another {name}$"):
            resume("checkpoint-2-call.npz", call(**other), **options)
    problem, old = call(), read_checkpoint(TESTS / "samples/checkpoint-2-call.npz").arrays
    result = resume("checkpoint-2-call.npz", problem, **options)
    assert result.steps == 20 and result.plan.tolist() in stored_plans(old)
    assert result.unfitness == len(
        judge(problem.instance, plan_of(problem.instance, result.plan, None)).breaches
    )


@pytest.mark.slow
def test_the_default_operators_go_on_from_format_1(resume, caplog):
    result = resume("checkpoint-1-penalties.npz", jaxstow.load_example("feeder"), seed=1)
    assert result.steps == 6 and "at step 1." in caplog.text
    assert result.history[-1].moves_tried > 0


def test_the_sample_of_format_3_goes_on_with_files_that_are_read_otherwise(resume, tmp_path, later, caplog):
    def merge(*arguments):
        instance = right(*arguments)
        first, *rest = instance.boxes
        return replace(instance, boxes=(*reversed(rest[1:]), Box("NEW", 20), replace(first, weight_kg=1)))

    right, old = read.merge, read_checkpoint(TESTS / "samples/checkpoint-3.npz")
    later.setattr(read, "merge", merge)
    problem = jaxstow.load_example("paper")
    result = resume("checkpoint-3.npz", problem, **ON_PAPER)
    places = dict(zip(problem.ids, result.plan.tolist(), strict=True))
    assert places.pop("NEW") == [-1, -1, -1] and "scored anew" in caplog.text
    stored = (dict(zip(old.about.boxes, plan, strict=True)) for plan in stored_plans(old.arrays))
    assert any(places.items() < plan.items() for plan in stored)

    vessel, cargo = example_paths("paper")
    (tmp_path / "other.csv").write_text(cargo.read_text().replace("\n", "\n\n"))
    for other in (jaxstow.load(vessel, tmp_path / "other.csv"), jaxstow.load(vessel, cargo, block="bay=1")):
        with pytest.raises(InputError, match="is for another cargo"):
            resume("checkpoint-3.npz", other, **ON_PAPER)
    assert resume(None, problem, **ON_PAPER, steps=400).unfitness < result.unfitness


def test_other_defaults_leave_a_search_its_weights_but_not_its_rules(resume, tmp_path_factory, later, caplog):
    def release(rules, weight):
        (bundled / "ship.toml").write_text(f"[rules]\ncheck = {rules}\n[objective]\nused_stacks = {weight}\n")
        return jaxstow.load_example("paper", mine)

    bundled, mine = tmp_path_factory.mktemp("configs"), tmp_path_factory.mktemp("own") / "rules.toml"
    mine.write_text('[rules]\nbase = "ship"\n[objective]\nempty_stacks = -1\n')
    later.setattr(config, "configs_folder", lambda: bundled)
    options = {"operators": "paper", "seeding": "random", "population": 4}
    resume(None, release(["slot"], 2), **options, steps=0)

    problem = release(["slot", "support"], 7)
    for steps in (0, 3, 6):
        result = resume(None, problem, **options, steps=steps)
        assert result.objective == 2 * result.terms["used_stacks"] - result.terms["empty_stacks"]
        assert result.unfitness == result.violations["support"] + result.violations["slot"] > 0
    assert "The search keeps its own" in caplog.text and caplog.text.count("scored anew") == 2
    mine.write_text('[rules]\nbase = "ship"\n[objective]\nused_stacks = 3\n')
    with pytest.raises(InputError, match="is for another rule set$"):
        resume(None, jaxstow.load_example("paper", mine), **options)
