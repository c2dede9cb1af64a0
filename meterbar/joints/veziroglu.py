"""Veziroglu's correlation. Unvalidated: no published number tests this implementation."""

from dataclasses import dataclass

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.optimize.elementwise import find_root

from meterbar.core.errors import InputError
from meterbar.core.warnings import CodedWarning
from meterbar.joints.arguments import (
    Array,
    Record,
    Values,
    checked,
    in_si,
    require,
    require_below,
)
from meterbar.joints.gaps import Filler, Fluid, uniform_gap
from meterbar.joints.network import Face, Network
from meterbar.joints.surfaces import mean_conductivity

__all__ = ["Radiation", "veziroglu_joint"]

#: In m. The correlation's gap factor jumps where the two roughnesses add up to this.
_STEP = 7e-6
#: In K. No solid exists above this, so a higher temperature is a mistake.
_HOTTEST = 1e4

_UNVALIDATED = CodedWarning(
    "unvalidated",
    "no published value tests Veziroglu's correlation as written here. Take the result as a rough"
    " estimate.",
)
_NEAR_STEP = CodedWarning(
    "near a step",
    "the correlation's gap shrinks 7.7-fold where the two roughnesses add up to 7 µm, and these are"
    " within 20 % of that. Set gap_factor if you know it.",
)


@dataclass(frozen=True, eq=False)
class Radiation(Record):
    """Radiation across the gap of a joint.

    Parameters
    ----------
    temperature : quantity or array
        The faces' mean temperature, in K.
    emissivity1, emissivity2 : float or array
        The emissivities of the two faces, above 0 and at most 1.

    Raises
    ------
    InputError
        If a value is no number, or has the wrong dimension.

    Warns
    -----
    RangeWarning
        If a temperature is a number below 173.15, which looks like °C.

    Examples
    --------
    >>> from meterbar.joints.veziroglu import Radiation
    >>> Radiation("200 degC", 0.5, 0.8).temperature
    473.15
    """

    temperature: Values
    emissivity1: Values
    emissivity2: Values


