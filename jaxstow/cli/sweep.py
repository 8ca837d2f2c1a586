from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from jaxstow.cli import options

UNFINISHED = 3  # the exit status

_EXPERIMENTS = "A TOML file, or decoder, paper, population, tournament or mutation."


def sweep(
    config: Annotated[str, Argument(metavar="CONFIG", help=_EXPERIMENTS)],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For tables, plots and plans. Default: NAME-results.")
    ] = None,
    device: options.Device = None,
) -> None:
    """Run instances x settings x seeds. The same command again goes on where it stopped."""
    from rich.console import Console

    from jaxstow.cli.output import tell
    from jaxstow.cli.progress import watching
    from jaxstow.report.terminal import print_table
    from jaxstow.run.sweep.experiment import read_experiment

    device = None if device is None else options.config_of(None, device=device).settings.device
    experiment = read_experiment(config)
    folder = out or Path(f"{(experiment.path or Path(config)).stem}-results")
    with watching() as watcher:
        from jaxstow.report.studies import CAPTION, comparison_rows
        from jaxstow.run.sweep import run_experiment

        options.start_jax(device)
        rows = run_experiment(experiment, folder, tell, watcher.show, device)

    if rows:
        print_table(Console(), "<", comparison_rows(rows.summary))
        tell(CAPTION, "dim")
    total = len(experiment.sources) * len(experiment.variants) * len(experiment.seeds)
    if len(rows) < total:
        tell(f"Interrupted with {len(rows):,} of {total:,} runs in {folder}. The same command goes on.")
        raise Exit(UNFINISHED)
    tell(f"Wrote {total:,} runs to {folder}.", "dim")
