"""The tables that the models of a joint file share. Values are SI floats."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from meterbar.core import units
from meterbar.core.storage.documents import (
    Conductivity,
    KeyedError,
    Length,
    Power,
    Pressure,
    Section,
    Temperature,
    quantity,
)
from meterbar.joints import gaps, veziroglu
from meterbar.joints.arguments import Array
from meterbar.joints.cylinder import cylinder_peak_rise
from meterbar.rig.sections import Number

Positive = Annotated[Number, Field(gt=0)]
Coefficient = Annotated[Number, Field(gt=0, le=1)]

_KINETIC = ("mean_free_path", "heat_capacity_ratio", "prandtl", "accommodation1", "accommodation2")


class Gas(Section):
    """Air by name, or any gas by its conductivity and its jump distance or kinetic properties."""

    name: Literal["air"] | None = None
    temperature: Temperature | None = None
    pressure: Pressure | None = None
    conductivity: Conductivity | None = None
    jump_distance: Length | None = None
    mean_free_path: Length | None = None
    heat_capacity_ratio: Annotated[Number, Field(gt=1)] | None = None
    prandtl: Positive | None = None
    accommodation1: Coefficient | None = None
    accommodation2: Coefficient | None = None

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        needed: tuple[str, ...]
        if self.name:
            needed, way = ("name", "temperature"), 'name = "air"'
            allowed = {*needed, "pressure", "conductivity", "accommodation1", "accommodation2"}
        elif self.jump_distance or not self.model_fields_set & set(_KINETIC):
            needed, way = ("conductivity", "jump_distance"), "jump_distance"
            allowed = set(needed)
        else:
            needed, way = ("conductivity", *_KINETIC), "the kinetic properties"
            allowed = set(needed)
        ways = (
            'Give name = "air" and its temperature; or conductivity and jump_distance; or'
            f" conductivity, {', '.join(_KINETIC)}."
        )
        for key in needed:
            if getattr(self, key) is None:
                raise KeyedError(key, f"missing. {ways}")
        for key in sorted(self.model_fields_set - allowed):
            raise KeyedError(key, f"would have no effect beside {way}. Remove it.")
        return self

    def fluid(self) -> gaps.Gas:
        if self.temperature:
            air = gaps.air(
                units.Value(self.temperature, units.TEMPERATURE),
                self.pressure or gaps.ATMOSPHERE,
                self.accommodation1 or gaps.AIR_ACCOMMODATION,
                self.accommodation2 or gaps.AIR_ACCOMMODATION,
            )
            return gaps.Gas(self.conductivity or air.conductivity, air.jump_distance)
        assert self.conductivity is not None
        kinetic = {key: getattr(self, key) for key in _KINETIC}
        return gaps.Gas(self.conductivity, self.jump_distance or gaps.jump_distance(**kinetic))


class Filler(Section):
    conductivity: Conductivity


class Gap(Section):
    """A table that may say what fills the gap. With neither key it is a vacuum."""

    gas: Gas | None = None
    filler: Filler | None = None

    @model_validator(mode="after")
    def _one_fluid(self) -> Self:
        if self.gas and self.filler:
            raise KeyedError("filler", "a gap holds a gas or a filler, not both. Remove one.")
        return self

    def fluid(self) -> gaps.Fluid:
        if self.filler:
            return gaps.Filler(self.filler.conductivity)
        return self.gas.fluid() if self.gas else None


class Finish(Section):
    roughness: Length | None = None
    slope: Positive | None = None


class Solid(Finish):
    """A side whose asperities may yield. The harder side may leave its hardness out."""

    conductivity: Conductivity
    hardness: Pressure | None = None


class Platen(Finish, Gap):
    """A side that presses on a sheet. Its own finish and gap replace the shared ones."""

    conductivity: Conductivity


class RoughSolid(Section):
    conductivity: Conductivity
    roughness: Length
    hardness: Pressure | None = None


class Layer(Section):
    thickness: Annotated[float, quantity(units.LENGTH, or_zero=True)]
    conductivity: Conductivity
    hardness: Pressure


class Sheet(Section):
    thickness: Length
    conductivity: Conductivity
    modulus: Pressure


class Radiation(Section):
    temperature: Temperature
    emissivity1: Coefficient
    emissivity2: Coefficient

    def record(self) -> veziroglu.Radiation:
        kelvin = units.Value(self.temperature, units.TEMPERATURE)
        return veziroglu.Radiation(kelvin, self.emissivity1, self.emissivity2)


class Cylinder(Section):
    """A heated cylinder whose curved face is cooled through the joint."""

    radius: Length
    length: Length
    power: Power
    conductivity: Conductivity
    sink_resistance: Annotated[float, quantity(units.TOTAL_RESISTANCE, or_zero=True)] = 0.0

    def peak_rise(self, conductance: Array) -> Array:
        """The axis's temperature above the sink's in K, for the joint's whole conductance."""
        return cylinder_peak_rise(
            radius=self.radius,
            length=self.length,
            generation=self.power / (np.pi * self.radius**2 * self.length),
            conductivity=self.conductivity,
            contact_resistance=1 / (conductance * 2 * np.pi * self.radius * self.length),
            sink_resistance=self.sink_resistance,
        )
