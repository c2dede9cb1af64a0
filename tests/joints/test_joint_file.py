import pickle
import subprocess
import sys

import numpy as np
import pytest

from meterbar.core.errors import InputError
from meterbar.joints.files.curve import predict_joint
from meterbar.joints.files.description import load_joint


@pytest.fixture
def example(examples):
    return lambda name, settings=None: load_joint(examples / f"joint-{name}.toml", settings)


def conductance(joint, pressure="0.2 MPa"):
    return predict_joint(joint, [pressure]).conductances[0]


def test_examples_give_the_published_values(example):
    assert conductance(example("coated"), "2 MPa") == pytest.approx(134000, rel=0.015)
    assert 1 / conductance(example("sheet"), "25 psi") == pytest.approx(3.238 * 6.4516e-6, rel=1e-3)
    liquid = {"gas": None, "radiation": "none", "filler.conductivity": "0.026 W/mK"}
    assert conductance(example("veziroglu", liquid), 1e6) == pytest.approx(8818, rel=1e-3)


def test_the_split_adds_up_and_warnings_stay_with_their_points(example):
    curve = predict_joint(example("stack"), ["1 kPa", 5e5])
    for point in curve.to_dict()["points"]:
        faces = point["contact_conductance_W_m2K"] + point["gap_conductance_W_m2K"]
        assert point["bulk_resistance_m2K_W"] == pytest.approx(2e-3 / 401)
        assert 1 / point["conductance_W_m2K"] == pytest.approx(1 / faces + 2e-3 / 401)
        assert list(point["faces"]) == ["top.face", "bottom.face"]
    assert [len(warnings) for warnings in curve.point_warnings] == [2, 0]
    assert curve.warnings[0].endswith("(At 1 kPa.)")
    assert "Copper shim: layered stack" in str(curve)
    assert [row["pressure_Pa"] for row in curve._rows()] == [1e3, 5e5]


def test_a_warning_keeps_its_code_in_a_stack_and_between_ranks(example):
    warning = predict_joint(example("stack"), ["1 kPa", 5e5]).warnings[0]
    copy = pickle.loads(pickle.dumps(warning))
    assert copy == warning and copy.startswith("top: outside the range: ")
    assert (warning.code, copy.code) == ("outside the range", "outside the range")


def test_each_sides_finish_combines_as_a_root_sum_of_squares(example):
    sides = {"roughness": None, "side1.roughness": "0.9 um", "side2.roughness": "1.2 um"}
    sides |= {"slope": None, "side1.slope": 0.12, "side2.slope": 0.09}
    assert conductance(example("bare", sides)) == pytest.approx(conductance(example("bare")))


@pytest.mark.parametrize(("name", "slope"), [("bare", 0.14713), ("sheet", 0.19441)])
def test_a_missing_slope_is_estimated_and_said_to_be(example, name, slope):
    curve = predict_joint(example(name, {"slope": None}), [2e5])
    expected = conductance(example(name, {"slope": slope}))
    assert curve.conductances[0] == pytest.approx(expected, rel=1e-4)
    assert curve.warnings[0].code == "estimated slope"


def test_a_face_of_a_sheet_may_have_its_own_filler(example):
    plain, waxed = (
        predict_joint(example("sheet", settings), [2e5])
        for settings in ({}, {"side1.filler.conductivity": "0.25 W/mK"})
    )
    assert waxed.faces["side2"] == plain.faces["side2"]
    assert waxed.faces["side1"][1][0] > 5 * plain.faces["side1"][1][0]


def test_three_ways_to_describe_one_gas(example):
    own = {"conductivity": "0.03 W/mK"}
    kinetic = {"mean_free_path": "0.128 um", "heat_capacity_ratio": 1.4, "prandtl": 0.71}
    gases = [
        own | {"name": "air", "temperature": "288 K", "pressure": "0.5 atm", "accommodation2": 1},
        own | kinetic | {"accommodation1": 0.9, "accommodation2": 1},
        own | {"jump_distance": "0.467397 um"},
    ]
    first, *others = (conductance(example("bare", {"gas": gas})) for gas in gases)
    assert others == pytest.approx([first, first])


