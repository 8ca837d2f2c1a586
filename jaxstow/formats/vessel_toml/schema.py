"""The tables of a vessel file, with the type and the range of each key."""

import re
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from jaxstow.formats.common import vessel_checks as limits
from jaxstow.formats.common.options import known_keys
from jaxstow.model.errors import FilePath, InputError, blaming, quoted
from jaxstow.model.ship.hydrostatics import SEA_WATER

FORMAT = 2

# Metres and tonnes in the file, millimetres and kilograms in the Stack.
LIMIT_FIELDS = {"max_height": "max_height_mm"} | {f"max_weight{n}": f"max_weight{n}_kg" for n in (20, 40, "")}

Extent = Annotated[int, Meta(ge=1, le=limits.MAX_EXTENT)]
Count = Annotated[int, Meta(ge=0, le=10**9)]
Number = Annotated[int, Meta(ge=0, le=9999)]  # of ISO 9711
Metres = Annotated[float, Meta(ge=-limits.MAX_METRES, le=limits.MAX_METRES)]
Height = Annotated[float, Meta(ge=0, le=limits.MAX_METRES)]
Tonnes = Annotated[float, Meta(ge=0, le=limits.MAX_STACK_TONNES)]
Amount = Annotated[float, Meta(ge=0, le=1e9)]
Open = Literal["none"]
Indices = int | str | list[int | str]
Sides = bool | str
Plugs = Annotated[int, Meta(ge=0, le=limits.MAX_PLUGS)] | str
# By their lengths, since msgspec 0.23 crashes on a tuple of fixed types in a union with a table.
TWO, THREE = (Meta(min_length=count, max_length=count) for count in (2, 3))
Centres = Metres | Annotated[tuple[Metres, ...], THREE]

T = TypeVar("T", bound=Struct)
_WORDS = {"int": "a whole number", "float": "a number", "bool": "true or false", "str": "text in quotes"}
_WORDS |= {"array": "a list", "object": "a table", "|": "or"}
_WORDS |= {">=": "of at least", "<=": "of at most", ">": "above"}


class File(Struct):
    grid: Any
    format: float = FORMAT
    name: str | None = None
    default_rules: str | None = None
    bulkheads: Annotated[tuple[Metres, ...], Meta(max_length=limits.MAX_EXTENT)] | None = None
    stacks: list[Any] = []
    barred: list[Any] = []
    numbering: Any = None
    hydrostatics: Any = None


class Grid(Struct):
    bays: Extent
    rows: Extent
    tiers: Extent
    hold_tiers: Count | None = None
    plug_tiers: Count | None = None
    max_height: Height | None = None
    max_weight20: Tonnes | None = None
    max_weight40: Tonnes | None = None
    max_weight: Tonnes | None = None


class Block(Struct, kw_only=True):
    bays40: Indices | None = None
    rows: Indices | None = None
    tiers: Indices | None = None
    deck: bool | None = None


class Stacks(Block):
    """A key that may be a table has one value for the group, or values by ranges of indices."""

    hatch: Count | dict[str, Count] = {}
    lcg: Centres | dict[str, Centres] = {}
    tcg: Metres | dict[str, Metres] = {}
    max_height: Height | None = None
    max_weight20: Tonnes | None = None
    max_weight40: Tonnes | None = None
    max_weight: Tonnes | None = None
    corner_weights: Annotated[tuple[Tonnes | Open, ...], THREE] | None = None
    column_heights: Annotated[tuple[Height | Open, ...], TWO] = ("none", "none")
    assumed_heights: Annotated[tuple[Height | Open, ...], TWO] = ("none", "none")
    slots: Sides | dict[str, Sides] = {}
    takes20: Sides | dict[str, Sides] = {}
    takes40: bool | dict[str, bool] = {}
    takes45: bool | dict[str, bool] = {}
    plugs: Plugs | dict[str, Plugs] | None = None
    vcg: Metres | dict[str, Metres] = {}
    tier_height: Annotated[float, Meta(ge=0, le=10)] | None = None


class Barred(Block):
    classes: list[str | Annotated[float, Meta(ge=1, le=9)]]
    slots: Sides = True


class Numbers(Struct):
    bays20: list[Number | Open]
    bays40: list[Number | Open]
    rows: list[Number]
    tiers: list[Number]


class Hull(Struct):
    tcg_tolerance: Amount
    points: list[Any] = []
    frames: list[Any] = []
    tanks: Annotated[list[Any], Meta(max_length=limits.MAX_TANKS)] = []


class Point(Struct):
    displacement: Amount
    min_lcg: Metres
    max_lcg: Metres
    km: Metres


class HullFrame(Struct):
    lcg: Metres
    light_weight: Amount
    light_vcg: Metres
    min_shear: Annotated[float, Meta(ge=-1e9, le=0)]
    max_shear: Amount
    max_bending: Amount
    buoyancy: tuple[Annotated[float, Meta(ge=-1e9, le=1e9)], ...]


class BallastTank(Struct):
    name: str
    capacity: Amount
    lcg: Metres
    tcg: Metres
    vcg_empty: Metres
    vcg_full: Metres
    bays: Indices | dict[str, Annotated[float, Meta(ge=0, le=1)]]
    fsm: Amount = 0.0
    density: Annotated[float, Meta(ge=0, le=3)] = SEA_WATER


def _whole(value: Any, depth: int = 2) -> Any:
    if depth and isinstance(value, dict):
        return {key: _whole(part, depth - 1) for key, part in value.items()}
    if depth and isinstance(value, list):
        return [_whole(part, depth - 1) for part in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def table(values: Any, kind: type[T], file: FilePath, place: str = "") -> T:
    """The checked table. Keys may be in any case, and `5.0` is a whole number."""
    with blaming(file, place):
        given = _whole(known_keys(values, kind.__struct_fields__))
    try:
        return msgspec.convert(given, kind)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).partition(" - at `$.")
    if not path:
        raise InputError(f"{cause.split('`')[1]!r} is missing", file, place)
    key = re.split(r"\W", path)[0]
    wanted = re.sub(r", got.*| \| null", "", cause).replace("of length", "with a length").lower()
    wanted = re.sub("invalid enum.*", 'expected a number or "none"', wanted)
    wanted = " ".join(_WORDS.get(word, word.removesuffix(".0")) for word in wanted.replace("`", "").split())
    raise InputError(f"{wanted}, found {quoted(given[key], 60)}", file, f"{place} {key}".strip())
