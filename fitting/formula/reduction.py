"""`reduce`: the 1-D result of steady points, with its uncertainty budget."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meterbar.core import arguments
from meterbar.core.arrays import Floats
from meterbar.core.formatting import figure
from meterbar.core.results import Summary
from meterbar.core.storage.files import PathLike
from meterbar.fitting.campaign import Campaign
from meterbar.fitting.estimation.budget import Budget
from meterbar.fitting.formula.checks import check_points, has_gradient, point_warnings
from meterbar.fitting.formula.column import column_of
from meterbar.fitting.formula.one_d import METHODS, one_d, resistance_budget
from meterbar.fitting.formula.thesis import thesis_uncertainty
from meterbar.fitting.measured import COVERAGE, Measured, display_of
from meterbar.measurements.arguments import celsius_warnings
from meterbar.measurements.point import Point
from meterbar.measurements.points import Points, as_points
from meterbar.rig.description import Rig, as_rig


@dataclass(frozen=True, kw_only=True)
class FormulaPoint(Measured):
    """One point's 1-D estimate.

    Attributes
    ----------
    hot_heat_flow, cold_heat_flow : float
        The heat flow through each bar, in W. NaN for a side without a gradient.
    thesis_uncertainty : float or None
        The thesis's own uncertainty, relative and at 95 %. Only the method "endpoints" has it.
    """

    hot_heat_flow: float = math.nan
    cold_heat_flow: float = math.nan
    thesis_uncertainty: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "hot_heat_flow_W": self.hot_heat_flow,
            "cold_heat_flow_W": self.cold_heat_flow,
            "thesis_relative_uncertainty_95": self.thesis_uncertainty,
        }


@dataclass(frozen=True, eq=False)
class Reduction(Campaign[FormulaPoint]):
    """The 1-D result of steady points, from `reduce`.

    Attributes
    ----------
    rig : Rig
        The rig on which they were measured.
    points : tuple of FormulaPoint
        The result of each point, in the order in which the points were given.
    method : str
        The method of the 1-D formula.
    """

    command = "reduce"

    def write_thesis_file(self, path: PathLike) -> None:
        """Write the four columns of the thesis's script.

        With the method "line", the uncertainty in the file is that of the budget.

        Parameters
        ----------
        path : path
            The text file.

        Raises
        ------
        InputError
            If it cannot be written, or would replace an input or a file of another kind.
        """
        from meterbar.measurements.formats.thesis_output import write_thesis_output

        def relative(found: FormulaPoint) -> float:
            own = COVERAGE * found.u_conductance / abs(found.conductance)
            return found.thesis_uncertainty or own

        inputs = [self.rig.source, *(file for found in self.points for file in found.point.files)]
        rows = (
            (found.conductance, relative(found), found.point.pressure, found.heat_flow)
            for found in self.points
        )
        write_thesis_output(arguments.path("path", path), rows, inputs)

    def _summary(self) -> Summary:
        extra = {}
        if self.method == "endpoints":
            shares = [point.thesis_uncertainty for point in self.points]
            extra["thesis's 95 % (%)"] = [figure(share and 100 * share, ".2f") for share in shares]
        ignored = "the ambient" if column_of(self.rig).uses_power else "power, ambient"
        return Summary(
            f"{self.rig.title}: 1-D reduction ({self.method})",
            self._answer(),
            [self._points_table("Points", extra), *self._shared_tables()],
            self._all_warnings(),
            [
                *self._shared_notes(),
                f"The 1-D formula takes no account of {ignored} or heat losses, and its own bias is"
                " not in the budget: 'meterbar bias' measures it and 'meterbar fit' removes it.",
            ],
        )


def reduce(
    rig: Rig | PathLike, points: Points, *, method: str = "line", units: str = "W/(m^2*K)"
) -> Reduction:
    """Find each point's conductance by the 1-D formula. It needs neither DOLFINx nor gmsh.

    Parameters
    ----------
    rig : Rig or path
        The rig on which the points were measured.
    points : Point, iterable of Point, path or table
        The steady points. A path or a table is read by `read_points`, with its defaults.
    method : {"line", "endpoints"}, default "line"
        A least-squares line through each side's sensors, or a line through its outer two. Both
        average the two sides' heat flows.
    units : str, default "W/(m^2*K)"
        The unit of conductance or of impedance that the summary shows. The values stay in SI.

    Returns
    -------
    Reduction
        Its ``points`` have the conductances, with their standard uncertainties and budgets.

    Raises
    ------
    InputError
        If there is no point, or a point lacks a temperature for each of the rig's sensors.

    Examples
    --------
    >>> result = mb.reduce("cut-bar.toml", "cut-bar-measured.csv")
    >>> [(point.name, round(point.conductance)) for point in result.points]
    [('dry', 1638), ('paste', 2771)]
    """
    rig, method = as_rig(rig), arguments.choice("method", method, METHODS)
    display = display_of(arguments.unit("units", units), _specimen_length(rig))
    points = as_points(points, rig)
    check_points(rig, points)
    found, changes = zip(
        *(_estimate(rig, point, n, method) for n, point in enumerate(points, 1)), strict=True
    )
    # A point without a result has zeros in the budget.
    pattern = next(filter(None, changes), {"noise": np.zeros(1)})
    nothing = {source: 0 * change for source, change in pattern.items()}
    budget = Budget.side_by_side([change or nothing for change in changes])
    estimates = (
        replace(point, u_resistance=float(budget.u[n]), budget=budget.shares(n))
        if math.isfinite(point.resistance)
        else point
        for n, point in enumerate(found)
    )
    return Reduction(rig, tuple(estimates), method, display, budget)


def _specimen_length(rig: Rig) -> float | None:
    return rig.parts.sample.length if rig.parts.sample.is_part else None


def _estimate(
    rig: Rig, point: Point, number: int, method: str
) -> tuple[FormulaPoint, dict[str, Floats]]:
    """The point without its uncertainty, and its budget. That is empty if there is no result."""
    result = one_d(rig, point.temperatures, method, point.power, dict(point.recorded))
    warnings = (
        *celsius_warnings(rig, point.temperatures, point.ambient),
        *point_warnings(rig, point, result),
    )
    found = FormulaPoint(
        point=point,
        name=point.sample or str(number),
        warnings=warnings,
        specimen_length=_specimen_length(rig),
    )
    if not result:
        return found, {}
    found = replace(
        found,
        heat_flow=result.heat_flow,
        hot_heat_flow=result.hot.heat_flow if result.hot else math.nan,
        cold_heat_flow=result.cold.heat_flow if result.cold else math.nan,
        face_drop=result.face_drop,
        mean_temperature=(result.hot_face + result.cold_face) / 2,
    )
    if not has_gradient(rig, point, result):
        return found, {}
    thesis = thesis_uncertainty(point, result) if method == "endpoints" else None
    found = replace(found, resistance=result.resistance, thesis_uncertainty=thesis)
    return found, resistance_budget(rig, point, result)
