"""`Result.plot`: the report's plots as matplotlib figures, for a notebook or a script."""

from collections.abc import Iterable
from html import escape
from typing import Any

from matplotlib.figure import Figure

from meterbar.core.formatting import counted
from meterbar.core.results import Result, chosen_name
from meterbar.report.contents import draw_plots
from meterbar.report.plots.style import Plot, plot_style, show_in_windows


class Figures(list[Figure]):
    """A list of figures that also takes a figure's name as an index."""

    def __init__(self, plots: Iterable[Plot]) -> None:
        self._plots = {plot.name: plot for plot in plots}
        super().__init__(plot.figure for plot in self._plots.values())

    @property
    def names(self) -> list[str]:
        return [str(figure.get_label()) for figure in self]

    def show(self) -> None:
        """Open each in a window."""
        show_in_windows(self)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            index = self.names.index(chosen_name("name", index, self.names))
        return super().__getitem__(index)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'figure')}{': ' * bool(self)}{', '.join(self.names)}>"

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if not self:
            display({"text/plain": "This result has no plots."}, raw=True)
        for name, figure in zip(self.names, self, strict=True):
            if plot := self._plots.get(name):
                words = f"<b>{escape(plot.title)}.</b> {escape(plot.caption)}"
                html = f'<p class="tex2jax_ignore mathjax_ignore">{words}</p>'
                display({"text/html": html, "text/plain": plot.title}, raw=True)
            display(figure)


def figures_of(result: Result, name: str | None) -> Figures | Figure:
    """All the figures, or the one with this name."""
    plots = []
    with plot_style():
        for plot in draw_plots(result):
            plot.figure.set_label(plot.name)
            if plot.name == name:
                return plot.figure
            plots.append(plot)
    figures = Figures(plots)
    return figures if name is None else figures[chosen_name("name", name, figures.names)]
