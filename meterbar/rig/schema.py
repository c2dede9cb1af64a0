"""The keys of a rig file.

The docstring under each key, here and in the sections, is its entry in the manual. After changing
one, run `python scripts/rig_keys.py`, which writes docs/rig-keys.md.
"""

from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from meterbar.core.storage.documents import Section, Temperature
from meterbar.rig import sections
from meterbar.rig.entries import NamedBoundary, Sleeve, StackPart, StackProbe, by_name
from meterbar.rig.materials import BUILT_IN, VACUUM, Conductor, Material
from meterbar.rig.uncertainty import Fitted, Reference, Uncertainty

#: The newest format of a rig file. Format 2 adds the stack form.
FORMAT = 2
#: What the short form's sections are in the stack form. Their types leave it out, for the sake of
#: programs that are written for the short form.
_ABSENT: Any = None


class RigFile(Section):
    """The sections, each checked by itself. Values are SI floats, and temperatures kelvin."""

    format: int
    """The file's format: 1 or 2. The stack form needs 2. The short form takes either."""
    name: str = ""
    """A name for the rig, shown in reports."""
    ambient: Temperature
    """The temperature of the room."""
    materials: dict[str, Material] = Field(default_factory=dict)
    """Your own materials, each under its name. An entry with a built-in name replaces only the
    values that it states."""
    bars: sections.Bars = _ABSENT
    """Short form. The two meter bars. Each needs a material, a length and an outline. The sample
    covers the area that their faces share."""
    sensors: sections.Sensors = _ABSENT
    """Short form. The temperature sensors in the bars. They lie at x = 0."""
    heater: sections.Heater = _ABSENT
    """Short form. The block on top of the hot bar. It needs a material, a height, an outline, and
    either a power or a temperature."""
    guard: sections.Guard | None = None
    """Short form, optional. A plate on top of the heater. Its top face is adiabatic."""
    jacket: sections.Jacket | None = None
    """Short form, optional. Insulation that lies against the sides of the heater and the guard, and
    reaches down to the top of the sink."""
    sink: sections.Sink = Field(default_factory=sections.Sink)
    """Short form. The block below the cold bar. It needs a material, a height and an outline."""
    #: The stack form's lists, each entry under its name.
    stack: Annotated[dict[str, StackPart], by_name("stack")] = Field(default_factory=dict)
    """Stack form. The parts from the top down. Each touches the one before it, and needs an
    outline."""
    sleeves: Annotated[dict[str, Sleeve], by_name("sleeves")] = Field(default_factory=dict)
    """Stack form, optional. Insulation or tubes around the parts, listed from the inside outwards.
    A sleeve fills all the free space inside its outline."""
    boundaries: Annotated[dict[str, NamedBoundary], by_name("boundaries")] = Field(
        default_factory=dict
    )
    """Stack form, optional. Each entry acts on the exposed area of one face, and has either a
    temperature or a coefficient."""
    probes: Annotated[dict[str, StackProbe], by_name("probes")] = Field(default_factory=dict)
    """Stack form. The sensors, which are named T1, T2, … in this order. A part or a sleeve may have
    any number of them."""
    losses: sections.Losses
    """Heat exchange with the room."""
    contacts: sections.Contacts = Field(default_factory=sections.Contacts)
    """Short form, optional. The contacts at the far ends of the bars."""
    interface: sections.Interface = Field(default_factory=sections.Interface)
    """Optional. How the sample is modelled. Give it an outline only if it is smaller than the
    faces. It is then centred on them, and its conductance is per unit of its own area."""
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    """Optional. Standard uncertainties about the file's values. Zero switches a source off.
    [Uncertainty](uncertainty.md#the-sources) explains how they are used."""
    references: dict[str, Reference] = Field(default_factory=dict)
    """Optional. [Reference samples](fitting.md#rests-and-reference-samples), each under the name
    that it has in the data's `sample` column."""
    channels: dict[str, str | int] = Field(default_factory=dict)
    """Optional. Which column of a log holds which quantity. [Lab files](lab-files.md#columns) lists
    the keys."""
    mesh: sections.OwnMesh | None = None
    """Optional, with the short form only. [Your own gmsh mesh](meshes.md#your-own-mesh) in place of
    the generated geometry."""
    fitted: Fitted | None = None
    """Written by `fit --save-rig`: [what a fit has learnt](fitting.md#a-fitted-rig). Do not edit
    it."""

    @cached_property
    def hot_bar(self) -> sections.Bar:
        return self.bars.resolved(self.bars.hot)

    @cached_property
    def cold_bar(self) -> sections.Bar:
        return self.bars.resolved(self.bars.cold)

    def conductor(self, material: str) -> Conductor:
        """The conductivity of one of the rig's own materials, or of a built-in one."""
        if material in self.materials:
            return self.materials[material].conductivity
        return Conductor(BUILT_IN[material].conductivity, BUILT_IN[material].conductivity)

    def heat_capacity(self, material: str) -> float | None:
        """Density times specific heat, in J/(m³K). None if either is not known."""
        entries = self.materials.get(material), BUILT_IN.get(material)
        density = next((entry.density for entry in entries if entry and entry.density), None)
        heat = next((e.specific_heat for e in entries if e and e.specific_heat), None)
        return density * heat if density and heat else None

    def is_vacuum(self, material: str) -> bool:
        return material == VACUUM and material not in self.materials
