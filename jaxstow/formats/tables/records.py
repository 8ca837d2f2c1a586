"""Tables of results as CSV, for pandas and for spreadsheets."""

from collections.abc import Iterable, Mapping
from typing import Any

from jaxstow.formats.common.atomic import write_atomic
from jaxstow.formats.common.text import FilePath
from jaxstow.formats.tables.sheets.delimited import dump_delimited


def write_records(path: FilePath, rows: Iterable[Mapping[str, Any]]) -> None:
    """The rows must have the same keys, which become the headings."""
    records = list(rows)
    write_atomic(path, dump_delimited([*map(list, records[:1]), *(list(row.values()) for row in records)]))
