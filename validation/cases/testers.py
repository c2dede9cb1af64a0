"""Whole testers: against independent solvers, the thesis, and a real measurement."""

from collections.abc import Iterator, Sequence

import numpy as np

from meterbar.core.units import ZERO_CELSIUS
from meterbar.fitting.formula.reduction import FormulaPoint, reduce
from meterbar.measurements.point import Point
from meterbar.measurements.points import read_points
from meterbar.rig.description import Rig, load_rig
from meterbar.solvers.accuracy import PROMISED
from meterbar.solvers.solution import solve
from meterbar.validation.cases.case import Case
from meterbar.validation.cases.references import EXAMPLES, Reference, references

_THESIS = (
    "an independent evaluation of the uncertainty in Sponagle, MASc thesis, Dalhousie University,"
    " 2012, on a point rebuilt from its figures"
)
#: What `normal` is held to, beside each sensor: in K on any difference, and in % on the bias.
_DIFFERENCE, _BIAS = 0.01, 0.3


def peer_cases() -> Iterator[Case]:
    for reference in references().values():
        yield from _against_peer(reference)


def reduction_cases() -> Iterator[Case]:
    rig = load_rig(EXAMPLES / "sponagle.toml")
    # These readings were chosen to give the thesis's conductances, which are therefore no cases.
    for across, percent, last_digit in ((4.2928, 3.68, 0.01), (2.0370, 28.9, 0.1)):
        # `endpoints` does not use the middle sensors.
        falls = np.cumsum([0, 1.8400 / 2, 1.8400 / 2, across, 1.8407 / 2, 1.8407 / 2])
        point = _by_formula(rig, (65 - falls).tolist(), "endpoints")
        name = f"thesis point, T3 - T4 = {across:.4f} K"
        computed = 100 * (point.thesis_uncertainty or np.nan)
        yield Case(f"{name}: U at 95 % (%)", percent, computed, last_digit / 2, _THESIS)

    rig = load_rig(EXAMPLES / "cut-bar.toml")
    points = reduce(rig, read_points(EXAMPLES / "cut-bar-measured.csv", rig), method="line").points
    source = "LosMapaches/ThermoFluids on GitHub, 2017: the sum of their resistances"
    for point, drop in zip(points, (8.982, 5.456), strict=True):
        yield Case(f"cut bar, {point.name}: face drop (K)", drop, point.face_drop, 5e-4, source)


def _by_formula(rig: Rig, sensors_C: Sequence[float], method: str) -> FormulaPoint:
    point = Point(temperatures=tuple(celsius + ZERO_CELSIUS for celsius in sensors_C))
    return reduce(rig, [point], method=method).points[0]


def _against_peer(reference: Reference) -> Iterator[Case]:
    rig, name, source = reference.load_rig(), reference.name, reference.source
    solution = solve(rig, reference.conductance, accuracy="normal")
    tolerance = PROMISED["normal"]
    for sensor, expected, computed in zip(
        rig.sensor_names, reference.sensors_C, solution.sensors_C, strict=True
    ):
        yield Case(f"{name}: {sensor} (°C)", expected, computed, tolerance, source)
    worst = float(np.ptp(np.subtract(solution.sensors_C, reference.sensors_C)))
    yield Case(f"{name}: worst error of a difference (K)", 0, worst, _DIFFERENCE, source)

    # The same share of the heat that enters as the sensors' tolerance is of the largest rise.
    flows = solution.heat_flows_W
    rise = max(reference.sensors_C) + ZERO_CELSIUS - rig.ambient
    tolerance *= max(flows["power"], *map(abs, reference.flows_W.values())) / rise
    for flow, expected in reference.flows_W.items():
        yield Case(f"{name}: {flow} (W)", expected, flows[flow], tolerance, source)
    if reference.bias_percent is not None and reference.conductance:
        bias = _by_formula(rig, solution.sensors_C, "line").conductance / reference.conductance - 1
        yield Case(f"{name}: 1-D bias (%)", reference.bias_percent, 100 * bias, _BIAS, source)
