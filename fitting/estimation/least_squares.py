"""Bounded least squares for a batch of problems at once, by Levenberg and Marquardt's method.

SciPy's solver takes one problem at a time, and as long to import as a cached fit takes to run.
Monte Carlo needs thousands of problems a second. The tests hold this one to SciPy's answers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meterbar.core.arrays import Floats
from meterbar.fitting.estimation.jacobians import Algebra, Dense

#: Fits take 5 to 40 steps. Along a curved valley, where the data leave parameters open, more.
MOST_STEPS = 300
#: The share of its promise that a good step keeps.
_GOOD_STEP = 0.75
#: In chi-squared: a hundredth of a standard uncertainty.
_ROUNDING = 1e-4
#: The least damping of a second-order correction. It keeps the correction across the valley, and
#: the fits that were tried took fewest steps with 10 to 100.
_ACROSS = 30.0
_DENSE = Dense()


@dataclass(frozen=True, eq=False)
class Minima:
    #: (problems, variables)
    x: Floats
    converged: NDArray[np.bool_]


def minimise(
    evaluate: Callable[[Floats], tuple[Floats, Floats]],
    targets: Floats,
    start: Floats,
    bounds: Floats,
    damped: Floats,
    tolerance: float,
    most_steps: int = MOST_STEPS,
    algebra: Algebra = _DENSE,
) -> Minima:
    """Minimise |f(x) - target|² for each row of `targets` and `start`, within `bounds`.

    `bounds` is (2, variables). `evaluate` gives f and its Jacobian for rows of x. `damped` weighs
    each variable's step: zero for one on which f depends linearly. A problem is done when a step
    promises less than `tolerance`. No problem's path depends on another's.
    """
    x = np.clip(start, *bounds)
    values, jacobian = evaluate(x)
    residuals, damping = values - targets, np.full(len(x), 0.1)
    active, converged = np.arange(len(x)), np.zeros(len(x), bool)
    tolerances = np.full(len(x), tolerance)
    for _ in range(most_steps):
        curvature = algebra.curvature(jacobian, damping[active, None] * damped)
        gradient, room = algebra.gradient(jacobian, residuals), bounds[:, None] - x[active]
        step = _bounded_step(algebra, curvature, gradient, *room)
        cost = (residuals**2).sum(axis=1)
        linear = residuals + algebra.times(jacobian, step)
        promised = cost - (linear**2).sum(axis=1)
        going = np.abs(promised) > tolerances[active] * (1 + cost / 100)
        converged[active[~going]] = True
        if not going.any():
            break
        active, step, cost, promised = active[going], step[going], cost[going], promised[going]
        residuals, jacobian, linear = residuals[going], jacobian[going], linear[going]

        trial = np.clip(x[active] + step, *bounds)
        values, slopes = evaluate(trial)
        misses = values - targets[active]
        # Precise readings and loose priors make a narrow, curved valley, which a straight step
        # leaves. So a poor step gets a second-order correction, back to the valley's floor.
        poor = np.flatnonzero(cost - (misses**2).sum(axis=1) < _GOOD_STEP * promised)
        if len(poor):
            bend = algebra.gradient(slopes[poor], (misses - linear)[poor])
            stiff = np.maximum(damping[active[poor], None], _ACROSS) * damped
            room = bounds[:, None] - trial[poor]
            trial[poor] += _bounded_step(
                algebra, algebra.curvature(slopes[poor], stiff), bend, *room
            )
            trial = np.clip(trial, *bounds)
            values[poor], slopes[poor] = evaluate(trial[poor])
            misses = values - targets[active]
        gained = cost - (misses**2).sum(axis=1)
        better = gained > 0  # false where the model has no meaning, and gives NaN
        x[active[better]], jacobian[better] = trial[better], slopes[better]
        residuals[better] = misses[better]
        # So small a promise fails only by the rounding of the model.
        tolerances[active[~better & (np.abs(promised) < _ROUNDING)]] = _ROUNDING
        damping[active] = _next_damping(damping[active], promised, gained, step**2 @ damped)
    return Minima(x, converged)


def _next_damping(damping: Floats, promised: Floats, gained: Floats, lengths: Floats) -> Floats:
    """`lengths` are the steps' squares, as the damping weighs them."""
    quality = np.where(gained > 0, gained / np.abs(promised), 0.0)
    # Nielsen's rule: damp less the better the linear model foretold the gain.
    factors = np.where(gained > 0, np.maximum(1 - (2 * np.minimum(quality, 1) - 1) ** 3, 0.2), 5.0)
    # That raises a tiny damping too slowly. A step that fell short shows the curvature that the
    # linear model lacks, so that is added at once, up to the damping of a factor of e.
    lacking = (promised - gained) / lengths.clip(1e-100)
    return np.fmax(factors * damping, np.minimum(damping + lacking, 1.0) * (quality < 0.5))


def _bounded_step(
    algebra: Algebra, curvature: Floats, gradient: Floats, least: Floats, most: Floats
) -> Floats:
    """Newton's step. A variable that would cross its bound stops there, and the rest adjust."""
    step = np.zeros_like(gradient)
    held = ((least >= 0) & (gradient > 0)) | ((most <= 0) & (gradient < 0))
    rows = np.arange(len(step))
    while len(rows):
        right = np.where(held[rows], step[rows], -gradient[rows])
        wanted = np.where(held[rows], right, algebra.solve(curvature[rows], held[rows], right))
        step[rows] = np.clip(wanted, least[rows], most[rows])
        crossing = (wanted < least[rows]) | (wanted > most[rows])
        held[rows] |= crossing
        rows = rows[crossing.any(axis=1)]
    return step
