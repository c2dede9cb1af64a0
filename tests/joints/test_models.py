import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, j1, jn_zeros

from meterbar.core.errors import InputError
from meterbar.joints import flash, gaps
from meterbar.joints.arguments import RangeWarning
from meterbar.joints.bare import bare_joint
from meterbar.joints.coated import (
    KGF_PER_MM2,
    Coating,
    coated_joint,
    effective_hardness,
    rank_coatings,
)
from meterbar.joints.constriction import constriction_factor
from meterbar.joints.cylinder import cylinder_rise
from meterbar.joints.network import slab, stack
from meterbar.joints.sheet import SheetSide, sheet_joint
from meterbar.joints.veziroglu import Radiation, veziroglu_joint

SOLIDS = {"hardness": 85 * KGF_PER_MM2, "conductivity1": 20, "conductivity2": 190}
JOINT = SOLIDS | {"roughness": 4.005e-6, "slope": 0.201}
AIR = gaps.Gas(0.026, 0.373e-6)
TIN = Coating(4e-6, 58.4, 8.5 * KGF_PER_MM2)


def test_bare_joint_by_hand():
    values = {"roughness": 2e-6, "slope": 0.1, "conductivity1": 50, "conductivity2": 200}
    joint = bare_joint(1e6, hardness=1e9, fluid=AIR, **values)
    assert joint.contact == pytest.approx(1.25 * 80 * 5e4 * 1.412538e-3, rel=1e-6)
    assert joint.gap == pytest.approx(0.026 / (3.06e-6 * 1.954339 + 0.373e-6), rel=1e-6)
    assert joint.conductance == pytest.approx(joint.contact + joint.gap)
    assert joint.warnings == ()


def test_bare_joint_warns_on_both_sides_and_refuses_the_hardness():
    joint = bare_joint(np.array([1e-6, 1e-3, 0.1]) * JOINT["hardness"], **JOINT)
    assert [mask.tolist() for mask in joint.warning_masks.values()] == [[1, 0, 0], [0, 0, 1]]
    with pytest.raises(InputError, match="hardness"):
        bare_joint([1e6, JOINT["hardness"]], **JOINT)


def test_air_by_kinetic_theory():
    assert gaps.air(377).jump_distance == pytest.approx(0.34e-6, abs=0.005e-6)
    assert gaps.air(300).conductivity == pytest.approx(0.0263, rel=0.005)
    assert gaps.air(300, 1013.25).jump_distance == pytest.approx(100 * gaps.air(300).jump_distance)
    assert gaps.mean_free_path(1.5e-5, 460) == pytest.approx(65.217e-9, rel=1e-4)


@pytest.mark.parametrize("size", [0.001, 0.0032, 0.02, 0.2])
def test_constriction_factor_equals_the_series_summed_term_by_term(size):
    beta = (np.arange(201, 500 / size / np.pi) + 0.25) * np.pi
    roots = np.concatenate([jn_zeros(1, 200), beta - 3 / (8 * beta)])
    weights = j1(roots * size) * np.sin(roots * size) / (roots**3 * j0(roots) ** 2)
    for ratio in (0.02, 3.25, 100):
        for thickness in (0.003, 0.1, 2, 50):
            decay = (1 - ratio) * np.exp(-2 * roots * size * thickness)
            terms = weights * ratio * (1 + ratio + decay) / (1 + ratio - decay)
            expected = terms.sum() / weights.sum()
            assert constriction_factor(size, thickness, ratio) == pytest.approx(expected, rel=2e-5)


def test_constriction_factor_limits_and_range():
    assert constriction_factor(0.05, [0, 1, 1e6], [5, 1, 5]) == pytest.approx([1, 1, 5])
    with pytest.warns(RangeWarning):
        assert 1 < constriction_factor(0.8, 0.1, 5) < 5
    with pytest.raises(InputError, match="spot_size"):
        constriction_factor(0.89, 0.1, 5)


