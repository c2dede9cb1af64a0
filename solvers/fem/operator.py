"""Steady conduction as a sum of terms that are assembled once.

    Σ kᵣ ∫ᵣ ∇T·∇v  +  Σ hₛ ∫ₛ (T - Tₛ) v  +  Σ hⱼ ∫ⱼ [T][v]  =  Σ P ∫ v / V

over regions r, exposed surfaces s and joints j, with each power P spread over its volume V.
Whatever is fitted or swept is one of the coefficients, so no later solve assembles anything.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from meterbar.core.arrays import Bools, Floats
from meterbar.geometry.mesh import Mesh
from meterbar.solvers.conditions import Conditions
from meterbar.solvers.fem.assembly import AssembledSpace
from meterbar.solvers.fem.field import node_places
from meterbar.solvers.fem.space import Space, Term
from meterbar.solvers.fem.two_sided import TwoSidedSpace
from meterbar.solvers.transient.capacity import capacity_term


class Operator:
    """Collective over `comm`."""

    def __init__(
        self,
        mesh: Mesh,
        degree: int,
        comm: Any,
        exposed: tuple[str, ...],
        *,
        heated: Sequence[str] = (),
        volumes: Mapping[str, Sequence[str]] | None = None,
        profiles: Mapping[str, tuple[float, float]] | None = None,
        anisotropy: Mapping[str, float] | None = None,
        stores_heat: bool = False,
    ) -> None:
        """`exposed` names surfaces, and `heated` regions.

        The terms are named after their region or joint, ``<surface>_loss``, and the keys of
        `volumes`: boundary terms that are spread over regions, with a coefficient in W/K.
        `profiles` has the lowest and highest z of each boundary term that may tilt.
        `anisotropy` is the lateral conductivity over the axial one.
        With `stores_heat`, each region also has a term for its heat capacity.
        """
        self.mesh = mesh
        self.space: Space = (TwoSidedSpace if mesh.two_sided else AssembledSpace)(
            mesh, degree, comm
        )
        space, ratios = self.space, anisotropy or {}
        self.terms: dict[str, Term] = {
            name: space.conduction(mesh.cells_in(name), ratios.get(name, 1.0))
            for name in mesh.region_names
        }
        self.terms |= {name: space.jump(pairs) for name, pairs in mesh.joints.items()}
        for name in mesh.region_names if stores_heat else ():
            self.terms[capacity_term(name)] = space.volume(mesh.cells_in(name))
        boundaries = {
            f"{name}_loss": space.surface(mesh.surfaces[name])
            for name in exposed
            if name in mesh.surfaces
        }
        for name, regions in (volumes or {}).items():
            cells = mesh.cells_in(*regions)
            boundaries[name] = space.volume(cells).scaled(1 / space.source(cells).sum())
        self.terms |= boundaries
        #: ∫ v over each term through which heat leaves.
        self.boundaries: dict[str, Floats] = {
            name: space.total(term.row_sums()) for name, term in boundaries.items()
        }
        #: ∫ s v over each boundary whose surroundings may tilt. s runs from -½ to ½ up it.
        self.tilts: dict[str, Floats] = {}
        for name, (bottom, top) in (profiles or {}).items():
            shares = (node_places(mesh, space.dofs, space.node_weights)[:, 2] - bottom) / (
                top - bottom
            )
            self.tilts[name] = space.total(self.terms[name].times(shares - 0.5))
        #: The load of one watt in each heated region.
        self.sources = {region: self.mean_over(region) for region in heated}

    def mean_over(self, region: str) -> Floats:
        """The row vector that averages a field over a region."""
        weights = self.space.source(self.mesh.cells_in(region))
        return weights / weights.sum()

    def nodes_of(self, term: str) -> Bools:
        """Which degrees of freedom a term acts on."""
        rows = self.terms[term].rows[self.terms[term].values != 0]
        touched: Bools = self.space.total(np.bincount(rows, minlength=self.space.size)) > 0
        return touched

    @cached_property
    def region_means(self) -> dict[str, Floats]:
        return {region: self.mean_over(region) for region in self.mesh.region_names}

    def load(self, conditions: Conditions) -> Floats:
        """The right-hand side, for the rise over the conditions' reference temperature."""
        load = np.zeros(self.space.size)
        for region, power in conditions.powers.items():
            load += power * self.sources[region]
        for name, tilt in conditions.tilts.items():
            load += conditions.coefficients[name] * tilt * self.tilts[name]
        for name, weights in self.boundaries.items():
            offset = conditions.surroundings[name] - conditions.reference
            load += conditions.coefficients[name] * offset * weights
        return load

    def apply(self, fields: Mapping[str, Floats]) -> Floats:
        """Σ terms[name] @ fields[name], for a vector or for columns of them."""
        result: Floats = self.space.total(sum(self.terms[n].sparse @ fields[n] for n in fields))
        return result
