"""What a file holds, in its own units, before anything is matched to a rig."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from meterbar.measurements.parsing.labels import split_label
from meterbar.measurements.parsing.mentions import Mention

Array = NDArray[np.float64]

#: ``clock`` and ``date`` hold seconds (``date``: whole days only), ``word`` holds positions in
#: `Column.words`, and ``text`` holds nothing that is kept.
Content = Literal["number", "clock", "date", "word", "text"]


@dataclass(frozen=True)
class Unreadable:
    """The first of a column's cells that could not be read, and how many there are."""

    line: int
    text: str
    count: int = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Column:
    label: str
    #: Its place in the file, from 1.
    number: int
    #: NaN where there is no valid reading.
    values: Array
    content: Content = "number"
    #: From a row of units or a property, as opposed to the label.
    stated_unit: str = ""
    #: Its other names, such as a recorder's tag.
    aliases: tuple[str, ...] = ()
    words: tuple[str, ...] = ()
    #: Each row's text as it was written. It is kept only where the file may be a points table.
    cells: tuple[str, ...] | None = field(default=None, repr=False)
    #: Why its values cannot be used, where the reader knows that.
    fault: str = ""
    unreadable: Unreadable | None = None
    #: Seconds, where the format gives each channel a clock of its own.
    times: Array | None = None

    @property
    def name(self) -> str:
        return split_label(self.label)[0]

    @property
    def unit(self) -> str:
        return self.stated_unit or split_label(self.label)[1]

    def word(self, row: int) -> str:
        if self.cells:
            return unicodedata.normalize("NFC", self.cells[row])
        if not self.words:
            return f"{self.values[row]:.10g}"
        return unicodedata.normalize("NFC", self.words[int(self.values[row])])

    def __str__(self) -> str:
        return f"column {self.number} '{self.label}'"


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet:
    path: Path
    format: str
    columns: tuple[Column, ...]
    #: The line that each row stands on. Formats that only loggers write may have none.
    lines: NDArray[np.int32] | None = field(default=None, repr=False)
    #: False for the formats that only loggers write.
    may_be_points: bool = False
    #: The temperature units that its titles, remarks and properties name.
    mentions: tuple[Mention, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        return max((len(column.values) for column in self.columns), default=0)

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def listing(self) -> str:
        """The columns, for a message that asks the user to choose among them."""
        shown = [f"{column.number} '{column.label}'" for column in self.columns[:60]]
        more = " and more, which 'meterbar inspect' lists" if len(self.columns) > 60 else ""
        return f"The columns are: {', '.join(shown)}{more}."
