"""Quantities with units, converted once to SI floats. Temperatures are kelvin inside."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from meterbar.core import foreign
from meterbar.core.errors import InputError
from meterbar.core.spellings import INCH as INCH
from meterbar.core.spellings import LONGEST_UNIT, plain_text, readings
from meterbar.core.spellings import PSI as PSI
from meterbar.core.spellings import STANDARD_GRAVITY as STANDARD_GRAVITY
from meterbar.core.spellings import ZERO_CELSIUS as ZERO_CELSIUS

if TYPE_CHECKING:
    import pint

#: What a user may give for a quantity: an SI number, text with a unit, or a pint quantity.
type Quantity = float | str | pint.Quantity

#: In SI. No quantity of a tester comes near, and the tenth power of such a number is still a float.
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity. Its SI unit says which other units it takes."""

    name: str
    si: str
    example: str

    @property
    def hint(self) -> str:
        return f'as in "{self.example}"'


LENGTH = Kind("length", "m", "25.4 mm")
AREA = Kind("area", "m^2", "6.45 cm^2")
TIME = Kind("time", "s", "120 s")
TEMPERATURE = Kind("temperature", "K", "25 degC")
TEMPERATURE_DIFFERENCE = Kind("temperature difference", "K", "0.05 K")
POWER = Kind("power", "W", "10.7 W")
VOLTAGE = Kind("voltage", "V", "24 V")
CURRENT = Kind("current", "A", "0.5 A")
FORCE = Kind("force", "N", "500 N")
PRESSURE = Kind("pressure", "Pa", "0.5 MPa")
DENSITY = Kind("density", "kg/m^3", "2700 kg/m^3")
SPECIFIC_HEAT = Kind("specific heat", "J/(kg*K)", "900 J/(kg*K)")
CONDUCTIVITY = Kind("thermal conductivity", "W/(m*K)", "167 W/(m*K)")
CONDUCTANCE = Kind("conductance per area", "W/(m^2*K)", "4900 W/(m^2*K)")
IMPEDANCE = Kind("thermal impedance", "m^2*K/W", "200 mm^2*K/W")
TOTAL_CONDUCTANCE = Kind("conductance", "W/K", "0.01 W/K")
TOTAL_RESISTANCE = Kind("thermal resistance", "K/W", "100 K/W")
FRACTION = Kind("percentage", "dimensionless", "2 %")
SLOPE = Kind("relative change per kelvin", "1/K", "0.1 %/K")
#: Those that a unit alone tells apart.
KINDS = (
    LENGTH,
    POWER,
    CONDUCTANCE,
    TEMPERATURE,
    CONDUCTIVITY,
    PRESSURE,
    TOTAL_CONDUCTANCE,
    FRACTION,
    SLOPE,
    DENSITY,
    SPECIFIC_HEAT,
)
#: Where one of these kinds is asked for, its reciprocal serves too.
_RECIPROCALS = {CONDUCTANCE: IMPEDANCE, IMPEDANCE: CONDUCTANCE, TOTAL_CONDUCTANCE: TOTAL_RESISTANCE}

