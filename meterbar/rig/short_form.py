"""From the short form of a rig file, with or without the user's own mesh, to its parts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

from meterbar.rig.parts import (
    FIXED_HEATER,
    INTERFACE,
    LEAK,
    SIDES,
    TOLERANCE,
    Bore,
    Boundary,
    Contact,
    Face,
    Parts,
    Probe,
    Role,
    Sample,
    SizeKeys,
    Solid,
    Source,
)
from meterbar.rig.schema import RigFile
from meterbar.rig.sections import Block, Holes, Outline
from meterbar.rig.shapes import Footprint


def resolve_short_form(rig: RigFile) -> Parts:
    if rig.interface.model == "contact":
        return _resolved(rig, 0.0)
    parts = _resolved(rig, rig.interface.thickness)
    return parts if rig.interface.patch else replace(parts, without_layer=_resolved(rig, 0.0))


def block_solid(name: str, role: Role, key: str, block: Block, bottom: float, top: float) -> Solid:
    """The solid that the table `key` describes."""
    keys = _size_keys(key, block)
    return Solid(name, role, block.material, block.footprint, bottom, top, f"{key}.material", keys)


def bore_contents(name: str, role: Role, key: str, material: str, host: Solid) -> Solid:
    return Solid(name, role, material, host.footprint, host.bottom, host.top, f"{key}.material")


def drilled(region: str, key: str, holes: Holes, host: Solid, x: float, z: float) -> Bore:
    start = -host.footprint.depth / 2
    return Bore(region, host.name, x, z, holes.diameter / 2, start, start + holes.depth, key)


def _size_keys(key: str, outline: Outline) -> SizeKeys:
    across = ("diameter", "diameter") if outline.diameter else ("width", "depth")
    return SizeKeys(*(f"{key}.{size}" for size in (*across, "height")))


def _resolved(rig: RigFile, thickness: float) -> Parts:
    """With the test faces `thickness` apart."""
    face = thickness / 2
    hot = _bar(rig, "hot", face, face + rig.hot_bar.length)
    cold = _bar(rig, "cold", -face - rig.cold_bar.length, -face)
    probes = tuple(_probes(rig, hot, cold))
    patch = rig.interface.patch
    area = patch.area if patch else hot.footprint.overlap(cold.footprint)
    if rig.interface.model == "layer":
        sample = Sample("layer", "sample", area, thickness, hot.name, cold.name)
    else:
        sample = Sample("contact", INTERFACE, area, 0.0, hot.name, cold.name)

    stack = [hot, cold]
    sleeves: list[Solid] = []
    bores: list[Bore] = []
    if rig.mesh:
        solids = [
            Solid(name, "part", material, Footprint(0.0, 0.0), 0.0, 0.0, f"mesh.regions.{name}")
            for name, material in rig.mesh.regions.items()
        ]
        heater = heated = rig.mesh.heated
    else:
        stack = _stack(rig, hot, cold)
        block = next(solid for solid in stack if solid.role == "heater")
        sleeves = list(_sleeves(rig, block, stack[0].top, cold.bottom))
        contents, bores = _bores(rig, block, hot, cold, probes)
        solids = [*stack, *sleeves, *contents]
        heater, heated = block.name, "cartridges" if rig.heater.cartridges else block.name
    source = Source(heated, heater, rig.heater.power, "heater.power", "power")
    return Parts(
        "mesh" if rig.mesh else "short",
        tuple(stack),
        tuple(sleeves),
        tuple(solids),
        tuple(bores),
        tuple(_contacts(rig, hot, cold)),
        (source,) if rig.heater.temperature is None else (),
        tuple(_boundaries(rig, [] if rig.mesh else solids, heater)),
        probes,
        sample,
    )


def _bar(rig: RigFile, side: str, bottom: float, top: float) -> Solid:
    own, bar = getattr(rig.bars, side), getattr(rig, f"{side}_bar")

    def key(name: str) -> str:
        return f"bars.{side}.{name}" if getattr(own, name) else f"bars.{name}"

    across = ("diameter", "diameter") if bar.diameter else ("width", "depth")
    keys = SizeKeys(*map(key, (*across, "length")))
    return Solid(
        f"{side}_bar", "bar", bar.material, bar.footprint, bottom, top, key("material"), keys
    )


def _stack(rig: RigFile, hot: Solid, cold: Solid) -> list[Solid]:
    top, bottom = hot.top + rig.heater.height, cold.bottom - rig.sink.height
    heater = block_solid("heater", "heater", "heater", rig.heater, hot.top, top)
    stack = [heater, hot, cold, block_solid("sink", "sink", "sink", rig.sink, bottom, cold.bottom)]
    if hot.bottom > cold.top:
        keys = _size_keys("interface", rig.interface) if rig.interface.patch else hot.size_keys
        footprint = rig.interface.patch or hot.footprint.shared_with(cold.footprint)
        keys = keys._replace(height="interface.thickness")
        stack.insert(2, Solid("sample", "specimen", "", footprint, cold.top, hot.bottom, "", keys))
    if guard := rig.guard:
        keys = heater.size_keys._replace(height="guard.thickness")
        place = heater.footprint, top, top + guard.thickness
        stack.insert(0, Solid("guard", "guard", guard.material, *place, "guard.material", keys))
    return stack


def _sleeves(rig: RigFile, heater: Solid, top: float, bottom: float) -> Iterator[Solid]:
    if not (jacket := rig.jacket):
        return
    place = heater.footprint, bottom, heater.bottom
    keys, empty = heater.size_keys._replace(height=""), rig.is_vacuum(jacket.gap_material)
    yield Solid("gap", "gap", jacket.gap_material, *place, "jacket.gap_material", keys, empty)
    place = heater.footprint.grown(jacket.thickness), bottom, top
    keys = SizeKeys("jacket.thickness", "jacket.thickness")
    yield Solid("jacket", "insulation", jacket.material, *place, "jacket.material", keys)


def _bores(
    rig: RigFile, heater: Solid, hot: Solid, cold: Solid, probes: tuple[Probe, ...]
) -> tuple[list[Solid], list[Bore]]:
    contents, bores = [], []
    if cartridges := rig.heater.cartridges:
        key, middle = "heater.cartridges", (heater.bottom + heater.top) / 2
        contents.append(bore_contents("cartridges", "cartridge", key, cartridges.material, heater))
        bores += [drilled("cartridges", key, cartridges, heater, x, middle) for x in cartridges.xs]
    if holes := rig.sensors.holes:
        key, bars = "sensors.holes", {hot.name: hot, cold.name: cold}
        both = replace(hot, bottom=cold.bottom)
        contents.append(bore_contents("holes", "fill", key, holes.material, both))
        bores += [drilled("holes", key, holes, bars[probe.part], 0.0, probe.z) for probe in probes]
    return contents, bores


def _probes(rig: RigFile, hot: Solid, cold: Solid) -> Iterator[Probe]:
    sensors = rig.sensors
    places = [(hot, hot.bottom + distance, "sensors.hot") for distance in sensors.hot]
    places += [(cold, cold.top - distance, "sensors.cold") for distance in sensors.cold]
    for name, (bar, z, key) in zip(sensors.names, places, strict=True):
        tip = sensors.tip_depth - bar.footprint.depth / 2
        yield Probe(name, bar.name, (0.0, tip - sensors.element_length, z), (0.0, tip, z), key)


def _contacts(rig: RigFile, hot: Solid, cold: Solid) -> Iterator[Contact]:
    """A contact ends harmlessly where the gap meets the jacket, unless the jacket touches a bar."""
    gap: tuple[str, ...] = ()
    jacket: tuple[str, ...] = ()
    if rig.jacket and not rig.mesh:
        bars = (bar.footprint.grown(100 * TOLERANCE) for bar in (hot, cold))
        gap, jacket = ("gap",), () if all(map(rig.heater.footprint.covers, bars)) else ("jacket",)
    if rig.interface.model == "contact":
        patch = rig.interface.patch
        yield Contact(INTERFACE, hot.name, cold.name, 0.0, None, "conductance", gap + jacket, patch)
    if value := rig.contacts.heater:
        yield Contact(
            "heater_contact", "heater", hot.name, hot.top, value, "contacts.heater", jacket
        )
    if value := rig.contacts.sink:
        yield Contact("sink_contact", cold.name, "sink", cold.bottom, value, "contacts.sink")


@lru_cache(maxsize=16)  # a sweep resolves the rig again for each case
def _faces(solids: tuple[str, ...], all_cooled: bool, guarded: bool) -> list[tuple[Face, ...]]:
    """The lateral ones, the top ones and the sink's."""
    faces = [Face(solid, side) for solid in solids for side in SIDES]
    cooled = [Face("sink", side) for side in (SIDES if all_cooled else SIDES[1:2])]
    top = [Face("jacket", "top")] + ([] if guarded else [Face("heater", "top")])
    lateral = [face for face in faces if face not in (*cooled, *top, Face("guard", "top"))]
    return [tuple(face for face in chosen if face in faces) for chosen in (lateral, top, cooled)]


