"""A booklet's hydrostatic table."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from jaxstow.formats.common.vessel_checks import MAX_METRES
from jaxstow.formats.stability.booklet_table import ALONG, BookletTable, Figures, Origin, is_figure
from jaxstow.formats.stability.synonyms import LEVEL_HEADINGS
from jaxstow.formats.tables.synonyms import TOTAL
from jaxstow.formats.tables.table import TableRow
from jaxstow.model.errors import FilePath, quoted
from jaxstow.model.ship.hydrostatics import SEA_WATER, Level

_MAX_LEVELS = 5000
_TRIMMED = re.compile(r"^\W*trim\W*?[=: ]\s*[-+−]?(?:0*[1-9]|0?[.,]0*[1-9])", re.IGNORECASE)


def _is_level(record: TableRow) -> bool:
    figures = sum(map(is_figure, record.values.values()))
    is_sum = any(TOTAL.search(cell[:200]) for cell in (*record.row.cells[:1], *record.values.values()))
    return not is_sum and figures > (1 if is_figure(record.values.get("draft", "")) else 2)


_NEEDED = (("draft",), ("displacement",), ("lcb",), ("km",), ("mct", "kml", "bml"))
_TABLE = BookletTable("hydrostatic table", LEVEL_HEADINGS, _NEEDED, _is_level)


def read_levels(path: FilePath, lpp: float, aft_perpendicular: float, notes: list[str]) -> tuple[Level, ...]:
    """The rows by rising draft, on the vessel's scale. How they were read goes to `notes`."""
    figures = _TABLE.read(path)
    table = figures.table
    if not 2 <= (count := len(table.entries)) <= _MAX_LEVELS:
        raise table.error(f"expected 2 to {_MAX_LEVELS:,} rows of hydrostatics, found {count:,}")
    lcb = _centres(figures, "lcb", lpp)
    lcf = _centres(figures, "lcf", lpp) if figures.has("lcf") else lambda _: lpp / 2
    in_tonnes = SEA_WATER if figures.column("displacement").meaning.unit.quantity == "volume" else 1
    rows: list[tuple[TableRow, Level]] = []
    for record in _on_even_keel(figures):
        with table.blame(record):
            draft = figures.number(record, "draft", 0, 100)
            displacement = in_tonnes * figures.number(record, "displacement", 0, 1e7)
            if draft and displacement:  # a hull out of the water has no centres
                centres = aft_perpendicular + lcb(record), aft_perpendicular + lcf(record)
                mct = _mct(figures, record, displacement, lpp)
                km = figures.number(record, "km", 0.001, MAX_METRES)
                level = Level(draft, displacement, *centres, mct, km)
                if not rows or not _repeats(level, rows[-1][1]):
                    rows.append((record, level))
    if "mct" not in table.columns:
        table.notes.append("it gives no MCT, which is taken as displacement × (KML − VCB) / (100 × lpp)")
    if len(rows) < 2:
        raise table.error("expected 2 or more rows of hydrostatics on an even keel")
    way = 1 if rows[0][1].draft < rows[-1][1].draft else -1
    for (_, before), (record, level) in pairwise(rows):
        if min(way * (level.draft - before.draft), way * (level.displacement - before.displacement)) <= 0:
            both = " follows ".join(f"{r.displacement:,.10g} t at {r.draft:g} m" for r in (level, before))
            cause = f"the table is not monotonic: {both}; draft and displacement must rise together"
            raise table.error(cause, record)
    levels = tuple(level for _, level in rows[::way])
    for n, (record, _) in enumerate(rows[::way]):
        with table.blame(record):
            _check_level(levels, n, lpp)
    notes += figures.notes()
    return levels


def _repeats(level: Level, before: Level) -> bool:
    """A page may start with the last row of the one before, rounded another way."""
    is_close = partial(math.isclose, rel_tol=0.003, abs_tol=0.05)
    return level.draft == before.draft and all(map(is_close, level, before))


