"""From the pieces of a fitted log to its points, its history and its warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from meterbar.core.arrays import Bools, Floats
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.estimation.budget import Budget
from meterbar.fitting.formula.reduction import reduce
from meterbar.fitting.heat import flows_in_time
from meterbar.fitting.steady.forward import SteadyModel
from meterbar.fitting.steady.group import OWN_MESH, FittedPoint, group_of, limit_warning
from meterbar.fitting.steady.solution import Solution
from meterbar.fitting.transient.result import Curves, TransientFit, Window
from meterbar.fitting.transient.setting import conditions_in
from meterbar.fitting.transient.solution import SolutionInTime
from meterbar.measurements.point import Point
from meterbar.measurements.unsettled.log import Log, TooEarlyError
from meterbar.measurements.unsettled.stretches import SETTINGS
from meterbar.solvers.rom.model import Inputs

#: A piece with less than this share of the log's highest heat flow gives no result.
_LEAST_FLOW = 0.02
#: The readings must narrow a resistance's weak prior to this share.
_DETERMINED = 0.2
#: A stretch's setting is not constant if it spans more than this share of its highest value.
_CONSTANT = 0.1
#: A model error of so many times the usual one, 0.3 % of the rise, is called a misfit.
_MISFIT = 16.0
#: A cycle starts when the pressure rises through the first share of its range, having been under
#: the second.
_LOADED, _UNLOADED = 0.2, 0.1


class Report:
    def __init__(self, solution: SolutionInTime, log: Log) -> None:
        self._solution, self._log, self._found = solution, log, solution.found
        self._setting, self._steps = solution.setting, solution.setting.steps
        self._names = [row.name for row in solution.rows.resistances]
        self._ends = self._steps.edges[self._steps.pieces]

    def result(self, method: str, units: str, accuracy: str, *, history: bool) -> TransientFit:
        rig, solution, found = self._setting.rig, self._solution, self._found
        spans, shares = self.stretches
        formula = reduce(rig, [self._point(span) for span in spans], method=method, units=units)
        steady = SteadyModel(solution.rows.shared, [self._setting.state], [])
        shared = Solution(self._setting.task, steady, found)
        # The points are means of the pieces, and the free keys follow them.
        changes = {
            source: np.vstack([shares @ rows[: len(self._names)], rows[len(self._names) :]])
            for source, rows in found.changes([*self._names, *shared.values]).items()
        }
        budget = Budget({source: rows[: len(spans)] for source, rows in changes.items()})
        points = [
            replace(
                self._fitted(span, own, FittedPoint(point=one.point, name=one.name, one_d=one)),
                specimen_length=one.specimen_length,
                u_resistance=float(budget.u[n]),
                budget=budget.shares(n),
            )
            for n, (span, own, one) in enumerate(zip(spans, shares, formula.points, strict=True))
        ]
        warnings = tuple(self._warnings(history))
        group = group_of(shared, solution.first_goodness, changes, len(spans), warnings)
        return TransientFit(
            rig,
            tuple(points),
            method,
            formula._display,
            budget,
            group,
            accuracy,
            tuple(self._notes()),
            (),
            tuple(self._windows()) if history else None,
            Curves(self._steps.middles, self._steps.readings, solution.course.readings),
        )

    @cached_property
    def stretches(self) -> tuple[list[tuple[float, float]], Floats]:
        """Those that give a result, and (stretches, pieces) each piece's share in it."""
        starts, ends = np.transpose(self._steps.stretches)[:, :, None]
        overlaps = np.minimum(ends, self._ends[1:]) - np.maximum(starts, self._ends[:-1])
        # A piece says as much as the square of its heat flow.
        weights = overlaps.clip(0) * self._steps.piece_means(self._flows**2) * self._counted
        kept = np.flatnonzero(weights.sum(axis=1) > 0)
        if not len(kept):
            raise TooEarlyError(
                f"{self._log.path}: too little heat has crossed the sample for a result. Log for"
                " longer."
            )
        shares = weights[kept] / weights[kept].sum(axis=1, keepdims=True)
        return [self._steps.stretches[n] for n in kept], shares

    @cached_property
    def _flows(self) -> Floats:
        """In W for each step, across the sample."""
        hot, cold = self._solution.probes[:, -2:].T
        resistances = np.repeat(self._solution.resistances, np.diff(self._steps.pieces))
        return np.asarray(self._setting.state.model.sample_area * (hot - cold) / resistances)

    @cached_property
    def _u(self) -> Floats:
        return np.sqrt(np.diag(self._found.covariance_between(self._names)))

    @cached_property
    def _counted(self) -> Bools:
        """For each piece, whether it gives a result."""
        flows = self._steps.piece_means(np.abs(self._flows))
        rows = self._solution.rows
        counted = ~rows.idle & (
            self._u < _DETERMINED * np.array([row.width for row in rows.resistances])
        )
        counted[list(self._steps.passing)] = False
        return np.asarray(counted & (flows > _LEAST_FLOW * flows.max()))

    def _inside(self, span: tuple[float, float]) -> Floats:
        """Each step's share of the time between these two. Those with a jump of load have none."""
        edges = self._steps.edges
        overlaps = (np.minimum(span[1], edges[1:]) - np.maximum(span[0], edges[:-1])).clip(0)
        for piece in self._steps.passing:
            overlaps[slice(*self._steps.pieces[piece : piece + 2])] = 0
        return np.asarray(overlaps / overlaps.sum())

    def _last_step(self, span: tuple[float, float]) -> int:
        """Of those with the most readings, and not one in which the load jumps."""
        steps = self._steps
        counts = np.isfinite(steps.readings).sum(axis=1) + 1.0
        counts *= (self._inside(span) > 0) * (1 + np.repeat(self._counted, np.diff(steps.pieces)))
        return int(np.flatnonzero(counts == counts.max())[-1])

    def _point(self, span: tuple[float, float]) -> Point:
        """The readings at the stretch's end, with its mean load and thickness."""
        steps, step, inside = self._steps, self._last_step(span), self._inside(span)
        means = {key: float(inside @ v) for key, v in steps.conditions.items() if key in SETTINGS}
        return self._log.point(span, steps.readings[step], conditions_in(steps, step) | means)

    def _fitted(self, span: tuple[float, float], shares: Floats, point: FittedPoint) -> FittedPoint:
        solution, found, step = self._solution, self._found, self._last_step(span)
        hot, cold = solution.probes[step, -2:].tolist()
        offsets = [found.deviation(f"offset of {name}") for name in self._setting.rig.sensor_names]
        residuals = self._steps.readings[step] - solution.course.readings[step] + offsets
        resistance, warnings = float(shares @ solution.resistances), list(point.point.warnings)
        if abs(side := float(shares @ found.sides[solution.model.resistances])) > 0.5:
            warnings.append(limit_warning(side, resistance))
        inside = self._inside(span)
        for key, values in self._steps.conditions.items():
            if key in SETTINGS and np.ptp(values[inside > 0]) > _CONSTANT * np.abs(values).max():
                detail = f"the {key} changes within the stretch. See the history of --every."
                warnings.append(CodedWarning("load not constant", detail))
        # An unknown power is noisy from step to step, so the last quarter of the stretch counts.
        late = self._inside((span[1] - (span[1] - span[0]) / 4, span[1]))
        powers, slopes = self._powers
        by_variable = late @ slopes * found.problem.widths
        is_heated = bool(solution.model.model.heated)
        return replace(
            point,
            resistance=resistance,
            heat_flow=float(self._flows[step]),
            _heat=flows_in_time(
                self._setting.rig.parts,
                solution.model.model,
                *self._balance,
                step,
                float(self._flows[step]),
            ),
            face_drop=hot - cold,
            mean_temperature=(hot + cold) / 2,
            power=float(late @ powers) if is_heated else math.nan,
            u_power=math.sqrt(by_variable @ found.covariance @ by_variable)
            if is_heated
            else math.nan,
            residuals=tuple(residuals.tolist()),
            warnings=tuple(warnings),
        )

    @cached_property
    def _powers(self) -> tuple[Floats, Floats]:
        return self._solution.model.powers(self._found.deviations)

    @cached_property
    def _balance(self) -> tuple[Inputs, Floats, Floats]:
        return self._solution.model.balance(self._found.deviations)

    def _windows(self) -> Iterator[Window]:
        steps, resistances = self._steps, self._solution.resistances
        times, logged = (self._ends[1:] + self._ends[:-1]) / 2, steps.conditions.get("pressure")
        pressures = steps.piece_means(logged).tolist() if logged is not None else None
        cycles = cycles_of(np.array(pressures)) if pressures else None
        for n in np.flatnonzero(self._counted):
            pressure, cycle = (pressures[n], cycles[n]) if pressures and cycles else (None, None)
            yield Window(float(times[n]), float(resistances[n]), float(self._u[n]), pressure, cycle)

    def _warnings(self, history: bool) -> Iterator[CodedWarning]:
        solution, setting = self._solution, self._setting
        suspects = solution.first_goodness.suspects
        if suspects or solution.doubt >= _MISFIT:
            blame = f"Suspect the {' or the '.join(suspects)}. " * bool(suspects)
            every = "" if history else " If the conductance changes with time, use --every."
            yield CodedWarning(
                "misfit",
                f"the log does not agree with the rig as it is stated. {blame}The intervals are"
                " widened to match. Check the rig file, its densities and specific heats, the"
                f" power and the sensors.{every}",
            )
        if not self._found.converged:
            yield CodedWarning("not converged", "least squares ran out of steps. Free fewer keys.")
        sources = setting.rig.parts.sources
        if any(row.power is not None and row.region in setting.unknown_powers for row in sources):
            yield CodedWarning(
                "power not logged",
                "nothing says when the heater was on, so the power was found from the readings and"
                " the rig file's was not used.",
            )
        if setting.rig.parts.form == "mesh":
            yield OWN_MESH

    def _notes(self) -> Iterator[str]:
        solution, skipped = self._solution, len(self._steps.stretches) - len(self.stretches[0])
        yield from self._setting.task.models.imperfections.free.notes
        if self._setting.rig.references:
            yield "Reference samples serve only a steady fit, so [references] was not used."
        if skipped:
            yield f"{skipped} stretch(es) with next to no heat flow gave no point."
        if following := solution.rows.following:
            faces = " and ".join(name.removesuffix("_loss") for name in following)
            yield f"The temperature at {faces} changes, so it was found for each step of the log."
        if 1 < solution.doubt < _MISFIT:
            yield (
                f"The readings differ from the model by {solution.doubt:g} times the usual"
                " allowance, which the intervals hold."
            )


def cycles_of(pressures: Floats) -> list[int]:
    """For each pressure, the number of its load cycle. A cycle starts at its lowest load."""
    shares = (pressures - pressures.min()) / (np.ptp(pressures) or 1.0)
    if np.ptp(pressures) < _CONSTANT * np.abs(pressures).max():
        return [1] * len(shares)
    cycles, cycle, is_loaded = [], 1, False
    for share in shares:
        if is_loaded and share < _UNLOADED:
            cycle, is_loaded = cycle + 1, False
        is_loaded |= bool(share > _LOADED)
        cycles.append(cycle)
    return cycles
