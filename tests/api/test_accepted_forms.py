"""Every form in which an argument may be given leads to the same numbers."""

import datetime
import decimal
import enum
import pickle
import subprocess
import sys
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest

import meterbar as mb
from meterbar.core.warnings import CELSIUS_AS_KELVIN, has_warning
from meterbar.joints.arguments import RangeWarning
from meterbar.joints.coated import Coating, coated_joint
from meterbar.joints.gaps import air

pytestmark = pytest.mark.usefixtures("among_examples")
Q = pint.UnitRegistry().Quantity
#: Of another registry, with which `Q`'s quantities cannot be mixed.
OTHER = pint.UnitRegistry().Quantity
RIG, TABLE = "cut-bar.toml", "cut-bar-measured.csv"
LOG_RIG, LOG = "sponagle.toml", "log-simulated.csv"
CELSIUS = [45.8366, 43.8706, 32.0672, 30.2717]
KELVIN = [celsius + 273.15 for celsius in CELSIUS]


def close(expected):
    return pytest.approx(expected, rel=1e-11)


def numbers(result):
    return [x for point in result.points for x in (point.conductance, point.u_conductance)]


def log_table():
    return pd.read_csv(LOG, skiprows=1)


@pytest.mark.parametrize(
    "form",
    [
        "0.5 W/(cm^2*K)",
        "2 K*cm^2/W",
        "5000",
        np.float32(5000),
        np.int64(5000),
        np.array(5000.0),
        np.array([5000]),
        decimal.Decimal(5000),
        Fraction(10000, 2),
        Q(0.5, "W/cm^2/K"),
        OTHER(2, "cm^2*K/W"),
        Q(5000, "W/m^2/delta_degC"),
    ],
    ids=str,
)
def test_a_conductance(form):
    assert mb.solve(Path(RIG), form, accuracy="draft").conductance == close(5000)


def test_a_rig_and_a_joint_by_their_paths():
    loaded = {"rig": mb.load_rig(RIG), "joint": mb.load_joint("joint-bare.toml"), "pressure": 2e6}
    named = {"rig": RIG, "joint": Path("joint-bare.toml"), "pressure": Q(20, "bar")}
    one, other = (mb.solve(**given, accuracy="draft") for given in (loaded, named))
    assert other.sensors_C == close(one.sensors_C)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ["0.5 MPa", 2e6],
        lambda: np.array([5e5, 2e6]),
        lambda: (mega * 1e6 for mega in (0.5, 2)),
        lambda: Q([5, 20], "bar"),
        lambda: [Q(5, "bar"), OTHER(2, "MPa")],
        lambda: pd.Series([5e5, 2e6], index=[7, 3]),
        lambda: pl.Series([500_000, 2_000_000]),
    ],
)
def test_several_pressures(make):
    expected = mb.predict_joint(mb.load_joint("joint-bare.toml"), [5e5, 2e6]).conductances
    assert mb.predict_joint("joint-bare.toml", make()).conductances == close(expected)
    assert mb.load_joint("joint-bare.toml").network(make()).conductance == close(expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.array(KELVIN),
        lambda: iter(KELVIN),
        lambda: [f"{celsius} °C" for celsius in CELSIUS],
        lambda: Q(CELSIUS, "degC"),
        lambda: OTHER(CELSIUS, "degC").to("degF"),
        lambda: [Q(celsius, "degC") for celsius in CELSIUS],
        lambda: pd.Series(KELVIN, index=list("abcd")),
        lambda: pl.Series(KELVIN),
    ],
)
def test_a_point_holds_si_floats(make):
    point = mb.Point(
        temperatures=make(),
        power="12000 mW",
        ambient=Q(21, "degC"),
        pressure=np.int64(200_000),
        thickness=OTHER(0.1, "mm"),
        noise=Q(np.eye(4), "mK^2"),
    )
    held = [*point.temperatures, point.power, point.ambient, point.pressure, point.thickness]
    assert held == close([*KELVIN, 12, 294.15, 2e5, 1e-4])
    assert {type(value) for value in held} == {float}
    assert point.noise[1] == close((0, 1e-6, 0, 0))
    assert hash(pickle.loads(pickle.dumps(point))) == hash(point)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, np.ma.masked, Q(np.nan, "degC")], ids=str)
def test_a_sensor_without_a_reading(gap):
    assert np.isnan(mb.Point(temperatures=[300, gap]).temperatures).tolist() == [False, True]


def test_a_temperature_and_its_difference_are_told_apart():
    rig = mb.load_rig(RIG, {"ambient": Q(25, "degC"), "uncertainty.sensor": Q(0.09, "degF")})
    assert (rig.ambient, rig.uncertainty.sensor) == close((298.15, 0.05))
    with pytest.raises(mb.InputError, match=r"ambient.*temperature difference"):
        rig.with_settings({"ambient": Q(25, "delta_degC")})


