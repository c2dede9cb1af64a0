"""A result as HTML: a report in one file, and a part of a notebook. Neither needs a network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from meterbar.core.results import Summary, Table
from meterbar.report.exhibit import Exhibit

if TYPE_CHECKING:
    from meterbar.report.html.provenance import Provenance

#: In a notebook, a longer table shows only its ends, and a longer list of warnings its start.
_MOST_ROWS, _MOST_WARNINGS = 24, 8


def page(
    command: str,
    short: Summary,
    summary: Summary,
    exhibits: Sequence[Exhibit],
    remarks: Sequence[str],
    record: "Provenance",
) -> str:
    """`remarks` are about the report itself, such as a picture that is missing.

    The tables of the `short` summary stand before the plots, unless they would fill a page.
    """
    tables = [table for table in summary.tables if table.rows]
    # Those with a row for each point stay together.
    most = min(max(len(tables[0].rows), _MOST_ROWS // 2), _MOST_ROWS) if tables else 0
    first = [table for table in short.tables if table in tables and len(table.rows) <= most]
    return _render(
        "report.jinja",
        command=command,
        summary=summary,
        first_tables=first,
        tables=[table for table in tables if table not in first],
        exhibits=exhibits,
        remarks=remarks,
        record=record,
    )


def fragment(short: Summary, full: Summary) -> str:
    """For a notebook. What only the `full` summary has is folded away."""
    warnings = list(short.warnings[:_MOST_WARNINGS])
    if more := len(short.warnings) - len(warnings):
        warnings.append(f"{more:,} more are in the report and in to_dict().")
    return _render(
        "notebook.jinja",
        summary=short,
        warnings=warnings,
        tables=[_ends(table) for table in short.tables if table.rows],
        notes=[note for note in short.notes if note in full.notes],
        more_tables=[_ends(t) for t in full.tables if t.rows and t not in short.tables],
        more_notes=[note for note in full.notes if note not in short.notes],
    )


def _ends(table: Table) -> Table:
    if len(table.rows) <= _MOST_ROWS:
        return table
    half = _MOST_ROWS // 2
    gap = ["…", *[""] * (len(table.columns) - 1)]
    title = f"{table.title} ({_MOST_ROWS} of {len(table.rows):,} rows)"
    return replace(table, title=title, rows=[*table.rows[:half], gap, *table.rows[-half:]])


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader(str(__package__), ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _render(template: str, **values: Any) -> str:
    html = _templates().get_template(template).render(values)
    # A file name that is not UTF-8 reaches us as lone surrogates.
    return html.encode(errors="backslashreplace").decode()
