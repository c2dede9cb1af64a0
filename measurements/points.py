"""From the user's files to steady points."""

import csv
import os
import re
from collections.abc import Sequence
from pathlib import Path

from meterbar.measurements.point import Point
from meterbar.rig import units
from meterbar.rig.description import Rig
from meterbar.rig.errors import InputError, suggest
from meterbar.rig.files import PathLike, read_text

_KINDS = {
    "power": units.POWER,
    "ambient": units.TEMPERATURE,
    "pressure": units.PRESSURE,
    "thickness": units.LENGTH,
}


def read_points(
    data: PathLike | Sequence[PathLike],
    rig: Rig,
    *,
    calibration: PathLike | None = None,
    steady: str = "0.05 K/2 min",
    windows: Sequence[str] = (),
) -> list[Point]:
    """The steady points of one or more points tables."""
    if calibration or windows:
        raise InputError("A points table takes neither a calibration nor windows.")
    paths = [data] if isinstance(data, str | os.PathLike) else data
    return [point for path in paths for point in _table_points(Path(path), rig)]


def _table_points(path: Path, rig: Rig) -> list[Point]:
    header, *rows = csv.reader(read_text(path).strip().split("\n"))
    kinds = dict.fromkeys(rig.sensors.names, units.TEMPERATURE) | _KINDS
    points = []
    for line, row in enumerate(rows, 2):
        values, sample = {}, ""
        try:
            for label, cell in zip(header, row, strict=True):
                name, _, unit = re.sub(r"\)$", "", label.strip()).partition(" (")
                if name == "sample":
                    sample = cell
                elif name in kinds:
                    scale, offset = units.conversion(unit or "degC", kinds[name])
                    values[name] = float(cell) * scale + offset
                else:
                    raise InputError(f"unknown column '{name}'. {suggest(name, kinds)}")
        except ValueError as error:
            raise InputError(f"{path}: line {line}: {error}") from None
        if missing := [name for name in rig.sensors.names if name not in values]:
            raise InputError(f"{path}: no column for {', '.join(missing)}. Add it.")
        points.append(
            Point(
                temperatures=tuple(values[name] for name in rig.sensors.names),
                sample=sample,
                power=values.get("power"),
                ambient=values.get("ambient"),
                pressure=values.get("pressure"),
                thickness=values.get("thickness"),
                source=f"{path}, line {line}",
                files=(path,),
            )
        )
    return points
