"""The keys of each model in a joint file, and how they reach the model's function."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.storage.documents import (
    Conductance,
    Conductivity,
    KeyedError,
    Length,
    Section,
    quantity,
)
from meterbar.core.warnings import CodedWarning
from meterbar.joints import flash, veziroglu
from meterbar.joints.arguments import Array
from meterbar.joints.bare import bare_joint
from meterbar.joints.coated import Coating, coated_joint
from meterbar.joints.files import sections
from meterbar.joints.files.sections import Finish, Gap, Positive
from meterbar.joints.network import Network, slab, stack
from meterbar.joints.sheet import SheetSide, sheet_joint
from meterbar.joints.surfaces import combined, estimated_slope

_ESTIMATED_SLOPE = CodedWarning(
    "estimated slope", "none is given, so m = 0.125·(σ/1 µm)^0.402 was used. It is a rough guide."
)


class Model(Section):
    """One kind of joint."""

    #: The value of ``model`` that chooses it in a file.
    kind: ClassVar[str]
    title: ClassVar[str]

    @abstractmethod
    def network(self, pressure: Array) -> Network:
        """The joint at pressures in Pa."""


def _softer_hardness(side1: float | None, side2: float | None) -> float:
    if side1 is None and side2 is None:
        raise KeyedError(
            "side2.hardness", "missing. Give the hardness of the softer side at least."
        )
    return min(side1 or np.inf, side2 or np.inf)


def _with_slope_warning(network: Network, estimated: bool) -> Network:
    return replace(
        network, warning_masks={**network.warning_masks, _ESTIMATED_SLOPE: np.array(estimated)}
    )


class _Plastic(Model, Finish, Gap):
    side1: sections.Solid
    side2: sections.Solid

    @model_validator(mode="after")
    def _one_finish(self) -> Self:
        for key in Finish.model_fields:
            given = [side for side in ("side1", "side2") if getattr(getattr(self, side), key)]
            ways = f"Give the combined {key} of both surfaces, or each side's own."
            if given and getattr(self, key):
                raise KeyedError(f"{given[0]}.{key}", f"given twice. {ways}")
            if len(given) == 1:
                other = "side2" if given == ["side1"] else "side1"
                raise KeyedError(f"{other}.{key}", f"missing. {ways}")
            if key == "roughness" and not (given or self.roughness):
                raise KeyedError(key, f"missing. {ways}")
        return self

    def _arguments(self) -> dict[str, Any]:
        one, two = self.side1, self.side2
        roughness = self.roughness or combined(one.roughness or 0, two.roughness or 0)
        slope = self.slope or combined(one.slope or 0, two.slope or 0) or estimated_slope(roughness)
        return {
            "roughness": roughness,
            "slope": slope,
            "conductivity1": one.conductivity,
            "conductivity2": two.conductivity,
            "fluid": self.fluid(),
        }

    @property
    def _slope_is_estimated(self) -> bool:
        return not (self.slope or self.side1.slope)


class Bare(_Plastic):
    kind = "bare"
    title = "bare rough joint"

    @model_validator(mode="after")
    def _has_hardness(self) -> Self:
        _softer_hardness(self.side1.hardness, self.side2.hardness)
        return self

    def network(self, pressure: Array) -> Network:
        hardness = _softer_hardness(self.side1.hardness, self.side2.hardness)
        network = bare_joint(pressure, hardness=hardness, **self._arguments())
        return _with_slope_warning(network, self._slope_is_estimated)


class Coated(_Plastic):
    kind = "coated"
    title = "joint with a soft coating"

    coating: sections.Layer
    form: Literal["full", "short"] = "full"

    @model_validator(mode="after")
    def _has_hardness(self) -> Self:
        if self.side2.hardness is None:
            raise KeyedError("side2.hardness", "missing. Give that of the coating's substrate.")
        return self

    def network(self, pressure: Array) -> Network:
        assert self.side2.hardness is not None
        network = coated_joint(
            pressure,
            hardness=self.side2.hardness,
            hardness1=self.side1.hardness,
            coating=Coating(**dict(self.coating)),
            form=self.form,
            **self._arguments(),
        )
        return _with_slope_warning(network, self._slope_is_estimated)


class Sheet(Model, Finish, Gap):
    kind = "sheet"
    title = "elastic sheet"

    sheet: sections.Sheet
    side1: sections.Platen
    side2: sections.Platen

    @model_validator(mode="after")
    def _has_roughness(self) -> Self:
        for name, side in (("side1", self.side1), ("side2", self.side2)):
            if not (side.roughness or self.roughness):
                message = "missing. Give it for this face, or one roughness for both faces."
                raise KeyedError(f"{name}.roughness", message)
        return self

    def network(self, pressure: Array) -> Network:
        side1, side2 = self._side(self.side1), self._side(self.side2)
        network = sheet_joint(pressure, side1=side1, side2=side2, **dict(self.sheet))
        return _with_slope_warning(
            network, not (self.slope or (self.side1.slope and self.side2.slope))
        )

    def _side(self, own: sections.Platen) -> SheetSide:
        roughness = own.roughness or self.roughness or 0
        slope = own.slope or self.slope or estimated_slope(roughness)
        return SheetSide(own.conductivity, roughness, slope, own.fluid() or self.fluid())


class Veziroglu(Model, Gap):
    kind = "veziroglu"
    title = "Veziroglu's correlation (unvalidated)"

    area: Annotated[float, quantity(units.AREA)]
    side1: sections.RoughSolid
    side2: sections.RoughSolid
    radiation: sections.Radiation | None = None
    gap_factor: Positive | None = None

    @model_validator(mode="after")
    def _has_hardness(self) -> Self:
        _softer_hardness(self.side1.hardness, self.side2.hardness)
        return self

    def network(self, pressure: Array) -> Network:
        return veziroglu.veziroglu_joint(
            pressure,
            roughness1=self.side1.roughness,
            roughness2=self.side2.roughness,
            hardness=_softer_hardness(self.side1.hardness, self.side2.hardness),
            conductivity1=self.side1.conductivity,
            conductivity2=self.side2.conductivity,
            area=self.area,
            fluid=self.fluid(),
            radiation=self.radiation.record() if self.radiation else None,
            gap_factor=self.gap_factor,
        )


class Slab(Model):
    kind = "slab"
    title = "solid layer"

    thickness: Length
    conductivity: Conductivity

    def network(self, pressure: Array) -> Network:
        return slab(self.thickness, self.conductivity)


class Fixed(Model):
    kind = "fixed"
    title = "known conductance"

    conductance: Conductance

    def network(self, pressure: Array) -> Network:
        return Network(bulk_resistance=np.array(1 / self.conductance))


class Flash(Model):
    kind = "flash"
    title = "flash measurement, which does not follow the pressure"

    thickness: Length
    half_time: Annotated[float, quantity(units.TIME)]
    density: Annotated[float, quantity(units.DENSITY)]
    specific_heat: Annotated[float, quantity(units.SPECIFIC_HEAT)]
    solid_conductivity: Conductivity | None = None

    def network(self, pressure: Array) -> Network:
        length = self.thickness
        apparent = flash.flash_conductivity(
            length, self.half_time, self.density, self.specific_heat
        )
        resistance = length / apparent
        if self.solid_conductivity:
            resistance = flash.flash_joint_resistance(length, apparent, self.solid_conductivity)
        details = {
            "diffusivity_m2_s": flash.flash_diffusivity(length, self.half_time),
            "apparent_conductivity_W_mK": apparent,
        }
        return Network(bulk_resistance=resistance, details=details)


class Stack(Model):
    kind = "stack"
    title = "layered stack"

    layers: dict[str, Model]

    def network(self, pressure: Array) -> Network:
        networks = {}
        for name, layer in self.layers.items():
            try:
                networks[name] = layer.network(pressure)
            except InputError as error:
                raise InputError(f"layers.{name}: {error}") from None
        return stack(networks)


MODELS: dict[str, type[Model]] = {
    model.kind: model for model in (Bare, Coated, Sheet, Veziroglu, Stack, Slab, Fixed, Flash)
}
