import csv

import pytest

from meterbar.core.errors import InputError
from meterbar.core.formatting import plus_minus
from meterbar.core.storage.files import replacing
from meterbar.core.storage.spreadsheets import write_csv
from meterbar.core.storage.text import read_text


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "a.txt") as scratch:
        scratch.write_text("half")
        _ = 1 / 0
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]


@pytest.mark.parametrize(
    "name", ["Стенд".encode("cp1251"), "试验台".encode("gbk"), "Größe".encode() + b"\xe9"]
)
def test_a_name_in_another_code_page_is_refused_but_a_comment_is_not(tmp_path, name):
    path, western = tmp_path / "a.toml", 'unit = "Größe, 5 µm², °C"\n'
    path.write_bytes(western.encode("cp1252") + b"# " + name)
    assert read_text(path).startswith(western)
    path.write_bytes(western.encode("cp1252") + b'name = "' + name + b'"')
    with pytest.raises(InputError, match=r"a.toml: line 2: .* UTF-8"):
        read_text(path)


def test_text_is_no_formula_and_a_negative_number_stays_a_number(tmp_path):
    write_csv(tmp_path / "a.csv", [{"a": "=SUM(1)", "b": -1.5, "c": 'x,"y"\nz', "d": float("nan")}])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file))[1] == ["'=SUM(1)", "-1.5", 'x,"y"\nz', ""]


def test_a_value_is_rounded_to_its_uncertainty():
    assert plus_minus(4892.55, 112.2) == "4890 ± 110"
    assert plus_minus(0.48925, 0.01122) == "0.489 ± 0.011"
