"""The command line. Commands import what they need when they run, so that help is instant."""

import gc
import os
import sys

import typer

from jaxstow.cli.check import check
from jaxstow.cli.front import front
from jaxstow.cli.generate import generate
from jaxstow.cli.info import info
from jaxstow.cli.profile import ProfileCommand, profile
from jaxstow.cli.solve import solve
from jaxstow.cli.sweep import sweep
from jaxstow.cli.voyage import voyage
from jaxstow.formats.common.files import guarding_inputs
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
for command in (solve, voyage, check, front, info, generate, sweep):
    app.command()(command)
app.command(cls=ProfileCommand)(profile)


def _show_version(asked: bool) -> None:
    if asked:
        from jaxstow import __version__

        print(f"jaxstow {__version__}")
        raise typer.Exit


_VERSION = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version.")


@app.callback()
def _options(version: bool = _VERSION) -> None:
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
