"""Plots of measured points, as `reduce` and `fit` both give them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from meterbar.core.arrays import Floats
from meterbar.fitting.estimation.budget import SOURCES
from meterbar.fitting.measured import DISPLAYS, Display, Measured
from meterbar.report.plots.style import (
    BLUE,
    ORANGE,
    PRESSURE,
    Plot,
    bars,
    floats,
    legend,
    log_if_wide,
    name_rows,
    panels,
    series,
    short,
    tick_points,
    whole_numbers,
)
from meterbar.report.plots.trends import pressure_series, specimen_names, temperature_series

if TYPE_CHECKING:
    from meterbar.fitting.campaign import Campaign

#: The rows that fit on half a page, and the series that have a mark of their own.
_MOST_NAMED, _MOST_SERIES = 24, 8
#: A source gets a bar of its own if it is among so many and has so many per cent of some point's
#: variance. Removing 1 % of the variance would lower the uncertainty by only half a per cent.
_MOST_SOURCES, _LEAST_SHARE = 10, 1.0


def result_plots(campaign: "Campaign[Any]", one_d: Floats | None = None) -> Iterator[Plot]:
    """`one_d` are the 1-D formula's resistances, to set beside those of a fit."""
    points = campaign.points
    if np.isnan(floats(point.resistance for point in points)).all():
        return
    display = campaign._display
    if np.isnan(_values(points, display)[0]).all():
        display = _other(display)
    if len(points) > 1:
        yield _by_point(points, display, one_d)
    if names := pressure_series(points):
        pressures = floats(point.point.pressure for point in points) / 1e3
        yield _against(campaign, pressures, names, PRESSURE, "pressure")
    if (in_series := temperature_series(points)).any():
        unit, zero = campaign.rig.temperature_scale
        means = floats(point.mean_temperature for point in points) - zero
        means[~in_series], label = np.nan, f"mean sample temperature, {unit}"
        yield _against(campaign, means, specimen_names(points), label, "temperature")
    yield from _thickness(campaign)
    yield from _budget([point.budget for point in points if point.budget])


def _values(points: Sequence[Measured], display: Display) -> tuple[Floats, Floats]:
    """A conductance without an upper bound is left out: it would flatten all the others."""
    values = floats(display.value(point.resistance) for point in points)
    if not display.is_impedance:
        values[[point.resistance <= point.u_resistance for point in points]] = np.nan
    return values, floats(display.u(point.resistance, point.u_resistance) for point in points)


def _caption(points: Sequence[Measured]) -> str:
    unresolved = any(point.resistance <= point.u_resistance for point in points)
    return "Bars are one standard uncertainty." + unresolved * (
        " No conductance is drawn where the impedance is less than its own uncertainty."
    )


def _other(display: Display) -> Display:
    return next(other for other in DISPLAYS if other.is_impedance != display.is_impedance)


def _label(display: Display) -> str:
    return f"{display.quantity}, {display.label}"


def _dots(count: int) -> dict[str, Any]:
    return {"markersize": 2.5, "capsize": 0, "elinewidth": 0.5} if count > 40 else {}


def _by_point(points: Sequence[Measured], display: Display, one_d: Floats | None) -> Plot:
    values, u = _values(points, display)
    named, style = len(points) <= _MOST_NAMED, _dots(len(points))
    figure, (axes,) = panels(height=0.9 + 0.27 * len(points) if named else 3.3)
    others = None if one_d is None else floats(map(display.value, one_d)) + 0 * values
    hollow: dict[str, Any] = {"color": ORANGE, "fillstyle": "none", "label": "1-D formula"}
    label = "" if one_d is None else "3-D fit"
    if named:
        rows = np.arange(len(points))
        axes.errorbar(values, rows, xerr=u, fmt="o", color=BLUE, label=label)
        if others is not None:
            axes.plot(others, rows, "s", markersize=7, **hollow)
        names = [short(point.name) for point in points]
        names = [
            name + " (none)" * bool(np.isnan(x)) for name, x in zip(names, values, strict=True)
        ]
        name_rows(axes, names)
        axes.set(xlabel=_label(display), ylabel="point")
    else:
        numbers = np.arange(1, len(points) + 1)
        axes.errorbar(numbers, values, u, fmt="o", color=BLUE, label=label, **style)
        if others is not None:
            axes.plot(numbers, others, "s", markersize=3.5, markeredgewidth=0.6, **hollow)
        axes.set(xlabel="point number", ylabel=_label(display))
        whole_numbers(axes)
    log_if_wide(axes, "x" if named else "y", values, ratio=15)
    legend(figure)
    return Plot("points", f"The {display.quantity} of each point", _caption(points), figure)


