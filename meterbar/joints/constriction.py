"""How a surface layer changes the constriction resistance of one contact spot."""

import warnings
from functools import cache

import numpy as np
from scipy.special import j0, j1, jn_zeros

from meterbar.joints.arguments import (
    Array,
    RangeWarning,
    Values,
    checked,
    in_si,
)

__all__ = ["constriction_factor"]

#: The largest relative spot radius ε in the published table.
TABULATED = 0.2
#: The largest ε allowed. Above it the series soon leaves its physical bounds, which are 1 and K,
#: and it has a pole near 0.89.
LARGEST = 0.8

#: The series ends at this δn·ε. Its terms have then fallen below 1e-6 of the first.
_END = 500.0
#: This many terms are summed one by one, and the rest are integrated. With the quadrature below,
#: the result is within 2e-5 of the series summed in full.
_SUMMED = 200
#: Spots are computed this many at a time, so that the work arrays stay in the CPU's cache.
#: Blocks of 4 or 128 took about twice as long.
_BLOCK = 32
# A fixed Gauss rule serves all spots at once, and is about 200 times as fast as SciPy's `quad`.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# The panels are small near zero, where a thick layer changes the integrand. From x = 2 they are
# shorter than its period, which is π.
_EDGES = np.concatenate([[0], np.geomspace(1e-8, 2, 30)[:-1], np.linspace(2, _END, 240)])


@in_si
def constriction_factor(
    spot_size: Values, relative_thickness: Values, conductivity_ratio: Values
) -> Array:
    """Find a spot's constriction resistance with a layer, relative to that without.

    The sums run over the roots δn of J1 up to δn·ε = 500::

        C  = Σ[wn·K·(1 + K + En)/(1 + K - En)] / Σ wn
        wn = J1(δn·ε)·sin(δn·ε)/(δn³·J0(δn)²),  En = (1 - K)·exp(-2·δn·ε·τ)

    Parameters
    ----------
    spot_size : float or array
        The spot's radius over that of its flux tube, ε.
    relative_thickness : float or array
        The layer's thickness over the spot's radius, τ. It may be zero.
    conductivity_ratio : float or array
        The substrate's conductivity over the layer's, K.

    Returns
    -------
    numpy.ndarray
        C, which lies between 1 and K.

    Raises
    ------
    InputError
        If an argument is not above zero, or ε > 0.8.

    Warns
    -----
    RangeWarning
        If ε > 0.2, where the published table ends.

    Notes
    -----
    Source: Antonetti and Yovanovich (1983).

    Examples
    --------
    >>> from meterbar.joints.constriction import constriction_factor
    >>> constriction_factor(0.05, [0, 1, 100], 0.2).round(2)
    array([1.  , 0.29, 0.2 ])
    """
    size = checked("spot_size", spot_size, most=LARGEST)
    if np.any(size > TABULATED):
        text = f"The constriction factor is tabulated up to a spot size of {TABULATED} only."
        warnings.warn(text, RangeWarning, stacklevel=3)
    thickness = checked("relative_thickness", relative_thickness, or_zero=True)
    return layer_series(size, thickness, checked("conductivity_ratio", conductivity_ratio))


def layer_series(size: Array, thickness: Array, ratio: Array) -> Array:
    """`constriction_factor` for a caller that has checked the range itself."""
    columns = np.broadcast_arrays(size, thickness, ratio)
    spots = np.stack([column.ravel() for column in columns])[..., None]
    factor = np.empty(spots.shape[1])
    for start in range(0, len(factor), _BLOCK):
        factor[start : start + _BLOCK] = _series(*spots[:, start : start + _BLOCK])
    return factor.reshape(columns[0].shape)


def _series(size: Array, thickness: Array, ratio: Array) -> Array:
    # At a low pressure the series has millions of terms. The later roots are π apart and their
    # terms vary slowly, so their sum is close to an integral over x = δ·ε, whose cost is fixed.
    roots, norms, nodes, weights = _tables()
    head = roots * size
    start = np.minimum(head[:, -1:] + np.pi * size / 2, _END)
    edge = _EDGES[np.searchsorted(_EDGES, start)]
    first_nodes, first_weights = _panels(start, edge)
    parts = (
        (head, j1(head) * np.sin(head) / norms),
        (first_nodes, first_weights * size / 2),
        (nodes, np.where(nodes > edge, weights, 0.0) * (size / 2)),
    )
    layered = bare = np.zeros(len(size))
    for x, weight in parts:
        # K·(1 + K + En)/(1 + K - En), in a form that does not cancel at extreme K.
        depth = np.tanh(x * thickness)
        layered = layered + (weight * ratio * (1 + ratio * depth) / (ratio + depth)).sum(axis=1)
        bare = bare + weight.sum(axis=1)
    return layered / bare


def _panels(left: Array, right: Array) -> tuple[Array, Array]:
    """Gauss nodes, and weights that include J1(x)·sin(x)/x²."""
    half = (right - left) / 2
    x = left + half * (1 + _NODES)
    return x, half * _WEIGHTS * j1(x) * np.sin(x) / x**2


@cache
def _tables() -> tuple[Array, Array, Array, Array]:
    roots = jn_zeros(1, _SUMMED)
    nodes, weights = _panels(_EDGES[:-1, None], _EDGES[1:, None])
    return roots, roots**3 * j0(roots) ** 2, nodes.ravel(), weights.ravel()
