"""The sections of a rig file. Values are SI floats, and temperatures kelvin."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.storage.documents import (
    Conductance,
    KeyedError,
    Length,
    Section,
    Temperature,
    positive,
    quantity,
)
from meterbar.rig.shapes import Footprint

Distance = Annotated[float, quantity(units.LENGTH, or_zero=True)]
Coefficient = Annotated[float, quantity(units.CONDUCTANCE, or_zero=True)]
Spread = Annotated[float, quantity(units.TEMPERATURE_DIFFERENCE, or_zero=True)]
Share = Annotated[float, quantity(units.FRACTION, or_zero=True)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


def _power(value: object) -> float | None:
    if value == "unknown":
        return None
    try:
        return positive(value, units.POWER)
    except InputError as error:
        raise InputError(f'{error} A power that is not known is "unknown".') from None


PowerOrUnknown = Annotated[float | None, PlainValidator(_power)]


class Outline(Section):
    """A rectangle or a circle.

    A size that the file leaves out is zero here: `checks` decides which are needed, since bars
    inherit theirs and a user's own mesh needs few.
    """

    width: Length = 0.0
    """The size along x of a rectangular outline."""
    depth: Length = 0.0
    """The size along y of a rectangular outline."""
    diameter: Length = 0.0
    """The size of a round outline, in place of `width` and `depth`."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.diameter and (self.width or self.depth):
            raise KeyedError("diameter", "give a diameter, or a width and a depth, not both.")
        return self

    @property
    def footprint(self) -> Footprint:
        if self.diameter:
            return Footprint(self.diameter, self.diameter, round=True)
        return Footprint(self.width, self.depth)


class Block(Outline):
    material: str = ""
    """The name of its material."""


class Bar(Block):
    length: Length = 0.0
    """The length of a bar along the axis."""


class Bars(Bar):
    hot: Bar = Field(default_factory=Bar)
    """Optional. Any of the keys above, for the hot bar alone."""
    cold: Bar = Field(default_factory=Bar)
    """Optional. Any of the keys above, for the cold bar alone."""

    def resolved(self, own: Bar) -> Bar:
        """One bar: its own keys over the shared ones. Its own shape replaces the other shape."""
        values = {key: getattr(own, key) or getattr(self, key) for key in Bar.model_fields}
        if own.diameter:
            values |= {"width": 0.0, "depth": 0.0}
        elif own.width or own.depth:
            values["diameter"] = 0.0
        return own.model_copy(update=values)


class Holes(Section):
    diameter: Length
    """The diameter of each hole."""
    depth: Length
    """How far each hole reaches from the -y face."""
    material: str
    """The name of the material that fills the holes."""


class Cartridges(Holes):
    """A row of them along x, centred on the axis, `spacing` apart."""

    spacing: Length = 0.0
    """The distance between the axes of two neighbours. A single cartridge needs none."""
    count: Annotated[StrictInt, Field(ge=1, le=24)] = 2
    """The number of cartridges, from 1 to 24."""

    @model_validator(mode="after")
    def _spaced(self) -> Self:
        if self.count > 1 and not self.spacing:
            raise KeyedError("spacing", "missing. Add it, or write count = 1.")
        return self

    @property
    def xs(self) -> list[float]:
        return [((self.count - 1) / 2 - n) * self.spacing for n in range(self.count)]


class Sensors(Section):
    hot: tuple[Length, ...]
    """The distances from the hot bar's test face, farthest first. Give two or more."""
    cold: tuple[Length, ...]
    """The distances from the cold bar's test face, nearest first. Give two or more."""
    tip_depth: Distance
    """How far each sensor's tip is from the -y face of its bar."""
    element_length: Distance = 0.0
    """A sensor reads the mean temperature over this length, from its tip back along y. Zero is a
    point."""
    holes: Holes | None = None
    """Optional. A filled hole at each sensor. Holes [can matter more than the
    losses](bias.md#causes)."""

    @property
    def count(self) -> int:
        return len(self.hot) + len(self.cold)

    @property
    def names(self) -> list[str]:
        return [f"T{n}" for n in range(1, self.count + 1)]


