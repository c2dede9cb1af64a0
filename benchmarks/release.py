"""The first release, run as a whole process with this environment's libraries."""

import compileall
import io
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from processes import HERE, ONE_THREAD, Run, run

from meterbar.core.machine.system import cache_folder

COMMIT = "73842f5"
#: A module that prints where each of the packages named after it is imported from.
_LOCATOR = """import importlib.util, sys
for name in sys.argv[1:]:
    print(importlib.util.find_spec(name).origin + "\\n", end="", flush=True)
"""


def _unpack(folder: Path) -> None:
    """Lay the commit's packages out as an installation does."""
    archive = subprocess.run(["git", "-C", HERE.parent, "archive", COMMIT], capture_output=True)
    if archive.returncode:
        sys.exit(
            f"This benchmark compares with the release, commit {COMMIT}, which is not in"
            f" {HERE.parent}. Run it in a full git clone; `git fetch --unshallow` completes a"
            f" shallow one. Git said: {archive.stderr.decode().strip()}"
        )
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as name:
        source, site = Path(name, "source"), Path(name, "site")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(source, filter="data")
        project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
        site.mkdir()
        for package, path in sorted(project["tool"]["setuptools"]["package-dir"].items()):
            (source / path).rename(site.joinpath(*package.split(".")))
        (site / "locate_packages.py").write_text(_LOCATOR)
        try:
            site.rename(folder)
        except OSError:
            if not folder.is_dir():  # otherwise another benchmark has just unpacked it
                raise


@cache
def release_environment(ranks: int = 1) -> Mapping[str, str]:
    """The variables under which ``-m meterbar`` is the release, checked on this many ranks."""
    home = cache_folder().resolve() / f"release-{COMMIT}"
    site = home / "site"
    if not site.is_dir():
        _unpack(site)
    compileall.compile_dir(site, quiet=2)
    environment = {
        "PYTHONPATH": str(site),
        # Otherwise `-m` prefers the working folder, which may be the checkout.
        "PYTHONSAFEPATH": "1",
        "METERBAR_CACHE": str(home / "cache"),
    }
    files = sorted(site.glob("meterbar/**/__init__.py"))
    packages = [".".join(file.parent.relative_to(site).parts) for file in files]
    found = run("-m", "locate_packages", *packages, ranks=ranks, env=environment).output.decode()
    if not files or sorted(map(Path, found.splitlines())) != sorted(files * ranks):
        sys.exit(f"The release should be imported from {site}, but Python found:\n{found}")
    return environment


def run_release(*arguments: object, ranks: int = 1, env: Mapping[str, str] | None = None) -> Run:
    """As `processes.run`, but ``-m meterbar`` is the release, with a cache folder of its own."""
    return run(*arguments, ranks=ranks, env={**release_environment(ranks), **(env or {})})


def warm_release(*rigs: Path) -> None:
    """Compile the forms that the release needs for these rigs, so that no timed run does."""
    for rig in rigs:
        solve = "-m", "meterbar", "solve", rig, "--conductance=1e4", "--accuracy=draft", "-q"
        run_release(*solve, env=ONE_THREAD)
