"""Which plots and pictures each kind of result gets."""

import os
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from meterbar.core.errors import ComputationError
from meterbar.core.progress import progress
from meterbar.core.results import Result
from meterbar.report.exhibit import Exhibit

if TYPE_CHECKING:
    from meterbar.report.plots.style import Plot

Remark = Callable[[str], None]


class _Plots(NamedTuple):
    #: In ``plots``. It is named and not imported, so that a report loads only what it needs.
    module: str
    function: str
    #: Of all the plots that the function may yield.
    names: str


_POINTS = "points pressure temperature thickness budget traces"
_IN_TIME = "history cycles warming"
#: By the command that makes the result.
_PLOTS = {
    "solve": _Plots("solve", "plots", "drawing profile heat warm-up"),
    "reduce": _Plots("campaign", "reduction_plots", f"{_POINTS} profile"),
    "fit": _Plots(
        "campaign", "fit_plots", f"{_POINTS} {_IN_TIME} drawing residuals sensors heat monte-carlo"
    ),
    "converge": _Plots("convergence", "plots", "levels quantities"),
    "bias": _Plots("bias", "plots", "uncertainty causes"),
    "sweep": _Plots("studies", "sweep_plots", "cases keys"),
    "design": _Plots("studies", "design_plots", "ranking"),
    "calibrate": _Plots("logs", "calibration_plots", "curves"),
    "inspect": _Plots("logs", "channel_plots", "channels"),
    "view": _Plots("solve", "view_plots", "drawing"),
    "joint": _Plots("joint", "plots", "overlay curve"),
}


def draw_plots(result: Result) -> Iterator["Plot"]:
    """The result's plots, in their order. Take them inside `style.plot_style`."""
    if plots := _PLOTS.get(result.command):
        module = import_module(f"{__package__}.plots.{plots.module}")
        yield from getattr(module, plots.function)(result)


def files_of(result: Result) -> list[str]:
    """The `Exhibit.file` of all that the result's command may draw."""
    names = _PLOTS[result.command].names.split() if result.command in _PLOTS else []
    pictures = ["rig.png", "mesh.png"] if hasattr(result, "_solved") else []
    return [f"{name}.svg" for name in names] + pictures


def plots_of(result: Result, remark: Remark) -> list[Exhibit]:
    """`remark` is told of whatever had to be left out."""
    exhibits: list[Exhibit] = []
    if result.command in _PLOTS:
        from meterbar.report.plots.style import plot_style

        try:
            with plot_style():
                exhibits.extend(plot.exhibit() for plot in draw_plots(result))
        except Exception as error:  # hours of computing must not go without a report for a plot
            if os.environ.get("METERBAR_DEBUG"):
                raise
            remark(
                f"Some plots are missing ({type(error).__name__}: {error}). This is a fault of"
                " meterbar's. Please report it."
            )
    return exhibits


def pictures_of(result: Result, remark: Remark) -> list[Exhibit]:
    """Only a result that holds a field has them: nothing is solved for a picture's sake."""
    solution: Any = result
    if not hasattr(solution, "_solved"):
        return []
    from meterbar.geometry.mesh import Section
    from meterbar.report.views.pictures import render, scene_of

    field = solution._field
    progress("Rendering")
    try:
        scene = scene_of(solution.rig, field.mesh, field)
        rig, mesh = render(scene, [("parts", "field"), ("mesh", "close-up")])
    except ComputationError as error:
        remark(f"The 3-D pictures are missing. {error}")
        return []
    arrows = (
        "Its parts and sensors, and the simulated isotherms. Arrows follow the heat flux along the"
        " cut faces, and their length grows with its logarithm over three decades."
    )
    solved = solution._solved.mesh
    cells = "The side with x > 0, and its cut face round the sample."
    if isinstance(solved, Section):
        cells += " The rig is round, so its (r, z) section was solved, and is shown turned."
    cells += (
        f" The {len(solved.cells):,} solved cells hold polynomials of high degree, which is why"
        " they can be large."
    )
    return [
        Exhibit("rig.png", "The rig, cut open", arrows, rig),
        Exhibit("mesh.png", "The mesh", cells, mesh),
    ]
