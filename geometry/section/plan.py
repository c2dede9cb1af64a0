"""Everything that the mesh of a round rig's section depends on, worked out without meshing."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from meterbar.geometry.meshing.singularities import Edge, Grading, edges_of, singularities
from meterbar.geometry.solids.layout import TOLERANCE, Layout

#: In m. No layer is thinner, so that none is taken for the plane of a joint.
_THINNEST = 10 * TOLERANCE
#: The cells at a corner, as a share of the distance to the nearest other radius or height. Below
#: one, no cell has two corners.
_AT_CORNER = 0.7


class Corner(NamedTuple):
    """Where a rim crosses the section."""

    radius: float
    z: float
    #: Of the cells that meet there, before they are cut into layers.
    size: float
    layers: int


@dataclass(frozen=True)
class SectionPlan:
    layout: Layout
    #: All at which a part begins or ends, rising. The first radius is zero.
    radii: tuple[float, ...]
    heights: tuple[float, ...]
    corners: tuple[Corner, ...]
    #: Each layer is this share of the thickness of the last.
    ratio: float
    #: Scales all cells.
    scale: float

    def fewest_dofs(self, degree: int) -> float:
        """A low estimate of the mesh's size."""
        return len(self.corners) * (degree / self.scale) ** 2


def plan_section(
    layout: Layout, grading: Grading, scale: float, cases: Sequence[Mapping[str, float]]
) -> SectionPlan:
    """A mesh that serves each of these sets of conductivities and conductances."""
    rims = edges_of(layout)
    radii = _distinct([0.0, *(rim.footprint.width / 2 for rim in rims)])
    heights = _distinct(rim.top for rim in rims)

    def corner_at(x: float, y: float, z: float) -> Corner:
        (radius, across), (height, along) = _nearest(radii, math.hypot(x, y)), _nearest(heights, z)
        return Corner(radius, height, scale * _AT_CORNER * min(across, along), 0)

    def corner_of(rim: Edge) -> Corner:
        return corner_at(rim.footprint.width / 2, 0.0, rim.top)

    layers = dict.fromkeys(map(corner_of, rims), 0)
    grading = _deeper(grading)
    for found in singularities(layout, lambda *point: corner_at(*point).size, cases, grading):
        corner = corner_of(found.edge)
        most = int(math.log(_THINNEST / corner.size, grading.ratio))
        layers[corner] = max(layers[corner], min(found.layers, most))
    corners = tuple(corner._replace(layers=count) for corner, count in layers.items())
    return SectionPlan(layout, radii, heights, corners, grading.ratio, scale)


def _deeper(grading: Grading) -> Grading:
    """A layer costs a section a few triangles, so it gets more than a 3-D mesh can afford."""
    return replace(
        grading,
        ratio=0.2,
        remainder=grading.remainder / 10,
        reach=grading.reach / 3,
        joint_layers=grading.joint_layers + 1,
    )


def _distinct(values: Iterable[float]) -> tuple[float, ...]:
    kept: list[float] = []
    for value in sorted(values):
        if not kept or value - kept[-1] > TOLERANCE:
            kept.append(value)
    return tuple(kept)


def _nearest(lines: Sequence[float], value: float) -> tuple[float, float]:
    """The line that is nearest to a value, and the distance from it to the next."""
    nearest, second = sorted(lines, key=lambda line: abs(line - value))[:2]
    return nearest, abs(second - nearest)
