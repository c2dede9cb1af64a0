"""The digital twin of an ASTM D5470 tester for thermal interface materials.

The names in ``__all__`` are the public API. Each is imported when it is first used, so that the
1-D tools start at once, and run where DOLFINx and gmsh are not installed.
"""

import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meterbar.rig.errors import ComputationError, InputError, MeterbarError
from meterbar.rig.parallel import launched_ranks
from meterbar.rig.results import Result
from meterbar.rig.version import VERSION

if TYPE_CHECKING:
    from meterbar.diagnosis import doctor
    from meterbar.fitting.fit import fit
    from meterbar.fitting.joint_fit import fit_joint
    from meterbar.fitting.reduction import reduce
    from meterbar.joints.curve import predict_joint
    from meterbar.joints.description import load_joint
    from meterbar.measurements.calibration import calibrate
    from meterbar.measurements.inspection import inspect_log
    from meterbar.measurements.point import Point
    from meterbar.measurements.points import read_points
    from meterbar.report.window import view
    from meterbar.rig.description import Rig, load_rig
    from meterbar.solvers.meshing import write_mesh
    from meterbar.solvers.solution import solve
    from meterbar.starter import example
    from meterbar.validation.bias import bias
    from meterbar.validation.convergence import converge
    from meterbar.validation.design import design
    from meterbar.validation.suite import validate
    from meterbar.validation.sweep import sweep

__version__ = VERSION
__all__ = [
    "ComputationError",
    "InputError",
    "MeterbarError",
    "Point",
    "Rig",
    "bias",
    "calibrate",
    "converge",
    "design",
    "doctor",
    "example",
    "fit",
    "fit_joint",
    "inspect_log",
    "load_joint",
    "load_rig",
    "predict_joint",
    "read_points",
    "reduce",
    "solve",
    "sweep",
    "validate",
    "view",
    "write_mesh",
]

_HOMES = {
    "Point": "measurements.point",
    "Rig": "rig.description",
    "bias": "validation.bias",
    "calibrate": "measurements.calibration",
    "converge": "validation.convergence",
    "design": "validation.design",
    "doctor": "diagnosis",
    "example": "starter",
    "fit": "fitting.fit",
    "fit_joint": "fitting.joint_fit",
    "inspect_log": "measurements.inspection",
    "load_joint": "joints.description",
    "load_rig": "rig.description",
    "predict_joint": "joints.curve",
    "read_points": "measurements.points",
    "reduce": "fitting.reduction",
    "solve": "solvers.solution",
    "sweep": "validation.sweep",
    "validate": "validation.suite",
    "view": "report.window",
    "write_mesh": "solvers.meshing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'meterbar' has no attribute '{name}'")
    return getattr(import_module(f"meterbar.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


def _use_one_thread() -> None:
    """Threads gain little at our sizes, and would crowd the ranks. Call before numpy loads."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def _save(result: Result, folder: Path) -> Path:
    from meterbar.report.saving import save

    return save(result, folder)


Result._writer = _save
if launched_ranks() > 1:
    _use_one_thread()
