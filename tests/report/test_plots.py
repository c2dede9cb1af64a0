from dataclasses import replace
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import meterbar as mb
from meterbar.report.contents import draw_plots, files_of
from meterbar.report.placing import round_steps, spread
from meterbar.report.plots.centre_line import centre_line
from meterbar.report.plots.style import plot_style

PLOTS = {
    "solve": "profile heat drawing",
    "solve_upwards": "profile heat drawing",
    "solve_rod": "profile heat drawing",
    "reduce_cryogenic": "points budget profile",
    "reduce_specimen": "points budget profile",
    "one_point": "budget profile",
    "no_result": "profile",
    "odd_points": "points budget profile",
    "reduce_specimens": "points budget profile",
    "many_points": "points pressure budget profile",
    "thickness_series": "points pressure thickness budget profile",
    "stepped_log": "points temperature budget profile traces",
    "fit": "points budget drawing heat residuals monte-carlo",
    "fit_specimen": "points budget drawing heat residuals",
    "converge": "levels quantities",
    "bias": "uncertainty causes",
    "sweep": "cases keys",
    "sweep_of_fits": "cases keys",
    "design": "ranking",
    "calibrate": "curves",
    "inspect": "channels",
    "joint_fit": "overlay curve",
}


def shown_texts(figure):
    for axes in figure.axes:
        yield from (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts)
        if not axes.axison:
            continue
        for axis in (axes.xaxis, axes.yaxis, *(child.yaxis for child in axes.child_axes)):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            yield from (label for place, label in ticks if low <= place <= high)
    for legend in figure.legends:
        yield from legend.texts


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", PLOTS)
def test_axes_are_labelled_and_no_words_overlap_or_are_cut_off(results, kind):
    result = results.get(kind)
    with plot_style():
        plots = list(draw_plots(result))
        assert [plot.name for plot in plots] == PLOTS[kind].split()
        for plot in plots:
            assert f"{plot.name}.svg" in files_of(result)
            FigureCanvasAgg(figure := plot.figure)
            figure.draw_without_rendering()
            for axes in figure.axes if plot.name != "drawing" else ():
                assert ", " in axes.get_xlabel() + axes.get_ylabel(), f"{plot.name} has no unit"
                assert axes.get_xlabel()
            boxes = [
                (text, text.get_window_extent()) for text in shown_texts(figure) if text.get_text()
            ]
            page = figure.bbox.padded(1)
            for text, box in boxes:
                assert page.contains(*box.min), (plot.name, text)
                assert page.contains(*box.max), (plot.name, text)
            for (one, box), (other, next_box) in combinations(boxes, 2):
                assert not box.overlaps(next_box), (plot.name, one, other)


def plot_of(result, name):
    with plot_style():
        return next(plot for plot in draw_plots(result) if plot.name == name).figure.axes[0]


def test_a_cryogenic_rig_is_plotted_in_kelvin(results):
    result = results.get("reduce_cryogenic")
    axes = plot_of(result, "profile")
    assert axes.get_ylabel() == "temperature, K"
    assert axes.lines[0].get_ydata() == pytest.approx(result.points[0].point.temperatures)


def test_a_measured_part_is_plotted_by_its_conductivity(results):
    result = results.get("reduce_specimen")
    axes = plot_of(result, "points")
    assert axes.get_xlabel() == "conductivity, W/(m·K)"
    assert list(axes.lines[0].get_xdata()) == pytest.approx([p.conductivity for p in result.points])


@pytest.mark.parametrize("kind", ["solve", "solve_upwards"])
def test_the_hot_side_is_at_the_left(results, kind):
    axes = plot_of(results.get(kind), "profile")
    left, temperatures = axes.transData.transform(axes.lines[1].get_xydata()).T
    assert left[temperatures.argmax()] == left.min()


def test_the_fitted_offsets_are_those_of_the_result(results):
    points = results.specimens()
    shifted = [replace(p, temperatures=p.temperatures + 0.03 * np.eye(6)[1]) for p in points]
    result = mb.fit(results.rig, shifted, accuracy="draft")
    offsets = result.to_dict()["adjustments"]["sensor_offsets_K"]
    drawn = plot_of(result, "sensors").containers[0].lines[0].get_ydata()
    assert list(drawn) == pytest.approx([1e3 * offset for offset in offsets])


