import json
import os
import signal

import pytest
from commands import PATIENCE, ended, latest_number, wait_for_checkpoint

from jaxstow.run.checkpoint.folder import read_checkpoint


@pytest.mark.slow
def test_a_run_that_is_killed_again_and_again_ends_with_the_same_plan(commands, unbroken, tmp_path):
    arguments, plan = unbroken
    arguments = (*arguments, "--checkpoint", "saved", "--checkpoint-every", 0, "--resume")
    commands.start(*arguments).kill()
    for more in (1, 3):
        number = latest_number(tmp_path / "saved") + more
        process = commands.start(*arguments)
        wait_for_checkpoint(process, tmp_path / "saved", number)
        process.kill()
        assert ("starting afresh" if more == 1 else "Resuming") in ended(process).stderr
    assert not (tmp_path / "plan.csv").exists()
    # The last stretch is on other devices, too.
    assert "Resuming" in commands.run(*arguments, devices=8).stderr
    assert (tmp_path / "plan.csv").read_bytes() == plan
    assert len(list((tmp_path / "saved").iterdir())) == 2


def test_eight_devices_give_the_plan_of_one_without_the_code_for_several_hosts(commands, unbroken, tmp_path):
    arguments, plan = unbroken
    done = commands.run(*arguments, "--checkpoint", "saved", devices=8, PYTHONPROFILEIMPORTTIME="1")
    assert (tmp_path / "plan.csv").read_bytes() == plan
    assert "jaxstow.run.islands" in done.stderr and "jaxstow.run.distributed" not in done.stderr
    assert json.loads(done.stdout)["settings"]["children"] == 128


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.slow
def test_a_signal_saves_the_search_and_the_plan(commands, endless, tmp_path, number):
    process = commands.start(*endless, "--time-limit", 1000, "--checkpoint", "saved", "--out", "plan.csv")
    wait_for_checkpoint(process, tmp_path / "saved", 1)
    process.send_signal(number)
    done = ended(process)
    assert "Interrupted" in done.stderr and (tmp_path / "plan.csv").exists()
    assert read_checkpoint(max((tmp_path / "saved").iterdir())).about.step == json.loads(done.stdout)["steps"]


def test_a_terminal_that_closes_loses_no_output(commands, endless, tmp_path):
    window, terminal = os.openpty()
    outputs = ("--out", "plan.csv", "--report", "plan.html", "--checkpoint", "saved")
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    process = commands.start(*endless, "--time-limit", 1000, *outputs, output=terminal, TERM="xterm")
    signal.signal(signal.SIGHUP, inherited)
    wait_for_checkpoint(process, tmp_path / "saved", 1)
    os.close(window)
    os.close(terminal)
    process.send_signal(signal.SIGHUP)
    assert process.wait(PATIENCE) == 1  # the plan breaks rules; a failed flush at exit would give 120
    assert (tmp_path / "plan.csv").stat().st_size and (tmp_path / "plan.html").stat().st_size
