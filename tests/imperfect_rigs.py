"""Simulated campaigns on rigs that differ from their files, for a blind trial of the fit.

Every dimension is assumed. The truth is the full, nonlinear 3-D model of a changed rig file, on a
mesh of its own. The fit sees only the unchanged file, the readings and the logged power.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import meterbar as mb
from meterbar.core.machine.parallel import Alone
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import conditions_of
from meterbar.solvers.specification import specification_of

EXAMPLES = Path(mb.__file__).parent / "examples"
BARE = {"jacket": None, "guard": None, "heater.cartridges": None}

#: Name: (example, settings, lowest and highest conductance in W/(m²K)).
RIGS = {
    "bare steel": (
        "sponagle",
        BARE
        | {"bars.material": "stainless304", "bars.length": "40 mm", "heater.power": "3 W"}
        | {"sensors.hot": ["30 mm", "18 mm", "6 mm"], "sensors.cold": ["6 mm", "18 mm", "30 mm"]}
        | {"losses.lateral": "8 W/m2K", "losses.top": "10 W/m2K", "losses.sink": "80 W/m2K"},
        (400, 6000),
    ),
    "round copper": (
        "sponagle",
        {"bars.material": "copper", "heater.material": "copper", "sink.material": "copper"}
        | {"bars.diameter": "25 mm", "heater.diameter": "40 mm", "sink.diameter": "50 mm"}
        | {"heater.cartridges": None, "heater.power": "50 W", "sensors.tip_depth": "12.5 mm"}
        | {"sensors.element_length": "2 mm", "losses.top": "10 W/m2K"}
        | {"sink.coolant": "18 degC", "losses.sink": "400 W/m2K"},
        (5000, 80000),
    ),
    "brass with holes": (
        "sponagle",
        {"bars.material": "brass", "bars.width": "20 mm", "bars.depth": "20 mm"}
        | {"heater.width": "30 mm", "heater.depth": "30 mm", "heater.cartridges": None}
        | {"guard": None, "jacket.thickness": "15 mm", "losses.top": "8 W/m2K"}
        | {"sensors.hot": ["35 mm", "20 mm", "5 mm"], "sensors.cold": ["5 mm", "20 mm", "35 mm"]}
        | {"sensors.tip_depth": "10 mm", "sensors.element_length": "3 mm"}
        | {"sensors.holes": {"diameter": "2 mm", "depth": "10 mm", "material": "paste"}}
        | {"materials.paste.conductivity": "1 W/mK", "heater.power": "12 W"}
        | {"sink.temperature": "20 degC"},
        (1500, 40000),
    ),
    "necked stack": ("necked-bars", {}, (2000, 30000)),
    "thesis": ("sponagle", {}, (1500, 50000)),
    "thesis with holes": ("sponagle-holes", {}, (1500, 50000)),
}
#: Per K, the ends of the slope of each metal's conductivity.
SLOPES = {
    "stainless304": (8e-4, 16e-4),
    "steel": (8e-4, 16e-4),
    "copper": (-3e-4, 0.0),
    "brass": (8e-4, 16e-4),
    "al6061": (4e-4, 12e-4),
}


def rig_of(name):
    example, settings, _ = RIGS[name]
    return mb.load_rig(next(EXAMPLES.rglob(f"{example}.toml")), settings)


@dataclass(frozen=True)
class Truth:
    """Four steady points of one true rig, before the sensors' errors. SI, and kelvin."""

    conductances: list
    powers: list
    rooms: list
    temperatures: list
    #: Along the axis, at each sensor.
    gradients: list


