"""A growing set of basis vectors, with the operator's terms projected on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from meterbar.core.arrays import Floats, Ints
from meterbar.solvers.conditions import FIXED_TEMPERATURE
from meterbar.solvers.fem.model import Model
from meterbar.solvers.rom.interpolation import interpolation_of
from meterbar.solvers.rom.model import Inputs, ReducedOrderModel
from meterbar.solvers.rom.ranges import ParameterRange
from meterbar.solvers.rom.split import SplitOperator

#: Memory is reserved for this many basis vectors, but used only as they come.
MOST_VECTORS = 700
#: A new vector with less than this share of its case's solution is rounding noise.
_NEGLIGIBLE = 1e-7
#: The share of a new vector that may lie in the span of the old ones. The projections are exact
#: in any case, so the basis only has to be well conditioned.
_SKEW = 1e-3
#: Two subtractions restore what rounding takes from orthogonality. The last pass only checks.
_MOST_PASSES = 3
#: Where rounding may be more than this share of a new vector's energy, its forces are worked out
#: anew. That happens if it is nearly in the basis already, or if a part is all but isothermal.
_ROUNDING = 1e-6
#: A product of long rows with a few columns is twice as quick in stretches of so many entries.
_STRETCH = 1024


def _products(rows: Floats, columns: Floats) -> Floats:
    stretches = (slice(start, start + _STRETCH) for start in range(0, len(columns), _STRETCH))
    parts = (rows[:, own] @ columns[own] for own in stretches)
    return sum(parts, np.zeros((len(rows), columns.shape[1])))


class Basis:
    """Orthonormal in the energy of the coefficients `middle`. Collective, like the model."""

    def __init__(self, model: Model, served: ParameterRange, middle: Mapping[str, float]) -> None:
        self._model, self._operator, self._served = model, model.operator, served
        operator, terms = model.operator, model.operator.terms
        self._middle = np.array([middle[name] for name in terms])
        self._split = SplitOperator(operator, self._middle)
        #: The nodes that each term acts on.
        self.rows = self._split.rows
        self.size = 0
        self._basis = np.empty((MOST_VECTORS, operator.space.size))
        #: Each term times each basis vector.
        self._applied = np.empty((MOST_VECTORS, self._split.length))
        self._matrices = np.zeros((len(terms), MOST_VECTORS, MOST_VECTORS))
        groups: dict[str, Mapping[Any, Floats]] = {
            "sources": operator.sources,
            "boundaries": operator.boundaries,
            "tilts": operator.tilts,
            "probes": dict(enumerate(model.probes)),
        }
        #: The row of each of the operator's vectors.
        self._places = {
            key: row
            for row, key in enumerate((kind, name) for kind in groups for name in groups[kind])
        }
        self._vectors = np.vstack([row for group in groups.values() for row in group.values()])
        self._projected = np.empty((len(self._vectors), MOST_VECTORS))

    def norms(self, weights: Floats) -> Floats:
        """Of solutions, in the energy without the fixed temperatures, which would swamp it."""
        scales = np.where(self._middle < FIXED_TEMPERATURE, self._middle, 0.0)
        energy = np.tensordot(scales, self._matrices[:, : self.size, : self.size], 1)
        squares = ((weights @ energy) * weights).sum(axis=1)
        # Where nothing but a fixed face bounds the rig, one kelvin there takes no energy at all.
        return np.asarray(np.sqrt(np.maximum(squares, 1e-16 * (weights**2).sum(axis=1))))

    def seed(self, columns: Floats, forces: Floats | None = None) -> None:
        """Add these columns, each of the same importance. They solve the middle for `forces`."""
        columns = np.ascontiguousarray(columns)
        forces = self._split.times(columns) if forces is None else forces
        energies = np.einsum("nc,nc->c", columns, forces)
        scales = np.where(energies > 0, energies, np.inf) ** -0.5
        self.extend(columns * scales, forces * scales)

    def extend(self, columns: Floats, forces: Floats | None = None) -> None:
        """Add what is new in these columns, each scaled to the solution that it corrects."""
        old, split, columns = self.size, self._split, np.ascontiguousarray(columns)
        forces = split.times(columns) if forces is None else forces
        for left in reversed(range(_MOST_PASSES)):
            gathered = np.asarray(columns.take(split.nodes, axis=0))
            products = np.array(
                [_products(self._applied[:old, own], gathered[own]) for own in split.slices]
            )
            known, gram = np.tensordot(self._middle, products, 1), columns.T @ forces
            values, vectors = np.linalg.eigh(gram)
            keep = values > max(_NEGLIGIBLE**2, 1e-10 * values[-1])
            mix = vectors[:, keep] / np.sqrt(values[keep])
            # Residuals that were preconditioned in the middle are orthogonal to the basis already.
            is_new = ((known @ mix) ** 2).sum(axis=0) <= (_SKEW**2 if left else 0.5 / len(gram))
            if is_new.all() or not left:
                mix = mix[:, is_new]
                break
            energy = np.tensordot(self._middle, self._matrices[:, :old, :old], 1)
            weights = np.linalg.solve(energy, known)
            rest = gram.diagonal() - (weights * known).sum(axis=0)
            is_sound = (split.rounding(columns) < _ROUNDING * rest).all()
            columns = columns - self._basis[:old].T @ weights
            forces = (
                forces - self._forces(self._middle, weights.T) if is_sound else split.times(columns)
            )
        self.size += mix.shape[1]
        new = slice(old, self.size)
        self._basis[new] = mix.T @ columns.T
        self._applied[new] = mix.T @ split.apart(columns, forces).T
        self._projected[:, new] = self._vectors @ columns @ mix
        self._matrices[:, :old, new] = products @ mix
        self._matrices[:, new, :old] = self._matrices[:, :old, new].transpose(0, 2, 1)
        for number, own in enumerate(split.slices):
            corner = self._applied[new, own] @ gathered[own] @ mix
            self._matrices[number, new, new] = (corner + corner.T) / 2

    def residuals(self, inputs: Inputs, weights: Floats) -> Floats:
        """As columns, of the solutions with these weights, each relative to its solution."""
        operator, terms = self._operator, list(self.rows)
        amounts = np.zeros((len(weights), len(self._vectors)))
        by_kind = {
            "sources": (list(operator.sources), inputs.powers),
            "boundaries": (terms, inputs.coefficients * inputs.surroundings),
            "tilts": (terms, inputs.coefficients * inputs.tilts),
        }
        for (kind, name), row in self._places.items():
            if kind in by_kind:
                names, values = by_kind[kind]
                amounts[:, row] = values[:, names.index(name)]
        norms = self.norms(weights)
        residuals = self._vectors.T @ amounts.T - self._forces(inputs.coefficients, weights)
        return np.asarray(residuals / np.where(norms > 0, norms, np.inf))

    def forces(self, coefficients: Mapping[str, float], weights: Floats) -> Floats:
        """As columns: the sum of these terms, applied to the solutions with these weights."""
        return self._forces(np.array([coefficients.get(name, 0.0) for name in self.rows]), weights)

    def weights_of(self, forces: Floats) -> Floats:
        """(columns, basis): of the middle's solutions for these columns of forces."""
        return forces.T @ self._basis[: self.size].T

    def _forces(self, coefficients: Floats, weights: Floats) -> Floats:
        """`coefficients` is (terms,), or (columns, terms)."""
        split, parts = self._split, np.zeros((len(weights), self._split.length))
        for factors, own in zip(coefficients.T, split.slices, strict=True):
            if factors.any():
                np.matmul(
                    (factors * weights.T).T, self._applied[: self.size, own], out=parts[:, own]
                )
        return split.summed(parts.T)

    def hottest(self, weights: Floats) -> Floats:
        """The basis at each node that is the hottest in one of these solutions."""
        heated = self._basis[: self.size, self._model.heated_unknowns]
        return heated[:, np.unique((weights @ heated).argmax(axis=1))].T

    def means(self) -> Floats:
        """As `ReducedOrderModel.means`."""
        operator, means = self._operator, np.zeros((len(self.rows), self.size))
        for number, name in enumerate(self.rows):
            weights = operator.boundaries.get(name, operator.region_means.get(name))
            if weights is not None:
                means[number] = self._basis[: self.size] @ weights / weights.sum()
        return means

    def interpolation(
        self, terms: Sequence[str], contrasts: Mapping[str, float], weights: Floats
    ) -> dict[str, Floats | Ints]:
        """The model's arrays whose names start with `node`, for solutions like these."""
        found, owners = [np.empty((3, 0, self.size))], []
        for number, (name, rows) in enumerate(self.rows.items()):
            if name in terms:
                basis = self._basis[: self.size, rows]
                applied = self._applied[: self.size, self._split.slices[number]]
                chosen, loads, checks = interpolation_of(
                    weights @ basis, applied, contrasts.get(name)
                )
                found.append(np.array([basis[:, chosen].T, loads, checks]))
                owners += [number] * len(chosen)
        arrays = zip(("nodes", "node_loads", "node_checks"), np.hstack(found), strict=True)
        return {**dict(arrays), "node_terms": np.array(owners, dtype=int)}

    def model(self) -> ReducedOrderModel:
        """Without the parts that only a finished model needs."""
        size, limits, terms = self.size, self._served.limits(), tuple(self.rows)

        def rows(kind: str, names: Sequence[str | int], values: Floats) -> Floats:
            found = np.zeros((len(names), *values.shape[1:]))
            for number, name in enumerate(names):
                if (kind, name) in self._places:
                    found[number] = values[self._places[kind, name]]
            return found

        projected, sums = self._projected[:, :size], self._vectors.sum(axis=1)
        heated, nothing = tuple(self._operator.sources), np.empty((0, size))
        return ReducedOrderModel(
            terms=terms,
            heated=heated,
            limits=np.array([limits[name] for name in terms]).T,
            matrices=self._matrices[:, :size, :size].copy(),
            sources=rows("sources", heated, projected),
            boundaries=rows("boundaries", terms, projected),
            tilts=rows("tilts", terms, projected),
            boundary_sizes=np.array([rows(kind, terms, sums) for kind in ("boundaries", "tilts")]),
            probes=rows("probes", range(len(self._model.probes)), projected),
            hottest=nothing,
            means=nothing,
            nodes=nothing,
            node_loads=nothing,
            node_checks=nothing,
            node_terms=np.empty(0, int),
            sample_area=self._model.sample_area,
            degrees_of_freedom=self._operator.space.size,
        )
