"""What `design` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from meterbar.core import arguments, units
from meterbar.core.formatting import figure
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage.files import PathLike
from meterbar.core.warnings import CodedWarning
from meterbar.fitting.measured import COVERAGE
from meterbar.rig.description import Rig
from meterbar.studies.design.score import Score
from meterbar.studies.design.specification import DesignSpecification


@dataclass(frozen=True)
class DesignVariable:
    """One thing that the design may change.

    Attributes
    ----------
    name : str
        Its key.
    before, after : str
        Its values, as a rig file writes them.
    error_without : float
        The worst total error with only this put back as it was. NaN if that rig is impossible.
    """

    name: str
    before: str
    after: str
    error_without: float


@dataclass(frozen=True, eq=False)
class Design(Result):
    """The result of `design`. Its performance is simulated.

    Attributes
    ----------
    rig : Rig
        The designed rig.
    levers : tuple of DesignVariable
        What the design changed. What matters most comes first.

    See Also
    --------
    design : Has an example.
    """

    command = "design"

    _specification: DesignSpecification = field(repr=False)
    rig: Rig = field(repr=False)
    #: Both by full solves.
    _before: Score
    _after: Score
    levers: tuple[DesignVariable, ...]

    @property
    def total_error(self) -> float:
        """The worst over the target range: the 1-D bias and the 95 % uncertainty together."""
        return self._after.worst.total_error

    @property
    def ok(self) -> bool:
        """Whether the designed rig stays within its limits of temperature."""
        return self._after.excess <= 0

    def save_rig(self, path: PathLike) -> None:
        """Write the designed rig as a rig file.

        Parameters
        ----------
        path : path
            A new file, or a rig file to replace.

        Raises
        ------
        InputError
            If the file is of another kind, or cannot be written.
        """
        comment = f"Designed from {self._specification.source.name}. Its performance is simulated."
        self.rig.save(arguments.path("path", path), comment)

    def _write_extras(self, folder: Path) -> None:
        self.save_rig(folder / "designed-rig.toml")

    def to_dict(self) -> dict[str, Any]:
        return {
            "before": _figures(self._before),
            "after": _figures(self._after),
            "improvement": self._before.worst.total_error / self.total_error,
            "within_limits": self.ok,
            "ranking": self._rows(),
            "rig": self.rig.document,
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "key": variable.name,
                "before": variable.before,
                "after": variable.after,
                "total_error_95_without": variable.error_without,
            }
            for variable in self.levers
        ]

    def _summary(self) -> Summary:
        before, after, (scale, zero) = self._before, self._after, self.rig.temperature_scale
        scores = [
            (
                name,
                f"{score.worst.total_error:.2%}",
                f"{score.worst.bias:+z.2%}",
                f"{COVERAGE * score.worst.uncertainty:.2%}",
                f"{score.power:.4g}" if score.power else "-",
                *(figure(kelvin - zero, ".1f") for kelvin in (score.sample, score.peak)),
            )
            for name, score in (("as it was", before), ("designed", after))
        ]
        columns = ("rig", "total error", "bias", "95 % uncertainty", "W")
        variables = [
            (v.name, v.before, v.after, figure(v.error_without, ".2%")) for v in self.levers
        ]
        was, now = before.worst.total_error, self.total_error
        change = f"falls from {was:.1%} to {now:.1%}, by a factor of {was / now:.1f}"
        if not round(now, 3) < round(was, 3):
            change = f"is {now:.1%}, against {was:.1%} as the rig was"
        too_hot = CodedWarning(
            "too hot",
            f"even the coolest design passes a limit by {after.excess:.1f} K. Allow less power or"
            " more cooling.",
        )
        file, source = self._specification.file, self._specification.source
        return Summary(
            f"{file.name or source.name}: design, simulated",
            f"The worst total error {change}, with the sample at"
            f" {after.sample - zero:.1f} {scale}.",
            [
                Table(
                    "Confirmed by full solves",
                    (*columns, f"sample ({scale})", f"peak ({scale})"),
                    scores,
                ),
                Table(
                    "What matters most", ("key", "was", "now", "total error if put back"), variables
                ),
            ],
            [*self.rig.warnings, *[too_hot] * (not self.ok)],
            [*self._floors(), "A saved result (-o DIR) has the rig as designed-rig.toml."],
        )

    def _floors(self) -> Iterator[str]:
        """What is left that only a better knowledge of the bars removes."""
        sources = self._after.worst.sources
        if level := sources.get("bar_conductivity"):
            yield (
                f"The bars' conductivity alone gives {COVERAGE * level:.1%} at 95 %. To do better,"
                " measure it."
            )
        if (slope := sources.get("conductivity_slope", 0.0)) > (level or 0.0) / 2:
            yield (
                f"Its unknown slope against temperature gives {COVERAGE * slope:.1%}, and grows"
                " with the power. A conductivity table removes that."
            )


def _figures(score: Score) -> dict[str, float]:
    return score.worst.to_dict() | {
        "conductance_W_m2K": score.worst.conductance,
        "power_W": score.power,
        "sample_C": score.sample - units.ZERO_CELSIUS,
        "peak_C": score.peak - units.ZERO_CELSIUS,
    }
