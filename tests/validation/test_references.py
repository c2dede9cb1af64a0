"""The script that computes the reference temperatures again, on a rig that needs no NGSolve."""

import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from meterbar.validation.cases.references import references

RIG = "gallery/capped-bars"


@pytest.fixture
def script(monkeypatch, tmp_path):
    """It works on a copy of the data, in which this rig's readings are all 20 °C."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    module = import_module("references")
    right = ", ".join(f"{value:.3f}" for value in references()["capped-bars at 2000"].sensors_C)
    copy = tmp_path / "references.toml"
    copy.write_text(module.DATA.read_text().replace(right, ", ".join(["20.0"] * 8)))
    monkeypatch.setattr(module, "DATA", copy)
    monkeypatch.setattr(module, "CELLS", (12, 24, 48))
    return module


def test_wrong_values_are_found_and_computed_again(script):
    spoilt = script.DATA.read_text()
    assert script.main([RIG]) == 1
    assert script.DATA.read_text() == spoilt

    assert script.main([RIG, "--write"]) == 0
    entries = tomllib.loads(script.DATA.read_text())["references"]
    for entry, stored in zip(entries, references().values(), strict=True):
        # Both are rounded to 0.001.
        assert entry["sensors_C"] == pytest.approx(stored.sensors_C, abs=0.0011)
        assert entry["flows_W"] == pytest.approx(stored.flows_W, abs=0.0011)


def test_a_result_that_has_not_converged_is_not_stored(script, monkeypatch):
    monkeypatch.setattr(script, "CELLS", (4, 8, 16))
    spoilt = script.DATA.read_text()
    assert script.main([RIG, "--write"]) == 1
    assert script.DATA.read_text() == spoilt
