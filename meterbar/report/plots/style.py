"""What all plots share: one style that survives a print in grey, and users' text kept as text."""

import io
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from meterbar.core.formatting import cut
from meterbar.report.exhibit import Exhibit

if TYPE_CHECKING:
    from meterbar.rig.parts import Parts

BLUE, ORANGE, GREY, PALE = "#14507d", "#d9730d", "#666666", "#dde6ee"
CONDUCTANCE, IMPEDANCE = "conductance, W/(m²K)", "impedance, mm²K/W"
PRESSURE, HEIGHT = "pressure, kPa", "height above the sample's middle, mm"

_COLOURS = (BLUE, ORANGE, "#2e8b57", "#222222", "#a05aa8", "#b02a30", "#4aa3c7")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2)))
#: In inches: the width of the report's text, so that letters keep their size.
WIDTH = 8.6
#: Pixels to an inch, at which a figure is as wide as a notebook's text.
_SCREEN_DPI = 90
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.hspace": 0.06,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.markersize": 5,
    "errorbar.capsize": 2.5,
    "text.parse_math": False,
    # Text stays text, so that the reader's own fonts supply the letters that ours lacks.
    "svg.fonttype": "none",
    "svg.hashsalt": "meterbar",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}


class LooseFigure(Figure):
    """A figure that pyplot does not know, and which shows in a notebook or a window even so."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """With twice the pixels that it takes on the page, for sharp screens."""
        file = io.BytesIO()
        with plot_style():
            self.savefig(file, format="png", dpi=2 * _SCREEN_DPI)
        return file.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}

    def show(self, warn: bool = True) -> None:
        """Open it in a window."""
        show_in_windows([self])


def show_in_windows(figures: Sequence[Figure]) -> None:
    """Lend the figures to pyplot, which has the windows, until the user closes them."""
    from matplotlib import pyplot as plt

    for figure in figures:
        lent: Any = lambda figure=figure, **_: figure  # noqa: E731
        plt.figure(FigureClass=lent)
    plt.show()
    if not plt.isinteractive():
        for figure in figures:
            plt.close(figure)


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure

    def exhibit(self) -> Exhibit:
        return Exhibit(f"{self.name}.svg", self.title, self.caption, self.content("svg"))

    def content(self, kind: str, dpi: int = 150) -> bytes:
        """As a file of this kind: "svg", "png" or "pdf". It holds no date, so that it repeats."""
        file = io.BytesIO()
        if kind == "png":  # the size of text in pixels, and so the layout, depends on it
            self.figure.set_dpi(dpi)
        if engine := self.figure.get_layout_engine():  # left to savefig, it would draw twice
            engine.execute(self.figure)
            self.figure.set_layout_engine(None)
        undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
        self.figure.savefig(file, format=kind, dpi=dpi, metadata=undated.get(kind))
        return file.getvalue()


@contextmanager
def plot_style() -> Iterator[None]:
    """Make and save plots inside this. A script's own settings are set aside, then restored."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if "backend" not in key}
    settings: Any = defaults | _STYLE
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def measured_axis(parts: "Parts") -> tuple[float, str]:
    """What turns a conductance into the quantity that the rig measures, and that one's label."""
    if parts.sample.is_part:
        return parts.sample.length, "conductivity, W/(m·K)"
    return 1.0, CONDUCTANCE


def panels(count: int = 1, height: float = 3.3, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page. `height` is of each row, in inches."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = LooseFigure((WIDTH, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def series(number: int, *, line: bool = True, marker: bool = True) -> dict[str, Any]:
    """The style of one of several series: no two differ by colour alone."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "linestyle": _DASHES[number % len(_DASHES)] if line else "none",
        "marker": _MARKERS[number % len(_MARKERS)] if marker else "",
    }


def short(text: str, most: int = 28) -> str:
    """Users' text on one line, no wider than `most` Latin letters."""
    if any(unicodedata.east_asian_width(letter) == "W" for letter in text):
        most = most * 2 // 3
    return cut(text, most)


def legend(figure: Figure, entries: Sequence[tuple[Any, str]] | None = None) -> None:
    """Below the panels, where it hides no data. By default it has the artists with labels."""
    if entries is None:
        found: dict[str, Artist] = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            found = found | dict(zip(labels, handles, strict=True))
        entries = [(handle, label) for label, handle in found.items()]
    if not entries:
        return
    longest = max(len(label) for _, label in entries)
    columns = max(1, min(len(entries), 100 // (longest + 10)))
    rows = -(-len(entries) // columns)
    figure.set_figheight(figure.get_figheight() + 0.21 * rows)
    # A space in front, since matplotlib hides a label that starts with an underscore.
    handles, labels = [handle for handle, _ in entries], [f" {label}" for _, label in entries]
    figure.legend(handles, labels, loc="outside lower center", ncols=-(-len(entries) // rows))


def log_if_wide(axes: Axes, which: Literal["x", "y"], values: ArrayLike, ratio: float = 30) -> None:
    """A logarithmic axis for positive values that span more than `ratio`."""
    known = np.asarray(values, dtype=float).ravel()
    known = known[np.isfinite(known)]
    if not len(known) or known.min() <= 0 or known.max() <= ratio * known.min():
        return
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    span = known.max() / known.min()
    if span < 10 and which == "x":  # it may hold too few of 1, 2 and 5
        ticks = np.geomspace(known.min(), known.max(), 3)
        axis.set_major_locator(FixedLocator([float(f"{tick:.2g}") for tick in ticks]))
    elif span < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 30 or which == "y" else (1, 3)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.7g}"))
    axis.set_minor_formatter(NullFormatter())


def whole_numbers(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Name the rows at 0, 1, … from the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def bars(rows: Sequence[tuple[str, float, str]], label: str) -> tuple[Figure, Axes]:
    """A horizontal bar for each name and value, with its text in a column at the right."""
    figure, (axes,) = panels(height=0.8 + 0.28 * len(rows))
    names, values, texts = zip(*rows, strict=True)
    axes.barh(range(len(rows)), np.nan_to_num(values), 0.62, color="#7fa5c6", edgecolor=BLUE)
    name_rows(axes, names)
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(rows)), texts)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    axes.set_xlabel(label)
    return figure, axes


def tick_points(axes: Axes, per_cents: Sequence[ArrayLike]) -> str:
    """Mark each point's own value on `bars` that are means. Returns a sentence for the caption."""
    for row, values in enumerate(per_cents):
        seen = np.unique(np.round(np.asarray(values), 1))
        axes.plot(seen, np.full(len(seen), row), "|", color="black", markersize=8)
    return " A bar is the mean over the points, and a tick is one point."


def floats(values: Any) -> Any:
    """An array in which whatever is missing or infinite is NaN, and so is not drawn."""
    array = np.array(list(values), dtype=float)
    return np.where(np.isfinite(array), array, np.nan)
