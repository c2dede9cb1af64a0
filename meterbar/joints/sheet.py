"""An elastic sheet, such as flexible graphite, pressed between two solids."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcinv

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
from meterbar.joints.gaps import Fluid, Gas, check_fluid, gap_integral, uniform_gap
from meterbar.joints.network import Face, Network
from meterbar.joints.surfaces import mean_conductivity

__all__ = ["SheetSide", "sheet_joint"]

#: The relative pressure at which the two mean planes meet, so that the gap closes.
_CLOSED = 0.25
_BEYOND_MEASUREMENTS = CodedWarning(
    "outside the range", "the sheet model was compared with measurements from 34 to 1034 kPa only."
)


@dataclass(frozen=True, eq=False)
class SheetSide(Record):
    """One solid, and its face with the sheet.

    Parameters
    ----------
    conductivity : quantity or array
        The solid's conductivity, in W/(m·K).
    roughness : quantity or array
        The combined RMS roughness σ of the two surfaces, in m.
    slope : float or array
        Their combined mean absolute slope m.
    fluid : Gas or Filler, optional
        What fills the gap. By default it is a vacuum.

    Raises
    ------
    InputError
        If a value is no number, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.sheet import SheetSide
    >>> SheetSide(180, "3 um", 0.194).roughness
    3e-06
    """

    conductivity: Values
    roughness: Values
    slope: Values
    fluid: Fluid = None

    def __post_init__(self) -> None:
        check_fluid(self.fluid)
        super().__post_init__()


@in_si
def sheet_joint(
    pressure: Values,
    *,
    thickness: Values,
    conductivity: Values,
    modulus: Values,
    side1: SheetSide,
    side2: SheetSide,
) -> Network:
    """Find the conductance of an elastic sheet between two solids.

    Two faces with elastic contacts are in series with the compressed sheet::

        r  = 1/(hc1 + hg1) + t0·(1 - P/E)/kp + 1/(hc2 + hg2)
        hc = 1.49·ks·(m/σ)·p^0.935,  p = 2.3·P/(E·m),  λ = Y/σ = √2·erfcinv(4p)
        hg = (kg/σ)·I(λ, M/σ) in a gas, and k/(λσ) with a filler

    I is the `gap_integral`.

    Parameters
    ----------
    pressure : quantity or array
        The contact pressure P, in Pa.
    thickness : quantity or array
        The thickness t0 of the unloaded sheet, in m.
    conductivity : quantity or array
        The sheet's conductivity kp, in W/(m·K).
    modulus : quantity or array
        The sheet's compressive modulus E, in Pa.
    side1, side2 : SheetSide
        The two solids.

    Returns
    -------
    Network
        Its ``conductance`` is in W/(m²·K). It has a warning outside 34 to 1034 kPa, and outside
        1e-4 ≤ p ≤ 0.2.

    Raises
    ------
    InputError
        If an argument is not above zero, if P ≥ E, or if p ≥ 0.25, where the gap closes.

    Notes
    -----
    Source: Marotta et al. (2002), with erfcinv(4p) where their equation 25 prints erfcinv(p).

    Examples
    --------
    >>> from meterbar.joints.sheet import SheetSide, sheet_joint
    >>> side = SheetSide(180, "3 um", 0.194)
    >>> sheet = {"thickness": "0.13 mm", "conductivity": 5, "modulus": "23 MPa"}
    >>> joint = sheet_joint("200 kPa", **sheet, side1=side, side2=side)
    >>> round(float(joint.conductance), -2)
    22900.0
    """
    pressure, modulus = checked("pressure", pressure), checked("modulus", modulus)
    conductivity = checked("conductivity", conductivity)
    require_below(pressure, modulus, "the sheet's modulus", "modulus")
    compressed = checked("thickness", thickness) * (1 - pressure / modulus)
    faces, details = {}, {"thickness_m": compressed}
    # The upper limit is 150 psi, or 1034.2 kPa, which must itself be in range.
    warning_masks = {_BEYOND_MEASUREMENTS: (pressure < 34e3) | (pressure > 1034.5e3)}
    for name, side in {"side1": side1, "side2": side2}.items():
        require(name, side, SheetSide)
        roughness = checked(f"{name}.roughness", side.roughness)
        slope = checked(f"{name}.slope", side.slope)
        closing = _CLOSED * modulus * slope / 2.3
        require_below(pressure, closing, f"where the gap at {name} closes", "modulus and the slope")
        relative_pressure = _CLOSED * (pressure / closing)
        mean = mean_conductivity(checked(f"{name}.conductivity", side.conductivity), conductivity)
        separation = _separation(relative_pressure)
        faces[name] = Face(
            elastic_contact(relative_pressure, roughness, slope, mean),
            _gap(side.fluid, separation, roughness),
        )
        details |= {
            f"{name}.relative_pressure": relative_pressure,
            f"{name}.gap_width_m": separation * roughness,
        }
        out_of_range = CodedWarning(
            "outside the range",
            f"at {name}, 2.3·P/(E·m) is not between 1e-4 and 0.2, the range of the elastic-contact"
            " correlation. The gap closes at 0.25.",
        )
        warning_masks[out_of_range] = (relative_pressure < 1e-4) | (relative_pressure > 0.2)
    return Network(faces, compressed / conductivity, warning_masks, details)


def elastic_contact(
    relative_pressure: Array, roughness: Array, slope: Array, conductivity: Array
) -> Array:
    """The contact conductance hc of `sheet_joint`. `relative_pressure` is p."""
    return 1.49 * conductivity * slope / roughness * relative_pressure**0.935


def _separation(relative_pressure: Array) -> Array:
    return np.sqrt(2) * erfcinv(4 * relative_pressure)


def _gap(fluid: Fluid, separation: Array, roughness: Array) -> Array:
    if not isinstance(fluid, Gas):
        return uniform_gap(fluid, separation * roughness)
    jump = checked("gas.jump_distance", fluid.jump_distance) / roughness
    conductivity = checked("gas.conductivity", fluid.conductivity)
    return conductivity / roughness * gap_integral(separation, jump)
