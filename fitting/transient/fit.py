"""`fit_transient`: the 3-D conductance from a log that need not have settled."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from meterbar.core import arguments
from meterbar.core import units as quantities
from meterbar.core.errors import ComputationError, InputError
from meterbar.core.machine.parallel import on_first_rank, world
from meterbar.core.progress import progress
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.formula.one_d import METHODS
from meterbar.fitting.measured import display_of
from meterbar.fitting.steady.free_keys import free_keys_of
from meterbar.fitting.steady.imperfections import Imperfections
from meterbar.fitting.steady.learning import earlier_fit
from meterbar.fitting.steady.solution import LEAST_CONDUCTANCE, MOST_CONDUCTANCE, Task, first_ranges
from meterbar.fitting.transient.reporting import Report
from meterbar.fitting.transient.result import TransientFit
from meterbar.fitting.transient.setting import ModelsInTime, Setting, typical_observation
from meterbar.fitting.transient.solution import SolutionInTime, solve_in_time
from meterbar.geometry.meshing.resolution import ACCURACIES, resolution_of
from meterbar.measurements.arguments import Window, calibration_of, celsius_warnings, window_of
from meterbar.measurements.formats.folders import Data
from meterbar.measurements.unsettled.log import Log, read_log
from meterbar.measurements.unsettled.steps import steps_of
from meterbar.rig.description import Rig, as_rig
from meterbar.solvers.accuracy import DISCRETISATION
from meterbar.solvers.transient.capacity import capacities_of

#: A resistance at its lowest, or at its highest, asks for a wider model if it is known to this
#: share of that limit.
_PRESSED = 3.0, 0.1


def fit_transient(
    rig: Rig | PathLike,
    log: Data,
    *,
    every: quantities.Quantity | None = None,
    window: Window | None = None,
    free: Iterable[str] | None = None,
    calibration: PathLike | None = None,
    encoding: str | None = None,
    method: str = "line",
    units: str = "W/(m^2*K)",
    accuracy: str = "normal",
) -> TransientFit:
    """Fit the 3-D model, with the heat that the rig stores, to a whole log.

    Under MPI every rank calls this, and every rank gets the result.

    Parameters
    ----------
    rig : Rig or path
        The rig. Each material must have a density and a specific heat.
    log : path or table
        The log. It may start and end in any state.
    every : quantity, optional
        A time in s. Each window of this length gets its own conductance.
    window : str or pair, optional
        The part of the log to fit, such as ``"0:700"`` or ``(0, 700)`` in seconds from its first
        row. By default all of it.
    free : iterable of str, optional
        The keys of the rig to find from the data, as for `fit`.
    calibration : path, optional
        The sensors' calibration file, as for `read_points`.
    encoding : str, optional
        The encoding of a text file, such as ``"gbk"``. By default it is detected.
    method : {"line", "endpoints"}, default "line"
        The method of the 1-D result that is shown beside the fit.
    units : str, default "W/(m^2*K)"
        The unit of conductance or of impedance that the summary shows. The values stay in SI.
    accuracy : {"draft", "normal", "fine"}, default "normal"
        How fine the mesh is.

    Returns
    -------
    TransientFit
        A result like that of `fit`, with a point for each stretch of constant load and thickness.
        With `every`, its ``history`` is the conductance against time.

    Raises
    ------
    InputError
        If the log cannot be read or shows no heat flow, or a material lacks a heat capacity.
    ComputationError
        If the rig cannot be meshed, or the fit does not settle.

    Examples
    --------
    The log here is a simulated warm-up, which stops long before the rig has settled.

    >>> warm_up = mb.solve("cut-bar.toml", 5000, duration="5 min", accuracy="draft")
    >>> log = warm_up.to_pandas()
    >>> result = mb.fit_transient("cut-bar.toml", log, accuracy="draft")
    >>> round(result.points[0].conductance, -2)
    5000.0
    """
    rig, comm = as_rig(rig), world()
    fitter = Fitter(rig, every, free, method, units, accuracy, comm)
    options: dict[str, Any] = {
        "calibration": calibration_of(calibration),
        "window": None if window is None else window_of("window", window),
        "encoding": arguments.encoding(encoding),
    }
    read = on_first_rank(comm, lambda: read_log(log, rig, **options))
    return fitter.result(fitter.solve(read), read)


class Fitter:
    """It keeps its models, so that a log can be fitted again as it grows."""

    def __init__(
        self,
        rig: Rig,
        every: quantities.Quantity | None,
        free: Iterable[str] | None,
        method: str,
        units: str,
        accuracy: str,
        comm: Any,
    ) -> None:
        method = arguments.choice("method", method, METHODS)
        accuracy = arguments.choice("accuracy", accuracy, ACCURACIES)
        display_of(units := arguments.unit("units", units))
        capacities_of(rig)
        self._every = None if every is None else quantities.as_si(every, quantities.TIME, "every")
        self._shown = method, units, accuracy
        keys = free_keys_of(
            rig, None if free is None else arguments.keys("free", free, "losses.sink")
        )
        self._models = ModelsInTime(Imperfections(keys), resolution_of(accuracy), comm)
        self._rig, self._earlier = keys.rig, earlier_fit(rig)
        self._mesh = None if rig.parts.form == "mesh" else DISCRETISATION[accuracy]

    def solve(self, log: Log, near: SolutionInTime | None = None) -> SolutionInTime:
        # A log may start cold. If it stays so far below the rig's surroundings, no fit exists.
        for doubt in self._doubts(log, np.fmax):
            raise InputError(f"{log.path}: cannot be fitted. {doubt}")
        steps = steps_of(log, self._every)
        typical = typical_observation(self._rig, log, steps)
        assert typical.first
        # The formula is too rough here to ask for the widest model: the fit itself does that.
        guess = np.array([max(typical.first.resistance, 1e-4)])
        ranges = near.setting.task.ranges if near else first_ranges(self._models, guess, 0 * guess)
        while True:  # each end of the range moves outwards, to its own end
            task = Task(self._models, [typical], ranges, self._mesh, self._earlier)
            try:
                solution = solve_in_time(Setting(task, steps), near)
            except np.linalg.LinAlgError:
                raise ComputationError(
                    f"{log.path}: the fit diverged. Check that the log is of this rig, and the"
                    " units of its columns."
                ) from None
            if (wider := _wider(solution)) == ranges.conductance:
                return solution
            progress("The fit has left the reduced-order model's range, which is being extended")
            ranges, near = replace(ranges, conductance=wider), None

    def result(self, solution: SolutionInTime, log: Log) -> TransientFit:
        recording = log.recording
        warnings = (*self._doubts(log, np.fmin), *recording.warnings)
        log = replace(log, recording=replace(recording, warnings=warnings))
        return Report(solution, log).result(*self._shown, history=self._every is not None)

    def _doubts(self, log: Log, extreme: np.ufunc) -> Iterator[CodedWarning]:
        """About the lowest readings with `np.fmin`, or about the highest with `np.fmax`."""
        readings = np.concatenate([*log.recording.temperatures.values()])
        return celsius_warnings(self._rig, [float(extreme.reduce(readings))])


def _wider(solution: SolutionInTime) -> tuple[float, float]:
    """The conductances that a model must serve, where well-known resistances press on a limit."""
    found, (low, high) = solution.found, solution.setting.task.ranges.conductance
    names = [row.name for row in solution.rows.resistances]
    sides, u = found.sides[solution.model.resistances], np.diag(found.covariance_between(names))
    sides = sides * (np.sqrt(u) < np.where(sides < 0, *_PRESSED) * solution.resistances)
    sides[list(solution.setting.steps.passing)] = 0
    return (
        max(low / 10, LEAST_CONDUCTANCE) if sides.max() > 0 else low,
        MOST_CONDUCTANCE if sides.min() < 0 else high,
    )
