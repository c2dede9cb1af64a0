"""The steady 3-D model as a `ForwardModel`: from the parameters' effects to the readings."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.fitting.estimation.jacobians import Layout
from meterbar.fitting.estimation.parameters import Parameter
from meterbar.fitting.steady.states import State
from meterbar.solvers.conditions import STEFAN_BOLTZMANN, Conditions
from meterbar.solvers.rom.model import Inputs, ReducedOrderModel, Response
from meterbar.solvers.rom.nonlinear import NonlinearResponse


@dataclass(frozen=True, eq=False, kw_only=True)
class Effect:
    """What one unit of a parameter's deviation does in one state. Keys are terms or regions.

    A coefficient is ``stated × exp(Σ scales) / (1 + Σ in_series) + Σ in_parallel``.
    """

    scales: Mapping[str, float] = field(default_factory=dict)
    in_series: Mapping[str, float] = field(default_factory=dict)
    in_parallel: Mapping[str, float] = field(default_factory=dict)
    #: On the logarithm of the power.
    powers: Mapping[str, float] = field(default_factory=dict)
    #: In K.
    surroundings: Mapping[str, float] = field(default_factory=dict)
    tilts: Mapping[str, float] = field(default_factory=dict)
    #: In K, on the true temperature at each probe, and on what each sensor reads.
    probes: Floats | float = 0.0
    readings: Floats | float = 0.0


class Row(NamedTuple):
    parameter: Parameter
    #: It is asked for every state, or for the parameter's own point and its rests.
    effect: Callable[[State], Effect | None]


def radiation_coefficient(state: State, term: str) -> float:
    """In W/(m²K), of a black face at the boundary's mean temperature."""
    face, room = state.means[term], state.conditions.surroundings[term]
    return STEFAN_BOLTZMANN * (face**2 + room**2) * (face + room)


class _Shifts(NamedTuple):
    """The parameters' `Effect`, as arrays (states, parameters, terms or regions or probes)."""

    scales: Floats
    in_series: Floats
    in_parallel: Floats
    powers: Floats
    surroundings: Floats
    tilts: Floats
    #: With the reference temperature's shift, and the correction's.
    probes: Floats
    readings: Floats


class _Batch(NamedTuple):
    """States with one reduced-order model. Deviations are (states, problems, parameters)."""

    model: ReducedOrderModel
    shifts: _Shifts
    #: The rest is (states, 1, some), at no deviation. Radiation is apart from the coefficients.
    stated: Inputs
    radiation: Floats
    levels: Floats

    def inputs(self, deviations: Floats) -> tuple[Inputs, Floats, Floats]:
        """Also the coefficients' scaled parts, and the factors on their resistances."""
        shifts, stated = self.shifts, self.stated
        resistances = 1 + deviations @ shifts.in_series
        scaled = stated.coefficients * np.exp(deviations @ shifts.scales) / resistances
        inputs = (
            scaled + self.radiation + deviations @ shifts.in_parallel,
            stated.powers * np.exp(deviations @ shifts.powers),
            stated.surroundings + deviations @ shifts.surroundings,
            stated.tilts + deviations @ shifts.tilts,
        )
        cases = deviations.shape[0] * deviations.shape[1]
        flat = [rows.reshape(cases, rows.shape[-1]) for rows in (*inputs, scaled, resistances)]
        return Inputs(*flat[:-2]), flat[-2], flat[-1]

    def temperatures(self, deviations: Floats) -> tuple[Floats, Floats]:
        """(states, problems, probes), and their derivatives."""
        inputs, scaled, resistances = self.inputs(deviations)
        response, direct = self.model.respond(inputs), self.shifts.probes
        rises = response.rises.reshape(*deviations.shape[:2], -1)
        slopes = self.chained(response.slopes, inputs, scaled, resistances)
        return rises + self.levels + deviations @ direct, slopes + direct.mT[:, None]

    def chained(self, by: Inputs, inputs: Inputs, scaled: Floats, resistances: Floats) -> Floats:
        """From derivatives with respect to the inputs, those with respect to the deviations."""
        by_logarithm = by.coefficients * scaled[:, None]
        factors = (
            by_logarithm,
            -by_logarithm / resistances[:, None],
            by.coefficients,
            by.powers * inputs.powers[:, None],
            by.surroundings,
            by.tilts,
        )
        shifts = np.concatenate(self.shifts[: len(factors)], axis=-1)
        slopes = np.concatenate(factors, axis=-1).reshape(len(shifts), -1, shifts.shape[-1])
        shape = len(shifts), -1, len(self.model.probes), shifts.shape[1]
        return np.asarray(slopes @ shifts.mT).reshape(shape)

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        (probes, slopes), errors = self.temperatures(deviations), self.shifts.readings
        return probes[..., :-2] + deviations @ errors, slopes[:, :, :-2] + errors.mT[:, None]


