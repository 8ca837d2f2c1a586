"""What BAPLIE has no field for, as free text that other programs pass over.

A remark is records `KEY=value,value;` in percent-encoding, spread over as many `FTX+ZZZ` segments as it
needs. Each starts with `JAXSTOW BOX` or `JAXSTOW PLAN` and the format's version. The records follow on the
same line; in format 1 they had lines of their own.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, get_args
from urllib.parse import unquote

from jaxstow.formats.common.vessel_checks import MAX_PIECE_TONNES
from jaxstow.formats.edifact.syntax import LINE, Segment, free_text
from jaxstow.model.cargo.box import Box, Overhang, Stow
from jaxstow.model.cargo.imdg import Hazard, parse_class
from jaxstow.model.errors import quoted

FORMAT = 2
OWN_NUMBER = re.compile("JAXSTOW-[0-9]{14}")  # in BGM: the remarks mark every box that the plan placed

RemarkItem = tuple[str, list[str]]  # one record of a remark: its key and its values

PLACED: RemarkItem = ("PLACED", ["1"])  # the plan put this box here; the others came with the ship

_FLAGS = {"LIVE": "reefer", "OPEN": "open", "BULK": "break_bulk"}
_MAX_MM = 30_000
_UNSAFE = re.compile(r"[^A-Z0-9./()-]+")
_NAME = re.compile(r"JAXSTOW (BOX|PLAN) ([0-9]{1,6})(?: (.*))?")


def dump_remark(kind: str, records: Iterable[RemarkItem]) -> list[Segment]:
    """The records as FTX segments of this `kind`: BOX or PLAN."""
    text = "".join(f"{key}={','.join(map(_encoded, values))};" for key, values in records)
    name = f"JAXSTOW {kind} {FORMAT} "
    room = LINE - len(name)
    return [free_text("ZZZ", name + text[start : start + room]) for start in range(0, len(text), room)]


def remark_kind(item: Segment) -> str | None:
    """BOX or PLAN for a remark of ours, and None for any other segment. A newer format is refused."""
    name = _NAME.fullmatch(item.at(3)) if item.tag == "FTX" and item.at(0) == "ZZZ" else None
    if name and int(name[2]) > FORMAT:
        raise item.error(f"written by a newer jaxstow: remark format {name[2]}, and this one reads {FORMAT}")
    return name[1] if name else None


def read_remark(segments: Sequence[Segment]) -> list[RemarkItem]:
    """The records in the segments of one remark."""
    lines = ("".join(item.at(3).split(" ")[3:] + item.all_at(3)[1:]) for item in segments)
    *records, rest = "".join(lines).split(";")
    if rest:
        raise segments[-1].error("jaxstow's remark is cut off")
    pairs = (record.partition("=") for record in records)
    return [(key, [unquote(value) for value in values.split(",")]) for key, _, values in pairs]


def differences(box: Box, read: Box) -> list[RemarkItem]:
    """The records that turn what the standard fields say back into the box."""
    right, found = _records(box), _records(read)
    keys = {key for key, _ in right}
    wrong = {key for key in keys if [r for r in right if r[0] == key] != [r for r in found if r[0] == key]}
    return [record for record in right if record[0] in wrong]


def corrected(box: Box, segments: Sequence[Segment]) -> Box:
    """The box with its remark applied."""
    changes: dict[str, Any] = {}
    hazards = []
    for key, values in read_remark(segments):
        try:
            if key == "HAZARD":  # of format 1
                hazards.append(_hazard(*values[:3], *[""] * 4, risks=values[3:]))
            elif key == "GOODS":
                hazards.append(_hazard(*values[:7], risks=values[7:]))
            elif key != "PLACED":
                changes |= _change(key, values)
        except (ValueError, TypeError, KeyError):  # also a wrong number of values, or an unknown key
            raise segments[0].error(f"jaxstow's remark is damaged at {quoted(key)}") from None
    return replace(box, hazards=tuple(hazards) or box.hazards, **changes)


def _records(box: Box) -> list[RemarkItem]:
    return [
        ("ID", [box.id]),
        ("KG", ["" if box.weight_kg is None else str(box.weight_kg)]),
        ("FEET", [str(box.length)]),
        ("MM", [str(box.height_mm)]),
        ("PORT", [box.port or ""]),
        *((key, [str(int(getattr(box, name)))]) for key, name in _FLAGS.items()),
        ("OVER", [str(mm) for mm in box.overhang]),
        ("STOW", [name.upper() for name in box.stow] or [""]),
        *(("GOODS", _hazard_values(hazard)) for hazard in box.hazards),
    ]


def _hazard_values(h: Hazard) -> list[str]:
    flash = "" if h.flashpoint_c is None else repr(float(h.flashpoint_c) + 0).upper()
    more = (h.group or "", h.packing_group or "", flash, h.category or "")
    return [h.imdg, h.un_number or "", str(int(h.limited_quantity)), *more, *h.subsidiary]


def _hazard(*values: Any, risks: list[str]) -> Hazard:
    name, number, limited, group, packing, flash, category = (value or None for value in values)
    celsius = flash and float(flash)
    if packing not in (None, "I", "II", "III") or not math.isfinite(celsius or 0):
        raise ValueError(values)
    main, *others = map(parse_class, (name or "", *risks))
    return Hazard(main, tuple(others), number, limited == "1", group, packing, celsius, category)


def _change(key: str, values: list[str]) -> dict[str, Any]:
    match key, values[0]:
        case "ID", name:
            return {"id": name}
        case "PORT", name:
            return {"port": name or None}
        case "KG", kg:
            return {"weight_kg": _whole(kg, MAX_PIECE_TONNES * 1000) if kg else None}
        case "FEET", "20" | "40" | "45" as feet:
            return {"length": int(feet)}
        case "MM", mm:
            return {"height_mm": _whole(mm, _MAX_MM)}
        case "OVER", _:
            return {"overhang": Overhang(*(_whole(mm, _MAX_MM) for mm in values))}
        case "STOW", _:
            return {"stow": tuple(name for name in sorted(get_args(Stow)) if name.upper() in values)}
    return {_FLAGS[key]: bool(_whole(values[0], 1))}


def _whole(text: str, most: int) -> int:
    if not 0 <= int(text) <= most:
        raise ValueError(text)
    return int(text)


def _encoded(text: str) -> str:
    return _UNSAFE.sub(lambda match: "".join(f"%{b:02X}" for b in match[0].encode(errors="replace")), text)
