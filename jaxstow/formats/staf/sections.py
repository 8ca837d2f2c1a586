"""STAF's own view of a ship: sections, each one 20' bay above or below deck, paired into 40' bays."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations

from jaxstow.formats.staf.tables import LEVELS, StafLine
from jaxstow.model.errors import quoted
from jaxstow.model.ship.vessel import MAX_STACK_TIERS, across

MAX_SLOTS = 200_000
MAX_ROW = 99
MAX_TIER = 199

_LENGTHS = (20, 40, 45)
_ORDERS = tuple("-".join(order) for order in permutations(("BAY", "STACK", "TIER")))
# By the digits in a slot, the ways to choose the parts that have three.
_WIDE_PARTS: dict[int, list[tuple[str, ...]]] = {6: [()], 7: [("BAY",), ("TIER",)], 8: [("BAY", "TIER")]}
MAX_LIDS = 32  # in one section


@dataclass
class Column:
    """One *STACK record, with the *SLOT records that override it."""

    record: StafLine
    section: "Section"
    tiers: range
    accepts: frozenset[int]
    overrides: dict[int, frozenset[int]] = field(default_factory=dict)  # the lengths, by tier
    plugs: set[int] = field(default_factory=set)  # tiers
    barred: dict[int, tuple[str, ...]] = field(default_factory=dict)  # IMDG classes, by tier
    closed: set[int] = field(default_factory=set)  # tiers that not even the other half's 40' may cover
    tween: "Column | None" = None  # the column on a tween deck above, whose tiers are among `tiers`

    def lengths(self, tier: int) -> frozenset[int]:
        return self.overrides.get(tier, self.accepts) if tier in self.tiers else frozenset()

    def takes(self, length: int) -> bool:
        return any(length in self.lengths(tier) for tier in self.tiers)

    def number(self, header: str, section_header: str | None = None) -> float | None:
        """The column's own value, or else its section's."""
        own = self.record.number(header)
        return self.section.record.number(section_header or header) if own is None else own

    def limit(self, header: str, section_header: str | None = None) -> float | None:
        value = self.number(header, section_header)
        if value is not None and value < 0:
            raise self.record.error(f"{header} is below zero")
        return value or None  # exporters write 0 for a limit that they do not know

    def weight_limits(self, *lengths: int) -> list[float | None]:
        own = [self.limit(f"STACK WT {length}") for length in lengths if self.takes(length)]
        return own + (self.tween.weight_limits(*lengths) if self.tween else [])

    def height_limit(self) -> float | None:
        own = self.limit("MAX HT", "MAX HEIGHT")
        if self.tween is None:
            return own
        upper = self.tween.height_limit()
        return own + upper if own and upper else None


@dataclass
class Section:
    """One *SECTION record, with its columns, tiers and lids."""

    record: StafLine
    bay: int
    on_deck: bool
    columns: dict[int, Column] = field(default_factory=dict)  # by row number
    tier_vcg: dict[int, float | None] = field(default_factory=dict)
    lids: list[StafLine] = field(default_factory=list)


Sections = dict[tuple[int, str], Section]  # by bay and level
Halves = tuple[Column | None, Column | None]


def read_sections(tables: dict[str, list[StafLine]], notes: list[str]) -> list[Section]:
    """The sections in `tables`, with tween decks joined to their holds. Remarks go to `notes`."""
    sections: Sections = {}
    for record in tables["SECTION"]:
        bay, level = record.section()
        first = sections.setdefault((bay, level), Section(record, bay, level == "A"))
        _check_repeat(record, first.record, "section")
    slots = 0
    for record in tables["STACK"]:
        slots += len(_add_column(record, sections).tiers)
        if slots > MAX_SLOTS:
            raise record.error(f"more than the limit of {MAX_SLOTS:,} slots")

    strays = []
    for record in tables["TIER"]:
        if section := sections.get(record.section()):
            section.tier_vcg[record.whole("ISO TIER", MAX_TIER)] = record.number("TIER VCG")
    for record in tables["LID"]:
        if section := sections.get(record.section()):
            section.lids.append(record)
        else:
            strays.append(record)
    order = (tables["SHIP"][0].word("POSITION FORMAT", _ORDERS) or _ORDERS[0]).split("-")
    strays += [record for record in tables["SLOT"] if not _override(record, order, sections)]
    if strays:
        found = f"{len(strays)}, first on {strays[0].place}"
        notes.append(f"slots or lids outside every stack are ignored: {found}")
    if tween_decks := [bay for bay, level in sections if level == "T"]:
        notes.append("a tween deck counts as part of the hold, and stacks run through it")
    for bay in tween_decks:
        if (bay, "B") in sections:
            _join(sections[bay, "B"], sections.pop((bay, "T")))
    return list(sections.values())


def _join(hold: Section, tween: Section) -> None:
    """Make a tween deck part of the hold under it."""
    hold.tier_vcg |= tween.tier_vcg
    hold.lids = tween.lids or hold.lids
    for row, upper in tween.columns.items():
        lower = hold.columns.setdefault(row, upper)
        if lower is upper:
            continue
        if upper.tiers[0] <= lower.tiers[-1] or (upper.tiers[0] - lower.tiers[0]) % 2:
            raise upper.record.error(f"these tiers do not go on from those on {lower.record.place}")
        tiers = range(lower.tiers[0], upper.tiers[-1] + 1, 2)
        lower.overrides = {tier: lower.lengths(tier) | upper.lengths(tier) for tier in tiers}
        lower.tiers, lower.tween = tiers, upper
        lower.plugs |= upper.plugs
        lower.barred |= upper.barred
        lower.closed |= upper.closed


def _check_repeat(record: StafLine, first: StafLine, what: str) -> None:
    if record.fields != first.fields:
        raise record.error(f"this {what} is given differently on {first.place}")


def _add_column(record: StafLine, sections: Sections) -> Column:
    section = sections.get(record.section())
    if section is None:
        raise record.error("this stack's bay and level have no *SECTION record")
    bottom, top = record.whole("BOTTOM TIER", MAX_TIER), record.whole("TOP TIER", MAX_TIER)
    if top < bottom or (top - bottom) % 2:
        raise record.error(f"tiers cannot run from {bottom:02} up to {top:02} in steps of 2")
    tiers = range(bottom, top + 1, 2)
    if len(tiers) > MAX_STACK_TIERS:
        raise record.error(f"more than the limit of {MAX_STACK_TIERS} tiers in a stack")
    column = Column(record, section, tiers, _accepted(record, frozenset()))
    first = section.columns.setdefault(record.whole("ISO STACK", MAX_ROW), column)
    _check_repeat(record, first.record, "stack")
    return column


def _accepted(record: StafLine, otherwise: frozenset[int]) -> frozenset[int]:
    flags = {length: record.flag(f"ACCEPTS {length}") for length in _LENGTHS}
    return frozenset(n for n, flag in flags.items() if flag or (flag is None and n in otherwise))


def _override(record: StafLine, order: list[str], sections: Sections) -> bool:
    """Apply a *SLOT record. False if no stack holds that slot."""
    for bay, row, tier in _readings(record, order):
        for level in sorted(LEVELS, reverse=True):
            section = sections.get((bay, level))
            column = section.columns.get(row) if section else None
            if column and tier in column.tiers:
                column.overrides[tier] = _accepted(record, column.accepts)
                if (record.text("REEFER TYPE") or "N").upper() != "N":
                    column.plugs.add(tier)
                # Only a profile that comes from Open Vessel Definition has these two.
                column.barred[tier] = tuple((record.text("OVD BARRED") or "").split())
                if record.flag("OVD RESTRICTED"):
                    column.closed.add(tier)
                return True
    return False


def _readings(record: StafLine, order: list[str]) -> Iterator[tuple[int, int, int]]:
    """The bay, row and tier that a slot's digits can stand for: a seventh is the bay's or the tier's."""
    digits = record.fields["SLOT"]
    if not re.fullmatch("[0-9]{5,8}", digits):
        raise record.error(f"SLOT is {quoted(digits)}, not a position of 6 or 7 digits")
    digits = digits.zfill(6)
    for wide in _WIDE_PARTS[len(digits)]:
        if match := re.fullmatch("".join(f"(?P<{part}>..{'.' * (part in wide)})" for part in order), digits):
            yield int(match["BAY"]), int(match["STACK"]), int(match["TIER"])


