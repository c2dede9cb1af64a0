"""Each steady state of a campaign, as the forward model needs it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import InputError
from meterbar.fitting.formula.one_d import OneD
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.rom.model import ReducedOrderModel
from meterbar.solvers.specification import ModelSpecification

#: More rests than this add only time.
_MOST_RESTS = 8
#: Pressures or thicknesses within this share are the same.
_SAME = 0.05


@dataclass(frozen=True, eq=False)
class Observation:
    """A heated point, or a rest with the heater off."""

    point: Point
    name: str
    #: The place among the observations of the heated point whose sample is in the rig.
    sample_of: int
    #: The 1-D estimate of a heated point. A rest has none.
    first: OneD | None = None
    #: Of a rest: whether that sample is known to be the one in the rig, or is only a guess.
    same_sample: bool = True

    @cached_property
    def readings(self) -> Floats:
        """With their mean in place of a missing one."""
        readings = np.array(self.point.temperatures)
        return np.where(np.isfinite(readings), readings, np.nanmean(readings))

    @property
    def gradients(self) -> Floats:
        return self.first.gradients if self.first else np.zeros(len(self.point.temperatures))


@dataclass(frozen=True, eq=False)
class State:
    """An observation with its model. The rest is found by a first fit: see `linearised`."""

    observation: Observation
    number: int
    specification: ModelSpecification
    model: ReducedOrderModel
    #: At the parameters' nominal values.
    conditions: Conditions
    #: In K, the mean temperature of each region and boundary.
    means: Mapping[str, float]
    #: For a region: in K at each probe, the bend of its profile for a slope of one per kelvin.
    bends: Mapping[str, Floats] = field(default_factory=dict)
    #: What tables and radiation add to the nearest linear problem, to first order: in K at each
    #: probe, and (probes, the state's parameters) for a unit of each deviation.
    correction: Floats | float = 0.0
    correction_slopes: Floats | float = 0.0
    #: What they add to the basis vectors' weights, where the correction was found.
    added_weights: Floats | float = 0.0


def with_rests(heated: Sequence[Observation], rests: Sequence[Point]) -> list[Observation]:
    """A coolant drives heat through the sample at rest too, so each rest needs a sample."""
    observations = []
    for number, rest in enumerate(rests, 1):
        nearest = min(heated, key=lambda other: _distance(rest, other.point))
        same = _distance(rest, nearest.point)[0] < 2 or len(heated) == 1
        name = "the rest" if len(rests) == 1 else f"rest {number}"
        same &= not _differs(rest, nearest.point)
        observations.append(Observation(rest, name, nearest.sample_of, same_sample=same))
    observations.sort(key=lambda rest: not rest.same_sample)
    return [*heated, *observations[:_MOST_RESTS]]


def _distance(rest: Point, point: Point) -> tuple[int, bool, float]:
    """First the points of the rest's own log, by time; then those with its sample's name."""
    if rest.trace and point.trace and rest.files[:1] == point.files[:1]:
        return 0, _differs(rest, point), abs(point.trace.window[0] - rest.trace.window[1])
    return 1 if rest.sample and rest.sample == point.sample else 2, _differs(rest, point), 0.0


def _differs(rest: Point, point: Point) -> bool:
    pairs = (rest.pressure, point.pressure), (rest.thickness, point.thickness)
    return any(a is not None and b is not None and abs(a - b) > _SAME * abs(b) for a, b in pairs)


def logged_powers(rig: Rig, point: Point) -> dict[str, float]:
    """By heated region. One column for several heaters is their sum."""
    sources, recorded = rig.parts.sources, dict(point.recorded)
    logged = {row.region: recorded[row.channel] for row in sources if row.channel in recorded}
    others = [source for source in sources if source.region not in logged]
    if point.power is not None and others:
        stated = [source.power or 0.0 for source in others]
        shares = np.array(stated if all(stated) else [1.0] * len(others))
        powers = max(point.power - sum(logged.values()), 0.0) * shares / shares.sum()
        logged |= {row.region: float(power) for row, power in zip(others, powers, strict=True)}
    return logged


def conditions_at(rig: Rig, stated: Conditions, observation: Observation) -> Conditions:
    """With what the observation logged, and a first guess of each unknown power."""
    point, first = observation.point, observation.first
    powers, sources = dict(stated.powers) | logged_powers(rig, point), rig.parts.sources
    if first:
        guess = abs(first.heat_flow) / max(len(sources), 1)
        powers |= {source.region: guess for source in sources if source.power is None}
        if sources and not any(powers.values()):
            raise InputError(
                f"{point.source or observation.name}: the power of point {observation.name} is"
                f" zero, but its readings show {first.heat_flow:.3g} W. Correct the power, or set"
                ' it to "unknown" in the rig file.'
            )
    surroundings, recorded = dict(stated.surroundings), dict(point.recorded)
    for face in rig.parts.boundaries:
        if face.channel in recorded:
            surroundings[face.name] = recorded[face.channel]
        elif face.temperature is None and point.ambient is not None:
            surroundings[face.name] = point.ambient
    return replace(stated, powers=powers, surroundings=surroundings)
