"""Run mypy on every source file.

mypy does not read setuptools' ``package-dir``, and would check one folder and report success. So
it runs over a view of symlinks, and the count of files checked must be the count of source files.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    config = ROOT / "pyproject.toml"
    folders = tomllib.loads(config.read_text())["tool"]["setuptools"]["package-dir"]
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as view:
        count = 0
        for package, folder in folders.items():
            for source in (ROOT / folder).rglob("*.py"):
                link = Path(view, *package.split("."), source.relative_to(ROOT / folder))
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(source)
                count += 1
        options = ["--config-file", str(config), "--cache-dir", str(ROOT / ".mypy_cache")]
        command = [sys.executable, "-m", "mypy", *options, "meterbar"]
        run = subprocess.run(command, cwd=view, capture_output=True, text=True, check=False)
    print(run.stdout + run.stderr, end="")
    checked = re.search(r"(\d+) source files?", run.stdout)
    if not checked or int(checked[1]) != count:
        print(f"mypy did not check all {count} source files")
        return 1
    return run.returncode


if __name__ == "__main__":
    sys.exit(main())
