"""The last step for tables and logs alike: a point, with its origin and its warnings."""

import math
from collections.abc import Mapping, Sequence

from meterbar.core.warnings import CodedWarning
from meterbar.measurements.calibration.corrections import Corrections
from meterbar.measurements.parsing.sheet import Sheet
from meterbar.measurements.point import Point


def steady_point(
    temperatures: Mapping[str, float],
    conditions: Mapping[str, float],
    *,
    sample: str,
    sheet: Sheet,
    place: str,
    corrections: Corrections | None,
    warnings: Sequence[str],
    labels: Mapping[str, str] | None = None,
) -> Point:
    """NaN among the values stands for a column that exists but has no valid reading here."""
    own = [
        CodedWarning("open sensor", f"{name} has no valid reading.")
        for name, value in temperatures.items()
        if math.isnan(value)
    ]
    recorded = {}
    for key, value in conditions.items():
        if math.isnan(value):
            own.append(CodedWarning("not recorded", f"the {key} has no valid reading."))
        elif value < 0 and key != "pressure":
            own.append(
                CodedWarning(
                    "not recorded", f"the {key} is negative and was left out. Check its sign."
                )
            )
        else:
            recorded[key] = value
    if recorded.get("pressure", 0) < 0:
        own.append(
            CodedWarning(
                "negative pressure", "check the zero, or name the column as channels.load."
            )
        )
    calibrated = f", calibrated by {corrections.path.name}" if corrections else ""
    return Point(
        temperatures=tuple(temperatures.values()),
        sample=sample,
        power=recorded.pop("power", None),
        ambient=recorded.pop("ambient", None),
        pressure=recorded.pop("pressure", None),
        thickness=recorded.pop("thickness", None),
        recorded=tuple(recorded.items()),
        labels=labels or {},
        source=f"{sheet.path}, {place}{calibrated}",
        files=(sheet.path, corrections.path) if corrections else (sheet.path,),
        warnings=(
            *own,
            *warnings,
            *(corrections.warnings(temperatures) if corrections else ()),
            *sheet.warnings,
        ),
    )
