"""A log's time: which column holds it, and the seconds from the first row that it stands for."""

import re
from dataclasses import replace

import numpy as np

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.parsing.labels import fold, is_unit_of, plain_name, to_si
from meterbar.measurements.parsing.sheet import Array, Column, Sheet
from meterbar.measurements.parsing.stamps import DAY

_SPREADSHEET_DAYS = (36526, 73051)  # the years 2000 to 2100, as a spreadsheet counts
_LONGEST_LOG_DAYS = 10
#: A name that tells the unit as well, such as an Arduino's "millis".
_UNIT_IN_NAME = re.compile(
    r"(?:time|t|elapsed)?(ms|millis(?:econds)?|micros|minutes|hours|seconds|secs?)"
)


def time_columns(sheet: Sheet) -> list[Column]:
    """Every column that tells the time, the best first: stamps leave no doubt about the unit."""
    clocks = [column for column in sheet.columns if column.content == "clock"]
    named = [column for column in sheet.columns if _is_named_time(column)]
    stated = [column for column in named if is_unit_of(column.unit, units.TIME) and _rises(column)]
    unnamed = [c for c in sheet.columns[:1] if c.label == "column 1" and _rises(c, evenly=True)]
    ranked = [*stated, *clocks, *sorted(named, key=lambda c: c.content != "number"), *unnamed]
    return list(dict.fromkeys(ranked))


def timed(sheet: Sheet, column: Column | None = None, unit: str = "") -> Sheet:
    """The sheet without its time columns, the others having `Column.times` if there is a time."""
    if column is None and any(own.times is not None for own in sheet.columns):
        return sheet
    found = time_columns(sheet)
    column = column or next(iter(found), None)
    if column is None:
        return sheet
    seconds, warnings = _seconds(sheet, column, unit)
    rows: slice | np.ndarray = slice(None)
    if (undated := np.isnan(seconds)).any():
        warnings.append(_undated(sheet, column, undated))
        rows = np.flatnonzero(~undated)
    steps = np.diff(seconds[rows][:1000])
    if np.sum(steps < 0) > 1 + 2 * np.sum(steps > 0):  # newest first
        rows = np.arange(len(seconds))[rows][::-1]
    seconds = seconds[rows]
    if column.content == "clock":
        seconds = _past_midnight(seconds)
    sheet = replace(sheet, lines=None if sheet.lines is None else sheet.lines[rows])
    times, restarts = elapsed(seconds)
    if len(restarts):
        warnings.append(
            CodedWarning(
                "time restarts",
                f"the time in {sheet.path.name} steps back at"
                f" {sheet.place(restarts[0])} ({len(restarts)} in all). The rows keep their order.",
            )
        )
    others = (own for own in sheet.columns if own is not column and own not in found)
    columns = tuple(
        replace(own, values=own.values[rows], times=times, cells=None) for own in others
    )
    return replace(sheet, columns=columns, warnings=(*sheet.warnings, *warnings))


def elapsed(seconds: Array) -> tuple[Array, np.ndarray]:
    """Times that start at zero and only rise, and the rows at which the clock started again."""
    steps = np.diff(seconds)
    restarts = np.flatnonzero(steps < 0)
    times = seconds - seconds[0]
    if len(restarts):
        forward = steps[steps > 0]
        steps[restarts] = np.median(forward) if len(forward) else 1.0
        times[1:] = np.cumsum(steps)
    if not steps.all() and steps.any():
        # Stamps coarser than the sampling repeat: spread their rows evenly up to the next one.
        ticks = np.append(0, np.flatnonzero(steps) + 1)
        pace = min(
            np.median(np.diff(times[ticks])) / (len(times) - ticks[-1]), times[-1] / ticks[-1]
        )
        end = times[-1] + pace * (len(times) - ticks[-1])
        times = np.interp(
            np.arange(len(times)), np.append(ticks, len(times)), np.append(times[ticks], end)
        )
    return times, restarts + 1


def _is_named_time(column: Column) -> bool:
    if plain_name(column.name, column.unit) == "time":  # a date alone is only a remark
        return _rises(column) or (column.content != "date" and fold(column.name) != "date")
    return is_unit_of(column.unit, units.TIME) and _rises(column)


