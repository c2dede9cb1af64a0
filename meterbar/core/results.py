"""What every result offers: JSON keys, rows for a spreadsheet, and a summary for a person."""

import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, overload

from meterbar.core import arguments
from meterbar.core.errors import ComputationError, InputError, suggest
from meterbar.core.formatting import LONGEST_NAME, counted, cut, listing, printable
from meterbar.core.storage.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_WIDTH = 100
#: Reports draw every kind of result, so they stand above all layers and are loaded by name.
_REPORT_WRITER = "meterbar.report.saving:save"
_NOTEBOOK_WRITER = "meterbar.report.html.page:fragment"
_PLOTTER = "meterbar.report.figures:figures_of"
#: Characters of a result's ``repr``.
_LONGEST_REPR = 190


@dataclass(frozen=True)
class Table:
    """Cells that are already formatted. The first column names the row."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: Its cells are users' text, even those that look like numbers.
    is_text: bool = False

    def __str__(self) -> str:
        lines = [[printable(cell) for cell in line] for line in (self.columns, *self.rows)]
        widths = [max(len(line[n]) for line in lines) for n in range(len(self.columns))]
        lines.insert(1, ["-" * width for width in widths])
        aligns = [str.rjust if self.is_numeric(n) else str.ljust for n in range(len(widths))]
        cells = (zip(aligns, line, widths, strict=True) for line in lines)
        text = ("  ".join(align(cell, width) for align, cell, width in line) for line in cells)
        return "\n".join([printable(self.title), *(f"  {line}".rstrip() for line in text)])

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds numbers, which are set flush right."""
        if self.is_text or not column:
            return False
        return all(row[column][:1] in "0123456789+-±<>" for row in self.rows)


@dataclass(frozen=True)
class Summary:
    """A result in words and tables. The terminal and the HTML report both show it."""

    title: str
    #: The answer and its uncertainty, in a sentence or two.
    answer: str
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        warnings = [_wrap(f"Warning: {warning}") for warning in self.warnings]
        blocks = [
            f"{printable(self.title)}\n{_wrap(self.answer)}",
            "\n".join(warnings),
            *map(str, self.tables),
            "\n".join(map(_wrap, self.notes)),
        ]
        return "\n\n".join(block for block in blocks if block)


