"""No output replaces an input or a read-only file, and a plan that was searched for survives."""

import json
import os
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from commands import in_process

import jaxstow
import jaxstow.run.solve
from jaxstow.formats.examples import example_paths

# Configs go by content, so one may have the name of an output.
FEEDER = ("feeder/vessel.toml", "feeder/cargo.csv", "--stability=feeder/stability.toml", "--pin=pins.csv")
PAPER = ("paper/vessel.toml", "paper/cargo.csv", "--steps=0")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("feeder", "paper"):
        shutil.copytree(example_paths(name)[0].parent, name)
    Path("pins.csv").write_text("id,position\nJXSU1000000,\n")
    Path("rules.csv").write_text('[rules]\nbase = "./base.json"\n')
    Path("base.json").write_text('[rules]\nbase = "ship"\n')
    # They would change JAX's settings for every test that comes later.
    monkeypatch.setattr("jaxstow.run.devices.use_all_cores", lambda: 1)
    monkeypatch.setattr("jaxstow.run.cache.use_compilation_cache", lambda: None)


def refused(*command, cause="uses that file already"):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = contents()
    done = in_process(*command)
    assert (done.returncode, done.stdout, contents()) == (2, "", before)
    assert cause in done.stderr


@pytest.mark.parametrize(
    "name",
    ["rules.csv", "base.json", "pins.csv", "feeder/cargo.csv", "feeder/hydrostatics.csv", "feeder/tanks.csv"],
)
def test_no_output_replaces_an_input(name):
    refused("solve", *FEEDER, "--config=rules.csv", f"--out={name}")
    refused("check", *FEEDER, "--rules=rules.csv", f"--report={name}")


def test_nor_under_another_name():
    os.symlink("paper/cargo.csv", "soft.csv")
    os.symlink("paper", "linked")
    os.link("paper/cargo.csv", "hard.csv")
    for name in (
        "soft.csv",
        "hard.csv",
        "linked/cargo.csv",
        "feeder/../paper/cargo.csv",
        Path("soft.csv").absolute(),
    ):
        refused("solve", *PAPER, f"--moves={name}")
    refused("solve", *PAPER, "--out=paper/new.csv", "--moves=linked/new.csv")


def test_nor_in_the_other_commands():
    shutil.copy("base.json", "feeder/vessel.toml")
    refused("generate", "feeder", "--boxes=20", "--force", "--rules=feeder/vessel.toml")
    shutil.copy("base.json", "plot.png")
    refused("profile", "--example=paper", "--rules=plot.png", "--plot=plot.png")
    shutil.copy("paper/cargo.csv", "paper/runs.csv")
    Path("mine.toml").write_text(
        '[[instances]]\nfiles = ["paper/vessel.toml", "paper/runs.csv"]\n[search]\nsteps = 1\n'
    )
    refused("sweep", "mine.toml", "--out=paper")


@pytest.mark.parametrize("flag", ["--start", "--keep"])
def test_only_the_new_plan_may_replace_an_earlier_one(flag):
    earlier = Path("paper/start.csv")
    refused("solve", *PAPER, flag, earlier, "--moves", earlier)
    refused("solve", *PAPER, flag, earlier, "--report", earlier)
    refused("solve", *PAPER, flag, earlier, "--pin", earlier, "--out", earlier)
    assert in_process("solve", *PAPER[:2], "--steps=200", "--out", earlier).returncode == 0
    earlier.write_text("\n" + earlier.read_text("utf-8-sig"))
    assert in_process("solve", *PAPER, flag, earlier, "--out", earlier, "--checkpoint=saved").returncode == 0
    assert earlier.read_text("utf-8-sig").startswith("id,")


@pytest.mark.parametrize("flag", ["--start", "--keep"])
def test_a_plan_that_is_not_valid_is_written_beside_the_one_that_was_read(flag):
    earlier = Path("paper/start.csv")
    Path("paper/vessel.toml").write_text(
        '[grid]\nbays = 4\nrows = 5\ntiers = 4\n[[barred]]\nclasses = ["all"]'
    )
    before = earlier.read_bytes()
    for name in ("start.not-valid.csv", "start.not-valid-2.csv"):
        done = in_process("solve", *PAPER, flag, earlier, "--out", earlier, "--checkpoint=saved", "--resume")
        assert (done.returncode, earlier.read_bytes()) == (1, before)
        assert f"That plan is in paper/{name}" in " ".join(done.stderr.split())
        assert earlier.with_name(name).exists()


def test_a_read_only_file_is_not_replaced(paper):
    (signed := Path("feeder/plan.csv")).write_text("signed")
    signed.chmod(0o444)
    for command in (
        ("solve", *PAPER, "--out"),
        ("solve", *PAPER, "--moves"),
        ("check", *PAPER[:2], "--report"),
    ):
        refused(*command, signed, cause="read-only")
    refused("generate", "feeder", "--boxes=20", "--force", cause="read-only")
    with pytest.raises(jaxstow.InputError, match="read-only"):
        jaxstow.write_plan(signed, paper, [[-1] * 3] * paper.size)


def solved_as_a_disk_goes(monkeypatch, *outputs):
    """The folder `gone` is there until the search ends."""

    def search(*arguments, real=jaxstow.run.solve.search, **options):
        result = real(*arguments, **options)
        shutil.rmtree(gone)
        return result

    (gone := Path("gone").absolute()).mkdir()
    monkeypatch.setattr("jaxstow.run.solve.search", search)
    done = in_process("solve", *PAPER, *outputs, "--json")
    assert done.returncode == 2 and "cannot be written" in done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize("lost", ["out", "moves", "report"])
def test_an_output_that_fails_does_not_stop_the_others(monkeypatch, lost):
    outputs = {"out": "plan.edi", "moves": "moves.csv", "report": "page.html"}
    flags = [f"--{flag}={'gone/' * (flag == lost)}{name}" for flag, name in outputs.items()]
    verdict, said = solved_as_a_disk_goes(monkeypatch, *flags)
    assert [flag for flag, name in outputs.items() if not Path(name).exists()] == [lost]
    saved = re.search(r"saved as (\S+\.edi)", said)[1] if lost == "out" else "plan.edi"
    assert len(list(Path().glob("jaxstow-plan-*"))) == (lost == "out")
    checked = json.loads(in_process("check", *PAPER[:2], "--plan", saved, "--json").stdout)
    assert (checked["violations"], checked["stowed"]) == (verdict["violations"], 25)


def test_the_plan_is_saved_even_with_no_out_and_no_current_folder(monkeypatch, tmp_path):
    def no_folder():
        raise FileNotFoundError

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "feeder"))
    monkeypatch.setattr("jaxstow.cli.output._SPARE_FOLDERS", (no_folder, tempfile.gettempdir))
    _, said = solved_as_a_disk_goes(monkeypatch, "--report=gone/page.html")
    [saved] = (tmp_path / "feeder").glob("jaxstow-plan-*.csv")
    assert f"saved as {saved}" in said


def test_the_plan_is_printed_if_it_can_be_saved_nowhere(monkeypatch):
    monkeypatch.setattr("jaxstow.cli.output._SPARE_FOLDERS", ())
    _, said = solved_as_a_disk_goes(monkeypatch, "--out=gone/plan.xlsx")
    Path("copied.csv").write_text("\n".join(said.partition("it is:\n")[2].splitlines()[:26]))
    assert json.loads(in_process("check", *PAPER[:2], "--plan=copied.csv", "--json").stdout)["stowed"] == 25
