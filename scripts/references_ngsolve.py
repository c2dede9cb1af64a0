"""For references.py: a converged NGSolve model of the thesis's rig, with any sensor holes.

The solids are those of the benchmarks' peer, whose own meshes are tuned for speed.
"""

import ngsolve
import numpy as np
import square_rig
from conduction import Model
from inputs import MM, Rig, conductivity, sensor_heights
from netgen import occ
from ngsolve import ds, dx, grad

#: The ratio of the layers' sizes. Five of them take a cell of 12 mm down to 4 µm, which is well
#: inside the 23 µm over which the jacket's top cools to the room's temperature.
HP_FACTOR, LARGEST_CELL_MM = 0.2, 12


def square_mesh(rig: Rig, order: int, layers: int) -> tuple[ngsolve.Mesh, dict[str, float]]:
    """Half of a rig like the thesis's, with any sensor holes, refined towards every rim."""
    blocks = square_rig.lay_out(rig)
    parts = square_rig.build_parts(rig, blocks)
    if holes := rig["sensors"].get("holes"):
        for number, z in enumerate(sensor_heights(rig)):
            side = "upper" if z > 0 else "lower"
            bar, metal = parts[f"{side}_bar"]
            mouth = (0, -rig["bars"]["depth"] / 2, z)
            bore = occ.Cylinder(mouth, occ.Y, holes["diameter"] / 2, holes["depth"])
            parts[f"{side}_hole{number}"] = bore * bar, holes["material"]
            parts[f"{side}_bar"] = bar - bore, metal
    shape = occ.Glue([solid.mat(name) for name, (solid, _) in parts.items()])
    for face in shape.faces:
        face.name = square_rig.face_name(face, blocks)
    solids = [blocks[name] for name in ("guard", "heater", "hot", "cold", "sink")]
    rims = {(solid.half_width, z) for solid in solids for z in (solid.top, solid.bottom)}
    for edge in shape.edges:
        x, reach, z = square_rig.corners(edge)
        if any(x) and len(set(reach)) == len(set(z)) == 1 and (reach[0], z[0]) in rims:
            edge.hpref = 1
    geometry = occ.OCCGeometry(shape)
    mesh = ngsolve.Mesh(
        geometry.GenerateMesh(
            maxh=LARGEST_CELL_MM, curvaturesafety=1, grading=0.5, parallel_meshing=False
        )
    )
    mesh.RefineHP(layers, HP_FACTOR)
    mesh.Curve(order)
    return mesh, {name: conductivity(rig, material) for name, (_, material) in parts.items()}


def solve(
    rig: Rig, conductance: float, order: int, layers: int
) -> tuple[np.ndarray, dict[str, float], int]:
    """The sensors in °C, the losses in W, and the degrees of freedom.

    There is one field above the sample's plane and one below. The joint continues to the outside.
    """
    ngsolve.SetNumThreads(1)
    mesh, conductivities = square_mesh(rig, order, layers)
    sides = ("upper_.*", "lower_.*")
    space = ngsolve.FESpace([ngsolve.H1(mesh, order=order, definedon=side) for side in sides])
    u, v = space.TnT()
    k = mesh.MaterialCF({name: value * MM for name, value in conductivities.items()})
    upper, lower = (k * grad(u[n]) * grad(v[n]) * dx(side) for n, side in enumerate(sides))
    # For each loss: the field, and the name of its faces.
    losses = {
        "lateral": [(0, "upper_lateral"), (1, "lower_lateral")],
        "top": [(0, "top")],
        "sink": [(1, "sink")],
    }
    surfaces = {"sample": (u[0] - u[1]) * (v[0] - v[1]) * ds("sample|slit|jacket_tie")}
    for name, faces in losses.items():
        first, *others = (u[n] * v[n] * ds(face) for n, face in faces)
        surfaces[name] = sum(others, first)
    cartridge = mesh.Materials("upper_cartridge")
    source = 0.5 / ngsolve.Integrate(1, mesh, definedon=cartridge) * v[0] * dx(cartridge)
    y, weights = square_rig.sensor_line(rig)

    def read(field: ngsolve.GridFunction) -> np.ndarray:
        """The sensors' rises, and then the whole rig's losses."""
        fields, found = field.components, []
        for z in sensor_heights(rig):
            line = mesh(np.zeros_like(y), y, np.full_like(y, z))
            found.append(weights @ fields[0 if z > 0 else 1](line).ravel())
        for name, faces in losses.items():
            rise = sum(ngsolve.Integrate(fields[n] * ds(face), mesh) for n, face in faces)
            found.append(2 * rig["losses"][name] * MM**2 * rise)
        return np.array(found)

    model = Model(
        space, upper + lower, surfaces, rig["losses"], rig["heater"]["power"], source, read
    )
    found = model.power * model.rises_per_watt({"sample": conductance})
    rises, flows = np.split(found, [-len(losses)])
    return rig["ambient"] + rises, dict(zip(losses, flows, strict=True)), space.FreeDofs().NumSet()
