"""Vessel profiles in STAF, the tab-separated format of terminal planning systems."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise, product

from jaxstow.formats.common.vessel_checks import check_shape, check_tiers, passed_over
from jaxstow.formats.staf.sections import Bay, Column, Halves, Section, hatches, pair_bays, read_sections
from jaxstow.formats.staf.tables import StafLine, read_tables, unread
from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.errors import FilePath, blaming
from jaxstow.model.ship.geometry import BAY_PITCH_MM, ROW_PITCH_MM, TWENTY_OFFSET_MM
from jaxstow.model.ship.vessel import (
    Cell,
    CornerLimits,
    Numbering,
    ReeferLimit,
    Stack,
    Vessel,
    from_port_side,
)

Centres = tuple[float, float, float]

# Above the centres of a hold column's tiers: room for a high cube and its fittings.
_TOP_TIER_MM = 2916
_FOOT_M = 0.3048
_LONG_TON_KG = 1016.047
_OFFSET = TWENTY_OFFSET_MM / 1000
_HALF_BAY = BAY_PITCH_MM / 2000

_OPENING = re.compile(r"^\*(SHIP|SECTION|STACK)[ \t,;]*\r?$", re.IGNORECASE | re.MULTILINE)


class Measures:
    """The file's measures in our units and directions, and estimates for those that it leaves out."""

    def __init__(self, ship: StafLine, bays: list[Bay]) -> None:
        self.metric = ship.word("UNITS", ("METRIC", "BRITISH", "IMPERIAL", "ENGLISH")) in ("METRIC", None)
        self.metres, self.kg = (1.0, 1000.0) if self.metric else (_FOOT_M, _LONG_TON_KG)
        self._bays = bays
        vcg_by = ship.word("VCG IN USE", ("TIER", "STACK", "Y", "N", "ESTIMATED"))
        self._vcg_by = "N" if vcg_by == "ESTIMATED" else vcg_by
        self.floors_used = False  # whether a VCG was worked out from a BOTTOM VCG
        self._forward = _direction(ship, "LCG", ("F", "FWD", "FORE"), ("A", "AFT")) * self.metres
        self._starboard = _direction(ship, "TCG", ("STBD", "S", "STARBOARD"), ("PORT", "P")) * self.metres

        stacks = [(bay, deck, row) for bay in bays for deck in (False, True) for row in bay.rows(deck)]
        # Estimates and real values have different origins, so a single gap means estimates throughout.
        self._bay_lcg: dict[int, Centres] = {}
        for bay, on_deck, row in stacks:
            if self._forward and (centres := self._stated_lcg(bay.halves(on_deck, row))):
                self._bay_lcg.setdefault(bay.fore, centres)
        self.lcg_known = all(bay.fore in self._bay_lcg for bay, _, _ in stacks)
        self.tcg_known = bool(self._starboard)
        halves = {half for bay in bays for half in ((bay.fore,) if bay.lone else (bay.fore, bay.fore + 2))}
        self._rank = {half: rank for rank, half in enumerate(sorted(halves))}

    def lcg(self, bay: Bay, halves: Halves = (None, None)) -> Centres:
        if self.lcg_known:
            return self._stated_lcg(halves) or self._bay_lcg[bay.fore]
        return _centres(-(self._rank[bay.fore] + 1) * _HALF_BAY)

    def tcg(self, row: int, halves: Halves, centre_row: bool) -> float:
        stated = _first(column.record.number("TCG") for column in halves if column)
        if stated is not None and self._starboard:
            return round(stated * self._starboard, 3)
        steps = (row + 1) // 2 - (0 if centre_row else 0.5)
        return (steps if row % 2 else -steps) * ROW_PITCH_MM / 1000

    def vcg(self, halves: Halves, tier: int) -> float | None:
        return _first(self._vcg(column, tier) for column in halves if column)

    def implied_height_mm(self, halves: Halves, side: int, bottom: int, top: int) -> int | None:
        """The height of a hold column with these end tiers, where the profile states their VCGs."""
        stated = [column.section.tier_vcg for column in (halves[side], halves[1 - side]) if column]
        low, high = (_first(vcgs.get(tier) for vcgs in stated) for tier in (bottom, top))
        # Some profiles fill the table with one value.
        if self._vcg_by == "N" or not low or not high or (high <= low and top > bottom):
            return None
        return round((high - low) * self.metres * 1000) + _TOP_TIER_MM

    def bulkheads(self) -> tuple[float, ...]:
        """A section's bulkhead stands at its forward end, unless it is named as the aft one."""
        found = set()
        for bay in self._bays:
            for (on_deck, side), section in bay.sections.items():
                for header, end in (("BULKHEAD", side), ("OVD AFT BULKHEAD", side + 1)):
                    if on_deck or not section.record.flag(header):
                        continue
                    stated = section.record.number(f"{header} LCG")
                    if stated is not None and self.lcg_known:
                        found.add(round(stated * self._forward, 3))
                    elif not self.lcg_known or bay.fore in self._bay_lcg:
                        found.add(round(self.lcg(bay)[2] + (1 - end) * _HALF_BAY, 3))
        # Two bays may each name the bulkhead between them, and it must not count as two.
        ordered = sorted(found)
        return tuple(ordered[:1] + [x for before, x in pairwise(ordered) if x - before > _HALF_BAY / 2])

    def _stated_lcg(self, halves: Halves) -> Centres | None:
        fore, aft = (self._lcg(column, 20) for column in halves)
        middle = _first(self._lcg(column, length) for length in (40, 45) for column in halves)
        if middle is None:
            ends = [x + shift for x, shift in ((fore, -_OFFSET), (aft, _OFFSET)) if x is not None]
            if not ends:
                return None
            middle = sum(ends) / len(ends)
        return _centres(middle, fore, aft)

    def _lcg(self, column: Column | None, length: int) -> float | None:
        stated = column.number(f"LCG {length}") if column else None
        return None if stated is None else stated * self._forward

    def _vcg(self, column: Column, tier: int) -> float | None:
        if self._vcg_by == "N":
            return None
        centre, floor = column.section.tier_vcg.get(tier), column.record.number("BOTTOM VCG")
        if centre is not None and (self._vcg_by != "STACK" or floor is None):
            return round(centre * self.metres, 3)
        if floor is None:
            return None
        self.floors_used = True
        level = (tier - column.tiers.start) / 2
        return round(floor * self.metres + (level + 0.5) * STANDARD_HEIGHT_MM / 1000, 3)


