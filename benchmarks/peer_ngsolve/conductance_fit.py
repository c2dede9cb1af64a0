"""Each point's conductance and three shared loss coefficients, by Gauss and Newton's method.

The readings' noise, the priors of the losses and the form of the test for stopping are those of
meterbar's fit. SciPy's least squares would solve at every point once more, only to confirm its last
step.
"""

import copy
from typing import Any

import numpy as np
from conduction import Model
from inputs import MM, Points, Rig, conductivity, sensor_heights
from sensitivities import Solver, State

LOSSES = ("lateral", "top", "sink")
#: Standard uncertainties: of a reading in K, and of a loss coefficient's logarithm.
NOISE, PRIOR_WIDTH = 0.003, 0.7
#: In chi-squared: a step that promises less is taken, and is the last. The next would promise about
#: 1e-5 or less, which is where meterbar stops.
TOLERANCE = 1.0
#: The same for the fit of one point, which only finds a start for the losses.
START_TOLERANCE = 30.0
MOST_STEPS = 30


def one_d_conductances(rig: Rig, readings: np.ndarray) -> np.ndarray:
    """The 1-D formula: a line through each bar's sensors, and the mean of the two fluxes."""
    heights = sensor_heights(rig) * MM
    hot = heights > 0
    hot_gradient, hot_face = np.polyfit(heights[hot], readings[:, hot].T, 1)
    cold_gradient, cold_face = np.polyfit(heights[~hot], readings[:, ~hot].T, 1)
    flux = conductivity(rig, rig["bars"]["material"]) * (hot_gradient + cold_gradient) / 2
    return flux / (hot_face - cold_face)


def minimise(
    solver: Solver,
    rises: np.ndarray,
    powers: np.ndarray,
    start: np.ndarray,
    states: list[State],
    tolerance: float,
) -> np.ndarray:
    """The conductances and then the losses, from a start in the same order."""
    count, sensors = rises.shape
    stated = np.array([solver.model.stated[name] for name in LOSSES])
    values, prior = start, np.eye(len(LOSSES), len(start), count) / PRIOR_WIDTH
    # Up and down the conductances by turns, so that a factorisation serves as many as it can.
    order = np.argsort(start[:count])
    for _ in range(MOST_STEPS):
        misses, slopes = np.zeros((count, sensors)), np.zeros((count, sensors, len(values)))
        order = order[::-1]
        for n in order:
            columns, power = [n, *range(count, len(values))], powers[n]
            per_watt, derivatives = solver.solve(values[columns], states[n])
            misses[n], slopes[n][:, columns] = power * per_watt - rises[n], power * derivatives
        residuals = np.append(misses / NOISE, np.log(values[count:] / stated) / PRIOR_WIDTH)
        jacobian = np.vstack([slopes.reshape(misses.size, -1) / NOISE, prior])
        step = np.linalg.lstsq(jacobian, -residuals)[0]
        # The readings are nearly linear in the resistances, so the step is taken in them.
        # None changes by more than a factor of three, which keeps it positive.
        values = values / np.clip(1 - step, 1 / 3, 3)
        if np.sum((jacobian @ step) ** 2) < tolerance * (1 + residuals @ residuals / 100):
            return values
    raise SystemExit(f"The peer's fit did not converge in {MOST_STEPS} steps.")


def derivative_error(solver: Solver, coefficients: np.ndarray, state: State) -> float:
    """The worst relative difference from central differences of separately assembled solves."""
    names, step = ("sample", *LOSSES), 1e-3

    def rises(shifts: np.ndarray) -> np.ndarray:
        values = (coefficients * np.exp(shifts)).tolist()
        return solver.model.rises_per_watt(dict(zip(names, values, strict=True)))

    differences = np.transpose([rises(row) - rises(-row) for row in step * np.eye(len(names))])
    derivatives = solver.solve(coefficients, state)[1]
    return float(np.abs(differences / (2 * step) / derivatives - 1).max())


def fit(model: Model, rig: Rig, points: Points, check: bool) -> dict[str, Any]:
    solver = Solver(model, ("sample", *LOSSES))
    conductances = one_d_conductances(rig, points.readings)
    rises, count = points.readings - rig["ambient"], len(conductances)

    middle, state = [np.argsort(conductances)[count // 2]], State(model.space.ndof, 1 + len(LOSSES))
    start = np.append(conductances[middle], [model.stated[name] for name in LOSSES])
    first = minimise(solver, rises[middle], points.powers[middle], start, [state], START_TOLERANCE)

    start, states = np.append(conductances, first[1:]), [copy.deepcopy(state) for _ in rises]
    values = minimise(solver, rises, points.powers, start, states, TOLERANCE)
    result = {
        "conductances_W_m2K": values[:count].tolist(),
        "losses": dict(zip(LOSSES, values[count:].tolist(), strict=True)),
        "factorisations": solver.factorisations,
        "iterations": solver.iterations,
    }
    if check:
        result["derivative_error"] = derivative_error(solver, values[count - 1 :], state)
    return result
