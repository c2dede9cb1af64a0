"""The best fit of one log, with the model made right for where it ends."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import ComputationError
from meterbar.core.progress import progress, progress_bar
from meterbar.fitting.estimation.estimate import Estimate, estimate, estimate_at
from meterbar.fitting.estimation.goodness import Goodness, goodness_of
from meterbar.fitting.estimation.parameters import JointPrior, Prior
from meterbar.fitting.estimation.problem import Problem, weights_of
from meterbar.fitting.transient.forward import (
    Course,
    TransientModel,
    combinations_for,
    parameters_of,
)
from meterbar.fitting.transient.rows import RowsInTime
from meterbar.fitting.transient.setting import Setting, formula_resistances, spreads_of

#: What no parameter stands for, as a share of how far the readings have moved: sizes, stems, and
#: the curvature of the conductivities. It forgets itself over the second number, in s.
_MODEL_ERROR, _MEMORY = 2e-4, 300.0
#: The share of that error which differs from one step to the next.
_ROUGH = 0.1
#: In K. No reading is trusted beyond the reduced-order model.
_LEAST_NOISE = 2e-4
#: The first fit starts far off, so it trusts the model so many times less.
_FIRST_DOUBT = 10.0
#: In chi-squared. The last step of the first fit is a standard uncertainty, and that of the others
#: a seventh of one, mostly along what the sample does not depend on.
_ROUGH_TOLERANCE, _TOLERANCE = 1.0, 0.02
#: Of those two fits. Sound ones take about four steps, and ten.
_ROUGH_STEPS, _MOST_STEPS = 8, 60
#: The factors on the model's error that are tried, until the readings pass their test.
_DOUBTS = tuple(2.0**power for power in range(12))
#: The fit has settled when new temperatures would move no resistance by more than this share of
#: its standard uncertainty.
_SETTLED, _MOST_ROUNDS = 0.1, 25
#: For the progress bar. How many fits a log needs is not known in advance: from 2 for a clean
#: warm-up to 14 for the tutorial's log. So a few are always taken to be still ahead.
_USUAL_FITS, _FITS_AHEAD = 5, 2
#: Passes of the temperatures between two fits. Each leaves about a tenth of the change.
_PASSES = 2
#: Chi-squared over its degrees of freedom from which held temperatures are tried as changing, and
#: the share of chi-squared that this must remove.
_POOR, _EXPLAINED = 2.0, 0.3
#: A prior is contradicted by so many standard deviations. Chance gives it once in 16,000 times.
_CONTRADICTED = 4.0
#: So many such priors are widened, each by the second number or more.
_MOST_LOOSENED, _LOOSER = 3, 10.0


@dataclass(frozen=True, eq=False)
class SolutionInTime:
    model: TransientModel
    found: Estimate
    course: Course
    #: Times the usual model error, for the readings to pass their test.
    doubt: float
    #: Of the fit that takes the log and the rig as they are stated.
    first_goodness: Goodness

    @property
    def rows(self) -> RowsInTime:
        return self.model.rows

    @property
    def setting(self) -> Setting:
        return self.rows.setting

    @cached_property
    def probes(self) -> Floats:
        """(steps, probes): the true temperatures, in K."""
        return self.course.weights @ self.setting.state.model.probes.T + self.setting.rig.ambient

    @cached_property
    def resistances(self) -> Floats:
        """Of each piece."""
        return self.found.deviations[self.model.resistances] + self.setting.resistance


def solve_in_time(setting: Setting, near: SolutionInTime | None = None) -> SolutionInTime:
    """`near` is a fit of the same log when it was shorter, to start from."""
    if near:  # this takes a moment, and a watch shows its own lines
        return _solved(setting, near, lambda: None)
    _ = setting.modes  # the model is made first, since its training has a bar of its own
    with progress_bar("Fitting in time", _USUAL_FITS) as bar:
        fits = itertools.count(1)

        def after_fit() -> None:
            done = next(fits)
            bar.reach(done, max(_USUAL_FITS, done + _FITS_AHEAD))

        return _solved(setting, None, after_fit)


def _solved(
    setting: Setting, near: SolutionInTime | None, after_fit: Callable[[], None]
) -> SolutionInTime:
    """`after_fit` is called after each least-squares fit."""
    if near:
        model, deviations = starting_point(RowsInTime(setting, near.rows.following), near)
    else:
        model, deviations = _first_fit(RowsInTime(setting))
        after_fit()
    model, _ = relinearised(model, deviations)
    # A fit with too little doubt would crawl, so the doubt is first found on the tangent.
    tangent, tests = _Tangent(model, deviations), []
    for doubt in _DOUBTS:
        found = tangent.estimate(problem_of(model, doubt))
        tests.append(goodness_of(found))
        if _has_enough_doubt(found, tests[-1], {}):
            break
    loosened: dict[str, float] = {}
    for _ in range(_MOST_ROUNDS):
        model, found, course = _settled(model, deviations, doubt, after_fit)
        goodness, deviations = goodness_of(found), found.deviations
        tests = [goodness] if doubt == 1 and not loosened else tests
        if not _has_enough_doubt(found, goodness, loosened):
            doubt *= 2
        elif suspect := _contradicted(found, loosened):
            loosened = loosened | {suspect.name: suspect.width}
        else:
            break
        model = TransientModel(replace(model.rows, loosened=loosened), model.combinations, course)
    return SolutionInTime(model, found, course, doubt, replace(tests[0], suspects=(*loosened,)))


def starting_point(rows: RowsInTime, near: SolutionInTime | None) -> tuple[TransientModel, Floats]:
    """A model, and the deviations that `near` found or that the 1-D formula suggests."""
    setting, parameters, steps = rows.setting, parameters_of(rows), rows.setting.steps
    whole = setting.state.model
    nominal = whole.by_term(setting.state.conditions.coefficients)[None]
    model = TransientModel(rows, combinations_for(rows, nominal), None)
    deviations = np.zeros(len(parameters))
    resistances = formula_resistances(setting.rig, steps, setting.typical)
    if near:
        before, old = near.setting.steps, near.found
        deviations[:] = [old.deviation(row.name) for row in parameters]
        starts = steps.edges[steps.pieces[:-1]]
        pieces = np.searchsorted(before.edges[before.pieces[:-1]], starts, "right") - 1
        resistances = np.where(starts < before.edges[-1], near.resistances[pieces], resistances)
        for column, drive in enumerate(rows.drives, model.resistances.stop):
            if drive.parameter.prior is Prior.WEAK:
                deviations[column] = _value_at(near, drive.target, steps.middles[drive.step])
    deviations[model.resistances] = resistances - setting.resistance
    return model, np.clip(deviations, *np.transpose([row.limits for row in parameters]))


def problem_of(model: TransientModel, doubt: float) -> Problem:
    """Each sensor's errors are its noise, and a slow error of the model."""
    setting, steps = model.rows.setting, model.steps
    readings, times = steps.readings, steps.middles
    first = readings[np.isfinite(readings).argmax(axis=0), range(readings.shape[1])]
    moved = np.maximum(np.nan_to_num(np.abs(readings - first)).max(axis=1), spreads_of(steps))
    sizes = doubt * (_MODEL_ERROR * moved + _LEAST_NOISE)
    slow = np.outer(sizes, sizes) * np.exp(-np.abs(times - times[:, None]) / _MEMORY)
    # The model has a lag to first order only.
    unmodelled = 2 * setting.rig.uncertainty.sensor_lag**2 * steps.curvatures
    own = (steps.variances + unmodelled**2).T + (_ROUGH * sizes) ** 2 + _LEAST_NOISE**2
    weights = weights_of(readings.T, np.array([slow + np.diag(row) for row in own]))
    earlier = _without(setting.task.earlier, model.rows.loosened or {})
    return Problem(model, parameters_of(model.rows), readings.T, weights, earlier)


