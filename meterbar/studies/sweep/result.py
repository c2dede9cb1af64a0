"""What `sweep` returns. The rows stay on disk, and are read one at a time."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from meterbar.core.formatting import figure
from meterbar.core.results import Result, Summary, Table
from meterbar.core.units import ZERO_CELSIUS
from meterbar.rig.description import Rig
from meterbar.studies.sweep.journal import Journal, Row
from meterbar.studies.sweep.study import Study

#: Rows of the summary's table: a screenful. All are in results.csv.
_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Sweep(Result):
    """The cases of a study, from `sweep`.

    Attributes
    ----------
    table : pathlib.Path
        The file results.csv.
    reused : int
        How many cases an earlier run had finished.
    failed : int
        How many cases have failed.
    """

    command = "sweep"

    _study: Study = field(repr=False)
    _journal: Journal = field(repr=False)
    table: Path
    reused: int
    failed: int

    @property
    def rig(self) -> Rig:
        """The study's rig, before any case changes it."""
        return self._study.rig

    @property
    def cases(self) -> int:
        """How many cases the study has."""
        return self._study.count

    @property
    def ok(self) -> bool:
        return not self.failed

    def rows(self) -> Iterator[Row]:
        """Read the rows of results.csv: one a case or, for data, one a point.

        Yields
        ------
        dict
            The row's values, by the names of their columns.
        """
        return self._journal.rows()

    def to_dict(self) -> dict[str, Any]:
        counts = {"cases": self.cases, "reused": self.reused, "failed": self.failed}
        return counts | {"results": str(self.table), "warnings": self._failures()}

    def _rows(self) -> list[dict[str, Any]]:
        return []  # results.csv is written by the sweep itself

    def _main_table(self) -> Iterator[Row]:
        return self.rows()

    def _done(self) -> Iterator[Row]:
        return (row for row in self.rows() if row["status"] == "ok")

    @cached_property
    def _least(self) -> list[Row]:
        known = (row for row in self._done() if math.isfinite(row["total_error_95"]))
        return heapq.nsmallest(_SHOWN, known, key=lambda row: row["total_error_95"])

    def _cell(self, key: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        if key.endswith("_C"):
            return figure(value + ZERO_CELSIUS - self.rig.temperature_scale[1], ".1f")
        if key.endswith(("_W", "_W_mK")):
            return figure(value, ".4g")
        return figure(value, ".1f" if key.endswith("_W_m2K") else ".2%")

    def _failures(self) -> list[str]:
        failures = (row for row in (self.rows() if self.failed else ()) if row["status"] != "ok")
        found = [f"case {row['case']} failed: {row['error']}" for row in islice(failures, 5)]
        return found + [f"{self.failed - 5:,} more cases failed."] * (self.failed > 5)

    def _summary(self) -> Summary:
        study = self._study
        answer = f"{self.cases - self.failed:,} of {self.cases:,} cases are done"
        answer += f", {self.reused:,} of them by an earlier run." if self.reused else "."
        peak = {"peak_C": f"peak ({self.rig.temperature_scale[0]})"}
        if study.fits:
            title, shown = "The first points", list(islice(self._done(), _SHOWN))
            key, unit = "conductance_W_m2K", "W/(m²K)"
            if self.rig.parts.sample.is_part:
                key, unit = "conductivity_W_mK", "W/(m·K)"
            columns = {"point": "point", key: unit, f"u_{key}": "u"}
        elif shown := self._least:
            title = "The cases of least total error, simulated"
            errors = {"total_error_95": "total error", "bias": "bias", "relative_uncertainty": "u"}
            columns = errors | peak
            answer += (
                " The least total error, bias and 95 % uncertainty together, is"
                f" {shown[0]['total_error_95']:.1%}, in case {shown[0]['case']}."
            )
        else:  # the 1-D formula has no result on this rig
            title, shown = "The first cases, simulated", list(islice(self._done(), _SHOWN))
            columns = {"interface_W": "through the sample (W)"} | peak
        rows = [
            (
                str(row["case"]),
                *(str(row.get(key, "")) for key in study.keys),
                *(self._cell(key, row.get(key)) for key in columns),
            )
            for row in shown
        ]
        return Summary(
            f"{study.file.name or study.source.name}: sweep of {self.rig.title}",
            answer,
            [Table(title, ("case", *study.keys, *columns.values()), rows)] if rows else [],
            self._failures(),
            [f"Every case is in {self.table}."],
        )
