"""`view`: the rig in a window, or as a picture file."""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meterbar.core import arguments
from meterbar.core.errors import InputError
from meterbar.core.machine.parallel import on_first_rank, world
from meterbar.core.progress import progress
from meterbar.core.results import Result, Summary
from meterbar.core.storage import file_kinds
from meterbar.core.storage.files import PathLike, check_output, write_bytes
from meterbar.core.units import Quantity
from meterbar.joints.files.sample import sample_arguments
from meterbar.report.views.pictures import Scene, check_renderer, open_window, render, scene_of
from meterbar.rig.description import Rig, as_rig

if TYPE_CHECKING:
    from meterbar.joints.files.description import Joint

_SHOWN = {
    "drawing": "in section, with its dimensions",
    "parts": "cut open: its parts and sensors",
    "mesh": "cut open: the mesh that 'meterbar solve' uses",
    "field": "cut open: simulated isotherms, and arrows along the heat flux",
}
_KINDS = {".png": file_kinds.PNG, ".svg": file_kinds.SVG, ".pdf": file_kinds.PDF}


@dataclass(frozen=True)
class View(Result):
    """A picture of a rig, from `view`.

    Attributes
    ----------
    rig : Rig
        The rig that was shown.
    show : str
        "drawing", "parts", "mesh" or "field".
    file : str or None
        The picture file. None after a window.
    warnings : tuple of str
        Each starts with its name and a colon.
    """

    command = "view"

    rig: Rig = field(repr=False)
    show: str
    file: str | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"show": self.show, "file": self.file, "warnings": list(self.warnings)}

    def _rows(self) -> list[dict[str, Any]]:
        return []

    def _summary(self) -> Summary:
        title = f"Wrote {self.file}" if self.file else "The window was closed"
        answer = f"{self.rig.title}, {_SHOWN[self.show]}."
        return Summary(title, answer, warnings=self.warnings)


def view(
    rig: Rig | PathLike,
    conductance: Quantity | None = None,
    *,
    joint: "Joint | PathLike | None" = None,
    pressure: Quantity | None = None,
    show: str | None = None,
    path: PathLike | None = None,
) -> View:
    """Show the rig in a window until that is closed, or write the picture to a file.

    Under MPI every rank calls this.

    Parameters
    ----------
    rig : Rig or path
        The rig to show.
    conductance : quantity, optional
        The sample's conductance, in W/(m²·K). The field needs it, unless the rig measures a part.
    joint : Joint or path, optional
        A joint that gives the conductance at `pressure`, in place of `conductance`.
    pressure : quantity, optional
        The pressure on the joint, in Pa.
    show : {"drawing", "parts", "mesh", "field"}, optional
        What to show. By default the dimensioned drawing, with the field beside it if a sample is
        given, and otherwise the parts.
    path : path, optional
        A PNG file to write instead of opening a window. The drawing alone may also be SVG or PDF.

    Returns
    -------
    View
        What was shown, and the file.

    Raises
    ------
    InputError
        If `path` is an input, is read-only, or holds something other than such a picture.
    ComputationError
        If there is no display for a window, or no renderer for a 3-D picture.

    Examples
    --------
    >>> mb.view("cut-bar.toml", show="drawing", path="cut-bar.svg").file
    'cut-bar.svg'
    """
    rig, path = as_rig(rig), None if path is None else arguments.path("path", path)
    has_sample = any(given is not None for given in (conductance, joint, pressure))
    is_default = show is None or (isinstance(show, str) and not show)
    usual = "field" if has_sample else "parts"
    show = usual if is_default else arguments.choice("show", show, _SHOWN)
    with_drawing, sample = is_default or show == "drawing", None
    if has_sample or show == "field":
        from meterbar.solvers.samples import one_sample

        sample = one_sample(*sample_arguments(conductance, joint, pressure), rig)
    comm = world()
    target = None if path is None else on_first_rank(comm, lambda: _target(path, show, rig))
    if show != "drawing" or not target:
        on_first_rank(comm, lambda: check_renderer(window=not target))

    scene: Scene | None = None
    warnings: tuple[str, ...] = rig.warnings
    if sample and show == "field":
        from meterbar.solvers.solution import solve

        solution = solve(rig, sample.conductance)
        scene, warnings = (
            scene_of(rig, solution._field.mesh, solution._field),
            (*sample.warnings, *solution.warnings),
        )
    elif show != "drawing":
        scene = _meshed(rig, sample.conductance if sample else None)
    on_first_rank(comm, lambda: _present(rig, scene, show, with_drawing, target))
    return View(rig, show, None if target is None else str(target), warnings)


def _target(path: Path, show: str, rig: Rig) -> Path:
    ending = path.suffix.lower()
    if show == "drawing" and ending not in _KINDS:
        raise InputError(f"path: {path}: end the drawing's name in .png, .svg or .pdf.")
    if show != "drawing" and ending != ".png":
        raise InputError(
            f"path: {path}: 3-D pictures are PNG files. End the name in .png. The drawing alone"
            " (--show drawing) can also be .svg or .pdf."
        )
    return check_output(path, _KINDS[ending], [rig.source])


def _meshed(rig: Rig, conductance: float | None) -> Scene:
    from meterbar.geometry.mesh import Section
    from meterbar.geometry.meshing.resolution import resolution_of
    from meterbar.geometry.section.revolution import revolved
    from meterbar.solvers.conditions import conditions_of, typical_conductance
    from meterbar.solvers.specification import specification_of

    conditions = conditions_of(rig, conductance or typical_conductance(rig))
    mesh, _ = specification_of(rig, resolution_of("normal"), [conditions]).build_mesh(world())
    return scene_of(rig, revolved(mesh).mesh if isinstance(mesh, Section) else mesh)


def _present(
    rig: Rig, scene: Scene | None, show: str, with_drawing: bool, path: Path | None
) -> None:
    pictures = [_drawing(rig, path.suffix.lower()[1:] if path else "png")] if with_drawing else []
    if not path:
        progress("Drag to turn the rig and scroll to zoom. Press q to close the window.")
        open_window(scene, [*pictures, show] if scene else pictures)
        return
    if scene:
        pictures += render(scene, [[show]])
    write_bytes(path, _side_by_side(pictures) if len(pictures) > 1 else pictures[0])


def _drawing(rig: Rig, kind: str) -> bytes:
    from meterbar.report.drawing.dimensioned import rig_drawing
    from meterbar.report.plots.style import plot_style

    with plot_style():
        return rig_drawing(rig).content(kind)


def _side_by_side(pngs: list[bytes]) -> bytes:
    from PIL import Image

    images = [Image.open(io.BytesIO(png)) for png in pngs]
    height, left = max(image.height for image in images), 0
    whole = Image.new("RGB", (sum(image.width for image in images), height), "white")
    for image in images:
        whole.paste(image, (left, (height - image.height) // 2))
        left += image.width
    whole.save(file := io.BytesIO(), "PNG")
    return file.getvalue()
