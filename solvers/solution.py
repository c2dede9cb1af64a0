"""`solve`: what a rig's sensors read for a given conductance."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from meterbar.core import arguments, units
from meterbar.core.errors import InputError
from meterbar.core.machine.parallel import world
from meterbar.core.progress import progress
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import CodedWarning, has_warning
from meterbar.geometry.mesh import Section
from meterbar.geometry.meshing.resolution import ACCURACIES, resolution_of
from meterbar.joints.files.sample import sample_arguments
from meterbar.rig.description import Rig, as_rig
from meterbar.rig.parts import FIXED_HEATER, INTERFACE
from meterbar.solvers.accuracy import DISCRETISATION, PROMISED
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of, require_powers
from meterbar.solvers.edges import CLASH, SHARP, edge_warnings
from meterbar.solvers.fem.field import Field
from meterbar.solvers.readings import Readings, table_warnings
from meterbar.solvers.samples import Sample, one_sample
from meterbar.solvers.specification import specification_of
from meterbar.solvers.transient.capacity import capacities_of

if TYPE_CHECKING:
    from meterbar.joints.files.description import Joint
    from meterbar.solvers.transient.warm_up import WarmUp

#: In s, of a warm-up. The reduced-order model is not built for less.
_DURATIONS = 1.0, 3.2e7
_WAYS = {
    "lateral": "the sides",
    "top": "the top",
    "leak": "leads and press",
    "sink": "the sink",
}


class Flow(NamedTuple):
    """A row of the heat budget. Those that go "in" add up to those that go "out"."""

    words: str
    watts: float
    kind: Literal["in", "out", "sample"]


@dataclass(frozen=True, eq=False)
class Solution(Result):
    """The simulated readings and heat flows of a rig, from `solve`.

    Attributes
    ----------
    rig : Rig
        The rig that was solved.
    accuracy : str
        As it was asked for.
    unknowns : int
        The number of degrees of freedom.
    warnings : tuple of str
        Each starts with its name and a colon.
    """

    command = "solve"

    rig: Rig = field(repr=False)
    _sample: Sample
    accuracy: str
    unknowns: int
    warnings: tuple[str, ...]
    _readings: Readings = field(repr=False)
    _solved: Field = field(repr=False)
    _warm_up: "WarmUp | None" = field(default=None, repr=False)

    @property
    def history(self) -> list[dict[str, Any]]:
        """The warm-up, if a duration was given: each row has ``time_s`` and ``sensors_C``."""
        return self._warm_up.history if self._warm_up else []

    @property
    def settling_time_s(self) -> float | None:
        """The time after which no sensor drifts by 0.05 K in 2 min. None without a duration."""
        return self._warm_up.settling_time if self._warm_up else None

    @property
    def conductance(self) -> float:
        """The sample's conductance, in W/(m²·K)."""
        return self._sample.conductance

    @property
    def conductivity(self) -> float | None:
        """The measured part's conductivity, in W/(m·K). None if a conductance is measured."""
        sample = self.rig.parts.sample
        return self.conductance * sample.length if sample.is_part else None

    @property
    def sensors_C(self) -> tuple[float, ...]:
        """The readings T1 … Tn, in °C."""
        return tuple(kelvin - units.ZERO_CELSIUS for kelvin in self._readings.sensors)

    @property
    def heat_flows_W(self) -> dict[str, float]:
        """Heat flows in W: ``power`` goes in, ``interface`` crosses the sample, others go out."""
        return self._readings.heat_flows

    @cached_property
    def _field(self) -> Field:
        """For pictures and field files."""
        return self._solved.in_3d()

    @property
    def _error(self) -> float | None:
        """What the accuracy is known to deliver. None on a user's mesh, or at a hopeless edge."""
        if self.rig.mesh or any(has_warning(self.warnings, code) for code in (CLASH, SHARP)):
            return None
        surroundings = self._solved.conditions.surroundings.values()
        rise = max(abs(sensor - far) for sensor in self._readings.sensors for far in surroundings)
        return DISCRETISATION[self.accuracy].level * rise

    def to_dict(self) -> dict[str, Any]:
        readings = self._readings
        return {
            "conductance_W_m2K": self.conductance,
            **self._measured_part(),
            "pressure_Pa": self._sample.pressure,
            "sensors_C": list(self.sensors_C),
            "heat_flows_W": self.heat_flows_W,
            "heat_balance": readings.imbalance,
            "face_drop_K": readings.hot_face - readings.cold_face,
            "hot_face_C": readings.hot_face - units.ZERO_CELSIUS,
            "peak_C": readings.peak - units.ZERO_CELSIUS,
            "unknowns": self.unknowns,
            "accuracy": self.accuracy,
            "expected_error_K": self._error,
            "regions": list(self._solved.mesh.region_names),
            "warnings": self._all_warnings(),
            **(self._warm_up.to_dict() if self._warm_up else {}),
        }

    def _all_warnings(self) -> list[str]:
        warnings = list(self.warnings)
        if self.rig.mesh:
            detail = "its error is not known. Measure it with 'meterbar converge'."
            warnings.append(CodedWarning("own mesh", detail))
        elif self._error and self._error > PROMISED[self.accuracy]:
            detail = (
                f"at these temperatures the mesh may be off by {self._error:.2f} K. Choose a finer"
                " accuracy, or measure it with 'meterbar converge'."
            )
            warnings.append(CodedWarning("large rise", detail))
        return warnings

    def _rows(self) -> list[dict[str, Any]]:
        if self._warm_up:
            return self._warm_up.rows()
        row = {"conductance_W_m2K": self.conductance} | self._measured_part()
        return [row | self._readings.columns() | {"unknowns": self.unknowns}]

    def _measured_part(self) -> dict[str, float]:
        return {} if self.conductivity is None else {"conductivity_W_mK": self.conductivity}

    def _flows(self) -> list[Flow]:
        """In a stack, a boundary through which heat enters is listed as going in."""
        parts, flows = self.rig.parts, self.heat_flows_W
        if parts.form == "stack":
            rows = [Flow(f"into {s.part}", s.power or 0.0, "in") for s in parts.sources]
        else:
            rows = [Flow("into the heater", flows["power"], "in")]
        for boundary in sorted(parts.boundaries, key=lambda b: [*_WAYS, "named"].index(b.role)):
            watts, way = flows.get(boundary.surface, 0.0), _WAYS.get(boundary.role, "")
            if boundary.name == FIXED_HEATER or (boundary.role == "leak" and not watts):
                continue
            if parts.form != "stack":
                rows.append(
                    Flow(f"{'through' if boundary.regions else 'out of'} {way}", watts, "out")
                )
            elif boundary.faces or boundary.regions:
                if boundary.role == "named":
                    way = f"the {boundary.faces[0].side} of {boundary.faces[0].part}"
                way = "all other faces" if boundary.role == "lateral" else way
                kind: Literal["in", "out"] = "in" if watts < 0 else "out"
                rows.append(Flow(f"{kind} through {way}", abs(watts), kind))
        rows.sort(key=lambda row: row.kind)
        return [*rows, Flow("across the sample", flows[INTERFACE], "sample")]

    def _sensor_table(self) -> Table:
        parts, (unit, zero) = self.rig.parts, self.rig.temperature_scale
        stack, rows = parts.form == "stack", []
        for probe, kelvin in zip(parts.probes, self._readings.sensors, strict=True):
            part = probe.part if stack else probe.part.removesuffix("_bar")
            place = probe.z if stack else abs(probe.z) - parts.sample.length / 2
            rows.append((probe.name, part, f"{place * 1e3:.2f}", f"{kelvin - zero:.3f}"))
        where = ("part", "above the sample (mm)") if stack else ("bar", "from the face (mm)")
        return Table("Sensors", ("sensor", *where, f"reading ({unit})"), rows)

    def _summary(self) -> Summary:
        readings, flows, (unit, zero) = self._readings, self._flows(), self.rig.temperature_scale
        parts = self.rig.parts
        supplied = sum(flow.watts for flow in flows if flow.kind == "in")
        # A cryogenic rig's milliwatts need more places than the usual three.
        places = max(3, 3 - math.floor(math.log10(abs(supplied)))) if supplied else 3
        flow_rows = [
            (words, f"{watts:.{places}f}", f"{100 * watts / supplied:.1f}" if supplied else "-")
            for words, watts, _ in flows
        ]
        if self.conductivity is None:
            given = f"At {self.conductance:.6g} W/(m²K)"
        else:
            given = f"With {parts.sample.name} at {self.conductivity:.6g} W/(m·K)"
        good = f", good to {self._error:.2g} K" if self._error else ""
        share = "% of the input" if parts.form == "stack" else "% of the power"
        hottest = "heater" if parts.sources else "rig"
        tables = [self._sensor_table(), Table("Heat flows", ("heat", "W", share), flow_rows)]
        tables += [self._warm_up.table(self.rig)] if self._warm_up else []
        section = " in the (r, z) section" if isinstance(self._solved.mesh, Section) else ""
        return Summary(
            f"{self.rig.title}: simulated readings",
            f"{given} the sensors read {max(readings.sensors) - zero:.3f} to"
            f" {min(readings.sensors) - zero:.3f} {unit}{good}. {flows[-1].watts:.{places}f} W of"
            f" {supplied:.4g} W cross the sample, and drop"
            f" {readings.hot_face - readings.cold_face:.4f} K."
            + (f" {self._warm_up.sentence()}" if self._warm_up else ""),
            tables,
            self._all_warnings(),
            [
                f"Accuracy {self.accuracy}, {self.unknowns:,} degrees of freedom{section}. The heat"
                f" balance closes to {readings.imbalance:.0e}. The {hottest} peaks at"
                f" {readings.peak - zero:.1f} {unit}."
            ],
        )


