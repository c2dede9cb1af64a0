"""Checks on the models' arguments, so that a meaningless value is an error and never a NaN."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meterbar.core import arguments, foreign, units
from meterbar.core.errors import InputError, naming
from meterbar.core.warnings import CELSIUS_AS_KELVIN
from meterbar.rig.materials import CRYOGENIC

Array = NDArray[Any]
#: An argument of a model: SI numbers, text with units or pint quantities; one, or an array.
type Values = ArrayLike | units.Value

# No SI value of a real joint comes near these limits. Within them, no model overflows.
_SMALLEST, _LARGEST = 1e-30, 1e30


class RangeWarning(UserWarning):
    """Issued outside its range by a function that returns a plain array."""


_RATIO = units.Kind("ratio", "dimensionless", "0.2")
_NAMES = {
    units.PRESSURE: "pressure hardness modulus",
    units.LENGTH: "roughness thickness distance radius length jump_distance mean_free_path",
    units.CONDUCTIVITY: "conductivity solid_conductivity direct_conductivity",
    units.TEMPERATURE: "temperature",
    units.AREA: "area",
    units.TIME: "half_time",
    units.DENSITY: "density",
    units.SPECIFIC_HEAT: "specific_heat",
    units.TOTAL_RESISTANCE: "contact_resistance gap_resistance sink_resistance",
    units.Kind("heat generation", "W/m^3", "2 W/cm^3"): "generation",
    units.Kind("kinematic viscosity", "m^2/s", "15 mm^2/s"): "kinematic_viscosity",
    units.Kind("speed", "m/s", "460 m/s"): "molecular_speed",
    _RATIO: "slope spot_size relative_thickness conductivity_ratio heat_capacity_ratio prandtl"
    " accommodation emissivity gap_factor separation jump",
}
#: A name means the same in every model. It may end in the number of its side.
_KINDS = {
    name + side: kind
    for kind, names in _NAMES.items()
    for name in names.split()
    for side in ("", "1", "2")
}
#: Of lists within lists. numpy's arrays end at 64 dimensions.
_DEEPEST = 16


class Record:
    """The base of a frozen dataclass that holds several arguments. It keeps them in SI."""

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if name in _KINDS:
                array = array_of(name, given, stacklevel=4)
                # The model that uses it checks the range. Only a coating may be infinitely thick.
                if (array < 0).any() or (np.isinf(array).any() and name != "thickness"):
                    checked(name, array, or_zero=True)
                vars(self)[name] = array if array.ndim else float(array)
        _check_shapes(vars(self))


def in_si[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Give a model its quantities as arrays in SI, which broadcast together.

    The argument's name tells its kind. The model itself checks the ranges, and its other arguments.
    """
    signature = inspect.signature(function)
    optional = {name for name, known in signature.parameters.items() if known.default is None}

    @wraps(function)
    def converted(*args: P.args, **kwargs: P.kwargs) -> R:
        bound = signature.bind(*args, **kwargs).arguments
        for name, given in bound.items():
            if name in _KINDS and not (given is None and name in optional):
                bound[name] = array_of(name, given)
        _check_shapes(bound)
        return function(**bound)  # type: ignore[call-arg]

    return converted


def array_of(name: str, given: object, stacklevel: int = 3) -> Array:
    """An argument of this name as an array in SI. `stacklevel` leads a warning to the user."""
    kind, bare = _KINDS[name], list[Array]()
    if isinstance(given, float) and given > 0 and kind is not units.TEMPERATURE:
        return np.array(given)  # a fit comes this way thousands of times
    array = _array(name, given, kind, bare, 0)
    if not array.size or np.isnan(array).any():
        raise _no_numbers(name, np.nan if array.size else given, kind)
    low = min(map(np.min, bare), default=np.inf) if kind is units.TEMPERATURE else np.inf
    if 0 < low < CRYOGENIC:
        text = (
            f"{CELSIUS_AS_KELVIN}: {name} was given as {low:g}, which is {low:g} K. Write"
            f' "{low:g} degC" if that is meant, or "{low:g} K" to confirm it.'
        )
        warnings.warn(text, RangeWarning, stacklevel=stacklevel)
    return array


