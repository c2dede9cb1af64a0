"""Plots of the readings along the rig, and of what a model leaves of them."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from meterbar.core.arrays import Floats
from meterbar.fitting.formula.one_d import one_d
from meterbar.fitting.measured import Measured
from meterbar.report.plots.style import (
    GREY,
    HEIGHT,
    PALE,
    Plot,
    floats,
    legend,
    panels,
    series,
    short,
)
from meterbar.rig.description import Rig

if TYPE_CHECKING:
    from meterbar.fitting.campaign import Campaign

#: More lines than this in one panel cannot be told apart.
_MOST_PROFILES = 4
#: The residuals of more points than this would only hide each other, and each takes two line fits.
_MOST_RESIDUALS = 200


def profile_plots(campaign: "Campaign[Any]") -> Iterator[Plot]:
    """The 1-D formula's lines through the readings."""
    rig, points = campaign.rig, some_of(campaign.points, _MOST_RESIDUALS)

    def estimate(point: Measured, method: str) -> Any:
        return one_d(rig, point.point.temperatures, method, point.point.power)

    nothing = np.full(len(rig.parts.probes), np.nan)
    lines = (estimate(point, "line") for point in points)
    residuals = floats(line.residuals if line else nothing for line in lines)
    figure, (axes, *rest) = panels(2 if np.isfinite(residuals).any() else 1)
    entries = []
    for n, point in enumerate(some_of(points)):
        entries.append((_draw_readings(axes, rig, point, n), name_of(point)))
        if result := estimate(point, campaign.method):
            heights, kelvins = result.profile()
            values = kelvins - rig.temperature_scale[1]
            axes.plot(1e3 * heights, values, linewidth=1, **series(n, marker=False))
    caption = "Marks are measured, and lines are the 1-D formula's, with the hot side at the left."
    if rest:
        _draw_residuals(rest[0], rig, points, residuals, "least-squares line")
        caption += _residual_words(points)
    if len(points) < len(campaign.points):
        caption += f" {len(points)} of {len(campaign.points):,} points are shown."
    legend(figure, entries)
    yield Plot("profile", "Readings along the rig", caption, figure)


def fitted_plots(rig: Rig, points: Sequence[Measured], residuals: Floats) -> Iterator[Plot]:
    """`residuals` are measured less fitted, in K, with a row for each point."""
    figure, (axes, rest) = panels(2)
    heights, entries = _heights(rig), []
    hosts = np.array([probe.part for probe in rig.parts.probes])
    order = np.argsort(heights, kind="stable")
    breaks = np.flatnonzero(hosts[order][1:] != hosts[order][:-1]) + 1
    for n, point in enumerate(some_of(points)):
        entries.append((_draw_readings(axes, rig, point, n), name_of(point)))
        row = next(row for row, other in zip(residuals, points, strict=True) if other is point)
        fitted = np.array(point.point.temperatures) - row - rig.temperature_scale[1]
        by_part = (np.insert(values[order], breaks, np.nan) for values in (heights, fitted))
        axes.plot(*by_part, linewidth=1, **series(n, marker=False))
    _draw_residuals(rest, rig, points, residuals, "fitted")
    legend(figure, entries)
    caption = "Marks are measured, and lines join the 3-D model's sensors in each part."
    yield Plot(
        "residuals", "Measured and fitted sensors", caption + _residual_words(points), figure
    )


def some_of[M: Measured](points: Sequence[M], most: int = _MOST_PROFILES) -> list[M]:
    """From the first to the last. By default, as many as one panel can tell apart."""
    chosen = np.linspace(0, len(points) - 1, min(len(points), most))
    return [points[round(n)] for n in chosen]


def name_of(point: Measured) -> str:
    return short(point.name) if point.point.sample else f"point {point.name}"


def name_sensors(axes: Axes, rig: Rig) -> None:
    """Name the places 0, 1, … along x, or as many of them as half a page has room for."""
    names = rig.sensor_names
    every = -(-len(names) // 10)
    axes.set_xticks(range(len(names))[::every], names[::every])
    axes.set(xlabel="sensor", xlim=(-0.6, len(names) - 0.4))
    axes.grid(axis="x", visible=False)


def _heights(rig: Rig) -> Floats:
    return 1e3 * np.array([probe.z for probe in rig.parts.probes])


def _draw_readings(axes: Axes, rig: Rig, point: Measured, number: int) -> Any:
    unit, zero = rig.temperature_scale
    readings = np.array(point.point.temperatures) - zero
    axes.set(xlabel=HEIGHT, ylabel=f"temperature, {unit}")
    axes.xaxis.set_inverted(rig.parts.sample.hot_on_top)
    return axes.plot(_heights(rig), readings, **series(number, line=False))[0]


def _draw_residuals(
    axes: Axes, rig: Rig, points: Sequence[Measured], residuals: Floats, model: str
) -> None:
    shown, stated = [id(point) for point in some_of(points)], 1e3 * rig.uncertainty.sensor
    axes.axhspan(-stated, stated, color=PALE, zorder=0)
    axes.axhline(0, color=GREY, linewidth=0.8)
    aside = np.linspace(-0.3, 0.3, len(points)) if len(points) > 1 else np.zeros(1)
    places = np.arange(len(rig.parts.probes)) + aside[:, None]
    named = np.array([id(point) in shown for point in points])
    axes.plot(places[~named].ravel(), 1e3 * residuals[~named].ravel(), ".", color=GREY, ms=3)
    for n, row in enumerate(np.flatnonzero(named)):
        axes.plot(places[row], 1e3 * residuals[row], **series(n, line=False))
    name_sensors(axes, rig)
    axes.set_ylabel(f"measured less {model}, mK")


def _residual_words(points: Sequence[Measured]) -> str:
    others = f" Small dots are the other {len(points) - _MOST_PROFILES} points."
    band = " At the right, the band is one sensor's standard uncertainty."
    return band + others * (len(points) > _MOST_PROFILES)
