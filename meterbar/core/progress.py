"""Progress of long work: messages for the logger "meterbar", and a bar with the time left."""

import logging
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from meterbar.core.machine.launchers import launched_rank

_LOGGER = logging.getLogger("meterbar")
_QUIET = ContextVar("quiet", default=False)
#: The tqdm of the bar that is on the screen.
_SHOWN: ContextVar[Any] = ContextVar("shown", default=None)


def progress(message: str) -> None:
    _log(message, repeats_bar=False)


@contextmanager
def quietly() -> Iterator[None]:
    """For the many small steps of work that reports its own progress. Other threads still do.

    Inside, no message is logged and no new bar appears. A bar from outside still moves.
    """
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


class Bar:
    """How much of some work is done. Where no bar is shown, its calls cost next to nothing."""

    def __init__(self, meter: Any = None) -> None:
        self._meter = meter

    def advance(self, amount: float = 1) -> None:
        if self._meter is not None:
            self.reach(self._meter.n + amount)

    def reach(self, done: float, total: float | None = None) -> None:
        """So much is done in all. `total` corrects the estimate of the whole."""
        if self._meter is not None:
            self._meter.total = max(done, self._meter.total if total is None else total)
            self._meter.update(done - self._meter.n)

    def say(self, message: str) -> None:
        """Log a count such as "Case 7 of 20". The command line omits it while the bar is shown."""
        _log(message, repeats_bar=self._meter is not None)


@contextmanager
def progress_bar(title: str, total: float, unit: str = "") -> Iterator[Bar]:
    """A bar with the time left, which disappears at the end of the block.

    With a `unit`, such as "cases", the bar also shows the count. Without one, `total` and the steps
    are in any measure of work that is proportional to time. Only the outermost bar is shown.
    """
    if not total > 0 or _SHOWN.get() is not None or not _is_wanted():
        yield Bar()
        return
    from meterbar.core.machine.meters import open_meter

    with open_meter(title, total, unit, _in_notebook()) as meter:
        token = _SHOWN.set(meter)
        try:
            yield Bar(meter)
        finally:
            _SHOWN.reset(token)


def counted[T](items: Collection[T], title: str, unit: str) -> Iterator[T]:
    """The items, with a bar. Use it directly in a ``for``, so that an error also ends the bar."""
    with progress_bar(title, len(items), unit) as bar:
        for item in items:
            yield item
            bar.advance()


def _log(message: str, repeats_bar: bool) -> None:
    if _QUIET.get() or not _LOGGER.isEnabledFor(logging.INFO):
        return
    meter = _SHOWN.get()
    with nullcontext() if meter is None else meter.set_aside():
        _LOGGER.info(message, extra={"repeats_bar": repeats_bar})


def _is_wanted() -> bool:
    # The logger's own level, and not the one that it inherits: that is WARNING by default.
    if _QUIET.get() or _LOGGER.level > logging.INFO or launched_rank():
        return False
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
