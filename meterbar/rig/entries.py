"""The entries of the stack form's lists. Values are SI floats, and temperatures kelvin."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool
from pydantic import model_validator as validator

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.storage.documents import KeyedError, Length, Section, Temperature, positive
from meterbar.rig.parts import Side
from meterbar.rig.sections import Block, Cartridges, Coefficient, Distance, PowerOrUnknown

#: The most entries of each list. No tester has as many, and the checks compare all pairs.
LISTS = {"stack": 40, "sleeves": 10, "boundaries": 150, "probes": 200}


def entry_name(section: str, number: int, entry: Any) -> str:
    """What settings and messages call an entry. `number` counts from 1."""
    if section == "probes":
        return f"T{number}"
    if isinstance(entry, dict) and isinstance(entry.get("name"), str):
        return str(entry["name"])
    if section == "boundaries" and isinstance(entry, dict) and {"part", "face"} <= entry.keys():
        return f"{entry['part']}_{entry['face']}"
    return str(number)


def by_name(section: str) -> BeforeValidator:
    """Reads a list of tables as a dictionary, so that an error names its entry."""

    def named(entries: Any) -> dict[str, Any]:
        if not isinstance(entries, list | tuple):
            raise InputError(f"must be a list of tables. Start each entry with [[{section}]].")
        if len(entries) > LISTS[section]:
            raise InputError(f"has {len(entries)} entries. Keep at most {LISTS[section]}.")
        found = {}
        for number, entry in enumerate(entries, 1):
            if (name := entry_name(section, number, entry)) in found:
                raise KeyedError(name, "stands twice. Remove or rename one of the two.")
            found[name] = entry
        return found

    return BeforeValidator(named)


def _name(name: str) -> str:
    if not re.fullmatch(r"\w([\w -]{0,38}\w)?", name):
        raise InputError("use up to 40 letters, digits, spaces, '_' and '-', as in \"hot_bar\".")
    return name


def _contact(value: object) -> float | str:
    if value == "sample":
        return "sample"
    try:
        return positive(value, units.CONDUCTANCE)
    except InputError as error:
        raise InputError(f'{error} The contact that is measured is "sample".') from None


def _temperatures(value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        return (positive(value, units.TEMPERATURE),)
    if len(value) != 2:
        raise InputError("give one temperature, or two: that at the top and that at the bottom.")
    return tuple(positive(end, units.TEMPERATURE) for end in value)


def _signed(kind: units.Kind) -> Callable[[object], float]:
    return lambda value: units.parse_quantity(value, kind)


Name = Annotated[str, AfterValidator(_name)]
Offset = Annotated[float, PlainValidator(_signed(units.LENGTH))]


class _Named(Block):
    name: Name
    """The name by which other entries, settings and results refer to it."""
    material: str
    """The name of its material."""

    @validator(mode="after")
    def _has_a_shape(self) -> Self:
        for key in () if self.diameter else ("width", "depth"):
            if not getattr(self, key):
                raise KeyedError(key, "missing. Give a width and a depth, or a diameter.")
        return self


class StackPart(_Named):
    height: Length
    """The size along the axis."""
    power: PowerOrUnknown = None
    """Optional. A power that is spread over the part, or over its cartridges. It may be
    `"unknown"`. Several parts may have one."""
    cartridges: Cartridges | None = None
    """Optional. Cartridge heaters, with the keys of `heater.cartridges`."""
    contact: Annotated[float | Literal["sample"] | None, PlainValidator(_contact)] = None
    """Optional. The contact conductance to the part before, or `"sample"` for the contact that is
    measured. Without it the contact is perfect."""
    sample: StrictBool = False
    """Whether this part's conductivity is what the rig measures."""

    @property
    def heated(self) -> bool:
        """Whether it has a power, known or not."""
        return "power" in self.model_fields_set


class Sleeve(_Named):
    first: str = Field(alias="from")
    """The sleeve starts at the top of this part."""
    last: str = Field(alias="to")
    """The sleeve ends at the bottom of this part."""


class NamedBoundary(Section):
    name: Name | None = None
    """Optional. Without it the name is `<part>_<face>`, as in `plate_bottom`."""
    part: str
    """The name of the part or the sleeve."""
    face: Side
    """`"top"`, `"bottom"` or `"sides"`."""
    #: None, one, or those at the top and at the bottom.
    temperature: Annotated[tuple[float, ...], PlainValidator(_temperatures)] = ()
    """The face is fixed at this temperature. On `"sides"`, a list of two values gives a linear
    profile from the part's top to its bottom."""
    coefficient: Coefficient | None = None
    """The face convects with this coefficient. Zero insulates it."""
    fluid: Temperature | None = None
    """Optional, with `coefficient`: the temperature of the fluid, if that is not the room's air."""

    @validator(mode="after")
    def _one_condition(self) -> Self:
        if not self.temperature and self.coefficient is None:
            raise KeyedError("coefficient", "missing. Give a coefficient, or a fixed temperature.")
        if self.temperature and (self.coefficient is not None or self.fluid):
            raise KeyedError(
                "temperature",
                "give a fixed temperature, or a coefficient, not both. The temperature beyond a"
                " coefficient is called fluid.",
            )
        if len(self.temperature) == 2 and self.face != "sides":
            raise KeyedError("temperature", 'only "sides" can have a profile. Give one value.')
        return self


class ProbeHole(Section):
    diameter: Length
    """The diameter of the hole."""
    depth: Length = 0.0
    """Optional. How far the hole reaches from the part's outermost point in -y. Without it the hole
    ends with the sensing element."""
    material: str
    """The name of the material that fills the hole."""


class StackProbe(Section):
    part: str
    """The name of the part or the sleeve that holds the sensor."""
    from_top: Distance | None = None
    """The distance below the part's top. Zero is on the part's own side of a contact."""
    from_bottom: Distance | None = None
    """The distance above the part's bottom, in place of `from_top`."""
    x: Offset = 0.0
    """The x of the middle of the sensing element. The axis is at zero."""
    y: Offset = 0.0
    """The y of the middle of the sensing element."""
    element_length: Distance = 0.0
    """The sensor reads the mean temperature over this length along y. Zero is a point."""
    hole: ProbeHole | None = None
    """Optional, and not in a sleeve. A filled hole from the -y side."""

    @validator(mode="after")
    def _one_height(self) -> Self:
        if (self.from_top is None) == (self.from_bottom is None):
            raise KeyedError("from_top", "give either from_top or from_bottom.")
        return self
