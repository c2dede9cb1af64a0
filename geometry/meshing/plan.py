"""Everything that a generated mesh depends on, worked out without meshing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from meterbar.core.errors import InputError
from meterbar.geometry.meshing.extrusion import Extrusion
from meterbar.geometry.meshing.folding import Folding, folding_of
from meterbar.geometry.meshing.resolution import Resolution
from meterbar.geometry.meshing.singularities import Edge, Grading, Singularity, singularities
from meterbar.geometry.solids.layout import (
    ADIABATIC,
    TOLERANCE,
    Bore,
    Layout,
    Prism,
    anisotropy_of,
    layout_of,
)
from meterbar.rig.description import Rig
from meterbar.rig.shapes import Footprint


class BoreCells(NamedTuple):
    #: How many go round the bore.
    segments: float
    #: In radii: their length along it, and the size of their neighbours.
    length: float
    size: float
    #: Whether the bore's exact shape hardly matters to any reading.
    rough: bool = False

    def scaled(self, scale: float) -> "BoreCells":
        return BoreCells(self.segments / scale, self.length * scale, self.size * scale, self.rough)


#: A coarse cell, as a share of its part's width. The field bends most in the insulation.
_SIZE, _INSULATION_SIZES = 0.8, {"gap": 0.5, "insulation": 0.3}
#: The thickness of a thick jacket's finer core, in widths of what it surrounds.
_JACKET_CORE = 0.7
#: A part is thin if cells are this many times its thickness. They are then made the second.
_THIN, _THIN_SIZE = 4.5, 1.5
#: Two layers of this grading make a singularity sharp, so that all levels share their coarse cells.
_SHARP = Grading(0.15, remainder=0.3, reach=3, joint_layers=0)
#: Quadratic arcs of a sixteenth of a circle miss its area by 0.005 %.
_SEGMENTS = 16
#: Curved triangles of that size make a round side 0.02 % too large. That shifts every reading if
#: the side is a sink's, so it gets this many.
_COOLED_SEGMENTS = 26
#: In a part with sensors, and in one without, where the field round a bore hardly matters. There,
#: more segments keep the large cells round the bore from folding.
_NEAR_SENSORS, _FAR_FROM_SENSORS = BoreCells(6, 2.5, 1.4), BoreCells(8, 6.0, 3.5, rough=True)
#: How fast cells grow with distance from a solid.
GROWTH = 1.5
#: In the stack form, a thin part shrinks the cells along its rim by no more than this. Its own
#: cells are extruded, and the rim of a part that is thinner still holds little energy.
_MOST_SHRINKING = 4.0
#: Coarse cells along one rim. So many make about a million degrees of freedom.
_MOST_ON_A_RIM = 1500
#: Each ring round a thin part's rim is this much farther out than the last.
_RING_RATIO = 4.0
#: The tallest extruded cell, in widths of the narrowest part beside it. So far from a part's ends
#: the field is that of a fin, which a cubic follows over several widths.
_TALLEST = 1.5


@dataclass(frozen=True)
class Plan:
    #: Without a layer of `thickness`, which is put between the test faces after grading.
    layout: Layout
    thickness: float
    #: The size of cell wanted in each solid and on some rims, in m. It grows with distance.
    sizes: tuple[tuple[Prism | Bore | Edge, float], ...]
    #: The heights at which sleeves are parted, for a joint or the layer to run through.
    cuts: tuple[tuple[str, float], ...]
    #: Cells round a circle.
    segments: float
    bore_cells: tuple[tuple[Bore, BoreCells], ...]
    #: Whether the whole rig is one extrusion.
    all_extruded: bool = False
    extrusions: tuple[Extrusion, ...] = ()
    singularities: tuple[Singularity, ...] = ()
    ratio: float = 1.0
    folding: Folding | None = None

    def size_at(self, x: float, y: float, z: float) -> float:
        return min(size + GROWTH * max(solid.distance(x, y, z), 0.0) for solid, size in self.sizes)

    def fewest_dofs(self, degree: int) -> float:
        """A low estimate of the mesh's size, with only its thin rims graded."""
        cells = 0.0
        for solid, size in self.sizes:
            if isinstance(solid, Prism):
                # A cube takes five tetrahedra or more. An extruded one may be eight times as tall.
                cubes = solid.footprint.area * (solid.top - solid.bottom) / size**3
                cells += 4 * cubes / (8 if self.all_extruded else 1)
            elif isinstance(solid, Edge) and not self.all_extruded:
                cells += 80 * solid.footprint.perimeter / size
        return cells * degree**3 / 6 / 2 ** (self.layout.mirror_x + self.layout.mirror_y)


