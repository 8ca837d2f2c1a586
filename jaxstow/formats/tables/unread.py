"""The guard against passing over what a file states.

Whatever was not used or not wholly read is searched for the words of a few topics that bear on safety.
Where a text says more about a box than was read for it, the file is refused.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from jaxstow.formats.common.files import DECIMAL
from jaxstow.formats.common.stow_words import stow_named
from jaxstow.formats.tables.cells import CONTAINER_NUMBER, YES, is_blank, is_nothing, plain_number
from jaxstow.formats.tables.headings import meaning_of, words_in
from jaxstow.formats.tables.sheets import HEADER_ROWS, Sheet, SheetRow
from jaxstow.formats.tables.special_cargo import amount_mm, is_empty, is_off, is_switched_off
from jaxstow.formats.tables.synonyms import BOX_HEADINGS, HAZARD, OF_A_VALUE, UN, WEIGHT
from jaxstow.formats.tables.table import Table
from jaxstow.model.cargo.box import Box, id_key
from jaxstow.model.errors import InputError, quoted

# All patterns are for the text that `_plain` gives, in which `O.H.` and `O/H` are `oh`.
_UN_NUMBER = r"\bun\W{0,2}(?:no|nr|cd|number)?\W{0,3}(\d{4})\b"
_CLASS = (
    r"(?<!\d)(?<!\d\.)(1\.[1-6]|[24]\.[123]|[56]\.[12]|[3789])"
    r"(?!\.?\d| ?(?:k?gs?|m?t|c?m|%|x|pcs|drums?)\b|[t-z])"
)
_CLASS_WORD = r"\b(?:[ck]las+[ea]?|(?<!\d )cl|div\w*|risk)\W{0,3}"
# A bare digit is a class only after a word for one, or in a list of them.
_A_CLASS = rf"(?:(?:{_CLASS_WORD}|\b(?:imdg|imco|imo|dg)\W{{0,3}}|[(,/+&] ?|\band )|(?=\d\.)){_CLASS}"
_DANGEROUS = (
    r"\b(?:imdg|imco|imo|dgr?|haz|hazmat|hazard\w*|danger\w*|gefahr\w*|peligros\w*|perigos\w*|pericolos\w*"
    r"|gevaarlijk\w*|(?:in)?flammable|corrosive|toxic|explosives?|radioactive|oxidi[sz]\w+|marine pollutant"
    rf"|опасн\w*)(?![a-z]|\d\d|\W\d{{5}})|危|위험|{_UN_NUMBER}|{_CLASS_WORD}{_CLASS}"
)
_SIDE = r"\b(?:over ?|ov?)(?:(h)(?:eight|igh)?|(w)(?:idth|ide)?|(l)(?:ength|ong)?)(?![a-z])"
_AMOUNT = rf"[ .:=+]*({DECIMAL}(?<!\d{{5}})(?!\d)(?: ?(?:[cm]?m|in)\b)?)"
_GAUGE = (
    r"\boog\b|out.of.gauge|over.?(?:heig|high\b|wid|leng|dim|hang)|awkward|gabarit|\buber(?:hoh|breit|lang)"
    rf"|超[高宽长限]|\bov[hwl]\b|{_SIDE}{_AMOUNT}"
)
_DEGREES = r"(?<![\w.])[-+]\d\d?(?:\.\d)? ?o? ?[cf]\b|\d ?(?:°|deg\w*\.?) ?(?:[cf]|cel\w+|fah\w+)\b"
_LIVE = r"\b(?:live|active|operating|running) (?:reefer|rf)|\b(?:reefer|rf)\W+(?:live|active|running)"
_LIVE += f"|set ?point|{_DEGREES}"
# These say nothing of a closed box or of a dry one, which may carry oversized shirts or reefer parts.
_IF_OPEN = (
    rf"{_SIDE}|over.?siz|protru|\d ?x ?\d+(?:\.\d+)? ?x|\b(?:dim\w*|height|width|l ?x? ?w ?x? ?h)\b.*[1-9]"
)
_IF_COOLED = (
    r"\b(?:reefer|rf|frozen|chilled|temp|temperature|minus|plugged)\b|冷冻|冷藏|냉동|(?<!\S)-\d\d?(?:\.\d)?$"
)
_ANY = f"(?:{_DANGEROUS}|{_GAUGE}|{_LIVE}|reefer|rf\\b)"
_HARMLESS = re.compile(
    r"(?:\b(?:non?|not|nil|anti|without|kein\w*|sans|sin)\W{1,2}(?:(?:restricted|regulated|subject|classified"
    rf"|considered|as|per|to|by|under|an?|the|for)\W)*|非|비){_ANY}(?:(?:/| or ){_ANY})*"
    rf"|{_ANY}(?: cargo| goods)?\W{{1,3}}(?:no|n|none|nil|free|off|false|0)\b(?!\W{{0,2}}\d)"
    r"|\bimo\W*(?:no\W*|number\W*)?(?:\d{7}|2020)|\b(?:flash\w*|fp)(?: point)?\W*[\d.]+\W*[cf]\b"
    r"|\b(?:dg|imo) (?:\w+ )?(?:ltd(?!\W*q)|gmbh|inc|llc|co|corp|logistics|trading|sets?)\b"
)
_WITH_FIGURES = rf"{_UN_NUMBER}|{_CLASS_WORD}{_CLASS}|(?:imdg|imo|dg)\W*\d\.\d|{_SIDE}{_AMOUNT}|{_DEGREES}"
_COLD_HEADING = r"^(?!.*(?:unit|uom|vent|humid|type)).*(?:\btemp(?!or|l)|reef|kuhl|frigo|温度|온도|냉동)"
_HEIGHT_HEADING = r"^(?!.*(?:stack|tier)).*(?:height|\bhgt|high ?cube|hohe|hauteur|altura|高度|높이)"
_WEIGHT_HEADING = rf"^(?!.*(?:\bnet|\btar[ae]|unit|uom)).*(?:gross|brut|\bvgm|{WEIGHT})"
_PARTLY_READ = ("remark", "stow", "type", "full", "temperature", "out_of_gauge", "un_number", "priority")
_FIGURE = re.compile(r"[-+]?\d{1,5}(?:[.,]\d+)?[a-z ]{0,3}")


_Described = tuple[Box, Mapping[str, str]]  # a box, with the cells of its row by field
_ByName = dict[str, list[_Described]]  # by the `id_key` of a container number or a booking


class _Statement(NamedTuple):
    """A text about a box."""

    text: str  # as `_plain` gives it
    box: Box
    values: Mapping[str, str]  # the cells of the box's row, by field
    headed: bool  # the text's column is about the topic


def _states_goods(said: _Statement) -> bool:
    text, box = said.text, said.box
    if not (said.headed or re.search(_DANGEROUS, text)):
        return False
    numbers = {hazard.un for hazard in box.hazards}
    known = {name for hazard in box.hazards for name in (hazard.imdg, *hazard.subsidiary)}
    other_goods = None not in numbers and not numbers.issuperset(re.findall(_UN_NUMBER, text))
    return not box.hazards or other_goods or not known.issuperset(re.findall(_A_CLASS, text))


def _states_height(said: _Statement) -> bool:
    return said.headed and said.box.type_code is None and "height" not in said.values


def _states_weight(said: _Statement) -> bool:
    return said.headed and said.box.weight_kg is None and bool(re.search("[1-9]", said.text))


def _states_gauge(said: _Statement) -> bool:
    text, over = said.text, said.box.overhang
    hinted = said.box.open and re.search(_IF_OPEN, text) and not re.search(r"\bin.?gauge", text)
    if not (said.headed or hinted or re.search(_GAUGE, text)):
        return False
    read = (over.top, over.port + over.starboard, over.fore + over.aft)
    for *sides, amount in re.findall(_SIDE + f"(?:{_AMOUNT})?", text):
        with suppress(ValueError):
            if max(amount_mm(amount), 1) > read[list(map(bool, sides)).index(True)]:
                return True
    return not any(over)


def _states_temperature(said: _Statement) -> bool:
    if said.box.reefer or is_empty(said.values):
        return False
    is_settled = is_switched_off(said.values) or not is_blank(said.values.get("temperature", ""))
    hinted = (_is_reefer_type(said.box) or not said.box.type_code) and re.search(_IF_COOLED, said.text)
    return bool(re.search(_LIVE, said.text) or ((said.headed or hinted) and not is_settled))


def _states_place(said: _Statement) -> bool:
    stands = {"deck" if int(position[-2:]) >= 70 else "hold"} if (position := said.box.position) else set()
    return bool(stow_named(said.text, codes=False) - {"top", *said.box.stow, *stands})


class _Topic(NamedTuple):
    field: str  # that would read it
    heading: str  # a pattern for the words of a heading about it
    says_more: Callable[[_Statement], bool]  # than was read for the box


_TOPICS = {
    "dangerous goods": _Topic("imdg", rf"{HAZARD}|{UN}|flash|\bems\b|proper shipping", _states_goods),
    "gauge": _Topic("out_of_gauge", rf"{_GAUGE}|gauge|over ?siz|^o[hw]\b", _states_gauge),
    "temperature": _Topic("temperature", _COLD_HEADING, _states_temperature),
    "deck or hold": _Topic("stow", "(?!)", _states_place),
    "height": _Topic("height", _HEIGHT_HEADING, _states_height),
    "gross weight": _Topic("weight", _WEIGHT_HEADING, _states_weight),
}
_WORTH_A_LOOK = re.compile(f"{_ANY}|{_IF_OPEN}|{_IF_COOLED}|deck|dc?k|hold|water")


def unread_topic(
    text: str, box: Box, values: Mapping[str, str] | None = None, headed: Sequence[str] = ()
) -> str:
    """The topic, such as `dangerous goods`, on which a free text says more than the box has; else nothing.

    `values` are the cells of the box's row, and `headed` the topics that the text's column is about.
    """
    if not (headed or _WORTH_A_LOOK.search(_plain(text))):
        return ""
    said = (_Statement(_plain(text), box, values or {}, name in headed) for name in _TOPICS)
    return next((name for name, one in zip(_TOPICS, said, strict=True) if _TOPICS[name].says_more(one)), "")


def check_unread(table: Table, boxes: Sequence[Box]) -> list[str]:
    """Refuse a table that says more than was read, and give notes. There is a box for each of its entries."""
    described = [(box, entry.values) for box, entry in zip(boxes, table.entries, strict=True)]
    notes = list(_check_columns(table, described))
    by_name: _ByName = {}
    for box, values in described:
        for name in {id_key(values[field]) for field in ("id", "booking") if field in values}:
            by_name.setdefault(name, []).append((box, values))
    _check_other_rows(table, by_name, described)
    for sheet in table.sheets:
        if sheet is not table.header.sheet and not table.choices.ignored([sheet.name or ""]):
            _check_sheet(table, sheet, by_name)
    return notes


@lru_cache(maxsize=2**12)
def _plain(text: str) -> str:
    """In lower case, with initials joined, and without accents, denials and words that only look the part."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:2000].lower().replace("−", "-")))
    text = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFC", text).lower())
    text = re.sub(r"(?<![a-z])([a-z])[./](?=[a-z](?![a-z]))", r"\1", text)
    return _HARMLESS.sub(" ", re.sub(r"(?<=\b[12456]),(?=[1-6]\b)", ".", text)).strip()


