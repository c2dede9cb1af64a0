"""Many solves of one model with their exact derivatives, without assembling again.

Surface terms do not touch the cells' inner degrees of freedom, so the condensed matrix is a sum of
matrices that are assembled once. Differentiating A u = f gives A du = -dA u, which has the same
matrix. One factorisation preconditions conjugate gradients for all nearby coefficients.
"""

from collections.abc import Sequence

import ngsolve
import numpy as np
from conduction import Model
from inputs import MM
from ngsolve.krylovspace import CGSolver

#: Relative errors in the energy norm. Tighter ones move no conductance by more than 0.005 %.
TOLERANCE, DERIVATIVE_TOLERANCE = 1e-5, 1e-3
#: A coefficient that differs from the factorised one by more than this factor brings a new
#: factorisation, which costs as much as 25 iterations. 1, 1.7 and 10 make a fit slower.
REACH = 3.0
MOST_ITERATIONS = 100


def _entries(matrix: ngsolve.BaseMatrix) -> np.ndarray:
    return matrix.AsVector().FV().NumPy()


def _positions(matrix: ngsolve.BaseMatrix) -> np.ndarray:
    """One ascending number for the row and the column of each stored entry."""
    rows, columns, _ = matrix.COO()
    return rows.NumPy().astype(np.int64) * matrix.width + columns.NumPy()


class State:
    """The last solution for one point, and its derivatives by the coefficients' logarithms."""

    def __init__(self, size: int, count: int) -> None:
        self.coefficients = np.ones(count)
        self.vectors = np.zeros((1 + count, size))


class Solver:
    def __init__(self, model: Model, names: Sequence[str]) -> None:
        surfaces = [MM**2 * model.surfaces[name] for name in names]
        # With each coefficient at 1 W/(m²K), so that this matrix has a place for every entry.
        self.model, self.form = model, model.assemble(model.fixed, *surfaces)
        self.terms = [model.assemble(surface).mat for surface in surfaces]
        self.matrix = self.form.mat.CreateMatrix()
        positions = _positions(self.matrix)
        self.places = [np.searchsorted(positions, _positions(term)) for term in self.terms]
        source = ngsolve.LinearForm(model.source).Assemble().vec
        self.load = (source + self.form.harmonic_extension_trans * source).Evaluate()
        self.field = ngsolve.GridFunction(model.space)
        self.inverse, self.factorised = None, np.ones(len(names))
        self.factorisations = self.iterations = 0

    def solve(self, coefficients: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The sensors' rises per watt, and their derivatives by the coefficients' logarithms.

        `state` gives the iterations their start, and is brought up to date.
        """
        entries = _entries(self.matrix)
        entries[:] = _entries(self.form.mat)
        for coefficient, term, places in zip(coefficients, self.terms, self.places, strict=True):
            entries[places] += (coefficient - 1) * _entries(term)
        if self.inverse is None or np.abs(np.log(coefficients / self.factorised)).max() > np.log(
            REACH
        ):
            self._factor(coefficients)

        # The field is nearly linear in the resistances, so it is extrapolated in them.
        ratios = state.coefficients / coefficients
        state.vectors[0] += (1 - ratios) @ state.vectors[1:]
        state.vectors[1:] *= ratios[:, None]
        state.coefficients = coefficients
        rise, *slopes = (ngsolve.BaseVector(row) for row in state.vectors)
        self._iterate(rise, self.load, TOLERANCE)
        for slope, coefficient, term in zip(slopes, coefficients, self.terms, strict=True):
            self._iterate(slope, (-coefficient * term * rise).Evaluate(), DERIVATIVE_TOLERANCE)
        state.vectors = np.array([vector.FV().NumPy() for vector in (rise, *slopes)])
        return self._read(rise), np.transpose([self._read(slope) for slope in slopes])

    def _factor(self, coefficients: np.ndarray) -> None:
        if self.inverse is None:
            self.inverse = self.model.factor(self.matrix)
        else:
            self.inverse.Update()  # keeps the ordering and the symbolic factorisation
        self.factorised = coefficients
        self.factorisations += 1

    def _iterate(self, x: ngsolve.BaseVector, right: ngsolve.BaseVector, tolerance: float) -> None:
        energy = abs(ngsolve.InnerProduct(x, right))
        stop = {"atol": tolerance * np.sqrt(energy)} if energy else {"tol": tolerance}
        solver = CGSolver(self.matrix, self.inverse, maxiter=MOST_ITERATIONS, **stop)
        solver.Solve(right, x, initialize=False)
        if solver.iterations >= MOST_ITERATIONS:
            raise SystemExit("The peer's conjugate gradients did not converge.")
        self.iterations += solver.iterations

    def _read(self, condensed: ngsolve.BaseVector) -> np.ndarray:
        """No sensor is in a heated cell, so the source's own share of the field is left out."""
        self.field.vec.data = condensed + self.form.harmonic_extension * condensed
        return self.model.read(self.field)