def _against(
    campaign: "Campaign[Any]", x: Floats, names: Sequence[str], label: str, name: str
) -> Plot:
    """Points of the same one of the `names` are one series."""
    points, chosen = campaign.points, campaign._display
    usable = ~np.isnan(x + floats(point.resistance for point in points))
    samples = np.array(names)
    kinds = list(dict.fromkeys(samples[usable]))
    if len(kinds) > _MOST_SERIES:
        samples, kinds = np.full(len(points), ""), [""]
    displays = [chosen] if chosen.is_conductivity else [chosen, _other(chosen)]
    figure, all_axes = panels(len(displays))
    for axes, display in zip(all_axes, displays, strict=True):
        (values, u), entries = _values(points, display), []
        for n, kind in enumerate(kinds):
            at, style = usable & (samples == kind), series(n, line=False) | _dots(len(points))
            entries.append((axes.errorbar(x[at], values[at], u[at], **style), short(kind or "-")))
        axes.set(xlabel=label, ylabel=_label(display))
        axes.update_datalim(np.column_stack([x, x])[usable], updatey=False)
        log_if_wide(axes, "y", values, ratio=15)
    legend(figure, entries if len(kinds) > 1 else [])
    return Plot(name, f"Against {label.partition(',')[0]}", _caption(points), figure)


def _thickness(campaign: "Campaign[Any]") -> Iterator[Plot]:
    if not campaign.series:
        return
    display = campaign._display
    display = display if display.is_impedance else _other(display)
    shown = campaign.series[:: -(-len(campaign.series) // _MOST_SERIES)]
    figure, (axes,) = panels()
    entries = []
    for n, group in enumerate(shown):
        members = [campaign.points[member] for member in group.members]
        thickness = floats(member.point.thickness for member in members)
        style = series(n, line=False) | _dots(len(members))
        axes.errorbar(1e3 * thickness, *_values(members, display), **style)
        along = np.linspace(0, 1.05 * thickness.max(), 30)
        middle, u = np.array([group.line.at(x) for x in along]).T / display.size
        (line,) = axes.plot(1e3 * along, middle, linewidth=1, markevery=[], **series(n))
        _band(axes, 1e3 * along, middle, u, style["color"])
        at = "" if group.pressure is None else f" at {group.pressure / 1e3:.4g} kPa"
        material = f"{short(group.material)}: " if group.material else ""
        entries.append((line, f"{material}{group.conductivity:.3g} W/(m·K){at}"))
    axes.set(xlabel="thickness, mm", ylabel=_label(display), xlim=(0, None))
    legend(figure, entries)
    caption = (
        "The slope is one over the material's conductivity, and the value at zero thickness is the"
        " resistance of the two contacts. Bars and bands are one standard uncertainty."
    )
    if len(shown) < len(campaign.series):
        caption += f" {len(shown)} of {len(campaign.series)} series are shown."
    yield Plot("thickness", "Thickness series", caption, figure)


def _band(axes: Axes, x: Floats, middle: Floats, u: Floats, colour: str) -> None:
    axes.fill_between(x, middle - u, middle + u, color=colour, alpha=0.15, linewidth=0)


def _budget(budgets: Sequence[Mapping[str, float]]) -> Iterator[Plot]:
    shares = {
        label: floats(100 * budget.get(key, 0.0) for budget in budgets)
        for key, label in SOURCES.items()
    }
    ranked = sorted(
        (name for name in shares if shares[name].any()), key=lambda name: -shares[name].mean()
    )
    large = [name for name in ranked if shares[name].max() >= _LEAST_SHARE][:_MOST_SOURCES]
    if not large:
        return
    small = [name for name in ranked if name not in large]
    shown = {name: shares[name] for name in large}
    if small:
        name = small[0] if len(small) == 1 else f"{len(small)} smaller sources"
        shown[name] = np.sum([shares[name] for name in small], axis=0)
    rows = [(name, share.mean(), f"{share.mean():.1f} %") for name, share in shown.items()]
    figure, axes = bars(rows, "share of the variance, %")
    caption = "The largest share is the one to reduce first."
    if len(budgets) > 1:
        caption += tick_points(axes, list(shown.values()))
    yield Plot("budget", "Uncertainty budget", caption, figure)
