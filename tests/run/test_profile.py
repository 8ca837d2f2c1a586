import gzip
import json
from types import SimpleNamespace

import numpy as np
import pytest
from kernels import NATIVE
from typer.testing import CliRunner

import jaxstow
from jaxstow import profiling
from jaxstow.cli import app
from jaxstow.profiling import self_check, timings
from jaxstow.report.profile import draw_profile
from jaxstow.run import devices

RULES = """
[rules]
check = ["slot", "overlap", "support"]
[objective]
used_stacks = 1
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("profile")


@pytest.fixture(scope="module")
def found(folder):
    (folder / "rules.toml").write_text(RULES)
    problem = jaxstow.load_example("paper", folder / "rules.toml")
    return jaxstow.profile(problem, [512, 8, 8], config="paper", trace=folder / "trace", compare=bool(NATIVE))


@pytest.fixture
def command(found, monkeypatch):
    """The command line, on a profile that is measured already. Gives its output and the sizes asked for."""
    asked = []
    monkeypatch.setattr(devices, "use_all_cores", lambda: 1)
    monkeypatch.setattr(profiling, "profile", lambda problem, sizes, **_: asked.extend(sizes or ()) or found)

    def run(line):
        result = CliRunner().invoke(app, ["profile", *line.split()], catch_exceptions=False)
        return result.stdout, asked

    return run


@pytest.fixture
def spend(monkeypatch):
    """Moves the profiler's clock on by so many seconds. Nothing else moves it."""
    spent = []
    monkeypatch.setattr(timings, "time", SimpleNamespace(perf_counter=lambda: sum(spent)))
    return spent.append


def test_each_size_is_measured_once_and_holds_its_plans(found):
    small, large = found.sweep
    assert (small.population, large.population, found.boxes) == (8, 512, 25)
    assert large.peak_bytes - small.peak_bytes >= (512 - 8) * 25 * 3 * 2


def test_a_batch_is_timed_apart_from_its_compiling_and_a_busy_moment(paper, spend, monkeypatch):
    random, standing = np.zeros((8, 25, 3), np.int16), timings.standing_plans(paper, 8, 0)
    assert not jaxstow.evaluate(paper, standing).violations["support"].any()
    seconds = iter([3.5, 0.5, 9.0, 0.5, 0.5, 0.5])
    monkeypatch.setattr(timings, "evaluate", lambda _, plans: spend(0.25 if plans.any() else next(seconds)))
    (batch,) = timings.measure_batches(paper, random, standing, [8], None)
    figures = batch.compile_seconds, batch.run_seconds, batch.plans_per_second, batch.ns_per_box
    assert (*figures, batch.standing_plans_per_second) == pytest.approx((3, 0.5, 16, 2_500_000, 32))


def test_a_stage_is_timed_without_the_cost_of_calling_it(spend):
    shares = timings.stage_shares(
        {"quick": lambda times: spend(0.02 + 1e-5 * times), "slow": lambda times: spend(0.01 + 3e-5 * times)}
    )
    assert (shares["quick"].seconds, shares["quick"].share) == pytest.approx((1e-5, 0.25))
    assert (shares["slow"].seconds, shares["slow"].share) == pytest.approx((3e-5, 0.75))


def test_a_family_of_rules_counts_by_what_it_adds_to_finding_the_places(spend, monkeypatch):
    def score(part, plans):
        spend(seconds[part.shape.rules])

    # The family adds 3 s to the 1 s of `slot`, and its two rules split those as 2 to 4.
    seconds = {("slot",): 1, ("overlap",): 2, ("support",): 4, ("overlap", "support"): 4}
    monkeypatch.setattr(timings, "compile_all", lambda programs: dict.fromkeys(programs, score))
    problem = jaxstow.load_example("paper", {"check": ["slot", "overlap", "support"]})
    shares = timings.rule_shares(problem, np.zeros((4, 25, 3), np.int16))
    assert [part.share for part in shares.values()] == pytest.approx([0.25, 0.25, 0.5])
    assert shares["support"].ns_per_box_alone == pytest.approx(4e9 / 100)


def test_the_kernels_are_named_and_compared(found, command):
    assert found.kernel == ("native" if NATIVE else "jax")
    assert all(bool(batch.other_kernel_plans_per_second) == bool(NATIVE) for batch in found.sweep)
    assert f"on the {found.kernel} kernel" in command("--example paper")[0]


def test_every_rule_term_and_stage_has_a_share(found):
    assert set(found.rules) == {"slot", "overlap", "support", "used_stacks"}
    assert found.rules["overlap"].family == found.rules["support"].family != found.rules["slot"].family
    assert list(found.stages) == ["selection", "crossover", "mutation", "evaluation", "replacement"]


def test_the_trace_shows_each_stage_at_work(found, folder):
    (path,) = folder.glob("trace/plugins/profile/*/perfetto_trace.json.gz")
    events = json.loads(gzip.decompress(path.read_bytes()))["traceEvents"]
    for name in ("evaluate", *found.stages):
        (span,) = (event for event in events if event.get("name") == name)
        during = (event for event in events if span["ts"] < event.get("ts", 0) < span["ts"] + span["dur"])
        assert any("hlo_op" in event.get("args", {}) for event in during), f"XLA ran nothing in {name}"


def test_the_plot_shows_the_sweep(found):
    assert list(draw_profile(found).axes[0].lines[0].get_ydata()) == [b.plans_per_second for b in found.sweep]


@pytest.mark.parametrize(
    "sizes", ["--population 8 16 32", "--population 8,16,32", "--population=8 16 --population 32"]
)
def test_every_way_to_give_sizes(command, found, sizes):
    output, asked = command(f"{sizes} --example paper --json")
    assert asked == [8, 16, 32]
    assert json.loads(output)["best_population"] == found.best_population


def test_the_table_names_the_device_and_every_part(command, found, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    output, _ = command("--example paper --plot plot.svg")
    assert all(name in output for name in (found.device, *found.rules, *found.stages))
    assert "<svg" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    "flags, cause",
    [("--population 0", "whole numbers"), ("--population 4,096", "whole numbers"), ("--plot a.txt", "png")],
)
def test_bad_flags_are_named(command, flags, cause):
    with pytest.raises(jaxstow.InputError, match=cause):
        command(f"--example paper {flags}")


@pytest.mark.parametrize("sizes, cause", [([10**13], "would fit"), ([0], "1 or more"), ([], "1 to 64")])
def test_bad_sizes_are_refused(sizes, cause):
    with pytest.raises(jaxstow.InputError, match=cause):
        jaxstow.profile(jaxstow.load_example("paper"), sizes)


@pytest.mark.parametrize(("part", "name"), [("violations", "support"), ("terms", "used_stacks")])
def test_a_device_that_is_no_cpu_is_first_held_to_the_judge(found, folder, monkeypatch, part, name):
    def one_too_many(*arguments):
        scores = jaxstow.evaluate(*arguments)
        getattr(scores, part)[name] += np.int32(np.arange(8) == 6)
        return scores

    problem = jaxstow.load_example("paper", folder / "rules.toml")
    assert (found.checked_plans, self_check.check_against_judge(problem, "this CPU")) == (0, 8)
    monkeypatch.setattr(self_check, "evaluate", one_too_many)
    monkeypatch.setattr(profiling.jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(profiling, "devices_of", lambda _: [SimpleNamespace(platform="gpu")])
    with pytest.raises(jaxstow.InputError, match=f"are wrong.* {name} .*the judge"):
        profiling.profile(problem, [8])
