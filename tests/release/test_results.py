"""Results and values keep their documented attributes, stay frozen, and save the same files.

`validate`, `doctor` and `view` are slow, so they run only once, in test_commands.py.
"""

import csv
import json
import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import pytest
from release.pins import INPUTS, broken_keys, expected

import meterbar as mb

ATTRIBUTES, SAVED = expected("attributes"), expected("saved-files")
#: What a frozen dataclass and a frozen pydantic model raise.
FROZEN = (AttributeError, ValueError)


def joint():
    return mb.load_joint(INPUTS / "joint.toml")


def points(rig, name="thickness-series.csv"):
    return mb.read_points(INPUTS / name, rig)


CALLS = {
    "reduce": lambda rig, _: mb.reduce(rig, points(rig)),
    "fit": lambda rig, _: mb.fit(rig, points(rig), monte_carlo=20, accuracy="draft"),
    "fit_separately": lambda rig, _: mb.fit(rig, points(rig), separately=True, accuracy="draft"),
    "solve": lambda rig, _: mb.solve(rig, 1500.0, accuracy="draft"),
    "converge": lambda rig, _: mb.converge(
        rig, 1500, uniform=True, sizes=[0.04, 0.028, 0.02], tolerance=1.0
    ),
    "bias": lambda rig, _: mb.bias(rig, "0.15 W/(cm^2*K)", accuracy="draft"),
    "sweep": lambda _, folder: mb.sweep(INPUTS / "study.toml", folder),
    "design": lambda *_: mb.design(INPUTS / "design.toml"),
    "inspect_log": lambda *_: mb.inspect_log(INPUTS / "log.csv"),
    "calibrate": lambda *_: mb.calibrate([INPUTS / "baths.csv"]),
    "predict_joint": lambda *_: mb.predict_joint(joint(), ["1 MPa", 2e6]),
    "fit_joint": lambda rig, _: mb.fit_joint(
        joint(), mb.reduce(rig, points(rig, "pressure-series.csv")), ["side2.hardness"]
    ),
    "write_mesh": lambda rig, folder: mb.write_mesh(rig, folder / "rig.msh", accuracy="draft"),
    "example": lambda _, folder: mb.example(folder / "demo"),
}
IS_A = {
    "bool": lambda value: isinstance(value, bool),
    "int": lambda value: isinstance(value, int),
    "float": lambda value: isinstance(value, float),
    "str": lambda value: isinstance(value, str),
    "path": lambda value: isinstance(value, Path),
    "sequence": lambda value: isinstance(value, Sequence),
    "mapping": lambda value: isinstance(value, Mapping),
    "texts": lambda value: isinstance(value, tuple) and all(isinstance(x, str) for x in value),
    "method": callable,
    "Point": lambda value: isinstance(value, mb.Point),
    "Rig": lambda value: isinstance(value, mb.Rig),
    "joint": lambda value: isinstance(value, type(joint())),
}


def values_at(result, path):
    """The values at a dotted path. Each attribute on the way must refuse to be set."""
    values = [result]
    for step in path.split("."):
        name = step.removesuffix("[]")
        owners, values = values, [getattr(owner, name) for owner in values]
        for owner, value in zip(owners, values, strict=True):
            with pytest.raises(FROZEN):
                setattr(owner, name, value)
        if step.endswith("[]"):
            groups = [group.values() if isinstance(group, Mapping) else group for group in values]
            values = [item for group in groups for item in group]
    return values


@pytest.mark.parametrize("name", CALLS)
def test_a_result_keeps_its_attributes_and_files(name, small_rig, tmp_path):
    result = CALLS[name](small_rig, tmp_path)
    for path, kind in (ATTRIBUTES[name] | {"ok": "bool"}).items():
        values = values_at(result, path)
        assert values and all(map(IS_A[kind], values)), f"{path} was {kind}, and holds {values}"
    assert result.ok
    assert not str(result).startswith(("<", f"{type(result).__name__}("))  # a summary, not a repr

    if name == "solve":
        return  # Its report renders 3-D pictures, which takes seconds.
    report, saved = result.save(tmp_path), SAVED[name]
    assert report == tmp_path / saved["report"]
    assert set(saved["files"]) <= {path.name for path in tmp_path.iterdir()}
    document = json.loads(report.with_suffix(".json").read_text(encoding="utf-8"))
    assert result.to_dict().keys() <= document.keys()
    # The release's inspect.json has the log's format in place of the file's own.
    common = expected("json/saved") | (
        {"format": "integer or string"} if name == "inspect_log" else {}
    )
    assert broken_keys(document, common) == []
    assert all({"file", "sha256"} <= file.keys() for file in document["provenance"]["inputs"])
    with (tmp_path / saved["table"]).open(encoding="utf-8-sig") as table:
        assert set(saved["columns"]) <= set(next(csv.reader(table)))


def test_a_rig_has_its_sections_in_si(thesis_rig):
    for path, value in expected("thesis-rig")["attributes"].items():
        assert values_at(thesis_rig, path)[0] == pytest.approx(value), path
    assert (thesis_rig.mesh, thesis_rig.fitted, dict(thesis_rig.channels)) == (None, None, {})
    assert "al6061" in thesis_rig.materials


def test_a_rig_is_changed_by_copy_and_can_be_saved(thesis_rig, tmp_path):
    changed = thesis_rig.with_settings({"heater.power": "20 W", "guard": None})
    assert (changed.heater.power, changed.guard, thesis_rig.heater.power) == (20, None, 10.7)
    changed.save(tmp_path / "rig.toml")
    again = mb.load_rig(tmp_path / "rig.toml", {"ambient": "30 degC"})
    assert (again.heater.power, again.guard, again.ambient) == (20, None, pytest.approx(303.15))


def test_a_point_keeps_what_it_is_given():
    given = {
        "temperatures": (320.0, 318.0),
        "sample": "A",
        "power": 12.0,
        "ambient": 294.0,
        "pressure": 5e5,
        "thickness": 1e-3,
        "noise": ((1e-6, 0.0), (0.0, 1e-6)),
    }
    point = mb.Point(**given)
    assert {name: values_at(point, name)[0] for name in given} == given


def test_what_has_no_value_is_nan(small_rig):
    (point,) = mb.reduce(small_rig, [mb.Point(temperatures=(300.0,) * 4)]).points
    assert math.isnan(point.conductance) and math.isnan(point.u_conductance)


def test_progress_goes_to_the_logger(small_rig, caplog):
    logger = logging.getLogger("meterbar")
    logger.addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.INFO, "meterbar"):
            mb.solve(small_rig, 1500, accuracy="draft")
    finally:
        logger.removeHandler(caplog.handler)
    assert logging.INFO in {record.levelno for record in caplog.records}