def _boundaries(rig: RigFile, solids: list[Solid], heater: str) -> Iterator[Boundary]:
    losses, sink = rig.losses, rig.sink
    names = tuple(solid.name for solid in solids if not solid.empty)
    lateral, top, cooled = _faces(names, sink.cooled == "all", bool(rig.guard))
    to_room = partial(Boundary, radiates=True)
    yield to_room("lateral_loss", "lateral", losses.lateral, "losses.lateral", faces=lateral)
    yield to_room("top_loss", "top", losses.top, "losses.top", faces=top)
    liquid = sink.temperature or sink.coolant
    liquid_key = "sink.temperature" if sink.temperature else "sink.coolant"
    yield Boundary(
        "sink_loss",
        "sink",
        None if sink.temperature else sink.area_factor * losses.sink,
        "losses.sink",
        liquid,
        liquid_key if liquid else "ambient",
        channel="sink_temperature" if liquid else "",
        faces=cooled,
        factor=sink.area_factor,
        radiates=not liquid,
    )
    yield Boundary(LEAK, "leak", losses.heater_leak, "losses.heater_leak", regions=(heater,))
    if fixed := rig.heater.temperature:
        key, channel = "heater.temperature", "heater_temperature"
        yield Boundary(FIXED_HEATER, "named", None, "", fixed, key, None, channel, (), (heater,))
