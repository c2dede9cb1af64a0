"""What `doctor` returns."""

import sys
from dataclasses import dataclass
from typing import Any

from meterbar.core.machine.system import WITHOUT_3D
from meterbar.core.results import Result, Summary, Table
from meterbar.core.version import VERSION


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    #: What to do about it, where it is not ok.
    fix: str | None = None
    #: Whether the 3-D model cannot do without it.
    needed: bool = True


@dataclass(frozen=True)
class Diagnosis(Result):
    """What works on this machine, from `doctor`.

    Attributes
    ----------
    checks : tuple
        Each has its ``name``, whether it is ``ok``, a ``detail``, and a ``fix`` if it is not.

    See Also
    --------
    doctor : Has an example.
    """

    command = "doctor"

    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        """Whether all that the 3-D model needs is working."""
        return all(check.ok for check in self.checks if check.needed)

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "checks": self._rows()}

    def _rows(self) -> list[dict[str, Any]]:
        keys = ("name", "ok", "detail", "fix")
        return [{key: getattr(check, key) for key in keys} for check in self.checks]

    def _summary(self) -> Summary:
        faults = [check for check in self.checks if not check.ok]
        if not self.ok:
            broken = ", ".join(check.name for check in faults if check.needed)
            answer = f"The 3-D model needs these mended: {broken}. {WITHOUT_3D}"
        elif faults:
            answer = "The 3-D model works, with the limits below."
        else:
            answer = "Everything works."
        rows = [
            (check.name, "ok", check.detail)
            if check.ok
            else (check.name, "BROKEN" if check.needed else "limited", "see below")
            for check in self.checks
        ]
        return Summary(
            f"meterbar {VERSION} on Python {sys.version.split()[0]} ({sys.executable})",
            answer,
            [Table("Checks", ("check", "state", "detail"), rows)],
            notes=[f"{check.name}: {check.detail} {check.fix}" for check in faults],
        )
