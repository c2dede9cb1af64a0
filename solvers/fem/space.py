"""A Lagrange space on a partitioned mesh, and the sparse terms that act on it.

Every rank holds the whole mesh and whole vectors, which are small beside a factorisation.
Matrices are shared out: each rank holds the entries of its own cells.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.mesh import Mesh
from meterbar.solvers.fem.fenics import MPI


def added(places: Ints, values: Floats, size: int) -> Floats:
    # With nothing to add, as on a rank that has none of a surface, bincount returns integers.
    return np.bincount(places, values, size).astype(float, copy=False)


class Term:
    """This rank's entries of a symmetric matrix. Entries at the same place add up."""

    def __init__(self, rows: Ints, columns: Ints, values: Floats, size: int) -> None:
        self.rows, self.columns, self.values, self.size = rows, columns, values, size

    def to_factor(self) -> "Term":
        """The upper triangle, in the variables of `Space.decouple`."""
        return self.where(self.rows <= self.columns)

    def row_sums(self) -> Floats:
        return added(self.rows, self.values, self.size)

    def times(self, vector: Floats) -> Floats:
        """For one product, this is quicker than importing SciPy and building `sparse`."""
        return added(self.rows, self.values * vector[self.columns], self.size)

    def scaled(self, factor: float) -> "Term":
        return Term(self.rows, self.columns, factor * self.values, self.size)

    def where(self, keep: NDArray[np.bool_]) -> "Term":
        return Term(self.rows[keep], self.columns[keep], self.values[keep], self.size)

    @cached_property
    def sparse(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.values, (self.rows, self.columns)), shape=(self.size, self.size))


def joined(terms: Sequence[Term], size: int) -> Term:
    """Their sum."""
    none = np.empty(0, np.int32)
    return Term(
        np.concatenate([none, *(term.rows for term in terms)]),
        np.concatenate([none, *(term.columns for term in terms)]),
        np.concatenate([np.empty(0), *(term.values for term in terms)]),
        size,
    )


def summed(comm: Any, part: Any) -> Any:
    """The sum of an array over the ranks."""
    if comm.size > 1:
        part = np.ascontiguousarray(part)
        comm.Allreduce(MPI.IN_PLACE, part)
    return part


class Space(ABC):
    """Collective: every rank of `comm` makes the same calls with the same arguments.

    Integrals are those of the whole rig, though the mesh may be a half, a quarter or a section.
    """

    def __init__(self, mesh: Mesh, element: Any, comm: Any, dofs: Ints, owned: slice) -> None:
        self.mesh, self.element, self.comm = mesh, element, comm
        self.degree: int = element.degree
        #: (cells, functions): the degrees of freedom of every cell of the whole mesh.
        self.dofs = dofs
        self.size, self.owned = int(dofs.max()) + 1, owned

    @abstractmethod
    def conduction(self, cells: Ints, anisotropy: float = 1.0) -> Term:
        """∫ K ∇u·∇v over these cells, with K = 1 along z and `anisotropy` across it."""

    @abstractmethod
    def volume(self, cells: Ints) -> Term:
        """∫ u v over these cells."""

    @abstractmethod
    def surface(self, faces: Ints) -> Term:
        """∫ u v over these faces."""

    @abstractmethod
    def jump(self, pairs: Ints) -> Term:
        """∫ (u₊ - u₋)(v₊ - v₋) over a joint."""

    @abstractmethod
    def source(self, cells: Ints) -> Floats:
        """∫ v over these cells, as a whole vector."""

    def total(self, part: Any) -> Any:
        return summed(self.comm, part)

    def decouple(self, columns: Floats) -> Floats:
        """Change to variables that fill a factorisation less. It is a symmetric matrix, so it takes
        a load there, and a solution back."""
        return columns

    def nodes(self) -> tuple[Ints, Ints]:
        """Like `dofs`, but with a number for each place; and each number's degree of freedom."""
        return self.dofs, np.arange(self.size)

    def face_dofs(self, faces: Ints) -> Ints:
        on_face = np.array(self.element.entity_closure_dofs[len(self.mesh.axes) - 1])
        return self.dofs[faces[:, None] // 4, on_face[faces % 4]]

    def linear_interpolation(self) -> tuple[Ints, Ints, Floats, int]:
        """From the vertices to this rank's nodes: rows, columns, weights, and the width."""
        first = np.unique(self.dofs, return_index=True)[1][self.owned]
        cell, function = np.divmod(first, self.dofs.shape[1])
        vertices, numbers = np.unique(self.dofs[:, : self.mesh.cells.shape[1]], return_inverse=True)
        weights = self.node_weights[function]
        row, corner = np.nonzero(weights > 1e-12)
        return (
            row + self.owned.start,
            numbers[cell[row], corner],
            weights[row, corner],
            len(vertices),
        )

    @property
    def node_weights(self) -> Floats:
        """(functions, vertices): the barycentric coordinates of a cell's nodes."""
        return np.column_stack([1 - self.element.points.sum(axis=1), self.element.points])
