"""Richardson extrapolation over three meshes, with the grid-convergence index (GCI).

The procedure is that of Celik, Ghia, Roache, Freitas, Coleman and Raad, J. Fluids Eng. 130,
078001 (2008).
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Behaviour = Literal["monotone", "oscillating", "diverging", "flat"]

ROUNDING = 1e-12
"""A change below this share of the values is what a linear solve loses to rounding."""

LOWEST_ORDER = 1e-6
"""Below this a series cannot be told from one that is linear in log(size), which has no limit."""


@dataclass(frozen=True)
class Extrapolation:
    """What three meshes say about the value on an infinitely fine one."""

    order: float
    """The observed order; NaN for a diverging or a flat series."""
    limit: float
    """The value at size zero; NaN for a diverging series."""
    error: float
    """Half the GCI band round the finest value, in the values' unit; inf for a diverging series."""
    gci: float
    """`error` as a share of the finest value."""
    behaviour: Behaviour


def extrapolate(
    sizes: Sequence[float], values: Sequence[float], safety: float = 1.25
) -> Extrapolation:
    """Extrapolate `values` on three meshes of cell `sizes`, coarse to fine, at any ratios.

    A series diverges if no positive order explains it, or if it changes direction with a swing
    that does not shrink. Values that are not finite and sizes that do not fall count as diverging
    too, since nothing follows from them.
    """
    diverging = Extrapolation(math.nan, math.nan, math.inf, math.inf, "diverging")
    coarse_size, middle_size, fine_size = map(float, sizes)
    coarse, middle, fine = map(float, values)
    if not (
        math.inf > coarse_size > middle_size > fine_size > 0 and all(map(math.isfinite, values))
    ):
        return diverging
    first_refinement = math.log(coarse_size) - math.log(middle_size)
    last_refinement = math.log(middle_size) - math.log(fine_size)

    # In units of the largest value, so that no difference overflows.
    scale = max(abs(coarse), abs(middle), abs(fine)) or 1.0
    first_change, last_change = middle / scale - coarse / scale, fine / scale - middle / scale
    if max(abs(first_change), abs(last_change)) <= ROUNDING:
        error = scale * (safety * max(abs(first_change), abs(last_change)))
        return Extrapolation(math.nan, fine, error, _relative(error, fine), "flat")
    if abs(first_change) <= ROUNDING or min(first_refinement, last_refinement) <= 0:
        return diverging

    oscillating = first_change * last_change < 0 and abs(last_change) > ROUNDING
    # A last change of exactly zero is only known to be below the resolution of a float.
    shrinkage = math.log(abs(first_change) / max(abs(last_change), sys.float_info.epsilon))
    order = _order(shrinkage, first_refinement, last_refinement, oscillating)
    if order is None:
        return diverging

    exponent = order * last_refinement
    remainder = scale * (last_change * math.exp(-exponent) / -math.expm1(-exponent))
    error = safety * abs(remainder)
    behaviour: Behaviour = "oscillating" if oscillating else "monotone"
    return Extrapolation(order, fine + remainder, error, _relative(error, fine), behaviour)


def _order(
    shrinkage: float, first_refinement: float, last_refinement: float, oscillating: bool
) -> float | None:
    """The positive p at which errors of size^p give log|first change / last change| = `shrinkage`.

    This is Celik's equation without its absolute value, which would turn a negative order into a
    positive one. Fixed-point iteration fails for very unequal ratios, so the root is bracketed.
    """
    from scipy.optimize import brentq

    def log_term(exponent: float) -> float:
        # log(r^p - s) - log(r^p), with s = -1 for an oscillating series and +1 otherwise
        return math.log1p(math.exp(-exponent)) if oscillating else math.log(-math.expm1(-exponent))

    def predicted(order: float) -> float:
        return (
            order * first_refinement
            + log_term(order * first_refinement)
            - log_term(order * last_refinement)
        )

    if predicted(LOWEST_ORDER) >= shrinkage:
        return None
    # The two log terms together are above -1 at this order, so it predicts more than is seen.
    highest = (max(shrinkage, 0.0) + 2) / first_refinement
    return float(
        brentq(lambda p: predicted(p) - shrinkage, LOWEST_ORDER, highest, xtol=1e-300, maxiter=500)
    )


def _relative(error: float, value: float) -> float:
    if value == 0:
        return math.inf if error else 0.0
    return error / abs(value)
