"""A thickness series: the apparent conductivity and the contact resistance of ASTM D5470.

The impedance against the thickness is a line, whose slope is one over the conductivity and whose
intercept is the resistance of the two contacts together.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.results import plus_minus
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.estimation.budget import Budget
from meterbar.fitting.formula.lines import Line, fit_line
from meterbar.fitting.measured import Measured

#: Pressures that differ by less than this share belong to one series.
_SAME_PRESSURE = 0.05
#: Thicknesses that differ by less than this share are one specimen, compressed.
_SAME_THICKNESS = 0.05


@dataclass(frozen=True, eq=False)
class ThicknessSeries:
    #: The places of its points among all the points.
    members: tuple[int, ...]
    pressure: float | None
    line: Line = field(repr=False)
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        load = "" if self.pressure is None else f" at {self.pressure / 1e3:.4g} kPa"
        contacts = plus_minus(1e6 * self.contact_resistance, 1e6 * self.u_contact_resistance)
        return (
            f"<ThicknessSeries of {len(self.members)} points{load}:"
            f" {plus_minus(self.conductivity, self.u_conductivity)} W/(m·K),"
            f" contacts {contacts} mm²K/W>"
        )

    @property
    def conductivity(self) -> float:
        return 1 / self.line.slope if self.line.slope else math.nan

    @property
    def u_conductivity(self) -> float:
        return math.sqrt(self.line.covariance[1, 1]) * self.conductivity**2

    @property
    def contact_resistance(self) -> float:
        return self.line.intercept

    @property
    def u_contact_resistance(self) -> float:
        return math.sqrt(self.line.covariance[0, 0])

    def to_dict(self) -> dict[str, Any]:
        return {
            "points": [member + 1 for member in self.members],
            "pressure_Pa": self.pressure,
            "conductivity_W_mK": self.conductivity,
            "u_conductivity_W_mK": self.u_conductivity,
            "contact_resistance_m2K_W": self.contact_resistance,
            "u_contact_resistance_m2K_W": self.u_contact_resistance,
            "warnings": list(self.warnings),
        }


def thickness_series(points: Sequence[Measured], budget: Budget) -> Iterator[ThicknessSeries]:
    """One for each pressure at which there are several thicknesses."""
    usable = [
        n
        for n, found in enumerate(points)
        if found.point.thickness and math.isfinite(found.resistance)
    ]
    groups: list[list[int]] = []
    first: float | None = None
    for n in sorted(
        usable, key=lambda n: (points[n].point.pressure is None, points[n].point.pressure)
    ):
        pressure = points[n].point.pressure
        if not groups or not _same(first, pressure):
            groups.append([])
            first = pressure
        groups[-1].append(n)
    for members in map(sorted, groups):
        thicknesses = np.array([points[n].point.thickness for n in members], dtype=float)
        distinct = 1 + (np.diff(np.log(np.sort(thicknesses))) > _SAME_THICKNESS).sum()
        if distinct < 2:
            continue
        covariance = budget.covariance(members)
        line = fit_line(thicknesses, [points[n].resistance for n in members], covariance)
        pressures = [load for n in members if (load := points[n].point.pressure) is not None]
        warnings = tuple(_warnings(line, covariance, int(distinct)))
        mean = sum(pressures) / len(pressures) if pressures else None
        yield ThicknessSeries(tuple(members), mean, line, warnings)


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return abs(other - one) <= _SAME_PRESSURE * max(abs(one), abs(other))


def _warnings(line: Line, covariance: Floats, thicknesses: int) -> Iterator[str]:
    if thicknesses < 3:
        yield CodedWarning("short series", "two thicknesses always lie on a line. Measure a third.")
    if line.slope <= 0:
        yield CodedWarning(
            "negative conductivity", "the impedance falls with thickness. Check the thicknesses."
        )
    if line.intercept < 0:
        yield CodedWarning(
            "negative contact resistance", "the line passes below zero. Check the thicknesses."
        )
    if (np.abs(line.residuals) > 3 * np.sqrt(np.diag(covariance))).any():
        yield CodedWarning(
            "series not straight",
            "the points scatter more than their uncertainty, which has been"
            " widened to match. Check that they are all one material.",
        )
