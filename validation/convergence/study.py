"""`converge`: the mesh's error, from a series of ever finer solves."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from meterbar.core import arguments, units
from meterbar.core.errors import InputError
from meterbar.core.formatting import figure
from meterbar.core.machine.parallel import world
from meterbar.core.progress import progress, progress_bar
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage.files import PathLike
from meterbar.fitting.formula.column import column_of
from meterbar.geometry.meshing.resolution import ACCURACIES, LEVELS, Resolution
from meterbar.joints.files.sample import sample_arguments
from meterbar.rig.description import Rig, as_rig
from meterbar.rig.parts import INTERFACE
from meterbar.solvers.accuracy import DISCRETISATION
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of, require_powers
from meterbar.solvers.readings import Readings
from meterbar.solvers.samples import Sample, one_sample
from meterbar.solvers.specification import specification_of
from meterbar.validation.bias.appraisal import appraise
from meterbar.validation.convergence.trends import (
    CONVERGED,
    NOT_CONVERGED,
    OSCILLATING,
    Trend,
    trend_of,
)

if TYPE_CHECKING:
    from meterbar.joints.files.description import Joint

#: The thesis's studies, in m: what each varies, and its sizes. Ungraded cells of 1 mm, where its
#: core study ends, take minutes and have to be asked for.
STUDIES = {
    "core": ("the core's cell size", (32e-3, 16e-3, 8e-3, 4e-3, 2e-3)),
    "jacket": ("the jacket's cell size", (60e-3, 30e-3, 15e-3, 7.5e-3, 3.75e-3)),
    "layer": ("the layer's thickness", (4e-3, 2e-3, 1e-3, 0.5e-3, 0.25e-3, 0.125e-3)),
}
#: In m, the cells of whichever part a study does not vary: the middle of that part's own study.
_CORE_SIZE, _JACKET_SIZE = 8e-3, 15e-3
#: Uniform cells, as shares of the width beside the sample: 16, 8 and 4 mm for a bar of one inch.
_UNIFORM = (0.63, 0.315, 0.1575)
#: For a tolerance of 1 K on a sensor: that on a difference, on a flow as a share of the heat
#: that enters, and on the bias in per cent. At 0.05 K they are what `normal` is held to.
_DIFFERENCE, _FLOW, _BIAS = 0.2, 0.04, 6.0
#: The graded levels share their coarse cells, their arcs and some grading, so a fast series
#: can hide a slow error. None is claimed below this share of the finest level's stated bound, which
#: is about the step from that bound to the next accuracy's. benchmarks/convergence.py checks it.
_SHARED_ERROR = 0.3
#: For the progress bar: about how many times as long a level takes as the one before.
_GROWTH = 3.0


@dataclass(frozen=True)
class Level:
    label: str
    #: The degrees of freedom.
    unknowns: int
    #: What shrinks from level to level: a length in m, or else their number to the power -1/3.
    size: float
    readings: Readings = field(repr=False)
    bias: float

    @property
    def sensors_C(self) -> list[float]:
        return [kelvin - units.ZERO_CELSIUS for kelvin in self.readings.sensors]


@dataclass(frozen=True, eq=False)
class Convergence(Result):
    """The error of a mesh, from `converge`.

    Attributes
    ----------
    rig : Rig
        The rig that was solved.
    study : str
        "graded", "uniform", "core", "jacket" or "layer".
    levels : tuple
        The solves, from the coarsest mesh on. Each has ``label``, ``unknowns`` and ``sensors_C``.
    trends : tuple
        One for each quantity, with its ``name``, ``error``, ``tolerance`` and ``status``.
    """

    command = "converge"

    rig: Rig = field(repr=False)
    _sample: Sample
    study: str
    levels: tuple[Level, ...]
    trends: tuple[Trend, ...] = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the rig's settings and of a joint. Each starts with its name and a colon."""
        return (*self.rig.warnings, *self._sample.warnings)

    @property
    def status(self) -> str:
        """The worst verdict on any quantity: "converged", "oscillating" or "not converged"."""
        found = {trend.status for trend in self.trends}
        return next(status for status in (NOT_CONVERGED, OSCILLATING, CONVERGED) if status in found)

    @property
    def converged(self) -> bool:
        """Whether every quantity is within its tolerance."""
        return self.status == CONVERGED

    @property
    def ok(self) -> bool:
        """Whether it has converged."""
        return self.converged

    @property
    def error_K(self) -> float:
        """The error of the finest level's worst sensor, in K."""
        return max(trend.error for trend in self.trends[: len(self.rig.sensor_names)])

    def to_dict(self) -> dict[str, Any]:
        levels = [
            {
                "label": level.label,
                "unknowns": level.unknowns,
                "size_m": None if self.study == "graded" else level.size,
                "sensors_C": level.sensors_C,
                "heat_flows_W": level.readings.heat_flows,
                "bias": level.bias,
            }
            for level in self.levels
        ]
        return {
            "conductance_W_m2K": self._sample.conductance,
            "study": self.study,
            "converged": self.converged,
            "status": self.status,
            "error_K": self.error_K,
            "levels": levels,
            "quantities": [trend.to_dict() for trend in self.trends],
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "label": level.label,
                "unknowns": level.unknowns,
                **level.readings.columns(),
                "bias": level.bias,
            }
            for level in self.levels
        ]

    def _summary(self) -> Summary:
        series = STUDIES[self.study][0] if self.study in STUDIES else f"{self.study} meshes"
        open_ones = [trend.name for trend in self.trends if trend.status != CONVERGED]
        answer = f"Converged: the finest level's worst sensor is good to {self.error_K:.2g} K."
        if open_ones:
            answer = (
                f"{self.status.capitalize()}: the finest level's sensors may be off by"
                f" {self.error_K:.2g} K or more. Unsettled: {', '.join(open_ones)}."
            )
        scale, zero = self.rig.temperature_scale
        levels = [
            (
                level.label,
                f"{level.unknowns:,}",
                *(f"{t - zero:.3f}" for t in level.readings.sensors),
            )
            for level in self.levels
        ]
        trends = []
        for trend in self.trends:
            unit, shift = (
                (scale, units.ZERO_CELSIUS - zero) if trend.unit == "°C" else (trend.unit, 0.0)
            )
            trends.append(
                (
                    f"{trend.name} ({unit})",
                    f"{trend.values[-1] + shift:.4f}",
                    figure(trend.order, ".1f"),
                    figure(trend.limit + shift, ".4f"),
                    f"{trend.error:.2g}",
                    f"{trend.tolerance:.2g}",
                    trend.status,
                )
            )
        sample, conductance = self.rig.parts.sample, self._sample.conductance
        at = (
            f"{conductance * sample.length:.6g} W/(m·K)"
            if sample.is_part
            else f"{conductance:.6g} W/(m²K)"
        )
        notes = [
            "The error is the grid-convergence index of the last three levels, with a safety"
            " factor of 1.25."
        ]
        if self.study == "graded" and not self.rig.mesh:
            notes[0] += " It is never less than an allowance for what the levels have in common."
        if self.study not in ("graded", "layer"):
            notes.append(
                "These meshes are not graded. They can even seem to settle while they miss the"
                " singular edges, so trust only a plain 'meterbar converge'."
            )
        columns = ("quantity", "finest", "order", "limit", "error", "tolerance", "verdict")
        return Summary(
            f"{self.rig.title}: convergence with {series}, at {at}",
            answer,
            [
                Table(
                    f"Levels: simulated readings ({scale})",
                    ("level", "degrees of freedom", *self.rig.sensor_names),
                    levels,
                ),
                Table("Richardson extrapolation", columns, trends),
            ],
            self.warnings,
            notes,
        )


