"""The mesh of a round rig's section.

Every part is a rectangle in (r, z), so no mesher is needed. The rectangles are split until they are
small near the corners, then cut into triangles, and those at a singular corner into layers. A thin
wall or plate gets long, flat cells, so it costs little however thin it is.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.geometry.control_points import straight_cells
from meterbar.geometry.mesh import Mesh, Section
from meterbar.geometry.meshing.naming import named, with_rings_marked
from meterbar.geometry.section.plan import SectionPlan

Place = tuple[float, float]
Triangle = tuple[Place, Place, Place]

#: The longest side of a cell, in distances from the nearest corner.
_GROWTH = 2.5
#: The tallest cell, in radii of the part that it lies in. The field there is that of a fin.
_TALLEST = 3.0
#: The widest cell, in its own inner radii. The field there is a logarithm.
_WIDEST = 2.0


def generate_section(plan: SectionPlan) -> Mesh:
    names = tuple(dict.fromkeys(prism.region for prism in plan.layout.prisms))
    layers = {(corner.radius, corner.z): corner.layers for corner in plan.corners if corner.layers}
    rectangles, regions = _rectangles(plan, names)
    triangles: list[Triangle] = []
    owners: list[int] = []
    for outline, region in zip(_outlines(rectangles), regions.tolist(), strict=True):
        for triangle in _triangles(outline, layers):
            pieces = list(_layered(triangle, layers, plan.ratio))
            triangles += pieces
            owners += [region] * len(pieces)
    places, cells = np.unique(np.array(triangles) @ [1, 1j], return_inverse=True)
    points = np.column_stack([places.real, np.zeros(len(places)), places.imag])
    cells = np.sort(cells, axis=1)
    used, numbers = np.unique(owners, return_inverse=True)
    present = tuple(names[number] for number in used)
    # The axis takes the place of the plane of symmetry x = 0.
    mesh = Section(cells, straight_cells(points[cells]), numbers, present, True, False)
    return named(with_rings_marked(mesh, plan.layout), plan.layout)


def _rectangles(plan: SectionPlan, names: Sequence[str]) -> tuple[Floats, Ints]:
    """(rectangles, 2, 2): the range of r and of z of each. Also each one's place in `names`."""
    blocks, regions, tallest = [], [], []
    for across, along in product(pairwise(plan.radii), pairwise(plan.heights)):
        if prism := plan.layout.prism_at(sum(across) / 2, 0.0, sum(along) / 2):
            blocks.append((across, along))
            regions.append(names.index(prism.region))
            tallest.append(_TALLEST * prism.footprint.width / 2)
    places = np.array([(corner.radius, corner.z) for corner in plan.corners])
    sizes = np.array([corner.size for corner in plan.corners])
    whole = np.array(blocks)
    cells, parents = whole, np.arange(len(whole))
    # Each round takes a third or more off every side that is too long, so this ends.
    while True:
        count = len(cells)
        for axis in (0, 1):
            low, high = cells[:, None, :, 0], cells[:, None, :, 1]
            distances = np.maximum(low - places, places - high).max(axis=2)
            allowed = np.maximum(sizes, plan.scale * _GROWTH * distances).min(axis=1)
            inner = np.where(cells[:, 0, 0] > 0, _WIDEST * cells[:, 0, 0], plan.radii[1])
            allowed = np.minimum(
                allowed, plan.scale * (np.take(tallest, parents) if axis else inner)
            )
            cells, kept = _split(cells, whole[parents], axis, allowed)
            parents = parents[kept]
        if len(cells) == count:
            return cells, np.take(regions, parents)


def _split(cells: Floats, blocks: Floats, axis: int, allowed: Floats) -> tuple[Floats, Ints]:
    """Cut the cells that are too long in two. Also returns the cell that each piece was part of.

    The place of a cut depends only on the side, so neighbours cut theirs alike. It leans towards
    the end of the cell's block, since that is where corners are.
    """
    long = np.flatnonzero(np.diff(cells[:, axis])[:, 0] > allowed * (1 + 1e-9))
    ends = cells[long, axis]
    at_start, at_end = (ends == blocks[long, axis]).T
    share = np.select([at_start & ~at_end, at_end & ~at_start], [1 / 3, 2 / 3], 1 / 2)
    first, second = cells.copy(), cells[long]
    first[long, axis, 1] = second[:, axis, 0] = ends[:, 0] + share * (ends[:, 1] - ends[:, 0])
    return np.concatenate([first, second]), np.append(np.arange(len(cells)), long)


def _outlines(rectangles: Floats) -> Iterator[list[Place]]:
    """Round each rectangle: its own four vertices, and those of smaller neighbours on its sides."""
    on_radius: dict[float, set[float]] = {}
    on_height: dict[float, set[float]] = {}
    for across, along in rectangles.tolist():
        for r, z in product(across, along):
            on_radius.setdefault(r, set()).add(z)
            on_height.setdefault(z, set()).add(r)
    for (left, right), (bottom, top) in rectangles.tolist():
        yield [
            *sorted((r, bottom) for r in on_height[bottom] if left <= r < right),
            *sorted((right, z) for z in on_radius[right] if bottom <= z < top),
            *sorted(((r, top) for r in on_height[top] if left < r <= right), reverse=True),
            *sorted(((left, z) for z in on_radius[left] if bottom < z <= top), reverse=True),
        ]


def _triangles(outline: Sequence[Place], layers: dict[Place, int]) -> Iterator[Triangle]:
    """Delaunay's, of a convex outline. Where there is a choice, more meet at a graded corner."""
    start = next((n for n, place in enumerate(outline) if place in layers), 0)
    left = [[*outline[start:], *outline[:start]]]
    while left:  # each round takes one triangle off
        first, *between, last = polygon = left.pop()

        def angle(place: Place, one: Place = first, other: Place = last) -> float:
            (a, b), (c, d) = ((end[0] - place[0], end[1] - place[1]) for end in (one, other))
            return math.atan2(abs(a * d - b * c), a * c + b * d)

        angles = [angle(place) for place in between]
        least = max(angles) * (1 - 1e-9)
        apex = max(n for n, seen in enumerate(angles, 1) if seen >= least)
        yield first, polygon[apex], last
        left += [part for part in (polygon[: apex + 1], polygon[apex:]) if len(part) > 2]


def _layered(triangle: Triangle, layers: dict[Place, int], ratio: float) -> Iterator[Triangle]:
    """The triangle itself or, if it has a graded corner, its ever thinner layers towards that."""
    tip, *ends = sorted(triangle, key=lambda place: place not in layers)
    # Each layer's diagonal is the shorter of the two, which keeps its angles small.
    near, far = sorted(ends, key=lambda place: math.dist(place, tip))
    outer = near, far
    for layer in range(1, layers.get(tip, 0) + 1):
        share = ratio**layer
        one, other = (
            (tip[0] + share * (r - tip[0]), tip[1] + share * (z - tip[1])) for r, z in (near, far)
        )
        yield *outer, other
        yield outer[0], one, other
        outer = one, other
    yield tip, *outer
