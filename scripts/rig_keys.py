"""Write docs/rig-keys.md from the classes that read a rig file.

A key's meaning is the docstring under its field, and its default is the field's. Its unit is found
by giving the field's own reader a quantity of each kind, so the page cannot differ from the code.
"""

import ast
import inspect
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from meterbar.core import units
from meterbar.core.errors import InputError
from meterbar.core.storage.documents import Section
from meterbar.rig.entries import LISTS
from meterbar.rig.materials import BUILT_IN, Conductor
from meterbar.rig.schema import RigFile

PAGE = Path(__file__).parent.parent / "docs" / "rig-keys.md"
INTRODUCTION = """\
<!-- Written by scripts/rig_keys.py from meterbar/rig. Do not edit. -->

# Rig keys

This page lists every key of a rig file. [Describing your rig](rig-file.md) and
[Stacks](stacks.md) show how they fit together.

- A quantity is written as text with its unit, such as `"25.4 mm"`. The tables give a usual unit,
  and [any other unit](units.md) of the same quantity works too.
- A *required* key must be stated whenever its table is. A dash means that the key has no default.
  Its meaning, or the text above its table, then says when it is needed.
- An *outline* is either a `diameter`, or a `width` and a `depth`.
"""
#: The unit in which the page shows each kind of quantity.
UNITS = {
    units.LENGTH: "mm",
    units.TEMPERATURE: "°C",
    units.TEMPERATURE_DIFFERENCE: "K",
    units.TIME: "s",
    units.POWER: "W",
    units.CONDUCTIVITY: "W/(m·K)",
    units.CONDUCTANCE: "W/(m²K)",
    units.IMPEDANCE: "mm²K/W",
    units.TOTAL_CONDUCTANCE: "W/K",
    units.FRACTION: "%",
    units.SLOPE: "%/K",
    units.DENSITY: "kg/m³",
    units.SPECIFIC_HEAT: "J/(kg·K)",
}
PLAIN_TYPES = {str: "text", bool: "true or false", int: "integer", float: "number"}


def meanings(section: type[Section]) -> dict[str, str]:
    """The docstring under each field of a class, and of its base classes."""
    found = {}
    for owner in reversed(section.mro()[: section.mro().index(Section)]):
        for field, below in pairwise(ast.parse(inspect.getsource(owner)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
                found[field.target.id] = " ".join(below.value.value.split())
    return found


def ingredients(field: FieldInfo) -> list[Any]:
    """The types and validators in a field's annotation, however deeply they are nested."""
    found = [field.annotation, *field.metadata]
    for ingredient in found:
        found += get_args(ingredient)
    return found


def nested_section(field: FieldInfo) -> type[Section] | None:
    classes = (entry for entry in ingredients(field) if inspect.isclass(entry))
    return next((entry for entry in classes if issubclass(entry, Section)), None)


def reader_of(field: FieldInfo) -> Any:
    readers = (entry.func for entry in ingredients(field) if isinstance(entry, PlainValidator))
    return next(readers, None)


def kind_of(field: FieldInfo) -> units.Kind | None:
    """The kind of quantity that the field takes without turning it into another."""
    if not (read := reader_of(field)):
        return None
    for kind in UNITS:
        with suppress(InputError):
            value = units.parse_quantity(kind.example, kind)
            if read(kind.example) in (value, (value,), Conductor(value, value)):
                return kind
    raise LookupError(f"Add the unit of {field} to UNITS.")


def unit_of(field: FieldInfo) -> str:
    origin = get_origin(field.annotation)
    if kind := kind_of(field):
        is_list = origin is tuple and field.is_required()
        return f"list of {UNITS[kind]}" if is_list else UNITS[kind]
    if nested_section(field) or origin is dict:
        return "table"
    if origin is tuple:
        return "list"
    if origin is Literal:
        return "text"
    return next(PLAIN_TYPES[entry] for entry in ingredients(field) if entry in tuple(PLAIN_TYPES))


def default_of(section: type[Section], name: str) -> str:
    field = section.model_fields[name]
    if field.is_required():
        return "required"
    if nested_section(field):
        return "–"
    value = getattr(section(), name) if field.default_factory else field.default
    if value in (None, "", ()):
        return "–"
    if not (kind := kind_of(field)):
        return f"`{json.dumps(value)}`"
    try:
        reader_of(field)(units.Value(value, kind))
    except InputError:  # a size that is left out is stored as zero, which a file may not state
        return "–"
    scale, offset = units.conversion(UNITS[kind], kind)
    return f"{(value - offset) / scale:.4g}"


def rows(section: type[Section], listed: set[type], prefix: str = "") -> Iterator[tuple[str, ...]]:
    """A row for each key. The keys of an inner table are listed where it first appears."""
    texts = meanings(section)
    for name, field in section.model_fields.items():
        if section is RigFile and unit_of(field) == "table":
            continue
        key = prefix + (field.alias or name)
        yield f"`{key}`", unit_of(field), default_of(section, name), texts[name]
        inner = nested_section(field)
        if inner and inner not in listed and not issubclass(section, inner):
            listed.add(inner)
            yield from rows(inner, listed, f"{key}.")


def table(*lines: tuple[str, ...]) -> str:
    head, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([head, "|---" * len(lines[0]) + "|", *body]) + "\n"


def page() -> str:
    columns, listed = ("key", "unit", "default", "meaning"), set()
    parts = [INTRODUCTION, "## Top level\n", table(columns, *rows(RigFile, listed))]
    for name, meaning in meanings(RigFile).items():
        field = RigFile.model_fields[name]
        if unit_of(field) != "table":
            continue
        section = nested_section(field)
        is_named = section and get_origin(field.annotation) is dict
        title = f"[[{name}]]" if name in LISTS else f"[{name}.NAME]" if is_named else f"[{name}]"
        parts += [f"## `{title}`\n", f"{meaning}\n"]
        parts += [table(columns, *rows(section, listed))] if section else []
    materials = (
        (f"`{name}`", f"{m.conductivity:g}", f"{m.density:g}", f"{m.specific_heat:g}", m.source)
        for name, m in BUILT_IN.items()
    )
    parts += [
        "## Built-in materials\n",
        "The values after Incropera and DeWitt are as commonly quoted, and were not checked against"
        " the book. All densities and specific heats are nominal values for room temperature, and"
        " were not checked against a source.\n",
        table(("name", "W/(m·K)", "kg/m³", "J/(kg·K)", "source of the conductivity"), *materials),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
