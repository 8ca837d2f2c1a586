"""What seeding, islands and local moves each add."""

from dataclasses import replace

from bench.harness import tasks
from bench.harness.attempt import attempt
from bench.harness.options import Options
from bench.harness.plots import bars
from bench.harness.results import Results
from bench.quality import totals
from jaxstow.run.cache import use_compilation_cache

VARIANTS = {
    "default": {},
    "random-seeding": {"seeding": "random"},
    "one-island": {"islands": 1},
    "no-local-moves": {"local_rounds": 0},
    "paper-operators": {"config": "paper"},
}
_LISTS, _SECONDS = ("VSMed1", "VMMed1", "VLMed1"), 20


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    seconds = options.seconds or options.pick(_SECONDS, None)
    asked = replace(options, instances=options.instances or _LISTS, seconds=seconds)
    variants, rows = options.parts(VARIANTS), []
    for name, references in (("larsen-pacino", ["published_60s"]), ("lists-ship", [])):
        runs = [
            results.add(name, variant=variant, **attempt(task, seed, **VARIANTS[variant]))
            for task in tasks.chosen(asked, name)
            for seed in range(task.seeds)
            for variant in variants
        ]
        for variant in variants if runs else ():
            own = [row for row in runs if row["variant"] == variant]
            results.add(f"{name}, in all", variant=variant, **totals(own, references))
        rows += [
            row | {"set": name, "variant": row["variant"] + ", invalid" * (not row["valid"])} for row in runs
        ]
    bars(results.path(".png"), rows, ("set", "instance", "seed"), "variant", "objective")
