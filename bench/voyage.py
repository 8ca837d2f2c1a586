"""Whole voyages: the restows and the boxes that miss their sailing, with a forecast and without."""

import csv
import random
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import jaxstow
from bench.harness.checks import Disagreement
from bench.harness.options import Options
from bench.harness.results import Results
from jaxstow.formats.config import read_rules
from jaxstow.formats.examples import VOYAGE_FILES, VOYAGE_ROTATION
from jaxstow.model.call.making import make_call
from jaxstow.model.cargo.box import Box
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rotation import Forecast
from jaxstow.model.settings import Settings
from jaxstow.model.ship.vessel import Cell, Stack, Vessel
from jaxstow.reference.judge import judge
from jaxstow.run.cache import use_compilation_cache
from jaxstow.run.files import with_master_plan

_TYPE_CODES = {"DC": "2G1", "HC": "5G1", "RC": "2R1", "HR": "5R1"}  # after the digit of the length
_ERROR = 0.2  # of a wrong forecast: each of its counts is off by up to this share


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    for part in options.parts(("example", "exact", "none", "wrong", "shifts")):
        if part == "example":
            budget = options.pick({"time_limit": options.seconds or 5}, {"steps": 1})
            results.add(part, **_sailed(*VOYAGE_FILES, rotation=VOYAGE_ROTATION, **budget))
        elif options.data is not None or options.only:
            _shifts(options, results) if part == "shifts" else _public_voyages(options, results, part)


def _public_voyages(options: Options, results: Results, forecast: str) -> None:
    """The smallest first. Wrong forecasts are tried on the ten-port voyages of ship S."""
    files = options.file("voyages").glob("S_10_*.txt" if forecast == "wrong" else "?_*.txt")
    files = sorted(files, key=lambda file: ("SML".index(file.stem[0]), *map(int, file.stem.split("_")[1:])))
    rows = []
    for file in [file for file in files if options.wants(file.stem)][: options.pick(None, 1)]:
        with tempfile.TemporaryDirectory() as scratch:
            ports, bookings = read_bookings(file)
            given = {"rotation": ports, "rules": "ship", "time_limit": options.seconds or options.pick(15, 1)}
            if forecast != "exact":
                chance = random.Random(0)
                wrong = [(*row, round(n * chance.uniform(1 - _ERROR, 1 + _ERROR))) for *row, n in bookings]
                # The first port's own cargo says nothing of later ones.
                expected = wrong if forecast == "wrong" else [row for row in bookings if row[0] == ports[0]]
                given["forecast"] = write_bookings(Path(scratch, "forecast.csv"), expected)
            vessel = options.file(f"larsen-pacino/vessel_data/vessel_{file.stem[0]}.txt")
            found = _sailed(vessel, write_bookings(Path(scratch, "cargo.csv"), bookings), **given)
        rows.append(results.add(forecast, instance=file.stem, **found))
    if rows:
        totals = {
            name: sum(row[name] for row in rows) for name in ("boxes", "restows", "missed", "landed_early")
        }
        results.add(forecast, instance="all", **totals, per_cent=100 * totals["restows"] / totals["boxes"])


def _sailed(*files: Path, **given) -> dict:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        found = jaxstow.voyage(*files, out=out, **given)
    calls, wall = found["calls"], time.perf_counter() - began
    boxes = sum(call["loaded"] for call in calls) + len(found["missed"])
    broken = sum((Counter(call["violations"] | {"unloaded": 0}) for call in calls), Counter())
    seconds = {name: sum(call["seconds"][name] for call in calls) for name in calls[0]["seconds"]}
    return {
        "boxes": boxes,
        "restows": found["restows"],
        "per_cent": 100 * found["restows"] / boxes,
        "missed": len(found["missed"]),
        "landed_early": len(found["landed_early"]),
        "broken": dict(broken),
        "long_cranes": sum(call["long_crane"] for call in calls),
        **{f"{name}_s": spent for name, spent in seconds.items()},
        "wall_s": wall,
    }


