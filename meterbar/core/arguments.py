"""Checks on the arguments of public functions. Each error names the argument and the fix.

Quantities are checked by `meterbar.core.units.as_si`.
"""

import io
import os
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from meterbar.core import foreign
from meterbar.core.errors import InputError, suggest
from meterbar.core.storage.encodings import check_encoding
from meterbar.core.storage.files import expanded

#: No study has more values, and an endless generator must not fill the memory.
_MOST_ITEMS = 1_000_000
#: In bytes, the usual limits of a file's name and of a whole path.
_LONGEST_NAME, _LONGEST_PATH = 255, 4000


def refusal(name: str, given: object, wanted: str, fix: str) -> InputError:
    """`wanted` has its article, as in "a path"."""
    return InputError(f"{name}: {foreign.described(given)} is not {wanted}. {fix}")


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def path(name: str, given: Any) -> Path:
    """With a leading ``~`` as the home folder."""
    written = os.fspath(given) if is_path(given) else None
    if not isinstance(written, str) or not _can_be_path(written):
        raise refusal(name, given, "a path", "Give its name as text, or as a pathlib.Path.")
    return expanded(written)


def _can_be_path(written: str) -> bool:
    try:
        raw = os.fsencode(written)
    except UnicodeError:
        return False
    longest = max(map(len, raw.replace(b"\\", b"/").split(b"/")))
    return 0 < len(raw) <= _LONGEST_PATH and b"\0" not in raw and longest <= _LONGEST_NAME


def text(name: str, given: object, example: str) -> str:
    if not isinstance(given, str):
        raise refusal(name, given, "text", f'Write it as in "{example}".')
    return str.__str__(given)  # an enumeration's own str() would give its name


def unit(name: str, given: object) -> str:
    """A unit's text, or a pint unit."""
    is_pint = foreign.is_instance(given, "pint.facets.plain", "PlainUnit")
    return f"{given:~P}" if is_pint else text(name, given, "W/(m^2*K)")


def choice(name: str, given: object, choices: Collection[str]) -> str:
    if not isinstance(given, str):
        raise refusal(name, given, "one of the choices", suggest("", choices))
    if given not in choices:
        raise InputError(
            f"{name}: {foreign.described(given)} is unknown. {suggest(given, choices)}"
        )
    return text(name, given, "")


def flag(name: str, given: object) -> bool:
    value = foreign.plain(given)
    if value is not None and not (isinstance(value, int) and value in (0, 1)):
        raise refusal(name, given, "a switch", "Give True or False.")
    return bool(value)


def factor(name: str, given: object) -> float:
    """A number without a unit. The caller checks its range."""
    value = foreign.number(given)
    if value is None:
        raise refusal(name, given, "a number", "Give a factor, such as 1.5.")
    return value


def whole(name: str, given: object, low: int, high: int | None = None) -> int:
    """A whole number. It may be written as a float, such as 1e4."""
    span = f"of {low} or more" if high is None else f"from {low} to {high}"
    value, exact = foreign.number(given), foreign.plain(given)
    if value is None or not value.is_integer():
        raise refusal(name, given, "a whole number", f"Give one {span}.")
    if value < low or (high is not None and value > high):
        raise InputError(
            f"{name}: {foreign.described(given)} is out of range. Give a whole number {span}."
        )
    return exact if isinstance(exact, int) else int(value)


def encoding(given: object) -> str | None:
    """None asks for the encoding to be detected."""
    if given is None:
        return None
    name = text("encoding", given, "cp1252")
    return check_encoding(name) if name else None


def is_single(given: Any) -> bool:
    """Whether it is one value, and not several. A text, a mapping and a table each count as one."""
    if foreign.is_quantity(given):
        given = given.magnitude
    return (
        not isinstance(given, Iterable)
        or isinstance(given, str | bytes | bytearray | Mapping | os.PathLike | io.IOBase)
        or foreign.is_instance(given, "pydantic.main", "BaseModel")  # such as a rig
        or getattr(given, "ndim", None) == 0
        or foreign.is_table(given)
        or foreign.has_other_unit(given)  # so that it is refused, and not read as SI
    )


def several(name: str, given: Any, *, or_none: bool = False) -> list[Any]:
    """One value or any iterable of them, as a list. It may be empty only with `or_none`."""
    if given is None and or_none:
        return []
    items = [given] if is_single(given) else list(islice(given, _MOST_ITEMS + 1))
    if len(items) > _MOST_ITEMS:
        raise InputError(f"{name}: has more than {_MOST_ITEMS:,} values. Give fewer.")
    if not items and not or_none:
        raise InputError(f"{name}: there are none. Give one or more.")
    return items


def keys(name: str, given: object, example: str) -> list[str]:
    """Dotted keys: any iterable of them, or one text with commas between. There may be none."""
    items = given.split(",") if isinstance(given, str) else several(name, given, or_none=True)
    return [key for item in items if (key := text(name, item, example).strip())]
