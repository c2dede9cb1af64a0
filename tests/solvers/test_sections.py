"""Round rigs in (r, z)."""

from dataclasses import replace

import meshio
import numpy as np
import pytest
from axisymmetric import axisymmetric_readings
from gallery import EXAMPLES, gallery_rig, small_rig
from mesh_errors import FINEST, mesh_errors, model_of, readings_of
from random_stacks import random_stack

import meterbar as mb
from meterbar.geometry.mesh import Section
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.accuracy import DISCRETISATION
from meterbar.solvers.conditions import typical_conductance

ROUND = {"bars__diameter": "25 mm", "heater__diameter": "40 mm", "sink__diameter": "60 mm"}
DRAFT = ACCURACIES["draft"]


@pytest.mark.parametrize(
    "more",
    [
        {"interface__model": "layer", "interface__thickness": "0.05 mm"},
        {"interface__diameter": "15 mm", "losses__heater_leak": "0.05 W/K"},
        {
            "materials__g__conductivity": {"axial": "150 W/mK", "lateral": "8 W/mK"},
            "bars__material": "g",
            "losses__emissivity": 0.8,
        },
    ],
    ids=["layer", "small sample and leak", "anisotropy and radiation"],
)
def test_a_section_reads_what_the_3d_mesh_does(more):
    rig = small_rig(**ROUND | more)
    section = readings_of(rig, 5000, ACCURACIES["normal"])
    solid = readings_of(rig, 5000, replace(DRAFT, always_3d=True))
    allowed = DISCRETISATION["draft"].level
    assert section.sensors == pytest.approx(solid.sensors, abs=allowed * (solid.sensors[0] - 298))
    assert section.heat_flows == pytest.approx(solid.heat_flows, abs=allowed * solid.power)


@pytest.mark.parametrize(
    ("more", "is_section"),
    [
        ({}, True),
        ({"sink__diameter": None, "sink__width": "50 mm", "sink__depth": "50 mm"}, False),
        ({"interface__width": "10 mm", "interface__depth": "10 mm"}, False),
        ({"heater__cartridges": {"diameter": "6 mm", "depth": "40 mm", "count": 1}}, False),
    ],
)
def test_only_a_body_of_revolution_is_solved_in_its_section(more, is_section):
    if "heater__cartridges" in more:
        more["heater__cartridges"]["material"] = "cartridge"
    assert isinstance(model_of(small_rig(**ROUND | more), 5000, DRAFT).mesh, Section) == is_section


@pytest.mark.parametrize("seed", range(40, 52))
def test_a_section_fills_its_solids_and_has_no_cracks(seed):
    rig, conductance = random_stack(seed, axisymmetric=True)
    model = model_of(rig, conductance or typical_conductance(rig), DRAFT)
    mesh, space = model.mesh, model.operator.space
    for solid in rig.parts.stack:
        volume = space.source(mesh.cells_in(solid.name)).sum()
        assert volume == pytest.approx(solid.footprint.area * solid.height, rel=1e-9)
    # A side that hangs would be taken for an exposed one, with a solid on both hands.
    listed = [f for name, f in mesh.surfaces.items() if name not in ("hot_face", "cold_face")]
    ends, layout = mesh.face_corners(np.concatenate(listed)), model.specification.plan.layout
    along = ends[:, 1] - ends[:, 0]
    steps = 2e-9 * np.sign(np.abs(along[:, ::-1]))
    for middle, step in zip(ends.mean(axis=1), steps, strict=True):
        prisms = [layout.prism_at(*place) for place in (middle + step, middle - step)]
        at_sample = abs(middle[2]) < 1e-9 and rig.interface.patch
        assert middle[0] == 0 or at_sample or any(not p or p.empty for p in prisms)
    assert mesh.unknowns(3) == model.unknowns


def test_a_foil_and_a_hairline_step_cost_few_cells():
    rig = mb.load_rig(
        EXAMPLES / "gallery" / "necked-bars.toml",
        {"stack.cold_plate.height": "0.02 mm", "stack.neck.diameter": "15.001 mm"},
    )
    solution = mb.solve(rig, 1e4)
    assert solution.unknowns < 40_000
    assert solution.sensors_C == pytest.approx(axisymmetric_readings(rig, 1e4, 32), abs=0.02)


@pytest.mark.parametrize("accuracy", ACCURACIES)
def test_a_section_keeps_all_three_bounds(accuracy):
    rig, conductance = gallery_rig("round, jacketed")
    _, errors = mesh_errors(rig, conductance, accuracy, readings_of(rig, conductance, FINEST))
    assert np.less_equal(errors, DISCRETISATION[accuracy]).all()


def test_each_bound_sees_its_own_kind_of_error():
    rig, conductance = gallery_rig("round, jacketed")
    best, bounds = readings_of(rig, conductance, FINEST), DISCRETISATION["fine"]
    sensors = np.array(best.sensors)
    spoiled = {
        "level": replace(best, sensors=tuple(298.15 + 1.001 * (sensors - 298.15))),
        "joint": replace(best, hot_face=best.hot_face + 0.002),
        "sensor": replace(best, sensors=tuple(sensors + np.eye(6)[1] * 0.002)),
    }
    for kind, readings in spoiled.items():
        errors = mesh_errors(rig, conductance, "fine", readings)[1]
        assert getattr(errors, kind) > getattr(bounds, kind), kind


def test_the_field_file_is_a_quarter_of_the_solid_rig(tmp_path):
    rig = small_rig(**ROUND, losses__lateral="0 W/m2K", losses__top="0 W/m2K")
    solution = mb.solve(rig, 5000, accuracy="draft")
    solution._field.write(tmp_path / "field.vtu")
    grid = meshio.read(tmp_path / "field.vtu")
    corners = grid.points[grid.cells[0].data]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    exact = sum(solid.footprint.area * solid.height for solid in rig.parts.stack)
    # Nine chords of a quarter circle hold 0.5 % less than it does.
    assert volumes.min() > 0 and 4 * volumes.sum() == pytest.approx(0.995 * exact, rel=1e-3)
    in_bar = np.abs(corners[..., 2].mean(axis=1) - 0.02) < 0.005
    flux = grid.cell_data["heat_flux_W_m2"][0][in_bar]
    assert flux[:, 2] == pytest.approx(-10.7 / rig.sample_area, rel=2e-3)
    assert grid.point_data["temperature_C"].max() == pytest.approx(
        solution.to_dict()["peak_C"], abs=1e-3
    )


def test_an_export_of_a_round_rig_is_3d(tmp_path):
    written = mb.write_mesh(small_rig(**ROUND), tmp_path / "rig.vtu", accuracy="draft")
    assert written.copies == 4
    assert {block.type for block in meshio.read(tmp_path / "rig.vtu").cells} >= {"tetra10"}


def test_ranks_agree_on_a_section(tmp_path, run):
    rig, _ = gallery_rig("round, jacketed")
    rig.save(tmp_path / "rig.toml")
    shared = run("solve", tmp_path / "rig.toml", "--conductance", 5000, "--json", ranks=2).json
    assert shared["sensors_C"] == pytest.approx(mb.solve(rig, 5000).sensors_C, abs=1e-6)
