"""Seeded random stacks: do they mesh and close their heat balance, and how accurate are they?

python benchmarks/stacks.py balance [first seed] [count]   at draft
python benchmarks/stacks.py round [first seed] [count]     normal, against finite volumes in (r, z)
python benchmarks/stacks.py finer [first seed] [count]     normal, against fine
"""

import sys
import time

import numpy as np
from processes import HERE, verdict

import meterbar as mb
from meterbar.core.formatting import figure
from meterbar.solvers.accuracy import PROMISED
from meterbar.solvers.fem.model import BALANCE

sys.path.append(str(HERE.parent / "tests"))

from axisymmetric import axisymmetric_readings
from random_stacks import random_stack

COUNTS = {"balance": 100, "round": 30, "finer": 10}


def miss(mode: str, seed: int) -> float | None:
    """The heat balance, or the worst sensor's error in K. None if `solve` promises no error."""
    rig, conductance = random_stack(seed, axisymmetric=mode == "round")
    start = time.process_time()
    solution = mb.solve(rig, conductance, accuracy="draft" if mode == "balance" else "normal")
    seconds, result = time.process_time() - start, solution.to_dict()
    if mode == "balance":
        found = float(result["heat_balance"])
    else:
        if mode == "round":
            best = axisymmetric_readings(rig, conductance, cells=24)
        else:
            best = mb.solve(rig, conductance, accuracy="fine").sensors_C
        found = float(np.abs(np.subtract(solution.sensors_C, best)).max())
    print(
        f"{seed:4} {found:9.2e}   stated {figure(result['expected_error_K'], '.3f'):5} K"
        f" {solution.unknowns:8,} degrees of freedom {seconds:5.1f} s",
        flush=True,
    )
    return found if mode == "balance" or result["expected_error_K"] else None


def main(mode: str = "balance", first: str = "0", count: str = "") -> int:
    misses = []
    for seed in range(int(first), int(first) + int(count or COUNTS[mode])):
        try:
            if (missed := miss(mode, seed)) is not None:
                misses.append(missed)
        except mb.MeterbarError as error:
            print(f"{seed:4} failed: {error}", flush=True)
            misses.append(np.inf)
    limit = BALANCE if mode == "balance" else PROMISED["normal"]
    found = f"median {np.median(misses):.1e}, worst {max(misses):.1e}"
    return verdict({f"all {len(misses)} are within {limit:g}: {found}": max(misses) <= limit})


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
