"""What fills the gap between the contact spots, and how well it conducts."""

from dataclasses import dataclass

import numpy as np

from meterbar.joints.arguments import (
    Array,
    Record,
    Values,
    checked,
    in_si,
    require,
)

__all__ = ["Filler", "Gas", "air", "gap_integral", "jump_distance", "mean_free_path"]

#: In Pa.
ATMOSPHERE = 101325.0
#: Assumed for air on an ordinary engineering surface.
AIR_ACCOMMODATION = 0.9
# For `gap_integral`. 32 nodes already agree with SciPy's `quad` to 3e-12, and 48 leave a margin.
# A fixed Gauss rule serves a whole array at once: on 1,000 values it is 900 times as fast.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
#: The integral ends this many standard deviations from the centre. The Gaussian is 1e-14 there.
_CUTOFF = 8.0


@dataclass(frozen=True, eq=False)
class Gas(Record):
    """A gas in the gap of a joint.

    Parameters
    ----------
    conductivity : quantity or array
        Its conductivity, in W/(m·K).
    jump_distance : quantity or array
        Its jump distance M, in m, as from the function `jump_distance`.

    Raises
    ------
    InputError
        If a value is no number, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.gaps import Gas
    >>> Gas(0.026, "0.5 um").jump_distance
    5e-07
    """

    conductivity: Values
    jump_distance: Values


@dataclass(frozen=True, eq=False)
class Filler(Record):
    """A liquid, grease or wax that fills the gap and does not hold the solids apart.

    Parameters
    ----------
    conductivity : quantity or array
        Its conductivity, in W/(m·K).

    Raises
    ------
    InputError
        If a value is no number, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.gaps import Filler
    >>> Filler("0.7 W/(m*K)").conductivity
    0.7
    """

    conductivity: Values


#: None is a vacuum.
Fluid = Gas | Filler | None


@in_si
def jump_distance(
    *,
    mean_free_path: Values,
    heat_capacity_ratio: Values,
    prandtl: Values,
    accommodation1: Values,
    accommodation2: Values,
) -> Array:
    """Find the length that the temperature jumps at both walls add to a gas gap.

    By kinetic theory::

        M = [(2 - a1)/a1 + (2 - a2)/a2]·2γΛ/((γ + 1)·Pr)

    Parameters
    ----------
    mean_free_path : quantity or array
        The gas's mean free path Λ, in m.
    heat_capacity_ratio : float or array
        Its ratio of specific heats, γ.
    prandtl : float or array
        Its Prandtl number, Pr.
    accommodation1, accommodation2 : float or array
        The accommodation coefficients of the two walls, with 0 < a ≤ 1.

    Returns
    -------
    numpy.ndarray
        The jump distance M, in m.

    Raises
    ------
    InputError
        If an argument is not above zero, or a > 1.

    Notes
    -----
    Source: as in Antonetti and Yovanovich (1983).

    Examples
    --------
    >>> from meterbar.joints.gaps import jump_distance
    >>> gas = {"mean_free_path": "64 nm", "heat_capacity_ratio": 1.4, "prandtl": 0.71}
    >>> distance = jump_distance(**gas, accommodation1=0.9, accommodation2=0.9)
    >>> round(float(distance) * 1e9)
    257
    """
    a1 = checked("accommodation1", accommodation1, most=1)
    a2 = checked("accommodation2", accommodation2, most=1)
    gamma = checked("heat_capacity_ratio", heat_capacity_ratio)
    path = checked("mean_free_path", mean_free_path) / checked("prandtl", prandtl)
    return ((2 - a1) / a1 + (2 - a2) / a2) * 2 * gamma / (gamma + 1) * path


@in_si
def mean_free_path(kinematic_viscosity: Values, molecular_speed: Values) -> Array:
    """Find a dilute gas's mean free path, Λ = 2ν/v̄.

    Parameters
    ----------
    kinematic_viscosity : quantity or array
        The gas's kinematic viscosity ν, in m²/s.
    molecular_speed : quantity or array
        The mean speed v̄ of its molecules, in m/s.

    Returns
    -------
    numpy.ndarray
        The mean free path Λ, in m.

    Raises
    ------
    InputError
        If an argument is not above zero, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.gaps import mean_free_path
    >>> round(float(mean_free_path("15 mm^2/s", "460 m/s")) * 1e9)
    65
    """
    viscosity = checked("kinematic_viscosity", kinematic_viscosity)
    return 2 * viscosity / checked("molecular_speed", molecular_speed)


