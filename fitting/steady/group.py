"""What one least-squares problem gives: its points, and all that they share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.formatting import parameter_repr
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.estimation.budget import Budget
from meterbar.fitting.estimation.draws import Spread, spread_of
from meterbar.fitting.estimation.goodness import Goodness
from meterbar.fitting.formula.reduction import FormulaPoint
from meterbar.fitting.heat import HeatFlows, steady_flows
from meterbar.fitting.measured import Measured
from meterbar.fitting.steady.crosscheck import Comparison, compare
from meterbar.fitting.steady.diagnosis import Diagnosis
from meterbar.fitting.steady.identifiability import identifiability
from meterbar.fitting.steady.learning import learnt_settings
from meterbar.fitting.steady.monte_carlo import refits
from meterbar.fitting.steady.solution import Solution

OWN_MESH = CodedWarning(
    "own mesh",
    "its error is not known, so the budget lacks it. Measure it with 'meterbar converge'.",
)
#: The unit of each imperfection that is reported, by its source. A factor has none.
_IMPERFECTIONS = {
    "conductivity_slope": "1/K",
    "heater_leak": "W/K",
    "insulation": "",
    "insulation_slope": "1/K",
    "gap": "",
    "hole_fill": "",
    "contacts": "m²K/W",
    "radiation": "",
    "convection": "",
}


class Options(NamedTuple):
    method: str
    draws: int
    seed: int
    check: bool
    comm: Any


@dataclass(frozen=True)
class FittedKey:
    """A key of the rig file that the fit was free to change. All is in SI.

    Attributes
    ----------
    value : float
        The best fit.
    u : float
        Its standard uncertainty. The value is fitted as a logarithm, so a large `u` stands for a
        factor of exp(u / value).
    determined : bool
        Whether the data fix it. If not, the value says little.
    at_limit : bool
        Whether it ended at a limit of its range.
    start : float
        The rig file's value.
    monte_carlo : Spread or None
        Its spread over the refits, if there were any.
    """

    value: float
    u: float
    determined: bool
    at_limit: bool
    start: float
    monte_carlo: Spread | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return parameter_repr(self.value, self.u, self.determined)

    def to_dict(self) -> dict[str, Any]:
        """The parameter's JSON keys.

        Returns
        -------
        dict
            One value of the result's ``parameters``.
        """
        keys = ("value", "u", "determined", "at_limit", "start")
        drawn = {"monte_carlo": self.monte_carlo.to_dict("")} if self.monte_carlo else {}
        return {key: getattr(self, key) for key in keys} | drawn


class Adjustment(NamedTuple):
    """A fitted value of what the rig file states, or leaves out."""

    value: float
    u: float
    unit: str = ""
    is_factor: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    parameters: dict[str, FittedKey]
    #: What `Rig.with_settings` needs to make the fitted rig.
    settings: dict[str, Any]
    #: Of the points' resistances, and then of the parameters.
    correlation: Floats
    goodness: Goodness
    identifiability: tuple[str, ...]
    #: How far the fit moved three stated inputs: as shares, and in K.
    conductivity_changes: list[float]
    power_change: float
    ambient_change: float
    #: By sensor. An offset is in the reading; a shift is away from the sample.
    offsets: dict[str, Adjustment]
    shifts: dict[str, Adjustment]
    imperfections: dict[str, Adjustment]
    converged: bool
    basis_vectors: int
    degrees_of_freedom: int
    #: In K, the reduced-order model's error as it was built, and at the optimum.
    built_error: float
    checked_error: float | None
    draws: int
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        count = len(self.correlation) - len(self.parameters)
        # A conductance falls as its resistance rises.
        signs = np.where(np.arange(len(self.correlation)) < count, -1.0, 1.0)
        names = [f"conductance {n}" for n in range(1, count + 1)] + list(self.parameters)
        offsets, shifts = self.offsets.values(), self.shifts.values()
        return {
            "parameters": {key: fitted.to_dict() for key, fitted in self.parameters.items()},
            "correlation": {
                "names": names,
                "matrix": (self.correlation * np.outer(signs, signs)).tolist(),
            },
            "parameter_correlation": self.correlation[count:, count:].tolist(),
            **self.goodness.to_dict(),
            "identifiability": list(self.identifiability),
            "trade_offs": list(self.identifiability),
            "adjustments": {
                "bar_conductivity": self.conductivity_changes,
                "power": self.power_change,
                "ambient_K": self.ambient_change,
                "sensor_offsets_K": [offset.value for offset in offsets],
                "u_sensor_offsets_K": [offset.u for offset in offsets],
                "positions_m": [shift.value for shift in shifts],
                "u_positions_m": [shift.u for shift in shifts],
            },
            "imperfections": {
                name: {"value": found.value, "u": found.u, "unit": found.unit}
                for name, found in self.imperfections.items()
            },
            "converged": self.converged,
            "reduced_model": {
                "fields": self.basis_vectors,
                "unknowns": self.degrees_of_freedom,
                "error_K": self.built_error,
                "error_at_optimum_K": self.checked_error,
            },
        }


@dataclass(frozen=True, kw_only=True)
class FittedPoint(Measured):
    """One point of a fit. It has all that a point of `reduce` has too.

    Attributes
    ----------
    one_d : FormulaPoint
        The same point by the 1-D formula.
    corrected_resistance : float
        The 1-D formula's resistance less the bias that the model gives it, in m²K/W.
    power, u_power : float
        The fitted power of all heaters in W, and its standard uncertainty.
    is_reference : bool
        Whether its sample is one of the rig's reference samples.
    residuals : tuple of float
        Each reading less the model's, in K. They hold the sensors' own offsets.
    monte_carlo : Spread or None
        The conductance over the refits: ``mean``, ``u``, ``low``, ``high`` and ``draws``.
    group : Group or None
        Its own fit, if the points were fitted separately.

    Examples
    --------
    >>> point = mb.fit("cut-bar.toml", "cut-bar-measured.csv", accuracy="draft").points[0]
    >>> point.heat_flow < point.power
    True
    """

    one_d: FormulaPoint = field(repr=False)
    corrected_resistance: float = field(default=math.nan, repr=False)
    power: float = field(default=math.nan, repr=False)
    u_power: float = field(default=math.nan, repr=False)
    is_reference: bool = field(default=False, repr=False)
    residuals: tuple[float, ...] = ()
    monte_carlo: Spread | None = field(default=None, repr=False)
    group: Group | None = field(default=None, repr=False)
    _heat: HeatFlows | None = field(default=None, repr=False)

    @property
    def heat_flows_W(self) -> dict[str, float]:
        """Where the heat goes in the fitted rig, by the keys of `solve`. Empty if not fitted."""
        return dict(self._heat.values) if self._heat else {}

    @property
    def u_heat_flows_W(self) -> dict[str, float]:
        """The standard uncertainties of the heat flows. Empty for a fit in time."""
        return dict(self._heat.u) if self._heat else {}

    @property
    def one_d_conductance(self) -> float:
        """The conductance by the 1-D formula, in W/(m²K)."""
        return self.one_d.conductance

    @property
    def parameters(self) -> dict[str, FittedKey]:
        """The point's own free keys, if the points were fitted separately."""
        return self.group.parameters if self.group else {}

    def to_dict(self) -> dict[str, Any]:
        values = super().to_dict() | {
            "one_d_conductance_W_m2K": self.one_d.conductance,
            "u_one_d_conductance_W_m2K": self.one_d.u_conductance,
            "corrected_one_d_conductance_W_m2K": 1 / (self.corrected_resistance or math.nan),
            "power_W": self.power,
            "u_power_W": self.u_power,
            "reference": self.is_reference,
            "residuals_K": list(self.residuals),
            "heat_flows_W": self.heat_flows_W,
            "u_heat_flows_W": self.u_heat_flows_W,
        }
        if self.monte_carlo:
            values["monte_carlo"] = self.monte_carlo.to_dict("_W_m2K")
        return values | (self.group.to_dict() if self.group else {})