def plan_mesh(rig: Rig, resolution: Resolution, cases: Sequence[Mapping[str, float]]) -> Plan:
    """A mesh that serves each of these sets of conductivities and conductances."""
    parts, scale = rig.parts, resolution.scale
    layout = layout_of(parts, closed=True)
    thickness = parts.sample.length if parts.without_layer else 0.0
    folding = folding_of(layout, cases, anisotropy_of(rig)) if resolution.spares_bores else None
    spared = {s.name for s in parts.stack if resolution.spares_bores} - {
        p.part for p in parts.probes
    }
    bores = {
        bore: (_FAR_FROM_SENSORS if bore.host.region in spared else _NEAR_SENSORS).scaled(scale)
        for bore in (folding.layout if folding else layout).meshed_bores
    }
    sizes: list[tuple[Prism | Bore, float]] = [
        *((prism, _prism_size(prism, layout, resolution)) for prism in _sized_prisms(layout)),
        *((bore, cells.size * bore.radius) for bore, cells in bores.items()),
    ]
    cuts = [(sleeve, contact.z) for contact in layout.contacts for sleeve in contact.through]
    cuts += [(sleeve.name, 0.0) for sleeve in parts.sleeves if thickness]
    # At equal size, an extruded mesh of the short form has up to twice the error.
    extruding = parts.form == "stack" or (parts.sample.kind == "layer" and not thickness)
    plan = Plan(
        layout,
        thickness,
        tuple(sizes),
        tuple(cuts),
        _SEGMENTS / scale,
        tuple(bores.items()),
        all_extruded=extruding and not layout.bores,
        folding=folding,
    )
    slices = _slices(plan, scale) if extruding else []
    rims = list(_thin_parts(plan, cases, scale)) if resolution.grading else []
    if extruding and not plan.all_extruded:
        rims = [(rim, max(size, _size_on(plan, rim) / _MOST_SHRINKING)) for rim, size in rims]
    if not extruding:
        _refuse_hopeless(rig, rims, scale)
    extrusions = tuple(_extrusion(plan, levels, rims, scale) for levels in slices)
    plan = replace(plan, sizes=(*plan.sizes, *rims), extrusions=extrusions)
    if not resolution.grading:
        return plan
    found = tuple(singularities(layout, plan.size_at, cases, resolution.grading))
    return replace(plan, singularities=found, ratio=resolution.grading.ratio)


def _refuse_hopeless(rig: Rig, rims: Sequence[tuple[Edge, float]], scale: float) -> None:
    """Name the thin plate or wall whose rim would need too many cells."""
    for rim, size in rims:
        if scale * rim.footprint.perimeter / size > _MOST_ON_A_RIM:
            thickness = size / scale / _THIN_SIZE
            solids = (*rig.parts.stack, *rig.parts.sleeves)
            plates = [s.size_keys.height for s in solids if abs(s.height - thickness) < TOLERANCE]
            walls = [s.size_keys.width for s in solids if s.footprint == rim.footprint]
            least = rim.footprint.perimeter / _MOST_ON_A_RIM / _THIN_SIZE
            raise InputError(
                f"{rig.source}: {(plates or walls)[-1]}: a plate or a step of {thickness * 1e3:.3g}"
                f" mm is too thin to mesh here. Check its unit, and make it over {least * 1e3:.3g}"
                " mm, or describe the rig as a stack."
            )


def _size_on(plan: Plan, edge: Edge) -> float:
    return max(plan.size_at(*point) for point, _, _ in edge.stations())


def _thin_parts(
    plan: Plan, cases: Sequence[Mapping[str, float]], scale: float
) -> Iterator[tuple[Edge, float]]:
    """Smaller cells at a sharp singularity with another rim close by, as on a thin guard.

    A slab cannot follow the field where it is far wider on one side of the edge than on the other.
    """
    rims = [(prism.footprint, z) for prism in plan.layout.prisms for z in (prism.bottom, prism.top)]
    for found in singularities(plan.layout, plan.size_at, cases, _SHARP):
        edge = found.edge
        if edge.upright or found.layers < 2:
            continue
        points = [point for point, _, _ in edge.stations()]
        gaps = (math.hypot(rim.distance(x, y), z - at) for rim, at in rims for x, y, z in points)
        thickness = min(gap for gap in gaps if gap > 100 * TOLERANCE)
        if scale * _THIN * thickness < _size_on(plan, edge):
            yield edge, scale * _THIN_SIZE * thickness


