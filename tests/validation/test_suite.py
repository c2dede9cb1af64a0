import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from meterbar.core.results import json_text
from meterbar.rig.materials import Conductor
from meterbar.solvers import nonlinearity
from meterbar.solvers.fem.assembly import AssembledSpace
from meterbar.solvers.fem.operator import Operator
from meterbar.validation.cases import bars as cases_bars
from meterbar.validation.cases import manufactured as cases_manufactured
from meterbar.validation.cases import suite
from meterbar.validation.cases.blocks import at, operator_on, wedge
from meterbar.validation.cases.case import Case
from meterbar.validation.cases.published import published_cases
from meterbar.validation.cases.spreading import spreading_cases
from meterbar.validation.cases.suite import Validation, validate


@pytest.fixture(scope="module")
def validation():
    return validate()


def test_every_case_passes_and_is_reported(validation):
    assert [case for case in validation.cases if not case.passed] == []
    assert validation.ok
    assert [len(group) for group in validation.groups.values()] == [
        7,
        24,
        3,
        3,
        61,
        14,
        4,
        9,
        13,
        162,
    ]
    assert validation.counts == {"solver": 112, "analysis": 26, "joints": 162}

    rows = json.loads(json_text(validation.to_dict()))["cases"]
    assert len({row["name"] for row in rows}) == len(rows) == 300
    for row in rows:
        assert row["passed"] is True and row["source"]
        assert abs(row["computed"] - row["expected"]) <= row["tolerance"]

    text = str(validation)
    assert "All cases pass: 112 of the solver, 26 of" in text
    assert "NAFEMS T4" in text and "µm of tin" not in text


def test_the_manual_gives_these_counts(validation):
    page = (Path(__file__).parents[2] / "docs" / "verification.md").read_text()
    stated = re.findall(r"^\| the [^|]+ \| (\d+) \|", page, re.MULTILINE)
    assert list(map(int, stated)) == list(validation.counts.values())


def test_a_failed_joint_case_is_shown_by_itself():
    cases = (
        Case("coating: good", 1, 1, 0.1, ""),
        Case("coating: off", 0, 1.25, 0, ""),
        Case("sheet: lost", 1, math.nan, 0.1, ""),
    )
    result = Validation({"Joint models": cases})
    text = str(result)
    assert not result.ok and result.to_dict()["passed"] is False
    assert "2 of 3 cases FAILED: 0 of the solver, 0 of" in text and "and 2 of the joint" in text
    assert "coating: off" in text and "sheet: lost" in text and "coating: good" not in text


@pytest.mark.parametrize("bore", [0, 0.02])
def test_a_wedge_is_a_slice_of_its_cylinder(bore):
    side = {"side": lambda r, _, z: at(r, 0.1)}
    operator = operator_on(wedge(np.linspace(bore, 0.1, 4), np.linspace(0, 0.05, 3), side), 3)
    volume = operator.space.source(operator.mesh.cells_in("solid")).sum()
    area = operator.boundaries["side_loss"].sum()
    assert volume / area == pytest.approx((0.1**2 - bore**2) / (2 * 0.1), rel=1e-7)


@pytest.fixture
def failures(monkeypatch):
    """The names of the cases that `validate` fails when it runs only these."""

    def run(cases):
        monkeypatch.setattr(suite, "GROUPS", {"mutated": cases})
        result = validate()
        assert not result.ok
        return " | ".join(case.name for case in result.cases if not case.passed)

    return run


def scale(monkeypatch, term, factor):
    right = getattr(AssembledSpace, term)
    monkeypatch.setattr(AssembledSpace, term, lambda *arguments: right(*arguments).scaled(factor))


def test_conduction_that_is_off_by_a_thousandth_fails(monkeypatch, failures):
    scale(monkeypatch, "conduction", 1.001)
    failed = failures(published_cases)
    assert all(name in failed for name in ("T4", "T2", "hollow", "BMTTA", "TTLP100"))


def test_a_jump_that_is_off_by_a_thousandth_fails(monkeypatch, failures):
    scale(monkeypatch, "jump", 1.001)
    assert "T1" in failures(lambda: cases_bars._composite_bar("contact"))


def test_a_jump_between_the_wrong_nodes_spoils_the_order(monkeypatch, failures):
    right = AssembledSpace.jump

    def askew(space, pairs):
        return right(space, np.column_stack([pairs[:, 0], pairs[::-1, 1]]))

    monkeypatch.setattr(AssembledSpace, "jump", askew)
    monkeypatch.setattr(cases_manufactured, "_CELLS", {2: cases_manufactured._CELLS[2]})
    assert "degree 2" in failures(cases_manufactured.manufactured_cases)


def test_a_missing_surface_term_fails(monkeypatch, failures):
    right = Operator.__init__

    def without_convection(operator, *arguments, **options):
        right(operator, *arguments, **options)
        if "cooled_loss" in operator.terms:
            operator.terms["cooled_loss"] = operator.terms["cooled_loss"].scaled(0.0)

    monkeypatch.setattr(Operator, "__init__", without_convection)
    assert failures(published_cases) == "NAFEMS T4: T(0.6, 0.2) (°C)"


def test_a_rounded_radiation_constant_fails(monkeypatch, failures):
    monkeypatch.setattr(nonlinearity, "STEFAN_BOLTZMANN", 5.67e-8)
    assert failures(published_cases) == "NAFEMS T2: radiating end (K)"


def test_ignored_anisotropy_fails(monkeypatch, failures):
    right = AssembledSpace.conduction
    monkeypatch.setattr(
        AssembledSpace, "conduction", lambda space, cells, ratio: right(space, cells)
    )
    assert failures(spreading_cases) == "spreading, anisotropic: resistance (K/W)"
    assert "T1" in failures(lambda: cases_bars._fin("fin", axial=167, lateral=10))


def test_an_ignored_conductivity_table_fails(monkeypatch, failures):
    for name in ("at", "potential"):
        right = getattr(Conductor, name)
        monkeypatch.setattr(
            Conductor, name, lambda own, kelvin, right=right: right(replace(own, table=()), kelvin)
        )
    assert "conductivity table: T1" in failures(cases_bars._conductivity_table)
