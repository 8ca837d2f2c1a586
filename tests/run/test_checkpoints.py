import errno
import os
import random
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxstow
from jaxstow import InputError
from jaxstow.formats.examples import example_paths
from jaxstow.run.checkpoint import folder as checkpoint_file
from jaxstow.run.checkpoint.folder import Damaged, dump_checkpoint, read_checkpoint
from jaxstow.run.signals import handling_signals

SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = {"config": "paper", "population": 16, "islands": 2, "migrate_every": 8, "seed": 3}


@pytest.fixture
def solve(paper, tmp_path):
    def solve(problem=paper, **options):
        return jaxstow.solve(problem, **SMALL | {"checkpoint": tmp_path / "saved", "steps": 100} | options)

    return solve


@pytest.fixture
def saved(solve, tmp_path):
    """The checkpoints of steps 0 and 100."""
    solve()
    return sorted((tmp_path / "saved").iterdir())


def figures(result):
    return result.plan.tolist(), result.evaluations, result.unfitness, result.objective


def test_more_steps_go_on_as_one_longer_run(solve):
    first, second = solve(), solve(steps=400, resume=True)
    assert figures(second) == figures(solve(steps=400, checkpoint=None))
    assert second.history[: len(first.history) - 1] == first.history[:-1]


def test_what_is_left_open_stays_as_it_was(paper, saved):
    result = jaxstow.solve(
        paper, config="paper", population=16, seed=3, checkpoint=saved[0].parent, resume=True
    )
    assert (result.steps, result.evaluations) == (100, 16 + 100 * 16)


def test_the_time_limit_counts_over_all_stretches(solve, saved):
    checkpoint = read_checkpoint(saved[1])
    saved[1].write_bytes(dump_checkpoint(replace(checkpoint, about=replace(checkpoint.about, seconds=500.0))))
    assert solve(steps=None, time_limit=400, resume=True).steps == 100
    longer = solve(steps=None, time_limit=1000, resume=True, watch=lambda best, _: best.step > 100)
    assert longer.steps > 100 and longer.seconds["search"] > 500


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"resume": False}, "holds checkpoints"),
        ({"seed": 4, "tournament": 5}, "seed = 3, not 4; tournament = 3, not 5"),
        ({"population": 32}, "population = 16, not 32"),
        ({"steps": 50}, "at step 100, past steps = 50"),
        ({"start": np.zeros((25, 3), int)}, "another start plan"),
        ({"mutate": lambda key, problem, plans: plans}, "own operators"),
        ({"place_rules": {"low": lambda problem, box, place: box < 0}}, "another set of place rules$"),
        ({"extra_terms": {"none": (1, lambda problem, plans: 0)}}, "another set of own terms and weights$"),
        ({"checkpoint": None}, "needs a folder"),
        ({"checkpoint_every": -1}, "0 or more"),
    ],
)
def test_another_search_is_refused_by_name(solve, saved, options, cause):
    before = [path.read_bytes() for path in saved]
    with pytest.raises(InputError, match=cause):
        solve(**{"resume": True} | options)
    assert [path.read_bytes() for path in saved] == before


def test_inputs_count_by_what_they_mean(solve, saved, tmp_path):
    vessel, cargo = example_paths("paper")
    lines = cargo.read_text().splitlines()
    (tmp_path / "same.csv").write_text("\r\n".join(lines) + "\r\n", "utf-16")
    (tmp_path / "fewer.csv").write_text("\n".join(lines[:-1]) + "\n")
    moved = shutil.copy(vessel, tmp_path / "moved.toml")
    assert solve(jaxstow.load(moved, tmp_path / "same.csv"), resume=True).steps == 100
    with pytest.raises(InputError, match="another cargo$"):
        solve(jaxstow.load(vessel, tmp_path / "fewer.csv"), resume=True)
    with pytest.raises(InputError, match="another rule set$"):
        solve(jaxstow.load(vessel, cargo, rules="delgado"), resume=True)


def test_a_damaged_checkpoint_falls_back_to_the_one_before(solve, saved, caplog):
    saved[1].write_bytes(saved[1].read_bytes()[:-100])
    assert figures(solve(resume=True)) == figures(solve(checkpoint=None))
    assert f"{saved[1]} is damaged" in caplog.text and f"Resuming {saved[0]} at step 0" in caplog.text
    assert saved[0].exists() and not saved[1].exists()


def test_nothing_sound_is_not_a_fresh_start(solve, saved):
    for path in saved:
        path.write_bytes(b"")
    with pytest.raises(InputError, match="every checkpoint is damaged"):
        solve(resume=True)


def test_any_changed_bit_is_noticed(saved):
    data, draws = saved[1].read_bytes(), random.Random(0)
    for place in [*draws.sample(range(len(data)), 300), *range(len(data) - 150, len(data))]:
        changed = bytearray(data)
        changed[place] ^= 1 << draws.randrange(8)
        saved[1].write_bytes(changed)
        with pytest.raises(Damaged):
            read_checkpoint(saved[1])


