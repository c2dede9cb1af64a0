"""Rigs that differ from their files, and faults. All readings are simulated."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gallery import small_rig
from imperfect_rigs import Score, points_of, rig_of, simulate
from simulated_points import TRUE, codes, holds, readings_of, shifted

import meterbar as mb
from meterbar.core.machine.parallel import Alone
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.specification import specification_of

IMPERFECT = sorted((Path(__file__).parent / "imperfect").glob("*.csv"))
OFFSETS = np.array([0.35, -0.2, 0.3, -0.4, 0.25, -0.1])
fit = partial(mb.fit, accuracy="draft")


def suspects(result):
    return result.to_dict()["goodness_of_fit"]["suspects"]


@pytest.mark.parametrize("path", IMPERFECT, ids=lambda path: path.stem)
def test_an_imperfect_rig_is_fitted_without_a_warning(sponagle, path):
    result = mb.fit(sponagle, mb.read_points(path, sponagle))
    assert holds(result, TRUE) and not result.warnings
    assert [point.conductance for point in result.points] == pytest.approx(TRUE, rel=0.025)


def test_a_short_blind_trial():
    """``benchmarks/blind_trial.py`` is the whole one. The limits allow for so few campaigns."""
    truths, fits, formulas = [], [], []
    for name, count in (("bare steel", 16), ("round copper", 4)):
        rig = rig_of(name)
        for seed in range(count):
            truths.append(simulate(name, seed))
            points = points_of(truths[-1], np.random.default_rng([seed, 0, *name.encode()]))
            fits.append(mb.fit(rig, points, accuracy="draft"))
            formulas.append(mb.reduce(rig, points))
    ours, formula = Score.of(fits, truths), Score.of(formulas, truths)
    assert ours.held.mean() >= 0.85 and ours.rms <= 0.7 * formula.rms
    assert np.median(ours.uncertainties) <= np.median(formula.uncertainties)
    assert np.mean(["misfit" in codes(result) for result in fits]) <= 0.1


@pytest.mark.parametrize("sensor", range(6))
def test_a_sensor_half_a_kelvin_off_is_named_and_allowed_for(sponagle, simulated, sensor):
    result = fit(sponagle, [shifted(point, 0.5 * np.eye(6)[sensor]) for point in simulated])
    assert suspects(result)[0] == f"sensor T{sensor + 1}" and holds(result, TRUE)
    assert result.points[0].conductance == pytest.approx(TRUE[0], rel=0.02)


@pytest.mark.parametrize(("one", "other"), [(0, 1), (1, 2), (2, 3), (4, 5)])
def test_two_swapped_sensors_are_named_and_allowed_for(sponagle, simulated, one, other):
    order = np.arange(6)
    order[[one, other]] = other, one
    swapped = [
        replace(point, temperatures=tuple(np.array(point.temperatures)[order].tolist()))
        for point in simulated
    ]
    result = fit(sponagle, swapped)
    assert suspects(result)[0] == f"sensors T{one + 1} and T{other + 1} swapped"
    assert holds(result, TRUE)


@pytest.mark.parametrize("factor", [0.5, 1.5, 2])
def test_a_wrong_power_is_named_and_allowed_for(sponagle, simulated, factor):
    result = fit(sponagle, [replace(point, power=factor * point.power) for point in simulated])
    assert suspects(result)[0] == "the power" and holds(result, TRUE)
    assert result.points[0].power == pytest.approx(10.7, rel=0.05)


def test_a_fault_of_one_point_is_named_and_said_once(sponagle, simulated):
    result = fit(sponagle, [*simulated[:2], replace(simulated[2], power=12.0), simulated[3]])
    assert suspects(result)[0] == "the power at point C" and holds(result, TRUE)
    assert str(result).count("misfit") == 1 and str(result.to_dict()).count("Suspect the") == 1
    assert all("misfit" in codes(point) for point in result.points)
    bumped = shifted(simulated[1], [0, 0, 0, 0, 0.1, 0])
    assert suspects(fit(sponagle, [simulated[0], bumped, *simulated[2:]]))[0] == (
        "sensor T5 at point B"
    )


def test_more_noise_than_is_stated_widens_the_intervals(sponagle, simulated):
    random = np.random.default_rng(0)
    result = fit(sponagle, [shifted(point, 0.1 * random.normal(size=6)) for point in simulated])
    assert suspects(result) == ["more noise than is stated"] and holds(result, TRUE)
    budget = result.points[1].budget
    assert max(budget, key=budget.get) == "noise"


def test_an_unknown_power_is_fitted(sponagle, simulated):
    rig = sponagle.with_settings({"heater.power": "unknown"})
    result = fit(rig, [replace(point, power=None) for point in simulated])
    assert [point.conductance for point in result.points] == pytest.approx(TRUE, rel=0.01)
    assert [point.power for point in result.points] == pytest.approx([10.7] * 3 + [20], rel=0.03)
    assert not result.warnings


def test_the_files_power_is_not_taken_in_silence(sponagle, simulated):
    result = fit(sponagle, [replace(point, power=None) for point in simulated[:3]])
    assert codes(result) == ["power not logged"] and "10.7 W" in result.warnings[0]


def test_a_wide_power_uncertainty_leaves_true_residuals(sponagle, simulated):
    wide = sponagle.with_settings({"uncertainty.power": "30 %"})
    points = [
        replace(point, power=point.power * gain)
        for point, gain in zip(simulated, (1.1, 0.9, 1.2, 1), strict=True)
    ]
    pairs = zip(fit(wide, points).points, mb.reduce(wide, points).points, strict=True)
    for fitted, formula in pairs:
        assert np.abs(fitted.residuals).max() < 0.05
        assert fitted.mean_temperature == pytest.approx(formula.mean_temperature, abs=0.05)


def test_a_heated_row_without_power_is_named(sponagle, simulated):
    with pytest.raises(mb.InputError, match=r"line 3.*power of point B is zero"):
        fit(sponagle, [simulated[0], replace(simulated[1], power=0.0), *simulated[2:]])


def rest_of(rig, conductance, **more):
    case = conditions_of(rig, conductance)
    model = build_model(specification_of(rig, ACCURACIES["draft"], [case]), Alone())
    off = replace(case, powers=dict.fromkeys(case.powers, 0.0))
    return mb.Point(temperatures=model.read(model.solve(off)).sensors, power=0.0, **more)


@pytest.mark.parametrize(
    "cooling",
    [
        {"heater.power": "12.7 W"},
        {"heater.power": "9 W", "sink.coolant": "5 degC", "losses.sink": "400 W/m2K"},
    ],
)
def test_a_rest_fixes_large_offsets(cooling, tmp_path):
    rig = small_rig(uncertainty__sensor="0.3 K", uncertainty__noise="0.003 K").with_settings(
        cooling
    )
    truth = rig.with_settings({"losses.lateral": "8 W/m2K", "losses.heater_leak": "0.01 W/K"})
    heated = shifted(readings_of(truth, 3500), OFFSETS)
    assert abs(mb.fit(rig, [heated], accuracy="draft").points[0].conductance / 3500 - 1) > 0.05
    result = mb.fit(rig, [shifted(rest_of(truth, 3500), OFFSETS), heated], accuracy="draft")
    (point,) = result.points
    assert point.face_drop == pytest.approx(4, abs=0.5) and not result.warnings
    assert point.conductance == pytest.approx(3500, rel=0.02)
    adjustments = result.to_dict()["adjustments"]
    found, u = (np.array(adjustments[key]) for key in ("sensor_offsets_K", "u_sensor_offsets_K"))
    assert (np.abs(found - OFFSETS) < u).all() and np.ptp(found - OFFSETS) < 0.2 * np.ptp(OFFSETS)

    result.save_rig(tmp_path / "fitted.toml")
    later = [shifted(readings_of(truth, 9000), OFFSETS)]
    (point,) = mb.fit(mb.load_rig(tmp_path / "fitted.toml"), later, accuracy="draft").points
    assert point.conductance == pytest.approx(9000, rel=0.03)


def test_a_reference_sample_calibrates_the_rig():
    rig = small_rig(uncertainty__bar_conductivity="10 %", heater__power="unknown")
    truth = small_rig(materials__al6061__conductivity="150 W/mK")
    points = [readings_of(truth, 1000, sample="disc"), readings_of(truth, 2000, sample="pad")]
    alone = mb.fit(rig, points, accuracy="draft").points[1]
    known = rig.with_settings(
        {"references.disc": {"resistance": "1000 mm2K/W", "uncertainty": "0.5 %"}}
    )
    disc, pad = mb.fit(known, points, accuracy="draft").points
    assert alone.conductance > 2150 and pad.conductance == pytest.approx(2000, rel=0.005)
    assert disc.to_dict()["reference"] and pad.u_conductance < 0.2 * alone.u_conductance
    assert "reference not found" in codes(mb.fit(known, points[1:], accuracy="draft"))


def test_a_limit_is_never_the_start():
    """A top that no coefficient can cool enough: the range grows, and still holds the start."""
    points = [readings_of(small_rig(losses__top="0.01 W/m2K", losses__lateral="0.01 W/m2K"), 3000)]
    result = mb.fit(
        small_rig(losses__top="500 W/m2K"), points, free=["losses.top"], accuracy="draft"
    )
    top = result.parameters["losses.top"]
    assert top.value < 50 and top.start == 500


@pytest.mark.parametrize("cooling", [{}, {"sink.temperature": "15 degC"}])
def test_the_rest_that_opens_a_log_is_used(cooling, tmp_path):
    rig = small_rig(uncertainty__sensor="0.3 K").with_settings(cooling)
    truth = rig.with_settings({"losses.lateral": "8 W/m2K", "contacts.sink": "9000 W/m2K"})
    rest, heated = (np.array(state(truth, 3000).temperatures) for state in (rest_of, readings_of))
    times = np.arange(0.0, 3000, 2)
    warmed = -np.expm1(-np.maximum(times - 300, 0) / 200)
    noise = 0.005 * np.random.default_rng(0).normal(size=(len(times), 6))
    rows = rest + np.outer(warmed, heated - rest) + OFFSETS + noise - 273.15
    header = ",".join(["time (s)", *(f"T{n} (degC)" for n in range(1, 7)), "power (W)"])
    table = np.column_stack([times, rows, 10.7 * (times > 300)])
    np.savetxt(tmp_path / "log.csv", table, "%.4f", ",", header=header, comments="")
    (point,) = fit(rig, mb.read_points(tmp_path / "log.csv", rig)).points
    assert point.conductance == pytest.approx(3000, rel=0.02)
    assert abs(point.one_d_conductance / 3000 - 1) > 0.05 and not point.warnings


def test_no_error_is_claimed_for_a_users_own_mesh(tmp_path):
    rig = small_rig()
    regions = {
        row[0]: row[1] for row in mb.write_mesh(rig, tmp_path / "own.msh", accuracy="draft").regions
    }
    mesh = {"file": str(tmp_path / "own.msh"), "unit": "m", "regions": regions, "heated": "heater"}
    own = rig.with_settings({"mesh": mesh | {"mirror_x": True, "mirror_y": True}})
    result = fit(own, [readings_of(rig, 3000)])
    assert codes(result) == ["own mesh"] and result.points[0].budget["discretisation"] == 0
    assert result.points[0].conductance == pytest.approx(3000, rel=0.002)
