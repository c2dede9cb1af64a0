"""The best fit of one group of observations, with the model made right for where it ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import ComputationError
from meterbar.core.progress import counted, progress
from meterbar.fitting.estimation.estimate import DETERMINED, Estimate, estimate
from meterbar.fitting.estimation.parameters import JointPrior
from meterbar.fitting.estimation.problem import Problem, weights_of
from meterbar.fitting.formula.one_d import noise_covariance
from meterbar.fitting.steady.faults import Fault, allowing
from meterbar.fitting.steady.forward import StateModel, SteadyModel
from meterbar.fitting.steady.free_keys import AIR_WIDTH
from meterbar.fitting.steady.models import Models, Ranges
from meterbar.fitting.steady.rows import Rows, resistance_name
from meterbar.fitting.steady.states import Observation, State
from meterbar.rig.description import Rig
from meterbar.solvers.accuracy import Discretisation
from meterbar.solvers.conditions import terms_of
from meterbar.solvers.rom.nonlinear import solve_nonlinear

#: In K. No reading is trusted beyond the reduced-order model, whatever its stated noise.
_LEAST_NOISE = 2e-4
#: In K: a nonlinear rig's corrections have settled when a new one moves no probe by more. That
#: takes two to four rounds, and over ten where a conductivity doubles within a few kelvins.
_SETTLED, _MOST_CORRECTIONS = 5e-4, 20
#: The error allowed of the interpolation of tables and radiation, as a share of the rise. It is
#: under half of what the reduced-order model of a fit is checked to.
_INTERPOLATED = 2e-5
#: In chi-squared, of the first fit. It only sets the temperatures for the next.
_FIRST_TOLERANCE = 1e-2
#: In W/(m²K): the range that most campaigns share, so that they share a cached model too, and the
#: ends of all ranges. Those are 1 m of foam and 40 µm of copper.
_USUAL_CONDUCTANCES, LEAST_CONDUCTANCE, MOST_CONDUCTANCE = (300.0, 3e5), 0.03, 1e7


@dataclass(frozen=True, eq=False)
class Task:
    """What is to be fitted, and how."""

    models: Models
    observations: Sequence[Observation]
    ranges: Ranges
    discretisation: Discretisation | None
    earlier: JointPrior | None
    #: Those that the fit allows for, because the readings show them.
    faults: tuple[Fault, ...] = ()

    @property
    def rig(self) -> Rig:
        return self.models.imperfections.free.rig

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.models.imperfections, self.observations, self.ranges, self.discretisation)

    def problem(self) -> tuple[Problem, SteadyModel]:
        rig, observations = self.rig, self.observations
        rows, earlier = allowing(self.faults, self.rows.all(), self.earlier)
        states = [
            self.models.state_of(
                seen,
                number,
                observations[seen.sample_of].point,
                self.rows.start_of(seen),
                self.ranges,
            )
            for number, seen in enumerate(observations)
        ]
        model = SteadyModel(rows, states, list(terms_of(rig, "conductance")))
        readings = np.array([seen.point.temperatures for seen in observations])
        noise = np.array([noise_covariance(rig, seen.point) for seen in observations])
        further = _LEAST_NOISE**2 + sum(fault.noise**2 for fault in self.faults)
        weights = weights_of(readings, noise + further * np.eye(readings.shape[1]))
        return Problem(model, [row.parameter for row in rows], readings, weights, earlier), model


@dataclass(frozen=True, eq=False)
class Solution:
    task: Task
    model: SteadyModel
    found: Estimate

    @property
    def heated(self) -> list[int]:
        return [number for number, seen in enumerate(self.task.observations) if seen.first]

    @property
    def resistance_names(self) -> list[str]:
        return [resistance_name(number) for number in self.heated]

    @property
    def resistances(self) -> Floats:
        return np.array([self.found.value(name) for name in self.resistance_names])

    @property
    def u_resistances(self) -> Floats:
        return np.sqrt(np.diag(self.found.covariance_between(self.resistance_names)))

    @property
    def values(self) -> dict[str, float]:
        """Of the free keys."""
        return {key: self.found.value(key) for key in self.task.models.imperfections.free.stated}

    def side(self, name: str) -> float:
        return float(self.found.sides[self.found.problem.columns[name]])

    def u_by_data(self, key: str, u: float) -> float:
        """What an uncertainty of a free key's logarithm would be without a stated estimate."""
        problem = self.found.problem
        if key not in self.task.models.imperfections.free.estimated:
            return u
        return float(max(u**-2 - problem.widths[problem.columns[key]] ** -2, 1e-4) ** -0.5)

    @cached_property
    def determined(self) -> dict[str, bool]:
        return {
            key: self.u_by_data(key, self.found.u(key)) < DETERMINED and not self.side(key)
            for key in self.values
        }

    def full_solve_error(self) -> float:
        """In K, the most that a probe differs from a full solve."""
        deviations, worst = self.found.deviations, 0.0
        pairs = list(zip(self.model.parts, self.model.temperatures(deviations), strict=True))
        for part, predicted in counted(pairs, "Checking", "points"):
            own = deviations[part.columns]
            full = _full_solve(self.task.models, part, own) + part.added(own)
            worst = max(worst, float(np.abs(full - predicted).max()))
        return worst


