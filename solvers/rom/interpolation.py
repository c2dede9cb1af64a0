"""Discrete empirical interpolation: a function of the temperature, from its values at a few nodes.

A conductivity that varies with temperature, or radiation, makes a term act on g(T) and not on T.
Over one region a smooth g is nearly a cubic in T. So the first three powers of the training
solutions span it, whatever g and the size of the load are. Each row of a table adds a kink to the
conductivity, and so one side of a parabola to g. Those are spanned too, for kinks at any place.
"""

import math

import numpy as np

from meterbar.core.arrays import Floats, Ints

#: What is left out of the shapes, as a share. A smooth nonlinear part is itself a small correction.
#: A table's is as large as the logarithm of its contrast, by which the second is divided.
_TOLERANCE, _TABLE_TOLERANCE = 1e-3, 3e-5
_MOST_NODES, _MOST_TABLE_NODES = 40, 160
#: The kinks that are tried on each solution. Each solution has them at other places.
_KINKS = 12
#: The nodes are chosen among so many of a region's, which lie denser than any shape needs.
_CANDIDATES = 1000
#: The share of the nodes whose contribution estimates the error.
_LAST = 1 / 4
#: Where the conductivity all but vanishes at one end, as it does near 0 K, the temperature is the
#: square root of a linear solution. The root's zero lies this far beyond the end, in half spans.
_ROOTS = 0.03, 0.2
#: The basis vectors for the bends of a region with a table: the fewest, those added for each factor
#: of e that the table spans, and the most. Steel between 20 and 200 K needs them all.
_FEWEST_BENDS, _BENDS_A_FACTOR, _MOST_BENDS = 3, 5, 14


def interpolation_of(
    solutions: Floats, applied: Floats, contrast: float | None
) -> tuple[Ints, Floats, Floats]:
    """From `solutions` (cases, nodes), and the term times each basis vector (basis, nodes): the
    chosen nodes, and their `node_loads` and `node_checks`. `contrast` is as for `bends_of`."""
    tolerance, most, shapes = _TOLERANCE, _MOST_NODES, _shapes(solutions, bool(contrast))
    if contrast:
        tolerance = _TABLE_TOLERANCE / max(math.log(contrast), _TABLE_TOLERANCE / _TOLERANCE)
        most = _MOST_TABLE_NODES
    ends = np.union1d(solutions.argmin(axis=1), solutions.argmax(axis=1))
    candidates = np.union1d(ends, np.arange(0, shapes.shape[1], 1 + shapes.shape[1] // _CANDIDATES))
    # The first node carries the constant, so that it is exact.
    rest = shapes[:, candidates] - shapes[:, :1]
    chosen = candidates[[0, *_pivots(rest, tolerance, most - 1)]]
    sums, values = applied.sum(axis=1), shapes[:, chosen[1:]] - shapes[:, :1]
    exact = shapes @ applied.T - np.outer(shapes[:, 0], sums)

    def loads(count: int) -> Floats:
        """By least squares over all shapes, which is closer than to interpolate some of them."""
        found = np.zeros((len(chosen), len(applied)))
        found[1 : 1 + count] = np.linalg.lstsq(values[:, :count], exact)[0]
        found[0] = sums - found.sum(axis=0)
        return found

    whole = loads(len(chosen) - 1)
    return chosen, whole, whole - loads(round((1 - _LAST) * (len(chosen) - 1)))


def bends_of(solutions: Floats, nodes: Ints, contrast: float | None) -> Floats:
    """(some, all nodes): what a varying conductivity adds on these nodes to each load's solution.

    `contrast` is a table's highest conductivity over its lowest.
    """
    if not contrast:
        return solutions[:1] ** 2
    shapes = _shapes(np.repeat(solutions[:, nodes], 2, axis=0), True)
    straight = np.linalg.qr(np.vstack([np.ones(len(nodes)), solutions[:, nodes]]).T)[0]
    shapes -= shapes @ straight @ straight.T
    count = min(_FEWEST_BENDS + math.ceil(_BENDS_A_FACTOR * math.log(contrast)), _MOST_BENDS)
    count += 2 * (len(solutions) - 1)
    bends = np.zeros((count, solutions.shape[1]))
    bends[:, nodes] = np.linalg.eigh(shapes @ shapes.T)[1][:, -count:].T @ shapes
    return bends


def _shapes(solutions: Floats, is_table: bool) -> Floats:
    """Functions of the solutions, each of which is first scaled to run from -1 to 1."""
    low, high = solutions.min(axis=1, keepdims=True), solutions.max(axis=1, keepdims=True)
    # A uniform solution has only rounding noise for a shape.
    uniform = high - low <= 1e-9 * np.maximum(-low, high)
    scaled = (2 * solutions - low - high) / np.where(uniform, np.inf, high - low)
    squares = scaled * scaled
    shapes = [scaled, squares, squares * scaled]
    for kink in range(_KINKS * is_table):
        places = 2 * (kink + (np.arange(len(scaled))[:, None] + 0.5) / len(scaled)) / _KINKS - 1
        shapes.append(np.abs(scaled - places) * (scaled - places))
    for beyond in _ROOTS * is_table:
        shapes += [np.sqrt(1 + beyond + scaled), np.sqrt(1 + beyond - scaled)]
    return np.vstack(shapes)


def _pivots(shapes: Floats, tolerance: float, most: int) -> list[int]:
    """The columns that best predict the others, by Cholesky's method with pivoting."""
    left, chosen = (shapes**2).sum(axis=0), list[int]()
    factor = np.empty((most, shapes.shape[1]))
    for step in range(min(most, len(shapes) // 2)):
        node = int(left.argmax())
        if left[node] < tolerance**2 * len(shapes):
            break
        row = shapes[:, node] @ shapes - factor[:step, node] @ factor[:step]
        factor[step] = row / np.sqrt(left[node])
        left -= factor[step] ** 2
        chosen.append(node)
    return chosen
