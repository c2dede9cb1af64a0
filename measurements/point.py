"""One steady state of the rig."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Point:
    """The readings of one steady state, in SI. What is ``None`` was not recorded."""

    #: T1 … Tn in kelvin, in the order of heat flow. NaN marks a sensor without a valid reading.
    temperatures: tuple[float, ...]
    sample: str = ""
    power: float | None = None
    ambient: float | None = None
    pressure: float | None = None
    thickness: float | None = None
    #: Where it was read: a file, with its line or its time window.
    source: str = ""
    #: Every file that went into it, the calibration too. Reports record their hashes.
    files: tuple[Path, ...] = ()
    #: From a log: the random covariance of the means in K², allowing for autocorrelation.
    noise: tuple[tuple[float, ...], ...] | None = None
    #: From a log: the samples' covariance over their count in K², as if they were independent.
    scatter: tuple[tuple[float, ...], ...] | None = None
    #: Each starts with its name and a colon, as in "not settled: T3 drifts by …".
    warnings: tuple[str, ...] = ()
