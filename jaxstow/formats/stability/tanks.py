"""A booklet's tank table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from jaxstow.formats.common.vessel_checks import MAX_METRES, MAX_TANKS
from jaxstow.formats.stability.booklet_table import (
    ACROSS,
    ALONG,
    BookletTable,
    Figures,
    Origin,
    is_figure,
    way_of,
)
from jaxstow.formats.stability.synonyms import TANK_HEADINGS
from jaxstow.formats.tables.cells import is_blank, number_readings
from jaxstow.formats.tables.headings import Measure, meaning_of, words_in
from jaxstow.formats.tables.synonyms import TOTAL
from jaxstow.formats.tables.table import Column, TableRow
from jaxstow.model.errors import FilePath, InputError, first_few, quoted
from jaxstow.model.ship.hydrostatics import SEA_WATER, Tank

_MAX_HEIGHT = _MAX_OFFSET = 100  # m
_ROUNDING = 0.05  # t: a full tank, rounded
_AGREEMENT = 0.025  # of the capacity: two figures for the same contents may be of 98 % and of 100 %
_SLACK = 0.5  # the filling of a tank whose capacity is not given
_SHARES = {"full": 1.0, "pressed": 1.0, "pressed up": 1.0, "empty": 0.0, "mt": 0.0, "nil": 0.0}
_FOOTNOTE = re.compile(r"(?i)[*(]|.*[:=]$|.*\b(?:notes?|density|gravity|page|date|lpp|lbp|rev\w*)\b")
_OIL = re.compile(
    r"^(?!.*\b(?:ballast|w ?bt?)\b)"
    r".*\b(?:\w*oil|fuel|diesel|bunkers?|lube|sludge|[a-z]{0,3}fo|[dl]o|m[dg]o)\b"
)
_NO_CONTENTS = re.compile(r"\b(?:fr|frames?|n[or]|group|end|from|to|length|(?:mom|perm|max)\w*|page|[xyz])\b")


class Listed(NamedTuple):
    """A row of the tank table."""

    tank: Tank
    contents: float | None  # tonnes; None for ballast that is to be solved
    arrival: float | None


def _is_tank(record: TableRow) -> bool:
    name = record.values.get("name", "")[:200]
    figures = {field for field, cells in record.values.items() if any(map(is_figure, cells.split(";")))}
    figures.discard("name")
    labels = [name] if name else (cell[:200] for cell in record.row.cells)
    if not figures or any(map(TOTAL.search, labels)):
        return False
    return not (len(figures) == 1 and _FOOTNOTE.match(name))


_NEEDED = (("name",), ("capacity", "volume", "contents"), ("lcg",), ("tcg",), ("vcg",))
_TABLE = BookletTable("tank table", TANK_HEADINGS, _NEEDED, _is_tank)


def read_tanks(path: FilePath, lpp: float, aft_perpendicular: float, notes: list[str]) -> list[Listed]:
    """The tanks in the table's order, on the vessel's scale. How they were read goes to `notes`."""
    figures = _TABLE.read(path)
    table = figures.table
    if len(table.entries) > MAX_TANKS:
        raise table.error(f"there are {len(table.entries):,} tanks; the limit is {MAX_TANKS:,}")
    rows = list(_tanks(figures, lpp, aft_perpendicular))
    now = _columns_of_contents(figures, rows)
    # `arrival` is written like the contents, unless its heading has a unit.
    usual = now[0].meaning.unit if now else None
    listed, oil = [], []
    for record, tank in rows:
        with table.blame(record):
            contents = _contents(figures, record, tank, now)
            arrival = _contents(figures, record, tank, table.columns.get("arrival", ()), usual)
        if contents is None and arrival is not None:
            raise table.error("it has contents on arrival, and none on departure", record)
        if contents is None and (_is_for_oil(record, tank) or not _capacity_field(figures)):
            contents = 0.0
            oil.append(tank)
        listed.append(Listed(tank, contents, arrival))
    notes += (*figures.notes(), *_doubts(figures, listed, oil))
    return listed


def _tanks(figures: Figures, lpp: float, aft: float) -> Iterator[tuple[TableRow, Tank]]:
    table = figures.table
    along, across = figures.scale("lcg", ALONG), figures.scale("tcg", ACROSS)
    origin = along.origin or (Origin.MIDSHIPS if along.lettered else None)
    if origin == Origin.OTHER or (origin is None and along.sign == -1):
        cause = "counts from no perpendicular, nor from midships; head it like 'LCG from midships, + aft'"
        raise table.error(f"{quoted(figures.column('lcg').heading, 60)} {cause}")
    figures.used[figures.column("name").number] = "name"
    figures.describe("lcg", along, origin or "the vessel file's origin")
    figures.describe("tcg", across, "the centre line")
    tanks: dict[str, Tank] = {}
    for record in table.entries:
        with table.blame(record):
            name, density = record.values.get("name", ""), _density(figures, record)
            placed = any(not is_blank(record.values.get(field, "")) for field in ("lcg", "tcg", "vcg"))
            if not (name and placed) and _is_sum(figures, record):
                table.notes.append(f"skipped as a sum: {record.row.place}")
                continue
            if not name or name in tanks:
                raise ValueError(f"two tanks are named {quoted(name)}" if name else "the tank has no name")
            lcg = figures.distance(record, "lcg", along, MAX_METRES)
            lcg = aft + origin.from_aft(lcg, lpp) if origin else lcg
            # A dash for a TCG is the centre line.
            on_centre_line = "tcg" in record.values and is_blank(record.values["tcg"])
            tcg = 0.0 if on_centre_line else figures.distance(record, "tcg", across, _MAX_OFFSET)
            vcg = figures.number(record, "vcg", 0, _MAX_HEIGHT)
            capacity, fsm = _capacity(figures, record, density), _fsm(figures, record, density)
            tank = Tank(name, capacity, lcg, tcg, vcg, vcg, (), fsm, density)
        if _sums_up(tank, list(tanks.values())):
            cause = "it seems to be the sum of the tanks above it; name it 'Total', or remove it"
            raise table.error(cause, record)
        tanks[name] = tank
        yield record, tank
    if across.sign is None and not across.lettered:
        _check_sides(tanks.values(), table.path)


def _fsm(figures: Figures, record: TableRow, density: float) -> float:
    """In m4. A moment in t m has the density in it."""
    if is_blank(record.values.get("fsm", "")):
        return 0.0
    fsm = figures.number(record, "fsm", 0, 1e9)
    return fsm / density if figures.column("fsm").meaning.unit.quantity == "moment" else fsm


def _is_for_oil(record: TableRow, tank: Tank) -> bool:
    """By its density, or by its name or any other of its cells."""
    return tank.density < 0.99 or _OIL.match(" ".join(map(words_in, record.row.cells))) is not None


def _capacity_field(figures: Figures) -> str:
    """Empty for a table that gives only what the tanks hold."""
    return next((field for field in ("capacity", "volume") if field in figures.table.columns), "")


def _is_sum(figures: Figures, record: TableRow) -> bool:
    """Whether its capacity is that of some rows right above it, or of all that have centres."""
    column, records = figures.column(_capacity_field(figures) or "contents"), figures.table.entries
    above = [other for other in records[: records.index(record)] if other.values.keys() >= {"lcg", "name"}]
    own, *others = (figures.read(row, column) for row in (record, *reversed(above)))
    for n, total in enumerate(accumulate(other[0] if other else 0 for other in others)):
        if own and abs(total - own[0]) <= _ROUNDING + 0.001 * total:
            return "name" not in record.values or n > 0
    return False


def _sums_up(tank: Tank, above: Sequence[Tank]) -> bool:
    """Whether it has the capacity and the centre of two or more tanks right above it."""
    if re.search(r"\b(?:c|cl|cent(?:re|er))\b", words_in(tank.name)):  # it may be twice a wing tank
        return False
    total = lcg = tcg = vcg = 0.0
    for count, other in enumerate(reversed(above), 1):
        total += other.capacity
        lcg += other.capacity * (other.lcg - tank.lcg)
        tcg += other.capacity * (other.tcg - tank.tcg)
        vcg += other.capacity * (other.vcg_full - tank.vcg_full)
        same_centre = max(map(abs, (lcg, tcg, vcg))) < 0.06 * total  # to a decimetre, rounded
        if count > 1 and same_centre and abs(total - tank.capacity) <= 0.001 * total:
            return True
    return False


def _density(figures: Figures, record: TableRow) -> float:
    if is_blank(record.values.get("density", "")):
        return SEA_WATER
    density = figures.number(record, "density", 0.1, 3000)
    if density <= 3:
        return density
    figures.used[figures.column("density").number] = "density (kg/m3)"
    return figures.number(record, "density", 100, 3000) / 1000


def _capacity(figures: Figures, record: TableRow, density: float) -> float:
    field = _capacity_field(figures)
    column = figures.column(field or "contents")
    found = figures.read(record, column) or (None if field else (0, column.meaning.unit))
    if found is None or found[1].quantity not in ("mass", "volume") or not 0 <= found[0] <= 1e6:
        shown = quoted(record.row.cell(column.number))
        raise ValueError(f"the capacity must be a number from 0 to 1,000,000 t or m3, not {shown}")
    tonnes = found[0] * (density if found[1].quantity == "volume" else 1)
    if not field:  # nothing says that the tank is full, so it counts as slack
        return tonnes / _SLACK
    filling = int(given[1]) if (given := re.search(r"\b([1-9]\d\d?) %", words_in(column.heading))) else 100
    unit = column.meaning.unit.name + f" at {filling}%" * (filling != 100)
    figures.used[column.number] = f"capacity ({unit})"
    return tonnes / (filling / 100)


def _check_sides(tanks: Iterable[Tank], path: FilePath) -> None:
    sides: dict[int, list[Tank]] = {-1: [], 0: [], 1: []}
    for tank in tanks:
        if tank.tcg:
            sides[way_of(re.sub(r".*[ \d]", "", words_in(tank.name)), ACROSS)].append(tank)
    if sides[1] and sides[-1] and all(tank.tcg > 0 for tank in sides[-1]):
        cause = f"tank {quoted(sides[-1][0].name)} and the others to port have TCGs to starboard"
        raise InputError(f"{cause}; write them like -3.5 or '3.5 P', or head them 'TCG, + port'", path)


def _tonnes(
    figures: Figures, record: TableRow, tank: Tank, column: Column, usual: Measure | None = None
) -> float | None:
    text = record.row.cell(column.number)
    if text.lower() in _SHARES:
        return _SHARES[text.lower()] * tank.capacity
    if (found := figures.read(record, column, usual)) is None:
        return None
    tonnes = {"mass": 1, "volume": tank.density, "share": tank.capacity}
    if found[1].quantity not in tonnes:
        raise ValueError(f"{quoted(text)} is no weight, volume or share")
    return found[0] * tonnes[found[1].quantity]


def _columns_of_contents(figures: Figures, rows: Sequence[tuple[TableRow, Tank]]) -> list[Column]:
    """Those that give the contents on departure. One that might, and cannot be read, is refused."""
    table, capacity = figures.table, _capacity_field(figures)

    def cells(column: Column) -> list[str]:
        return [cell for record, _ in rows if not is_blank(cell := record.row.cell(column.number))]

    def is_capacity(column: Column) -> bool:
        if not capacity or column.meaning.unit.quantity == "share" or re.match("(?i)content", column.heading):
            return False
        # A capacity's volume may be gross or net, and of a liquid whose density is not given.
        slack = _AGREEMENT if column not in volumes else 0.06 if figures.has("density") else 0.3
        for record, tank in rows:
            with table.blame(record):
                if abs((_tonnes(figures, record, tank, column) or 0) - tank.capacity) > slack * tank.capacity:
                    return False
        figures.used.pop(column.number, None)
        return True

    volumes = table.columns.get("volume", [])[capacity == "volume" :]
    soundings = table.columns.get("sounding", ())
    shares = [column for column in soundings if column.meaning.unit.quantity == "share"]
    # `Contents` may also head the names of the liquids.
    offered = [
        column
        for column in (*table.columns.get("contents", ()), *volumes, *shares)
        if any(re.match(r"[-+.]?\d", cell) or cell.lower() in _SHARES for cell in cells(column))
    ]
    columns = [column for column in offered if not is_capacity(column)]
    if not columns:
        columns = [column for column in offered if column not in volumes]
        if columns and (capacity == "volume" or any(tank.density == SEA_WATER for _, tank in rows)):
            cause = "could be the capacity or the contents; head it with one of those words"
            raise table.error(f"column {columns[0]} {cause}")
    for column in (*columns, *table.columns.get("arrival", ())):
        heading, bare = column.meaning, [c for c in cells(column) if is_figure(c) and "%" not in c]
        largest = max((min(number_readings(cell)[0], default=0) for cell in bare), default=0)
        if heading.unit.quantity == "share" and largest and (largest <= 1 or not heading.stated):
            cause = "could hold tonnes, fractions or per cent; write its cells like 50% or 30 t"
            raise table.error(f"column {column} {cause}")
    filled = (column for column in soundings if any(map(is_figure, cells(column))))
    for column in () if columns else (*filled, *_unknown_amounts(figures, rows)):
        cause = "seems to say what the tanks hold; give that as 'contents' in t, m3 or %, or remove it"
        raise table.error(f"column {column} {cause}")
    return columns


def _unknown_amounts(figures: Figures, rows: Sequence[tuple[TableRow, Tank]]) -> Iterator[Column]:
    """Columns under any heading that are filled for some tanks, with figures that would fit into them."""
    for number, heading in enumerate(figures.table.header.headings):
        meaning = meaning_of(heading, TANK_HEADINGS)
        filled = [(cell, tank) for record, tank in rows if not is_blank(cell := record.row.cell(number))]
        if meaning.field or _NO_CONTENTS.search(words_in(heading)) or not 0 < len(filled) < len(rows):
            continue
        fits = ("%" in cell or min(number_readings(cell)[0], default=1e9) <= t.capacity for cell, t in filled)
        if all(fits) and all(is_figure(cell) for cell, _ in filled):
            yield Column(number, heading, meaning, "", ())


def _contents(
    figures: Figures, record: TableRow, tank: Tank, columns: Sequence[Column], usual: Measure | None = None
) -> float | None:
    """The tonnes in the first of `columns` that is filled. The others must agree."""
    found = [(t, c) for c in columns if (t := _tonnes(figures, record, tank, c, usual)) is not None]
    if not found:
        return None
    (tonnes, first), *others = found
    shown = {c: f"{quoted(record.row.cell(c.number))} under {quoted(c.heading)}" for _, c in found}
    if not 0 <= tonnes <= tank.capacity + _ROUNDING:
        span = f"from 0 to its capacity of {tank.capacity:,.6g} t"
        raise ValueError(f"contents must be {span}, not {shown[first]}")
    for other, column in others:
        if abs(other - tonnes) > _AGREEMENT * tank.capacity + _ROUNDING:
            raise ValueError(f"its contents are given twice, as {shown[first]} and as {shown[column]}")
    for number in figures.used.keys() & {column.number for column in columns}:
        figures.used[number] = re.sub("^(volume|sounding)", "contents", figures.used[number])
    return tonnes


def _doubts(figures: Figures, listed: Sequence[Listed], unfilled: Sequence[Tank]) -> Iterator[str]:
    def some(tanks: Sequence[Tank]) -> str:
        return first_few((quoted(tank.name) for tank in tanks), 3)

    stores = [one for one in listed if one.contents]
    if not listed:
        yield "The tank table lists no tanks."
    elif not figures.has("fsm"):
        yield "The tank table gives no FSM, so GM is not corrected for free surfaces and may be too high."
    elif not _capacity_field(figures):
        yield "The tank table gives no capacities, so every tank that holds anything counts as slack."
    if stores and not figures.has("density"):
        yield "The tank table gives no densities, so every tank is taken to hold sea water."
    if unfilled:
        yield f"Tanks with no contents that take no ballast count as empty: {some(unfilled)}."
    if stores and all((one.contents or 0) <= min(1, one.tank.capacity / 10) for one in stores):
        yield "No tank holds over 1 t. If those are shares, write them like 50%."
    same = [one.tank for one in stores if one.arrival is None]
    if same and any(one.arrival is not None for one in listed):
        yield f"Tanks with no figure for the arrival keep their contents: {some(same)}."
