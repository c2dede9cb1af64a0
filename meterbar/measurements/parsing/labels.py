"""What a column's heading says: a name, a unit, and perhaps one of the plain names."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from meterbar.core import units

KINDS = {
    "time": units.TIME,
    "power": units.POWER,
    "voltage": units.VOLTAGE,
    "current": units.CURRENT,
    "ambient": units.TEMPERATURE,
    "pressure": units.PRESSURE,
    "load": units.FORCE,
    "thickness": units.LENGTH,
}

#: What is left of a degree sign in a file that was converted carelessly.
_LOST_DEGREE = re.compile(r"[o?\ufffd*^]{1,2} ?([cf])")
_FOREIGN_UNITS = {"с": "s", "сек": "s", "мин": "min", "Вт": "W", "秒": "s", "分": "min", "초": "s"}
_PLAIN = {
    "time": r"(elapsed|rel|relative|run|test|scan|date|dateand)?time(stamp|elapsed)?|elapsed"
    r"|seconds|secs?|minutes|hours|(time|t)?(millis|micros|milliseconds)|(time|elapsed)?ms|uptime"
    r"|xvalue|date|zeit|tiempo|czas|čas|idő|время|时间|時間|時刻|시간",
    "power": r"(heater|input|heating|electric|electrical)?power",
    "voltage": r"(heater)?(voltage|volts)",
    "current": r"(heater)?(current|amps)",
    "ambient": r"(t|temp|temperature)?(ambient|amb|room)(temp|temperature)?",
    "pressure": r"(contact|applied|clamping)?pressure",
    "load": r"(applied|clamping)?(load|force)(cell)?",
    "thickness": r"(sample|bondline)?thickness|blt",
    "sample": r"(sample|specimen)(name|id)?",
}
#: Headings of columns that describe, however much their cells look like readings or dates.
_DESCRIPTION = re.compile(
    r"(material|maker|manufacturer|supplier|vendor|product|grade|lot|batch|serial|operator"
    r"|customer|project|order)(name|no|nr|number|id|code)?|(part|room)(no|nr|number|id)"
)
#: A letter alone is a plain name only beside a unit that says which quantity it is.
_SYMBOLS = {
    "t": ("time", "thickness"),
    "p": ("power", "pressure"),
    "v": ("voltage",),
    "u": ("voltage",),
    "i": ("current",),
    "f": ("load",),
}
#: Look-alikes, and what UTF-8 and the Chinese, Korean and Japanese code pages become in cp1252.
_GARBLED = {
    **dict.fromkeys(("Â°", "º", "˚", "¡ã", "¡Æ", "\ufffd‹"), "°"),
    **dict.fromkeys(("â„ƒ", "¡æ", "¡É", "\ufffdŽ"), "°C"),
    "Âµ": "µ",
    "°С": "°C",  # with the Cyrillic letter
}
#: A temperature's unit that can be nothing else, wherever in a text it stands.
TEMPERATURE_UNIT = re.compile(
    r"(?i:(?:°|(?<![a-z])deg(?:ree)?s?|(?-i:Deg))[ ._]?(?:celsius|fahrenheit|kelvin|[cfk])(?![a-z])"
    r"|(?<![a-z])(?:celsius|centigrade|fahrenheit|kelvin)(?![a-z])"
    r"|(?<=[ (\[,_])[?\ufffd*^]{1,2}[cf](?![a-z]))"
)
#: Other units that are no part of a name.
_EVIDENT = re.compile(r"(?i)(?<![a-z])(?:psi|[km]pa|kgf|lbf)(?![a-z/])")
_SENSOR = re.compile(r"(?:t|tc|rtd|temp|temperature|sensor|thermocouple|温度|溫度|온도)0*(\d{1,3})")
_BRACKETS = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_GROUP = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LONGEST_LABEL = 300  # characters; anything longer is a remark, and is not searched for a unit
_SUFFIX = re.compile(r"(.+?)(?:\s+in\s+|\s*[,/]\s*|[\s_]+)((?:deg[\s_]?|°\s?)?[^\s_,/]+)", re.I)


@lru_cache(maxsize=4096)
def tidy(text: str) -> str:
    """Without full-width forms, doubled spaces, or a garbled degree sign."""
    for garbled, meant in _GARBLED.items():
        text = text.replace(garbled, meant)
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").split())


def fold(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", tidy(name).casefold())


class Unit(NamedTuple):
    """A unit of one of the quantities that are read, with the step from it to SI."""

    kind: units.Kind
    scale: float
    offset: float


@lru_cache(maxsize=4096)
def usual_unit(text: str) -> Unit | None:
    """The unit, if it is one that lab files commonly hold. This never starts pint."""
    # Loggers change the case of units freely, and no rig has megawatts or millipascals.
    spelling = _FOREIGN_UNITS.get(text, tidy(text).lower())
    spelling = spelling[1:-1] if spelling[:1] + spelling[-1:] in ("()", "[]") else spelling
    if lost := _LOST_DEGREE.fullmatch(spelling):
        spelling = lost[1]
    found = ((kind, units.lab_conversion(spelling, kind)) for kind in KINDS.values())
    return next((Unit(kind, *step) for kind, step in found if step), None)


def is_unit_of(text: str, kind: units.Kind) -> bool:
    unit = usual_unit(text)
    return unit is not None and unit.kind is kind


def to_si(text: str, kind: units.Kind) -> tuple[float, float]:
    """The scale and offset from a file's unit to SI."""
    unit = usual_unit(text)
    return (unit.scale, unit.offset) if unit and unit.kind is kind else units.conversion(text, kind)


