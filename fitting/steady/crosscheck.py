"""A fit beside the 1-D formula corrected by the model's own bias, and intervals that hold both.

The corrected formula leans on the model far less than the fit does. It takes neither the power nor
the absolute temperatures, and learns nothing of the bars or the sensors.
"""

import math
from dataclasses import dataclass

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.fitting.formula.one_d import one_d, resistance_budget
from meterbar.fitting.measured import COVERAGE
from meterbar.fitting.steady.diagnosis import Diagnosis
from meterbar.fitting.steady.solution import Solution

#: The errors that the formula's budget has. The model without them gives the formula's bias.
_IN_THE_FORMULA = (
    "sensor_offsets",
    "common_offset",
    "sensor_gains",
    "positions",
    "bar_conductivity",
    "conductivity_slope",
    "discretisation",
    "misfit",
)
#: Standard uncertainties of their difference, which chance exceeds once in 100 times.
_DISAGREEING = 2.6
#: Two results that differ by less than this share of the formula's uncertainty always agree.
_CLOSE = 0.4


@dataclass(frozen=True)
class Comparison:
    """Of one point's resistance."""

    corrected: float
    u_corrected: float
    disagrees: bool
    #: What must be added in quadrature to the fit's uncertainty, for its interval to hold.
    added: float


def compare(diagnosis: Diagnosis, method: str) -> list[Comparison]:
    solution, remaining = diagnosis.solution, diagnosis.remaining
    scatter = 1.0
    if remaining and not diagnosis.explained:  # Birge's ratio
        scatter = math.sqrt(max(remaining.chi_squared / max(remaining.freedom, 1.0), 1.0))
    rivals = [(rival.resistances, rival.u_resistances) for rival in diagnosis.rivals]
    comparisons, fitted = [], zip(solution.resistances, solution.u_resistances, strict=True)
    pairs = zip(fitted, _corrected(solution, method), strict=True)
    for number, ((resistance, u), (corrected, u_corrected)) in enumerate(pairs):
        # The fit uses all that the formula does, so the variance of their difference is the
        # difference of their variances (Hausman).
        apart = math.sqrt(max(u_corrected**2 - u**2, (_CLOSE * max(u, u_corrected)) ** 2))
        disagrees = bool(abs(corrected - resistance) > _DISAGREEING * apart)
        held = [(values[number], spreads[number]) for values, spreads in rivals]
        if math.isfinite(corrected) and (disagrees or not diagnosis.explained):
            held.append((corrected, u_corrected * scatter))
        needed = max([u * scatter, *(abs(x - resistance) / COVERAGE + s for x, s in held)])
        added = math.sqrt(max(needed**2 - u**2, 0.0))
        comparisons.append(Comparison(corrected, u_corrected, disagrees, added))
    return comparisons


def _corrected(solution: Solution, method: str) -> list[tuple[float, float]]:
    """Each heated point's corrected 1-D resistance, and the formula's uncertainty."""
    rig, found = solution.task.rig, solution.found
    sources = [parameter.source for parameter in found.problem.parameters]

    def without(left_out: tuple[str, ...]) -> Floats:
        return np.where(np.isin(sources, left_out), 0.0, found.deviations)

    # The readings without the faults that were found.
    readings = found.problem.readings
    if "misfit" in sources:
        faulty, sound = solution.model.predict(np.array([without(()), without(("misfit",))]))[0]
        readings = readings - (faulty - sound)
    # All that stands between a probe and its reading is among the formula's errors.
    probes, results = solution.model.temperatures(without(_IN_THE_FORMULA)), []
    ideal = probes[:, :-2] + 0 * readings  # with the same gaps
    for number, resistance in zip(solution.heated, solution.resistances, strict=True):
        state = solution.model.states[number]
        measured, simulated = (
            one_d(rig, tuple(row[number].tolist()), method, state.conditions.power or None)
            for row in (readings, ideal)
        )
        if not measured or not simulated or not measured.heat_flow:
            results.append((math.nan, math.nan))
            continue
        # The bias is a factor on the heat flow, and an offset of the face drop.
        hot, cold = probes[number, -2:]
        factor = simulated.heat_flow * resistance / (state.model.sample_area * (hot - cold))
        corrected = resistance + (measured.resistance - simulated.resistance) * factor
        changes = resistance_budget(rig, state.observation.point, measured).values()
        results.append((corrected, abs(factor) * math.sqrt(sum(part @ part for part in changes))))
    return results
