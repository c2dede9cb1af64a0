"""The coarse mesh of a plan, by gmsh."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from meterbar.core.arrays import Bools, Floats, Ints
from meterbar.core.errors import ComputationError
from meterbar.geometry.control_points import distortion, edge_middles, straightened, unfold
from meterbar.geometry.mesh import EDGES, Mesh, cells_from_nodes
from meterbar.geometry.meshing.extrusion import (
    closed_bore,
    closed_height,
    closed_layout,
    extrude,
)
from meterbar.geometry.meshing.plan import GROWTH, Plan
from meterbar.geometry.meshing.singularities import Edge
from meterbar.geometry.session import gmsh_model
from meterbar.geometry.solids.cad import MM, build_solids, node_points
from meterbar.geometry.solids.layout import TOLERANCE, Bore, Prism

#: gmsh's numbers for its quadratic elements.
_TRIANGLE_6, _TETRAHEDRON_10 = 9, 11
#: Coarse curved cells can fold, and thin curved walls can cross. Each retry is this much finer.
_RETRIES = (1.0, 0.85, 0.7, 0.55, 0.4, 0.3)
#: Grading cuts these cells up, and distorts the pieces further. So they start with this margin.
_LEAST_DISTORTION = 0.03
#: The share of curved cells that may be flattened a little to unfold them.
_MOST_FOLDED = 0.03
#: The share of a round part's cross-section that unfolding may take: the error allowed at `normal`.
#: Finer cells are tried for that, down to the second, since they soon cost many times as much.
_MOST_LOST, _FINEST_FOR_SHAPE = 5e-4, 0.7
#: What each round of unfolding keeps of an edge's curvature. Small steps lose the least of it.
_KEPT = 0.85
_OPTIONS = {
    "General.NumThreads": 1,  # the same mesh on every run
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.OptimizeThreshold": 0.6,
    "Mesh.MinimumCirclePoints": 3,
    "Mesh.MinimumCurvePoints": 2,
    "Mesh.LcIntegrationPrecision": 1e-2,  # the default takes longer than all the rest
}


def coarse_mesh(plan: Plan) -> Mesh:
    """Quadratic tetrahedra of the plan's sizes, before grading, on the symmetric part."""
    reason, usable = "", list[tuple[float, Mesh]]()
    for scale in _RETRIES:
        with gmsh_model() as gmsh:
            try:
                mesh = _tetrahedra(gmsh, plan, scale)
            except Exception as error:  # gmsh raises nothing more specific
                reason = str(error)
                continue
        curved = mesh.control_points
        quality = distortion(curved)
        folded = (quality < 0) & ~_at_rough_bores(mesh, plan)
        if folded.sum() > _MOST_FOLDED * (np.abs(quality - 1) > 1e-6).sum():
            reason = "curved cells fold over"
            continue
        unfolded = unfold(mesh.cells, curved, straightened(curved), _LEAST_DISTORTION, _KEPT)
        lost = _lost_area(mesh, unfolded, plan)
        usable.append((lost, replace(mesh, control_points=unfolded)))
        if lost <= _MOST_LOST or scale <= _FINEST_FOR_SHAPE:
            break
    if usable:
        return min(usable, key=lambda found: found[0])[1]
    raise ComputationError(
        f"gmsh could not mesh this rig ({reason}). Look for a wall or a gap that is far thinner"
        " than its neighbours, and make it thicker or zero."
    )


def _lost_area(mesh: Mesh, unfolded: Floats, plan: Plan) -> float:
    """The largest share of a round part's cross-section that the flattening of one arc takes."""
    before, after = (
        np.linalg.norm(edge_middles(points)[..., :2], axis=-1)
        for points in (mesh.control_points, unfolded)
    )
    chords = np.linalg.norm(np.diff(mesh.corners[:, EDGES, :2], axis=2)[:, :, 0], axis=-1)
    areas = 2 / 3 * chords * np.abs(before - after) * mesh.copies
    outlines = {p.footprint for p in plan.layout.prisms if p.footprint.round and not p.insulates}
    on_side = (
        (outline, np.abs(before - outline.width / 2) < 100 * TOLERANCE) for outline in outlines
    )
    return max((areas[on].max(initial=0.0) / outline.area for outline, on in on_side), default=0.0)


def _at_rough_bores(mesh: Mesh, plan: Plan) -> Bools:
    """The cells that touch a bore which may be flattened, where no round side would be with it."""
    rough = (b.region for b, cells in plan.bore_cells if cells.rough and not b.host.footprint.round)
    return np.asarray(np.isin(mesh.cells, mesh.cells[mesh.region(*rough)]).any(axis=1))


