"""Relative calibration: the curves that make every sensor agree with one of them in a bath."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from meterbar.core import arguments, foreign, units
from meterbar.core.errors import InputError
from meterbar.core.formatting import figure
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage import file_kinds
from meterbar.core.storage.documents import write_document
from meterbar.core.storage.files import PathLike, check_output
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.calibration.baths import Baths, read_baths
from meterbar.measurements.calibration.corrections import LARGE_CORRECTION
from meterbar.measurements.formats.folders import Data
from meterbar.measurements.parsing.sheet import Array
from meterbar.measurements.steady.criterion import DEFAULT_CRITERION, parse_criterion
from meterbar.rig.description import Rig, as_rig

_HIGHEST_DEGREE = 5  # a higher one follows the noise of a dozen baths
_DISTINCT = 1.0  # K: closer baths say nothing about a curve's shape


@dataclass(frozen=True, kw_only=True)
class SensorCurve:
    name: str
    column: str
    #: Highest power first. Their value at the raw reading in °C is added to it.
    coefficients: tuple[float, ...]
    #: The root mean square of its differences from the standard before correction, in kelvin.
    offset: float
    #: The standard deviation of what remains. ``None`` if no bath is left over to show it.
    spread: float | None
    #: For the plot: each bath's raw reading in °C, and the correction that it asks for.
    _baths: tuple[tuple[float, float], ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    """The curves that make each sensor agree with the standard, from `calibrate`.

    Attributes
    ----------
    standard : str
        The sensor that is taken to be right.
    degree : int
        The degree of the polynomials.
    sensors : tuple
        Each has ``name``, ``column``, ``coefficients``, and in K its ``offset`` before correction
        and its ``spread`` after it. The polynomial, highest power first, of the raw reading in °C
        is added to that reading.
    baths : tuple of (str, float)
        Where each plateau was read, and the standard's temperature there in K.
    warnings : tuple of str
        Each starts with its name and a colon.
    """

    command = "calibrate"

    standard: str
    degree: int
    sensors: tuple[SensorCurve, ...]
    baths: tuple[tuple[str, float], ...]
    warnings: tuple[str, ...]
    #: For the report's record of its inputs.
    _files: tuple[Path, ...] = field(default=(), repr=False, compare=False)

    @property
    def spread(self) -> float | None:
        """The largest of the sensors' remaining spreads, in kelvin."""
        spreads = [sensor.spread for sensor in self.sensors if sensor.spread is not None]
        return max(spreads) if len(spreads) == len(self.sensors) else None

    def write(self, path: PathLike) -> None:
        """Write the calibration file that `read_points` takes.

        Parameters
        ----------
        path : path
            The TOML file.

        Raises
        ------
        InputError
            If it cannot be written, or would replace an input or a file of another kind.
        """
        path = check_output(arguments.path("path", path), file_kinds.CALIBRATION, self._files)
        lowest, highest = (f"{celsius:.3f} degC" for celsius in self._range())
        sensors = {
            sensor.name: {"column": sensor.column, "coefficients": list(sensor.coefficients)}
            | ({} if sensor.spread is None else {"spread": f"{sensor.spread:.2g} K"})
            for sensor in self.sensors
        }
        head = {"format": 1, "standard": self.standard, "lowest": lowest, "highest": highest}
        write_document(
            path,
            head | {"sensors": sensors},
            "Each polynomial (highest power first) of the raw reading in degC is added to it.",
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "standard": self.standard,
            "degree": self.degree,
            "range_C": list(self._range()),
            "spread_K": self.spread,
            "sensors": [
                {
                    "name": sensor.name,
                    "column": sensor.column,
                    "coefficients": list(sensor.coefficients),
                    "offset_K": sensor.offset,
                    "spread_K": sensor.spread,
                }
                for sensor in self.sensors
            ],
            "baths": [
                {"source": source, "temperature_C": kelvin - units.ZERO_CELSIUS}
                for source, kelvin in self.baths
            ],
            "warnings": list(self.warnings),
        }

    def _range(self) -> tuple[float, float]:
        celsius = [kelvin - units.ZERO_CELSIUS for _, kelvin in self.baths]
        return min(celsius), max(celsius)

    def _rows(self) -> list[dict[str, Any]]:
        rows = self.to_dict()["sensors"]
        for row in rows:
            row |= {f"coefficient_{n}": c for n, c in enumerate(row.pop("coefficients")[::-1])}
        return rows

    def _summary(self) -> Summary:
        lowest, highest = self._range()
        before = max(sensor.offset for sensor in self.sensors)
        after = "" if self.spread is None else f", and by {self.spread:.2g} K after correction"
        powers = [f"T^{n}" for n in range(self.degree, -1, -1)]
        curves = [
            [s.name, s.column, figure(s.offset, ".4f"), figure(s.spread, ".4f")]
            + [f"{coefficient:.5g}" for coefficient in s.coefficients]
            for s in self.sensors
        ]
        baths = [[source, f"{kelvin - units.ZERO_CELSIUS:.3f}"] for source, kelvin in self.baths]
        return Summary(
            title="Relative sensor calibration",
            answer=f"In {len(baths)} baths from {lowest:.1f} to {highest:.1f} °C, the sensors"
            f" differ from {self.standard} by up to {before:.2g} K{after}.",
            tables=[
                Table(
                    "Corrections, added to the raw reading T in °C",
                    ["sensor", "column", "before (K)", "spread (K)", *powers],
                    curves,
                ),
                Table("Baths", ["source", f"{self.standard} (°C)"], baths),
            ],
            warnings=self.warnings,
            notes=["The standard's own error stays in every sensor, and cancels in differences."],
        )


