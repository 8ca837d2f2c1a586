"""The cargo as arrays."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float32, Int32

from jaxstow.model.cargo.box import Box
from jaxstow.problem.layout import LENGTHS, Layout, Table, weight_kg

_MAX_HEIGHT_MM = 30_000  # so that all boxes on top of each other fit an int32
# The urgency of a TEU. A 20' in transit outweighs any new 40'.
_FIRST_PRIORITY, _IN_TRANSIT = 0.5, 1.5


class Boxes(NamedTuple):
    """Of the `N` boxes of a plan, the `M` fixed ones, or all `B`."""

    real: Bool[Table, " N"]  # false for padding
    length: Int32[Table, " N"]  # an index into LENGTHS; one more for padding
    long: Bool[Table, " N"]
    fixed_place: Int32[Table, " M"]
    weight_kg: Int32[Table, " B"]
    height_mm: Int32[Table, " B"]
    port: Int32[Table, " B"]  # its place in the rotation
    reefer: Bool[Table, " B"]
    kept_place: Int32[Table, " B"]  # in the kept plan: -1 if it has none, `nowhere` if that is not for it
    # What leaving each box ashore costs beyond leaving the least urgent one, in boxes; None if all are alike.
    urgency: Float32[Table, " N"] | None


def build_boxes(layout: Layout) -> Boxes:
    """As NumPy arrays."""
    kept = layout.instance.kept.slots if layout.instance.kept else {}

    def kept_place(box: Box) -> int:
        return layout.place_of(box, kept[box.id]) if box.slot is None and box.id in kept else -1

    return Boxes(
        real=layout.by_new(lambda box: True, False, bool),
        length=layout.by_new(lambda box: LENGTHS.index(box.length), len(LENGTHS)),
        long=layout.by_new(lambda box: box.long, False, bool),
        fixed_place=layout.fixed_places,
        weight_kg=layout.by_box(weight_kg),
        height_mm=layout.by_box(lambda box: min(box.height_mm, _MAX_HEIGHT_MM)),
        port=layout.by_box(layout.port),
        reefer=layout.by_box(lambda box: box.reefer, False, bool),
        kept_place=layout.by_box(kept_place, -1),
        urgency=_urgency(layout),
    )


def _urgency(layout: Layout) -> Float32[np.ndarray, " N"] | None:
    """It goes by the TEU, so that two 20's never take the place of a more urgent 40'."""
    restows = layout.instance.call.restows
    given = {box.priority for box in layout.new if box.id not in restows}
    ranks = sorted(given, key=lambda priority: -math.inf if priority is None else -priority)
    by_priority = dict(zip(ranks, np.linspace(0, _FIRST_PRIORITY, len(ranks)), strict=True))
    differs = len(ranks) + any(box.id in restows for box in layout.new) > 1
    if not layout.has("urgency", differs):
        return None
    return differs * layout.by_new(
        lambda box: (1 + box.long) * (_IN_TRANSIT if box.id in restows else by_priority[box.priority]),
        dtype=np.float32,
    )
