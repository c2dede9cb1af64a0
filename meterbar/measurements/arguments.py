"""Checks on the arguments that give readings, or say how a log is read."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from meterbar.core import arguments, units
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import CELSIUS_AS_KELVIN, CodedWarning
from meterbar.rig.description import Rig

#: In K below the rig file's coldest surroundings. A chiller that the file leaves out does not get
#: so far, and in a room at 22 °C it catches every reading up to 195 °C that is given as kelvin.
_TOO_COLD = 100.0

#: Part of a log: "START:END", or a start and an end. An end that is None is the log's own.
type Window = str | tuple[units.Quantity | None, units.Quantity | None]


def calibration_of(given: object) -> PathLike | None:
    """A path, "none" for no calibration at all, or None for a folder's own."""
    if given is None or (isinstance(given, str) and given in ("", "none")):
        return given or None
    return arguments.path("calibration", given)


def window_of(name: str, given: Any) -> str:
    """As "START:END", which is also how messages name it."""
    if isinstance(given, str):
        return given
    ends = arguments.several(name, given)
    if len(ends) != 2:
        fix = 'Give a start and an end, as in "600:900" or (600, 900), in seconds.'
        raise arguments.refusal(name, given, "a window", fix)
    return ":".join(
        "" if end is None else repr(units.as_signed_si(end, units.TIME, name)) for end in ends
    )


def windows_of(given: Any) -> list[str]:
    """One window, or any iterable of them."""
    items = arguments.several("windows", given, or_none=True)
    is_pair = len(items) == 2 and not any(
        ":" in item if isinstance(item, str) else not arguments.is_single(item) for item in items
    )
    return [window_of("windows", item) for item in ([items] if is_pair else items)]


def celsius_warnings(
    rig: Rig, readings: Iterable[float], ambient: float | None = None
) -> Iterator[CodedWarning]:
    """A warning if temperatures in kelvin are far below all that surrounds the rig."""
    coldest = min(
        [rig.ambient, *(face.temperature or rig.ambient for face in rig.parts.boundaries)]
    )
    lowest = min(filter(math.isfinite, readings), default=math.inf)
    for what, kelvin in (("a sensor reads", lowest), ("the ambient is", ambient or math.inf)):
        if kelvin < coldest - _TOO_COLD:
            yield CodedWarning(
                CELSIUS_AS_KELVIN,
                f"{what} {kelvin:.4g} K, but nothing around the rig is below {coldest:.4g} K. A"
                ' number is in kelvin. If it is in °C, give it with its unit, as in "25 degC".',
            )
