"""A temperature field on small straight tetrahedra, for ParaView and for pictures."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.core.storage.files import PathLike, replacing
from meterbar.core.units import ZERO_CELSIUS
from meterbar.geometry.control_points import lattice
from meterbar.geometry.mesh import Mesh, Section
from meterbar.solvers.conditions import Conditions


@dataclass(frozen=True, eq=False)
class Field:
    """The solution as it was solved: on the symmetric part of the rig, in m and kelvin."""

    mesh: Mesh
    #: (cells, functions) degrees of freedom, and the barycentric places of their nodes.
    dofs: Ints
    node_weights: Floats
    temperature: Floats
    conditions: Conditions
    anisotropy: dict[str, float]
    #: Where the nodes are, if that is known more exactly than the cells' shapes tell it.
    places: Floats | None = None

    def in_3d(self) -> "Field":
        """The other methods need tetrahedra. So a section is turned through a quarter circle."""
        if not isinstance(self.mesh, Section):
            return self
        from meterbar.geometry.section.revolution import revolved
        from meterbar.solvers.fem.forms import element

        degree = _degree(self.node_weights)
        solid, weights = revolved(self.mesh), lattice(degree)
        dofs, first = solid.number_nodes(weights)
        cell, node = np.divmod(first, len(weights))
        inside = solid.section_weights(cell, weights[node] / degree)[:, 1:].copy()
        values = element(degree, 2).basix_element.tabulate(0, inside)[0, :, :, 0]
        return replace(
            self,
            mesh=solid.mesh,
            dofs=dofs,
            node_weights=weights / degree,
            temperature=(values * self.temperature[self.dofs[solid.triangles[cell]]]).sum(axis=1),
            places=solid.places(cell, weights[node] / degree),
        )

    def points(self) -> Floats:
        if self.places is not None:
            return self.places
        return node_places(self.mesh, self.dofs, self.node_weights)

    def tetrahedra(self) -> tuple[Ints, Ints]:
        """Straight tetrahedra between the nodes, and each one's place in the mesh's regions."""
        local = _lattice_cells(self.node_weights)
        cells = self.dofs[:, local].reshape(-1, 4)
        corners = self.points()[cells]
        inverted = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
        cells[inverted] = cells[inverted][:, [1, 0, 2, 3]]
        return cells, np.repeat(self.mesh.regions, len(local))

    def heat_flux(self, cells: Ints, regions: Ints) -> Floats:
        """(cells, 3) in W/m², for what `tetrahedra` returns."""
        corners, values = self.points()[cells], self.temperature[cells]
        rises = (values[:, 1:] - values[:, :1])[..., None]
        flux = -np.linalg.solve(corners[:, 1:] - corners[:, :1], rises)[..., 0]
        for number, name in enumerate(self.mesh.region_names):
            inside, ratio = regions == number, self.anisotropy.get(name, 1.0)
            flux[inside] *= self.conditions.coefficients[name] * np.array([ratio, ratio, 1.0])
            if table := self.conditions.tables.get(name):
                flux[inside] *= table.at(values[inside].mean(axis=1))[:, None] / table.axial
        return flux

    def write(self, path: PathLike) -> None:
        """A VTU file. Its ``region`` counts from 1 through ``mesh.region_names``."""
        import meshio

        cells, regions = self.tetrahedra()
        grid = meshio.Mesh(
            self.points(),
            [("tetra", cells)],
            point_data={"temperature_C": self.temperature - ZERO_CELSIUS},
            cell_data={
                "region": [(regions + 1).astype(np.int16)],
                "heat_flux_W_m2": [self.heat_flux(cells, regions).astype(np.float32)],
            },
        )
        with replacing(path) as scratch:
            grid.write(scratch)


def node_places(mesh: Mesh, dofs: Ints, node_weights: Floats) -> Floats:
    """Where each degree of freedom sits."""
    products = node_weights[:, :, None] * node_weights[:, None, :]
    points = np.empty((dofs.max() + 1, 3))
    pairs = products[0].size
    points[dofs] = products.reshape(-1, pairs) @ mesh.control_points.reshape(-1, pairs, 3)
    return points


def _degree(node_weights: Floats) -> int:
    """One less than the nodes along an edge."""
    return int(np.isclose(node_weights[:, :2].sum(axis=1), 1).sum()) - 1


def _lattice_cells(node_weights: Floats) -> Ints:
    """Freudenthal's split of a cell of degree p into p³ tetrahedra between its nodes."""
    degree, cells = _degree(node_weights), []
    for origin, axes in product(np.ndindex(degree, degree, degree), permutations(range(3))):
        path = origin + np.vstack([np.zeros(3), np.cumsum(np.eye(3)[list(axes)], axis=0)])
        weights = -np.diff(path, prepend=degree, append=0) / degree
        if (weights >= 0).all():
            cells.append(np.linalg.norm(weights[:, None] - node_weights, axis=2).argmin(axis=1))
    return np.array(cells)