class _Draws:
    def __init__(self, rig, random):
        self.rig, self.random = rig, random

    def factor(self, spread):
        """One standard deviation is this factor."""
        return float(np.exp(np.log(spread) * self.random.normal()))

    def between(self, low, high):
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def table(self, material, factor, slope, curvature=0.0):
        """The material's conductivity times `factor` at 300 K, and rising from there."""
        level = self.rig.conductor(material).axial * factor
        return [
            [f"{300 + rise} K", f"{level * (1 + slope * rise + curvature * rise**2)} W/mK"]
            for rise in range(-40, 241, 40)
        ]

    def metal(self, material, lots=1):
        """Off by the stated 2 %. Each lot differs a little more."""
        random = self.random
        level, slope = 1 + 0.02 * random.normal(), random.uniform(*SLOPES[material])
        curvature, spread = random.uniform(-2e-6, 0), 0.003 * (lots > 1)
        return [
            self.table(material, level * (1 + spread * random.normal()), slope, curvature)
            for _ in range(lots)
        ]

    def insulation(self, material, factor):
        return self.table(material, factor, self.random.uniform(0.002, 0.004))

    def losses(self):
        return {
            "losses.heater_leak": f"{self.between(0.003, 0.05)} W/K",
            "losses.emissivity": self.random.uniform(0.05, 0.9),
            "losses.lateral": f"{self.rig.losses.lateral * self.factor(1.4)} W/m2K",
        }


def _short_form(rig, draw):
    """What the file does not know. The fit has no parameter for any size, for the curvature of the
    bars' conductivity, or for the difference between the two bars."""
    random = draw.random
    materials = dict(zip(("hot", "cold"), draw.metal(rig.hot_bar.material, lots=2), strict=True))
    settings = draw.losses() | {
        "contacts.heater": f"{draw.between(3000, 50000)} W/m2K",
        "contacts.sink": f"{draw.between(3000, 50000)} W/m2K",
        "losses.top": f"{rig.losses.top * draw.factor(1.6)} W/m2K",
        "losses.sink": f"{rig.losses.sink * draw.factor(1.2)} W/m2K",
        "bars.hot.material": "hot",
        "bars.cold.material": "cold",
        "heater.height": f"{rig.heater.height * random.uniform(0.9, 1.2)} m",
        "sensors.tip_depth": f"{rig.sensors.tip_depth - random.uniform(0, 5e-4)} m",
    }
    size = 1 + 0.001 * random.normal()
    for key in ("diameter",) if rig.hot_bar.diameter else ("width", "depth"):
        settings[f"bars.{key}"] = f"{getattr(rig.hot_bar, key) * size} m"
    if jacket := rig.jacket:
        materials["wool"] = draw.insulation(jacket.material, draw.factor(1.35))
        materials["draught"] = draw.insulation(jacket.gap_material, random.uniform(1, 3))
        settings |= {"jacket.material": "wool", "jacket.gap_material": "draught"}
        settings["jacket.thickness"] = f"{jacket.thickness * random.uniform(0.8, 1.1)} m"
    if holes := rig.sensors.holes:
        materials["fill"] = f"{rig.conductor(holes.material).axial * draw.factor(2)} W/mK"
        settings["sensors.holes.material"] = "fill"
        settings["sensors.holes.diameter"] = f"{holes.diameter * random.uniform(0.98, 1.06)} m"
    return settings | {f"materials.{name}.conductivity": value for name, value in materials.items()}


def _stack(rig, draw):
    """The fit has no parameter for any size, or for the curvature of the bars' conductivity."""
    parts, random, settings = rig.parts, draw.random, draw.losses()
    for material in dict.fromkeys(solid.material for solid in parts.stack):
        if material in SLOPES:
            settings[f"materials.{material}.conductivity"] = draw.metal(material)[0]
    for sleeve in parts.sleeves:
        table = draw.insulation(sleeve.material, draw.factor(1.35))
        settings[f"materials.{sleeve.material}.conductivity"] = table
        settings[sleeve.size_keys.width] = f"{sleeve.footprint.width * random.uniform(0.9, 1.05)} m"
    for solid in parts.stack:
        height = solid.height * (random.uniform(0.9, 1.2) if solid.role == "heater" else 1)
        settings[solid.size_keys.height] = f"{height + 5e-6 * random.normal()} m"
    for contact in parts.contacts:
        if not contact.is_sample:
            settings[contact.key] = f"{contact.conductance * draw.factor(1.6)} W/m2K"
    for face in parts.boundaries:
        if face.role == "named":
            settings[face.key] = f"{face.coefficient * draw.factor(1.4)} W/m2K"
    return settings


