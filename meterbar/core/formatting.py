"""Numbers, names and lists as short text for a person."""

import math
from collections.abc import Sequence

#: Characters of a user's name within a ``repr``.
LONGEST_NAME = 40
#: The ``repr`` of a longer list leaves out its middle.
_MOST_LISTED = 6


def listing(items: Sequence[object], noun: str) -> str:
    """The ``repr`` of a list: its length, and a line each for the first and the last items."""
    ends = _MOST_LISTED // 2
    lines = [repr(item) for item in items[:_MOST_LISTED]]
    if len(items) > _MOST_LISTED:
        lines[ends:] = ["…", *map(repr, items[1 - ends :])]
    return "\n  ".join([counted(len(items), noun) + ":" * bool(items), *lines])


def parameter_repr(value: float, u: float, determined: bool) -> str:
    if not determined:
        return f"<Parameter {value:.3g}, not determined>"
    return f"<Parameter {plus_minus(value, u)}>"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def cut(text: str, most: int = LONGEST_NAME) -> str:
    """Users' text on one line, cut in the middle since names often differ only at their end."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def plus_minus(value: float | None, uncertainty: float | None) -> str:
    """``4900 ± 120``: two digits of the uncertainty, and the value to the same place."""
    if value is None or not math.isfinite(value):
        return "-"
    if uncertainty is None or not 0 < uncertainty < math.inf:
        return f"{value:.5g}"
    places = 1 - math.floor(math.log10(uncertainty))
    return " ± ".join(f"{round(x, places):z.{max(places, 0)}f}" for x in (value, uncertainty))


def figure(value: float | None, pattern: str = ".5g") -> str:
    """A table cell: the number, or a dash where there is none."""
    return "-" if value is None or not math.isfinite(value) else format(value, pattern)


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)
