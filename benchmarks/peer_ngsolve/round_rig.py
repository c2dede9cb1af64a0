"""A round stack in one sleeve, as an hp-refined model of its (r, z) section."""

from typing import NamedTuple

import ngsolve
import numpy as np
from conduction import Model
from inputs import MM, Rig, conductivity
from netgen import occ
from ngsolve import ds, dx, grad

#: The lowest order that is within each accuracy's limit on necked-bars.toml. Meshing and solving
#: take about a tenth of the run, so little is left to gain from other settings.
ORDERS = {"draft": 2, "normal": 3}
HP_LEVELS, HP_FACTOR = 3, 0.2


class Layer(NamedTuple):
    """A part of the stack, in mm. The top of the stack is at z = 0."""

    part: Rig
    top: float
    bottom: float
    #: Of the sleeve, where there is one.
    outer_radius: float
    #: Parts that touch perfectly share a field.
    field: int


def lay_out(rig: Rig) -> dict[str, Layer]:
    (sleeve,) = rig["sleeves"]
    names = [part["name"] for part in rig["stack"]]
    sleeved = names[names.index(sleeve["from"]) : names.index(sleeve["to"]) + 1]
    layers, top, field = {}, 0.0, 0
    for part in rig["stack"]:
        field += "contact" in part
        outer = sleeve if part["name"] in sleeved else part
        layers[part["name"]] = Layer(part, top, top - part["height"], outer["diameter"] / 2, field)
        top -= part["height"]
    return layers


def edge_name(r: float, z: float, rig: Rig, layers: dict[str, Layer]) -> str:
    """The condition on the edge with this centre: a contact, a named face, or the lateral loss."""
    touching = [
        layer
        for layer in layers.values()
        if layer.bottom <= z <= layer.top and 0 < r <= layer.outer_radius
    ]
    if len(touching) == 2 and "contact" in touching[1].part:
        return f"contact_{touching[1].field}"
    if len(touching) != 1:
        return "inner"
    (layer,) = touching
    face = {layer.top: "top", layer.bottom: "bottom"}.get(z, "sides")
    if face == "sides" and r < layer.outer_radius:
        return "inner"
    named = [(entry["part"], entry["face"]) for entry in rig["boundaries"]]
    if r <= layer.part["diameter"] / 2 and (layer.part["name"], face) in named:
        return f"{layer.part['name']}_{face}"
    return f"lateral_{layer.field}"


def build_mesh(rig: Rig, layers: dict[str, Layer]) -> tuple[ngsolve.Mesh, dict[str, float]]:
    """The refined mesh, and the conductivity of each of its regions."""
    faces, conductivities = [], {}
    for name, layer in layers.items():
        radius = layer.part["diameter"] / 2
        for region, inner, outer, material in (
            (name, 0, radius, layer.part["material"]),
            ("sleeve", radius, layer.outer_radius, rig["sleeves"][0]["material"]),
        ):
            if outer > inner:
                corner = occ.MoveTo(inner, layer.bottom)
                faces.append(corner.Rectangle(outer - inner, layer.part["height"]).Face())
                faces[-1].name = f"{layer.field}_{region}"
                conductivities[faces[-1].name] = conductivity(rig, material)
    shape = occ.Glue(faces)
    for edge in shape.edges:
        edge.name = edge_name(round(edge.center.x, 6), round(edge.center.y, 6), rig, layers)
    for vertex in shape.vertices:
        vertex.hpref = float(vertex.p.x > 0)
    geometry = occ.OCCGeometry(shape, dim=2)
    mesh = ngsolve.Mesh(geometry.GenerateMesh(grading=0.9, parallel_meshing=False, nthreads=1))
    mesh.RefineHP(HP_LEVELS, HP_FACTOR)
    return mesh, conductivities


def build(rig: Rig, accuracy: str) -> Model:
    """One field between each two contacts. A contact runs on through the sleeve."""
    if any(entry.get("fluid", rig["ambient"]) != rig["ambient"] for entry in rig["boundaries"]):
        raise SystemExit("The peer's round model needs every fluid at the ambient temperature.")
    layers = lay_out(rig)
    mesh, conductivities = build_mesh(rig, layers)
    regions = [f"{field}_.*" for field in sorted({layer.field for layer in layers.values()})]
    space = ngsolve.FESpace(
        [ngsolve.H1(mesh, order=ORDERS[accuracy], definedon=region) for region in regions]
    )
    u, v = space.TnT()
    ring = 2 * np.pi * ngsolve.x
    k = mesh.MaterialCF({name: value * MM for name, value in conductivities.items()})
    conduction = [k * grad(u[n]) * grad(v[n]) * ring * dx(name) for n, name in enumerate(regions)]

    surfaces, stated = {}, {}
    for n in range(len(regions)):
        surfaces[f"lateral_{n}"] = u[n] * v[n] * ring * ds(f"lateral_{n}")
        stated[f"lateral_{n}"] = rig["losses"]["lateral"]
    for entry in rig["boundaries"]:
        name, n = f"{entry['part']}_{entry['face']}", layers[entry["part"]].field
        surfaces[name], stated[name] = u[n] * v[n] * ring * ds(name), entry["coefficient"]
    for layer in layers.values():
        if contact := layer.part.get("contact"):
            name, n = "sample" if contact == "sample" else f"contact_{layer.field}", layer.field
            surfaces[name] = (u[n] - u[n - 1]) * (v[n] - v[n - 1]) * ring * ds(f"contact_{n}")
            if contact != "sample":
                stated[name] = contact

    (heater,) = (layer for layer in layers.values() if "power" in layer.part)
    volume = np.pi * heater.part["diameter"] ** 2 / 4 * heater.part["height"]
    source = v[heater.field] / volume * ring * dx(f"{heater.field}_{heater.part['name']}")

    probes = []
    for probe in rig["probes"]:
        layer = layers[probe["part"]]
        from_top = probe.get("from_top") or layer.part["height"] - probe["from_bottom"]
        probes.append((layer.field, mesh(probe.get("x", 0), layer.top - from_top)))

    def read(field: ngsolve.GridFunction) -> np.ndarray:
        return np.array([field.components[n](point) for n, point in probes])

    fixed = sum(conduction[1:], conduction[0])
    return Model(space, fixed, surfaces, stated, heater.part["power"], source, read)
