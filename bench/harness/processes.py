"""Work that needs a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

_ROOT = Path(__file__).parents[2]


def command(*arguments, cache: str | None = None) -> float:
    """Run the command line, and return its seconds. `cache` replaces the user's cache folder."""
    environment = dict(os.environ)
    if cache is not None:
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        environment["XDG_CACHE_HOME"] = cache
    began = time.perf_counter()
    _python(["jaxstow", *arguments], environment)
    return time.perf_counter() - began


def probe(name: str, /, cores: list[int] | None = None, variables=os.environ, **arguments):
    """Call a function of `bench.harness.probes` in a new process, on the given cores."""
    request = json.dumps({"name": name, "cores": cores, "arguments": arguments}, default=str)
    return json.loads(_python(["bench.harness.probes", request], variables))


def _python(arguments: list, environment) -> str:
    line = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(line, env=environment, cwd=_ROOT, capture_output=True, text=True)
    # Status 1 is a plan that breaks rules, unless Python failed.
    if done.returncode not in (0, 1) or "Traceback" in done.stderr:
        raise RuntimeError(f"{' '.join(line)} ended with status {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout
