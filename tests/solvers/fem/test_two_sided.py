"""Rigs with blind bores, of which one side is meshed and assembled."""

from dataclasses import replace

import numpy as np
import pytest
from gallery import EXAMPLES, small_rig
from mesh_errors import model_of

import meterbar as mb
from meterbar.core.machine.parallel import Alone
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.fem.linear import LinearSolver
from meterbar.solvers.fem.model import Model
from meterbar.solvers.fem.steady import solve_steady
from meterbar.solvers.specification import ModelSpecification, specification_of

DRAFT = ACCURACIES["draft"]
TABLE = [["280 K", "150 W/mK"], ["500 K", "190 W/mK"]]


def bare(depth, **more):
    cartridges = {"diameter": "6 mm", "depth": depth, "spacing": "18 mm", "material": "cartridge"}
    return small_rig(heater__cartridges=cartridges, **more)


def as_a_plain_mesh(model, monkeypatch):
    """The same cells, assembled one by one with no shared degree of freedom."""
    plain = replace(model.mesh, two_sided=()), "direct"
    monkeypatch.setattr(ModelSpecification, "build_mesh", lambda *_: plain)
    return Model(model.specification, Alone())


@pytest.mark.parametrize(
    "rig",
    [
        mb.load_rig(EXAMPLES / "sponagle.toml", {"losses.heater_leak": "0.02 W/K"}),
        bare("12 mm", contacts__heater="3000 W/m2K", bars__material="stainless304"),
        bare("19.05 mm", materials__al6061__conductivity=TABLE, losses__emissivity=0.9),
    ],
    ids=["jacketed", "short of the middle", "to the middle, nonlinear"],
)
def test_sharing_changes_a_reading_far_less_than_the_mesh_does(rig, monkeypatch):
    conditions, shared = conditions_of(rig, 4900), model_of(rig, 4900, DRAFT)
    plain = as_a_plain_mesh(shared, monkeypatch)
    assert shared.unknowns < 0.9 * plain.unknowns
    ours, theirs = (model.read(model.solve(conditions)) for model in (shared, plain))
    # A tenth of the finest accuracy's bound on a sensor: 3e-5 of the drop along a bar.
    allowed = 3e-6 * 2 * (theirs.sensors[0] - theirs.sensors[2])
    assert ours.sensors == pytest.approx(theirs.sensors, abs=allowed, rel=0)
    assert ours.peak == pytest.approx(theirs.peak, abs=2e-3)


@pytest.mark.parametrize("depth", ["12 mm", "30 mm"])
def test_the_lopsided_field_is_that_of_an_unfolded_mesh(depth):
    rig, differences = bare(depth), []
    conditions = conditions_of(rig, 4900)
    points = tuple((place, place) for place in ((0, -0.01, 0.045), (0, 0.01, 0.045)))
    for resolution in (DRAFT, replace(DRAFT, spares_bores=False)):
        specification = specification_of(rig, resolution, [conditions])
        model = Model(replace(specification, sensors=points), Alone())
        assert bool(model.mesh.two_sided) == resolution.spares_bores
        differences.append(-np.diff(model.read(model.solve(conditions)).sensors)[0])
    assert differences[0] > 0.02
    assert differences[0] == pytest.approx(differences[1], rel=0.02)


def test_multigrid_and_the_decoupled_factorisation_agree():
    rig = bare("30 mm")
    conditions, model = conditions_of(rig, 4900), model_of(rig, 4900, DRAFT)
    iterated = solve_steady(model.operator, LinearSolver(model.operator, "iterative"), conditions)
    assert iterated.rise == pytest.approx(model.solve(conditions).rise, abs=1e-6)


def test_the_field_has_both_sides():
    field = mb.solve(bare("30 mm"), 4900, accuracy="draft")._field
    corners = field.points()[field.tetrahedra()[0]]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1])
    near = corners[..., 1].mean(axis=1) > 0
    assert volumes[near].sum() == pytest.approx(volumes[~near].sum(), rel=1e-9)
    assert field.points()[field.temperature.argmax(), 1] < 0


@pytest.mark.parametrize(
    ("settings", "reached"),
    [
        ({}, {"cartridges", "guard", "heater", "hot_bar"}),
        ({"bars.material": "g"}, {"cartridges", "guard", "heater", "hot_bar", "cold_bar", "sink"}),
        ({"jacket.material": "macor"}, {"gap", "jacket", "sink"}),
    ],
    ids=["metal", "bars that conduct little across", "a jacket that conducts"],
)
def test_the_asymmetry_reaches_as_far_as_it_is_conducted(sponagle, settings, reached):
    graphite = {"materials.g.conductivity": {"axial": "150 W/mK", "lateral": "8 W/mK"}}
    rig = sponagle.with_settings(graphite | settings)
    found = set(specification_of(rig, DRAFT, [conditions_of(rig, 4900)]).plan.folding.two_sided)
    assert found >= reached and ("jacket" in found) == ("jacket" in reached)
    assert ("sink" in found) == ("sink" in reached)