def _says_nothing(cell: str, heading: str) -> bool:
    rests = (re.sub(r"cargo|goods|[\s,.;/()-]", "", _plain(text)) for text in (cell, f"{heading} {cell}"))
    return is_nothing(cell) or is_off(cell) or not all(rests)


def _is_reefer_type(box: Box) -> bool:
    return (box.type_code or "")[2:3] in ("R", "3")


def _about(heading: str) -> tuple[str, list[str]]:
    """What a heading adds to its cells, as `Class` does to `5.1`, and the topics that it is about."""
    words = _plain(words_in(heading)) if re.search(OF_A_VALUE, words_in(heading)) else ""
    return words, [name for name, topic in _TOPICS.items() if re.search(topic.heading, words)]


def _check_columns(table: Table, described: Sequence[_Described]) -> Iterator[str]:
    headings, choices = table.header.headings, table.choices
    for number in sorted(set(range(len(headings))) - choices.ignored(headings)):
        field, heading = table.fields.get(number), quoted(headings[number])
        if field and (field not in _PARTLY_READ or (field != "remark" and "plan_format" in table.columns)):
            continue
        cells = [entry.row.cell(number) for entry in table.entries]
        words, headed = ("", []) if field else _about(headings[number])
        filled = {n: cell for n, cell in enumerate(cells) if cell and not _says_nothing(cell, words)}
        headed = [name for name in headed if _TOPICS[name].field not in choices.headings]
        if headed and filled:
            yield f"{heading} may bear on {headed[0]}; other columns were read for that"
        if filled and not field:
            headed += _by_cells(table, number, filled, [box for box, _ in described])
        for n, cell in filled.items():
            topic = unread_topic(f"{words} {cell}", *described[n], headed)
            if topic and (field, topic) != ("type", "temperature"):  # the type `Reefer` need not be live
                use = "" if field else f"use the column with --column '{_TOPICS[topic].field}=#{number + 1}'"
                cause = _cause(cell, f"in column {heading}", topic, f"#{number + 1}", use)
                raise table.error(cause, table.entries[n])


