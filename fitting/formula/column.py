"""A rig as the 1-D formula sees it: resistances in series on either side of the sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from meterbar.core.arrays import Floats
from meterbar.measurements.point import Point
from meterbar.rig.description import Rig
from meterbar.rig.materials import Conductor
from meterbar.rig.parts import Parts, Solid, Source

#: Sensors whose resistances from the sample differ by less than this share are at one height.
_SAME_HEIGHT = 1e-9


@dataclass(frozen=True)
class Layer:
    """One part of a side. Lengths run away from the sample."""

    name: str
    material: str
    conductor: Conductor
    area: float
    length: float
    #: In K/W, of the stated contact at its nearer end. Zero if that is perfect, or is the sample.
    contact: float = 0.0


@dataclass(frozen=True)
class Station:
    """Where a sensor is."""

    #: Its index among T1 … Tn.
    sensor: int
    #: The index of its layer, and its distance from that layer's nearer end.
    layer: int
    depth: float


@dataclass(frozen=True)
class Side:
    """The layers from the sample to the farthest sensor, and the sensors in them."""

    layers: tuple[Layer, ...]
    stations: tuple[Station, ...]
    #: The height of the sample's face, and +1 if the side lies above it or -1 if below.
    face_height: float
    direction: float
    #: Whether there is no result unless two sensors of this side have readings.
    needs_line: bool = False

    @cached_property
    def sensors(self) -> list[int]:
        return [station.sensor for station in self.stations]

    @cached_property
    def members(self) -> list[list[int]]:
        """For each layer, the indices of its stations."""
        return [
            [n for n, station in enumerate(self.stations) if station.layer == layer]
            for layer in range(len(self.layers))
        ]

    @cached_property
    def distances(self) -> Floats:
        """Of each sensor from the sample, in m."""
        return np.array(
            [
                station.depth + sum(layer.length for layer in self.layers[: station.layer])
                for station in self.stations
            ]
        )

    @cached_property
    def resistances(self) -> Floats:
        """∫dz/(kA) and the contacts from the sample to each sensor, in K/W. A table counts with
        its mean."""
        starts, total = [], 0.0
        for layer in self.layers:
            starts.append(total + layer.contact)
            total = starts[-1] + layer.length / (layer.conductor.axial * layer.area)
        stiffness = [layer.conductor.axial * layer.area for layer in self.layers]
        return np.array(
            [starts[at.layer] + at.depth / stiffness[at.layer] for at in self.stations], dtype=float
        )

    @cached_property
    def areas(self) -> Floats:
        """At each sensor, in m²."""
        return np.array([self.layers[station.layer].area for station in self.stations])

    @cached_property
    def conductivities(self) -> Floats:
        """At each sensor. A table counts with its mean."""
        return np.array([self.layers[station.layer].conductor.axial for station in self.stations])

    @cached_property
    def has_line(self) -> bool:
        return spans_two_heights(self.resistances)


@dataclass(frozen=True)
class Specimen:
    """A part whose conductivity is measured."""

    length: float
    sensors: tuple[int, ...]
    #: Of each of those sensors from the hot face, in m. If the specimen holds the heater, each
    #: stretch counts with the share of the power that flows through it.
    depths: tuple[float, ...]


@dataclass(frozen=True)
class Column:
    """`hot` is the side that the rig file makes the hotter one."""

    hot: Side
    cold: Side
    #: Of the sample, in m².
    area: float
    sensor_count: int
    #: None if a contact is measured.
    specimen: Specimen | None = None
    #: The heaters whose power flows towards the sample, from its hot side.
    heaters: tuple[Source, ...] = ()
    #: Whether the rig has no other heaters, so that a point's one power is theirs.
    has_all_heaters: bool = True
    #: Whether only temperatures drive the heat, which may then flow either way.
    reversible: bool = False

    def power(
        self, logged: float | None = None, recorded: Mapping[str, float] | None = None
    ) -> float | None:
        """Of `heaters`, in W: as logged, or else as stated. None if it is not known."""
        if logged is not None and self.has_all_heaters:
            return logged
        powers = [(recorded or {}).get(heater.channel, heater.power) for heater in self.heaters]
        return sum(filter(None, powers)) if powers and None not in powers else None

    def power_at(self, point: Point) -> float | None:
        return self.power(point.power, dict(point.recorded))

    @property
    def uses_power(self) -> bool:
        """Whether the heat flow can only come from the heater's power, as in a single rod."""
        return not (self.hot.has_line or self.cold.has_line)

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.hot.layers + self.cold.layers

    @property
    def names(self) -> list[str]:
        """Of the parts that the formula takes to conduct along the axis only."""
        return [layer.name for layer in self.layers]

    @cached_property
    def materials(self) -> list[str]:
        return list(dict.fromkeys(layer.material for layer in self.layers))

    def levels(self) -> list[list[int]]:
        """The sensors from the hot end to the cold one, grouped by their height."""
        inside = self.specimen or Specimen(0.0, (), ())
        groups = (
            zip(-self.hot.resistances, self.hot.sensors, strict=True),
            zip(inside.depths, inside.sensors, strict=True),
            zip(self.cold.resistances, self.cold.sensors, strict=True),
        )
        levels: list[list[int]] = []
        for group in groups:
            last = None
            for place, sensor in sorted(group):
                if last is None or spans_two_heights(np.abs([last, place])):
                    levels.append([])
                levels[-1].append(sensor)
                last = place
        return levels


