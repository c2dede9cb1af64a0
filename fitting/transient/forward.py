"""The 3-D model in time as a `ForwardModel`: from the parameters to each step's mean readings.

Each piece of the log has one operator, and is integrated exactly in its modes, with the derivatives
beside it. Whatever follows the temperature acts on the temperatures of an earlier pass.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meterbar.core.arrays import Bools, Floats
from meterbar.fitting.estimation.parameters import Parameter
from meterbar.fitting.transient.effects import effects_of
from meterbar.fitting.transient.rows import RowsInTime
from meterbar.solvers.rom.model import Inputs
from meterbar.solvers.transient.capacity import are_capacities
from meterbar.solvers.transient.modes import Modes, Path
from meterbar.solvers.transient.reduced import needed_combinations
from meterbar.solvers.transient.varying import nonlinearity, term_flows, term_loads


class Course(NamedTuple):
    """The rig through the log."""

    #: (steps, basis): each step's mean, in the basis of the whole reduced-order model.
    weights: Floats
    #: (steps, sensors), in K: what the sensors read, with their own errors.
    readings: Floats


class _Inputs(NamedTuple):
    #: (pieces, terms), and (steps, heated).
    coefficients: Floats
    powers: Floats
    #: (steps, basis)
    loads: Floats
    ramps: Floats
    #: The same for each step as a linear case, and the loads of the bends, which that lacks.
    linear: Inputs
    bends: Floats


class _Slopes(NamedTuple):
    """Of `_Inputs`. A last axis runs over the acting rows."""

    coefficients: Floats
    loads: Floats
    ramps: Floats
    #: (pieces, terms), by the piece's own resistance.
    by_resistance: Floats


def parameters_of(rows: RowsInTime) -> list[Parameter]:
    """In the order of the model's columns."""
    shared, drives = (row.parameter for row in rows.shared), (row.parameter for row in rows.drives)
    return [*shared, *rows.starts, *rows.resistances, *drives]


def combinations_for(rows: RowsInTime, coefficients: Floats) -> Floats:
    """The fewest basis vectors that serve the pieces with these `coefficients` (pieces, terms)."""
    model = rows.setting.state.model
    sample = coefficients[:, np.isin(model.terms, rows.setting.sample_terms)].sum(axis=1)
    cases = coefficients[np.unique([sample.argmin(), sample.argmax()])]
    return needed_combinations(model, cases, rows.start_shapes)


