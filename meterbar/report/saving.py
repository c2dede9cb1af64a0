"""Writing a result's folder, all or nothing: JSON, CSV, plots and the HTML report."""

import csv
import logging
import shutil
import uuid
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

from meterbar.core.machine.parallel import world
from meterbar.core.results import Result, json_text
from meterbar.core.storage import file_kinds
from meterbar.core.storage.files import (
    FileKind,
    PathLike,
    check_folder,
    expanded,
    is_same_file,
    remove,
    replacing,
    together,
    write_bytes,
    write_text,
)
from meterbar.core.storage.outputs import listed_files, saved_files, sha256
from meterbar.core.storage.spreadsheets import write_csv
from meterbar.report.contents import Remark, files_of, pictures_of, plots_of
from meterbar.report.exhibit import Exhibit
from meterbar.report.html.page import page
from meterbar.report.html.provenance import Provenance, provenance_of

_FORMAT = 1
_KINDS = {
    ".html": file_kinds.REPORT,
    ".json": file_kinds.RESULT,
    ".png": file_kinds.PNG,
    ".svg": file_kinds.SVG,
    ".toml": file_kinds.RIG,
    ".vtu": file_kinds.MESH,
}
#: A user may add work of their own to these, so one that was changed is never replaced.
_EDITABLE = (".csv", ".toml")


class _Folder:
    """Decides which of a folder's files a command may replace."""

    def __init__(self, path: Path, command: str, inputs: Collection[Path]) -> None:
        self.path, self.inputs = path, inputs
        self.unchanged = saved_files(path, command)
        self.listed = dict(listed_files(path, command))

    def is_input(self, path: Path) -> bool:
        return any(is_same_file(path, source) for source in self.inputs)

    def is_ours(self, path: Path, kind: FileKind | None = None) -> bool:
        """A file that no record lists is known by its `kind`, which is by default its ending's."""
        if not path.is_file() or self.is_input(path):
            return False
        if path in self.unchanged:
            return True
        if path in self.listed and path.suffix in _EDITABLE:
            return False
        kind = kind or _KINDS.get(path.suffix)
        with suppress(OSError):
            return not path.stat().st_size or bool(kind and kind.matches(path))
        return False

    def place(self, name: str, remark: Remark, kind: FileKind | None = None) -> Path:
        """The path with this name, or with a number added if a user's file has the name."""
        wanted = self.path / name
        if not wanted.exists() or self.is_ours(wanted, kind):
            return wanted
        numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
        path = next(path for path in numbered if not path.exists() or self.is_ours(path))
        why = "an input of this run" if self.is_input(wanted) else "not as meterbar saved it"
        remark(f"{name} is {why}, so it is kept and the result is in {path.name}.")
        return path


def save(result: Result, folder: PathLike) -> Path:
    """Write the result's files, and return the report's path.

    Under MPI the first rank writes. The others return the path at once, and wait for nothing.
    """
    record = provenance_of(result)
    target = _Folder(expanded(folder), result.command, record.inputs)
    remarks: list[str] = []
    report = target.place(f"{result.command}.html", remarks.append)
    if world().rank:
        return report
    check_folder(folder)
    # Inside the folder, so that the finished files only have to be renamed.
    scratch = target.path / f".{result.command}.{uuid.uuid4().hex[:8]}"
    try:
        files = _prepare(result, record, scratch, target, report, remarks)
        _publish(result, files, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    for remark in remarks:
        logging.getLogger("meterbar").warning(remark)
    return report


def _prepare(
    result: Result,
    record: Provenance,
    scratch: Path,
    target: _Folder,
    report: Path,
    remarks: list[str],
) -> dict[Path, Path]:
    """Write every file into `scratch`. Returns each by the place where it belongs."""
    name = result.command
    exhibits = _write_contents(result, scratch, remarks.append)
    files = {
        target.place(file.name, remarks.append, _table_kind(file)): file
        for file in sorted(scratch.glob("*"))
    }
    numbers = target.place(f"{name}.json", remarks.append)
    files[report] = scratch / report.name
    full = result._summary()
    write_text(files[report], page(name, result._shortened(full), full, exhibits, remarks, record))
    provenance = record.to_dict({Path(path.name): sha256(file) for path, file in files.items()})
    document = {"format": _FORMAT} | result.to_dict() | {"provenance": provenance}
    if document["format"] != _FORMAT:  # `inspect` has the log's format under that key
        document["format_version"] = _FORMAT
    files[numbers] = scratch / numbers.name
    write_text(files[numbers], json_text(document) + "\n")
    return files


def _write_contents(result: Result, scratch: Path, remark: Remark) -> list[Exhibit]:
    """The table, the field and the exhibits."""
    if rows := result._rows():
        write_csv(scratch / f"{result.command}.csv", rows)
    if write_extras := getattr(result, "_write_extras", None):
        write_extras(scratch)
    field = getattr(result, "_field", None)  # it may be made on first use, and so only once here
    with ThreadPoolExecutor(1) as waiting:  # the renderer is a process, and can use another core
        pictures = waiting.submit(pictures_of, result, remark)
        if field:
            field.write(scratch / "field.vtu")
        plots = plots_of(result, remark)
    exhibits = [*plots, *pictures.result()]
    for exhibit in exhibits:
        write_bytes(scratch / f"{result.command}-{exhibit.file}", exhibit.content)
    return exhibits


def _publish(result: Result, files: dict[Path, Path], target: _Folder) -> None:
    """Move the files to their places, and delete those of an earlier run that are left over."""
    plots = {target.path / f"{result.command}-{file}" for file in files_of(result)}
    left_over = list(filter(target.is_ours, (target.unchanged | plots) - files.keys()))
    with together(target.path):
        for path, file in files.items():
            with replacing(path) as new:
                shutil.move(file, new)
        for path in left_over:
            remove(path)


def _table_kind(file: Path) -> FileKind | None:
    if file.suffix != ".csv":
        return None
    with file.open(encoding="utf-8", newline="") as table:
        return file_kinds.table_with(next(csv.reader(table)))
