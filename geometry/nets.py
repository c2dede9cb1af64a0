"""Operations on the quadratic Bézier nets that give cells their shape. See `Mesh.nets`."""

import numpy as np

from meterbar.geometry.mesh import EDGES, Floats, Ints, edge_keys

#: A quadratic cell's Jacobian is a cubic, so these twenty points determine it.
_LATTICE = np.array([weights for weights in np.ndindex(4, 4, 4, 4) if sum(weights) == 3]) / 3
_MOST_ROUNDS = 60


def sub_nets(nets: Floats, weights: Floats) -> Floats:
    """The nets of tetrahedra whose vertices have these barycentric `weights` in `nets`."""
    rows = (weights @ nets.reshape(-1, 4, 12)).reshape(-1, 4, 4, 3)
    return weights[:, None] @ rows


def straightened(nets: Floats) -> Floats:
    corners = nets[:, range(4), range(4)]
    return (corners[:, :, None] + corners[:, None, :]) / 2


def with_middles(nets: Floats, middles: Floats) -> Floats:
    """The same corners, with `EDGES` that pass through these (cells, 6, 3) points."""
    result, (one, other) = straightened(nets), EDGES.T
    result[:, one, other] = result[:, other, one] = 2 * middles - result[:, one, other]
    return result


def distortion(nets: Floats) -> Floats:
    """Each cell's least Jacobian over that of its straight twin: 1 if straight, ≤ 0 if folded."""
    corners = nets[:, range(4), range(4)]
    straight = _determinant((corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0))
    slopes = 2 * (nets[:, :, 1:] - nets[:, :, :1])
    curved = _determinant(slopes.transpose(2, 3, 0, 1) @ _LATTICE.T)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(curved / straight[:, None], nan=0.0, posinf=0.0).min(axis=1)


def unfold(cells: Ints, nets: Floats, safe: Floats, least: float, keep: float) -> Floats:
    """Draw the edges of cells that are distorted below `least` towards their `safe` shape.

    Each round keeps the share `keep` of the difference, in every cell that has the edge.
    """
    nets, keys, moved = nets.copy(), edge_keys(cells), np.arange(len(cells))
    for _ in range(_MOST_ROUNDS):
        folded = moved[distortion(nets[moved]) < least]
        folded = folded[(nets[folded] != safe[folded]).any(axis=(1, 2, 3))]
        if not len(folded):
            break
        cell, edge = np.nonzero(np.isin(keys, keys[folded]))
        for one, other in (EDGES[edge].T, EDGES[edge].T[::-1]):
            at = cell, one, other
            nets[at] = safe[at] + keep * (nets[at] - safe[at])
        moved = np.unique(cell)
    return nets


def _determinant(matrix: Floats) -> Floats:
    """Of (3, 3, ...) matrices. Written out, it is ten times as fast as LAPACK's."""
    (a, b, c), (d, e, f), (g, h, i) = matrix
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
