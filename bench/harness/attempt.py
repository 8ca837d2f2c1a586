"""One search, and the judge's verdict on it."""

import resource

import jax

import jaxstow
from bench.harness.tasks import Task
from jaxstow.reference.judge import judge


def attempt(task: Task, seed: int, **settings) -> dict:
    problem, compiled = task.load(seed), []
    settings["operators"] = task.operators

    def note(event: str, seconds: float, **_) -> None:
        if event == "/jax/core/compile/backend_compile_duration":  # a read from the cache too
            compiled.append(seconds)

    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        result = jaxstow.solve(problem, seed=seed, time_limit=task.seconds, **settings)
    finally:
        jax.monitoring.unregister_event_duration_listener(note)

    instance = problem.instance
    verdict = judge(instance, instance.plan_of(result.plan.tolist(), result.ballast.tolist()))
    row = {
        "instance": task.name,
        "seed": seed,
        "boxes": problem.size,
        "valid": verdict.feasible,
        "broken": {rule: count for rule, count in verdict.violations.items() if count},
        "search_agrees": result.feasible == verdict.feasible,
        "ashore": len(verdict.ashore),
    }
    if verdict.terms:
        row["objective"] = verdict.objective
    if instance.rules.ballast:
        row["ballast_tonnes"] = float(result.ballast.sum())
    for name, reference in task.references:
        row[name] = reference
        row[f"over_{name}"] = verdict.objective / reference if reference and verdict.feasible else None
    return row | {
        "valid_after_seconds": next((past.seconds for past in result.history if past.unfitness == 0), None),
        "search_seconds": result.seconds["search"],
        "limit_seconds": task.seconds,
        "steps": result.steps,
        "compile_seconds": result.seconds["compile"],
        "programs_compiled": len(compiled),
        "process_peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,  # on Linux
    }
