"""The cells of one row as a box."""

import re
from collections.abc import Mapping

from jaxstow.formats.common.stow_words import is_denied, stow_named, unfollowed
from jaxstow.formats.common.text import DECIMAL
from jaxstow.formats.tables.columns.choice import Column
from jaxstow.formats.tables.columns.synonyms import CARRIED, OVER_FIELDS
from jaxstow.formats.tables.fields import cells
from jaxstow.formats.tables.fields.box_types import is_break_bulk, own_type_in, type_in
from jaxstow.formats.tables.fields.cells import flag, is_blank, is_nothing, plain_number, position_in, slot_in
from jaxstow.formats.tables.fields.gauge import SIDES, UNKNOWN_MM, overhang_in, with_height
from jaxstow.formats.tables.fields.hazards import hazards_in
from jaxstow.formats.tables.fields.reefers import is_empty, is_live, temperature_in
from jaxstow.model.cargo.box import Box, Overhang, Stow
from jaxstow.model.cargo.type_codes import BoxType
from jaxstow.model.instance import NOT_FOLLOWED

_FAHRENHEIT = re.compile(r"(?i)(?<![a-z/])f(?:ah|ahrenheit)?\W*$")
_SIDES_IN_HEADING = re.compile(r"\b[HWLRFBA](?:/[HWLRFBA]){1,4}\b")
_CLASS = r"[1-9](?:[.,][1-6][a-s]?)?\b(?: ?\([1-9](?:\.[1-6])?\))?"
# What is read in a remark, by the field that it stands in for. `unread` looks at the rest.
_IN_REMARKS = {
    "imdg": rf"\b(?:imdg|imo|imco|dg)[ .:/-]*(?:class|cl)?[ .:]*({_CLASS})"
    rf"|\bclass[ .:]*({_CLASS})(?=.*\bun)",
    "un_number": r"\bun[ _.-]?(?:no|nr|cd)?[ .:#]*([0-9]{4})\b",
    "temperature": r"\b(?:rf|reefer|temp\w*)[ .:=]*([-+] ?[0-9]{1,2}(?:\.[0-9])?(?: ?°?[cf]\b)?"
    r"|[0-9]{1,2}(?:\.[0-9])? ?°?[cf]\b)",
    "out_of_gauge": r"\b(oog|out of gauge|(?:over[ -]?(?:height|width|length)|o/?[hw](?=[ :=]*\d(?!\d{4})))"
    rf"(?:[ :=]*{DECIMAL}(?: ?[cm]?m\b)?(?:/[0-9]+)?)?)",
}


def with_units(values: Mapping[str, str], columns: Mapping[str, list[Column]]) -> dict[str, str]:
    """The row with what headings such as `OH (mm)` and `OOG (H/W/L)` say of bare numbers put beside them."""
    found = dict(values)
    for field in values.keys() & {*OVER_FIELDS, "temperature", "flashpoint"}:
        column = columns[field][0]
        unit = (
            column.meaning.unit.name
            if column.meaning.stated
            else "f" * bool(_FAHRENHEIT.search(column.heading))
        )
        if values[field][-1].isdecimal() and unit and (unit == "f") != (field in OVER_FIELDS):
            found[field] = "/".join(f"{plain_number(part)} {unit}" for part in values[field].split("/"))
    if "out_of_gauge" in values and (sides := _SIDES_IN_HEADING.search(columns["out_of_gauge"][0].heading)):
        labels, amounts = sides[0].split("/"), values["out_of_gauge"].split("/")
        if len(labels) == len(amounts) and not is_nothing(values["out_of_gauge"]):
            found["out_of_gauge"] = " ".join(map(" ".join, zip(labels, amounts, strict=True)))
    return found


