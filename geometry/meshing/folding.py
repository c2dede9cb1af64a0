"""Meshing only the side y ≥ 0 of a rig whose blind bores break that symmetry.

The far side's bores are folded over to this side, the mesh is mirrored, and each side's cells then
get their own regions. The two sides thus have the same cells, and a solver can share their work.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meterbar.geometry.mesh import Mesh
from meterbar.geometry.solids.layout import TOLERANCE, Bore, Layout, Prism

#: Begins the passing name of a stretch of a bore that only the far side has. No part can have it.
_FAR = ".far."
#: A sleeve that conducts this share of a drilled part carries the asymmetry along.
_CONDUCTING = 0.002
#: The asymmetry is gone once it has died away by the exponential of this.
_DIED_AWAY = 5.0


@dataclass(frozen=True)
class Folding:
    #: What is meshed.
    layout: Layout
    #: The regions in which the two sides' temperatures differ.
    two_sided: tuple[str, ...]


def folding_of(
    layout: Layout, cases: Sequence[Mapping[str, float]], anisotropy: Mapping[str, float]
) -> Folding | None:
    """None if the rig is symmetric, or folding would not pay.

    With blind bores in several parts, the images of their small cells cost more than the rest
    saves. A bore that ends very near y = 0 would leave a sliver.
    """
    hosts = {bore.host for bore in layout.bores if not bore.is_through}
    if len(hosts) != 1 or any(TOLERANCE < abs(b.end) < b.radius / 2 for b in layout.bores):
        return None
    bores = tuple(piece for bore in layout.bores for piece in _pieces(bore))
    reached = _reached(layout, hosts.pop(), cases, anisotropy) | {
        bore.region for bore in layout.bores
    }
    return Folding(replace(layout, bores=bores, folded=True), tuple(sorted(reached)))


def _pieces(bore: Bore) -> Iterator[Bore]:
    if bore.end > TOLERANCE:
        yield bore
    if not bore.is_through:
        start = abs(bore.end) if abs(bore.end) > TOLERANCE else bore.start
        yield replace(bore, region=_FAR + bore.region, start=start, end=-bore.start)


def _reached(
    layout: Layout,
    host: Prism,
    cases: Sequence[Mapping[str, float]],
    anisotropy: Mapping[str, float],
) -> set[str]:
    """The solids that the host's asymmetry reaches. Along a bar it falls as exp(-πz/depth)."""
    sleeves = [prism.region for prism in layout.prisms if prism.role != "part" and not prism.empty]
    if any(case[sleeve] > _CONDUCTING * case[host.region] for sleeve in sleeves for case in cases):
        return {prism.region for prism in layout.prisms}
    stack = [prism for prism in layout.prisms if prism.role == "part"]

    def decay(to: Prism) -> float:
        low, high = min(host.top, to.top), max(host.bottom, to.bottom)
        return sum(
            math.pi * (p.top - p.bottom) / p.footprint.depth * anisotropy.get(p.region, 1.0) ** 0.5
            for p in stack
            if low < (p.bottom + p.top) / 2 < high
        )

    return {prism.region for prism in stack if decay(prism) < _DIED_AWAY}


def unfolded(mesh: Mesh, layout: Layout) -> Mesh:
    """Both sides of a mesh of a folded layout: its own cells, and then their mirror images."""
    hosts = {bore.region: bore.host.region for bore in layout.bores}
    near = [hosts[name] if name.startswith(_FAR) else name for name in mesh.region_names]
    far = [name.removeprefix(_FAR) for name in mesh.region_names]
    names = tuple(dict.fromkeys(far))
    regions = [np.take([names.index(name) for name in side], mesh.regions) for side in (near, far)]
    off_plane = np.abs(mesh.corners[..., 1]) > TOLERANCE / 1000
    return replace(
        mesh,
        cells=np.concatenate([mesh.cells, mesh.cells + (mesh.cells.max() + 1) * off_plane]),
        control_points=np.concatenate([mesh.control_points, mesh.control_points * [1, -1, 1]]),
        regions=np.concatenate(regions),
        region_names=names,
        mirror_y=False,
    )
