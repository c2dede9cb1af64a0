"""The rows below a header, read into columns. Every row that is left out is reported."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.parsing.cells import decimal_marks, number
from meterbar.measurements.parsing.gathering import Gatherer, content_of
from meterbar.measurements.parsing.labels import (
    is_description,
    is_unit_of,
    names_temperature_unit,
    plain_name,
    split_label,
)
from meterbar.measurements.parsing.layout import HEAD_ROWS, Layout
from meterbar.measurements.parsing.limits import check_shape
from meterbar.measurements.parsing.mentions import Mention, mentions_in, scale_of
from meterbar.measurements.parsing.sheet import Sheet
from meterbar.measurements.parsing.summaries import Summaries
from meterbar.measurements.parsing.text import Row, count_of, split_rows

_WORTH_POLARS = 1_000_000  # characters that take as long in Python as polars takes to start


class RowReader:
    """Reads a file's blocks in turn: with polars while they are regular, else row by row."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        #: The rows of the headers between a segmented file's readings.
        self.between: list[Row] = []
        self._gatherers: list[Gatherer] = []
        self._lines: list[np.ndarray] = []
        self._skipped: list[Row] = []
        self._notes: list[str] = []
        self._cut_off: Row | None = None
        self._mentions: list[Mention] = []
        self._least = layout.least_cells
        self._header = {tuple(cells) for cells in layout.header}

    def read(self, head: str, rest: Iterable[str], format: str) -> Sheet:
        line = self.layout.first_line
        lines = head.split("\n", line - 1)
        body = "".join(lines[line - 1 :])
        self._start(body)
        rest = iter(rest)
        second = next(rest, "")
        fast = len(second) > _WORTH_POLARS and not self._describes_points()
        for gatherer in () if fast or self.layout.segmented else self._gatherers:
            gatherer.cells = []
        for block in filter(None, chain([body, second], rest)):
            count = count_of("\n", block.encode())
            if not (block.isspace() or (fast and self._add_regular(block, line, count))):
                self._add(self._split(block, line))
            line += count
            check_shape(self.path, len(self._gatherers), sum(map(len, self._lines)))
        if not self._lines:
            raise InputError(f"{self.path}: has a header but no readings. Export it again.")
        return Sheet(
            path=self.path,
            format=format,
            columns=tuple(gatherer.column(self.path) for gatherer in self._gatherers),
            lines=np.concatenate(self._lines),
            may_be_points=not self.layout.segmented,
            mentions=self._named_units(lines[: line - 1]),
            warnings=self._warnings(),
        )

    def _describes_points(self) -> bool:
        """Whether the rows have names, no time, and further columns, whose text polars drops."""
        keys = [plain_name(*split_label(gatherer.label)) for gatherer in self._gatherers]
        return "sample" in keys and None in keys and "T1" in keys and not self._timed

    def _split(self, text: str, line: int) -> Iterable[Row]:
        layout, width = self.layout, len(self.layout.labels)
        rows = split_rows(self.path, text, layout.separator, line, not layout.segmented)
        return rows if layout.grid_width <= width else self._without_side_notes(rows)

    def _without_side_notes(self, rows: Iterable[Row]) -> Iterator[Row]:
        width = len(self.layout.labels)
        for row in rows:
            cells = row.cells
            if len(cells) != self.layout.grid_width or self._is_apart(cells):
                yield row
                continue
            if any(cells[width:]) and len(self._notes) < HEAD_ROWS:
                self._notes.append(" ".join(cells[width:]))
            if any(cells[:width]):
                yield Row(row.line, cells[:width])

    def _named_units(self, above: Sequence[str]) -> tuple[Mention, ...]:
        """Of the headings, none is taken as the unit of all: `convert` looks at them by column."""
        headings = [label for label in self.layout.labels if label]
        titles = [
            line for line in above if not headings or not all(h in line for h in headings[-2:])
        ]
        remarks = [" ".join(row.cells) for row in self._skipped[:HEAD_ROWS]]
        return (*self._mentions, *mentions_in([*titles, *remarks, *self._notes]))

    def _start(self, body: str) -> None:
        layout = self.layout
        rows = (row.cells for row in self._split(body, layout.first_line))
        sample = list(
            islice((c for c in rows if not self._is_apart(c) and _has_number(c)), HEAD_ROWS)
        )
        columns = [[row[n] for row in sample if n < len(row)] for n in range(len(layout.labels))]
        pairs = zip(layout.labels, columns, strict=True)
        marks = decimal_marks([[] if is_description(label) else cells for label, cells in pairs])
        self._gatherers = [
            Gatherer(
                label=label or f"column {n + 1}",
                number=n + 1,
                unit=layout.units[n],
                content=content_of(label, columns[n]),
                mark=marks[n],
                aliases=layout.aliases[n] if n < len(layout.aliases) else (),
            )
            for n, label in enumerate(layout.labels)
        ]
        self._read_unit_columns(columns)
        self._summaries = Summaries(sample, self._gatherers[0].content in ("word", "text"))
        self._unit_warnings = [
            CodedWarning(
                "unit assumed",
                f"column {g.number} of {self.path.name} was read as hh:mm. If it is not,"
                " head it 'time (mm:ss)'.",
            )
            for g, cells in zip(self._gatherers, columns, strict=True)
            if g.content == "clock" and not (g.unit or split_label(g.label)[1])
            if re.fullmatch(r"00?:\d\d", cells[0])
        ]
        self._timed = any(
            g.content == "clock" or plain_name(*split_label(g.label)) == "time"
            for g in self._gatherers
        )

    def _read_unit_columns(self, columns: Sequence[Sequence[str]]) -> None:
        """Some meters write the unit in every row, in a column after each reading or after all."""
        found = map(_scales_in, self._gatherers, columns)
        scales = {n: units_there for n, units_there in enumerate(found) if units_there}
        for n, own in scales.items():
            before = self._gatherers[max(n - 1, 0)]
            if before.content == "number" and not before.unit and (len(scales) > 1 or own[1:]):
                before.unit = " or ".join(own)
            self._mentions += [Mention(unit, f"{unit} in column {n + 1}", True) for unit in own]

    def _add_regular(self, block: str, line: int, count: int) -> bool:
        from meterbar.measurements.parsing.regular_rows import add_block

        rows = None if self._cut_off else add_block(block, count, self.layout, self._gatherers)
        if rows is not None:
            self._lines.append((rows + line).astype(np.int32))
        return rows is not None

    def _add(self, rows: Iterable[Row]) -> None:
        width = len(self._gatherers)
        kept = [row for row in rows if self._is_reading(row)]
        if kept:
            lines = [row.line for row in kept]
            cells = (c if len(c) == width else (c + [""] * width)[:width] for _, c in kept)
            for gatherer, column in zip(self._gatherers, zip(*cells, strict=True), strict=True):
                gatherer.add(column, lines)
            self._lines.append(np.array(lines, dtype=np.int32))

    def _is_apart(self, cells: Sequence[str]) -> bool:
        if self.layout.segmented:
            return cells[0][:1].isalpha() or cells[0][:1] == "*"
        return tuple(cells) in self._header

    def _is_reading(self, row: Row) -> bool:
        cells, width = row.cells, len(self._gatherers)
        if self._is_apart(cells):
            self.between.append(row)
            return False
        if cells[0].startswith("```"):
            return False
        if not self.layout.segmented and self._is_remark(row):
            self._skipped.append(row)
            return False
        if self._cut_off:
            raise self._ragged(self._cut_off)
        if self.layout.segmented:
            return True
        if any(cells[width:]) or (len(cells) < self._least and not self._timed):
            raise self._ragged(row)
        if len(cells) < self._least:  # allowed in the last row: the logger was stopped
            self._cut_off = row
            return False
        return True

    def _is_remark(self, row: Row) -> bool:
        cells = row.cells
        if cells[0][:1].isalpha() and self._summaries.is_one(cells):
            return True
        if cells[0].startswith("#") and len(cells) < self._least:
            return True
        if _has_number(cells):
            return False
        if sum(bool(plain_name(*split_label(cell))) for cell in cells) >= max(2, self._least / 2):
            raise InputError(
                f"{self.path}: line {row.line}: a second header, which differs from the first."
                " Save each table in a file of its own."
            )
        # A full row of "OPEN" or of quantities with units is a reading, and is judged as one.
        return len(cells) < self._least or not any(cells[1:])

    def _ragged(self, row: Row) -> InputError:
        comma = self.layout.separator == "," and len(row.cells) > len(self._gatherers)
        hint = " A decimal comma needs semicolons or tabs between the cells." if comma else ""
        return InputError(
            f"{self.path}: line {row.line}: has {len(row.cells)} cells, but the table has"
            f" {len(self._gatherers)} columns. Give every row a cell for each column.{hint}"
        )

    def _warnings(self) -> tuple[str, ...]:
        warnings = list(self._unit_warnings)
        if self._skipped:
            line, cells = self._skipped[0]
            more = f" and {len(self._skipped) - 1} more" if self._skipped[1:] else ""
            warnings.append(
                CodedWarning(
                    "skipped rows",
                    f"line {line} ('{' '.join(cells).strip()[:40]}'){more} of"
                    f" {self.path.name} left out as a remark or a summary.",
                )
            )
        if self._cut_off:
            warnings.append(
                CodedWarning(
                    "cut off",
                    f"the last row of {self.path.name}, line {self._cut_off.line}, is"
                    " incomplete and was left out.",
                )
            )
        return tuple(warnings)


def _scales_in(gatherer: Gatherer, cells: Sequence[str]) -> list[str]:
    """The units of temperature that a column holds, if it holds nothing else."""
    words = set(cells) - {""} if gatherer.content in ("text", "word") else set()
    is_headed = "unit" in gatherer.label.lower()  # a bare C or F may as well be a grade
    is_evident = is_headed or all(map(names_temperature_unit, words))
    if is_evident and all(is_unit_of(word, units.TEMPERATURE) for word in words):
        return sorted({scale_of(word) for word in words})
    return []


def _has_number(cells: Sequence[str]) -> bool:
    return any((value := number(c)) is not None and not math.isnan(value) for c in reversed(cells))
