"""A design file: what the rig is for, and what may be changed to get there."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.storage.documents import (
    Conductance,
    Section,
    Temperature,
    quantity,
    read_document,
    validate,
)
from meterbar.core.storage.files import PathLike, expanded
from meterbar.core.storage.settings import Written
from meterbar.rig.description import Rig, load_rig
from meterbar.solvers.conditions import require_powers
from meterbar.studies.design.placement import PLACEMENT, Clearances, movable, with_sensors_placed
from meterbar.studies.spans import Span, dotted, span_of
from meterbar.validation.bias.appraisal import check_formula

#: The design variable that sets the bounded power: 0 for its least, and 1 for the most allowed.
#: More power outweighs the sensors' errors, but takes the bars' conductivity farther from the
#: temperature at which it is known.
POWER = "power.share"
_Conductivity = Annotated[float, quantity(units.CONDUCTIVITY)]
_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class DesignFile(Section):
    format: int
    name: str = ""
    rig: str
    #: The target. A rig that measures a part may give its conductivity instead.
    conductance: Annotated[list[Conductance], _ONE_OR_MORE] = Field(default_factory=list)
    conductivity: Annotated[list[_Conductivity], _ONE_OR_MORE] = Field(default_factory=list)
    sample_limit: Temperature
    heater_limit: Temperature | None = None
    method: Literal["line", "endpoints"] = "line"
    bounds: Annotated[dict[str, list[Any]], BeforeValidator(dotted)] = Field(default_factory=dict)
    choices: Annotated[
        dict[str, Annotated[list[Any], Field(min_length=1)]], BeforeValidator(dotted)
    ] = Field(default_factory=dict)
    sensors: Clearances | None = None


@dataclass(frozen=True, eq=False)
class DesignSpecification:
    source: Path
    file: DesignFile
    rig: Rig = field(repr=False)
    #: Of every bounded key but `power_key`.
    spans: dict[str, Span]
    #: The bounded power, and its bounds in W. The temperature limits lower the upper one.
    #: Without such a key, the rig is driven as it says.
    power_key: str = ""
    powers: tuple[float, float] | None = None

    @property
    def conductances(self) -> list[float]:
        return self.conductances_of(self.rig)

    def conductances_of(self, rig: Rig) -> list[float]:
        """The ends of the target range, and its middle."""
        length = rig.parts.sample.length
        targets = self.file.conductance or [value / length for value in self.file.conductivity]
        low, high = min(targets), max(targets)
        return sorted({low, (low * high) ** 0.5, high}) if low < high else [low]

    def rig_of(self, choice: Mapping[str, Any]) -> Rig:
        """A key that the choice leaves out stays as it is. Raises `InputError` if impossible."""
        settings = {key: value for key, value in choice.items() if key not in (*PLACEMENT, POWER)}
        if not self.file.sensors or PLACEMENT[0] not in choice:
            return self.rig.with_settings(Written(settings))
        shares = [choice[key] for key in PLACEMENT]
        return with_sensors_placed(self.rig, settings, self.file.sensors, shares, self.source)

    def at_power(self, rig: Rig, watts: float) -> Rig:
        return rig.with_settings({self.power_key: units.Value(watts, units.POWER)})


def load_specification(path: PathLike, settings: Mapping[str, Any]) -> DesignSpecification:
    source = expanded(path)
    file = validate(DesignFile, read_document(source, "design"), source)
    rig = load_rig(source.parent / file.rig, settings)
    _check_file(source, file, rig)
    spans = {
        key: span_of(ends, f"{source}: bounds.{key}", key=key) for key, ends in file.bounds.items()
    }
    specification = DesignSpecification(source, file, rig, spans)
    values = {key: [*map(span.value_at, (0, 0.5, 1))] for key, span in spans.items()}
    for key, tried in (values | file.choices).items():
        _check_possible(specification, key, tried)
    if not (key := next((heater.key for heater in rig.parts.sources if heater.key in spans), "")):
        return specification
    power = spans.pop(key)
    return DesignSpecification(source, file, rig, spans, key, (power.low, power.high))


def _check_file(source: Path, file: DesignFile, rig: Rig) -> None:
    if rig.mesh:
        raise InputError(
            f"{source}: rig: a rig with its own mesh cannot be redesigned. Use a sweep."
        )
    require_powers(rig)
    check_formula(rig)
    if file.conductivity and not rig.parts.sample.is_part:
        raise InputError(f"{source}: conductivity: the rig measures a contact. Give a conductance.")
    if bool(file.conductance) == bool(file.conductivity):
        other = ", or else its conductivity" if rig.parts.sample.is_part else ""
        raise InputError(
            f"{source}: conductance: give the target once, as in"
            f' "{units.CONDUCTANCE.example}"{other}.'
        )
    powers = {heater.key for heater in rig.parts.sources}
    for key in sorted(file.choices.keys() & (file.bounds.keys() | powers)):
        raise InputError(f"{source}: choices.{key}: give it under [bounds] only.")
    if not (file.bounds or file.choices or file.sensors):
        raise InputError(
            f"{source}: bounds: nothing may change. Add [bounds], [choices] or [sensors]."
        )
    if file.sensors and not movable(rig):
        raise InputError(
            f"{source}: sensors: only those of a part with probes at two heights can move, and the"
            " rig has no such part. Put a probe's from_top or from_bottom under [bounds]."
        )


def _check_possible(specification: DesignSpecification, key: str, values: list[Any]) -> None:
    """Some bounds make impossible rigs, which are passed over. A misspelt key makes only those."""
    errors = []
    for value in values:
        try:
            specification.rig_of({key: value} | dict.fromkeys(PLACEMENT, 0.5))
        except InputError as error:
            errors.append(error)
    if len(errors) == len(values) or (errors and key in specification.file.choices):
        raise InputError(f"{specification.source}: {key}: gives no possible rig.\n{errors[0]}")
