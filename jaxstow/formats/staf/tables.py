"""The text of a STAF file as tables: `*NAME`, a `**` line of headers, then tab-separated records."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from jaxstow.model.errors import FilePath, InputError, quoted

MAX_LINES = 500_000
LEVELS = ("A", "B", "T")

_NEEDED = {
    "SHIP": (),
    "SECTION": ("STAF BAY", "LEVEL"),
    "STACK": ("STAF BAY", "LEVEL", "ISO STACK", "TOP TIER", "BOTTOM TIER", "ACCEPTS 20", "ACCEPTS 40"),
    "TIER": ("STAF BAY", "LEVEL", "ISO TIER"),
    "SLOT": ("SLOT",),
    "LID": ("STAF BAY", "LEVEL", "PORT ISO STACK", "STBD ISO STACK"),
}
# The further columns that are read, and those that limit nothing: labels, and lengths of 24' and 48'.
_KNOWN = re.compile(
    r"CLASS|UNITS|POSITION FORMAT|[LTV]CG (IN USE|REF PT|\+ DIR)|(LCG|STACK WT|ACCEPTS) \d\d|MAX (HT|HEIGHT)"
    r"|PAIRED BAY|BULKHEAD( LCG)?|(BOTTOM|TIER) VCG|TCG|REEFER TYPE"
    r"|LID ID|\d\d (NAME|ISO STK)|CUSTOM \w+|SL \w+"
)
_BLANK = ("", "-", "%")  # a stack's % points to its section's value
_NUMBER = re.compile(r"[-+]?(\d{1,4}([.,]\d*)?|[.,]\d+)", re.ASCII)


@dataclass(frozen=True, slots=True)
class StafLine:
    """One line of a table. A column that is blank or absent reads as None."""

    fields: dict[str, str]
    path: FilePath
    place: str  # in the file

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.place)

    def text(self, column: str) -> str | None:
        value = self.fields.get(column, "")
        return None if value in _BLANK else value

    def word(self, column: str, known: Collection[str]) -> str | None:
        value = self.text(column)
        if value and value.upper() not in known:
            raise self.error(f"{column} is {quoted(value)}, not one of {', '.join(known)}")
        return value and value.upper()

    def flag(self, column: str) -> bool | None:
        value = self.word(column, ("Y", "N"))
        return None if value is None else value == "Y"

    def number(self, column: str) -> float | None:
        value = self.text(column)
        if value is not None and not _NUMBER.fullmatch(value):
            raise self.error(f"{column} is {quoted(value)}, not a number below 10,000")
        return None if value is None else float(value.replace(",", "."))

    def whole(self, column: str, most: int) -> int:
        """A number that the record cannot do without."""
        value = self.fields[column]
        if not re.fullmatch(r"[0-9]{1,4}", value) or int(value) > most:
            raise self.error(f"{column} is {quoted(value)}, not a whole number up to {most}")
        return int(value)

    def section(self) -> tuple[int, str]:
        """The bay that the record is about, and its level."""
        level = self.word("LEVEL", LEVELS)
        if level is None:
            raise self.error("LEVEL is blank; A is above deck, B below and T a tween deck")
        return self.whole("STAF BAY", 999), level


def read_tables(text: str, path: FilePath) -> dict[str, list[StafLine]]:
    """The records of every table, by its name."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"more than the limit of {MAX_LINES:,} lines", path)
    # A spreadsheet pads every line to one width, and may have changed the separator.
    first_separator = re.search(r"^\*\*[^\t;,\n]*([\t;,])", text, re.MULTILINE)
    separator = first_separator[1] if first_separator else "\t"
    padding = f" \r{separator}"
    lines = [
        (number, line.rstrip(padding) if line.startswith("*") else line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(padding) and not line.startswith("#")
    ]
    last, closing = lines[-1] if lines else (1, "")
    if closing.strip().upper() != "*END":
        raise InputError("the file does not close with *END, so it is cut off", path, f"line {last}")

    tables: dict[str, list[StafLine]] = {name: [] for name in _NEEDED}
    name, headers = "", list[str]()
    for number, line in lines[:-1]:
        here = StafLine({}, path, f"line {number}")
        if line.startswith("**"):
            headers = _headers(name, line[2:].split(separator), here)
        elif line.startswith("*"):
            name, headers = line[1:].strip().upper(), []
            if name == "END":
                raise here.error("the file goes on after *END")
        elif not headers:
            raise here.error("a record comes before its table's ** line of headers")
        elif name not in _NEEDED:
            tables.setdefault(name, [here])
        else:
            values = [value.strip() for value in line.split(separator)]
            if len(values) < len(headers) or any(values[len(headers) :]):
                raise here.error(f"{len(values)} fields, but *{name} has {len(headers)} headers")
            tables[name].append(StafLine(dict(zip(headers, values, strict=False)), path, here.place))
    for needed in ("SHIP", "SECTION", "STACK"):
        if not tables[needed]:
            raise InputError(f"the file has no *{needed} records", path, f"line {last}")
    return tables


def unread(tables: dict[str, list[StafLine]]) -> Iterator[str]:
    """The tables and the columns that say something, and that no rule reads."""
    for name, records in tables.items():
        if name not in _NEEDED:
            yield f"table *{name}"
            continue
        for header in dict.fromkeys(header for record in records for header in record.fields):
            if header not in _NEEDED[name] and not _KNOWN.fullmatch(header):
                yield from [header] * any(record.text(header) not in (None, "N", "0") for record in records)


def _headers(table: str, written: list[str], here: StafLine) -> list[str]:
    headers = [" ".join(header.upper().replace("_", " ").split()) for header in written]
    # A table of unknown name is skipped, unless its headers show that the name is damaged.
    for name, needed in _NEEDED.items():
        if table not in _NEEDED and name in ("STACK", "SLOT", "LID") and set(needed) <= set(headers):
            raise here.error(f"the headers of *{name} stand under {quoted('*' + table)}")
    if missing := [header for header in _NEEDED.get(table, ()) if header not in headers]:
        raise here.error(f"*{table} has no column {missing[0]}; columns are separated by tabs")
    return headers
