"""Timing compiled code, with compiling kept out of it."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any, TypeVar

import jax

from jaxstow.fitness.compiling import compiler_options, with_our_options

K = TypeVar("K")

_TURNS = 5
_SECONDS_A_TURN = 0.03


def seconds_of(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    jax.block_until_ready(call())
    return time.perf_counter() - began


def median_seconds(calls: Mapping[K, Callable[[], Any]]) -> dict[K, float]:
    """The calls take turns, so that a busy moment of the machine falls on all of them."""
    samples: dict[K, list[float]] = {name: [] for name in calls}
    for _ in range(_TURNS):
        for name, call in calls.items():
            until = time.perf_counter() + _SECONDS_A_TURN
            samples[name].append(seconds_of(call))
            while time.perf_counter() < until:
                samples[name].append(seconds_of(call))
    return {name: median(seconds) for name, seconds in samples.items()}


def compile_all(programs: Mapping[K, tuple[Callable[..., Any], tuple[Any, ...]]]) -> dict[K, Any]:
    """Each function for its arguments. XLA compiles one while Python traces the next."""
    options: dict[str, Any] = compiler_options(jax.default_backend())
    with ThreadPoolExecutor(4) as pool, with_our_options(True):
        compiling = {
            name: pool.submit(jax.jit(function).lower(*arguments).compile, options)
            for name, (function, arguments) in programs.items()
        }
    return {name: future.result() for name, future in compiling.items()}
