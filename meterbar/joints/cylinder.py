"""A uniformly heated cylinder, cooled through a joint on its curved face."""

import numpy as np

from meterbar.core.errors import InputError
from meterbar.joints.arguments import (
    Array,
    Values,
    checked,
    in_si,
)

__all__ = ["cylinder_peak_rise", "cylinder_rise"]


@in_si
def cylinder_rise(
    distance: Values, *, radius: Values, generation: Values, conductivity: Values
) -> Array:
    """Find how much warmer a heated cylinder is inside than at its surface.

    The flow of heat is steady and radial::

        T(r) - Tsurface = q·(R² - r²)/(4k)

    Parameters
    ----------
    distance : quantity or array
        The distance r from the axis, in m.
    radius : quantity or array
        The cylinder's radius R, in m.
    generation : quantity or array
        The heat per volume q, in W/m³.
    conductivity : quantity or array
        The cylinder's conductivity k, in W/(m·K).

    Returns
    -------
    numpy.ndarray
        The rise, in K.

    Raises
    ------
    InputError
        If an argument is negative, or r > R.

    Notes
    -----
    Source: Oke et al. (2009).

    Examples
    --------
    >>> from meterbar.joints.cylinder import cylinder_rise
    >>> rod = {"radius": "10 mm", "generation": 1e6, "conductivity": 25}
    >>> cylinder_rise([0, "5 mm"], **rod).round(2)
    array([1.  , 0.75])
    """
    distance, radius = checked("distance", distance, or_zero=True), checked("radius", radius)
    if np.any(distance > radius):
        raise InputError("distance: outside the cylinder. Give at most its radius.")
    generation = checked("generation", generation, or_zero=True)
    return generation * (radius**2 - distance**2) / (4 * checked("conductivity", conductivity))


@in_si
def cylinder_peak_rise(
    *,
    radius: Values,
    length: Values,
    generation: Values,
    conductivity: Values,
    contact_resistance: Values,
    gap_resistance: Values | None = None,
    sink_resistance: Values = 0.0,
) -> Array:
    """Find how much warmer a heated cylinder's axis is than its sink.

    The flow of heat is steady and radial, so the ends are insulated::

        Tmax - Tsink = Q·[1/(4πkL) + 1/(1/Rcontact + 1/Rgap) + Rsink],  Q = q·π·R²·L

    Parameters
    ----------
    radius : quantity or array
        The cylinder's radius R, in m.
    length : quantity or array
        Its length L, in m.
    generation : quantity or array
        The heat per volume q, in W/m³.
    conductivity : quantity or array
        The cylinder's conductivity k, in W/(m·K).
    contact_resistance : quantity or array
        The resistance of the contact spots, in K/W. A joint model gives it as 1/(h·2πRL).
    gap_resistance : quantity or array, optional
        The resistance of the gap, in K/W. By default the gap is a vacuum.
    sink_resistance : quantity or array, default 0
        The resistance from the joint to the sink, in K/W.

    Returns
    -------
    numpy.ndarray
        The rise, in K.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Notes
    -----
    Source: Oke et al. (2009).

    Examples
    --------
    >>> from meterbar.joints.cylinder import cylinder_peak_rise
    >>> rod = {"radius": "10 mm", "generation": 1e6, "conductivity": 25}
    >>> rise = cylinder_peak_rise(**rod, length=0.1, contact_resistance="0.1 K/W")
    >>> round(float(rise), 2)
    4.14
    """
    inside = cylinder_rise(0.0, radius=radius, generation=generation, conductivity=conductivity)
    volume = np.pi * checked("radius", radius) ** 2 * checked("length", length)
    joint = 1 / checked("contact_resistance", contact_resistance)
    if gap_resistance is not None:
        joint = joint + 1 / checked("gap_resistance", gap_resistance)
    outside = 1 / joint + checked("sink_resistance", sink_resistance, or_zero=True)
    return inside + checked("generation", generation, or_zero=True) * volume * outside