@dataclass
class Bay:
    """One 40' bay, or a lone 20' bay."""

    fore: int  # the STAF number of its forward half
    lone: bool = True
    sections: dict[tuple[bool, int], Section] = field(default_factory=dict)  # by on deck, and side

    def level(self, on_deck: bool) -> list[Section]:
        return [section for (deck, _), section in sorted(self.sections.items()) if deck == on_deck]

    def rows(self, on_deck: bool) -> set[int]:
        return {row for section in self.level(on_deck) for row in section.columns}

    def halves(self, on_deck: bool, row: int) -> Halves:
        fore, aft = (self.sections.get((on_deck, side)) for side in (0, 1))
        return fore.columns.get(row) if fore else None, aft.columns.get(row) if aft else None

    def numbers(self) -> tuple[int, int | None, int | None]:
        """The ISO 9711 numbers of the fore 20' bay, the aft one and the 40' bay."""
        fore = self._stated("20 ISO STK", (0,)) or self.fore
        if self.lone:
            return fore, None, None
        aft = self._stated("20 ISO STK", (1,)) or self.fore + 2
        return fore, aft, self._stated("40 ISO STK", (0, 1)) or self.fore + 1

    def _stated(self, header: str, sides: tuple[int, ...]) -> int | None:
        sections = (section for (_, side), section in self.sections.items() if side in sides)
        return next(filter(None, (_stated_bay(section, header) for section in sections)), None)