def _sized_prisms(layout: Layout) -> Iterator[Prism]:
    """The solids, a sample that is smaller than its faces, and the core of a thick jacket.

    The field bends near the metal however thick a jacket is.
    """
    yield from layout.prisms
    yield from (Prism(c.name, c.patch, c.z, c.z) for c in layout.contacts if c.patch)
    for number, jacket in enumerate(layout.prisms):
        inside = [
            p.footprint for p in layout.prisms[:number] if p.overlaps(jacket.bottom, jacket.top)
        ]
        if jacket.role == "insulation":
            widest = max(inside, key=lambda outline: outline.area)
            core = widest.grown(_JACKET_CORE * min(widest.width, widest.depth))
            if core.width < jacket.footprint.width:
                yield replace(jacket, footprint=core)


def _prism_size(prism: Prism, layout: Layout, resolution: Resolution) -> float:
    footprint = prism.footprint
    chosen = resolution.insulation_size if prism.insulates else resolution.core_size
    share = _INSULATION_SIZES.get(prism.role, _SIZE)
    size = chosen or resolution.scale * share * min(footprint.width, footprint.depth)
    if footprint.round:
        sides = layout.surface(prism.region, "sides")
        cooled = not prism.insulates and sides not in ("lateral", ADIABATIC)
        segments = _COOLED_SEGMENTS if cooled else _SEGMENTS
        return min(size, resolution.scale * footprint.perimeter / segments)
    return size


def _slices(plan: Plan, scale: float) -> list[list[float]]:
    """For each extrusion, the heights at which its cross-section changes.

    Without bores it is the whole rig. With bores it is each run of thin parts that has none.
    """
    layout = plan.layout
    levels = sorted({z for prism in layout.prisms for z in (prism.bottom, prism.top)})
    slices: list[list[float]] = []
    for bottom, top in pairwise(levels):
        thin = scale * _THIN * (top - bottom) < plan.size_at(0.0, 0.0, bottom)
        drilled = any(bore.host.overlaps(bottom, top) for bore in layout.bores)
        if plan.all_extruded or (thin and not drilled):
            if not slices or slices[-1][-1] != bottom:
                slices.append([bottom])
            slices[-1].append(top)
    return slices


def _extrusion(
    plan: Plan, levels: list[float], rims: Sequence[tuple[Edge, float]], scale: float
) -> Extrusion:
    """`rims` are those of thin parts, each with the size of cell that it needs."""
    prisms = [prism for prism in plan.layout.prisms if prism.overlaps(levels[0], levels[-1])]
    outlines = list(dict.fromkeys(prism.footprint for prism in prisms))
    if not plan.all_extruded:
        return Extrusion(tuple(levels), tuple(outlines))
    outlines += [c.patch for c in plan.layout.contacts if c.patch and c.patch not in outlines]
    for rim, size in rims:
        outlines += _rings(rim.footprint, size, _size_on(plan, rim), outlines)
    anchors = [(z, plan.size_at(0.0, 0.0, z)) for z in levels]
    anchors += [(rim.top, size) for rim, size in rims]
    heights = [levels[0]]
    for bottom, top in pairwise(levels):
        beside = (prism.footprint for prism in prisms if prism.overlaps(bottom, top))
        tallest = scale * _TALLEST * min(min(outline.width, outline.depth) for outline in beside)
        heights += _sheets(bottom, top, anchors, tallest)
    return Extrusion(tuple(heights), tuple(outlines))


def _rings(rim: Footprint, first: float, size: float, drawn: list[Footprint]) -> list[Footprint]:
    """Outlines on both sides of a rim, from `first` away until they near the cells' `size`."""
    rings, widest = [], max(outline.width for outline in drawn)
    for step in range(math.ceil(math.log(size / first / 2, _RING_RATIO))):
        distance = first * _RING_RATIO**step
        for ring in (rim.grown(-distance), rim.grown(distance)):
            apart = min(abs(ring.width - other.width) for other in drawn)
            if min(ring.width, ring.depth, apart) > distance and ring.width < widest:
                rings.append(ring)
    return rings


def _sheets(
    bottom: float, top: float, anchors: Sequence[tuple[float, float]], tallest: float
) -> list[float]:
    """The heights above `bottom`. Cells grow away from each anchor: a height and a size there."""

    def size_at(z: float) -> float:
        return min(tallest, *(size + GROWTH * abs(z - at) for at, size in anchors))

    lower, upper = [bottom], [top]
    # Each round takes at least the smallest size, or a half, from what is left.
    while (left := upper[-1] - lower[-1]) > 1.5 * min(size_at(lower[-1]), size_at(upper[-1])):
        if size_at(lower[-1]) <= size_at(upper[-1]):
            lower.append(lower[-1] + min(size_at(lower[-1]), left / 2))
        else:
            upper.append(upper[-1] - min(size_at(upper[-1]), left / 2))
    return lower[1:] + upper[::-1]
