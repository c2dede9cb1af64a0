"""Which edges of a rig are singular, and how deep the mesh must be graded towards each.

Near an edge the temperature varies as r^λ. Every edge of a rig is the meeting of four right-angled
quadrants, each a material or the room, and λ² is the lowest eigenvalue of conduction round them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from meterbar.core.arrays import Floats
from meterbar.geometry.solids.layout import ADIABATIC, TOLERANCE, Layout, Prism, Vector
from meterbar.rig.parts import INTERFACE, Side
from meterbar.rig.shapes import Footprint

#: From this exponent upwards, the polynomials cope without grading.
_SMOOTH = 0.8
#: The exponent of a re-entrant corner in one material.
_CORNER = 2 / 3
#: In m, how far from an edge its quadrants are looked up.
_PROBE = 100 * TOLERANCE
#: Where a joint ends inside metal, all the heat that goes round it passes its tip. This weight
#: gives the tip one more layer than a corner.
_CRACK_TIP = 6.0
#: The wall between two test faces outside a small sample. No term has this name.
_SLIT = "."
#: Below this exponent, a layer leaves well over a third of the energy that it was to resolve. The
#: sharpest edge in one material has 1/4.
_UNRESOLVABLE = 0.23
#: A region carries the singularity if it has this share of its energy.
_CARRIER = 0.1
#: Cells any thinner would lose the matrix its last digits.
_MOST_LAYERS = 8
_QUADRANTS = ((1, 1), (-1, 1), (-1, -1), (1, -1))


@dataclass(frozen=True)
class Edge:
    """The rim of a footprint at one height or, if `top` is above `bottom`, its upright corners."""

    footprint: Footprint
    bottom: float
    top: float

    @property
    def upright(self) -> bool:
        return self.top > self.bottom

    def distance(self, x: float, y: float, z: float) -> float:
        """Of a rim."""
        return max(abs(self.footprint.distance(x, y)), abs(z - self.top))

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        x, y, z = np.moveaxis(points, -1, 0)
        if self.footprint.round:
            off = np.hypot(x, y) - self.footprint.width / 2
        else:
            past = np.abs(x) - self.footprint.width / 2, np.abs(y) - self.footprint.depth / 2
            off = np.hypot(*past) if self.upright else np.maximum(*past)
        slack = 100 * TOLERANCE
        return (np.abs(off) < slack) & (z > self.bottom - slack) & (z < self.top + slack)

    def stations(self) -> Iterator[tuple[Vector, Vector, Vector]]:
        """Points on the edge, each with two directions across it.

        They are at odd places, near its ends and its middle, where no other edge is likely to be.
        """
        x, y = self.footprint.width / 2, self.footprint.depth / 2
        if self.upright:
            for part in (0.07, 0.37, 0.93):
                yield (x, y, self.bottom + part * (self.top - self.bottom)), (1, 0, 0), (0, 1, 0)
        elif self.footprint.round:
            for angle in (0.1, math.pi / 4, 1.47):
                cos, sin = math.cos(angle), math.sin(angle)
                yield (x * cos, x * sin, self.top), (cos, sin, 0), (0, 0, 1)
        else:
            for part in (0.03, 0.97):
                yield (x, part * y, self.top), (1, 0, 0), (0, 0, 1)
                yield (part * x, y, self.top), (0, 1, 0), (0, 0, 1)


@dataclass(frozen=True)
class Grading:
    """How far to go. Each layer is `ratio` as thick as the last."""

    ratio: float
    #: Stop when this share of the singularity's energy is left in the innermost layer.
    remainder: float
    #: A coefficient h acts as a fixed temperature beyond this many k/h from the edge.
    reach: float
    #: Layers at the rim of a joint, where its jump in temperature dies away in the insulation.
    joint_layers: int
    #: Whether to halve cells that span a wide angle where the singular energy lies. Cubics gain
    #: from it; higher degrees follow the angle by themselves.
    narrow: bool = False
    #: Joints that get one layer. Their conductance is far less sure than any mesh makes it.
    rough_joints: tuple[str, ...] = ()


@dataclass(frozen=True)
class Singularity:
    edge: Edge
    layers: int
    #: The regions in which to halve wide cells.
    regions: tuple[str, ...]


def singularities(
    layout: Layout,
    size_at: Callable[[float, float, float], float],
    cases: Sequence[Mapping[str, float]],
    grading: Grading,
) -> Iterator[Singularity]:
    """The edges that need grading for any of these cases.

    A case has each region's conductivity, and each surface's and joint's conductance. `size_at`
    gives the size of the cells before grading.
    """
    for edge in edges_of(layout):
        size = max(size_at(*point) for point, _, _ in edge.stations())
        wedges = {_wedge(layout, *station) for station in edge.stations()}
        needs = [
            _need(layout, edge, wedge, size, case, grading) for wedge in wedges for case in cases
        ]
        if layers := max(count for count, _ in needs):
            regions = {region for _, carriers in needs for region in carriers if grading.narrow}
            yield Singularity(edge, layers, tuple(sorted(regions)))


def unresolvable_terms(layout: Layout, case: Mapping[str, float]) -> set[str]:
    """The terms that act right up to an edge which is too sharp for any mesh.

    So it is where a fixed temperature on a poor conductor ends against a good one.
    """
    terms = set()
    for wedge in {_wedge(layout, *place) for edge in edges_of(layout) for place in edge.stations()}:
        conductivities, conductances = _values(wedge, case)
        tied = _at_distance(conductivities, conductances, _PROBE)[1]
        if any(wedge.regions) and _mode(conductivities, tied)[0] < _UNRESOLVABLE:
            terms |= {wall for wall, acts in zip(wedge.walls, tied, strict=True) if wall and acts}
    return terms


def edges_of(layout: Layout) -> list[Edge]:
    edges = []
    for prism in layout.prisms:
        edges += [Edge(prism.footprint, z, z) for z in (prism.bottom, prism.top)]
        if not prism.footprint.round:
            edges.append(Edge(prism.footprint, prism.bottom, prism.top))
    for inner, outer in combinations(layout.prisms, 2):  # a sleeve may end halfway along another
        if inner.role != "part":
            ends = (z for z in (outer.bottom, outer.top) if inner.bottom < z < inner.top)
            edges += [Edge(inner.footprint, z, z) for z in ends]
    edges += [Edge(c.patch, c.z, c.z) for c in layout.contacts if c.patch]
    return list(dict.fromkeys(edges))


@dataclass(frozen=True)
class _Wedge:
    #: The region in each quadrant, or "" for the room or a vacuum.
    regions: tuple[str, ...]
    #: The surface or joint between each quadrant and the next, or "" for neither.
    walls: tuple[str, ...]


def _wedge(layout: Layout, point: Vector, one: Vector, other: Vector) -> _Wedge:
    probes = [
        [p + _PROBE * (a * u + b * v) for p, u, v in zip(point, one, other, strict=True)]
        for a, b in _QUADRANTS
    ]
    prisms = [layout.prism_at(*probe) for probe in probes]
    regions = [prism.region if prism and not prism.empty else "" for prism in prisms]
    walls = []
    for n, m in ((0, 1), (1, 2), (2, 3), (3, 0)):
        if regions[n] and regions[m]:
            walls.append(_joint(layout, {regions[n], regions[m]}, probes[n], probes[m]))
        elif regions[n] or regions[m]:
            solid, other_side = (n, m) if regions[n] else (m, n)
            rise = probes[other_side][2] - probes[solid][2]
            walls.append(_exposure(layout, regions[solid], prisms[other_side], rise))
        else:
            walls.append("")
    return _Wedge(tuple(regions), tuple(walls))


def _joint(layout: Layout, pair: set[str], one: list[float], other: list[float]) -> str:
    """The term between the solids at two points.

    A layer that is put in after grading counts as a contact.
    """
    on_metal_sleeve = len(pair) == 2 and any(layout.prism(name).role == "guard" for name in pair)
    for contact in layout.contacts:
        if pair == {contact.upper, contact.lower}:
            outside = contact.patch and contact.patch.distance(*one[:2]) > 0
            return _SLIT if outside else contact.name
        if on_metal_sleeve and (one[2] - contact.z) * (other[2] - contact.z) < 0:
            return contact.name
    sample = layout.sample
    return INTERFACE if sample.kind == "layer" and pair == {sample.upper, sample.lower} else ""


def _exposure(layout: Layout, region: str, vacuum: Prism | None, rise: float) -> str:
    """The term on a face of a region, from which the room or a vacuum lies `rise` higher."""
    side: Side = "top" if rise > _PROBE else "bottom" if rise < -_PROBE else "sides"
    return ADIABATIC if vacuum else f"{layout.surface(region, side)}_loss"


def _need(
    layout: Layout,
    edge: Edge,
    wedge: _Wedge,
    size: float,
    case: Mapping[str, float],
    grading: Grading,
) -> tuple[int, set[str]]:
    """The number of layers, and the regions that hold the singular energy."""
    if not any(wedge.regions):  # the rim of a vacuum
        return 0, set()
    insulated = any(layout.prism(region).insulates for region in wedge.regions if region)
    joints = set(wedge.walls) & {INTERFACE, _SLIT, *(contact.name for contact in layout.contacts)}
    if insulated and joints:
        return 1 if joints <= set(grading.rough_joints) else grading.joint_layers, set()
    conductivities, conductances = _values(wedge, case)
    layers, carriers, share = 0, set(), _weight(layout, edge, wedge, case)
    for layer in range(_MOST_LAYERS):
        distance = size * grading.ratio**layer / grading.reach
        exponent, energies = _mode(*_at_distance(conductivities, conductances, distance))
        # Polynomials miss more of a sharper singularity's energy than of a metal corner's.
        if share * max(_CORNER / exponent, 1.0) ** 2 <= grading.remainder:
            break
        if exponent < _SMOOTH:
            layers = layer + 1
            shares = zip(wedge.regions, energies, strict=True)
            carriers |= {region for region, energy in shares if energy > _CARRIER}
        share *= grading.ratio ** (2 * min(exponent, 1.0))
    # At the rim of a small sample the flux jumps to zero, however weak the contact is.
    return max(layers, grading.joint_layers - 1 if len(joints) > 1 else 0), carriers


def _values(wedge: _Wedge, case: Mapping[str, float]) -> tuple[tuple[float, ...], ...]:
    """Each quadrant's conductivity, and each wall's conductance."""
    conductivities = tuple(case[region] if region else 0.0 for region in wedge.regions)
    return conductivities, tuple(case.get(wall, 0.0) if wall else math.inf for wall in wedge.walls)


def _weight(layout: Layout, edge: Edge, wedge: _Wedge, case: Mapping[str, float]) -> float:
    """An upright corner matters less than a rim if it is short or stands in a narrow gap, and more
    if it is longer than twice its part's width."""
    if not edge.upright:
        return _CRACK_TIP if all(wedge.regions) and sum(map(bool, wedge.walls)) == 1 else 1.0
    length = (edge.top - edge.bottom) / min(edge.footprint.width, edge.footprint.depth)
    weight = max(min(length, 1.0), length / 2)
    for gap, jacket in pairwise(layout.prisms):
        if gap.role != "gap" or gap.region not in wedge.regions or jacket.region in wedge.regions:
            continue
        bar, inner, outer = edge.footprint, gap.footprint, jacket.footprint
        if outer.width > inner.width and not jacket.empty:
            width = max(inner.width - bar.width, inner.depth - bar.depth)
            narrowness = width / (outer.width - inner.width)
            # The jacket sets the flux q, and a corner in a gap d wide holds an energy of q²d²/k.
            weight *= min(narrowness**2 * max(case[jacket.region] / case[gap.region], 1.0), 1.0)
    return weight