@lru_cache(maxsize=4096)
def split_label(label: str) -> tuple[str, str]:
    """``T1 (degC)``, ``T1/°C``, ``T1_K`` or ``Temp (°F) #2`` as a name and a unit."""
    label = tidy(label)
    if len(label) > _LONGEST_LABEL:
        return label, ""
    last = _BRACKETS.fullmatch(label)
    last_unit = (last[2] or last[3] or "").strip() if last else ""
    # A degree within a larger unit, such as °C/min, is not the column's unit.
    scales = [m for m in TEMPERATURE_UNIT.finditer(label) if not _is_in_a_ratio(m)]
    if len({usual_unit(match[0]) for match in scales}) > 1:
        return _without(scales[-1]), " or ".join(match[0] for match in scales)
    # "Power at 25 °C (W)" is a power.
    is_named_after = (
        scales
        and usual_unit(last_unit)
        and re.search(r"(?<![\w.])[\d.]+ ?$", label[: scales[0].start()])
    )
    if scales and not (is_named_after and scales[0].end() < len(label) - len(last_unit) - 1):
        return _without(scales[0]), scales[0][0]
    if last and usual_unit(last_unit):
        return last[1], last_unit
    # The F of "Probe F" is no unit, so a short one counts only after a plain name.
    match = _SUFFIX.fullmatch(label)
    if match and usual_unit(match[2]) and _plain(fold(match[1]), match[2]):
        return match[1], match[2]
    for group in _GROUP.finditer(label):
        for part in re.finditer(r"[^,;]+", group[1]):
            if usual_unit(part[0]):
                start = group.start(1)
                return _cut(label, start + part.start(), start + part.end()), part[0].strip()
    if (match := _EVIDENT.search(label)) and not _is_in_a_ratio(match) and match[0] != label:
        return _without(match), match[0]
    # A number in brackets tells sensors apart, as in "Temp(1)".
    return (last[1], last_unit) if last and not last_unit.isdigit() else (label, "")


def names_temperature_unit(text: str) -> bool:
    return TEMPERATURE_UNIT.search(f" {tidy(text)}") is not None


def _is_in_a_ratio(match: re.Match[str]) -> bool:
    before, after = match.string[: match.start()], match.string[match.end() :]
    is_below = re.search(r"(?<![A-Za-z\d])[mk]?[WVJ%] ?/[^/]{0,6}$", before)
    return bool(is_below or re.match(r" ?/ ?[A-Za-z]|[-·* ]?(in|cm|mm|m)\^?2", after))


def _without(match: re.Match[str]) -> str:
    return _cut(match.string, *match.span())


def _cut(label: str, start: int, end: int) -> str:
    """The label without its unit, and without the brackets and marks that held the unit."""
    before = re.sub(r"(?:\sin\s|[\s,;/_-])*$", "", label[:start])
    after = label[end:].lstrip(" ,;_")
    if before[-1:] + after[:1] in ("()", "[]", "{}"):
        before, after = before[:-1].rstrip(" ,_"), after[1:].lstrip(" ,_")
    gap = "" if before[-1:] in "([" or after[:1] in ")]" else " "
    return f"{before}{gap}{after}".strip() or label


def plain_name(name: str, unit: str = "") -> str | None:
    """The key of ``[channels]`` that a name stands for by itself, such as T3 for ``RTD 3``."""
    return "time" if name == "t" and not unit else _plain(fold(name), unit)


def is_description(label: str) -> bool:
    """Whether a column describes the specimen or the test, as ``Lot no.`` does."""
    return _DESCRIPTION.fullmatch(fold(label)) is not None


def is_sensor_name(name: str) -> bool:
    return _SENSOR.fullmatch(fold(name)) is not None


def identity(name: str) -> str:
    """What stays the same when one sensor's name is spelt in two ways."""
    return plain_name(name) or fold(name)


def _plain(folded: str, unit: str) -> str | None:
    if sensor := _SENSOR.fullmatch(folded):
        return f"T{sensor[1]}"
    for key in _SYMBOLS.get(folded, ()):
        if is_unit_of(unit, KINDS[key]):
            return key
    return next((key for key, pattern in _PLAIN.items() if re.fullmatch(pattern, folded)), None)