class Heater(Block):
    height: Length = 0.0
    """The size along the axis."""
    #: None if it is unknown, or if the heater is at a fixed `temperature`.
    power: PowerOrUnknown = None
    """The power of the whole rig, spread over the cartridges, or over the block if it has none. If
    it is `"unknown"`, `fit` finds the power of each point, and `solve` asks for one."""
    temperature: Temperature | None = None
    """In place of `power`: the whole block is fixed at this temperature. A fit takes it as a
    starting value."""
    cartridges: Cartridges | None = None
    """Optional. Cartridge heaters in a row along x, at half the block's height."""

    @model_validator(mode="after")
    def _one_drive(self) -> Self:
        if "power" not in self.model_fields_set and self.temperature is None:
            raise KeyedError("power", 'missing. Give a power, "unknown", or a fixed temperature.')
        if "power" in self.model_fields_set and self.temperature is not None:
            raise KeyedError("temperature", "give a power or a fixed temperature, not both.")
        return self


class Guard(Section):
    material: str
    """The name of its material."""
    thickness: Length
    """The size along the axis."""


class Jacket(Section):
    material: str
    """The name of its material."""
    thickness: Length
    """The thickness of its wall."""
    gap_material: str = "air"
    """What fills the space between the bars and the jacket. It only conducts, and `"vacuum"`
    conducts nothing."""


class Sink(Block):
    height: Length = 0.0
    """The size along the axis."""
    area_factor: Annotated[Number, Field(gt=0, le=1e6)] = 1.0
    """A factor on `losses.sink`, for the area that fins add."""
    cooled: Literal["all", "base"] = "all"
    """`"all"` cools every exposed face. `"base"` cools only the far face, as in a cold plate. The
    other faces then take `losses.lateral`."""
    coolant: Temperature | None = None
    """Optional. The temperature of the fluid that cools the sink, if that is not the room's air."""
    temperature: Temperature | None = None
    """Optional, in place of `coolant`: the cooled faces are fixed at this temperature."""

    @model_validator(mode="after")
    def _one_cooling(self) -> Self:
        if self.coolant is not None and self.temperature is not None:
            raise KeyedError("temperature", "give a coolant or a fixed temperature, not both.")
        return self


class Losses(Section):
    lateral: Coefficient
    """The convection coefficient of every exposed face that has no other condition."""
    top: Coefficient = 0.0
    """The convection coefficient on top of the jacket, and on top of a heater without a guard. The
    short form must state it."""
    sink: Coefficient = 0.0
    """The convection coefficient of the sink's cooled faces. The short form must state it, unless
    the sink has a fixed temperature."""
    heater_leak: Annotated[float, quantity(units.TOTAL_CONDUCTANCE, or_zero=True)] = 0.0
    """The conductance from the heater to the room through the leads and the press. It is spread
    over the heater, or over all parts of a stack that have a power."""
    emissivity: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """From 0 to 1. The faces that convect to the room also radiate to it, each with a full view of
    the room. Faces in a coolant or another fluid do not radiate, nor do a stack's faces with a
    `coefficient` of zero."""


class Contacts(Section):
    heater: Conductance | None = None
    """The contact conductance between the heater and the hot bar. Without it the contact is
    perfect."""
    sink: Conductance | None = None
    """The contact conductance between the cold bar and the sink. Without it the contact is
    perfect."""


class Interface(Outline):
    model: Literal["contact", "layer"] = "contact"
    """`"contact"` is a jump in temperature. `"layer"` is a slab whose conductivity is conductance ×
    `thickness`. Use a layer for a thick specimen, which loses heat from its side."""
    thickness: Length = 0.5e-3
    """The thickness of a layer."""

    @model_validator(mode="after")
    def _whole_shape(self) -> Self:
        if bool(self.width) != bool(self.depth):
            key = "depth" if self.width else "width"
            raise KeyedError(key, "missing. Give a width and a depth, or a diameter.")
        return self

    @property
    def patch(self) -> Footprint | None:
        """The sample's own outline, if it has one."""
        return self.footprint if self.diameter or self.width else None


class OwnMesh(Section):
    """A user's gmsh mesh in place of the generated geometry."""

    file: str
    """The path of the `.msh` file, relative to the rig file."""
    unit: str
    """The unit of the mesh's coordinates, such as `"mm"` or `"m"`."""
    regions: dict[str, str]
    """The material of each physical volume, by the volume's name."""
    heated: str
    """The volume that takes the power and any `losses.heater_leak`."""
    mirror_x: StrictBool = False
    """Whether the mesh is only the half with x ≥ 0."""
    mirror_y: StrictBool = False
    """Whether the mesh is only the half with y ≥ 0."""