def read_bookings(file: Path) -> tuple[list[str], list[tuple]]:
    """A public voyage's ports, and rows of the port of loading, that of discharge, type, tonnes and count."""
    lines = [line.split() for line in file.read_text().splitlines()]
    ports = [f"P{number + 1:02}" for number in range(int(lines[0][0]))]
    types = [n for n, line in enumerate(lines) if len(line) == 3 and line[2] in _TYPE_CODES]
    pairs = lines[types[-1] + 1 :][: len(ports) * (len(ports) - 1) // 2]
    return ports, [
        (ports[int(start) - 1], ports[int(end) - 1], length[0] + _TYPE_CODES[kind], tonnes, int(count))
        for start, end, *counts in pairs
        for (length, tonnes, kind), count in zip((lines[n] for n in types), counts, strict=True)
    ]


def write_bookings(path: Path, rows: list[tuple]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("pol", "pod", "type", "weight_t", "count"), *(r for r in rows if r[-1])])
    return path


def _shifts(options: Options, results: Results) -> None:
    """Single bays of like boxes. There a master plan is the plan, so no search follows it."""
    with options.file("shifts/reference.csv").open() as file:
        known = [row for row in csv.DictReader(file) if row["instance"].endswith("Seed1")]
    rows = []
    for row in [row for row in known if options.wants(row["instance"])][: options.pick(None, 2)]:
        began = time.perf_counter()
        restows = sail_one_bay(options.file(f"shifts/{row['instance']}.txt"), options.seconds or 10)
        reference = {"reference": int(row["best"]), "proved": row["optimal"] == "yes"}
        seconds = time.perf_counter() - began
        rows.append(
            results.add("shifts", instance=row["instance"], restows=restows, **reference, seconds=seconds)
        )
    if rows:
        means = {name: fmean(row[name] for row in rows) for name in ("restows", "reference", "seconds")}
        reached = [row["restows"] == row["reference"] for row in rows if row["proved"]]
        results.add("shifts", instance="mean", **means, optima_reached=f"{sum(reached)} of {len(reached)}")


def sail_one_bay(file: Path, seconds: float) -> int:
    """The restows, as the judge's port calls count them."""
    lines = file.read_text().splitlines()
    count, tiers, stacks = (int(line.split()[1]) for line in lines[:3])
    ports = tuple(f"P{number}" for number in range(count))
    loads = [
        tuple(
            Box(f"{start}-{end}-{n}", 40, port=end)
            for end, boxes in zip(ports, line.split(), strict=True)
            for n in range(int(boxes))
        )
        for start, line in zip(ports[:-1], lines[4:], strict=False)
    ]
    cells = tuple(Cell(tier) for tier in range(tiers))
    vessel = Vessel(file.stem, (2, stacks, tiers), tuple(Stack(0, row, cells) for row in range(stacks)))
    rules, settings = read_rules("ship"), Settings(time_limit=seconds / len(loads))
    aboard, restows = (), 0
    for call, boxes in enumerate(loads):
        task = make_call(Instance(vessel, (*aboard, *boxes), rules, ports[call:]), ports[call])
        task = with_master_plan(task, Forecast(ports[call + 1 :], tuple(loads[call + 1 :])), True, settings)
        slots = sorted((port, cell) for cell, (port, _) in task.master_plan.cells.items())
        waiting = sorted(task.to_load, key=lambda box: box.port)
        plan = Plan({box.id: slot for box, (_, slot) in zip(waiting, slots, strict=False)})
        if not judge(task, plan).feasible:
            raise Disagreement(f"the plan of {file.stem} at {ports[call]} is not valid")
        aboard = tuple(replace(box, slot=task.slot_of(box, plan)) for box in task.boxes)
        restows += len(task.call.restows)
    return restows
