"""One log's rows, on a clock that only runs forwards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from meterbar.core.errors import InputError
from meterbar.core.storage.files import PathLike, expanded
from meterbar.core.warnings import has_warning
from meterbar.measurements.assembly import steady_point
from meterbar.measurements.calibration.corrections import Corrections, read_corrections
from meterbar.measurements.channels.assignment import match_channels, on_rig_time
from meterbar.measurements.channels.recording import Recording, record
from meterbar.measurements.formats.folders import Data, find_sources
from meterbar.measurements.formats.registry import read_source
from meterbar.measurements.logs import sample_name, trace_of
from meterbar.measurements.parsing.sheet import Array, Column, Sheet
from meterbar.measurements.point import Point, Trace
from meterbar.measurements.steady.criterion import window_rows
from meterbar.rig.description import Rig

#: Fewer rows show neither their noise nor a trend.
LEAST_ROWS = 12


class TooEarlyError(InputError):
    """The log gives no result yet, but may once it is longer."""


@dataclass(frozen=True, eq=False)
class Log:
    #: Of the rows that are used. Its times count from the file's first row.
    recording: Recording
    #: The keys of `recording.conditions` that are powers.
    powers: tuple[str, ...]
    _sheet: Sheet
    _corrections: Corrections | None
    _names: Column | None
    _trace: Trace
    #: The file's row that `recording` starts at.
    _first_row: int

    @property
    def path(self) -> Path:
        return self._sheet.path

    def point(
        self, span: tuple[float, float], readings: Array, conditions: Mapping[str, float]
    ) -> Point:
        """For the stretch between these two times."""
        times = self.recording.times
        start, stop = np.searchsorted(times, span).tolist()
        first, last = float(times[start]), float(times[stop - 1])
        point = steady_point(
            dict(zip(self.recording.temperatures, readings.tolist(), strict=True)),
            conditions,
            sample=sample_name(self._names, slice(self._first_row + start, self._first_row + stop)),
            sheet=self._sheet,
            place=f"{first:.6g} to {last:.6g} s",
            corrections=self._corrections,
            warnings=self.recording.warnings,
        )
        return replace(point, trace=replace(self._trace, window=(first, last)))


def read_log(
    data: Data,
    rig: Rig,
    *,
    calibration: PathLike | None = None,
    window: str | None = None,
    encoding: str | None = None,
    is_growing: bool = False,
) -> Log:
    """If the log `is_growing`, a last line without its end is left for later."""
    source, *others = find_sources(data, "log")
    if others:
        raise InputError(
            f"{others[0].path}: a fit in time takes one log, and this is a second. Fit each by"
            " itself."
        )
    file = source.calibration if not calibration else None
    file = expanded(calibration) if calibration and calibration != "none" else file
    corrections = read_corrections(file) if file else None
    sheet = on_rig_time(read_source(source, encoding, is_growing=is_growing), rig)
    matches = match_channels(sheet, rig)
    recording = record(sheet, matches, rig.sample_area)
    rows = window_rows(window, recording.times, sheet.path) if window else slice(0, None)
    if (count := len(recording.times[rows])) < LEAST_ROWS:
        raise TooEarlyError(
            f"{sheet.path}: has {count} row(s) to fit, and a fit in time needs {LEAST_ROWS} or"
            " more. Give a log, not a table of points."
        )
    if has_warning(recording.warnings, "no time"):
        raise InputError(
            f"{sheet.path}: has no time, and a fit in time needs it. Under [channels], name the"
            " time's column or give the rows' pace, as in time = \"0.25 s\"."
        )
    if corrections:
        corrections = corrections.for_sensors(matches.sensors)
        corrections.apply(list(recording.temperatures.values()))
    conditions = {key: values[rows] for key, values in recording.conditions.items()}
    used = replace(
        recording,
        times=_increasing(recording.times)[rows],
        temperatures={name: values[rows] for name, values in recording.temperatures.items()},
        conditions={key: row for key, row in conditions.items() if np.isfinite(row).any()},
    )
    powers = tuple(key for key in ("power", *matches.heaters) if key in used.conditions)
    trace = trace_of(sheet.path.name, recording)
    return Log(used, powers, sheet, corrections, matches.sample, trace, rows.start)


def _increasing(times: Array) -> Array:
    """Rows that share a time stamp are spread evenly up to the next one."""
    if (np.diff(times) > 0).all():
        return times
    stamps, firsts = np.unique(np.maximum.accumulate(times), return_index=True)
    pace = (stamps[-1] - stamps[0]) / firsts[-1]
    end = stamps[-1] + pace * (len(times) - firsts[-1])
    return np.interp(np.arange(len(times)), np.append(firsts, len(times)), np.append(stamps, end))
