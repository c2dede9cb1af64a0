import math

import numpy as np
import pytest
from gallery import small_rig
from scipy import optimize, stats
from simulated_points import IDEAL, TRUE, codes, readings_of, shifted

import meterbar as mb
from meterbar.fitting.estimation.goodness import chi_squared_tail
from meterbar.fitting.steady import fit as fit_module
from meterbar.fitting.steady import models
from meterbar.fitting.steady.diagnosis import diagnose

CUT_BAR_FREE = ["losses.lateral", "losses.sink", "materials.bar.conductivity"]


@pytest.fixture(scope="module")
def measured(cut_bar, examples):
    return mb.read_points(examples / "cut-bar-measured.csv", cut_bar)


def test_an_ideal_rig_is_recovered_from_wrong_coefficients(sponagle, simulated):
    result = mb.fit(sponagle, simulated, check=True)
    for point, true in zip(result.points, TRUE, strict=True):
        assert abs(point.conductance - true) < 0.5 * point.u_conductance
    assert result.parameters["losses.sink"].determined and not result.warnings
    assert result.to_dict()["reduced_model"]["error_at_optimum_K"] < 1e-3


def test_without_the_allowances_it_is_recovered_exactly(sponagle, simulated):
    result = mb.fit(sponagle.with_settings(IDEAL), simulated)
    assert [point.conductance for point in result.points] == pytest.approx(TRUE, rel=0.005)
    assert result.parameters["losses.sink"].value == pytest.approx(52, rel=0.01)
    assert not result.warnings and result.to_dict()["imperfections"] == {}


def test_one_point_leaves_the_side_and_top_losses_open(sponagle, simulated):
    result = mb.fit(sponagle, simulated[1:2])
    assert [key.determined for key in result.parameters.values()] == [False, False, True]
    assert "losses.top is not determined" in " ".join(result.details().split())


def test_a_second_fit_meshes_nothing_and_imports_no_finite_elements(
    sponagle, simulated, examples, run
):
    mb.fit(sponagle, simulated)
    blocked = (
        "import sys; sys.modules.update(dolfinx=None, gmsh=None, scipy=None); import"
        " meterbar.__main__"
    )
    done = run(
        "fit",
        sponagle.source,
        examples / "sponagle-simulated.csv",
        "--json",
        program=("-c", blocked),
    )
    assert len(done.json["points"]) == 4


def test_the_real_measurement_one_run_at_a_time(cut_bar, measured):
    result = mb.fit(cut_bar, measured, free=CUT_BAR_FREE, separately=True)
    assert [point.conductance for point in result.points] == pytest.approx([1514, 2539], rel=0.04)
    conductivities = [point.parameters[CUT_BAR_FREE[2]].value for point in result.points]
    assert conductivities == pytest.approx([183, 181], rel=0.04)


def test_the_real_runs_cannot_share_a_sink(cut_bar, measured):
    result = mb.fit(cut_bar, measured, free=CUT_BAR_FREE)
    assert result.warnings[0].startswith("misfit") and "--separately" in result.warnings[0]


@pytest.fixture(
    scope="module", params=[{}, {"sink.coolant": "10 degC", "interface.model": "layer"}]
)
def solution(request):
    """A fit with every kind of free key, as `fit` sets it up."""
    rig = small_rig(contacts__sink="9000 W/m2K", losses__heater_leak="0.01 W/K").with_settings(
        request.param
    )
    free = ["losses.lateral", "losses.sink", "contacts.*", "materials.al6061.conductivity"]
    truth = rig.with_settings({"losses.lateral": "9 W/m2K"})
    offsets = [0.02, 0, -0.01, 0, 0.01, 0]
    points = [shifted(readings_of(truth, conductance), offsets) for conductance in (1000, 9000)]
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit_module, "diagnose", lambda task: found.append(diagnose(task)) or found[0])
        mb.fit(rig, points, free=free, accuracy="draft")
    return found[0].solution


@pytest.fixture
def found(solution):
    return solution.found


def test_the_derivatives_agree_with_finite_differences(found):
    steps = 1e-4 * np.eye(len(found.x))
    ahead, behind = (found.problem.evaluate(found.x + sign * steps)[0] for sign in (1, -1))
    assert found.jacobian == pytest.approx((ahead - behind).T / 2e-4, rel=1e-4, abs=1e-3)


