"""Which column is which: by the rig's ``[channels]``, or else by plain names."""

import re
from dataclasses import dataclass, replace

import numpy as np

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.warnings import code_of
from meterbar.measurements.channels.clock import timed
from meterbar.measurements.channels.matching import Match, convert, find_column
from meterbar.measurements.channels.unused import lone_factor, near_misses
from meterbar.measurements.formats.scanner import is_channel
from meterbar.measurements.parsing.labels import (
    KINDS,
    fold,
    is_sensor_name,
    is_unit_of,
    plain_name,
    split_label,
)
from meterbar.measurements.parsing.sheet import Column, Sheet
from meterbar.rig.description import Rig

#: Where one is recorded, the others are not needed.
_RIVALS = {
    "power": {"voltage", "current"},
    "voltage": {"power"},
    "current": {"power"},
    "pressure": {"load"},
    "load": {"pressure"},
}
#: No laboratory is colder or warmer.
_ROOM_CELSIUS = 5.0, 45.0


@dataclass(frozen=True, kw_only=True)
class Matches:
    sensors: dict[str, Match]
    #: By their keys in ``[channels]``.
    others: dict[str, Match]
    sample: Column | None = None
    #: The keys of the rig's single heaters, if it has several.
    heaters: tuple[str, ...] = ()
    is_cryogenic: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def columns(self) -> list[Column]:
        """All that are read."""
        matches = (*self.sensors.values(), *self.others.values())
        return [match.column for match in matches] + ([self.sample] if self.sample else [])


def on_rig_time(sheet: Sheet, rig: Rig | None) -> Sheet:
    """The sheet with its times. ``channels.time`` names their column, or gives the rows' pace."""
    wanted = rig.channels.get("time") if rig else None
    if rig is None or wanted is None:
        return timed(sheet)
    column, unit = find_column(sheet, wanted)
    if column:
        return timed(sheet, column, unit)
    if isinstance(wanted, str) and re.fullmatch(r"[\d.,]+\s*[a-z]+", wanted.strip()):
        step = units.as_si(wanted, units.TIME, f"{rig.source}: channels.time")
        times = step * np.arange(sheet.rows, dtype=float)
        paced = (replace(c, times=times[: len(c.values)]) for c in sheet.columns)
        return replace(sheet, columns=tuple(paced))
    if any(column.times is not None for column in sheet.columns):  # the format's own clock
        return sheet
    raise _not_found(sheet, rig, "time")


def match_channels(sheet: Sheet, rig: Rig, *, is_table: bool = False) -> Matches:
    """In a points table the plain names hold, unless ``[channels]`` names columns that it has."""
    try:
        return _matches(sheet, rig, is_table)
    except InputError as error:  # a wrong code page garbles names and units
        doubts = (text for text in sheet.warnings if code_of(text) == "encoding assumed")
        raise InputError(" ".join([str(error), *(f"({text})" for text in doubts)])) from None


