"""The least-squares problem of any forward model.

The variables are the parameters' deviations, each in units of its width. The rows are the
readings, weighted by their noise, and then the priors. So every row has a standard normal error,
and a shared error counts once, however many points there are.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol, cast, runtime_checkable

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.fitting.estimation.jacobians import Blocks, Dense, Layout
from meterbar.fitting.estimation.parameters import JointPrior, Parameter, Prior

#: From so many points, a Jacobian is quicker in blocks than dense.
_MANY_POINTS = 12


class ForwardModel(Protocol):
    """All that a fit knows of the physics."""

    def predict(self, deviations: Floats) -> tuple[Floats, Floats]:
        """From (problems, parameters): the readings (problems, points, sensors), and their
        derivatives (problems, points, sensors, parameters). NaN where the model has no meaning."""


@runtime_checkable
class PointwiseModel(ForwardModel, Protocol):
    """One whose points share only some of the parameters."""

    @property
    def layout(self) -> Layout: ...

    def predict_blocks(self, deviations: Floats) -> tuple[Floats, Floats]:
        """As `predict`, but with derivatives for `Layout.columns` only."""


class Problem:
    def __init__(
        self,
        model: ForwardModel,
        parameters: Sequence[Parameter],
        readings: Floats,
        weights: Floats,
        earlier: JointPrior | None = None,
    ) -> None:
        """`readings` is (points, sensors), with NaN for a missing one. `weights` is (points,
        sensors, sensors), and takes each point's errors to independent standard ones."""
        self.model, self.parameters, self.earlier = model, tuple(parameters), earlier
        self.readings, self.weights = readings, weights
        #: Each parameter's place among the variables.
        self.columns = {parameter.name: n for n, parameter in enumerate(parameters)}
        self.widths = np.array([parameter.width for parameter in parameters])
        self.bounds = np.array([parameter.limits for parameter in parameters]).T / self.widths
        spans = [1.0 if row.logarithmic else row.linear_over for row in parameters]
        #: How far from linear each variable is, for the damping of steps.
        self.damped = (self.widths / spans) ** 2

        #: The variable of each row after the readings.
        self.with_prior = np.flatnonzero([row.prior is not Prior.NONE for row in parameters])
        prior, self.start = np.eye(len(parameters)), np.zeros(len(parameters))
        weak = np.array([parameter.prior is Prior.WEAK for parameter in parameters])
        if earlier:
            known = [n for n, name in enumerate(earlier.names) if name in self.columns]
            columns = [self.columns[earlier.names[n]] for n in known]
            widths = self.widths[columns]
            covariance = earlier.covariance[np.ix_(known, known)] / np.outer(widths, widths)
            prior[np.ix_(columns, columns)] = np.linalg.inv(np.linalg.cholesky(covariance))
            self.start[columns], weak[columns] = earlier.mean[known] / widths, False
        self._prior = prior[self.with_prior]
        #: Which rows are weak priors.
        self.weak = np.append(np.zeros(readings.size, bool), weak[self.with_prior])

    def with_model(self, model: ForwardModel) -> "Problem":
        return Problem(model, self.parameters, self.readings, self.weights, self.earlier)

    def prior_row(self, name: str) -> int:
        return self.readings.size + int(np.searchsorted(self.with_prior, self.columns[name]))

    def rows_of(self, changes: Floats) -> Floats:
        """(rows, n): what these changes of the readings (points, sensors, n) do to the rows."""
        rows = np.zeros((len(self.weak), changes.shape[-1]))
        rows[: self.readings.size] = (self.weights @ changes).reshape(self.readings.size, -1)
        return rows

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals (problems, rows), model less reading, and their Jacobian."""
        predicted, slopes = self.model.predict(x * self.widths)
        jacobians = [
            (self.weights @ slopes).reshape(len(x), -1, len(self.widths)) * self.widths,
            np.broadcast_to(self._prior, (len(x), *self._prior.shape)),
        ]
        return self._residuals(x, predicted), np.concatenate(jacobians, axis=1)

    @cached_property
    def algebra(self) -> Dense | Blocks:
        """That of the Jacobians of `linearise`."""
        if len(self.readings) < _MANY_POINTS or not isinstance(self.model, PointwiseModel):
            return Dense()
        joined = [self.columns.get(name, -1) for name in self.earlier.names] if self.earlier else []
        layout = self.model.layout
        return Dense() if np.isin(joined, layout.own).any() else Blocks(layout, self._prior)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """As `evaluate`, with the Jacobian in the form that is quickest."""
        if not isinstance(self.algebra, Blocks):
            return self.evaluate(x)
        predicted, slopes = cast(PointwiseModel, self.model).predict_blocks(x * self.widths)
        widths = self.algebra.layout.gathered(self.widths[None])[:, :, None]
        return self._residuals(x, predicted), self.weights @ slopes * widths

    def _residuals(self, x: Floats, predicted: Floats) -> Floats:
        misses = self.weights @ (predicted - np.nan_to_num(self.readings))[..., None]
        return np.hstack([misses.reshape(len(x), -1), (x - self.start) @ self._prior.T])


def weights_of(readings: Floats, covariances: Floats) -> Floats:
    """For a `Problem`, from each point's covariance. A missing reading gets no weight."""
    weights = np.zeros_like(covariances)
    for point, valid in enumerate(np.isfinite(readings)):
        block = np.ix_(valid, valid)
        weights[point][block] = np.linalg.inv(np.linalg.cholesky(covariances[point][block]))
    return weights
