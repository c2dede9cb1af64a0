"""Tables of pandas and polars. Each is turned into text, so that one reader knows every layout."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from meterbar.core import foreign
from meterbar.core.errors import InputError
from meterbar.measurements.parsing.limits import check_shape
from meterbar.measurements.parsing.sheet import Sheet

_HEAD_ROWS = 2000  # well over the rows in which a header is sought
_BLOCK_ROWS = 100_000  # a few megabytes of text, which polars reads at full speed


def read_frame(path: Path, table: Any, read: Callable[[str, Iterable[str]], Sheet]) -> Sheet:
    """`path` stands for the table in messages. `read` reads tab-separated text."""
    import polars as pl

    is_polars = not foreign.is_instance(table, "pandas", "DataFrame")
    headings, columns = _of_polars(table) if is_polars else _of_pandas(table)
    rows = len(columns[0]) if columns else 0
    if not rows:
        raise InputError(f"{path}: the table is empty. Give one with a row for each reading.")
    check_shape(path, len(columns), rows)
    for heading, column in zip(headings, columns, strict=True):
        if heading and column.dtype == pl.Duration:
            heading[:] = [f"{heading[0].partition('(')[0].strip()} (s)"]
    depth = max(map(len, headings))
    header = {str(n): (heading + [""] * depth)[:depth] for n, heading in enumerate(headings)}
    cells = pl.DataFrame({str(n): _cells(column) for n, column in enumerate(columns)})
    head = _text(pl.DataFrame(header, schema=cells.schema)) + _text(cells[:_HEAD_ROWS])
    try:
        sheet = read(head, map(_text, cells[_HEAD_ROWS:].iter_slices(_BLOCK_ROWS)))
    except InputError as error:
        raise InputError(f"{error} (The table's first row is line {depth + 1}.)") from None
    if sheet.rows > rows:
        raise InputError(
            f"{path}: its headings look like readings. Name the columns, as in 'T1 (degC)'."
        )
    return replace(sheet, format=f"{'polars' if is_polars else 'pandas'} table")


def _text(cells: Any) -> str:
    text: str = cells.write_csv(separator="\t", include_header=False)
    return text


def _of_polars(table: Any) -> tuple[list[list[str]], list[Any]]:
    """Each column's heading, as one cell for each row of the header, and the columns."""
    table = table.lazy().collect()
    is_unnamed = table.columns == [f"column_{n}" for n in range(table.width)]
    return [[] if is_unnamed else [name] for name in table.columns], table.get_columns()


def _of_pandas(table: Any) -> tuple[list[list[str]], list[Any]]:
    """As `_of_polars`. polars' own conversion would need pyarrow."""
    is_unnamed = list(table.columns) == list(range(table.shape[1]))
    headings, columns = [], []
    for label, values in (*_index_columns(table.index), *table.items()):
        levels = [str(level) for level in (label if isinstance(label, tuple) else [label])]
        heading = ["" if level.startswith("Unnamed: ") else level for level in levels]
        column, unit = _column_of(values)
        if unit:
            heading[0] += f" ({unit})"
        headings.append([] if is_unnamed else heading)
        columns.append(column)
    return headings, columns


def _index_columns(index: Any) -> Iterator[tuple[object, Any]]:
    """An index is a column unless it only numbers the rows."""
    for level, name in enumerate(index.names):
        values = index.get_level_values(level).to_series()
        if name is not None:
            yield name, values
        elif values.dtype.kind in "mM":
            yield "time", values
        elif index.nlevels == 1 and index.inferred_type == "string":
            yield "sample", values


def _column_of(values: Any) -> tuple[Any, str]:
    """A pandas column as one of polars, and the unit of its values if they are pint quantities."""
    import polars as pl

    kind = values.dtype.kind
    if kind in "mM":
        values = values.dt.tz_convert(None) if getattr(values.dtype, "tz", None) else values
        return pl.Series(values.to_numpy(f"{kind}8[us]")), ""
    if kind in "iu" and not values.hasnans:
        return pl.Series(values.to_numpy(f"{kind}8")), ""
    if kind == "f" and not hasattr(values.dtype, "units"):
        exact = values.dtype.itemsize == 4  # 0.1 must not become 0.10000000149
        numbers = values.to_numpy("float32" if exact else "float64", na_value=float("nan"))
        return pl.Series(numbers), ""
    cells: list[Any] = [
        None if gone else cell for cell, gone in zip(values, values.isna(), strict=True)
    ]
    unit = next((cell.units for cell in cells if foreign.is_quantity(cell)), None)
    if unit is not None:
        numbers = [foreign.magnitude(c, unit) if foreign.is_quantity(c) else None for c in cells]
        if numbers.count(None) == sum(cell is None for cell in cells):
            return pl.Series(numbers, dtype=pl.Float64), f"{unit:~P}"
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String), ""


def _cells(column: Any) -> Any:
    """As text that loses nothing. What is missing becomes an empty cell."""
    import polars as pl

    if column.dtype == pl.Duration:
        column = column.dt.total_microseconds() / 1e6
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if column.dtype == pl.Datetime:
        in_utc = column.dt.convert_time_zone("UTC") if column.dtype.time_zone else column
        return in_utc.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    if column.dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S%.f")
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        return pl.Series([None if c is None else str(c) for c in column.to_list()], dtype=pl.String)
    return column.cast(pl.String)
