"""What the commands print and write."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Console

from jaxstow.formats.plans import write_plan
from jaxstow.formats.port_call import write_moves
from jaxstow.formats.tables.plan_table import dump_csv
from jaxstow.model.errors import InputError
from jaxstow.model.instance import Instance, Plan
from jaxstow.reference.judge import Verdict, judge
from jaxstow.report.html import write_page
from jaxstow.report.plain_text import say
from jaxstow.report.summary import summary
from jaxstow.report.terminal import print_bays, print_verdict

_SPARE_FOLDERS = (os.getcwd, tempfile.gettempdir, Path.home)  # where a plan is saved, in order of choice


def tell(text: str, style: str = "") -> None:
    """One line on standard error."""
    say(Console(stderr=True), text, style)


def print_json(document: dict[str, Any]) -> None:
    """One line on standard output."""
    print(json.dumps(document, allow_nan=False))


def beside(path: Path, label: str) -> Path:
    """A name in the same folder that no file has: `sent.label.edi`, or else `sent.label-2.edi` and so on."""
    names = (path.with_stem(f"{path.stem}.{label}" + f"-{n}" * (n > 1)) for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


class Outputs:
    """The files written from one plan. One that fails does not stop the others.

    A plan that was `searched` for exists nowhere else, so after a failure it is saved where it can be.
    """

    def __init__(self, instance: Instance, plan: Plan, searched: bool = False) -> None:
        self.instance, self.plan = instance, plan
        self.written: list[Path] = []
        self.failures: list[str] = []  # with where the plan is
        self._unsaved = searched

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.instance, self.plan)

    def write(self, plan_file: Path | None, moves_file: Path | None) -> None:
        failure = self._failure(plan_file, write_plan)
        self._unsaved &= plan_file not in self.written
        self._record(failure, plan_file.suffix if plan_file else ".csv")
        self._record(self._failure(moves_file, write_moves))

    def write_page(self, path: Path | None, verdict: Verdict, history: Iterable[Any]) -> None:
        self._record(self._failure(path, partial(write_page, verdict=verdict, history=history)))

    def _failure(self, path: Path | None, writer: Callable[[Path, Instance, Plan], None]) -> str | None:
        """Write the file, if one is asked for. The result is why that failed."""
        if path is not None:
            try:
                writer(path, self.instance, self.plan)
            except InputError as error:
                return str(error) if error.file == path else f"{path}: {error}"
            self.written.append(path)
        return None

    def _record(self, failure: str | None, suffix: str = ".csv") -> None:
        if failure:
            self.failures.append(f"jaxstow: {failure}")
            if self._unsaved:
                self.failures.append(self._save_elsewhere(suffix))
                self._unsaved = False

    def _save_elsewhere(self, suffix: str) -> str:
        name = f"jaxstow-plan-{os.urandom(4).hex()}"
        for folder in _SPARE_FOLDERS:
            for ending in dict.fromkeys((suffix, ".csv")):
                with suppress(InputError, OSError, RuntimeError):  # the last for want of a home
                    write_plan(path := Path(folder(), name + ending), self.instance, self.plan)
                    return f"The plan is saved as {path}"
        table = dump_csv(self.instance, self.plan).decode("utf-8-sig")
        return f"The plan could be saved nowhere. As CSV, it is:\n{table}"


def show_plan(
    outputs: Outputs,
    *,
    as_json: bool,
    everything: bool,
    page: Path | None,
    history: Iterable[Any] = (),
    more: dict[str, Any] | None = None,
) -> int:
    """Judge the plan, write the page, show the verdict and any output that failed. Gives the exit status."""
    instance, plan = outputs.instance, outputs.plan
    try:
        verdict = outputs.verdict
        outputs.write_page(page, verdict, history)
        if as_json:
            print_json(summary(instance, plan, verdict) | (more or {}))
        else:
            console = Console()
            print_bays(console, instance, plan, verdict, None if everything else 2)
            console.print()
            print_verdict(console, instance, plan, verdict, None if everything else 10)
    finally:  # even if nobody reads the verdict to its end
        for failure in outputs.failures:
            for line in failure.splitlines():
                tell(line, "red")
    return 2 if outputs.failures else 0 if verdict.feasible else 1