def first_ranges(models: Models, resistances: Floats, uncertainties: Floats) -> Ranges:
    """From the 1-D estimates, which may be off by a factor of two or four uncertainties."""
    low, high = _USUAL_CONDUCTANCES
    while low > LEAST_CONDUCTANCE * 1.01 and low * 2 * resistances.max() > 1:
        low /= 10
    if (resistances - 4 * uncertainties).min() < 1 / high:
        high = MOST_CONDUCTANCE
    return Ranges(models.imperfections.free.nominal, (low, high))


def solve(task: Task, near: Solution | None = None) -> Solution:
    """Fit, take the model's temperatures from that fit, and fit again."""
    problem, model = task.problem()
    start = problem.start.copy()
    for fault in task.faults:
        if fault.size is not None:
            start[problem.columns[f"{fault.name}: 0"]] = fault.size
    if near:
        known = near.found.problem.columns.keys() & problem.columns.keys()
        for column in map(problem.columns.__getitem__, known):
            row = problem.parameters[column]
            moved = near.found.deviation(row.name)
            start[column] = moved if row.logarithmic else near.found.value(row.name) - row.nominal
            start[column] /= row.width
        if near.task.ranges == task.ranges:
            # With the first guess of the temperatures, the fit would leave that start again.
            model = model.with_states([_uncorrected(s) for s in near.model.states])
    if not model.states[0].conditions.linear:
        # Without any correction, the first fit would bend all parameters to follow a steep table.
        deviations = np.clip(start, *problem.bounds) * problem.widths
        model, _ = _corrected(task.models, model, deviations, False)
    found = estimate(problem.with_model(model), start, _FIRST_TOLERANCE)
    deviations, change, in_full = found.deviations, np.inf, False
    for _ in range(_MOST_CORRECTIONS):
        before, last_change = model.temperatures(deviations), change
        model = model.with_states([_linearised(p, deviations[p.columns]) for p in model.parts])
        # A linear rig's temperatures only set the scale of the slope and of the emissivity.
        if model.states[0].conditions.linear:
            return Solution(task, model, estimate(problem.with_model(model), found.x))
        model, is_sure = _corrected(task.models, model, deviations, in_full)
        change = float(np.abs(model.temperatures(deviations) - before).max())
        found = estimate(problem.with_model(model), found.x)
        if change < _SETTLED:
            if is_sure:
                return Solution(task, model, found)
            in_full, change = True, np.inf
        # With a steep table the fits can swing between two places. Halfway lies the answer.
        is_slow = last_change / 2 < change < np.inf
        deviations = (deviations + found.deviations) / 2 if is_slow else found.deviations
    raise ComputationError(
        f"The fit did not settle: its corrections still change by {change:.2g} K. Free fewer keys,"
        " or check the conductivity tables for sudden steps."
    )


