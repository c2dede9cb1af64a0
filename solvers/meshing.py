"""`mesh`: the mesh that `solve` would use, or the rig's solids, as a file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from meterbar.core import arguments
from meterbar.core.errors import naming
from meterbar.core.machine.parallel import Alone
from meterbar.core.results import Result, Summary, Table
from meterbar.core.storage import file_kinds
from meterbar.core.storage.files import PathLike, check_output
from meterbar.core.storage.toml_text import path_in
from meterbar.geometry.exchange.decks import DeckMaterial
from meterbar.geometry.exchange.export import (
    DECKS,
    STEP_SUFFIXES,
    check_suffix,
    write_grid,
    write_solids,
)
from meterbar.geometry.exchange.grid import extent_of, grid_of
from meterbar.geometry.meshing.resolution import ACCURACIES, resolution_of
from meterbar.rig.description import Rig, as_rig
from meterbar.rig.materials import BUILT_IN, Conductor
from meterbar.solvers.conditions import Conditions, conditions_of, typical_conductance
from meterbar.solvers.specification import specification_of


@dataclass(frozen=True)
class WrittenMesh(Result):
    """A mesh file or a file of solids, from `write_mesh`.

    Attributes
    ----------
    path : pathlib.Path
        The file.
    regions : tuple of (str, str, int)
        Each region's name, material and number of cells, in the order of the file's numbers.
    copies : int
        How many such meshes make the whole rig.
    remarks : tuple of str
        What you must still do to the file.
    """

    command = "mesh"

    path: Path
    regions: tuple[tuple[str, str, int], ...] = ()
    copies: int = 1
    remarks: tuple[str, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"number": number, "name": name, "material": material, "cells": cells}
            for number, (name, material, cells) in enumerate(self.regions, 1)
        ]

    def to_dict(self) -> dict[str, Any]:
        cells = sum(count for *_, count in self.regions)
        return {
            "file": str(self.path),
            "cells": cells,
            "copies": self.copies,
            "regions": self._rows(),
        }

    def _summary(self) -> Summary:
        if not self.regions:
            return Summary(f"Wrote {self.path}", "The whole rig's solids, in millimetres.")
        cells = f"{self.to_dict()['cells']:,} ten-node tetrahedra"
        rows = [[str(cell) for cell in row.values()] for row in self._rows()]
        return Summary(
            f"Wrote {self.path}",
            " ".join([f"{extent_of(self.copies)}, as {cells}, in metres.", *self.remarks]),
            [Table("Regions", ("number", "name", "material", "cells"), rows)],
        )


def write_mesh(
    rig: Rig | PathLike, path: PathLike, *, accuracy: str = "normal", refine: float = 1.0
) -> WrittenMesh:
    """Write the rig's 3-D mesh, or its solids, for another program.

    Parameters
    ----------
    rig : Rig or path
        The rig to mesh.
    path : path
        Its ending names the format: .msh, .vtu, .xdmf, .inp, .nas, .bdf, .step or .stp.
    accuracy : {"draft", "normal", "fine"}, default "normal"
        How fine the mesh is.
    refine : float, default 1
        Divides the size of the cells. From 1 to 1000.

    Returns
    -------
    WrittenMesh
        The file, with each region's name, material and number of cells.

    Raises
    ------
    InputError
        If the ending is unknown, the file cannot be written whole, or it would replace an input
        or a file of another kind.

    Examples
    --------
    >>> mb.write_mesh("cut-bar.toml", "cut-bar.vtu", accuracy="draft").path.name
    'cut-bar.vtu'
    """
    rig, path = as_rig(rig), arguments.path("path", path)
    accuracy = arguments.choice("accuracy", accuracy, ACCURACIES)
    resolution = replace(
        resolution_of(accuracy, arguments.factor("refine", refine)), always_3d=True
    )
    with naming("path"):
        check_suffix(path)
    own_mesh = [path_in(rig.source, rig.mesh.file)] if rig.mesh else []
    path = check_output(path, file_kinds.MESH, [rig.source, *own_mesh])
    if path.suffix.lower() in STEP_SUFFIXES:
        write_solids(rig, path)
        return WrittenMesh(path)
    conditions = conditions_of(rig, typical_conductance(rig))
    mesh, _ = specification_of(rig, resolution, [conditions]).build_mesh(Alone())
    grid, names = grid_of(mesh), rig.parts.materials
    materials = {region: _material(rig, region, conditions) for region in grid.regions}
    write_grid(grid, materials, path)
    regions = [(name, names.get(name, "-"), len(cells)) for name, cells in grid.regions.items()]
    remarks = [material.remark for material in materials.values() if material.remark]
    return WrittenMesh(
        path, tuple(regions), mesh.copies, tuple(remarks if path.suffix.lower() in DECKS else ())
    )


def _material(rig: Rig, region: str, conditions: Conditions) -> DeckMaterial:
    if name := rig.parts.materials.get(region):
        # A rig's own entry takes what it leaves out from a built-in material of the same name.
        entries = [entry for entry in (rig.materials.get(name), BUILT_IN.get(name)) if entry]
        return DeckMaterial(
            name,
            rig.conductor(name),
            next(filter(None, (entry.density for entry in entries)), None),
            next(filter(None, (entry.specific_heat for entry in entries)), None),
        )
    conductivity = conditions.coefficients[region]
    return DeckMaterial(
        "sample_placeholder",
        Conductor(conductivity, conductivity),
        remark=f"The sample's conductivity, {conductivity:.4g} W/(m*K), is a placeholder. Edit it.",
    )
