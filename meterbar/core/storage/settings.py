"""Settings from a Python program, made ready to stand in a document.

A file must give each quantity with its unit. A program may also give an SI number or a pint
quantity. What kind of quantity that is, only the schema knows. So each enters the document as a
`units.Given`, learns its kind while the document is checked, and is then `settled`.
"""

import os
from collections.abc import Mapping
from typing import Any

from meterbar.core import arguments, foreign, units
from meterbar.core.errors import InputError

#: Lists and tables within each other. No file has half as many.
_DEEPEST = 12


class Written(dict[str, Any]):
    """Settings that stay as they are, such as those of a file or of the command line.

    In these, a number without a unit is an error where a quantity is wanted.
    """


def settings_of(given: object, name: str = "settings", *, or_none: bool = True) -> Written:
    if isinstance(given, Written):
        return given
    if given is None and or_none:
        return Written()
    if foreign.is_instance(given, "pandas", "Series"):  # a row of a table
        given = given.to_dict()  # type: ignore[attr-defined]
    if not isinstance(given, Mapping):
        raise arguments.refusal(
            name, given, "a mapping", 'Give keys and values, as in {"heater.power": "20 W"}.'
        )
    return Written(_table(given, name, 0))


def settled(content: Any) -> Any:
    """A copy of a checked document, with each `units.Given` as a `units.Value` or a number."""
    if isinstance(content, dict):
        return {key: settled(inner) for key, inner in content.items()}
    if isinstance(content, list):
        return [settled(inner) for inner in content]
    return content.settled() if isinstance(content, units.Given) else content


def givens(content: Any) -> list[units.Given]:
    if isinstance(content, dict | list):
        inner = content.values() if isinstance(content, dict) else content
        return [given for item in inner for given in givens(item)]
    return [content] if isinstance(content, units.Given) else []


def _table(given: Mapping[Any, Any], place: str, depth: int) -> dict[str, Any]:
    for key in given:
        if not isinstance(key, str):
            raise arguments.refusal(place, key, "a key", "Write each key as text.")
    return {str(key): _entry(value, f"{place}: {key}", depth + 1) for key, value in given.items()}


def _entry(given: Any, place: str, depth: int) -> Any:
    if type(given) is str or isinstance(given, units.Value):
        return given
    if depth > _DEEPEST:
        raise InputError(f"{place[:200]}: is nested too deeply. Check its brackets.")
    value = foreign.plain(given)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return arguments.text(place, value, "")
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, Mapping):
        return _table(value, place, depth)
    if not arguments.is_single(value):
        items = arguments.several(place, value, or_none=True)
        return [_entry(item, place, depth + 1) for item in items]
    if (found := units.as_given(value)) is not None:
        return found
    raise arguments.refusal(
        place, given, "a value of a key", "Give a number, a quantity, text, a list or a mapping."
    )