def _rises(column: Column, evenly: bool = False) -> bool:
    values = column.values[:200]
    steps = np.diff(values[~np.isnan(values)])
    if column.content != "number" or 2 * len(steps) < len(values) or not np.any(steps > 0):
        return False
    if evenly:
        # A logger keeps its pace, but for a gap or a restart here and there.
        usual = np.median(steps)
        is_usual = abs(steps - usual) < 0.2 * usual
        return len(steps) >= 3 and bool(is_usual.mean() >= 0.75 and np.mean(steps > 0) > 0.95)
    return bool(np.mean(steps >= 0) > 0.9)


def _seconds(sheet: Sheet, column: Column, unit: str) -> tuple[Array, list[str]]:
    values = column.values
    if column.content == "clock":
        dates = [own for own in sheet.columns if own.content == "date"]
        undated = np.nanmax(values, initial=0) < DAY
        return values + dates[0].values if dates and undated else values, []
    is_given, in_name = bool(unit), _UNIT_IN_NAME.fullmatch(fold(column.name))
    unit = unit or column.unit or (in_name[1] if in_name else "")
    scale = 1.0
    if unit and column.content == "number":
        try:
            scale = to_si(unit, units.TIME)[0]
        except InputError as error:
            raise InputError(f"{sheet.path}: {column}: {error}") from None
    guess = None if is_given or scale != 1 else _other_scale(values, says_seconds=bool(unit))
    if guess is None:
        return values if scale == 1 else values * scale, []
    return values * guess[0], [
        CodedWarning(
            "unit assumed",
            f"{column} of {sheet.path.name} was read as {guess[1]}. If that is wrong,"
            f' give its unit under [channels], as in time = "{column.number} ({guess[2]})".',
        )
    ]


def _other_scale(values: Array, says_seconds: bool) -> tuple[float, str, str] | None:
    """What numbers that should be seconds look like instead: the scale, its name, and its rival."""
    head = values[:1000][~np.isnan(values[:1000])]
    steps = np.abs(np.diff(head))
    if not steps.any():
        return None
    first, step = head[0], float(np.median(steps[steps > 0]))
    # A pace in seconds is a round number. The same pace in days is not.
    is_round = abs(float(f"{step:.2g}") / step - 1) < 1e-4
    is_date = _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]
    is_date = is_date and np.nanmax(values) - np.nanmin(values) < _LONGEST_LOG_DAYS
    is_whole = 0.5 < step * DAY < 200 and abs(step * DAY - round(step * DAY)) < 0.01
    is_time_of_day = 100 * step < first < 1 and is_whole and not is_round
    # Keysight's software heads a spreadsheet's days "(Sec)".
    if is_time_of_day or (is_date and not (says_seconds and (is_round or step > 0.01))):
        return DAY, "a spreadsheet's days", "s"
    if says_seconds:
        return None
    if 1e12 < first < 1e13:
        return 1e-3, "milliseconds since 1970", "s"
    # A slow logger counts whole minutes. A microcontroller counts hundreds of milliseconds.
    if len(head) >= 30 and step >= 100 and step % 60 and not np.any(head % 1):
        return (1e-3, "milliseconds", "s") if step >= 450 else (1.0, "seconds", "ms")
    return None


def _past_midnight(seconds: Array) -> Array:
    """A time of day starts again at midnight, and a spreadsheet's mm:ss.0 at each hour."""
    top = seconds.max()
    turn = 3600.0 if top < 3600 else DAY
    turns = np.diff(seconds, prepend=seconds[0]) < -0.9 * turn
    return seconds + turn * np.cumsum(turns) if top < DAY and turns.any() else seconds


def _undated(sheet: Sheet, column: Column, undated: np.ndarray) -> str:
    count, bad = np.count_nonzero(undated), column.unreadable
    place = f"line {bad.line} ('{bad.text}')" if bad else sheet.place(int(undated.argmax()))
    if count > max(5, len(undated) // 100) or 2 * count >= len(undated):
        raise InputError(
            f"{sheet.path}: {place}: {column} holds no time that can be read, in {count} rows."
            " Write seconds, hh:mm:ss, or a date and time such as 2024-03-14 09:15:00."
        )
    return CodedWarning(
        "skipped rows",
        f"{count} without a time in {sheet.path.name} left out, the first at {place}.",
    )
