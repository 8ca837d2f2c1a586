"""A planner's day on a real ship: a mixed list onto an arrival plan, beside the plan that sailed."""

import csv
import random
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import jaxstow
from bench.harness.options import Options
from bench.harness.results import Results
from jaxstow.formats.read import read_instance
from jaxstow.model.instance import Instance, Plan
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge
from jaxstow.reference.rules.limits import top_heavy
from jaxstow.reference.stowage import Stowage
from jaxstow.run.cache import use_compilation_cache

_PORT = "USLGB"  # where the plan was written
_GOODS = [("3", "1263", "II"), ("8", "1760", "III"), ("9", "3082", "III"), ("2.1", "1075", "")]
_GOODS += [("5.2", "3109", ""), ("6.1", "2811", "III"), ("5.1", "1486", "III"), ("4.1", "1325", "II")]


def run(options: Options, results: Results) -> None:
    use_compilation_cache()
    files = options.file("staf/OOCL-BEIJING.staf.txt"), options.file("baplie/v20_lbct.edi")
    sailed = read_instance(*files)
    results.add("plans", plan="the terminal's", **figures(*sailed.unloaded()))
    seconds = options.seconds or options.pick(30, 1)
    for operators in options.parts(["stacks", "decoder"]):
        for seed in range(options.seeds or options.pick(5, 1)):
            instance = day(files, options.pick(1500, 100), seed)
            result = jaxstow.solve(
                build_problem(instance), seed=seed, time_limit=seconds, operators=operators
            )
            valid_after = next((past.seconds for past in result.history if past.unfitness == 0), None)
            found = figures(instance, instance.plan_of(result.plan.tolist()))
            results.add("plans", plan=f"{operators}, seed {seed}", **found, valid_after_seconds=valid_after)


def day(files: tuple[Path, Path], boxes: int, seed: int) -> Instance:
    """The ship less its boxes for this port, and a list for the ports that it has cargo for."""
    arrival = read_instance(*files)
    ports = [port for port, _ in Counter(box.port for box in arrival.boxes).most_common() if port != _PORT]
    with TemporaryDirectory() as folder:
        write_list(path := Path(folder, "list.csv"), boxes, ports, seed)
        instance = read_instance(*files, path, rotation=[_PORT, *ports])
    return replace(instance, boxes=tuple(box for box in instance.boxes if box.port != _PORT))


def write_list(path: Path, boxes: int, ports: list[str], seed: int) -> None:
    """A quarter empties, 5 % reefers, 2 % dangerous, six flats out of gauge, and some to go on deck."""
    draw = random.Random(seed)
    rows = []
    for number in range(boxes):
        kind = draw.choices(["22G1", "42G1", "45G1", "45R1"], [30, 17, 48, 5])[0] if number >= 6 else "42P1"
        empty = kind[2] == "G" and draw.random() < 0.25
        tare = 2200 if kind[0] == "2" else 3900
        row = {"id": f"DAY{number:04}", "type": kind, "port": draw.choice(ports)}
        row["weight_kg"] = tare if empty else draw.randrange(6000, 30_000, 100)
        if kind == "45R1":
            row["temperature"] = -18
        elif kind == "42P1":
            row |= {"over height cm": 60, "over width cm": 40 * (number % 2)}
        elif not empty and draw.random() < 0.029:
            row |= dict(zip(("imdg", "un", "packing group"), draw.choice(_GOODS), strict=True))
        elif draw.random() < 0.005:
            row["stow"] = "ON DECK"
        rows.append(row)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def figures(instance: Instance, plan: Plan) -> dict:
    """What a planner looks at before signing."""
    verdict, stowage = judge(instance, plan), Stowage(instance, plan)
    heavier = [
        (placed.stack.on_deck, placed.kg - sum(under.kg for under in base))
        for placed, base, _ in top_heavy(stowage.stacks)
    ]
    holds = [loaded for loaded in stowage.stacks if not loaded.stack.on_deck]
    columns = (column.values() for loaded in holds for column in loaded.columns)
    ports = Counter(bay for bay, _ in {(p.stack.bay, p.port) for loaded in holds for p in loaded.boxes})
    arrival = judge(replace(instance, boxes=instance.on_board), Plan({})).terms
    return {
        "valid": verdict.feasible,
        "broken": {rule: count for rule, count in verdict.violations.items() if count},
        "out_of_gauge": verdict.violations["out_of_gauge"],
        "tallest_hold_column_m": max(sum(p.box.height_mm for (p, *_) in c) for c in columns) / 1000,
        "heel_tm": verdict.terms["heel"],
        "hold_boxes_20_t_heavier": sum(not on_deck and kg > 20_000 for on_deck, kg in heavier),
        "deck_boxes_10_t_heavier": sum(on_deck and kg > 10_000 for on_deck, kg in heavier),
        "stow_place": verdict.violations["stow_place"],
        "towers": verdict.terms["towers"],
        "hold_bays_with_3_ports": f"{sum(count >= 3 for count in ports.values())} of {len(ports)}",
        "new_overstow": verdict.terms["overstow"] - arrival["overstow"] if instance.on_board else None,
    }
