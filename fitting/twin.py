"""The 3-D model as a fit sees it: quick predictions for each point, within stated limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from meterbar.fitting.one_d import bar_materials
from meterbar.fitting.unknowns import Unknowns, reach
from meterbar.geometry.mesh import Floats
from meterbar.geometry.plan import Resolution
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig
from meterbar.rig.units import LENGTH, format_quantity
from meterbar.solvers.box import Box
from meterbar.solvers.cache import cached_model
from meterbar.solvers.conditions import (
    STEFAN_BOLTZMANN,
    TYPICAL_CONDUCTANCE,
    Conditions,
    conditions_of,
    pieces_of,
)
from meterbar.solvers.recipe import Recipe, recipe_of
from meterbar.solvers.reduced import ReducedModel

if TYPE_CHECKING:
    from meterbar.solvers.model import Model

#: A layer's thickness moves only its side losses, so thicknesses share a mesh in steps of this.
_THICKNESS_STEP = 0.5e-3
#: In W/(m²K): radiation from a black face at 700 K. What exceeds it is left to the correction.
_MOST_RADIATION = 4 * STEFAN_BOLTZMANN * 700.0**3


@dataclass(frozen=True)
class Limits:
    """What one reduced model covers: each scaled key round its anchor, and the conductance."""

    anchors: Mapping[str, float]
    conductance: tuple[float, float]


@dataclass(frozen=True, eq=False)
class PointModel:
    """One point's predictions. The arrays run over the reduced model's pieces.

    Coefficients are ``stated × factors × exp(scaling @ logs) + radiation``, and those of the
    sample are also times its conductance. For a nonlinear rig, `factors` and `radiation` make the
    linear problem that is most like it, and `correction` is what the probes still lack.
    """

    rig: Rig
    recipe: Recipe
    reduced: ReducedModel
    #: At a conductance of one.
    conditions: Conditions
    of_sample: Floats
    scaling: Floats
    factors: Floats
    radiation: Floats
    correction: Floats

    def conditions_at(
        self, conductance: float, logs: Floats, gain: float, shift: float
    ) -> Conditions:
        """For a full solve. `gain` scales the power, and `shift` moves the room's temperature."""
        scales = np.exp(self.scaling @ logs) * conductance**self.of_sample
        coefficients = dict(self.conditions.coefficients) | {"interface": conductance}
        for name, scale in zip(self.reduced.pieces, scales.tolist(), strict=True):
            coefficients[name] = self.conditions.coefficients[name] * scale
        surroundings = {
            name: kelvin + shift * (name != "sink_loss" or self.is_air_cooled)
            for name, kelvin in self.conditions.surroundings.items()
        }
        power = self.conditions.power * gain
        return replace(
            self.conditions, coefficients=coefficients, surroundings=surroundings, power=power
        )

    @property
    def is_air_cooled(self) -> bool:
        return not (self.rig.sink.temperature or self.rig.sink.coolant)