def test_effective_hardness_solves_its_equation_where_substitution_cycles():
    thickness, lead = np.linspace(0, 16e-6, 2001), 3 * KGF_PER_MM2
    hardness = effective_hardness(
        2e6, roughness=4.005e-6, hardness=JOINT["hardness"], coating=Coating(thickness, 32.4, lead)
    )
    x = 1.04 * thickness / 4.005e-6 * (2e6 / hardness) ** -0.097
    branches = [JOINT["hardness"] * (1 - x) + 1.81 * lead * x, lead * (1.81 - 0.21 * (x - 1))]
    assert hardness == pytest.approx(np.select([x < 1, x <= 4.9], branches, lead), rel=1e-10)


def test_the_double_root_takes_the_thick_branch():
    lead = 3 * KGF_PER_MM2
    thickness = 4.9 * 4e-6 / 1.04 * (2e6 / lead) ** 0.097 * np.array([0.9999, 1.0001])
    coating = Coating(thickness, 32.4, lead)
    hardness = effective_hardness(2e6, roughness=4e-6, hardness=8e8, coating=coating)
    assert hardness / lead == pytest.approx([0.992, 1], abs=5e-4)


def test_no_coating_in_the_short_form_is_the_bare_joint_gas_included():
    pressures = np.geomspace(1e4, 1e7, 600).reshape(2, 300)
    none = Coating(0, 58.4, 8e7)
    coated = coated_joint(pressures, coating=none, fluid=AIR, form="short", **JOINT)
    assert coated.conductance == pytest.approx(
        bare_joint(pressures, fluid=AIR, **JOINT).conductance
    )


def test_coated_joint_outside_its_assumptions():
    soft = coated_joint(1e6, coating=TIN, hardness1=5e7, **JOINT)
    assert soft.details["effective_hardness_Pa"] == 5e7
    assert "soft side 1" in [warning.code for warning in soft.warnings]
    hard = coated_joint(1e6, coating=Coating(2e-6, 58, 8e8), **JOINT)
    assert hard.warnings[0].code == "hard coating"
    with pytest.raises(InputError, match="soft coatings"):
        coated_joint(1e6, coating=Coating(2e-6, 58, 9e8), **JOINT)
    with pytest.raises(InputError, match="spots merge"):
        coated_joint(2e8, coating=TIN, **JOINT)


def test_coatings_rank_best_first():
    coatings = {
        "silver": Coating(4e-6, 406, 40 * KGF_PER_MM2),
        "lead": Coating(4e-6, 32.4, 3 * KGF_PER_MM2),
        "tin": TIN,
    }
    ranking = rank_coatings(2e6, coatings, **JOINT | {"conductivity1": 190})
    assert list(ranking) == ["lead", "tin", "silver"]
    assert ranking["lead"].details["rank"] == pytest.approx(19.6, rel=0.015)


@pytest.mark.parametrize("separation", [0, 0.3, 2, 5, 7.9, 11])
@pytest.mark.parametrize("jump", [1e-6, 0.01, 1, 1e5])
def test_gap_integral_equals_adaptive_quadrature(separation, jump):
    def integrand(s):  # in s = ln(1 + u/µ)
        return np.exp(-((separation - jump * np.expm1(s)) ** 2) / 2) / np.sqrt(2 * np.pi)

    peak, end = np.log1p(np.array([separation, separation + 10]) / jump)
    expected = quad(integrand, 0, end, points=[peak], epsabs=0)[0]
    assert gaps.gap_integral(separation, jump) == pytest.approx(expected, rel=1e-7)