class TransientModel:
    """Its readings are (sensors, steps): one sensor's errors correlate in time."""

    def __init__(self, rows: RowsInTime, combinations: Floats, earlier: Course | None) -> None:
        """On these `combinations` of the basis vectors, and at the temperatures of `earlier`."""
        self.rows, self.combinations, setting = rows, combinations, rows.setting
        self.steps, self._zero, conditions = (
            setting.steps,
            setting.rig.ambient,
            setting.state.conditions,
        )
        self.model = model = setting.state.model.projected(combinations)
        count = len(self.steps.middles)
        weights = earlier.weights @ combinations if earlier else np.zeros((count, model.size))
        self._effects = effects = effects_of(setting, rows.shared, model, weights)

        ends = np.cumsum([len(rows.shared), len(rows.starts), len(rows.resistances)]).tolist()
        self._starts, self.resistances = slice(*ends[:2]), slice(*ends[1:])
        self._from_steady = not rows.opening.at_ambient
        self._start_shapes = rows.start_shapes @ combinations
        #: Each drive's column, its step, and its place among the powers and then the terms.
        self._drives = np.arange(len(rows.drives)) + ends[-1]
        self._driven_steps = np.array([drive.step for drive in rows.drives], int)
        heated, is_power = (
            len(model.heated),
            [drive.target in model.heated for drive in rows.drives],
        )
        self._targets = np.array(
            [
                model.heated.index(drive.target)
                if own
                else heated + model.terms.index(drive.target)
                for drive, own in zip(rows.drives, is_power, strict=True)
            ],
            int,
        )
        self._piece_of = np.repeat(np.arange(len(rows.resistances)), np.diff(self.steps.pieces))
        self._is_sample = np.isin(model.terms, setting.sample_terms)

        # What is measured of a sample is its resistance at its own temperature.
        bent = nonlinearity(model, conditions, self._zero, weights, setting.sample_terms)
        stated = model.by_term(conditions.coefficients)
        self._stated, self._radiation, self._bent = (
            stated * bent.factors,
            bent.radiation,
            bent.loads,
        )
        self._tilts = model.by_term(conditions.tilts)
        self._weights = weights
        # By Kirchhoff's transform, a slope β makes a region's term act on T + β (T - mean)² / 2.
        owners = model.node_terms
        squares = (weights @ (model.nodes - model.means[owners]).T) ** 2 / 2 * stated[owners]
        self._bends = -model.node_loads.T @ (squares[:, :, None] * effects.slopes[owners])

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        shape = len(deviations), len(self.model.probes) - 2, len(self.steps.middles)
        readings, slopes = np.full(shape, np.nan), np.zeros((*shape, deviations.shape[1]))
        for number, own in enumerate(deviations):
            try:
                found, by = self._readings_and_slopes(own)
            except np.linalg.LinAlgError:  # a coefficient is negative
                continue
            readings[number], slopes[number] = found.T, by.transpose(1, 0, 2)
        return readings, slopes

    def course(self, deviations: Floats) -> Course:
        sensors, weights, rates = self.model.probes[:-2], [], []
        for _, modes, path, _ in self._march(deviations, self._inputs(deviations)[0]):
            weights.append(path.means @ modes.shapes.T)
            rates.append(np.diff(path.edges, axis=0) / path.durations @ (sensors @ modes.shapes).T)
        means, shared = np.vstack(weights), deviations[: self._starts.start]
        errors = self._effects.readings @ shared - np.vstack(rates) * (self._effects.lags @ shared)
        return Course(means @ self.combinations.T, self._zero + means @ sensors.T + errors)

    def balance(self, deviations: Floats) -> tuple[Inputs, Floats, Floats]:
        """For each step: its linear case, its mean weights, and the load that the case lacks."""
        inputs, weights, rates = self._inputs(deviations)[0], [], []
        for _, modes, path, _ in self._march(deviations, inputs):
            weights.append(path.means @ modes.shapes.T)
            rates.append(np.diff(path.edges, axis=0) / path.durations @ modes.shapes.T)
        capacities = inputs.linear.coefficients * are_capacities(self.model.terms)
        stored = np.einsum("st,tbs->sb", capacities, self.model.matrices @ np.vstack(rates).T)
        return inputs.linear, np.vstack(weights), inputs.bends - stored

    def coefficients(self, deviations: Floats) -> Floats:
        """(pieces, terms)"""
        return self._inputs(deviations)[0].coefficients

    def powers(self, deviations: Floats) -> tuple[Floats, Floats]:
        """In W for each step, of all heaters together; and their derivatives."""
        effects, powers = self._effects, self._inputs(deviations)[0].powers
        slopes = np.zeros((len(powers), len(deviations)))
        logged = self.rows.setting.powers[0] * np.exp(effects.powers @ deviations[effects.acting])
        slopes[:, effects.acting] = (logged[:, :, None] * effects.powers).sum(axis=1)
        own = (self._targets < powers.shape[1]) & (self._driven_steps >= 0)
        slopes[self._driven_steps[own], self._drives[own]] = 1.0
        return powers.sum(axis=1), slopes

    def _inputs(
        self, deviations: Floats, *, slopes: bool = False
    ) -> tuple[_Inputs, _Slopes | None]:
        model, effects, setting = self.model, self._effects, self.rows.setting
        acting, pieces, heated = deviations[effects.acting], self._piece_of, len(model.heated)
        resistances = 1 + deviations[self.resistances] / setting.resistance
        series = 1 + effects.in_series @ acting
        scaled = self._stated * np.exp(effects.scales @ acting) / series
        scaled[:, self._is_sample] /= resistances[pieces, None]
        varying = scaled + self._radiation + effects.in_parallel @ acting
        coefficients = self._constant(varying)
        constant = coefficients[pieces]

        driven, later = np.zeros((len(pieces), heated + len(model.terms))), self._driven_steps >= 0
        np.add.at(
            driven,
            (self._driven_steps[later], self._targets[later]),
            deviations[self._drives[later]],
        )
        logged, logged_ramps = (np.exp(effects.powers @ acting) * part for part in setting.powers)
        powers, (surroundings, warming) = logged + driven[:, :heated], setting.surroundings
        surroundings = surroundings + effects.surroundings @ acting + driven[:, heated:]
        linear = Inputs(varying, powers, surroundings, self._tilts + effects.tilts @ acting)
        beyond = term_loads(model, surroundings, linear.tilts)
        flows = term_flows(model, beyond, self._weights)
        bends = self._bent + self._bends @ acting
        loads = powers @ model.sources + bends
        loads += (constant[:, None] @ beyond + (varying - constant)[:, None] @ flows)[:, 0]
        ramps = logged_ramps @ model.sources + (constant * warming) @ model.boundaries
        inputs = _Inputs(coefficients, powers, loads, ramps, linear, bends)
        if not slopes:
            return inputs, None

        by = scaled[:, :, None] * (effects.scales - effects.in_series / series[:, :, None])
        by += effects.in_parallel
        by_piece = self._constant(by)
        by_constant = by_piece[pieces]
        by_loads = (
            model.sources.T @ (logged[:, :, None] * effects.powers)
            + model.boundaries.T @ (varying[:, :, None] * effects.surroundings)
            + model.tilts.T @ (varying[:, :, None] * effects.tilts)
            + beyond.transpose(0, 2, 1) @ by_constant
            + flows.transpose(0, 2, 1) @ (by - by_constant)
            + self._bends
        )
        by_ramps = model.sources.T @ (logged_ramps[:, :, None] * effects.powers)
        by_ramps += model.boundaries.T @ (warming[:, :, None] * by_constant)
        by_resistance = (
            -coefficients * self._is_sample / (resistances * setting.resistance)[:, None]
        )
        return inputs, _Slopes(by_piece, by_loads, by_ramps, by_resistance)

    def _constant(self, varying: Floats) -> Floats:
        """Each piece's mean. A value that is constant stays exact, as a fixed face's must."""
        return varying[0] + self.steps.piece_means(varying - varying[0])

    def _drive_loads(self, chosen: Bools, coefficients: Floats) -> Floats:
        """(chosen, basis): the load of one unit of each."""
        model = self.model
        loads = np.vstack([model.sources, coefficients[:, None] * model.boundaries])
        return loads[self._targets[chosen]]

    def _march(
        self, deviations: Floats, inputs: _Inputs
    ) -> Iterator[tuple[slice, Modes, Path, Floats | None]]:
        """Each piece's steps, modes and path. The first comes with the steady state before it."""
        weights, durations = None, self.steps.durations
        for piece, ends in enumerate(pairwise(self.steps.pieces.tolist())):
            own, modes, steady = slice(*ends), Modes(self.model, inputs.coefficients[piece]), None
            if weights is None:
                before = self._driven_steps < 0
                extra = deviations[self._drives[before]] @ self._drive_loads(
                    before, inputs.coefficients[0]
                )
                steady = modes.shapes @ ((inputs.loads[0] + extra) @ modes.shapes)
                weights = steady * self._from_steady + deviations[self._starts] @ self._start_shapes
            path = modes.march(weights, durations[own], inputs.loads[own], inputs.ramps[own])
            weights = modes.shapes @ path.edges[-1]
            yield own, modes, path, steady

    def _readings_and_slopes(self, deviations: Floats) -> tuple[Floats, Floats]:
        """(steps, sensors), and (steps, sensors, parameters)."""
        model, effects = self.model, self._effects
        inputs, by = self._inputs(deviations, slopes=True)
        assert by
        shared = slice(self._starts.start)
        readings = self._zero + effects.readings @ deviations[shared]
        late = (effects.lags @ deviations[shared])[:, None]
        slopes = np.zeros((*readings.shape, len(deviations)))
        slopes[:, :, shared] = effects.readings
        # The derivatives of the weights, and within a piece those of the amplitudes.
        carried = np.zeros((model.size, len(deviations)))
        for piece, (own, modes, path, steady) in enumerate(self._march(deviations, inputs)):
            shapes, sensors = modes.shapes, model.probes[:-2] @ modes.shapes
            columns = np.append(effects.acting, self.resistances.start + piece)
            by_coefficients = np.column_stack([by.coefficients[piece], by.by_resistance[piece]])
            if steady is not None:
                loads = (
                    -(model.matrices @ steady).T * ~are_capacities(model.terms) @ by_coefficients
                )
                carried[:, columns] = loads + np.pad(by.loads[0], ((0, 0), (0, 1)))
                early = self._driven_steps <= 0
                carried[:, self._drives[early]] = self._drive_loads(early, inputs.coefficients[0]).T
                carried = shapes @ (shapes.T @ carried) * self._from_steady
                carried[:, self._starts] = self._start_shapes.T
            means, gains = (part @ by_coefficients for part in modes.by_coefficients(path))
            lags, risen = modes.times / path.durations, 1 - path.decays
            loads, ramped = shapes.T @ by.loads[own], 1 - risen * (lags + 0.5)
            means[:, :, :-1] += loads
            gains[:, :, :-1] += risen[:, :, None] * loads
            gains[:, :, :-1] += ramped[:, :, None] * (shapes.T @ by.ramps[own])

            chosen = (self._driven_steps >= own.start) & (self._driven_steps < own.stop)
            drives, driven = self._drives[chosen], self._driven_steps[chosen] - own.start
            pushes = self._drive_loads(chosen, inputs.coefficients[piece]) @ shapes
            carried = modes.inverse @ carried
            for step, found in enumerate(slopes[own]):
                change, now = -risen[step, :, None] * carried, driven == step
                change[:, columns] += gains[step]
                change[:, drives[now]] += (risen[step] * pushes[now]).T
                # A step's mean is its mean load, less what went into storage.
                found -= (sensors * (modes.times + late) / path.durations[step]) @ change
                carried += change
            slopes[own][:, :, columns] += sensors @ means
            slopes[own][driven, :, drives] += pushes @ sensors.T
            rates = np.diff(path.edges, axis=0) / path.durations @ sensors.T
            slopes[own, :, shared] -= rates[:, :, None] * effects.lags
            readings[own] += path.means @ sensors.T - rates * late.T
            carried = shapes @ carried
        return readings, slopes
