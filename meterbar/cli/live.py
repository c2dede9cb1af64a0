"""A few lines of status on the terminal, which each update replaces."""

import logging
import shutil
import sys
import textwrap
from collections.abc import Sequence

from meterbar.core.formatting import printable


class LiveLines(logging.Filter):
    """On standard error. In a file or a pipe, each update is a line of its own."""

    def __init__(self, footer: str) -> None:
        super().__init__()
        self._footer, self._drawn, self._last = footer, 0, ""
        for handler in logging.getLogger("meterbar").handlers:
            handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        """A message of progress is printed below the lines, so those stay as they are."""
        self._drawn = 0
        return True

    def show(self, lines: Sequence[str]) -> None:
        text = printable(" | ".join(lines))
        if not sys.stderr.isatty():
            if text != self._last:
                print(text, file=sys.stderr, flush=True)
            self._last = text
            return
        # The terminal must not wrap a line itself, or the count of them would be wrong.
        width = max(shutil.get_terminal_size().columns - 1, 20)
        rows = [
            row for line in (*lines, self._footer) for row in textwrap.wrap(printable(line), width)
        ]
        erase = f"\x1b[{self._drawn}F\x1b[J" if self._drawn else ""
        print(erase + "\n".join(rows), file=sys.stderr, flush=True)
        self._drawn = len(rows)
