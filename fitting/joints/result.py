"""The result of fitting a joint model, and its account for a person."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar

from meterbar.core.formatting import figure, parameter_repr, plus_minus
from meterbar.core.results import Result, Summary, Table
from meterbar.fitting.estimation.goodness import Goodness
from meterbar.joints.files.curve import Column, JointCurve
from meterbar.joints.files.description import Joint

#: By a key's last part: the unit to show it in, and that unit in SI.
_UNITS = {
    key: unit
    for unit, keys in {
        ("µm", 1e-6): ("roughness", "thickness", "jump_distance", "mean_free_path"),
        ("MPa", 1e6): ("hardness", "modulus"),
        ("kPa", 1e3): ("pressure",),
        ("W/(m·K)", 1.0): ("conductivity", "solid_conductivity"),
        ("W/(m²·K)", 1.0): ("conductance",),
        ("mm²", 1e-6): ("area",),
        ("K", 1.0): ("temperature",),
        ("s", 1.0): ("half_time",),
        ("kg/m³", 1.0): ("density",),
        ("J/(kg·K)", 1.0): ("specific_heat",),
    }.items()
    for key in keys
}


def shown(key: str, value: float, uncertainty: float | None = None) -> str:
    """The SI value of a joint file's key, in a handy unit."""
    unit, size = _UNITS.get(key.rpartition(".")[2], ("", 1.0))
    return f"{plus_minus(value / size, uncertainty and uncertainty / size)} {unit}".rstrip()


@dataclass(frozen=True)
class JointParameter:
    """A key of the joint file that the fit was free to change. All is in SI.

    Attributes
    ----------
    value : float
        The best fit.
    u : float
        Its standard uncertainty. ``u / value`` is that of the value's logarithm.
    determined : bool
        Whether the data fix it. If not, the value says little.
    start : float
        The joint file's value.
    at_limit : bool
        Whether it ended at a limit of its range.
    """

    value: float
    u: float
    determined: bool
    start: float
    at_limit: bool = False

    def __repr__(self) -> str:
        return parameter_repr(self.value, self.u, self.determined)


@dataclass(frozen=True)
class JointFit(Result):
    """The result of `fit_joint`: a joint model fitted to a pressure series.

    Attributes
    ----------
    joint : Joint
        The joint with the fitted values.
    parameters : mapping of str to JointParameter
        The free keys, by name.
    correlation : tuple of tuple of float
        The correlation between the parameters, in their order.
    scatter : float
        The relative error that was added to each point because the fit is poor, else zero.
    trade_offs : tuple of str
        Which parameters the data cannot tell apart, in words.
    numbers : tuple of int
        The places in the series of the points that were used, from 1.
    pressures : tuple of float
        The pressures of those points, in Pa.
    conductances, u_conductances : tuple of float
        The measured conductances in W/(m²K), and their standard uncertainties.
    fitted_conductances : tuple of float
        The conductances of the fitted joint, in W/(m²K).
    curve : JointCurve
        The fitted joint across the measured pressures.
    warnings : tuple of str
        Each starts with its name and a colon.
    converged : bool
        Whether least squares converged.

    Examples
    --------
    >>> series = mb.reduce("sponagle.toml", "log-simulated.csv")
    >>> result = mb.fit_joint("joint-bare.toml", series, "roughness")
    >>> result.degrees_of_freedom, len(result.fitted_conductances)
    (3, 4)
    """

    command: ClassVar[str] = "joint"

    joint: Joint
    parameters: Mapping[str, JointParameter]
    correlation: tuple[Column, ...]
    _goodness: Goodness = field(repr=False)
    scatter: float
    trade_offs: tuple[str, ...]
    numbers: tuple[int, ...]
    pressures: Column
    conductances: Column
    u_conductances: Column
    fitted_conductances: Column
    curve: JointCurve
    warnings: tuple[str, ...]
    converged: bool
    #: For the report's record of its inputs: the series' file, or the result that it came from.
    _series: object = field(default=None, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        """Whether least squares converged."""
        return self.converged

    @property
    def degrees_of_freedom(self) -> int:
        """The number of points less that of the parameters."""
        return len(self.pressures) - len(self.parameters)

    @property
    def p_value(self) -> float | None:
        """The chance of a χ² this large if the model and the uncertainties are right."""
        return self._goodness.p_value

    @property
    def chi_square(self) -> float:
        """The sum of the squared differences, each in units of its uncertainty."""
        return self._goodness.chi_squared

    @property
    def verdict(self) -> str:
        """``"good"``, ``"poor"``, or ``"untested"`` where no point is to spare."""
        return self._goodness.verdict

    def to_dict(self) -> dict[str, Any]:
        return {
            "joint": self.joint.name,
            "model": self.joint.kind,
            "parameters": {key: asdict(value) for key, value in self.parameters.items()},
            "parameter_correlation": [list(row) for row in self.correlation],
            "correlation": {
                "names": list(self.parameters),
                "matrix": [list(row) for row in self.correlation],
            },
            **self._goodness.to_dict(self.scatter),
            "converged": self.converged,
            "trade_offs": list(self.trade_offs),
            "identifiability": list(self.trade_offs),
            "points": self._rows(),
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "point": number,
                "pressure_Pa": self.pressures[n],
                "conductance_W_m2K": self.fitted_conductances[n],
                "measured_conductance_W_m2K": self.conductances[n],
                "u_measured_conductance_W_m2K": self.u_conductances[n],
            }
            for n, number in enumerate(self.numbers)
        ]

    def _verdict_in_words(self) -> str:
        if self.verdict == "untested":
            return "There are as many parameters as points, so nothing tests the model."
        test = f"χ² = {self.chi_square:.3g} for {self.degrees_of_freedom} degrees of freedom"
        if self.verdict == "good":
            return f"The model follows the points within their uncertainty ({test})."
        return (
            f"The fit is poor ({test}): the model, a fixed value or a pressure is off. The"
            f" uncertainties allow for {100 * self.scatter:.2g} % more scatter at each point, but"
            " not for a wrong model."
        )

    def _summary(self) -> Summary:
        found = [
            f"{key} = {shown(key, p.value, p.u)}" if p.determined else f"{key} is not determined"
            for key, p in self.parameters.items()
        ]
        parameters = [
            [
                key,
                shown(key, p.value, p.u if p.determined else None),
                shown(key, p.start),
                "yes" if p.determined else "no",
            ]
            for key, p in self.parameters.items()
        ]
        points = [
            [
                str(number),
                figure(self.pressures[n] / 1e3),
                plus_minus(self.conductances[n], self.u_conductances[n]),
                figure(float(f"{self.fitted_conductances[n]:.5g}"), ".8g"),
                figure(100 * (self.conductances[n] / self.fitted_conductances[n] - 1), "+z.2f"),
            ]
            for n, number in enumerate(self.numbers)
        ]
        headings = ["point", "pressure (kPa)", "measured", "fitted", "difference (%)"]
        basis = (
            "± is one standard uncertainty. It includes the errors that the points share, and takes"
            " the pressures, the model and the joint's other values as exact."
        )
        return Summary(
            f"{self.joint.name}: {self.joint.model.title}, fitted",
            f"{'; '.join(found)}. {self._verdict_in_words()}",
            [
                Table("Parameters", ["key", "fitted", "start", "determined"], parameters),
                Table("Conductance in W/(m²·K)", headings, points),
            ],
            self.warnings,
            [*self.trade_offs, basis],
        )
