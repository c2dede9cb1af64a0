"""A points table's further columns stay the text that they are."""

import csv
import json
from datetime import date
from pathlib import Path

import openpyxl
import pytest

import meterbar as mb
from meterbar.core.warnings import has_warning

EXAMPLES = Path(mb.__file__).parent / "examples"
RIG = mb.load_rig(EXAMPLES / "sponagle.toml")
HEADER, *ROWS = csv.reader((EXAMPLES / "sponagle-simulated.csv").read_text().splitlines())
PLAIN = [point.temperatures for point in mb.read_points(EXAMPLES / "sponagle-simulated.csv", RIG)]
COLUMNS = {
    "lot": ["007", "1e5", "0.50", "NaN"],
    "Lot no.": ["13/01/24", "01/13/24", "24-03-01", "12:30"],
    "batch": ["1,5", "2,25", "3,5", "4,5"],
    "material": ['1/4" pad', "Паста", '"A", B; C', "°C"],
    "operator": ["Max", "Min", "", "N/A"],
    "powder": ["AlN", "BN", "BN", "ZnO"],
    "room no.": ["101", "101", "12", "12"],
    "Room": ["B12", "B12", "C1", "C1"],
    "date": ["2024-03-14", "2024-03-14", "2024-03-15", "2024-03-15"],
    "made": ["2024-03-14 09:00"] * 4,
    "cure time (s)": ["30", "30", "60", "90"],
    "cure temperature (degC)": ["80", "80", "120", "120"],
    "Sample ID": ["0001", "0002", "0003", "0004"],
    "sample type": ["a", "a", "b", "b"],
}


def table(columns, first=False, names="ABCD"):
    rows = [HEADER, *([name, *row[1:]] for name, row in zip(names, ROWS, strict=True))]
    more = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return [new + old if first else old + new for old, new in zip(rows, more, strict=True)]


def written(path, rows, separator=","):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
        return path
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return path


def labels_of(points):
    return {key: [point.labels[key] for point in points] for key in points[0].labels}


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("heading", COLUMNS)
def test_a_column_is_kept_as_written_and_is_no_channel(tmp_path, heading, first):
    column = {heading: COLUMNS[heading]}
    points = mb.read_points(written(tmp_path / "t.csv", table(column, first, "AABB")), RIG)
    assert labels_of(points) == column
    assert [point.temperatures for point in points] == PLAIN
    assert [point.sample for point in points] == list("AABB")
    assert {(point.ambient, point.warnings) for point in points} == {(None, ())}


@pytest.mark.parametrize(("name", "separator"), [("t.csv", ";"), ("t.txt", "\t"), ("t.xlsx", "")])
def test_all_of_them_together(tmp_path, name, separator):
    points = mb.read_points(written(tmp_path / name, table(COLUMNS), separator), RIG)
    assert labels_of(points) == COLUMNS
    assert [point.temperatures for point in points] == PLAIN


def test_one_row_with_more_text_than_numbers(tmp_path):
    (point,) = mb.read_points(written(tmp_path / "t.csv", table(COLUMNS, first=True)[:2]), RIG)
    assert point.labels == {heading: cells[0] for heading, cells in COLUMNS.items()}
    assert point.temperatures == PLAIN[0]


def test_a_workbooks_numbers_and_dates_read_as_they_show(tmp_path):
    cells = {"lot": [7, 20240314001, 0.5, "007"], "tested": [date(2024, 3, 14)] * 4}
    points = mb.read_points(written(tmp_path / "t.xlsx", table(cells)), RIG)
    assert labels_of(points) == {
        "lot": ["7", "20240314001", "0.5", "007"],
        "tested": ["2024-03-14"] * 4,
    }


def test_a_repeated_heading_loses_nothing_and_an_index_is_no_column(tmp_path):
    rows = [[n - 1 if n else "", *row, row[-1]] for n, row in enumerate(table({"lot": "1234"}))]
    points = mb.read_points(written(tmp_path / "t.csv", rows), RIG)
    assert points[2].labels == {"lot": "3", "lot (column 11)": "3"}


