"""An hp-refined model of half the Sponagle rig, with its cartridge.

Each setting is the cheapest that a search of 100 to 200 trials found within its accuracy's limit,
and with every difference between sensors within 0.01 K. The margin is a millikelvin or less, so
check the errors in speed.py after a change of Netgen's version.
"""

from collections.abc import Mapping
from typing import NamedTuple

import ngsolve
import numpy as np
from conduction import Model
from inputs import MM, Rig, conductivity, sensor_heights
from netgen import occ
from ngsolve import ds, dx, grad


class Setting(NamedTuple):
    #: The polynomials' order, and the regions that do with a lower one.
    order: int
    lower_orders: Mapping[int, tuple[str, ...]]
    #: Layers of geometric refinement towards the singular rims, and the ratio of their sizes.
    hp_levels: Mapping[str, int]
    hp_factor: float
    #: The largest cell along some rims and in some parts, in mm.
    rim_sizes: Mapping[str, float]
    part_sizes: Mapping[str, float]
    #: Cells for each radius of the cartridge. This and the grading set most cells' sizes.
    curvature_safety: float


SETTINGS = {
    "draft": Setting(
        order=4,
        lower_orders={
            2: ("upper_heater", "upper_cartridge", "upper_bar"),
            3: ("upper_guard", "lower_bar", "lower_jacket", "lower_sink"),
        },
        hp_levels={"guard_top": 3, "sink_top": 2, "cold_bottom": 1},
        hp_factor=0.12,
        rim_sizes={"guard_top": 20},
        part_sizes={},
        curvature_safety=0.6,
    ),
    "normal": Setting(
        order=5,
        lower_orders={
            2: ("upper_heater", "upper_cartridge"),
            3: ("upper_bar",),
            4: ("upper_guard", "upper_jacket", "lower_bar"),
        },
        hp_levels={"guard_top": 3, "sink_top": 2, "heater_bottom": 1, "cold_bottom": 1},
        hp_factor=0.09,
        rim_sizes={"heater_bottom": 10},
        part_sizes={"lower_sink": 35},
        curvature_safety=0.65,
    ),
}
#: Three steps of optimising the volume leave a tenth fewer cells than one.
MESHING = {"grading": 0.5, "segmentsperedge": 0.3, "optsteps2d": 1, "optsteps3d": 3}
#: In W/(m²K). It ties the jacket's two halves together, and is as resistive as 60 nm of its wool.
JACKET_TIE = 1e6


class Block(NamedTuple):
    """A centred square prism, in mm."""

    half_width: float
    bottom: float
    top: float

    def solid(self) -> occ.TopoDS_Shape:
        """The half at x ≥ 0."""
        half = self.half_width
        return occ.Box((0, -half, self.bottom), (half, half, self.top))


def lay_out(rig: Rig) -> dict[str, Block]:
    """The rig's blocks. Gap and jacket are split at the sample, and include what they enclose."""
    bar, heater, sink = (rig[part]["width"] / 2 for part in ("bars", "heater", "sink"))
    jacket = heater + rig["jacket"]["thickness"]
    length = rig["bars"]["length"]
    heater_top = length + rig["heater"]["height"]
    top = heater_top + rig["guard"]["thickness"]
    extents = {
        "hot": (bar, 0, length),
        "cold": (bar, -length, 0),
        "heater": (heater, length, heater_top),
        "guard": (heater, heater_top, top),
        "sink": (sink, -length - rig["sink"]["height"], -length),
        "upper_gap": (heater, 0, length),
        "lower_gap": (heater, -length, 0),
        "upper_core": (heater, 0, top),
        "upper_jacket": (jacket, 0, top),
        "lower_jacket": (jacket, -length, 0),
    }
    # Round-off would keep touching faces from coinciding.
    return {name: Block(*(round(mm, 6) for mm in extent)) for name, extent in extents.items()}


