"""The discretisation error that each accuracy delivers. ``benchmarks/accuracy.py`` measures it."""

from typing import NamedTuple


class Discretisation(NamedTuple):
    """Bounds, as shares."""

    #: Of the sensors' rise over the sink's surroundings, common to them all.
    level: float
    #: Of the sample's conductance.
    joint: float
    #: Of the temperature drop along a sensor's bar: what those two leave of each sensor's error.
    sensor: float


DISCRETISATION = {
    "draft": Discretisation(2e-3, 3e-3, 3e-4),
    "normal": Discretisation(5e-4, 1e-3, 1e-4),
    "fine": Discretisation(1.5e-4, 3e-4, 3e-5),
}
#: In K, what a sensor's reading is meant to be good to.
PROMISED = {"draft": 0.15, "normal": 0.05, "fine": 0.02}
