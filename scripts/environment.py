"""Make a virtual environment that holds meterbar at the pinned versions, unless it is up to date.

The environment is one of the Python that runs this script.
"""

import argparse
import compileall
import hashlib
import json
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path
from typing import Any

from system_packages import ROOT, provide

CONSTRAINTS = ROOT / "constraints.txt"
PROJECT = ROOT / "pyproject.toml"


def output(*command: str | Path) -> str | None:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def last_install(stamp: Path) -> dict[str, Any]:
    try:
        return json.loads(stamp.read_text())
    except (OSError, ValueError):
        return {}


def is_sound(folder: Path) -> bool:
    """Whether it has a pip, was not moved or copied here, and is of the Python asked for."""
    base = output(folder / "bin" / "python", "-c", "import sys; print(sys.base_prefix)")
    if not base or (os.environ.get("PYTHON") and base != sys.base_prefix):
        return False
    pip = output(folder / "bin" / "pip", "--version") or ""
    return f"{folder}{os.sep}" in pip


def build(folder: Path, extras: set[str], editable: bool) -> None:
    stamp, unfinished = folder / "installed.json", folder / "unfinished"
    is_environment = folder.name == ".venv" or (folder / "pyvenv.cfg").exists()
    if any(folder.glob("*")) and not is_environment:
        # Emptying it, as a broken environment would be, might destroy someone's files.
        sys.exit(f"{folder} is not a virtual environment. Delete it, or choose another folder.")
    inputs = hashlib.sha256(PROJECT.read_bytes() + CONSTRAINTS.read_bytes()).hexdigest()
    # A pip that was killed can leave a package that is listed but lacks files, so start anew.
    if unfinished.exists() or not is_sound(folder):
        print(f"Making {folder} with Python {sys.version.split()[0]}", flush=True)
        venv.create(folder, clear=True, symlinks=True, with_pip=True)
    last = last_install(stamp)
    is_current = last.get("inputs") == inputs and extras <= set(last["extras"])
    # A copy that is not editable is out of date whenever the source changes, which is not tracked.
    if editable and is_current and output(folder / "bin" / "meterbar", "--version"):
        return

    extras |= set(last.get("extras", []))
    print("Installing meterbar and its dependencies. This takes a few minutes.", flush=True)
    unfinished.touch()
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    pip = [str(folder / "bin" / "python"), "-m", "pip", "install", "-qq", "--compile"]
    options = ["--constraint", CONSTRAINTS.name, *["--editable"] * editable, project]
    if subprocess.run([*pip, *options], cwd=ROOT, check=False).returncode:
        sys.exit("pip failed. Mend what it reports above, and run the same command again.")
    if editable:  # for which pip compiles the dependencies only
        layout = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["tool"]["setuptools"]
        for source in layout["package-dir"].values():
            compileall.compile_dir(ROOT / source, quiet=1)
    stamp.write_text(json.dumps({"inputs": inputs, "extras": sorted(extras)}))
    unfinished.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--extras", nargs="+", default=[], help="of pyproject.toml")
    parser.add_argument("--editable", action="store_true", help="import from the checkout")
    args = parser.parse_args()
    provide([])
    build(args.folder.resolve(), set(args.extras), args.editable)


if __name__ == "__main__":
    main()
