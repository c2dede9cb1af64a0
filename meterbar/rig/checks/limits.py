"""Numbers and size ratios that no tester has, and that no mesh or solve would survive.

Most come from a slip in a unit, which is a factor of a thousand.
"""

import math
from collections.abc import Iterator
from itertools import combinations

from meterbar.rig.checks.faults import Faults, mm
from meterbar.rig.parts import TOLERANCE, Parts, Solid
from meterbar.rig.schema import RigFile

#: The least and the most, in SI, and the unit. The upper ends leave room for idealised parts.
#: Beyond them, or below the lower ends, the matrix loses its last digits.
_CONDUCTIVITY = 1e-7, 1e9, "W/(m*K)"
CONDUCTANCE = 1e-6, 1e13, "W/(m^2*K)"
_COEFFICIENT = 0.0, 1e13, "W/(m^2*K)"
_LEAK = 0.0, 1e9, "W/K"
_POWER = 1e-12, 1e7, "W"
_TEMPERATURE = 1e-3, 1e4, "K"
#: The geometry kernel's tolerances are absolute, and so is `TOLERANCE`.
_WIDTH, _HEIGHT = (5e-5, 10.0, "m"), (1e-8, 10.0, "m")

#: A solid's length in its own widths, and a bore's in its diameters. Cells are about as long as
#: they are wide, so each width costs some hundred cells, and these take about a gigabyte.
_LONGEST_SOLID, _LONGEST_BORE = 300, 200
#: The widest solid over the narrowest, and so also a solid's width over its own depth.
_WIDEST = 300
#: A wall, a step or a plate, as a share of its solid's width. Cells along it shrink to its size.
_THINNEST = 3e-4
#: The same for a plate whose cells are extruded, and so may be flat.
_THINNEST_EXTRUDED = 1e-4

_Value = tuple[str, float, tuple[float, float, str]]


def extreme_values(rig: RigFile, parts: Parts) -> Faults:
    if faults := list(_outside(_lengths(rig))):
        yield from faults  # a huge length has swallowed the heights of the other solids
    else:
        yield from _outside(_values(rig, parts))


def _outside(values: Iterator[_Value]) -> Faults:
    for key, value, (low, high, unit) in values:
        if not low <= value <= high:
            yield (
                key,
                f"{value:.6g} {unit} is beyond what can be modelled, which is {low:g} to {high:g}"
                f" {unit}. Check the number and its unit.",
            )


def _lengths(rig: RigFile) -> Iterator[_Value]:
    sections = {name: getattr(rig, name) for name in ("bars", "heater", "sink", "guard", "jacket")}
    sections["interface"] = rig.interface
    if rig.bars:
        sections |= {"bars.hot": rig.bars.hot, "bars.cold": rig.bars.cold}
    sections |= {f"stack.{name}": part for name, part in rig.stack.items()}
    sections |= {f"sleeves.{name}": sleeve for name, sleeve in rig.sleeves.items()}
    for key, section in sections.items():
        stated = vars(section) if section else {}
        for size in ("width", "depth", "diameter", "height", "length", "thickness"):
            if value := stated.get(size):
                yield f"{key}.{size}", value, _WIDTH if size[0] in "wd" else _HEIGHT


def _values(rig: RigFile, parts: Parts) -> Iterator[_Value]:
    yield "ambient", rig.ambient, _TEMPERATURE
    for name, material in rig.materials.items():
        conductor = material.conductivity
        rows = [value for _, value in conductor.table] or [conductor.axial, conductor.lateral]
        for value in (min(rows), max(rows)):
            yield f"materials.{name}.conductivity", value, _CONDUCTIVITY
    yield from ((s.key, s.power, _POWER) for s in parts.sources if s.power)
    yield from ((c.key, c.conductance, CONDUCTANCE) for c in parts.contacts if c.conductance)
    for boundary in parts.boundaries:
        if boundary.coefficient:
            limits = _LEAK if boundary.regions else _COEFFICIENT
            yield boundary.key, boundary.coefficient / boundary.factor, limits
        if boundary.temperature:
            hottest = boundary.temperature + abs(boundary.tilt) / 2
            yield boundary.temperature_key, hottest, _TEMPERATURE


