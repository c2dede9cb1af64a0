"""What a test report says of the specimens: their further columns, and which are one material."""

import math
import re
from collections.abc import Iterator, Sequence

from meterbar.core.formatting import figure, plus_minus
from meterbar.core.results import Table
from meterbar.fitting.measured import Measured
from meterbar.measurements.parsing.labels import fold

#: The further columns that tell materials apart. A lot or a part number differs by thickness too.
_MATERIAL = re.compile(r"(material|maker|manufacturer)(name)?")
APPARENT_NOTE = (
    "An apparent conductivity is one specimen's thickness over its impedance. It includes the"
    " resistance of both contacts, so the material's own conductivity is higher. Three thicknesses"
    " separate the two. The thickness is taken as exact."
)


def headings_of(points: Sequence[Measured]) -> list[str]:
    return list(dict.fromkeys(heading for found in points for heading in found.point.labels))


def materials_of(points: Sequence[Measured]) -> list[str]:
    """Each point's material and maker, as far as these differ between the points. Else empty."""
    columns = [
        [" ".join(found.point.labels.get(heading, "").split()) for found in points]
        for heading in headings_of(points)
        if _MATERIAL.fullmatch(fold(heading))
    ]
    # A name that is written once, for all the rows below it, tells nothing apart.
    telling = [cells for cells in columns if len({cell.casefold() for cell in cells} - {""}) > 1]
    names = [", ".join(filter(None, (cells[n] for cells in telling))) for n in range(len(points))]
    spelling: dict[str, str] = {}
    return [spelling.setdefault(name.casefold(), name) for name in names]


def label_tables(points: Sequence[Measured]) -> Iterator[Table]:
    """What all the points share, and then what differs between them."""
    columns = {
        heading: [found.point.labels.get(heading, "") for found in points]
        for heading in headings_of(points)
    }
    if shared := {heading: cells[0] for heading, cells in columns.items() if len(set(cells)) == 1}:
        yield Table("The test", ("item", "as recorded"), list(shared.items()), is_text=True)
    if own := {heading: cells for heading, cells in columns.items() if heading not in shared}:
        rows = list(zip((found.name for found in points), *own.values(), strict=True))
        yield Table("Specimens", ("point", *own), rows, is_text=True)


def apparent_tables(points: Sequence[Measured]) -> Iterator[Table]:
    rows = [
        (
            found.name,
            figure(1e3 * (found.point.thickness or math.nan), ".4g"),
            plus_minus(1e6 * found.resistance, 1e6 * found.u_resistance),
            plus_minus(found.apparent_conductivity, found.u_apparent_conductivity),
        )
        for found in points
    ]
    if rows:
        columns = ("point", "thickness (mm)", "impedance (mm²K/W)", "conductivity (W/(m·K))")
        yield Table("Apparent conductivity, including both contacts", columns, rows)