def _direction(ship: StafLine, measure: str, ours: tuple[str, ...], opposite: tuple[str, ...]) -> int:
    """1 or -1 to turn the file's values into our direction; 0 if they are not in use."""
    if ship.word(f"{measure} IN USE", ("Y", "N", "ESTIMATED")) != "Y":
        return 0
    word = ship.word(f"{measure} + DIR", ours + opposite)
    if word is None:
        raise ship.error(f"{measure} is in use, but {measure} + DIR is blank")
    return 1 if word in ours else -1


def _first(values: Iterable[float | None]) -> float | None:
    return next((value for value in values if value is not None), None)


def _centres(middle: float, fore: float | None = None, aft: float | None = None) -> Centres:
    fore, aft = middle + _OFFSET if fore is None else fore, middle - _OFFSET if aft is None else aft
    return round(fore, 3), round(aft, 3), round(middle, 3)


def recognises(text: str) -> bool:
    """Whether one of STAF's tables opens near the start of the text."""
    return bool(_OPENING.search(text[:4096]))


def parse_vessel(text: str, path: FilePath) -> Vessel:
    """The vessel, with a note on the tables and columns that no rule reads."""
    tables = read_tables(text, path)
    vessel = build_vessel(tables, floors_in_doubt=True)
    return replace(vessel, notes=(*vessel.notes, *passed_over(unread(tables))))


def build_vessel(tables: dict[str, list[StafLine]], floors_in_doubt: bool) -> Vessel:
    """The vessel that STAF's `tables` describe.

    `floors_in_doubt` asks for a note where BOTTOM VCG is used, since STAF's readers disagree on it.
    """
    ship, notes = tables["SHIP"][0], list[str]()
    sections = read_sections(tables, notes)
    bays = pair_bays(sections)
    measures = Measures(ship, bays)
    rows = from_port_side(row for section in sections for row in section.columns)
    tiers = _tiers(sections)
    shape = (2 * len(bays), len(rows), len(tiers))
    with blaming(ship.path, tables["STACK"][-1].place):
        check_shape(shape)
    stacks = tuple(stack for n, bay in enumerate(bays) for stack in _stacks(n, bay, rows, tiers, measures))
    if not stacks:
        raise tables["STACK"][0].error("no stack accepts a 20', 40' or 45' box")

    if not measures.metric:
        notes.append("the profile is not metric: lengths are read as feet and weights as long tons")
    if not measures.lcg_known:
        notes.append("the profile lacks LCGs: fore-and-aft distances assume 13.2 m a 40' bay")
    if not measures.tcg_known:
        notes.append("the profile lacks TCGs: athwartships distances assume 2.5 m a row")
    if measures.floors_used and floors_in_doubt:
        notes.append(
            "BOTTOM VCG is read as a stack's floor; if it is the lowest box's centre, VCGs are 1.3 m too high"
        )
    numbers = [bay.numbers() for bay in bays]
    numbering = Numbering(
        bays20=tuple(number for fore, aft, _ in numbers for number in (fore, aft)),
        bays40=tuple(middle for _, _, middle in numbers),
        rows=rows,
        tiers=tuple(tier for _, tier in tiers),
    )
    return Vessel(
        name=ship.text("CLASS") or "vessel",
        shape=shape,
        stacks=stacks,
        numbering=numbering,
        bulkheads=measures.bulkheads(),
        plugs_known=any(record.text("REEFER TYPE") for record in tables["SLOT"]),
        notes=tuple(notes),
        reefer_limits=tuple(_reefer_limits(bays)),
    )


