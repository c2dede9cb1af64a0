"""Any lab file as a sheet. Its format is told from its content, not from its suffix.

To add a text format, write a module with ``recognises(path, head)`` and ``read(path, head, rest)``,
and list it in `TEXT_FORMATS`.
"""

from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from meterbar.core.errors import InputError
from meterbar.core.storage.files import reading
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.formats import lvm, thesis_input
from meterbar.measurements.formats.folders import Source
from meterbar.measurements.formats.forks import safe_from_forks
from meterbar.measurements.formats.frames import read_frame
from meterbar.measurements.formats.instruments import arduino, campbell, graphtec, hobo, yokogawa
from meterbar.measurements.formats.instruments.header import ForeignHeaderError
from meterbar.measurements.formats.scanner import with_channels_apart
from meterbar.measurements.formats.tdms import read_tdms
from meterbar.measurements.formats.workbook import read_workbook
from meterbar.measurements.parsing.layout import find_layout
from meterbar.measurements.parsing.limits import check_size
from meterbar.measurements.parsing.rows import RowReader
from meterbar.measurements.parsing.sheet import Sheet
from meterbar.measurements.parsing.text import blocks, encoding_of, is_long


class TextFormat(Protocol):
    """`head` is the start of the file's text, and `rest` the further blocks of whole lines."""

    def recognises(self, path: Path, head: str) -> bool: ...

    def read(self, path: Path, head: str, rest: Iterable[str]) -> Sheet: ...


#: The first that recognises a text reads it. Any other text is a delimited table.
TEXT_FORMATS: tuple[TextFormat, ...] = (
    lvm,
    campbell,
    graphtec,
    yokogawa,
    hobo,
    arduino,
    thesis_input,
)


def _read_workbook(path: Path, sheet: str) -> Sheet:
    return read_workbook(path, sheet, lambda head, rest: _read_text(path, head, rest, "\t"))


#: By a file's first four bytes. A reader takes the path, and the name of a sheet or group.
BINARY_FORMATS: dict[bytes, Callable[[Path, str], Sheet]] = {
    b"TDSm": read_tdms,
    b"PK\x03\x04": _read_workbook,
    b"\xd0\xcf\x11\xe0": _read_workbook,
}


def file_and_part(path: Path) -> tuple[Path, str]:
    """``book.xlsx#Run 2`` is one sheet of a workbook, and ``log.tdms#Run 2`` one group."""
    with reading(path):
        for place in reversed(range(1, len(path.name))):
            if path.name[place] == "#" and path.name[:place] != "." and not path.exists():
                file = path.with_name(path.name[:place])
                if file.is_file():
                    return file, path.name[place + 1 :]
    return path, ""


def read_source(source: Source, encoding: str | None, *, is_growing: bool = False) -> Sheet:
    """As `read_sheet`, and also for a table in memory."""
    if source.table is None:
        return read_sheet(source.path, encoding, is_growing=is_growing)
    return safe_from_forks(_read_frame, source.path, source.table)


def _read_frame(path: Path, table: object) -> Sheet:
    return read_frame(path, table, lambda head, rest: _read_text(path, head, rest, "\t"))


def read_sheet(path: Path, encoding: str | None = None, *, is_growing: bool = False) -> Sheet:
    """`encoding` applies to text files that have no byte-order mark.

    If a text file `is_growing`, it is read up to its last whole line.
    """
    path, part = file_and_part(path)
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: not a regular file. Save the log to a file first.")
        with path.open("rb") as file:
            signature = file.read(4)
        size = path.stat().st_size
    check_size(path, size)
    if signature in BINARY_FORMATS:
        return safe_from_forks(BINARY_FORMATS[signature], path, part)
    if part:
        raise InputError(f"{path}: has no sheets or groups. Leave out '#{part}'.")
    if is_long(size):
        return safe_from_forks(_read_text_file, path, encoding, is_growing)
    return _read_text_file(path, encoding, is_growing)


def _read_text_file(path: Path, given: str | None, is_growing: bool) -> Sheet:
    encoding = encoding_of(path, given)
    detail = (
        f"{path.name} is not UTF-8 throughout, and was read as {encoding.name}. If its names look"
        " wrong, give its encoding with --encoding."
    )
    try:
        with closing(blocks(path, encoding.name, is_growing=is_growing)) as text:
            sheet = _read_text(path, next(text, ""), text)
    except InputError as error:
        if encoding.is_certain:
            raise
        raise InputError(f"{error} ({detail})") from None
    if encoding.is_certain:
        return sheet
    return replace(sheet, warnings=(*sheet.warnings, CodedWarning("encoding assumed", detail)))


def _read_text(path: Path, head: str, rest: Iterable[str], separator: str = "") -> Sheet:
    for text_format in TEXT_FORMATS:
        if text_format.recognises(path, head):
            with suppress(ForeignHeaderError):
                return text_format.read(path, head, rest)
    layout = find_layout(path, head, separator)
    return with_channels_apart(RowReader(path, layout).read(head, rest, "delimited text"))
