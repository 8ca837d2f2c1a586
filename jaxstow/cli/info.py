from pathlib import Path
from typing import Annotated

from typer import Argument

from jaxstow.cli import options

_KINDS = "A vessel (STAF, OVD, TOML), a load list, a plan, or a BAPLIE, COPRAR or MOVINS."


def info(
    file: Annotated[Path, Argument(metavar="FILE", help=_KINDS)],
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Say what was read from a file."""
    from rich.console import Console

    from jaxstow.cli.output import print_json
    from jaxstow.formats.read import read_any
    from jaxstow.report.contents import contents, print_contents

    found = contents(*read_any(file, options.named_columns(columns)))
    if as_json:
        print_json(found)
    else:
        print_contents(Console(), found)
