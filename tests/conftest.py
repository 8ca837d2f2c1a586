import gc
import os
import sys
from pathlib import Path

import jax
import jaxlib
import pytest
from commands import Commands
from hypothesis import settings

import jaxstow
from jaxstow.formats.examples import example_paths

pytest.register_assert_rewrite("kernels")

# Two devices on any machine, so that the sharded paths run.
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", 2)

gc.set_threshold(100_000)  # as the command line does: tracing makes many objects, and few cycles

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


# Compiling takes most of the tests' time. Unoptimised, it takes a third or less, and the code runs some four
# times slower. XLA aborts on a flag that it does not know, so these go only to the version that has them.
QUICK_XLA = (
    "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1 "
    "--xla_disable_hlo_passes=reshape-mover,simplify-while-loops,while-loop-invariant-code-motion"
)


def pytest_addoption(parser):
    parser.addoption("--optimised", action="store_true", help="compile everything as it is for users")


def pytest_configure(config):
    """Through the environment, so that the commands that tests start inherit it."""
    if not config.getoption("--optimised"):
        os.environ.update(
            JAX_DISABLE_MOST_OPTIMIZATIONS="true", JAX_TRACEBACK_IN_LOCATIONS_LIMIT="0", NUMBA_OPT="0"
        )
        jax.config.update("jax_traceback_in_locations_limit", 0)  # source lines slow the compiling by a sixth
        jax.config.update("jax_disable_most_optimizations", True)
        if jaxlib.__version__.startswith("0.10."):
            os.environ.setdefault("XLA_FLAGS", QUICK_XLA)


def pytest_sessionfinish():
    gc.freeze()  # spares the collections at exit, which take seconds over all that JAX has traced


@pytest.fixture(autouse=True)
def as_a_script(monkeypatch):
    """A command that ran in this process must not leave later tests its programs."""
    monkeypatch.setattr("jaxstow.run.cache._keeps_programs", False)


@pytest.fixture(autouse=True)
def optimisation(request):
    """A test that is marked `optimised` runs its code for longer than that takes to compile."""
    before = jax.config.read("jax_disable_most_optimizations")
    if request.node.get_closest_marker("optimised"):
        jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


class DataPath(type(Path())):
    """Asking it for a file that is missing skips the test."""

    def __truediv__(self, name):
        path = super().__truediv__(name)
        if not path.exists():
            pytest.skip(f"the data folder has no {name}")
        return path


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark and sample files."""
    folder = os.environ.get("JAXSTOW_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("JAXSTOW_DATA does not name the data folder")
    return DataPath(folder)


@pytest.fixture(scope="session")
def paper():
    return jaxstow.load_example("paper")


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """The workers and their commands share compiled code in a session, and leave the user's cache alone."""
    session = tmp_path_factory.getbasetemp()
    folder = (session.parent if "PYTEST_XDIST_WORKER" in os.environ else session) / "cache"
    jax.config.update("jax_compilation_cache_dir", str(folder / "jaxstow"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
    (folder / "jaxstow").mkdir(0o700, parents=True, exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        patch.setenv("NUMBA_CACHE_DIR", str(folder / "numba"))  # a benchmark must never time this code
        if sys.dont_write_bytecode:  # or each command would compile its Python anew
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            patch.setenv("PYTHONPYCACHEPREFIX", str(folder / "python"))
        yield folder


@pytest.fixture
def commands(tmp_path, cache):
    commands = Commands(tmp_path, cache)
    yield commands
    commands.close()


@pytest.fixture(scope="session")
def endless(tmp_path_factory):
    """A `solve` on 8 islands that takes all its steps, since it has an objective."""
    config = tmp_path_factory.mktemp("endless") / "config.toml"
    config.write_text(
        '[rules]\ncheck = ["slot", "overlap"]\n[objective]\nunloaded = 1\n'
        '[search]\noperators = "paper"\nseeding = "random"\npopulation = 128\nislands = 8\n'
        "migrate_every = 10\n"
    )
    return "solve", *example_paths("feeder"), "--config", config, "--json"
