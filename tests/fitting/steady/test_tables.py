"""Fits with conductivity tables and radiation, against full nonlinear solves."""

import numpy as np
import pytest
from gallery import EXAMPLES, small_rig
from simulated_points import IDEAL, readings_of

import meterbar as mb
from meterbar.fitting.steady import fit as fit_module
from meterbar.fitting.steady import models, solution
from meterbar.fitting.steady.diagnosis import diagnose
from meterbar.solvers.rom.training import TOLERANCE

TABLES = {
    "a slope": {20: 120, 400: 220},
    "one that the rig outruns": {20: 120, 200: 220},
    "a sharp kink": {20: 120, 140: 120, 160: 220},
    "thirty rough rows": {t: 150 + t / 10 + (-1) ** (t // 10) for t in range(0, 300, 10)},
    "from 4 K": {-269: 5, -263: 14, -253: 28, -233: 52, -173: 98, -73: 136, 27: 155, 327: 180},
}


def table(rows, scale=1.0):
    return {f"{celsius} degC": f"{scale * value} W/mK" for celsius, value in rows.items()}


def tabled(rows):
    rig = small_rig(materials__al6061__conductivity=table(rows), losses__emissivity=0.6)
    truth = rig.with_settings({"losses.sink": "60 W/m2K"})
    points = [
        readings_of(truth.with_settings({"heater.power": power}), conductance)
        for power, conductance in (("10 W", 2000), ("50 W", 9000))
    ]
    return rig.with_settings(IDEAL), points


def checked_error(result):
    return result.to_dict()["reduced_model"]["error_at_optimum_K"]


@pytest.mark.parametrize("name", TABLES)
def test_a_table_and_radiation_need_no_full_solve(name, monkeypatch):
    rig, points = tabled(TABLES[name])
    result = mb.fit(rig, points, free=["losses.sink"], accuracy="draft", check=True)
    assert [point.conductance for point in result.points] == pytest.approx([2000, 9000], rel=5e-4)
    assert checked_error(result) < min(TOLERANCE * (points[1].temperatures[0] - rig.ambient), 1e-3)
    monkeypatch.delattr(models, "build_model")
    assert mb.fit(rig, points, free=["losses.sink"], accuracy="draft").ok


def test_a_stack_with_tables_on_its_measured_part_and_its_insulation(monkeypatch):
    rig = mb.load_rig(EXAMPLES / "gallery" / "guarded-cut-bar.toml")
    rows = {t: 1 + (t - 20) / 250 + 0.02 * (-1) ** (t // 20) for t in range(0, 140, 20)}
    rig = rig.with_settings(
        {
            f"materials.{name}.conductivity": table(rows, rig.conductor(name).axial)
            for name in rig.parts.materials.values()
        }
    )
    points = [readings_of(rig)]
    result = mb.fit(rig, points, accuracy="draft", check=True)
    assert result.to_dict()["goodness"]["chi_square"] < 0.1 and checked_error(result) < 5e-4
    monkeypatch.delattr(models, "build_model")
    assert mb.fit(rig, points, accuracy="draft").ok


def test_full_solves_step_in_where_the_interpolation_is_not_sure(monkeypatch):
    rig, points = tabled(TABLES["a sharp kink"])
    solve = solution.solve_nonlinear

    def spoilt(*arguments):
        found = solve(*arguments)
        return found._replace(weights=found.weights * 1.001, error=0.1)

    monkeypatch.setattr(solution, "solve_nonlinear", spoilt)
    result = mb.fit(rig, points, free=["losses.sink"], accuracy="draft", check=True)
    assert checked_error(result) < 1e-3


def test_the_derivatives_are_those_of_the_nonlinear_problem(monkeypatch):
    rig, points = tabled(TABLES["a sharp kink"])
    found = []
    monkeypatch.setattr(fit_module, "diagnose", lambda t: found.append(diagnose(t)) or found[0])
    mb.fit(rig, points, free=["losses.sink"], accuracy="draft")
    fitted = found[0].solution
    part, problem = fitted.model.parts[1], fitted.found.problem
    full, deviations = fitted.task.models.full(part.state.specification), fitted.found.deviations
    slopes = part.temperatures(deviations[None, part.columns])[1][0]
    for name in ("resistance 2", "losses.sink", "power", "ambient", "conductivity of al6061"):
        only = (part.columns == problem.columns[name]) * min(
            problem.widths[problem.columns[name]], 1
        )
        ahead, behind = (
            full.probes @ full.solve(part.conditions(deviations[part.columns] + step)).temperature
            for step in np.outer([1e-3, -1e-3], only)
        )
        expected = (ahead - behind) / 2e-3
        assert slopes @ only == pytest.approx(expected, abs=2e-3 * np.abs(expected).max()), name
