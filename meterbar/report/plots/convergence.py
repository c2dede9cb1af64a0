"""Plots of a convergence study."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from meterbar.core.arrays import Floats
from meterbar.core.units import ZERO_CELSIUS
from meterbar.report.plots.style import (
    BLUE,
    GREY,
    PALE,
    Plot,
    legend,
    log_if_wide,
    panels,
    series,
    short,
)
from meterbar.rig.description import Rig

if TYPE_CHECKING:
    from meterbar.validation.convergence.study import Convergence
    from meterbar.validation.convergence.trends import Trend

#: The kinds of quantity, by their unit.
_KINDS = {"°C": "sensors", "K": "differences", "W": "heat flows", "%": "1-D bias"}
#: A change below this share of its tolerance is rounding, and would only stretch the axis.
_FLOOR = 1e-4


def plots(study: "Convergence") -> Iterator[Plot]:
    by_layer = study.study == "layer"
    x = np.array([1e3 * level.size if by_layer else level.unknowns / 1e3 for level in study.levels])
    label = "layer thickness, mm" if by_layer else "degrees of freedom, 1000s"

    def along(axes: Axes) -> None:
        axes.set_xlabel(label)
        log_if_wide(axes, "x", x, ratio=3)
        axes.xaxis.set_inverted(by_layer)

    figure, (first, steps) = panels(2)
    worst = max(study.trends[: len(study.rig.parts.probes)], key=lambda trend: trend.error)
    _draw_trend(first, x, worst, study.rig)
    steps.sharex(first)
    steps.axhline(1, color="black", linewidth=0.8)
    changes = []
    for n, (unit, kind) in enumerate(_KINDS.items(), 1):
        shares = [
            np.abs(np.diff(trend.values)) / trend.tolerance
            for trend in study.trends
            if trend.unit == unit
        ]
        if not shares:
            continue
        changes.append(np.max(shares, axis=0).clip(_FLOOR))
        steps.plot(x[1:], changes[-1], label=kind, **series(n))
    steps.set_ylabel("change from the level before, tolerances")
    log_if_wide(steps, "y", np.append(changes, 1), ratio=3)
    along(first)
    along(steps)
    legend(figure)
    caption = "The worst sensor, and the largest change of each kind of quantity at each level."
    yield Plot("levels", "Convergence", caption, figure)

    trends = [trend for trend in study.trends if any(trend.values)]  # not an adiabatic face's flow
    figure, small = panels(len(trends), height=1.85, columns=3)
    for axes, trend in zip(small, trends, strict=True):
        _draw_trend(axes, x, trend, study.rig)
        axes.set_title(trend.status, size=9)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        along(axes)
    legend(figure)
    caption = "Each panel has its own scale. Where the values diverge there is no limit to draw."
    yield Plot("quantities", "Each quantity", caption, figure)


def _draw_trend(axes: Axes, x: Floats, trend: "Trend", rig: Rig) -> None:
    if trend.unit == "°C":
        unit, zero = rig.temperature_scale
        shift = ZERO_CELSIUS - zero
        values = tuple(value + shift for value in trend.values)
        trend = replace(trend, unit=unit, values=values, limit=trend.limit + shift)
    axes.plot(x, trend.values, "o-", color=BLUE)
    if np.isfinite(trend.limit):
        axes.axhline(trend.limit, color=GREY, linestyle="--", label="extrapolated limit")
        band = (trend.values[-1] - trend.error, trend.values[-1] + trend.error)
        axes.axhspan(*band, color=PALE, zorder=0, label="error of the finest level")
    name = short(trend.name.replace("_", " "), 30)
    axes.set_ylabel(textwrap.fill(f"{name}, {trend.unit}", 18))  # what fits beside a small panel
    axes.use_sticky_edges = False
    low, high = axes.get_ylim()
    if high - low < (least := 0.02 * trend.tolerance):  # or rounding would look like a trend
        axes.set_ylim((low + high - least) / 2, (low + high + least) / 2)
