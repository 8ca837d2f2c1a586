"""Measurements in a fresh process; see `processes.probe`. JAX is imported only once the cores are set."""

import json
import os
import sys
from pathlib import Path

import jaxstow
from bench.harness.options import Options


def memory(data: str | None, case: str, population: int) -> dict:
    """The peak of resident memory while the population is scored, compiling included. Linux only."""
    import jax

    from bench.harness.cases import CASES, random_plans

    problem = CASES[case].load(Options(data and Path(data)))
    plans = random_plans(problem, population)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = _megabytes("VmRSS")
    jax.block_until_ready(jaxstow.evaluate(problem, plans))
    peak, held = _megabytes("VmHWM"), plans.nbytes / 1e6
    return {
        "population_mb": held,
        "added_by_scoring_mb": peak - before,
        "whole_process_beyond_mb": peak - held,
    }


def breeding(data: str | None, case: str, seconds: float, settings: dict) -> dict:
    from bench.harness.breeding import breed
    from bench.harness.cases import CASES

    return breed(CASES[case].load(Options(data and Path(data))), seconds, **settings)._asdict()


def stack_genes(data: str | None, population: int, seconds: float) -> dict:
    from bench.harness.cases import CASES

    problem = CASES["L-all-rules"].load(Options(data and Path(data)))
    result = jaxstow.solve(problem, operators="decoder", population=population, time_limit=seconds)
    searched = result.seconds["search"] - result.history[0].seconds
    return {
        "children_per_second": result.settings["children"] * result.steps / searched,
        "seeding_seconds": result.history[0].seconds,
        "valid": result.feasible,
        "objective": result.objective,
        "process_peak_mb": _megabytes("VmHWM"),
    }


def compiling(data: str | None, names: list[str | None], rules: str) -> list[float]:
    """The seconds before each list's search starts, one after the other, with no cache on disk."""
    import jax

    from bench.harness.cases import list_files

    def load(name: str | None) -> jaxstow.Problem:
        if name is None:
            return jaxstow.load_example("feeder", rules)
        return jaxstow.load(*list_files(Options(data and Path(data)), name), rules=rules)

    jax.config.update("jax_enable_compilation_cache", False)
    return [jaxstow.solve(load(name), steps=1).seconds["compile"] for name in names]


def native_rows(quick: bool, seconds: float | None) -> list[dict]:
    from bench import gpu

    options = Options(quick=quick, seconds=seconds)
    parts = {"native searches": gpu.search_rows, "native evaluators": gpu.evaluator_rows}
    return [{"table": name, **row} for name, rows in parts.items() for row in rows(options, "native")]


def _megabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    if request["cores"]:
        os.sched_setaffinity(0, request["cores"])
    jaxstow.use_all_cores()
    print(json.dumps(globals()[request["name"]](**request["arguments"])))