def wider_ranges(solution: Solution) -> Ranges:
    """Those that hold what the data pull towards."""
    found, ranges = solution.found, solution.task.ranges
    gradient, variances = found.jacobian.T @ found.residuals, np.diag(found.covariance)
    worthwhile = 1 + found.residuals @ found.residuals / 20

    def pull(name: str) -> float:
        """Freeing a variable from its limit would lower chi-squared by so much; or, for a
        coefficient whose effect saturates, by no more than the next factor of e does."""
        column = found.problem.columns[name]
        gain, row = gradient[column] ** 2 * variances[column], found.problem.parameters[column]
        gain = min(gain, 2 * abs(gradient[column]) / row.width) if row.logarithmic else gain
        # An estimate is left behind only once the fit has given it up, and widened its prior.
        return solution.side(name) * (gain > worthwhile and row.width != AIR_WIDTH)

    sure = {key: value for key, value in solution.values.items() if solution.determined[key]}
    regrade = not solution.task.models.is_graded_for(ranges, sure)
    nominal = dict(ranges.nominal)
    for key, value in solution.values.items():
        if pull(key) or (regrade and key in sure):
            nominal[key] = round(value, 1 - int(np.floor(np.log10(value))))
    pulls, (low, high) = [pull(name) for name in solution.resistance_names], ranges.conductance
    low = max(low / 10, LEAST_CONDUCTANCE) if max(pulls) > 0 else low
    return Ranges(nominal, (low, MOST_CONDUCTANCE if min(pulls) < 0 else high))


def _uncorrected(state: State) -> State:
    """Its correction belongs to the parameters of the fit that found it."""
    return replace(state, correction=0.0, correction_slopes=0.0, added_weights=0.0)


def _linearised(part: StateModel, deviations: Floats) -> State:
    """With the mean temperatures and the bends of this solution.

    By Kirchhoff's transform, a slope β makes a region's term act on T + β (T - mean)² / 2.
    """
    model, inputs = part.model, part.inputs(deviations[None])
    response = model.respond(inputs)
    weights = response.weights[0] + part.state.added_weights
    reference = part.conditions(deviations).reference
    means, bends = model.means @ weights, {}
    squares = (model.nodes @ weights - means[model.node_terms]) ** 2 / 2
    tabled = part.state.conditions.tables
    for number in (n for n in set(model.node_terms.tolist()) if model.terms[n] not in tabled):
        own = model.node_terms == number
        load = -inputs.coefficients[0, number] * squares[own] @ model.node_loads[own]
        bends[model.terms[number]] = response.adjoints[0] @ load
    named = dict(zip(model.terms, (means + reference).tolist(), strict=True))
    return replace(part.state, means=named, bends=bends)


def _corrected(
    models: Models, model: SteadyModel, deviations: Floats, in_full: bool
) -> tuple[SteadyModel, bool]:
    """With what tables and radiation add, and whether that is sure to the model's tolerance.

    With `in_full`, a full solve steps in where it is not.
    """
    parts, is_sure = [], True
    for part in model.parts:
        own, reduced = deviations[part.columns], part.model
        linear, conditions = reduced.solutions(part.inputs(own[None]))[0], part.conditions(own)
        exact = solve_nonlinear(reduced, conditions, linear + part.state.added_weights)
        rises = reduced.probes @ (exact.weights if exact else linear)
        if not exact or exact.error > max(2 * _SETTLED, _INTERPOLATED * np.abs(rises).max()):
            if in_full or not exact:
                rises = _full_solve(models, part, own) - conditions.reference
            else:
                is_sure = False
        parts.append(part.corrected(own, rises, exact))
    return model.with_parts(parts), is_sure


def _full_solve(models: Models, part: StateModel, deviations: Floats) -> Floats:
    progress(f"Full solve of point {part.state.observation.name}")
    full = models.full(part.state.specification)
    return np.asarray(full.probes @ full.solve(part.conditions(deviations)).temperature)
