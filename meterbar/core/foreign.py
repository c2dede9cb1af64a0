"""Values of numpy, pint, pandas and polars, recognised without importing these libraries.

A user who holds such a value has already imported its library.
"""

import math
import os
import sys
from collections.abc import Mapping
from datetime import timedelta
from numbers import Real
from typing import Any

#: In characters, of a value that a message repeats.
_LONGEST = 60


def is_instance(value: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, c)) for c in classes)


def is_quantity(value: object) -> bool:
    """Whether it is a pint quantity, of any registry."""
    return is_instance(value, "pint.facets.plain", "PlainQuantity")


def is_table(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame") or is_instance(
        value, "polars", "DataFrame", "LazyFrame"
    )


def has_other_unit(value: object) -> bool:
    """Whether it is an array of a library such as astropy, whose unit numpy would drop."""
    return is_instance(value, "numpy", "ndarray") and any(
        hasattr(value, name) for name in ("unit", "units")
    )


def plain(value: Any) -> Any:
    """A numpy scalar, or an array without dimensions, as Python's own. Other values stay."""
    if not is_instance(value, "numpy", "generic", "ndarray") or value.ndim or has_other_unit(value):
        return value
    if value.dtype.kind in "mM":  # in nanoseconds, these would become integers
        return value.astype(f"{value.dtype.kind}8[us]").item()
    return float(value) if value.dtype.kind == "f" else value.item()


def number(value: Any) -> float | None:
    """A real number without a unit, as a float. None for anything else, and for True and False."""
    if type(value) is float:
        return value
    value = plain(value)
    if isinstance(value, bool) or not (
        isinstance(value, Real) or is_instance(value, "decimal", "Decimal")
    ):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except ValueError:  # a signalling NaN
        return math.nan


def is_missing(value: object) -> bool:
    """Whether it is None, NaN, or the mark of a missing value in pandas or in a masked array."""
    marks = (
        getattr(sys.modules.get(m), n, None) for m, n in (("pandas", "NA"), ("numpy.ma", "masked"))
    )
    if value is None or any(value is mark for mark in marks):
        return True
    found = number(value.magnitude if is_quantity(value) else value)  # type: ignore[attr-defined]
    return found is not None and math.isnan(found)


def seconds(value: object) -> float | None:
    """A time span of Python, numpy or pandas. None for anything else."""
    value = plain(value)
    return value.total_seconds() if isinstance(value, timedelta) else None


def magnitude(quantity: Any, unit: str, *, is_difference: bool = False) -> Any:
    """A pint quantity's number, or its array, in `unit`. None if it has another dimension.

    If it `is_difference`, 1 °C is 1 K.
    """
    try:
        if is_difference:
            quantity = quantity - type(quantity)(0, quantity.units)
        return quantity.m_as(unit)
    except (sys.modules["pint"].PintError, TypeError, ArithmeticError):
        return None


def described(value: object) -> str:
    """For a message: a simple value as it is written, and any other by its type."""
    value = plain(value)
    if isinstance(value, int) and value.bit_length() > 3 * _LONGEST:
        return "a huge number"
    if value is None or isinstance(value, str | bytes | int | float | complex):
        text = repr(value)
    elif isinstance(value, os.PathLike):
        text = f"the path '{value}'"
    elif is_quantity(value) and not getattr(value.magnitude, "ndim", 0):
        text = f"'{value}'"
    elif isinstance(shape := getattr(value, "shape", None), tuple):
        text = f"{'a table' if is_table(value) else 'an array'} of shape {shape}"
    elif isinstance(value, list | tuple | set | Mapping) and not value:
        text = f"an empty {type(value).__name__}"
    else:
        name = type(value).__name__
        text = f"{'an' if name[:1] in 'AEIOaeio' else 'a'} {name}"
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"
