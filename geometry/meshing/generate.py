"""From a plan to the finished 3-D mesh: coarse cells, grading, the sample, and named faces."""

from dataclasses import replace

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.geometry.mesh import EDGES, Mesh
from meterbar.geometry.meshing.coarse import coarse_mesh
from meterbar.geometry.meshing.cracks import insert_layer
from meterbar.geometry.meshing.folding import unfolded
from meterbar.geometry.meshing.grading import grade
from meterbar.geometry.meshing.naming import named, with_rings_marked
from meterbar.geometry.meshing.plan import Plan


def generate_mesh(plan: Plan) -> Mesh:
    mesh = coarse_mesh(replace(plan, layout=plan.folding.layout) if plan.folding else plan)
    mesh = _graded(with_rings_marked(mesh, plan.layout), plan)
    if plan.thickness:
        mesh = insert_layer(mesh, _sheet_heights(plan), plan.layout.sample)
    if plan.folding:
        mesh = replace(unfolded(mesh, plan.folding.layout), two_sided=plan.folding.two_sided)
    return named(mesh, plan.layout, plan.thickness)


def _graded(mesh: Mesh, plan: Plan) -> Mesh:
    points, nodes = mesh.nodes()
    layers, narrow = np.zeros((len(nodes), 6), int), np.zeros((len(nodes), 6), bool)
    for singularity in plan.singularities:
        touching = singularity.edge.holds(points)[nodes]
        on_edge = touching[:, EDGES].all(axis=2) & touching[:, 4:]
        layers = np.maximum(layers, singularity.layers * on_edge)
        narrow |= on_edge & mesh.region(*singularity.regions)[:, None]
    return grade(mesh, layers, narrow, plan.ratio)


def _sheet_heights(plan: Plan) -> Floats:
    size = plan.size_at(0.0, 0.0, 0.0)
    return np.linspace(-0.5, 0.5, int(np.ceil(plan.thickness / size)) + 1) * plan.thickness