def relinearised(model: TransientModel, deviations: Floats) -> tuple[TransientModel, Course]:
    """On a basis for these deviations, and at their temperatures."""
    combinations = combinations_for(model.rows, model.coefficients(deviations))
    for _ in range(_PASSES):
        course = model.course(deviations)
        model = TransientModel(model.rows, combinations, course)
    return model, course


def _value_at(near: SolutionInTime, target: str, time: float) -> float:
    """Of a load that was fitted step by step. Its last step is too late for the sensors to see."""
    steps = near.setting.steps
    step = min(int(np.searchsorted(steps.edges, time)) - 1, len(steps.middles) - 2)
    drive = (row for row in near.rows.drives if (row.target, row.step) == (target, max(step, 0)))
    return next((near.found.deviation(row.parameter.name) for row in drive), 0.0)


def _without(earlier: JointPrior | None, names: Mapping[str, float]) -> JointPrior | None:
    if not earlier:
        return None
    kept = [number for number, name in enumerate(earlier.names) if name not in names]
    known = tuple(earlier.names[number] for number in kept)
    return JointPrior(known, earlier.mean[kept], earlier.covariance[np.ix_(kept, kept)])


class _Tangent:
    """A model as if it were linear round these deviations."""

    def __init__(self, model: TransientModel, deviations: Floats) -> None:
        self._deviations, self._predicted = deviations, model.predict(deviations[None])

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        readings, slopes = self._predicted
        return readings + slopes @ (deviations[0] - self._deviations), slopes

    def estimate(self, problem: Problem) -> Estimate:
        """Without regard to the limits."""
        here = estimate_at(problem.with_model(self), self._deviations / problem.widths)
        step = -here.covariance @ (here.residuals @ here.jacobian)
        return replace(here, x=here.x + step, residuals=here.residuals + here.jacobian @ step)


