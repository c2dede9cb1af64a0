"""One side's line: its temperatures against their resistance ∫dz/(kA) from the sample.

The line's slope is the heat flow, and its intercept is the temperature of the sample's face. If a
conductivity varies with temperature, the profile is curved. The line is then fitted to
Kirchhoff's potential ∫k dT, which is linear in position within each part.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.fitting.formula.column import Side, at_the_ends, spans_two_heights

#: Gauss-Newton steps for a side with a conductivity table. A single part takes two.
#: Readings that no profile explains may not settle, and the last step then stands.
_MOST_STEPS = 30
#: In K, the change of the fitted readings at which the steps stop: a hundred times the rounding.
_SETTLED = 1e-11


@dataclass(frozen=True, eq=False)
class SideLine:
    """What one side's sensors say. Arrays have a value for each of them, unless said otherwise."""

    side: Side
    #: In W, from the hot side to the cold one.
    heat_flow: float
    #: In K, at the sample.
    face: float
    #: Derivatives of those two with respect to each input of the formula: all the rig's readings,
    #: and then the heater's power.
    heat_flow_slopes: Floats
    face_slopes: Floats
    #: In K/m, away from the sample.
    gradients: Floats
    #: In K, from the least-squares line. NaN where a sensor has no reading.
    residuals: Floats
    #: (residuals, readings): their derivatives with respect to this side's readings.
    residual_slopes: Floats
    #: In K, at the nearer and the farther end of each layer.
    layer_ends: tuple[tuple[float, float], ...]
    #: In K: the readings, with another of this side's in the place of a missing one.
    temperatures: Floats


def can_fit_line(side: Side, readings: Floats) -> bool:
    """Whether the side has readings at two heights."""
    valid = np.isfinite(readings[side.sensors])
    return side.has_line if valid.all() else spans_two_heights(side.resistances[valid])


def side_line(
    side: Side, readings: Floats, sign: float, method: str, flow: tuple[float, Floats] | None = None
) -> SideLine:
    """From all the rig's readings. `sign` is +1 for the hot side, and -1 for the cold one.

    A side with readings at one height only is given the heat `flow`, with its derivatives.
    """
    own = readings[side.sensors]
    valid = np.isfinite(own)
    given = None if flow is None else sign * flow[0]
    straight = fitted = _fit(side, own, valid, given)
    if method == "endpoints" and flow is None:
        used = valid.copy()
        used[valid] = at_the_ends(side.resistances[valid])
        fitted = _fit(side, own, used, None)

    slopes = np.zeros((2, len(readings) + 1))
    slopes[:, side.sensors] = fitted.slopes
    if flow is not None:
        slopes += np.outer([fitted.face_per_watt, 1.0], sign * flow[1])
    face, outward = fitted.values.tolist()
    return SideLine(
        side,
        sign * outward,
        face,
        sign * slopes[1],
        slopes[0],
        outward / (side.areas * fitted.conductivities),
        np.where(valid, straight.residuals, np.nan),
        straight.residual_slopes,
        layer_ends(side, face, outward),
        np.where(valid, own, own[valid][0]),
    )


def layer_ends(side: Side, face: float, outward: float) -> tuple[tuple[float, float], ...]:
    """`outward` is the rise in K for each K/W away from the sample, so it is a heat flow in W."""
    ends, temperature = [], face
    for layer in side.layers:
        near, conductor = temperature + outward * layer.contact, layer.conductor
        gain = outward * layer.length / layer.area
        if conductor.table:
            temperature = conductor.temperature_of(float(conductor.potential(near)) + gain)
        else:
            temperature = near + gain / conductor.axial
        ends.append((near, temperature))
    return tuple(ends)


class _Fit(NamedTuple):
    #: The face's temperature and the outward heat flow, and their derivatives by reading.
    values: Floats
    slopes: Floats
    #: How the face's temperature follows a heat flow that was given.
    face_per_watt: float
    residuals: Floats
    residual_slopes: Floats
    #: At each reading.
    conductivities: Floats


