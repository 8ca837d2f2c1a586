"""Experiments over instances, settings and seeds: from the file to the rows and the folder."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxstow.fitness.memory import explaining_exhaustion
from jaxstow.formats.common.files import check_writable
from jaxstow.formats.common.pictures import SUFFIXES, save_picture
from jaxstow.formats.tables.sheets import write_records
from jaxstow.model.display import Displayed, Show, progress_bar
from jaxstow.model.errors import FilePath, InputError
from jaxstow.run.checkpoint.folder import Tell
from jaxstow.run.sweep.experiment import Experiment, read_experiment
from jaxstow.run.sweep.groups import Batches, Group, groups_of
from jaxstow.run.sweep.series import Series
from jaxstow.run.sweep.store import CONVERGENCE, RUNS, SUMMARY, Store
from jaxstow.run.sweep.tables import ResultRow, convergence_plot, convergence_rows, run_rows, summary_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RunTable(list[ResultRow], Displayed):
    """A dict for each run, as in `runs.csv`."""

    def __init__(self, results: Sequence[Series]) -> None:
        super().__init__(run_rows(results))
        self._results = results

    @cached_property
    def summary(self) -> list[ResultRow]:
        """A dict for each instance and setting, as in `summary.csv`."""
        return summary_rows(self._results)


def sweep(experiment: FilePath | Mapping[str, Any], out: FilePath | None = None) -> RunTable:
    """Run instances x settings x seeds, as `jaxstow sweep` does.

    Args:
        experiment: a ready experiment's name, a TOML file, or a dict of what such a file holds.
        out: a folder for the tables, plots and plans. Runs that it has already are not made again.
            With None nothing is written.

    Returns:
        A list with a dict for each run, which `pandas.DataFrame` takes. Its attribute `summary` has
        a dict for each instance and setting, with medians, intervals and paired tests.
    """
    described, folder = read_experiment(experiment), None if out is None else Path(out)
    with progress_bar() as show:
        return run_experiment(described, folder, logging.getLogger("jaxstow").warning, show)


def run_experiment(
    experiment: Experiment,
    folder: Path | None,
    tell: Tell,
    show: Show = lambda *_: False,
    device: str | None = None,
) -> RunTable:
    """Make the runs that the folder lacks, and write the tables and plots of all that it then has."""
    groups, seeds = groups_of(experiment, device), experiment.seeds
    if folder is not None and folder.is_dir():
        for name in (RUNS, CONVERGENCE, SUMMARY):
            check_writable(folder / name)
    store = Store(folder, experiment, groups, tell)
    total = len({group.key for group in groups}) * len(seeds)
    if store.closed:
        tell(f"{folder} is from an earlier release. Its runs stand as that release read and judged them.")
    elif store.done:
        tell(f"{folder} has {len(store.done):,} of the {total:,} runs already.")
    for group in () if store.closed else groups:
        if not _run_group(group, seeds, store, show, total):
            break

    results = store.results()
    rows = RunTable(results)
    if rows and folder is not None:
        write_records(folder / RUNS, rows)
        write_records(folder / CONVERGENCE, convergence_rows(results))
        write_records(folder / SUMMARY, rows.summary)
        _write_plots(folder, experiment, rows, tell)
    if store.closed and len(rows) < len(groups) * len(seeds):
        cause = (
            f"its tables have the {len(rows):,} runs that were made, but new ones would not compare with them"
        )
        raise InputError(f"{cause}; name another folder with --out", folder)
    return rows


def plots_of(rows: RunTable) -> Iterator[tuple[str, "Figure"]]:
    """Each instance's name and convergence plot. It needs Matplotlib."""
    for instance, results in groupby(rows._results, lambda series: series.instance):
        yield instance, convergence_plot(list(results))


def _run_group(group: Group, seeds: tuple[int, ...], store: Store, show: Show, total: int) -> bool:
    """False if it was stopped."""
    waiting = [seed for seed in seeds if (group.key, seed) not in store.done]

    def stops(runs_under_way: float) -> bool:
        return bool(
            show(f"{group.source.name}, {group.variant.name}", (len(store.done) + runs_under_way) / total)
        )

    if not waiting:
        return True
    if stops(0):
        return False
    batches = Batches(group, len(seeds))
    for first in range(0, len(waiting), batches.size):
        part = waiting[first : first + batches.size]
        with explaining_exhaustion(batches.setup.problem, batches.setup.members):
            batch = batches.run(part, lambda share: stops(share * len(part)))  # noqa: B023
        if batch is not None:
            store.add(group, batch)
        if batch is None or stops(0):
            return False
    return True


def _write_plots(folder: Path, experiment: Experiment, rows: RunTable, tell: Tell) -> None:
    if find_spec("matplotlib") is None:
        tell('The plots need Matplotlib: pip install "jaxstow[plot]", and the same command will draw them.')
        return
    names, taken = {}, set()
    for number, source in enumerate(experiment.sources, 1):
        name = re.sub(r"[^A-Za-z0-9_-]+", "-", source.name)[:60].strip("-")
        names[source.name] = name if name and name.lower() not in taken else f"{name}.{number}"
        taken.add(name.lower())
    for instance, figure in plots_of(rows):
        for suffix in SUFFIXES:
            save_picture(folder / f"convergence-{names[instance]}{suffix}", figure)
