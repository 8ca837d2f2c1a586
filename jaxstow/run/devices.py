"""The devices and processes that a run computes on."""

# JAX makes the attributes of its config at run time.
# mypy: disable-error-code="attr-defined"

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec

from jaxstow.model.errors import InputError


def use_all_cores() -> int:
    """Give JAX one CPU device for each core, so that searches and large batches use them all.

    It must come before JAX's first computation. Later, or with the number set, it changes nothing.

    Returns:
        How many CPU devices JAX has.
    """
    by_flag = "host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if jax.config.jax_num_cpu_devices <= 0 and not by_flag:
        try:
            jax.config.update("jax_num_cpu_devices", _cores())
        except RuntimeError:  # JAX has started
            return jax.local_device_count("cpu")
    return max(jax.config.jax_num_cpu_devices, 0) or jax.local_device_count("cpu")


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:  # a container may see every core and be allowed only a few
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(min(cores, math.ceil(int(quota) / int(period))), 1)
    except (OSError, ValueError):
        return cores


def devices_of(kind: str) -> list[jax.Device]:
    """Those of every process, for `auto`, `cpu` or `gpu`."""
    try:
        return jax.devices(None if kind == "auto" else kind)
    except RuntimeError:
        hint = 'install "jaxstow[cuda]", or "jaxstow[cuda13]" for CUDA 13, or leave the device on auto'
        raise InputError(f"a {kind.upper()} was asked for, but JAX finds none; {hint}") from None


def devices_for(islands: int, devices: Sequence[jax.Device]) -> list[jax.Device]:
    """As many as share the islands evenly, and as many from each process."""
    processes = jax.process_count()
    if islands % processes:
        raise InputError(f"{processes} processes cannot share {islands} islands evenly; change --islands")
    owned = [[device for device in devices if device.process_index == index] for index in range(processes)]
    each = max(size for size in range(1, min(map(len, owned)) + 1) if islands // processes % size == 0)
    return [device for own in owned for device in own[:each]]


def gathered(array: jax.Array) -> np.ndarray:
    """A copy of an array, wherever its parts lie. Every process must ask, as for the next two functions."""
    return np.array(multihost_utils.process_allgather(array, tiled=True))


def of_each_process(value: float) -> list[float]:
    """The `value` of every process, once all have come this far."""
    if jax.process_count() == 1:
        return [value]
    # On one device of each, since `process_allgather` by itself needs as many devices on every host.
    mesh = Mesh(devices_for(jax.process_count(), jax.devices()), ("processes",), axis_types=(AxisType.Auto,))
    words = np.array([[value]], np.float64).view(np.uint32)  # JAX may have no float64
    rows = jax.make_array_from_process_local_data(NamedSharding(mesh, PartitionSpec("processes")), words)
    return gathered(rows).view(np.float64)[:, 0].tolist()


def check_same(digests: Mapping[str, str]) -> None:
    """Every process refuses if one was given something else. `digests` are hexadecimal, by what they hash."""
    for name, digest in digests.items():  # one at a time, since another release may have other names
        hashes = of_each_process(int(digest[:13], 16))
        if others := [process for process, own in enumerate(hashes) if own != hashes[0]]:
            raise InputError(f"process {others[0]} and process 0 differ in their {name}")
