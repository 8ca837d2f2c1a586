from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from jaxstow.cli import options
from jaxstow.model.errors import InputError, unknown


def voyage(
    files: options.Files = None,
    example: Annotated[
        str | None, Option(metavar="voyage", help="The bundled feeder, on five ports.")
    ] = None,
    rotation: Annotated[
        str | None, Option(metavar="A,B,C", help="The ports in calling order. One may come twice.")
    ] = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="For each call's files and an overview. Finished calls are kept.")
    ] = Path("voyage"),
    again: Annotated[str | None, Option(metavar="PORT", help="Plan again from this call on.")] = None,
    forecast: options.Forecast = None,
    stability: options.Stability = None,
    ballast: options.Ballast = None,
    draft: Annotated[
        list[str] | None, Option(metavar="PORT=METRES", help="A port's limit of draft. Repeatable.")
    ] = None,
    rules: options.Rules = None,
    columns: options.Columns = None,
    config: options.ConfigFile = None,
    seed: options.Seed = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds of search for each call. Default: 10 to 60, by size.")
    ] = None,
    steps: Annotated[int | None, Option(metavar="N", help="For each call, in place of a time limit.")] = None,
    operators: options.Operators = None,
    device: options.Device = None,
    kernel: options.Kernel = "auto",
    as_json: options.Json = False,
) -> None:
    """Plan every call of a voyage. After Ctrl-C, the same command goes on from the finished calls."""
    from rich.console import Console

    from jaxstow.cli.output import print_json, tell
    from jaxstow.cli.progress import watching
    from jaxstow.formats.examples import VOYAGE_FILES, VOYAGE_ROTATION
    from jaxstow.report.plain_text import say
    from jaxstow.report.terminal import print_heading, print_table
    from jaxstow.report.voyage import call_rows, headline, left_behind, sail
    from jaxstow.run.voyage import read_voyage

    if example not in (None, "voyage"):
        raise InputError(unknown("example", str(example)[:60], ["voyage"]))
    if bool(files) == bool(example) or not (rotation or example):
        raise InputError("give a vessel, its cargo and --rotation, or else try --example voyage")
    if example:
        files, rotation = list(VOYAGE_FILES), rotation or VOYAGE_ROTATION
        stability = stability or VOYAGE_FILES[0].with_name("stability.toml")
        time_limit = time_limit or (None if steps else 5)
    budget = {"time_limit": time_limit, "steps": steps}
    base = options.config_of(config, seed=seed, operators=operators, device=device, **budget)
    trip = read_voyage(
        *files or (),
        rotation=rotation or "",
        rules=rules or base.rules,
        columns=options.named_columns(columns),
        stability=stability,
        forecast=forecast,
        ballast=options.named_numbers(ballast, "--ballast"),
        draft=options.named_numbers(draft, "--draft"),
    )
    with watching() as watcher:
        options.start_jax(base.settings.device)
        found = sail(trip, base.settings, out, again, kernel, watcher.show)

    if as_json:
        print_json(found)
    else:
        console = Console()
        say(console, headline(found), "bold green" if found["feasible"] else "bold red")
        print_table(console, "<>", call_rows(found))
        for title, ids in left_behind(trip, found).items():
            print_heading(console, f"{title} ({len(ids):,})")
            say(console, f"  {', '.join(ids)}")
        unchecked = found["calls"][0]["unchecked"] if found["calls"] else {}
        print_heading(console, "Notes")
        for note in (f"Not checked: {', '.join(unchecked) or 'nothing'}.", *trip.arrival.notes):
            say(console, f"  {note}")
    if kept := found["kept_calls"]:
        tell(
            f"Calls kept from an earlier run: {kept}. --again PORT plans them anew from that port on.",
            "yellow",
        )
    ended = "Wrote" if found["finished"] else "Interrupted; the same command goes on from here. Wrote"
    tell(f"{ended} each call's plan, moves and page, and {found['overview']}.", "dim")
    raise Exit(0 if found["feasible"] else 1 if found["finished"] else 3)
