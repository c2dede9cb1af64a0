"""Moving a rig's sensors along their parts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.storage.documents import Length, Section
from meterbar.core.storage.settings import Written
from meterbar.fitting.formula.column import column_of
from meterbar.rig.description import Rig
from meterbar.rig.parts import TOLERANCE, Probe
from meterbar.validation.bias.idealised import hole_removal

#: The three design variables that place the sensors of every part, each from 0 to 1.
PLACEMENT = ("sensors.nearest", "sensors.farthest", "sensors.bunching")
#: In m. Places are rounded to this, which is finer than any hole is drilled.
_GRAIN = 1e-6

#: For each part, its probes grouped by height, from the nearest to the sample to the farthest.
Levels = dict[str, list[list[Probe]]]


class Clearances(Section):
    """The smallest distances that the sensors must keep.

    `from_face` is from a part's end that is nearer the sample, and from both ends of a specimen.
    """

    from_face: Length
    from_end: Length
    apart: Length


def movable(rig: Rig) -> Levels:
    """The parts in which the 1-D formula has sensors at two heights or more."""
    column, levels = column_of(rig), Levels()
    hot = {layer.name for layer in column.hot.layers}
    for level in column.levels():
        probes = [rig.parts.probes[sensor] for sensor in level]
        for part in dict.fromkeys(probe.part for probe in probes):
            levels.setdefault(part, []).append([probe for probe in probes if probe.part == part])
    return {part: own[::-1] if part in hot else own for part, own in levels.items() if len(own) > 1}


def with_sensors_placed(
    rig: Rig, settings: Mapping[str, Any], least: Clearances, shares: Sequence[float], source: Path
) -> Rig:
    """The rig with `settings`, and its sensors where the three shares of `PLACEMENT` put them."""
    levels = movable(rig)
    # The parts' new lengths are needed first. Meanwhile the sensors must lie in them.
    anywhere = {
        part: (_GRAIN * np.arange(1, len(own) + 1)).tolist() for part, own in levels.items()
    }
    sized = rig.with_settings(
        Written({**settings, **_settings(rig, levels, anywhere), **hole_removal(rig)})
    )
    distances = {}
    for part, own in levels.items():
        solid = sized.parts.solid(part)
        far = least.from_face if solid.role == "specimen" else least.from_end
        spare = solid.height - least.from_face - far - (len(own) - 1) * least.apart
        if spare < -TOLERANCE:
            raise InputError(
                f"{source}: sensors: {len(own)} do not fit in {part}, which is"
                f" {solid.height * 1e3:g} mm long. Lessen the distances."
            )
        packed = least.from_face + least.apart * np.arange(len(own))
        distances[part] = (packed + max(spare, 0.0) * _spread(len(own), *shares)).tolist()
    return rig.with_settings(Written({**settings, **_settings(rig, levels, distances)}))


def _spread(count: int, nearest: float, farthest: float, bunching: float) -> Any:
    """How much of the spare length lies before each sensor."""
    # Squared, because the best place for the first sensor is usually near the face.
    first = nearest**2
    # At 0 the inner sensors crowd towards the face, at a half they are even, and at 1 far from it.
    inner = np.clip(np.linspace(0, 1, count) + 2 * bunching - 1, 0, 1)
    inner[0], inner[-1] = 0.0, 1.0
    return first + farthest * (1 - first) * inner


def _settings(rig: Rig, levels: Levels, distances: Mapping[str, list[float]]) -> dict[str, Any]:
    """`distances` are from each part's end that is nearer the sample, or a specimen's hot face."""
    parts, settings = rig.parts, dict[str, Any]()
    for part, own in levels.items():
        values = [units.Value(round(at, 6), units.LENGTH) for at in distances[part]]
        solid = parts.solid(part)
        above = not parts.sample.hot_on_top if solid.role == "specimen" else solid.bottom >= 0
        if parts.form == "stack":
            end = "from_bottom" if above else "from_top"
            for level, value in zip(own, values, strict=True):
                settings |= {f"probes.{probe.name}.{end}": value for probe in level}
        else:  # one list for the bar, in the order of heat flow
            settings[own[0][0].key] = values[::-1] if above else values
    return settings
