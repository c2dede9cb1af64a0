"""From the user's files to steady points."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from meterbar.core import arguments
from meterbar.core.errors import InputError
from meterbar.core.storage.files import PathLike, expanded
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.arguments import Window, calibration_of, windows_of
from meterbar.measurements.calibration.corrections import read_corrections
from meterbar.measurements.channels.clock import time_columns
from meterbar.measurements.formats.folders import Data, Source, find_sources, is_place, places_of
from meterbar.measurements.formats.registry import file_and_part, read_source
from meterbar.measurements.logs import log_points
from meterbar.measurements.parsing.labels import plain_name
from meterbar.measurements.parsing.sheet import Sheet
from meterbar.measurements.point import Point
from meterbar.measurements.point_list import PointList
from meterbar.measurements.rests import as_rest, split_rests
from meterbar.measurements.steady.criterion import DEFAULT_CRITERION, Criterion, parse_criterion
from meterbar.measurements.tables import is_points_table, table_points
from meterbar.rig.description import Rig, as_rig

_READINGS = ("auto", "points", "log")
_MANY_POINTS = 30  # few labs measure more without naming the samples


def read_points(
    data: Data,
    rig: Rig | PathLike,
    *,
    calibration: PathLike | None = None,
    steady: str = DEFAULT_CRITERION,
    windows: Window | Iterable[Window] = (),
    read_as: Literal["auto", "points", "log"] = "auto",
    encoding: str | None = None,
) -> PointList:
    """Read the steady points of points tables, logs and folders of logs, in their order.

    Parameters
    ----------
    data : path, table, or iterable of these
        Files, folders, or tables of pandas or polars. A table is read as its CSV file would be,
        so its headings give the units. ``"book.xlsx#Run 2"`` is one sheet of a workbook.
    rig : Rig or path
        The rig. It gives the sensors, and under ``[channels]`` the columns that hold them.
    calibration : path, optional
        A file from `calibrate`, or the thesis's Calibration.txt. It replaces a folder's own
        Calibration.txt, which is otherwise applied. ``"none"`` applies neither.
    steady : str, default "0.05 K/2 min"
        The most that any sensor may drift, and in what time.
    windows : str, pair, or iterable of these, optional
        What to average in each log instead of the steady states that are found. ``"600:900"`` and
        ``(600, 900)`` are in seconds from the first row, and ``"-120:"`` is the last two minutes.
    read_as : {"auto", "points", "log"}, default "auto"
        Whether a table's rows are points or a log, where the guess is wrong.
    encoding : str, optional
        The encoding of the text files, such as ``"gbk"``. By default it is detected.

    Returns
    -------
    PointList
        A list of `Point`. A rest with the heater off gives no point, but is in every point's
        ``rests``.

    Raises
    ------
    InputError
        If the data cannot be read, or are ambiguous. The message names the place and the fix.

    Examples
    --------
    >>> points = mb.read_points("cut-bar-measured.csv", "cut-bar.toml")
    >>> [point.sample for point in points]
    ['dry', 'paste']
    """
    sources, rig = find_sources(data), as_rig(rig)
    criterion = parse_criterion(arguments.text("steady", steady, DEFAULT_CRITERION))
    by_hand = windows_of(windows)
    arguments.choice("read_as", read_as, _READINGS)
    calibration, encoding = calibration_of(calibration), arguments.encoding(encoding)
    return _read(sources, rig, calibration, criterion, by_hand, read_as, encoding)


def _read(
    sources: Sequence[Source],
    rig: Rig,
    calibration: PathLike | None = None,
    criterion: Criterion | None = None,
    by_hand: Sequence[str] = (),
    read_as: str = "auto",
    encoding: str | None = None,
) -> PointList:
    criterion = criterion or parse_criterion(DEFAULT_CRITERION)
    given = (
        read_corrections(expanded(calibration)) if calibration and calibration != "none" else None
    )
    points: list[Point] = []
    rests: list[Point] = []
    has_log = False
    for source in sources:
        own = None if calibration else source.calibration
        corrections = read_corrections(own) if own else given
        sheet = read_source(source, encoding)
        if read_as == "points" and not sheet.may_be_points:
            raise InputError(f"{sheet.path}: is a log ({sheet.format}). Do not read it as points.")
        if read_as == "points":
            points += table_points(sheet, rig, corrections)
        elif read_as == "auto" and is_points_table(sheet, rig):
            points += table_points(_warned_if_like_a_log(sheet), rig, corrections)
        else:
            has_log = True
            heated, resting = log_points(
                sheet, rig, corrections, source=source, criterion=criterion, by_hand=by_hand
            )
            points += heated
            rests += resting
    if by_hand and not has_log:
        raise InputError(
            f"{points[0].files[0]}: is a points table, to which windows do not apply. Leave them"
            " out, or have it read as a log."
        )
    points, more = split_rests(rig, points)
    evidence = (*map(as_rest, rests), *more)
    return PointList(replace(point, rests=evidence) for point in points)


#: What `reduce` and `fit` take.
type Points = Point | Data | Iterable[Point]


def as_points(given: Any, rig: Rig) -> list[Point]:
    """The argument ``points`` of a public function: points, or data to read them from."""
    items: list[Any] = places_of("points", given)
    if all(map(is_place, items)):
        return _read(find_sources(items, "points"), rig)
    points = []
    for item in items:
        if not isinstance(item, Point) and not is_place(item):
            fix = (
                "Give Points, the path of their file, or a table of pandas or polars. Numbers"
                " become a point with Point(temperatures=…)."
            )
            raise arguments.refusal("points", item, "a point", fix)
        points += [item] if isinstance(item, Point) else as_points(item, rig)
    return points


def files_read(data: PathLike | Sequence[PathLike]) -> list[Path]:
    """Every file that `read_points` opens for `data`, with the folders' own calibrations."""
    sources = find_sources(data)
    logs = [file_and_part(source.path)[0] for source in sources]
    return list(dict.fromkeys([*logs, *(s.calibration for s in sources if s.calibration)]))


def _warned_if_like_a_log(sheet: Sheet) -> Sheet:
    """Say so where a table that is read as points looks like a log."""
    is_named = any(plain_name(column.name) == "sample" for column in sheet.columns)
    if is_named or sheet.rows < (2 if time_columns(sheet) else _MANY_POINTS):
        return sheet
    warning = CodedWarning(
        "read as points",
        f"each row of {sheet.path.name} was taken for a steady point. If that is"
        " right, add a 'sample' column; if not, have it read as a log.",
    )
    return replace(sheet, warnings=(*sheet.warnings, warning))
