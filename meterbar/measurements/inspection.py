"""What was read from a log, before any rig is involved."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from meterbar.core import arguments
from meterbar.core.errors import InputError
from meterbar.core.formatting import figure
from meterbar.core.results import Result, Summary, Table
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.channels.clock import time_columns, timed
from meterbar.measurements.formats.folders import Place, find_sources
from meterbar.measurements.formats.registry import read_source
from meterbar.measurements.formats.scanner import is_channel
from meterbar.measurements.parsing.labels import usual_unit
from meterbar.measurements.parsing.layout import REMARKS
from meterbar.measurements.parsing.sheet import Array, Column, Sheet


@dataclass(frozen=True, kw_only=True)
class Channel:
    """A column of readings. Its figures are in the file's own unit, and ``None`` without any."""

    name: str
    unit: str
    #: Its number for ``[channels]``.
    column: int
    #: Of valid readings.
    count: int
    mean: float | None
    minimum: float | None
    maximum: float | None


@dataclass(frozen=True, kw_only=True)
class Inspection(Result):
    """What was read from a log, from `inspect_log`.

    Attributes
    ----------
    path : pathlib.Path
        The file.
    format : str
        What it was read as.
    rows : int
        The number of rows that were used.
    duration : float or None
        The time from the first of these rows to the last, in s. None if the file has no time.
    channels : tuple
        Each has ``name``, ``unit``, its ``column`` from 1, the ``count`` of valid readings, and
        their ``mean``, ``minimum`` and ``maximum`` in the file's own unit.
    warnings : tuple of str
        Each starts with its name and a colon.
    """

    command = "inspect"

    path: Path
    format: str
    rows: int
    duration: float | None
    channels: tuple[Channel, ...]
    warnings: tuple[str, ...]
    #: For a plot, of each channel: some of its times in s, or else of its rows, and its readings.
    _traces: tuple[tuple[Array, Array], ...] = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": str(self.path),
            "format": self.format,
            "rows": self.rows,
            "duration_s": self.duration,
            "channels": self._rows(),
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [asdict(channel) for channel in self.channels]

    def _summary(self) -> Summary:
        span = "with no time" if self.duration is None else f"over {self.duration:.6g} s"
        rows = [
            [c.name, str(c.column), c.unit, str(c.count)]
            + [figure(value, ".7g") for value in (c.mean, c.minimum, c.maximum)]
            for c in self.channels
        ]
        heads = ["name", "column", "unit", "readings", "mean", "minimum", "maximum"]
        return Summary(
            title=str(self.path),
            answer=f"{self.rows} rows of {len(rows)} channels {span}, read as {self.format}.",
            tables=[Table("Channels, in the file's own units", heads, rows)],
            warnings=self.warnings,
        )


def inspect_log(path: Place, *, last: int | None = None, encoding: str | None = None) -> Inspection:
    """List the channels of a log or a points table.

    Parameters
    ----------
    path : path or table
        The file, a folder that holds one log, or a table of pandas or polars.
    last : int, optional
        Use only so many rows at its end. By default all are used.
    encoding : str, optional
        The encoding of a text file, such as ``"gbk"``. By default it is detected.

    Returns
    -------
    Inspection
        Each channel's name, count, mean and range, in the file's own unit.

    Raises
    ------
    InputError
        If the file cannot be read, or the folder holds several logs.

    Examples
    --------
    >>> inspection = mb.inspect_log("cut-bar-measured.csv")
    >>> inspection.rows, inspection.channels[0].name
    (2, 'T1 (degC)')
    """
    last = None if last is None else arguments.whole("last", last, 1)
    source, *others = find_sources(path, "path")
    if others:
        raise InputError(f"path: holds {len(others) + 1} logs. Name one, such as {source.path}.")
    sheet = read_source(source, arguments.encoding(encoding))
    try:
        sheet = timed(sheet)
    except InputError as error:  # the channels help to find the fault
        clocks = time_columns(sheet)
        columns = tuple(column for column in sheet.columns if column not in clocks)
        sheet = replace(
            sheet, columns=columns, warnings=(*sheet.warnings, CodedWarning("no time", f"{error}"))
        )
    rows = min(sheet.rows, last or sheet.rows)
    longest = max(sheet.columns, key=lambda column: len(column.values), default=None)
    times = None if longest is None or longest.times is None else longest.times[-rows:]
    read = [(c, _end(c, sheet, rows, times)) for c in sheet.columns if is_channel(c)]
    return Inspection(
        path=sheet.path,
        format=sheet.format,
        rows=rows,
        duration=None if times is None else float(times[-1] - times[0]),
        channels=tuple(_channel(*pair) for pair in read),
        _traces=tuple(_thinned(*pair) for pair in read),
        warnings=(*sheet.warnings, *_unreadable(sheet)),
    )


def _end(column: Column, sheet: Sheet, rows: int, times: Array | None) -> Array:
    """A channel at a lower rate gives what it read during the same time."""
    if rows == sheet.rows:
        return column.values
    if times is None or column.times is None or len(column.values) == sheet.rows:
        return column.values[-rows:]
    return column.values[column.times >= times[0]]


def _thinned(column: Column, values: Array) -> tuple[Array, Array]:
    """`values` are the column's last. No more than 2000 are kept, which a plot can show."""
    rows = np.arange(len(column.values) - len(values), len(column.values), len(values) // 2000 + 1)
    return (rows + 1).astype(float) if column.times is None else column.times[rows], column.values[
        rows
    ]


def _channel(column: Column, values: Array) -> Channel:
    valid = values[~np.isnan(values)]
    figures = (valid.mean(), valid.min(), valid.max()) if len(valid) else None
    mean, minimum, maximum = map(float, figures) if figures else (None, None, None)
    return Channel(
        name=column.label,
        unit=column.unit,
        column=column.number,
        count=len(valid),
        mean=mean,
        minimum=minimum,
        maximum=maximum,
    )


def _unreadable(sheet: Sheet) -> Iterator[str]:
    """Text is worth a warning among numbers, and where a unit or a number promises them."""
    for column in sheet.columns:
        if column.fault:
            yield CodedWarning("unreadable cells", f"{column} {column.fault}")
        bad = column.unreadable
        if bad is None or REMARKS.fullmatch(column.name):
            continue
        quantity = re.fullmatch(r"[-+]?\d[\d.,]* ?(.*)", bad.text)
        is_quantity = quantity and (not quantity[1] or usual_unit(quantity[1]))
        if column.content == "number" or usual_unit(column.unit) or is_quantity:
            yield CodedWarning(
                "unreadable cells",
                f"{bad.count} in {column}, the first '{bad.text}' on line {bad.line}.",
            )
