"""Container-ship stowage plans, scored and evolved on JAX.

The names here and in `jaxstow.search` are the public interface; every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxstow.model import display as _display

if TYPE_CHECKING:
    from jaxstow.fitness.evaluate import (
        decode as decode,
        encode as encode,
        evaluate as evaluate,
        evaluate_genes as evaluate_genes,
        random_population as random_population,
    )
    from jaxstow.fitness.scoring import Scores as Scores
    from jaxstow.model.errors import InputError as InputError
    from jaxstow.problem.build import batch as batch
    from jaxstow.problem.problem import Problem as Problem
    from jaxstow.profiling import profile as profile
    from jaxstow.report.checking import check as check, write_report as write_report
    from jaxstow.report.voyage import voyage as voyage
    from jaxstow.run.devices import use_all_cores as use_all_cores
    from jaxstow.run.files import (
        generate as generate,
        load as load,
        load_example as load_example,
        read_plan as read_plan,
        write_plan as write_plan,
    )
    from jaxstow.run.front import front as front
    from jaxstow.run.result import Result as Result
    from jaxstow.run.solve import solve as solve
    from jaxstow.run.sweep import sweep as sweep

_display.views = lambda: import_module("jaxstow.report.notebook")

# Imported on first use, so that the command line's help does not wait for JAX.
_MODULES = {
    "InputError": "model.errors",
    "Problem": "problem.problem",
    "Result": "run.result",
    "Scores": "fitness.scoring",
    "batch": "problem.build",
    "check": "report.checking",
    "decode": "fitness.evaluate",
    "encode": "fitness.evaluate",
    "evaluate": "fitness.evaluate",
    "evaluate_genes": "fitness.evaluate",
    "front": "run.front",
    "generate": "run.files",
    "load": "run.files",
    "load_example": "run.files",
    "profile": "profiling",
    "random_population": "fitness.evaluate",
    "read_plan": "run.files",
    "solve": "run.solve",
    "sweep": "run.sweep",
    "use_all_cores": "run.devices",
    "voyage": "report.voyage",
    "write_plan": "run.files",
    "write_report": "report.checking",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "search":
        return import_module("jaxstow.search")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
