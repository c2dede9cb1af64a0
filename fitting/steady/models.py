"""The reduced-order models that a fit asks for: what they must cover, and getting them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from meterbar.core import units
from meterbar.fitting.steady.free_keys import reach
from meterbar.fitting.steady.imperfections import PERFECT_CONTACT, Imperfections
from meterbar.fitting.steady.states import Observation, State, conditions_at
from meterbar.geometry.meshing.resolution import Resolution
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig
from meterbar.rig.materials import Conductor
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import (
    STEFAN_BOLTZMANN,
    Conditions,
    conditions_of,
    terms_of,
    typical_conductance,
)
from meterbar.solvers.rom.cache import cached_model
from meterbar.solvers.rom.model import ReducedOrderModel
from meterbar.solvers.rom.ranges import Axis, Load, ParameterRange
from meterbar.solvers.specification import ModelSpecification, specification_of

if TYPE_CHECKING:
    from meterbar.solvers.fem.model import Model

#: In m. A layer's thickness moves only its side losses, so thicknesses share a mesh in steps of
#: this. Thinner layers share one within a factor of two, down to the second length.
_THICKNESS_STEP, _THINNEST = 0.5e-3, 0.5e-3 / 32
#: In W/(m²K), radiation from a black face: at 700 K, for a stated emissivity, and at 350 K.
_MOST_RADIATION, _USUAL_RADIATION = (4 * STEFAN_BOLTZMANN * kelvin**3 for kelvin in (700.0, 350.0))
#: An uncertain axis ends this many standard uncertainties from its middle.
_ENDS = 2.5
#: The factor by which a slope may move one region's conductivity: 0.1 %/K over 140 K.
_SLOPE_FACTOR = 1.15
#: Each layer of grading spans a factor of six, so coefficients within this share a mesh.
_ALIKE = 1.5
#: A table is served down to this share of the coldest stated surroundings, and down to a further
#: such share for as long as a point is colder still. Published tables often start at 4 K.
_COLDER = 0.75


@dataclass(frozen=True)
class Ranges:
    """What one model covers: each free key round a nominal value, and the sample's conductance."""

    nominal: Mapping[str, float]
    conductance: tuple[float, float]

    def ends(self, key: str, stated: float) -> tuple[float, float]:
        """They always hold the rig's own value well inside, so a limit is never the fit's start."""
        middle, factor = self.nominal[key], reach(key)
        return min(middle / factor, stated / 1.5), max(middle * factor, stated * 1.5)


def layer_thickness_for(rig: Rig, point: Point) -> float | None:
    """The thickness to mesh for this point, or None for the rig's own."""
    sample, thickness = rig.parts.sample, point.thickness
    if sample.kind != "layer" or not thickness:
        return None
    meshed = sample.length + round((thickness - sample.length) / _THICKNESS_STEP) * _THICKNESS_STEP
    if not 1 / math.sqrt(2) <= meshed / thickness <= math.sqrt(2):
        halvings = round(math.log2(thickness / _THICKNESS_STEP))
        meshed = max(_THICKNESS_STEP * 2.0**halvings, _THINNEST)
    return None if math.isclose(meshed, sample.length) else meshed


