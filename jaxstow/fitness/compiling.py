"""Options for XLA, given to our own outermost `jit`s so that no global setting changes."""

# Each core has a device and a share of the work already. Splitting a loop of microseconds
# over threads as well only makes them wait for each other.
_CPU_OPTIONS = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}


def compiler_options(platform: str) -> dict[str, str]:
    return _CPU_OPTIONS if platform == "cpu" else {}