def test_they_agree_with_finite_differences_of_full_solves_too(solution):
    part, problem = solution.model.parts[0], solution.found.problem
    model, own = solution.task.models.full(part.state.specification), list(part.columns)
    deviations = solution.found.deviations[own]
    slopes = part.temperatures(deviations[None])[1][0]
    for name in (
        "resistance 1",
        *solution.values,
        "leak",
        "resistance of heater_contact",
        "ambient",
    ):
        column = problem.columns[name]
        width = min(problem.widths[column], 1.0)
        step = 1e-3 * width * np.eye(len(own))[own.index(column)]
        ahead, behind = (
            model.probes @ model.solve(part.conditions(deviations + move)).temperature
            for move in (step, -step)
        )
        exact = width * slopes[:, own.index(column)]
        assert exact == pytest.approx((ahead - behind) / 2e-3, rel=2e-3, abs=5e-4), name


def test_our_least_squares_finds_scipys_minimum(found):
    problem = found.problem
    theirs = optimize.least_squares(
        lambda x: problem.evaluate(x[None])[0][0],
        problem.start,
        lambda x: problem.evaluate(x[None])[1][0],
        bounds=problem.bounds,
        x_scale="jac",
        ftol=1e-13,
    )
    assert found.residuals @ found.residuals == pytest.approx(2 * theirs.cost, abs=1e-4)
    assert found.x[:2] == pytest.approx(theirs.x[:2], abs=1e-3)


@pytest.mark.parametrize("freedom", [1, 2.5, 17, 900])
def test_the_chi_squared_tail_is_scipys(freedom):
    for value in freedom * np.array([0.01, 0.9, 1.2, 3, 200]):
        assert chi_squared_tail(value, freedom) == pytest.approx(
            stats.chi2.sf(value, freedom), abs=1e-9
        )


def test_repeating_a_point_does_not_average_its_offsets_away(sponagle, simulated):
    once, often = (mb.fit(sponagle, simulated[3:] * n).points[0].u_conductance for n in (1, 16))
    assert often > 0.95 * once


def test_monte_carlo_agrees_with_the_budget(sponagle, simulated):
    (point,) = mb.fit(sponagle, simulated[1:2], monte_carlo=2000).points
    assert len(point.monte_carlo.draws) == 2000
    assert point.monte_carlo.u == pytest.approx(point.u_conductance, rel=0.1)
    assert (point.monte_carlo.low, point.monte_carlo.high) == pytest.approx(
        point.interval, rel=0.01
    )


def test_a_saved_rig_corrects_later_points_at_once(sponagle, simulated, tmp_path, monkeypatch):
    sponagle = sponagle.with_settings(IDEAL)
    first = mb.fit(sponagle, [simulated[0], *simulated[2:]])
    first.save_rig(tmp_path / "fitted.toml")
    monkeypatch.delattr(models, "build_model")
    fitted = mb.load_rig(tmp_path / "fitted.toml")
    assert fitted.losses.sink == pytest.approx(first.parameters["losses.sink"].value)
    later = mb.fit(fitted, simulated[1:2])
    assert later.points[0].conductance == pytest.approx(4900, rel=0.005)
    assert later.points[0].u_conductance < mb.fit(sponagle, simulated[1:2]).points[0].u_conductance


def test_the_model_extends_itself_when_a_coefficient_is_far_off():
    truth = small_rig(losses__sink="3000 W/m2K", heater__power="60 W")
    points = [readings_of(truth, conductance) for conductance in (40, 5000)]
    result = mb.fit(
        small_rig().with_settings(IDEAL), points, free=["losses.sink"], accuracy="draft"
    )
    assert result.parameters["losses.sink"].value == pytest.approx(3000, rel=0.01)
    assert [point.conductance for point in result.points] == pytest.approx([40, 5000], rel=0.002)


