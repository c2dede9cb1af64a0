import numpy as np
import pytest
from warming_rigs import EXAMPLES, Stepper, extrapolated, rig_of

import meterbar as mb
from meterbar.solvers.fem.assembly import AssembledSpace
from meterbar.solvers.transient.capacity import capacities_of
from meterbar.validation.cases.transients import transient_cases


def test_a_nonlinear_warm_up_agrees_with_finite_volumes_and_ends_at_the_steady_state():
    table = [["280 K", "14 W/mK"], ["400 K", "18 W/mK"]]
    settings = {"losses.emissivity": 0.8, "materials.stainless304.conductivity": table}
    rig = rig_of("bare steel").with_settings(settings)
    solution = mb.solve(rig, 2000, accuracy="draft", duration="10 min")
    assert [row["time_s"] for row in solution.history] == list(range(601))
    history = np.array([row["sensors_C"] for row in solution.history])
    # Backward differences start half a step late, which the first step's power makes up.
    peer = extrapolated(lambda n: Stepper(rig, 2000, n).run(2.0, [1.5, *[1] * 299])) - 273.15
    assert np.ptp(history) > 15
    assert history[100::100] == pytest.approx(peer[50::50], abs=0.02)

    late = mb.solve(rig, 2000, accuracy="draft", duration="10 h")
    assert late.history[-1]["sensors_C"] == pytest.approx(late.sensors_C, abs=0.005)
    times = [row["time_s"] for row in late.history]
    hottest = [row["sensors_C"][0] for row in late.history]
    before, then = np.interp(np.array([-120, 0]) + late.settling_time_s, times, hottest)
    assert then - before == pytest.approx(0.05, rel=0.03)


def test_a_coolant_acts_before_the_heater_does():
    rig = rig_of("bare steel").with_settings({"boundaries.sink_bottom.fluid": "5 degC"})
    first = mb.solve(rig, 2000, accuracy="draft", duration=60).history[0]["sensors_C"]
    unheated = mb.solve(rig.with_settings({"stack.heater.power": "1e-6 W"}), 2000, accuracy="draft")
    assert max(first) < 20
    assert first == pytest.approx(unheated.sensors_C, abs=1e-3)


def test_the_closed_forms_catch_a_capacity_that_is_off_by_a_thousandth(monkeypatch, tmp_path):
    assert all(case.passed for case in transient_cases())
    right = AssembledSpace.volume
    monkeypatch.setattr(
        AssembledSpace, "volume", lambda *arguments: right(*arguments).scaled(1.001)
    )
    monkeypatch.setenv("METERBAR_CACHE", str(tmp_path))
    failed = [case.name for case in transient_cases() if not case.passed]
    assert any("slab" in name for name in failed) and any("bodies" in name for name in failed)


def test_a_missing_capacity_is_named(sponagle):
    settings = {"materials.own": {"conductivity": "100 W/mK", "density": "8000 kg/m^3"}}
    rig = sponagle.with_settings(settings | {"bars.material": "own"})
    with pytest.raises(mb.InputError, match=r"materials\.own\.specific_heat: missing") as error:
        mb.solve(rig, 5000, duration="1 min")
    assert "own.density" not in str(error.value)


@pytest.mark.parametrize("duration", ["10 mm", "-5 s", "1 ms", 0])
def test_a_bad_duration_is_refused(sponagle, duration):
    with pytest.raises(mb.InputError, match="duration"):
        mb.solve(sponagle, 5000, duration=duration)


def test_every_example_rig_stores_heat():
    paths = [path for path in EXAMPLES.rglob("*.toml") if "\nambient" in path.read_text()]
    assert len(paths) >= 9
    assert all(max(capacities_of(mb.load_rig(path)).values()) > 1e6 for path in paths)
