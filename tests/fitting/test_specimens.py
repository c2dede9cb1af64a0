"""The apparent conductivity of one specimen, and series of several materials."""

import math
from pathlib import Path

import numpy as np
import pytest

import meterbar as mb

EXAMPLES = Path(mb.__file__).parent / "examples"
RIG = mb.load_rig(EXAMPLES / "sponagle.toml")
KEY = "apparent_conductivity_with_contacts_W_mK"


def pad(thickness, conductivity, contacts=1e-4, **labels):
    """Simulated without losses."""
    heights, resistance = np.array([p.z for p in RIG.parts.probes]), thickness / conductivity
    kelvins = 330 + 16e3 * (heights / 167 + np.sign(heights) * (resistance + contacts) / 2)
    return mb.Point(temperatures=kelvins, thickness=thickness, labels=labels)


def test_one_specimen_gives_a_conductivity_that_includes_its_contacts():
    result = mb.reduce(RIG, [pad(1e-3, 2.5)])
    (point,), (keys,) = result.points, result.to_dict()["points"]
    assert point.apparent_conductivity == keys[KEY] == pytest.approx(1e-3 / (4e-4 + 1e-4))
    assert keys[f"u_{KEY}"] == pytest.approx(1e-3 * point.u_conductance)
    assert "including both contacts, is 2.000 ± " in " ".join(str(result).split())


def test_it_takes_a_thickness_and_a_positive_resistance():
    bare = mb.Point(temperatures=pad(1e-3, 2.5).temperatures)
    result = mb.reduce(RIG, [bare, pad(1e-3, 2.5, contacts=-5e-4)])
    assert all(math.isnan(point.apparent_conductivity) for point in result.points)
    assert KEY not in result.to_dict()["points"][0] and "pparent" not in str(result)


def test_each_material_is_a_series_of_its_own():
    points = [
        pad(size, conductivity, Material=name, lot=str(size))
        for size in (5e-4, 1e-3, 2e-3)
        for name, conductivity in (("putty", 2.0), ("pad" if size < 2e-3 else "Pad", 6.0))
    ]
    result = mb.reduce(RIG, [*points, pad(3e-4, 9.0, Material="foil")])
    found = {series.material: series.conductivity for series in result.series}
    assert found == pytest.approx({"putty": 2.0, "pad": 6.0}) and not result.warnings
    (apparent,) = (table for table in result._summary().tables if "Apparent" in table.title)
    assert [row[:2] for row in apparent.rows] == [("7", "0.3")]


def test_a_material_that_is_written_once_holds_for_the_series():
    points = [pad(5e-4, 3.0, material="pad"), pad(1e-3, 3.0, material=""), pad(2e-3, 3.0)]
    assert [series.members for series in mb.reduce(RIG, points).series] == [(0, 1, 2)]


def test_an_interval_without_an_upper_end_keeps_its_lower_one():
    result = mb.reduce(RIG, [pad(1e-9, 1.0, contacts=1e-7)])
    shown = result._summary().tables[0].rows[0][2]
    assert float(shown.removeprefix("above ")) == pytest.approx(result.points[0].interval[0], 0.05)
