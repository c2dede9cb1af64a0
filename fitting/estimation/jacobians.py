"""The algebra that least squares needs of a Jacobian: a dense one, or one with a block a point.

Every array has a first axis that runs over a batch of problems.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from meterbar.core.arrays import Bools, Floats, Ints


class Algebra(Protocol):
    def times(self, jacobian: Floats, step: Floats) -> Floats:
        """J @ step"""

    def gradient(self, jacobian: Floats, residuals: Floats) -> Floats:
        """Jᵀ @ residuals"""

    def curvature(self, jacobian: Floats, damping: Floats) -> Floats:
        """Jᵀ @ J + diag(damping)"""

    def solve(self, curvature: Floats, held: Bools, right: Floats) -> Floats:
        """The step for which curvature @ step = right, but for the `held` variables' rows."""


class Dense:
    """Jacobians are (problems, rows, variables)."""

    def times(self, jacobian: Floats, step: Floats) -> Floats:
        return (jacobian @ step[:, :, None])[:, :, 0]

    def gradient(self, jacobian: Floats, residuals: Floats) -> Floats:
        return (residuals[:, None] @ jacobian)[:, 0]

    def curvature(self, jacobian: Floats, damping: Floats) -> Floats:
        curvature: Floats = jacobian.mT @ jacobian
        np.einsum("pvv->pv", curvature)[:] += damping
        return curvature

    def solve(self, curvature: Floats, held: Bools, right: Floats) -> Floats:
        matrices = np.where(held[:, :, None], np.eye(held.shape[1]), curvature)
        return np.linalg.solve(matrices, right[:, :, None])[:, :, 0]

    def inverse_root(self, jacobian: Floats, free: Bools) -> Floats:
        """Of one problem: F, for which J @ F is orthonormal and spans the `free` columns.

        So F @ Fᵀ is the covariance.
        """
        root = np.zeros((len(free), free.sum()))
        root[free] = _inverse_root(jacobian[:, free])
        return root


def _inverse_root(jacobian: Floats) -> Floats:
    scales = np.linalg.norm(jacobian, axis=0).clip(1e-150)
    return np.asarray(np.linalg.inv(np.linalg.qr(jacobian / scales, mode="r")) / scales[:, None])


@dataclass(frozen=True, eq=False)
class Layout:
    """Which variables each point's readings depend on."""

    variables: int
    shared: Ints
    #: (points, some): those that no other point has. Short rows are filled up with `variables`.
    own: Ints

    @cached_property
    def columns(self) -> Ints:
        """(points, shared and own)"""
        return np.hstack([np.tile(self.shared, (len(self.own), 1)), self.own])

    def gathered(self, values: Floats | Bools) -> Floats:
        """From (problems, variables) to (problems, points, shared and own)."""
        padded: Floats = np.hstack([values, np.zeros((len(values), 1))], dtype=float)
        return padded[:, self.columns]

    def scattered(self, shared: Floats, own: Floats) -> Floats:
        """(problems, variables)"""
        values = np.zeros((len(shared), self.variables + 1))
        values[:, self.shared], values[:, self.own] = shared, own
        return values[:, :-1]

    def dense(self, blocks: Floats) -> Floats:
        """From (problems, points, sensors, shared and own) to one column for each variable."""
        whole = np.zeros((*blocks.shape[:3], self.variables + 1))
        for point, columns in enumerate(self.columns):
            whole[:, point][..., columns] = blocks[:, point]
        return whole[..., :-1]


