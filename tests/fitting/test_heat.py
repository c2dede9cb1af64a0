"""Where the heat goes in a fitted rig. All readings are simulated."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from simulated_points import readings_of
from warming_rigs import RIGS, Stepper, write_log

import meterbar as mb

GALLERY = Path(mb.__file__).parent / "examples" / "gallery"


@pytest.mark.parametrize(
    ("file", "settings", "conductance"),
    [
        ("guarded-cut-bar.toml", {}, None),  # three fixed faces, and no heater
        ("necked-bars.toml", {"losses.heater_leak": "0.02 W/K"}, 4000),
        ("../cut-bar.toml", {"losses.emissivity": 0.9}, 1500),
    ],
)
def test_the_flows_are_those_of_a_full_solve(file, settings, conductance):
    rig = mb.load_rig(GALLERY / file, settings)
    true = mb.solve(rig, conductance, accuracy="draft").heat_flows_W
    (point,) = mb.fit(rig, [readings_of(rig, conductance)], accuracy="draft").points
    flows, u = point.heat_flows_W, point.u_heat_flows_W
    assert flows == pytest.approx(true, abs=0.02 * true["interface"])
    assert flows["interface"] == pytest.approx(point.heat_flow)
    out = sum(watts for key, watts in flows.items() if key not in ("power", "interface"))
    assert out == pytest.approx(flows["power"], abs=1e-5)
    assert u["power"] == pytest.approx(np.nan_to_num(point.u_power), rel=1e-3)
    assert 0.005 < u["interface"] / flows["interface"] < 0.1


def test_a_rig_that_is_still_warming_stores_what_does_not_leave(tmp_path):
    cooling = 'coefficient = "300 W/(m^2*K)"'
    rig = mb.Rig(**tomllib.loads(RIGS["bare steel"][0].replace(cooling, 'temperature = "22 degC"')))
    times, stepper = np.arange(0.0, 901, 2), Stepper(rig, 2000, 12)
    stepper.probes = np.vstack([stepper.probes, stepper.capacity.ravel()])  # the last is in joules
    rows = stepper.run(2.0, times[1:] > 60)
    log = write_log(tmp_path / "log.csv", times, rows[:, :-1], power_W=5.0 * (times > 60))
    fit = mb.fit_transient(rig, log, accuracy="draft")
    flows = fit.points[0].heat_flows_W
    stored = np.interp(fit._curves.times[-1], times, np.gradient(rows[:, -1], times))
    assert stored > 0.5
    assert flows["stored"] == pytest.approx(stored, rel=0.05)
    assert flows["power"] == pytest.approx(5, rel=0.01)
    assert 0.5 < flows["sink_bottom"] < flows["interface"]
    assert "stored in the rig" in fit.details()
