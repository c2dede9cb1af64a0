"""The plots of `reduce` and of `fit`, in their order."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from meterbar.fitting.heat import heat_rows, supplied
from meterbar.report.drawing.dimensioned import rig_drawing
from meterbar.report.plots.logs import trace_plots
from meterbar.report.plots.points import result_plots
from meterbar.report.plots.sensors import (
    fitted_plots,
    name_of,
    name_sensors,
    profile_plots,
    some_of,
)
from meterbar.report.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    Plot,
    bars,
    floats,
    legend,
    measured_axis,
    panels,
    short,
    tick_points,
)
from meterbar.report.plots.transient import fit_in_time_plots
from meterbar.rig.parts import INTERFACE

if TYPE_CHECKING:
    from meterbar.fitting.formula.reduction import Reduction
    from meterbar.fitting.steady.result import Fit

#: Sensors are plotted only if the fit moves or narrows one by this share of its stated uncertainty.
_LEARNT = 0.5


def reduction_plots(reduction: "Reduction") -> Iterator[Plot]:
    yield from result_plots(reduction)
    yield from profile_plots(reduction)
    yield from trace_plots(reduction.rig, [point.point for point in reduction.points])


def fit_plots(fit: "Fit") -> Iterator[Plot]:
    in_time: Any = fit if hasattr(fit, "_curves") else None
    if in_time:
        yield from fit_in_time_plots(in_time)
    yield from result_plots(fit, floats(point.one_d.resistance for point in fit.points))
    yield rig_drawing(fit.rig)
    yield from _heat(fit)
    fitted = [point for point in fit.points if point.residuals]
    yield from fitted_plots(fit.rig, fitted, floats(point.residuals for point in fitted))
    yield from _sensors(fit)
    yield from _monte_carlo(fit)
    if not in_time:
        yield from trace_plots(fit.rig, [point.point for point in fit.points])


def _heat(fit: "Fit") -> Iterator[Plot]:
    """As shares, since the points may differ in power."""
    points = [flows for point in fit.points if (flows := point.heat_flows_W) and supplied(flows)]
    if not points:
        return
    rows, shares, listed = [], [], list(heat_rows(fit.rig.parts, points))
    for key, words, sign in listed:
        share = floats(100 * sign * flows[key] / supplied(flows) for flows in points)
        watts = f"{sign * points[0][key]:.3g} W, " if len(points) == 1 else ""
        rows.append((short(words, 44), share.mean(), f"{watts}{share.mean():z.1f} %"))
        shares.append(share)
    figure, axes = bars(rows, "share of the heat that goes in, %")
    sample = [key for key, *_ in listed].index(INTERFACE)
    axes.patches[sample].set(facecolor="#f0b477", edgecolor=ORANGE)
    axes.axhline(sample + 0.5, color="black", linewidth=0.6)
    caption = "By the fitted model. The flows below the rule add up to the heat that goes in."
    caption += " A negative one is a gain." * any((share < -0.05).any() for share in shares)
    if len(points) > 1:
        caption += tick_points(axes, shares)
    yield Plot("heat", "Where the heat goes", caption, figure)


def _sensors(fit: "Fit") -> Iterator[Plot]:
    """Separate fits have a set each, which their table lists."""
    if not (group := fit._shared):
        return
    stated = fit.rig.uncertainty
    kinds = [
        (group.offsets, stated.sensor, 1e3, "offset, mK"),
        (group.shifts, stated.position, 1e6, "farther from the sample, µm"),
    ]
    kinds = [
        (found, before, scale, label)
        for found, before, scale, label in kinds
        if any(max(abs(x.value), before - x.u) > _LEARNT * before > 0 for x in found.values())
    ]
    if not kinds:
        return
    figure, all_axes = panels(len(kinds), height=2.6)
    for axes, (found, before, scale, label) in zip(all_axes, kinds, strict=True):
        values, u = scale * floats((fitted.value, fitted.u) for fitted in found.values()).T
        axes.axhspan(-scale * before, scale * before, color=PALE, zorder=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.errorbar(range(len(values)), values, u, fmt="o", color=BLUE)
        name_sensors(axes, fit.rig)
        axes.set_ylabel(label)
    caption = "Bars are one standard uncertainty after the fit, and the band is one before it."
    yield Plot("sensors", "What the fit learnt of the sensors", caption, figure)


def _monte_carlo(fit: "Fit") -> Iterator[Plot]:
    drawn = [point for point in fit.points if point.monte_carlo]
    if not drawn:
        return
    shown, (factor, label) = some_of(drawn), measured_axis(fit.rig.parts)
    figure, all_axes = panels(len(shown), height=2.7)
    for axes, point in zip(all_axes, shown, strict=True):
        spread = point.monte_carlo
        assert spread
        # A resistance near zero gives the conductance tails without end.
        margin = 0.5 * (spread.high - spread.low)
        edges = np.linspace(
            spread.low - margin,
            spread.high + margin,
            int(np.clip(np.sqrt(len(spread.draws)), 10, 60)) + 1,
        )
        counts, _ = np.histogram(spread.draws, edges)
        axes.stairs(counts, factor * edges, fill=True, color="#a9c3da", label="refits")
        for end in (spread.low, spread.high):
            axes.axvline(factor * end, color=BLUE, label="their 95 % interval")
        for end in filter(np.isfinite, point.interval):
            axes.axvline(factor * end, color=ORANGE, linestyle="--", label="the budget's interval")
        axes.set(xlabel=label, ylabel="refits", title=name_of(point))
        axes.xaxis.set_major_locator(MaxNLocator(5))
    legend(figure)
    caption = "Where the two intervals agree, the linear uncertainty budget can be trusted."
    if len(shown) < len(drawn):
        caption += f" {len(shown)} of {len(drawn)} points are shown."
    yield Plot("monte-carlo", "Monte Carlo", caption, figure)
