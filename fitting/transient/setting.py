"""A log as the model sees it: the rig's state, and the loads in each step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import InputError
from meterbar.fitting.formula.checks import point_warnings
from meterbar.fitting.formula.one_d import one_d
from meterbar.fitting.steady.models import Models, Ranges
from meterbar.fitting.steady.solution import Task
from meterbar.fitting.steady.states import Observation, State, logged_powers
from meterbar.measurements.point import Point
from meterbar.measurements.unsettled.log import Log, TooEarlyError
from meterbar.measurements.unsettled.steps import Steps
from meterbar.rig.description import Rig
from meterbar.solvers.conditions import terms_of
from meterbar.solvers.rom.model import ReducedOrderModel
from meterbar.solvers.rom.ranges import ParameterRange
from meterbar.solvers.specification import ModelSpecification
from meterbar.solvers.transient.capacity import capacities_of
from meterbar.solvers.transient.modes import Modes
from meterbar.solvers.transient.reduced import model_in_time

#: The sensors must differ by so many times their offsets before a log shows any heat flow.
_LEAST_SPREAD = 10.0
#: The 1-D formula gives a piece its start where the sensors differ by this share of their most.
_ENOUGH_FLOW = 0.1


class ModelsInTime(Models):
    """The steady fit's models, with heat capacity."""

    def state_of(
        self,
        observation: Observation,
        number: int,
        sample: Point,
        resistance: float,
        ranges: Ranges,
    ) -> State:
        state = super().state_of(observation, number, sample, resistance, ranges)
        coefficients = {**state.conditions.coefficients, **capacities_of(self.imperfections.rig)}
        return replace(state, conditions=replace(state.conditions, coefficients=coefficients))

    def _reduced(
        self, specification: ModelSpecification, served: ParameterRange, nonlinear: tuple[str, ...]
    ) -> ReducedOrderModel:
        capacities = capacities_of(self.imperfections.rig)
        return model_in_time(specification, served, capacities, self._comm, nonlinear)


def spreads_of(steps: Steps) -> Floats:
    """In K for each step, from the warmest sensor to the coldest."""
    return np.nan_to_num(np.fmax.reduce(steps.readings, 1) - np.fmin.reduce(steps.readings, 1))


def conditions_in(steps: Steps, step: int) -> dict[str, float]:
    return {key: float(values[step]) for key, values in steps.conditions.items()}


def typical_observation(rig: Rig, log: Log, steps: Steps) -> Observation:
    """The step with the most heat flow. Priors and mesh are those of a steady point there."""
    spreads, counts = spreads_of(steps), np.isfinite(steps.readings).sum(axis=1)
    step = int(np.argmax(spreads * (counts == counts.max())))
    # While the rig cools, its readings still belong to the power that it had.
    conditions = conditions_in(steps, step)
    powers = {key: float(steps.conditions[key].max()) for key in log.powers}
    conditions = {key: v for key, v in (conditions | powers).items() if v or key not in powers}
    point = log.point(tuple(steps.edges[step : step + 2]), steps.readings[step], conditions)
    first = one_d(rig, point.temperatures, "line", point.power, dict(point.recorded))
    if not first:
        why = " ".join(point_warnings(rig, point, first))
        raise InputError(f"{log.path}: cannot be fitted. {why}")
    if spreads[step] <= _LEAST_SPREAD * max(rig.uncertainty.sensor, rig.uncertainty.noise):
        raise TooEarlyError(
            f"{log.path}: shows no heat flow, since its sensors stay within {spreads[step]:.2g} K"
            " of each other. Check that the heater was on, and log for longer."
        )
    if first.heat_flow <= 0 and rig.parts.sources:
        raise TooEarlyError(
            f"{log.path}: the heat seems to flow from the sink to the heater. Check the sensors'"
            " order under [channels], and that the heater was on."
        )
    return Observation(point, log.path.name, 0, first)


def formula_resistances(rig: Rig, steps: Steps, typical: Observation) -> Floats:
    """For each piece, by the 1-D formula on its last step. Without enough heat, the typical one."""
    assert typical.first
    spreads, found = spreads_of(steps), []
    for step in steps.pieces[1:] - 1:
        first = None
        if spreads[step] > _ENOUGH_FLOW * spreads.max():
            first = one_d(rig, steps.readings[step].tolist(), "line", typical.point.power)
        resistance = first.resistance if first else math.nan
        found.append(resistance if 0 < resistance < math.inf else typical.first.resistance)
    return np.array(found)


