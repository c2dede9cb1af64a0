"""Where a fit starts: the 1-D estimate of each point, and the points that can be fitted."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meterbar.core.errors import InputError
from meterbar.core.units import TEMPERATURE_DIFFERENCE, Value
from meterbar.core.warnings import CodedWarning, code_of
from meterbar.fitting.formula.reduction import FormulaPoint, reduce
from meterbar.fitting.steady.group import FittedPoint
from meterbar.fitting.steady.learning import learnt_offsets
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig

#: The memory grows as the square of the points in one fit, for their covariance.
_MOST_TOGETHER = 300


def first_estimates(
    rig: Rig, formula: Sequence[FormulaPoint], rests: Sequence[Point]
) -> Sequence[FormulaPoint]:
    """By the 1-D formula, on readings without the offsets that a rest or an earlier fit shows."""
    offsets = learnt_offsets(rig)
    if rests:
        at_rest = np.array(rests[0].temperatures)
        offsets = np.nan_to_num(at_rest - np.nanmean(at_rest))
    if offsets is None:
        return formula
    points = [
        replace(found.point, temperatures=tuple((found.point.temperatures - offsets).tolist()))
        for found in formula
    ]
    # What is left of the offsets is no more than the noise of the rest.
    left = Value(min(rig.uncertainty.noise, rig.uncertainty.sensor), TEMPERATURE_DIFFERENCE)
    return reduce(rig.with_settings({"uncertainty.sensor": left}), points).points


def _is_usable(rig: Rig, point: FormulaPoint) -> bool:
    """Between two baths the heat may flow either way."""
    return math.isfinite(point.resistance) and (point.heat_flow > 0 or not rig.parts.sources)


def usable_points(rig: Rig, points: Sequence[FormulaPoint], separately: bool) -> list[int]:
    usable = [n for n, point in enumerate(points) if _is_usable(rig, point)]
    if not usable:
        first = points[0]
        raise InputError(
            f"{first.point.source or 'point 1'}: no point can be fitted. {' '.join(first.warnings)}"
        )
    if len(usable) > _MOST_TOGETHER and not separately:
        raise InputError(
            f"{points[0].point.source}: {len(usable)} points are too many for one fit, which takes"
            f" {_MOST_TOGETHER}. Fit some, save the rig with --save-rig, and fit all --separately."
        )
    return usable


def unfitted(rig: Rig, formula: FormulaPoint, first: FormulaPoint) -> FittedPoint:
    # Side losses are what the 3-D model is for, and its test of fit judges what is left.
    warnings = tuple(text for text in first.warnings if code_of(text) != "fluxes disagree")
    if math.isfinite(first.resistance) and not _is_usable(rig, first):
        detail = "the heat seems to flow from the sink to the heater."
        warnings += (CodedWarning("not fitted", detail),)
    return FittedPoint(
        point=formula.point,
        name=formula.name,
        specimen_length=formula.specimen_length,
        one_d=formula,
        warnings=warnings,
        is_reference=formula.point.sample in rig.references,
    )
