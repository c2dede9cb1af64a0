import pytest
from gallery import HOLES, ideal_rig, small_rig

import meterbar as mb
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.validation.bias.appraisal import appraise
from meterbar.validation.bias.causes import dissect
from meterbar.validation.bias.study import span_within
from meterbar.validation.cases.bars import benchmark_rig
from meterbar.validation.cases.references import references
from meterbar.validation.cases.spreading import flux_tubes


def causes_of(rig, conductance=20000):
    (point,) = mb.bias(rig, conductance, accuracy="draft").to_dict()["points"]
    return point["bias"], point["causes"], point


def test_the_independent_solvers_biases(sponagle):
    known = sponagle.with_settings({"uncertainty.conductivity_slope": 0})
    result = mb.bias(known, ["4900 W/(m^2*K)", "5.7 W/(cm^2*K)"])
    expected = [references()[f"sponagle at {h}"].bias_percent / 100 for h in (4900, 57000)]
    assert [found.bias for found in result.points] == pytest.approx(expected, abs=0.003)
    low, high = result.ranges["one_d"]
    assert low < 4900 < high < 57000
    assert result.ranges["three_d"][0] < low


def test_an_ideal_rig_has_none_by_either_method():
    result = mb.bias(ideal_rig(), accuracy="draft")
    biases = [found.bias for point in result.points for found in point.appraisals.values()]
    assert biases == pytest.approx([0] * 34, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"losses__lateral": "10 W/m2K"}, "side_losses"),
        ({"sensors__holes": HOLES | {"depth": "15.9 mm"}}, "sensor_holes"),
        ({"sink__material": "al6061", "sink__width": "60 mm"}, "uneven_heating"),
    ],
)
def test_a_single_cause_gets_the_blame(change, cause):
    bias, causes, _ = causes_of(ideal_rig(**change))
    assert abs(bias) > 5e-4
    assert causes[cause] == pytest.approx(bias, rel=0.02)
    assert sum(causes.values()) == pytest.approx(bias)


def test_a_table_is_followed_and_a_constant_value_is_shown_to_be_biased():
    table = [["25 degC", "150 W/mK"], ["125 degC", "200 W/mK"]]
    bias, _, point = causes_of(ideal_rig(materials__al6061__conductivity=table))
    assert bias == pytest.approx(0, abs=1e-4)
    assert point["constant_conductivity_bias"] < -0.03


def test_a_joint_gives_the_conductances(examples):
    joint = mb.load_joint(examples / "joint-bare.toml")
    result = mb.bias(small_rig(), joint=joint, pressure=["0.5 MPa", "2 MPa"], accuracy="draft")
    assert (
        tuple(point.conductance for point in result.points)
        == mb.predict_joint(joint, [5e5, 2e6]).conductances
    )


def test_the_range_is_interpolated_in_logarithms():
    assert span_within([1, 100, 1e4], [0.4, 0.1, 0.15], 0.2) == pytest.approx((10, 1e4))
    assert span_within([1, 100], [0.4, 0.3], 0.2) is None


def shares_of(rig, conductance):
    """The bias and its causes, without the cost of the curve and its fits."""
    found = dissect(rig, [conductance], ACCURACIES["draft"], ["line"])
    bias = appraise(rig, tuple(found.sensors[0]), conductance).bias
    return bias, {name: float(share[0]) for name, share in found.causes["line"].items()}


@pytest.mark.parametrize(
    ("name", "conductance", "cause"),
    [
        ("necked-bars", 10000, "section_step"),
        ("guarded-cut-bar", 160, "guard_mismatch"),
        ("capped-bars", 2000, "side_losses"),
        ("teaching-rod", 700, "side_losses"),
    ],
)
def test_a_stacks_main_cause_is_named_and_little_remains(examples, name, conductance, cause):
    bias, causes = shares_of(mb.load_rig(examples / "gallery" / f"{name}.toml"), conductance)
    assert max(causes, key=causes.get) == cause
    assert sum(causes.values()) == pytest.approx(bias, rel=0.03)


def test_a_small_samples_bias_is_its_spreading_resistance():
    rig = benchmark_rig(
        {f"{part}.diameter": "20 mm" for part in ("bars", "heater", "sink")}
        | {"interface.diameter": "8 mm", "bars.length": "60 mm"}
        | {"sensors.hot": ["50 mm", "30 mm"], "sensors.cold": ["30 mm", "50 mm"]}
    )
    bias, causes = shares_of(rig, 20000)
    expected = 1 / (1 + 20000 * rig.sample_area * flux_tubes(0.01, 0.004, 167, 20000)) - 1
    assert (bias, causes["section_step"]) == pytest.approx((expected, expected), rel=0.005)


def test_a_rod_that_is_cooled_only_along_its_sides(examples):
    rig = mb.load_rig(examples / "gallery" / "teaching-rod.toml", {"boundaries": None})
    bias, causes = shares_of(rig, 700)
    assert bias > 0.5 and causes["side_losses"] == pytest.approx(bias, rel=0.01)


def test_a_measured_part_is_shown_by_its_conductivity():
    reference = references()["guarded-cut-bar"]
    rig = reference.load_rig()
    result = mb.bias(rig, accuracy="draft")
    (point,) = result.to_dict()["points"]
    kelvin = tuple(celsius + 273.15 for celsius in reference.sensors_C)
    (formula,) = mb.reduce(rig, [mb.Point(temperatures=kelvin)]).points
    assert point["conductivity_W_mK"] == pytest.approx(4)
    assert point["bias"] == pytest.approx(formula.conductivity / 4 - 1, abs=5e-4)
    assert "at 4 W/(m·K)" in " ".join(str(result).split())


def test_steel_bars_on_a_sink_at_a_fixed_temperature():
    """An isothermal heater and sink beside them are hard for a reduced-order model."""
    rig = benchmark_rig(
        {f"{part}.diameter": "21 mm" for part in ("bars", "heater", "sink")}
        | {"bars.material": "stainless304", "heater.material": "copper", "sink.material": "copper"}
        | {"heater.power": "1 W", "losses.lateral": "5 W/m2K"}
        | {"jacket": {"material": "superwool", "thickness": "25 mm", "gap_material": "superwool"}}
    )
    found = dissect(rig, [100, 1500, 1e4, 1e5, 1e6], ACCURACIES["draft"], ["line"])
    solved = mb.solve(rig, 1500, accuracy="draft").sensors_C
    assert found.sensors[1] - 273.15 == pytest.approx(solved, abs=0.01)
    assert abs(found.causes["line"]["uneven_heating"][1]) < 1e-3


def test_full_solves_stand_in_for_a_reduced_order_model_that_fails(monkeypatch):
    def failing(*arguments):
        raise mb.ComputationError("no basis")

    rig = ideal_rig(losses__lateral="10 W/m2K")
    expected = shares_of(rig, 20000)
    monkeypatch.setattr("meterbar.validation.bias.causes.reader_for", failing)
    assert shares_of(rig, 20000)[1] == pytest.approx(expected[1], abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stack.heater.power": "unknown"}, "stack.heater.power: is unknown"),
        ({"probes": [{"part": "hot_bar", "from_top": f"{at} mm"} for at in (8, 38)]}, "Add probes"),
    ],
)
def test_a_rig_that_cannot_be_judged_is_refused(examples, settings, words):
    with pytest.raises(mb.InputError, match=words):
        mb.bias(mb.load_rig(examples / "gallery" / "necked-bars.toml", settings))
