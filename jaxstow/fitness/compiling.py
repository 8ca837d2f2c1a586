"""Options for XLA, given to our own outermost `jit`s so that no global setting changes."""

from functools import cache
from typing import Any

import jax

# Each core has a device and a share of the work already. Spreading loops of microseconds
# over threads as well only makes them wait for each other.
_ONE_THREAD = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
}
# The older code generator compiles the local moves in two thirds of the time. It slows the evaluator.
_MANY_SMALL_LOOPS = {"xla_cpu_use_fusion_emitters": False}


@cache
def compiler_options(platform: str, local_moves: bool = False) -> dict[str, Any]:
    if platform != "cpu":
        return {}
    options = compiler_options(platform) | _MANY_SMALL_LOOPS if local_moves else _ONE_THREAD
    try:
        jax.jit(lambda: 0).lower().compile(options)  # type: ignore[arg-type]
    except jax.errors.JaxRuntimeError:  # XLA drops options without notice
        return compiler_options(platform) if local_moves else {}
    return options
