"""The peer: an hp-refined NGSolve model of half the Sponagle rig, on one thread.

The settings are the fastest found that keep every sensor within 0.05 K, and every difference
between sensors within 0.01 K, of a converged solution. The margin is a few millikelvin, so check
the readings after changing them or the version of Netgen.
"""

from typing import NamedTuple

import ngsolve
import numpy as np
from finite_difference_fit import LOSS_NAMES, Rig, conductivity, main, sensor_heights, sensor_line
from netgen import occ
from ngsolve import ds, dx, grad

ORDER = 4
# The cartridge's curvature and this grading set every element's size; a cap only adds unknowns.
MESHING = {
    "grading": 0.5,
    "curvaturesafety": 1,
    "segmentsperedge": 0.3,
    "optsteps2d": 1,
    "optsteps3d": 1,
}
HP_FACTOR = 0.15
# Layers of geometric refinement towards the two worst rims; the milder ones need none.
HP_LEVELS = {"guard_top": 3, "sink_top": 2}
# Ties the jacket's two halves together: as resistive as 60 nm of its wool.
JACKET_TIE = 1e6
# OpenCASCADE's tolerances are absolute and suit millimetres, so the model is built in them.
MM = 1e-3


class Block(NamedTuple):
    """A centred square prism, in mm."""

    half_width: float
    bottom: float
    top: float

    def solid(self) -> occ.TopoDS_Shape:
        """The half at x ≥ 0."""
        half = self.half_width
        return occ.Box((0, -half, self.bottom), (half, half, self.top))


def millimetres(metres: float) -> float:
    """Convert without the round-off that would keep touching faces from coinciding."""
    return round(metres / MM, 6)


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
    return {name: Block(*map(millimetres, extent)) for name, extent in extents.items()}