@pytest.mark.parametrize(
    "make",
    [
        lambda points: tuple(points),
        lambda points: (point for point in points),
        lambda points: np.array(points),
        lambda points: points.to_pandas(),
        lambda points: TABLE,
        lambda points: Path().glob(TABLE),
        lambda points: pd.read_csv(TABLE),
        lambda points: pd.read_csv(TABLE, index_col=0),
        lambda points: pd.read_csv(TABLE, dtype=str),
        lambda points: pd.read_csv(TABLE).convert_dtypes(),
        lambda points: pd.read_csv(TABLE).astype({"T1 (degC)": "float32", "sample": "category"}),
        lambda points: pl.read_csv(TABLE),
        lambda points: pl.scan_csv(TABLE),
        lambda points: [points[0], pd.read_csv(TABLE)[1:]],
    ],
)
def test_points(make):
    points = mb.read_points(TABLE, mb.load_rig(RIG))
    result = mb.reduce(RIG, make(points))
    assert numbers(result) == close(numbers(mb.reduce(mb.load_rig(RIG), points)))
    assert [point.name for point in result.points] == ["dry", "paste"]


def test_a_choice_may_be_any_kind_of_text():
    methods = enum.Enum("Methods", {"OUTER": "endpoints"}, type=str)
    for method in (methods.OUTER, np.str_("endpoints")):
        assert mb.reduce(RIG, TABLE, method=method).method == "endpoints"


def test_one_point_or_one_row():
    expected = numbers(mb.reduce(RIG, TABLE))[:2]
    assert numbers(mb.reduce(RIG, mb.Point(temperatures=KELVIN))) == close(expected)
    assert numbers(mb.reduce(RIG, pd.read_csv(TABLE).iloc[0])) == close(expected)


def test_a_tables_units_may_be_a_second_header_or_pint_quantities():
    expected = numbers(mb.reduce(RIG, mb.Point(temperatures=KELVIN)))
    names = [f"T{n}" for n in range(1, 5)]
    columns = pd.MultiIndex.from_product([names, ["degF"]])
    two_rows = pd.DataFrame([[1.8 * celsius + 32 for celsius in CELSIUS]], columns=columns)
    cells = {name: pd.Series([None], dtype=object) for name in names}
    for column, kelvin in zip(cells.values(), KELVIN, strict=True):
        column.array[0] = Q(kelvin, "K")
    for table in (two_rows, pd.DataFrame(cells)):
        assert numbers(mb.reduce(RIG, table)) == close(expected)


def test_a_tables_text_and_gaps_are_kept():
    table = pd.read_csv(TABLE).assign(lot=["007", 'a\t"b"'], serial=[2**63 + 1, 7])
    table.loc[1, "T2 (degC)"] = np.nan
    first, second = mb.read_points(table, RIG)
    assert (first.labels["lot"], second.labels["lot"].split()) == ("007", ["a", '"b"'])
    assert first.labels["serial"] == str(2**63 + 1)
    assert np.isnan(second.temperatures[1])


def test_numbers_as_headings_are_not_taken_for_readings():
    with pytest.raises(mb.InputError, match="<data>"):
        mb.read_points(pd.DataFrame([CELSIUS] * 2, columns=[50.5, 40.5, 30.5, 20.5]), RIG)


def stamped(table, zone=None):
    start = pd.Timestamp("2024-03-31 01:30", tz=zone)  # across the change to summer time
    return table.set_index((start + pd.to_timedelta(table.pop("time (s)"), "s")).rename(None))


@pytest.mark.parametrize(
    "make",
    [
        log_table,
        lambda: log_table().set_index("time (s)"),
        lambda: stamped(log_table()),
        lambda: stamped(log_table(), "Europe/Berlin"),
        lambda: log_table().astype({"time (s)": "timedelta64[s]"}),
        lambda: pl.read_csv(LOG, skip_rows=1),
        lambda: pl.read_csv(LOG, skip_rows=1).with_columns(
            pl.duration(seconds="time (s)").alias("time (s)")
        ),
    ],
)
def test_a_log(make):
    expected, found = (mb.reduce(LOG_RIG, log) for log in (LOG, make()))
    assert numbers(found) == close(numbers(expected))
    assert mb.inspect_log(make()).duration == mb.inspect_log(LOG).duration


def test_a_long_log_is_read_whole():
    times = np.arange(120_000) / 8
    readings = {f"T{n} (K)": kelvin + np.sin(times) / 1e3 for n, kelvin in enumerate(KELVIN, 1)}
    found = mb.inspect_log(pd.DataFrame({"time (s)": times} | readings))
    assert (found.rows, found.duration) == (len(times), times[-1])
    assert found.channels[0].mean == close(readings["T1 (K)"].mean())


@pytest.mark.parametrize(
    "window",
    [
        (-120, None),
        [("-2 min", None)],
        [Q(-2, "min"), None],
        (datetime.timedelta(minutes=-2), None),
        [(np.timedelta64(-120 * 10**9, "ns"), None)],
    ],
    ids=str,
)
def test_a_window(window):
    expected = mb.read_points(LOG, LOG_RIG, windows="-120:")
    assert mb.read_points(LOG, LOG_RIG, windows=window) == expected


