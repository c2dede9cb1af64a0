"""`bias`: how wrong the 1-D formula is on a rig, why, and over what range the rig can measure."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from meterbar.core import arguments, units
from meterbar.core.formatting import figure
from meterbar.core.progress import progress_bar
from meterbar.core.results import Points, Result, Summary, Table
from meterbar.core.storage.files import PathLike
from meterbar.fitting.formula.one_d import METHODS, bar_materials
from meterbar.fitting.measured import COVERAGE
from meterbar.fitting.steady.fit import fit
from meterbar.geometry.meshing.resolution import ACCURACIES, resolution_of
from meterbar.joints.files.sample import sample_arguments
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig, as_rig
from meterbar.solvers.conditions import conditions_of, require_powers
from meterbar.solvers.samples import Sample, samples_of
from meterbar.validation.bias.appraisal import Appraisal, appraise, check_formula
from meterbar.validation.bias.causes import CAUSES, Dissection, dissect, variants_of

if TYPE_CHECKING:
    from meterbar.joints.files.description import Joint

#: Powers of ten that the curve runs between: in W/(m²K), from a thick pad to solder; and for a
#: measured part in W/(m·K), from a plastic to beyond copper.
_DECADES, _PART_DECADES = (2, 6), (-1, 3)
#: Points of the curve in a decade. A nonlinear rig takes a full solve for each, so it has fewer.
_STEPS, _NONLINEAR_STEPS = 4, 2
#: As many columns of causes as fit a terminal.
_MOST_COLUMNS = 7
#: Causes that only some rigs have. The others' rows are shown even where they are zero.
_OPTIONAL = ("section_step", "guard_mismatch")
#: For the progress bar: the fit takes about as long as this many variants of the rig.
_FIT_STEPS = 4


@dataclass(frozen=True)
class BiasPoint:
    sample: Sample
    method: str
    #: For each method.
    appraisals: dict[str, Appraisal]
    causes: dict[str, dict[str, float]]
    #: Relative and standard, of a 3-D fit of this one point.
    fit_uncertainty: float
    #: Of a formula that takes the bars' conductivity at the room's temperature, despite a table.
    constant_conductivity_bias: float
    #: In m, of a measured part: its conductivity is the conductance times this.
    specimen_length: float | None = None

    def __repr__(self) -> str:
        return f"<BiasPoint at {self.conductance:.5g} W/(m²K): bias {self.bias:+.2%}>"

    @property
    def conductance(self) -> float:
        return self.sample.conductance

    @property
    def bias(self) -> float:
        return self.appraisals[self.method].bias

    def identity(self) -> dict[str, Any]:
        """The keys that say which sample this is."""
        keys = {"conductance_W_m2K": self.conductance, "pressure_Pa": self.sample.pressure}
        if self.specimen_length:
            keys["conductivity_W_mK"] = self.conductance * self.specimen_length
        return keys

    def of_method(self, method: str) -> dict[str, Any]:
        appraisal, causes = self.appraisals[method], self.causes[method]
        return appraisal.to_dict() | {
            "causes": causes | {"remainder": appraisal.bias - sum(causes.values())}
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.identity(),
            **self.of_method(self.method),
            "fit_relative_uncertainty": self.fit_uncertainty,
            "constant_conductivity_bias": self.constant_conductivity_bias,
            "methods": {method: self.of_method(method) for method in METHODS},
            "warnings": list(self.sample.warnings),
        }


@dataclass(frozen=True, eq=False)
class Bias(Result):
    """The simulated error of the 1-D formula on a rig, from `bias`.

    Attributes
    ----------
    rig : Rig
        The rig that was simulated.
    method : str
        The method of the 1-D formula.
    within : float
        The total error, as a fraction and at 95 %, that the ``ranges`` are for.
    points : tuple
        The results at the conductances that were asked for. Each has its ``conductance`` in
        W/(m²·K), and its ``bias``: the 1-D result over the true one, less one.
    curve : tuple
        The same over the whole range.
    """

    command = "bias"

    rig: Rig = field(repr=False)
    method: str
    within: float
    points: tuple[BiasPoint, ...]
    curve: tuple[BiasPoint, ...] = field(repr=False)

    def __post_init__(self) -> None:
        vars(self).update(points=Points(self.points), curve=Points(self.curve))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the rig's settings and of a joint. Each starts with its name and a colon."""
        own = (text for point in self.points for text in point.sample.warnings)
        return tuple(dict.fromkeys((*self.rig.warnings, *own)))

    @property
    def specimen_length(self) -> float | None:
        """The length of a measured part, in m. None where a contact is measured."""
        return self.curve[0].specimen_length

    @property
    def ranges(self) -> dict[str, tuple[float, float] | None]:
        """The conductances that the formula ("one_d") and the fit ("three_d") can measure."""
        conductances = [point.conductance for point in self.curve]
        errors = {
            "one_d": [point.appraisals[self.method].total_error for point in self.curve],
            "three_d": [COVERAGE * point.fit_uncertainty for point in self.curve],
        }
        return {name: span_within(conductances, own, self.within) for name, own in errors.items()}

    def to_dict(self) -> dict[str, Any]:
        scales = {"ranges_W_m2K": 1.0, "ranges_W_mK": self.specimen_length}
        ranges = {
            key: {
                name: span and [scale * end for end in span] for name, span in self.ranges.items()
            }
            for key, scale in scales.items()
            if scale
        }
        return {
            "method": self.method,
            "points": [point.to_dict() for point in self.points],
            "within": self.within,
            **ranges,
            "curve": [point.to_dict() for point in self.curve],
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[dict[str, Any]]:
        points = {point.conductance: point for point in (*self.curve, *self.points)}
        rows = []
        for _, point in sorted(points.items()):
            for method in METHODS:
                values = point.of_method(method)
                causes = {f"bias_from_{name}": part for name, part in values.pop("causes").items()}
                fitted = {"fit_relative_uncertainty": point.fit_uncertainty}
                rows.append(point.identity() | {"method": method} | values | causes | fitted)
        return rows

    @property
    def _unit(self) -> str:
        return "W/(m·K)" if self.specimen_length else "W/(m²K)"

    def _shown(self, conductance: float) -> float:
        return conductance * (self.specimen_length or 1.0)

    def _summary(self) -> Summary:
        worst = max(self.points, key=lambda point: abs(point.bias))
        most = " at most" if len(self.points) > 1 else ""
        spans = {name: self._span_text(span) for name, span in self.ranges.items()}
        notes = [
            "Bias is the 1-D result over the true one, less one. A cause's share is what goes when"
            " it alone is taken away."
        ]
        if self.rig.mesh:
            notes.append(
                "On your own mesh, losses, uneven heating, steps and holes are left in the"
                " remainder."
            )
        if abs(worst.constant_conductivity_bias - worst.bias) > 1e-9:
            notes.append(
                "The formula follows the bars' conductivity table. With their conductivity at the"
                " room's temperature instead, that bias would be"
                f" {worst.constant_conductivity_bias:+z.2%}."
            )
        best = min(self.curve, key=lambda point: point.appraisals[self.method].total_error)
        sources = best.appraisals[self.method].sources
        if sources and max(sources, key=sources.__getitem__) == "conductivity_slope":
            notes.append(
                "At best, the largest uncertainty is the unknown slope of the bars' conductivity"
                f" against temperature: {COVERAGE * sources['conductivity_slope']:.1%} at 95 %. To"
                " widen the range, give the conductivity as a table, or state it at the bars'"
                " working temperature and set uncertainty.conductivity_temperature."
            )
        return Summary(
            f"{self.rig.title}: the 1-D formula's bias, simulated",
            f"The 1-D formula ({self.method}) is off by{most} {worst.bias:+z.2%}, at"
            f" {self._shown(worst.conductance):.6g} {self._unit}. To within"
            f" {100 * self.within:g} %, bias and 95 % uncertainty together, it measures"
            f" {spans['one_d']}; the 3-D fit measures {spans['three_d']}.",
            [self._bias_table(), self._causes_table()],
            self.warnings,
            notes,
        )

    def _bias_table(self) -> Table:
        rows = [
            (
                f"{self._shown(point.conductance):.6g}",
                *(figure(100 * point.appraisals[method].bias, "+z.2f") for method in METHODS),
                figure(1e6 * point.appraisals[self.method].resistance_offset, "+z.3f"),
                figure(100 * COVERAGE * point.appraisals[self.method].uncertainty, ".1f"),
                figure(100 * COVERAGE * point.fit_uncertainty, ".1f"),
            )
            for point in self.points
        ]
        methods = (f"{method} (%)" for method in METHODS)
        columns = (self._unit, *methods, "offset (mm²K/W)", "1-D, 95 % (%)", "3-D, 95 % (%)")
        return Table("Bias, beside the uncertainty of one point", columns, rows)

    def _causes_table(self) -> Table:
        shown = self.points[:: math.ceil(len(self.points) / _MOST_COLUMNS)]
        shares = [point.of_method(self.method)["causes"] for point in shown]
        rows = [
            (words, *(figure(100 * share[name], "+z.2f") for share in shares))
            for name, words in (CAUSES | {"remainder": "what they do not add up to"}).items()
            if name not in _OPTIONAL or any(share[name] for share in shares)
        ]
        columns = (self._unit, *(f"{self._shown(point.conductance):.6g}" for point in shown))
        return Table(f"Bias by cause ({self.method}), in %", columns, rows)

    def _span_text(self, span: tuple[float, float] | None) -> str:
        if not span:
            return "nothing"
        low, high = (f"{float(f'{self._shown(end):.2g}'):.7g}" for end in span)
        low += " or less" if span[0] == self.curve[0].conductance else ""
        high += " or more" if span[1] == self.curve[-1].conductance else ""
        return f"from {low} to {high} {self._unit}"


def span_within(
    conductances: Sequence[float], errors: Sequence[float], limit: float
) -> tuple[float, float] | None:
    """The unbroken range round the least error in which it stays under `limit`."""
    excess = np.log(np.nan_to_num(errors, nan=1e9, posinf=1e9).clip(1e-12) / limit)
    best = int(excess.argmin())
    if excess[best] > 0:
        return None

    def end(step: int) -> float:
        last = len(excess) - 1 if step > 0 else 0
        for inside in range(best, last, step):
            if excess[outside := inside + step] > 0:
                share = excess[inside] / (excess[inside] - excess[outside])
                ratio = conductances[outside] / conductances[inside]
                return float(conductances[inside] * ratio**share)
        return conductances[last]

    return end(-1), end(1)


def bias(
    rig: Rig | PathLike,
    conductance: units.Quantity | Iterable[units.Quantity] | None = None,
    *,
    joint: "Joint | PathLike | None" = None,
    pressure: units.Quantity | Iterable[units.Quantity] | None = None,
    method: str = "line",
    within: units.Quantity = "10 %",
    accuracy: str = "normal",
) -> Bias:
    """Simulate how wrong the 1-D formula is on a rig, why, and over what range the rig can measure.

    Under MPI every rank calls this.

    Parameters
    ----------
    rig : Rig or path
        The rig. Each heater must have a power.
    conductance : quantity or iterable of quantities, optional
        The sample's conductance, in W/(m²·K). For a measured part it is the conductivity divided by
        the length. By default the whole range is shown.
    joint : Joint or path, optional
        A joint that gives the conductance at `pressure`, in place of `conductance`.
    pressure : quantity or iterable of quantities, optional
        The pressure on the joint, in Pa.
    method : {"line", "endpoints"}, default "line"
        The method of the 1-D formula.
    within : quantity, default "10 %"
        The total error, at 95 %, for which the measurable range is given. A number is a fraction.
    accuracy : {"draft", "normal", "fine"}, default "normal"
        How fine the mesh is.

    Returns
    -------
    Bias
        The bias at these conductances and over the whole range, with its causes.

    Raises
    ------
    InputError
        If a power is unknown, or the rig has too few sensors for the 1-D formula.
    ComputationError
        If the rig cannot be meshed, or does not fit in memory.

    Examples
    --------
    >>> result = mb.bias("cut-bar.toml", 5000, accuracy="draft")
    >>> f"{result.points[0].bias:+.0%}"
    '+1%'
    """
    rig, method = as_rig(rig), arguments.choice("method", method, METHODS)
    resolution = resolution_of(arguments.choice("accuracy", accuracy, ACCURACIES))
    require_powers(rig)
    check_formula(rig)
    allowed = units.as_si(within, units.FRACTION, "within")
    asked = samples_of(*sample_arguments(conductance, joint, pressure), rig)
    length = rig.parts.sample.length if rig.parts.sample.is_part else None
    first, last = _PART_DECADES if length else _DECADES
    steps = (_STEPS if conditions_of(rig, 1.0).linear else _NONLINEAR_STEPS) * (last - first)
    along = np.logspace(first, last, steps + 1) / (length or 1.0)
    samples = [*map(Sample, along.tolist()), *asked]
    conductances = [sample.conductance for sample in samples]
    tables = {name: rig.conductor(name) for name in bar_materials(rig) if rig.conductor(name).table}
    with progress_bar("Bias", variants_of(rig) + _FIT_STEPS) as bar:
        found = dissect(rig, conductances, resolution, METHODS, bar)
        uncertainties = _fit_uncertainties(rig, found, len(tables))

    at_ambient = {
        f"materials.{name}.conductivity": units.Value(
            float(table.at(rig.ambient)), units.CONDUCTIVITY
        )
        for name, table in tables.items()
    }
    constant = rig.with_settings(at_ambient) if tables else rig
    points = []
    for n, (true, row) in enumerate(zip(conductances, found.sensors.tolist(), strict=True)):
        appraisals = {each: appraise(rig, tuple(row), true, each) for each in METHODS}
        causes = {
            each: {name: float(shares[n]) for name, shares in found.causes[each].items()}
            for each in METHODS
        }
        naive = appraise(constant, tuple(row), true, method).bias
        uncertainty = uncertainties[n] * true
        points.append(BiasPoint(samples[n], method, appraisals, causes, uncertainty, naive, length))
    curve = tuple(points[: steps + 1])
    return Bias(rig, method, allowed, tuple(points[steps + 1 :]) or curve, curve)


def _fit_uncertainties(rig: Rig, found: Dissection, tables: int) -> list[float]:
    """Of each resistance, by a 3-D fit of that one point. So many bars' materials have `tables`."""
    fitted = found.linear_rig
    if tables and tables == len(bar_materials(rig)):  # the tables state the slope
        fitted = fitted.with_settings({"uncertainty.conductivity_slope": 0})
    power = conditions_of(rig, 1.0).power or None
    simulated = [Point(temperatures=row, power=power) for row in found.linear_sensors.tolist()]
    # An uncertainty needs no fine mesh.
    fits = fit(fitted, simulated, separately=True, accuracy="draft").points
    return [point.u_resistance for point in fits]