class Models:
    """Collective over `comm`."""

    def __init__(self, imperfections: Imperfections, resolution: Resolution, comm: Any) -> None:
        if resolution.grading:
            grading = replace(resolution.grading, rough_joints=tuple(imperfections.opened))
            resolution = replace(resolution, grading=grading)
        self.imperfections, self._resolution, self._comm = imperfections, resolution, comm
        self._full: Model | None = None
        self._built: dict[str, tuple[Rig, ModelSpecification, ReducedOrderModel]] = {}

    def state_of(
        self,
        observation: Observation,
        number: int,
        sample: Point,
        resistance: float,
        ranges: Ranges,
    ) -> State:
        """With the `sample` of this heated point at this resistance."""
        thickness = layer_thickness_for(self.imperfections.rig, sample)
        coldest = _coldest(self.imperfections.rig, observation)
        if (key := f"{thickness} {ranges} {coldest}") not in self._built:
            self._built[key] = self._build(thickness, ranges, coldest)
        rig, specification, model = self._built[key]
        conditions = conditions_at(rig, conditions_of(rig, 1 / resistance), observation)
        typical = float(observation.readings.mean())
        means = {
            term: (typical + conditions.surroundings.get(term, typical)) / 2 for term in model.terms
        }
        return State(observation, number, specification, model, conditions, means)

    def full(self, specification: ModelSpecification) -> "Model":
        """One at a time, since each holds a factorisation."""
        if not self._full or self._full.specification != specification:
            self._full = None
            self._full = build_model(specification, self._comm)
        return self._full

    def is_graded_for(self, ranges: Ranges, values: Mapping[str, float]) -> bool:
        """Whether the mesh for these ranges resolves these values of the free keys too."""
        ratios = (value / ranges.nominal[key] for key, value in values.items())
        if all(1 / _ALIKE < ratio < _ALIKE for ratio in ratios):
            return True
        rig = self.imperfections.rig
        nominal, found = (self._nominal(rig, {**ranges.nominal, **more}) for more in ({}, values))
        both = (
            specification_of(rig, self._resolution, [nominal, case]) for case in (nominal, found)
        )
        return len(set(both)) == 1

    def _nominal(self, rig: Rig, values: Mapping[str, float]) -> Conditions:
        """What the mesh is graded for, and the model factorised at."""
        known, stated = self.imperfections, rig.uncertainty
        conditions = conditions_of(rig, typical_conductance(rig), values)
        coefficients = dict(conditions.coefficients)
        for term in known.leaks:
            coefficients[term] += stated.heater_leak / 2
        for term in known.opened:
            coefficients[term] = 1 / (1 / PERFECT_CONTACT + stated.end_contacts / 4)
        for term in {*known.radiating, *conditions.emissivities}:
            emissivity = rig.losses.emissivity or stated.emissivity / 4
            coefficients[term] += emissivity * _USUAL_RADIATION
        return replace(conditions, coefficients=coefficients)

    def _build(
        self, thickness: float | None, ranges: Ranges, coldest: float
    ) -> tuple[Rig, ModelSpecification, ReducedOrderModel]:
        known, rig = self.imperfections, self.imperfections.rig
        if thickness:
            rig = rig.with_settings({"interface.thickness": units.Value(thickness, units.LENGTH)})
        nominal = self._nominal(rig, ranges.nominal)
        specification = specification_of(rig, self._resolution, [nominal])
        sloping = (region for regions in known.sloping.values() for region in regions)
        nonlinear = tuple(sorted({*sloping, *nominal.tables, *nominal.emissivities}))
        factors = {term: _factors(table, coldest) for term, table in nominal.tables.items()}
        contrasts = {term: high / low for term, (low, high) in factors.items()}
        served = ParameterRange(
            tuple(nominal.coefficients.items()),
            self._axes(rig, nominal, ranges, factors),
            tuple(_loads(rig)),
            tuple(self._uncertain_axes(nominal, contrasts)),
            tuple(contrasts.items()),
        )
        return rig, specification, self._reduced(specification, served, nonlinear)

    def _reduced(
        self, specification: ModelSpecification, served: ParameterRange, nonlinear: tuple[str, ...]
    ) -> ReducedOrderModel:
        return cached_model(
            specification, served, self._comm, lambda: self.full(specification), nonlinear
        )

    def _axes(
        self,
        rig: Rig,
        nominal: Conditions,
        ranges: Ranges,
        factors: Mapping[str, tuple[float, float]],
    ) -> tuple[Axis, ...]:
        """One for the sample, and for each free key, table, and face that radiates."""
        known = self.imperfections
        ends = {key: ranges.ends(key, stated) for key, stated in known.free.stated.items()}
        least, most = ranges.conductance
        lowest = conditions_of(rig, least, {key: low for key, (low, _) in ends.items()})
        highest = conditions_of(rig, most, {key: high for key, (_, high) in ends.items()})
        owners = {term: key for key in ("conductance", *ends) for term in terms_of(rig, key)}
        axes: dict[str, list[tuple[str, float, float]]] = {}
        for term in nominal.coefficients:
            axis, low, high = (
                owners.get(term),
                lowest.coefficients[term],
                highest.coefficients[term],
            )
            if table := nominal.tables.get(term):
                axis, low, high = (
                    axis or str(table),
                    low * factors[term][0],
                    high * factors[term][1],
                )
            if term in known.radiating or term in nominal.emissivities:
                high += max(rig.losses.emissivity * _MOST_RADIATION, _USUAL_RADIATION)
            if low < high or table:
                axes.setdefault(axis or term, []).append((term, low, high))
        return tuple(map(tuple, axes.values()))

    def _uncertain_axes(
        self, nominal: Conditions, contrasts: Mapping[str, float]
    ) -> Iterator[Axis]:
        known, stated = self.imperfections, self.imperfections.rig.uncertainty
        for factor in known.factors:
            end = math.exp(_ENDS * factor.width)
            yield tuple((term, 1 / end, end) for term in factor.terms)
        # The regions of one material are at different temperatures.
        varying = {
            region: _SLOPE_FACTOR for regions in known.sloping.values() for region in regions
        }
        varying |= {region: math.sqrt(contrast) for region, contrast in contrasts.items()}
        for region, end in varying.items():
            yield ((region, 1 / end, end),)
        for term in known.leaks:
            leak = nominal.coefficients[term]
            yield ((term, 0.1, 1 + _ENDS * stated.heater_leak / leak),)
        for term in known.opened:
            poorest = 1 / (1 / PERFECT_CONTACT + _ENDS * stated.end_contacts)
            middle = nominal.coefficients[term]
            yield ((term, poorest / middle, PERFECT_CONTACT / middle),)


def _coldest(rig: Rig, observation: Observation) -> float:
    """In K, below all of this state. Nearly all states get the same, and so share a model."""
    if not any(material.conductivity.table for material in rig.materials.values()):
        return 0.0
    point = observation.point
    coldest = _COLDER * min(face.temperature or rig.ambient for face in rig.parts.boundaries)
    logged = (dict(point.recorded).get(face.channel) for face in rig.parts.boundaries)
    for kelvin in (*point.temperatures, point.ambient, *logged):
        while kelvin and 0 < kelvin < coldest:
            coldest *= _COLDER
    return coldest


def _factors(conductor: Conductor, coldest: float) -> tuple[float, float]:
    """The least and the most that its table makes of a coefficient, above this temperature."""
    values = conductor.at([max(kelvin, coldest) for kelvin, _ in conductor.table]) / conductor.axial
    return float(values.min()), float(values.max())


def _loads(rig: Rig) -> Iterator[Load]:
    """The room is one temperature, and each fluid or fixed face another. One is the reference."""
    yield from (Load("powers", (source.region,)) for source in rig.parts.sources)
    faces = rig.parts.boundaries
    groups = [tuple(face.name for face in faces if face.temperature is None)]
    groups += [(face.name,) for face in faces if face.temperature is not None]
    reference = conditions_of(rig, typical_conductance(rig)).reference_term
    yield from (Load("surroundings", names) for names in groups if names and reference not in names)
    yield from (Load("tilts", (face.name,)) for face in faces if face.profile is not None)
