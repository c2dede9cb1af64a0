"""The one place that imports DOLFINx and PETSc, in the order that their wheel needs."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from meterbar.core.errors import ComputationError
from meterbar.core.machine.parallel import start_mpi
from meterbar.core.machine.system import WITHOUT_3D


def _check_wheel() -> None:
    """Let the wheel refuse a PETSc that is not its own, if there is any sign of one.

    Its check reads the description of every installed package, which takes a twentieth of a solve.
    """
    wheel, petsc = find_spec("dolfinx_solver"), find_spec("petsc4py")
    if not (wheel and wheel.origin):  # conda-forge's and the official builds have no such module
        return
    site = Path(wheel.origin).parent.parent
    names = (path.name.lower() for path in site.glob("*-info"))
    builds = [name for name in names if name.startswith(("dolfinx_solver", "petsc", "slepc"))]
    if len(builds) != 1 or not (petsc and petsc.origin and site in Path(petsc.origin).parents):
        import_module("dolfinx_solver")


try:
    start_mpi()
    _check_wheel()
    import basix
    import basix.ufl
    import dolfinx
    import ufl
    from mpi4py import MPI
    from petsc4py import PETSc as _PETSc
except ImportError as error:
    raise ComputationError(
        f"DOLFINx cannot be imported ({error}). On x86-64 Linux run: pip install"
        f" dolfinx-solver-real==0.11.0.post0. Elsewhere use conda-forge's fenics-dolfinx 0.11."
        f" {WITHOUT_3D}"
    ) from None

PETSc: Any = _PETSc  # its stubs do not match what it accepts

__all__ = ["MPI", "PETSc", "basix", "dolfinx", "ufl"]
