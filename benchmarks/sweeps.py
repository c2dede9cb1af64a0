"""Sweeps with their reports, against the release: new geometries, two ranks, and many cases.

All are whole processes at `normal` accuracy. What is compared runs in turn, equally often.
"""

import argparse
import csv
import hashlib
import json
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import tomli_w
from processes import EXAMPLES, ONE_THREAD, RIG, Run, compile_source, run, verdict
from release import run_release, warm_release

from meterbar.core.results import Table

THESIS = """conductance = "4900 W/(m^2*K)"
[vary]
"bars.length" = ["45 mm", "50 mm", "55 mm", "60 mm", "65 mm", "70 mm"]
"jacket.thickness" = ["12 mm", "18 mm", "24 mm", "30 mm"]
"""
CUT_BAR = """conductance = "4900 W/(m^2*K)"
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


def round_rigs(folder: Path) -> tuple[Path, Path]:
    """The thesis's with every width as a diameter and no cartridges; and the bare cut bar."""
    paths = folder / "round.toml", folder / "cut-bar.toml"
    thesis, cut_bar = (
        tomllib.loads(path.read_text(encoding="utf-8")) for path in (RIG, EXAMPLES / "cut-bar.toml")
    )
    for part in (thesis[name] for name in ("bars", "heater", "sink")):
        part["diameter"] = part.pop("width")
        del part["depth"]
    del thesis["heater"]["cartridges"]
    # The release reads no heat capacities.
    cut_bar["materials"]["bar"] = {"conductivity": cut_bar["materials"]["bar"]["conductivity"]}
    for path, document in zip(paths, (thesis, cut_bar), strict=True):
        path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return paths


def compare(folder: Path, repeats: int) -> int:
    round_rig, cut_bar = round_rigs(folder)
    compile_source()
    warm_release(RIG, round_rig, cut_bar)
    for rig in (RIG, round_rig, cut_bar):
        run("-m", "meterbar", "solve", rig, "--conductance=4900", "-q", env=ONE_THREAD)
    # Each with the speed that is wanted. Start-up and the report are most of the cut bar's time.
    studies = {
        "24 round rigs": (round_rig, THESIS, 8.0),
        "24 bare cut bars": (cut_bar, CUT_BAR, 1.0),
        "24 of the thesis's": (RIG, THESIS, 1.5),
        "1,000 cases on one": (RIG, COEFFICIENTS.format(1000), 1.0),
        "20,000 cases on one": (RIG, COEFFICIENTS.format(20000), 1.0),
    }
    rows, targets, ours = [], {}, {}
    for name, (rig, study, wanted) in studies.items():
        of = partial(sweep, folder, rig, study)
        programs = {"release": partial(of, run_release), name: partial(of, run)}
        if (rig, study) == (RIG, THESIS):
            programs["on two ranks"] = partial(of, run, 2)
        ours |= means(programs, repeats)
        old, new = ours.pop("release"), ours[name]
        gain, apart = old.seconds / new.seconds, disagreement(new, old)
        rows += [
            (shown, *_cells(old), *_cells(ours[shown]), f"{old.seconds / ours[shown].seconds:.2f}")
            for shown in list(programs)[1:]
        ]
        targets |= {
            f"{name}: {wanted:g} times the release's speed: {gain:.2f}": gain >= wanted,
            f"{name}: no more memory": new.megabytes <= old.megabytes,
            f"{name}: the same readings: {apart:.0e} apart": apart < _AGREEMENT,
        }
    columns = "study", "release, s", "CPU s", "MB", "meterbar, s", "CPU s", "MB", "speed"
    print(Table("Sweeps against the release on one rank", columns, rows))
    one, two = ours["24 of the thesis's"], ours["on two ranks"]
    gain = one.seconds / two.seconds
    growth = ours["20,000 cases on one"].megabytes / ours["1,000 cases on one"].megabytes - 1
    return verdict(
        targets
        | {
            f"two ranks are 1.8 times as fast as one: {gain:.2f}": gain >= 1.8,
            "their tables are the same": one.output == two.output,
            f"twenty times the cases take under 5 % more memory: {growth:+.1%}": growth < 0.05,
        }
    )


def _cells(timed: Run) -> tuple[str, ...]:
    return f"{timed.seconds:.1f}", f"{timed.cpu_seconds:.1f}", f"{timed.megabytes:.0f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1, help="rounds of each study (default: 1)")
    with tempfile.TemporaryDirectory() as folder:
        return compare(Path(folder), parser.parse_args().repeats)


if __name__ == "__main__":
    sys.exit(main())