def build_parts(rig: Rig, blocks: dict[str, Block]) -> dict[str, tuple[occ.TopoDS_Shape, str]]:
    """Each solid and its material, named for its side of the sample."""
    solid = {name: block.solid() for name, block in blocks.items()}
    heater, cartridges = blocks["heater"], rig["heater"]["cartridges"]
    cartridge = occ.Cylinder(
        (
            cartridges["spacing"] / 2,
            -heater.half_width,
            round((heater.bottom + heater.top) / 2, 6),
        ),
        occ.Y,
        cartridges["diameter"] / 2,
        cartridges["depth"],
    )
    gap, wool = rig["jacket"]["gap_material"], rig["jacket"]["material"]
    return {
        "upper_bar": (solid["hot"], rig["bars"]["material"]),
        "lower_bar": (solid["cold"], rig["bars"]["material"]),
        "upper_heater": (solid["heater"] - cartridge, rig["heater"]["material"]),
        "upper_cartridge": (cartridge, cartridges["material"]),
        "upper_guard": (solid["guard"], rig["guard"]["material"]),
        "lower_sink": (solid["sink"], rig["sink"]["material"]),
        "upper_gap": (solid["upper_gap"] - solid["hot"], gap),
        "lower_gap": (solid["lower_gap"] - solid["cold"], gap),
        "upper_jacket": (solid["upper_jacket"] - solid["upper_core"], wool),
        "lower_jacket": (solid["lower_jacket"] - solid["lower_gap"], wool),
    }


def corners(shape: occ.TopoDS_Shape) -> tuple[tuple[float, ...], ...]:
    """The x, the half-width of the centred square it lies on, and the z of each vertex."""
    points = [(round(p.x, 6), round(p.y, 6), round(p.z, 6)) for p in (v.p for v in shape.vertices)]
    return tuple(zip(*((x, max(abs(x), abs(y)), z) for x, y, z in points), strict=True))


def face_name(face: occ.TopoDS_Shape, blocks: dict[str, Block]) -> str:
    """The condition that a face takes."""
    x, reach, z = corners(face)
    jacket, sink = blocks["upper_jacket"], blocks["sink"]
    in_jacket = max(reach) == jacket.half_width
    if not any(x):
        return "symmetry"
    if min(z) == sink.bottom:
        return "sink"
    if not any(z):
        if max(reach) == blocks["hot"].half_width:
            return "sample"
        return "jacket_tie" if in_jacket else "slit"
    if not in_jacket:
        return "other"
    if min(z) == jacket.top:
        return "top"
    return "upper_lateral" if max(z) > 0 else "lower_lateral"


def mark_singular_rims(shape: occ.TopoDS_Shape, blocks: dict[str, Block], setting: Setting) -> None:
    """Give each rim its size of cell, and its share of the levels of hp-refinement."""
    rims = {
        (blocks[name].half_width, getattr(blocks[name], end)): f"{name}_{end}"
        for name in ("guard", "heater", "hot", "cold", "sink")
        for end in ("top", "bottom")
    }
    for edge in shape.edges:
        x, reach, z = corners(edge)
        if any(x) and len(set(reach)) == len(set(z)) == 1:
            rim = rims.get((reach[0], z[0]))
            if rim in setting.hp_levels:
                edge.hpref = setting.hp_levels[rim] / max(setting.hp_levels.values())
            if rim in setting.rim_sizes:
                edge.maxh = setting.rim_sizes[rim]


