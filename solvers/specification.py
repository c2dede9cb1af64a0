"""Everything that an assembled model depends on. Equal specifications share a model."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from meterbar.core.machine.parallel import on_first_rank
from meterbar.core.progress import progress
from meterbar.geometry.exchange.own_mesh import MeshFile, mesh_file_of, read_mesh
from meterbar.geometry.mesh import Mesh
from meterbar.geometry.meshing.plan import Plan, plan_mesh
from meterbar.geometry.meshing.resolution import Resolution
from meterbar.geometry.section.plan import SectionPlan, plan_section
from meterbar.geometry.solids.layout import Vector, anisotropy_of, layout_of, sensor_lines
from meterbar.rig.description import Rig
from meterbar.rig.parts import Sample
from meterbar.solvers.conditions import Conditions, reference_term
from meterbar.solvers.fem.memory import choose_method

#: To the grading, a region at a fixed temperature conducts this many times as well as it does.
_ISOTHERMAL = 1e6


@dataclass(frozen=True)
class ModelSpecification:
    #: One of these two is set.
    plan: Plan | SectionPlan | None
    mesh_file: MeshFile | None
    degree: int
    sensors: tuple[tuple[Vector, Vector], ...]
    #: The regions that sensors may lie in. Empty for any.
    probed: tuple[str, ...]
    #: The regions that have a power, and the surfaces that have a boundary term.
    sources: tuple[str, ...]
    exposed: tuple[str, ...]
    #: The boundary terms that act on regions, each with these.
    volumes: tuple[tuple[str, tuple[str, ...]], ...]
    #: The boundary terms with a linear profile, each with the heights of its two ends.
    profiles: tuple[tuple[str, tuple[float, float]], ...]
    sample: Sample
    anisotropy: tuple[tuple[str, float], ...]
    #: The rig file, for messages.
    source: Path = field(compare=False, repr=False)

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def build_mesh(self, comm: Any) -> tuple[Mesh, str]:
        """The mesh, on every rank, and the linear solver that it leaves room for."""

        def build() -> tuple[Mesh, str]:
            progress("Meshing")
            if self.mesh_file:
                mesh = read_mesh(self.mesh_file)
            else:
                assert self.plan
                # Refuse a hopeless size before minutes are spent on meshing it.
                choose_method(self.plan.fewest_dofs(self.degree), self.degree, comm.size)
                mesh = _generate(self.plan)
            return mesh, choose_method(mesh.unknowns(self.degree), self.degree, comm.size)

        return on_first_rank(comm, build)


def _generate(plan: Plan | SectionPlan) -> Mesh:
    if isinstance(plan, SectionPlan):
        from meterbar.geometry.section.generate import generate_section

        return generate_section(plan)
    from meterbar.geometry.meshing.generate import generate_mesh

    return generate_mesh(plan)


def _plan(
    rig: Rig, resolution: Resolution, cases: Sequence[Mapping[str, float]]
) -> Plan | SectionPlan:
    """Ungraded cells serve only to show how a plain 3-D mesh fails, so they stay 3-D."""
    layout = layout_of(rig.parts)
    if layout.is_round and resolution.grading and not resolution.always_3d:
        return plan_section(layout, resolution.grading, resolution.scale, cases)
    return plan_mesh(rig, resolution, cases)


def geometry_of(rig: Rig) -> Hashable:
    """Rigs with the same value can share a mesh and a reduced model, wherever their sensors are.

    A fixed temperature counts as another geometry: its coefficient is too far from any other's.
    """
    parts = rig.parts
    shape = rig.mesh.model_dump_json() if rig.mesh else layout_of(parts)
    contacts = tuple(contact.name for contact in parts.contacts)
    boundaries = tuple((b.name, b.fixed, b.profile is None, b.regions) for b in parts.boundaries)
    sources = tuple(source.region for source in parts.sources)
    anisotropy = tuple(anisotropy_of(rig).items())
    return shape, contacts, boundaries, sources, reference_term(parts), anisotropy


def specification_of(
    rig: Rig, resolution: Resolution, cases: Sequence[Conditions]
) -> ModelSpecification:
    """A model of the rig whose mesh is graded well enough for each of these cases."""
    parts, coefficients = rig.parts, [case.coefficients for case in cases]
    fixed = [region for b in parts.boundaries if b.fixed for region in b.regions]
    graded = [{**case, **{r: _ISOTHERMAL * case[r] for r in fixed}} for case in coefficients]
    probed = [solid.name for solid in parts.solids if solid not in parts.sleeves]
    probed += dict.fromkeys(probe.part for probe in parts.probes if probe.part not in probed)
    profiled = {
        b.name: parts.solid(b.faces[0].part) for b in parts.boundaries if b.profile is not None
    }
    return ModelSpecification(
        None if rig.mesh else _plan(rig, resolution, graded),
        mesh_file_of(rig) if rig.mesh else None,
        resolution.degree,
        sensor_lines(rig),
        () if rig.mesh else tuple(probed),
        tuple(source.region for source in parts.sources),
        tuple(boundary.surface for boundary in parts.boundaries if not boundary.regions),
        tuple(
            (boundary.name, boundary.regions)
            for boundary in parts.boundaries
            if boundary.regions and any(case[boundary.name] for case in coefficients)
        ),
        tuple((name, (solid.bottom, solid.top)) for name, solid in profiled.items()),
        parts.sample,
        tuple(anisotropy_of(rig).items()),
        rig.source,
    )