def hopeless_ratios(parts: Parts) -> Faults:
    """Those that would mesh for minutes, into gigabytes."""
    if parts.form != "mesh":
        yield from list(_widths(parts)) or [*_heights(parts), *_steps(parts), *_bores(parts)]


def _narrowest(solid: Solid) -> float:
    return min(solid.footprint.width, solid.footprint.depth)


def _widths(parts: Parts) -> Faults:
    """Of two sizes that are too far apart, the one farther from the rig's usual size is named."""
    sizes = [
        (size, key)
        for solid in (*parts.stack, *parts.sleeves)
        for size, key in zip(
            (solid.footprint.width, solid.footprint.depth), solid.size_keys, strict=False
        )
    ]
    for patch in (contact.patch for contact in parts.contacts if contact.patch):
        across = ("diameter", "diameter") if patch.round else ("width", "depth")
        sizes += [(patch.width, f"interface.{across[0]}"), (patch.depth, f"interface.{across[1]}")]
    sizes.sort()
    least, most, usual = sizes[0], sizes[-1], sizes[len(sizes) // 2][0]
    if most[0] > _WIDEST * least[0]:
        odd, other = (most, least) if most[0] * least[0] > usual**2 else (least, most)
        yield (
            odd[1],
            f"a size of {mm(odd[0])} cannot be meshed beside {other[1]}, {mm(other[0])}. Check its"
            f" unit, and keep widths within a factor of {_WIDEST}.",
        )


def _heights(parts: Parts) -> Faults:
    for solid in parts.stack:
        width, key = _narrowest(solid), solid.size_keys.height
        extruded = parts.form == "stack" or solid.role == "specimen"
        least = _THINNEST_EXTRUDED if extruded else _THINNEST
        if solid.height > _LONGEST_SOLID * width:
            yield (
                key,
                f"{mm(solid.height)} is too long to mesh for a part {mm(width)} across. Check the"
                f" units of both, and keep it under {mm(_LONGEST_SOLID * width)}.",
            )
        elif solid.height < least * width and not (
            parts.without_layer and solid.role == "specimen"
        ):
            yield (
                key,
                f"{mm(solid.height)} is too thin to mesh for a part {mm(width)} across. Check the"
                f" units of both, and keep it over {mm(least * width)}. A film is a contact.",
            )


def _steps(parts: Parts) -> Faults:
    """Outlines that nearly coincide leave a sliver between them."""
    for one, other in combinations((*parts.stack, *parts.sleeves), 2):
        if one.bottom > other.top or other.bottom > one.top:
            continue
        first, second = one.footprint, other.footprint
        for size, *sizes in (
            ("width", first.width, second.width),
            ("depth", first.depth, second.depth),
        ):
            step = abs(sizes[0] - sizes[1]) / 2
            if TOLERANCE < step < _THINNEST * max(sizes):
                keys = getattr(one.size_keys, size), getattr(other.size_keys, size)
                yield (
                    keys[1],
                    f"leaves a step or a wall of only {mm(step)} beside {keys[0]}, which is too"
                    f" thin to mesh. Make it zero, or over {mm(_THINNEST * max(sizes))}.",
                )
                return


def _bores(parts: Parts) -> Faults:
    for bore in parts.bores:
        host, depth, diameter = parts.solid(bore.host), bore.end - bore.start, 2 * bore.radius
        width = _narrowest(host)
        least = max(depth / _LONGEST_BORE, _THINNEST * width)
        if diameter < least:
            yield (
                f"{bore.key}.diameter",
                f"{mm(diameter)} is too narrow to mesh for a bore {mm(depth)} deep. Check its unit,"
                f" and keep it over {mm(least)}, or leave the bore out.",
            )
        elif depth < _THINNEST * width * 10:
            yield f"{bore.key}.depth", f"{mm(depth)} is too shallow to mesh. Check its unit."
        walls = [host.top - bore.z, bore.z - host.bottom, host.footprint.width / 2 - abs(bore.x)]
        walls += [
            math.hypot(bore.x - other.x, bore.z - other.z) - other.radius
            for other in parts.bores
            if other is not bore and other.host == bore.host
        ]
        if (wall := min(walls) - bore.radius) < _THINNEST * width:
            yield (
                f"{bore.key}.diameter",
                f"leaves a wall of only {mm(wall)}, which is too thin to mesh. Reduce it.",
            )
