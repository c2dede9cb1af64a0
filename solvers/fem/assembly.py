"""The matrices and vectors of a space, assembled by DOLFINx."""

from typing import Any

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.mesh import Mesh
from meterbar.solvers.fem.fenics import dolfinx, ufl
from meterbar.solvers.fem.forms import PART, compiled_form, coordinate_element, element
from meterbar.solvers.fem.space import Space, Term, added, summed


class AssembledSpace(Space):
    def __init__(self, mesh: Mesh, degree: int, comm: Any) -> None:
        self._dimension = len(mesh.axes)
        points, nodes = mesh.nodes()
        if comm.rank:
            points, nodes = points[:0], nodes[:0]
        # Joints are paired by hand below, so no integral needs ghost cells.
        shapes = ufl.Mesh(coordinate_element(self._dimension))
        self._domain = dolfinx.mesh.create_mesh(comm, nodes, shapes, points)
        self._space = dolfinx.fem.functionspace(self._domain, element(degree, self._dimension))
        shape_functions = element(degree, self._dimension).basix_element

        index_map = self._space.dofmap.index_map
        self._global = np.append(np.arange(*index_map.local_range), index_map.ghosts)
        self._global = self._global.astype(np.int32)
        owned_cells = self._domain.topology.index_map(self._dimension).size_local
        original = self._domain.topology.original_cell_index[:owned_cells]
        #: Each cell's number on this rank, or -1 where another rank has it.
        self._local_cells = np.full(len(mesh.cells), -1, np.int32)
        self._local_cells[original] = np.arange(owned_cells)
        dofs = np.zeros((len(mesh.cells), shape_functions.dim), np.int32)
        dofs[original] = self._global[self._space.dofmap.list[:owned_cells]]
        owned = slice(*index_map.local_range)
        super().__init__(mesh, shape_functions, comm, summed(comm, dofs), owned)

    def conduction(self, cells: Ints, anisotropy: float = 1.0) -> Term:
        diagonal = np.array([anisotropy, anisotropy, 1.0])[self.mesh.axes]
        tensor = dolfinx.fem.Constant(self._domain, diagonal)
        return self._matrix(self._form("conduction", cells, tensor))

    def volume(self, cells: Ints) -> Term:
        return self._matrix(self._form("volume", cells))

    def surface(self, faces: Ints) -> Term:
        term = self._matrix(self._form("surface", faces))
        # The cells' other functions vanish on the faces, and would only fill the factorisation.
        on_faces = np.zeros(self.size, bool)
        on_faces[self.face_dofs(faces)] = True
        return term.where(on_faces[term.rows] & on_faces[term.columns])

    def jump(self, pairs: Ints) -> Term:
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
        local = dolfinx.fem.assemble_vector(self._form("source", cells)).array
        return self.total(added(self._global, self.mesh.copies * local, self.size))

    def _form(self, name: str, entities: Ints, *constants: Any) -> Any:
        compiled = compiled_form(name, self.degree, self._dimension)
        if name == "surface":
            kind = dolfinx.fem.IntegralType.exterior_facet
            local = np.column_stack([self._local_cells[entities // 4], entities % 4])
            local = local[local[:, 0] >= 0]
            self._domain.topology.create_connectivity(self._dimension - 1, self._dimension)
        else:
            kind, local = dolfinx.fem.IntegralType.cell, np.sort(self._local_cells[entities])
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
