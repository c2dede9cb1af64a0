"""A fit's reduced-order model against the full one. It prints one JSON object, for speed.py."""

import json
import time

import numpy as np
from processes import RIG
from simulate_points import CONDUCTANCES, LOSSES

import meterbar as mb
from meterbar.core.machine.parallel import Alone
from meterbar.fitting.steady.free_keys import free_keys_of
from meterbar.fitting.steady.imperfections import Imperfections
from meterbar.fitting.steady.models import Models
from meterbar.fitting.steady.solution import first_ranges
from meterbar.fitting.steady.states import Observation
from meterbar.geometry.meshing.resolution import ACCURACIES
from meterbar.solvers.conditions import conditions_of

#: Copies of the cases in one batch, which is then as large as Monte Carlo's.
COPIES = 500


def main() -> None:
    known = Imperfections(free_keys_of(mb.load_rig(RIG), None))
    models, rig = Models(known, ACCURACIES["normal"], Alone()), known.rig
    point = mb.Point(temperatures=(300.0,) * 6)
    ranges = first_ranges(models, 1 / CONDUCTANCES, 0 * CONDUCTANCES)
    state = models.state_of(Observation(point, "", 0), 0, point, 1e-4, ranges)
    full, model = models.full(state.specification), state.model
    values = {f"losses.{name}": value for name, value in (LOSSES | {"heater_leak": 0.005}).items()}
    cases = [conditions_of(rig, conductance, values) for conductance in CONDUCTANCES]
    full.solve(conditions_of(rig, 1e4, values))  # the first factorisation also finds the ordering
    start = time.perf_counter()
    exact = np.array([full.read(full.solve(case)).sensors for case in cases])
    middle = time.perf_counter()
    quick = np.array([item.sensors for item in model.read(cases * COPIES)])[: len(cases)]
    result = {
        "reduced_s": (time.perf_counter() - middle) / len(cases) / COPIES,
        "full_s": (middle - start) / len(cases),
        "basis_vectors": model.size,
        "error_K": float(np.abs(quick - exact).max()),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
