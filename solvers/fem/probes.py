"""Virtual sensors: the mean of the field along a line, as a fixed row vector."""

from collections.abc import Sequence

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.mesh import Mesh
from meterbar.geometry.solids.layout import Vector
from meterbar.solvers.fem.space import Space

#: Of three Gauss points each. The field has kinks between cells, so more panels beat more points.
_PANELS = 12
#: How far outside a cell, in its own barycentric units, a point on a curved face may fall.
_OUTSIDE = 0.02


class OutsideError(LookupError):
    """The line of this number leaves the cells that it was to lie in."""


def line_means(space: Space, lines: Sequence[tuple[Vector, Vector]], cells: Ints) -> Floats:
    """A row for each line. Each point is given to exactly one of `cells`, on every rank alike."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    along = ((np.arange(_PANELS)[:, None] + (nodes + 1) / 2) / _PANELS).ravel()
    weights = np.tile(weights / 2 / _PANELS, _PANELS)
    mesh, rows = space.mesh, np.zeros((len(lines), space.size))
    control_points = mesh.control_points[cells].reshape(len(cells), -1, 3)
    # A Bézier cell lies inside the box round its control points.
    low, high = control_points.min(axis=1), control_points.max(axis=1)
    margin = _OUTSIDE * (high - low)
    low, high = low - margin, high + margin
    for number, (start, end) in enumerate(np.array(lines)):
        points = mesh.folded(start + along[:, None] * (end - start))
        near = np.flatnonzero(((low <= points.max(0)) & (high >= points.min(0))).all(axis=1))
        boxed = ((low[near] <= points[:, None]) & (high[near] >= points[:, None])).all(axis=2)
        sample, candidate = np.nonzero(boxed)
        owners = cells[near[candidate]]
        inside = _barycentric(mesh, owners, points[sample])
        order = np.lexsort((-inside.min(axis=1), sample))
        best = order[np.unique(sample[order], return_index=True)[1]]
        if len(best) < len(points) or inside[best].min() < -_OUTSIDE:
            raise OutsideError(number)
        values = space.element.tabulate(0, np.ascontiguousarray(inside[best, 1:]))[0, :, :, 0]
        np.add.at(rows[number], space.dofs[owners[best]], weights[:, None] * values)
    return rows


def _barycentric(mesh: Mesh, cells: Ints, points: Floats) -> Floats:
    """Each point's coordinates in its cell, by Newton's method; -1 where that does not settle."""
    control_points, points = mesh.control_points[cells][..., mesh.axes], points[:, mesh.axes]
    weights = np.full(control_points.shape[:2], 1 / control_points.shape[1])
    step = np.zeros(points.shape)
    for _ in range(8):
        tangents = np.einsum("ci,cijx->cjx", weights, control_points)
        miss = points - np.einsum("cj,cjx->cx", weights, tangents)
        jacobian = 2 * (tangents[:, 1:] - tangents[:, :1]).transpose(0, 2, 1)
        step = np.linalg.solve(jacobian, miss[..., None])[..., 0]
        weights[:, 1:] = np.clip(weights[:, 1:] + step, -0.5, 1.5)
        weights[:, 0] = 1 - weights[:, 1:].sum(axis=1)
        if np.abs(step).max(initial=0.0) < 1e-12:
            break
    return np.where(np.abs(step).max(axis=1, keepdims=True) < 1e-7, weights, -1.0)
