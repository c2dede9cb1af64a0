"""The peer: hp-refined NGSolve models of two example rigs, on one thread.

It prints one JSON object. Nothing here imports meterbar, so it pays nothing for that.
"""

import argparse
import gc
import json
from pathlib import Path

# The same care for start-up and exit as meterbar's command takes: the collector would walk the
# libraries' objects again and again.
gc.disable()

import ngsolve  # noqa: E402
import round_rig  # noqa: E402
import square_rig  # noqa: E402
from conductance_fit import fit  # noqa: E402
from inputs import read_points, read_rig  # noqa: E402

BUILDERS = {"sponagle": square_rig.build, "gallery/necked-bars": round_rig.build}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", choices=("draft", "normal"), default="normal")
    commands = parser.add_subparsers(dest="command", required=True)
    solve_parser = commands.add_parser("solve", help="the sensors' readings")
    solve_parser.add_argument("rig", choices=BUILDERS)
    solve_parser.add_argument("conductance", type=float, help="in W/(m²K)")
    fit_parser = commands.add_parser("fit", help="the conductances and losses of the thesis's rig")
    fit_parser.add_argument("points", type=Path, help="a CSV table of steady points")
    fit_parser.add_argument(
        "--check", action="store_true", help="also compare the Jacobian with finite differences"
    )
    fit_parser.set_defaults(rig="sponagle")
    arguments = parser.parse_args()

    ngsolve.SetNumThreads(1)
    rig = read_rig(arguments.rig)
    model = BUILDERS[arguments.rig](rig, arguments.accuracy)
    if arguments.command == "fit":
        result = fit(model, rig, read_points(arguments.points, rig), arguments.check)
    else:
        rises = model.power * model.rises_per_watt({"sample": arguments.conductance})
        result = {"sensors_C": (rig["ambient"] + rises).tolist()}
    print(json.dumps(result | {"unknowns": model.space.FreeDofs().NumSet()}))
    gc.freeze()


main()
