"""Recompute the reference temperatures of validation/cases/data/references.toml.

None of meterbar's meshing or solving is used. Each rig is solved twice, and the change between the
two shows how well the finer result has converged. NGSolve comes with the extra `benchmarks`.
"""

import argparse
import re
import sys
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from meterbar import load_rig
from meterbar.core.storage.files import write_text

ROOT = Path(__file__).resolve().parent.parent
sys.path += [str(ROOT / "benchmarks" / "peer_ngsolve"), str(ROOT / "tests")]

from axisymmetric import _Grid  # noqa: E402
from inputs import EXAMPLES, MM, conductivity, read_rig, sensor_heights  # noqa: E402

DATA = ROOT / "validation" / "cases" / "data" / "references.toml"
#: In K, what the data file claims for each solver. A result that still moves by more is not
#: stored. Nor is one that agrees so well with the stored values, which may be the better ones.
GOOD_TO = {"ngsolve": 0.01, "finite_volumes": 0.001}
#: For NGSolve, coarser and then finer: the elements' order, and the layers of cells at the rims.
HP_SETTINGS = ((4, 4), (5, 5))
#: Finite volumes between any two edges. Each pair of neighbours gives one extrapolated result.
CELLS = (24, 48, 96)


class Values(NamedTuple):
    sensors_C: np.ndarray
    flows_W: dict[str, float]
    unknowns: int


def by_finite_volumes(entry: dict[str, Any], cells: int) -> Values:
    """Of a round stack. Its heat flows are those through the stack's top and bottom faces."""
    rig = load_rig(EXAMPLES / f"{entry['rig']}.toml")
    grid = _Grid(rig, entry.get("conductance"), cells)
    field, flows = grid.temperatures(), {}
    for name in entry["flows_W"]:
        boundary = rig.boundaries[name]
        row = {"top": 0, "bottom": -1}[boundary.face]
        resistance, beyond = (values[row] for values in grid.surroundings(boundary.face))
        resistance = resistance + np.diff(grid.z)[row] / 2 / grid.k[row]
        outwards = np.pi * np.diff(grid.r**2) * (field[row] - beyond) / resistance
        flows[name] = outwards[grid.owner[row] == list(grid.entries).index(boundary.part)].sum()
    return Values(grid.readings() - 273.15, flows, field.size)


def extrapolated(coarse: Values, fine: Values) -> Values:
    """Finite volumes are of second order, and `fine` has cells of half the size."""
    flows = {name: (4 * flow - coarse.flows_W[name]) / 3 for name, flow in fine.flows_W.items()}
    return Values((4 * fine.sensors_C - coarse.sensors_C) / 3, flows, fine.unknowns)


def coarser_and_finer(entry: dict[str, Any]) -> list[Values]:
    if entry["source"] == "ngsolve":
        from references_ngsolve import solve

        rig = read_rig(entry["rig"])
        return [Values(*solve(rig, entry["conductance"], *setting)) for setting in HP_SETTINGS]
    coarse, middle, fine = (by_finite_volumes(entry, cells) for cells in CELLS)
    return [extrapolated(coarse, middle), extrapolated(middle, fine)]


def bias_percent(entry: dict[str, Any], sensors_C: np.ndarray) -> float:
    """Of the 1-D formula with a least-squares line through each bar's readings."""
    rig = read_rig(entry["rig"])
    z = sensor_heights(rig) * MM
    hot, cold = (np.polyfit(z[bar], sensors_C[bar], 1) for bar in (z > 0, z < 0))
    flux = conductivity(rig, rig["bars"]["material"]) * (hot[0] + cold[0]) / 2
    return 100 * (flux / (hot[1] - cold[1]) / entry["conductance"] - 1)


def replaced(block: str, entry: dict[str, Any], values: Values) -> str:
    """An entry's text in the data file, with the new values."""
    flows = ", ".join(f"{name} = {flow:.3f}" for name, flow in values.flows_W.items())
    lines = {
        "sensors_C": f"[{', '.join(f'{value:.3f}' for value in values.sensors_C)}]",
        "flows_W": f"{{ {flows} }}",
    }
    if "bias_percent" in entry:
        lines["bias_percent"] = f"{bias_percent(entry, values.sensors_C):.2f}"
    for key, text in lines.items():
        block = re.sub(rf"^{key} = .*", f"{key} = {text}", block, flags=re.MULTILINE)
    return block


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "rigs", nargs="*", metavar="RIG", help="as the file names it (default: all)"
    )
    parser.add_argument("--write", action="store_true", help="replace stored values that are off")
    args = parser.parse_args(arguments)
    head, *blocks = DATA.read_text(encoding="utf-8").split("[[references]]")
    entries = [tomllib.loads(block) for block in blocks]
    if unknown := set(args.rigs) - {entry["rig"] for entry in entries}:
        parser.error(f"{DATA.name} has no rig called {', '.join(sorted(unknown))}")
    status = 0
    for number, entry in enumerate(entries):
        if args.rigs and entry["rig"] not in args.rigs:
            continue
        coarser, values = coarser_and_finer(entry)
        moved = np.abs(values.sensors_C - coarser.sensors_C).max()
        misses = values.sensors_C - entry["sensors_C"]
        flow = max(abs(values.flows_W[name] - stored) for name, stored in entry["flows_W"].items())
        block, limit = replaced(blocks[number], entry, values), GOOD_TO[entry["source"]]
        print(
            f"{block.strip()}\n"
            f"# {values.unknowns:,} degrees of freedom. Last refinement: {1e3 * moved:.1f} mK.\n"
            f"# New minus stored: sensors {1e3 * misses.min():+.1f} to {1e3 * misses.max():+.1f}"
            f" mK, heat flows within {1e3 * flow:.1f} mW.\n",
            flush=True,
        )
        if moved > limit:
            print(f"# This has not converged to {limit} K, and is not stored.\n")
            status = 1
        elif np.abs(misses).max() > limit:
            print(f"# The stored values are off by more than {limit} K.\n")
            blocks[number] = block
            status = status or int(not args.write)
    if args.write:
        write_text(DATA, "[[references]]".join([head, *blocks]))
    return status


if __name__ == "__main__":
    sys.exit(main())