def test_flash_takes_the_solid_out(example):
    whole = 3.2e-3 / (0.1388 * 3.2e-3**2 / 0.385 * 2700 * 900)
    assert conductance(example("flash", {"solid_conductivity": None})) == pytest.approx(1 / whole)
    assert conductance(example("flash")) == pytest.approx(1 / (whole - 3.2e-3 / 95.73))


def test_a_cylinder_gets_its_peak_temperature(example):
    curve = predict_joint(example("cylinder"), [1e6])
    joint = 1 / (curve.conductances[0] * 2 * np.pi * 5e-3 * 0.03)
    expected = 20 * (1 / (4 * np.pi * 60 * 0.03) + joint + 0.5)
    assert curve.details["cylinder_peak_rise_K"] == pytest.approx([expected])


def test_values_reach_into_a_stack_and_leave_the_original(example):
    joint = example("stack")
    thick = joint.with_values({"layers.shim.thickness": 4e-3})
    assert 1 / conductance(thick) - 1 / conductance(joint) == pytest.approx(2e-3 / 401)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("bare", {"model": None}, "model: missing"),
        ("bare", {"model": "coted"}, "Did you mean 'coated'"),
        ("bare", {"model": ["bare"]}, "model: .* is unknown"),
        ("bare", {"rougness": "1 um"}, "rougness: unknown key. Did you mean 'roughness'"),
        ("bare", {"roughness": "1.5"}, "roughness: '1.5' has no unit"),
        ("bare", {"roughness": None}, "roughness: missing"),
        ("bare", {"slope": -0.1}, "slope: should be greater than 0"),
        ("bare", {"side1.roughness": "1 um"}, "side1.roughness: given twice"),
        ("bare", {"slope": None, "side1.slope": 0.1}, "side2.slope: missing"),
        ("bare", {"side2.hardness": None}, "side2.hardness: missing"),
        ("bare", {"filler.conductivity": "1 W/mK"}, "filler: .* not both"),
        ("bare", {"gas": {}}, "gas.conductivity: missing"),
        ("bare", {"gas.temperature": None}, "gas.temperature: missing"),
        ("bare", {"gas.jump_distance": "1 um"}, "gas.jump_distance: would have no effect"),
        ("sheet", {"gas.pressure": "1 kPa"}, "gas.pressure: would have no effect"),
        ("sheet", {"roughness": None}, "side1.roughness: missing"),
        ("coated", {"coating.hardness": "2 GPa"}, "coating.hardness: above the substrate"),
        ("coated", {"side2.hardness": None}, "side2.hardness: missing"),
        ("veziroglu", {"gas": None, "radiation": None}, "gas: missing"),
        ("stack", {"layers": [{"model": "slab"}]}, r"layers: .*\[layers.top\]"),
        ("stack", {"layers.shim.model": "stack"}, "layers.shim.model: a stack cannot"),
        ("stack", {"layers.top.side2.hardnes": "1 GPa"}, "layers.top.side2.hardnes: unknown"),
        ("cylinder", {"cylinder.power": "20 V"}, "cylinder.power: 'V' is not a unit of power"),
    ],
)
def test_a_fault_names_the_file_and_the_key(example, name, settings, message):
    with pytest.raises(InputError, match=f"joint-{name}.toml.*{message}"):
        example(name, settings)


@pytest.mark.parametrize(
    ("pressures", "message"),
    [
        ([], "pressures: there are none"),
        (["2 mm"], "not a unit of pressure"),
        ([0], "above zero"),
        (["1 GPa"], r"stack\.toml: layers\.top: pressure: 1000 MPa is not below 900 MPa"),
    ],
)
def test_bad_pressures(example, pressures, message):
    with pytest.raises(InputError, match=message):
        predict_joint(example("stack"), pressures)


def test_joints_need_no_solver_and_the_package_itself_is_light():
    script = (
        "import sys, meterbar.joints; assert 'numpy' not in sys.modules;"
        "import meterbar.fitting.joints.fit; print({'dolfinx', 'gmsh'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "set()\n", run.stderr
