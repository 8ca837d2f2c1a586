"""Measure jaxstow. bench/README.md has the protocol."""

import sys
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

import jaxstow
from bench.harness.checks import Disagreement
from bench.harness.options import Options
from bench.harness.results import Results

# From `quality` on they turn the compilation cache on.
BENCHMARKS = ("speed", "ga", "gpu", "scaling", "startup", "gpu_work", "quality", "ablation", "voyage")
BENCHMARKS += ("planner_day", "front", "terminal_call", "late_change", "recipes", "lower_bound")


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("benchmark", choices=(*BENCHMARKS, "all"))
    parser.add_argument("--data", type=Path, metavar="DIR", help="the public benchmark files")
    parser.add_argument("--out", type=Path, metavar="DIR", default="results", help="gets tables and plots")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
    parser.add_argument("--only", nargs="+", default=(), metavar="PART", help="cases, sets or variants")
    parser.add_argument("--instance", nargs="+", default=(), metavar="NAME", help="such as VSLow1 or 'VL*'")
    parser.add_argument("--seconds", type=float, metavar="S", help="for each search")
    parser.add_argument("--seeds", type=int, metavar="N", help="for each instance")
    given = parser.parse_args(arguments)
    if given.only and given.benchmark == "all":
        parser.error("--only needs one benchmark")
    if any(value is not None and not value > 0 for value in (given.seconds, given.seeds)):
        parser.error("--seconds and --seeds must be above 0")
    data = given.data and given.data.resolve()
    options = Options(data, given.quick, tuple(given.only), tuple(given.instance), given.seconds, given.seeds)

    jaxstow.use_all_cores()
    given.out.mkdir(parents=True, exist_ok=True)
    for name in BENCHMARKS if given.benchmark == "all" else [given.benchmark]:
        results = Results(given.out, "-".join([name, *options.only]), options.quick)
        import_module(f"bench.{name}").run(options, results)
        if not results.tables:
            raise jaxstow.InputError(f"{name} has no instance named {' or '.join(options.instances)}")
        print(results.markdown(), end="\n\n", flush=True)


if __name__ == "__main__":
    try:
        main()
    except (jaxstow.InputError, Disagreement) as error:
        print(f"bench: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, Disagreement) else 2)
