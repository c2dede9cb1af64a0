import meshio
import numpy as np
import pytest
from gallery import gallery_rig, ideal_rig, small_rig

import meterbar as mb
from meterbar.core.machine.parallel import Alone
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.accuracy import DISCRETISATION
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.fem.linear import LinearSolver
from meterbar.solvers.fem.steady import solve_steady
from meterbar.solvers.specification import specification_of
from meterbar.validation.cases.references import references

AREA, SIGMA = 0.0254**2, 5.670374419e-8


@pytest.mark.parametrize(("accuracy", "bound"), [("draft", 0.05), ("normal", 0.05), ("fine", 0.02)])
def test_each_accuracy_against_an_independent_solver(sponagle, accuracy, bound):
    solution = mb.solve(sponagle, "0.49 W/(cm^2*K)", accuracy=accuracy)
    misses = np.subtract(solution.sensors_C, references()["sponagle at 4900"].sensors_C)
    assert np.abs(misses).max() < bound
    assert np.ptp(misses) < 0.01
    flows = solution.heat_flows_W
    assert flows["lateral"] + flows["top"] + flows["sink"] == pytest.approx(10.7, rel=1e-9)
    assert flows["interface"] == pytest.approx(8.3, abs=0.05)


@pytest.mark.parametrize(
    "name",
    [
        "no guard",
        "round, jacketed",
        "jacket on the bars",
        "small",
        "thin guard",
        "thick jacket",
        "long bars",
    ],
)
def test_normal_keeps_its_stated_error_on_other_rigs(name):
    rig, conductance = gallery_rig(name)
    normal, fine = (
        np.array(mb.solve(rig, conductance, accuracy=name).sensors_C) for name in ("normal", "fine")
    )
    assert np.abs(normal - fine).max() < DISCRETISATION["normal"].level * (fine[0] - 25)
    assert np.ptp(normal - fine) < 0.01


def test_a_layer_converges_to_the_interface_condition():
    contact = np.array(mb.solve(small_rig(), 4900, accuracy="draft").sensors_C)
    errors = []
    for thickness in ("4 mm", "1 mm", "0.25 mm", "0.0625 mm"):
        rig = small_rig(interface={"model": "layer", "thickness": thickness})
        errors.append(np.abs(mb.solve(rig, 4900, accuracy="draft").sensors_C - contact).max())
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.1)


def test_a_thin_layer_agrees_with_it_inside_a_jacket_too():
    rig, conductance = gallery_rig("no guard")
    layer = rig.with_settings({"interface": {"model": "layer", "thickness": "0.03 mm"}})
    assert mb.solve(layer, conductance).sensors_C == pytest.approx(
        mb.solve(rig, conductance).sensors_C, abs=0.01
    )


def test_an_area_factor_multiplies_the_sinks_coefficient():
    finned = small_rig(sink__area_factor=4, losses__sink="11.1 W/m2K")
    assert mb.solve(finned, 4900, accuracy="draft").sensors_C == pytest.approx(
        mb.solve(small_rig(), 4900, accuracy="draft").sensors_C, abs=1e-8
    )


def test_a_coolant_shifts_a_rig_that_loses_nothing_to_the_room():
    air, water = (
        mb.solve(ideal_rig(**keys), 4900, accuracy="draft")
        for keys in ({}, {"sink__coolant": "10 degC"})
    )
    assert np.subtract(air.sensors_C, water.sensors_C) == pytest.approx(15, abs=1e-8)


def test_a_leak_takes_its_share_from_the_heater():
    rig = ideal_rig(
        losses__heater_leak="0.05 W/K",
        heater__material="solid",
        materials__solid__conductivity="1e6 W/mK",
    )
    solution = mb.solve(rig, 4900, accuracy="draft")
    flows = solution.heat_flows_W
    heater = solution.sensors_C[0] + flows["interface"] / AREA * (0.0508 - 0.03803) / 167
    assert flows["heater_leak"] == pytest.approx(0.05 * (heater - 25), rel=1e-4)
    assert flows["heater_leak"] + flows["interface"] == pytest.approx(10.7)


