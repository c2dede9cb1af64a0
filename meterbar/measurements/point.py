"""One steady state of the rig."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from meterbar.core import arguments, foreign, units
from meterbar.core.errors import InputError
from meterbar.core.formatting import counted, cut

_CONDITIONS = {
    "power": units.POWER,
    "ambient": units.TEMPERATURE,
    "pressure": units.PRESSURE,
    "thickness": units.LENGTH,
}


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The log that a point came from, thinned for a plot. Its points share the same rows."""

    name: str
    #: Seconds from the log's first row: at most 2000 values.
    times: tuple[float, ...]
    #: A row for each time: T1 … Tn in kelvin, calibrated, NaN where there is no reading.
    temperatures: tuple[tuple[float, ...], ...]
    #: The start and end of what this point averages, on the scale of `times`.
    window: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Point:
    """The readings of one steady state.

    Each quantity may be an SI number, text with its unit, or a pint quantity. The attribute of the
    same name holds it in SI, and is None if it was not recorded. `read_points` makes points from
    files and tables, and fills in the parameters from `source` on.

    Parameters
    ----------
    temperatures : iterable of quantities
        T1 … Tn in the rig's order, in K. NaN or None marks a sensor without a valid reading.
    sample : str or int, default ""
        The sample's name.
    power : quantity, optional
        The heater's power, in W. By default the rig's. With zero, the point may be a rest.
    ambient : quantity, optional
        The room's temperature, in K. By default the rig's.
    pressure : quantity, optional
        The pressure on the sample, in Pa.
    thickness : quantity, optional
        The sample's thickness, in m.
    source : str, default ""
        Where it was read: a file, with its line or its time window.
    files : iterable of paths, optional
        Every file that went into it, the calibration too. Reports record their hashes.
    noise : array of shape (n, n), optional
        The random covariance of the temperatures, in K². By default the rig's
        ``uncertainty.noise`` gives it. A log's allows for autocorrelation.
    scatter : array of shape (n, n), optional
        The covariance of a log's rows divided by their count, in K².
    warnings : iterable of str, optional
        Each starts with its name and a colon, as in "not settled: T3 drifts by …".
    rests : iterable of Point, optional
        The steady states with the heater off that were read with this point. They tell a fit the
        sensors' offsets.
    recorded : mapping or iterable of pairs, optional
        Further logged values, by their keys in ``[channels]``: the temperatures of fixed faces and
        of fluids in K, and the powers of single heaters in W. These are SI numbers.
    labels : mapping, optional
        Further text by its heading, such as the material, the lot and the operator.
    trace : Trace, optional
        The log that the point came from, for the report's plot.

    Raises
    ------
    InputError
        If a value has the wrong type, dimension or shape.

    Examples
    --------
    >>> readings = ["45.84 degC", "43.87 degC", 305.22, 303.42]
    >>> point = mb.Point(temperatures=readings, power="12 W")
    >>> round(point.temperatures[0], 2), point.power
    (318.99, 12.0)
    """

    temperatures: tuple[float, ...]
    sample: str = ""
    power: float | None = None
    ambient: float | None = None
    pressure: float | None = None
    thickness: float | None = None
    source: str = ""
    files: tuple[Path, ...] = ()
    noise: tuple[tuple[float, ...], ...] | None = None
    scatter: tuple[tuple[float, ...], ...] | None = None
    warnings: tuple[str, ...] = ()
    rests: tuple["Point", ...] = field(default=(), compare=False, repr=False)
    recorded: tuple[tuple[str, float], ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    trace: Trace | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        temperatures = _temperatures(self.temperatures)
        if not isinstance(self.trace, Trace | None):
            raise arguments.refusal("trace", self.trace, "a log's trace", "Leave it out.")
        vars(self).update(
            {name: _condition(name, getattr(self, name)) for name in _CONDITIONS},
            temperatures=temperatures,
            sample=_label("sample", self.sample),
            source=arguments.text("source", self.source, "run 12"),
            files=_each("files", self.files, Path, lambda file: arguments.path("files", file)),
            noise=_covariance("noise", self.noise, len(temperatures)),
            scatter=_covariance("scatter", self.scatter, len(temperatures)),
            warnings=_each("warnings", self.warnings, str),
            rests=_each("rests", self.rests, Point),
            recorded=_recorded(self.recorded),
            labels=_labels(self.labels),
        )

    def __repr__(self) -> str:
        read = [kelvin for kelvin in self.temperatures if not math.isnan(kelvin)] or [math.nan]
        facts = [
            f"{counted(len(self.temperatures), 'sensor')} at {min(read):.5g} to {max(read):.5g} K"
        ]
        stated = ((self.power, 1, "W"), (self.pressure, 1e3, "kPa"), (self.thickness, 1e-3, "mm"))
        facts += [f"{si / size:.4g} {unit}" for si, size, unit in stated if si is not None]
        name = f" '{cut(self.sample)}'" if self.sample else ""
        return f"<Point{name}: {', '.join(facts)}>"


def _temperatures(given: Any) -> tuple[float, ...]:
    if isinstance(given, set | frozenset) or arguments.is_single(given):
        fix = "Give one for each sensor, in the rig's order."
        raise arguments.refusal("temperatures", given, "a list of temperatures", fix)
    readings = arguments.several("temperatures", given)
    return tuple(
        # Readers make many points, so their values take the short way.
        reading if type(reading) is float and 0 < reading < math.inf else _reading(n, reading)
        for n, reading in enumerate(readings, 1)
    )


def _reading(number: int, given: object) -> float:
    if foreign.is_missing(given):
        return math.nan
    return _kelvin(f"temperatures: T{number}", given)


def _kelvin(name: str, given: object) -> float:
    kelvin = units.as_signed_si(given, units.TEMPERATURE, name)
    if kelvin <= 0:
        raise InputError(
            f"{name}: {kelvin:g} K is not above absolute zero. A number is in kelvin, so give °C"
            f" with its unit, {units.TEMPERATURE.hint}."
        )
    return kelvin


def _condition(name: str, given: object) -> float | None:
    if given is None:
        return None
    if name == "ambient":
        return _kelvin(name, given)
    value = units.as_signed_si(given, _CONDITIONS[name], name)
    if value < 0 and name != "pressure":  # a load cell's zero may be off
        raise InputError(f"{name}: {given} is negative. Give zero or more.")
    return value


def _label(name: str, given: object) -> str:
    """Samples and lots are often numbered."""
    value = foreign.plain(given)
    is_serial = type(value) is int and value.bit_length() <= 64
    return str(value) if is_serial else arguments.text(name, given, "grease A")


def _labels(given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise arguments.refusal("labels", given, "a mapping", 'Write it as in {"lot": "B7"}.')
    return {
        arguments.text("labels", key, "lot"): _label(f"labels: {key}", text)
        for key, text in given.items()
    }


def _items(name: str, given: Any) -> tuple[Any, ...]:
    return given if type(given) is tuple else tuple(arguments.several(name, given, or_none=True))


def _each[T](
    name: str, given: object, kind: type[T], convert: Callable[[Any], T] | None = None
) -> tuple[T, ...]:
    items = _items(name, given)
    for item in items:
        if not isinstance(item, kind) and not convert:
            fix = "Give a list of these, or leave it out."
            raise arguments.refusal(name, item, f"a {kind.__name__}", fix)
    if convert:
        return tuple(item if isinstance(item, kind) else convert(item) for item in items)
    return items


def _covariance(name: str, given: Any, size: int) -> tuple[tuple[float, ...], ...] | None:
    if given is None:
        return None
    fix = f"Give {size} rows of {size} numbers in K², with the variances on the diagonal."
    numbers = foreign.magnitude(given, "K**2") if foreign.is_quantity(given) else given
    if foreign.is_instance(numbers, "pandas", "DataFrame"):  # as from DataFrame.cov
        numbers = numbers.to_numpy()
    rows = [list(map(foreign.number, _items(name, row))) for row in _items(name, numbers)]
    matrix = tuple(tuple(x for x in row if x is not None and math.isfinite(x)) for row in rows)
    is_square = [len(row) for row in (*rows, *matrix)] == [size] * (2 * size)
    if not is_square or any(row[n] < 0 for n, row in enumerate(matrix)):
        raise arguments.refusal(name, given, "a covariance of these temperatures", fix)
    return matrix


def _recorded(given: Any) -> tuple[tuple[str, float], ...]:
    pairs: Iterable[Any] = given.items() if isinstance(given, Mapping) else given
    found = []
    for pair in _items("recorded", pairs):
        key, value = pair if isinstance(pair, list | tuple) and len(pair) == 2 else (None, None)
        number = foreign.number(value)
        if not isinstance(key, str) or number is None or not math.isfinite(number):
            fix = "Give a mapping from keys of [channels] to SI numbers."
            raise arguments.refusal("recorded", pair, "a key with a finite number", fix)
        found.append((key, number))
    return tuple(found)
