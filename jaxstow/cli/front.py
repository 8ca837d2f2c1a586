from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from jaxstow.cli import options

if TYPE_CHECKING:
    from jaxstow.model.instance import Instance
    from jaxstow.run.front import Front

_TABLE = "front.csv"


@options.with_groups
def front(
    given: options.CallFlags,
    objectives: Annotated[
        str, Option(metavar="A,B[,C]", help="Terms, or rest: the weighted sum of the terms not named.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="For the plans, a table and a plot.")] = Path("front"),
    size: Annotated[int, Option(metavar="N", help="The most plans to keep.")] = 16,
    config: options.ConfigFile = None,
    seed: options.Seed = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for the whole front. Default: 10 to 60, by size.")
    ] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="The same seed and steps give the same front.")
    ] = None,
    evaluations: options.Evaluations = None,
    operators: options.Operators = None,
    device: options.Device = None,
    kernel: options.Kernel = "auto",
) -> None:
    """Search for valid plans that trade objectives off. Ctrl-C keeps those found so far."""
    from rich.console import Console

    from jaxstow.cli.output import tell
    from jaxstow.cli.progress import watching
    from jaxstow.formats.common.files import make_folder
    from jaxstow.report.terminal import print_table
    from jaxstow.run.front.objectives import checked_size, objectives_for

    size, budget = checked_size(size), {"time_limit": time_limit, "steps": steps, "evaluations": evaluations}
    base = options.config_of(config, seed=seed, operators=operators, device=device, **budget)
    instance, aims = objectives_for(given.task(base.rules), objectives)
    make_folder(out)
    options.check_outputs([out / _TABLE, *(out / _plan_name(number) for number in range(1, size + 1))])

    with watching() as watcher:
        from jaxstow.report.studies import front_rows
        from jaxstow.run.front import search_front
        from jaxstow.run.preparing import Request

        options.start_jax(base.settings.device)
        request = Request(options.problem_for(instance, kernel), base.settings)
        found = search_front(request, aims, size, watcher)
        if not found:
            tell(
                "No valid plan was found. Give it more time; `jaxstow solve` shows which rules break.", "red"
            )
            raise Exit(1)
        _write(out, instance, found)

    print_table(Console(), ">", front_rows(found))
    ended = "Interrupted after" if watcher.interrupted else "Searched for"
    tell(f"{ended} {found[0].seconds['search']:.1f} s. Wrote the plans and {_TABLE} to {out}.", "dim")


def _write(folder: Path, instance: "Instance", found: "Front") -> None:
    """The table comes after the plans, so that it never names one that is not there."""
    from jaxstow.cli.output import Outputs, tell
    from jaxstow.formats.common.pictures import SUFFIXES, save_picture
    from jaxstow.formats.tables.sheets import write_records
    from jaxstow.report.studies import draw_front
    from jaxstow.run.files import plan_of

    rows, failures = [], []
    for number, (result, values) in enumerate(zip(found, found.summary, strict=True), 1):
        outputs = Outputs(instance, plan_of(instance, result.plan, result.ballast), searched=True)
        outputs.write(folder / _plan_name(number), None)
        failures += outputs.failures
        terms = {f"terms_{term}": value for term, value in result.terms.items()}
        rows.append({"plan": _plan_name(number), **values, "objective": result.objective, **terms})
    for failure in failures:
        tell(failure, "red")
    if failures:
        raise Exit(2)
    write_records(folder / _TABLE, rows)
    if (stale := folder / _plan_name(len(found) + 1)).exists():
        tell(f"{stale.name} and any after it in {folder} are from an earlier front.", "yellow")
    if find_spec("matplotlib") is None:
        tell('The plot needs Matplotlib: pip install "jaxstow[plot]".')
        return
    figure = draw_front(found)
    for suffix in SUFFIXES:
        save_picture(folder / f"front{suffix}", figure)


def _plan_name(number: int) -> str:
    return f"plan-{number:02}.csv"
