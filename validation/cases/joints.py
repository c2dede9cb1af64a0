"""The joint models against published values, and against independent evaluations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import erfc, erfcinv

from meterbar.core.arrays import Floats
from meterbar.core.units import INCH, PSI
from meterbar.joints.coated import KGF_PER_MM2, Coating, coated_joint
from meterbar.joints.constriction import constriction_factor
from meterbar.joints.cylinder import cylinder_peak_rise
from meterbar.joints.flash import enhancement, flash_resistance
from meterbar.joints.gaps import Filler, Gas, gap_integral
from meterbar.joints.network import Network
from meterbar.joints.sheet import SheetSide, elastic_contact, sheet_joint
from meterbar.joints.surfaces import estimated_slope
from meterbar.joints.veziroglu import veziroglu_joint
from meterbar.validation.cases import joint_tables as tables
from meterbar.validation.cases.case import Case
from meterbar.validation.cases.joint_tables import ANTONETTI, MAROTTA, SHAIKH

_COMPUTED = "an independent evaluation of the equations"


def joint_cases() -> list[Case]:
    """Every reference value of the joint models, each with its tolerance."""
    groups = (_constriction, _coatings, _sheets, _veziroglu, _flash, _cylinder)
    return [case for group in groups for case in group()]


def _relative(
    name: str, expected: float, computed: Any, share: float = 0.005, source: str = _COMPUTED
) -> Case:
    return Case(name, float(expected), float(computed), share * abs(expected), source)


def _constriction() -> Iterator[Case]:
    for (size, inverse), row in tables.CONSTRICTION_FACTORS.items():
        factors = constriction_factor(size, tables.RELATIVE_THICKNESSES, 1 / inverse)
        for tau, printed, factor in zip(tables.RELATIVE_THICKNESSES, row, factors, strict=True):
            if printed is not None:
                name = f"constriction factor: ε = {size:g}, 1/K = {inverse:g}, τ = {tau:g}"
                tolerance = 0.005 * printed + 1e-4
                yield Case(name, printed, float(factor), tolerance, f"{ANTONETTI}, table 1")


def _coated(metal: str, microns: float, **changes: Any) -> Network:
    """The paper's example: a coating on one of two aluminium faces, at 2 MPa in a vacuum."""
    conductivity, hardness = tables.METALS["aluminium"]
    joint: dict[str, Any] = {
        "roughness": 4.005e-6,
        "slope": 0.201,
        "hardness": hardness * KGF_PER_MM2,
        "conductivity1": conductivity,
        "conductivity2": conductivity,
    }
    conductivity, hardness = tables.METALS[metal]
    coating = Coating(microns * 1e-6, conductivity, hardness * KGF_PER_MM2)
    return coated_joint(2e6, coating=coating, **joint | changes)


def _coatings() -> Iterator[Case]:
    for microns, row in tables.TIN.items():
        joint = _coated("tin", microns)
        values = (
            joint.details["thickness_over_depth"],
            joint.details["effective_hardness_Pa"] / KGF_PER_MM2,
            joint.details["alleviation"],
            joint.details["constriction_factor"],
            joint.details["effective_conductivity_W_mK"],
            joint.details["spot_radius_m"] * 1e6,
            joint.details["spots_per_m2"] * 6.41e-4,
            joint.conductance,
        )
        for column, printed, value in zip(tables.TIN_COLUMNS, row, values, strict=True):
            if printed is not None:
                name = f"coating: {microns:g} µm of tin, {column}"
                yield _relative(name, printed, value, 0.015, f"{ANTONETTI}, table 4")
    for metal, ranks in tables.RANKS.items():
        for microns, printed in zip(tables.TIN, ranks, strict=True):
            name, rank = (
                f"coating: {microns:g} µm of {metal}",
                _coated(metal, microns).details["rank"],
            )
            yield _relative(f"{name}, rank", printed, rank, 0.015, f"{ANTONETTI}, table 5")
    lead = _coated("lead", 2.7)
    hardness = lead.details["effective_hardness_Pa"] / 1e6
    yield _relative("coating: 2.7 µm of lead, H′ (MPa)", 65.80, hardness)
    yield _relative("coating: 2.7 µm of lead, h′ (W/(m²·K))", 246900, lead.conductance)
    short, unlike = _coated("tin", 4, form="short"), _coated("tin", 4, conductivity1=20)
    yield _relative("coating: 4 µm of tin, short form of h′ (W/(m²·K))", 132540, short.conductance)
    yield _relative("coating: 4 µm of tin, k1 = 20, h′ (W/(m²·K))", 35420, unlike.conductance)
    depth = _coated("tin", 16).details["thickness_over_depth"]
    yield _relative("coating: 16 µm of tin, x (misprinted as 6.66)", 5.97, depth)


