"""Points tables: a row for each steady point."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.measurements.assembly import steady_point
from meterbar.measurements.calibration.corrections import Corrections
from meterbar.measurements.channels.assignment import match_channels
from meterbar.measurements.channels.clock import time_columns, timed
from meterbar.measurements.channels.conditions import conditions, plausible
from meterbar.measurements.channels.matching import Match, not_a_number
from meterbar.measurements.further_columns import further_columns, lost_columns
from meterbar.measurements.parsing.cells import number
from meterbar.measurements.parsing.labels import is_description, plain_name
from meterbar.measurements.parsing.sheet import Array, Sheet
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig

_MOST_POINTS = 200  # without sample names, a longer table is taken for a log
_SLOWEST_LOG = 120.0  # seconds a row; no rig settles at a new point sooner
_EVEN_ROWS = 30  # so many rows at an even pace come from a logger, however slow


def is_points_table(sheet: Sheet, rig: Rig | None) -> bool:
    """Whether each row is a point of its own, and not a moment of a log."""
    if not sheet.may_be_points:
        return False
    names = [c.words for c in sheet.columns if plain_name(c.name) == "sample" and c.words]
    is_named = any(number(word) is None for words in names for word in words)
    if sheet.rows == 1 or (is_named and len(names[0]) == sheet.rows):
        return True
    if not time_columns(sheet):
        is_tidy = any(plain_name(column.name) == "T1" for column in sheet.columns)
        if rig and "time" in rig.channels and not is_tidy:
            return False
        return sheet.rows <= _MOST_POINTS or (is_named and len(names[0]) > 1)
    if sheet.rows > _MOST_POINTS:
        return False
    if sheet.rows < _EVEN_ROWS and _has_only_other_times(sheet, rig, is_named):
        return True
    try:
        times = next((column.times for column in timed(sheet).columns), None)
    except InputError:  # a table's time is only a remark, but a log's fault must be told
        return is_named
    if times is None or len(times) < 2:
        return False
    steps = np.diff(times)
    is_even = len(times) >= _EVEN_ROWS and np.ptp(steps) < 0.1 * steps.mean()
    return bool(np.median(steps) > _SLOWEST_LOG and not is_even)


def _has_only_other_times(sheet: Sheet, rig: Rig | None, is_named: bool) -> bool:
    """Whether a table that describes its specimens has no clock, but only such as a cure time."""
    if rig and "time" in rig.channels:
        return False
    clocks = time_columns(sheet)
    if any(plain_name(column.name, column.unit) == "time" for column in clocks):
        return False
    described = [column for column in sheet.columns if is_description(column.label)]
    named = [column for column in sheet.columns if plain_name(column.name) == "sample"]
    is_one_specimen = all(len(set(column.cells or ())) < 2 for column in (*described, *named))
    # A logger's time differs in every row, whatever it is headed.
    running = [column for column in clocks if len(np.unique(column.values)) == sheet.rows]
    if any(column.content == "clock" or is_one_specimen for column in running):
        return False
    return is_named or bool(described)


def table_points(sheet: Sheet, rig: Rig, corrections: Corrections | None) -> list[Point]:
    whole, clocks = sheet, time_columns(sheet)
    sheet = replace(sheet, columns=tuple(c for c in sheet.columns if c not in clocks))
    matches = match_channels(sheet, rig, is_table=True)
    further = further_columns(whole, matches.columns)
    warnings = (*matches.warnings, *lost_columns(whole, matches.columns))
    check_cells(sheet, [*matches.sensors.values(), *matches.others.values()])
    readings = [_temperatures(sheet, match, rig) for match in matches.sensors.values()]
    for match in matches.others.values():
        if match.kind is units.TEMPERATURE:
            _temperatures(sheet, match, rig)
    if corrections:
        corrections = corrections.for_sensors(matches.sensors)
        corrections.apply(readings)
    found = conditions(matches, rig.sample_area)
    for key, values in found.items():
        if (negative := np.flatnonzero(values < 0)).size:
            raise InputError(
                f"{sheet.path}: {sheet.place(negative[0])}: the {key} is negative. Write it as a"
                " positive number."
            )
    return [
        steady_point(
            {
                name: float(values[row])
                for name, values in zip(matches.sensors, readings, strict=True)
            },
            {key: float(values[row]) for key, values in found.items()},
            sample=matches.sample.word(row) if matches.sample else "",
            sheet=sheet,
            place=sheet.place(row),
            corrections=corrections,
            warnings=warnings,
            labels={heading: cells[row] for heading, cells in further.items()},
        )
        for row in range(sheet.rows)
    ]


def check_cells(sheet: Sheet, matches: Iterable[Match]) -> None:
    """In a table every cell counts, so one that is no number is an error."""
    for match in matches:
        if match.column.unreadable:
            raise not_a_number(sheet, match.column)


def _temperatures(sheet: Sheet, match: Match, rig: Rig) -> Array:
    values = match.si()
    wrong = np.flatnonzero(np.isnan(plausible(values.copy(), rig.cryogenic)) & ~np.isnan(values))
    if wrong.size:
        raise InputError(
            f"{sheet.path}: {sheet.place(wrong[0])}: {match.column} holds"
            f" {units.format_quantity(values[wrong[0]], units.TEMPERATURE)}, which no tester"
            " reads. Check the decimal mark and the unit, or leave the cell empty."
        )
    return values
