"""Warnings about columns that are not read, although they look meant for a channel."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from meterbar.core import units
from meterbar.core.warnings import CodedWarning
from meterbar.measurements.channels.matching import Match
from meterbar.measurements.parsing.labels import fold, is_description, is_unit_of
from meterbar.measurements.parsing.sheet import Column, Sheet

#: Of difflib's ratio: "pwr" is near "power", and "lot" is not near "load".
_NEAR = 0.75
#: A column in the unit of one of these is likely to be it. Temperatures are too common for that.
_TOLD_BY_UNIT = ("power", "pressure", "load", "thickness")
#: Further spellings to compare a heading with.
_ALSO = {
    "ambient": ("tamb", "room"),
    "load": ("force",),
    "thickness": ("thk", "bondline"),
    "sample": ("specimen", "samplename"),
}


def lone_factor(sheet: Sheet, matches: Mapping[str, Match]) -> Iterator[str]:
    if len(alone := matches.keys() & {"voltage", "current"}) == 1:
        yield CodedWarning(
            "unused column",
            f"{matches[alone.pop()].column} of {sheet.path.name} gives no power without both"
            " voltage and current.",
        )


def near_misses(
    sheet: Sheet,
    unread: Sequence[Column],
    lacking: Mapping[str, units.Kind | None],
    *,
    by_unit: bool,
    is_kept: bool,
) -> Iterator[str]:
    """`lacking` are the channels without a column. In a table, an unread column `is_kept`."""
    for column in unread:
        if key := _meant_for(column, lacking, by_unit, is_kept):
            fate = "is kept only as text" if is_kept else "was not read"
            fix = "" if key == "sample" else f", or name it as channels.{key} in the rig"
            yield CodedWarning(
                "unused column",
                f"{column} of {sheet.path.name} {fate}. If it is the {key}, head it '{key}'{fix}.",
            )


def _meant_for(
    column: Column, lacking: Mapping[str, units.Kind | None], by_unit: bool, by_word: bool
) -> str | None:
    if is_description(column.label):
        return None
    # A column of words, such as "powder", is no quantity. One of "200 kPa" may be.
    starts = (re.match(r"[-+]?[.,]?\d", cell) for cell in column.cells or ())
    has_numbers = column.content == "number" or any(starts)
    keys = [key for key in lacking if key != "time" and (has_numbers or key == "sample")]
    spellings = {name: key for key in keys for name in (fold(key), *_ALSO.get(key, ()))}
    if close := get_close_matches(fold(column.name), spellings, n=1, cutoff=_NEAR):
        return spellings[close[0]]
    for word in re.split(r"[\W_]+", column.name) if by_word else ():
        close = get_close_matches(fold(word), spellings, n=1, cutoff=_NEAR)
        kind = lacking[spellings[close[0]]] if close else None
        if kind and (not column.unit or is_unit_of(column.unit, kind)):
            return spellings[close[0]]
    told = {
        key: kind for key in keys if by_unit and key in _TOLD_BY_UNIT and (kind := lacking[key])
    }
    return next((key for key, kind in told.items() if is_unit_of(column.unit, kind)), None)