def fitted_group(
    diagnosis: Diagnosis, points: Sequence[FittedPoint], options: Options
) -> tuple[Group, list[FittedPoint], dict[str, Floats]]:
    """The group, its points but for their uncertainties, and the changes of their budget."""
    solution, found, count = diagnosis.solution, diagnosis.solution.found, len(points)
    names = [*solution.resistance_names, *solution.values]
    comparisons, changes = compare(diagnosis, options.method), found.changes(names)
    added = np.zeros((len(names), 1))
    added[:count, 0] = [comparison.added for comparison in comparisons]
    changes["misfit"] = np.hstack([changes.get("misfit", np.zeros((len(names), 0))), added])
    draws = np.empty((0, len(names)))
    if options.draws:
        draws = refits(solution, names, options.draws, options.seed, options.comm)
    sound = draws[np.isfinite(draws[:, 0])]

    warnings = tuple(_warnings(diagnosis, len(draws), len(draws) - len(sound)))
    group = replace(
        group_of(solution, diagnosis.goodness, changes, count, warnings, sound),
        identifiability=tuple(identifiability(solution)),
        checked_error=solution.full_solve_error() if options.check else None,
        draws=len(draws),
    )
    results = list(_points(solution, points, comparisons, sound))
    return group, results, {source: rows[:count] for source, rows in changes.items()}


