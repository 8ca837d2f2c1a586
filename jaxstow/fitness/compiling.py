"""Options for XLA, given to our own outermost `jit`s so that no global setting changes."""

from functools import cache
from typing import Any

import jax

# Each core has a device and a share of the work already. Spreading loops of microseconds
# over threads as well only makes them wait for each other.
_CPU_OPTIONS = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
}


@cache
def compiler_options(platform: str) -> dict[str, Any]:
    if platform != "cpu":
        return {}
    try:
        jax.jit(lambda: 0).lower().compile(_CPU_OPTIONS)  # type: ignore[arg-type]
    except jax.errors.JaxRuntimeError:  # XLA drops options without notice
        return {}
    return _CPU_OPTIONS