@in_si
def air(
    temperature: Values,
    pressure: Values = ATMOSPHERE,
    accommodation1: Values = AIR_ACCOMMODATION,
    accommodation2: Values = AIR_ACCOMMODATION,
) -> Gas:
    """Describe air in a gap, from nominal properties.

    They are γ = 1.4, Pr = 0.71, and Λ = 64 nm at 288 K and 1 atm, in proportion to T/P. The
    conductivity follows Sutherland's law, k = 0.0241·(T/273)^1.5·467/(T + 194).

    Parameters
    ----------
    temperature : quantity or array
        The air's temperature, in K.
    pressure : quantity or array, default 101325
        The air's pressure, in Pa.
    accommodation1, accommodation2 : float or array, default 0.9
        The accommodation coefficients of the two walls, with 0 < a ≤ 1.

    Returns
    -------
    Gas
        The air, to give as the ``fluid`` of a joint.

    Raises
    ------
    InputError
        If an argument is not above zero, or a > 1.

    Warns
    -----
    RangeWarning
        If a temperature is a number below 173.15, which looks like °C.

    Examples
    --------
    >>> from meterbar.joints.gaps import air
    >>> round(air("25 degC").conductivity, 4)
    0.0261
    """
    kelvin = checked("temperature", temperature)
    jump = jump_distance(
        mean_free_path=64e-9 * (kelvin / 288) * (ATMOSPHERE / checked("pressure", pressure)),
        heat_capacity_ratio=1.4,
        prandtl=0.71,
        accommodation1=accommodation1,
        accommodation2=accommodation2,
    )
    return Gas(0.0241 * (kelvin / 273) ** 1.5 * (273 + 194) / (kelvin + 194), jump)


def check_fluid(fluid: object) -> None:
    require("fluid", fluid, Gas, Filler, or_none=True)


def uniform_gap(fluid: Fluid, width: Array) -> Array:
    """hg = k/(Y + M) in W/(m²·K) across a width Y in m. A filler has M = 0, a vacuum hg = 0."""
    check_fluid(fluid)
    if fluid is None:
        return np.zeros_like(width)
    if isinstance(fluid, Filler):
        return checked("filler.conductivity", fluid.conductivity) / width
    jump = checked("gas.jump_distance", fluid.jump_distance)
    return checked("gas.conductivity", fluid.conductivity) / (width + jump)


@in_si
def gap_integral(separation: Values, jump: Values) -> Array:
    """Find the mean of σ/(width + M) over a Gaussian gap.

    With the roughness σ, the mean width Y and the jump distance M::

        I = (1/√(2π))·∫₀^∞ exp(-(λ - u)²/2)/(u + µ) du

    Parameters
    ----------
    separation : float or array
        The ratio λ = Y/σ. It may be zero.
    jump : float or array
        The ratio µ = M/σ.

    Returns
    -------
    numpy.ndarray
        I, which has no unit.

    Raises
    ------
    InputError
        If λ is negative, or µ is not above zero.

    Notes
    -----
    Source: Marotta et al. (2002).

    Examples
    --------
    >>> from meterbar.joints.gaps import gap_integral
    >>> round(float(gap_integral(3, 0.1)), 3)
    0.377
    """
    centre = checked("separation", separation, or_zero=True)[..., None]
    shift = centre + checked("jump", jump)[..., None]
    below = np.minimum(centre, _CUTOFF)
    half = (below + _CUTOFF) / 2
    nearest = centre - below + np.asarray(jump, dtype=float)[..., None]
    along = half * (1 + _NODES)
    # Subtracting the Gaussian's value at the pole u = -µ leaves a smooth integrand for any µ.
    # The subtracted part integrates to a logarithm.
    at_pole = np.exp(-(shift**2) / 2)
    smooth = (np.exp(-((along - below) ** 2) / 2) - at_pole) / (nearest + along)
    total = half * (smooth @ _WEIGHTS)[..., None] + at_pole * np.log1p(2 * half / nearest)
    return total[..., 0] / np.sqrt(2 * np.pi)
