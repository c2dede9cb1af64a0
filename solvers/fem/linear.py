"""Solving with a weighted sum of the terms: MUMPS, or conjugate gradients with multigrid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.core.errors import ComputationError
from meterbar.solvers.fem.fenics import PETSc
from meterbar.solvers.fem.operator import Operator
from meterbar.solvers.fem.space import Term, added

#: Of conjugate gradients. It keeps the heat balance well inside its own check.
_TOLERANCE = 1e-11
#: Only an end to the loop: a sound problem needs far fewer.
_MOST_ITERATIONS = 3000
_PREFIX = "meterbar_"
#: Incomplete Cholesky smooths faster than Gauss-Seidel, but breaks down on the thinnest cells.
_MULTIGRID = {
    "pc_mg_galerkin": "both",
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_esteig_ksp_max_it": 20,
    "mg_levels_pc_type": "sor",
    "mg_coarse_pc_type": "cholesky",
    "mg_coarse_pc_factor_mat_solver_type": "mumps",
}
_AMF, _PORD = 2, 4  # MUMPS's numbers for two orderings
#: PORD fills least on these meshes, but below this size it takes longer than it saves.
_DISSECTED = 40_000
#: Above this size MUMPS works in its low-rank blocks, with a tolerance of zero. That is
#: exact, and keeps large fronts from OpenBLAS's dgemmt, which is only a loop over vectors.
_BLOCKED = 150_000


def _merged(terms: Sequence[Term]) -> tuple[Ints, Ints, Ints]:
    """The rows and columns of the terms' sum, in order, and each of their entries' place in it.

    The entries come in long rising runs, which numpy merges far faster than PETSc sorts them.
    """
    keys = np.concatenate([term.rows.astype(np.int64) << 32 | term.columns for term in terms])
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    is_new = np.ones(len(keys), bool)
    is_new[1:] = keys[1:] != keys[:-1]
    places = np.empty(len(keys), np.int32)
    places[order] = np.cumsum(is_new, dtype=np.int32) - 1
    keys = keys[is_new]
    return (keys >> 32).astype(PETSc.IntType), (keys & 0xFFFFFFFF).astype(PETSc.IntType), places


class LinearSolver:
    """Collective. Loads and solutions are whole vectors, the same on every rank."""

    def __init__(self, operator: Operator, method: str = "direct") -> None:
        self._space, self.method = operator.space, method
        # MUMPS reads only the upper triangle.
        terms = [t.to_factor() if method == "direct" else t for t in operator.terms.values()]
        self._values = {name: t.values for name, t in zip(operator.terms, terms, strict=True)}
        rows, columns, self._places = _merged(terms)
        self._prepared: dict[str, float] = {}
        self._matrix = self._new_matrix(self._space.owned, self._space.size)
        self._matrix.setPreallocationCOO(rows, columns)
        self._krylov = PETSc.KSP().create(self._space.comm)
        self._krylov.setOperators(self._matrix)

    def is_near(self, coefficients: Mapping[str, float], factor: float = 1.0) -> bool:
        """Whether the solver is prepared for coefficients within this factor of these."""
        pairs = ((value, coefficients[name]) for name, value in self._prepared.items())
        return bool(self._prepared) and all(a <= factor * b and b <= factor * a for a, b in pairs)

    def forget(self) -> None:
        """Let no earlier solve precondition the next, so that its last digits are its own."""
        self._prepared = dict.fromkeys(self._prepared, -1.0)

    def prepare(self, coefficients: Mapping[str, float]) -> None:
        """Factor, or set up the multigrid. The ordering is kept from one call to the next."""
        if self.is_near(coefficients):
            return
        parts = [coefficients[name] * values for name, values in self._values.items()]
        self._matrix.setValuesCOO(added(self._places, np.concatenate(parts), 0))
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        if not self._prepared:
            self._use_mumps() if self.method == "direct" else self._use_multigrid()
        self._krylov.setOperators(self._matrix)
        self._krylov.setUp()
        self._prepared = {name: coefficients[name] for name in self._values}

    def solve(self, loads: Floats) -> Floats:
        """For one load, or for columns of them."""
        space, columns = self._space, loads.reshape(len(loads), -1)
        change = space.decouple if self.method == "direct" else np.asarray
        columns = change(columns)
        local = np.asfortranarray(columns[space.owned])
        sizes = (len(local), space.size), (PETSc.DECIDE, columns.shape[1])
        right = PETSc.Mat().createDense(sizes, array=local, comm=space.comm)
        left = right.duplicate()
        self._krylov.matSolve(right, left)
        result = np.zeros(columns.shape)
        result[space.owned] = left.getDenseArray()
        right.destroy(), left.destroy()
        result = change(space.total(result))
        if self._krylov.getConvergedReason() < 0 or not np.isfinite(result).all():
            raise ComputationError(
                f"The {self.method} solver failed (PETSc reason"
                f" {self._krylov.getConvergedReason()}). Check that heat can leave every part of"
                " the rig, and that no conductivity or coefficient is extreme."
            )
        return result.reshape(loads.shape)

    def _new_matrix(self, columns: slice, width: int) -> Any:
        rows = self._space.owned
        matrix = PETSc.Mat().create(self._space.comm)
        sizes = (rows.stop - rows.start, self._space.size), (columns.stop - columns.start, width)
        matrix.setSizes(sizes)
        matrix.setType("aij")
        return matrix

    def _use_mumps(self) -> None:
        self._krylov.setType("preonly")
        factor = self._krylov.getPC()
        factor.setType("cholesky")
        factor.setFactorSolverType("mumps")
        factor.setFactorSetUpSolverType()
        mumps = factor.getFactorMatrix()
        mumps.setMumpsIcntl(7, _PORD if self._space.size > _DISSECTED else _AMF)
        if self._space.size > _BLOCKED:
            mumps.setMumpsIcntl(35, 2)

    def _use_multigrid(self) -> None:
        """The linear elements of the same mesh are the coarse level."""
        space = self._space
        rows, columns, weights, width = space.linear_interpolation()
        bounds = np.linspace(0, width, space.comm.size + 1).astype(int)
        interpolation = self._new_matrix(slice(*bounds[space.comm.rank :][:2]), width)
        interpolation.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
        interpolation.setValuesCOO(weights)
        # The levels take their prefix when they are made, so it comes first.
        self._krylov.setOptionsPrefix(_PREFIX)
        self._krylov.setType("cg")
        self._krylov.setTolerances(rtol=_TOLERANCE, max_it=_MOST_ITERATIONS)
        multigrid = self._krylov.getPC()
        multigrid.setType("mg")
        multigrid.setMGLevels(2)
        multigrid.setMGInterpolation(1, interpolation)
        options = PETSc.Options(_PREFIX)
        for name, value in _MULTIGRID.items():
            options[name] = value
        self._krylov.setFromOptions()
