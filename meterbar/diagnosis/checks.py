"""The checks of `doctor`. Each does the real thing."""

import shlex
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from meterbar.core.machine.system import GMSH_LIBRARIES, cache_folder
from meterbar.diagnosis.probes import WRONG_PROTOCOL, check_with, run_probe
from meterbar.diagnosis.result import Check, Diagnosis

_APT = "On Debian or Ubuntu run: sudo apt-get install"
_DOLFINX = """
    from meterbar.solvers.fem.fenics import MPI, PETSc, dolfinx
    version = dolfinx.__version__
    if not version.startswith("0.11."):
        raise MeterbarError(f"DOLFINx is {version}. Install 0.11, which meterbar needs.")
    if PETSc.ScalarType.__name__ != "float64":
        raise MeterbarError("PETSc is not a real, double-precision build. Install one that is.")
    dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1)
    say(f"{version}, with PETSc {'.'.join(map(str, PETSc.Sys.getVersion()))}")
"""
_MPI = """
    from mpi4py import MPI
    say(f"{MPI.COMM_WORLD.allreduce(1)} {MPI.get_vendor()[0]}")
"""
_GMSH = """
    from meterbar.core.machine.system import import_gmsh
    gmsh = import_gmsh()
    gmsh.initialize(readConfigFiles=False)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(3)
    say(f"{gmsh.__version__}, meshed a cube")
"""
_COMPILER = """
    from meterbar.solvers.fem.forms import compiled_form
    compiled_form("source", 1)
    say("compiled and loaded a form")
"""
_SOLVE = """
    import meterbar as mb
    from importlib.resources import files
    rig = mb.load_rig(files("meterbar") / "examples" / "sponagle.toml")
    solution = mb.solve(rig, 4900, accuracy="draft")
    say(f"solved an example rig with {solution.unknowns:,} degrees of freedom")
"""
_CACHE = """
    import tempfile
    from meterbar.core.machine.system import cache_folder
    cache_folder().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=cache_folder()) as file:
        os.write(file.fileno(), bytes(4096))
        os.fsync(file.fileno())
    say(f"{cache_folder()} can be written")
"""
_RENDERING = """
    try:
        import pyvista
    except ModuleNotFoundError:
        raise MeterbarError("PyVista is missing. Run: pip install pyvista")
    plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
    plotter.add_mesh(pyvista.Sphere(), color="black")
    if plotter.screenshot().std() == 0:
        raise RuntimeError("the picture is blank")
    say(f"PyVista {pyvista.__version__}, drew a picture off screen")
"""


def doctor() -> Diagnosis:
    """Try DOLFINx, MPI, gmsh, the C compiler, the cache folder, rendering and a small solve.

    Returns
    -------
    Diagnosis
        Its ``ok`` is False if something that the 3-D model needs is broken. The model can do
        without rendering and the cache.

    Examples
    --------
    >>> mb.doctor().ok
    True
    """
    with ThreadPoolExecutor(2) as pool:
        gmsh, rendering = pool.submit(_check_gmsh), pool.submit(_check_rendering)
        dolfinx = _check_dolfinx()
        checks = [dolfinx, *_check_launchers(), gmsh.result(), _check_compiler(dolfinx)]
        return Diagnosis((*checks, _check_cache(), rendering.result(), _check_solve(checks)))


def _check_dolfinx() -> Check:
    fix = "Install it anew in a fresh environment, with no other PETSc or MPI on the library path."
    return check_with("DOLFINx", _DOLFINX, fix)


def _check_gmsh() -> Check:
    libraries = " ".join(GMSH_LIBRARIES.values())
    return check_with("gmsh", _GMSH, f"Run: pip install --force-reinstall gmsh. {_APT} {libraries}")


def _check_compiler(dolfinx: Check) -> Check:
    if not dolfinx.ok:
        return Check("compiler", False, "Not tried, since DOLFINx calls it.", "Mend DOLFINx first.")
    with tempfile.TemporaryDirectory() as empty:  # a cached form would prove nothing
        fix = f"{_APT} gcc libc6-dev python3-dev"
        return check_with("compiler", _COMPILER, fix, METERBAR_CACHE=empty)


def _check_solve(earlier: list[Check]) -> Check:
    """All of it together, with the user's own cache and memory limit, as a real run has them."""
    if any(check.name in ("DOLFINx", "gmsh") and not check.ok for check in earlier):
        return Check("solve", False, "Not tried, since it needs DOLFINx and gmsh.", "Mend them.")
    fix = f"Delete {cache_folder()}. If that does not help, install meterbar in a new environment."
    return check_with("solve", _SOLVE, fix)


def _check_rendering() -> Check:
    fix = f"Reports will have no 3-D pictures. {_APT} libosmesa6 (or libegl1, where that is gone)"
    return check_with("rendering", _RENDERING, fix, needed=False)


def _check_cache() -> Check:
    fix = (
        f"Every run will repeat its slow first steps. Make {cache_folder()} writable, or set"
        " METERBAR_CACHE to a folder that is."
    )
    return check_with("cache", _CACHE, fix, needed=False)


def _check_launchers() -> list[Check]:
    """The launcher that a user gets by typing its name, and the one installed with this Python."""
    on_path = shutil.which("mpiexec")
    beside = shutil.which("mpiexec", path=Path(sys.executable).parent)
    fix = "Install mpi4py with its MPI: pip install --force-reinstall mpi4py mpich"
    if not beside:
        if not on_path:
            return [Check("MPI", False, "There is no mpiexec, so only one rank runs.", fix, False)]
        fix = "Install mpi4py, and put the mpiexec of the MPI that it uses first on PATH."
        return [_check_launcher("MPI", on_path, fix)]
    own = _check_launcher("MPI", beside, fix)
    if not on_path or Path(on_path).samefile(beside):
        return [own]
    folder = shlex.quote(str(Path(beside).parent))
    fix = f'Use {beside}, or put it first: export PATH={folder}:"$PATH"'
    return [own, _check_launcher("mpiexec on PATH", on_path, fix if own.ok else "Mend MPI first.")]


def _check_launcher(name: str, launcher: str, fix: str) -> Check:
    outcome = run_probe(_MPI, [launcher, "-n", "2"])
    sizes = [line.split()[0] for line in outcome.said]
    if not outcome.fault and sizes == ["2", "2"]:
        return Check(name, True, f"{launcher} ran two ranks of {outcome.said[0].split(None, 1)[1]}")
    if sizes == ["1", "1"]:
        detail = f"{launcher} belongs to another MPI: it started two ranks, but each was alone."
    elif WRONG_PROTOCOL in (outcome.fault or ""):
        detail = f"{launcher} belongs to another MPI: the ranks could not speak to it."
    elif outcome.fault:
        detail = f"{launcher} could not run two ranks. {outcome.fault}"
    else:
        detail = f"{launcher} was asked for two ranks, and started {len(sizes)}."
    return Check(name, False, detail, fix)
