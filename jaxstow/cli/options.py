"""The arguments that several commands share, and the input that they name."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from jaxstow.model.errors import InputError

if TYPE_CHECKING:
    from jaxstow.formats.config import Config
    from jaxstow.model.instance import Instance
    from jaxstow.model.rules import RuleSet
    from jaxstow.problem.problem import Problem

Files = Annotated[
    list[Path] | None,
    Argument(
        metavar="VESSEL [CARGO]...",
        help="A vessel (STAF, OVD, TOML or a benchmark's), then cargo (BAPLIE, COPRAR, MOVINS, CSV, Excel or "
        "JSON). Boxes with a position are on board; those of a MOVINS are pinned.",
    ),
]
Example = Annotated[
    str | None, Option(metavar="NAME", help="A bundled problem: paper, feeder, large or call.")
]
Rules = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE",
        help="paper, larsen-pacino, delgado, ship or a file. Default: by the vessel's format.",
    ),
]
Rotation = Annotated[str | None, Option(metavar="A,B,C", help="The ports of discharge in calling order.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="FIELD=HEADING", help="Name a load list's column. Repeatable."),
]
Port = Annotated[
    str | None,
    Option(metavar="CODE", help="The port of call: discharge its boxes, and restow those in the way."),
]
Pin = Annotated[Path | None, Option(metavar="FILE", help="Fixed places: ids and positions, or a MOVINS.")]
Block = Annotated[
    list[str] | None,
    Option(metavar="WHERE", help="Keep slots empty: 0140282, bay=46 or bay=10-18,row=3,hold. Repeatable."),
]
Restow = Annotated[
    list[str] | None, Option(metavar="WHERE|ID", help="Lift these boxes and load them again. Repeatable.")
]
Keep = Annotated[
    Path | None, Option(metavar="PLAN", help="The plan that was sent: change little, and list the changes.")
]
Stability = Annotated[
    Path | None,
    Option(metavar="FILE", help="Hydrostatics, tanks and light ship, for draft, trim, list and GM."),
]
Ballast = Annotated[
    list[str] | None,
    Option(metavar="TANK=TONNES", help="A tank on arrival. Repeatable. Default: as in our arrival plan."),
]
Forecast = Annotated[
    Path | None, Option(metavar="FILE", help="The cargo that later ports expect, with its port of loading.")
]
Operators = Annotated[
    str | None,
    Option(
        metavar="stacks|decoder|paper",
        help="The search: the annealer (the default), the genetic algorithm on stack genes, or the paper's.",
    ),
]
ConfigFile = Annotated[str | None, Option(metavar="FILE", help="Settings in TOML. Flags beat them.")]
Seed = Annotated[int | None, Option(metavar="N", help="Default: 0.")]
Device = Annotated[str | None, Option(metavar="auto|cpu|gpu", help="Default: a GPU if there is one.")]
Evaluations = Annotated[int | None, Option(metavar="N", help="The most plans to score.")]
Kernel = Annotated[
    str, Option(metavar="auto|native|jax", help="What scores plans. auto: the native one, where it can run.")
]
Report = Annotated[Path | None, Option(metavar="PAGE", help="Write the plan as one HTML page.")]
AllBays = Annotated[bool, Option("--all", help="Draw every bay and list every breach.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]


def config_of(config: str | None, **flags: Any) -> "Config":
    """The config, with the settings whose flags were given in place of its own."""
    from jaxstow.formats.config import Config, read_config, settings_from
    from jaxstow.model.settings import Settings

    base = Config(Settings(), None) if config is None else read_config(config)
    given = {name: value for name, value in flags.items() if value is not None}
    return replace(base, settings=settings_from(given, base.settings))


def input_paths(files: list[Path] | None, example: str | None) -> tuple[Path, ...]:
    """The vessel file and the cargo files: those given, or those of a bundled example."""
    from jaxstow.formats.examples import example_paths

    if files and example:
        raise InputError("give either files or --example, not both")
    if example is not None:
        return example_paths(example)
    if not files:
        raise InputError("give a vessel and its cargo, or try --example paper")
    return tuple(files)


def port_of_call(port: str | None, example: str | None) -> str | None:
    """The port given, or else the one at which a bundled example calls."""
    from jaxstow.formats.examples import PORTS_OF_CALL

    return PORTS_OF_CALL.get(example or "") if port is None else port


def named_columns(columns: list[str] | None) -> dict[str, str] | None:
    """The headings by field in the `--column` flags; None if there are none."""
    for column in columns or ():
        if "=" not in column:
            raise InputError(f"--column takes FIELD=HEADING, such as port=POD, not {column!r}")
    return {
        field: heading for field, _, heading in (column.partition("=") for column in columns or ())
    } or None


def named_numbers(given: list[str] | None, flag: str) -> dict[str, float] | None:
    """The numbers by name in a repeated `flag` of the form `NAME=12.5`; None if there are none."""
    numbers = {}
    for text in given or ():
        name, _, number = text.rpartition("=")
        if not name.strip() or not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", number.strip()):
            raise InputError(f"expected a name, = and a number such as 12.5, not {text[:60]!r}", flag)
        numbers[name.strip()] = float(number)
    return numbers or None


def read_input(
    paths: tuple[Path, ...],
    rules: "str | RuleSet | None",
    rotation: str | None,
    columns: list[str] | None,
    port: str | None = None,
    stability: Path | None = None,
) -> "Instance":
    """`read_instance`, with the rotation and the columns as flags spell them."""
    from jaxstow.formats.read import read_instance

    ports = None if rotation is None else [port.strip() for port in rotation.split(",") if port.strip()]
    return read_instance(
        *paths, rules=rules, rotation=ports, columns=named_columns(columns), port=port, stability=stability
    )


def read_task(
    files: list[Path] | None,
    example: str | None,
    rules: "str | RuleSet | None",
    rotation: str | None,
    columns: list[str] | None,
    port: str | None = None,
    stability: Path | None = None,
    **orders: Any,
) -> "Instance":
    """What a search is given: the files at their port of call, under the `orders` that `with_call` takes."""
    from jaxstow.formats.call.orders import with_call
    from jaxstow.formats.room import check_room

    paths, port = input_paths(files, example), port_of_call(port, example)
    instance = with_call(read_input(paths, rules, rotation, columns, port, stability), port, **orders)
    check_room(instance, paths[-1])
    return instance


def start_jax(device: str | None, cache: bool = True) -> None:
    """It must come before JAX's first computation."""
    import jax

    from jaxstow.run.cache import use_compilation_cache
    from jaxstow.run.devices import use_all_cores

    if device == "cpu":  # or problems would be built for a GPU, where there is one
        jax.config.update("jax_platforms", "cpu")
    use_all_cores()
    if cache:
        use_compilation_cache()


def problem_for(instance: "Instance", kernel: str, speaks: bool = True) -> "Problem":
    """Says so if the native kernel would be used but is missing."""
    from jaxstow.cli.output import tell
    from jaxstow.fitness.native import HOW_TO_BUILD, kernel_of
    from jaxstow.run.files import problem_of

    problem = problem_of(instance, kernel)
    if speaks and kernel == "auto" and problem.shape.cpu and kernel_of(problem) == "jax":
        tell(f"Scoring with the slower JAX kernel. For the native one, {HOW_TO_BUILD}.", "yellow")
    return problem


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse before the long work a file that cannot be written, or that this command has another use for.

    The files that it has read so far are known. `inputs` are any that it has yet to read.
    """
    from jaxstow.formats.common.atomic import check_writable
    from jaxstow.formats.common.inputs import check_no_input

    unread, taken = [*filter(None, inputs)], set()
    for path in filter(None, outputs):
        check_no_input(path, unread)
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError("this command uses that file already for another output", path)
        taken.add(os.path.realpath(path))
