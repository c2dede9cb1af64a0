"""The columns of a points table that are no channel: material, maker, lot, operator, any other."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from meterbar.core.warnings import CodedWarning
from meterbar.measurements.parsing.sheet import Column, Sheet

#: What the reader and pandas call a column that has no heading, such as an index.
_NO_HEADING = re.compile(r"column \d+|Unnamed: \d+")
#: A workbook gives each date a time of day.
_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[ T]00:00:00(?:\.0+)?")


def further_columns(sheet: Sheet, used: Collection[Column]) -> dict[str, list[str]]:
    """Each one's cells as they were written, by its heading."""
    found: dict[str, list[str]] = {}
    for column in _further(sheet, used):
        if not any(column.cells or ()):
            continue
        heading = _composed(column.label)
        if column.stated_unit and column.stated_unit not in heading:
            heading += f" ({column.stated_unit})"
        if heading in found:
            heading += f" (column {column.number})"
        cells = list(map(_composed, column.cells or ()))
        dates = [_MIDNIGHT.fullmatch(cell) for cell in cells]
        if all(date or not cell for date, cell in zip(dates, cells, strict=True)):
            cells = [date[1] if date else "" for date in dates]
        found[heading] = cells
    return found


def lost_columns(sheet: Sheet, used: Collection[Column]) -> Iterator[CodedWarning]:
    """The reader keeps no text of a file that is as long as a log, and looks like one."""
    if lost := [column.label for column in _further(sheet, used) if column.cells is None]:
        yield CodedWarning(
            "unused column",
            f"{sheet.path.name} is too long for its columns {', '.join(lost)} to be kept as text."
            " Split it into several files.",
        )


def _further(sheet: Sheet, used: Collection[Column]) -> Iterator[Column]:
    return (c for c in sheet.columns if c not in used and not _NO_HEADING.fullmatch(c.label))


def _composed(text: str) -> str:
    """macOS may write an accent as a character of its own."""
    return unicodedata.normalize("NFC", text)
