"""The progress bar, and stopping in good order on Ctrl-C, SIGTERM or SIGHUP."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from jaxstow.report.plain_text import visible
from jaxstow.run.signals import handling_signals

if TYPE_CHECKING:
    from jaxstow.run.result import Record


class Watcher:
    """A `watch` for the search. It ends the search after a signal."""

    def __init__(self, bar: Progress) -> None:
        self.bar, self.task = bar, bar.add_task("compiling", total=None)
        self.interrupted = False

    def __call__(self, best: "Record", share: float) -> bool:
        from jaxstow.run.result import in_words

        return self.show(in_words(best), share)

    def show(self, description: str, share: float) -> bool:
        self.bar.update(self.task, total=1, completed=share, description=visible(description))
        return self.interrupted

    def interrupt(self, number: int, _: Any) -> None:
        self.interrupted = True
        self.bar.update(self.task, description="stopping; Ctrl-C again quits at once")
        if number == signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)


class _Expendable:
    """A stream that falls silent when it cannot be written, as after its terminal has closed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


@contextmanager
def watching() -> Iterator[Watcher]:
    """From here on, the command goes on to write its files even if nobody can be told of it."""
    sys.stderr = _Expendable(sys.stderr)
    if sys.stdout.isatty():
        sys.stdout = _Expendable(sys.stdout)
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=4
    ) as bar:
        watcher = Watcher(bar)
        with handling_signals(watcher.interrupt):
            yield watcher
