"""A section turned through a quarter circle, as tetrahedra for pictures and field files."""

import math
from dataclasses import dataclass, replace

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.control_points import straight_cells, with_middles
from meterbar.geometry.mesh import EDGES, Mesh
from meterbar.geometry.meshing.grading import PRISM, triangulate

#: With several nodes to a cell, so few make a circle that looks round.
_SECTORS = 3


@dataclass(frozen=True, eq=False)
class Revolution:
    section: Mesh
    #: Its surfaces and joints are not named.
    mesh: Mesh
    #: For each cell, the triangle that it was swept by.
    triangles: Ints
    #: (cells, 4): which of the triangle's vertices each of the cell's is, and its angle.
    sources: Ints
    angles: Floats

    def section_weights(self, cells: Ints, weights: Floats) -> Floats:
        """Barycentric coordinates in the triangles, of points that have these in the cells."""
        return np.asarray((weights[:, None] @ np.eye(3)[self.sources[cells]])[:, 0])

    def places(self, cells: Ints, weights: Floats) -> Floats:
        """Of points with these barycentric coordinates, each exactly on its circle."""
        corners = self.section.corners[self.triangles[cells, None], self.sources[cells]]
        radius, _, z = (weights[:, None] @ corners)[:, 0].T
        turning = weights * (corners[..., 0] > 0)  # a vertex on the axis has no angle
        angle = (turning * self.angles[cells]).sum(axis=1) / turning.sum(axis=1).clip(1e-300)
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])

    def number_nodes(self, lattice: Ints) -> tuple[Ints, Ints]:
        """(cells, nodes) numbers, which cells share, and the first use of each."""
        # A node is known by the vertices that it is the mean of, in rising order.
        means_of = np.array([np.repeat(range(4), weights) for weights in lattice])
        numbers = np.zeros(len(self.mesh.cells) * len(lattice), np.int64)
        for column in means_of.T:
            keys = numbers << 32 | self.mesh.cells[:, column].ravel()
            _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        return numbers.reshape(-1, len(lattice)), first


def revolved(section: Mesh) -> Revolution:
    step, on_axis = section.cells.max() + 1, section.corners[..., 0] == 0
    # The vertices of each triangle's prism in each sector. One on the axis stays what it is.
    turns = np.arange(_SECTORS)[:, None, None] + np.repeat([0, 1], 3)
    prisms = np.tile(section.cells, 2) + step * turns * ~np.tile(on_axis, 2)
    # The diagonals go by place, so that they match across a joint too.
    ranks = np.unique(section.corners @ [1, 0, 1j], return_inverse=True)[1]
    rows, columns = triangulate((np.tile(ranks, 2) + step * turns).reshape(-1, 6), PRISM)
    cells = prisms.reshape(-1, 6)[rows[:, None], columns]
    order = np.argsort(cells, axis=1)
    cells, columns = (np.take_along_axis(array, order, axis=1) for array in (cells, columns))
    solid = (np.diff(cells, axis=1) > 0).all(axis=1)
    cells, columns = cells[solid], columns[solid]
    sectors, triangles = np.divmod(rows[solid], len(section.cells))
    angles = (sectors[:, None] + columns // 3).astype(float) * (math.pi / 2 / _SECTORS)
    regions = section.regions[triangles]
    mesh = Mesh(cells, np.empty((len(cells), 4, 4, 3)), regions, section.region_names, True, True)
    turned = Revolution(section, mesh, triangles, columns % 3, angles)

    def at(weights: Floats) -> Floats:
        each = np.repeat(np.arange(len(cells)), len(weights))
        return turned.places(each, np.tile(weights, (len(cells), 1))).reshape(len(cells), -1, 3)

    shapes = with_middles(straight_cells(at(np.eye(4))), at(np.eye(4)[EDGES].mean(axis=1)))
    return replace(turned, mesh=replace(mesh, control_points=shapes))
