from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from jaxstow.cli import options


def check(
    files: options.Files = None,
    example: options.Example = None,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="The plan. Default: the positions in the cargo files.")
    ] = None,
    rules: options.Rules = None,
    rotation: options.Rotation = None,
    columns: options.Columns = None,
    report: options.Report = None,
    everything: options.AllBays = False,
    as_json: options.Json = False,
) -> None:
    """Judge a plan, and name each breach."""
    from jaxstow.cli.output import show_plan
    from jaxstow.formats.plans import read_plan, recorded_plan

    paths = options.input_paths(files, example)
    options.check_outputs([report], (*paths, plan))
    instance = options.read_input(paths, rules, rotation, columns)
    instance, judged = (
        recorded_plan(instance, *paths) if plan is None else (instance, read_plan(plan, instance))
    )
    raise Exit(show_plan(instance, judged, as_json=as_json, everything=everything, page=report))
