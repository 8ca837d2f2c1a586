import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from jaxstow.cli import options
from jaxstow.model.errors import InputError

_FLAG = "--population"
_SIZES = re.compile(r"[\d,]+", re.ASCII)


class ProfileCommand(TyperCommand):
    """Lets `--population` take every number that follows it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for arg in args:
            after_sizes = joined[-2:-1] == [_FLAG] or "".join(joined[-1:]).startswith(f"{_FLAG}=")
            if after_sizes and _SIZES.fullmatch(arg):
                joined[-1] += f",{arg}"
            else:
                joined.append(arg)
        return super().parse_args(ctx, joined)


@options.with_groups
def profile(
    given: options.InputFlags,
    population: Annotated[
        list[str] | None, Option(metavar="N...", help="The sizes to time. Default: five, by the problem.")
    ] = None,
    config: Annotated[str | None, Option(metavar="FILE", help="The search whose stages are timed.")] = None,
    operators: options.Operators = None,
    device: options.Device = None,
    kernel: options.Kernel = "auto",
    compare: Annotated[bool, Option("--compare", help="Time the other kernel too.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")] = None,
    trace: Annotated[Path | None, Option(metavar="DIR", help="Record a trace for Perfetto.")] = None,
    as_json: options.Json = False,
) -> None:
    """Time the evaluator by population size and by rule, and the search by stage."""
    from rich.console import Console

    from jaxstow.cli.output import print_json, tell
    from jaxstow.formats.common.pictures import check_picture_path, save_picture

    sizes = None if population is None else _sizes(population)
    if plot is not None:
        check_picture_path(plot)
    flags: dict[str, Any] = {"device": device, "operators": operators}
    base = options.config_of(config, **flags)
    instance = options.CallFlags(**vars(given)).task(base.rules)
    options.check_outputs([plot])

    from jaxstow.profiling import profile as measure
    from jaxstow.report.profile import draw_profile, print_profile

    options.start_jax(base.settings.device, cache=False)  # compiling is among the things timed
    problem = options.problem_for(instance, kernel)
    with Console(stderr=True).status("compiling and timing", refresh_per_second=1):
        found = measure(problem, sizes, config=config, trace=trace, compare=compare, **flags)

    if as_json:
        print_json({"format": 1, **asdict(found)})
    else:
        print_profile(Console(), found)
    if plot is not None:
        save_picture(plot, draw_profile(found))
    if trace is not None:
        tell(f"Open perfetto_trace.json.gz, under {trace / 'plugins/profile'}, at ui.perfetto.dev.", "dim")


def _sizes(given: list[str]) -> list[int]:
    words = ",".join(given).replace(",", " ").split()
    for word in words:
        # A leading zero comes of a thousands separator, as in 4,096.
        if not re.fullmatch(r"[1-9]\d{0,14}", word, re.ASCII):
            raise InputError(f"{_FLAG} takes whole numbers from 1, such as 256 1024, not {word[:30]!r}")
    return [int(word) for word in words]
