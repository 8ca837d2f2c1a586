"""Container-ship stowage plans, scored and evolved on JAX.

The names here and in `jaxstow.search` are the public interface; every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxstow.model import display as _display

if TYPE_CHECKING:
    from jaxstow.fitness.evaluate import evaluate
    from jaxstow.fitness.genes import decode, encode, evaluate_genes
    from jaxstow.fitness.population import random_population
    from jaxstow.fitness.scoring import Scores
    from jaxstow.model.errors import InputError
    from jaxstow.problem.padding import batch
    from jaxstow.problem.problem import Problem
    from jaxstow.profiling import profile
    from jaxstow.report.checking import check, write_report
    from jaxstow.report.voyage import voyage
    from jaxstow.run.devices import use_all_cores
    from jaxstow.run.files import generate, load, load_example, read_plan, write_plan
    from jaxstow.run.front import front
    from jaxstow.run.result import Result
    from jaxstow.run.solve import solve
    from jaxstow.run.sweep import sweep

_display.views = lambda: import_module("jaxstow.report.notebook")

# Imported on first use, so that the command line's help does not wait for JAX.
_MODULES = {
    "InputError": "model.errors",
    "Problem": "problem.problem",
    "Result": "run.result",
    "Scores": "fitness.scoring",
    "batch": "problem.padding",
    "check": "report.checking",
    "decode": "fitness.genes",
    "encode": "fitness.genes",
    "evaluate": "fitness.evaluate",
    "evaluate_genes": "fitness.genes",
    "front": "run.front",
    "generate": "run.files",
    "load": "run.files",
    "load_example": "run.files",
    "profile": "profiling",
    "random_population": "fitness.population",
    "read_plan": "run.files",
    "solve": "run.solve",
    "sweep": "run.sweep",
    "use_all_cores": "run.devices",
    "voyage": "report.voyage",
    "write_plan": "run.files",
    "write_report": "report.checking",
}

__all__ = [
    "InputError",
    "Problem",
    "Result",
    "Scores",
    "batch",
    "check",
    "decode",
    "encode",
    "evaluate",
    "evaluate_genes",
    "front",
    "generate",
    "load",
    "load_example",
    "profile",
    "random_population",
    "read_plan",
    "solve",
    "sweep",
    "use_all_cores",
    "voyage",
    "write_plan",
    "write_report",
]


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