class Twin:
    """Builds or loads the models that a fit asks for. Collective over `comm`."""

    def __init__(self, unknowns: Unknowns, resolution: Resolution, comm: Any) -> None:
        self.unknowns, self._resolution, self._comm = unknowns, resolution, comm
        rig = unknowns.rig
        bars = [f"materials.{name}.conductivity" for name in bar_materials(rig)]
        #: The bars' conductivities that are not free. They move within their stated uncertainty.
        self.doubted = tuple(key for key in bars if key not in unknowns.keys)
        #: Every key that is scaled, in the order of a fit's logarithms.
        self.keys = (*unknowns.keys, *self.doubted)
        self._full: Model | None = None
        self._reduced: dict[tuple[Recipe, Box], ReducedModel] = {}
        self._models: dict[str, PointModel] = {}

    def log_bounds(self, limits: Limits) -> Floats:
        """(2, keys): of the logarithm of each key over its stated value."""
        rig = self.unknowns.rig
        doubt = max(6 * rig.uncertainty.bar_conductivity, math.log(1.15))
        bounds = [
            np.log(limits.anchors[key] / stated * np.array([1 / reach(key), reach(key)]))
            for key, stated in zip(self.unknowns.keys, self.unknowns.stated, strict=True)
        ]
        return np.array([*bounds, *([-doubt, doubt] for _ in self.doubted)]).reshape(-1, 2).T

    def model_of(self, point: Point, limits: Limits) -> PointModel:
        thickness = self._thickness(point)
        key = f"{thickness} {limits}"
        if key not in self._models:
            self._models[key] = self._build(thickness, limits)
        model = self._models[key]
        rig, surroundings = model.rig, dict(model.conditions.surroundings)
        if point.ambient is not None:
            held = () if model.is_air_cooled else ("sink_loss",)
            surroundings |= {name: point.ambient for name in surroundings if name not in held}
        power = rig.heater.power if point.power is None else point.power
        conditions = replace(model.conditions, surroundings=surroundings, power=power)
        factors, typical = np.ones(len(model.reduced.pieces)), np.nanmean(point.temperatures)
        for number, name in enumerate(model.reduced.pieces):
            if table := conditions.tables.get(name):
                factors[number] = table.at(typical) / table.axial
        return replace(model, conditions=conditions, factors=factors)

    def full(self, recipe: Recipe) -> "Model":
        """One at a time, since each holds a factorisation."""
        if not self._full or self._full.recipe != recipe:
            self._full = None
            self._full = recipe.assemble(self._comm)
        return self._full

    def is_graded_for(self, limits: Limits, values: Mapping[str, float]) -> bool:
        """Whether the mesh for these limits resolves these values of the free keys too."""
        rig = self.unknowns.rig
        anchored, found = (_conditions(rig, {**limits.anchors, **it}) for it in ({}, values))
        recipes = (recipe_of(rig, self._resolution, [anchored, it]) for it in (anchored, found))
        return len(set(recipes)) == 1

    def corrected(self, model: PointModel, conditions: Conditions) -> tuple[PointModel, Floats]:
        """The model made exact at these conditions by a full solve, and that solve's probes."""
        from meterbar.solvers.steady import equivalent_coefficients

        full, reduced = self.full(model.recipe), model.reduced
        state = full.solve(conditions)
        probes = full.probes @ state.temperature
        like = reduced.coefficients(equivalent_coefficients(full.operator, state))
        plain = reduced.coefficients(conditions.coefficients)
        tabled = np.array([name in conditions.tables for name in reduced.pieces])
        factors = np.divide(like, plain, out=np.ones(len(plain)), where=tabled)
        most = model.rig.losses.emissivity * _MOST_RADIATION
        radiation = np.where(tabled, 0.0, np.minimum(like - plain, most))
        linear = dict(zip(reduced.pieces, plain * factors + radiation, strict=True))
        rises = reduced.solutions([replace(conditions, coefficients=linear)])[0] @ reduced.probes.T
        correction = probes - conditions.reference - rises
        return replace(model, factors=factors, radiation=radiation, correction=correction), probes

    def _thickness(self, point: Point) -> float | None:
        interface = self.unknowns.rig.interface
        if interface.model != "layer" or not point.thickness:
            return None
        steps = round((point.thickness - interface.thickness) / _THICKNESS_STEP)
        thickness = interface.thickness + steps * _THICKNESS_STEP
        return thickness if steps and thickness > _THICKNESS_STEP / 10 else None

    def _build(self, thickness: float | None, limits: Limits) -> PointModel:
        rig = self.unknowns.rig
        if thickness:
            rig = rig.with_settings({"interface.thickness": format_quantity(thickness, LENGTH)})
        anchored = _conditions(rig, limits.anchors)
        recipe, box = recipe_of(rig, self._resolution, [anchored]), self._box(rig, anchored, limits)
        if (recipe, box) not in self._reduced:
            reduced = cached_model(recipe, box, self._comm, lambda: self.full(recipe))
            self._reduced[recipe, box] = reduced
        reduced = self._reduced[recipe, box]
        members = [pieces_of(rig, key) for key in ("conductance", *self.keys)]
        table = np.array([[name in it for it in members] for name in reduced.pieces], dtype=float)
        ones = np.ones(len(reduced.pieces))
        arrays = table[:, 0], table[:, 1:], ones, 0 * ones, np.zeros(len(reduced.probes))
        return PointModel(rig, recipe, reduced, conditions_of(rig, 1.0), *arrays)

    def _box(self, rig: Rig, anchored: Conditions, limits: Limits) -> Box:
        spans = {key: (1 / reach(key), reach(key)) for key in self.unknowns.keys}
        spans |= dict.fromkeys(
            self.doubted, tuple(np.exp(self.log_bounds(limits)[:, -1:].ravel()).tolist())
        )
        least, most = limits.conductance
        spans["conductance"] = least / TYPICAL_CONDUCTANCE, most / TYPICAL_CONDUCTANCE
        axes: dict[str, list[tuple[str, float, float]]] = {}
        owners = {piece: key for key in spans for piece in pieces_of(rig, key)}
        for name, value in anchored.coefficients.items():
            axis = owners.get(name, name)
            low, high = (value * it for it in spans.get(axis, (1.0, 1.0)))
            if table := anchored.tables.get(name):
                values = [conductivity / table.axial for _, conductivity in table.table]
                axis, low, high = name, low * min(values), high * max(values)
            high += anchored.emissivities.get(name, 0.0) * _MOST_RADIATION
            if low < high:
                axes.setdefault(axis, []).append((name, low, high))
        liquid = bool(rig.sink.temperature or rig.sink.coolant)
        centre = dict(anchored.coefficients)
        for name, emissivity in anchored.emissivities.items():
            centre[name] += emissivity * _MOST_RADIATION / 10  # as at room temperature
        return Box(tuple(centre.items()), tuple(map(tuple, axes.values())), liquid)


def _conditions(rig: Rig, values: Mapping[str, float]) -> Conditions:
    return conditions_of(rig, TYPICAL_CONDUCTANCE, values)