def solve(
    rig: Rig | PathLike,
    conductance: units.Quantity | None = None,
    *,
    joint: "Joint | PathLike | None" = None,
    pressure: units.Quantity | None = None,
    accuracy: str = "normal",
    refine: float = 1.0,
    duration: units.Quantity | None = None,
) -> Solution:
    """Solve the rig by finite elements, for a conductance or for a joint at a pressure.

    Under MPI every rank calls this, and every rank gets the result.

    Parameters
    ----------
    rig : Rig or path
        The rig. Each heater must have a power.
    conductance : quantity, optional
        The sample's conductance in W/(m²·K), or its impedance with a unit. A rig that measures a
        part needs none: the part then conducts as its material does. If one is given for such a
        rig, it is the part's conductivity divided by its length.
    joint : Joint or path, optional
        A joint that gives the conductance at `pressure`, in place of `conductance`.
    pressure : quantity, optional
        The pressure on the joint, in Pa.
    accuracy : {"draft", "normal", "fine"}, default "normal"
        How fine the mesh is.
    refine : float, default 1
        Divides the size of the cells. From 1 to 1000.
    duration : quantity, optional
        A time in s. So much of the warm-up from the unheated state is simulated too, as
        ``history``, and ``settling_time_s`` is found. The other results stay the steady ones.

    Returns
    -------
    Solution
        The readings in °C as ``sensors_C``, and the heat flows as ``heat_flows_W``.

    Raises
    ------
    InputError
        If a power is unknown, the sample is not given, or a warm-up lacks a heat capacity.
    ComputationError
        If the rig cannot be meshed, or does not fit in memory.

    Examples
    --------
    >>> solution = mb.solve("sponagle.toml", "4900 W/(m^2*K)", accuracy="draft")
    >>> round(solution.sensors_C[0])
    69
    """
    rig, accuracy = as_rig(rig), arguments.choice("accuracy", accuracy, ACCURACIES)
    resolution = resolution_of(accuracy, arguments.factor("refine", refine))
    require_powers(rig)
    if duration is not None:
        duration = _checked_duration(rig, duration)
    sample = one_sample(*sample_arguments(conductance, joint, pressure), rig)
    conditions = conditions_of(rig, sample.conductance)
    specification = specification_of(rig, resolution, [conditions])
    model = build_model(specification, world())
    progress(f"Solving {model.unknowns:,} degrees of freedom")
    state, space = model.solve(conditions), model.operator.space
    nodes, dofs = space.nodes()
    solved = Field(
        model.mesh,
        nodes,
        space.node_weights,
        state.temperature[dofs],
        conditions,
        dict(specification.anisotropy),
    )
    readings = model.read(state)
    warnings = (
        *rig.warnings,
        *sample.warnings,
        *table_warnings(rig, readings.ranges),
        *edge_warnings(rig, model, conditions),
    )
    solution = Solution(rig, sample, accuracy, model.unknowns, warnings, readings, solved)
    if duration is None:
        return solution
    from meterbar.solvers.transient.warm_up import warm_up

    del model  # its factorisation need not share the memory with the next
    simulated = warm_up(rig, specification, conditions, readings.peak, duration, world())
    return replace(solution, _warm_up=simulated)


def _checked_duration(rig: Rig, given: object) -> float:
    """In s. A rig that lacks a heat capacity is refused before anything is solved."""
    capacities_of(rig)
    seconds = units.as_si(given, units.TIME, "duration")
    if not _DURATIONS[0] <= seconds <= _DURATIONS[1]:
        raise InputError(f'duration: {given} is not between 1 s and a year. Write it as "10 min".')
    return seconds
