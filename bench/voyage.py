"""Port calls one after another through the command line: each departure plan is the next arrival plan."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from bench.harness.checks import Disagreement
from bench.harness.options import Options
from bench.harness.results import Results
from jaxstow.formats.config import read_rules
from jaxstow.formats.plans import write_plan
from jaxstow.formats.read import read_cargo
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.generate import generate
from jaxstow.model.plan import Plan

GENERATED = ("DEHAM", "NLRTM", "BEANR", "FRLEH", "ESALG", "MTMAR")
PACIFIC = ("USLGB", "TWKHH", "CNXMN", "HKHKG", "CNYTN", "CNDCB")


def run(options: Options, results: Results) -> None:
    for part in options.parts(("generated", "real")):
        if part == "real" and options.data is None and not options.only:
            continue
        for seed in range(options.seeds or 1):
            with tempfile.TemporaryDirectory() as scratch:
                sail = _generated if part == "generated" else _real
                for row in sail(options, Path(scratch), seed):
                    results.add(part, seed=seed, **row)


def _generated(options: Options, folder: Path, seed: int):
    """Five calls of a ship that starts empty. Boxes are for any later port."""
    teu = options.pick(4000, 300)
    ship = generate(rules=read_rules("ship"), teu=teu, seed=seed)[0].vessel
    (folder / "vessel.toml").write_text(dump_vessel(ship), encoding="utf-8")
    loads = [teu // 4, *[teu // 12] * 4][: options.pick(5, 2)]
    return _calls(options, folder, seed, folder / "vessel.toml", None, GENERATED, loads)


def _real(options: Options, folder: Path, seed: int):
    """OOCL BEIJING with a bay plan that sailed, at Long Beach and then at Kaohsiung."""
    vessel, arrival = options.file("staf/OOCL-BEIJING.staf.txt"), options.file("baplie/v20_lbct.edi")
    return _calls(options, folder, seed, vessel, arrival, PACIFIC, options.pick((1200, 400), (60, 20)))


def _calls(options: Options, folder: Path, seed: int, vessel: Path, arrival: Path | None, rotation, loads):
    seconds = options.seconds or options.pick(20, 1)
    for number, (port, count) in enumerate(zip(rotation, loads, strict=False)):
        load_list, departure = folder / f"load-{port}.csv", folder / f"departure-{port}.edi"
        write_load_list(load_list, port, rotation[number + 1 :], count, 100 * seed + number)
        cargo = [arrival, load_list] if arrival else [load_list]
        line = [sys.executable, "-m", "jaxstow", "solve", vessel, *cargo, "--port", port, "--json"]
        line += ["--out", departure, "--moves", folder / "moves.csv", "--time-limit", seconds, "--seed", seed]
        line += ["--rotation", ",".join(rotation)] * (number == 0)  # later calls find it in the arrival plan
        started = time.perf_counter()
        done = subprocess.run(list(map(str, line)), capture_output=True, text=True, check=False)
        wall = time.perf_counter() - started
        if not done.stdout:
            raise Disagreement(f"the call at {port} failed: {done.stderr.strip()}")
        found = json.loads(done.stdout)
        expected = {box.id for path in cargo for box in read_cargo(path).boxes if box.port != port}
        if expected != {*(box.id for box in read_cargo(departure).boxes), *found["ashore"]}:
            raise Disagreement(f"the departure plan of {port} does not account for every box")
        yield {
            "port": port,
            **{name: found[name] for name in ("discharged", "restows", "loaded")},
            "ashore": len(found["ashore"]),
            "valid": found["feasible"],
            "broken": {rule: n for rule, n in found["violations"].items() if n},
            "search_s": found["seconds"]["search"],
            "compile_s": found["seconds"]["compile"],
            "wall_s": wall,
        }
        arrival = departure


def write_load_list(path: Path, port: str, later_ports, count: int, seed: int) -> None:
    """`count` generated boxes, named after the `port` that loads them."""
    task = generate(rules=read_rules("ship"), boxes=count, dangerous=0.02, ports=later_ports, seed=seed)[0]
    boxes = tuple(replace(box, id=f"{port}{n:05}") for n, box in enumerate(task.boxes))
    write_plan(path, replace(task, boxes=boxes), Plan({}))