def _by_cells(table: Table, number: int, filled: Mapping[int, str], boxes: Sequence[Box]) -> list[str]:
    """The topics that a column of figures or marks seems to be about, whatever its heading."""
    cells, heading = [plain_number(cell).lower() for cell in filled.values()], table.header.headings[number]
    is_running = len(cells) == len(boxes) > 1 and cells == [str(n + 1) for n in filled]
    if is_running or not all(cell in YES or _FIGURE.fullmatch(cell) for cell in cells):
        return []
    is_sparse, topics = 2 * len(cells) <= len(boxes), []
    if _may_be_garbled(table, heading, is_sparse):
        cause = f"column {quoted(heading)} may be garbled, as the file is not Unicode; save it as UTF-8"
        raise InputError(f"{cause}, or say --column 'ignore=#{number + 1}'", table.path, table.header.place)
    if not re.search(OF_A_VALUE, words_in(heading)) or re.search("vent|humid|tar[ae]", words_in(heading)):
        return []
    # In a full column, bare digits may count anything, and 2.2 and 4.1 be tares.
    are_classes = all(re.fullmatch(_CLASS + "[a-s]?", _plain(cell)) for cell in cells)
    if are_classes and "imdg" not in table.choices.headings:
        topics += ["dangerous goods"] * (is_sparse or any(re.match(r"[156]\W", cell) for cell in cells))
    for topic, is_apt in (("gauge", lambda box: box.open), ("temperature", _is_reefer_type)):
        topics += [topic] * (all(is_apt(boxes[n]) for n in filled) and not all(map(is_apt, boxes)))
    return topics