def _matches(sheet: Sheet, rig: Rig, is_table: bool) -> Matches:
    names = rig.sensor_names
    plain: dict[str, list[Column]] = {}
    for column in sheet.columns:
        key = None if is_table and _names_a_room(column) else plain_name(column.name, column.unit)
        plain.setdefault(key or "", []).append(column)
    by_label = set(plain)
    for column in list(plain.get("", [])):
        keys = (plain_name(split_label(alias)[0], column.unit) for alias in column.aliases)
        if key := next((key for key in keys if key and key not in by_label), None):
            plain.setdefault(key, []).append(column)
    is_tidy = is_table and all(name in plain for name in names)
    chosen: dict[str, tuple[Column, str]] = {}
    for key, wanted in rig.channels.items():
        if key != "time":
            found, unit = find_column(sheet, wanted, by_number=not is_tidy)
            if found:
                chosen[key] = found, unit
            elif not is_tidy:
                raise _not_found(sheet, rig, key)
    given = set(chosen)
    taken = [column for column, _ in chosen.values()]
    own = _own_channels(rig)
    for key in own:
        plain[key] = [column for column in sheet.columns if fold(column.name) == fold(key)]
    for key in (*names, *KINDS, *own, "sample"):
        free = [column for column in plain.get(key, []) if column not in taken]
        if key == "power":  # "heater power" may be the name of one heater among several
            free = [column for column in free if not any(column in plain[k] for k in own)]
        if key in chosen or key == "time" or not free or _RIVALS.get(key, set()) & given:
            continue
        if len(free) > 1 and key == "sample" and is_table:  # the others are kept as text
            free.sort(key=lambda column: fold(column.name) != key)
        elif len(free) > 1:
            raise InputError(
                f"{sheet.path}: {' and '.join(map(str, free))} could each be {key}. Rename one, or"
                f" write {key} = {free[0].number} under [channels] in {rig.source}."
            )
        chosen[key] = free[0], ""
    _check_sensors(sheet, rig, chosen, is_named=given >= set(names))
    sample = chosen.pop("sample", (None, ""))[0]
    for key in ("pressure", "power"):  # recorded directly, so that its ingredients are not needed
        for rival in _RIVALS[key] if key in chosen else ():
            chosen.pop(rival, None)
    matches = {
        key: convert(sheet, key, *pair, own.get(key), rig.cryogenic) for key, pair in chosen.items()
    }
    warnings = [warning for match in matches.values() for warning in match.warnings]
    read = {*matches, *["sample"] * bool(sample)}
    kinds: dict[str, units.Kind | None] = {**KINDS, **own, "sample": None}
    lacking = {key: kind for key, kind in kinds.items() if not {key, *_RIVALS.get(key, ())} & read}
    used = [sample, *(match.column for match in matches.values())]
    unread = [column for column in plain.get("", []) if column not in used]
    warnings += lone_factor(sheet, matches)
    warnings += near_misses(sheet, unread, lacking, by_unit=is_table or not given, is_kept=is_table)
    return Matches(
        sensors={name: matches[name] for name in names},
        others={key: match for key, match in matches.items() if key not in names},
        sample=sample,
        heaters=tuple(key for key, kind in own.items() if kind is units.POWER),
        is_cryogenic=rig.cryogenic,
        warnings=tuple(warnings),
    )


def _names_a_room(column: Column) -> bool:
    """Whether a column "room" says where the test was made, and not how warm it was there."""
    if fold(column.label) != "room" or column.unit:
        return False
    low, high = _ROOM_CELSIUS
    is_text = column.content != "number" or column.unreadable is not None
    return is_text or bool(np.any((column.values < low) | (column.values > high)))


def _own_channels(rig: Rig) -> dict[str, units.Kind]:
    """The channels that this rig's heaters, held faces and fluids add to the usual ones."""
    heaters = {source.channel: units.POWER for source in rig.parts.sources}
    held = {boundary.channel: units.TEMPERATURE for boundary in rig.parts.boundaries}
    return {key: kind for key, kind in (heaters | held).items() if key and key not in KINDS}


def _not_found(sheet: Sheet, rig: Rig, key: str) -> InputError:
    return InputError(
        f"{sheet.path}: has no column '{rig.channels[key]}', which channels.{key} in {rig.source}"
        f" asks for. Give the name or the number of a column. {sheet.listing()}"
    )


def _check_sensors(
    sheet: Sheet, rig: Rig, chosen: dict[str, tuple[Column, str]], is_named: bool
) -> None:
    names = rig.sensor_names
    keys: dict[Column, str] = {}
    for key, (column, _) in chosen.items():
        if keys.setdefault(column, key) != key:
            raise InputError(
                f"{rig.source}: channels.{keys[column]} and channels.{key} are both {column} of"
                f" {sheet.path}. Give each its own column."
            )
    spare = [c for c in sheet.columns if c not in keys and is_sensor_name(c.name)]
    if missing := [name for name in names if name not in chosen]:
        fault = f"no column is named {', '.join(missing)}, and the rig has {len(names)} sensors"
    elif spare and not is_named:
        fault = f"{spare[0]} is a sensor too, but the rig has only {names[0]} to {names[-1]}"
    else:
        return
    readings = [column for column in sheet.columns if is_channel(column)]
    likely = [c for c in readings if is_unit_of(c.unit, units.TEMPERATURE)] or readings
    example = "".join(f'\n{n} = "{c.label}"' for n, c in zip(names, likely, strict=False))
    raise InputError(
        f"{sheet.path}: {fault}. {sheet.listing()} Check that this is the right rig. Then head the"
        f" columns {names[0]} to {names[-1]}, or say in {rig.source} which is which, in the order"
        f" of the rig's sensors. For example:\n[channels]{example}"
    )
