"""The error of each accuracy on rigs of many shapes, against a finer mesh than any of them.

    python benchmarks/accuracy.py [RIG ...]

It holds the three bounds in ``solvers/accuracy.py``, from which budgets take the discretisation.
"""

import sys
from collections.abc import Sequence

import numpy as np
from processes import EXAMPLES, HERE, verdict

from meterbar.core.results import Table
from meterbar.rig.description import Rig, load_rig
from meterbar.solvers.accuracy import DISCRETISATION, Discretisation
from meterbar.solvers.conditions import typical_conductance
from meterbar.validation.bias.appraisal import appraise

sys.path.append(str(HERE.parent / "tests"))

from gallery import GALLERY, gallery_rig
from mesh_errors import FINEST, mesh_errors, readings_of

SHIPPED = {path.stem: path for path in sorted(EXAMPLES.glob("gallery/*.toml"))}


def rig_named(name: str) -> tuple[Rig, float]:
    if name in GALLERY:
        return gallery_rig(name)
    rig = load_rig(SHIPPED[name])
    return rig, typical_conductance(rig)


def main(names: Sequence[str]) -> int:
    rows, found = [], dict[str, list[Discretisation]]()
    for name in names:
        rig, conductance = rig_named(name)
        best, row = readings_of(rig, conductance, FINEST), [name]
        for accuracy, bounds in DISCRETISATION.items():
            read, errors = mesh_errors(rig, conductance, accuracy, best)
            misses = np.subtract(read.sensors, best.sensors)
            one, other = (appraise(rig, r.sensors, conductance).bias for r in (read, best))
            shares = " ".join(f"{share:.2f}" for share in np.divide(errors, bounds))
            row.append(
                f"{1e3 * np.abs(misses).max():.1f} / {1e3 * np.ptp(misses):.1f} /"
                f" {100 * abs(one - other):.2f} / {shares}"
            )
            found.setdefault(accuracy, []).append(errors)
        rows.append(row)
        print(*row, sep="   ", file=sys.stderr)
    title = (
        "Worst sensor (mK) / worst difference (mK) / 1-D bias (points) /"
        " shares of the bounds on the level, the joint and a sensor"
    )
    print(Table(title, ("rig", *DISCRETISATION), rows))
    return verdict(
        {
            f"{accuracy}, {kind}: within {bound:g}: {worst:.1e}": worst <= bound
            for accuracy, bounds in DISCRETISATION.items()
            for kind, bound, worst in zip(
                bounds._fields, bounds, np.max(found[accuracy], axis=0), strict=True
            )
        }
    )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or [*GALLERY, *SHIPPED]))
