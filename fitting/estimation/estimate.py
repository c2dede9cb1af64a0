"""The best fit of a problem, and how its errors follow from those of the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.fitting.estimation.draws import propagate
from meterbar.fitting.estimation.jacobians import Dense
from meterbar.fitting.estimation.least_squares import MOST_STEPS, minimise
from meterbar.fitting.estimation.problem import ForwardModel, Problem

#: The standard uncertainty of a logarithm up to which the data are said to determine it. That is
#: a factor of 1.65.
DETERMINED = 0.5
#: The correlation from which two parameters are said to trade against each other.
TRADING = 0.9
#: In chi-squared. The last step of a fit moves it by 3e-3 standard uncertainties, and that of a
#: refit by 0.03, which adds 0.1 % to the variance of the draws.
_FIT_TOLERANCE, _REFIT_TOLERANCE = 1e-5, 1e-3
#: The Jacobians of a batch of refits hold at most this many entries: 16 MB.
_BATCH = 2_000_000


@dataclass(frozen=True, eq=False)
class Estimate:
    problem: Problem
    x: Floats
    residuals: Floats
    jacobian: Floats
    converged: bool

    @property
    def deviations(self) -> Floats:
        return self.x * self.problem.widths

    @cached_property
    def covariance(self) -> Floats:
        """Of the variables. It takes no account of their limits."""
        root = self.problem.algebra.inverse_root(self.jacobian, np.ones(len(self.x), bool))
        return np.asarray(root @ root.T)

    @cached_property
    def sides(self) -> Floats:
        """For each variable: -1 or 1 at its lower or upper limit, else 0."""
        low, high = (np.isclose(self.x, end, rtol=1e-9, atol=1e-12) for end in self.problem.bounds)
        return high.astype(float) - low

    def deviation(self, name: str) -> float:
        """Zero for a parameter that the problem leaves out, since it has no uncertainty."""
        column = self.problem.columns.get(name)
        return 0.0 if column is None else float(self.x[column] * self.problem.widths[column])

    def value(self, name: str) -> float:
        return self.problem.parameters[self.problem.columns[name]].value(self.deviation(name))

    def covariance_between(self, names: Sequence[str]) -> Floats:
        """Of these parameters' deviations."""
        columns = [self.problem.columns[name] for name in names]
        widths = self.problem.widths[columns]
        return self.covariance[np.ix_(columns, columns)] * np.outer(widths, widths)

    def u(self, name: str) -> float:
        """Of the deviation."""
        known = name in self.problem.columns
        return float(np.sqrt(self.covariance_between([name])[0, 0])) if known else 0.0

    def gain(self, names: Sequence[str]) -> Floats:
        """(names, rows): the change in each deviation that one standard error of a row makes."""
        columns = [self.problem.columns[name] for name in names]
        return self.problem.widths[columns, None] * (self.covariance[columns] @ self.jacobian.T)

    def changes(self, names: Sequence[str]) -> dict[str, Floats]:
        """For a `Budget` of these parameters' deviations."""
        problem, gain = self.problem, self.gain(names)
        sources = ["noise"] * problem.readings.size
        sources += [problem.parameters[column].source for column in problem.with_prior]
        return {source: gain[:, np.equal(sources, source)] for source in dict.fromkeys(sources)}

    def refits(self, names: Sequence[str], count: int, seed: int, comm: Any) -> Floats:
        """(count, names): the deviations with every input drawn anew. NaN if a refit failed.

        The draws are centred on the fitted model. A weak prior is no input, and is not drawn.
        """
        problem, gain = self.problem, self.covariance @ self.jacobian.T
        columns = [problem.columns[name] for name in names]

        def refit(errors: Floats) -> Floats:
            start, targets = self.x + errors @ gain.T, self.residuals + errors
            found = minimise(
                problem.evaluate, targets, start, problem.bounds, problem.damped, _REFIT_TOLERANCE
            )
            return np.where(found.converged[:, None], found.x[:, columns], np.nan)

        def in_batches(draws: Floats) -> Floats:
            batches = min(1 + len(draws) * gain.size // _BATCH, len(draws))
            errors = np.array_split(draws * ~problem.weak, batches)
            return np.concatenate([refit(batch) for batch in errors])

        return propagate(in_batches, len(problem.weak), count, seed, comm) * problem.widths[columns]


def estimate(
    problem: Problem,
    start: Floats | None = None,
    tolerance: float = _FIT_TOLERANCE,
    most_steps: int = MOST_STEPS,
) -> Estimate:
    """The minimum that is nearest to `start`, or to the priors' means."""
    begin = (problem.start if start is None else start)[None]
    targets, bounds = np.zeros((1, len(problem.weak))), problem.bounds
    found = minimise(
        problem.linearise,
        targets,
        begin,
        bounds,
        problem.damped,
        tolerance,
        most_steps,
        problem.algebra,
    )
    return estimate_at(problem, found.x[0], bool(found.converged[0]))


def estimate_at(problem: Problem, x: Floats, converged: bool = True) -> Estimate:
    residuals, jacobian = problem.evaluate(x[None])
    return Estimate(problem, x, residuals[0], jacobian[0], converged)


def covariance_of(jacobian: Floats) -> Floats:
    root = Dense().inverse_root(jacobian, np.ones(jacobian.shape[1], bool))
    return np.asarray(root @ root.T)


class PartlyLinear:
    """A model that is linear in some parameters, as it is at these deviations.

    A leak cannot be negative. Linear, it can be drawn on both sides, as the budget counts it.
    """

    def __init__(self, model: ForwardModel, deviations: Floats, columns: Sequence[int]) -> None:
        self._model, self._columns = model, list(columns)
        self._held = deviations[self._columns]
        self._slopes = model.predict(deviations[None])[1][0][..., self._columns]

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        held = deviations.copy()
        held[:, self._columns] = self._held
        readings, slopes = self._model.predict(held)
        slopes[..., self._columns] = self._slopes
        moves = deviations[:, self._columns] - self._held
        return readings + np.einsum("psv,bv->bps", self._slopes, moves), slopes
