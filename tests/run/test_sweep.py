import hashlib
import io
import json
import shutil
import tomllib
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxstow
from jaxstow import InputError
from jaxstow.formats.config import configs_folder
from jaxstow.formats.examples import example_paths
from jaxstow.run import programs
from jaxstow.run.sweep import run_experiment
from jaxstow.run.sweep.experiment import read_experiment
from jaxstow.run.sweep.groups import groups_of

SAMPLES = Path(__file__).parents[1] / "samples"
SAMPLE = SAMPLES / "experiment-1.toml"
PAPER = '[[instances]]\nexample = "paper"\n'
STEPS = "[search]\nsteps = 5\n"


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """They take seconds to draw. The module's fixture `swept` comes first, and has them."""
    monkeypatch.setattr("jaxstow.run.sweep.find_spec", lambda _: None)


def tables(folder):
    return [pd.read_csv(folder / name).drop(columns="seconds") for name in ("runs.csv", "convergence.csv")]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The sample's folder, and the names of the programs that were compiled for it."""
    folder, compiled = tmp_path_factory.mktemp("swept"), []

    def listen(event, _, **details):
        if event.endswith("backend_compile_duration"):
            compiled.append(details["fun_name"])

    programs._programs.cache_clear()
    jax.monitoring.register_event_duration_secs_listener(listen)
    jaxstow.sweep(SAMPLE, folder)
    jax.monitoring.unregister_event_duration_listener(listen)
    return folder, compiled


def test_a_hundred_seeds_at_two_rates_compile_once(swept):
    folder, compiled = swept
    assert len(tables(folder)[0]) == 200 and len(list(folder.glob("batches/*"))) > 2
    assert compiled.count("jit(seed)") == compiled.count("jit(advance)") == 1
    assert len(compiled) <= 4


def test_a_run_is_the_run_of_solve(swept, paper):
    runs, _ = tables(swept[0])
    start, _ = jaxstow.read_plan(example_paths("paper")[0].with_name("start.csv"), paper)
    for run in runs.iloc[[0, 57, 199]].itertuples():
        settings = {
            name: getattr(run, name) for name in ("population", "islands", "migrate_every", "mutation_rate")
        }
        alone = jaxstow.solve(
            paper, config="paper", seed=run.seed, steps=run.step_limit, start=start, **settings
        )
        assert jaxstow.read_plan(swept[0] / run.plan, paper)[0].tolist() == alone.plan.tolist()
        assert (run.unfitness, run.steps, run.evaluations) == (
            alone.unfitness,
            alone.steps,
            alone.evaluations,
        )
        assert run.violations_segregation == alone.violations["segregation"]


@pytest.mark.slow
def test_seeds_that_end_early_keep_the_plan_of_solve(tmp_path):
    (tmp_path / "easy.toml").write_text('[rules]\ncheck = ["overlap"]\n')
    search = {"operators": "paper", "seeding": "random", "population": 8, "islands": 2, "migrate_every": 2}
    lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in search.items())
    (tmp_path / "e.toml").write_text(f'seeds = 6\n{PAPER}rules = "easy.toml"\n[search]\nsteps = 999\n{lines}')
    jaxstow.sweep(tmp_path / "e.toml", tmp_path / "out")
    runs, _ = tables(tmp_path / "out")
    assert runs.feasible.all() and runs.steps.nunique() > 1 and runs.first_valid_step.equals(runs.steps)
    problem = jaxstow.load_example("paper", tmp_path / "easy.toml")
    for run in runs.itertuples():
        alone = jaxstow.solve(problem, seed=run.seed, steps=999, **search)
        assert jaxstow.read_plan(tmp_path / "out" / run.plan, problem)[0].tolist() == alone.plan.tolist()
        assert run.steps == alone.steps


@pytest.mark.slow
def test_a_run_on_stack_genes_is_the_run_of_solve(tmp_path):
    search = {"operators": "decoder", "seeding": "random", "population": 16, "islands": 1, "steps": 70}
    rows = jaxstow.sweep({"seeds": 4, "instances": [{"example": "paper"}], "search": search}, tmp_path)
    problem = jaxstow.load_example("paper")
    alone = jaxstow.solve(problem, seed=3, **search)
    assert jaxstow.read_plan(tmp_path / rows[3]["plan"], problem)[0].tolist() == alone.plan.tolist()
    assert (rows[3]["unfitness"], rows[3]["evaluations"]) == (alone.unfitness, alone.evaluations)


