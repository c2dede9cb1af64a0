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
from meterbar.core.formatting import plus_minus
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.estimation.budget import Budget
from meterbar.fitting.formula.lines import Line, fit_line
from meterbar.fitting.measured import Measured
from meterbar.fitting.specimens import materials_of

#: Pressures that differ by less than this share belong to one series.
_SAME_PRESSURE = 0.05
#: Thicknesses that differ by less than this share are one specimen, compressed.
_SAME_THICKNESS = 0.05


@dataclass(frozen=True, eq=False)
class ThicknessSeries:
    """A line through the impedances of one material's thicknesses, at one pressure.

    Attributes
    ----------
    members : tuple of int
        The places of its points in the result's ``points``, from 0.
    pressure : float or None
        The mean pressure of its points, in Pa.
    line : Line
        The fitted line.
    warnings : tuple of str
        The warnings about this series.
    material : str
        Its material and maker, where a points table names several. Else empty.

    Examples
    --------
    >>> rig = mb.load_rig("sponagle.toml")
    >>> read = mb.read_points("sponagle-simulated.csv", rig)
    >>> pads = zip(read, ["1.5 mm", "0.55 mm", "0.28 mm"])
    >>> points = [mb.Point(temperatures=p.temperatures, thickness=t) for p, t in pads]
    >>> round(mb.reduce(rig, points).series[0].conductivity, 1)
    3.0
    """

    members: tuple[int, ...]
    pressure: float | None
    line: Line = field(repr=False)
    warnings: tuple[str, ...]
    material: str = ""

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
        """The conductivity without the contacts, in W/(m·K): one over the slope."""
        return 1 / self.line.slope if self.line.slope else math.nan

    @property
    def u_conductivity(self) -> float:
        """The standard uncertainty of the conductivity."""
        return math.sqrt(self.line.covariance[1, 1]) * self.conductivity**2

    @property
    def contact_resistance(self) -> float:
        """The resistance of both contacts together, in m²K/W: the line at zero thickness."""
        return self.line.intercept

    @property
    def u_contact_resistance(self) -> float:
        """The standard uncertainty of the contact resistance."""
        return math.sqrt(self.line.covariance[0, 0])

    def to_dict(self) -> dict[str, Any]:
        """The series' JSON keys.

        Returns
        -------
        dict
            One item of the result's ``thickness_series``.
        """
        return {
            "points": [member + 1 for member in self.members],
            "pressure_Pa": self.pressure,
            "material": self.material,
            "conductivity_W_mK": self.conductivity,
            "u_conductivity_W_mK": self.u_conductivity,
            "contact_resistance_m2K_W": self.contact_resistance,
            "u_contact_resistance_m2K_W": self.u_contact_resistance,
            "warnings": list(self.warnings),
        }


def thickness_series(points: Sequence[Measured], budget: Budget) -> Iterator[ThicknessSeries]:
    """One for each material and pressure that has several thicknesses."""
    usable: dict[str, list[int]] = {}
    for n, (found, material) in enumerate(zip(points, materials_of(points), strict=True)):
        if found.point.thickness and math.isfinite(found.resistance):
            usable.setdefault(material, []).append(n)
    for material, places in usable.items():
        yield from _series_of(points, budget, places, material)


def _series_of(
    points: Sequence[Measured], budget: Budget, usable: Sequence[int], material: str
) -> Iterator[ThicknessSeries]:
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
        yield ThicknessSeries(tuple(members), mean, line, warnings, material)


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
            " widened to match. If they are of several materials, name these in a column"
            " 'material'.",
        )