def build_parts(rig: Rig, blocks: dict[str, Block]) -> dict[str, tuple[occ.TopoDS_Shape, str]]:
    """Each solid and its material, named for its side of the sample."""
    solid = {name: block.solid() for name, block in blocks.items()}
    heater, cartridges = blocks["heater"], rig["heater"]["cartridges"]
    cartridge = occ.Cylinder(
        (
            millimetres(cartridges["spacing"] / 2),
            -heater.half_width,
            round((heater.bottom + heater.top) / 2, 6),
        ),
        occ.Y,
        millimetres(cartridges["diameter"] / 2),
        millimetres(cartridges["depth"]),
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


def corners(shape: occ.TopoDS_Shape) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x, the half-width of the centred square it lies on, and the z of each vertex."""
    x, y, z = np.round([[v.p.x, v.p.y, v.p.z] for v in shape.vertices], 6).T
    return x, np.maximum(abs(x), abs(y)), z


def face_name(face: occ.TopoDS_Shape, blocks: dict[str, Block]) -> str:
    """The condition that a face takes."""
    x, reach, z = corners(face)
    jacket, sink = blocks["upper_jacket"], blocks["sink"]
    in_jacket = reach.max() == jacket.half_width
    if not x.any():
        return "symmetry"
    if z.min() == sink.bottom:
        return "sink"
    if not z.any():
        if reach.max() == blocks["hot"].half_width:
            return "sample"
        return "jacket_tie" if in_jacket else "slit"
    if not in_jacket:
        return "other"
    if z.min() == jacket.top:
        return "top"
    return "upper_lateral" if z.max() > 0 else "lower_lateral"


def mark_singular_rims(shape: occ.TopoDS_Shape, blocks: dict[str, Block]) -> None:
    """Give each rim its share of the levels of hp-refinement."""
    rims = {
        (blocks["guard"].half_width, blocks["guard"].top): "guard_top",
        (blocks["sink"].half_width, blocks["sink"].top): "sink_top",
    }
    for edge in shape.edges:
        x, reach, z = corners(edge)
        rim = rims.get((reach[0], z[0]))
        if rim and x.any() and np.ptp(reach) == 0 and np.ptp(z) == 0:
            edge.hpref = HP_LEVELS[rim] / max(HP_LEVELS.values())


def build_mesh(rig: Rig) -> tuple[ngsolve.Mesh, dict[str, float]]:
    """The refined mesh, and the conductivity of each of its regions."""
    blocks = lay_out(rig)
    parts = build_parts(rig, blocks)
    shape = occ.Glue([solid.mat(name) for name, (solid, _) in parts.items()])
    for face in shape.faces:
        face.name = face_name(face, blocks)
    mark_singular_rims(shape, blocks)
    # Netgen starts threads of its own unless told not to.
    coarse = occ.OCCGeometry(shape).GenerateMesh(**MESHING, parallel_meshing=False, nthreads=1)
    mesh = ngsolve.Mesh(coarse)
    mesh.RefineHP(max(HP_LEVELS.values()), HP_FACTOR)
    mesh.Curve(2)
    return mesh, {name: conductivity(rig, material) for name, (_, material) in parts.items()}


class PeerModel:
    """One field above the sample's plane and one below, coupled across it.

    Between the bars the coupling is the conductance. In the jacket it is a stiff tie. The air
    gap is left slit: a tie there would close the crack at the bars' rim, and the air carries
    only about a thousandth of the heat across the plane.
    """

    def __init__(self, rig: Rig) -> None:
        ngsolve.SetNumThreads(1)
        mesh, conductivities = build_mesh(rig)
        above, below = "upper_.*", "lower_.*"
        space = ngsolve.H1(mesh, order=ORDER, definedon=above) * ngsolve.H1(
            mesh, order=ORDER, definedon=below
        )
        (upper, lower), (upper_test, lower_test) = space.TnT()
        self.unknowns = space.FreeDofs().NumSet()
        self.free = space.FreeDofs(coupling=True)

        k = mesh.MaterialCF({name: value * MM for name, value in conductivities.items()})
        self.form = ngsolve.BilinearForm(
            space, symmetric=True, symmetric_storage=True, condense=True
        )
        self.form += k * grad(upper) * grad(upper_test) * dx(above)
        self.form += k * grad(lower) * grad(lower_test) * dx(below)

        self.coefficients = h = {name: ngsolve.Parameter(0) for name in ("sample", *LOSS_NAMES)}
        jump = (upper - lower) * (upper_test - lower_test)
        self.form += h["sample"] * jump * ds("sample")
        self.form += JACKET_TIE * MM**2 * jump * ds("jacket_tie")
        self.form += h["top"] * upper * upper_test * ds("top")
        self.form += h["lateral"] * upper * upper_test * ds("upper_lateral")
        self.form += h["lateral"] * lower * lower_test * ds("lower_lateral")
        self.form += h["sink"] * lower * lower_test * ds("sink")
        self.inverse = None

        # Half a watt for half the rig, over the meshed volume so that no heat is lost to facets.
        cartridge = mesh.Materials("upper_cartridge")
        source = 0.5 / ngsolve.Integrate(1, mesh, definedon=cartridge)
        self.load = ngsolve.LinearForm(source * upper_test * dx(cartridge)).Assemble().vec

        self.rise = ngsolve.GridFunction(space)
        y, self.weights = sensor_line(rig)
        self.sensors = [
            (self.rise.components[0 if z > 0 else 1], mesh(0 * y, y / MM, np.full_like(y, z / MM)))
            for z in sensor_heights(rig)
        ]

    def rise_per_watt(self, conductance: float, losses: dict[str, float]) -> np.ndarray:
        """Each sensor's rise above ambient, in K for each watt of heater power."""
        for name, value in {"sample": conductance, **losses}.items():
            self.coefficients[name].Set(value * MM**2)
        matrix = self.form.Assemble().mat
        if self.inverse is None:
            self.inverse = matrix.Inverse(self.free, inverse="sparsecholesky")
        else:
            # Keeps the ordering and the symbolic factorisation.
            self.inverse.Update()
        rise = self.rise.vec
        rise.data = self.inverse * (self.load + self.form.harmonic_extension_trans * self.load)
        rise.data += self.form.harmonic_extension * rise
        rise.data += self.form.inner_solve * self.load
        return np.array([self.weights @ field(line).ravel() for field, line in self.sensors])


if __name__ == "__main__":
    main(PeerModel, __doc__)
