import json
import math

import numpy as np
import pytest

import meterbar as mb


def point(*celsius, **more):
    return mb.Point(temperatures=tuple(it + 273.15 for it in celsius), **more)


def straight(rig, resistance, flux=12000.0, **more):
    """Readings of a rig without losses."""
    slope, drop = flux / 167, flux * resistance
    hot = [60 + drop + slope * it for it in rig.sensors.hot]
    return point(*hot, *(60 - slope * it for it in rig.sensors.cold), **more)


def test_the_authors_face_drops(cut_bar, examples):
    result = mb.reduce(cut_bar, mb.read_points(examples / "cut-bar-measured.csv", cut_bar))
    assert [it.face_drop for it in result.points] == pytest.approx([8.982, 5.456], abs=5e-4)


@pytest.mark.parametrize(
    ("across", "conductance", "percent"), [(4.2928, 4900, 3.68), (2.0370, 57000, 28.9)]
)
def test_the_thesis_reduction_and_its_uncertainty(sponagle, across, conductance, percent):
    readings = point(61.84 + across, 60.92 + across, 60 + across, 60, 59.08, 60 - 1.8407)
    (found,) = mb.reduce(sponagle, [readings], method="endpoints").points
    assert found.conductance == pytest.approx(conductance, rel=1e-3)
    assert 100 * found.thesis_uncertainty == pytest.approx(percent, rel=2e-3)


@pytest.mark.parametrize("method", ["line", "endpoints"])
def test_the_budget_matches_a_simulation_of_its_errors(sponagle, method):
    truth, random = (
        [straight(sponagle, it) for it in (1 / 2000, 1 / 6000)],
        np.random.default_rng(0),
    )
    stated, draws = sponagle.uncertainty, []
    for _ in range(1500):
        shared = stated.sensor * random.normal(
            size=6
        ) + 12000 / 167 * stated.position * random.normal(size=6)
        noisy = [
            mb.Point(
                temperatures=tuple(it.temperatures + shared + stated.noise * random.normal(size=6))
            )
            for it in truth
        ]
        scale = 1 + stated.bar_conductivity * random.normal()
        draws.append(
            [it.resistance / scale for it in mb.reduce(sponagle, noisy, method=method).points]
        )
    result = mb.reduce(sponagle, truth, method=method)
    assert [it.u_resistance for it in result.points] == pytest.approx(
        np.std(draws, axis=0), rel=0.06
    )
    assert result.to_dict()["conductance_correlation"][0][1] == pytest.approx(
        np.corrcoef(draws, rowvar=False)[0, 1], abs=0.02
    )
    assert sum(result.points[0].budget.values()) == pytest.approx(1)


def test_unequal_bars_and_an_open_sensor(sponagle):
    rig = sponagle.with_settings({"bars.cold.material": "copper", "bars.cold.diameter": "20 mm"})
    hot = [62 + 8 / 0.0254**2 / 167 * it for it in rig.sensors.hot]
    cold = [60 - 8 / rig.sample_area / 401 * it for it in rig.sensors.cold]
    (found,) = mb.reduce(rig, [point(hot[0], math.nan, hot[2], *cold)]).points
    assert (found.heat_flow, found.conductance) == pytest.approx((8, 4 / rig.sample_area))
    assert found.warnings[0].startswith("open sensor: T2")


@pytest.mark.parametrize(
    ("readings", "name"),
    [
        ((68, 69, 67, 62, 61, 60), "swapped sensors: T2 reads above T1"),
        ((60, 61, 62, 67, 68, 69), "swapped sensors: the temperatures rise"),
        ((25.01, 25, 25, 25, 25, 25), "no gradient"),
        ((65.5, 64.5, 63.5, 62, 61, 60), "negative resistance"),
        ((69.4, 68.2, 67, 62, 61, 60), "fluxes disagree"),
        ((69, 68.2, 67, 62, 61, 60), "profile not straight"),
        ((66.1, 65.1, 64.1, 62, 61, 60), "face drop too small"),
        ((74, 72, 70, 62, 60, 58), "more heat than power"),
        ((math.nan, math.nan, 67, 62, 61, 60), "too few sensors"),
    ],
)
def test_each_check_warns_by_name(sponagle, readings, name):
    result = mb.reduce(sponagle, [point(*readings)])
    assert any(it.startswith(name) for it in result.points[0].warnings)
    assert name in " ".join(str(result).split())


def test_sound_readings_raise_no_warning(sponagle, examples):
    result = mb.reduce(sponagle, mb.read_points(examples / "sponagle-simulated.csv", sponagle))
    assert [it.warnings for it in result.points] == [()] * 4


def test_no_absolute_value_is_taken_and_json_has_no_nan(examples, tmp_path, run):
    (tmp_path / "a.csv").write_text(
        "T1,T2,T3,T4,T5,T6\n65.5,64.5,63.5,62,61,60\n25,25,25,25,25,25\n"
    )
    done = run("reduce", examples / "sponagle.toml", tmp_path / "a.csv", "--json")
    negative, flat = json.loads(done.out, parse_constant=pytest.fail)["points"]
    assert negative["conductance_W_m2K"] < 0 and flat["conductance_W_m2K"] is None


def test_a_thickness_series_keeps_shared_errors_shared(sponagle):
    def series(repeats):
        points = [
            straight(sponagle, 5e-5 + it / 3.0, thickness=it, pressure=pressure)
            for it in (0.5e-3, 1e-3, 2e-3) * repeats
            for pressure in (1e5, 5e5)
        ]
        return mb.reduce(sponagle.with_settings({"uncertainty.noise": "0 K"}), points).series

    low, high = series(1)
    assert (low.pressure, high.pressure, low.warnings) == (1e5, 5e5, ())
    assert (low.conductivity, low.contact_resistance) == pytest.approx((3.0, 5e-5))
    assert low.u_conductivity / 3.0 == pytest.approx(0.02, rel=0.2)
    assert series(20)[0].u_contact_resistance == pytest.approx(low.u_contact_resistance)


@pytest.mark.parametrize(
    ("unit", "key", "value"),
    [
        ("W/(cm^2*K)", "conductance_W_cm2K", 0.5),
        ("mm²K/W", "impedance_mm2K_W", 200),
        ("K*in^2/W", "impedance_in2K_W", 0.31),
    ],
)
def test_other_units(sponagle, unit, key, value):
    (found,) = mb.reduce(sponagle, [straight(sponagle, 2e-4)], units=unit).to_dict()["points"]
    assert (found[key], found["conductance_W_m2K"]) == pytest.approx((value, 5000), rel=1e-5)


def test_the_thesis_file(sponagle, tmp_path):
    readings = point(66.1328, 65.2, 64.2928, 60, 59.08, 58.1593, pressure=503317.0)
    mb.reduce(sponagle, [readings], method="endpoints").write_thesis_file(tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text().split() == ["0.490", "0.037", "73.000", "7.802"]
