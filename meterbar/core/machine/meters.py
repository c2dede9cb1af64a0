"""Progress bars in a terminal and in a notebook. This is imported only when one is shown."""

import html
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

#: Columns and rows, where a terminal does not tell its size. In a wider one the bar stays so wide.
_COLUMNS, _ROWS = 100, 24
#: Seconds between two pictures of the bar.
_INTERVAL = 0.2


class TerminalMeter(tqdm):
    # tqdm would start a thread and make a lock between processes. Neither suits MPI or a fork.
    monitor_interval = 0
    _lock = threading.RLock()

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        """Clear the bar's line for a message, and draw the bar again below it."""
        self.clear()
        try:
            yield
        finally:
            self.refresh()


class NotebookMeter(TerminalMeter):
    """One output that is updated in place. tqdm's own notebook bar would need ipywidgets."""

    disable: bool
    _output: Any = None

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        text = str(self) if msg is None else msg
        bar = f'<progress value="{self.n}" max="{self.total}"></progress> {html.escape(text)}'
        self._show({"text/plain": text, "text/html": bar if text else ""})

    def clear(self, nolock: bool = False) -> None:
        """Messages go to another output, so the bar is never in their way."""

    def close(self) -> None:
        if not self.disable:
            self.disable = True
            self._decr_instances(self)
            self.display("")

    def _show(self, content: dict[str, str]) -> None:
        if self._output is None:
            from IPython.display import display

            self._output = display(content, raw=True, display_id=True)
        else:
            self._output.update(content, raw=True)


def open_meter(title: str, total: float, unit: str, in_notebook: bool) -> TerminalMeter:
    count = f"{{n:,.0f}} of {{total:,.0f}} {unit}, " if unit else ""
    picture = "" if in_notebook else "|{bar}|"
    return (NotebookMeter if in_notebook else TerminalMeter)(
        desc=title,
        total=total,
        file=sys.stderr,
        leave=False,
        position=0,
        ncols=None if in_notebook else _columns() - 1,
        nrows=_ROWS,
        mininterval=_INTERVAL,
        miniters=0,
        smoothing=0,  # the steps differ in length, so their mean is the best guess of the next
        bar_format=f"{{desc}}: {{percentage:3.0f}} % {picture} {count}{{remaining}} left",
    )


def _columns() -> int:
    with suppress(OSError, ValueError):
        return min(os.get_terminal_size(sys.stderr.fileno()).columns or _COLUMNS, _COLUMNS)
    return _COLUMNS
