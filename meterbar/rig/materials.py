"""Thermal conductivity: one value, two directions or a table; and the built-in materials."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import PlainValidator

from meterbar.core import units
from meterbar.core.errors import InputError, suggest
from meterbar.core.storage.documents import KeyedError, Section, positive, quantity
from meterbar.core.warnings import CodedWarning

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

#: In K. Below this, people state temperatures in kelvin. No bath of dry ice gets so cold.
CRYOGENIC = 173.15
#: The name that stands for no material at all, unless the rig has a material of this name.
VACUUM = "vacuum"


@dataclass(frozen=True)
class Conductor:
    """A conductivity in W/(m·K), along the axis and across it.

    With a `table` of (kelvin, conductivity) it is isotropic, linear between the rows and constant
    beyond them; `axial` and `lateral` then hold the mean of the rows, as a scale.
    """

    axial: float
    lateral: float
    table: tuple[tuple[float, float], ...] = ()

    @cached_property
    def _rows(self) -> "NDArray[Any]":
        """The table's temperatures and conductivities, and the potential at each."""
        import numpy as np

        knots, values = np.transpose(self.table)
        sums = np.append(0.0, np.cumsum(np.diff(knots) * (values[1:] + values[:-1]) / 2))
        return np.array([knots, values, sums])

    def at(self, temperature: "ArrayLike") -> "NDArray[Any]":
        """The axial conductivity at temperatures in kelvin."""
        import numpy as np

        if not self.table:
            return np.full(np.shape(temperature), self.axial)
        knots, values, _ = self._rows
        return np.interp(np.asarray(temperature, dtype=float), knots, values)

    def potential(self, temperature: "ArrayLike") -> "NDArray[Any]":
        """Kirchhoff's potential ∫k dT in W/m, whose gradient is minus the heat flux."""
        import numpy as np

        kelvin = np.asarray(temperature, dtype=float)
        if not self.table:
            return self.axial * kelvin
        knots, values, sums = self._rows
        row = np.maximum(knots.searchsorted(kelvin) - 1, 0)
        return sums[row] + (kelvin - knots[row]) * (values[row] + self.at(kelvin)) / 2

    def temperature_of(self, potential: float) -> float:
        """The inverse of `potential`."""
        if not self.table:
            return float(potential) / self.axial
        knots = [knot for knot, _ in self.table]
        row = max(int(self.potential(knots).searchsorted(potential)) - 1, 0)
        (knot, value), gain = self.table[row], float(potential - self.potential(knots[row]))
        if gain <= 0 or row == len(knots) - 1:
            return knot + gain / value
        slope = (self.table[row + 1][1] - value) / (knots[row + 1] - knot)
        return knot + 2 * gain / (value + (value**2 + 2 * slope * gain) ** 0.5)

    def range_warning(self, name: str, coldest: float, hottest: float) -> CodedWarning | None:
        """A warning if these temperatures leave the table."""
        if not self.table:
            return None
        first, last = self.table[0][0], self.table[-1][0]
        if first - 0.5 <= coldest and hottest <= last + 0.5:
            return None
        unit, zero = ("K", 0.0) if coldest < CRYOGENIC else ("°C", units.ZERO_CELSIUS)
        low, high, start, end = (t - zero for t in (coldest, hottest, first, last))
        return CodedWarning(
            "outside the table",
            f"{name} runs from {low:.1f} to {high:.1f} {unit}, but materials.{name}.conductivity"
            f" covers {start:g} to {end:g} {unit}. Its end values were used beyond that. Extend the"
            " table.",
        )


def _value(key: str, text: object, kind: units.Kind = units.CONDUCTIVITY) -> float:
    try:
        return positive(text, kind)
    except InputError as error:
        raise KeyedError(key, str(error)) from None


def _conductor(value: object) -> Conductor:
    if isinstance(value, dict) and all(key[:1].isalpha() for key in value):
        for key in value.keys() - {"axial", "lateral"}:
            raise KeyedError(key, f"unknown key. {suggest(key, ['axial', 'lateral'])}")
        for key in {"axial", "lateral"} - value.keys():
            raise KeyedError(key, "missing. Give both axial and lateral.")
        return Conductor(_value("axial", value["axial"]), _value("lateral", value["lateral"]))
    if isinstance(value, dict | list):
        return _tabulated(list(value.items()) if isinstance(value, dict) else value)
    single = positive(value, units.CONDUCTIVITY)
    return Conductor(single, single)


def _tabulated(rows: list[Any]) -> Conductor:
    if len(rows) < 2 or not all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        raise InputError(
            "a table needs two or more pairs, as in"
            ' [["20 degC", "167 W/(m*K)"], ["100 degC", "172 W/(m*K)"]].'
        )
    table = sorted(
        (_value(f"row {n}", temperature, units.TEMPERATURE), _value(f"row {n}", conductivity))
        for n, (temperature, conductivity) in enumerate(rows, 1)
    )
    if any(high[0] - low[0] < 1e-9 for low, high in pairwise(table)):
        raise InputError("a temperature stands twice in the table. Keep one of its rows.")
    mean = sum(conductivity for _, conductivity in table) / len(table)
    return Conductor(mean, mean, tuple(table))


class Material(Section):
    conductivity: Annotated[Conductor, PlainValidator(_conductor)]
    """One value, a pair `{ axial, lateral }`, or [a table against
    temperature](rig-file.md#materials)."""
    density: Annotated[float | None, quantity(units.DENSITY)] = None
    """Optional. The mass per volume. Only transient runs need it."""
    specific_heat: Annotated[float | None, quantity(units.SPECIFIC_HEAT)] = None
    """Optional. The heat capacity per mass. Only transient runs need it."""


class BuiltIn(NamedTuple):
    """In SI. `source` is that of the conductivity. The other two are nominal values at 300 K."""

    conductivity: float
    source: str
    density: float
    specific_heat: float


# These are the commonly quoted values, and have not been checked against the book itself.
_INCROPERA = "nominal at 300 K, after Incropera and DeWitt, Fundamentals of Heat and Mass Transfer"
_SPONAGLE = "Sponagle, MASc thesis, Dalhousie University, 2012"

#: A rig's own entry of the same name replaces the values that it states.
BUILT_IN = {
    "air": BuiltIn(0.0263, _INCROPERA, 1.16, 1007.0),
    "al2024": BuiltIn(177.0, _INCROPERA, 2770.0, 875.0),
    "al6061": BuiltIn(167.0, _SPONAGLE, 2700.0, 896.0),
    "aluminium": BuiltIn(237.0, _INCROPERA, 2702.0, 903.0),
    "aluminum": BuiltIn(237.0, _INCROPERA, 2702.0, 903.0),
    "brass": BuiltIn(110.0, _INCROPERA, 8530.0, 380.0),
    "copper": BuiltIn(401.0, _INCROPERA, 8933.0, 385.0),
    "macor": BuiltIn(1.46, _SPONAGLE, 2520.0, 790.0),
    "nickel": BuiltIn(90.7, _INCROPERA, 8900.0, 444.0),
    "ptfe": BuiltIn(0.35, _INCROPERA, 2200.0, 1000.0),
    "stainless304": BuiltIn(14.9, _INCROPERA, 7900.0, 477.0),
    "stainless316": BuiltIn(13.4, _INCROPERA, 8238.0, 468.0),
    "superwool": BuiltIn(0.06, _SPONAGLE, 128.0, 800.0),  # blankets are sold at 64 to 160 kg/m³
}