def test_each_face_of_a_sheet_has_its_own_finish_and_gap():
    sheet = {"thickness": 2e-4, "conductivity": 10, "modulus": 23e6}
    waxed, dry = SheetSide(180, 3e-6, 0.2, gaps.Filler(0.25)), SheetSide(15, 1e-6, 0.1)
    joint = sheet_joint(1e5, side1=waxed, side2=dry, **sheet)
    # p is 0.05 and 0.1, and at 0.05 the planes are 1.2816 deviations apart.
    first = 1.49 * 3600 / 190 * 0.2 / 3e-6 * 0.05**0.935 + 0.25 / (1.281552 * 3e-6)
    second = 1.49 * 12 * 0.1 / 1e-6 * 0.1**0.935
    assert joint.resistance == pytest.approx(1 / first + 2e-5 * (1 - 1 / 230) + 1 / second)
    assert joint.resistance == pytest.approx(
        1 / (joint.contact + joint.gap) + joint.bulk_resistance
    )
    with pytest.raises(InputError, match=r"0\.25 MPa, where the gap at side2 closes"):
        sheet_joint(2.6e5, side1=waxed, side2=dry, **sheet)
    with pytest.raises(InputError, match="sheet's modulus"):
        sheet_joint(23e6, side1=waxed, side2=dry, **sheet)


def veziroglu(pressure, **changes):
    values = SOLIDS | {"roughness1": 1e-6, "roughness2": 1e-6, "area": 1e-4, "fluid": AIR}
    return veziroglu_joint(pressure, **values | changes)


def test_veziroglu_solves_its_equation_and_says_it_is_unvalidated():
    load = np.geomspace(1e-7, 0.9, 30)
    joint = veziroglu(load * SOLIDS["hardness"], radiation=Radiation(500, 0.5, 0.8))
    fluid = 0.026 / (1 + 0.373 / 7.12) + 4 * 5.670374e-8 * 7.12e-6 * 500**3 * 0.4 / 0.9
    u, b, c = joint.conductance * 7.12e-6 / fluid, joint.details["gap_number"], np.sqrt(load)
    ratio = fluid / (2 * 20 * 190 / 210)
    assert u == pytest.approx(1 + b * c / (ratio * np.arctan(np.sqrt(1 - 1 / u) / c - 1)), rel=1e-4)
    assert joint.warnings[0].code == "unvalidated"


def test_veziroglu_gap_factor():
    at_step = veziroglu(1e6, roughness1=np.array([2e-6, 3e-6]), roughness2=np.array([5e-6, 4e-6]))
    assert at_step.details["gap_width_m"] == pytest.approx([0.46 * 7e-6] * 2)
    assert at_step.warnings[1].code == "near a step"
    assert veziroglu(1e6, gap_factor=92).details["gap_width_m"] == pytest.approx(184e-6)
    with pytest.raises(InputError, match="carries no heat"):
        veziroglu(1e6, fluid=None)


def test_a_stack_adds_resistances_and_keeps_its_layers_warnings():
    face = bare_joint([1e3, 1e6], fluid=AIR, **JOINT)
    whole = stack({"top": face, "foil": slab(1e-3, 200), "bottom": face})
    assert whole.resistance == pytest.approx(2 * face.resistance + 5e-6)
    assert whole.contact == pytest.approx(face.contact / 2)
    assert whole.gap == pytest.approx(face.gap / 2)
    assert whole.warnings == (f"top: {face.warnings[0]}", f"bottom: {face.warnings[0]}")
    assert [warning.code for warning in whole.warnings] == ["outside the range"] * 2


def test_flash():
    assert flash.flash_diffusivity(2e-3, 0.01) == pytest.approx(5.552e-5)
    assert flash.flash_conductivity(2e-3, 0.01, 2000, 500) == pytest.approx(55.52)
    assert flash.flash_joint_resistance(2e-3, 10, 100) == pytest.approx(1.8e-4)
    with pytest.raises(InputError, match="no resistance"):
        flash.flash_joint_resistance(2e-3, 100, 100)


def test_cylinder_profile_is_a_parabola():
    cylinder = {"radius": 0.01, "generation": 8e6, "conductivity": 50}
    assert cylinder_rise([0, 0.005, 0.01], **cylinder) == pytest.approx([4, 3, 0])
    with pytest.raises(InputError, match="outside the cylinder"):
        cylinder_rise(0.011, **cylinder)
