"""The ship from starboard and to scale, with its waterline and the line of sight, as shapes for SVG."""

from typing import NamedTuple

from jaxstow.model.ship import geometry
from jaxstow.reference.stability import Stability, box_tops
from jaxstow.reference.stowage import Stowage

_MARGIN = 6.0


class Afloat(NamedTuple):
    """`x` is the LCG, and `y` the height above the keel, negated."""

    view_box: tuple[float, float, float, float]
    hull: list[tuple[float, float]]
    cargo: list[tuple[float, float, float, float]]  # x, y, width, height: the highest that each bay shows
    sea: list[tuple[float, float]]  # its first two points are the waterline
    sight: list[tuple[float, float]]  # the foot of the bridge, the eye, and where the line ends; or nothing
    labels: list[tuple[float, float, str, str]]  # x, y, the text's anchor, the text


def afloat(stowage: Stowage, ship: Stability | None) -> Afloat | None:
    """None without drafts."""
    booklet = stowage.vessel.booklet
    if booklet is None or ship is None or ship.draft_aft is None or ship.draft_fore is None:
        return None
    aft, bow, draft_aft, draft_fore = booklet.aft_perpendicular, booklet.bow, ship.draft_aft, ship.draft_fore

    def water(lcg: float) -> float:
        return -draft_aft + (draft_aft - draft_fore) * (lcg - aft) / booklet.lpp

    tops: dict[tuple[float, float], float] = {}
    for aft_end, top in box_tops(stowage):
        tops[aft_end, top.lcg] = max(top.height, tops.get((aft_end, top.lcg), 0))
    on_deck = (geometry.floor_mm(stack, 0) / 1000 for stack in stowage.vessel.stacks if stack.on_deck)
    deck = max(min(on_deck, default=0), booklet.max_draft + 1)
    stern = min([aft, *(aft_end for aft_end, _ in tops)]) - 2
    right, highest = bow + _MARGIN, max([deck, *tops.values()])
    sight = []
    labels = [
        (aft, _MARGIN / 2, "start", f"draft aft {draft_aft:.2f} m"),
        (aft + booklet.lpp, _MARGIN / 2, "end", f"draft fore {draft_fore:.2f} m"),
    ]
    if (eye := booklet.eye) and (edge := ship.sight_edge):
        end = bow + min(
            booklet.max_blind_distance, 1e9 if ship.blind_distance is None else ship.blind_distance
        )
        fall = (eye.height - edge.height) / (edge.lcg - eye.lcg)
        sight = [(eye.lcg, -deck), (eye.lcg, -eye.height), (end, fall * (end - eye.lcg) - eye.height)]
        right, highest = end + _MARGIN, max(highest, eye.height, -sight[-1][1])
        if ship.blind_distance:
            labels.append(
                (bow + 3 * _MARGIN, _MARGIN / 2, "start", f"blind for {ship.blind_distance:,.0f} m")
            )
    left = stern - 2 * _MARGIN
    return Afloat(
        view_box=(left, -highest - _MARGIN, right + _MARGIN - left, highest + 2 * _MARGIN),
        hull=[
            (stern, -deck),
            (bow, -deck),
            (aft + 0.97 * booklet.lpp, 0),
            (aft + 0.03 * booklet.lpp, 0),
            (stern, -deck / 2),
        ],
        cargo=[(a, -top, fore - a, top - deck) for (a, fore), top in tops.items() if top > deck],
        sea=[
            (left, water(left)),
            (right + _MARGIN, water(right + _MARGIN)),
            (right + _MARGIN, _MARGIN),
            (left, _MARGIN),
        ],
        sight=sight,
        labels=labels,
    )
