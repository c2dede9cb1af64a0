"""A rig as lists of named parts. Meshing, solving and drawing read only these.

Lengths are in m and temperatures in kelvin. The axis is z, upwards, with z = 0 at the middle of the
sample. A `key` is the dotted key of the rig file that sets a value, as ``--set`` takes it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from meterbar.rig.shapes import Footprint

Vector = tuple[float, float, float]
Side = Literal["top", "bottom", "sides"]
Role = Literal[
    "bar", "heater", "sink", "guard", "part", "specimen", "insulation", "gap", "fill", "cartridge"
]

SIDES: tuple[Side, ...] = ("top", "bottom", "sides")
#: Lengths closer than this, in m, are the same. A change of unit moves them by far less.
TOLERANCE = 1e-9
#: The terms of the sample's conductance, of the heaters' leak, and of a heater at a fixed
#: temperature.
INTERFACE, LEAK, FIXED_HEATER = "interface", "heater_leak", "heater_fixed"


class SizeKeys(NamedTuple):
    """The keys that set a solid's three sizes."""

    width: str = ""
    depth: str = ""
    height: str = ""


_NO_KEYS = SizeKeys()


@dataclass(frozen=True)
class Solid:
    """A region of one material. Its name is also that of its term in the operator.

    A sleeve fills only what earlier solids leave free of its footprint. The contents of bores have
    their host's footprint and heights, and a region of the user's own mesh has no size.
    """

    name: str
    role: Role
    #: Empty for the layer of `interface.model`, which its conductance defines.
    material: str
    footprint: Footprint
    bottom: float
    top: float
    material_key: str = ""
    size_keys: SizeKeys = _NO_KEYS
    #: A vacuum. It is no region of the mesh, and the faces round it are adiabatic.
    empty: bool = False

    @property
    def height(self) -> float:
        return self.top - self.bottom


@dataclass(frozen=True)
class Bore:
    """A cylinder along y, from `start` to `end`, as far as it lies inside the solid `host`."""

    #: The solid that fills it.
    region: str
    host: str
    x: float
    z: float
    radius: float
    start: float
    end: float
    #: Of the table that has its diameter and depth.
    key: str


@dataclass(frozen=True)
class Contact:
    """A jump in temperature between two solids of the stack. Perfect contacts are not listed."""

    name: str
    upper: str
    lower: str
    z: float
    #: In W/(m²K). None for the sample.
    conductance: float | None
    key: str
    #: The sleeves that it runs on through. If it ended at the rim of its two solids, they would
    #: touch there through the sleeve.
    through: tuple[str, ...] = ()
    #: Where it is smaller than the two faces. Outside this outline no heat passes between them.
    patch: Footprint | None = None

    @property
    def is_sample(self) -> bool:
        return self.name == INTERFACE


@dataclass(frozen=True)
class Source:
    """A heater's power, spread over `region`: the solid `part` itself, or its cartridges."""

    region: str
    part: str
    #: In W. None if it is unknown.
    power: float | None
    key: str
    #: The key of `[channels]` that may name a column for it.
    channel: str


class Face(NamedTuple):
    """The exposed area of one side of a solid."""

    part: str
    side: Side


@dataclass(frozen=True)
class Boundary:
    """A way for heat to leave or enter: through faces, or out of the volume of some regions."""

    #: Of its term: "<surface>_loss", `LEAK` or `FIXED_HEATER`.
    name: str
    role: Literal["lateral", "top", "sink", "leak", "named"]
    #: In W/(m²K), or in W/K for a volume. None if the temperature is fixed.
    coefficient: float | None
    key: str
    #: None for the ambient. Of a linear profile, the temperature halfway up.
    temperature: float | None = None
    temperature_key: str = "ambient"
    #: Of a linear profile: the temperature at the top of its solid, less that at the bottom.
    #: None if there is no profile.
    profile: float | None = None
    #: The key of `[channels]` that may name a column for `temperature`, if there is one.
    channel: str = ""
    #: None are listed for the user's own mesh, which names its surfaces.
    faces: tuple[Face, ...] = ()
    regions: tuple[str, ...] = ()
    #: `coefficient` is this many times the value of `key`.
    factor: float = 1.0
    #: Whether `losses.emissivity` acts on it.
    radiates: bool = False

    @property
    def surface(self) -> str:
        """Its name in the mesh, and among the heat flows."""
        return self.name.removesuffix("_loss")

    @property
    def fixed(self) -> bool:
        return self.coefficient is None

    @property
    def tilt(self) -> float:
        return self.profile or 0.0


@dataclass(frozen=True)
class Probe:
    """A sensor. It reads the mean temperature from `start` to `end`, which may be one point."""

    name: str
    part: str
    start: Vector
    end: Vector
    #: Of its position along the axis.
    key: str

    @property
    def z(self) -> float:
        return self.start[2]

    @property
    def ends(self) -> tuple[Vector, Vector]:
        return self.start, self.end


@dataclass(frozen=True)
class Sample:
    """What is measured: the conductance of a contact or a layer, or the conductivity of a part."""

    kind: Literal["contact", "layer", "part"]
    #: Of the contact, or of the solid.
    name: str
    area: float
    #: Zero for a contact. Otherwise conductivity = conductance × length.
    length: float
    #: The solids above and below it. A measured part at an end of the stack has "" there.
    upper: str
    lower: str
    #: Whether its upper face is expected to be the hotter one.
    hot_on_top: bool = True

    @property
    def is_part(self) -> bool:
        """Whether the result is a conductivity."""
        return self.kind == "part"


@dataclass(frozen=True)
class Parts:
    """All that a rig is made of."""

    form: Literal["short", "stack", "mesh"]
    #: The solids on the axis, from the top down. With the user's own mesh: the two bars that the
    #: 1-D formula assumes, which need not be regions of the mesh.
    stack: tuple[Solid, ...]
    #: From the inside outwards.
    sleeves: tuple[Solid, ...]
    #: All of them: the stack, the sleeves and the bores' contents, or the regions of an own mesh.
    solids: tuple[Solid, ...]
    bores: tuple[Bore, ...]
    contacts: tuple[Contact, ...]
    sources: tuple[Source, ...]
    #: An exposed face that none of them lists is adiabatic.
    boundaries: tuple[Boundary, ...]
    probes: tuple[Probe, ...]
    sample: Sample
    #: If the sample is a layer as wide as the bars: the same rig with the test faces together.
    without_layer: "Parts | None" = None

    @cached_property
    def _solids(self) -> dict[str, Solid]:
        return {solid.name: solid for solid in (*self.solids, *self.stack)}

    def solid(self, name: str) -> Solid:
        return self._solids[name]

    def boundary(self, name: str) -> Boundary:
        return {boundary.name: boundary for boundary in self.boundaries}[name]

    def named(self, *roles: Role) -> tuple[str, ...]:
        """The names of the solids that have one of these roles."""
        return tuple(solid.name for solid in self.solids if solid.role in roles)

    @cached_property
    def materials(self) -> dict[str, str]:
        """The material of each region that has one, with the bars first."""
        solids = sorted(self.solids, key=lambda solid: solid.role != "bar")
        return {
            solid.name: solid.material for solid in solids if solid.material and not solid.empty
        }
