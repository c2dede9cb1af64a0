"""A Lagrange space on a partitioned mesh, and the matrices and vectors assembled on it.

Every rank holds the whole mesh and whole vectors, which are small beside a factorisation.
Matrices are shared out: each rank holds the entries of its own cells.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.mesh import Mesh
from meterbar.solvers.fem.fenics import MPI, dolfinx, ufl
from meterbar.solvers.fem.forms import PART, compiled_form, coordinate_element, element


def _added(places: Ints, values: Floats, size: int) -> Floats:
    # With nothing to add, as on a rank that has none of a surface, bincount returns integers.
    return np.bincount(places, values, size).astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class Term:
    """This rank's entries of a symmetric matrix. Entries at the same place add up."""

    rows: Ints
    columns: Ints
    values: Floats
    size: int

    def row_sums(self) -> Floats:
        return _added(self.rows, self.values, self.size)

    def times(self, vector: Floats) -> Floats:
        """For one product, this is quicker than importing SciPy and building `sparse`."""
        return _added(self.rows, self.values * vector[self.columns], self.size)

    def scaled(self, factor: float) -> "Term":
        return replace(self, values=factor * self.values)

    def where(self, keep: NDArray[np.bool_]) -> "Term":
        return Term(self.rows[keep], self.columns[keep], self.values[keep], self.size)

    @cached_property
    def sparse(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((self.values, (self.rows, self.columns)), shape=(self.size, self.size))


class Space:
    """Collective: every rank of `comm` makes the same calls with the same arguments.

    Integrals are those of the whole rig, though the mesh may be a half, a quarter or a section.
    """

    def __init__(self, mesh: Mesh, degree: int, comm: Any) -> None:
        self.mesh, self.degree, self.comm = mesh, degree, comm
        self._dimension = len(mesh.axes)
        points, nodes = mesh.nodes()
        if comm.rank:
            points, nodes = points[:0], nodes[:0]
        # Joints are paired by hand below, so no integral needs ghost cells.
        shapes = ufl.Mesh(coordinate_element(self._dimension))
        self._domain = dolfinx.mesh.create_mesh(comm, nodes, shapes, points)
        self._space = dolfinx.fem.functionspace(self._domain, element(degree, self._dimension))
        self.element = element(degree, self._dimension).basix_element

        index_map = self._space.dofmap.index_map
        self.size: int = index_map.size_global
        self.owned = slice(*index_map.local_range)
        self._global = np.append(np.arange(*index_map.local_range), index_map.ghosts)
        self._global = self._global.astype(np.int32)
        owned_cells = self._domain.topology.index_map(self._dimension).size_local
        original = self._domain.topology.original_cell_index[:owned_cells]
        #: Each cell's number on this rank, or -1 where another rank has it.
        self.local_cells = np.full(len(mesh.cells), -1, np.int32)
        self.local_cells[original] = np.arange(owned_cells)
        dofs = np.zeros((len(mesh.cells), self.element.dim), np.int32)
        dofs[original] = self._global[self._space.dofmap.list[:owned_cells]]
        #: (cells, functions): the degrees of freedom of every cell of the whole mesh.
        self.dofs: Ints = self.total(dofs)

    def total(self, part: Any) -> Any:
        """The sum of an array over the ranks."""
        if self.comm.size > 1:
            part = np.ascontiguousarray(part)
            self.comm.Allreduce(MPI.IN_PLACE, part)
        return part

    def conduction(self, cells: Ints, anisotropy: float = 1.0) -> Term:
        """∫ K ∇u·∇v over these cells, with K = 1 along z and `anisotropy` across it."""
        diagonal = np.array([anisotropy, anisotropy, 1.0])[self.mesh.axes]
        tensor = dolfinx.fem.Constant(self._domain, diagonal)
        return self._matrix(self._form("conduction", cells, tensor))

    def volume(self, cells: Ints) -> Term:
        """∫ u v over these cells."""
        return self._matrix(self._form("volume", cells))

    def surface(self, faces: Ints) -> Term:
        """∫ u v over these faces."""
        term = self._matrix(self._form("surface", faces))
        # The cells' other functions vanish on the faces, and would only fill the factorisation.
        on_faces = np.zeros(self.size, bool)
        on_faces[self.face_dofs(faces)] = True
        return term.where(on_faces[term.rows] & on_faces[term.columns])

    def jump(self, pairs: Ints) -> Term:
        """∫ (u₊ - u₋)(v₊ - v₋) over a joint."""
        side = self.surface(pairs[:, 0])
        upper, lower = self.face_dofs(pairs[:, 0]), self.face_dofs(pairs[:, 1])
        twin = np.zeros(self.size, np.int32)
        twin[upper] = lower
        rows, columns, values = side.rows, side.columns, side.values
        return Term(
            np.concatenate([rows, twin[rows], rows, twin[rows]]),
            np.concatenate([columns, twin[columns], twin[columns], columns]),
            np.concatenate([values, values, -values, -values]),
            self.size,
        )

    def source(self, cells: Ints) -> Floats:
        """∫ v over these cells, as a whole vector."""
        local = dolfinx.fem.assemble_vector(self._form("source", cells)).array
        return self.total(_added(self._global, self.mesh.copies * local, self.size))

    def face_dofs(self, faces: Ints) -> Ints:
        on_face = np.array(self.element.entity_closure_dofs[self._dimension - 1])
        return self.dofs[faces[:, None] // 4, on_face[faces % 4]]

    def linear_interpolation(self) -> tuple[Ints, Ints, Floats, int]:
        """From the vertices to this rank's nodes: rows, columns, weights, and the width."""
        first = np.unique(self.dofs, return_index=True)[1][self.owned]
        cell, function = np.divmod(first, self.dofs.shape[1])
        vertices, numbers = np.unique(self.mesh.cells, return_inverse=True)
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

    def _form(self, name: str, entities: Ints, *constants: Any) -> Any:
        compiled = compiled_form(name, self.degree, self._dimension)
        if name == "surface":
            kind = dolfinx.fem.IntegralType.exterior_facet
            local = np.column_stack([self.local_cells[entities // 4], entities % 4])
            local = local[local[:, 0] >= 0]
            self._domain.topology.create_connectivity(self._dimension - 1, self._dimension)
        else:
            kind, local = dolfinx.fem.IntegralType.cell, np.sort(self.local_cells[entities])
            local = local[local >= 0]
        spaces = [self._space] * len(compiled.ufl_form.arguments())
        values = dict(zip(compiled.ufl_form.constants(), constants, strict=True))
        parts = {kind: [(PART, local.astype(np.int32).ravel())]}
        return dolfinx.fem.create_form(compiled, spaces, self._domain, parts, {}, values)

    def _matrix(self, form: Any) -> Term:
        # Left unscattered, the ghost rows still hold just what this rank's cells put there.
        matrix = dolfinx.fem.assemble_matrix(form)
        rows = np.repeat(self._global, np.diff(matrix.indptr))
        across = matrix.index_map(1)
        columns = np.append(np.arange(*across.local_range), across.ghosts).astype(np.int32)
        return Term(rows, columns[matrix.indices], self.mesh.copies * matrix.data, self.size)
