"""A planner's orders for a call, applied to what the cargo files hold."""

from collections.abc import Iterable
from dataclasses import replace

from jaxstow.formats.call.given_plans import with_kept
from jaxstow.formats.call.pins import read_pins
from jaxstow.formats.common.carried import PIECE
from jaxstow.formats.common.sources import noting_sources
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.edifact.heading import leaving
from jaxstow.formats.plans import read_listing, restows_in
from jaxstow.model.call.making import Pin, make_call, port_key, with_pins
from jaxstow.model.instance import Instance
from jaxstow.model.misplaced import after_lifting, with_room_for_misplaced
from jaxstow.model.rotation import refuse_later_cargo


@noting_sources("port", "block", "restow")
def with_call(
    instance: Instance,
    port: str | None = None,
    pin: FilePath | None = None,
    block: Iterable[str] | None = None,
    restow: Iterable[str] | None = None,
    keep: FilePath | None = None,
) -> Instance:
    """The task of the call. `pin` is a pin file and `keep` a plan file, whose restows are lifted again.

    The others are as for `make_call`, or single texts.
    """
    kept, shifted = None if keep is None else read_listing(keep, instance), []
    if kept and port is not None:
        # A plan of ours says which boxes it lifts, even if they have since moved.
        shifted = restows_in([entry for entry in kept.entries if entry.placed] or kept.entries, instance)
    called = make_call(with_room_for_misplaced(instance), port, _texts(block), [*_texts(restow), *shifted])
    instance = after_lifting(called, instance.vessel)
    instance = with_kept(instance, kept) if kept else instance
    call, boxes = instance.call, instance.boxes
    if call.port is not None:
        refuse_later_cargo(instance)
        following = instance.rotation[0] if instance.rotation and len(instance.rotation) > 1 else None
        instance = replace(instance, details=leaving(instance.details, call.port, following))
    # The shares of one piece of break bulk cannot part, so they go back where they were.
    pins = {b.id: Pin(b.id, call.restows[b.id]) for b in boxes if b.id in call.restows and PIECE in b.details}
    if pin is not None:
        instance, given = read_pins(pin, instance)
        pins |= {one.id: one for one in given}
    return with_pins(instance, list(pins.values()))


def has_left(instance: Instance, port: str) -> bool:
    """Whether the files hold the departure plan of a call at this port."""
    key = port_key(port)
    waiting = any(port_key(box.port or "") == key for box in instance.on_board)
    next_round = bool(instance.rotation and port_key(instance.rotation[-1]) == key)
    return port_key(instance.details.get("departure_port", "")) == key and (next_round or not waiting)


def _texts(given: Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given or ()))