class StateModel:
    """One state's part of the forward model. It takes the deviations of its own `columns`."""

    def __init__(self, state: State, effects: Mapping[int, Effect], sample: Sequence[str]) -> None:
        self.state, self.columns = state, np.array(list(effects))
        self.model, conditions, own = state.model, state.conditions, effects.values()
        terms, probes = self.model.terms, len(self.model.probes)

        def matrix(names: Sequence[str], parts: Sequence[Mapping[str, float]]) -> Floats:
            found = np.zeros((len(parts), len(names)))
            for row, part in enumerate(parts):
                for name, value in part.items():
                    if name in names:
                        found[row, names.index(name)] = value
            return found

        shifts = [effect.surroundings for effect in own]
        # Rises are solved over the reference temperature, wherever that moves to.
        self._reference = matrix([conditions.reference_term], shifts)
        self._probes, readings = np.zeros((len(own), probes)), np.zeros((len(own), probes - 2))
        for row, effect in enumerate(own):
            self._probes[row], readings[row] = effect.probes, effect.readings
        self._shifts = _Shifts(
            matrix(terms, [effect.scales for effect in own]),
            matrix(terms, [effect.in_series for effect in own]),
            matrix(terms, [effect.in_parallel for effect in own]),
            matrix(self.model.heated, [effect.powers for effect in own]),
            matrix(terms, shifts) - self._reference,
            matrix(terms, [effect.tilts for effect in own]),
            self._probes + self._reference,
            readings,
        )

        # Tables and radiation enter as the linear problem that is most like them.
        self._factors, self._radiation = np.ones(len(terms)), np.zeros(len(terms))
        for number, term in enumerate(terms):
            if table := conditions.tables.get(term):
                self._factors[number] = table.at(state.means[term]) / table.axial
            if emissivity := conditions.emissivities.get(term):
                self._radiation[number] = emissivity * radiation_coefficient(state, term)
        stated = self.model.inputs([conditions])
        # What is measured of a sample is its resistance at its own temperature.
        factors = np.where([term in sample for term in terms], 1, self._factors)
        self._stated = stated._replace(coefficients=stated.coefficients * factors)
        self.batch = self._batch()

    def _batch(self) -> _Batch:
        state = self.state
        probes = self._shifts.probes + np.transpose(state.correction_slopes)
        return _Batch(
            self.model,
            _Shifts(*(rows[None] for rows in self._shifts._replace(probes=probes))),
            Inputs(*(rows[None] for rows in self._stated)),
            self._radiation[None, None],
            np.full((1, 1, probes.shape[1]), state.conditions.reference + state.correction),
        )

    def corrected(self, deviations: Floats, rises: Floats, exact: NonlinearResponse | None) -> Self:
        """The model that has these rises at these deviations, and the slopes of `exact`."""
        inputs, *scaling = self.batch.inputs(deviations[None, None])
        linear, slopes = self.model.respond(inputs), np.zeros(self._probes.T.shape)
        weights = exact.weights - linear.weights[0] if exact else 0.0
        if exact:
            by = exact.slopes._replace(coefficients=exact.slopes.coefficients / self._factors)
            added = Inputs(*map(np.subtract, by, linear.slopes))
            slopes = self.batch.chained(added, inputs, *scaling)[0, 0]
            slopes += np.outer(exact.by_reference, self._reference)
        part, correction = copy(self), rises - linear.rises[0] - slopes @ deviations
        part.state = replace(
            self.state, correction=correction, correction_slopes=slopes, added_weights=weights
        )
        part.batch = part._batch()
        return part

    def inputs(self, deviations: Floats) -> Inputs:
        return self.batch.inputs(deviations[None])[0]

    def respond(self, deviations: Floats) -> Response:
        return self.model.respond(self.inputs(deviations))

    def conditions(self, deviations: Floats) -> Conditions:
        """For a nonlinear or a full solve, which lacks only `added`."""
        inputs, stated, terms = (
            self.inputs(deviations[None]),
            self.state.conditions,
            self.model.terms,
        )

        def named(names: Sequence[str], values: Floats) -> dict[str, float]:
            return dict(zip(names, values[0].tolist(), strict=True))

        coefficients = named(terms, (inputs.coefficients - self._radiation) / self._factors)
        reference = stated.reference + float(deviations @ self._reference[:, 0])
        beyond, tilts = named(terms, inputs.surroundings), named(terms, inputs.tilts)
        return replace(
            stated,
            coefficients={**stated.coefficients, **coefficients},
            surroundings={term: reference + beyond.get(term, 0.0) for term in stated.surroundings},
            powers=named(self.model.heated, inputs.powers),
            tilts={term: tilts[term] for term in stated.tilts if term in tilts},
        )

    def power(self, deviations: Floats) -> tuple[float, Floats]:
        """Of all heaters together, and its derivatives."""
        powers = self.inputs(deviations[None]).powers[0]
        return float(powers.sum()), self._shifts.powers @ powers

    def added(self, deviations: Floats) -> Floats:
        """In K at each probe, what the parameters add to the solution."""
        return deviations @ self._probes

    def temperatures(self, deviations: Floats) -> tuple[Floats, Floats]:
        """The true temperatures (problems, probes), and their derivatives."""
        probes, slopes = self.batch.temperatures(deviations[None])
        return probes[0], slopes[0]

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        readings, slopes = self.batch.predict(deviations[None])
        return readings[0], slopes[0]


