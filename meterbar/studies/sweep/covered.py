"""Placing a case in its family without building its rig, where earlier cases already cover it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from meterbar.core.units import Value
from meterbar.rig.description import Rig
from meterbar.solvers.conditions import stated_values
from meterbar.studies.sweep.study import Study

#: So that the memory stays flat in a study whose every case has a shape of its own.
_MOST_SHAPES = 1000


@dataclass
class _Seen:
    """What the possible cases of one shape have set."""

    place: int
    texts: set[tuple[str, str]] = field(default_factory=set)
    #: In SI, the lowest and highest value of each key that a hypercube draws.
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)


class Covered:
    """Some keys only set a coefficient or a load. The others are a case's shape.

    If earlier cases of the same shape span each such value of a case, it adds nothing to their
    family's range. It is still built and checked when it is run, and may fail then.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._numbers = study, set[str]()
        self._seen: dict[str, _Seen] = {}

    def place_of(self, number: int, inputs: Mapping[str, Any]) -> int | None:
        """Among the families. None if the case must be built to find it."""
        if not self._seen:
            return None
        shape, numbers = self._split(number, inputs)
        if not (seen := self._seen.get(shape)):
            return None
        for key, value in numbers.items():
            if isinstance(value, Value):
                low, high = seen.ranges[key]
                if not low <= value.si <= high:
                    return None
            elif (key, value) not in seen.texts:
                return None
        return seen.place

    def add(self, number: int, inputs: Mapping[str, Any], rig: Rig, place: int) -> None:
        """A possible case, which the family at `place` now holds."""
        self._numbers = self._numbers or _numbers_of(rig)
        shape, numbers = self._split(number, inputs)
        if len(self._seen) >= _MOST_SHAPES and shape not in self._seen:
            return
        if shape not in self._seen or self._seen[shape].place != place:
            self._seen[shape] = _Seen(place)
        seen = self._seen[shape]
        for key, value in numbers.items():
            if isinstance(value, Value):
                low, high = seen.ranges.get(key, (value.si, value.si))
                seen.ranges[key] = min(low, value.si), max(high, value.si)
            else:
                seen.texts.add((key, value))

    def _split(self, number: int, inputs: Mapping[str, Any]) -> tuple[str, dict[str, Value | str]]:
        numbers = {
            key: value
            for key, value in inputs.items()
            if key in self._numbers and isinstance(value, Value | str) and value != "none"
        }
        # Keys that move together in the list of cases may share an axis of the range. So the
        # list's entries never cover each other.
        others = [(key, None if key in numbers else value) for key, value in inputs.items()]
        return f"{self._study.listed(number)} {others}", numbers


def _numbers_of(rig: Rig) -> set[str]:
    parts = rig.parts
    loads = [source.key for source in parts.sources]
    loads += [boundary.temperature_key for boundary in parts.boundaries]
    return {"conductance", "ambient", *stated_values(rig), *loads}