def _may_be_garbled(table: Table, heading: str, is_sparse: bool) -> bool:
    """Whether the code page may be a wrong guess. A heading that we know in it shows that it is right."""
    code_page = table.header.sheet.code_page
    foreign = (re.sub("[\0-~]", "", text) for text in table.header.headings)
    if not code_page or heading.isascii() or any(meaning_of(text, BOX_HEADINGS).field for text in foreign):
        return False
    return len(re.findall("[A-Za-z]", heading)) < len(heading) / 2 or (is_sparse and code_page != "cp1252")


def _check_other_rows(table: Table, by_name: _ByName, described: Sequence[_Described]) -> None:
    """Titles and footnotes. One that names no box counts only with a figure that no box has."""
    above = dict(zip((id(entry.row) for entry in table.entries), described, strict=True))
    remarks = [column.number for column in table.columns.get("remark", ())]
    others, last = set(map(id, table.other_rows())), None
    for row in table.header.sheet.rows:
        last = above.get(id(row), None if row.after_gap else last)
        if id(row) not in others or table.choices.ignored([row.place]):
            continue
        named = _named(row, by_name)
        for number, cell in enumerate(row.cells):
            whose = named or ([last] if last and number in remarks and len(row.filled) == 1 else [])
            is_rule = re.search("not (?:accept|allow|permit)|prohib|forbid", _plain(cell))
            if not whose and re.search(_WITH_FIGURES, _plain(cell)) and not is_rule:
                whose = list(described)
            if topic := _topic_for_all(cell, whose):
                cause = _cause(cell, "outside the rows of boxes", topic, row.place)
                raise InputError(cause, table.path, row.place)


