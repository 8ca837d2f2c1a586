"""How good the plans are, with default settings or on stack genes."""

from statistics import mean

from bench.harness import tasks
from bench.harness.attempt import attempt
from bench.harness.options import Options
from bench.harness.plots import bars
from bench.harness.results import Results
from jaxstow.run.cache import use_compilation_cache


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    for name in options.parts(tasks.SETS):
        chosen = tasks.chosen(options, name)
        rows = [results.add(name, **attempt(task, seed)) for task in chosen for seed in range(task.seeds)]
        if rows:
            results.add(f"{name}, in all", **totals(rows, [column for column, _ in chosen[0].references]))
    if rows := results.tables.get("larsen-pacino"):
        bars(results.path(".png"), rows, ("seed",), "instance", "over_published_60s")


def totals(rows: list[dict], references: list[str]) -> dict:
    """Means are over the valid plans. Shares are over the runs with a reference, valid or not."""
    valid = [row for row in rows if row["valid"]]
    found = {
        "runs": len(rows),
        "valid": len(valid),
        "slowest_valid_after_seconds": max((row["valid_after_seconds"] or 0 for row in valid), default=None),
        "runs_that_compiled": sum(row["programs_compiled"] > 0 for row in rows),
        "programs_compiled": sum(row["programs_compiled"] for row in rows),
    }
    for name in references:
        known = [row for row in rows if row[name] is not None]
        ratios = [row[f"over_{name}"] for row in known if row[f"over_{name}"] is not None]
        matched = sum(row["valid"] and row["objective"] <= row[name] + 1e-6 for row in known)
        found[f"mean_over_{name}"] = mean(ratios) if ratios else None
        found[f"share_at_or_below_{name}"] = matched / len(known) if known else None
    return found
