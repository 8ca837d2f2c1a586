"""Where the stacks of a STAF profile stand: metres forward, to starboard and above the keel."""

from collections.abc import Iterable
from itertools import pairwise

from jaxstow.formats.staf.sections import Bay, Column, Halves
from jaxstow.formats.staf.tables import StafLine
from jaxstow.model.cargo.box import STANDARD_HEIGHT_MM
from jaxstow.model.ship.geometry import BAY_PITCH_MM, ROW_PITCH_MM, TWENTY_OFFSET_MM

Centres = tuple[float, float, float]

# Above the centres of a hold column's tiers: room for a high cube and its fittings.
_TOP_TIER_MM = 2916
_FOOT_M = 0.3048
_LONG_TON_KG = 1016.047
_OFFSET = TWENTY_OFFSET_MM / 1000
_HALF_BAY = BAY_PITCH_MM / 2000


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
        middle = -(self._rank[bay.fore] + 1) * _HALF_BAY
        return _rounded(middle + _OFFSET, middle - _OFFSET, middle)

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
        return _rounded(
            middle + _OFFSET if fore is None else fore, middle - _OFFSET if aft is None else aft, middle
        )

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


def _rounded(fore: float, aft: float, middle: float) -> Centres:
    return round(fore, 3), round(aft, 3), round(middle, 3)
