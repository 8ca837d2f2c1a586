"""DOHA, a real ship of 245 m: convert its sheets to our files, then load it and check the drafts.

Run `python -m bench.doha DATA/doha OUT`. The sheets are from github.com/OpenShipping/edi-convert.
"""

import csv
import random
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle, islice, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

import jaxstow
from jaxstow.formats.common.vessel_checks import barred_classes
from jaxstow.formats.config import read_rules
from jaxstow.formats.stability import with_stability
from jaxstow.formats.vessel_toml import parse_vessel
from jaxstow.formats.vessel_toml.dump import dump_vessel
from jaxstow.model.cargo.box import HIGH_CUBE_HEIGHT_MM, STANDARD_HEIGHT_MM, Box, Overhang
from jaxstow.model.generate.cargo import GOODS
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import STABILITY_RULES
from jaxstow.model.ship.hydrostatics import SEA_WATER
from jaxstow.model.ship.vessel import Cell, Numbering, Stack, Vessel
from jaxstow.problem.build import build_problem
from jaxstow.reference.judge import judge

ROWS = (12, 10, 8, 6, 4, 2, 0, 1, 3, 5, 7, 9, 11)
TIERS = (*range(2, 17, 2), *range(80, 95, 2))
BAYS = tuple(range(2, 63, 4))
PORTS = ("SAJED", "AEJEA", "LKCMB", "SGSIN")

_TIER = STANDARD_HEIGHT_MM / 1000
_MISPRINT = 12.9  # the draft whose LCB is 0.7 m off the curve
_STORES = "50%"  # of fuel, oil and fresh water, on departure
_USED_UP = ("Fuel Oil", "Diesel Oil", "Fresh Water")
_LEFT = "10%"  # of those on arrival
_TOPPED_UP = ("SERV", "SETT")  # service and settling tanks are filled from the bunkers at sea
_LIMITS = "[limits]\ntrim = [0, 1.5]\nlist = 0.5\ngm = 0.5\n"
_FIGURES = ("displacement", "draft_fore", "draft_aft", "trim", "list", "gm", "blind_distance", "ballast")
_OVERHANGS = (Overhang(port=400, starboard=400), Overhang(top=600), Overhang(900, 300, 300))

Grids = dict[tuple[str, str, int, int], float]  # by title, ABOVE or BELOW, bay and row


def _rows(folder: Path, sheet: str) -> list[list[str]]:
    with open(folder / f"{sheet}.csv", newline="", encoding="utf-8") as file:
        return [row for row in csv.reader(file) if any(row)]


def _blocks(folder: Path, sheet: str) -> Iterator[tuple[str, str, int, str, str]]:
    """Each cell of a sheet of grids: its grid's title and level, its column and row, and its text."""
    title, header = "", [""]
    for row in _rows(folder, sheet):
        if row[0].startswith("#"):
            title = row[0].strip("# ")
        elif row[0] in ("ABOVE", "BELOW"):
            header = row
        else:
            cells = zip(header[1:], row[1:], strict=True)
            yield from ((title, header[0], int(column), row[0], text) for column, text in cells if text)


def read_vessel(folder: Path) -> Vessel:
    sheets = [f"{name}{length}" for name in ("Pos", "Height", "Tier", "Reef", "Wgt") for length in (20, 40)]
    grids: Grids = {
        (f"45 {title}" if sheet == "Slots45" else title, level, bay, int(row)): float(text)
        for sheet in (*sheets, "Slots45", "Lids")
        for title, level, bay, row, text in _blocks(folder, sheet)
    }
    space = {int(row[0]): int(row[4]) for row in _rows(folder, "Bays")[1:]}
    barred: dict[tuple[str, int], list[str]] = {}
    for _, level, hold, name, permitted in _blocks(folder, "DG"):
        if permitted == "N":  # a class is barred whole if any of its kinds is
            barred.setdefault((level, hold), []).append(name.replace("1.1-1.6", "1").partition("(")[0])
    stacks = [
        stack
        for bay in BAYS
        for row in ROWS
        for level in ("BELOW", "ABOVE")
        if (stack := _stack(grids, level, bay, row, barred_classes(barred.get((level, space[bay]), ()))))
    ]
    lcg = {bay: grids["STACK LCG", "ABOVE", bay, 0] for bay in BAYS}
    return Vessel(
        "DOHA",
        (2 * len(BAYS), len(ROWS), len(TIERS)),
        tuple(stacks),
        Numbering(tuple(range(1, 64, 2)), BAYS, ROWS, TIERS),
        tuple(round((lcg[a] + lcg[b]) / 2, 2) for a, b in pairwise(BAYS) if space[a] != space[b]),
        plugs_known=True,
    )