def test_a_table_as_long_as_a_log_keeps_its_text(tmp_path):
    rows = [[*HEADER, "lot", "note"]]
    rows += [[f"s{n}", *ROWS[0][1:], f"{n:06}", "x" * 900] for n in range(2000)]
    assert mb.read_points(written(tmp_path / "t.csv", rows), RIG)[-1].labels["lot"] == "001999"


@pytest.mark.parametrize(
    ("heading", "cell", "channel"),
    [
        ("presure (kPa)", "200", "pressure"),
        ("presure", "200 kPa", "pressure"),
        ("Druck (kPa)", "200", "pressure"),
        ("thicknes_mm", "0.5", "thickness"),
        ("thk", "0.5", "thickness"),
        ("room", "101", "ambient"),
        ("ambiant temp (degC)", "21", "ambient"),
        ("sink temprature (degC)", "21", "sink_temperature"),
    ],
)
def test_a_misspelt_channel_does_not_become_text_silently(tmp_path, heading, cell, channel):
    rig = RIG.with_settings({"sink.coolant": "20 degC"})
    point = mb.read_points(written(tmp_path / "t.csv", table({heading: [cell] * 4})), rig)[0]
    assert has_warning(point.warnings, "unused column")
    assert f"channels.{channel}" in point.warnings[0]


def test_a_short_log_of_one_named_specimen_is_still_a_log(tmp_path):
    rows = [[*HEADER, "lot", "since start (s)"], *([*ROWS[0], "007", 10 * n] for n in range(25))]
    assert len(mb.read_points(written(tmp_path / "t.csv", rows), RIG)) == 1


def test_a_rooms_temperature_is_still_the_ambient(tmp_path):
    point = mb.read_points(written(tmp_path / "t.csv", table({"room": ["21.5"] * 4})), RIG)[0]
    assert (point.ambient, point.labels) == (pytest.approx(294.65), {})


def test_they_reach_the_json_the_csv_and_the_report(tmp_path):
    columns = {"lot": COLUMNS["lot"], "=maker": ["=1+1", "<i>x</i>", "", "-"], "source": [*"wxyz"]}
    result = mb.reduce(RIG, mb.read_points(written(tmp_path / "t.csv", table(columns)), RIG))
    page = result.save(tmp_path / "out").read_text("utf-8")
    assert '<td class="text">007</td>' in page and "&lt;i&gt;x" in page and "<i>" not in page
    saved = json.loads((tmp_path / "out" / "reduce.json").read_text("utf-8"))
    assert saved["points"][1]["labels"] == {"lot": "1e5", "=maker": "<i>x</i>", "source": "x"}
    first, *_ = csv.DictReader((tmp_path / "out" / "reduce.csv").read_text("utf-8").splitlines())
    assert (first["lot"], first["'=maker"], first["labels.source"]) == ("007", "'=1+1", "w")
    assert first["source"].endswith("line 2")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_they_come_from_a_data_frame(library):
    numbers = {name: [float(row[n]) for row in ROWS] for n, name in enumerate(HEADER) if n}
    frame = pytest.importorskip(library).DataFrame({"sample": list("AABB")} | numbers | COLUMNS)
    assert labels_of(mb.read_points(frame, RIG)) == COLUMNS


def test_they_overwrite_no_column_of_a_sweep(tmp_path):
    data = written(tmp_path / "t.csv", table({"status": ["aged"] * 4, "lot": COLUMNS["lot"]}))
    (study := tmp_path / "study.toml").write_text(
        f"format = 1\nrig = '{RIG.source}'\ncommand = 'reduce'\ndata = ['{data}']"
    )
    first = next(iter(mb.sweep(study, tmp_path / "out").rows()))
    assert (first["status"], first["labels.status"], first["lot"]) == ("ok", "aged", "007")
