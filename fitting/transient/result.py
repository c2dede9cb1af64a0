"""What a fit in time returns: the steady fit's result, with the conductance against time."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from meterbar.core.arrays import Floats
from meterbar.core.formatting import figure
from meterbar.core.results import Summary, Table
from meterbar.fitting.steady.result import Fit

#: Of the history, so many rows are printed.
_MOST_PRINTED = 20


class Window(NamedTuple):
    """One row of the history. SI."""

    #: Of its middle, from the log's first row.
    time: float
    resistance: float
    u_resistance: float
    pressure: float | None
    #: The load cycle that it lies in, from 1. None without a pressure.
    cycle: int | None


class Curves(NamedTuple):
    """Each step's time in s, and (steps, sensors) its readings and the model's, in K."""

    times: Floats
    readings: Floats
    fitted: Floats


@dataclass(frozen=True, eq=False)
class TransientFit(Fit):
    """The result of `fit_transient` and of `watch`. It has all that the result of `fit` has.

    A point is one stretch of constant load and thickness. Its readings and heat flows are those
    at the stretch's end.

    Examples
    --------
    The log here is a simulated warm-up.

    >>> log = mb.solve("cut-bar.toml", 5000, duration="2 min", accuracy="draft").to_pandas()
    >>> result = mb.fit_transient("cut-bar.toml", log, every="30 s", accuracy="draft")
    >>> round(result.history[-1]["conductance_W_m2K"], -3)
    5000.0
    """

    _heat_title = "Where the heat goes at the end of each stretch"

    _windows: tuple[Window, ...] | None = field(repr=False)
    _curves: Curves = field(repr=False)

    @property
    def history(self) -> list[dict[str, Any]]:
        """With `every`: a row for each window that heat crosses the sample in."""
        length, rows = self.points[0].specimen_length, []
        for time, resistance, u, pressure, cycle in self._windows or ():
            row = {"conductance_W_m2K": 1 / resistance, "u_conductance_W_m2K": u / resistance**2}
            if length:
                row["conductivity_W_mK"] = length / resistance
                row["u_conductivity_W_mK"] = length * u / resistance**2
            rows.append({"time_s": time, **row, "pressure_Pa": pressure, "cycle": cycle})
        return rows

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | ({} if self._windows is None else {"history": self.history})

    def _rows(self) -> list[dict[str, Any]]:
        return self.history or self._point_rows()

    def _named_tables(self) -> dict[str, list[dict[str, Any]]]:
        return super()._named_tables() | {"history": self.history}

    def _summary(self) -> Summary:
        steady = super()._summary()
        first, *others = steady.tables
        title = "Stretches: the fit in time, beside the 1-D formula at the end of each"
        tables = [replace(first, title=title), *self._history_tables(), *others]
        return replace(steady, title=f"{self.rig.title}: 3-D fit in time", tables=tables)

    def _shortened(self, full: Summary) -> Summary:
        short = super()._shortened(full)
        return replace(short, tables=[*short.tables, *self._history_tables()])

    def _history_tables(self) -> list[Table]:
        if not (windows := self._windows):
            return []
        display, shown = self._display, windows[:: math.ceil(len(windows) / _MOST_PRINTED)]
        columns = {
            "time (s)": [f"{window.time:.6g}" for window in shown],
            display.label: [display.text(row.resistance, row.u_resistance) for row in shown],
        }
        if shown[0].pressure is not None:
            columns["kPa"] = [figure(row.pressure and row.pressure / 1e3, ".1f") for row in shown]
        some = f": {len(shown)} of {len(windows)} windows" * (len(shown) < len(windows))
        return [Table(f"History{some}", list(columns), list(zip(*columns.values(), strict=True)))]
