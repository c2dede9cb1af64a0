"""Operations on the Bézier control points that shape the cells. See `Mesh.control_points`."""

from functools import cache

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.mesh import EDGES, edge_keys

#: By then, unfolding in its smallest steps has left an edge 1e-4 of its curvature.
_MOST_ROUNDS = 60


@cache
def lattice(steps: int) -> Ints:
    """(points, 4): evenly spaced barycentric coordinates, times `steps`."""
    return np.array([weights for weights in np.ndindex((steps + 1,) * 4) if sum(weights) == steps])


def sub_cells(control_points: Floats, weights: Floats) -> Floats:
    """The control points of tetrahedra whose vertices have these barycentric `weights`."""
    rows = (weights @ control_points.reshape(-1, 4, 12)).reshape(-1, 4, 4, 3)
    return weights[:, None] @ rows


def straightened(control_points: Floats) -> Floats:
    return straight_cells(control_points[:, range(4), range(4)])


def straight_cells(corners: Floats) -> Floats:
    """The control points of cells with these corners and straight edges."""
    return (corners[:, :, None] + corners[:, None, :]) / 2


def edge_middles(control_points: Floats) -> Floats:
    """(cells, 6, 3): the points halfway along `EDGES`."""
    one, other = EDGES.T
    ends = control_points[:, one, one] + control_points[:, other, other]
    return control_points[:, one, other] / 2 + ends / 4


def with_middles(control_points: Floats, middles: Floats) -> Floats:
    """The same corners, with `EDGES` that pass through these (cells, 6, 3) points."""
    result, (one, other) = straightened(control_points), EDGES.T
    result[:, one, other] = result[:, other, one] = 2 * middles - result[:, one, other]
    return result


def distortion(control_points: Floats) -> Floats:
    """Each cell's least Jacobian over that of its straight twin: 1 if straight, ≤ 0 if folded."""
    corners = control_points[:, range(4), range(4)]
    straight = _determinant((corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0))
    slopes = 2 * (control_points[:, :, 1:] - control_points[:, :, :1])
    # A quadratic cell's Jacobian is a cubic, so these twenty points determine it.
    curved = _determinant(slopes.transpose(2, 3, 0, 1) @ (lattice(3).T / 3))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(curved / straight[:, None], nan=0.0, posinf=0.0).min(axis=1)


def unfold(cells: Ints, control_points: Floats, safe: Floats, least: float, keep: float) -> Floats:
    """Draw the edges of cells that are distorted below `least` towards their `safe` shape.

    Each round keeps the share `keep` of the difference, in every cell that has the edge.
    """
    control_points, keys, moved = control_points.copy(), edge_keys(cells), np.arange(len(cells))
    for _ in range(_MOST_ROUNDS):
        folded = moved[distortion(control_points[moved]) < least]
        folded = folded[(control_points[folded] != safe[folded]).any(axis=(1, 2, 3))]
        if not len(folded):
            break
        cell, edge = np.nonzero(np.isin(keys, keys[folded]))
        for one, other in (EDGES[edge].T, EDGES[edge].T[::-1]):
            at = cell, one, other
            control_points[at] = safe[at] + keep * (control_points[at] - safe[at])
        moved = np.unique(cell)
    return control_points


def _determinant(matrix: Floats) -> Floats:
    """Of (3, 3, ...) matrices. Written out, it is ten times as fast as LAPACK's."""
    (a, b, c), (d, e, f), (g, h, i) = matrix
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
