"""Plots of a solved rig: its centre-line profile, and where the heat goes."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from meterbar.core.arrays import Floats
from meterbar.report.drawing.dimensioned import rig_drawing
from meterbar.report.placing import round_sample
from meterbar.report.plots.centre_line import centre_line
from meterbar.report.plots.style import (
    BLUE,
    HEIGHT,
    ORANGE,
    PALE,
    Plot,
    bars,
    legend,
    panels,
    short,
)
from meterbar.report.plots.transient import warm_up_plot
from meterbar.rig.parts import Parts

if TYPE_CHECKING:
    from meterbar.solvers.solution import Flow, Solution

#: About so many small letters fit across the page.
_LETTERS_ACROSS = 120


def plots(solution: "Solution") -> Iterator[Plot]:
    if solution._warm_up:
        yield warm_up_plot(solution.rig, solution._warm_up)
    yield from _profile(solution)
    yield _heat(solution._flows())
    yield rig_drawing(solution.rig)


def view_plots(view: Any) -> Iterator[Plot]:
    yield rig_drawing(view.rig)


def _heat(flows: Sequence["Flow"]) -> Plot:
    supplied = sum(flow.watts for flow in flows if flow.kind == "in")
    ordered = [flow for kind in ("in", "sample", "out") for flow in flows if flow.kind == kind]
    places = max(0, 3 - math.floor(math.log10(abs(supplied) or 1)))
    rows = [
        (short(words, 44), watts, f"{watts:z.{places}f} W, {100 * watts / (supplied or 1):z.1f} %")
        for words, watts, kind in ordered
        if watts or kind == "sample"
    ]
    figure, axes = bars(rows, "heat flow, W")
    leaving = sum(flow.kind == "out" and bool(flow.watts) for flow in flows)
    axes.axhline(len(rows) - leaving - 0.5, color="black", linewidth=0.6)
    caption = "The flows below the rule add up to the heat that goes in."
    caption += " A negative one is a gain." * any(flow.watts < 0 for flow in flows)
    return Plot("heat", "Where the heat goes", caption, figure)


def _profile(solution: "Solution") -> Iterator[Plot]:
    heights, kelvins, regions = centre_line(solution._field)
    if not len(heights):  # a user's mesh may be hollow
        return
    parts, readings = solution.rig.parts, solution._readings
    unit, zero = solution.rig.temperature_scale
    heights, values = 1e3 * heights, kelvins - zero
    sensors = 1e3 * np.array([probe.z for probe in parts.probes])
    sensed = np.array(readings.sensors) - zero
    # Where a part is measured, the whole profile already shows its drop.
    figure, all_axes = panels(1 if parts.sample.is_part else 2)
    for axes in all_axes:
        axes.plot(heights.ravel(), values.ravel(), color=BLUE, label="on the axis")
        axes.plot(sensors, sensed, "o", color=ORANGE, mec="black", label="sensors")
        axes.set(xlabel=HEIGHT, ylabel=f"temperature, {unit}")
    whole, *close_up = all_axes
    whole.set_xlim(heights.min(), heights.max())
    names = np.array(solution._field.mesh.region_names)[regions]
    _name_parts(whole, parts, names, heights, _LETTERS_ACROSS // len(all_axes))
    drop = f"{readings.hot_face - readings.cold_face:.4g} K"
    caption = "The hot side is at the left."
    for axes in close_up:
        _zoom(axes, parts, heights, values, sensors, sensed)
        axes.set_title(f"mean drop across the sample: {drop}")
        caption += " The second panel is a close-up of the sample."
    if not close_up:
        caption += f" The mean drop across the measured part is {drop}."
    for axes in all_axes:
        axes.xaxis.set_inverted(parts.sample.hot_on_top)
    legend(figure)
    yield Plot("profile", "Simulated centre-line profile", caption, figure)


def _name_parts(
    axes: Axes, parts: Parts, names: NDArray[np.str_], heights: Floats, letters: int
) -> None:
    """Shade every second part, and name those that are long enough."""
    axes.grid(axis="x", visible=False)
    bores = parts.named("fill", "cartridge")
    for number, name in enumerate(name for name in dict.fromkeys(names) if name not in bores):
        top, bottom = heights[names == name].max(), heights[names == name].min()
        if number % 2:
            axes.axvspan(bottom, top, color=PALE, linewidth=0, zorder=0)
        words = short(name.replace("_", " "), 12)
        if (top - bottom) / np.ptp(heights) > (len(words) + 1) / letters:
            place = axes.get_xaxis_transform()
            axes.text((top + bottom) / 2, 1.02, words, ha="center", size=8, transform=place)


def _zoom(
    axes: Axes, parts: Parts, heights: Floats, values: Floats, sensors: Floats, sensed: Floats
) -> None:
    """To the sample and the nearest sensors, which are named."""
    top, bottom = 1e3 * np.array(round_sample(parts, 1.25))
    near = (bottom < sensors) & (sensors < top)
    ends = np.interp([top, bottom], heights.mean(axis=1)[::-1], values.mean(axis=1)[::-1])
    seen = np.concatenate([ends, sensed[near], values[(bottom < heights) & (heights < top)]])
    axes.set_xlim(bottom, top)
    if (span := np.ptp(seen)) > 1e-9:
        axes.set_ylim(seen.min() - 0.15 * span, seen.max() + 0.15 * span)
    if half := 1e3 * parts.sample.length / 2:
        axes.axvspan(-half, half, color=PALE, linewidth=0, zorder=0)
    for side in (sensors > 0, sensors < 0):
        if (near & side).any():
            n = np.where(side, np.abs(sensors), np.inf).argmin()
            place, name = (sensors[n], sensed[n]), parts.probes[n].name
            axes.annotate(name, place, (0, 7), textcoords="offset points", ha="center")
