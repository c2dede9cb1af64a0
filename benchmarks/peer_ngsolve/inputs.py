"""The numbers in the example rigs' files, and tables of steady points."""

import csv
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

EXAMPLES = Path(__file__).resolve().parents[2] / "meterbar" / "examples"
#: OpenCASCADE's tolerances are absolute and suit millimetres, so the models are built in them.
MM = 1e-3
#: Lengths stay in mm and temperatures in °C. All else is SI.
UNITS = {"mm", "degC", "W", "W/(m*K)", "W/(m^2*K)", "kg/m^3", "J/(kg*K)"}

Rig = dict[str, Any]


class Points(NamedTuple):
    """Steady points: readings in °C, a row a point, and each point's power in W."""

    readings: np.ndarray
    powers: np.ndarray


def strip_units(value: Any) -> Any:
    """Turn every quantity in a parsed rig file into a float."""
    if isinstance(value, dict):
        return {key: strip_units(item) for key, item in value.items()}
    if isinstance(value, list):
        return [strip_units(item) for item in value]
    if isinstance(value, str) and value[0].isdigit():
        number, unit = value.split()
        if unit not in UNITS:
            raise SystemExit(f"The peer cannot read '{value}'. Use one of {sorted(UNITS)}.")
        return float(number)
    return value


def read_rig(name: str) -> Rig:
    """A rig that ships with the package."""
    return strip_units(tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")))


def conductivity(rig: Rig, material: str) -> float:
    """A named material's conductivity in W/(m·K)."""
    return rig["materials"][material]["conductivity"]


def sensor_heights(rig: Rig) -> np.ndarray:
    """Each sensor's z in mm, in the order of heat flow, with the sample at z = 0."""
    return np.concatenate([rig["sensors"]["hot"], np.negative(rig["sensors"]["cold"])])


def read_points(path: Path, rig: Rig) -> Points:
    """Read a table with the columns `T1 (degC)` … and `power (W)`."""
    columns = [f"T{number + 1} (degC)" for number in range(len(sensor_heights(rig)))]
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return Points(
        np.array([[float(row[column]) for column in columns] for row in rows]),
        np.array([float(row["power (W)"]) for row in rows]),
    )