_QUANTITY = re.compile(
    r"(?P<sign>[-+]?)(?:"
    r"(?:(?P<whole>\d{1,9})[ -]+)?(?P<above>\d{1,9}) ?/ ?(?P<below>[1-9]\d{0,8})(?![\d.,])"
    r"|(?P<digits>\d{1,3}(?: \d{3})+(?:[.,]\d+)?(?!\d)|\d[\d.,]*|[.,]\d+)"
    r"(?:(?:[eE]| ?[x*] ?10(?:\^|\*\*))(?P<exponent>[-+]?\d+))?"
    r")\s*(?P<unit>.*)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Value:
    """An SI number that our own code puts where a file would have text. Saving makes it text."""

    si: float
    kind: Kind

    def __str__(self) -> str:
        return format_quantity(self.si, self.kind)

    def __repr__(self) -> str:
        return repr(str(self))

    def __reduce__(self) -> tuple[Any, tuple[float, str]]:
        # Kinds are compared by identity, so a copy must find the same one again.
        return _value_of_kind, (self.si, self.kind.name)


def _value_of_kind(si: float, name: str) -> Value:
    kinds = (kind for kind in globals().values() if isinstance(kind, Kind))
    return Value(si, next(kind for kind in kinds if kind.name == name))


class Given:
    """What a program has put where a file would have text. See `meterbar.core.storage.settings`."""

    #: What `parse_quantity` has taken it for. None if its key takes a plain number.
    value: Value | None = None

    def settled(self) -> object:
        return self.value


class _GivenFloat(Given, float):
    def settled(self) -> object:
        return self.value or float(self)


class _GivenInt(Given, int):
    def settled(self) -> object:
        return self.value or int(self)


class _GivenQuantity(Given):
    def __init__(self, quantity: object) -> None:
        self.quantity = quantity

    def __repr__(self) -> str:
        return str(self.quantity)


def as_given(value: object) -> Given | None:
    """None unless it is a number, a time span or a pint quantity."""
    if foreign.is_quantity(value) or foreign.seconds(value) is not None:
        ratio = foreign.magnitude(value, "") if foreign.is_quantity(value) else None
        return _GivenQuantity(value) if ratio is None else as_given(ratio)
    if (number := foreign.number(value)) is None:
        return None
    is_whole = isinstance(value, int) and abs(number) < _LARGEST
    return _GivenInt(value) if is_whole else _GivenFloat(number)  # type: ignore[call-overload]


def as_written(content: Any) -> Any:
    """A copy of a document, with each `Value` as the text that a file would have."""
    if isinstance(content, dict):
        return {key: as_written(inner) for key, inner in content.items()}
    if isinstance(content, list | tuple):
        return [as_written(inner) for inner in content]
    return str(content) if isinstance(content, Value) else content


def parse_quantity(text: object, kind: Kind) -> float:
    """``"2 in"`` as an SI float. The caller adds the file and the key to an error.

    A conductance may be given as an impedance, and an impedance as a conductance.
    """
    if isinstance(text, Value):
        if text.kind is _RECIPROCALS.get(kind):
            return _reciprocal(text.si, str(text), kind)
        if text.kind.si != kind.si:
            raise InputError(f"{text} is not a {kind.name}. Write it {kind.hint}.")
        return float(text.si)
    if isinstance(text, Given):
        text.value = Value(_si(getattr(text, "quantity", text), kind), kind)
        return text.value.si
    if not isinstance(text, str):
        shown = _short(str(text).lower() if isinstance(text, bool) else str(text))
        if isinstance(text, int | float) and not isinstance(text, bool):
            raise InputError(f"{shown} has no unit. Write it in quotes with its unit, {kind.hint}.")
        raise InputError(f"{shown} is not a {kind.name}. Write a number and its unit, {kind.hint}.")
    return _parsed(text, kind)


@lru_cache(maxsize=512)  # a sweep reads the whole rig again for each case
def _parsed(text: str, kind: Kind) -> float:
    match, shown = _QUANTITY.fullmatch(plain_text(text)), _short(text)
    if not match:
        raise InputError(
            f"'{shown}' is not a {kind.name}. Write a number and its unit, {kind.hint}."
        )
    if not match["unit"]:
        raise InputError(f"'{shown}' has no unit. Add one, {kind.hint}.")
    given = _kind_given(match["unit"], kind)
    scale, offset = conversion(match["unit"], given)
    value = _within_reach(_number(match) * scale + offset, f"'{shown}'", kind)
    return value if given is kind else _reciprocal(value, shown, kind)


def as_si(value: object, kind: Kind, name: str) -> float:
    """An argument of a function or a command that must be above zero. See `as_signed_si`."""
    number = as_signed_si(value, kind, name)
    if number <= 0:
        floor = "absolute zero" if kind is TEMPERATURE else "zero"
        raise InputError(f"{name}: {value} must be above {floor} and finite, {kind.hint}.")
    return number


def as_signed_si(value: object, kind: Kind, name: str) -> float:
    """An argument in SI, from an SI number, text with a unit, a pint quantity or a time span."""
    try:
        if isinstance(value, str):
            with suppress(ValueError):
                value = float(value)
        return parse_quantity(value, kind) if isinstance(value, str | Value) else _si(value, kind)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def quantity_in_si(quantity: Any, kind: Kind) -> Any:
    """A pint quantity's number or array. A conductance may be an impedance, as in text."""
    if kind is TEMPERATURE and "delta_" in str(quantity.units):
        raise InputError(
            f"'{quantity.units}' is a unit of temperature difference. Give a temperature,"
            f" {kind.hint}."
        )
    found = foreign.magnitude(quantity, kind.si, is_difference=kind is TEMPERATURE_DIFFERENCE)
    if found is None and kind in _RECIPROCALS:
        found = foreign.magnitude(quantity, _RECIPROCALS[kind].si)
        if found is not None and not all(getattr(found, "flat", [found])):
            raise _infinite(str(quantity), kind)
        found = None if found is None else 1 / found
    if found is None:
        raise InputError(f"'{quantity.units}' is not a unit of {kind.name}. Give it {kind.hint}.")
    return found


def _si(value: object, kind: Kind) -> float:
    """Of one value that is not text."""
    if foreign.is_quantity(value):
        number = foreign.number(quantity_in_si(value, kind))
    elif kind is not TIME or (number := foreign.seconds(value)) is None:
        number = foreign.number(value)
    if number is None or math.isnan(number):
        raise InputError(
            f"{foreign.described(value)} is not a {kind.name}. Give one finite number in {kind.si},"
            f" a pint quantity, or text {kind.hint}."
        )
    return _within_reach(number, f"{number:g}", kind)


def format_quantity(value: float, kind: Kind) -> str:
    """Text that `parse_quantity` reads back."""
    if kind is TEMPERATURE:
        return f"{value - ZERO_CELSIUS:.12g} degC"
    if kind is LENGTH:
        return f"{value * 1e3:.12g} mm"
    if kind is FRACTION:
        return f"{value * 100:.12g} %"
    if kind is SLOPE:
        return f"{value * 100:.12g} %/K"
    return f"{value:.12g} {kind.si}"


def kind_of(text: object, kinds: Sequence[Kind]) -> Kind | None:
    """The first of these kinds that the quantity can stand for."""
    for kind in kinds:
        with suppress(InputError):
            parse_quantity(text, kind)
            return kind
    return None


def conductance_or_impedance(unit: str) -> tuple[Kind, float]:
    """Which of the two a bare unit such as ``K·cm²/W`` is, and its size in SI."""
    kind = _kind_given(unit, CONDUCTANCE)
    try:
        return kind, conversion(unit, kind)[0]
    except InputError:
        raise InputError(
            f"'{_short(unit)}' is a unit of neither conductance nor impedance. Write one such as"
            " W/m2K, W/cm2K, mm2K/W, K*cm2/W or degC*in2/W."
        ) from None


def lab_conversion(unit: str, kind: Kind) -> tuple[float, float] | None:
    """As `conversion`, but only among a lab's usual units, which spares the start of pint."""
    dimension = readings(kind.si)[0].dimension if readings(kind.si) else None
    for reading in readings(unit):
        if reading.dimension == dimension:
            return float(reading.scale), reading.zero if kind is TEMPERATURE else 0.0
    return None


@lru_cache(maxsize=512)
def conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """The scale and offset that take a number in `unit` to SI."""
    unit = plain_text(unit)
    if found := lab_conversion(unit, kind):
        return found
    # "mK" is a millikelvin above the line, but always a metre and a kelvin below it.
    if readings(unit) and readings(kind.si) and not re.fullmatch(r"mK(\s*/\s*\w*W)?", unit):
        raise _wrong_kind(unit, kind)
    return _pint_conversion(unit, kind)


def _kind_given(unit: str, kind: Kind) -> Kind:
    """`kind`, or its reciprocal if the unit is one of that."""
    reciprocal = _RECIPROCALS.get(kind)
    if reciprocal is not None:
        with suppress(InputError):
            conversion(unit, reciprocal)
            return reciprocal
    return kind


def _reciprocal(value: float, shown: str, kind: Kind) -> float:
    if value == 0:
        raise _infinite(shown, kind)
    return 1 / value


def _infinite(shown: str, kind: Kind) -> InputError:
    return InputError(
        f"'{shown}' stands for an infinite {kind.name}. Give a value above zero, {kind.hint}."
    )


def _within_reach(value: float, shown: str, kind: Kind) -> float:
    if not abs(value) < _LARGEST:
        raise InputError(f"{shown} is too large. Write a finite value, {kind.hint}.")
    if 0 < abs(value) < 1 / _LARGEST:
        raise InputError(f"{shown} is too small. Check its exponent and its unit, {kind.hint}.")
    return value


def _short(text: str) -> str:
    return text if len(text) <= LONGEST_UNIT else f"{text[:LONGEST_UNIT]}…"


def _number(match: re.Match[str]) -> float:
    sign = -1 if match["sign"] == "-" else 1
    if match["below"]:
        return sign * (int(match["whole"] or 0) + int(match["above"]) / int(match["below"]))
    digits = match["digits"]
    if not match["exponent"] and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise InputError(f"'{digits}' is ambiguous. Use a decimal point, and no thousands mark.")
    try:
        return sign * float(f"{digits.replace(',', '.').replace(' ', '')}e{match['exponent'] or 0}")
    except ValueError:
        raise InputError(
            f"'{_short(digits)}' is not a number. Use a decimal point, and no thousands mark."
        ) from None


def _wrong_kind(unit: str, kind: Kind) -> InputError:
    actual = next((other for other in KINDS if lab_conversion(unit, other)), None)
    but = f", but of {actual.name}" if actual else ""
    return InputError(f"'{unit}' is not a unit of {kind.name}{but}. Write it {kind.hint}.")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _pint_conversion(unit: str, kind: Kind) -> tuple[float, float]:
    unknown = InputError(
        f"'{_short(unit)}' is not a known unit. Check its spelling and case, {kind.hint}."
    )
    # pint evaluates arithmetic, and a tower of powers would never finish.
    if len(unit) > LONGEST_UNIT or re.search(r"\d\d|\d[\s)]*(\^|\*\*)", unit):
        raise unknown
    registry = _registry()
    try:
        parsed = registry.parse_units(re.sub(r"(?<=/)(\s*\(?\w*?m)K\b", r"(\1*K)", unit))
        if parsed.dimensionality == registry.parse_units(kind.si).dimensionality:
            zero, one = (registry.Quantity(x, parsed).to(kind.si).magnitude for x in (0.0, 1.0))
            return one - zero, zero if kind is TEMPERATURE else 0.0
    except Exception:  # pint's parser raises a dozen kinds
        raise unknown from None
    raise _wrong_kind(unit, kind)