def spans_two_heights(places: Floats) -> bool:
    """`places` are distances or resistances from one face."""
    return len(places) > 1 and bool(places.min() < places.max() * (1 - _SAME_HEIGHT))


def at_the_ends(places: Floats) -> NDArray[np.bool_]:
    """Which of these places are at the nearest or the farthest height."""
    margin = _SAME_HEIGHT * places.max()
    return (places <= places.min() + margin) | (places >= places.max() - margin)


#: A sweep asks for the same sides again and again, and each keeps what it has worked out.
_shared_side = lru_cache(maxsize=8)(Side)


def column_of(rig: Rig) -> Column:
    parts = rig.parts
    sample, up = parts.sample, 1.0 if parts.sample.hot_on_top else -1.0
    hot, cold = _side(rig, up), _side(rig, -up)
    heaters = parts.sources
    if parts.form == "stack":
        heaters = _heaters(parts, up, nearest=not (hot.has_line or cold.has_line))
    specimen = None
    if sample.is_part:
        own = heaters[0] if [heater.part for heater in heaters] == [sample.name] else None
        specimen = _specimen(parts, None if hot.has_line or cold.has_line else own)
    return Column(
        hot,
        cold,
        sample.area,
        len(parts.probes),
        specimen,
        heaters,
        has_all_heaters=heaters == parts.sources,
        reversible=parts.form == "stack" and not heaters,
    )


def outwards(parts: Parts, direction: float) -> tuple[Solid, ...]:
    """The solids above (+1) or below (-1) the sample, from the nearest to the farthest."""
    solids = parts.stack[::-1] if direction > 0 else parts.stack
    nearest = parts.sample.upper if direction > 0 else parts.sample.lower
    return solids[[solid.name for solid in solids].index(nearest) :] if nearest else ()


def _side(rig: Rig, direction: float) -> Side:
    """It ends before the first heater, beyond which the heat flow is not the sample's."""
    parts = rig.parts
    solids = takewhile(lambda solid: solid.role != "heater", outwards(parts, direction))
    contacts = {
        contact.upper if direction > 0 else contact.lower: contact
        for contact in parts.contacts
        if contact.conductance and parts.form == "stack"
    }
    layers, stations = [], []
    for number, solid in enumerate(solids):
        resistance = 0.0
        if (contact := contacts.get(solid.name)) and contact.conductance:
            upper, lower = (parts.solid(name).footprint for name in (contact.upper, contact.lower))
            resistance = 1 / (contact.conductance * upper.overlap(lower))
        conductor, area = rig.conductor(solid.material), solid.footprint.area
        layers.append(Layer(solid.name, solid.material, conductor, area, solid.height, resistance))
        near = solid.bottom if direction > 0 else solid.top
        stations += [
            Station(sensor, number, abs(probe.z - near))
            for sensor, probe in enumerate(parts.probes)
            if probe.part == solid.name
        ]
    return _shared_side(
        tuple(layers[: stations[-1].layer + 1] if stations else ()),
        tuple(stations),
        direction * parts.sample.length / 2,
        direction,
        parts.form != "stack",
    )


def _heaters(parts: Parts, direction: float, nearest: bool) -> tuple[Source, ...]:
    """Those of one side. With `nearest`, a guard heater behind the main one is left out."""
    names = [parts.sample.name, *(solid.name for solid in outwards(parts, direction))]
    places = sorted(names.index(source.part) for source in parts.sources if source.part in names)
    kept = [place for n, place in enumerate(places) if not nearest or place == places[0] + n]
    return tuple(source for source in parts.sources if source.part in (names[n] for n in kept))


def _specimen(parts: Parts, heater: Source | None) -> Specimen:
    """`heater` is given if it lies in the specimen, and its power is the formula's heat flow."""
    sample = parts.sample
    own = {n: probe for n, probe in enumerate(parts.probes) if probe.part == sample.name}
    depths = [sample.length / 2 + (-p.z if sample.hot_on_top else p.z) for p in own.values()]
    if heater and heater.region == heater.part:  # the flow grows evenly along it
        depths = [depth**2 / (2 * sample.length) for depth in depths]
    elif heater:  # cartridges lie halfway up
        depths = [depth - sample.length / 2 for depth in depths]
    return Specimen(sample.length, tuple(own), tuple(max(depth, 0.0) for depth in depths))
