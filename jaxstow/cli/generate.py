from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxstow.cli.options import check_outputs
from jaxstow.model.errors import InputError


def generate(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Gets vessel.toml, cargo.csv and plan.csv.")],
    boxes: Annotated[int | None, Option(metavar="N", help="How many boxes.")] = None,
    teu: Annotated[int | None, Option(metavar="N", help="Or the size of the vessel.")] = None,
    fill: Annotated[float, Option(metavar="SHARE", help="TEU used over TEU.")] = 0.85,
    dangerous: Annotated[float, Option(metavar="SHARE", help="Of the boxes.")] = 0.05,
    on_board: Annotated[float, Option(metavar="SHARE", help="Of the boxes.")] = 0.0,
    ports: Annotated[int, Option(metavar="N", help="Ports of discharge.")] = 6,
    rules: Annotated[str, Option(metavar="NAME|FILE", help="What the planted plan is valid under.")] = "ship",
    seed: Annotated[int, Option(metavar="N")] = 0,
    force: Annotated[bool, Option("--force", help="Replace files of those names.")] = False,
) -> None:
    """Make up a vessel and its cargo, with a planted valid plan."""
    from jaxstow.cli.output import tell
    from jaxstow.formats.config import read_rules
    from jaxstow.formats.examples import FILES, write_example
    from jaxstow.model.generate import generate as generate_instance

    for path in (folder / name for name in FILES):
        if path.exists() and not force:
            raise InputError("exists already; --force replaces it", path)
    rule_set = read_rules(rules)
    check_outputs(path for name in FILES if (path := folder / name).exists())
    shares = {"fill": fill, "dangerous": dangerous, "on_board": on_board}
    instance, plan = generate_instance(rules=rule_set, boxes=boxes, teu=teu, ports=ports, seed=seed, **shares)
    written = ", ".join(map(str, write_example(folder, instance, plan)))
    tell(f"{len(instance.boxes):,} boxes for {instance.vessel.teu:,} TEU: {written}")