def test_an_isothermal_rig_radiates_by_stefan_and_boltzmann():
    rig = ideal_rig(
        losses__sink="0 W/m2K", losses__emissivity=0.8, materials__al6061__conductivity="1e7 W/mK"
    )
    surface = 2 * AREA + 4 * 0.0254 * (2 * 0.0508 + 0.01905 + 0.0127)
    kelvin = (10.7 / (0.8 * SIGMA * surface) + 298.15**4) ** 0.25
    assert mb.solve(rig, 1e9, accuracy="draft").sensors_C == pytest.approx(
        [kelvin - 273.15] * 6, abs=0.002
    )


def test_a_steep_table_is_followed_and_its_range_is_watched():
    table = [["25 degC", "400 W/mK"], ["60 degC", "40 W/mK"]]
    rig = ideal_rig(materials__al6061__conductivity=table)
    solution = mb.solve(rig, 4900)
    conductor, flux = rig.conductor("al6061"), 10.7 / AREA

    def above(kelvin, height):
        return conductor.temperature_of(conductor.potential(kelvin) + flux * height)

    cold_face = above(298.15 + 10.7 / (200 * (AREA + 4 * 0.0254 * 0.0127)), 0.0508)
    exact = [above(cold_face + flux / 4900, z) for z in rig.sensors.hot]
    exact += [above(cold_face, -z) for z in rig.sensors.cold]
    assert solution.sensors_C == pytest.approx(np.subtract(exact, 273.15), abs=0.01)
    point = mb.Point(temperatures=tuple(celsius + 273.15 for celsius in solution.sensors_C))
    assert mb.reduce(rig, [point]).points[0].conductance == pytest.approx(4900, rel=1e-3)
    assert solution.warnings[0].startswith("outside the table: al6061")


def test_multigrid_agrees_with_mumps(sponagle):
    conditions = conditions_of(sponagle, 4900)
    model = build_model(specification_of(sponagle, ACCURACIES["draft"], [conditions]), Alone())
    iterative = solve_steady(model.operator, LinearSolver(model.operator, "iterative"), conditions)
    assert np.abs(iterative.rise - model.solve(conditions).rise).max() < 1e-6


def test_less_memory_brings_multigrid_and_then_a_refusal(sponagle, monkeypatch):
    specification = specification_of(
        sponagle, ACCURACIES["normal"], [conditions_of(sponagle, 4900)]
    )
    methods = []
    for limit in ("4", "0.52"):
        monkeypatch.setenv("METERBAR_MEMORY_GB", limit)
        methods.append(specification.build_mesh(Alone())[1])
    assert methods == ["direct", "iterative"]
    monkeypatch.setenv("METERBAR_MEMORY_GB", "8")
    with pytest.raises(
        mb.ComputationError, match=r"needs about [\d,.]+ GB, but the limit is 8.0 GB"
    ):
        mb.solve(sponagle, 4900, refine=100)


def test_the_field_is_written_for_paraview(tmp_path):
    solution = mb.solve(ideal_rig(), 4900, accuracy="draft")
    solution._field.write(tmp_path / "field.vtu")
    grid = meshio.read(tmp_path / "field.vtu")
    corners = grid.points[grid.cells[0].data]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6 == pytest.approx(
        AREA * 0.13335 / 4
    )
    in_hot_bar = grid.cell_data["region"][0] == 1 + solution.to_dict()["regions"].index("hot_bar")
    assert grid.cell_data["heat_flux_W_m2"][0][in_hot_bar, 2] == pytest.approx(
        -10.7 / AREA, rel=1e-3
    )


def test_a_joint_and_a_pressure_stand_for_a_conductance(examples):
    joint = mb.load_joint(examples / "joint-bare.toml")
    solution = mb.solve(ideal_rig(), joint=joint, pressure="1 MPa", accuracy="draft")
    assert solution.conductance == mb.predict_joint(joint, [1e6]).conductances[0]
    with pytest.raises(mb.InputError, match="not both"):
        mb.solve(ideal_rig(), 4900, joint=joint, pressure="1 MPa")
