"""Meshes with named regions, surfaces and joints: of a rig, or of a round rig's (r, z) section."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from meterbar.core.arrays import Floats, Ints

#: A cell's edges and faces in Basix's order. Face f lies opposite vertex f.
EDGES = np.array([(2, 3), (1, 3), (1, 2), (0, 3), (0, 2), (0, 1)])
FACES = np.array([(1, 2, 3), (0, 2, 3), (0, 1, 3), (0, 1, 2)])
#: The same edges in the order of gmsh's ten-node tetrahedron.
_GMSH_EDGES = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (2, 3), (1, 3)])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Lengths are in m. A face is named by one number: 4 × its cell + its place in `faces`."""

    #: The coordinates that the field depends on.
    axes: ClassVar[list[int]] = [0, 1, 2]
    faces: ClassVar[Ints] = FACES

    #: (cells, 4) vertex numbers. They say only which cells touch: the two sides of a joint have
    #: different numbers at the same place, and list the vertices of their faces in the same order.
    cells: Ints
    #: (cells, 4, 4, 3) quadratic Bézier control points P. Barycentric coordinates λ stand for
    #: Σ λᵢ λⱼ P[i, j]. Any tetrahedron inside a cell has such points too, so cutting is exact.
    control_points: Floats
    #: For each cell, its place in `region_names`.
    regions: Ints
    region_names: tuple[str, ...]
    #: The mesh is the part of the rig with x ≥ 0, with y ≥ 0, or both.
    mirror_x: bool
    mirror_y: bool
    surfaces: dict[str, Ints] = field(default_factory=dict)
    #: (faces, 2): the faces that lie against each other, the upper one first.
    joints: dict[str, Ints] = field(default_factory=dict)
    #: If there are any, the second half of the cells are the mirror images of the first in y = 0,
    #: and the temperatures of the two sides differ only in these regions.
    two_sided: tuple[str, ...] = ()

    @property
    def copies(self) -> int:
        """How many such meshes make the whole rig."""
        return 2 ** (self.mirror_x + self.mirror_y)

    @property
    def corners(self) -> Floats:
        """(cells, 4, 3)"""
        each = range(self.cells.shape[1])
        return self.control_points[:, each, each]

    def folded(self, points: Floats) -> Floats:
        """The places in the mesh that have the same temperatures as these points of the rig."""
        return np.where([self.mirror_x, self.mirror_y, False], np.abs(points), points)

    def faces_of(self, cells: Ints) -> Ints:
        return (4 * cells[:, None] + np.arange(len(self.faces))).ravel()

    def region(self, *names: str) -> NDArray[np.bool_]:
        """Which cells are in these regions."""
        return np.isin(
            self.regions, [n for n, name in enumerate(self.region_names) if name in names]
        )

    def cells_in(self, *names: str) -> Ints:
        return np.flatnonzero(self.region(*names))

    def face_vertices(self, faces: Ints) -> Ints:
        return self.cells[faces[..., None] // 4, self.faces[faces % 4]]

    def face_corners(self, faces: Ints) -> Floats:
        """(faces, 3, 3)"""
        return self.corners[faces[:, None] // 4, self.faces[faces % 4]]

    def neighbours(self) -> tuple[Ints, Ints]:
        """The faces that two cells share, as (faces, 2), and the faces that only one has."""
        faces = self.faces_of(np.arange(len(self.cells)))
        keys = face_keys(self.face_vertices(faces))
        order = np.lexsort(keys.T)
        first = np.flatnonzero((keys[order[1:]] == keys[order[:-1]]).all(axis=1))
        faces, single = faces[order], np.ones(len(order), bool)
        single[first] = single[first + 1] = False
        return np.column_stack([faces[first], faces[first + 1]]), np.sort(faces[single])

    def nodes(self) -> tuple[Floats, Ints]:
        """Numbered points, and each cell's ten: its vertices, then the middles of `EDGES`."""
        used, vertices = np.unique(self.cells, return_inverse=True)
        edges, middles = np.unique(edge_keys(self.cells), return_inverse=True)
        cells = np.hstack([vertices, len(used) + middles])
        corners, points = self.corners, np.empty((len(used) + len(edges), 3))
        controls = self.control_points[:, EDGES[:, 0], EDGES[:, 1]]
        points[cells] = np.hstack([corners, controls / 2 + corners[:, EDGES].sum(axis=2) / 4])
        return points, cells

    def unknowns(self, degree: int) -> int:
        """The size of the Lagrange space of this degree."""
        edges = len(np.unique(edge_keys(self.cells)))
        faces = sum(map(len, self.neighbours()))
        inner = degree - 1
        counts = (len(np.unique(self.cells)), edges, faces, len(self.cells))
        each = (1, inner, inner * (inner - 1) // 2, inner * (inner - 1) * (inner - 2) // 6)
        return sum(count * dofs for count, dofs in zip(counts, each, strict=True))


class Section(Mesh):
    """Straight triangles in the half plane y = 0, x ≥ 0. Turned round the axis, they make the rig.

    Where a `Mesh` has four vertices to a cell this has three, and a face is a side of a triangle.
    """

    axes: ClassVar[list[int]] = [0, 2]
    faces: ClassVar[Ints] = np.array([(1, 2), (0, 2), (0, 1)])

    @property
    def copies(self) -> int:
        """Its integrals are taken all the way round."""
        return 1

    def folded(self, points: Floats) -> Floats:
        x, y, z = points.T
        return np.column_stack([np.hypot(x, y), np.zeros(len(z)), z])

    def nodes(self) -> tuple[Floats, Ints]:
        """Numbered points as (r, z), and each cell's three."""
        used, cells = np.unique(self.cells, return_inverse=True)
        points = np.empty((len(used), 2))
        points[cells] = self.corners[..., self.axes]
        return points, cells

    def unknowns(self, degree: int) -> int:
        inner, sides = degree - 1, sum(map(len, self.neighbours()))
        inside = len(self.cells) * inner * (inner - 1) // 2
        return len(np.unique(self.cells)) + sides * inner + inside


def edge_keys(cells: Ints) -> Ints:
    """(cells, 6): a number for each edge, the same in every cell that has it."""
    one, other = cells[:, EDGES[:, 0]].astype(np.int64), cells[:, EDGES[:, 1]].astype(np.int64)
    return np.minimum(one, other) << 32 | np.maximum(one, other)


def face_keys(vertices: Ints) -> Ints:
    """(faces, 2): two numbers for each face, the same whichever way its vertices are listed."""
    rising = np.sort(vertices, axis=1).astype(np.int64)
    return np.column_stack([rising[:, 0] << 32 | rising[:, 1], rising[:, -1]])


def cells_from_nodes(points: Floats, nodes: Ints) -> tuple[Ints, Floats]:
    """`Mesh.cells` and `Mesh.control_points` from four- or ten-node tetrahedra in gmsh's order."""
    corners = points[nodes[:, :4]]
    control_points = (corners[:, :, None] + corners[:, None, :]) / 2
    if nodes.shape[1] == 10:
        one, other = _GMSH_EDGES.T
        control_points[:, one, other] = control_points[:, other, one] = (
            2 * points[nodes[:, 4:]] - control_points[:, one, other]
        )
    order = np.argsort(nodes[:, :4], axis=1)
    cell = np.arange(len(nodes))[:, None, None]
    return np.sort(nodes[:, :4], axis=1), control_points[cell, order[:, :, None], order[:, None, :]]
