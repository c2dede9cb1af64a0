"""The camera of a 3-D panel, and the lines, labels and scales that are laid over its view."""

import math
import textwrap

import numpy as np
import pyvista as pv

from meterbar.core.arrays import Floats
from meterbar.core.formatting import printable
from meterbar.report.placing import round_steps, spread

#: Enough to show the top faces, and little enough to keep heights easy to compare.
_ELEVATION = math.radians(20)


class Frame:
    """Frames `points`, and leaves `margin` of the width free at each side. `size` is in pixels."""

    def __init__(
        self,
        plotter: pv.Plotter,
        size: tuple[int, int],
        azimuth: float,
        points: Floats,
        margin: float,
        elevation: float = _ELEVATION,
    ) -> None:
        turn = math.radians(azimuth)
        self.plotter, self.pixels = plotter, size[1] / 900
        self.right = np.array([math.cos(turn), math.sin(turn), 0])
        level = np.array([math.sin(turn), -math.cos(turn), 0])
        self.out = math.cos(elevation) * level + (0, 0, math.sin(elevation))
        self.up = np.cross(self.out, self.right)
        seen = points @ np.column_stack([self.right, self.up, self.out])
        low, high = seen.min(axis=0), seen.max(axis=0)
        self.middle, self.half_width, self.front = (
            (low + high) / 2,
            (high - low)[0] / 2,
            high[2] + 1,
        )
        aspect = size[0] / size[1]
        self.height = max((high - low)[1] / 0.86, 2 * self.half_width / aspect / (1 - 2 * margin))
        self.width = self.height * aspect
        focus = self._point(0, 0)
        plotter.set_background("white")
        plotter.camera_position = [focus + 20 * self.height * self.out, focus, self.up]
        plotter.camera.enable_parallel_projection()
        plotter.camera.parallel_scale = self.height / 2
        light = pv.Light(position=(0.2, 0.5, 1), light_type="camera light")
        plotter.renderer.add_light(light)

    def _point(self, right: float, up: float) -> Floats:
        """In front of the rig, so far from the panel's middle."""
        right, up = self.middle[0] + right, self.middle[1] + up
        return np.asarray(right * self.right + up * self.up + self.front * self.out)

    def lines(self, lines: pv.PolyData, width: float, colour: str = "black") -> None:
        if lines.n_points:
            # Lifted towards the eye, or the surface that they lie in would hide them in places.
            lifted = lines.translate(self.out * self.height / 700)
            width = max(width * self.pixels, 1)
            self.plotter.add_mesh(lifted, color=colour, line_width=width, lighting=False)

    def _text(self, words: str, right: float, up: float, align: str) -> None:
        # VTK would read these two as mathematics.
        plain = words.replace("$", " ").replace("|", " ")
        label = pv.Label(plain, self._point(right, up), size=round(25 * self.pixels))
        label.prop.color = "black"
        label.prop.justification_horizontal, label.prop.justification_vertical = align, "center"
        self.plotter.add_actor(label)

    def labels(self, targets: dict[str, Floats], side: int) -> None:
        """A column of names beside the rig, each with a line to its target."""
        if not targets:
            return
        edge, gap = side * (self.half_width + 0.02 * self.width), self.height / 24
        if max(map(len, targets)) > 10:
            gap *= 1.6  # for a second line
        # Where the column cannot hold all names, some are left out. The drawing has them all.
        items, room = list(targets.items()), int(0.86 * self.height / gap)
        targets = dict(items[round(n)] for n in np.linspace(0, len(items) - 1, room))
        wanted = np.array([target @ self.up - self.middle[1] for target in targets.values()])
        ups = spread(wanted, gap)
        # The column stays above the scale bar and inside the panel.
        ups += max(-0.41 * self.height - ups.min(), 0) + min(0.46 * self.height - ups.max(), 0)
        # A line first comes straight towards the eye, so it keeps its hold when the rig is turned.
        starts = np.array(list(targets.values()))
        bends = starts + np.outer(self.front - starts @ self.out, self.out)
        ends = np.array([self._point(edge, up) for up in ups])
        self.lines(
            pv.line_segments_from_points(np.hstack([starts, bends, bends, ends]).reshape(-1, 3)), 2
        )
        dots = starts + self.out * self.height / 100
        self.plotter.add_points(dots, color="black", point_size=7 * self.pixels)
        for name, up in zip(targets, ups, strict=True):
            words = textwrap.fill(printable(name), 10, max_lines=2, placeholder="..")
            self._text(words, edge + side * 0.006 * self.width, up, "left" if side > 0 else "right")

    def scale_bar(self) -> None:
        length = np.diff(round_steps(0, self.width, 8))[0]
        left, up = -0.46 * self.width, -0.47 * self.height
        corners = [(-0.012, -0.022), (length / self.width + 0.12, -0.022)]
        corners.append((corners[1][0], 0.022))
        card = [self._point(left + x * self.width, up + y * self.height) for x, y in corners]
        self.plotter.add_mesh(pv.Rectangle(card), color="white", lighting=False)
        self.lines(pv.Line(self._point(left, up), self._point(left + length, up)), 4)
        self._text(f"{length:g} mm", left + length + 0.01 * self.width, up, "left")

    def colour_bar(self, table: pv.LookupTable, levels: Floats, unit: str) -> None:
        left, width = self.half_width + 0.035 * self.width, 0.025 * self.width
        ups = np.linspace(-0.3, 0.3, len(levels)) * self.height
        points = [self._point(x, up) for up in ups for x in (left, left + width)]
        faces = 2 * np.arange(len(ups) - 1)[:, None] + (0, 1, 3, 2)
        self.plotter.add_mesh(
            pv.PolyData.from_regular_faces(points, faces),
            scalars=np.array(table.values),
            rgb=True,
            lighting=False,
            show_edges=True,
        )
        every = math.ceil(len(levels) / 13)
        for level, up in zip(levels[::every], ups[::every], strict=True):
            self._text(f"{level:.8g}", left + 1.3 * width, up, "left")
        self._text(unit, left, ups[-1] + 0.04 * self.height, "left")