def test_the_tables_are_tidy_and_the_manifest_names_the_inputs(swept):
    folder = swept[0]
    runs, curves = tables(folder)
    names = ["instance", "variant", "seed"]
    assert runs.feasible.dtype == bool and not runs.duplicated(names).any()
    assert runs.filter(like="violations_").sum(axis=1).equals(runs.unfitness)
    by_run = curves.groupby(names, sort=False).unfitness
    assert set(by_run.first()) == {15} and by_run.last().tolist() == runs.unfitness.tolist()
    assert by_run.is_monotonic_decreasing.all() and sorted(set(curves.step)) == list(range(31))
    assert (curves.mean_unfitness >= curves.unfitness).all() and set(curves.diversity[curves.step == 0]) == {
        0
    }
    assert 0 < curves.diversity[curves.step == 30].median() < 1
    for suffix, mark in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert (folder / f"convergence-paper.{suffix}").read_bytes().startswith(mark)
    timed = pd.read_csv(folder / "convergence.csv").groupby(names).seconds
    assert timed.is_monotonic_increasing.all() and (timed.first() > 0).all()
    manifest = json.loads((folder / "manifest.json").read_text())
    cargo = hashlib.sha256(example_paths("paper")[1].read_bytes()).hexdigest()
    assert {"file": "cargo.csv", "sha256": cargo} in manifest["instances"]["paper"]["files"]
    assert manifest["environments"][0]["versions"]["jax"] == jax.__version__
    assert manifest["experiment"]["text"] == SAMPLE.read_text()


def test_a_stopped_and_damaged_sweep_goes_on_to_the_same_tables(swept, tmp_path, caplog):
    told = []
    run_experiment(read_experiment(SAMPLE), tmp_path, told.append, lambda _, share: share > 0.6)
    assert "jaxstow[plot]" in told[-1]
    assert 100 <= len(tables(tmp_path)[0]) < 200
    damaged, *sound = sorted(tmp_path.glob("batches/*"))
    damaged.write_text(damaged.read_text().replace('"steps": 30', '"steps": 31', 1))
    written = [path.stat().st_mtime_ns for path in sound]
    jaxstow.sweep(SAMPLE, tmp_path)
    assert "is damaged" in caplog.text
    assert [path.stat().st_mtime_ns for path in sound] == written
    for resumed, whole in zip(tables(tmp_path), tables(swept[0]), strict=True):
        pd.testing.assert_frame_equal(resumed, whole)


def test_a_dict_gives_the_rows_of_its_file(swept, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = tomllib.loads(SAMPLE.read_text())
    document |= {"seeds": range(100), "vary": {"mutation_rate": np.array([0.04, 0.1])}}
    rows = jaxstow.sweep(document)
    assert not list(tmp_path.iterdir())
    from_python = pd.read_csv(io.StringIO(pd.DataFrame(rows).to_csv(index=False)))
    pd.testing.assert_frame_equal(from_python.drop(columns="seconds"), tables(swept[0])[0])
    written = pd.read_csv(swept[0] / "summary.csv")
    assert [row["unfitness_median"] for row in rows.summary] == written.unfitness_median.tolist()
    assert rows.summary[1]["p"] == pytest.approx(written.p[1])


def test_a_budget_in_evaluations_is_met_by_any_population():
    search = {"config": "paper", "evaluations": 10_000}
    described = {
        "instances": [{"example": "paper"}],
        "search": search,
        "vary": {"population": [16, 100, 4096]},
    }
    for group in groups_of(read_experiment(described)):
        settings = group.settings
        assert 0 <= 10_000 - settings.population - settings.steps * settings.children < settings.children
    search["steps"] = 20
    assert [group.settings.steps for group in groups_of(read_experiment(described))] == [20, 20, 11]


def test_weights_vary_and_a_time_limit_ends_a_run(tmp_path):
    rows = jaxstow.sweep(SAMPLES / "experiment-2.toml", tmp_path)
    assert [(row["variant"], row["weights_used_stacks"]) for row in rows[::2]] == [
        (f"{name} weights.used_stacks={weight}", weight) for name in ("counted", "timed") for weight in (0, 3)
    ]
    for row in rows:
        assert (
            row["objective"]
            == 2 * row["terms_unloaded"] + row["weights_used_stacks"] * row["terms_used_stacks"]
        )
        assert row["evaluations"] == 320 if row["time_limit"] is None else row["step_limit"] is None
        plan = jaxstow.read_plan(tmp_path / row["plan"], jaxstow.load_example("paper"))
        assert jaxstow.check(jaxstow.load_example("paper"), *plan)["violations"] == {
            name.removeprefix("violations_"): count
            for name, count in row.items()
            if name.startswith("violations_")
        }
    assert {row["finding"] for row in rows.summary} == {None, "too few seeds: a test needs 6"}


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("sweep-*")))
def test_a_released_folder_opens(name, tmp_path):
    folder = shutil.copytree(SAMPLES / name, tmp_path / "out")
    batches = {path: path.read_bytes() for path in folder.glob("batches/*")}
    stored = [run for batch in batches.values() for run in json.loads(batch)["runs"]]
    (tmp_path / "e.toml").write_text(json.loads((folder / "manifest.json").read_text())["experiment"]["text"])
    for _ in range(2):
        rows = jaxstow.sweep(tmp_path / "e.toml", folder)
        assert sorted((row["seconds"], row["objective"]) for row in rows) == sorted(
            (round(run["seconds"], 6), run["history"][-1][2]) for run in stored
        )
    assert {path: path.read_bytes() for path in folder.glob("batches/*")} == batches
    assert len(tables(folder)[0]) == len(stored)


