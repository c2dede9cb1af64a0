"""Which points show a trend against pressure or temperature. Unlike specimens show none."""

import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from meterbar.core.arrays import Bools
from meterbar.fitting.measured import Measured
from meterbar.fitting.specimens import materials_of
from meterbar.report.plots.style import floats

#: Pressures that agree to this share are one setting of the press.
_SAME_PRESSURE = 0.05
#: A press squeezes one specimen by less than this factor. The next size of a pad is thicker.
_SQUEEZED = 1.6
#: Points without a name whose impedances agree to this share may be of one sample.
_SAME_SAMPLE = 0.3
#: In K. Over less than this, no common material changes by a measurable amount.
_LEAST_SPAN = 5.0


def specimen_names(points: Sequence[Measured]) -> list[str]:
    """For a legend: each point's sample, with its material and thickness where these differ."""
    names = [found.point.sample for found in points]
    thicknesses = [found.point.thickness for found in points]
    # A thickness that recurs is a specimen's own. One that is measured changes with every load.
    is_nominal = 2 * len(set(thicknesses)) <= len(points)
    sizes = [f"{1e3 * size:.4g} mm" if size and is_nominal else "" for size in thicknesses]
    for further in (materials_of(points), sizes):
        pairs = list(zip(names, further, strict=True))
        if len(set(pairs)) > len(set(names)):
            names = [", ".join(filter(None, pair)) for pair in pairs]
    return names


def pressure_series(points: Sequence[Measured]) -> list[str] | None:
    """Each point's series in a plot against pressure. None if no specimen has two pressures.

    A lab may give each load of one specimen a name of its own, such as "run 1" and "run 2".
    """
    loads = floats(found.point.pressure for found in points)
    resistances = floats(found.resistance for found in points)
    thicknesses = floats(found.point.thickness for found in points)
    usable, materials = ~np.isnan(loads + resistances), materials_of(points)

    def is_loaded(own: Bools) -> bool:
        load, thickness = loads[own & usable], thicknesses[own & usable]
        return any(
            (
                (np.abs(load - one) > _SAME_PRESSURE * abs(one))
                & ~(np.maximum(thickness, thin) > _SQUEEZED * np.minimum(thickness, thin))
            ).any()
            for one, thin in zip(load, thickness, strict=True)
        )

    def falls(own: Bools) -> bool:
        along = resistances[own & usable][np.argsort(loads[own & usable])]
        return len(along) > 2 and bool((np.diff(along) < 0).all())

    names = specimen_names(points)
    if any(map(is_loaded, _groups(names))):
        return names
    stems = (re.sub(r"[\d.,]+", "", found.point.sample) for found in points)
    if any(map(is_loaded, _groups(zip(stems, materials, strict=True)))):
        return materials if len(set(materials)) > 1 else names
    return materials if any(is_loaded(own) and falls(own) for own in _groups(materials)) else None


def temperature_series(points: Sequence[Measured]) -> Bools:
    """The points of each specimen that has two temperatures, with nothing else changed."""
    means = floats(found.mean_temperature for found in points)
    loads = floats(found.point.pressure or 0.0 for found in points)
    resistances = floats(found.resistance for found in points)
    thicknesses = (found.point.thickness for found in points)
    in_series = np.zeros(len(points), bool)
    for own in _groups(zip(specimen_names(points), thicknesses, strict=True)):
        for n in np.flatnonzero(own & ~np.isnan(resistances)).tolist():
            same = own & (np.abs(loads - loads[n]) <= _SAME_PRESSURE * abs(loads[n]))
            same &= ~np.isnan(resistances)
            if not points[n].point.sample:
                same &= np.abs(resistances - resistances[n]) <= _SAME_SAMPLE * abs(resistances[n])
            in_series[n] = np.ptp(means[same]) >= _LEAST_SPAN
    return in_series


def _groups(keys: Iterable[Hashable]) -> Iterable[Bools]:
    numbers: dict[Hashable, int] = {}
    codes = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return (codes == number for number in range(len(numbers)))
