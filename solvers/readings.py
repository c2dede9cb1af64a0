"""The numbers that are read off a solved rig."""

from collections.abc import Mapping
from dataclasses import dataclass

from meterbar.rig.units import ZERO_CELSIUS


@dataclass(frozen=True)
class Readings:
    """Temperatures in kelvin, and heat flows of the whole rig in W."""

    sensors: tuple[float, ...]
    #: The means over the two test faces.
    hot_face: float
    cold_face: float
    #: The hottest place in the heated region.
    peak: float
    power: float
    #: Out through each of the operator's exits.
    losses: Mapping[str, float]
    through_sample: float

    @property
    def heat_flows(self) -> dict[str, float]:
        flows = {it: self.losses.get(f"{it}_loss", 0.0) for it in ("lateral", "top", "sink")}
        leak = self.losses.get("heater_leak", 0.0)
        return {"power": self.power, **flows, "heater_leak": leak, "interface": self.through_sample}

    def columns(self) -> dict[str, float]:
        """For a row of a CSV file."""
        temperatures = {f"T{n}": kelvin for n, kelvin in enumerate(self.sensors, 1)}
        temperatures |= {"hot_face": self.hot_face, "cold_face": self.cold_face, "peak": self.peak}
        return {f"{name}_C": kelvin - ZERO_CELSIUS for name, kelvin in temperatures.items()} | {
            f"{name}_W": flow for name, flow in self.heat_flows.items()
        }

    @property
    def imbalance(self) -> float:
        """Heat in less heat out, as a share of the largest flow."""
        largest = max(self.power, *map(abs, self.losses.values()))
        return abs(self.power - sum(self.losses.values())) / largest