@pytest.mark.parametrize(
    ("stated", "logged", "meshed"),
    [
        (38.1, 38.2, None),
        (38.1, 10.2, 10.1),
        (38.1, 0.2, 0.25),
        (0.5, 0.2, 0.25),
        (0.5, 0.6, None),
    ],
)
def test_a_layer_is_meshed_near_its_own_thickness(cut_bar, stated, logged, meshed):
    rig = cut_bar.with_settings({"interface.thickness": f"{stated} mm"})
    found = models.layer_thickness_for(
        rig, mb.Point(temperatures=(300.0,), thickness=logged * 1e-3)
    )
    assert found == (meshed and pytest.approx(meshed * 1e-3))


def test_few_draws_get_a_warning(sponagle, simulated):
    assert codes(mb.fit(sponagle, simulated[:1], monte_carlo=50)) == ["few draws"]


def test_the_bias_has_the_sign_of_what_is_shown(sponagle, simulated):
    def bias(unit):
        table = mb.fit(sponagle, simulated[:1], units=unit)._summary().tables[0]
        return float(table.rows[0][table.columns.index("1-D bias (%)")])

    assert bias("W/m2K") > 0.1 and bias("mm2K/W") == pytest.approx(-bias("W/m2K"), rel=0.05)


def test_the_printed_result_leads_with_what_a_lab_needs(sponagle, simulated):
    result = mb.fit(sponagle, simulated)
    assert "95 % interval" in str(result) and "To improve the" in " ".join(str(result).split())
    assert len(str(result).splitlines()) < 20 and "Residuals" in result.details()


def test_each_point_has_its_own_layer_thickness_and_ambient(cut_bar):
    points = [
        readings_of(
            cut_bar.with_settings({"interface.thickness": f"{mm} mm", "ambient": f"{room} K"}),
            1 / (1e-4 + mm * 1e-3 / 50),
            thickness=mm * 1e-3,
            ambient=room,
        )
        for mm, room in ((10.1, 290.0), (38.1, 294.0), (60.1, 300.0))
    ]
    (series,) = mb.fit(cut_bar, points, accuracy="draft").series
    assert (series.conductivity, series.contact_resistance) == pytest.approx((50, 1e-4), rel=1e-3)


def test_points_without_a_result_are_kept_and_explained(sponagle, simulated):
    open_sensor = shifted(simulated[1], [0, math.nan, 0, 0, 0, 0])
    flat = mb.Point(temperatures=(298.0,) * 6)
    negative = shifted(simulated[2], [-1.7] * 3 + [0] * 3)
    first, second, third = mb.fit(
        sponagle.with_settings(IDEAL),
        [open_sensor, flat, negative],
        separately=True,
        accuracy="draft",
    ).points
    assert first.conductance == pytest.approx(4900, rel=0.005)
    assert math.isnan(second.conductance) and second.warnings[0].startswith("no gradient")
    assert any(text.startswith("conductance at its limit") for text in third.warnings)
    with pytest.raises(mb.InputError, match="no point can be fitted"):
        mb.fit(sponagle, [flat])


@pytest.mark.parametrize(
    ("free", "words"),
    [
        ("losses.latral", "Did you mean 'losses.lateral'"),
        ("contacts.sink", "perfect contact"),
        ("bars.length", "cannot be fitted"),
    ],
)
def test_a_key_that_cannot_be_free(sponagle, simulated, free, words):
    with pytest.raises(mb.InputError, match=words):
        mb.fit(sponagle, simulated, free=[free])


def test_a_pressure_series_gives_back_its_joint(examples):
    rig, joint = small_rig(), mb.load_joint(examples / "joint-bare.toml")
    true = {key: 1.3 * joint.values()[key] for key in ("side2.hardness", "roughness")}
    pressures, random = [1e5, 2e5, 5e5, 1e6, 2e6, 4e6], np.random.default_rng(5)
    offsets, truth = 0.018 * random.normal(size=6), rig.with_settings({"losses.lateral": "8 W/m2K"})
    points = [
        shifted(
            readings_of(truth, conductance, pressure=pressure),
            offsets + 0.003 * random.normal(size=6),
        )
        for pressure, conductance in zip(
            pressures,
            mb.predict_joint(joint.with_values(true), pressures).conductances,
            strict=True,
        )
    ]
    found = mb.fit_joint(joint, mb.fit(rig, points, accuracy="draft"), list(true))
    for key, value in true.items():
        parameter = found.parameters[key]
        assert parameter.determined and abs(parameter.value - value) < 2 * parameter.u
