"""A joint with a soft metal coating on side 2."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.optimize.elementwise import find_root

from meterbar.core import arguments
from meterbar.core.errors import InputError, suggest
from meterbar.core.units import STANDARD_GRAVITY
from meterbar.core.warnings import CodedWarning
from meterbar.joints import constriction
from meterbar.joints.arguments import (
    Array,
    Record,
    Values,
    array_of,
    checked,
    in_si,
    require,
    require_below,
)
from meterbar.joints.bare import plastic_contact, plastic_gap_width, plastic_range_warnings
from meterbar.joints.gaps import Fluid, uniform_gap
from meterbar.joints.network import Face, Network
from meterbar.joints.surfaces import mean_conductivity

__all__ = ["Coating", "coated_joint", "effective_hardness", "rank_coatings"]

KGF_PER_MM2 = STANDARD_GRAVITY * 1e6
#: Above this ratio of thickness to indentation depth, the substrate does not affect the hardness.
#: The published hardness curve ends there.
_THICK = 4.9
#: In m. This stands for an infinite thickness, which would make intermediate values infinite.
_INFINITE_THICKNESS = 1e3

_BEYOND_TABLE = CodedWarning(
    "outside the range",
    "pressure over hardness is above 0.04, where the published constriction factors end.",
)
_SOFT_SIDE_1 = CodedWarning(
    "soft side 1",
    "the model takes side 1 to be at least as hard as side 2's substrate. The effective hardness"
    " was kept at or below side 1's.",
)
_HARD_COATING = CodedWarning(
    "hard coating",
    "the hardness curve makes this layer harder than its substrate. It is meant for coatings under"
    " 0.55 of the substrate's hardness.",
)


@dataclass(frozen=True, eq=False)
class Coating(Record):
    """A soft layer on side 2 of a joint.

    Parameters
    ----------
    thickness : quantity or array
        The layer's thickness, in m. It may be zero or infinite.
    conductivity : quantity or array
        Its conductivity, in W/(m·K).
    hardness : quantity or array
        Its microhardness, in Pa.

    Raises
    ------
    InputError
        If a value is no number, or has the wrong dimension.

    Examples
    --------
    >>> from meterbar.joints.coated import Coating
    >>> Coating("4 um", 58.4, "83 MPa").thickness
    4e-06
    """

    thickness: Values
    conductivity: Values
    hardness: Values


@in_si
def coated_joint(
    pressure: Values,
    *,
    roughness: Values,
    slope: Values,
    hardness: Values,
    conductivity1: Values,
    conductivity2: Values,
    coating: Coating,
    fluid: Fluid = None,
    hardness1: Values | None = None,
    form: Literal["full", "short"] = "full",
) -> Network:
    """Find the conductance of a joint with a soft metal coating.

    The layer makes more spots, and changes the constriction at each::

        p = P/H′,  a = 0.77·(σ/m)·p^0.097,  k′ = 2·k1·k2/(C·k1 + k2),  ψ = (1 - √p)^1.5
        full:   h′ = 2·k′·p/(π·a·ψ)
        short:  h′ = hc·(HS/H′)^0.93·k′/ks, with hc of the bare joint
        rank = k′/(H′ in kgf/mm²)^0.93

    H′ is the `effective_hardness` and C the `constriction_factor`. The gap is the bare joint's
    at H′.

    Parameters
    ----------
    pressure : quantity or array
        The contact pressure P, in Pa.
    roughness : quantity or array
        The combined RMS roughness σ of the two surfaces, in m.
    slope : float or array
        Their combined mean absolute slope m.
    hardness : quantity or array
        The microhardness HS of side 2's substrate, in Pa.
    conductivity1, conductivity2 : quantity or array
        The conductivities of the two solids, in W/(m·K).
    coating : Coating
        The layer on side 2.
    fluid : Gas or Filler, optional
        What fills the gap. By default it is a vacuum.
    hardness1 : quantity or array, optional
        The hardness of side 1, in Pa. By default it is at least as hard as the substrate. A lower
        value limits H′, and gives a warning.
    form : {"full", "short"}, default "full"
        Which of the two expressions is used.

    Returns
    -------
    Network
        Its ``details`` hold H′, C, k′, a, ψ, the spots per area and the rank. It has a warning
        outside 1e-5 ≤ p ≤ 0.02.

    Raises
    ------
    InputError
        If an argument is not above zero, or p ≥ 0.64.

    Notes
    -----
    Source: Antonetti and Yovanovich (1983).

    Examples
    --------
    >>> from meterbar.joints.coated import Coating, coated_joint
    >>> solids = {"hardness": "834 MPa", "conductivity1": 190, "conductivity2": 190}
    >>> tin = Coating("4 um", 58.4, "83 MPa")
    >>> faces = {"roughness": "4 um", "slope": 0.2}
    >>> joint = coated_joint("2 MPa", coating=tin, **faces, **solids)
    >>> round(float(joint.conductance), -3)
    134000.0
    """
    arguments.choice("form", form, ("full", "short"))
    require("coating", coating, Coating)
    pressure, substrate = checked("pressure", pressure), checked("hardness", hardness)
    roughness, slope = checked("roughness", roughness), checked("slope", slope)
    k1, k2 = checked("conductivity1", conductivity1), checked("conductivity2", conductivity2)
    side1_hardness = np.inf if hardness1 is None else checked("hardness1", hardness1)
    thickness = _thickness(coating)
    layered = effective_hardness(pressure, roughness=roughness, hardness=substrate, coating=coating)
    effective = np.minimum(layered, side1_hardness)
    limit = effective * constriction.LARGEST**2
    require_below(pressure, limit, "where the spots merge (0.64 of the hardness)", "hardness")

    relative_pressure = pressure / effective
    spot_size = np.sqrt(relative_pressure)
    radius = 0.77 * roughness / slope * relative_pressure**0.097
    ratio = k2 / checked("coating.conductivity", coating.conductivity)
    factor = constriction.layer_series(spot_size, thickness / radius, ratio)
    conductivity = 2 * k1 * k2 / (factor * k1 + k2)
    alleviation = (1 - spot_size) ** 1.5
    density = relative_pressure / (np.pi * radius**2)
    if form == "full":
        contact = 2 * radius * conductivity * density / alleviation
    else:
        mean = mean_conductivity(k1, k2)
        bare = plastic_contact(pressure / substrate, roughness, slope, mean)
        contact = bare * (substrate / effective) ** 0.93 * conductivity / mean

    warning_masks = plastic_range_warnings(relative_pressure) | {
        _BEYOND_TABLE: spot_size > constriction.TABULATED,
        _SOFT_SIDE_1: side1_hardness < substrate,
        _HARD_COATING: layered > substrate,
    }
    details = {
        "relative_pressure": relative_pressure,
        "effective_hardness_Pa": effective,
        "thickness_over_depth": _depth_ratio(effective, pressure, thickness / roughness),
        "constriction_factor": factor,
        "effective_conductivity_W_mK": conductivity,
        "spot_radius_m": radius,
        "spots_per_m2": density,
        "alleviation": alleviation,
        "rank": conductivity / (effective / KGF_PER_MM2) ** 0.93,
    }
    gap = uniform_gap(fluid, plastic_gap_width(relative_pressure, roughness))
    return Network({"face": Face(contact, gap)}, warning_masks=warning_masks, details=details)


@in_si
def effective_hardness(
    pressure: Values, *, roughness: Values, hardness: Values, coating: Coating
) -> Array:
    """Find the hardness H′ of a soft layer on its substrate.

    The layer has the thickness t and the hardness HL, and x is t over the depth of indentation::

        x  = 1.04·(t/σ)·(P/H′)^-0.097
        H′ = HS·(1 - x) + 1.81·HL·x       x < 1
        H′ = 1.81·HL - 0.21·HL·(x - 1)    1 ≤ x ≤ 4.9
        H′ = HL                           x > 4.9

    This was measured for silver on nickel, and is an estimate for other pairs.

    Parameters
    ----------
    pressure : quantity or array
        The contact pressure P, in Pa.
    roughness : quantity or array
        The combined RMS roughness σ of the two surfaces, in m.
    hardness : quantity or array
        The microhardness HS of side 2's substrate, in Pa.
    coating : Coating
        The layer on side 2.

    Returns
    -------
    numpy.ndarray
        H′ in Pa.

    Raises
    ------
    InputError
        If an argument is not above zero, or HL > HS.

    Notes
    -----
    Source: Antonetti and Yovanovich (1983).

    Examples
    --------
    >>> from meterbar.joints.coated import Coating, effective_hardness
    >>> tin = Coating("4 um", 58.4, "83 MPa")
    >>> substrate = {"roughness": "4 um", "hardness": "834 MPa"}
    >>> hardness = effective_hardness("2 MPa", coating=tin, **substrate)
    >>> round(float(hardness) / 1e6)
    140
    """
    require("coating", coating, Coating)
    pressure, substrate = checked("pressure", pressure), checked("hardness", hardness)
    layer = checked("coating.hardness", coating.hardness)
    if np.any(layer > substrate):
        raise InputError(
            "coating.hardness: above the substrate's, and the model is for soft coatings. Check"
            " both, or describe a thick hard coating as a bare joint of its own material."
        )
    relative_thickness = _thickness(coating) / checked("roughness", roughness)
    # The curve steps by 1 % at x = 4.9, so a narrow range has two roots. We take the thick layer's.
    thick = _depth_ratio(layer, pressure, relative_thickness) > _THICK
    # Fixed-point iteration can cycle on the steep first branch, so the root is bracketed.
    given = (pressure, np.where(thick, 0.0, relative_thickness), substrate, layer)
    root = find_root(_residual, (0.0, _THICK), args=given).x
    return np.where(thick, layer, _hardness_curve(root, substrate, layer))


def rank_coatings(
    pressure: Values, coatings: Mapping[str, Coating], **joint: Any
) -> dict[str, Network]:
    """Rank coatings on one joint, best first.

    The rank is k′/(H′ in kgf/mm²)^0.93, as in `coated_joint`.

    Parameters
    ----------
    pressure : quantity
        The contact pressure, in Pa.
    coatings : mapping
        Each `Coating` by its name.
    **joint : dict
        The other arguments of `coated_joint`.

    Returns
    -------
    dict
        Each coated joint by name, with its rank as ``details["rank"]``.

    Raises
    ------
    InputError
        If an argument is an array, or as for `coated_joint`.

    Examples
    --------
    >>> from meterbar.joints.coated import Coating, rank_coatings
    >>> tin, silver = Coating(4e-6, 58.4, 83e6), Coating(4e-6, 406, 392e6)
    >>> coatings = {"silver": silver, "tin": tin}
    >>> solids = {"hardness": "834 MPa", "conductivity1": 190, "conductivity2": 190}
    >>> list(rank_coatings("2 MPa", coatings, roughness="4 um", slope=0.2, **solids))
    ['tin', 'silver']
    """
    _check_joint(joint)
    if not isinstance(coatings, Mapping) or not coatings:
        fix = 'Give one or more by name, as in {"tin": Coating(4e-6, 58.4, 83e6)}.'
        raise arguments.refusal("coatings", coatings, "a mapping of coatings", fix)
    for name, coating in coatings.items():
        require(f"coatings: {name}", coating, Coating)
    pressure = array_of("pressure", pressure)  # once, since a generator can be read only once
    joints = {
        name: coated_joint(pressure, coating=coating, **joint) for name, coating in coatings.items()
    }
    if any(network.conductance.size != 1 for network in joints.values()):
        raise InputError("pressure, coatings: a ranking is for single values. Give no arrays.")
    return dict(sorted(joints.items(), key=lambda item: -item[1].details["rank"].item()))


def _check_joint(joint: Mapping[str, Any]) -> None:
    known = dict(inspect.signature(coated_joint).parameters)
    del known["pressure"], known["coating"]
    for name in joint.keys() - known.keys():
        raise InputError(f"{name}: is no argument of the joint. {suggest(name, known)}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in joint:
            raise InputError(f"{name}: missing. Give it as for coated_joint.")


def _thickness(coating: Coating) -> Array:
    given = np.asarray(coating.thickness)
    thickness = np.where(given == np.inf, _INFINITE_THICKNESS, given)
    return checked("coating.thickness", thickness, or_zero=True)


def _depth_ratio(hardness: Array, pressure: Array, relative_thickness: Array) -> Array:
    return 1.04 * relative_thickness * (pressure / hardness) ** -0.097


def _hardness_curve(x: Array, substrate: Array, layer: Array) -> Array:
    return np.where(x < 1, substrate * (1 - x) + 1.81 * layer * x, layer * (1.81 - 0.21 * (x - 1)))


def _residual(
    x: Array, pressure: Array, relative_thickness: Array, substrate: Array, layer: Array
) -> Array:
    return x - _depth_ratio(_hardness_curve(x, substrate, layer), pressure, relative_thickness)
