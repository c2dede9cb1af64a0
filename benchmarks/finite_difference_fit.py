"""What the peer and the baseline share: the rig's numbers, the fit and the command line.

Nothing here imports meterbar, so that neither script pays for it or gains from it.
"""

import argparse
import csv
import json
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

RIG_FILE = Path(__file__).resolve().parents[1] / "meterbar" / "examples" / "sponagle.toml"
# Lengths become metres; temperatures stay in °C.
UNIT_FACTORS = {"mm": 1e-3, "degC": 1.0, "W": 1.0, "W/(m*K)": 1.0, "W/(m^2*K)": 1.0}
LOSS_NAMES = ("lateral", "top", "sink")
CONDUCTANCE_BOUNDS = (1e2, 1e7)
# The insulation limits the losses, so an unbounded coefficient can run to infinity.
LOSS_BOUNDS = (1e-1, 1e5)

Rig = dict[str, Any]


class Model(Protocol):
    """A meshed rig that can be solved many times."""

    unknowns: int

    def rise_per_watt(self, conductance: float, losses: dict[str, float]) -> np.ndarray:
        """Each sensor's rise above ambient, in K for each watt of heater power."""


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
        return float(number) * UNIT_FACTORS[unit]
    return value


def read_rig() -> Rig:
    """The Sponagle rig that ships with the package."""
    return strip_units(tomllib.loads(RIG_FILE.read_text(encoding="utf-8")))


def conductivity(rig: Rig, material: str) -> float:
    """A named material's conductivity in W/(m·K)."""
    return rig["materials"][material]["conductivity"]


def sensor_heights(rig: Rig) -> np.ndarray:
    """Each sensor's z, in the order of heat flow, with the sample at z = 0."""
    return np.concatenate([rig["sensors"]["hot"], np.negative(rig["sensors"]["cold"])])


def sensor_line(rig: Rig) -> tuple[np.ndarray, np.ndarray]:
    """The y values along a sensing element, and the weights that average over them."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    tip = rig["sensors"]["tip_depth"] - rig["bars"]["depth"] / 2
    return tip - rig["sensors"]["element_length"] * (nodes + 1) / 2, weights / 2


def read_points(path: Path, rig: Rig) -> Points:
    """Read a table with the columns `T1 (degC)` … and `power (W)`."""
    columns = [f"T{number + 1} (degC)" for number in range(len(sensor_heights(rig)))]
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return Points(
        np.array([[float(row[column]) for column in columns] for row in rows]),
        np.array([float(row["power (W)"]) for row in rows]),
    )


def one_d_conductances(rig: Rig, readings: np.ndarray) -> np.ndarray:
    """The 1-D formula: a line through each bar's sensors, and the mean of the two fluxes."""
    heights = sensor_heights(rig)
    hot = heights > 0
    hot_gradient, hot_face = np.polyfit(heights[hot], readings[:, hot].T, 1)
    cold_gradient, cold_face = np.polyfit(heights[~hot], readings[:, ~hot].T, 1)
    flux = conductivity(rig, rig["bars"]["material"]) * (hot_gradient + cold_gradient) / 2
    return flux / (hot_face - cold_face)


def fit(model: Model, rig: Rig, points: Points) -> dict[str, Any]:
    """Fit each point's conductance and the shared loss coefficients, in logarithms."""
    # Imported here so that a timed `solve` does not pay for it.
    from scipy.optimize import least_squares

    count, sensors = points.readings.shape
    solves = 0

    def unpack(logarithms: np.ndarray) -> tuple[list[float], dict[str, float]]:
        values = np.exp(logarithms).tolist()
        return values[:count], dict(zip(LOSS_NAMES, values[count:], strict=True))

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        nonlocal solves
        solves += count
        conductances, losses = unpack(logarithms)
        rises = np.array([model.rise_per_watt(value, losses) for value in conductances])
        return (rig["ambient"] + points.powers[:, None] * rises - points.readings).ravel()

    lower, upper = np.transpose([CONDUCTANCE_BOUNDS] * count + [LOSS_BOUNDS] * len(LOSS_NAMES))
    start = [*one_d_conductances(rig, points.readings), *map(rig["losses"].get, LOSS_NAMES)]
    # A conductance moves only its own point's readings, so one perturbation serves them all.
    sparsity = np.hstack([np.eye(count), np.ones((count, len(LOSS_NAMES)))]).repeat(sensors, axis=0)
    result = least_squares(
        residuals,
        np.log(np.clip(start, lower, upper)),
        bounds=(np.log(lower), np.log(upper)),
        # The default method takes several times as many solves on this problem.
        method="dogbox",
        jac_sparsity=sparsity,
        diff_step=1e-5,
        ftol=1e-3,
        xtol=1e-4,
        # The losses trade against each other, and loosely solved steps crawl along that valley.
        tr_options={"atol": 1e-12, "btol": 1e-12, "maxiter": 1000},
    )
    if not result.success:
        raise SystemExit(f"The fit did not converge: {result.message}")
    conductances, losses = unpack(result.x)
    return {"conductances_W_m2K": conductances, "losses": losses, "solves": solves}


def main(build_model: Callable[[Rig], Model], description: str | None) -> None:
    """Run `solve` or `fit` on the given model and print one JSON object."""
    parser = argparse.ArgumentParser(description=description)
    commands = parser.add_subparsers(dest="command", required=True)
    solve_parser = commands.add_parser("solve", help="print the sensors' readings")
    solve_parser.add_argument("conductance", type=float, help="in W/(m²K)")
    fit_parser = commands.add_parser("fit", help="fit the conductances and the losses")
    fit_parser.add_argument("points", type=Path, help="a CSV table of steady points")
    arguments = parser.parse_args()

    rig = read_rig()
    if arguments.command == "fit":
        points = read_points(arguments.points, rig)
        print(json.dumps(fit(build_model(rig), rig, points)))
        return
    model = build_model(rig)
    rise = rig["heater"]["power"] * model.rise_per_watt(arguments.conductance, rig["losses"])
    print(json.dumps({"sensors_C": (rig["ambient"] + rise).tolist(), "unknowns": model.unknowns}))