def _stack(grids: Grids, level: str, bay: int, row: int, barred: tuple[str, ...]) -> Stack | None:
    def value(title: str, at: int) -> float:
        return grids.get((title, level, at, row), 0)

    def tiers(at: int, bottom: str = "BOTTOM TIER", top: str = "TOP TIER") -> list[int]:
        return [k for k, tier in enumerate(TIERS) if value(bottom, at) <= tier <= value(top, at)]

    fore, aft = sides = (bay - 1, bay + 1)
    present = [at for at in (bay, *sides) if tiers(at)]
    if not present:
        return None
    lowest = min(present, key=lambda at: tiers(at)[0])

    def floor(k: int) -> float:
        return value("STACK POSITION", lowest) + _TIER * (k - tiers(lowest)[0])

    def cell(k: int) -> Cell:
        twenties, forty = (k in tiers(fore), k in tiers(aft)), k in tiers(bay)
        plugs = [k in tiers(at, "BOTTOM REEFER TIER", "TOP REEFER TIER") for at in (bay, *sides)]
        slots = (forty or twenties[0], forty or twenties[1])
        return Cell(
            k,
            slots,
            twenties,
            takes40=forty,
            takes45=forty and k in tiers(bay, "45 BOTTOM TIER", "45 TOP TIER"),
            plugs=max(int(plugs[0]), sum(plugs[1:])),
            vcg=round(floor(k) + _TIER / 2, 4),
            barred=(barred if slots[0] else (), barred if slots[1] else ()),
        )

    def height_mm(side: int) -> int | None:
        kinds = [at for at in (bay, side) if at in present]
        if not kinds:
            return None
        top = max(value("STACK POSITION", at) + value("STACK HEIGHT", at) for at in kinds)
        return round(1000 * (top - floor(min(tiers(at)[0] for at in kinds))))

    def limit_kg(bays: Iterable[int]) -> int | None:
        return min((round(1000 * value("STACK WEIGHT", at)) for at in bays if at in present), default=None)

    middle = grids["STACK LCG", "ABOVE", bay, 0]
    lid = grids.get(("STACK LIDS", level, bay, row))
    return Stack(
        BAYS.index(bay),
        ROWS.index(row),
        tuple(map(cell, sorted({k for at in present for k in tiers(at)}))),
        on_deck=level == "ABOVE",
        hatch=None if lid is None else int(lid),
        max_weight20_kg=limit_kg(sides),
        max_weight40_kg=limit_kg([bay]),
        lcg=(value("STACK LCG", fore) or middle + 3.07, value("STACK LCG", aft) or middle - 3.07, middle),
        tcg=0 - value("STACK TCG", present[0]),  # the sheets have the even rows, which are to port, positive
        column_heights_mm=(height_mm(fore), height_mm(aft)),
    )


