"""The driver of every search: its clock, pace, history and checkpoints.

With several hosts, all go by the first one's clock.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, astuple, replace
from time import perf_counter

import jax
import numpy as np

from jaxstow.model.settings import Settings
from jaxstow.run.checkpoint.folder import About, Checkpoint, Checkpoints
from jaxstow.run.checkpoint.resuming import arrays_for
from jaxstow.run.devices import of_each_process
from jaxstow.run.island_model import IslandModel
from jaxstow.run.islands import EPOCHS_A_CALL
from jaxstow.run.result import Record
from jaxstow.search.loop import NO_PLAN
from jaxstow.search.state import Best

_FOR_BALLAST = 0.15  # seconds of a time limit that are kept for lessening the ballast
_LONGEST_SCAN = 0.25  # seconds; it bounds the wait after Ctrl-C
_FEWEST_SCANS = 100  # in a time limit
_BEHIND = 0.05  # how far the clock may run ahead of the steps before the cooling follows the clock
_LAST_STEP = 2**31 - 1


class Driver:
    """`seed` or `resume` it, then `run` it. Its clock starts when it is made.

    `budget` has the steps and the time limit. A scan ends at the step that `next_pause` names, if not before.
    `about` goes into each checkpoint.
    """

    def __init__(
        self,
        model: IslandModel,
        budget: Settings,
        next_pause: Callable[[int], int] = lambda step: _LAST_STEP,
        checkpoints: Checkpoints | None = None,
        about: About | None = None,
        for_ballast: float = _FOR_BALLAST,
    ) -> None:
        self.model, self.checkpoints, self._about = model, checkpoints, about or About({}, {})
        self.steps, self.limit, self._next_pause = budget.steps, budget.time_limit, next_pause
        if self.limit is not None and model.limits is not None:
            self.limit = max(self.limit - for_ballast, self.limit / 2)
        self._every = model.setup.settings.migrate_every or 1
        self._ends_when_valid = not model.setup.algorithm.has_objective(model.setup.problem)
        # Each change of a run's best.
        self.histories: list[list[Record]] = [[] for _ in range(model.shape[0])]
        self.latest: list[Record] = []  # by run
        self.step, self.elapsed, self._cooled, self._first_progress = 0, 0.0, 0.0, 0.0
        self._step_seconds, self._saved_step, self._saved_seconds = 0.0, -1, 0.0
        self._moves = np.zeros((model.shape[0], 2), np.int64)
        of_each_process(0)  # the clock starts when every process has compiled
        self._zero = perf_counter()

    def seconds(self) -> float:
        """Of seeding and search, before a resume too."""
        return of_each_process(perf_counter() - self._zero)[0]

    def share_done(self) -> float:
        by_steps = self.step / self.steps if self.steps else 0.0
        return min(max(by_steps, self.elapsed / self.limit if self.limit else 0.0), 1.0)

    def seed(self, start: tuple | None, progress: float = 0.0) -> None:
        """The strategy is told that so much `progress` is made already."""
        self.model.seed(start, progress)
        self.elapsed, self._first_progress = self.seconds(), progress
        if (self.model.report.best.rank == NO_PLAN).any():  # the strategy had no first candidates
            self._scan(1)
        else:
            self._note_now()
        self.save()

    def resume(self, saved: Checkpoint) -> None:
        assert self.checkpoints is not None
        was, model = saved.about, self.model
        self.step, self.elapsed, self._cooled = was.step, was.seconds, was.cooled
        arrays = arrays_for(saved, self._about, model.setup.problem.size)
        if (
            self.steps != was.settings["steps"]
            or model.setup.settings.time_limit != was.settings["time_limit"]
        ):
            self._cooled = self.share_done()  # a search that has cooled would gain little from more time
            arrays["progress"] = np.full_like(arrays["progress"], self._cooled)
        # Costs, penalties and genes hold only for the code that made them, on the same problem.
        exact = model.restore(arrays, (was.code, was.inputs) == (self._about.code, self._about.inputs))
        arrays.clear()  # they are as large as the population
        self.histories, self._moves[0] = [[Record(*record) for record in was.history]], was.moves
        self._note_now()
        self._zero = perf_counter() - was.seconds
        self._saved_step, self._saved_seconds = was.step, was.seconds
        anew = "" if exact else " Its plans are scored anew, under this release's rules."
        self.checkpoints.tell(f"Resuming {self.checkpoints.latest} at step {was.step:,}.{anew}")

    def run(self, stops: Callable[[], bool | None]) -> bool:
        """Search for a fraction of a second at a time, to the end. False if `stops` said so before."""
        while not (stopped := any(of_each_process(bool(stops())))) and (count := self._steps_to_take()) > 0:
            self._scan(count)
            if self.checkpoints and self.elapsed - self._saved_seconds >= self.checkpoints.every:
                self.save()
        self.save()
        return not stopped

    def finish(self) -> tuple[Best, list[list[Record]]]:
        """Each run's best plan, and its history with a record of the end."""
        best, now = self.model.finish(self.model.report.best), self.seconds()
        histories = []
        for run, (history, last) in enumerate(zip(self.histories, self.latest, strict=True)):
            last = replace(
                last, seconds=now, unfitness=int(best.unfitness[run]), objective=float(best.objective[run])
            )
            # A run that was done went on only for the sake of the others.
            done = math.ceil(history[-1].step / self._every) * self._every
            if (
                self._ends_when_valid
                and not history[-1].unfitness
                and done < last.step
                and len(self.latest) > 1
            ):
                last = replace(last, step=done, seconds=history[-1].seconds)
            histories.append([*history, last])
        return best, histories

    def save(self) -> None:
        if self.checkpoints is None or self.step == self._saved_step:
            return
        arrays = self.model.fetch(len(self._about.boxes))
        if jax.process_index() == 0:
            about = replace(
                self._about,
                settings=asdict(self.model.setup.settings),
                step=self.step,
                seconds=self.elapsed,
                cooled=self._cooled,
                history=[list(astuple(record)) for record in self.histories[0]],
                moves=self._moves[0].tolist(),
            )
            self.checkpoints.write(Checkpoint(about, arrays))
        self.elapsed = self.seconds()  # so that writing is not taken for slow steps
        self._saved_step, self._saved_seconds = self.step, self.elapsed

    def _scan(self, count: int) -> None:
        paused = perf_counter()
        _ = self.model.programs.advance
        self._zero += perf_counter() - paused  # compiling it does not count
        pace = self._pace(count)
        self.model.advance(self.step + count, pace * (1 - self._first_progress))
        now, epochs = self.seconds(), self.model.report.epochs
        assert epochs is not None
        steps = np.trim_zeros(np.asarray(epochs.step[0, 0])).tolist()
        count = steps[-1] - self.step
        self._step_seconds = (now - self.elapsed) / count
        moves = self._moves[:, None] + np.asarray(epochs.moves).sum(1, dtype=np.int64).cumsum(1)
        averages, columns = self._averages(), [column[:, 0].tolist() for column in epochs[1:3]]
        self.latest = []
        for run, history in enumerate(self.histories):
            for number, step in enumerate(steps):
                figures = columns[0][run][number], columns[1][run][number]
                if (changed := _differs(history, *figures)) or step == steps[-1]:
                    # As if all steps took equally long.
                    seconds = self.elapsed + (step - self.step) * self._step_seconds
                    record = Record(step, seconds, *figures, *moves[run, number].tolist(), *averages[run])
                    history += [record] * changed
            self.latest.append(record)
        self.step, self.elapsed, self._moves = self.step + count, now, moves[:, -1]
        self._cooled += count * pace

    def _note_now(self) -> None:
        best = self.model.report.best
        rows = zip(
            best.unfitness.tolist(),
            best.objective.tolist(),
            self._moves.tolist(),
            self._averages(),
            strict=True,
        )
        self.latest = [
            Record(self.step, self.elapsed, *figures, *moves, *means) for *figures, moves, means in rows
        ]
        for history, record in zip(self.histories, self.latest, strict=True):
            history += [record] * _differs(history, record.unfitness, record.objective)

    def _averages(self) -> list[list[float | None]]:
        """By run, the last three fields of a `Record`."""
        unfitness, objective, diversity = (values.mean((1, 2)) for values in self.model.report.averages)
        rows = np.stack([diversity, unfitness, objective], 1).tolist()
        return [[value if math.isfinite(value) else None for value in row] for row in rows]

    def _steps_to_take(self) -> int:
        each, every = self._step_seconds, self._every
        # Only at a migration, so that a run ends on the same step however it was cut into scans.
        if self._ends_when_valid and not self.step % every and not self.model.report.best.unfitness.any():
            return 0
        last = min(_LAST_STEP if self.steps is None else self.steps, self._next_pause(self.step))
        longest = min(_LONGEST_SCAN, (self.limit or math.inf) / _FEWEST_SCANS)
        count = min(
            EPOCHS_A_CALL * every - self.step % every,
            last - self.step,
            max(int(longest / each), 1) if each else 1,
        )
        if self.limit is None:
            return count
        # Half of the time that is left, since steps do not all take the same.
        return min(count, int((self.limit - self.elapsed) / 2 / each) if each else self.limit > self.elapsed)

    def _pace(self, count: int) -> float:
        """Of the cooling, in each of the next `count` steps."""
        pace = 1 / self.steps if self.steps else 0.0
        if self.limit is None:
            return pace
        lag = (self.elapsed + count * self._step_seconds) / self.limit - self._cooled
        return max(lag, 0) / count if not self.steps or lag - count * pace > _BEHIND else pace


def _differs(history: list[Record], unfitness: int, objective: float) -> bool:
    return not history or (history[-1].unfitness, history[-1].objective) != (unfitness, objective)