def test_the_heat_that_leaves_adds_up_to_the_heat_that_goes_in(results):
    axes = plot_of(results.get("fit_specimen"), "heat")
    names = [label.get_text() for label in axes.get_yticklabels()]
    shares = dict(zip(names, (bar.get_width() for bar in axes.patches), strict=True))
    for way in ("in ", "out "):
        assert sum(x for name, x in shares.items() if name.startswith(way)) == pytest.approx(100)
    assert 80 < shares["across the sample"] < 95


def specimens(results, *rows):
    """Each row has a name, a material, kPa, mm²K/W, the mean in °C, and mm."""
    heights = np.array([probe.z for probe in results.rig.parts.probes])
    points = [
        mb.Point(
            temperatures=273.15
            + level
            + 16e3 * (heights / 167 + np.sign(heights) * impedance / 2e6),
            sample=name,
            pressure=1e3 * load,
            thickness=size and size / 1e3,
            labels={"Material": material},
        )
        for name, material, load, impedance, level, size in rows
    ]
    return mb.reduce(results.rig, points)


@pytest.mark.parametrize(
    ("names", "materials", "loads", "sizes", "is_drawn"),
    [
        ("a a a", "x x x", (100, 200, 400), None, True),
        ("run1 run2 run3", "x x x", (100, 400, 200), None, True),
        ("A B C", "x x x", (100, 200, 400), None, True),
        ("a a a", "x x x", (100, 200, 400), (1, 0.9, 0.8), True),
        ("a a a", "x x x", (199.5, 200, 201), None, False),
        ("grease pad foil", "x x x", (100, 400, 200), None, False),
        ("1 2 3", "x y z", (100, 200, 400), None, False),
        ("a a a", "x x x", (100, 200, 400), (2, 1, 0.5), False),
    ],
)
def test_only_one_specimens_loads_are_plotted_against_pressure(
    results, names, materials, loads, sizes, is_drawn
):
    columns = (
        names.split(),
        materials.split(),
        loads,
        (300, 200, 100),
        [60] * 3,
        sizes or [None] * 3,
    )
    result = specimens(results, *zip(*columns, strict=True))
    assert ("pressure" in result.plot().names) == is_drawn


def test_only_one_specimens_temperatures_are_plotted_against_temperature(results):
    unlike = [("1", "pad", 100, 200, 40, None), ("1", "putty", 100, 210, 70, None)]
    assert "temperature" not in specimens(results, *unlike).plot().names
    axes = specimens(results, *unlike, ("1", "pad", 100, 190, 90, None)).plot("temperature").axes[0]
    (only,) = axes.containers
    assert list(only.lines[0].get_xdata()) == pytest.approx([40, 90])


def test_the_budgets_bars_add_up_to_the_whole(results):
    axes = plot_of(results.get("reduce_specimen"), "budget")
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(100)


def test_an_unbounded_conductance_does_not_flatten_the_others(results):
    result = results.get("odd_points")
    with plot_style():
        plot = next(draw_plots(result))
    low, high = plot.figure.axes[0].get_xlim()
    assert 0 < low < 1000 < 10_000 < high < 12_000
    assert "No conductance is drawn" in plot.caption


def test_the_centre_line_passes_through_the_sensors(results):
    solution = results.get("solve")
    heights, kelvins, _ = centre_line(solution._field)
    assert heights[1:, 0] == pytest.approx(heights[:-1, 1], abs=1e-9)
    sensors = (np.array([44.45, 19.05, -19.05, -44.45]) + 19.05 * np.array([1, 1, -1, -1])) / 1e3
    along = np.interp(-sensors, -heights.ravel(), kelvins.ravel() - 273.15)
    assert along == pytest.approx(solution.sensors_C, abs=2e-3)


def test_a_scripts_own_settings_neither_leak_in_nor_are_lost(results, tmp_path):
    with mpl.rc_context({"text.usetex": True, "font.size": 31}):
        results.get("joint").save(tmp_path)
        assert (mpl.rcParams["text.usetex"], mpl.rcParams["font.size"]) == (True, 31)
    assert "9.5px" in (tmp_path / "joint-curve.svg").read_text(encoding="utf-8")


def test_crowded_labels_part_evenly_and_keep_their_order():
    assert spread(np.array([5.0, 0.1, 0.0, -0.1]), 1.0) == pytest.approx([5, 1, 0, -1])


def test_scales_cover_their_range_in_round_steps():
    assert round_steps(24.9, 71.2, 5).tolist() == [20, 30, 40, 50, 60, 70, 80]
    assert len(round_steps(25.0, 25.0, 24)) >= 2
