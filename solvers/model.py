"""A rig on its mesh: assembled once, then solved for any conductance and coefficients."""

from typing import Any

import numpy as np

from meterbar.geometry.layout import BARS
from meterbar.geometry.mesh import Floats
from meterbar.rig.errors import ComputationError, InputError
from meterbar.rig.progress import progress
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.fenics import MPI
from meterbar.solvers.linear import LinearSolver
from meterbar.solvers.operator import Operator
from meterbar.solvers.probes import OutsideError, line_means
from meterbar.solvers.readings import Readings
from meterbar.solvers.recipe import Recipe
from meterbar.solvers.steady import State, solve_steady

#: The share of the heat that a solve may leave unaccounted for.
BALANCE = 1e-6


class Model:
    """Collective over `comm`, which is an MPI communicator or `Alone`."""

    def __init__(self, recipe: Recipe, comm: Any) -> None:
        self.recipe = recipe
        self.mesh, method = recipe.build_mesh(comm)
        progress("Assembling")
        self.operator = Operator(
            self.mesh,
            recipe.degree,
            comm if comm.size > 1 else MPI.COMM_SELF,
            ("lateral", "top", "sink"),
            heated=recipe.heated,
            leaking=recipe.leaking,
            anisotropy=dict(recipe.anisotropy),
        )
        self.solver = LinearSolver(self.operator, method)
        space = self.operator.space
        faces = [
            space.total(space.surface(self.mesh.surfaces[it]).row_sums())
            for it in ("hot_face", "cold_face")
        ]
        self.sample_area = float(faces[0].sum())
        #: A row for each sensor, then the means over the hot and the cold test face.
        self.probes: Floats = np.vstack([self._sensors(), *(face / face.sum() for face in faces)])
        self.heated_unknowns = np.unique(space.dofs[self.mesh.cells_in(recipe.heated)])

    @property
    def unknowns(self) -> int:
        return self.operator.space.size

    def solve(self, conditions: Conditions) -> State:
        state = solve_steady(self.operator, self.solver, conditions)
        if (imbalance := self.read(state).imbalance) > BALANCE:
            raise ComputationError(
                f"The heat balance is open by {imbalance:.1e} of the flow, so the solve cannot be"
                " trusted. Check for a conductivity or a coefficient that is extreme."
            )
        return state

    def read(self, state: State) -> Readings:
        *sensors, hot, cold = (self.probes @ state.rise + state.conditions.reference).tolist()
        peak = float(state.rise[self.heated_unknowns].max()) + state.conditions.reference
        return Readings(
            tuple(sensors),
            hot,
            cold,
            peak,
            state.conditions.power,
            state.flows,
            state.conditions.coefficients["interface"] * self.sample_area * (hot - cold),
            self._ranges(state),
        )

    def _ranges(self, state: State) -> dict[str, tuple[float, float]]:
        dofs, mesh = self.operator.space.dofs, self.mesh
        tabled = state.conditions.tables.keys() & self.operator.pieces.keys()
        inside = {region: state.temperature[dofs[mesh.cells_in(region)]] for region in tabled}
        return {region: (float(it.min()), float(it.max())) for region, it in sorted(inside.items())}

    def _sensors(self) -> Floats:
        mesh = self.mesh
        cells = mesh.cells_in(*BARS, "holes") if self.recipe.plan else np.arange(len(mesh.cells))
        try:
            return line_means(self.operator.space, self.recipe.sensors, cells)
        except OutsideError as error:
            raise InputError(
                f"{self.recipe.source}: sensors: T{error.args[0] + 1} lies outside the mesh. The"
                " mesh's axis must be z, upwards, with z = 0 at the sample; check mesh.unit too."
            ) from None
