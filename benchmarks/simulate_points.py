"""Writes the two tables of simulated points that speed.py fits. It takes some minutes.

They come from a finer mesh than any that is timed. The true rig differs from its file only in the
three loss coefficients, since the peer fits nothing else. There is no noise.
"""

import json

import numpy as np
from processes import HERE, RIG

import meterbar as mb

#: In W/(m²K): the range that the thesis measured.
CONDUCTANCES = np.geomspace(1900, 57000, 8)
LOSSES = {"lateral": 8.0, "top": 600.0, "sink": 52.0}
#: An assumed rise of 0.1 % per K for the aluminium, as `--set` takes it.
TABLE = (
    "materials.al6061.conductivity",
    json.dumps([["20 degC", "166 W/(m*K)"], ["120 degC", "183 W/(m*K)"]]),
)
POINTS = HERE / "data" / "eight-points-simulated.csv"
POINTS_WITH_TABLE = HERE / "data" / "eight-points-table-simulated.csv"


def main() -> None:
    rig = mb.load_rig(RIG).with_settings(
        {f"losses.{name}": f"{value} W/(m^2*K)" for name, value in LOSSES.items()}
    )
    with_table = rig.with_settings({TABLE[0]: json.loads(TABLE[1])})
    for path, true_rig in ((POINTS, rig), (POINTS_WITH_TABLE, with_table)):
        lines = ["sample," + "".join(f"T{n} (degC)," for n in range(1, 7)) + "power (W)"]
        for number, conductance in enumerate(CONDUCTANCES, 1):
            readings = mb.solve(true_rig, float(conductance), accuracy="fine").sensors_C
            cells = "".join(f"{reading:.4f}," for reading in readings)
            lines.append(f"p{number},{cells}{rig.heater.power}")
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