def box_in(
    values: Mapping[str, str], weight_kg: int | None, stated: bool, iso_column: bool, doubts: list[str]
) -> Box:
    """A box of a load list.

    Args:
        values: the row's cells by field.
        weight_kg: its gross weight, whose unit only the whole column tells.
        stated: whether the list has a column that would say that a reefer is live.
        iso_column: whether the list's types are ISO codes.
        doubts: gets a plural phrase for each thing that is assumed.
    """
    if extra := remarked(values):
        doubts += (f"boxes whose {field.replace('_', ' ')} is read from a remark" for field in extra)
        values = {**values, **extra}
    unit, height = _opened(type_in(values, iso_column), values), values.get("height", "")
    if unit.doubt and is_nothing(height):
        doubts.append(unit.doubt)
    whole_mm, overhang = with_height(
        unit, None if is_nothing(height) else cells.height_mm(height), overhang_in(values, unit, doubts)
    )
    ports = [values[name] for name in ("ship_port", "port") if not is_blank(values.get(name, ""))]
    return Box(
        id=values.get("id", ""),
        length=unit.length,
        weight_kg=weight_kg,
        height_mm=whole_mm,
        port=ports[0] if ports else None,
        reefer=is_live(values, unit, stated),
        hazards=hazards_in(values, doubts),
        open=unit.open,
        type_code=unit.code,
        slot=slot_in(values),
        position=position_in(values),
        overhang=overhang,
        break_bulk=is_break_bulk(values),
        stow=_stow_in(values),
        priority=cells.priority_in(values.get("priority", "")),
        details=({"delivery_place": ports[1]} if len(set(ports)) > 1 else {}) | _details(values, overhang),
    )


def own_box_in(values: Mapping[str, str], weight_kg: int | None, details: dict[str, str], old: bool) -> Box:
    """A box of a plan that jaxstow wrote. An `old` one, of format 1, has its overhang in the details."""
    unit, height = _opened(own_type_in(values), values), plain_number(values.get("height", ""))
    if is_blank(height):
        height = str(unit.height_mm)
    amounts = {side: f"{details[side]} cm" for side in SIDES if old and details.get(side, "").isdecimal()}
    slot, position = slot_in(values), position_in(values)
    return Box(
        id=values["id"],
        length=unit.length,
        weight_kg=weight_kg,
        height_mm=int(height) if height.isdecimal() and len(height) < 8 else cells.height_mm(height),
        port=values.get("port"),
        reefer=is_live(values, unit, stated=True),
        hazards=hazards_in(values, [], own=True),
        open=unit.open,
        type_code=unit.code,
        slot=slot,
        position=position,
        overhang=overhang_in({**amounts, **values}, unit, []),
        break_bulk=flag(values.get("break_bulk", ""), "break_bulk"),
        stow=_stow_in(values),
        on_arrival=flag(values.get("on_board", ""), "on_board") and bool(slot or position),
        details=details,
    )


def remarked(values: Mapping[str, str]) -> dict[str, str]:
    """The fields that the row's remark gives and its own columns do not, as in `RF -18 IMDG 9 UN 3480`."""
    text = values.get("remark", "")[:2000].lower()
    found = {}
    for field, pattern in _IN_REMARKS.items() if text else ():
        matches = [m for m in re.finditer(pattern, text) if not is_denied(text, m.start())]
        if matches and is_nothing(values.get(field, "")):
            found[field] = ";".join(match[match.lastindex or 0] for match in matches)
    return found


def _stow_in(values: Mapping[str, str]) -> tuple[Stow, ...]:
    found = stow_named(values.get("stow", ""), codes=True) | stow_named(values.get("remark", ""), codes=False)
    flags: dict[str, Stow] = {"on_deck": "deck", "under_deck": "hold"}
    found |= {place for name, place in flags.items() if name in values and flag(values[name], name)}
    return tuple(sorted(found))


def _opened(unit: BoxType, values: Mapping[str, str]) -> BoxType:
    if is_blank(word := values.get("open", "")):
        return unit._replace(open=True) if is_break_bulk(values) else unit
    return unit._replace(open=flag(word, "open", ("open",), ("closed",)))


def _details(values: Mapping[str, str], overhang: Overhang) -> dict[str, str]:
    """What no rule reads but a BAPLIE written later should hold."""
    details = {name: values[name] for name in CARRIED if not is_blank(values.get(name, ""))}
    if rest := unfollowed(
        ";".join(part for part in values.get("stow", "").split(";") if not is_nothing(part))
    ):
        details[NOT_FOLLOWED] = rest
    if temperature := temperature_in(values):
        details["temperature"] = f"{temperature[0]:g} {temperature[1]}"
    if (empty := is_empty(values)) is not None:
        details["empty"] = "yes" if empty else "no"
    if re.search("[1-9]", values.get("vgm", "")):
        details["vgm"] = "yes"
    return details | {
        side: str(-(-mm // 10)) for side, mm in zip(SIDES, overhang, strict=True) if mm > UNKNOWN_MM
    }