def _first_fit(rows: RowsInTime) -> tuple[TransientModel, Floats]:
    """A rough one. It also decides whether the held temperatures that the log lacks change."""

    def rough(rows: RowsInTime) -> tuple[TransientModel, Estimate]:
        model, deviations = starting_point(rows, None)
        model, _ = relinearised(model, deviations)
        problem = problem_of(model, _FIRST_DOUBT)
        return model, estimate(problem, deviations / problem.widths, _ROUGH_TOLERANCE, _ROUGH_STEPS)

    model, found = rough(rows)
    if rows.setting.unlogged_faces and _misfit(found) > _POOR:
        progress("Trying whether the held temperatures change")
        other, freed = rough(replace(rows, following=tuple(rows.setting.unlogged_faces)))
        if _misfit(freed) < _EXPLAINED * _misfit(found):
            return other, freed.deviations
    return model, found.deviations


def _settled(
    model: TransientModel, deviations: Floats, doubt: float, after_fit: Callable[[], None]
) -> tuple[TransientModel, Estimate, Course]:
    """Fit, take the model's basis and temperatures from that, and fit again until they agree."""
    problem, names = problem_of(model, doubt), [row.name for row in model.rows.resistances]
    for _ in range(_MOST_ROUNDS):
        start = deviations / problem.widths
        found = estimate(problem.with_model(model), start, _TOLERANCE, _MOST_STEPS)
        after_fit()
        deviations, fitted = found.deviations, model
        course = fitted.course(deviations)
        combinations = combinations_for(model.rows, fitted.coefficients(deviations))
        model = TransientModel(model.rows, combinations, course)
        change = model.course(deviations).readings - course.readings
        gain = found.gain(names)
        moves = np.abs(gain @ problem.rows_of(change.T[:, :, None]))[:, 0]
        if (moves < _SETTLED * np.linalg.norm(gain, axis=1)).all():
            return fitted, found, course
    raise ComputationError(
        f"The fit did not settle: its temperatures still change by {np.abs(change).max():.2g} K."
        " Check the rig file against the rig, and its conductivity tables for sudden steps."
    )


def _misfit(found: Estimate) -> float:
    goodness = goodness_of(found)
    return goodness.chi_squared / max(goodness.freedom, 1.0)


class _Suspect(NamedTuple):
    name: str
    #: The chi-squared that its prior costs, and a width that would hold what the readings ask for.
    cost: float
    width: float


def _contradicted(found: Estimate, loosened: Mapping[str, float]) -> _Suspect | None:
    """The stated prior that the readings contradict most.

    Hundreds of readings would hide that in the test of them all.
    """
    problem, count = found.problem, found.problem.readings.size
    # A prior that the readings hardly touch magnifies any miss. So the residuals are taken at the
    # very minimum, which the fit stops short of, and variables at a limit stay there.
    movable = found.jacobian @ problem.algebra.inverse_root(found.jacobian, found.sides == 0)
    residuals = (found.residuals - movable @ (found.residuals @ movable))[count:]
    # Without its prior, a variable would go to its residual over this share.
    shares = (1 - (movable[count:] ** 2).sum(axis=1)).clip(1e-3)
    rows = (problem.parameters[column] for column in problem.with_prior)
    suspects = [
        _Suspect(row.name, miss**2 / share, row.width * max(_LOOSER, abs(miss) / share))
        for row, miss, share in zip(rows, residuals.tolist(), shares.tolist(), strict=True)
        if row.prior is Prior.STATED and row.point is None and row.name not in loosened
    ]
    worst = max(suspects, key=lambda suspect: suspect.cost, default=None)
    is_contradicted = worst and worst.cost > _CONTRADICTED**2
    return worst if is_contradicted and len(loosened) < _MOST_LOOSENED else None


def _has_enough_doubt(found: Estimate, goodness: Goodness, loosened: Mapping[str, float]) -> bool:
    """Whether the fit passes, or one prior accounts for half of what chi-squared is too high by."""
    suspect = _contradicted(found, loosened)
    excess = goodness.chi_squared - goodness.freedom
    return goodness.passed or bool(suspect and suspect.cost > excess / 2)
