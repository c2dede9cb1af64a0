"""The time and memory to reduce a long log, beside a script that only reads it with pandas.

Run ``python benchmarks/log_reading.py``. The logs are simulated, and are written to a temporary
folder: 0.1 GB, then 1 GB. Each figure is of a whole process, start-up included. Exits with 1 if
meterbar takes over twice pandas' time or 1 GB on the shorter log, or grows faster than the rows.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from processes import Run, run

RIG = Path(__file__).parent.parent / "meterbar" / "examples" / "sponagle.toml"
PRESSURES = (25.0, 73.0, 198.0)  # psi
FACE_DROPS = (5.0, 4.3, 3.4)  # K between the sensors next to the sample
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1])"
READ_POINTS = """
import json, sys
from meterbar.measurements.points import read_points
from meterbar.rig.description import load_rig
points = read_points(sys.argv[2], load_rig(sys.argv[1]))
print(json.dumps({"points": [{"pressure_Pa": point.pressure} for point in points]}))
"""


def write_log(path: Path, rows: int, stamps: bool) -> None:
    """A warm-up and three pressure steps at 1 kHz: the time, six sensors and the pressure."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    step_time = rows / 1000 / len(PRESSURES)
    with path.open("wb") as file:
        for start in range(0, rows, 500_000):
            count = np.arange(start, min(start + 500_000, rows))
            seconds = count / 1000
            step = (seconds // step_time).astype(int)
            settling = np.exp(-(seconds % step_time) / (step_time / 20))
            drops = np.array([FACE_DROPS[0], *FACE_DROPS])
            drop = drops[step + 1] + (drops[step] - drops[step + 1]) * settling
            warmth = 1 - np.where(step == 0, settling, 0)
            clock = np.datetime64("2024-03-14T09:00:00.000") + count
            columns = {"time": clock} if stamps else {"time (s)": seconds}
            for n, rise in enumerate([3.68 + drop, 2.76 + drop, 1.84 + drop, 1.84, 0.92, 0], 1):
                noise = random.normal(0, 0.01, len(count))
                columns[f"T{n} (degC)"] = 25 + (35 + rise) * warmth + noise
            columns["pressure (psi)"] = random.normal(np.array(PRESSURES)[step], 0.2)
            pl.DataFrame(columns).write_csv(file, include_header=start == 0, float_precision=4)


def compare(program: tuple[str, ...], log: Path, repeats: int) -> tuple[Run, Run]:
    """The median time and the peak memory of meterbar and of pandas, which run in turn."""
    # The first pair only warms the caches.
    _, *pairs = [
        (run(*program, RIG, log, "--json"), run("-c", PANDAS, log)) for _ in range(repeats + 1)
    ]
    points = json.loads(pairs[0][0].output)["points"]
    found = tuple(round(point["pressure_Pa"] / 6894.757) for point in points)
    if found != PRESSURES:
        sys.exit(f"wrong result: steps at {found} psi")
    ours, theirs = (
        Run(statistics.median(r.seconds for r in runs), max(r.megabytes for r in runs), b"")
        for runs in zip(*pairs, strict=True)
    )
    return ours, theirs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_400_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--stamps", action="store_true", help="ISO time stamps, not seconds")
    parser.add_argument("--points", action="store_true", help="time read_points, not the command")
    parser.add_argument("--short", action="store_true", help="leave out the longer log")
    parser.add_argument("--write", type=Path, help="only write the log, to this file")
    options = parser.parse_args()
    if options.write:
        write_log(options.write, options.rows, options.stamps)
        return 0
    print("| rows | file | meterbar | pandas | ratio |\n|---|---|---|---|---|")
    program = ("-c", READ_POINTS) if options.points else ("-m", "meterbar", "reduce")
    results = []
    with tempfile.TemporaryDirectory() as folder:
        # Both run from compiled bytecode, as installed packages do, even in a fresh checkout.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        log = Path(folder) / "simulated.csv"
        for rows in (options.rows, 10 * options.rows)[: 1 if options.short else 2]:
            # In a process of its own, since a child's peak memory starts at its parent's.
            run(__file__, "--write", log, f"--rows={rows}", *["--stamps"] * options.stamps)
            ours, theirs = compare(program, log, options.repeats)
            cells = [f"{r.seconds:.2f} s, {r.megabytes:.0f} MB" for r in (ours, theirs)]
            size, ratio = log.stat().st_size / 1e6, ours.seconds / theirs.seconds
            print(f"| {rows:,} | {size:.0f} MB | {' | '.join(cells)} | {ratio:.2f} |", flush=True)
            results.append((ours, ratio))
    (short, ratio), (long, _) = results[0], results[-1]
    growth = long.seconds / short.seconds, long.megabytes / short.megabytes
    if not options.short:
        print(f"Ten times the rows: {growth[0]:.1f} × the time, {growth[1]:.1f} × the memory.")
    return int(ratio > 2 or short.megabytes > 1000 or max(growth) > 10)


if __name__ == "__main__":
    sys.exit(main())