def group_of(
    solution: Solution,
    goodness: Goodness,
    changes: dict[str, Floats],
    count: int,
    warnings: tuple[str, ...],
    sound: Floats | None = None,
) -> Group:
    """`changes`, and any `sound` draws, are of `count` resistances and then of the free keys."""
    found = solution.found
    parameters, stated = {}, solution.task.models.imperfections.free.stated
    for column, (key, value) in enumerate(solution.values.items(), count):
        sure, at_limit = solution.determined[key], bool(solution.side(key))
        drawn = (
            spread_of(stated[key] * np.exp(sound[:, column]))
            if sure and sound is not None and len(sound) > 1
            else None
        )
        parameters[key] = FittedKey(value, value * found.u(key), sure, at_limit, stated[key], drawn)

    def adjustment(name: str, unit: str) -> Adjustment:
        return Adjustment(found.deviation(name), found.u(name), unit)

    states, sensors = solution.model.states, solution.task.rig.sensor_names
    model = max((state.model for state in states), key=lambda model: model.error)
    rise = max(np.abs(s.observation.readings - s.conditions.reference).max() for s in states)
    return Group(
        parameters=parameters,
        settings=learnt_settings(solution),
        correlation=Budget(changes).correlation(range(count + len(parameters))),
        goodness=goodness,
        identifiability=(),
        conductivity_changes=[
            math.expm1(found.deviation(row.name))
            for row in found.problem.parameters
            if row.source == "bar_conductivity"
        ],
        power_change=math.expm1(found.deviation("power")),
        ambient_change=found.deviation("ambient"),
        offsets={name: adjustment(f"offset of {name}", "K") for name in sensors},
        shifts={name: adjustment(f"position of {name}", "m") for name in sensors},
        imperfections=dict(_imperfections(solution)),
        converged=found.converged,
        basis_vectors=model.size,
        degrees_of_freedom=model.degrees_of_freedom,
        built_error=model.error * float(rise),
        checked_error=None,
        draws=0,
        warnings=warnings,
    )


def _imperfections(solution: Solution) -> Iterator[tuple[str, Adjustment]]:
    found = solution.found
    for row in found.problem.parameters:
        if row.source in _IMPERFECTIONS:
            value, u = found.value(row.name), found.u(row.name)
            if row.logarithmic:
                yield row.name, Adjustment(value, value * u, is_factor=True)
            else:
                yield row.name, Adjustment(value, u, _IMPERFECTIONS[row.source])


def _warnings(diagnosis: Diagnosis, draws: int, failed: int) -> Iterator[CodedWarning]:
    if not diagnosis.goodness.passed:
        yield diagnosis.warning
    if not diagnosis.solution.found.converged:
        yield CodedWarning("not converged", "least squares ran out of steps. Free fewer keys.")
    if failed:
        yield CodedWarning(
            "failed draws", f"{failed} of {draws} refits did not converge and are left out."
        )


def limit_warning(side: float, resistance: float) -> CodedWarning:
    return CodedWarning(
        "conductance at its limit",
        f"the readings ask for {'less' if side > 0 else 'more'} than {1 / resistance:.3g}"
        " W/(m²K), so this is no measurement of it.",
    )


def _points(
    solution: Solution,
    points: Sequence[FittedPoint],
    comparisons: Sequence[Comparison],
    draws: Floats,
) -> Iterator[FittedPoint]:
    found = solution.found
    probes, rows = solution.model.temperatures(found.deviations), found.problem.parameters
    for number, (point, comparison) in enumerate(zip(points, comparisons, strict=True)):
        *sensors, hot, cold = probes[number].tolist()
        name, part = solution.resistance_names[number], solution.model.parts[number]
        resistance, warnings = found.value(name), point.warnings
        if side := solution.side(name):
            warnings += (limit_warning(side, resistance),)
        elif comparison.disagrees:
            detail = (
                "the 1-D formula, corrected for its bias, differs from the fit by more than their"
                " uncertainties explain, so the interval holds both. Check the power, the bars'"
                " conductivity and the sensors."
            )
            warnings += (CodedWarning("formula disagrees", detail),)
        own = found.deviations[part.columns]
        power, slopes = part.power(own)
        covariance = found.covariance_between([rows[column].name for column in part.columns])
        drawn = rows[found.problem.columns[name]].nominal + draws[:, number]
        heat_flow = part.model.sample_area * (hot - cold) / resistance
        yield replace(
            point,
            resistance=resistance,
            corrected_resistance=comparison.corrected,
            heat_flow=heat_flow,
            _heat=steady_flows(solution.task.rig.parts, part, own, covariance, heat_flow),
            face_drop=hot - cold,
            mean_temperature=(hot + cold) / 2,
            power=power if part.model.heated else math.nan,
            u_power=math.sqrt(slopes @ covariance @ slopes) if part.model.heated else math.nan,
            residuals=tuple((found.problem.readings[number] - sensors).tolist()),
            monte_carlo=spread_of(1 / drawn) if len(drawn) > 1 else None,
            warnings=warnings,
        )