def convert(folder: Path, out: Path) -> None:
    """Write `vessel.toml`, and `stability.toml` with its two tables."""

    def write(name: str, rows: Iterable[Iterable[object]]) -> None:
        with open(out / name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)

    out.mkdir(parents=True, exist_ok=True)
    (out / "vessel.toml").write_text(dump_vessel(read_vessel(folder)), "utf-8")
    table = np.array(_rows(folder, "Hydrostatics")[1:], float)[::-1]
    draft, displacement, lcb, mct = table[table[:, 0] != _MISPRINT].T
    km = np.interp(draft, *np.array(_rows(folder, "MetaCenter")[1:], float).T)
    lcf = np.gradient(displacement * lcb, displacement).round(2)  # where each further tonne of buoyancy acts
    columns = {"draft": draft, "displacement": displacement, "lcb": lcb, "lcf": lcf, "mct": mct, "km": km}
    write("table.csv", [columns, *np.transpose([*columns.values()]).tolist()])
    header, *tanks = _rows(folder, "Tanks")
    drawn = [t for t in tanks if t[-1] in _USED_UP and not any(word in t[0] for word in _TOPPED_UP)]
    filled = ([*t, _STORES * (t[-1] != "Ballast"), _LEFT * (t in drawn)] for t in tanks)
    write("tanks.csv", [[*header, "contents", "arrival"], *filled])

    weight, lcg, vcg, lpp, eye_lcg, eye_height = (float(row[1]) for row in _rows(folder, "Stability"))
    aft, fore, density, _, _, height = np.array([row[1:] for row in _rows(folder, "ConstWgts")[1:]], float).T
    parts = np.append(density * (fore - aft), weight)
    lcg = np.average(np.append((aft + fore) / 2, lcg), weights=parts)
    vcg = np.average(np.append(height, vcg), weights=parts)
    bow = max(float(row[1]) for row in _rows(folder, "HullWgtDistr")[1:])
    (out / "stability.toml").write_text(
        f'format = 2\nlpp = {lpp}\naft_perpendicular = {-lpp / 2}\nbow = {bow}\ntable = "table.csv"\n'
        f'tanks = "tanks.csv"\n'
        f"light_ship = {{ weight = {parts.sum():.1f}, lcg = {lcg:.3f}, vcg = {vcg:.3f} }}\n"
        f"eye = {{ lcg = {eye_lcg}, height = {eye_height} }}\n\n{_LIMITS}",
        "utf-8",
    )