def _fit(side: Side, readings: Floats, used: Floats, outward: float | None) -> _Fit:
    """Least squares in each part's potential over its mean conductivity, which is in kelvin."""
    valid = np.isfinite(readings)
    # Starting from a reading makes equal readings give a heat flow of exactly zero.
    first = readings[valid][0]
    known = np.where(valid, readings, first)
    values, free = np.array([first, outward or 0.0]), 2 if outward is None else 1
    if not any(layer.conductor.table for layer in side.layers):
        jacobian, line = _straight_line(side.resistances.tobytes(), used.tobytes(), free)
        misses = known - jacobian @ values
        step = line.slopes @ misses
        return line._replace(
            values=values + step,
            residuals=misses - jacobian @ step,
            conductivities=side.conductivities,
        )

    conductivities, potentials = np.empty((2, len(known)))
    for layer, inside in zip(side.layers, side.members, strict=True):
        conductivities[inside] = layer.conductor.at(known[inside])
        potentials[inside] = layer.conductor.potential(known[inside])
    scales = conductivities / side.conductivities
    for _ in range(_MOST_STEPS):
        misses, jacobian = _misses_with_tables(side, potentials, *values.tolist())
        weights = _weights(jacobian, used, free)
        step = weights @ misses
        face, values, moves = values[0], values + step, jacobian @ step
        if np.abs(moves).max() < _SETTLED:
            break
        # The face is moved in its potential, which makes the step exact for a single part.
        nearest = side.layers[0].conductor
        values[0] = nearest.temperature_of(nearest.potential(face) + nearest.at(face) * step[0])
    slopes = weights * scales
    return _Fit(
        values,
        slopes,
        float(-weights[0] @ jacobian[:, 1]),
        (misses - moves) / scales,
        np.eye(len(known)) - jacobian @ slopes / scales[:, None],
        conductivities,
    )


def _weights(jacobian: Floats, used: Floats, free: int) -> Floats:
    """(2, readings): what least squares makes of the misses, for the first `free` values."""
    weighted, weights = jacobian[:, :free].T * used, np.zeros((2, len(jacobian)))
    weights[:free] = np.linalg.solve(weighted @ jacobian[:, :free], weighted)
    return weights


@lru_cache(maxsize=16)  # a sweep or a campaign fits the same line to many readings
def _straight_line(resistances: bytes, used: bytes, free: int) -> tuple[Floats, _Fit]:
    """Its derivatives by its two values, and the part of its fit that no reading changes."""
    jacobian = np.column_stack([np.ones(len(used)), np.frombuffer(resistances)])
    weights, unknown = _weights(jacobian, np.frombuffer(used, bool), free), np.empty(0)
    rest = np.eye(len(used)) - jacobian @ weights
    rest.flags.writeable = False
    per_watt = float(-weights[0] @ jacobian[:, 1])
    return jacobian, _Fit(unknown, weights, per_watt, unknown, rest, unknown)


def _misses_with_tables(
    side: Side, potentials: Floats, face: float, outward: float
) -> tuple[Floats, Floats]:
    """The readings less the line, and the line's derivatives with respect to its two values."""
    misses, jacobian = np.empty(len(potentials)), np.empty((len(potentials), 2))
    depths = np.array([station.depth for station in side.stations])
    # The temperature at the end of the layer before, and its two derivatives.
    temperature, slopes = face, np.array([1.0, 0.0])
    for count, (layer, inside) in enumerate(zip(side.layers, side.members, strict=True), 1):
        conductor, near = layer.conductor, temperature + outward * layer.contact
        start, reach = float(conductor.potential(near)), depths[inside] / layer.area
        start_slopes = conductor.at(near) * (slopes + np.array([0.0, layer.contact]))
        misses[inside] = (potentials[inside] - start - outward * reach) / conductor.axial
        jacobian[inside] = (start_slopes + np.outer(reach, [0.0, 1.0])) / conductor.axial
        if count < len(side.layers):
            through = layer.length / layer.area
            temperature = conductor.temperature_of(start + outward * through)
            slopes = (start_slopes + np.array([0.0, through])) / conductor.at(temperature)
    return misses, jacobian