def converge(
    rig: Rig | PathLike,
    conductance: units.Quantity | None = None,
    *,
    joint: "Joint | PathLike | None" = None,
    pressure: units.Quantity | None = None,
    uniform: bool = False,
    study: str | None = None,
    sizes: Iterable[units.Quantity] | None = None,
    tolerance: units.Quantity = 0.05,
) -> Convergence:
    """Solve on ever finer meshes, and estimate the error of the finest.

    Under MPI every rank calls this.

    Parameters
    ----------
    rig : Rig or path
        The rig. Each heater must have a power.
    conductance : quantity, optional
        The sample's conductance, in W/(m²·K). A rig that measures a part needs none.
    joint : Joint or path, optional
        A joint that gives the conductance at `pressure`, in place of `conductance`.
    pressure : quantity, optional
        The pressure on the joint, in Pa.
    uniform : bool, default False
        Halve ungraded cells, instead of raising the degree and deepening the grading.
    study : {"core", "jacket", "layer"}, optional
        Vary only the core's cells, the jacket's cells or the layer's thickness, as the thesis did.
    sizes : iterable of quantities, optional
        Three or more lengths in m, in place of those of the uniform meshes or of the study.
    tolerance : quantity, default 0.05
        The error allowed on a sensor, in K. The other quantities' tolerances are in proportion.

    Returns
    -------
    Convergence
        Whether every quantity has converged, and the error of the worst sensor.

    Raises
    ------
    InputError
        If the sample is not given, or the rig does not suit the study.
    ComputationError
        If a level cannot be meshed, or does not fit in memory.

    Examples
    --------
    >>> result = mb.converge("cut-bar.toml", "5000 W/(m^2*K)")
    >>> result.converged, result.error_K < 0.05
    (True, True)
    """
    rig, uniform = as_rig(rig), arguments.flag("uniform", uniform)
    sample = one_sample(*sample_arguments(conductance, joint, pressure), rig)
    require_powers(rig)
    allowed = units.as_si(tolerance, units.TEMPERATURE_DIFFERENCE, "tolerance")
    kind = "uniform" if uniform else "graded"
    if study is not None:
        kind = arguments.choice("study", study, STUDIES)
        if uniform:
            raise InputError("study: a study has its own meshes. Leave out it or uniform.")
    series = list(_series(rig, kind, arguments.several("sizes", sizes, or_none=True)))
    # The layers differ only in thickness, and a graded series usually ends with its third level.
    costs = [1.0 if kind == "layer" else _GROWTH**n for n in range(len(series))]
    expected = sum(costs[:3] if kind == "graded" else costs)
    levels: list[Level] = []
    with progress_bar("Convergence", expected) as bar:
        for n, (label, length, variant, resolution) in enumerate(series):
            bar.reach(sum(costs[:n]), max(expected, sum(costs[: n + 1])))
            progress(f"Level {n + 1}: {label}")
            levels.append(_level(label, length, variant, resolution, sample.conductance))
            if len(levels) >= 3:
                floor = _shared_error(rig, levels[-1], resolution) if kind == "graded" else 0.0
                trends = tuple(_trends(rig, levels, allowed, floor))
                result = Convergence(rig, sample, kind, tuple(levels), trends)
                if kind == "graded" and result.converged:
                    break
    return result


