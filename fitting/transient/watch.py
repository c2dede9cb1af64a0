"""`watch`: fitting a log again and again while the logger writes it."""

import inspect
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meterbar.core import arguments
from meterbar.core.errors import ComputationError, InputError
from meterbar.core.formatting import figure
from meterbar.core.machine.parallel import Alone
from meterbar.core.progress import progress
from meterbar.core.storage.files import PathLike
from meterbar.core.units import Quantity
from meterbar.core.warnings import code_of, has_warning
from meterbar.fitting.transient.fit import Fitter
from meterbar.fitting.transient.forecast import Forecast, forecast
from meterbar.fitting.transient.result import TransientFit
from meterbar.fitting.transient.solution import SolutionInTime
from meterbar.measurements.arguments import calibration_of
from meterbar.measurements.unsettled.log import Log, TooEarlyError, read_log
from meterbar.rig.description import Rig, as_rig
from meterbar.solvers.transient.warm_up import time_text

#: In s, between two looks at the file's size.
_PAUSE = 0.2
#: A file with fewer lines may be no more than its logger's header, so its errors are waited out.
_HEADER_LINES = 60
#: A fit starts from the last, if that passed its test. Once the log has grown by this factor it
#: starts afresh, so that nothing that the first rows suggested stays for good.
_FRESH_START = 1.5
#: The forecast is made again once the stretch has grown by this factor.
_NEW_FORECAST = 1.03
#: A stretch is the present one if it ends within this many of the log's last rows.
_RECENT_ROWS = 3


@dataclass(frozen=True)
class Status:
    """What is known after the latest rows."""

    #: None while there is no result, and `problem` then says why.
    result: TransientFit | None = None
    problem: str = ""
    #: In s from the log's first row: its last row.
    time: float = math.nan
    #: None with `every`, and while the load changes.
    forecast: Forecast | None = None

    @property
    def done(self) -> bool:
        """Whether more waiting would gain nothing."""
        return bool(self.forecast and not self.forecast.wait and not self._is_misfit)

    @property
    def _is_misfit(self) -> bool:
        return bool(self.result and has_warning(self.result.warnings, "misfit"))

    def lines(self) -> list[str]:
        """For a person."""
        if not (result := self.result):
            return [f"Waiting. {self.problem}"]
        display, point, windows = result._display, result.points[-1], result._windows
        latest = windows[-1] if windows else point
        share = latest.u_resistance / abs(latest.resistance)
        value = f"{display.text(latest.resistance, latest.u_resistance)} {display.label}"
        place = f"{self.time:.0f} s, stretch {len(result.points)}"
        if (pressure := windows[-1].pressure if windows else point.point.pressure) is not None:
            place += f" at {figure(pressure / 1e3, '.4g')} kPa"
        codes = dict.fromkeys(map(code_of, (*result.warnings, *point.warnings)))
        return [
            f"{place}: {display.quantity} {value} (± {100 * share:.1f} %)",
            *([] if windows else [self._advice(share)]),
            *([f"Warnings: {', '.join(codes)}."] if codes else []),
        ]

    def _advice(self, share: float) -> str:
        if not self.forecast:
            return "The load is changing. This is the result of the last stretch."
        if self._is_misfit:
            return "Keep waiting: the model does not fit, and the conductance may be changing."
        settled = f"the settled rig would give ± {100 * share * self.forecast.share:.1f} %"
        if self.done:
            return f"Done: more waiting gains nothing, since {settled}. You can move on."
        return f"Keep waiting, about {time_text(self.forecast.wait)} more: {settled}."


