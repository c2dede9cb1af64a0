"""A quick score for a design: a reduced-order model of each geometry, read at any height."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import InputError
from meterbar.core.machine.parallel import world
from meterbar.core.progress import progress, quietly
from meterbar.fitting.formula.one_d import one_d
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.rig.description import Rig
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import Conditions, conditions_of
from meterbar.solvers.readings import Readings
from meterbar.solvers.rom.batch import Reader, reader_for
from meterbar.solvers.rom.ranges import CaseRange
from meterbar.solvers.specification import geometry_of, specification_of
from meterbar.studies.design.placement import PLACEMENT
from meterbar.studies.design.score import Score, allowed_power, score_of
from meterbar.studies.design.specification import POWER, DesignSpecification
from meterbar.validation.bias.idealised import without_holes

#: The shares of a part's height at which a model is read. A cubic spline gives what lies between.
#: They are Chebyshev points, which crowd at the ends, where the field bends. With 24 they are
#: closer together than the mesh's nodes.
_STATIONS = (1 - np.cos(np.pi * (np.arange(24) + 0.5) / 24)) / 2

#: A part, and the x and y of an element's two ends: where a sensor may slide up and down.
Track = tuple[str, tuple[float, ...], tuple[float, ...]]


class Surrogate:
    """It models a rig without its holes, tables and radiation, at draft accuracy.

    What holes do to the readings is learnt from a full solve, as an apparent shift of each sensor.
    """

    def __init__(self, specification: DesignSpecification) -> None:
        self._specification = specification
        self._readers: dict[Hashable, Reader] = {}
        self._shifts = np.zeros(len(specification.rig.sensor_names))
        ends = {
            key: [span.value_at(0), span.value_at(1)] for key, span in specification.spans.items()
        }
        self._extremes: dict[str, list[Any]] = ends | specification.file.choices
        #: The keys whose every value takes a model of its own.
        self.costly = [key for key, values in self._extremes.items() if self._reshapes(key, values)]

    def score(self, choice: Mapping[str, Any]) -> Score | None:
        """None for an impossible rig. What the choice leaves out stays as it was."""
        specification = self._specification
        try:
            rig = specification.rig_of(choice)
        except InputError:
            return None
        read = self._reader(choice, rig)
        if POWER in choice:
            rig = specification.at_power(rig, self._power(read, rig, choice[POWER]))
        return score_of(specification, rig, self._at_sensors(rig, read(self._cases(rig))))

    def power(self, choice: Mapping[str, Any]) -> float:
        """In W, of the bounded power."""
        rig = self._specification.rig_of(choice)
        return self._power(self._reader(choice, rig), rig, choice[POWER])

    def learn(self, readings: Readings) -> None:
        """From a full solve of the rig as it is, at the highest target conductance."""
        rig, self._shifts = self._specification.rig, 0 * self._shifts
        own = self._at_sensors(rig, self._reader({}, rig)(self._cases(rig)))[-1].sensors
        misses, gradients = np.subtract(readings.sensors, own), _gradients(rig, own)
        np.divide(misses - misses.mean(), gradients, out=self._shifts, where=gradients != 0)

    def _power(self, read: Reader, rig: Rig, share: float) -> float:
        specification, cases = self._specification, self._cases(rig)
        assert specification.powers
        (region,) = (s.region for s in rig.parts.sources if s.key == specification.power_key)
        low, high = (
            (watts, read([replace(case, powers={**case.powers, region: watts}) for case in cases]))
            for watts in specification.powers
        )
        return low[0] + share * (allowed_power(specification, low, high, 0.0) - low[0])

    def _at_sensors(self, rig: Rig, found: Sequence[Readings]) -> list[Readings]:
        """From readings at the stations of every track."""
        from scipy.interpolate import CubicSpline

        parts, tracks = rig.parts, _tracks(rig)
        solids = [parts.solid(probe.part) for probe in parts.probes]
        shares = [(p.z - s.bottom) / s.height for p, s in zip(parts.probes, solids, strict=True)]
        distinct = list(dict.fromkeys(tracks))
        profiles = np.array([row.sensors for row in found]).reshape(len(found), len(distinct), -1)
        everywhere = CubicSpline(_STATIONS, profiles, axis=2)(shares)
        sensors = everywhere[:, list(map(distinct.index, tracks)), np.arange(len(tracks))]
        if self._shifts.any():
            sensors = np.array([row + self._shifts * _gradients(rig, row) for row in sensors])
        return [
            replace(readings, sensors=tuple(row))
            for readings, row in zip(found, sensors.tolist(), strict=True)
        ]

    def _cases(self, rig: Rig) -> list[Conditions]:
        return [
            replace(conditions_of(rig, conductance), tables={}, emissivities={})
            for conductance in self._specification.conductances_of(rig)
        ]

    def _reader(self, choice: Mapping[str, Any], rig: Rig) -> Reader:
        shape = _shape(rig)
        if shape not in self._readers:
            progress(f"Geometry {len(self._readers) + 1}")
            relatives = (rig, *self._relatives(choice, shape))
            case_range = CaseRange(case for other in relatives for case in self._cases(other))
            lines = []
            for part, start, end in dict.fromkeys(_tracks(rig)):
                solid = rig.parts.solid(part)
                heights = (solid.bottom + solid.height * _STATIONS).tolist()
                lines += [((start[0], start[1], z), (end[0], end[1], z)) for z in heights]
            with quietly():
                plain = specification_of(
                    without_holes(rig), ACCURACIES["draft"], case_range.extremes()
                )
                model = build_model(replace(plain, sensors=tuple(lines)), world())
                self._readers[shape] = reader_for(model, case_range, reduce=True)
        return self._readers[shape]

    def _relatives(self, choice: Mapping[str, Any], shape: Hashable) -> Iterator[Rig]:
        """The rigs of this shape at the extremes of every key, and with each key left as it was."""
        # Fixing a temperature changes the shape, but its value does not.
        options = {
            key: [choice.get(key, ...)]
            if key in self.costly and not key.endswith(".temperature")
            else [*values, ...]
            for key, values in self._extremes.items()
        }
        placement = {key: choice[key] for key in PLACEMENT if key in choice}
        for values in product(*options.values()):
            pairs = zip(options, values, strict=True)
            try:
                rig = self._specification.rig_of(
                    {k: v for k, v in pairs if v is not ...} | placement
                )
            except InputError:
                continue
            if _shape(rig) == shape:
                yield rig

    def _reshapes(self, key: str, values: Sequence[Any]) -> bool:
        shapes = {_shape(self._specification.rig)}
        for value in values:
            try:
                rig = self._specification.rig_of({key: value} | dict.fromkeys(PLACEMENT, 0.5))
            except InputError:
                return True
            shapes.add(_shape(rig))
        return len(shapes) > 1


def _tracks(rig: Rig) -> tuple[Track, ...]:
    return tuple((probe.part, probe.start[:2], probe.end[:2]) for probe in rig.parts.probes)


def _shape(rig: Rig) -> Hashable:
    return geometry_of(without_holes(rig)), _tracks(rig)


def _gradients(rig: Rig, sensors: Any) -> Floats:
    result = one_d(rig, sensors)
    return result.gradients if result else np.zeros(len(sensors))
