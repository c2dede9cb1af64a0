"""What `reduce` and `fit` both report of a point, and the units that it can be shown in."""

import math
from dataclasses import dataclass, field
from typing import Any

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.formatting import counted, cut, plus_minus
from meterbar.core.results import keep_repr
from meterbar.measurements.point import Point

#: The coverage factor of a 95 % interval.
COVERAGE = 1.959964
#: The key says what the number includes, since a table is often handed on without its report.
APPARENT = "apparent_conductivity_with_contacts_W_mK"


@dataclass(frozen=True, kw_only=True)
class Measured:
    """One point of `reduce` or `fit`. All is in SI, and NaN where the readings give no result.

    Attributes
    ----------
    point : Point
        The readings. Its ``labels`` are the further columns of a points table.
    name : str
        The name of its sample, or else its number.
    resistance, u_resistance : float
        The thermal impedance of ASTM D5470 in m²K/W, and its standard uncertainty.
    heat_flow : float
        The heat flow across the sample, in W.
    face_drop : float
        The temperature drop across the sample, in K.
    mean_temperature : float
        The temperature halfway between the sample's two faces, in K.
    budget : dict of str to float
        Each source's share of the variance.
    warnings : tuple of str
        The warnings about this point.
    specimen_length : float or None
        The length of a part whose conductivity is measured, in m.

    Examples
    --------
    >>> mb.reduce("sponagle.toml", "sponagle-simulated.csv").points[1]
    <FormulaPoint 'B': 4910 ± 230 W/(m²K)>
    """

    point: Point = field(repr=False)
    name: str
    resistance: float = math.nan
    u_resistance: float = math.nan
    heat_flow: float = math.nan
    face_drop: float = math.nan
    mean_temperature: float = math.nan
    budget: dict[str, float] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    specimen_length: float | None = None

    def __init_subclass__(cls) -> None:
        keep_repr(cls)

    def __repr__(self) -> str:
        if math.isnan(self.resistance):
            value = "no result"
        elif self.specimen_length:
            value = f"{plus_minus(self.conductivity, self.u_conductivity)} W/(m·K)"
        else:
            value = f"{plus_minus(self.conductance, self.u_conductance)} W/(m²K)"
        load = "" if self.point.pressure is None else f" at {self.point.pressure / 1e3:.4g} kPa"
        warned = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<{type(self).__name__} '{cut(self.name)}': {value}{load}{warned}>"

    @property
    def conductance(self) -> float:
        """The conductance in W/(m²K): one over the resistance."""
        return 1 / self.resistance if self.resistance else math.nan

    @property
    def u_conductance(self) -> float:
        """The standard uncertainty of the conductance."""
        return self.u_resistance * self.conductance**2

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of the conductance.

        Errors are near normal in the resistance. So this interval is skewed, and it has no upper
        end where the resistance may be zero.
        """
        low, high = (self.resistance + sign * COVERAGE * self.u_resistance for sign in (-1, 1))
        if not high > 0:
            return math.nan, math.nan
        return 1 / high, 1 / low if low > 0 else math.inf

    @property
    def conductivity(self) -> float:
        """The conductivity of a measured part, in W/(m·K)."""
        return self.conductance * (self.specimen_length or math.nan)

    @property
    def u_conductivity(self) -> float:
        """The standard uncertainty of the conductivity."""
        return self.u_conductance * (self.specimen_length or math.nan)

    @property
    def apparent_conductivity(self) -> float:
        """The thickness over the impedance, in W/(m·K). It includes both contacts.

        NaN without a thickness, and for a measured part, which has `conductivity`.
        """
        if self.specimen_length or not self.resistance > 0:
            return math.nan
        return self.conductance * (self.point.thickness or math.nan)

    @property
    def u_apparent_conductivity(self) -> float:
        """The standard uncertainty of `apparent_conductivity`, for an exact thickness."""
        return self.apparent_conductivity * self.u_resistance * self.conductance

    def to_dict(self) -> dict[str, Any]:
        """The point's JSON keys.

        Returns
        -------
        dict
            One item of the result's ``points``.
        """
        apparent = {
            APPARENT: self.apparent_conductivity,
            f"u_{APPARENT}": self.u_apparent_conductivity,
        }
        of_part = {
            "conductivity_W_mK": self.conductivity,
            "u_conductivity_W_mK": self.u_conductivity,
            "interval_95_W_mK": [end * (self.specimen_length or 0) for end in self.interval],
        }
        return {
            "point": self.name,
            "sample": self.point.sample,
            **(of_part if self.specimen_length else {}),
            "conductance_W_m2K": self.conductance,
            "u_conductance_W_m2K": self.u_conductance,
            "interval_95_W_m2K": list(self.interval),
            "impedance_m2K_W": self.resistance,
            "u_impedance_m2K_W": self.u_resistance,
            "heat_flow_W": self.heat_flow,
            "face_drop_K": self.face_drop,
            "mean_temperature_C": self.mean_temperature - units.ZERO_CELSIUS,
            "pressure_Pa": self.point.pressure,
            "thickness_m": self.point.thickness,
            "sensors_C": [kelvin - units.ZERO_CELSIUS for kelvin in self.point.temperatures],
            "source": self.point.source,
            "budget": self.budget,
            "warnings": list(self.warnings),
            **(apparent if self.point.thickness and not self.specimen_length else {}),
            "labels": dict(self.point.labels),
        }


@dataclass(frozen=True)
class Display:
    """A unit of conductance, of impedance or of a part's conductivity, for tables and plots."""

    label: str
    #: The end of a key that is in this unit.
    suffix: str
    #: The conductance or the impedance that one unit stands for, in SI.
    size: float
    is_impedance: bool = False
    is_conductivity: bool = False

    @property
    def quantity(self) -> str:
        if self.is_conductivity:
            return "conductivity"
        return "impedance" if self.is_impedance else "conductance"

    def value(self, resistance: float) -> float:
        if self.is_impedance:
            return resistance / self.size
        return 1 / resistance / self.size if resistance else math.nan

    def u(self, resistance: float, u_resistance: float) -> float:
        if self.is_impedance:
            return u_resistance / self.size
        return u_resistance * self.value(resistance) ** 2 * self.size

    def text(self, resistance: float, u_resistance: float) -> str:
        return plus_minus(self.value(resistance), self.u(resistance, u_resistance))

    def interval(self, point: Measured) -> str:
        """At 95 %, to the places of the standard uncertainty."""
        spread = COVERAGE * point.u_resistance
        ends = [point.resistance - spread, point.resistance + spread]
        if not self.is_impedance:
            ends = list(point.interval)
        u = self.u(point.resistance, point.u_resistance)
        if math.isnan(ends[0]):
            return "-"
        if math.isinf(ends[1]):  # the uncertainty is then so large that it would round this to 0
            return f"above {float(f'{ends[0] / self.size:.2g}'):.9g}"
        return " to ".join(plus_minus(end / self.size, u).partition(" ")[0] for end in ends)

    def bias(self, resistance: float, true_resistance: float) -> float:
        """Relative, with the sign of the quantity that is shown."""
        return self.value(resistance) / self.value(true_resistance) - 1


