"""Part a mesh along faces, so that the temperature can jump there or a layer can go between."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.mesh import FACES, Mesh
from meterbar.geometry.meshing.extrusion import sheet_of_prisms, with_sorted_cells
from meterbar.geometry.solids.layout import TOLERANCE
from meterbar.rig.parts import Sample


def upper_first(mesh: Mesh, pairs: Ints) -> Ints:
    """Shared faces, with that of the higher cell first."""
    heights = mesh.corners[pairs // 4, pairs % 4, 2]
    return np.where((heights[:, 0] >= heights[:, 1])[:, None], pairs, pairs[:, ::-1])


def open_joints(mesh: Mesh, shared: Ints, joints: Mapping[str, Ints]) -> Mesh:
    """Give each side of these joints its own vertices. `shared` is from `Mesh.neighbours`.

    Cells keep a vertex in common wherever a path round the joint's end connects them.
    """
    if not joints:
        return mesh
    parted = np.concatenate(list(joints.values()))
    shared = shared[~np.isin(shared[:, 0], parted)]
    on_joint = np.isin(mesh.cells, mesh.face_vertices(parted)).ravel()
    # Number every cell's own corners, and link those that meet across each unbroken face.
    group = np.arange(mesh.cells.size)
    one, other = replace(mesh, cells=group.reshape(mesh.cells.shape)).face_vertices(shared.T)
    one, other = one[on_joint[one]], other[on_joint[one]]
    # Each round lowers some corner's number, so this ends.
    while (group[one] != group[other]).any():
        lower = np.minimum(group[one], group[other])
        np.minimum.at(group, one, lower)
        np.minimum.at(group, other, lower)
    vertices = np.where(on_joint, mesh.cells.max() + 1 + group, mesh.cells.ravel())
    cells = vertices.reshape(mesh.cells.shape)
    return replace(mesh, cells=cells, joints=mesh.joints | dict(joints))


def insert_layer(mesh: Mesh, heights: Floats, sample: Sample) -> Mesh:
    """Part the whole mesh at z = 0, and fill the gap with sheets of prisms between `heights`.

    The faces on both sides match, so even a very thin layer has well-formed cells. Between the
    bars it is the sample's region; round them, the sleeves carry on through.
    """
    shared, _ = mesh.neighbours()
    flat = np.abs(mesh.face_corners(shared[:, 0])[:, :, 2]).max(axis=1) < TOLERANCE
    upper, lower = upper_first(mesh, shared[flat]).T
    above = mesh.corners[:, :, 2].mean(axis=1) > 0
    step, sheets = mesh.cells.max() + 1, len(heights) - 1
    on_plane = np.abs(mesh.corners[:, :, 2]) < TOLERANCE
    cells = [mesh.cells + sheets * step * (above[:, None] & on_plane)]
    control_points = [mesh.control_points.copy()]
    control_points[0][..., 2] += np.where(above, heights[-1], heights[0])[:, None, None]

    is_bar = mesh.region(sample.upper, sample.lower)
    filling = np.where(is_bar[lower // 4], mesh.regions[upper // 4], mesh.regions[lower // 4])
    filling[is_bar[upper // 4] & is_bar[lower // 4]] = len(mesh.region_names)
    regions, triangles, corners = [mesh.regions], mesh.face_vertices(lower), FACES[lower % 4]
    shapes = mesh.control_points[
        lower[:, None, None] // 4, corners[:, :, None], corners[:, None, :]
    ]
    for sheet, ends in enumerate(pairwise(heights)):
        vertices, points, rows = sheet_of_prisms(triangles + sheet * step, step, shapes, *ends)
        cells.append(vertices)
        control_points.append(points)
        regions.append(filling[rows])
    mesh = replace(mesh, region_names=(*mesh.region_names, sample.name))
    return with_sorted_cells(mesh, *map(np.concatenate, (cells, control_points, regions)))