def test_a_released_folder_takes_more_seeds_only_if_its_inputs_are_read_as_then(tmp_path):
    def extended(name, **defaults_then):
        folder = shutil.copytree(SAMPLES / name, tmp_path / name)
        text = json.loads((folder / "manifest.json").read_text())["experiment"]["text"]
        experiment = tomllib.loads(text) | {"seeds": 100}
        experiment["search"] |= defaults_then
        return jaxstow.sweep(experiment, folder)

    rows = extended("sweep-1-paper", children=8, mutation_rate=0.16)
    assert [row["seed"] for row in rows] == list(range(100))
    with pytest.raises(
        InputError, match="from an earlier release. The experiment in its manifest still opens"
    ):
        extended("sweep-1")


def test_a_folder_with_other_results_is_refused(swept, tmp_path):
    (tmp_path / "other.toml").write_text(SAMPLE.read_text().replace("steps = 30", "steps = 31"))
    with pytest.raises(InputError, match="holds 200 runs with other"):
        jaxstow.sweep(tmp_path / "other.toml", swept[0])
    shutil.copy(swept[0] / "runs.csv", tmp_path)
    with pytest.raises(InputError, match="not from a sweep"):
        jaxstow.sweep(SAMPLE, tmp_path)


@pytest.mark.parametrize("name", [path.stem for path in configs_folder().glob("experiments/*.toml")])
def test_a_ready_experiment_compares_settings(name):
    groups = groups_of(read_experiment(name))
    assert len({group.key for group in groups}) == len(groups) > 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"format = 3\nnovel = 1\n{PAPER}", "experiment format 3 is newer"),
        (STEPS, r"needs \[\[instances"),
        (f"sedes = 3\n{PAPER}{STEPS}", "did you mean 'seeds'"),
        (f"steps = 3\n{PAPER}", "belongs under"),
        (f"seeds = [1, 1]\n{PAPER}{STEPS}", "two seeds are"),
        (f"seeds = [-1]\n{PAPER}{STEPS}", "seeds: a seed"),
        (f"seeds = 900000\n{PAPER}{STEPS}[vary]\ntournament = [1, 2]", "past the limit"),
        (PAPER, "needs a number of steps"),
        (f"{PAPER}{STEPS}seed = 3", "give the seeds at the top"),
        (
            f"{PAPER}{STEPS}population = 64\nevaluations = 63",
            "63 evaluations do not score the first population",
        ),
        (f"{PAPER}{STEPS}[vary]\nweights.overstw = [1]", "did you mean 'overstow'"),
        (f"{PAPER}{STEPS}[vary]\nweights = [{{overstow = 1}}]", "vary weights by term"),
        (f"{PAPER}{STEPS}[weights]\nunloaded = nan", "weights.unloaded must be a number"),
        (f"{PAPER}{STEPS}[weights]\nballast = 1", "would have no effect: the vessel has no ballast tanks"),
        (f"{PAPER}{STEPS}[vary]\npopulaton = [8]", "did you mean 'population'"),
        (f"{PAPER}{STEPS}[vary]\npopulation = 8", "must be a list"),
        (f"{PAPER}{STEPS}[vary]\nmutation_rate = [2]", r"\[vary\]: mutation_rate must be"),
        (f"{PAPER}{PAPER}{STEPS}", "two instances are named"),
        (f'{PAPER}files = ["a"]\n{STEPS}', "either example or files"),
        (f'[[instances]]\nfiles = "a"\n{STEPS}', "must be a list of texts"),
        (f'[[instances]]\nexample = "papr"\n{STEPS}', "instance 1: unknown example"),
        (f'[instances]\nexample = "paper"\n{STEPS}', r"write \[\[instances"),
        (f'[[instances]]\nexample = "feeder"\n{STEPS}population = 2000000000', "would fit"),
    ],
)
def test_a_bad_experiment_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        jaxstow.sweep(tmp_path / "bad.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()