def _mct(figures: Figures, record: TableRow, displacement: float, lpp: float) -> float:
    """The table's own, or else by the longitudinal metacentric radius, BML = KML − VCB."""
    columns = figures.table.columns
    if "mct" in columns:
        return figures.number(record, "mct", 0.001, 1e6)
    if "bml" in columns:
        return displacement * figures.number(record, "bml", 1, 1e5) / (100 * lpp)
    if "vcb" not in columns:
        raise ValueError("the table has no column for mct, which can be had from KML only with VCB")
    radius = figures.number(record, "kml", 1, 1e5) - figures.number(record, "vcb", 0, 100)
    return displacement * radius / (100 * lpp)


def _on_even_keel(figures: Figures) -> list[TableRow]:
    """Of a table for several trims, the rows for none."""
    table = figures.table
    if not figures.has("trim"):
        if trimmed := next(filter(_TRIMMED.search, figures.remarks), None):
            raise table.error(f"says {quoted(trimmed)}; give the table for an even keel alone")
        return table.entries
    level = []
    for record in table.entries:
        with table.blame(record):
            if figures.number(record, "trim", -100, 100) == 0:
                level.append(record)
    if len(level) < len(table.entries):
        table.notes.append(f"rows with a trim, left out: {len(table.entries) - len(level):,}")
    return level


def _centres(figures: Figures, field: str, lpp: float) -> Callable[[TableRow], float]:
    """A reader of LCB or LCF, in metres forward of the aft perpendicular."""
    scale, heading = figures.scale(field, ALONG), quoted(figures.column(field).heading, 60)
    origin = scale.origin or Origin.OTHER
    if scale.origin is None:
        # A small figure can only be from midships, but it takes a sign or a letter to tell which way.
        with figures.table.blame(last := figures.table.entries[-1]):
            small = abs(figures.number(last, field, -MAX_METRES, MAX_METRES)) < 0.25 * lpp
        if small and not (scale.sign or scale.lettered) and field == "lcf":
            like = figures.scale("lcb", ALONG)  # its heading may speak for both
            if like.origin == Origin.MIDSHIPS or (like.origin is None and like.sign):
                scale = scale._replace(sign=like.sign or 1)
        if small and (scale.sign or scale.lettered):
            origin = Origin.MIDSHIPS
        elif scale.sign != -1:
            origin = Origin.AFT
    advice = f"head it like '{field.upper()} from AP' or '{field.upper()} from midships, + fwd'"
    if origin == Origin.OTHER:
        raise figures.table.error(f"{heading} counts from no perpendicular, nor from midships; {advice}")
    if origin == Origin.AFT:  # from there it can only be forward
        scale = scale._replace(sign=1)
    figures.describe(field, scale, origin)

    def centre(record: TableRow) -> float:
        found = figures.distance(record, field, scale, MAX_METRES)
        if not 0.25 * lpp <= (place := origin.from_aft(found, lpp)) <= 0.75 * lpp:
            cause = f"{field} is {found:g} m from {origin} on a ship of {lpp:g} m"
            raise ValueError(f"{cause}, so it is on another scale; {advice}")
        return place

    return centre


def _check_level(levels: Sequence[Level], n: int, lpp: float) -> None:
    """Refuse a figure that no ship could have. The bounds are several times wider than real hulls need."""
    draft, displacement, _, _, mct, km = levels[n]
    at = f"at a draft of {draft:g} m"
    if 0 < n < len(levels) - 1 and km > 1.5 * max(levels[n - 1].km, levels[n + 1].km):
        raise ValueError(f"a KM of {km:g} m {at} is far above those of the rows beside it; is it a misprint?")
    if km < 0.4 * draft:  # the centre of buoyancy alone is at about half the draft
        raise ValueError(f"no ship has a KM of {km:g} m {at}; KM counts from the keel")
    if draft < 0.3 * levels[-1].draft:  # near the keel a hull may have any shape
        return
    # These compare the hull with a box of its length, draft and displacement.
    beam = displacement / (SEA_WATER * lpp * draft)
    if not lpp / 50 <= beam <= 1.5 * lpp:
        raise ValueError(f"no ship of {lpp:g} m displaces {displacement:,.10g} t {at}; check units and lpp")
    if km > draft + 10 * beam**2 / (12 * draft):
        raise ValueError(f"no ship of this size has a KM of {km:g} m {at}; is it the longitudinal one?")
    if not 0.1 <= mct / (displacement * lpp / (1200 * draft)) <= 7:
        raise ValueError(f"no ship of this size has an MCT of {mct:g} t m/cm {at}; head it with its unit")
