"""What `fit` returns, and its account for a person."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from meterbar.core import arguments
from meterbar.core.errors import InputError
from meterbar.core.formatting import figure, plus_minus
from meterbar.core.results import Summary, Table
from meterbar.core.storage.files import PathLike
from meterbar.fitting.campaign import Campaign, tabulated
from meterbar.fitting.heat import heat_rows, supplied
from meterbar.fitting.measured import DISPLAYS
from meterbar.fitting.steady.free_keys import kind_of
from meterbar.fitting.steady.group import FittedKey, FittedPoint, Group
from meterbar.rig.description import Rig

#: Of separate fits, the notes and the sensors of only so many are printed.
_MOST_GROUPS = 8
#: For a person: each unit of an imperfection, and its size in SI.
_HANDY = {"1/K": ("%/K", 1e-2), "m²K/W": ("mm²K/W", 1e-6)}
#: A point's JSON keys that its row of the CSV file does without.
_NO_CELLS = {
    "correlation", "parameter_correlation", "identifiability", "trade_offs", "reduced_model",
    "goodness", "imperfections", "u_heat_flows_W",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Fit(Campaign[FittedPoint]):
    """The result of `fit`.

    Attributes
    ----------
    rig : Rig
        The rig, as it was given. `fitted_rig` has what the fit learnt.
    points : tuple of FittedPoint
        The result of each point, in the order in which the points were given.
    method : str
        The method of the 1-D formula beside the fit.
    accuracy : str
        The accuracy of the 3-D model.

    Examples
    --------
    >>> result = mb.fit("cut-bar.toml", "cut-bar-measured.csv", accuracy="draft")
    >>> flows = result.points[0].heat_flows_W
    >>> round(flows["power"]), round(flows["interface"])
    (12, 10)
    """

    command = "fit"
    _heat_title = "Where the heat goes in the fitted rig"

    #: None if the points were fitted separately.
    _shared: Group | None = field(repr=False)
    accuracy: str
    _notes: tuple[str, ...] = field(repr=False)
    _warnings: tuple[str, ...] = field(repr=False)

    @property
    def parameters(self) -> dict[str, FittedKey]:
        """The free keys of the rig file, by name. Separate fits have them in each point."""
        return self._shared.parameters if self._shared else {}

    @property
    def ok(self) -> bool:
        """Whether least squares converged."""
        return all(group.converged for _, group in self._groups)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the whole fit. Each point has its own too."""
        shared = self._shared.warnings if self._shared else ()
        return (*shared, *self._warnings, *super().warnings)

    @property
    def _groups(self) -> list[tuple[str, Group]]:
        """Each with the words that go before its rows and notes."""
        if self._shared:
            return [("", self._shared)]
        return [(f"{point.name}: ", point.group) for point in self.points if point.group]

    def fitted_rig(self) -> Rig:
        """The rig with all that the fit learnt, which later fits start from.

        Returns
        -------
        Rig
            A new rig.

        Raises
        ------
        InputError
            If the points were fitted separately.

        Examples
        --------
        >>> result = mb.fit("cut-bar.toml", "cut-bar-measured.csv", accuracy="draft")
        >>> result.fitted_rig().losses.sink == result.parameters["losses.sink"].value
        True
        """
        if not self._shared:
            raise InputError("separately: separate fits give no one rig. Fit the points together.")
        return self.rig.with_settings(self._shared.settings)

    def save_rig(self, path: PathLike) -> None:
        """Write `fitted_rig` as a rig file.

        Parameters
        ----------
        path : path
            A new file, or a rig file to replace.

        Raises
        ------
        InputError
            If the points were fitted separately, or if the file is of another kind.

        Examples
        --------
        >>> result = mb.fit("cut-bar.toml", "cut-bar-measured.csv", accuracy="draft")
        >>> result.save_rig("fitted.toml")
        """
        path = arguments.path("path", path)
        loose = [key for key, fitted in self.parameters.items() if not fitted.determined]
        comment = f"{self.rig.source.name}, fitted to {len(self.points)} point(s)."
        comment += f"\nNot determined: {', '.join(loose)}." if loose else ""
        self.fitted_rig().save(path, comment)

    def to_dict(self) -> dict[str, Any]:
        shared = self._shared.to_dict() if self._shared else {"parameters": {}}
        return super().to_dict() | shared | {"accuracy": self.accuracy, "converged": self.ok}

    def _cells(self, point: FittedPoint) -> dict[str, Any]:
        return {key: value for key, value in super()._cells(point).items() if key not in _NO_CELLS}

    def _named_tables(self) -> dict[str, list[dict[str, Any]]]:
        parameters = [
            {"key": f"{name}{key}", "unit": kind_of(key).si}
            | {column: cell for column, cell in fitted.to_dict().items() if column != "monte_carlo"}
            for name, group in self._groups
            for key, fitted in group.parameters.items()
        ]
        heat = [
            {"point": point.name, "flow": key, "heat_flow_W": watts}
            | {"u_heat_flow_W": point.u_heat_flows_W.get(key)}
            for point in self.points
            for key, watts in point.heat_flows_W.items()
        ]
        return super()._named_tables() | {"parameters": parameters, "heat": heat}

    def _summary(self) -> Summary:
        display, points = self._display, self.points
        extra = {
            "1-D formula": [
                display.text(point.one_d.resistance, point.one_d.u_resistance) for point in points
            ],
            "1-D bias (%)": [
                figure(100 * display.bias(point.one_d.resistance, point.resistance), "+z.2f")
                for point in points
            ],
        }
        if any(source.power is None for source in self.rig.parts.sources):
            extra["power (W)"] = [plus_minus(point.power, point.u_power) for point in points]
        residuals = [
            (point.name, *(figure(1e3 * value, "+z.1f") for value in point.residuals))
            for point in points
            if point.residuals
        ]
        tables = [
            self._points_table("Points: the 3-D fit beside the 1-D formula", extra),
            *self._monte_carlo_tables(),
            self._heat_table(),
            self._key_table(),
            *self._adjustment_tables(),
            Table(
                "Residuals: reading less model (mK)", ("point", *self.rig.sensor_names), residuals
            ),
            *self._shared_tables(),
        ]
        holders: dict[str, list[str]] = {}  # a note that separate fits share is given once
        for name, group in self._groups[:_MOST_GROUPS]:
            for note in _notes(group):
                holders.setdefault(note, []).append(name)
        notes = [
            "".join(f"{name.removesuffix(': ')}, " for name in names[:-1]) + names[-1] + note
            for note, names in holders.items()
        ]
        return Summary(
            f"{self.rig.title}: 3-D fit",
            self._answer(),
            [table for table in tables if table.rows],
            self._all_warnings(),
            [*self._notes, *notes, *self._shared_notes(), self._model_note()],
        )

    def _shortened(self, full: Summary) -> Summary:
        """What the user asked for by an option is part of the answer."""
        short = super()._shortened(full)
        checked = any(group.checked_error is not None for _, group in self._groups)
        notes = [*self._notes, *[self._model_note()] * checked, *short.notes]
        tables = [*short.tables, *self._monte_carlo_tables()]
        return Summary(short.title, short.answer, tables, short.warnings, notes)

    def _heat_table(self) -> Table:
        shown, some = tabulated([point for point in self.points if point.heat_flows_W])
        flows = [point.heat_flows_W for point in shown]

        def cell(point: FittedPoint, key: str, sign: float) -> str:
            watts, u = sign * point.heat_flows_W[key], point.u_heat_flows_W.get(key)
            if u:
                return plus_minus(watts, u)
            places = 2 - math.floor(math.log10(supplied(point.heat_flows_W) or 1))
            return f"{watts:z.{max(places, 0)}f}"

        rows = [
            (words, *(cell(point, key, sign) for point in shown))
            for key, words, sign in heat_rows(self.rig.parts, flows)
        ]
        title = f"{self._heat_title} (W){some}"
        return Table(title, ("heat", *(point.name for point in shown)), rows)

    def _key_table(self) -> Table:
        rows = [
            (
                f"{name}{key}",
                plus_minus(fitted.value, fitted.u)
                if fitted.determined
                else figure(float(f"{fitted.value:.3g}"), ".7g"),
                kind_of(key).si.replace("^2*", "²").replace("*", "·"),
                "determined"
                if fitted.determined
                else "NOT determined" + ", at a limit" * fitted.at_limit,
            )
            for name, group in self._groups
            for key, fitted in group.parameters.items()
        ]
        return Table("Parameters", ("key", "value", "unit", "by the data"), rows)

    def _adjustment_tables(self) -> Iterator[Table]:
        groups = self._groups[:_MOST_GROUPS]
        cells: dict[tuple[str, str], list[str]] = {}
        for column, (_, group) in enumerate(groups):
            for what, found in group.imperfections.items():
                unit, size = _HANDY.get(found.unit, (found.unit, 1.0))
                unit = "times the file's" if found.is_factor else unit
                row = cells.setdefault((what, unit), ["-"] * len(groups))
                row[column] = plus_minus(found.value / size, found.u / size)
        columns = ("quantity", *(name.removesuffix(": ") or "value" for name, _ in groups), "unit")
        values = [(what, *row, unit) for (what, unit), row in cells.items()]
        yield Table("What the rig file does not say", columns, values)
        rows = [
            (
                f"{name}{sensor}",
                plus_minus(1e3 * offset.value, 1e3 * offset.u),
                plus_minus(1e6 * group.shifts[sensor].value, 1e6 * group.shifts[sensor].u),
            )
            for name, group in groups
            for sensor, offset in group.offsets.items()
        ]
        yield Table("Sensors", ("sensor", "offset (mK)", "farther from the sample (µm)"), rows)

    def _monte_carlo_tables(self) -> Iterator[Table]:
        display = self._display if self._display.is_conductivity else DISPLAYS[0]
        size = display.size
        drawn = [
            (
                point.name,
                plus_minus(spread.mean / size, spread.u / size),
                f"{spread.low / size:.5g} to {spread.high / size:.5g}",
                f"{point.interval[0] / size:.5g} to {point.interval[1] / size:.5g}",
            )
            for point in self.points
            if (spread := point.monte_carlo)
        ]
        if drawn:
            draws = self._groups[0][1].draws
            title = f"Monte Carlo, {draws:,} refits: {display.quantity} in {display.label}"
            yield Table(title, ("point", "mean", "95 % interval", "the budget's interval"), drawn)

    def _model_note(self) -> str:
        groups = [group for _, group in self._groups]
        checked = [group.checked_error for group in groups if group.checked_error is not None]
        built = max(group.built_error for group in groups)
        return (
            f"Accuracy {self.accuracy}: {groups[0].degrees_of_freedom:,} degrees of freedom,"
            f" reduced to {groups[0].basis_vectors} basis vectors. A full solve differed by"
            f" {1e3 * built:.2g} mK when the model was built"
            + (f", and by {1e3 * max(checked):.2g} mK at the optimum." if checked else ".")
        )


def _notes(group: Group) -> Iterator[str]:
    yield from group.identifiability
    goodness = group.goodness
    if goodness.verdict == "untested":
        yield "The fit has no readings to spare, so nothing tests the model."
    elif goodness.passed:
        yield (
            f"The readings agree with the model: chi-squared {goodness.chi_squared:.2f} for"
            f" {goodness.freedom:.1f} degrees of freedom."
        )
    moved = [f"the bars' conductivity by {change:+z.2%}" for change in group.conductivity_changes]
    moved += [f"the power by {group.power_change:+z.2%}"] * bool(group.power_change)
    ambient = f"the ambient by {group.ambient_change:+z.2f} K"
    listed = " and ".join(filter(None, (", ".join(moved), ambient)))
    yield f"Weighing their stated uncertainties, the fit moved {listed}."
