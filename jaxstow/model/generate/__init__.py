"""Random tasks with a planted solution: a valid plan is drawn first, then shuffled into a load list."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxstow.model.cargo.type_codes import type_code_of
from jaxstow.model.errors import InputError
from jaxstow.model.generate.cargo import PlantedBox, SeededRandom, add_dangerous, stow
from jaxstow.model.generate.hull import build_hull, fit_hydrostatics
from jaxstow.model.instance import Instance, Plan
from jaxstow.model.rules import RuleSet
from jaxstow.model.ship.vessel import Vessel

MAX_TEU = 100_000
MAX_PORTS = 30

_PAIRS_A_CELL = 0.25  # so that two boxes in five are 20's
_VOYAGE = "DEHAM NLRTM BEANR FRLEH ESALG EGPSD SAJED AEJEA LKCMB SGSIN HKHKG CNSHA".split()  # noqa: SIM905
_OWNER, _OWNER_SUM = "JXSU", 20 + 2 * 36 + 4 * 30 + 8 * 32  # its letters' part of the ISO 6346 check digit


def generate(
    *,
    rules: RuleSet,
    boxes: int | None = None,
    teu: int | None = None,
    fill: float = 0.85,
    dangerous: float = 0.05,
    on_board: float = 0.0,
    ports: int | Sequence[str] = 6,
    seed: int = 0,
) -> tuple[Instance, Plan]:
    """Draw a task, and a plan for it that is valid under `rules`.

    Give `boxes` for exactly that many, or `teu` for the size of the vessel. `fill` is TEU used over TEU;
    `dangerous` and `on_board` are shares of the boxes; `ports` is a number, or names in calling order.
    """
    for name, share in (("dangerous", dangerous), ("on_board", on_board)):
        if not 0 <= share <= 1:
            raise InputError(f"{name} is a share from 0 to 1, not {share}")
    seed = _whole("seed", seed)
    if not 0 <= seed < 2**32:
        raise InputError(f"seed must be 0 to {2**32 - 1}, not {seed}")
    cells, forties, pairs = _counts(boxes, teu, fill)
    rotation, rng = _rotation(ports), SeededRandom(seed)
    vessel = build_hull(cells, f"Generated {2 * cells} TEU", rng)
    cargo = stow(vessel, forties, pairs, rotation, rng)
    vessel = replace(vessel, hydrostatics=fit_hydrostatics(vessel, cargo, rules, rng))
    add_dangerous(vessel, cargo, round(dangerous * len(cargo)), rules, rng)
    _put_on_board(vessel, cargo, round(on_board * len(cargo)), rng)
    # Ids are given after the shuffle, so that neither they nor the order tell the plan.
    cargo = rng.shuffled(cargo)
    for serial, placed in enumerate(cargo, 100_000):
        placed.box = replace(placed.box, id=_box_id(serial), type_code=type_code_of(placed.box))
    plan = Plan({placed.box.id: placed.slot for placed in cargo if placed.box.slot is None})
    used = {placed.box.port for placed in cargo}
    called = tuple(port for port in rotation if port in used)
    return Instance(vessel, tuple(placed.box for placed in cargo), rules, called), plan


def _whole(name: str, value: Any) -> int:
    """A count from Python, which may be a NumPy or JAX scalar."""
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r:.60}") from None


def _counts(boxes: int | None, teu: int | None, fill: float) -> tuple[int, int, int]:
    """The cells of the vessel, the 40's, and the pairs of 20's."""
    if not 0 < fill <= 1:
        raise InputError(f"fill is a share above 0 and up to 1, not {fill}")
    size = boxes if teu is None else teu
    if size is None or None not in (boxes, teu):
        raise InputError("give the size either as boxes or as teu")
    name = "boxes" if teu is None else "teu"
    if not 1 <= (size := _whole(name, size)) <= MAX_TEU:
        raise InputError(f"{name} must be 1 to {MAX_TEU:,}, not {size}")
    if teu is not None:
        cells = (size + 1) // 2
        used = max(1, round(fill * cells))
        pairs = round(_PAIRS_A_CELL * used)
        return cells, used - pairs, pairs
    pairs = round(size * _PAIRS_A_CELL / (1 + _PAIRS_A_CELL))
    if 2 * (size - pairs) > MAX_TEU * fill:
        raise InputError(f"{size} boxes at fill {fill} need a vessel past the limit of {MAX_TEU:,} TEU")
    return round((size - pairs) / fill), size - 2 * pairs, pairs


def _rotation(ports: int | Sequence[str]) -> Sequence[str]:
    count = len(ports) if isinstance(ports, list | tuple) else _whole("ports", ports)
    if not 1 <= count <= MAX_PORTS:
        raise InputError(f"there must be 1 to {MAX_PORTS} ports, not {count}")
    if not isinstance(ports, list | tuple):
        return _VOYAGE[:count] if count <= len(_VOYAGE) else [f"P{n + 1:02}" for n in range(count)]
    if len(set(ports)) < count:
        raise InputError("a port is named twice")
    return ports


def _put_on_board(vessel: Vessel, cargo: list[PlantedBox], count: int, rng: SeededRandom) -> None:
    """Fix whole cells from the bottom up, hatch by hatch, so that no box to load lies under one on board."""
    hatches = dict.fromkeys((stack.bay, stack.hatch) for stack in vessel.stacks)
    start = {hatch: rng.uniform() * vessel.shape[2] for hatch in hatches}
    order = sorted(cargo, key=lambda placed: start[placed.stack.bay, placed.stack.hatch] + placed.cell.tier)
    splits_a_pair = count < len(order) and order[count].side == 1
    for placed in order[: count + splits_a_pair]:
        placed.box = replace(placed.box, slot=placed.slot)


def _box_id(serial: int) -> str:
    weighted = sum(int(digit) << place for place, digit in enumerate(str(serial), len(_OWNER)))
    return f"{_OWNER}{serial}{(_OWNER_SUM + weighted) % 11 % 10}"