def _array(name: str, given: Any, kind: units.Kind, bare: list[Array], depth: int) -> Array:
    """`bare` collects the numbers that came without a unit."""
    if type(given) is np.ndarray and given.dtype.kind in "fiu":
        bare.append(np.asarray(given, dtype=float))
    elif (number := foreign.number(given)) is not None:
        bare.append(np.array(number))
    elif foreign.is_quantity(given):
        with naming(name):
            return _array(name, units.quantity_in_si(given, kind), kind, [], depth + 1)
    elif arguments.is_single(given) or depth > _DEEPEST:
        return np.array(units.as_signed_si(given, kind, name))
    else:
        items = arguments.several(name, given)
        rows = [_array(name, item, kind, bare, depth + 1) for item in items]
        if len({row.shape for row in rows}) > 1:
            raise InputError(f"{name}: its rows differ in length. Give rows of one length.")
        return np.array(rows)
    return bare[-1]


def _no_numbers(name: str, given: object, kind: units.Kind) -> InputError:
    fix = f"Give one or more numbers in SI, pint quantities, or text {kind.hint}."
    return arguments.refusal(name, given, f"a {kind.name}", fix)


def _check_shapes(values: Mapping[str, object]) -> None:
    shapes = dict(_shapes(values, ""))
    if len(shapes) > 1:
        check_broadcast(shapes)


def _shapes(values: Mapping[str, object], prefix: str) -> Iterator[tuple[str, tuple[int, ...]]]:
    for name, value in values.items():
        if isinstance(value, Record):
            yield from _shapes(vars(value), f"{prefix}{name}.")
        elif name in _KINDS and isinstance(value, np.ndarray) and value.ndim:
            yield prefix + name, value.shape


def check_broadcast(shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Refuse arguments, given by their names, that do not broadcast together."""
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = " and ".join(map(str, shapes.values()))
        raise InputError(
            f"{', '.join(shapes)}: the shapes {listed} do not broadcast together. Give arrays of"
            " one length, or single values."
        ) from None


def require(name: str, given: object, *classes: type, or_none: bool = False) -> None:
    """Refuse an argument that is of none of these classes."""
    if not isinstance(given, classes) and not (or_none and given is None):
        wanted = " or ".join(f"a {known.__name__}" for known in classes)
        fix = f"Make one with {classes[0].__module__}.{classes[0].__name__}(…)."
        raise arguments.refusal(name, given, wanted, fix)


def checked(name: str, value: Values, *, or_zero: bool = False, most: float = np.inf) -> Array:
    """SI numbers as an array of floats above zero. `most` is the largest value allowed."""
    array = np.asarray(value, dtype=float)
    valid = (array >= _SMALLEST) & (array <= min(most, _LARGEST))
    if or_zero:
        valid |= array == 0
    if valid.all():
        return array
    invalid = array[~valid].flat[0]
    if invalid > most:
        raise InputError(f"{name}: {invalid:g} is too large. Give at most {most:g}.")
    if invalid > 0:
        raise InputError(f"{name}: {invalid:g} is not a physical value. Check it and its unit.")
    allowed = "of zero or more" if or_zero else "above zero"
    raise InputError(f"{name}: {invalid:g} has no meaning here. Give a value {allowed}.")


def require_below(pressure: Array, limit: Array, what: str, key: str) -> None:
    """Refuse a pressure at or above `limit`. `what` describes the limit, which `key` sets."""
    pressure, limit = np.broadcast_arrays(pressure, limit)
    beyond = pressure >= limit
    if beyond.any():
        raise InputError(
            f"pressure: {pressure[beyond].flat[0] / 1e6:.5g} MPa is not below"
            f" {limit[beyond].flat[0] / 1e6:.5g} MPa, {what}. The model has no meaning there:"
            f" lower the pressure, or check the {key}."
        )
