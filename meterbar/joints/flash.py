"""The reduction of a flash measurement on a stack."""

import numpy as np

from meterbar.core.errors import InputError
from meterbar.joints.arguments import (
    Array,
    Values,
    checked,
    in_si,
)

__all__ = [
    "enhancement",
    "flash_conductivity",
    "flash_diffusivity",
    "flash_joint_resistance",
    "flash_resistance",
]


@in_si
def flash_diffusivity(thickness: Values, half_time: Values) -> Array:
    """Find the diffusivity from a flash, by Parker's α = 0.1388·L²/t½.

    The pulse must be short, and no heat may be lost. For a stack the value is an apparent one.

    Parameters
    ----------
    thickness : quantity or array
        The thickness L of the whole stack, in m.
    half_time : quantity or array
        The time t½ in which the rear face rises by half, in s.

    Returns
    -------
    numpy.ndarray
        The diffusivity α, in m²/s.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.flash import flash_diffusivity
    >>> round(float(flash_diffusivity("2 mm", "50 ms")) * 1e6, 1)
    11.1
    """
    return 0.1388 * checked("thickness", thickness) ** 2 / checked("half_time", half_time)


@in_si
def flash_conductivity(
    thickness: Values, half_time: Values, density: Values, specific_heat: Values
) -> Array:
    """Find the conductivity from a flash, by k = α·ρ·c.

    The diffusivity α is that of `flash_diffusivity`.

    Parameters
    ----------
    thickness : quantity or array
        The thickness L of the whole stack, in m.
    half_time : quantity or array
        The time t½ in which the rear face rises by half, in s.
    density : quantity or array
        The density ρ, in kg/m³.
    specific_heat : quantity or array
        The specific heat c, in J/(kg·K).

    Returns
    -------
    numpy.ndarray
        The apparent conductivity, in W/(m·K).

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.flash import flash_conductivity
    >>> round(float(flash_conductivity("2 mm", "50 ms", 2700, 900)), 1)
    27.0
    """
    capacity = checked("density", density) * checked("specific_heat", specific_heat)
    return flash_diffusivity(thickness, half_time) * capacity


@in_si
def flash_resistance(thickness: Values, conductivity: Values, area: Values) -> Array:
    """Find a stack's resistance, R = L/(k·A). It includes the solids.

    Parameters
    ----------
    thickness : quantity or array
        The thickness L of the whole stack, in m.
    conductivity : quantity or array
        The stack's apparent conductivity k, in W/(m·K).
    area : quantity or array
        Its area A, in m².

    Returns
    -------
    numpy.ndarray
        The resistance R, in K/W.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Notes
    -----
    Source: Shaikh, Lafdi and Silverman.

    Examples
    --------
    >>> from meterbar.joints.flash import flash_resistance
    >>> round(float(flash_resistance("2 mm", 25, "1 cm^2")), 2)
    0.8
    """
    per_area = checked("thickness", thickness) / checked("conductivity", conductivity)
    return per_area / checked("area", area)


@in_si
def flash_joint_resistance(
    thickness: Values, conductivity: Values, solid_conductivity: Values
) -> Array:
    """Find the resistance of a joint between two plates of one solid.

    It is r = L/k - L/ksolid, where the joint is thin beside L.

    Parameters
    ----------
    thickness : quantity or array
        The thickness L of the whole stack, in m.
    conductivity : quantity or array
        The stack's apparent conductivity k, in W/(m·K).
    solid_conductivity : quantity or array
        The conductivity of the plates, in W/(m·K).

    Returns
    -------
    numpy.ndarray
        The joint's resistance r, in m²·K/W.

    Raises
    ------
    InputError
        If an argument is not above zero, or k is not below the solid's.

    Examples
    --------
    >>> from meterbar.joints.flash import flash_joint_resistance
    >>> round(float(flash_joint_resistance("2 mm", 25, 200)) * 1e6)
    70
    """
    apparent = checked("conductivity", conductivity)
    solid = checked("solid_conductivity", solid_conductivity)
    if np.any(apparent >= solid):
        raise InputError(
            "solid_conductivity: the stack conducts as well as its solid, or better, which leaves"
            " the joint no resistance. Check both."
        )
    return checked("thickness", thickness) * (solid - apparent) / (solid * apparent)


@in_si
def enhancement(conductivity: Values, direct_conductivity: Values) -> Array:
    """Find an interface material's gain over direct contact, 100·(k/kdirect - 1).

    Parameters
    ----------
    conductivity : quantity or array
        The apparent conductivity of the stack with the material, in W/(m·K).
    direct_conductivity : quantity or array
        The apparent conductivity of the stack without it, in W/(m·K).

    Returns
    -------
    numpy.ndarray
        The gain, in per cent.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Notes
    -----
    Source: Shaikh, Lafdi and Silverman.

    Examples
    --------
    >>> from meterbar.joints.flash import enhancement
    >>> float(enhancement(30, 20))
    50.0
    """
    direct = checked("direct_conductivity", direct_conductivity)
    return 100 * (checked("conductivity", conductivity) / direct - 1)
