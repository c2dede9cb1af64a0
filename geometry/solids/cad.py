"""The rig as gmsh solids."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.geometry.solids.layout import Bore, Layout, Prism
from meterbar.rig.shapes import Footprint

#: OpenCASCADE's tolerances are absolute and suit millimetres.
MM = 1e3

Entities = list[tuple[int, int]]


def node_points(gmsh: Any) -> Floats:
    """The coordinates of the model's nodes, indexed by their tags."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


def build_solids(
    gmsh: Any,
    layout: Layout,
    whole: bool,
    cuts: Sequence[tuple[str, float]] = (),
    outlines: Sequence[tuple[Footprint, float]] = (),
) -> dict[str, list[int]]:
    """Build the solids, glue them, and return each region's volumes.

    `cuts` part a region at a height, and `outlines` are drawn at theirs as flat faces. Of the
    `whole` rig a vacuum is left out. For a mesh it stays, so that its neighbours are recognised.
    """
    occ, named = gmsh.model.occ, []
    mirrors = (False, False) if whole else (layout.mirror_x, layout.mirror_y)
    for bore in layout.bores if whole else layout.meshed_bores:
        named.append((bore.region, _bore(occ, bore, mirrors, halved=not whole)))
    for prism in layout.prisms:
        inside = {z for name, z in cuts if name == prism.region and prism.bottom < z < prism.top}
        for bottom, top in pairwise(sorted({prism.bottom, prism.top} | inside)):
            part = replace(prism, bottom=bottom, top=top)
            named.append((prism.region, _piece(occ, layout, part, mirrors)))
    owners = [region for region, entities in named for _ in entities]
    entities = [entity for _, entities in named for entity in entities]
    for outline, z in dict.fromkeys(outlines):
        entities += _face(occ, outline, z, mirrors)
    children = occ.fragment(entities, [])[1] if len(entities) > 1 else [entities]
    region_of: dict[int, str] = {}
    for region, volumes in zip(owners, children, strict=False):
        for _, volume in volumes:
            region_of.setdefault(volume, region)
    left_out = [prism.region for prism in layout.prisms if whole and prism.empty]
    regions: dict[str, list[int]] = {}
    for volume, region in region_of.items():
        if region in left_out:
            occ.remove([(3, volume)], recursive=True)
        else:
            regions.setdefault(region, []).append(volume)
    occ.synchronize()
    return regions


def _piece(occ: Any, layout: Layout, prism: Prism, mirrors: tuple[bool, bool]) -> Entities:
    """A layer between a round and a rectangular bar covers only what both of them do."""
    solid, sample = _prism(occ, prism, mirrors), layout.sample
    if sample.kind == "layer" and prism.region == sample.name:
        for bar in (layout.prism(name).footprint for name in (sample.upper, sample.lower)):
            if not bar.covers(prism.footprint):
                solid = occ.intersect(solid, _prism(occ, replace(prism, footprint=bar), mirrors))[0]
    return solid


def _face(occ: Any, outline: Footprint, height: float, mirrors: tuple[bool, bool]) -> Entities:
    x, y, z = outline.width / 2 * MM, outline.depth / 2 * MM, height * MM
    # A circle is cut from a larger rectangle, which then only touches it on the mirrors.
    right, back = (2 * x, 2 * y) if outline.round else (x, y)
    left, front = (0.0 if mirrors[0] else -right), (0.0 if mirrors[1] else -back)
    face: Entities = [(2, occ.addRectangle(left, front, z, right - left, back - front))]
    if outline.round:
        face = occ.intersect(face, [(2, occ.addDisk(0, 0, z, x, x))])[0]
    return face


def _prism(occ: Any, prism: Prism, mirrors: tuple[bool, bool]) -> Entities:
    x, y = prism.footprint.width / 2 * MM, prism.footprint.depth / 2 * MM
    z, height = prism.bottom * MM, (prism.top - prism.bottom) * MM
    if not prism.footprint.round:
        left, front = (0.0 if mirrors[0] else -x), (0.0 if mirrors[1] else -y)
        return [(3, occ.addBox(left, front, z, x - left, y - front, height))]
    angle = 2 * math.pi / 2 ** sum(mirrors)
    solid = [(3, occ.addCylinder(0, 0, z, 0, 0, height, x, angle=angle))]
    if not mirrors[1]:
        occ.rotate(solid, 0, 0, 0, 0, 0, 1, -math.pi / 2 if mirrors[0] else 0)
    return solid


def _bore(occ: Any, bore: Bore, mirrors: tuple[bool, bool], halved: bool) -> Entities:
    # The drill overshoots open ends, since faces that merely touch upset the boolean operations.
    start = bore.start - (bore.radius if bore.start < 0 else 0.0)
    end = bore.end + (bore.radius if bore.is_through else 0.0)
    x, y, z, length = bore.x * MM, start * MM, bore.z * MM, (end - start) * MM
    # For a mesh it is two halves, whose walls are four-sided and take a grid.
    turns = [0.0, math.pi] if halved and (bore.x or not mirrors[0]) else [0.0]
    solids: Entities = []
    for turn in turns:
        angle = math.pi if halved else 2 * math.pi
        drill = [(3, occ.addCylinder(x, y, z, 0, length, 0, bore.radius * MM, angle=angle))]
        occ.rotate(drill, x, y, z, 0, 1, 0, turn)
        solids += occ.intersect(drill, _prism(occ, bore.host, mirrors))[0]
    return solids
