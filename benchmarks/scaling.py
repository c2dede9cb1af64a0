"""Time and memory of one solve: at the usual size and at ten times that, on one and two ranks."""

import subprocess
import sys
import time

from processes import SOLVE, run, verdict

from meterbar.core.results import Table

#: Gives about ten times the unknowns.
REFINE = "5.7"
#: In GB: too little for the factorisation at that size, and enough for multigrid.
TIGHT = {"METERBAR_MEMORY_GB": "4"}


def main() -> int:
    run(*SOLVE)  # may compile the forms
    cases = [("MUMPS", "1", {}), ("MUMPS", REFINE, {}), ("multigrid", REFINE, TIGHT)]
    runs = {
        (solver, refine, ranks): run(*SOLVE, "--refine", refine, ranks=ranks, env=env)
        for solver, refine, env in cases
        for ranks in (1, 2)
    }
    usual = runs["MUMPS", "1", 1]
    rows = [
        (
            solver,
            f"{it.json['unknowns']:,}",
            str(ranks),
            f"{it.seconds:.1f}",
            f"{it.seconds / usual.seconds:.1f}",
            f"{it.megabytes:.0f}",
            f"{it.megabytes / usual.megabytes:.1f}",
            f"{it.json['sensors_C'][0]:.6f}",
        )
        for (solver, _, ranks), it in runs.items()
    ]
    print(Table("One solve", ("solver", "unknowns", "ranks", "s", "×", "MB", "×", "T1 (°C)"), rows))
    start = time.perf_counter()
    refused = subprocess.run(
        [sys.executable, *map(str, SOLVE), "--refine", "40"],
        capture_output=True,
        text=True,
        check=False,
    )
    seconds = time.perf_counter() - start
    print(f"Refused in {seconds:.1f} s: {refused.stderr}")
    tight = max(it.megabytes for (solver, *_), it in runs.items() if solver == "multigrid")
    return verdict(
        {
            "the usual solve takes under 2 GB": usual.megabytes < 2000,
            "multigrid keeps to the limit": tight < 1e3 * float(TIGHT["METERBAR_MEMORY_GB"]),
            "a mesh too large is refused sooner than a solve": refused.returncode == 1
            and seconds < usual.seconds,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
