"""Conductivity tables and radiation in the reduced-order model, through its interpolation nodes."""

from typing import NamedTuple

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.solvers.conditions import STEFAN_BOLTZMANN, Conditions
from meterbar.solvers.nonlinearity import driver
from meterbar.solvers.rom.model import Inputs, ReducedOrderModel

#: From the nearest linear solution, Newton's method takes two to five steps.
_MOST_STEPS = 30
#: In K, of a step at the nodes. The error that it leaves is its square over ten kelvins or more.
_TOLERANCE = 1e-3


class NonlinearResponse(NamedTuple):
    #: Of the basis vectors.
    weights: Floats
    #: As `Response.slopes`, for one case.
    slopes: Inputs
    #: (probes,): the derivatives of the rises, if all surroundings warm alike.
    by_reference: Floats
    #: In K, an estimate of the interpolation's largest error at a probe.
    error: float


def solve_nonlinear(
    model: ReducedOrderModel, conditions: Conditions, start: Floats
) -> NonlinearResponse | None:
    """None if Newton's method fails. `start` solves a similar linear problem."""
    inputs = model.inputs([conditions])
    stated, load = inputs.coefficients[0], model.loads(inputs)[0]
    nonlinear = conditions.tables.keys() | conditions.emissivities.keys()
    nodes = {
        number: slice(*np.searchsorted(model.node_terms, (number, number + 1)))
        for number, term in enumerate(model.terms)
        if term in nonlinear
    }
    # The matrices carry each term's mean slope, so that the nodes carry as little as possible.
    weights, rises, means = start, model.nodes @ start, stated.copy()
    for number, own in nodes.items():
        means[number] = np.mean(driver(conditions, model.terms[number], rises[own])[1])
    linear, (excess, slopes) = np.tensordot(means, model.matrices, 1), np.zeros((2, len(rises)))
    for _ in range(_MOST_STEPS):
        for number, own in nodes.items():
            value, slope = driver(conditions, model.terms[number], rises[own])
            excess[own], slopes[own] = value - means[number] * rises[own], slope - means[number]
        tangent = linear + model.node_loads.T @ (slopes[:, None] * model.nodes)
        step = np.linalg.solve(tangent, load - linear @ weights - excess @ model.node_loads)
        change = model.nodes @ step
        weights, rises, excess = weights + step, rises + change, excess + slopes * change
        if np.abs(change).max(initial=0) < _TOLERANCE:
            break
    else:
        return None

    adjoints = np.linalg.solve(tangent.T, model.probes.T).T
    # What one more unit of each coefficient drives, and one more kelvin beyond each boundary.
    applied, beyond = model.matrices @ weights, stated.copy()
    for number, own in nodes.items():
        term = model.terms[number]
        if emissivity := conditions.emissivities.get(term):
            beyond[number] += 4 * emissivity * STEFAN_BOLTZMANN * conditions.surroundings[term] ** 3
        else:
            whole = means[number] * applied[number] + excess[own] @ model.node_loads[own]
            applied[number] = whole / stated[number]
    by_surroundings, by_tilt = adjoints @ model.boundaries.T, adjoints @ model.tilts.T
    derivatives = (
        by_surroundings * inputs.surroundings + by_tilt * inputs.tilts - adjoints @ applied.T,
        adjoints @ model.sources.T,
        by_surroundings * beyond,
        by_tilt * stated,
    )
    return NonlinearResponse(
        weights,
        Inputs(*(rows[None] for rows in derivatives)),
        by_surroundings @ (beyond - means) - adjoints @ (slopes @ model.node_loads),
        float(np.abs(adjoints @ (excess @ model.node_checks)).max()),
    )