class Blocks:
    """Jacobians are (problems, points, sensors, shared and own), and leave out the priors' rows.

    Each point's own variables are eliminated first. So the time grows as the number of points,
    where a dense Jacobian's grows as its cube.
    """

    def __init__(self, layout: Layout, prior: Floats) -> None:
        """`prior` is the priors' rows. None of them joins a point's own variable to another."""
        self.layout, self._prior, self._count = layout, prior, len(layout.shared)
        self._shared_prior = prior[prior[:, layout.shared].any(axis=1)][:, layout.shared]
        # A filler gets a prior too, which keeps its block regular.
        self._own_precision = np.append((prior**2).sum(axis=0), 1.0)[layout.own]

    def times(self, jacobian: Floats, step: Floats) -> Floats:
        readings = jacobian @ self.layout.gathered(step)[..., None]
        return np.hstack([readings.reshape(len(step), -1), step @ self._prior.T])

    def gradient(self, jacobian: Floats, residuals: Floats) -> Floats:
        readings, priors = np.split(residuals, [residuals.shape[1] - len(self._prior)], axis=1)
        parts = (readings.reshape(*jacobian.shape[:2], 1, -1) @ jacobian)[:, :, 0]
        shared, own = np.split(parts, [self._count], axis=-1)
        return self.layout.scattered(shared.sum(axis=1), own) + priors @ self._prior

    def curvature(self, jacobian: Floats, damping: Floats) -> Floats:
        """(problems, variables and fillers, shared and own): the shared variables' rows, and then
        each point's own."""
        problems, count, width = len(jacobian), self._count, jacobian.shape[-1]
        damping, shared = self.layout.gathered(damping), jacobian.reshape(problems, -1, width)
        top = shared[..., :count].mT @ shared
        top[..., :count] += self._shared_prior.T @ self._shared_prior
        np.einsum("pvv->pv", top[..., :count])[:] += damping[:, 0, :count]
        own = jacobian[..., count:].mT @ jacobian
        np.einsum("pnvv->pnv", own[..., count:])[:] += self._own_precision + damping[..., count:]
        return np.hstack([top, own.reshape(problems, -1, width)])

    def solve(self, curvature: Floats, held: Bools, right: Floats) -> Floats:
        problems, count, layout = len(right), self._count, self.layout
        is_held, right = layout.gathered(held)[..., None] > 0, layout.gathered(right)[..., None]
        rows = curvature[:, count:].reshape(problems, *layout.own.shape, -1)
        identity = np.eye(rows.shape[-1])
        own = np.where(is_held[:, :, count:], identity[count:], rows)
        # Each point's own step is `alone` less `following` times the shared step.
        solved = np.linalg.solve(
            own[..., count:], np.concatenate([own[..., :count], right[:, :, count:]], axis=-1)
        ).reshape(problems, -1, count + 1)
        following, alone = solved[..., :count], solved[..., count:]
        joining = curvature[:, count:, :count].mT * ~is_held[:, 0, :count]
        top = np.where(
            is_held[:, 0, :count], identity[:count, :count], curvature[:, :count, :count]
        )
        shared = np.linalg.solve(top - joining @ following, right[:, 0, :count] - joining @ alone)
        steps = (alone - following @ shared).reshape(problems, *layout.own.shape)
        return layout.scattered(shared[..., 0], steps)

    def inverse_root(self, jacobian: Floats, free: Bools) -> Floats:
        """As `Dense.inverse_root`, and of a dense Jacobian too."""
        layout, count, (points, some) = self.layout, self._count, self.layout.own.shape
        readings = jacobian[: len(jacobian) - len(self._prior)].reshape(points, -1, len(free))
        is_free, last = np.append(free, False)[layout.columns], len(free) - 1
        blocks = np.take_along_axis(readings, layout.columns.clip(0, last)[:, None], axis=2)
        priors = np.where(is_free[:, count:], np.sqrt(self._own_precision), 1.0)
        blocks = np.hstack(
            [blocks * is_free[:, None], priors[..., None] * np.eye(some, count + some, count)]
        )
        triangles = np.linalg.qr(np.roll(blocks, some, axis=2), mode="r")
        left = np.vstack([triangles[:, some:, some:].reshape(-1, count), self._shared_prior])
        shared = Dense().inverse_root(left, free[layout.shared])
        own = np.linalg.inv(triangles[:, :some, :some])
        root = np.zeros((len(free) + 1, shared.shape[1] + points * some))
        root[layout.shared, : shared.shape[1]] = shared
        root[layout.own, : shared.shape[1]] = -own @ triangles[:, :some, some:] @ shared
        places = shared.shape[1] + np.arange(points * some).reshape(points, 1, some)
        root[layout.own[:, :, None], places] = own
        return root[:-1, np.append(np.ones(shared.shape[1], bool), is_free[:, count:])]
