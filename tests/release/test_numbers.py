"""The numbers that a later release must reproduce."""

import numpy as np
import pytest
from release.pins import INPUTS, expected

import meterbar as mb
from meterbar.validation.cases.references import references


def test_the_thesis_rig_solves_at_least_as_well_as_released(thesis_rig):
    """The mesh may change, but no result may move away from the independent solver's."""
    solution, released = mb.solve(thesis_rig, 4900), expected("thesis-rig")["solve"]
    reference = references()["sponagle at 4900"]
    now, then = (
        np.abs(np.subtract(sensors, reference.sensors_C))
        for sensors in (solution.sensors_C, released["sensors_C"])
    )
    assert (now <= then).all()
    # The flows may move by the share of the power that the sensors may of their rise.
    allowed = then.max() / (reference.sensors_C[0] - 25) * thesis_rig.heater.power
    assert solution.heat_flows_W == pytest.approx(released["heat_flows_W"], abs=allowed)


@pytest.mark.parametrize("method", ["line", "endpoints"])
def test_the_1d_formula_gives_the_released_conductance(thesis_rig, method):
    released = expected("thesis-rig")
    point = mb.Point(temperatures=tuple(t + 273.15 for t in released["solve"]["sensors_C"]))
    (result,) = mb.reduce(thesis_rig, [point], method=method).points
    assert result.conductance == pytest.approx(released["reduce"][method], rel=1e-9)


def test_a_seeded_hypercube_has_the_released_cases(tmp_path):
    released = expected("hypercube")["cases"]
    rows = mb.sweep(INPUTS / "study.toml", tmp_path).rows()
    assert [{key: row[key] for key in released[0]} for row in rows] == released