class Result(ABC):
    """What the public functions return. It is frozen.

    ``print(result)`` gives the text of the command line. A notebook shows the result as a page
    with its tables.
    """

    #: The command that makes this result. It also names the saved files.
    command: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        keep_repr(cls)

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """All the result's numbers, as ``--json`` prints them.

        Returns
        -------
        dict
            Keys end in their unit. One that starts with ``u_`` is a standard uncertainty.

        Examples
        --------
        >>> result = mb.reduce("sponagle.toml", "sponagle-simulated.csv")
        >>> round(result.to_dict()["points"][0]["conductance_W_m2K"])
        1913
        """

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _rows(self) -> list[dict[str, Any]]:
        """The main table at full precision, for the CSV file."""

    def _shortened(self, full: Summary) -> Summary:
        """What a reader needs first, of the result's `full` summary."""
        return full

    def _main_table(self) -> Iterable[Mapping[str, Any]]:
        """For `to_pandas`. It differs from `_rows` where a result writes its own CSV file."""
        return self._rows()

    def _named_tables(self) -> dict[str, list[dict[str, Any]]]:
        """What `to_pandas` gives by name."""
        return {}

    @property
    def ok(self) -> bool:
        """False where the command line exits with 1 although there is a result to show."""
        return True

    def save(self, folder: PathLike) -> Path:
        """Write the JSON, the CSV, the plots and an HTML report into a folder.

        Parameters
        ----------
        folder : path
            It is made if it does not exist. Your own files in it are kept.

        Returns
        -------
        pathlib.Path
            The report.

        Raises
        ------
        InputError
            If the folder cannot be written.

        Examples
        --------
        >>> result = mb.reduce("sponagle.toml", "sponagle-simulated.csv")
        >>> result.save("out").name
        'reduce.html'
        """
        report: Path = resolve_name(_REPORT_WRITER)(self, arguments.path("folder", folder))
        return report

    def to_pandas(self, table: str | None = None) -> "DataFrame":
        """A table of the result, at full precision. It needs pandas.

        Parameters
        ----------
        table : str, optional
            By default, the table that `save` writes as CSV. `reduce` also has ``"points"`` and
            ``"series"``. A fit has these, ``"parameters"`` and ``"heat"``, and a fit in time
            has ``"history"`` too.

        Returns
        -------
        pandas.DataFrame
            The columns are named as the JSON keys are. A number that is not known is NaN.

        Raises
        ------
        InputError
            If the result has no such table.
        ComputationError
            If pandas is not installed.

        Examples
        --------
        >>> result = mb.reduce("sponagle.toml", "sponagle-simulated.csv")
        >>> list(result.to_pandas().columns[:4])
        ['point', 'sample', 'conductance_W_m2K', 'u_conductance_W_m2K']
        """
        if table is None:
            return data_frame(self._main_table())
        table, tables = arguments.text("table", table, "points"), self._named_tables()
        return data_frame(tables[chosen_name("table", table, list(tables))])

    @overload
    def plot(self, name: None = None) -> list["Figure"]: ...

    @overload
    def plot(self, name: str) -> "Figure": ...

    def plot(self, name: str | None = None) -> "list[Figure] | Figure":
        """The plots of the report, as matplotlib figures.

        A notebook shows them. In a script, change them as you like, and then call a figure's
        ``savefig`` or ``show``. They do not belong to pyplot, so they need not be closed, and
        your backend and ``rcParams`` stay as they are.

        Parameters
        ----------
        name : str, optional
            One plot, such as ``"budget"``. By default, all that the data allows.

        Returns
        -------
        list of matplotlib.figure.Figure, or matplotlib.figure.Figure
            With a name, that one figure. Otherwise a list, which has their ``names`` and takes a
            name as an index too. It is empty for a result that has nothing to plot.

        Raises
        ------
        InputError
            If the result has no such plot.

        Examples
        --------
        >>> result = mb.reduce("sponagle.toml", "sponagle-simulated.csv")
        >>> result.plot().names
        ['points', 'budget', 'profile']
        >>> figure = result.plot("budget")
        >>> title = figure.suptitle("Four samples")
        >>> figure.savefig("budget.pdf")
        """
        name = None if name is None else arguments.text("name", name, "budget")
        figures: list[Figure] | Figure = resolve_name(_PLOTTER)(self, name)
        return figures

    def __str__(self) -> str:
        return str(self._shortened(self._summary()))

    def __repr__(self) -> str:
        summary = self._summary()
        count = len(summary.warnings)
        warned = f" {counted(count, 'warning')}." if count else ""
        words = printable(f"{cut(summary.title, 2 * LONGEST_NAME)}. {summary.answer}")
        words = textwrap.shorten(words, _LONGEST_REPR - len(warned), placeholder=" …")
        return f"<{type(self).__name__}: {words}{warned}>"

    def _repr_html_(self) -> str:
        full = self._summary()
        html: str = resolve_name(_NOTEBOOK_WRITER)(self._shortened(full), full)
        return html


class Points[P](tuple[P, ...]):
    """A result's points, with a short ``repr``."""

    def __repr__(self) -> str:
        return listing(self, "point")


def keep_repr(subclass: type) -> None:
    """Call it in ``__init_subclass__``: `dataclass` would replace an inherited ``__repr__``."""
    subclass.__repr__ = subclass.__repr__  # type: ignore[method-assign]


def chosen_name(argument: str, name: str, known: Sequence[str]) -> str:
    """`name`, if it is one of a result's `known` tables or plots."""
    if name in known:
        return name
    fix = suggest(name, known) if known else "Leave the name out."
    raise InputError(f"{argument}: this result has no '{cut(name)}'. {fix}")


def data_frame(rows: Iterable[Mapping[str, Any]]) -> "DataFrame":
    """With the cells of the CSV file, but numbers at full precision and text unchanged."""
    try:
        import pandas as pd
    except ImportError:
        raise ComputationError(
            "to_pandas() needs pandas, which is not installed. Run 'pip install pandas', or use"
            " to_dict()."
        ) from None

    def cell(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return "; ".join(map(str, value))
        return math.nan if value is None else value

    return pd.DataFrame([{key: cell(value) for key, value in row.items()} for row in rows])


def json_text(value: Any) -> str:
    """Strict JSON, in which what is not a finite number is null."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [finite(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), indent=2, allow_nan=False)


def _wrap(text: str) -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
