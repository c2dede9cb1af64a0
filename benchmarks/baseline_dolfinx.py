"""The baseline: a plain DOLFINx script for the Sponagle rig.

A quarter of the rig on a graded tensor grid, without cartridges, with the sample as a thin layer.
Every solve assembles and factors anew. The grading is the coarsest found that keeps every sensor
within 0.05 K of a converged solution.
"""

import contextlib
from itertools import pairwise

with contextlib.suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401  (the wheel must load its libraries before DOLFINx does)

import numpy as np
import ufl
from dolfinx import fem, geometry, mesh
from dolfinx.fem.petsc import LinearProblem
from finite_difference_fit import LOSS_NAMES, Rig, conductivity, main, sensor_heights, sensor_line
from mpi4py import MPI

DEGREE = 2
# Cell sizes in metres at the guard's top rim and at the milder rims, and their growth from there.
GUARD_CELL = 10e-6
RIM_CELL = 500e-6
GROWTH = 4.0
# The sample's thickness. A thicker one lengthens the jacket and adds to its losses; beside a
# thinner one, the coarse cells of air carry too much heat round the sample.
LAYER = 0.25e-3


def graded(planes: dict[float, float]) -> np.ndarray:
    """Grid lines through the planes, growing from each plane's own cell size."""
    lines = [min(planes)]
    for start, end in pairwise(sorted(planes)):
        x = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        slope = np.log(GROWTH)
        size = np.minimum(planes[start] + slope * (x - start), planes[end] + slope * (end - x))
        cells = np.concatenate([[0], np.cumsum(np.diff(x) * 2 / (size[1:] + size[:-1]))])
        lines.extend(
            np.interp(np.linspace(0, cells[-1], int(np.ceil(cells[-1])) + 1), cells, x)[1:]
        )
    return np.array(lines)


def tensor_mesh(across: np.ndarray, along: np.ndarray) -> mesh.Mesh:
    """A box of hexahedra with these grid lines in x and y, and in z."""
    axes = (across, across, along)
    counts = [len(axis) - 1 for axis in axes]
    box = mesh.create_box(MPI.COMM_SELF, [[0, 0, 0], counts], counts, mesh.CellType.hexahedron)
    for column, axis in zip(box.geometry.x.T, axes, strict=True):
        column[:] = axis[np.rint(column).astype(int)]
    return box


def cell_centres(domain: mesh.Mesh) -> tuple[np.ndarray, np.ndarray]:
    """For each cell's centre, the half-width of the centred square it lies on, and its z."""
    cells = np.arange(domain.topology.index_map(3).size_local, dtype=np.int32)
    x, y, z = mesh.compute_midpoints(domain, 3, cells).T
    return np.maximum(x, y), z


class BaselineModel:
    """Steady conduction with convection on the jacket and the sink."""

    def __init__(self, rig: Rig) -> None:
        bar, heater, sink = (rig[part]["width"] / 2 for part in ("bars", "heater", "sink"))
        outside = heater + rig["jacket"]["thickness"]
        face = LAYER / 2
        end = face + rig["bars"]["length"]
        heater_top = end + rig["heater"]["height"]
        top = heater_top + rig["guard"]["thickness"]
        bottom = -end - rig["sink"]["height"]

        free = 1.0  # larger than the rig: a plane that needs no refinement
        box = tensor_mesh(
            graded({0: free, bar: RIM_CELL, heater: GUARD_CELL, sink: RIM_CELL, outside: free}),
            graded(
                dict.fromkeys((bottom, -face, face, heater_top), free)
                | {-end: RIM_CELL, end: RIM_CELL, top: GUARD_CELL}
            ),
        )
        reach, z = cell_centres(box)
        solid = np.flatnonzero((z > -end) | (reach < sink)).astype(np.int32)
        domain = mesh.create_submesh(box, 3, solid)[0]

        reach, z = cell_centres(domain)
        cellwise = fem.functionspace(domain, ("DG", 0))
        self.k, source = fem.Function(cellwise), fem.Function(cellwise)
        in_heater = (reach < heater) & (z > end) & (z < heater_top)
        for cells, material in (
            (reach > heater, rig["jacket"]["material"]),
            (reach < heater, rig["jacket"]["gap_material"]),
            (reach < bar, rig["bars"]["material"]),
            (in_heater, rig["heater"]["material"]),
            ((reach < heater) & (z > heater_top), rig["guard"]["material"]),
            (z < -end, rig["sink"]["material"]),
        ):
            self.k.x.array[cells] = conductivity(rig, material)
        self.sample = (reach < bar) & (abs(z) < face)
        source.x.array[in_heater] = 1 / ((2 * heater) ** 2 * rig["heater"]["height"])

        domain.topology.create_connectivity(2, 3)
        facets = mesh.exterior_facet_indices(domain.topology)
        x, y, z = mesh.compute_midpoints(domain, 2, facets).T
        reach, on_top = np.maximum(x, y), z > top - 1e-9
        adiabatic = (np.minimum(x, y) < 1e-9) | (on_top & (reach < heater))
        lateral_tag, top_tag, sink_tag = range(len(LOSS_NAMES))
        tags = np.select([on_top, z < -end - 1e-9], [top_tag, sink_tag], lateral_tag)
        tagged = mesh.meshtags(domain, 2, facets[~adiabatic], tags[~adiabatic].astype(np.int32))
        ds = ufl.Measure("ds", domain, subdomain_data=tagged)

        space = fem.functionspace(domain, ("Lagrange", DEGREE))
        self.unknowns = space.dofmap.index_map.size_global
        self.losses = {name: fem.Constant(domain, 0.0) for name in LOSS_NAMES}
        u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        form = self.k * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx(degree=2 * DEGREE)
        for tag, coefficient in enumerate(self.losses.values()):
            form += coefficient * u * v * ds(tag)
        self.problem = LinearProblem(
            form,
            source * v * ufl.dx,
            petsc_options_prefix="baseline_",
            petsc_options={
                "ksp_type": "preonly",
                "ksp_error_if_not_converged": True,
                "pc_type": "cholesky",
                "pc_factor_mat_solver_type": "mumps",
            },
        )

        # The part of a sensor at y < 0 reads its mirror image.
        line, self.weights = sensor_line(rig)
        self.points = np.array(
            [(0, abs(y), z + np.sign(z) * face) for z in sensor_heights(rig) for y in line]
        )
        near = geometry.compute_collisions_points(geometry.bb_tree(domain, 3), self.points)
        owners = geometry.compute_colliding_cells(domain, near, self.points)
        self.cells = np.array([owners.links(index)[0] for index in range(len(self.points))])

    def rise_per_watt(self, conductance: float, losses: dict[str, float]) -> np.ndarray:
        """Each sensor's rise above ambient, in K for each watt of heater power."""
        self.k.x.array[self.sample] = conductance * LAYER
        for name, value in losses.items():
            self.losses[name].value = value
        samples = self.problem.solve().eval(self.points, self.cells)
        return samples.reshape(-1, len(self.weights)) @ self.weights


if __name__ == "__main__":
    main(BaselineModel, __doc__)
