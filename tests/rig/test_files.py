import csv

import pytest

from meterbar.rig.files import replacing
from meterbar.rig.results import plus_minus
from meterbar.rig.spreadsheets import write_csv


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "a.txt") as scratch:
        scratch.write_text("half")
        _ = 1 / 0
    assert [(it.name, it.read_text()) for it in tmp_path.iterdir()] == [("a.txt", "old")]


def test_text_is_no_formula_and_a_negative_number_stays_a_number(tmp_path):
    write_csv(tmp_path / "a.csv", [{"a": "=SUM(1)", "b": -1.5, "c": 'x,"y"\nz', "d": float("nan")}])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file))[1] == ["'=SUM(1)", "-1.5", 'x,"y"\nz', ""]


def test_a_value_is_rounded_to_its_uncertainty():
    assert plus_minus(4892.55, 112.2) == "4890 ± 110"
    assert plus_minus(0.48925, 0.01122) == "0.489 ± 0.011"
