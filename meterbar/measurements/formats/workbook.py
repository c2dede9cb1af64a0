"""Spreadsheets. A sheet is turned into text, so that one reader knows every layout."""

import zipfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from meterbar.core.errors import InputError, suggest
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.parsing.layout import NoTableError
from meterbar.measurements.parsing.limits import MOST_WORKBOOK_BYTES, check_shape, check_size
from meterbar.measurements.parsing.mentions import mentions_in
from meterbar.measurements.parsing.sheet import Sheet

_HEAD_ROWS = 2000  # well over the rows in which a header is sought
_BLOCK_ROWS = 100_000  # a few megabytes of text, which polars reads at full speed


def read_workbook(path: Path, name: str, read: Callable[[str, Iterable[str]], Sheet]) -> Sheet:
    """The sheet named, or else the one with the most numbers. `read` reads its text."""
    texts = _texts(path, name)
    sheets, refusals = {}, []
    for title, (head, *rest) in texts.items():
        try:
            sheets[title] = replace(read(head, rest), format=f"workbook, sheet '{title}'")
        except InputError as error:
            refusals.append((len(head), title, error))
    size = {title: sheet.rows * len(sheet.columns) for title, sheet in sheets.items()}
    best = max(size, key=size.__getitem__, default=None)
    if refusals:
        length, title, refusal = max(refusals, key=lambda found: found[0])
        # A fault in the fullest sheet must not make a summary sheet pass for the readings.
        if best is None or (length > len(texts[best][0]) and not isinstance(refusal, NoTableError)):
            raise InputError(f"{refusal} (Sheet '{title}'.)")
    if best is None:
        raise InputError(f"{path}: the workbook is empty. Export it again.")
    notes = [line for title in texts if title not in sheets for line in texts[title][0].split("\n")]
    sheet = replace(sheets[best], mentions=(*sheets[best].mentions, *mentions_in(notes)))
    others = [title for title in sheets if title != best and sheets[title].rows > 1]
    if not others:
        return sheet
    warning = CodedWarning(
        "other sheets",
        f"only '{best}' of {path.name} was read, not {', '.join(map(repr, others))}."
        f" Choose one as in '{path.name}#{others[0]}'.",
    )
    return replace(sheet, warnings=(*sheet.warnings, warning))


def _texts(path: Path, name: str) -> dict[str, list[str]]:
    """Each sheet that is not empty as blocks of tab-separated text, a line for each row."""
    import fastexcel
    import polars as pl

    texts = {}
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            check_size(path, unpacked, MOST_WORKBOOK_BYTES)
        book = fastexcel.read_excel(path.read_bytes())
        if name and name not in book.sheet_names:
            raise InputError(f"{path}: has no sheet '{name}'. {suggest(name, book.sheet_names)}")
        for title in [name] if name else book.sheet_names:
            sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            check_shape(path, sheet.width, sheet.height)
            if sheet.width and sheet.height:
                frame = sheet.to_polars().select(pl.all().str.replace_all(r"[\t\r\n]", " "))
                parts = [frame[:_HEAD_ROWS], *frame[_HEAD_ROWS:].iter_slices(_BLOCK_ROWS)]
                texts[title] = [
                    part.write_csv(separator="\t", include_header=False) for part in parts
                ]
    except InputError:
        raise
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        NotImplementedError,
        ValueError,
        OSError,
    ) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{path}: not a workbook that can be read ({cause}). Save it as xlsx, without a"
            " password, or as CSV."
        ) from None
    return texts
