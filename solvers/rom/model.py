"""The reduced-order model: the operator's terms projected on a few dozen basis vectors.

It needs only numpy.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.rig.parts import INTERFACE
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.readings import Readings

#: Matrices are solved in batches of about this many entries, which stay in the processor's cache.
_BATCH = 100_000
#: The arrays whose last axis runs over the basis vectors, but for `matrices`.
_VECTORS = (
    *("sources", "boundaries", "tilts", "probes", "hottest", "means"),
    *("nodes", "node_loads", "node_checks"),
)


class OutOfRangeError(LookupError):
    """The model was asked about coefficients that it was not built and checked for."""


class Inputs(NamedTuple):
    """A batch of linear cases. Each array has a row for each case."""

    #: For each term.
    coefficients: Floats
    #: For each heated region.
    powers: Floats
    #: For each term: its surroundings' rise over the reference temperature, and their tilt.
    surroundings: Floats
    tilts: Floats

    def of(self, cases: Ints | list[int]) -> "Inputs":
        return Inputs(*(rows[cases] for rows in self))


class Response(NamedTuple):
    #: (cases, probes), over the reference temperature.
    rises: Floats
    #: (cases, probes, ...): the derivatives of the rises with respect to each input.
    slopes: Inputs
    #: (cases, basis) and (cases, probes, basis): the solution, and each probe's adjoint solution.
    weights: Floats
    adjoints: Floats


@dataclass(frozen=True, eq=False)
class ReducedOrderModel:
    """Arrays run over terms, probes and basis vectors. The probes are those of `Model`."""

    terms: tuple[str, ...]
    heated: tuple[str, ...]
    #: (2, terms): the lowest and highest coefficients.
    limits: Floats
    matrices: Floats
    #: (heated, basis): the load of one watt.
    sources: Floats
    #: (terms, basis), zero but for boundary terms: as `Operator.boundaries` and `Operator.tilts`.
    boundaries: Floats
    tilts: Floats
    #: (2, terms): the sums of those two vectors of the operator.
    boundary_sizes: Floats
    probes: Floats
    #: The basis at the nodes that may be the hottest.
    hottest: Floats
    #: (terms, basis): the mean over each region or boundary.
    means: Floats
    #: (nodes, basis): the basis at the interpolation nodes of the terms that may be nonlinear. Such
    #: a term, applied to a function g of the temperature, is ``g(at nodes) @ node_loads``.
    nodes: Floats
    node_loads: Floats
    #: What the last nodes add to `node_loads`, which is about its error.
    node_checks: Floats
    #: The term that each node serves.
    node_terms: Ints
    sample_area: float
    #: Of the full model.
    degrees_of_freedom: int
    #: The largest error of a probe in its check against a full solve, as a share of the rise.
    error: float = np.nan

    @property
    def size(self) -> int:
        return self.probes.shape[1]

    def by_term(self, named: Mapping[str, float]) -> Floats:
        return np.array([named.get(term, 0.0) for term in self.terms])

    def inputs(self, cases: Sequence[Conditions]) -> Inputs:
        terms, rows = self.terms, []
        for case in cases:
            reference = case.reference
            rows.append(
                [case.coefficients[term] for term in terms]
                + [case.powers.get(region, 0.0) for region in self.heated]
                + [case.surroundings.get(term, reference) - reference for term in terms]
                + [case.tilts.get(term, 0.0) for term in terms]
            )
        ends = np.cumsum([len(terms), len(self.heated), len(terms)])
        return Inputs(*np.split(np.array(rows), ends, axis=1))

    def solutions(self, inputs: Inputs) -> Floats:
        """(cases, basis): each basis vector's weight."""
        return self._solve(inputs.coefficients, self.loads(inputs)[:, :, None])[:, :, 0]

    def projected(self, combinations: Floats) -> "ReducedOrderModel":
        """The model on these orthonormal combinations (basis, fewer) of its basis vectors."""
        vectors = {name: getattr(self, name) @ combinations for name in _VECTORS}
        return replace(self, matrices=combinations.T @ self.matrices @ combinations, **vectors)

    def compressions(self, solutions: Floats, seeds: int) -> Iterator["ReducedOrderModel"]:
        """Ever larger models: the first `seeds` vectors, and these solutions' principal rest."""
        rotation = np.eye(self.size)
        if seeds < self.size:
            rotation[seeds:, seeds:] = np.linalg.svd(solutions[:, seeds:])[2].T
        whole = self.projected(rotation)
        for size in (*range(seeds + 4, self.size, 4), self.size):
            vectors = {name: getattr(whole, name)[:, :size].copy() for name in _VECTORS}
            yield replace(whole, matrices=whole.matrices[:, :size, :size].copy(), **vectors)

    def respond(self, inputs: Inputs) -> Response:
        """Each derivative is exact: an adjoint solution times a term times the solution."""
        cases, size = len(inputs.coefficients), self.size
        loads = np.empty((cases, size, 1 + len(self.probes)))
        loads[:, :, 0], loads[:, :, 1:] = self.loads(inputs), self.probes.T
        solved = self._solve(inputs.coefficients, loads)
        weights, adjoints = solved[:, :, 0], solved[:, :, 1:].transpose(0, 2, 1)
        applied = (weights @ self.matrices.reshape(-1, size).T).reshape(cases, -1, size)
        by_surroundings, by_tilt = adjoints @ self.boundaries.T, adjoints @ self.tilts.T
        slopes = Inputs(
            by_surroundings * inputs.surroundings[:, None]
            + by_tilt * inputs.tilts[:, None]
            - adjoints @ applied.transpose(0, 2, 1),
            adjoints @ self.sources.T,
            by_surroundings * inputs.coefficients[:, None],
            by_tilt * inputs.coefficients[:, None],
        )
        return Response(weights @ self.probes.T, slopes, weights, adjoints)

    def read(self, cases: Sequence[Conditions]) -> list[Readings]:
        """What `Model.read` gives for these linear cases."""
        inputs, (low, high) = self.inputs(cases), self.limits
        coefficients = inputs.coefficients
        outside = (coefficients < low * (1 - 1e-9)) | (coefficients > high * (1 + 1e-9))
        if outside.any():
            raise OutOfRangeError(self.terms[np.nonzero(outside)[1][0]])
        # With an axis of its own, each case gets the same last digits in any batch.
        apart = Inputs(*(rows[:, None] for rows in inputs))
        weights = self._solve(apart.coefficients, self.loads(apart).mT).mT
        reference = np.array([[case.reference] for case in cases])
        probes = ((weights @ self.probes.T)[:, 0] + reference).tolist()
        peaks = ((weights @ self.hottest.T)[:, 0] + reference).max(axis=1).tolist()
        areas, moments = self.boundary_sizes
        beyond = areas * inputs.surroundings + moments * inputs.tilts
        out = coefficients * ((weights @ self.boundaries.T)[:, 0] - beyond)
        # At a fixed temperature, a huge coefficient multiplies the last digits of the rise. The
        # basis holds a uniform field, so the balance is exact, and gives the worst flow instead.
        worst = np.abs(coefficients * beyond).argmax(axis=1)
        out[range(len(cases)), worst] += (inputs.powers.sum(axis=1) - out.sum(axis=1)) * (
            areas[worst] > 0
        )
        flows = out[:, areas > 0].tolist()
        names = [term for term, area in zip(self.terms, areas, strict=True) if area > 0]
        readings = []
        for case, (*sensors, hot, cold), peak, row in zip(cases, probes, peaks, flows, strict=True):
            through = case.coefficients[INTERFACE] * self.sample_area * (hot - cold)
            losses = dict(zip(names, row, strict=True))
            readings.append(Readings(tuple(sensors), hot, cold, peak, case.power, losses, through))
        return readings

    def loads(self, inputs: Inputs) -> Floats:
        """(cases, basis)"""
        return (
            inputs.powers @ self.sources
            + (inputs.coefficients * inputs.surroundings) @ self.boundaries
            + (inputs.coefficients * inputs.tilts) @ self.tilts
        )

    def _solve(self, coefficients: Floats, loads: Floats) -> Floats:
        size, solved = self.size, np.empty_like(loads)
        step, flat = max(_BATCH // size**2, 1), self.matrices.reshape(len(self.terms), -1)
        for start in range(0, len(loads), step):
            batch = slice(start, start + step)
            matrices = (coefficients[batch] @ flat).reshape(-1, size, size)
            solved[batch] = np.linalg.solve(matrices, loads[batch])
        return solved