DISPLAYS = (
    Display("W/(m²K)", "W_m2K", 1.0),
    Display("W/(cm²K)", "W_cm2K", 1e4),
    Display("mm²K/W", "mm2K_W", 1e-6, is_impedance=True),
    Display("cm²K/W", "cm2K_W", 1e-4, is_impedance=True),
    Display("in²K/W", "in2K_W", units.INCH**2, is_impedance=True),
)


def display_of(unit: str, specimen_length: float | None = None) -> Display:
    """A measured part is shown by its conductivity, unless `unit` asks for another than SI."""
    try:
        kind, size = units.conductance_or_impedance(unit)
    except InputError as error:
        raise InputError(f"units: {error}") from None
    is_impedance = kind is units.IMPEDANCE
    if specimen_length and not is_impedance and math.isclose(size, 1):
        return Display("W/(m·K)", "W_mK", 1 / specimen_length, is_conductivity=True)
    for display in DISPLAYS:
        if display.is_impedance == is_impedance and math.isclose(display.size, size):
            return display
    top, _, bottom = unit.replace("²", "2").partition("/")
    sides = ("".join(filter(str.isascii, filter(str.isalnum, side))) for side in (top, bottom))
    return Display(unit.strip(), "_".join(filter(None, sides)), size, is_impedance)