def _check_sheet(table: Table, sheet: Sheet, by_name: _ByName) -> None:
    """Another sheet of the workbook, where it names a box of the list. Its own name counts as a heading."""

    def fields(row: SheetRow) -> list[str]:
        return [meaning_of(cell, BOX_HEADINGS).field for cell in row.cells]

    unnamed = (row for row in sheet.rows[:HEADER_ROWS] if not _named(row, by_name))
    header = max(unnamed, key=lambda row: sum(map(bool, fields(row))), default=SheetRow("", []))
    ids = [number for number, field in enumerate(fields(header)) if field == "id"]
    # A sheet named `DG` may list such boxes and no more; one with a column on the topic says it there.
    headings = [_about(cell) for cell in header.cells]
    covered = {"height", "gross weight", *(name for _, about in headings for name in about)}
    of_sheet = [name for name in _about(sheet.name or "")[1] if name not in covered]
    for row in sheet.rows:
        named = _named(row, by_name, ids)
        for number, cell in enumerate(row.cells if named else ()):
            words, headed = headings[number] if number < len(headings) else ("", [])
            topic = _topic_for_all(f"{words} {cell}", named, headed + of_sheet)
            if topic and not _says_nothing(cell, words):
                cause = _cause(cell, f"for box {quoted(named[0][0].id)}", topic, sheet.name or "")
                raise InputError(cause, table.path, f"sheet {quoted(sheet.name)}, {row.place}")


def _named(row: SheetRow, by_name: _ByName, ids: Sequence[int] = ()) -> list[_Described]:
    """The boxes whose number or booking stands in the row. A short id counts only in the columns `ids`."""
    names = [cell for number, cell in enumerate(row.cells) if len(cell) > 4 or number in ids]
    numbers = re.findall(CONTAINER_NUMBER.pattern + r"[ -]?\d", " ".join(names).upper())
    return next((by_name[key] for name in numbers or names if (key := id_key(name[:200])) in by_name), [])


def _topic_for_all(text: str, described: Sequence[_Described], headed: Sequence[str] = ()) -> str:
    """The topic on which the text is news for each of the boxes, of which it may mean any one."""
    topic = ""
    for box, values in described:
        if not (topic := unread_topic(text, box, values, headed)):
            break
    return topic


def _cause(text: str, place: str, topic: str, name: str, advice: str = "") -> str:
    advice = advice or f"give that in the list's column {_TOPICS[topic].field!r}"
    cause = f"{quoted(text)} {place} seems to bear on {topic}, but was not understood"
    return f"{cause}; {advice}, or leave it out with --column 'ignore={name}'"
