"""The files that a path stands for, and the calibration that comes with them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meterbar.core import arguments, foreign
from meterbar.core.errors import InputError
from meterbar.core.storage import file_kinds
from meterbar.core.storage.files import PathLike, reading
from meterbar.core.storage.outputs import is_saved_table
from meterbar.measurements.formats.thesis_input import FILE_NAME

if TYPE_CHECKING:
    import pandas
    import polars

#: Where readings are: a file, a folder, or a table in memory.
type Place = PathLike | pandas.DataFrame | polars.DataFrame | polars.LazyFrame
type Data = Place | Iterable[Place]

_CALIBRATION = "calibration.txt"
_DATA_POINT = re.compile(r"data[ _-]?point[ _-]?\d+", re.IGNORECASE)
_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".log",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".lvm",
    ".tdms",
)
_NOT_LOGS = re.compile(r"[.~].*|(readme|notes?|licen[cs]e|calibration)\.txt", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    path: Path
    #: The Calibration.txt of the folder that it was found in.
    calibration: Path | None = None
    #: A file of a DataPoint folder holds one point.
    is_one_point: bool = False
    #: A table of pandas or polars. `path` is then only its name in messages.
    table: object = field(default=None, compare=False)


def is_place(given: object) -> bool:
    return arguments.is_path(given) or foreign.is_table(given)


def places_of(name: str, data: object) -> list[object]:
    """`data` as a list. One row of a pandas table is a table too."""
    if foreign.is_instance(data, "pandas", "Series"):
        row: Any = data
        if any(foreign.number(cell) is not None for cell in row):
            return [row.to_frame().T.infer_objects()]
    return arguments.several(name, data)


def find_sources(data: object, name: str = "data") -> list[Source]:
    """`name` is that of the public function's argument."""
    return list(_sources_of(name, places_of(name, data)))


def _sources_of(name: str, places: list[object]) -> Iterator[Source]:
    for number, place in enumerate(places, 1):
        if not is_place(place):
            fix = "Give the path of a file or a folder, or a table of pandas or polars."
            raise arguments.refusal(name, place, "a path or a table", fix)
        if foreign.is_table(place):
            yield Source(Path(f"<{name} {number}>" if places[1:] else f"<{name}>"), table=place)
        else:
            yield from _sources(arguments.path(name, place))


def _sources(path: Path) -> list[Source]:
    with reading(path):
        if not path.is_dir():
            is_point = path.name.lower() == FILE_NAME and path.is_file()
            return [_data_point(path) if is_point else Source(path)]
        entries = sorted(path.iterdir(), key=_natural_order)
        points = [
            entry for entry in entries if _DATA_POINT.fullmatch(entry.name) and entry.is_dir()
        ]
        if points or _child(path, FILE_NAME):
            return [_data_point(_input_of(folder)) for folder in points or [path]]
        logs = [
            entry
            for entry in entries
            if entry.suffix.lower() in _SUFFIXES and not _NOT_LOGS.fullmatch(entry.name)
            if not (entry.is_dir() or is_saved_table(entry) or _is_thesis_result(entry))
        ]
        if not logs:
            raise InputError(
                f"{path}: holds neither DataPoint folders nor logs ({', '.join(_SUFFIXES)})."
                " Name the folder that holds them, or the files themselves."
            )
        return [Source(log, _child(path, _CALIBRATION)) for log in logs]


def _is_thesis_result(path: Path) -> bool:
    return path.is_file() and file_kinds.THESIS_FILE.matches(path)


def _input_of(folder: Path) -> Path:
    found = _child(folder, FILE_NAME)
    if found is None:
        raise InputError(f"{folder}: has no {FILE_NAME}. Put it back, or move this folder away.")
    return found


def _data_point(path: Path) -> Source:
    """One point gives the same result as it does within its dataset: the calibration follows it."""
    folder = path.parent
    calibration = _child(folder, _CALIBRATION)
    in_dataset = bool(_DATA_POINT.fullmatch(folder.resolve().name))
    if calibration is None and in_dataset:
        dataset = folder.parent if _DATA_POINT.fullmatch(folder.name) else folder.resolve().parent
        calibration = _child(dataset, _CALIBRATION)
    return Source(path, calibration, in_dataset)


def _child(folder: Path, name: str) -> Path | None:
    """These folders come from Windows, where letter case does not count."""
    return next((entry for entry in sorted(folder.iterdir()) if entry.name.lower() == name), None)


def _natural_order(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", re.sub(r"(?<!\d)[ _-]", "", path.name.lower()))
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]