class Watcher:
    """Each `update` takes in what the logger has written since the last."""

    def __init__(
        self, fitter: Fitter, path: Path, read: Callable[[], Log], forecasts: bool
    ) -> None:
        self._fitter, self._path, self._read, self._forecasts = fitter, path, read, forecasts
        self._seen: tuple[int, int] | None = (-1, -1)
        self._near: SolutionInTime | None = None
        #: The log's length in s at the last fresh start.
        self._started = 0.0
        #: With the start and the length of the stretch that it was made for.
        self._forecast: tuple[Forecast, float, float] | None = None
        self.latest: TransientFit | None = None

    def update(self) -> Status | None:
        """None if the file has not changed."""
        seen = None
        with suppress(OSError):
            seen = self._path.stat().st_size, self._path.stat().st_mtime_ns
        if seen == self._seen:
            return None
        self._seen = seen
        if not seen:
            return Status(problem=f"{self._path} does not exist yet.")
        try:
            return self._fitted(self._read())
        except (InputError, ComputationError) as error:
            is_passing = self.latest or isinstance(error, TooEarlyError | ComputationError)
            if not is_passing and self._has_rows():
                raise
            self._near = None
            return Status(problem=str(error))

    def final(self) -> TransientFit:
        """From a fresh start, so that it is what `fit_transient` gives for the same rows."""
        try:
            log = self._read()
            return self._fitter.result(self._fitter.solve(log), log)
        except (InputError, ComputationError) as error:
            if not self.latest:
                raise
            progress(f"The last result is kept, since the log gives none as it stands. {error}")
            return self.latest

    def _has_rows(self) -> bool:
        with suppress(OSError), self._path.open("rb") as file:
            return file.read(1_000_000).count(b"\n") > _HEADER_LINES
        return True

    def _fitted(self, log: Log) -> Status:
        times = log.recording.times
        if not self._near or not self._started <= times[-1] < _FRESH_START * self._started:
            self._near, self._started = None, float(times[-1])
        solution = self._fitter.solve(log, self._near)
        self._near = solution if solution.first_goodness.passed else None
        self.latest = result = self._fitter.result(solution, log)
        trace = result.points[-1].point.trace
        assert trace
        start, end = trace.window
        if not self._forecasts or end < times[-_RECENT_ROWS]:
            return Status(result, time=float(times[-1]))
        made = self._forecast
        if not made or made[1] != start or not made[2] <= end - start < _NEW_FORECAST * made[2]:
            self._forecast = made = forecast(solution), start, end - start
        return Status(result, time=float(times[-1]), forecast=made[0])


def _log(status: Status) -> None:
    progress(" ".join(status.lines()))


def _takes_status(show: Any) -> bool:
    try:
        inspect.signature(show).bind(Status())
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not tell their arguments
        return True
    return True


def watch(
    rig: Rig | PathLike,
    log: PathLike,
    *,
    show: Callable[[Status], bool | None] | None = None,
    every: Quantity | None = None,
    free: Iterable[str] | None = None,
    calibration: PathLike | None = None,
    encoding: str | None = None,
    units: str = "W/(m^2*K)",
    accuracy: str = "normal",
) -> TransientFit:
    """Follow a log while it is being written, until Ctrl-C. The log is only read.

    Parameters
    ----------
    rig : Rig or path
        The rig. Each material must have a density and a specific heat.
    log : path
        The log. It need not exist yet. A last line without its end is left for later.
    show : callable, optional
        Called with a status whenever the log has changed. That has the latest ``result`` or None,
        ``done`` if more waiting would gain nothing, and ``lines()`` for a person. Returning True
        ends the watch. By default the lines go to the logger "meterbar".
    every : quantity, optional
        A time in s. Each window of this length gets its own conductance.
    free : iterable of str, optional
        The keys of the rig to find from the data, as for `fit`.
    calibration : path, optional
        The sensors' calibration file, as for `read_points`.
    encoding : str, optional
        The encoding of a text file, such as ``"gbk"``. By default it is detected.
    units : str, default "W/(m^2*K)"
        The unit of conductance or of impedance that the summary shows. The values stay in SI.
    accuracy : {"draft", "normal", "fine"}, default "normal"
        How fine the mesh is.

    Returns
    -------
    TransientFit
        The fit of the whole log, as it is at the end.

    Raises
    ------
    InputError
        If the log does not suit the rig, or gives no result by the end.

    Examples
    --------
    This follows a simulated log until the first result. With ``status.done`` it would wait until
    more rows gain nothing.

    >>> warm_up = mb.solve("cut-bar.toml", 5000, duration="5 min", accuracy="draft")
    >>> warm_up.to_pandas().to_csv("warm-up.csv", index=False)
    >>> def has_result(status):
    ...     return status.result is not None
    >>> options = {"show": has_result, "accuracy": "draft"}
    >>> result = mb.watch("cut-bar.toml", "warm-up.csv", **options)
    >>> round(result.points[0].conductance, -2)
    5000.0
    """
    rig, path = as_rig(rig), arguments.path("log", log)
    if show is not None and not _takes_status(show):
        fix = "Give one that takes one argument, or leave it out."
        raise arguments.refusal("show", show, "a function of the status", fix)
    calibration, encoding = calibration_of(calibration), arguments.encoding(encoding)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: is no file that a logger could write. Give the log's own path.")
    fitter = Fitter(rig, every, free, "line", units, accuracy, Alone())
    options: dict[str, Any] = {"calibration": calibration, "encoding": encoding, "is_growing": True}
    watcher = Watcher(fitter, path, lambda: read_log(path, rig, **options), every is None)
    with suppress(KeyboardInterrupt):
        while True:
            if not (status := watcher.update()):
                time.sleep(_PAUSE)
            elif (show or _log)(status):
                break
    # A wrapper such as `timeout` passes the terminal's Ctrl-C on, so it may come twice at once.
    with suppress(KeyboardInterrupt):
        time.sleep(_PAUSE)
    progress("Fitting the whole log")
    return watcher.final()
