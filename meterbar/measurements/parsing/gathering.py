"""Cells gathered into a column, a block of the file at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from meterbar.core.errors import InputError
from meterbar.measurements.parsing.cells import number, numbers
from meterbar.measurements.parsing.labels import fold, is_description, plain_name, split_label
from meterbar.measurements.parsing.sheet import Array, Column, Content, Unreadable
from meterbar.measurements.parsing.stamps import day_offsets, read_stamp

_MOST_NAMES = 200  # a "sample" column with more numbers than this counts the rows


@dataclass(kw_only=True)
class Gatherer:
    """A column in the making. Times are gathered as rows of (the date's code, the seconds)."""

    label: str
    number: int
    unit: str
    content: Content
    mark: str
    aliases: tuple[str, ...] = ()
    #: The values so far. It grows in place, where joining arrays would need the room twice.
    buffer: bytearray = field(default_factory=bytearray)
    #: The position of each distinct word or date.
    codes: dict[str, int] = field(default_factory=dict)
    unreadable: Unreadable | None = None
    #: The cells so far, if their text is to be kept.
    cells: list[str] | None = None

    @property
    def short_is_minutes(self) -> bool:
        unit = (self.unit or split_label(self.label)[1]).lower()
        return unit in ("mm:ss", "m:s", "min:s", "min:sec")

    def code(self, word: str) -> int:
        return self.codes.setdefault(word, len(self.codes))

    def stamp(self, cell: str) -> tuple[float, float] | None:
        found = read_stamp(cell, self.short_is_minutes)
        if found is None:
            return None
        day, seconds = found
        return self.code(day) if day else math.nan, 0.0 if math.isnan(seconds) else seconds

    def extend(self, values: Array) -> None:
        self.buffer += np.ascontiguousarray(values, dtype=float).data

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if self.cells is not None:
            self.cells += cells
        if self.content == "number":
            values, bad = numbers(cells, self.mark)
        elif self.content == "word":
            values, bad = np.array([self.code(cell) for cell in cells], dtype=float), []
        elif self.content == "text":
            values, bad = np.full(len(cells), np.nan), [n for n, cell in enumerate(cells) if cell]
        else:
            stamps = [self.stamp(cell) for cell in cells]
            values = np.array([stamp or (np.nan, np.nan) for stamp in stamps])
            bad = [n for n, stamp in enumerate(stamps) if stamp is None and cells[n]]
        self.extend(values)
        if bad:
            first = self.unreadable or Unreadable(lines[bad[0]], cells[bad[0]][:60], 0)
            self.unreadable = replace(first, count=first.count + len(bad))

    def column(self, path: Path) -> Column:
        values, self.buffer = np.frombuffer(self.buffer), bytearray()
        if self.content in ("clock", "date"):
            values = self._seconds(path, values[::2], values[1::2])
        content = self.content
        if content == "number" and self.unreadable and np.isnan(values).all():
            content = "text"  # its first words came after the rows that it was judged by
        return Column(
            label=self.label,
            number=self.number,
            values=values,
            content=content,
            aliases=self.aliases,
            stated_unit=self.unit,
            words=tuple(self.codes) if self.content == "word" else (),
            cells=None if self.cells is None else tuple(self.cells),
            unreadable=self.unreadable,
        )

    def _seconds(self, path: Path, codes: Array, seconds: Array) -> Array:
        if not self.codes:
            return seconds.copy()
        offsets = day_offsets(list(self.codes))
        if offsets is None:
            dates = list(self.codes)
            raise InputError(
                f"{path}: column {self.number}: the dates from '{dates[0]}' to '{dates[-1]}' mix"
                " day-first and month-first order. Write them all in one way, as in 2024-03-14."
            )
        # A time without a date among dated ones cannot be placed: it takes the NaN at the end.
        places = np.nan_to_num(codes, nan=len(offsets)).astype(np.intp)
        return seconds + np.append(offsets, np.nan)[places]


def content_of(label: str, cells: Sequence[str]) -> Content:
    """What a column holds, judged by its first cells."""
    name, unit = split_label(label)
    if plain_name(name, unit) == "sample" or fold(name) in ("channel", "unit", "units"):
        is_counter = len(set(cells)) > _MOST_NAMES and all(cell.isdigit() for cell in cells)
        return "number" if is_counter and fold(name) != "channel" else "word"
    values = [number(cell) for cell in cells]
    others = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    has_numbers = any(value is not None and not math.isnan(value) for value in values)
    if not others or (has_numbers and 2 * len(others) <= sum(1 for cell in cells if cell)):
        return "number"
    stamps = [stamp for stamp in map(read_stamp, others) if stamp]
    if 2 * len(stamps) < len(others) or is_description(label):
        # Beside numbers the text is kept as faults, so that the first bad cell can be named.
        return "number" if has_numbers else "text"
    return "date" if all(math.isnan(seconds) for _, seconds in stamps) else "clock"
