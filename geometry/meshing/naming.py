"""Naming a generated mesh's surfaces and joints, and opening it along the joints."""

from dataclasses import replace

import numpy as np

from meterbar.core.arrays import Bools, Ints
from meterbar.geometry.mesh import Mesh
from meterbar.geometry.meshing.cracks import open_joints, upper_first
from meterbar.geometry.solids.layout import ADIABATIC, TOLERANCE, Layout
from meterbar.rig.parts import INTERFACE, SIDES, Contact

#: In m. A face is level if its corners are this close in height. Graded cells can be thinner than
#: `TOLERANCE`, and rounding is ten thousand times smaller than this.
_LEVEL = 1e-12
#: A passing name for the cells round a sample that is smaller than its faces. No part can have it.
_RING = "."


def named(mesh: Mesh, layout: Layout, thickness: float = 0.0) -> Mesh:
    """The finished mesh, from the cells of one that has been through `with_rings_marked`.

    `thickness` is that of a layer which the mesh has and the layout lacks.
    """
    patched = _patched(layout)
    mesh, facing_vacuum = _without_vacuum(mesh, layout)
    in_ring = mesh.region(_RING)
    mesh = _with_rings_unmarked(mesh, patched) if patched else mesh
    shared, exposed = mesh.neighbours()
    shared = upper_first(mesh, shared)
    surfaces = _surfaces(mesh, layout, exposed, facing_vacuum)
    joints, slit = {}, shared[:0]
    for contact in layout.contacts:
        pairs = _joint(mesh, layout, shared, contact.z + np.sign(contact.z) * thickness / 2)
        outside = in_ring[pairs[:, 0] // 4] & (contact is patched)
        joints[contact.name], slit = pairs[~outside], np.concatenate([slit, pairs[outside]])
    upper, lower = _sample_faces(mesh, layout, joints)
    hot, cold = (upper, lower) if layout.sample.hot_on_top else (lower, upper)
    if len(slit):
        surfaces[ADIABATIC] = np.append(slit, surfaces.get(ADIABATIC, exposed[:0]))
    mesh = replace(mesh, surfaces=surfaces | {"hot_face": hot, "cold_face": cold})
    return replace(open_joints(mesh, shared, joints | {"": slit} if joints else {}), joints=joints)


def _without_vacuum(mesh: Mesh, layout: Layout) -> tuple[Mesh, Ints]:
    """The other cells, and those of their faces that the vacuum touched."""
    kept = ~mesh.region(*(prism.region for prism in layout.prisms if prism.empty))
    if kept.all():
        return mesh, np.empty(0, int)
    shared = mesh.neighbours()[0]
    faces = shared[kept[shared // 4] & ~kept[shared[:, ::-1] // 4]]
    used, regions = np.unique(mesh.regions[kept], return_inverse=True)
    smaller = replace(
        mesh,
        cells=mesh.cells[kept],
        control_points=mesh.control_points[kept],
        regions=regions,
        region_names=tuple(mesh.region_names[number] for number in used),
    )
    return smaller, 4 * (np.cumsum(kept) - 1)[faces // 4] + faces % 4


def _sides(mesh: Mesh, faces: Ints) -> Ints:
    """Which side of its cell each face is on, as a place in `SIDES`."""
    heights, opposite = mesh.face_corners(faces)[:, :, 2], mesh.corners[faces // 4, faces % 4, 2]
    level = np.where(opposite < heights[:, 0], SIDES.index("top"), SIDES.index("bottom"))
    return np.where(np.ptp(heights, axis=1) < _LEVEL, level, SIDES.index("sides"))


def _at_height(mesh: Mesh, faces: Ints, height: float) -> Bools:
    heights = mesh.face_corners(faces)[:, :, 2]
    return (np.ptp(heights, axis=1) < _LEVEL) & (np.abs(heights[:, 0] - height) < TOLERANCE)


def _surfaces(mesh: Mesh, layout: Layout, exposed: Ints, facing_vacuum: Ints) -> dict[str, Ints]:
    corners = mesh.face_corners(exposed)
    on_mirror = (np.abs(corners[:, :, :2]).max(axis=1) < TOLERANCE) & [mesh.mirror_x, mesh.mirror_y]
    by_region = [[layout.surface(region, side) for side in SIDES] for region in mesh.region_names]
    names = np.array(by_region)[mesh.regions[exposed // 4], _sides(mesh, exposed)]
    names = np.where(np.isin(exposed, facing_vacuum), ADIABATIC, names)
    names = np.where(on_mirror.any(axis=1), "symmetry", names)
    return {str(name): exposed[names == name] for name in np.unique(names)}


def _joint(mesh: Mesh, layout: Layout, shared: Ints, height: float) -> Ints:
    """All the faces at a contact's height, but for those inside a metal sleeve."""
    pairs = shared[_at_height(mesh, shared[:, 0], height)]
    upper, lower = mesh.regions[pairs // 4].T
    metal = mesh.region(*(prism.region for prism in layout.prisms if prism.role == "guard"))
    return pairs[(upper != lower) | ~metal[pairs[:, 0] // 4]]


def _between(mesh: Mesh, pairs: Ints, upper: str, lower: str) -> Bools:
    return mesh.region(upper)[pairs[:, 0] // 4] & mesh.region(lower)[pairs[:, 1] // 4]


def _patched(layout: Layout) -> Contact | None:
    return next((contact for contact in layout.contacts if contact.patch), None)


def with_rings_marked(mesh: Mesh, layout: Layout) -> Mesh:
    """The cells that stand on the lower solid outside a small sample, as the region `_RING`.

    This is told on the coarse mesh. Graded cells are thinner than a round rim's arcs are exact.
    """
    if not (contact := _patched(layout)):
        return mesh
    assert contact.patch
    shared = upper_first(mesh, mesh.neighbours()[0])
    faces = shared[_between(mesh, shared, contact.upper, contact.lower), 0]
    cells, corners = faces[:, None, None] // 4, mesh.faces[faces % 4]
    centres = mesh.control_points[cells, corners[:, :, None], corners[:, None, :]].mean(axis=(1, 2))
    outside = np.array([contact.patch.distance(x, y) > 0 for x, y, _ in centres.tolist()])
    regions = mesh.regions.copy()
    regions[faces[outside] // 4] = len(mesh.region_names)
    return replace(mesh, regions=regions, region_names=(*mesh.region_names, _RING))


def _with_rings_unmarked(mesh: Mesh, contact: Contact) -> Mesh:
    regions = np.where(mesh.region(_RING), mesh.region_names.index(contact.upper), mesh.regions)
    names = tuple(name for name in mesh.region_names if name != _RING)
    return replace(mesh, regions=regions, region_names=names)


def _sample_faces(mesh: Mesh, layout: Layout, joints: dict[str, Ints]) -> tuple[Ints, Ints]:
    """Its upper and its lower face."""
    sample = layout.sample
    if sample.kind == "contact":
        pairs = joints[INTERFACE]
        upper, lower = pairs[_between(mesh, pairs, sample.upper, sample.lower)].T
        return upper, lower
    faces = mesh.faces_of(mesh.cells_in(sample.name))
    half = sample.length / 2
    return faces[_at_height(mesh, faces, half)], faces[_at_height(mesh, faces, -half)]