def task(
    converted: Path, fill: float, seed: int, reefers: float = 0.04, dangerous: float = 0, oversize: float = 0
) -> Instance:
    """A load list for this share of the slots. Two boxes in five are 20's; light ones are commoner.

    The last three arguments are shares of the boxes.
    """
    vessel = parse_vessel((converted / "vessel.toml").read_text("utf-8"), converted / "vessel.toml")
    rng, cells = random.Random(seed), round(fill * vessel.teu / 2)

    def box(number: int, length: int) -> Box:
        kg = (2200 if length == 20 else 3800) + round(26_000 * rng.random() ** 1.5)
        height = HIGH_CUBE_HEIGHT_MM if length == 40 and rng.random() < 0.4 else STANDARD_HEIGHT_MM
        return Box(f"B{number}", length, kg, height, rng.choice(PORTS), reefer=rng.random() < reefers)

    lengths = [20] * (cells // 4 * 2) + [40] * (cells - cells // 4)
    boxes = [box(number, length) for number, length in enumerate(lengths)]
    dry = [number for number, box in enumerate(boxes) if not box.reefer]
    rng.shuffle(dry)
    for good in rng.choices([*GOODS], [*GOODS.values()], k=round(dangerous * len(boxes))):
        number = dry.pop()
        boxes[number] = replace(boxes[number], hazards=(good,))
    for overhang in islice(cycle(_OVERHANGS), round(oversize * len(boxes))):
        number, height = dry.pop(), STANDARD_HEIGHT_MM + overhang.top
        boxes[number] = replace(boxes[number], height_mm=height, overhang=overhang, open=True)
    instance = Instance(vessel, tuple(boxes), read_rules("ship"), PORTS)
    return with_stability(instance, converted / "stability.toml")


def upset_by_a_heavier_box(instance: Instance, plan: Plan) -> set[str]:
    """The rules of stability that break if one box weighs 500 kg more than its list says.

    The figures are as good as linear in so little, so the outermost box in each of 26 directions is tried.
    """
    names, places = list(plan.slots), np.array(list(plan.slots.values()))
    directions = np.array([way for way in product((-1, 0, 1), repeat=3) if any(way)])
    broken: set[str] = set()
    for row in np.unique((places / np.ptp(places, 0) @ directions.T).argmax(0)):
        boxes = (
            replace(box, weight_kg=(box.weight_kg or 0) + 500) if box.id == names[row] else box
            for box in instance.boxes
        )
        broken.update(breach.rule for breach in judge(replace(instance, boxes=tuple(boxes)), plan).breaches)
    return broken.intersection(STABILITY_RULES)


def bonjean_displacement(folder: Path, draft_aft: float, draft_fore: float) -> float:
    """From the wet area of each station, by Simpson's rule. It uses nothing of the stability code."""
    header, *rows = _rows(folder, "Bonjean")
    stations, table = np.array(header[1:], float), np.array(rows, float)
    drafts = np.linspace(draft_aft, draft_fore, len(stations))
    areas = np.array([np.interp(draft, table[:, 0], table[:, 1 + n]) for n, draft in enumerate(drafts)])
    panels = areas[:-2:2] + 4 * areas[1::2] + areas[2::2]
    return float(SEA_WATER * panels.sum() * (stations[1] - stations[0]) / 3)


def main() -> int:
    parser = ArgumentParser("python -m bench.doha", description=__doc__)
    parser.add_argument("sheets", type=Path, help="the folder of DOHA's CSV files")
    parser.add_argument("out", type=Path, help="gets the vessel file and the stability file")
    parser.add_argument("--fills", type=float, nargs="*", default=(0.5, 0.85), help="shares of the slots")
    for name, share in (("reefers", 0.04), ("dangerous", 0), ("oversize", 0)):
        parser.add_argument(f"--{name}", type=float, default=share, help="a share of the boxes")
    parser.add_argument("--steps", type=int, help="in place of --seconds")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--operators", choices=("stacks", "decoder"), default="stacks")
    given = parser.parse_args()
    jaxstow.use_all_cores()
    convert(given.sheets, given.out)
    failed = 0
    for fill, seed in ((fill, seed) for fill in given.fills for seed in range(given.seeds)):
        instance = task(given.out, fill, seed, given.reefers, given.dangerous, given.oversize)
        budget: dict[str, Any] = {"steps": given.steps} if given.steps else {"time_limit": given.seconds}
        result = jaxstow.solve(build_problem(instance), seed=seed, operators=given.operators, **budget)
        plan = instance.plan_of(result.plan.tolist(), result.ballast.tolist())
        verdict = judge(instance, plan)
        hull = instance.vessel.hydrostatics
        assert hull is not None
        slack = sum(tank.free_surface(plan.ballast.get(tank.name, 0)) > 0 for tank in hull.tanks)
        broken = {rule: count for rule, count in verdict.violations.items() if count}
        print(f"fill {fill:.0%}, seed {seed}: {broken or 'valid'}, slack ballast tanks {slack}")
        upset = upset_by_a_heavier_box(instance, plan)
        print(f"  margin {verdict.terms['margin']:.2f}; with 500 kg more on a box: {upset or 'stable'}")
        failed += bool(broken or upset)
        for when, ship in (("departure", verdict.stability), ("arrival", verdict.stability_on_arrival)):
            assert ship is not None
            error = np.inf
            if ship.draft_aft is not None and ship.draft_fore is not None:
                wet = bonjean_displacement(given.sheets, ship.draft_aft, ship.draft_fore)
                error = wet / ship.displacement - 1
            figures = [
                f"{name} {value:.2f}" for name in _FIGURES if (value := getattr(ship, name)) is not None
            ]
            print(f"  {when}: {', '.join(figures)}, Bonjean {error:+.2%}", flush=True)
            failed += abs(error) > 0.01 or (ship.gm or 0) < ship.min_gm + instance.rules.gm_reserve / 2
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
