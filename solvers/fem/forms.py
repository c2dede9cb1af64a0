"""The integrals that the operator is made of, compiled once for each degree and dimension."""

import hashlib
import os
import platform
import shutil
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from meterbar.core.errors import ComputationError
from meterbar.solvers.fem.fenics import MPI, basix, dolfinx, ufl
from meterbar.solvers.fem.form_cache import private_copy

#: The subdomain that each form is integrated over. Its cells or faces are chosen on assembly.
PART = 1
#: The form compiler changes the standard output and the logging of the whole process.
_COMPILING = threading.Lock()


@cache
def coordinate_element(dimension: int) -> Any:
    if dimension == 2:
        return basix.ufl.element("Lagrange", "triangle", 1, shape=(2,))
    return basix.ufl.element("Lagrange", "tetrahedron", 2, shape=(3,))


@cache
def element(degree: int, dimension: int) -> Any:
    if dimension == 2:
        return basix.ufl.element("Lagrange", "triangle", degree)
    return basix.ufl.element("Lagrange", "tetrahedron", degree)


@cache
def compiled_form(name: str, degree: int, dimension: int = 3) -> Any:
    """One of the forms below. None holds a number, so no rig or sweep compiles anything new."""
    domain = ufl.Mesh(coordinate_element(dimension))
    space = ufl.FunctionSpace(domain, element(degree, dimension))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx, ds = ufl.Measure("dx", domain, PART), ufl.Measure("ds", domain, PART)
    k = ufl.diag(ufl.Constant(domain, shape=(dimension,)))
    # A point of an (r, z) section stands for a ring, whose length raises the integrands' degree.
    ring, more = (2 * ufl.pi * ufl.SpatialCoordinate(domain)[0], 1) if dimension == 2 else (1, 0)
    forms = {
        "conduction": ufl.dot(k * ufl.grad(u), ufl.grad(v))
        * ring
        * dx(degree=max(2 * degree - 2 + more, degree + 1)),
        "surface": u * v * ring * ds(degree=2 * degree + more),
        "volume": u * v * ring * dx(degree=2 * degree + more),
        "source": v * ring * dx(degree=degree + 1),
    }
    with (
        _COMPILING,
        private_copy(f"{name}-{degree}-{dimension}d-{_platform_key()}") as folder,
        ThreadPoolExecutor(1) as thread,
    ):
        return thread.submit(_compile, forms[name], folder.absolute()).result()


def _compile(form: Any, folder: Path) -> Any:
    """In a thread of its own, because cffi changes the working folder. On Linux that thread can
    have its own, so that other threads' relative paths stay right meanwhile."""
    with suppress(AttributeError, OSError):
        os.unshare(os.CLONE_FS)
    options = {"cache_dir": folder, "cffi_extra_compile_args": _flags()}
    try:
        return dolfinx.fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
    except Exception as error:  # cffi, setuptools and the loader each raise their own
        raise ComputationError(_why_not_compiled(error, folder)) from None


@cache
def _flags() -> list[str]:
    with suppress(OSError):
        if {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split()):
            return ["-O3", "-g0", "-mavx2", "-mfma"]
    return ["-O3", "-g0"]


@cache
def _platform_key() -> str:
    """Unlike machines and environments that share a home each keep their own compiled forms."""
    python = sysconfig.get_config_vars("SOABI", "CFLAGS")
    traits = _flags(), python, platform.libc_ver(), dolfinx.__version__, ufl.__version__
    return hashlib.sha256(repr(traits).encode()).hexdigest()[:12]


def _why_not_compiled(error: Exception, folder: Path) -> str:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not shutil.which(compiler):
        fix = f"The C compiler '{compiler}' is missing. Run: sudo apt-get install gcc libc6-dev"
    elif not Path(sysconfig.get_path("include"), "Python.h").exists():
        fix = "Python's headers are missing. Run: sudo apt-get install python3-dev"
    else:
        fix = (
            f"Check that {folder.parent} has room. If it has, run: sudo apt-get install gcc"
            " libc6-dev"
        )
    return f"The finite-element forms could not be compiled ({error}). {fix}"