@in_si
def veziroglu_joint(
    pressure: Values,
    *,
    roughness1: Values,
    roughness2: Values,
    hardness: Values,
    conductivity1: Values,
    conductivity2: Values,
    area: Values,
    fluid: Fluid = None,
    radiation: Radiation | None = None,
    gap_factor: Values | None = None,
) -> Network:
    """Estimate a joint's conductance by Veziroglu's correlation, which is UNVALIDATED.

    The conductance is a multiple U of the fluid layer's::

        δ  = Ng·(δ1 + δ2),  Ng = 3.56 below δ1 + δ2 = 7 µm, else 0.46
        kf = k0 in a liquid, else k0/(1 + M/δ) + 4·σSB·δ·T³·e1·e2/(e1 + e2 - e1·e2)
        C  = √(P/H),  K = kf/ks,  S = √A/δ,  B = 0.335·C^(0.315·S^0.137)
        U  = 1 + B·C/(K·atan(√(1 - 1/U)/C - 1)),  h = U·kf/δ

    The gap's part is kf/δ, and the contacts' part is the rest.

    Parameters
    ----------
    pressure : quantity or array
        The contact pressure P, in Pa.
    roughness1, roughness2 : quantity or array
        The roughnesses δ1 and δ2 of the two surfaces, in m.
    hardness : quantity or array
        The softer side's microhardness H, in Pa.
    conductivity1, conductivity2 : quantity or array
        The conductivities of the two solids, in W/(m·K).
    area : quantity or array
        The joint's area A, in m².
    fluid : Gas or Filler, optional
        What fills the gap. By default it is a vacuum.
    radiation : Radiation, optional
        The radiation across a gas or a vacuum. By default there is none.
    gap_factor : float or array, optional
        The factor Ng, in place of the correlation's own.

    Returns
    -------
    Network
        Its ``conductance`` is in W/(m²·K). No range is known, so it always has a warning.

    Raises
    ------
    InputError
        If an argument is not above zero, if P ≥ H, or if the gap carries no heat.

    Notes
    -----
    Source: Veziroglu (1967) as quoted by Shaikh, Lafdi and Silverman, whose misprints are
    corrected here. The nested exponent of B has not been checked against the original.

    Examples
    --------
    >>> from meterbar.joints.veziroglu import veziroglu_joint
    >>> from meterbar.joints.gaps import air
    >>> solids = {"hardness": "834 MPa", "conductivity1": 190, "conductivity2": 190}
    >>> faces = {"roughness1": "1 um", "roughness2": "1 um", "area": "5 cm^2"}
    >>> joint = veziroglu_joint("1 MPa", **solids, **faces, fluid=air("25 degC"))
    >>> round(float(joint.conductance), -3)
    12000.0
    """
    require("radiation", radiation, Radiation, or_none=True)
    pressure, hardness = checked("pressure", pressure), checked("hardness", hardness)
    require_below(pressure, hardness, "the softer side's hardness", "hardness")
    summed = checked("roughness1", roughness1) + checked("roughness2", roughness2)
    if gap_factor is None:
        # Rounded, so that 2 µm + 5 µm falls on the same side of the step as 3 µm + 4 µm.
        width = np.where(np.round(summed / _STEP, 12) < 1, 3.56, 0.46) * summed
    else:
        width = checked("gap_factor", gap_factor) * summed
    if fluid is None and radiation is None:
        raise InputError(
            "gas: missing. Veziroglu's correlation has no meaning for a gap that carries no heat."
            " Add a fluid (a gas or a filler) or radiation, or use the bare model for a vacuum."
        )
    if isinstance(fluid, Filler) and radiation is not None:
        raise InputError("radiation: none crosses a filler. Remove one of the two.")
    gap = uniform_gap(fluid, width) + _radiative(radiation)
    relative_pressure = pressure / hardness
    size = np.sqrt(checked("area", area)) / width
    gap_number = 0.335 * np.sqrt(relative_pressure) ** (0.315 * size**0.137)
    fluid_ratio = gap * width / mean_conductivity(conductivity1, conductivity2)
    excess = _excess(relative_pressure, gap_number * np.sqrt(relative_pressure) / fluid_ratio)
    warning_masks = {
        _UNVALIDATED: np.array(True),
        _NEAR_STEP: (gap_factor is None) & (abs(summed / _STEP - 1) < 0.2),
    }
    details = {"gap_width_m": width, "gap_number": gap_number, "conductance_number": 1 + excess}
    return Network({"face": Face(excess * gap, gap)}, warning_masks=warning_masks, details=details)


def _radiative(radiation: Radiation | None) -> Array:
    if radiation is None:
        return np.zeros(())
    e1 = checked("radiation.emissivity1", radiation.emissivity1, most=1)
    e2 = checked("radiation.emissivity2", radiation.emissivity2, most=1)
    kelvin = checked("radiation.temperature", radiation.temperature, most=_HOTTEST)
    return 4 * Stefan_Boltzmann * kelvin**3 * e1 * e2 / (e1 + e2 - e1 * e2)


def _excess(relative_pressure: Array, target: Array) -> Array:
    """U - 1, where U is the only root of (U - 1)·atan(…) = B·C/K that is above 1/(1 - C²)."""
    lower = relative_pressure / (1 - relative_pressure)
    # The arctangent only grows, so its value at any one point bounds the root from above.
    upper = 2 * np.maximum(lower, target / _angle(lower, relative_pressure))
    return lower + find_root(_residual, (0.0, upper), args=(relative_pressure, target)).x


def _angle(offset: Array, relative_pressure: Array) -> Array:
    """atan(√(1 - 1/U)/C - 1) at U = 1/(1 - C²) + `offset`, written so that nothing cancels."""
    p, c = relative_pressure, np.sqrt(relative_pressure)
    excess = p / (1 - p) + offset
    return np.arctan(offset / (1 + excess) * (1 - p) / (c * (np.sqrt(excess / (1 + excess)) + c)))


def _residual(offset: Array, relative_pressure: Array, target: Array) -> Array:
    excess = relative_pressure / (1 - relative_pressure) + offset
    return excess * _angle(offset, relative_pressure) - target