def _series(
    rig: Rig, kind: str, sizes: Sequence[object]
) -> Iterator[tuple[str, float | None, Rig, Resolution]]:
    if kind == "graded":
        if sizes:
            raise InputError("sizes: they are for uniform meshes or a study. Choose one of those.")
        names = {resolution: f" ({name})" for name, resolution in ACCURACIES.items()}
        for level in LEVELS:
            yield f"degree {level.degree}{names.get(level, '')}", None, rig, level
        return
    if rig.mesh:
        raise InputError(
            f"{rig.source}: mesh: your own mesh can only be refined in degree. Leave out '{kind}'."
        )
    parts = rig.parts
    if kind == "jacket" and not parts.named("insulation", "gap"):
        raise InputError(f"{rig.source}: jacket: the rig has none to study. Choose another study.")
    if kind == "layer" and parts.form == "stack":
        raise InputError(
            f"{rig.source}: stack: only the short form can model its sample as a layer. Choose"
            " another study."
        )
    beside = parts.solid(parts.sample.upper or parts.sample.name).footprint
    width = min(beside.width, beside.depth)
    usual = STUDIES[kind][1] if kind in STUDIES else [share * width for share in _UNIFORM]
    lengths = sorted(
        {units.as_si(size, units.LENGTH, "sizes") for size in sizes or usual}, reverse=True
    )
    if len(lengths) < 3:
        raise InputError('sizes: give three or more that differ, as in "8 mm".')
    for length in lengths:
        label = f"{length * 1e3:.3g} mm"
        if kind == "layer":
            layer = {
                "interface.model": "layer",
                "interface.thickness": units.Value(length, units.LENGTH),
            }
            yield label, length, rig.with_settings(layer), ACCURACIES["normal"]
        else:
            core = _CORE_SIZE if kind == "jacket" else length
            jacket = _JACKET_SIZE if kind == "core" else length
            plain = Resolution(2, None, core_size=core, insulation_size=jacket, spares_bores=False)
            yield label, length, rig, plain


