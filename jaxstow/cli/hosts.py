"""Joining the processes of a search on several hosts, and ending with one line when one is lost.

JAX's runtime logs to the standard streams, aborts when the coordinator goes, and at exit waits for
processes that may be gone. So its output is set aside, the abort is caught, and failures skip the wait.
"""

import ctypes
import os
import re
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NoReturn

from jaxstow.cli.output import tell
from jaxstow.model.errors import InputError, quoted

LOST = 3  # the exit status
JOIN_SECONDS = 300
SILENCE_SECONDS = 20  # after which a process counts as lost

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]{1,253}):([0-9]{1,5})")
_OF_THE_NETWORK = re.compile("gloo|nccl|coordinat|distributed service|heartbeat|unavailable|deadline", re.I)
_ENDING = threading.Lock()  # the runtime's threads and ours may notice a loss together


@dataclass(frozen=True)
class Cluster:
    address: str  # at which process 0 listens
    process_id: int
    processes: int
    by_slurm: bool = False  # JAX finds the host of process 0 for the others

    def join(self) -> None:
        """It must come before JAX's first computation, and returns when all processes are there."""
        import jax

        host, _, port = self.address.rpartition(":")
        if self.process_id == 0:
            _check_free(host, int(port))
        # That service would take SIGTERM away from us.
        jax.config.update("jax_enable_preemption_service", False)
        # Under JAX 0.12, a process with cached code and one that compiled it can wait for each other forever.
        jax.config.update("jax_enable_compilation_cache", False)
        os.environ["JAX_COORDINATOR_PORT"] = port
        jax.distributed.initialize(
            None if self.by_slurm else self.address,
            self.processes,
            self.process_id,
            cluster_detection_method="slurm" if self.by_slurm else "deactivate",
            coordinator_bind_address=self.address,  # or else it is every interface
            initialization_timeout=JOIN_SECONDS,
            heartbeat_timeout_seconds=SILENCE_SECONDS,
        )
        if self.by_slurm:  # JAX has left each process one GPU of its node
            jax.config.update("jax_cuda_visible_devices", "all")
            jax.config.update("jax_rocm_visible_devices", "all")


def _check_free(host: str, port: int) -> None:
    """JAX crashes on an address that it cannot have, and would share one with another search."""
    try:
        family, *_, place = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)[0]
        socket.create_server(place, family=family).close()
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise InputError(f"process 0 cannot listen on {host}:{port}: {cause}") from None


def cluster_of(
    coordinator: str | None, process_id: int | None, processes: int | None, slurm: bool
) -> Cluster | None:
    """From the flags, which beat Slurm's variables. None for a search in one process."""
    by_slurm = slurm and coordinator is None
    if slurm:
        try:
            job, task, tasks = (int(os.environ[f"SLURM_{name}"]) for name in ("JOB_ID", "PROCID", "NTASKS"))
            coordinator = coordinator or f"{os.environ['SLURMD_NODENAME']}:{61_000 + job % 4096}"
        except (KeyError, ValueError) as error:
            raise InputError(f"--slurm needs Slurm's variables ({error}); start it with srun") from None
        process_id = task if process_id is None else process_id
        processes = tasks if processes is None else processes
    if (coordinator, process_id, processes) == (None, None, None):
        return None
    if coordinator is None or process_id is None or processes is None:
        raise InputError("give --coordinator, --process-id and --processes together, or --slurm")
    address = _ADDRESS.fullmatch(coordinator)
    if not address or not 0 < int(address[2]) < 2**16:
        raise InputError(f"--coordinator takes HOST:PORT, not {quoted(coordinator)}")
    if not 0 < processes <= 2**16:
        raise InputError(f"--processes must be from 1 to {2**16}, not {processes}")
    if not 0 <= process_id < processes:
        raise InputError(f"--process-id must be from 0 to {processes - 1}, not {process_id}")
    return Cluster(coordinator, process_id, processes, by_slurm) if processes > 1 else None


@contextmanager
def joined(cluster: Cluster | None, checkpoint: Path | None) -> Iterator[None]:
    if cluster is None:
        yield
        return
    import jax

    from jaxstow.run.devices import use_all_cores

    log = _set_native_output_aside()
    trouble = (
        f"the {cluster.processes} processes did not all join within {JOIN_SECONDS} s, or two have one id"
    )

    @ctypes.CFUNCTYPE(None, ctypes.c_int)
    def aborted(_: int) -> None:
        log.seek(max(log.seek(0, os.SEEK_END) - 2**14, 0))
        said = log.read().decode(errors="replace")
        _end(trouble if _OF_THE_NETWORK.search(said) else f"JAX's runtime failed: {said[-2000:]}", LOST)

    libc = ctypes.CDLL(None)
    libc.signal(signal.SIGABRT, aborted)  # a handler of Python's own would run too late
    try:
        use_all_cores()
        on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's would wait for the others
        cluster.join()
        signal.signal(signal.SIGINT, on_ctrl_c)
        advice = (
            f"; --resume goes on from {checkpoint}" if checkpoint else "; --checkpoint would save such a run"
        )
        trouble = f"lost contact with another process{advice}"
        yield
        jax.distributed.shutdown()
    except InputError as error:
        _end(str(error), 2)
    except (RuntimeError, ValueError) as error:
        _end(trouble if _OF_THE_NETWORK.search(str(error)) else f"JAX's runtime failed: {error}", LOST)
    finally:
        libc.signal(signal.SIGABRT, None)


def _set_native_output_aside() -> IO[bytes]:
    log = tempfile.TemporaryFile()  # noqa: SIM115
    for name, number in (("stdout", 1), ("stderr", 2)):
        stream = getattr(sys, name)
        stream.flush()
        setattr(sys, name, os.fdopen(os.dup(number), "w", 1, stream.encoding, stream.errors))
        os.dup2(log.fileno(), number)
    return log


def _end(cause: str, status: int) -> NoReturn:
    with _ENDING:
        tell(f"jaxstow: {cause}", "red")
        if sys.stderr.isatty():
            sys.stderr.write("\x1b[?25h")  # the progress bar hides the cursor
        sys.stderr.flush()
        os._exit(status)
