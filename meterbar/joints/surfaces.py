"""Two rough solids as one equivalent surface."""

import numpy as np

from meterbar.joints.arguments import (
    Array,
    Values,
    checked,
    in_si,
)

__all__ = ["estimated_slope"]


def mean_conductivity(conductivity1: Values, conductivity2: Values) -> Array:
    """ks = 2·k1·k2/(k1 + k2), in W/(m·K)."""
    k1, k2 = checked("conductivity1", conductivity1), checked("conductivity2", conductivity2)
    return 2 * k1 * k2 / (k1 + k2)


def combined(side1: Values, side2: Values) -> Array:
    """The RMS roughness, or the mean absolute slope, of two Gaussian surfaces: √(a² + b²)."""
    return np.hypot(checked("side1", side1, or_zero=True), checked("side2", side2, or_zero=True))


@in_si
def estimated_slope(roughness: Values) -> Array:
    """Estimate a surface's slope from its roughness, m = 0.125·(σ/1 µm)^0.402.

    This is a rough guide, for a surface whose slope was not measured.

    Parameters
    ----------
    roughness : quantity or array
        The RMS roughness σ, in m.

    Returns
    -------
    numpy.ndarray
        The mean absolute slope m.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Notes
    -----
    Source: as used by Marotta et al. (2002), at 3 µm.

    Examples
    --------
    >>> from meterbar.joints.surfaces import estimated_slope
    >>> round(float(estimated_slope("3 um")), 3)
    0.194
    """
    return 0.125 * (checked("roughness", roughness) / 1e-6) ** 0.402