def _reefer_limits(bays: list[Bay]) -> Iterator[ReeferLimit]:
    """Only a profile that comes from Open Vessel Definition has them. 0 is no limit."""
    for index, bay in enumerate(bays):
        for (on_deck, side), section in bay.sections.items():
            if section.record.text("OVD REEFER LIMIT") not in (None, "0"):
                yield ReeferLimit(2 * index + side, on_deck, section.record.whole("OVD REEFER LIMIT", 9999))


def _tiers(sections: list[Section]) -> dict[tuple[bool, int], int]:
    """The index of every tier, by on deck and number. The hold's come first."""
    used = {(s.on_deck, tier) for s in sections for column in s.columns.values() for tier in column.tiers}
    return {key: k for k, key in enumerate(sorted(used))}


def _stacks(
    index: int, bay: Bay, rows: tuple[int, ...], tiers: dict[tuple[bool, int], int], measures: Measures
) -> Iterator[Stack]:
    hatch_of = hatches(bay)
    centre_row = {on_deck: 0 in bay.rows(on_deck) for on_deck in (False, True)}
    for (j, row), on_deck in product(enumerate(rows), (False, True)):
        halves = bay.halves(on_deck, row)
        columns = [column for column in halves if column]
        numbers = sorted({tier for column in columns for tier in column.tiers})
        made = {n: _cell(halves, n, tiers[on_deck, n], measures.vcg(halves, n)) for n in numbers}
        cells = tuple(cell for cell in made.values() if any(cell.slots))
        if not cells:
            continue
        with blaming(columns[0].record.path, columns[0].record.place):
            check_tiers([cell.tier for cell in cells])
        fore, aft = (_heights(halves, side, made, on_deck, measures) for side in (0, 1))
        yield Stack(
            index,
            j,
            cells,
            on_deck,
            hatch=hatch_of.get((on_deck, row)),
            lcg=measures.lcg(bay, halves),
            tcg=measures.tcg(row, halves, centre_row[on_deck]),
            corner_limits=_corner_limits(halves, measures.kg),
            column_heights_mm=(fore[0], aft[0]),
            assumed_heights_mm=(fore[1], aft[1]),
        )


def _corner_limits(halves: Halves, kg: float) -> CornerLimits | None:
    fore, aft = (_least(column.weight_limits(20) if column else (), kg) for column in halves)
    forty = _least((limit for column in halves if column for limit in column.weight_limits(40, 45)), kg)
    return None if fore is aft is forty is None else CornerLimits(fore, aft, forty)


def _heights(
    halves: Halves, side: int, cells: dict[int, Cell], on_deck: bool, measures: Measures
) -> tuple[int | None, int | None]:
    """A column's stated limit, or else the one that its tiers imply. `cells` are by tier number."""
    tiers = [number for number, cell in cells.items() if cell.slots[side]]
    column = halves[side] or halves[1 - side]
    if not tiers or column is None:
        return None, None
    stated = _least([column.height_limit()], 1000 * measures.metres)
    if stated is not None or on_deck:
        return stated, None
    return None, measures.implied_height_mm(halves, side, tiers[0], tiers[-1])


def _cell(halves: Halves, tier: int, k: int, vcg: float | None) -> Cell:
    takes40, takes45 = _takes_long(halves, tier, 40), _takes_long(halves, tier, 45)
    fore, aft = (column is not None and 20 in column.lengths(tier) for column in halves)
    slots = (fore or takes40 or takes45, aft or takes40 or takes45)
    own = [column if exists else None for column, exists in zip(halves, slots, strict=True)]
    plug_fore, plug_aft = (column is not None and tier in column.plugs for column in own)
    bar_fore, bar_aft = (column.barred.get(tier, ()) if column else () for column in own)
    plugs = (plug_fore, plug_aft)
    return Cell(k, slots, (fore, aft), takes40, takes45, sum(plugs), plugs, vcg, (bar_fore, bar_aft))


def _takes_long(halves: Halves, tier: int, length: int) -> bool:
    """Profiles list a long box under one half of the bay. Where both list it, either one can bar it."""
    listing = [
        length in column.lengths(tier)
        for column in halves
        if column and tier in column.tiers and length in column.accepts | column.lengths(tier)
    ]
    return bool(listing) and all(listing) and not any(column and tier in column.closed for column in halves)


def _least(limits: Iterable[float | None], scale: float) -> int | None:
    return min((round(limit * scale) for limit in limits if limit is not None), default=None)
