"""The plateaus of bath logs: what each sensor read while all were at one temperature."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.channels.assignment import Matches, match_channels, on_rig_time
from meterbar.measurements.channels.conditions import plausible
from meterbar.measurements.channels.matching import Match, convert, find_column
from meterbar.measurements.channels.recording import record
from meterbar.measurements.formats.folders import Data, find_sources
from meterbar.measurements.formats.registry import file_and_part, read_source
from meterbar.measurements.formats.scanner import is_channel
from meterbar.measurements.parsing.labels import (
    fold,
    identity,
    is_sensor_name,
    is_unit_of,
    plain_name,
)
from meterbar.measurements.parsing.sheet import Array, Sheet
from meterbar.measurements.steady.averages import mean
from meterbar.measurements.steady.criterion import Criterion
from meterbar.measurements.steady.windows import steady_windows
from meterbar.measurements.tables import check_cells, is_points_table
from meterbar.rig.description import Rig


@dataclass(frozen=True, kw_only=True)
class Baths:
    #: Each sensor's name, with the name of its column.
    columns: dict[str, str]
    standard: str
    #: Raw means in kelvin: a row for each plateau, a column for each sensor.
    readings: Array
    sources: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[Path, ...]


def read_baths(
    logs: Data,
    standard: str | int | None,
    rig: Rig | None,
    criterion: Criterion,
    encoding: str | None = None,
) -> Baths:
    columns: dict[str, str] = {}
    readings, sources, warnings, standard_name = [], [], [], ""
    found = find_sources(logs, "logs")
    for source in found:
        sheet = read_source(source, encoding)
        is_table = is_points_table(sheet, rig)
        sheet = sheet if is_table else on_rig_time(sheet, rig)
        sensors = match_channels(sheet, rig, is_table=is_table).sensors if rig else _sensors(sheet)
        sensors, standard_name = _with_standard(sheet, sensors, standard or standard_name)
        columns = columns or {name: match.column.name for name, match in sensors.items()}
        if sensors.keys() != columns.keys():
            raise InputError(
                f"{sheet.path}: has the sensors {', '.join(sensors)}, but the logs before it have"
                f" {', '.join(columns)}. Give logs of the same sensors."
            )
        sensors = {name: sensors[name] for name in columns}
        warnings += [*sheet.warnings, *(w for match in sensors.values() for w in match.warnings)]
        if is_table:
            check_cells(sheet, sensors.values())
            readings += np.column_stack([plausible(m.si()) for m in sensors.values()]).tolist()
            sources += [f"{sheet.path}, {sheet.place(row)}" for row in range(sheet.rows)]
            continue
        recording = record(sheet, Matches(sensors=sensors, others={}))
        warnings += recording.warnings
        for window in steady_windows(recording, criterion):
            times = recording.times[window.rows]
            place = f"{sheet.path}, {times[0]:.6g} to {times[-1]:.6g} s"
            verdict = "was used all the same" if window.is_settled else "was left out"
            warnings += [
                CodedWarning(warning.code, f"{warning.detail} {place} {verdict}.")
                for warning in window.warnings
            ]
            if window.is_settled:
                readings.append([mean(v[window.rows]) for v in recording.temperatures.values()])
                sources.append(place)
    return Baths(
        columns=columns,
        standard=standard_name,
        readings=np.array(readings).reshape(-1, len(columns)),
        sources=tuple(sources),
        warnings=tuple(dict.fromkeys(warnings)),
        files=tuple(file_and_part(source.path)[0] for source in found),
    )


def _sensors(sheet: Sheet) -> dict[str, Match]:
    """Without a rig: the columns with a sensor's plain name, or else those of temperatures."""
    channels = [column for column in sheet.columns if is_channel(column)]
    found = [column for column in channels if is_sensor_name(column.name)]
    if len(found) < 2:
        unnamed = [c for c in channels if c in found or not plain_name(c.name, c.unit)]
        found = [column for column in unnamed if is_unit_of(column.unit, units.TEMPERATURE)]
        found = found or [column for column in unnamed if not column.unit]
    names = [plain_name(column.name) or column.name for column in found]
    twice = [name for name, count in Counter(names).items() if count > 1]
    if twice or not found:
        fault = f"two columns could be {twice[0]}" if twice else "no column holds temperatures"
        raise InputError(
            f"{sheet.path}: {fault}. {sheet.listing()} Head the sensors T1, T2, …, or give a rig"
            " whose [channels] names them."
        )
    return {name: convert(sheet, name, column) for name, column in zip(names, found, strict=True)}


def _with_standard(
    sheet: Sheet, sensors: dict[str, Match], wanted: str | int
) -> tuple[dict[str, Match], str]:
    """The standard is one of the sensors, or a reference thermometer in another column."""
    named = [name for name in sensors if not wanted or fold(name) == fold(str(wanted))]
    if named:
        return sensors, named[0]
    column, unit = find_column(sheet, wanted)
    named = [name for name, match in sensors.items() if match.column is column]
    if column and not named:
        return {column.name: convert(sheet, "T1", column, unit)} | sensors, column.name
    named = named or [name for name in sensors if name == identity(str(wanted))]
    if not named:
        raise InputError(
            f"{sheet.path}: standard: '{wanted}' is neither a sensor ({', '.join(sensors)}) nor a"
            f" column. {sheet.listing()}"
        )
    return sensors, named[0]
