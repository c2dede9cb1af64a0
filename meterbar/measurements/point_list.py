"""The list that `read_points` returns, which shows itself as a table."""

from typing import TYPE_CHECKING, Any

from meterbar.core.formatting import listing
from meterbar.core.results import data_frame
from meterbar.core.units import ZERO_CELSIUS
from meterbar.measurements.point import Point

if TYPE_CHECKING:
    from pandas import DataFrame

#: The headings are those of a points table, so that the table can be read again.
_HEADINGS = {
    "power": "power (W)",
    "pressure": "pressure (Pa)",
    "thickness": "thickness (m)",
}


class PointList(list[Point]):
    """A list of `Point` that has a short ``repr`` and `to_pandas`."""

    def __repr__(self) -> str:
        return listing(self, "point")

    def to_pandas(self) -> "DataFrame":
        """The points as a points table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each point, with the units in the headings. Temperatures are in °C. A log's
            noise and rests are not in it.

        Examples
        --------
        >>> rig = mb.load_rig("sponagle.toml")
        >>> table = mb.read_points("sponagle-simulated.csv", rig).to_pandas()
        >>> list(table.columns[:3])
        ['sample', 'T1 (degC)', 'T2 (degC)']
        """
        return data_frame(map(_row, self))


def _row(point: Point) -> dict[str, Any]:
    kelvins = {f"T{n}": kelvin for n, kelvin in enumerate(point.temperatures, 1)}
    if point.ambient is not None:
        kelvins["ambient"] = point.ambient
    others = {heading: getattr(point, key) for key, heading in _HEADINGS.items()}
    for channel, value in point.recorded:  # a heater's power, or a boundary's temperature
        if channel.endswith("_power"):
            others[f"{channel} (W)"] = value
        else:
            kelvins[channel] = value
    return (
        {"sample": point.sample}
        | {f"{name} (degC)": kelvin - ZERO_CELSIUS for name, kelvin in kelvins.items()}
        | {heading: value for heading, value in others.items() if value is not None}
        | dict(point.labels)
    )