def _stated_bay(section: Section, header: str) -> int | None:
    """The bay in a column such as `40 ISO STK`, which holds bay and row."""
    names = (column.record.text(header) or "" for column in section.columns.values())
    return next((int(n[:-2]) for n in names if re.fullmatch("[0-9]{3,5}", n)), None)


def pair_bays(sections: list[Section]) -> list[Bay]:
    """The bays from the bow."""
    fore_of: dict[tuple[int, bool], int] = {}
    for section in sections:
        if (fore := _stated_fore(section)) is None:
            continue
        for half in (fore, fore + 2):
            if fore_of.setdefault((half, section.on_deck), fore) != fore:
                raise section.record.error(f"bay {half:02} is paired both forward and aft")
    bays: dict[int, Bay] = {}
    for section in sections:
        number = section.bay if section.bay % 2 else section.bay - 1
        paired = fore_of.get((number, section.on_deck))
        if paired is None:
            if any(column.takes(40) or column.takes(45) for column in section.columns.values()):
                raise section.record.error("this section takes 40' boxes, but PAIRED BAY is blank")
            paired = fore_of.get((number, not section.on_deck))
        fore = number if paired is None else paired
        bay = bays.setdefault(fore, Bay(fore))
        bay.lone &= paired is None
        first = bay.sections.setdefault((section.on_deck, int(number != fore)), section)
        if first is not section:
            raise section.record.error(f"this section overlaps the one on {first.record.place}")
    return [bays[fore] for fore in sorted(bays)]


def _stated_fore(section: Section) -> int | None:
    """The forward half of the section's pair, where the section itself tells."""
    side = section.record.word("PAIRED BAY", ("A", "F", "N"))
    fore = None
    if section.bay % 2 == 0:
        fore = section.bay - 1
    elif side in ("A", "F"):
        fore = section.bay if side == "A" else section.bay - 2
    elif (middle := _stated_bay(section, "40 ISO STK")) in (section.bay - 1, section.bay + 1):
        fore = middle - 1
    if fore is not None and fore < 1:
        raise section.record.error("this section reaches forward of bay 01")
    return fore


def hatches(bay: Bay) -> dict[tuple[bool, int], int]:
    """The hatch of each stack under or on a lid, by on deck and row.

    A lid is listed once for every section that it touches, under different names, so the lids of two
    sections are taken as one where they share the most rows.
    """
    known: list[set[int]] = []
    found: dict[bool, dict[int, int]] = {False: {}, True: {}}
    for on_deck in (False, True):
        for section in sorted(bay.level(on_deck), key=lambda section: -len(section.columns)):
            if len(section.lids) > MAX_LIDS:
                raise section.lids[MAX_LIDS].error(f"more than the limit of {MAX_LIDS} lids in a section")
            earlier = list(known)
            for rows in sorted(map(_rows_under, section.lids), key=lambda rows: min(map(across, rows))):
                shared = [len(rows & other) for other in earlier]
                hatch = shared.index(max(shared)) if any(shared) else len(known)
                if hatch == len(known):
                    known.append(rows)
                found[on_deck] = dict.fromkeys(rows, hatch) | found[on_deck]
    return {
        (on_deck, row): hatch
        for on_deck in (False, True)
        for row, hatch in (found[on_deck] or found[not on_deck]).items()
    }


def _rows_under(lid: StafLine) -> set[int]:
    port, starboard = sorted(across(lid.whole(f"{side} ISO STACK", MAX_ROW)) for side in ("PORT", "STBD"))
    return {row for row in range(MAX_ROW + 1) if port <= across(row) <= starboard}