def _tetrahedra(gmsh: Any, plan: Plan, scale: float) -> Mesh:
    regions = _build(gmsh, plan)
    for name, value in _OPTIONS.items():
        gmsh.option.setNumber(name, value)
    _grid_bore_walls(gmsh, plan, regions, scale)
    if plan.all_extruded:
        _align_circles(gmsh, plan.segments / scale)
    _set_sizes(gmsh, plan, scale)
    gmsh.model.mesh.generate(3 if regions else 2)
    gmsh.model.mesh.setOrder(2)

    nodes: list[Ints] = [np.empty((0, 10), np.int64)]
    numbers = [np.empty(0, int)]
    for number, (region, volumes) in enumerate(regions.items()):
        for volume in volumes:
            nodes.append(_elements(gmsh, _TETRAHEDRON_10, volume, 10))
            numbers.append(np.full(len(nodes[-1]), number))
            if not len(nodes[-1]):
                raise ComputationError(f"no cells in the {region}")
    points, layout = node_points(gmsh) / MM, plan.layout
    cells = cells_from_nodes(points, np.concatenate(nodes))
    mesh = Mesh(*cells, np.concatenate(numbers), tuple(regions), layout.mirror_x, layout.mirror_y)
    if not plan.extrusions:
        return mesh
    return extrude(mesh, points, _elements(gmsh, _TRIANGLE_6, -1, 6), plan.extrusions, layout)


def _elements(gmsh: Any, kind: int, entity: int, nodes: int) -> Ints:
    flat: Ints = gmsh.model.mesh.getElementsByType(kind, entity)[1].astype(np.int64)
    return flat.reshape(-1, nodes)


def _build(gmsh: Any, plan: Plan) -> dict[str, list[int]]:
    """The solids with the extruded slices taken out, and outlines drawn where those were."""
    slices = plan.extrusions
    layout = closed_layout(slices, plan.layout)
    cuts = [(region, closed_height(slices, z)) for region, z in plan.cuts]
    outlines = [(c.patch, closed_height(slices, c.z)) for c in layout.contacts if c.patch]
    for extrusion in slices:
        plane = closed_height(slices, extrusion.heights[0])
        cuts += [(prism.region, plane) for prism in layout.prisms]
        outlines += [(outline, plane) for outline in extrusion.outlines]
    return build_solids(gmsh, layout, whole=False, cuts=cuts, outlines=outlines)


def _grid_bore_walls(gmsh: Any, plan: Plan, regions: dict[str, list[int]], scale: float) -> None:
    """Long, even cells on the bores' walls: the field varies round a bore, and little along it."""
    model = gmsh.model
    kinds = {bore.region: (bore.radius, cells.scaled(scale)) for bore, cells in plan.bore_cells}
    for region, (radius, wanted) in kinds.items():
        walls = model.getBoundary(
            [(3, volume) for volume in regions.get(region, ())], oriented=False
        )
        for wall in walls:
            curves = model.getBoundary([wall], oriented=False)
            lines = [curve for curve in curves if model.getType(*curve) == "Line"]
            if model.getType(*wall) != "Cylinder" or (len(curves), len(lines)) != (4, 2):
                continue
            length = max(model.occ.getMass(*line) for line in lines) / MM
            along = math.ceil(length / (wanted.length * radius))
            for curve in curves:
                cells = along if curve in lines else math.ceil(wanted.segments / 2)
                model.mesh.setTransfiniteCurve(curve[1], cells + 1)
            model.mesh.setTransfiniteSurface(wall[1])


def _align_circles(gmsh: Any, segments: float) -> None:
    """All circles get their nodes at the same angles, so that no thin ring's chords cross."""
    model = gmsh.model
    for curve in model.getEntities(1):
        if model.getType(*curve) != "Line":
            (start,), (end,) = model.getParametrizationBounds(*curve)
            cells = math.ceil(segments * (end - start) / (2 * math.pi) - 1e-6)
            model.mesh.setTransfiniteCurve(curve[1], cells + 1)


def _set_sizes(gmsh: Any, plan: Plan, scale: float) -> None:
    """`Plan.size_at` in gmsh's own terms: calling back into Python would triple the time."""
    fields, parts = gmsh.model.mesh.field, []
    for solid, size in plan.sizes:
        if isinstance(solid, Edge) and plan.all_extruded:
            continue  # rings of flat cells take the place of small ones
        if isinstance(solid, Bore):
            solid = closed_bore(plan.extrusions, solid)
        else:
            bottom, top = (closed_height(plan.extrusions, z) for z in (solid.bottom, solid.top))
            solid = replace(solid, bottom=bottom, top=top)
        parts.append(fields.add("MathEval"))
        formula = f"{scale}*({size * MM:.9f}+{GROWTH}*max(0,{_distance(solid)}))"
        fields.setString(parts[-1], "F", formula)
    least = fields.add("Min")
    fields.setNumbers(least, "FieldsList", parts)
    fields.setAsBackgroundMesh(least)


def _distance(solid: Prism | Bore | Edge) -> str:
    """The solid's `distance`, in millimetres, as terms for gmsh to take the largest of."""

    def past(variable: str, limit: float) -> str:
        return f"({variable}-({limit * MM:.9f}))"

    if isinstance(solid, Bore):
        radius = f"sqrt({past('x', solid.x)}^2+{past('z', solid.z)}^2)"
        return f"{past(radius, solid.radius)},{past('y', solid.end)},0-{past('y', solid.start)}"
    x, y = solid.footprint.width / 2, solid.footprint.depth / 2
    sides = (
        past("sqrt(x^2+y^2)", x)
        if solid.footprint.round
        else f"max({past('abs(x)', x)},{past('abs(y)', y)})"
    )
    sides = f"abs({sides})" if isinstance(solid, Edge) else sides
    return f"{sides},{past('z', solid.top)},0-{past('z', solid.bottom)}"
