"""Run the commands of docs/sample-report.md, and put their report into the site."""

import re
import subprocess
import sys
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from sphinx.application import Sphinx


def write_report(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    page = Path(app.srcdir, "sample-report.md").read_text(encoding="utf-8")
    with TemporaryDirectory() as folder:
        for command in re.findall(r"^meterbar (.*)", page, re.MULTILINE):
            words = [sys.executable, "-m", "meterbar", *command.split(), "--quiet"]
            subprocess.run(words, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        copyfile(Path(folder, "demo", "out", "fit.html"), Path(app.outdir, "fit-report.html"))


def setup(app: Sphinx) -> None:
    # Before the check of addresses, so that the report is checked too.
    app.connect("build-finished", write_report, priority=100)
