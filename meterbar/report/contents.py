"""Which plots and pictures each kind of result gets."""

from collections.abc import Callable

from meterbar.report.exhibit import Exhibit
from meterbar.rig.results import Result


def exhibits_of(result: Result, remark: Callable[[str], None]) -> list[Exhibit]:
    """`remark` is told of whatever had to be left out."""
    return []
