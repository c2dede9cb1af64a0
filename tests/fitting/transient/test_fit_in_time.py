"""Every log here is simulated by finite volumes, on a rig whose dimensions are assumed."""

import json

import numpy as np
import pytest
from warming_rigs import RIGS, Stepper, extrapolated, rig_of, simulate, write_log

import meterbar as mb
from meterbar.cli import main
from meterbar.core.machine.parallel import Alone
from meterbar.core.warnings import has_warning
from meterbar.fitting.transient.fit import Fitter
from meterbar.fitting.transient.forward import TransientModel, combinations_for
from meterbar.measurements.unsettled.log import read_log

RIG = rig_of("necked stack")
TIMES = np.arange(0.0, 961, 2)
#: Of the log of load steps, in W/(m²K), each for 240 s.
CONDUCTANCES = 3000, 12000, 3000, 12000


def noisy(kelvins):
    random = np.random.default_rng(1)
    offsets = 0.018 * random.normal(size=kelvins.shape[1])
    return kelvins + offsets + 0.005 * random.normal(size=kelvins.shape)


def fitted(path, rig=RIG, **options):
    return mb.fit_transient(rig, path, accuracy="draft", **options)


def holds(point, true, within):
    low, high = point.interval
    return low < true < high and point.conductance == pytest.approx(true, rel=within)


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    """The log's path, its readings and its other columns."""
    true = np.array(CONDUCTANCES)[(TIMES // 240).clip(0, 3).astype(int)]
    on = TIMES[1:] > 60
    kelvins = noisy(extrapolated(lambda n: Stepper(RIG, 3000, n).run(2.0, on, 0, 0, true[1:])))
    columns = {"power_W": 9.0 * (TIMES > 60), "pressure_kPa": true / 30}
    path = write_log(tmp_path_factory.mktemp("logs") / "steps.csv", TIMES, kelvins, **columns)
    return path, kelvins, columns


def test_each_load_step_gives_its_conductance_where_the_formula_is_far_off(steps):
    fit = fitted(steps[0])
    assert [point.point.pressure for point in fit.points] == pytest.approx([1e5, 4e5, 1e5, 4e5])
    assert all(holds(*pair, 0.03) for pair in zip(fit.points, CONDUCTANCES, strict=True))
    assert fit.points[0].one_d_conductance > 1.4 * 3000
    assert not fit.warnings and "history" not in fit.to_dict()
    budget = fit.points[0].budget
    assert sum(budget.values()) == pytest.approx(1)
    assert all(budget[key] > 0 for key in ("heat_capacity", "sensor_lag", "starting_state"))


def test_the_command_gives_a_history_its_plots_and_a_rig(steps, tmp_path, capsys):
    rig, saved = tmp_path / "rig.toml", tmp_path / "fitted.toml"
    rig.write_text(RIGS["necked stack"][0])
    words = ["fit", rig, steps[0], "--transient", "--every", "30 s", "--accuracy", "draft"]
    assert main([*map(str, [*words, "--json", "-o", tmp_path / "out", "--save-rig", saved])]) == 0
    history = [row for row in json.loads(capsys.readouterr().out)["history"] if row["time_s"] > 120]
    assert np.diff([row["time_s"] for row in history]) == pytest.approx(30, abs=2)
    for row in history:
        assert row["conductance_W_m2K"] == pytest.approx(row["pressure_Pa"] * 0.03, rel=0.04)
        assert row["cycle"] == 1 + (row["time_s"] > 480)
    plots = {path.stem for path in (tmp_path / "out").glob("*.svg")}
    assert {"fit-history", "fit-cycles", "fit-warming"} <= plots
    assert "heat capacity of brass" in mb.load_rig(saved).fitted.learnt.names


def test_a_log_may_start_warm_and_lack_its_power_and_a_sensor(steps, tmp_path):
    _, kelvins, columns = steps
    kelvins = np.where(np.arange(6) == 4, np.nan, kelvins)
    path = write_log(tmp_path / "log.csv", TIMES, kelvins, pressure_kPa=columns["pressure_kPa"])
    fit = fitted(path, window="500:")
    assert all(holds(*pair, 0.06) for pair in zip(fit.points, CONDUCTANCES[2:], strict=True))
    assert has_warning(fit.warnings, "power not logged")
    assert has_warning(fit.points[0].warnings, "open sensor")
    assert abs(fit.points[1].power - 9) < 2 * fit.points[1].u_power < 5


def test_a_change_that_no_load_explains_is_a_misfit_and_a_history_follows_it(tmp_path):
    true = 3000 * (1 + (TIMES // 20 * 20 + 10) / 500)
    kelvins = noisy(Stepper(RIG, 3000, 10).run(2.0, TIMES[1:] > 60, conductances=true[1:]))
    path = write_log(tmp_path / "curing.csv", TIMES, kelvins, power_W=9.0 * (TIMES > 60))
    assert has_warning(fitted(path).warnings, "misfit")
    fit = fitted(path, every="20 s")
    assert not fit.warnings
    for row in fit.history[5:]:
        assert row["conductance_W_m2K"] == pytest.approx(3000 * (1 + row["time_s"] / 500), rel=0.04)


def test_a_wrong_power_is_named(steps, tmp_path):
    _, kelvins, columns = steps
    columns = columns | {"power_W": 0.6 * columns["power_W"]}
    fit = fitted(write_log(tmp_path / "log.csv", TIMES, kelvins, **columns))
    assert has_warning(fit.warnings, "misfit")
    assert fit.to_dict()["goodness_of_fit"]["suspects"] == ["power"]
    assert all(holds(*pair, 0.06) for pair in zip(fit.points, CONDUCTANCES, strict=True))


def test_a_coolant_that_changes_is_followed_whether_it_is_logged_or_not(tmp_path):
    swing = 4 * np.sin(TIMES / 80)
    kelvins = noisy(Stepper(RIG, 8000, 12).run(2.0, TIMES[1:] > 60, fluids=swing[1:]))
    power = {"power_W": 9.0 * (TIMES > 60)}
    for more in ({}, {"cold_plate_top_temperature_degC": 22 + swing}):
        fit = fitted(write_log(tmp_path / "log.csv", TIMES, kelvins, **power, **more))
        assert holds(fit.points[0], 8000, 0.04) and not fit.warnings
        assert any("each step" in note for note in fit._notes) == (not more)


def test_the_derivatives_are_exact_and_the_small_basis_loses_nothing(steps):
    solution = Fitter(RIG, None, None, "line", "W/m2K", "draft", Alone()).solve(
        read_log(steps[0], RIG)
    )
    model, found = solution.model, solution.found
    readings, slopes = model.predict(found.deviations[None])
    sources = [row.source for row in found.problem.parameters]
    for source in dict.fromkeys(sources):
        sizes = [min(row.width, row.linear_over) for row in found.problem.parameters]
        move = 1e-3 * np.array(sizes) * np.equal(sources, source)
        more, less = model.predict(found.deviations + np.array([move, -move]))[0]
        expected = slopes[0] @ move
        assert np.abs((more - less) / 2 - expected).max() < 1e-3 * np.abs(expected).max() + 1e-9, (
            source
        )
    whole = TransientModel(model.rows, np.eye(len(model.combinations)), solution.course)
    combinations = combinations_for(model.rows, model.coefficients(found.deviations))
    small = TransientModel(model.rows, combinations, solution.course)
    assert small.model.size < 60 < whole.model.size
    both = [one.course(found.deviations).readings for one in (small, whole)]
    assert np.abs(both[0] - both[1]).max() < 1e-4 * np.ptp(readings)


def test_intervals_hold_on_imperfect_rigs_at_a_sixth_of_the_settling_time(tmp_path):
    """A quick part of benchmarks/transient_trial.py."""
    trials = [simulate("necked stack", seed, 680, cells=5) for seed in range(5)]
    points = [fitted(trial.write(tmp_path / "log.csv")).points[0] for trial in trials]
    assert sum(holds(p, t.conductance, 0.08) for p, t in zip(points, trials, strict=True)) >= 4
    assert np.median([point.u_conductance / point.conductance for point in points]) < 0.03


def test_the_steady_fit_points_to_the_fit_in_time(steps):
    fit = mb.fit(RIG, mb.read_points(steps[0], RIG)[-1:], accuracy="draft")
    assert has_warning(fit.points[0].warnings, "not settled") and "--transient" in str(fit)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--every", "10 s"], "Add --transient"),
        (["--transient", "--separately"], "--separately"),
        (["--transient", "--every", "10 kg"], "every"),
        (["--transient", "--window", "0:50"], "no heat flow"),
    ],
)
def test_what_cannot_be_fitted_is_refused(steps, tmp_path, capsys, words, message):
    (tmp_path / "rig.toml").write_text(RIGS["necked stack"][0])
    assert main(["fit", str(tmp_path / "rig.toml"), str(steps[0]), *words]) == 2
    assert message in capsys.readouterr().err
