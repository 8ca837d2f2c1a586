"""The command line. Commands import what they need when they run, so that help is instant."""

import gc
import os
import sys

import typer

from jaxstow.cli import check, front, generate, info, profile, solve, sweep, voyage
from jaxstow.formats.common.inputs import guarding_inputs
from jaxstow.model.errors import InputError

app = typer.Typer(
    help="Stowage plans for container ships. "
    "Exit status: 0 a valid plan, 1 rules broken, 2 bad input, 3 cut short.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve.solve,
    voyage.voyage,
    check.check,
    front.front,
    info.info,
    generate.generate,
    sweep.sweep,
):
    app.command()(command)
app.command(cls=profile.Command)(profile.profile)


def _show_version(asked: bool) -> None:
    if asked:
        from jaxstow import __version__

        print(f"jaxstow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    gc.set_threshold(100_000)  # importing and tracing make many objects, and few cycles
    try:
        with guarding_inputs():
            app(prog_name="jaxstow")
    except InputError as error:
        from jaxstow.cli.output import tell

        tell(f"jaxstow: {error}", "red")
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        gc.freeze()  # spares the collections at exit
