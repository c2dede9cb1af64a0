"""The shape of a rig: its parts without their materials and values. Nothing here needs gmsh."""

import math
from dataclasses import dataclass, replace

from meterbar.rig.description import Rig
from meterbar.rig.parts import TOLERANCE as TOLERANCE
from meterbar.rig.parts import Contact, Face, Parts, Role, Sample, Side, Solid
from meterbar.rig.parts import Vector as Vector
from meterbar.rig.shapes import Footprint

#: The surface of the faces that no boundary lists.
ADIABATIC = "adiabatic"
#: As a share of the radius, twice what a quadratic arc of a sixteenth of a circle misses it by.
_ARC_ERROR = 1e-4


@dataclass(frozen=True)
class Prism:
    """An upright part."""

    region: str
    footprint: Footprint
    bottom: float
    top: float
    #: "gap" or "insulation" for such a sleeve, "guard" for one of metal, and else "part".
    role: Role = "part"
    empty: bool = False

    def distance(self, x: float, y: float, z: float) -> float:
        """Negative inside."""
        return max(self.footprint.distance(x, y), self.bottom - z, z - self.top)

    def overlaps(self, bottom: float, top: float) -> bool:
        return self.bottom < top and bottom < self.top

    @property
    def insulates(self) -> bool:
        return self.role in ("gap", "insulation")


@dataclass(frozen=True)
class Bore:
    """A cylinder along y, from `start` to `end`, as far as it lies inside its host."""

    region: str
    host: Prism
    x: float
    z: float
    radius: float
    start: float
    end: float

    def distance(self, x: float, y: float, z: float) -> float:
        """Negative inside."""
        return max(math.hypot(x - self.x, z - self.z) - self.radius, y - self.end, self.start - y)

    @property
    def is_through(self) -> bool:
        return self.end >= self.host.footprint.depth / 2 - TOLERANCE


@dataclass(frozen=True)
class Layout:
    """The solids of a rig. Where two overlap, a bore wins over a prism, and earlier over later."""

    #: The stack, outwards from the sample, and then the sleeves.
    prisms: tuple[Prism, ...]
    bores: tuple[Bore, ...]
    #: Without their conductances.
    contacts: tuple[Contact, ...]
    #: The surface that each exposed face belongs to.
    surfaces: tuple[tuple[Face, str], ...]
    sample: Sample
    #: Whether the bores of the side y < 0 have been folded over, so that it need not be meshed.
    folded: bool = False

    @property
    def top(self) -> float:
        return max(prism.top for prism in self.prisms)

    @property
    def mirror_x(self) -> bool:
        """x = 0 is a plane of symmetry unless a bore has no twin beyond it."""
        return all(replace(bore, x=-bore.x) in self.bores for bore in self.bores if bore.x)

    @property
    def mirror_y(self) -> bool:
        """y = 0 is one unless a blind bore breaks it."""
        return self.folded or all(bore.is_through for bore in self.bores)

    @property
    def is_round(self) -> bool:
        """Whether every part, and the sample, is a body of revolution."""
        outlines = [prism.footprint for prism in self.prisms]
        outlines += [contact.patch for contact in self.contacts if contact.patch]
        return not self.bores and all(outline.round for outline in outlines)

    @property
    def meshed_bores(self) -> list[Bore]:
        """Those in the symmetric part."""
        return [bore for bore in self.bores if bore.x >= 0] if self.mirror_x else list(self.bores)

    def prism(self, region: str) -> Prism:
        return next(prism for prism in self.prisms if prism.region == region)

    def prism_at(self, x: float, y: float, z: float) -> Prism | None:
        return next((prism for prism in self.prisms if prism.distance(x, y, z) < 0), None)

    def surface(self, region: str, side: Side) -> str:
        return next((name for face, name in self.surfaces if face == (region, side)), ADIABATIC)


def lay_out(rig: Rig) -> Layout:
    return layout_of(rig.parts)


def layout_of(parts: Parts, *, closed: bool = False) -> Layout:
    """`closed` takes `Parts.without_layer`, if there is one."""
    placed = (closed and parts.without_layer) or parts
    above = [solid for solid in reversed(placed.stack) if solid.top + solid.bottom >= 0]
    below = [solid for solid in placed.stack if solid not in above]
    stack = sorted(
        placed.stack, key=lambda solid: (above if solid in above else below).index(solid)
    )
    prisms = {solid.name: _prism(solid, "part") for solid in stack}
    prisms |= {sleeve.name: _prism(sleeve, sleeve.role) for sleeve in placed.sleeves}
    return Layout(
        tuple(prisms.values()),
        tuple(
            Bore(bore.region, prisms[bore.host], bore.x, bore.z, bore.radius, bore.start, bore.end)
            for bore in placed.bores
        ),
        tuple(replace(contact, conductance=None) for contact in placed.contacts),
        tuple((face, boundary.surface) for boundary in parts.boundaries for face in boundary.faces),
        parts.sample,
    )


def _prism(solid: Solid, role: Role) -> Prism:
    return Prism(solid.name, solid.footprint, solid.bottom, solid.top, role, solid.empty)


def anisotropy_of(rig: Rig) -> dict[str, float]:
    """The lateral conductivity over the axial one, of each region in which they differ."""
    conductors = {region: rig.conductor(name) for region, name in rig.parts.materials.items()}
    return {r: k.lateral / k.axial for r, k in conductors.items() if k.lateral != k.axial}


def sensor_lines(rig: Rig) -> tuple[tuple[Vector, Vector], ...]:
    """The two ends of each sensor's element.

    One on the surface of its part is moved just inside: the temperature may jump at the part's
    ends, and the cells' arcs lie a little inside a round side.
    """
    lines = []
    for probe in rig.parts.probes:
        host = rig.parts.solid(probe.part)
        z = min(max(probe.z, host.bottom + TOLERANCE), host.top - TOLERANCE)
        start, end = ((*_inside_arcs(host.footprint, x, y), z) for x, y, _ in probe.ends)
        lines.append((start, end))
    return tuple(lines)


def _inside_arcs(outline: Footprint, x: float, y: float) -> tuple[float, float]:
    """On the x and y axes the arcs have nodes, and so are exact."""
    if not (outline.round and x and y):
        return x, y
    scale = min((1 - _ARC_ERROR) * outline.width / 2 / math.hypot(x, y), 1.0)
    return scale * x, scale * y
