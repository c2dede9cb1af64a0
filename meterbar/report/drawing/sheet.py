"""A sheet of paper to draw on. Lengths are in inches, and y runs upwards."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from meterbar.core.arrays import Floats
from meterbar.core.formatting import printable
from meterbar.report.drawing.section import Point
from meterbar.report.placing import spread
from meterbar.report.plots.style import GREY, WIDTH, LooseFigure

#: In points. It can still be read when the report is printed.
_FONT_SIZE = 8.5
LINE_HEIGHT = 1.3 * _FONT_SIZE / 72
#: Between two labels, and between a label and its leader line.
GAP = 0.06
#: At the left and at the right of the sheet.
MARGIN = 0.1


@dataclass(frozen=True)
class Label:
    """Its `name` is bold, and its `details` follow on the same line as far as they fit."""

    name: str
    #: Phrases. Each stays on one line if it can, so that a number keeps its unit.
    details: Sequence[str]
    colour: str = "black"

    def lines(self, width: float) -> list[str]:
        """The details, line by line. The first is what stands beside the name, and may be empty."""
        lines, room = [""], width - self.indent
        phrases = [f"{phrase}," for phrase in self.details[:-1]] + list(self.details[-1:])
        for phrase in map(printable, phrases):
            for words in [phrase] if text_width(phrase) <= width else phrase.split():
                longer = f"{lines[-1]} {words}".lstrip()
                if text_width(longer) <= room:
                    lines[-1] = longer
                else:
                    lines.append(words)
                    room = width
        return lines

    @property
    def indent(self) -> float:
        return text_width(self.name, "bold") + 1.5 * GAP if self.name else 0.0

    def height(self, width: float) -> float:
        return LINE_HEIGHT * len(self.lines(width))

    def width(self, most: float) -> float:
        first, *rest = map(text_width, self.lines(most))
        return max([self.indent + first, *rest])


@lru_cache(maxsize=4096)
def text_width(text: str, weight: str = "normal") -> float:
    # Our font lacks East Asian letters. The reader's own font draws each as wide as it is high.
    wide = [letter for letter in text if unicodedata.east_asian_width(letter) in "WF"]
    rest = "".join(letter for letter in text if letter not in wide)
    font = FontProperties(family="DejaVu Sans", weight=weight, size=_FONT_SIZE)
    width = text_to_path.get_text_width_height_descent(rest, font, ismath=False)[0] if rest else 0
    # Fitting the letters to a screen's pixels widens a line by a few per cent.
    return float(1.04 * width + _FONT_SIZE * len(wide)) / 72


class Sheet:
    """As wide as the report, and as high as what is drawn on it."""

    def __init__(self) -> None:
        self.figure = LooseFigure()
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        self.bottom, self.top = 0.0, 0.0

    def include(self, *heights: float) -> None:
        self.bottom, self.top = min(self.bottom, *heights), max(self.top, *heights)

    def finish(self) -> Figure:
        bottom, top = self.bottom - 2 * GAP, self.top + 2 * GAP
        self.figure.set_size_inches(WIDTH, top - bottom)
        self.axes.set(xlim=(0, WIDTH), ylim=(bottom, top))
        return self.figure

    def lines(
        self, lines: Iterable[Sequence[Point]], colour: str, width: float, **style: Any
    ) -> None:
        style = {"zorder": 3} | style
        self.axes.add_collection(LineCollection(list(lines), colors=colour, lw=width, **style))

    def text(self, words: str, x: float, y: float, **style: Any) -> None:
        """`y` is the middle of the line."""
        if words:
            self.axes.text(x, y - 0.28 * LINE_HEIGHT, words, size=_FONT_SIZE, zorder=6, **style)
            self.include(y - LINE_HEIGHT / 2, y + LINE_HEIGHT / 2)

    def label(self, label: Label, left: float, top: float, width: float) -> None:
        y = top - LINE_HEIGHT / 2
        self.text(label.name, left, y, weight="bold", color=label.colour)
        for number, line in enumerate(label.lines(width)):
            x = left if number else left + label.indent
            self.text(line, x, y - number * LINE_HEIGHT, color=label.colour)

    def column(
        self, targets: Sequence[tuple[Label, Point]], bend: float, edge: float, width: float
    ) -> None:
        """Labels beyond the line x = `edge`, each with a leader line from its point.

        A leader is level as far as x = `bend`. The labels keep the order of their points, so no
        two leaders cross.
        """
        is_right = edge > bend
        for (label, (x, y)), middle in zip(targets, _places(targets, width), strict=True):
            self.lines([[(x, y), (bend, y), (edge, middle)]], GREY, 0.5, zorder=4)
            left = edge + GAP if is_right else edge - GAP - label.width(width)
            self.label(label, left, middle + label.height(width) / 2, width)

    def paragraphs(self, labels: Iterable[Label]) -> None:
        """Across the sheet, below all that is on it."""
        for label in labels:
            self.label(label, MARGIN, self.bottom - GAP / 2, WIDTH - 2 * MARGIN)

    def dimension(self, words: str, start: float, end: float, y: float) -> None:
        """A level dimension line, with its figure below it."""
        self.lines([[(start, y), (end, y)]], "black", 0.6)
        for x, inwards in ((start, 1), (end, -1)):
            tail = x + inwards * min(0.07, (end - start) / 2)
            self.axes.fill([x, tail, tail], [y, y + 0.018, y - 0.018], color="black", lw=0)
        card = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}  # hides extension lines
        self.text(words, (start + end) / 2, y - 0.7 * LINE_HEIGHT, ha="center", bbox=card)


def column_height(labels: Iterable[Label], width: float) -> float:
    return sum(label.height(width) + GAP for label in labels)


def _places(targets: Sequence[tuple[Label, Point]], width: float) -> Floats:
    sizes = np.array([label.height(width) + GAP for label, _ in targets])
    return spread(np.array([y for _, (_, y) in targets]), sizes)
