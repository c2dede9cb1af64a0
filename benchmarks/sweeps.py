"""Sweeps with their reports, against the release: new geometries, two ranks, and many cases.

All are whole processes at `normal` accuracy. What is compared runs in turn, equally often.
"""

import argparse
import csv
import hashlib
import json
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from processes import EXAMPLES, ONE_THREAD, RIG, Run, compile_source, run, verdict
from release import run_release, warm_release

from meterbar.core.results import Table

THESIS = """conductance = "4900 W/(m^2*K)"
[vary]
"bars.length" = ["45 mm", "50 mm", "55 mm", "60 mm", "65 mm", "70 mm"]
"jacket.thickness" = ["12 mm", "18 mm", "24 mm", "30 mm"]
"""
ROUND = """conductance = "4900 W/(m^2*K)"
[vary]
"bars.length" = ["60 mm", "70 mm", "80 mm", "90 mm", "100 mm", "110 mm"]
"heater.diameter" = ["36 mm", "40 mm", "45 mm", "50 mm"]
"""
COEFFICIENTS = """[hypercube]
count = {}
logarithmic = ["conductance", "losses.top"]
[hypercube.ranges]
conductance = ["1000 W/(m^2*K)", "1e5 W/(m^2*K)"]
"heater.power" = ["5 W", "20 W"]
"losses.lateral" = ["2 W/(m^2*K)", "20 W/(m^2*K)"]
"losses.top" = ["100 W/(m^2*K)", "3000 W/(m^2*K)"]
"losses.sink" = ["30 W/(m^2*K)", "200 W/(m^2*K)"]
"""
#: The sensors of so many rows are compared with the release's.
_COMPARED = 24
#: As a share of the rise. Each program's mesh is good to half of this at `normal`.
_AGREEMENT = 1e-3


def sweep(folder: Path, rig: Path, study: str, program: Callable[..., Run], ranks: int = 1) -> Run:
    """The run's output has a hash of its table but for the timings, and its first readings."""
    path, out = folder / "study.toml", folder / "out"
    path.write_text(f"format = 1\nrig = {json.dumps(str(rig))}\n{study}")
    shutil.rmtree(out, ignore_errors=True)
    done = program("-m", "meterbar", "sweep", path, "-o", out, "-q", ranks=ranks, env=ONE_THREAD)
    if not any(out.glob("*.html")):
        sys.exit(f"The sweep of {rig.name} wrote no report.")
    digest, readings = hashlib.sha256(), []
    # Row by row, since a child's peak memory counts its parent's.
    with (out / "results.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            digest.update(repr(row | {"seconds": None}).encode())
            if len(readings) < _COMPARED:
                readings.append([float(row[key]) for key in ("T1_C", "T4_C")])
    return replace(done, output=json.dumps([digest.hexdigest(), readings]).encode())


def means(programs: Mapping[str, Callable[[], Run]], repeats: int) -> dict[str, Run]:
    """The mean time and the highest memory. Every other round runs backwards, so that a drift of
    the machine's speed hits all alike."""
    runs: dict[str, list[Run]] = {name: [] for name in programs}
    for number in range(repeats):
        for name in list(programs)[:: -1 if number % 2 else 1]:
            runs[name].append(programs[name]())
    return {
        name: Run(
            sum(one.seconds for one in own) / repeats,
            max(one.megabytes for one in own),
            own[0].output,
            sum(one.cpu_seconds for one in own) / repeats,
        )
        for name, own in runs.items()
    }


def disagreement(ours: Run, theirs: Run) -> float:
    """The most that a reading differs, as a share of the hottest one in °C."""
    rows = zip(ours.json[1], theirs.json[1], strict=True)
    return max(
        abs(a - b) / other[0] for one, other in rows for a, b in zip(one, other, strict=True)
    )


def round_rig(folder: Path) -> Path:
    """The cut bar, without the heat capacities, which the release does not read."""
    path, text = folder / "cut-bar.toml", (EXAMPLES / "cut-bar.toml").read_text(encoding="utf-8")
    path.write_text(re.sub(r', (density|specific_heat) = "[^"]*"', "", text), encoding="utf-8")
    return path


def _cells(timed: Run) -> tuple[str, str]:
    return f"{timed.seconds:.1f}", f"{timed.megabytes:.0f}"


def compare(folder: Path, repeats: int) -> int:
    cut_bar = round_rig(folder)
    compile_source()
    warm_release(RIG, cut_bar)
    for rig in (RIG, cut_bar):
        run("-m", "meterbar", "solve", rig, "--conductance=4900", "-q", env=ONE_THREAD)
    studies = {
        "24 round rigs": (cut_bar, ROUND, 8.0),
        "24 of the thesis's": (RIG, THESIS, 1.5),
        "1,000 cases on one": (RIG, COEFFICIENTS.format(1000), 1.0),
        "20,000 cases on one": (RIG, COEFFICIENTS.format(20000), 1.0),
    }
    rows, targets, memory = [], {}, {}
    for name, (rig, study, wanted) in studies.items():
        of = partial(sweep, folder, rig, study)
        timed = means({"release": partial(of, run_release), "today": partial(of, run)}, repeats)
        old, new = timed.values()
        gain, apart, memory[study] = old.seconds / new.seconds, disagreement(new, old), new
        rows.append((name, *_cells(old), *_cells(new), f"{gain:.2f}"))
        targets |= {
            f"{name}: {wanted:g} times the release's speed: {gain:.2f}": gain >= wanted,
            f"{name}: no more memory": new.megabytes <= old.megabytes,
            f"{name}: the same readings: {apart:.0e} apart": apart < _AGREEMENT,
        }
    of = partial(sweep, folder, RIG, THESIS, run)
    one, two = means({"one": partial(of, 1), "two": partial(of, 2)}, 2 * repeats).values()
    gain = one.seconds / two.seconds
    print(
        Table("Against the release", ("study", "release, s", "MB", "today, s", "MB", "speed"), rows)
    )
    ranks = [("one", *_cells(one), "1"), ("two", *_cells(two), f"{gain:.2f}")]
    print(Table("24 of the thesis's rig", ("ranks", "s", "MB", "speed"), ranks))
    few, many = (memory[COEFFICIENTS.format(count)].megabytes for count in (1000, 20000))
    return verdict(
        targets
        | {
            f"two ranks are 1.8 times as fast as one: {gain:.2f}": gain >= 1.8,
            "their tables are the same": one.output == two.output,
            f"twenty times the cases take under 5 % more memory: {many / few - 1:+.1%}": many
            < 1.05 * few,
        }
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1, help="rounds of each study (default: 1)")
    with tempfile.TemporaryDirectory() as folder:
        return compare(Path(folder), parser.parse_args().repeats)


if __name__ == "__main__":
    sys.exit(main())
