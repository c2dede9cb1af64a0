"""The part of a result that `reduce` and `fit` share: points, their budget and any series."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from meterbar.core.formatting import figure, plus_minus
from meterbar.core.results import Points, Result, Summary, Table
from meterbar.core.warnings import code_of
from meterbar.fitting.estimation.budget import SOURCE_TABLE, SOURCES, Budget
from meterbar.fitting.measured import Display, Measured
from meterbar.fitting.series import ThicknessSeries, thickness_series
from meterbar.fitting.specimens import APPARENT_NOTE, apparent_tables, headings_of, label_tables
from meterbar.rig.description import Rig

#: Beyond these numbers of points, a matrix or a table of them all helps nobody.
_MOST_CORRELATED, _MOST_TABULATED = 1000, 8
#: The end of each stated uncertainty's JSON key. The others are plain ratios.
_SUFFIXES = dict.fromkeys(
    ("sensor", "sensor_common", "noise", "ambient", "ambient_drift", "held_temperature"), "_K"
) | {
    "position": "_m",
    "sensor_lag": "_s",
    "conductivity_slope": "_per_K",
    "insulation_slope": "_per_K",
    "heater_leak": "_W_K",
    "end_contacts": "_m2K_W",
}
#: A source with less of every point's variance than this is left out of the printed budget.
_LEAST_SHARE = 5e-4


@dataclass(frozen=True, eq=False)
class Campaign[M: Measured](Result):
    """What the results of `reduce` and `fit` share.

    Attributes
    ----------
    rig : Rig
        The rig, as it was given.
    points : tuple of Measured
        The result of each point, in the order in which the points were given.
    method : str
        The method of the 1-D formula.
    """

    rig: Rig = field(repr=False)
    points: tuple[M, ...]
    method: str
    _display: Display = field(repr=False)
    #: Its first results are the points' resistances.
    _budget: Budget = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", Points(self.points))

    @cached_property
    def series(self) -> tuple[ThicknessSeries, ...]:
        """A thickness series for each material and pressure that has several thicknesses."""
        return tuple(thickness_series(self.points, self._budget))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the whole campaign. Each point has its own too."""
        of_series = (text for series in self.series for text in series.warnings)
        return (*self.rig.warnings, *dict.fromkeys(of_series))

    def to_dict(self) -> dict[str, Any]:
        count = len(self.points)
        few = count <= _MOST_CORRELATED
        return {
            "method": self.method,
            "points": [point.to_dict() | self._displayed(point) for point in self.points],
            "conductance_correlation": self._budget.correlation(range(count)).tolist()
            if few
            else None,
            "thickness_series": [series.to_dict() for series in self.series],
            "stated_uncertainties": self._stated(),
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[dict[str, Any]]:
        return self._point_rows()

    def _point_rows(self, taken: Collection[str] = ()) -> list[dict[str, Any]]:
        """A further column keeps its heading, unless that is one of ours or is `taken`."""
        rows = [dict(_flat(self._cells(point))) for point in self.points]
        ours = {*taken, *(key for row in rows for key in row)}
        keys = {h: f"labels.{h}" if h in ours else h for h in headings_of(self.points)}
        return [
            row | {key: found.point.labels.get(heading, "") for heading, key in keys.items()}
            for row, found in zip(rows, self.points, strict=True)
        ]

    def _cells(self, point: M) -> dict[str, Any]:
        """Those of a point's JSON keys that its row has."""
        values = point.to_dict() | self._displayed(point)
        return {key: value for key, value in values.items() if key != "labels"}

    def _named_tables(self) -> dict[str, list[dict[str, Any]]]:
        return {"points": self._point_rows(), "series": [s.to_dict() for s in self.series]}

    def _displayed(self, point: Measured) -> dict[str, float]:
        display = self._display
        key = f"{display.quantity}_{display.suffix}"
        u = display.u(point.resistance, point.u_resistance)
        return {key: display.value(point.resistance), f"u_{key}": u}

    def _stated(self) -> dict[str, float]:
        stated = self.rig.uncertainty.model_dump(exclude={"conductivity_temperature"})
        return {f"{key}{_SUFFIXES.get(key, '')}": value for key, value in stated.items()}

    def details(self) -> str:
        """The full account, with the uncertainty budget.

        Returns
        -------
        str
            What ``--verbose`` prints.

        Examples
        --------
        >>> result = mb.reduce("sponagle.toml", "sponagle-simulated.csv")
        >>> "Uncertainty budget" in result.details()
        True
        """
        return str(self._summary())

    def _shortened(self, full: Summary) -> Summary:
        notes = [
            *[APPARENT_NOTE] * bool(self._single_specimens),
            *self._improvement(),
            "--verbose, and the report, have the budget and the rest.",
        ]
        return replace(full, tables=[full.tables[0], *self._specimen_tables()], notes=notes)

    @cached_property
    def _single_specimens(self) -> list[M]:
        """The points with an apparent conductivity, but for those that a series does better for."""
        in_series = {member for series in self.series for member in series.members}
        return [
            point
            for n, point in enumerate(self.points)
            if n not in in_series and math.isfinite(point.apparent_conductivity)
        ]

    def _improvement(self) -> Iterator[str]:
        """The source with the largest share of the variance, over all points."""
        if budgets := [point.budget for point in self.points if point.budget]:
            shares = {key: np.mean([budget[key] for budget in budgets]) for key in SOURCES}
            largest = max(shares, key=shares.__getitem__)
            source = SOURCE_TABLE[largest]
            yield (
                f"The largest source of uncertainty is {source.label}, with {shares[largest]:.0%}"
                f" of the variance. To improve the result, {source.remedy}."
            )

    def _answer(self) -> str:
        display = self._display
        known = [point for point in self.points if math.isfinite(point.resistance)]
        if not known:
            return "No point gives a result: see the warnings."
        # One whose resistance may be zero or less has no figure worth leading with.
        known = [point for point in known if point.u_resistance < point.resistance] or known
        known.sort(key=lambda point: display.value(point.resistance))
        least, most = (display.text(known[n].resistance, known[n].u_resistance) for n in (0, -1))
        if len(known) == 1:
            answer = f"The {display.quantity} is {least} {display.label} (standard uncertainty)."
            if math.isfinite(value := known[0].apparent_conductivity):
                apparent = plus_minus(value, known[0].u_apparent_conductivity)
                answer += (
                    f" The apparent conductivity, including both contacts, is {apparent} W/(m·K)."
                )
            return answer
        return (
            f"The {display.quantity} of {len(known)} points runs from {least} to {most}"
            f" {display.label} (standard uncertainties)."
        )

    def _points_table(self, title: str, extra: dict[str, list[str]]) -> Table:
        display, points, (scale, zero) = self._display, self.points, self.rig.temperature_scale
        columns = {
            "point": [point.name for point in points],
            display.label: [display.text(point.resistance, point.u_resistance) for point in points],
            "95 % interval": [display.interval(point) for point in points],
            **extra,
            "heat (W)": [figure(point.heat_flow, ".3f") for point in points],
            "drop (K)": [figure(point.face_drop, ".3f") for point in points],
            f"mean ({scale})": [figure(point.mean_temperature - zero, ".1f") for point in points],
        }
        if self.series:  # a single specimen's thickness stands beside its conductivity
            thicknesses = (point.point.thickness for point in points)
            columns["mm"] = [figure(length and 1e3 * length, ".4g") for length in thicknesses]
        pressures = [point.point.pressure for point in points]
        if any(pressure is not None for pressure in pressures):
            columns["kPa"] = [figure(pressure and pressure / 1e3, ".1f") for pressure in pressures]
        return Table(title, list(columns), list(zip(*columns.values(), strict=True)))

    def _specimen_tables(self) -> Iterator[Table]:
        yield from apparent_tables(self._single_specimens)
        yield from self._series_tables()
        yield from label_tables(self.points)

    def _series_tables(self) -> Iterator[Table]:
        columns = ("points", "kPa", "conductivity, W/(m·K)", "contact resistance, mm²K/W")
        rows = [
            (
                str(len(series.members)),
                figure(series.pressure and series.pressure / 1e3, ".1f"),
                plus_minus(series.conductivity, series.u_conductivity),
                plus_minus(series.contact_resistance * 1e6, series.u_contact_resistance * 1e6),
            )
            for series in self.series
        ]
        if any(materials := [series.material for series in self.series]):
            named = [(name or "-", *row) for name, row in zip(materials, rows, strict=True)]
            yield Table("Thickness series", ("material", *columns), named)
        elif rows:
            yield Table("Thickness series", columns, rows)

    def _shared_tables(self) -> Iterator[Table]:
        yield from self._specimen_tables()
        shown, some = tabulated([point for point in self.points if point.budget])
        shares = [
            (label, *(f"{100 * point.budget[key]:.1f}" for point in shown))
            for key, label in SOURCES.items()
            if any(point.budget[key] >= _LEAST_SHARE for point in shown)
        ]
        if shares:
            columns = ("source", *(point.name for point in shown))
            yield Table(f"Uncertainty budget: % of the variance{some}", columns, shares)

    def _shared_notes(self) -> Iterator[str]:
        yield from [APPARENT_NOTE] * bool(self._single_specimens)
        yield from self._improvement()
        known = [n for n, point in enumerate(self.points) if point.budget]
        if 1 < len(known) <= _MOST_CORRELATED:
            between = self._budget.correlation(known)[np.triu_indices(len(known), 1)]
            ends = dict.fromkeys(f"{end:.2f}" for end in (between.min(), between.max()))
            yield (
                f"The points' errors correlate at {' to '.join(ends)}, so averaging removes little"
                " of them."
            )
        stated = self.rig.uncertainty
        yield (
            f"Standard uncertainties, from [uncertainty] or its defaults: each sensor"
            f" {stated.sensor:g} K, all sensors together {stated.sensor_common:g} K, noise"
            f" {stated.noise:g} K (a log gives its own), position {stated.position * 1e3:g} mm,"
            f" ambient {stated.ambient:g} K and its drift {stated.ambient_drift:g} K, power"
            f" {stated.power * 100:g} % and its drift {stated.power_drift * 100:g} %, bars'"
            f" conductivity {stated.bar_conductivity * 100:g} % and its slope"
            f" {stated.conductivity_slope * 100:g} %/K."
        )

    def _all_warnings(self) -> list[str]:
        """The campaign's, then the points'. One that several points have is given once."""
        said = {code_of(warning) for warning in self.warnings}
        holders: dict[str, list[str]] = {}
        for point in self.points:
            for warning in point.warnings:
                if code_of(warning) not in said:
                    name = point.name if point.point.sample else f"point {point.name}"
                    holders.setdefault(warning, []).append(name)
        return [*self.warnings] + [
            f"{', '.join(names) if len(names) <= _MOST_TABULATED else f'{len(names)} points'}:"
            f" {text}"
            for text, names in holders.items()
        ]


def tabulated[M](points: list[M]) -> tuple[list[M], str]:
    """Those that get a column each, and the words that end the table's title."""
    shown = points[:: math.ceil(len(points) / _MOST_TABULATED) or 1]
    return shown, "" if len(shown) == len(points) else ", for some of the points"


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A point's JSON as the cells of one row."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif key.startswith("interval_95"):
            yield from zip((f"{prefix}low_{key}", f"{prefix}high_{key}"), value, strict=True)
        elif key in ("sensors_C", "residuals_K"):
            name = "T{}_C" if key == "sensors_C" else "residual_T{}_K"
            yield from ((name.format(n), item) for n, item in enumerate(value, 1))
        else:
            yield f"{prefix}{key}", value