def simulate(name, seed):
    rig, random = rig_of(name), np.random.default_rng([seed, *name.encode()])
    changes = _stack if rig.parts.form == "stack" else _short_form
    true = rig.with_settings(changes(rig, _Draws(rig, random)))
    conductances = np.exp(np.sort(random.uniform(*np.log(RIGS[name][2]), 4))).tolist()
    loads = random.choice([1.0, 1.0, 0.6, 1.6], 4)
    gain, room = 1 + 0.005 * random.normal(), rig.ambient + 0.5 * random.normal()
    exponent, bath = random.uniform(0, 0.25), 0.5 * random.normal()
    cases, rooms = [], (room + 0.2 * random.normal(size=4)).tolist()
    for conductance, load, ambient in zip(conductances, loads, rooms, strict=True):
        case = conditions_of(true, conductance)
        coefficients, surroundings = dict(case.coefficients), {}
        for face in true.parts.boundaries:
            in_air = face.temperature is None
            held = (face.temperature or 0) + bath + 0.1 * random.normal()
            surroundings[face.name] = ambient if in_air else held
            if not face.fixed and face.role != "leak":
                drift = 1 + random.uniform(-0.03, 0.03)
                coefficients[face.name] *= drift * load ** (exponent * in_air)
        scale = load * gain * (1 + 0.002 * random.normal())
        powers = {region: power * scale for region, power in case.powers.items()}
        cases.append(
            replace(case, coefficients=coefficients, surroundings=surroundings, powers=powers)
        )
    specification = specification_of(true, ACCURACIES["draft"], cases[::3])
    # Each sensor again, a little higher, for the gradient there.
    higher = tuple(tuple((x, y, z + 1e-4) for x, y, z in line) for line in specification.sensors)
    model = build_model(replace(specification, sensors=specification.sensors + higher), Alone())
    read = np.array([model.read(model.solve(case)).sensors for case in cases]).reshape(4, 2, -1)
    powers = (loads * conditions_of(rig, 1e4).power).tolist()
    gradients = (read[:, 1] - read[:, 0]) / 1e-4
    return Truth(conductances, powers, rooms, read[:, 0].tolist(), gradients.tolist())


def points_of(truth, random):
    """As a lab would get them. The fit has no parameter for the sensors' stems, which conduct to
    the room, nor for their slow drift."""
    true = np.array(truth.temperatures)
    count = true.shape[1]
    errors = 0.018 * random.normal(size=count) + 0.13 * random.normal()
    errors = errors + 1e-5 * random.normal(size=count) * np.array(truth.gradients)
    errors += 1e-4 * random.normal(size=count) * (true - true.mean())
    errors -= random.uniform(0, 0.002) * (true - np.array(truth.rooms)[:, None])
    errors += np.outer(np.linspace(-1, 1, len(true)), 0.001 * random.normal(size=count))
    errors += 0.003 * random.normal(size=true.shape)
    return [
        mb.Point(temperatures=tuple(row.tolist()), power=power)
        for row, power in zip(true + errors, truth.powers, strict=True)
    ]


@dataclass(frozen=True)
class Score:
    """Of some campaigns. Errors and uncertainties are relative, in the resistance."""

    errors: np.ndarray
    uncertainties: np.ndarray
    held: np.ndarray

    @staticmethod
    def of(results, truths):
        pairs = [
            pair
            for result, truth in zip(results, truths, strict=True)
            for pair in zip(result.points, truth.conductances, strict=True)
        ]
        return Score(
            np.array([point.resistance * true - 1 for point, true in pairs]),
            np.array([point.u_resistance / abs(point.resistance) for point, _ in pairs]),
            np.array([point.interval[0] <= true <= point.interval[1] for point, true in pairs]),
        )

    @property
    def rms(self):
        return float(np.sqrt(np.mean(self.errors**2)))
