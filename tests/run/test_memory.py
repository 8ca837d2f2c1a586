import re
from types import SimpleNamespace

import pytest

from jaxstow import InputError
from jaxstow.run.memory import check_population, free_on_host

GB = 10**9


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 8_192_000_000),
        ({"sys/fs/cgroup/memory.max": "max"}, 8_192_000_000),
        (
            {
                "proc/self/cgroup": "0::/job/step",
                "sys/fs/cgroup/job/step/memory.max": "max",
                "sys/fs/cgroup/job/memory.max": 4 * GB,
                "sys/fs/cgroup/job/memory.current": 3 * GB,
                "sys/fs/cgroup/job/memory.stat": f"active_file 5\ninactive_file {GB}",
            },
            2 * GB,
        ),
        ({"sys/fs/cgroup/memory/memory.limit_in_bytes": GB}, GB),
    ],
)
def test_the_tightest_limit_counts(tmp_path, files, free):
    for name, text in (files | {"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert free_on_host(tmp_path) == free


def test_the_size_that_is_named_fits_on_the_gpus(paper):
    stats = {"bytes_limit": 2 * GB, "bytes_in_use": GB}
    gpu = SimpleNamespace(platform="gpu", process_index=0, memory_stats=lambda: stats)
    with pytest.raises(InputError, match="would fit") as refusal:
        check_population(paper, 10**8, 4, [gpu])
    fits = int(re.findall(r"up to ([\d,]+)", str(refusal.value))[0].replace(",", ""))
    check_population(paper, fits, 4, [gpu])
    check_population(paper, 2 * fits, 4, [gpu, gpu])
    with pytest.raises(InputError):
        check_population(paper, fits * 6 // 5, 4, [gpu])


@pytest.mark.parametrize(
    ("flags", "cause"), [(("--population", 2 * 10**9), "would fit"), (("--device", "gpu"), "JAX finds none")]
)
def test_the_command_refuses_what_the_machine_lacks(commands, flags, cause):
    done = commands.run("solve", "--example", "feeder", *flags)
    assert done.returncode == 2 and cause in done.stderr
