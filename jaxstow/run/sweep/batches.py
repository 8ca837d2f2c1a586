"""Running a group's seeds side by side."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from jaxstow.fitness.memory import member_bytes, room_on
from jaxstow.run.devices import devices_for
from jaxstow.run.driver import Driver
from jaxstow.run.files import PlanArrays
from jaxstow.run.island_model import IslandModel
from jaxstow.run.preparing import Setup, set_up
from jaxstow.run.result import Record
from jaxstow.run.sweep.groups import Group
from jaxstow.run.sweep.series import POINTS, Run, curve_steps
from jaxstow.search.loop import score
from jaxstow.search.strategy import Batch

_CACHE_BYTES = 2**19  # a core's seeds stay in its cache
_MOST_SEEDS = 1024  # on one device at once

Runs = list[tuple[Run, PlanArrays]]


class Batches:
    """Making one compiles, unless a group of the same shapes came before."""

    def __init__(self, group: Group, seeds: int) -> None:
        self.group, self.setup = group, set_up(group.request)
        settings, self.size = self.setup.settings, 1
        if settings.time_limit is None:
            devices, each = _spread(self.setup, seeds)
            self.size, mesh = len(devices) * each, [[device] for device in devices]
        else:  # a run has the machine to itself, as in `solve`
            mesh = [devices_for(settings.islands or 1, self.setup.devices)]
        self.model = IslandModel(self.setup, mesh, self.size)

    def run(self, seeds: Sequence[int], stops: Callable[[float], bool]) -> Runs | None:
        """Up to `size` seeds, each with its best plan. None if `stops`, given the share done, says so."""
        setup, timed = self.setup, self.setup.settings.time_limit is not None
        pauses = np.append([] if timed else curve_steps(setup.settings.steps or 0), 2**31 - 1)
        samples: list[list[Record]] = []

        def sample() -> bool:
            if timed or driver.step in pauses:
                samples.append(driver.latest)
            return stops(driver.share_done())

        self.model.draw_keys(seeds)
        driver = Driver(self.model, setup.settings, lambda step: int(pauses[pauses > step][0]))
        driver.seed(setup.start)
        if not driver.run(sample):
            return None
        best, histories = driver.finish()
        scores = jax.device_get(_score(setup.problem, setup.algorithm, Batch(best.plans, best.ballast)))
        seconds, runs = round(driver.seconds() / len(seeds), 6), []
        if len(samples) > 2 * POINTS:
            samples = [samples[index] for index in curve_steps(len(samples) - 1)]
        for index, (seed, history) in enumerate(zip(seeds, histories, strict=False)):
            run = Run(
                seed=seed,
                steps=history[-1].step,
                seconds=seconds,
                violations={name: values[index].item() for name, values in scores.violations.items()},
                terms={name: values[index].item() for name, values in scores.terms.items()},
                history=[[past.step, past.unfitness, _short(past.objective)] for past in history],
                times=[round(past.seconds / len(seeds), 6) for past in history],
                population=[
                    _averages(some[index]) for some in samples if some[index].step <= history[-1].step
                ],
            )
            runs.append(
                (
                    run,
                    (
                        np.asarray(best.plans)[index, : self.group.request.problem.size],
                        np.asarray(best.ballast)[index],
                    ),
                )
            )
        return runs


_score = jax.jit(score)


def _averages(record: Record) -> list[float | None]:
    return [record.step, *map(_short, (record.mean_unfitness, record.mean_objective, record.diversity))]


def _short(value: float | None) -> float | None:
    """With the digits of a float32."""
    return value and float(str(np.float32(value)))


def _spread(setup: Setup, seeds: int) -> tuple[list[jax.Device], int]:
    """The devices to use, and how many seeds each takes at once."""
    devices, population = setup.devices[:seeds], setup.members * member_bytes(setup.problem)
    room = room_on(devices)
    fitting = seeds if room is None else max(int(room / population / setup.copies_held()), 1)
    devices = devices[:fitting]
    each = min(fitting // len(devices), _MOST_SEEDS)
    if devices[0].platform == "cpu":
        fills_a_core = getattr(setup.algorithm.strategy, "local_moves", False)
        each = min(each, 1 if fills_a_core else max(_CACHE_BYTES // population, 1))
    batches = -(-seeds // (each * len(devices)))
    return devices, -(-seeds // (batches * len(devices)))