@pytest.mark.parametrize(
    "values",
    [
        (20, np.array([0.04, 0.02]), 0.03, 0.5, 180),
        (Q(20, "W"), OTHER([4, 2], "cm"), Q(3, "percent"), np.float32(0.5), Q(1.8, "W/cm/K")),
    ],
)
def test_settings(values, tmp_path):
    keys = "heater.power sensors.hot uncertainty.power losses.emissivity materials.bar.conductivity"
    texts = "20 W", ["40 mm", "20 mm"], "3 %", 0.5, "180 W/(m*K)"
    expected = mb.load_rig(RIG, dict(zip(keys.split(), texts, strict=True)))
    rig = mb.load_rig(RIG).with_settings(dict(zip(keys.split(), values, strict=True)))
    assert rig.document == expected.document
    assert rig.sensors.hot == close(expected.sensors.hot)
    assert pickle.loads(pickle.dumps(rig)).document == expected.document
    rig.save(tmp_path / "rig.toml")
    assert mb.load_rig(tmp_path / "rig.toml").document == expected.document


def test_a_number_in_a_file_or_on_the_command_line_still_needs_its_unit(run, tmp_path):
    refused = run("reduce", RIG, TABLE, "--set", "bars.length=0.1")
    assert (refused.status, "0.1 has no unit" in refused.err) == (2, True)
    Path("bare.toml").write_text(
        f'format = 1\nrig = "{RIG}"\ndata = ["{TABLE}"]\ncommand = "reduce"\n'
        '[vary]\n"bars.length" = [0.1]'
    )
    with pytest.raises(mb.InputError, match=r"0\.1 has no unit"):
        mb.sweep("bare.toml", tmp_path)


def test_a_joint_function():
    def conductance(pressure, micron, megapascal, gas):
        coating = Coating(micron(4), 58.4, megapascal(83))
        solids = {"hardness": megapascal(834), "conductivity1": 190, "conductivity2": 190}
        faces = {"roughness": micron(4), "slope": 0.2, "coating": coating, "fluid": air(gas)}
        return coated_joint(pressure, **solids, **faces).conductance

    expected = conductance(np.array([[1e6], [2e6]]), lambda x: x * 1e-6, lambda x: x * 1e6, 298.15)
    as_text = conductance([["1 MPa"], [2e6]], "{} um".format, "{} MPa".format, "25 degC")
    by_pint = conductance(
        Q([[10], [20]], "bar"), lambda x: Q(x, "um"), lambda x: OTHER(x, "MPa"), Q(77, "degF")
    )
    assert expected.shape == (2, 1)
    assert as_text == close(expected)
    assert by_pint == close(expected)


def is_doubted(result):
    return has_warning(result.warnings, CELSIUS_AS_KELVIN)


def test_readings_that_look_like_celsius_get_a_warning():
    sound, cold, room = mb.reduce(
        RIG,
        [
            mb.Point(temperatures=KELVIN, ambient=294),
            mb.Point(temperatures=CELSIUS),
            mb.Point(temperatures=KELVIN, ambient=21),
        ],
    ).points
    assert [is_doubted(point) for point in (sound, cold, room)] == [False, True, True]
    mislabelled = pd.read_csv(TABLE).rename(columns=lambda name: name.replace("degC", "K"))
    result = mb.fit(RIG, mislabelled[:1], accuracy="draft")
    assert all(map(is_doubted, result.points))
    assert CELSIUS_AS_KELVIN in str(result)
    with pytest.raises(mb.InputError, match=r"T2: -5 K is not above absolute zero.*°C"):
        mb.Point(temperatures=[5, -5])


def test_a_fit_in_time_refuses_a_log_that_looks_like_celsius_throughout():
    log = log_table().rename(columns=lambda name: name.replace("degC", "K"))
    with pytest.raises(mb.InputError, match=CELSIUS_AS_KELVIN):
        mb.fit_transient(LOG_RIG, log, accuracy="draft")


def test_a_setting_that_looks_like_celsius_gets_a_warning_until_it_is_mended():
    rig = mb.load_rig(RIG, {"ambient": 21}).with_settings({"heater.power": 5})
    assert is_doubted(mb.solve(rig, 5000, accuracy="draft"))
    assert is_doubted(mb.reduce(rig, TABLE))
    assert not is_doubted(rig.with_settings({"ambient": 294}))
    joint = mb.load_joint("joint-bare.toml", {"gas.temperature": 21})
    assert is_doubted(mb.predict_joint(joint, 1e6))
    with pytest.warns(RangeWarning, match=CELSIUS_AS_KELVIN) as caught:
        air(21)
    assert caught[0].filename == __file__


def test_a_cryogenic_rig_gets_no_such_warning():
    rig = mb.load_rig(RIG, {"ambient": "21 K"})
    assert not is_doubted(rig)
    assert not is_doubted(rig.with_settings({"ambient": 20}))
    assert not is_doubted(mb.reduce(rig, mb.Point(temperatures=CELSIUS)).points[0])
    with warnings.catch_warnings(action="error"):
        air("100 K")


def test_the_libraries_of_these_forms_are_not_imported_to_check_for_them():
    script = (
        f"import sys, meterbar as mb; mb.reduce('{RIG}', '{TABLE}');"
        "print(*{'pandas', 'polars', 'pint', 'tqdm'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