def test_a_later_format_is_refused_by_name(solve, saved, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint_file, "FORMAT", 5)
        saved[1].write_bytes(dump_checkpoint(read_checkpoint(saved[1])))
    with pytest.raises(InputError, match="checkpoint format 5 is newer"):
        solve(resume=True)


def test_a_full_disk_loses_nothing(solve, saved, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = {path: path.read_bytes() for path in saved}
    monkeypatch.setattr(os, "fsync", full)
    result = solve(steps=400, resume=True, checkpoint_every=0)
    assert result.plan.tolist() == solve(steps=400, checkpoint=None).plan.tolist()
    assert {path: path.read_bytes() for path in saved[0].parent.iterdir()} == before
    assert caplog.text.count("No space left") == 1


def test_a_second_run_is_refused_while_the_first_has_the_folder(solve):
    def second(best, _):
        with pytest.raises(InputError, match="saved: another run is saving there"):
            solve(resume=True)
        return True

    assert solve(watch=second).steps == 0
    assert solve(resume=True).steps == 100


def test_a_run_that_no_lock_keeps_out_is_noticed_and_keeps_its_files(solve, tmp_path, caplog):
    others = tmp_path / "saved" / "checkpoint-000002.npz"
    assert solve(checkpoint_every=0, watch=lambda *_: others.touch()).steps == 100
    assert others.read_bytes() == b"" and len(list(others.parent.iterdir())) == 2
    assert caplog.text.count("another run is saving there") == 1


def test_sighup_waits_for_the_checkpoint_unless_it_is_ignored(solve, tmp_path):
    def hang_up(best, _):
        signal.raise_signal(signal.SIGHUP)

    came, before = [], signal.getsignal(signal.SIGHUP)
    try:
        signal.signal(signal.SIGHUP, lambda *_: came.append(os.listdir(tmp_path / "saved")))
        assert solve(watch=hang_up).steps == 0 and came == [["checkpoint-000001.npz"]]
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        assert solve(watch=hang_up, resume=True).steps == 100
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_key_is_a_seed_that_the_result_names(solve):
    def run(seed):
        result = solve(checkpoint=None, seed=seed)
        return result.seed, result.plan.tolist()

    assert run(jax.random.key(3)) == run(jax.random.PRNGKey(3)) == run(3)
    first, second = map(run, jax.random.split(jax.random.key(3)))
    assert first[1] != second[1] and first == run(first[0])
    with pytest.raises(InputError, match=r"one JAX key, not of the shape \[2\]"):
        run(jax.random.split(jax.random.key(3)))


def test_the_result_has_the_settings_that_ran(solve):
    result = solve(checkpoint=None)
    assert result.settings.items() >= {"population": 16, "children": 16, "mutation_rate": 2 / 25}.items()
    assert figures(solve(checkpoint=None, config=None, **result.settings)) == figures(result)


def test_ctrl_c_is_raised_once_the_search_is_saved(solve, tmp_path):
    seen = []

    def press(best, _):
        seen.append(best.step)
        if best.step:
            signal.raise_signal(signal.SIGINT)

    # A shell's background job ignores Ctrl-C.
    with handling_signals(signal.default_int_handler), pytest.raises(KeyboardInterrupt):
        solve(watch=press)
    assert 0 < read_checkpoint(max((tmp_path / "saved").iterdir())).about.step == seen[-1] < 100


def test_the_kept_sample_opens_and_goes_on(solve, paper, tmp_path):
    (tmp_path / "saved").mkdir()
    shutil.copy(SAMPLES / "checkpoint-1.npz", tmp_path / "saved" / "checkpoint-000007.npz")
    with np.load(SAMPLES / "checkpoint-1.npz", allow_pickle=False) as sample:
        plans, unfitness = sample["best.plans"].tolist(), sample["best.unfitness"].min()
    reopened = solve(resume=True)
    assert reopened.steps == 100 and reopened.plan.tolist() in plans
    assert jaxstow.evaluate(paper, reopened.plan).unfitness == unfitness
    assert solve(resume=True, steps=2000).unfitness < unfitness


@pytest.mark.slow
def test_the_default_operators_resume_exactly(tmp_path):
    (tmp_path / "rules.toml").write_text('[rules]\nbase = "paper"\n[objective]\nused_stacks = 1\n')
    problem = jaxstow.load_example("paper", tmp_path / "rules.toml")
    options = {"steps": 40, "islands": 1, "population": 2, "local_rounds": 2}
    whole = jaxstow.solve(problem, **options, checkpoint=tmp_path / "whole")
    jaxstow.solve(problem, **options, checkpoint=tmp_path / "cut", watch=lambda best, _: best.step > 0)
    assert figures(jaxstow.solve(problem, **options, checkpoint=tmp_path / "cut", resume=True)) == figures(
        whole
    )
    ends = [read_checkpoint(max((tmp_path / name).iterdir())).arrays for name in ("whole", "cut")]
    np.testing.assert_equal(*ends)
    moves = [read_checkpoint(max((tmp_path / name).iterdir())).about.moves for name in ("whole", "cut")]
    assert moves[0] == moves[1] and moves[0][0] > 0
    assert ends[0]["population.plans"].shape == (1, 2, 25, 3)