def _joined(parts: Sequence[StateModel], columns: Ints) -> _Batch:
    """The parts as one batch, whose parameters are these `columns` (states, some)."""
    batches = [part.batch for part in parts]
    shifts = [np.zeros((*columns.shape, rows.shape[-1])) for rows in batches[0].shifts]
    for number, (part, wanted) in enumerate(zip(parts, columns, strict=True)):
        places = (part.columns[:, None] == wanted).argmax(axis=1)
        for joined, rows in zip(shifts, part.batch.shifts, strict=True):
            joined[number, places] = rows[0]
    return _Batch(
        parts[0].model,
        _Shifts(*shifts),
        Inputs(*map(np.concatenate, zip(*(batch.stated for batch in batches), strict=True))),
        np.concatenate([batch.radiation for batch in batches]),
        np.concatenate([batch.levels for batch in batches]),
    )


class SteadyModel:
    def __init__(self, rows: Sequence[Row], states: Sequence[State], sample: Sequence[str]) -> None:
        """`sample` names the terms of what is measured."""
        self.rows, self._sample = rows, sample
        by_point: dict[int | None, list[int]] = {}
        for column, row in enumerate(rows):
            by_point.setdefault(row.parameter.point, []).append(column)
        self.parts = []
        for state in states:
            own = {None, state.number, state.observation.sample_of}
            columns = sorted(column for point in own for column in by_point.get(point, ()))
            effects = {n: effect for n in columns if (effect := rows[n].effect(state))}
            self.parts.append(StateModel(state, effects, sample))

    @property
    def states(self) -> list[State]:
        return [part.state for part in self.parts]

    def with_states(self, states: Sequence[State]) -> "SteadyModel":
        return SteadyModel(self.rows, states, self._sample)

    def with_parts(self, parts: Sequence[StateModel]) -> "SteadyModel":
        model = self.with_states(())
        model.parts = list(parts)
        return model

    def with_models(self, models: Sequence[ReducedOrderModel]) -> "SteadyModel":
        pairs = zip(self.states, models, strict=True)
        return self.with_states([replace(state, model=model) for state, model in pairs])

    @cached_property
    def layout(self) -> Layout:
        """A rest shares its sample's resistance, which is then no point's own."""
        count, used = len(self.rows), [part.columns for part in self.parts]
        is_own = np.bincount(np.concatenate(used), minlength=count) == 1
        is_own &= [row.parameter.point is not None for row in self.rows]
        own = np.full((len(used), max(is_own[columns].sum() for columns in used)), count)
        for row, columns in zip(own, used, strict=True):
            row[: is_own[columns].sum()] = columns[is_own[columns]]
        return Layout(count, np.flatnonzero(~is_own), own)

    @cached_property
    def _batches(self) -> list[tuple[list[int], _Batch]]:
        """Each with the numbers of its states."""
        by_model: dict[ReducedOrderModel, list[int]] = {}
        for number, part in enumerate(self.parts):
            by_model.setdefault(part.model, []).append(number)
        return [
            (numbers, _joined([self.parts[n] for n in numbers], self.layout.columns[numbers]))
            for numbers in by_model.values()
        ]

    def temperatures(self, deviations: Floats) -> Floats:
        """(states, probes): before the sensors' own errors."""
        gathered = self.layout.gathered(deviations[None]).swapaxes(0, 1)
        probes = np.empty((len(self.parts), len(self.parts[0].model.probes)))
        for numbers, batch in self._batches:
            probes[numbers] = batch.temperatures(gathered[numbers])[0][:, 0]
        return probes

    def predict_blocks(self, deviations: Floats) -> tuple[Floats, Floats]:
        gathered = self.layout.gathered(deviations).swapaxes(0, 1)
        shape = *gathered.shape[:2], len(self.parts[0].model.probes) - 2
        readings, slopes = np.empty(shape), np.empty((*shape, gathered.shape[2]))
        for numbers, batch in self._batches:
            readings[numbers], slopes[numbers] = batch.predict(gathered[numbers])
        return readings.swapaxes(0, 1), slopes.swapaxes(0, 1)

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        readings, slopes = self.predict_blocks(deviations)
        return readings, self.layout.dense(slopes)
