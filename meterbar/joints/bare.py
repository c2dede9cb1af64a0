"""Two rough solids whose asperities yield."""

from meterbar.core.warnings import CodedWarning
from meterbar.joints.arguments import (
    Array,
    Values,
    checked,
    in_si,
    require_below,
)
from meterbar.joints.gaps import Fluid, uniform_gap
from meterbar.joints.network import Face, Network
from meterbar.joints.surfaces import mean_conductivity

__all__ = ["bare_joint"]

_RANGE = "the plastic-contact correlation's range. The conductance is an extrapolation."
_BELOW_RANGE = CodedWarning(
    "outside the range", f"pressure over hardness is below 1e-5, the start of {_RANGE}"
)
_ABOVE_RANGE = CodedWarning(
    "outside the range", f"pressure over hardness is above 0.02, the end of {_RANGE}"
)


@in_si
def bare_joint(
    pressure: Values,
    *,
    roughness: Values,
    slope: Values,
    hardness: Values,
    conductivity1: Values,
    conductivity2: Values,
    fluid: Fluid = None,
) -> Network:
    """Find the conductance of two rough solids whose asperities yield.

    The surfaces are flat and Gaussian, and are loaded for the first time. Contacts and gap conduct
    side by side::

        hc = 1.25·ks·(m/σ)·(P/H)^0.95
        hg = kg/(Y + M),  Y = 1.53·σ·(P/H)^-0.097

    Parameters
    ----------
    pressure : quantity or array
        The contact pressure P, in Pa.
    roughness : quantity or array
        The combined RMS roughness σ of the two surfaces, in m.
    slope : float or array
        Their combined mean absolute slope m.
    hardness : quantity or array
        The softer side's microhardness H, in Pa.
    conductivity1, conductivity2 : quantity or array
        The conductivities of the two solids, in W/(m·K).
    fluid : Gas or Filler, optional
        What fills the gap. By default it is a vacuum.

    Returns
    -------
    Network
        Its ``conductance`` is in W/(m²·K). It has a warning outside 1e-5 ≤ P/H ≤ 0.02.

    Raises
    ------
    InputError
        If an argument is not above zero, or P ≥ H.

    Notes
    -----
    Source: Antonetti and Yovanovich (1983).

    Examples
    --------
    >>> from meterbar.joints.bare import bare_joint
    >>> solids = {"hardness": "834 MPa", "conductivity1": 190, "conductivity2": 190}
    >>> joint = bare_joint([1e6, 2e6], roughness="4 um", slope=0.2, **solids)
    >>> joint.conductance.round(-2)
    array([19900., 38500.])
    """
    pressure, hardness = checked("pressure", pressure), checked("hardness", hardness)
    roughness, slope = checked("roughness", roughness), checked("slope", slope)
    require_below(pressure, hardness, "the softer side's hardness", "hardness")
    relative_pressure = pressure / hardness
    contact = plastic_contact(
        relative_pressure, roughness, slope, mean_conductivity(conductivity1, conductivity2)
    )
    width = plastic_gap_width(relative_pressure, roughness)
    return Network(
        {"face": Face(contact, uniform_gap(fluid, width))},
        warning_masks=plastic_range_warnings(relative_pressure),
        details={"relative_pressure": relative_pressure, "gap_width_m": width},
    )


def plastic_contact(
    relative_pressure: Array, roughness: Array, slope: Array, conductivity: Array
) -> Array:
    """The contact conductance hc of `bare_joint`. `relative_pressure` is P/H."""
    return 1.25 * conductivity * slope / roughness * relative_pressure**0.95


def plastic_gap_width(relative_pressure: Array, roughness: Array) -> Array:
    """The gap width Y of `bare_joint`: the distance between the two mean planes."""
    return 1.53 * roughness * relative_pressure**-0.097


def plastic_range_warnings(relative_pressure: Array) -> dict[CodedWarning, Array]:
    """The warnings of the plastic correlations, and where each applies."""
    return {_BELOW_RANGE: relative_pressure < 1e-5, _ABOVE_RANGE: relative_pressure > 2e-2}
