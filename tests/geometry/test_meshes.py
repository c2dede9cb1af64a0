import math

import numpy as np
import pytest
from gallery import GALLERY, HOLES, gallery_rig, small_rig
from mesh_errors import model_of
from random_stacks import random_stack

import meterbar as mb
from meterbar.geometry.control_points import distortion
from meterbar.geometry.meshing.generate import generate_mesh
from meterbar.geometry.meshing.plan import plan_mesh
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.geometry.meshing.singularities import _mode
from meterbar.geometry.solids.layout import lay_out
from meterbar.solvers.conditions import conditions_of


def plan_of(rig, conductance=4900):
    return plan_mesh(rig, ACCURACIES["normal"], [conditions_of(rig, conductance).coefficients])


def volumes(mesh):
    """Of each cell, by a rule that is exact for a cubic Jacobian."""
    points = np.vstack([np.full(4, 0.25), 1 / 6 + np.eye(4) / 3])
    tangents = np.einsum("qi,cijx->cqjx", points, mesh.control_points)
    jacobians = np.linalg.det(2 * (tangents[:, :, 1:] - tangents[:, :, :1]))
    return mesh.copies * np.abs(jacobians @ [-0.8, 0.45, 0.45, 0.45, 0.45]) / 6


@pytest.mark.parametrize("name", GALLERY)
def test_the_mesh_fills_the_rig_without_folds_or_holes(name):
    rig, conductance = gallery_rig(name)
    mesh = generate_mesh(plan_of(rig, conductance))
    assert distortion(mesh.control_points).min() > 0
    bores = {"hot_bar": "holes", "cold_bar": "holes", "heater": "cartridges"}
    inside = {}
    for prism in lay_out(rig).prisms:
        inside[prism.region] = prism.footprint.area * (prism.top - prism.bottom)
    cell_volumes = volumes(mesh)
    for group in (("hot_bar", "cold_bar"), ("heater",), ("sink",)):
        meshed = cell_volumes[mesh.region(*group, bores.get(group[0], ""))].sum()
        assert meshed == pytest.approx(sum(inside[name] for name in group), rel=2e-4)
    if rig.jacket:
        assert cell_volumes.sum() == pytest.approx(inside["jacket"] + inside["sink"], rel=2e-4)
    # A face that does not match its neighbour would show up here as an exposed one.
    outline = rig.heater.footprint.grown(rig.jacket.thickness) if rig.jacket else None
    if outline:
        corners = mesh.face_corners(mesh.surfaces["lateral"])
        on_side = (
            np.abs([[outline.distance(x, y) for x, y, _ in face] for face in corners]).max(1) < 2e-5
        )
        underside = np.ptp(corners[:, :, 2], axis=1) < 1e-9
        assert (on_side | underside).all()


def test_the_bores_have_their_volume(examples):
    mesh = generate_mesh(plan_of(mb.load_rig(examples / "sponagle-holes.toml")))
    for region, count, diameter, depth in (("holes", 6, 1.6, 15.9), ("cartridges", 2, 6.35, 31.75)):
        exact = count * math.pi * diameter**2 / 4 * depth * 1e-9
        assert volumes(mesh)[mesh.region(region)].sum() == pytest.approx(exact, rel=0.01)


def test_the_bars_share_no_node_even_at_their_rim(sponagle):
    mesh = generate_mesh(plan_of(sponagle))
    assert not np.intersect1d(
        mesh.cells[mesh.region("hot_bar")], mesh.cells[mesh.region("cold_bar")]
    ).size


def test_symmetry_is_used_where_nothing_breaks_it():
    assert generate_mesh(plan_of(small_rig())).copies == 4
    blind = small_rig(sensors__holes=HOLES | {"depth": "16 mm"})
    assert generate_mesh(plan_of(blind)).copies == 2


@pytest.mark.parametrize(
    ("conductivities", "tied", "exponent"),
    [
        ((1.0, 1.0, 1.0, 0.0), (True, True, False, False), 2 / 3),  # a re-entrant corner
        ((1.0, 1.0, 0.0, 0.0), (True, True, False, False), 1 / 2),  # held beside insulated
        (
            (1.46, 0.06, 0.0, 0.0),
            (True, True, False, False),
            2 / math.pi * math.atan((0.06 / 1.46) ** 0.5),
        ),
    ],
)
def test_the_exponents_of_known_singularities(conductivities, tied, exponent):
    assert _mode(conductivities, tied)[0] == pytest.approx(exponent, rel=0.01)


def test_the_grading_follows_the_coefficient(sponagle):
    def deepest(top):
        rig = sponagle.with_settings({"losses.top": f"{top} W/m2K"})
        top_rim = lay_out(rig).top
        return max(
            (s.layers for s in plan_of(rig).singularities if s.edge.bottom == top_rim), default=0
        )

    assert deepest(1) < deepest(2600) < deepest(260000)


def test_a_round_face_that_nearly_touches_a_square_one_keeps_its_area():
    """Cells between the two rims fold, and flattening them would take 1 % off the sample."""
    rig, conductance = random_stack(96)
    model = model_of(rig, conductance, ACCURACIES["draft"])
    assert model.sample_area == pytest.approx(rig.sample_area, rel=5e-4)