def _level(
    label: str, length: float | None, rig: Rig, resolution: Resolution, conductance: float
) -> Level:
    conditions = conditions_of(rig, conductance)
    model = build_model(specification_of(rig, resolution, [conditions]), world())
    readings = model.read(model.solve(conditions))
    bias = appraise(rig, readings.sensors, conductance).bias
    return Level(label, model.unknowns, length or model.unknowns ** (-1 / 3), readings, bias)


def _shared_error(rig: Rig, level: Level, resolution: Resolution) -> float:
    """In K. Of the user's own mesh, nothing is known but what the levels show."""
    if rig.mesh:
        return 0.0
    accuracy = next(name for name, known in ACCURACIES.items() if known == resolution)
    outside = [boundary.temperature or rig.ambient for boundary in rig.parts.boundaries]
    temperatures = [*level.readings.sensors, *outside]
    return _SHARED_ERROR * DISCRETISATION[accuracy].level * (max(temperatures) - min(temperatures))


def _trends(rig: Rig, levels: Sequence[Level], tolerance: float, floor: float) -> Iterator[Trend]:
    """`tolerance` and `floor` are a sensor's. The other quantities' are in proportion."""
    sizes, names = [level.size for level in levels], rig.sensor_names

    def trend(name: str, unit: str, values: list[float], scale: float) -> Trend:
        return trend_of(name, unit, sizes, values, scale * tolerance, scale * floor)

    for n, name in enumerate(names):
        yield trend(name, "°C", [level.sensors_C[n] for level in levels], 1.0)
    for one, other in pairwise(_outer_sensors(rig)):
        values = [level.sensors_C[one] - level.sensors_C[other] for level in levels]
        yield trend(f"{names[one]}-{names[other]}", "K", values, _DIFFERENCE)
    finest = levels[-1].readings
    heat = finest.power or sum(-flow for flow in finest.losses.values() if flow < 0)
    # The ways out of a volume are the leak and a heater at a fixed temperature.
    surfaces = [boundary.surface for boundary in rig.parts.boundaries if not boundary.regions]
    for flow in (*surfaces, INTERFACE):
        values = [level.readings.heat_flows[flow] for level in levels]
        yield trend(f"{flow} flow", "W", values, _FLOW * heat)
    biases = [100 * level.bias for level in levels]
    if all(map(math.isfinite, biases)):  # a stack may have too few probes for the formula
        yield trend("1-D bias", "%", biases, _BIAS)


def _outer_sensors(rig: Rig) -> list[int]:
    """From the hot end: the two outer sensors of each side, and of a measured part."""
    column = column_of(rig)
    inside = column.specimen.sensors if column.specimen else ()
    ordered = [sensor for level in column.levels() for sensor in level]
    groups = (column.hot.sensors, inside, column.cold.sensors)
    lines = ([sensor for sensor in ordered if sensor in group] for group in groups)
    return list(dict.fromkeys(line[end] for line in lines if line for end in (0, -1)))