def calibrate(
    logs: Data,
    *,
    standard: str | int | None = None,
    degree: int = 2,
    rig: Rig | PathLike | None = None,
    steady: str = DEFAULT_CRITERION,
    encoding: str | None = None,
) -> Calibration:
    """Fit each sensor's difference from the standard over the plateaus of bath logs.

    Parameters
    ----------
    logs : path, table, or iterable of these
        A log for each bath temperature, one stepped log, a folder, or a table of means.
    standard : str or int, optional
        A sensor, or the column of a reference thermometer. By default the first sensor.
    degree : int, default 2
        The degree of each sensor's polynomial, from 0 to 5.
    rig : Rig or path, optional
        Only needed for its ``[channels]``, to pick the sensors among other columns.
    steady : str, default "0.05 K/2 min"
        The most that any sensor may drift, and in what time.
    encoding : str, optional
        The encoding of the text files, such as ``"gbk"``. By default it is detected.

    Returns
    -------
    Calibration
        Its ``write`` saves the file that `read_points` takes.

    Raises
    ------
    InputError
        If the logs cannot be read, or hold too few baths for the degree.

    Examples
    --------
    >>> import polars as pl
    >>> baths = pl.DataFrame({"T1 (degC)": [20, 40], "T2 (degC)": [20.1, 40.1]})
    >>> calibration = mb.calibrate(baths, degree=0)
    >>> round(calibration.sensors[1].coefficients[0], 3)
    -0.1
    >>> calibration.write("calibration.toml")
    """
    degree = arguments.whole("degree", degree, 0, _HIGHEST_DEGREE)
    if standard is not None and not isinstance(standard, str):
        if foreign.number(standard) is None:
            fix = 'Give its name, as in "T1", or the number of its column.'
            raise arguments.refusal("standard", standard, "a sensor", fix)
        standard = arguments.whole("standard", standard, 1)
    rig = None if rig is None else as_rig(rig)
    criterion = parse_criterion(arguments.text("steady", steady, DEFAULT_CRITERION))
    baths = read_baths(logs, standard, rig, criterion, arguments.encoding(encoding))
    if len(baths.columns) < 2:
        raise InputError(f"The logs have only {baths.standard}. Calibrate two sensors or more.")
    truth = baths.readings[:, list(baths.columns).index(baths.standard)]
    # The standard comes first, so that its own fault is not blamed on another sensor.
    _check_baths(baths, baths.standard, truth[~np.isnan(truth)], degree)
    sensors = tuple(
        _curve(baths, name, raw, truth, degree)
        for name, raw in zip(baths.columns, baths.readings.T, strict=True)
    )
    warnings = list(baths.warnings)
    for name, raw in zip(baths.columns, baths.readings.T, strict=True):
        if lost := np.count_nonzero(np.isnan(raw)):
            warnings.append(
                CodedWarning("open sensor", f"{name} has no valid reading in {lost} of the baths.")
            )
    if far := [sensor.name for sensor in sensors if sensor.offset > LARGE_CORRECTION]:
        warnings.append(
            CodedWarning(
                "large correction",
                f"{', '.join(far)} and the standard differ by more than"
                f" {LARGE_CORRECTION:g} K. Check that all were in the bath.",
            )
        )
    if any(sensor.spread is None for sensor in sensors):
        warnings.append(
            CodedWarning(
                "spread unknown",
                "the curves pass through every bath. Add a bath, or lower the degree.",
            )
        )
    used = zip(baths.sources, truth.tolist(), strict=True)
    return Calibration(
        standard=baths.standard,
        degree=degree,
        sensors=sensors,
        baths=tuple((source, kelvin) for source, kelvin in used if not np.isnan(kelvin)),
        warnings=tuple(warnings),
        _files=(*baths.files, *([rig.source] if rig else [])),
    )


def _curve(baths: Baths, name: str, raw: Array, truth: Array, degree: int) -> SensorCurve:
    valid = ~np.isnan(raw + truth)
    _check_baths(baths, name, raw[valid], degree)
    celsius, differences = raw[valid] - units.ZERO_CELSIUS, (truth - raw)[valid]
    coefficients = np.polyfit(celsius, differences, degree) if degree else [differences.mean()]
    remaining, spare = differences - np.polyval(coefficients, celsius), len(celsius) - degree - 1
    return SensorCurve(
        name=name,
        column=baths.columns[name],
        coefficients=tuple(float(coefficient) + 0.0 for coefficient in coefficients),
        offset=float(np.sqrt(np.mean(differences**2))),
        spread=float(np.sqrt(remaining @ remaining / spare)) if spare else None,
        _baths=tuple(zip(celsius.tolist(), differences.tolist(), strict=True)),
    )


def _check_baths(baths: Baths, name: str, temperatures: Array, degree: int) -> None:
    distinct, last = 0, -np.inf
    for temperature in np.sort(temperatures):
        if temperature > last + _DISTINCT:
            distinct, last = distinct + 1, temperature
    if distinct <= degree:
        lower = f", or lower the degree to {distinct - 1}" if distinct else ""
        raise InputError(
            "\n".join(
                [
                    f"{name} has steady readings at {distinct} bath temperatures, and a curve of"
                    f" degree {degree} needs {degree + 1}. Add logs of other baths{lower}.",
                    *baths.warnings[:5],
                ]
            )
        )
