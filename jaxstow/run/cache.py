"""The folder of compiled code.

JAX finds its entries by the lowered program, so it traces and lowers each time. The command line keeps its
searches whole beside those, under all that went into them. Damaged entries of both kinds are removed here.
"""

import hashlib
import os
import pickle
import platform
import re
import sys
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from jaxstow.fitness import native
from jaxstow.formats.common.files import write_atomic
from jaxstow.model.errors import InputError
from jaxstow.run.checkpoint.fingerprints import own_code

# JAX makes the attributes of its config at run time.
# mypy: disable-error-code="attr-defined"

SIZE_LIMIT = 500_000_000  # bytes

_STAMP = "checked"  # entries that are older than this file were found whole
_CLOCK_TICK = 2.0  # seconds; the coarsest that file systems keep
_ZSTANDARD = b"\x28\xb5\x2f\xfd"  # how such an entry begins; JAX falls back on zlib

_keeps_programs = False  # not under a script, which may have changed our functions as it ran


def use_compilation_cache() -> None:
    """Keep compiled code for the next command, in a folder that only this user can write to."""
    global _keeps_programs
    if not jax.config.jax_compilation_cache_dir:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxstow")
            folder.mkdir(0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except (OSError, RuntimeError):
            return
        # Whoever can write there can make us run their code.
        shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
        if shared or not os.access(folder, os.W_OK):
            return
        tidy(folder)
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    _keeps_programs = jax.config.jax_enable_compilation_cache


def program_file(devices: Sequence[jax.Device], *described: object) -> Path | None:
    """Where the program is kept that the `repr` of `described` tells from others. None if none are kept."""
    if not _keeps_programs or jax.process_count() > 1:
        return None
    library = native.library()
    parts: list[object] = [own_code(), sys.version, jax.__version__, jaxlib.__version__, np.__version__]
    parts += [_processor(), jax.config.values, os.environ.get("XLA_FLAGS")]
    parts += [library, library and library.vector_path]
    parts += [(device.id, device.device_kind, device.client.platform_version) for device in devices]
    name = hashlib.sha256(repr([parts, described]).encode()).hexdigest()
    return Path(jax.config.jax_compilation_cache_dir, f"{name}-program")


def load_program(file: Path, arguments: tuple[Any, ...], devices: Sequence[jax.Device]) -> Any:
    """None if it is missing or damaged, which zlib's checksum tells."""
    try:
        code, results = pickle.loads(zlib.decompress(file.read_bytes()))
        structure = jax.tree.structure((arguments, {}))
        return deserialize_and_load(code, structure, results, devices[0].client, devices)
    except (OSError, zlib.error, jax.errors.JaxRuntimeError):
        return None


def keep_program(file: Path, compiled: jax.stages.Compiled) -> None:
    """It must not come from JAX's own cache, or it would lose its code. A full disk only costs time."""
    with suppress(InputError, OSError, ValueError, NotImplementedError):
        code, _, results = serialize(compiled)
        write_atomic(file, zlib.compress(pickle.dumps((code, results)), 1))


@cache
def _processor() -> list[str]:
    """Compiled code uses all its instructions, and machines with other ones may share a home folder."""
    try:
        return re.findall(r"^(?:flags|Features)\s*:.*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)[:1]
    except OSError:
        return [platform.node(), platform.machine()]


def tidy(folder: Path, limit: int = SIZE_LIMIT) -> None:
    """Remove the entries that were cut short, and those used longest ago that are over `limit` bytes."""
    began, stamp, checked = time.time(), folder / _STAMP, 0.0
    with suppress(OSError):
        checked = stamp.stat().st_mtime
    entries = []
    for path in (*folder.glob("*-cache"), *folder.glob("*-program")):
        with suppress(OSError):  # another command may be tidying too
            status = path.stat()
            if max(status.st_mtime, status.st_ctime) >= checked and not _is_whole(path.read_bytes()):
                path.unlink()
            else:
                entries.append((max(status.st_atime, status.st_mtime), status.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        limit -= size
        if limit < 0:
            with suppress(OSError):
                path.unlink()
    with suppress(OSError):
        stamp.touch()
        os.utime(stamp, (began, began - _CLOCK_TICK))


def _is_whole(entry: bytes) -> bool:
    """Whether it unpacks to its end."""
    for name in ("compression.zstd", "zstandard") if entry.startswith(_ZSTANDARD) else ():
        with suppress(ImportError):
            library = import_module(name)
            try:
                return bool(library.decompress(entry))
            except library.ZstdError:
                return False
    try:
        return bool(zlib.decompress(entry))
    except zlib.error:
        return False
