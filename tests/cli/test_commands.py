"""The command line as a user meets it."""

import csv
import json
import signal
import subprocess
import sys

import pytest
from commands import ended, wait_for_checkpoint

from jaxstow.cli import main
from jaxstow.formats.examples import example_paths

VESSEL, CARGO = example_paths("paper")
START = VESSEL.with_name("start.csv")


@pytest.fixture
def jaxstow(monkeypatch, capsys, tmp_path):
    """Runs a command in this process."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["jaxstow", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return subprocess.CompletedProcess(arguments, stopped.value.code, *capsys.readouterr())

    return run


def test_help_imports_neither_jax_nor_the_readers():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jaxstow", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "solve" in done.stdout
    assert "typer" in imported
    assert not imported & {"jax", "numpy"}
    assert not imported & {"jaxstow.formats.read", "jaxstow.model.instance"}


def test_check_counts_and_names_the_breaches_of_the_papers_start(jaxstow):
    done = jaxstow("check", VESSEL, CARGO, "--plan", START, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["feasible"], found["containers"], found["stowed"]) == (1, False, 25, 25)
    assert {name: count for name, count in found["violations"].items() if count} == {
        "twenty_on_forty": 10,
        "segregation": 5,
    }
    assert "C09" in jaxstow("check", VESSEL, CARGO, "--plan", START).stdout


def test_solve_writes_a_plan_and_a_page_that_check_agrees_with(commands, jaxstow, tmp_path):
    done = commands.run("solve", "--example", "paper", "--out", "plan.csv", "--report", "plan.html", "--json")
    solved = json.loads(done.stdout)
    assert (done.returncode, solved["feasible"], solved["backend"], solved["seed"]) == (0, True, "cpu", 0)
    assert solved["steps"] > 0
    assert set(solved["seconds"]) == {"compile", "search"}
    assert "arning" not in done.stderr
    assert "C25" in (tmp_path / "plan.html").read_text()
    with open(tmp_path / "plan.csv") as file:
        assert [row["id"] for row in csv.DictReader(file)] == [f"C{n:02}" for n in range(1, 26)]
    for inputs in ((CARGO, "--plan", "plan.csv"), ("plan.csv",)):
        checked = jaxstow("check", VESSEL, *inputs, "--json")
        assert (checked.returncode, json.loads(checked.stdout)["violations"]) == (0, solved["violations"])


@pytest.mark.parametrize(("search", "unfitness"), [("", 15), ('seeding = "constructive"', 0)])
def test_the_papers_example_starts_from_the_first_bay_unless_told(jaxstow, tmp_path, search, unfitness):
    (tmp_path / "own.toml").write_text(f"[search]\n{search}\n")
    done = jaxstow("solve", "--example", "paper", "--config", "own.toml", "--steps", 0, "--json")
    assert sum(json.loads(done.stdout)["violations"].values()) == unfitness


def test_the_papers_example_resumes_however_it_was_seeded(jaxstow):
    # Given as files it is seeded by construction, as `--example paper` is in the first release's checkpoints.
    for folder, inputs, status in (("built", (VESSEL, CARGO), 0), ("first_bay", ("--example", "paper"), 1)):
        saving = ("--steps", 0, "--checkpoint", folder)
        assert jaxstow("solve", *inputs, *saving).returncode == status
        done = jaxstow("solve", "--example", "paper", *saving, "--resume")
        assert (done.returncode, "Resuming" in done.stderr) == (status, True)


def test_an_unsolved_plan_is_written_and_says_what_is_broken(jaxstow, tmp_path):
    done = jaxstow("solve", "--example", "paper", "--config", "paper", "--steps", 0, "--out", "plan.csv")
    assert done.returncode == 1
    assert "twenty_on_forty" in done.stdout
    assert (tmp_path / "plan.csv").exists()


@pytest.mark.slow
def test_ctrl_c_writes_the_best_plan_so_far(commands, endless, tmp_path):
    saving = ("--checkpoint", "saved", "--checkpoint-every", 0.01)  # the sign that it is searching
    process = commands.start(*endless, *saving, "--time-limit", 1000, "--out", "plan.csv")
    wait_for_checkpoint(process, tmp_path / "saved", 2)
    process.send_signal(signal.SIGINT)
    done = ended(process)
    assert json.loads(done.stdout)["steps"] > 0
    assert len((tmp_path / "plan.csv").read_text().splitlines()) == 501


@pytest.mark.parametrize(
    ("files", "arguments", "cause"),
    [
        ({}, (VESSEL, "missing.csv"), "missing.csv"),
        ({}, (), "--example"),
        ({}, ("--example", "feder"), "feeder"),
        ({"c.csv": "id,size,imdg\nA,20,12\n"}, (VESSEL, "c.csv"), "'12'"),
        ({"c.csv": "id,size\nA,33\n"}, (VESSEL, "c.csv"), "'33'"),
        ({"c.csv": "id,size\nA,20\nA,20\n"}, (VESSEL, "c.csv"), "'A'"),
        ({"c.csv": "id,size\n" + "".join(f"B{n},40\n" for n in range(41))}, (VESSEL, "c.csv"), "room"),
        ({"s.toml": "[search]\npopulaton = 9\n"}, (VESSEL, CARGO, "--config", "s.toml"), "'population'"),
        ({}, (VESSEL, CARGO, "--population", 0), "population"),
        ({}, (VESSEL, CARGO, "--out", "plan.pdf"), ".csv"),
        ({}, (VESSEL, CARGO, "--out", "nowhere/plan.csv"), "folder"),
        ({"c.csv": "id,size\nA,20\n"}, (VESSEL, "c.csv", "--out", "c.csv"), "another"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(jaxstow, tmp_path, files, arguments, cause):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done = jaxstow("solve", *arguments, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_generate_info_and_check(jaxstow):
    assert jaxstow("generate", "ship", "--boxes", 200, "--dangerous", 0.1).returncode == 0
    cargo = json.loads(jaxstow("info", "ship/cargo.csv", "--json").stdout)
    assert (cargo["containers"], cargo["dangerous"]) == (200, 20)
    assert "teu" in jaxstow("info", "ship/vessel.toml").stdout
    assert jaxstow("check", "ship/vessel.toml", "ship/cargo.csv", "--plan", "ship/plan.csv").returncode == 0
    assert "--force" in jaxstow("generate", "ship", "--boxes", 5).stderr


def test_info_on_real_files(jaxstow, data):
    cargo = json.loads(jaxstow("info", data / "baplie/v20_lbct.edi", "--json").stdout)
    assert (cargo["containers"], cargo["dangerous"], cargo["weight_kg"]) == (2799, 73, 40609010)
    assert (
        json.loads(jaxstow("info", data / "larsen-pacino/vessel_data/vessel_L.txt", "--json").stdout)["teu"]
        == 15372
    )