def _sheets() -> Iterator[Case]:
    yield Case("sheet: slope estimated at 3 µm", 0.194, float(estimated_slope(3e-6)), 1e-3, MAROTTA)
    yield _relative("sheet: gap integral at λ = 3, µ = 0.1", 0.3766, gap_integral(3, 0.1))
    yield _relative("sheet: gap integral at λ = 1, µ = 0.1", 1.0272, gap_integral(1, 0.1))

    load, one = np.geomspace(1e-4, 0.2, 200), np.ones(())
    ratio = elastic_contact(load, one, one, one) / _elastic_contact_in_full(load)
    name = "sheet: contact power law over the full expression, worst"
    yield _relative(name, 1, ratio[np.argmax(abs(ratio - 1))], 0.015, MAROTTA)

    side = SheetSide(180, 3e-6, 0.194, Gas(0.026, 0.373e-6))
    source = f"{MAROTTA}, with air assumed and the modulus fitted to grade 1205"
    for grade, (millimetres, conductivity, printed, computed) in tables.GRAPHITE.items():
        joint = sheet_joint(
            25 * PSI,
            thickness=millimetres * 1e-3,
            conductivity=conductivity,
            modulus=23.0e6,
            side1=side,
            side2=side,
        )
        name, value = f"sheet: grade {grade}, r (0.01 in²·K/W)", joint.resistance / INCH**2 * 100
        if printed is not None:
            yield _relative(f"{name}, printed", printed, value, 0.02, source)
        yield _relative(f"{name}, computed", computed, value)


def _elastic_contact_in_full(relative_pressure: Floats) -> Floats:
    """Marotta's hc·σ/(ks·m), to which the model's power law is an approximation."""
    separation = np.sqrt(2) * erfcinv(4 * relative_pressure)
    spots = np.exp(-(separation**2) / 2) / (4 * np.sqrt(np.pi))
    return np.asarray(spots / (1 - np.sqrt(erfc(separation / np.sqrt(2)) / 4)) ** 1.5)


def _veziroglu() -> Iterator[Case]:
    joint = veziroglu_joint(
        1e6,
        roughness1=1e-6,
        roughness2=1e-6,
        hardness=1e9,
        conductivity1=100,
        conductivity2=100,
        area=1e-4,
        fluid=Filler(0.026),
    )
    yield _relative("Veziroglu (unvalidated): B", 0.017772, joint.details["gap_number"])
    yield _relative("Veziroglu (unvalidated): U", 2.4149, joint.details["conductance_number"])
    yield _relative("Veziroglu (unvalidated): h (W/(m²·K))", 8818, joint.conductance)


def _flash() -> Iterator[Case]:
    for name, (conductivity, millimetres, printed) in tables.FLASH.items():
        resistance = float(flash_resistance(millimetres * 1e-3, conductivity, 1e-4))
        yield Case(f"flash: {name}, R (K/W)", printed, resistance, 0.001, SHAIKH)
    for name, (conductivity, direct, printed) in tables.ENHANCEMENTS.items():
        gain = float(enhancement(conductivity, direct))
        yield Case(f"flash: {name}, enhancement (%)", printed, gain, 0.02, SHAIKH)


def _cylinder() -> Iterator[Case]:
    rise = cylinder_peak_rise(
        radius=5e-3,
        length=30e-3,
        generation=1e7,
        conductivity=60,
        contact_resistance=1,
        gap_resistance=4,
        sink_resistance=0.5,
    )
    yield _relative("cylinder: peak above the sink (K)", 31.672, rise)
