import json
import os
import signal
import socket
from pathlib import Path
from unittest import mock

import pytest
from commands import ended, wait_for_checkpoint
from kernels import NATIVE

from jaxstow import InputError
from jaxstow.cli.hosts import cluster_of

SLURM = {"SLURM_JOB_ID": "4099", "SLURM_PROCID": "2", "SLURM_NTASKS": "4", "SLURMD_NODENAME": "localhost"}


@pytest.fixture
def address():
    """A free port on loopback. The collectives listen on the machine's name, so that must be there too."""
    entries = (line.partition("#")[0].split() for line in Path("/etc/hosts").read_text().splitlines())
    own = [entry[0] for entry in entries if socket.gethostname() in entry[1:]]
    if not own or not all(place.startswith("127.") or place == "::1" for place in own):
        pytest.skip("this machine's name is not on loopback")
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"127.0.0.1:{server.getsockname()[1]}"


def start_both(commands, address, arguments, second=()):
    shared = (*arguments, "--coordinator", address, "--processes", 2)
    return [commands.start(*shared, "--process-id", 0), commands.start(*shared, "--process-id", 1, *second)]


@pytest.mark.parametrize("victim", [0, 1])
@pytest.mark.slow
def test_losing_a_process_ends_the_other_and_the_run_resumes(commands, address, unbroken, tmp_path, victim):
    arguments = (*unbroken[0], "--checkpoint", "saved", "--resume")
    both = start_both(commands, address, (*arguments, "--checkpoint-every", 0))
    wait_for_checkpoint(both[0], tmp_path / "saved", 3)
    both[victim].kill()
    left = ended(both[1 - victim])
    assert (left.returncode, left.stdout) == (3, "")
    assert left.stderr.endswith("jaxstow: lost contact with another process; --resume goes on from saved\n")
    if victim:  # only the first of two processes speaks and writes
        resumed, second = map(ended, start_both(commands, address, arguments, ("--out", "second.csv")))
        assert (second.returncode, second.stdout, second.stderr) == (resumed.returncode, "", "")
        assert not (tmp_path / "second.csv").exists()
    else:
        resumed = commands.run(*arguments)
    assert "Resuming" in resumed.stderr and json.loads(resumed.stdout)["steps"] == 1500
    assert (tmp_path / "plan.csv").read_bytes() == unbroken[1]


@pytest.mark.slow
def test_a_signal_to_one_process_stops_both(commands, address, endless, tmp_path):
    both = start_both(
        commands, address, (*endless, "--time-limit", 1000, "--checkpoint", "saved", "--checkpoint-every", 0)
    )
    wait_for_checkpoint(both[0], tmp_path / "saved", 4)
    both[1].send_signal(signal.SIGTERM)
    first, second = map(ended, both)
    assert json.loads(first.stdout)["steps"] > 0
    assert first.returncode == second.returncode < 2


def test_processes_with_other_settings_are_refused(commands, address, endless):
    first, second = map(ended, start_both(commands, address, endless, ("--seed", 5)))
    assert first.returncode == second.returncode == 2
    assert first.stderr == second.stderr == "jaxstow: process 1 and process 0 differ in their setting seed\n"


@pytest.mark.skipif(not NATIVE, reason="the kernel is not built")
def test_the_cpu_and_its_kernel_can_be_asked_for_where_a_gpu_is_the_default(commands, endless):
    flags = "--steps", 1, "--device", "cpu", "--kernel", "native"
    found = json.loads(commands.run(*endless, *flags, JAX_PLATFORMS="cuda").stdout)
    assert (found["backend"], found["kernel"]) == ("cpu", "native")


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as server, pytest.raises(InputError, match="cannot listen"):
        cluster_of(f"127.0.0.1:{server.getsockname()[1]}", 0, 2, False).join()


def test_slurm_is_read_only_when_asked_and_only_the_nodes_own_name_is_listened_on(monkeypatch):
    monkeypatch.setattr(os, "environ", SLURM.copy())
    assert cluster_of(None, None, None, False) is None
    with mock.patch("jax.distributed.initialize") as initialize, mock.patch("jax.config.update") as update:
        cluster_of(None, None, None, True).join()
        cluster_of("[::1]:99", 1, None, True).join()
    found = [
        (*call.args, call.kwargs["cluster_detection_method"], call.kwargs["coordinator_bind_address"])
        for call in initialize.call_args_list
    ]
    assert found == [(None, 4, 2, "slurm", "localhost:61003"), ("[::1]:99", 4, 1, "deactivate", "[::1]:99")]
    update.assert_any_call("jax_cuda_visible_devices", "all")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("127.0.0.1:9", None, 2, False), "together"),
        (("127.0.0.1", 0, 2, False), "HOST:PORT"),
        (("127.0.0.1:70000", 0, 2, False), "HOST:PORT"),
        (("127.0.0.1:9", 2, 2, False), "from 0 to 1"),
        (("127.0.0.1:9", 0, 0, False), "--processes"),
        ((None, None, None, True), "SLURM_JOB_ID"),
    ],
)
def test_bad_flags_are_refused(monkeypatch, flags, cause):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    with pytest.raises(InputError, match=cause):
        cluster_of(*flags)
