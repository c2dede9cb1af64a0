"""The drawing: a section with its dimensions, and a label for each thing in the rig file."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Ellipse

from meterbar.report.drawing import labels
from meterbar.report.drawing.plans import draw_plans, grouped
from meterbar.report.drawing.section import Cell, Edge, Point, Section
from meterbar.report.drawing.sheet import GAP, LINE_HEIGHT, MARGIN, Label, Sheet, column_height
from meterbar.report.plots.style import BLUE, GREY, WIDTH, Plot, short
from meterbar.rig.description import Rig
from meterbar.rig.parts import Boundary, Face, Parts, Solid

Target = tuple[Label, Point]

# Lengths on the sheet, in inches.
#: The columns of labels at the left and at the right, and the room for their slanted leaders.
_LEFT, _RIGHT, _SLANT = 2.0, 3.05, 0.3
#: Between the section and the bends of the leaders.
_CLEAR = 0.12
_SECTION_WIDTH = WIDTH - _LEFT - _RIGHT - 2 * (MARGIN + GAP + _SLANT + _CLEAR)
#: With its dimensions and notes, a section of this height fills about half a page.
_SECTION_HEIGHT = 4.2
#: A section that would be narrower or lower than this is stretched, and a note says so.
_LEAST_WIDTH, _LEAST_HEIGHT = 0.45, 1.0
#: How far a boundary's line stands off its face.
_STAND_OFF = 0.035
#: Widths that get a dimension line. Every part's label has its width too.
_MOST_WIDTHS = 6

_MATERIAL_FILLS = ("#c8d6e3", "#e6cf9c", "#b9d3b9", "#d9d9d9", "#a9c6c9", "#d8c0ae")
_ROLE_FILLS = {
    "heater": "#f0b4a4", "cartridge": "#c4553b", "specimen": "#d5bfe0", "fill": "#ffffff",
    "insulation": "#f6f0d8", "gap": "#f3f6f8",
}  # fmt: skip


def rig_drawing(rig: Rig) -> Plot:
    """Call it inside `plot_style`."""
    drawing = _Drawing(rig)
    drawing.draw()
    caption = "As its file describes it. Every result rests on these sizes and materials."
    return Plot("drawing", "The rig", caption, drawing.sheet.finish())


class _Drawing:
    def __init__(self, rig: Rig) -> None:
        self.rig, self.parts, self.sheet = rig, rig.parts, Sheet()
        self.solids = (*self.parts.stack, *self.parts.sleeves)
        self.section = Section(self.solids)
        self.edges = list(self.section.edges())
        self.fills = _fills(self.parts)
        self.axis = MARGIN + _LEFT + GAP + _SLANT + _CLEAR + _SECTION_WIDTH / 2

        # A rig with many parts is drawn higher, so that each label stays near its part.
        needed = column_height((labels.solid_label(rig, solid) for solid in self.solids), _RIGHT)
        width, height = 2 * self.section.half_width, self.section.top - self.section.bottom
        across, up = _SECTION_WIDTH / width, max(_SECTION_HEIGHT, needed) / height
        scale = min(across, up)
        self.stretch_x = int(np.ceil(_LEAST_WIDTH / (scale * width)))
        self.stretch_z = int(np.ceil(_LEAST_HEIGHT / (scale * height)))
        self.scale_x, self.scale_z = scale * self.stretch_x, scale * self.stretch_z
        #: The labels at the right, which each method adds to.
        self.targets: list[Target] = []

    def at(self, x: float, z: float) -> Point:
        return self.axis + self.scale_x * x, self.scale_z * z

    def mirrored(self, points: Sequence[Point]) -> Iterator[list[Point]]:
        """Points of the sheet, and their image on the other side of the axis."""
        yield list(points)
        yield [(2 * self.axis - x, y) for x, y in points]

    def draw(self) -> None:
        sheet, reach = self.sheet, self.scale_x * self.section.half_width + _CLEAR
        self._contacts()
        self._solids()
        self._bores()
        if self.parts.form != "mesh":
            self._boundaries()
        sheet.column(self.targets, self.axis + reach, self.axis + reach + _SLANT, _RIGHT)
        heights = [*self._levels(), *self._probes()]
        sheet.column(heights, self.axis - reach, self.axis - reach - _SLANT, _LEFT)
        self._widths()
        draw_plans(sheet, self.rig, self.fills)
        sheet.include(sheet.bottom - GAP)
        sheet.paragraphs(self._notes())
        sheet.label(
            Label(short(self.rig.title, 70), []), MARGIN, sheet.top + 2 * LINE_HEIGHT, WIDTH
        )

    def _contacts(self) -> None:
        drawn = {solid.name: solid.footprint.width for solid in self.parts.stack}
        for contact in self.parts.contacts:
            width = min(drawn[name] for name in (contact.upper, contact.lower) if name in drawn)
            half = (contact.patch.width if contact.patch else width) / 2
            ends = [self.at(-half, contact.z), self.at(half, contact.z)]
            label = labels.contact_label(contact)
            self.sheet.lines([ends], label.colour, 3.2 if contact.is_sample else 2, zorder=4.5)
            self.targets.append((label, ends[1]))

    def _solids(self) -> None:
        sheet, cells = self.sheet, self.section.cells
        for solid in self.solids:
            own = [cell for cell in cells if cell.solid is solid]
            corners = [
                [self.at(x, z) for x, z in ((a, low), (b, low), (b, high), (a, high))]
                for _, a, b, low, high in own
            ]
            shapes = [shape for half in corners for shape in self.mirrored(half)]
            fill = self.fills[solid.name]
            # The thin edge in the same colour closes the seams between the cells.
            sheet.axes.add_collection(PolyCollection(shapes, fc=fill, ec=fill, lw=0.4))
            if own:
                # The dot that its leader starts from stays clear of the axis and of cartridges.
                out = 0.9 if solid.role == "heater" else 0.72
                inside = [
                    self.at(a + out * (b - a), low + share * (high - low))
                    for _, a, b, low, high in sorted(_rows(own), key=lambda c: c.bottom - c.top)
                    for share in (0.5, 0.25, 0.75)
                ]
                point = self._clearest(inside)
                sheet.axes.plot(*point, ".", color="black", markersize=3, zorder=5)
            else:  # a sleeve that has room only in front of the stack and behind it
                point = self.at(solid.footprint.width / 2, (solid.bottom + solid.top) / 2)
            self.targets.append((labels.solid_label(self.rig, solid), point))
        outlines = ([self.at(*edge.start), self.at(*edge.end)] for edge in self.edges)
        both = (line for half in outlines for line in self.mirrored(half))
        sheet.lines(both, "black", 0.7, capstyle="projecting")
        ends = [self.at(0, z) for z in (self.section.bottom, self.section.top)]
        sheet.lines([ends], GREY, 0.4, linestyle=(0, (14, 4, 2, 4)))
        sheet.include(ends[0][1] - _CLEAR, ends[1][1] + _CLEAR)

    def _clearest(self, points: Sequence[Point]) -> Point:
        """The first whose leader would stand clear of the others, or else the clearest."""

        def clearance(point: Point) -> float:
            return min([LINE_HEIGHT, *(abs(point[1] - y) for _, (_, y) in self.targets)])

        return max(points, key=clearance)

    def _bores(self) -> None:
        for bore in self.parts.bores:
            size = 2 * bore.radius * self.scale_x, 2 * bore.radius * self.scale_z
            end_view = Ellipse(self.at(bore.x, bore.z), *size, ec="black", lw=0.5, zorder=3)
            self.sheet.axes.add_patch(end_view).set_facecolor(self.fills[bore.region])

    def _boundaries(self) -> None:
        by_face = {face: way for way in self.parts.boundaries for face in way.faces}
        exposed = [edge for edge in self.edges if edge.is_exposed and not edge.solid.empty]
        groups = grouped(exposed, lambda edge: by_face.get(Face(edge.solid.name, edge.side)))
        # From the outside inwards, so that the leaders of inner faces pass over the outer ones.
        groups.sort(key=lambda edges: -max(edge.end[0] for edge in edges))
        for edges in groups:
            boundary = by_face.get(Face(edges[0].solid.name, edges[0].side))
            lines = [self._beside(edge) for edge in _joined(edges)]
            width, dashes = self._line_style(boundary)
            both = (line for half in lines for line in self.mirrored(half))
            self.sheet.lines(both, BLUE, width, linestyle=dashes)
            if boundary:
                label = labels.boundary_label(self.rig, boundary)
            else:
                face = f"{edges[0].solid.name} {edges[0].side}"
                label = Label(labels.words(face), ["adiabatic"], BLUE)
            self.targets.append((label, self._leader_start(_joined(edges))))

    def _line_style(self, boundary: Boundary | None) -> tuple[float, str]:
        if not boundary or labels.is_adiabatic(self.rig, boundary):
            return 1.0, ":"
        if boundary.fixed:
            return 2.6, "-"
        return (0.9 if boundary.role == "lateral" else 1.8), "--"

    def _beside(self, edge: Edge) -> list[Point]:
        right, up = {"sides": (1, 0), "top": (0, 1), "bottom": (0, -1)}[edge.side]
        ends = self.at(*edge.start), self.at(*edge.end)
        return [(x + right * _STAND_OFF, y + up * _STAND_OFF) for x, y in ends]

    def _leader_start(self, edges: Sequence[Edge]) -> Point:
        """On a side if there is one. From a level face, a short upright line leads away first."""
        sides = [self._beside(edge) for edge in edges if edge.side == "sides"]
        if sides:
            sides.sort(key=lambda line: line[0][1] - line[1][1])
            shares = (0.5, 0.3, 0.7, 0.15, 0.85)
            return self._clearest(
                [
                    (x, low + share * (high - low))
                    for (x, low), (_, high) in sides
                    for share in shares
                ]
            )
        edge = max(edges, key=lambda edge: edge.end[0] - edge.start[0])
        (left, y), (right, _) = self._beside(edge)
        x, step = (left + right) / 2, (1 if edge.side == "top" else -1) * 1.05 * LINE_HEIGHT
        end = self._clearest([(x, y + n * step) for n in (0.7, 1.7, 2.7)])
        self.sheet.lines([[(x, y), end]], GREY, 0.5)
        self.sheet.include(end[1])
        return end

    def _levels(self) -> Iterator[Target]:
        """The height of each face, as a dimension from z = 0."""
        level = [edge for edge in self.edges if edge.side != "sides"]
        for edges in grouped(level, lambda edge: edge.end[1]):
            x, z = max(edge.end for edge in edges)
            yield Label("", [labels.mm(z)]), self.at(-x, z)

    def _probes(self) -> Iterator[Target]:
        for probes in grouped(self.parts.probes, lambda probe: labels.mm(probe.z)):
            places = [self.at(probe.start[0], probe.z) for probe in probes]
            xs, ys = zip(*places, strict=True)
            self.sheet.axes.plot(xs, ys, "o", color=labels.PROBE, markersize=3.5, zorder=5)
            yield labels.probe_label(self.rig, probes), max(places)

    def _widths(self) -> None:
        """Dimension lines below the section, the narrowest first."""
        lowest = {
            labels.mm(solid.footprint.width): solid
            for solid in sorted(self.solids, key=lambda solid: -solid.bottom)
        }
        solids = sorted(lowest.values(), key=lambda solid: solid.footprint.width)
        base = min(self.at(0, self.section.bottom)[1], *(y for _, (_, y) in self.targets))
        y = base - _CLEAR
        for solid in solids[:: -(-len(solids) // _MOST_WIDTHS)]:
            half = solid.footprint.width / 2
            (left, start), (right, _) = self.at(-half, solid.bottom), self.at(half, 0)
            extension = [(right, start), (right, y - GAP / 2)]
            self.sheet.lines(self.mirrored(extension), "#aaaaaa", 0.4, zorder=0)
            self.sheet.dimension("Ø" * solid.footprint.round + labels.mm(2 * half), left, right, y)
            y -= LINE_HEIGHT + 1.5 * GAP

    def _notes(self) -> Iterator[Label]:
        if self.parts.form == "mesh":
            yield from labels.own_mesh_notes(self.rig)
        text = (
            "Section at y = 0, in mm. Heights at the left are from the sample's middle. Contacts"
            " that are not marked are perfect."
        )
        if not all(solid.footprint.round for solid in self.solids):
            text += " A rectangular part is width (x) × depth (y) × height."
        for what, factor in (("Widths", self.stretch_x), ("Heights", self.stretch_z)):
            text += f" {what} are stretched {factor} times." * (factor > 1)
        yield Label("", [text], GREY)


def _fills(parts: Parts) -> dict[str, str]:
    """Plain parts of one material share a colour, so that a wrong material stands out."""
    spare, by_material = cycle(_MATERIAL_FILLS), {}

    def fill(solid: Solid) -> str:
        if solid.empty:
            return "#ffffff"
        if solid.role in _ROLE_FILLS:
            return _ROLE_FILLS[solid.role]
        if solid.material not in by_material:
            by_material[solid.material] = next(spare)
        return by_material[solid.material]

    return {solid.name: fill(solid) for solid in (*parts.solids, *parts.stack)}


def _rows(cells: Sequence[Cell]) -> list[Cell]:
    """The cells of one solid, with those at each height as one."""
    rows = grouped(cells, lambda cell: cell.bottom)
    return [row[0]._replace(right=row[-1].right) for row in rows]


def _joined(edges: Sequence[Edge]) -> list[Edge]:
    """Edges that continue each other as one, so that their dashes run on."""
    joined: list[Edge] = []
    for alike in grouped(edges, lambda edge: (edge.side, edge.start[edge.side != "sides"])):
        run: list[Edge] = []
        for edge in sorted(alike, key=lambda edge: edge.start):
            if run and run[-1].end == edge.start:
                run[-1] = run[-1]._replace(end=edge.end)
            else:
                run.append(edge)
        joined += run
    return joined
