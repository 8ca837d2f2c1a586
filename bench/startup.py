"""The wall time of whole commands, and of compiling a search."""

from statistics import median
from tempfile import TemporaryDirectory

from bench.harness.options import Options
from bench.harness.processes import command, probe
from bench.harness.results import Results

_SOLVE = ("solve", "--example", "paper")


def run(options: Options, results: Results) -> None:
    def report(name: str, seconds: list[float]) -> None:
        results.add(
            "start-up",
            command=name,
            runs=len(seconds),
            median_seconds=median(seconds),
            best_seconds=min(seconds),
        )

    parts = options.parts(["help", "solve", "compile"])
    if "help" in parts:
        report("--help", [command("--help") for _ in range(options.pick(11, 1))])
    if "solve" in parts:
        cold, cached = [], []
        for _ in range(options.pick(5, 1)):
            with TemporaryDirectory() as cache:
                cold.append(command(*_SOLVE, cache=cache))
                cached.append(command(*_SOLVE, cache=cache))
        report(f"{' '.join(_SOLVE)}, cold", cold)
        report(f"{' '.join(_SOLVE)}, cached", cached)
    if "compile" in parts:
        names = options.pick(["VMMed1", "VMLow2", "VMHigh1"], [None])
        for rules in options.pick(("larsen-pacino", "ship"), ("paper",)):
            asked = {"data": options.data, "names": names, "rules": rules}
            runs = [probe("compiling", **asked) for _ in range(options.seeds or options.pick(3, 1))]
            for name, seconds in zip(names, zip(*runs, strict=True), strict=True):
                report(f"compiling for {name or 'the feeder'} under {rules}", list(seconds))
