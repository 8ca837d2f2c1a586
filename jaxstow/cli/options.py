"""The arguments that several commands share, and the input that they name."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from jaxstow.model.errors import InputError

if TYPE_CHECKING:
    from jaxstow.formats.config import Config
    from jaxstow.model.instance import Instance
    from jaxstow.model.rules import RuleSet
    from jaxstow.problem.problem import Problem

_FILES = (
    "A vessel (STAF, OVD, TOML or a benchmark's), then cargo (BAPLIE, COPRAR, MOVINS, CSV, Excel or JSON). "
    "Boxes with a position are on board; those of a MOVINS are pinned."
)
_RULES = "paper, larsen-pacino, delgado, ship or a file. Default: by the vessel's format."
_SEARCHES = "The search: the annealer (the default), the genetic algorithm on stack genes, or the paper's."

Files = Annotated[list[Path] | None, Argument(metavar="VESSEL [CARGO]...", help=_FILES)]
Rules = Annotated[str | None, Option(metavar="NAME|FILE", help=_RULES)]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="FIELD=HEADING", help="Name a load list's column. Repeatable."),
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
ConfigFile = Annotated[str | None, Option(metavar="FILE", help="Settings in TOML. Flags beat them.")]
Operators = Annotated[str | None, Option(metavar="stacks|decoder|paper", help=_SEARCHES)]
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


@dataclass
class InputFlags:
    """Those that name a task. A command takes them all as one parameter; see `with_groups`."""

    files: Files = None
    example: Annotated[
        str | None, Option(metavar="NAME", help="A bundled problem: paper, feeder, large or call.")
    ] = None
    rules: Rules = None
    rotation: Annotated[
        str | None, Option(metavar="A,B,C", help="The ports of discharge in calling order.")
    ] = None
    columns: Columns = None

    @property
    def paths(self) -> tuple[Path, ...]:
        """The vessel file and the cargo files: those given, or those of a bundled example."""
        from jaxstow.formats.examples import example_paths

        if self.files and self.example:
            raise InputError("give either files or --example, not both")
        if not self.files and self.example is None:
            raise InputError("give a vessel and its cargo, or try --example paper")
        return tuple(self.files or ()) if self.example is None else example_paths(self.example)


@dataclass
class CallFlags(InputFlags):
    """With those of a port call."""

    port: Annotated[
        str | None,
        Option(metavar="CODE", help="The port of call: discharge its boxes, and restow those in the way."),
    ] = None
    pin: Annotated[
        Path | None, Option(metavar="FILE", help="Fixed places: ids and positions, or a MOVINS.")
    ] = None
    block: Annotated[
        list[str] | None,
        Option(
            metavar="WHERE", help="Keep slots empty: 0140282, bay=46 or bay=10-18,row=3,hold. Repeatable."
        ),
    ] = None
    restow: Annotated[
        list[str] | None, Option(metavar="WHERE|ID", help="Lift these boxes and load them again. Repeatable.")
    ] = None
    keep: Annotated[
        Path | None,
        Option(metavar="PLAN", help="The plan that was sent: change little, and list the changes."),
    ] = None
    stability: Stability = None
    ballast: Ballast = None

    def __post_init__(self) -> None:
        from jaxstow.formats.examples import PORTS_OF_CALL

        self.port = PORTS_OF_CALL.get(self.example or "") if self.port is None else self.port

    def read(self, rules: "RuleSet | None" = None) -> "Instance":
        """The ship as it arrives. `rules` are a config's, which the flag beats."""
        from jaxstow.formats.read import read_instance
        from jaxstow.model.rotation import port_names

        ports = None if self.rotation is None else list(filter(None, port_names(self.rotation)))
        return read_instance(
            *self.paths,
            rules=self.rules or rules,
            rotation=ports,
            columns=named_columns(self.columns),
            port=self.port,
            stability=self.stability,
        )

    def called(self, ship: "Instance", restow: list[str] | None, keep: Path | None = None) -> "Instance":
        from jaxstow.formats.port_call import with_call

        ballast = named_numbers(self.ballast, "--ballast")
        return with_call(ship, self.port, self.pin, self.block, restow, keep, ballast)

    def task(self, rules: "RuleSet | None") -> "Instance":
        """What a search is given."""
        from jaxstow.model.call.room import check_room

        instance = self.called(self.read(rules), self.restow, self.keep)
        check_room(instance, self.paths[-1])
        return instance


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer, which knows no groups: the fields of the first parameter's dataclass are flags too."""
    first, *others = signature(command).parameters.values()
    shared = signature(first.annotation).parameters

    @wraps(command, assigned=("__name__", "__doc__"))
    def flat(**flags: Any) -> None:
        command(first.annotation(**{name: flags.pop(name) for name in shared}), **flags)

    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*shared.values(), *others)]
    flat.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return flat


def named_columns(columns: list[str] | None) -> dict[str, str] | None:
    """The headings by field in the `--column` flags; None if there are none."""
    for column in columns or ():
        if "=" not in column:
            raise InputError(f"--column takes FIELD=HEADING, such as port=POD, not {column!r}")
    return dict(column.split("=", 1) for column in columns) if columns else None


def named_numbers(given: list[str] | None, flag: str) -> dict[str, float] | None:
    """The numbers by name in a repeated `flag` of the form `NAME=12.5`; None if there are none."""
    numbers = {}
    for text in given or ():
        name, _, number = text.rpartition("=")
        if not name.strip() or not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", number.strip()):
            raise InputError(f"expected a name, = and a number such as 12.5, not {text[:60]!r}", flag)
        numbers[name.strip()] = float(number)
    return numbers or None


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
    from jaxstow.formats.common.files import check_no_input, check_writable

    unread, taken = [*filter(None, inputs)], set()
    for path in filter(None, outputs):
        check_no_input(path, unread)
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError("this command uses that file already for another output", path)
        taken.add(os.path.realpath(path))
