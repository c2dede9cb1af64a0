"""Where the heat goes in a fitted rig. The reduced-order model says so, without a full solve."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.fitting.steady.forward import StateModel
from meterbar.rig.parts import FIXED_HEATER, INTERFACE, LEAK, Parts
from meterbar.solvers.rom.model import Inputs, ReducedOrderModel
from meterbar.solvers.transient.capacity import are_capacities

#: The key of the heat that a rig which has not settled takes up.
STORED = "stored"
#: Of the finite differences, in standard uncertainties. Their error is of this order too.
_STEP = 1e-3
_WAYS = {"lateral": "the sides", "top": "the top", "leak": "leads and press", "sink": "the sink"}


class HeatFlows(NamedTuple):
    """In W, by the keys of `solve`'s ``heat_flows_W``."""

    values: dict[str, float]
    #: Standard uncertainties. A fit in time has none.
    u: dict[str, float]


def steady_flows(
    parts: Parts, part: StateModel, deviations: Floats, covariance: Floats, through_sample: float
) -> HeatFlows:
    """At one state's fitted `deviations`, which have this `covariance`.

    Tables and radiation act at the mean temperature of each region and boundary.
    """
    model, spreads = part.model, np.sqrt(np.diag(covariance))
    steps = _STEP * np.where(spreads > 0, spreads, 1.0)
    inputs = part.inputs(deviations + np.vstack([0 * steps, np.diag(steps)]))
    coefficients, loads = inputs.coefficients, model.loads(inputs)
    matrix = np.tensordot(coefficients[0], model.matrices, 1)
    solution = np.linalg.solve(matrix, loads[0])
    # To first order, one matrix serves for the solution at every step.
    changes = loads - loads[0] - (coefficients - coefficients[0]) @ (model.matrices @ solution)
    weights = solution + np.linalg.solve(matrix, changes.T).T
    flows = _flows(parts, model, inputs, weights, np.zeros(model.size))
    sample = model.terms.index(INTERFACE if INTERFACE in model.terms else parts.sample.name)
    across = coefficients[:, sample] * (weights @ (model.probes[-2] - model.probes[-1]))
    flows[INTERFACE] = through_sample * across / (across[0] or math.nan)
    slopes = {key: (cases[1:] - cases[0]) / steps for key, cases in flows.items()}
    return HeatFlows(
        {key: float(cases[0]) for key, cases in flows.items()},
        {key: math.sqrt(max(own @ covariance @ own, 0.0)) for key, own in slopes.items()},
    )


def flows_in_time(
    parts: Parts,
    model: ReducedOrderModel,
    inputs: Inputs,
    weights: Floats,
    further_loads: Floats,
    step: int,
    through_sample: float,
) -> HeatFlows:
    """In one `step` of a log. `further_loads` are what `inputs` lack, such as the heat stored."""
    case = Inputs(*(rows[[step]] for rows in inputs))
    cases = _flows(parts, model, case, weights[[step]], further_loads[step])
    flows = {key: float(own[0]) for key, own in cases.items()}
    stored = flows["power"] - sum(watts for key, watts in flows.items() if key != "power")
    return HeatFlows(flows | {STORED: stored, INTERFACE: through_sample}, {})


def _flows(
    parts: Parts, model: ReducedOrderModel, inputs: Inputs, weights: Floats, further_load: Floats
) -> dict[str, Floats]:
    """The power, and what leaves through each boundary, for each case of a batch."""
    areas, moments = model.boundary_sizes
    coefficients = inputs.coefficients * ~are_capacities(model.terms)
    beyond = areas * inputs.surroundings + moments * inputs.tilts
    out = coefficients * (weights @ model.boundaries.T - beyond)

    # At a fixed temperature, a huge coefficient multiplies the last digits of the rise. So that
    # flow is taken as the reaction: the other terms' residual, weighted by a field that is one on
    # this face and zero on the other fixed ones.
    is_fixed = np.isin(model.terms, [face.name for face in parts.boundaries if face.fixed])
    if is_fixed.any():
        matrix = np.tensordot(coefficients[0], model.matrices, 1)
        unit_loads = coefficients[0, is_fixed, None] * model.boundaries[is_fixed]
        fields = np.linalg.solve(matrix, unit_loads.T)
        others = coefficients * ~is_fixed
        loads = model.loads(inputs._replace(coefficients=others)) + further_load
        conducted = np.einsum("ct,tfb,cb->cf", others, fields.T @ model.matrices, weights)
        out[:, is_fixed] = loads @ fields - conducted

    flows = dict.fromkeys(("power", "lateral", "top", "sink", LEAK), np.zeros(len(out)))
    known = [face for face in parts.boundaries if face.name in model.terms]
    flows |= {face.surface: out[:, model.terms.index(face.name)] for face in known}
    flows["power"] = inputs.powers.sum(axis=1) - flows.pop(FIXED_HEATER, 0.0)
    return flows


def supplied(flows: Mapping[str, float]) -> float:
    """In W, all that enters: the power, and what a warm boundary or a cooling rig gives."""
    out = (watts for key, watts in flows.items() if key not in ("power", INTERFACE))
    return max(flows["power"], 0.0) - sum(min(watts, 0.0) for watts in out)


def heat_rows(
    parts: Parts, points: Sequence[Mapping[str, float]]
) -> Iterator[tuple[str, str, float]]:
    """The key, words and sign of each flow that some point has: in, across the sample, and out.

    A boundary through which heat enters at every point is listed as going in.
    """

    def is_there(key: str) -> bool:
        return any(flows.get(key) for flows in points)

    ways = {key: way for key, way in _ways(parts).items() if is_there(key)}
    inwards = [key for key in ways if all(flows[key] < 0 for flows in points)]
    if is_there("power"):
        yield "power", f"into the heater{'s' * (len(parts.sources) > 1)}", 1.0
    yield from ((key, f"in through {ways[key]}", -1.0) for key in inwards)
    yield INTERFACE, "across the sample", 1.0
    yield from ((key, f"out through {way}", 1.0) for key, way in ways.items() if key not in inwards)
    if is_there(STORED):
        yield STORED, "stored in the rig", 1.0


def _ways(parts: Parts) -> dict[str, str]:
    ways = {}
    for boundary in sorted(parts.boundaries, key=lambda b: [*_WAYS, "named"].index(b.role)):
        way = _WAYS.get(boundary.role, boundary.surface)
        if parts.form == "stack" and boundary.role == "lateral":
            way = "all other faces"
        elif boundary.role == "named" and boundary.faces:
            way = f"the {boundary.faces[0].side} of {boundary.faces[0].part}"
        ways[boundary.surface] = way
    return ways
