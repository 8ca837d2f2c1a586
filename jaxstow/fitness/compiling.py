"""Options for XLA, given to our own outermost `jit`s so that no global setting changes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax

_PASSES = "xla_disable_hlo_passes"

# Each core has a device and a share of the work already. Spreading loops of microseconds
# over threads as well only makes them wait for each other. The second pass would drop the barriers
# of `arrays.barrier` before they have done their work.
_ONE_THREAD: dict[str, Any] = {
    _PASSES: "cpu-parallel-task-assigner,cse_barrier_expander",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
}
# The YNNPACK library is slow to start on the many small sums of floats here.
_NO_LIBRARY_SUMS = {"xla_cpu_experimental_ynn_fusion_type": ""}

# These passes take a third of the compiling, and gain the local moves nothing.
_NEEDLESS = "while-loop-invariant-code-motion,simplify-while-loops,reshape-mover"
_FOR_LOCAL_MOVES: list[dict[str, Any]] = [
    {_PASSES: f"{_ONE_THREAD[_PASSES]},{_NEEDLESS}"},
    {"xla_cpu_prefer_vector_width": 512},  # where the CPU has such vectors
]
if jax.__version_info__ < (0, 12):
    # The older code generator compiles them in two thirds of the time. It slows the evaluator.
    _FOR_LOCAL_MOVES.append({"xla_cpu_use_fusion_emitters": False})
else:
    # This pass would take all their rounds for one small loop, and compile them as one slow function.
    _FOR_LOCAL_MOVES[0][_PASSES] += ",small-while-loop-hoisting"

with_our_options = jax.make_user_context(False)
"""True around the tracing of a program that will be compiled with `compiler_options`."""


@cache
def compiler_options(platform: str, local_moves: bool = False) -> dict[str, Any]:
    """Those of the options above that this version of XLA knows. It drops options without notice."""
    if platform != "cpu":
        return {}
    wanted: list[dict[str, Any]] = [_ONE_THREAD, _NO_LIBRARY_SUMS, *_FOR_LOCAL_MOVES * local_moves]
    everything = {name: value for options in wanted for name, value in options.items()}
    if _known(everything):
        return everything
    return {name: value for options in filter(_known, wanted) for name, value in options.items()}


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """Tracing makes many objects and few cycles, and Python would spend a quarter of it looking for those."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _known(options: dict[str, Any]) -> bool:
    try:
        jax.jit(lambda: 0).lower().compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return True