def build_mesh(rig: Rig, setting: Setting) -> tuple[ngsolve.Mesh, dict[str, float]]:
    """The refined mesh, and the conductivity of each of its regions."""
    blocks = lay_out(rig)
    parts = build_parts(rig, blocks)
    for name, size in setting.part_sizes.items():
        parts[name][0].maxh = size
    shape = occ.Glue([solid.mat(name) for name, (solid, _) in parts.items()])
    for face in shape.faces:
        face.name = face_name(face, blocks)
    mark_singular_rims(shape, blocks, setting)
    # Netgen starts threads of its own unless told not to.
    coarse = occ.OCCGeometry(shape).GenerateMesh(
        **MESHING, curvaturesafety=setting.curvature_safety, parallel_meshing=False, nthreads=1
    )
    mesh = ngsolve.Mesh(coarse)
    mesh.RefineHP(max(setting.hp_levels.values()), setting.hp_factor)
    mesh.Curve(2)
    return mesh, {name: conductivity(rig, material) for name, (_, material) in parts.items()}


def space_on(mesh: ngsolve.Mesh, side: str, setting: Setting) -> ngsolve.FESpace:
    """An edge or a face between regions takes the highest of their orders."""
    lower = {name: order for order, names in setting.lower_orders.items() for name in names}
    orders = {
        name: lower.get(name, setting.order)
        for name in mesh.GetMaterials()
        if name.startswith(side)
    }
    lowest = min(orders.values())
    space = ngsolve.H1(mesh, order=lowest, definedon=f"{side}_.*")
    for name in sorted(orders, key=orders.__getitem__):
        if orders[name] > lowest:
            for cell in mesh.Materials(name).Elements():
                for node in (*cell.edges, *cell.faces, ngsolve.NodeId(ngsolve.CELL, cell.nr)):
                    space.SetOrder(node, orders[name])
    space.UpdateDofTables()
    return space


def sensor_line(rig: Rig) -> tuple[np.ndarray, np.ndarray]:
    """The y values along a sensing element, and the weights that average over them."""
    rule = ngsolve.IntegrationRule(ngsolve.ET.SEGM, 11)
    tip = rig["sensors"]["tip_depth"] - rig["bars"]["depth"] / 2
    shares = np.array(rule.points).ravel()
    return tip - rig["sensors"]["element_length"] * shares, np.array(list(rule.weights))


def build(rig: Rig, accuracy: str) -> Model:
    """One field above the sample's plane and one below, coupled across it.

    Between the bars the coupling is the conductance. In the jacket it is a stiff tie. The air
    gap is left slit: a tie there would close the crack at the bars' rim, and the air carries
    only about a thousandth of the heat across the plane.
    """
    setting = SETTINGS[accuracy]
    mesh, conductivities = build_mesh(rig, setting)
    space = space_on(mesh, "upper", setting) * space_on(mesh, "lower", setting)
    (upper, lower), (upper_test, lower_test) = space.TnT()

    k = mesh.MaterialCF({name: value * MM for name, value in conductivities.items()})
    jump = (upper - lower) * (upper_test - lower_test)
    fixed = (
        k * grad(upper) * grad(upper_test) * dx("upper_.*")
        + k * grad(lower) * grad(lower_test) * dx("lower_.*")
        + JACKET_TIE * MM**2 * jump * ds("jacket_tie")
    )
    surfaces = {
        "sample": jump * ds("sample"),
        "lateral": upper * upper_test * ds("upper_lateral")
        + lower * lower_test * ds("lower_lateral"),
        "top": upper * upper_test * ds("top"),
        "sink": lower * lower_test * ds("sink"),
    }
    # Half a watt for half the rig, over the meshed volume so that no heat is lost to facets.
    cartridge = mesh.Materials("upper_cartridge")
    source = 0.5 / ngsolve.Integrate(1, mesh, definedon=cartridge) * upper_test * dx(cartridge)

    y, weights = sensor_line(rig)
    lines = [(0 if z > 0 else 1, mesh(0 * y, y, np.full_like(y, z))) for z in sensor_heights(rig)]

    def read(field: ngsolve.GridFunction) -> np.ndarray:
        return np.array([weights @ field.components[n](line).ravel() for n, line in lines])

    return Model(space, fixed, surfaces, rig["losses"], rig["heater"]["power"], source, read)