def _at_distance(
    conductivities: tuple[float, ...], conductances: tuple[float, ...], distance: float
) -> tuple[tuple[float, ...], tuple[bool, ...]]:
    """Seen from this far off, a conductance either ties its two sides or insulates them."""
    tied = []
    for n, conductance in enumerate(conductances):
        sides = [k for k in (conductivities[n], conductivities[(n + 1) % 4]) if k]
        tied.append(bool(sides) and conductance * distance > min(sides))
    return conductivities, tuple(tied)


@cache
def _mode(conductivities: tuple[float, ...], tied: tuple[bool, ...]) -> tuple[float, Floats]:
    """λ, and each quadrant's share of the energy. Four linear elements a quadrant give 1 %."""
    nodes = np.arange(20).reshape(4, 5)
    for n in range(4):
        if tied[n]:
            nodes[n, -1] = nodes[(n + 1) % 4, 0]
    step = math.pi / 8
    stiffness, mass, room = np.zeros((20, 20)), np.zeros(20), np.zeros(20, bool)
    for row, conductivity in zip(nodes, conductivities, strict=True):
        room[row] |= conductivity == 0
        for ends in pairwise(row):
            stiffness[np.ix_(ends, ends)] += conductivity / step * np.array([[1, -1], [-1, 1]])
            mass[list(ends)] += conductivity * step / 2
    free = ~room & (mass > 0)
    scaled = stiffness[np.ix_(free, free)] / np.sqrt(np.outer(mass[free], mass[free]))
    values, vectors = np.linalg.eigh(scaled)
    lowest = np.argmax(values > 1e-10)  # zero belongs to a constant, which is no singularity
    shape = np.zeros(20)
    shape[free] = vectors[:, lowest] / np.sqrt(mass[free])
    energies = conductivities * (np.diff(shape[nodes]) ** 2).sum(axis=1)
    return math.sqrt(values[lowest]), energies / energies.sum()