@dataclass(frozen=True, eq=False)
class Setting:
    """All that stays as it is while a log is fitted. Rises are over the rig file's ambient."""

    #: Its one observation is the `typical_observation`.
    task: Task
    steps: Steps

    @property
    def rig(self) -> Rig:
        return self.task.rig

    @property
    def typical(self) -> Observation:
        return self.task.observations[0]

    @cached_property
    def resistance(self) -> float:
        """The nominal one, which `state` has."""
        least, most = self.task.ranges.conductance
        assert self.typical.first
        return min(max(self.typical.first.resistance, 1 / most), 1 / least)

    @cached_property
    def state(self) -> State:
        seen, task = self.typical, self.task
        return task.models.state_of(seen, 0, seen.point, self.resistance, task.ranges)

    @cached_property
    def sample_terms(self) -> list[str]:
        return list(terms_of(self.rig, "conductance"))

    @cached_property
    def modes(self) -> Modes:
        model = self.state.model
        return Modes(model, model.by_term(self.state.conditions.coefficients))

    @cached_property
    def unknown_powers(self) -> list[str]:
        """The heated regions whose power the fit finds. Without a log of it, nothing says when a
        stated power was on."""
        logged = self._logged_powers(self.steps.conditions, 0)
        sources = self.rig.parts.sources
        return [row.region for row in sources if row.power is None or row.region not in logged]

    @cached_property
    def powers(self) -> tuple[Floats, Floats]:
        """(steps, heated), in W: each step's mean and its change. Zero where it is unknown."""
        steps, heated = self.steps, self.state.model.heated
        ends = {key: values + steps.ramps[key] / 2 for key, values in steps.conditions.items()}
        means, last = (
            np.array(
                [
                    [logged.get(region, 0.0) for region in heated]
                    for logged in (
                        self._logged_powers(series, n) for n in range(len(steps.middles))
                    )
                ]
            )
            * [region not in self.unknown_powers for region in heated]
            for series in (steps.conditions, ends)
        )
        return means, 2 * (last - means)

    @cached_property
    def surroundings(self) -> tuple[Floats, Floats]:
        """(steps, terms), in K: each step's mean rise and its change."""
        steps, terms, rig = self.steps, self.state.model.terms, self.rig
        means, ramps = np.zeros((2, len(steps.middles), len(terms)))
        for face in (face for face in rig.parts.boundaries if face.name in terms):
            number, key = terms.index(face.name), face.channel
            if key not in steps.conditions and face.temperature is None:
                key = "ambient"
            stated = face.temperature or rig.ambient
            means[:, number] = steps.conditions.get(key, stated) - rig.ambient
            ramps[:, number] = steps.ramps.get(key, 0.0)
        return means, ramps

    @cached_property
    def unlogged_faces(self) -> list[str]:
        """The terms of the held faces and fluids whose temperature the log lacks."""
        faces = (face for face in self.rig.parts.boundaries if face.temperature is not None)
        unlogged = (face.name for face in faces if face.channel not in self.steps.conditions)
        return [name for name in unlogged if name in self.state.model.terms]

    def gradients(self, readings: Floats) -> Floats:
        """(steps, sensors), in K/m: those of the 1-D formula, which is linear in the readings."""
        assert self.typical.first
        return self.typical.first.gradients + (readings - self.typical.readings) @ self._by_reading

    @cached_property
    def _by_reading(self) -> Floats:
        point, rows = self.typical.point, []
        for moved in point.temperatures + np.eye(len(point.temperatures)):
            first = one_d(self.rig, moved.tolist(), "line", point.power, dict(point.recorded))
            assert first
            rows.append(first.gradients - self.typical.gradients)
        return np.array(rows)

    def _logged_powers(self, series: Mapping[str, Floats], step: int) -> dict[str, float]:
        recorded = {key: float(values[step]) for key, values in series.items()}
        point = Point(
            temperatures=(math.nan,), power=recorded.get("power"), recorded=(*recorded.items(),)
        )
        return logged_powers(self.rig, point)
