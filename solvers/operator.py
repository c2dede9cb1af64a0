"""Steady conduction as a sum of pieces that are assembled once.

    Σ kᵣ ∫ᵣ ∇T·∇v  +  Σ hₛ ∫ₛ (T - Tₛ) v  +  Σ hⱼ ∫ⱼ [T][v]  =  P ∫ v / V

over regions r, exposed surfaces s and joints j, with the power P spread over a volume V. Whatever
is fitted or swept is one of the coefficients, so no later solve assembles anything.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from meterbar.geometry.mesh import Floats, Mesh
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.space import Piece, Space


class Operator:
    """Collective over `comm`."""

    def __init__(
        self,
        mesh: Mesh,
        degree: int,
        comm: Any,
        exposed: tuple[str, ...],
        *,
        heated: str | None = None,
        leaking: str | None = None,
        anisotropy: Mapping[str, float] | None = None,
    ) -> None:
        """`exposed` names surfaces, and the other arguments regions.

        The pieces are named after their region or joint, ``<surface>_loss`` and ``heater_leak``.
        `anisotropy` is the lateral conductivity over the axial one.
        """
        self.mesh, self.space = mesh, Space(mesh, degree, comm)
        space, ratios = self.space, anisotropy or {}
        self.pieces: dict[str, Piece] = {
            name: space.conduction(mesh.cells_in(name), ratios.get(name, 1.0))
            for name in mesh.region_names
        }
        self.pieces |= {name: space.jump(pairs) for name, pairs in mesh.joints.items()}
        exits = {
            f"{it}_loss": space.surface(mesh.surfaces[it]) for it in exposed if it in mesh.surfaces
        }
        if leaking:
            cells = mesh.cells_in(leaking)
            exits["heater_leak"] = space.volume(cells).scaled(1 / space.source(cells).sum())
        self.pieces |= exits
        #: ∫ v over each piece through which heat leaves.
        self.exits: dict[str, Floats] = {
            name: space.total(piece.row_sums()) for name, piece in exits.items()
        }
        #: The load of one watt.
        self.source = self.mean_over(heated) if heated else np.zeros(space.size)

    def mean_over(self, region: str) -> Floats:
        """The row vector that averages a field over a region."""
        weights = self.space.source(self.mesh.cells_in(region))
        return weights / weights.sum()

    @cached_property
    def region_means(self) -> dict[str, Floats]:
        return {region: self.mean_over(region) for region in self.mesh.region_names}

    def load(self, conditions: Conditions) -> Floats:
        """The right-hand side, for the rise over the conditions' reference temperature."""
        load = conditions.power * self.source
        for name, weights in self.exits.items():
            warmer = conditions.surroundings[name] - conditions.reference
            load += conditions.coefficients[name] * warmer * weights
        return load

    def apply(self, fields: Mapping[str, Floats]) -> Floats:
        """Σ pieces[name] @ fields[name], for a vector or for columns of them."""
        result: Floats = self.space.total(sum(self.pieces[it].sparse @ fields[it] for it in fields))
        return result
