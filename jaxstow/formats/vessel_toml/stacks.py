"""The `[[stacks]]` tables of a vessel file, each a group of like stacks. Bad values raise ValueError."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, product
from typing import Any

from jaxstow.formats.common.options import known_name
from jaxstow.formats.common.text import quoted
from jaxstow.formats.common.vessel_checks import MAX_EXTENT, check_tiers
from jaxstow.formats.vessel_toml import schema
from jaxstow.model.cargo.box import Slot
from jaxstow.model.ship.geometry import TWENTY_OFFSET_MM
from jaxstow.model.ship.vessel import Cell, CornerLimits, Stack

SIDES = {"both": (True, True), "fore": (True, False), "aft": (False, True), "none": (False, False)}
TIER_HEIGHT = 2.6


def read_stacks(group: schema.Stacks, shape: Slot) -> Iterator[Stack]:
    """The stacks that one table describes, on a vessel of this `shape`."""
    bays, rows, tiers = block_in(group, shape)
    check_tiers(tiers)
    hatches, tcgs = (by_index(group, key, rows, "row") for key in ("hatch", "tcg"))
    lcgs = {bay: centres_around(lcg) for bay, lcg in by_index(group, "lcg", bays, "bay").items()}
    shared = {field: _thousandfold(getattr(group, key)) for key, field in schema.LIMIT_FIELDS.items()}
    shared["corner_limits"] = group.corner_weights and CornerLimits(*_thousandfold(group.corner_weights))
    shared["column_heights_mm"] = _thousandfold(group.column_heights)
    shared["assumed_heights_mm"] = _thousandfold(group.assumed_heights)
    lone_bay = shape[0] // 2  # past the end, unless the number of 20' bays is odd
    cells = {lone: tuple(_cells(group, tiers, lone)) for lone in {bay == lone_bay for bay in bays}}
    for bay, row in product(bays, rows):
        place: dict[str, Any] = {"hatch": hatches.get(row), "lcg": lcgs.get(bay), "tcg": tcgs.get(row)}
        yield Stack(bay, row, cells[bay == lone_bay], bool(group.deck), **place, **shared)


def _cells(group: schema.Stacks, tiers: list[int], lone: bool) -> Iterator[Cell]:
    keys = ("slots", "takes20", "takes40", "takes45", "plugs", "vcg")
    slots, takes20, takes40, takes45, plugs, vcgs = (by_index(group, key, tiers, "tier") for key in keys)
    if not isinstance(group.vcg, dict):
        step = TIER_HEIGHT if group.tier_height is None else group.tier_height
        vcgs = dict(zip(tiers, rising(group.vcg, step, len(tiers)), strict=True))
    elif group.tier_height is not None:
        raise ValueError("tier_height needs 'vcg' as one number, that of the lowest cell")
    for tier in tiers:
        exist = sides(slots.get(tier, "fore" if lone else "both"))
        if not any(exist):
            raise ValueError(f"tier {tier} has no slots; leave it out of 'tiers'")
        if lone and exist[1]:
            raise ValueError("the last bay is a lone 20' bay: it has no aft slot")
        forty, count = takes40.get(tier, all(exist)), plugs.get(tier) or 0
        takes = sides(takes20[tier]) if tier in takes20 else exist, forty, takes45.get(tier, forty)
        by_slot = sides(count) if isinstance(count, str) else None
        yield Cell(tier, exist, *takes, sum(by_slot) if by_slot else count, by_slot, vcgs.get(tier))


def rising(bottom: float, tier_height: float, count: int) -> list[float]:
    """The VCGs of `count` cells from the `bottom` one up, in metres."""
    return [round(bottom + tier_height * level, 6) for level in range(count)]


def centres_around(lcg: Any) -> tuple[float, float, float]:
    """The LCGs of the fore 20', the aft 20' and the 40' in a cell, from the last if it is given alone."""
    if isinstance(lcg, tuple):
        return lcg
    return round(lcg + TWENTY_OFFSET_MM / 1000, 6), round(lcg - TWENTY_OFFSET_MM / 1000, 6), lcg


def sides(value: bool | str) -> tuple[bool, bool]:
    """Whether a value names the fore slot, and the aft one."""
    return SIDES[known_name(value, SIDES, "side")] if isinstance(value, str) else (value, value)


def _thousandfold(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_thousandfold, value))
    return None if value in (None, "none") else round(1000 * value)


def block_in(block: schema.Block, shape: Slot) -> Iterator[list[int]]:
    """The 40' bays, the rows and the tiers that a table names."""
    for key, count in (("bays40", (shape[0] + 1) // 2), ("rows", shape[1]), ("tiers", shape[2])):
        yield list(range(count)) if (given := getattr(block, key)) is None else index_set(given, count, key)


def by_index(table: object, key: str, indices: list[int], what: str) -> dict[int, Any]:
    """A key that has one value for all of `indices`, or a table of values by ranges of them."""
    if not isinstance(given := getattr(table, key), dict):
        return dict.fromkeys(indices, given)
    found, allowed = {}, set(indices)
    for ranges, value in given.items():
        for index in index_set(ranges, MAX_EXTENT, key):
            if index in found or index not in allowed:
                fault = "named twice" if index in found else f"not one of {ranges_text(indices)}"
                raise ValueError(f"{key}: {what} {index} is {fault}")
            found[index] = value
    return found


def index_set(value: schema.Indices, count: int, key: str) -> list[int]:
    """Rising indices below `count`, from `3`, `[0, 2]` or `"0-4, 7"`."""
    found: set[int] = set()
    for part in (",".join(map(str, value)) if isinstance(value, list) else str(value)).split(","):
        ends = re.fullmatch(r"([0-9]{1,9})(?: ?- ?([0-9]{1,9}))?", part.strip())
        if not ends or max(int(ends[1]), last := int(ends[2] or ends[1])) >= count:
            raise ValueError(
                f'{key}: expected indices from 0 to {count - 1}, as in "0-4, 7", found {quoted(part)}'
            )
        if not (run := range(int(ends[1]), last + 1)):
            raise ValueError(f"{key}: the range {part.strip()} runs backwards")
        if not found.isdisjoint(run):
            raise ValueError(f"{key}: index {min(found.intersection(run))} is named twice")
        found.update(run)
    return sorted(found)


def ranges_text(indices: Iterable[int]) -> str:
    """`0-4, 7`: the inverse of `index_set`."""
    steps = groupby(enumerate(sorted(indices)), lambda pair: pair[1] - pair[0])
    runs = ([index for _, index in run] for _, run in steps)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
