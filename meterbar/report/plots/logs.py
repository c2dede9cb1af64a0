"""Plots of what was read: log traces with their windows, and calibration curves."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from meterbar.measurements.point import Point, Trace
from meterbar.report.plots.style import (
    BLUE,
    PALE,
    Plot,
    legend,
    panels,
    series,
    short,
)

if TYPE_CHECKING:
    from meterbar.measurements.calibration.curves import Calibration
    from meterbar.measurements.inspection import Inspection
    from meterbar.rig.description import Rig

#: More panels than this would not fit on a page, and more entries would not fit in a legend.
_MOST_LOGS, _MOST_SENSORS = 12, 24


def trace_plots(rig: "Rig", points: Sequence[Point]) -> Iterator[Plot]:
    logs: dict[int, tuple[Trace, dict[int, tuple[float, float]]]] = {}
    for number, point in enumerate(points, 1):
        if trace := point.trace:  # the points of one log hold the very same rows
            logs.setdefault(id(trace.temperatures), (trace, {}))[1][number] = trace.window
    if not logs:
        return
    # Where not all can be shown, those that drew a warning are the ones to look at.
    urgent = sorted(logs, key=lambda key: not any(points[n - 1].warnings for n in logs[key][1]))
    shown = [log for key, log in logs.items() if key in urgent[:_MOST_LOGS]]
    figure, all_axes = panels(len(shown), 3.4 if len(shown) < 3 else 2.2, 2 + (len(shown) > 4))
    for axes, (trace, windows) in zip(all_axes, shown, strict=True):
        _draw_trace(axes, rig, trace, windows)
        axes.set_title(short(trace.name, 28 if len(shown) > 4 else 44), pad=13, size=9)
    entries = [(line, f"T{n}") for n, line in enumerate(all_axes[0].lines, 1)]
    legend(figure, [*entries[:_MOST_SENSORS], (Patch(color=PALE), "averaged")])
    caption = "Each shaded window is averaged into the point with that number."
    if len(shown) < len(logs):
        caption += (
            f" {len(shown)} of {len(logs)} logs are shown, those with warnings by preference."
        )
    yield Plot("traces", "Logs and their steady windows", caption, figure)


def time_unit(span: float) -> tuple[str, int]:
    """For an axis of so many seconds, with its size in seconds."""
    return ("h", 3600) if span > 5 * 3600 else ("min", 60) if span > 300 else ("s", 1)


def _draw_trace(
    axes: Axes, rig: "Rig", trace: Trace, windows: dict[int, tuple[float, float]]
) -> None:
    span = trace.times[-1] - trace.times[0]
    unit, size = time_unit(span)
    times, (degrees, zero) = np.array(trace.times) / size, rig.temperature_scale
    for n, values in enumerate(np.array(trace.temperatures).T - zero):
        axes.plot(times, values, linewidth=1.1, **series(n, marker=len(times) < 3))
    labelled = -np.inf
    for number, (start, end) in sorted(windows.items(), key=lambda item: item[1]):
        axes.axvspan(start / size, end / size, fc=PALE, ec=BLUE, linewidth=0.4, zorder=0)
        if (middle := (start + end) / 2) - labelled > 0.025 * len(str(number)) * span:
            place, labelled = axes.get_xaxis_transform(), middle
            axes.text(middle / size, 1.01, str(number), ha="center", size=8, transform=place)
    axes.set(xlabel=f"time, {unit}", ylabel=f"temperature, {degrees}")
    axes.grid(visible=False)


def channel_plots(inspection: "Inspection") -> Iterator[Plot]:
    """A panel for each unit, since channels of one unit can share an axis."""
    pairs = zip(inspection.channels, inspection._traces, strict=True)
    drawn = [(channel, trace) for channel, trace in pairs if channel.count > 1][:_MOST_SENSORS]
    units = list(dict.fromkeys(channel.unit for channel, _ in drawn))
    if not drawn:
        return
    figure, all_axes = panels(len(units), 3.3 if len(units) < 3 else 2.4)
    unit, size = time_unit(inspection.duration or 0.0)
    entries = []
    for n, (channel, (times, values)) in enumerate(drawn):
        axes = all_axes[units.index(channel.unit)]
        (line,) = axes.plot(times / size, values, linewidth=1.1, **series(n, marker=False))
        entries.append((line, short(channel.name)))
        along = "row" if inspection.duration is None else f"time, {unit}"
        axes.set(xlabel=along, ylabel=f"reading, {short(channel.unit, 12) or 'no unit'}")
    legend(figure, entries)
    caption = "In the file's own units."
    if len(drawn) < len(inspection.channels):
        caption += f" {len(drawn)} of {len(inspection.channels)} channels are shown."
    yield Plot("channels", "The channels", caption, figure)


def calibration_plots(calibration: "Calibration") -> Iterator[Plot]:
    sensors = calibration.sensors[:_MOST_SENSORS]
    figure, (curves, rest) = panels(2)
    entries = []
    for n, sensor in enumerate(sensors):
        raw, wanted = np.array(sensor._baths).reshape(-1, 2).T
        along = np.linspace(raw.min() - 0.5, raw.max() + 0.5, 60)
        (line,) = curves.plot(
            along, np.polyval(sensor.coefficients, along), **series(n, marker=False)
        )
        (dots,) = curves.plot(raw, wanted, **series(n, line=False))
        remaining = 1e3 * (wanted - np.polyval(sensor.coefficients, raw))
        rest.plot(raw, np.round(remaining, 6), fillstyle="none", **series(n, line=False))
        entries.append(((line, dots), short(sensor.name, 20)))
    curves.set(xlabel="raw reading, °C", ylabel="correction, K")
    rest.set(xlabel="raw reading, °C", ylabel="left after correction, mK")
    legend(figure, entries)
    caption = f"What makes each sensor agree with {calibration.standard}. A mark is one bath."
    if len(sensors) < len(calibration.sensors):
        caption += f" The first {len(sensors)} sensors are shown."
    yield Plot("curves", "Calibration curves", caption, figure)
