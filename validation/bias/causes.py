"""The 1-D formula's bias by cause: how much of it goes when that cause alone is taken away."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from meterbar.core.arrays import Floats
from meterbar.core.errors import ComputationError
from meterbar.core.machine.parallel import world
from meterbar.core.progress import Bar, progress
from meterbar.geometry.meshing.resolution import Resolution
from meterbar.rig.description import Rig
from meterbar.solvers.building import build_model
from meterbar.solvers.conditions import Conditions, conditions_of, typical_conductance
from meterbar.solvers.rom.batch import reader_for
from meterbar.solvers.rom.ranges import CaseRange
from meterbar.solvers.specification import specification_of
from meterbar.validation.bias.appraisal import appraise
from meterbar.validation.bias.idealised import Idealiser, hole_removal, linearised, without_holes

if TYPE_CHECKING:
    from meterbar.solvers.fem.model import Model

CAUSES = {
    "side_losses": "side losses",
    "uneven_heating": "uneven heating and cooling",
    "sensor_holes": "sensor holes",
    "sensor_length": "sensor length",
    "conductivity_against_temperature": "conductivity against temperature",
    "section_step": "a step in section",
    "guard_mismatch": "the guard's mismatch",
}


@dataclass(frozen=True, eq=False)
class Dissection:
    #: (conductances, sensors), in kelvin.
    sensors: Floats
    #: For each method and cause, the bias that it brings at each conductance.
    causes: dict[str, dict[str, Floats]]
    #: The rig with constant conductivities and no radiation that is most like it, and its readings.
    linear_rig: Rig
    linear_sensors: Floats


def dissect(
    rig: Rig,
    conductances: Sequence[float],
    resolution: Resolution,
    methods: Sequence[str],
    bar: Bar | None = None,
) -> Dissection:
    """Each variant of the rig that is solved is one step of the `bar`. See `variants_of`."""

    def read(model: "Model", cases: Sequence[Conditions], what: str) -> Floats:
        readings = _read(model, cases, what)
        if bar:
            bar.advance()
        return readings

    count = len(rig.sensor_names)
    named = rig
    if rig.parts.form == "stack" and (ends := Idealiser(rig).end_settings(rig)):
        named = rig.with_settings(ends)
    model = _model(named, resolution)
    linear = linearised(named, model, _typical(named))
    cases = [conditions_of(linear, conductance) for conductance in conductances]
    both = read(model, cases, "as it is")
    actual = plain = both[:, :count]
    if linear is not named:
        full = [conditions_of(named, conductance) for conductance in conductances]
        actual = read(model, full, "in full")[:, :count]

    #: For each cause, the readings with it and without it. None stands for no bias at all.
    pairs: dict[str, tuple[Floats, Floats | None]] = {"sensor_length": (plain, both[:, count:])}
    if not rig.mesh:  # of a user's mesh, we do not know which part is which
        ideal, guarded = Idealiser(linear), plain
        if ideal.guarded:
            matched = [ideal.with_matched_guard(case) for case in cases]
            guarded = read(model, matched, "with a matched guard")
            pairs["guard_mismatch"] = plain, guarded
        insulated = [ideal.insulated(case) for case in cases]
        pairs["side_losses"] = guarded, read(model, insulated, "without side losses")
        if (even := ideal.with_even_ends(cases)) != cases:
            pairs["uneven_heating"] = plain, read(model, even, "with even ends")
        if (solid := without_holes(linear)) is not linear:
            del model  # so that only one is in memory
            model = _model(solid, resolution)
            pairs["sensor_holes"] = plain, read(model, cases, "without holes")
        if ideal.has_step:
            # A step cannot be taken away on the same mesh, so all else is, and the step is left.
            alone = read(model, ideal.with_even_ends(insulated), "with only its steps")
            pairs["section_step"] = alone[:, count:], None

    def biases(of: Rig, sensors: Floats | None, method: str) -> Floats:
        if sensors is None:
            return np.zeros(len(conductances))
        rows = zip(sensors[:, :count].tolist(), conductances, strict=True)
        return np.array([appraise(of, tuple(row), true, method).bias for row, true in rows])

    causes = {}
    for method in methods:
        found = {
            name: biases(linear, present, method) - biases(linear, absent, method)
            for name, (present, absent) in pairs.items()
        }
        if linear is not named:
            nonlinear = biases(rig, actual, method) - biases(linear, plain, method)
            found["conductivity_against_temperature"] = nonlinear
        causes[method] = {name: found.get(name, np.zeros(len(conductances))) for name in CAUSES}
    return Dissection(actual, causes, linear, plain)


def variants_of(rig: Rig) -> int:
    """About how many variants of the rig `dissect` solves."""
    count = 1 + (not _typical(rig).linear)
    if rig.mesh:
        return count
    ideal = Idealiser(rig)
    return count + 2 + bool(ideal.guarded) + bool(hole_removal(rig)) + bool(ideal.has_step)


def _typical(rig: Rig) -> Conditions:
    return conditions_of(rig, typical_conductance(rig))


def _model(rig: Rig, resolution: Resolution) -> "Model":
    """Its probes are the sensors, and then points at their middles."""
    specification = specification_of(rig, resolution, [_typical(rig)])
    middles = [tuple(middle) for middle in np.mean(specification.sensors, axis=1).tolist()]
    sensors = specification.sensors + tuple(zip(middles, middles, strict=True))
    return build_model(replace(specification, sensors=sensors), world())


def _read(model: "Model", cases: Sequence[Conditions], what: str) -> Floats:
    progress(f"Solving the rig {what}")
    try:
        found = reader_for(model, CaseRange(cases))(cases)
    except ComputationError:
        # Perfect insulators and conductors can defeat a reduced-order model, but not a full solve.
        found = [model.read(model.solve(case)) for case in cases]
    return np.array([readings.sensors for readings in found])
