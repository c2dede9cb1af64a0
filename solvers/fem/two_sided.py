"""The space of a mesh whose two sides are mirror images, though their materials differ.

A blind bore makes the field lopsided, but only in the metal near it. Elsewhere a node and its image
share one degree of freedom. Those cells, most of them insulation, take the mean of the two sides
where they touch that metal. So the lopsided part of the field does not enter them, and the rest is
exact. Only one side is assembled.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from meterbar.core.arrays import Bools, Floats, Ints
from meterbar.geometry.mesh import Mesh
from meterbar.solvers.fem.assembly import AssembledSpace
from meterbar.solvers.fem.space import Space, Term, joined

#: The fields that a piece acts on, each as its weights of the near and the far side.
_Sides = tuple[tuple[float, float], ...]
_NEAR: _Sides = ((1.0, 0.0),)
_FAR: _Sides = ((0.0, 1.0),)
_BOTH = _NEAR + _FAR
#: The mean stands for both sides, so its square counts twice.
_MEAN: _Sides = ((0.5**0.5, 0.5**0.5),)
#: The same, as weights of the sides' mean and of half their difference.
_DECOUPLED = {
    _NEAR: ((1.0, 1.0),),
    _FAR: ((1.0, -1.0),),
    _BOTH: ((2**0.5, 0.0), (0.0, 2**0.5)),
    _MEAN: ((2**0.5, 0.0),),
}


class TwoSidedSpace(Space):
    def __init__(self, mesh: Mesh, degree: int, comm: Any) -> None:
        self._count = count = len(mesh.cells) // 2
        near = replace(mesh, cells=mesh.cells[:count], control_points=mesh.control_points[:count])
        self._side = side = AssembledSpace(near, degree, comm)
        self._lopsided = mesh.region(*mesh.two_sided)[:count]

        faces = near.faces_of(np.arange(count))
        on_plane = (mesh.face_vertices(faces) == mesh.face_vertices(faces + 4 * count)).all(axis=1)
        self._off_plane = np.ones(side.size, bool)
        self._off_plane[side.face_dofs(faces[on_plane])] = False
        self._doubled = np.zeros(side.size, bool)
        self._doubled[side.dofs[self._lopsided]] = True
        self._doubled &= self._off_plane

        # An image is numbered next to its node, so that each rank's numbers stay one range.
        starts = np.append(0, np.cumsum(1 + self._doubled)).astype(np.int32)
        self._numbers = starts[:-1], starts[:-1] + self._doubled
        dofs = np.concatenate([numbers[side.dofs] for numbers in self._numbers])
        owned = slice(*starts[[side.owned.start, side.owned.stop]].tolist())
        super().__init__(mesh, side.element, comm, dofs, owned)

    def nodes(self) -> tuple[Ints, Ints]:
        side, count = self._side, self._side.size
        images = np.where(self._off_plane, count + np.cumsum(self._off_plane) - 1, np.arange(count))
        near, far = self._numbers
        return np.concatenate([side.dofs, images[side.dofs]]), np.append(near, far[self._off_plane])

    def decouple(self, columns: Floats) -> Floats:
        near, far = (numbers[self._doubled] for numbers in self._numbers)
        changed = columns.copy()
        changed[near], changed[far] = columns[near] + columns[far], columns[near] - columns[far]
        return changed

    def conduction(self, cells: Ints, anisotropy: float = 1.0) -> Term:
        return self._term(lambda near: self._side.conduction(near, anisotropy), cells, 1)

    def volume(self, cells: Ints) -> Term:
        return self._term(self._side.volume, cells, 1)

    def surface(self, faces: Ints) -> Term:
        return self._term(self._side.surface, faces, 4)

    def jump(self, pairs: Ints) -> Term:
        near = pairs[pairs[:, 0] < 4 * self._count]  # a joint is the same on both sides
        lopsided = self._lopsided[near // 4].all(axis=1)
        pieces = {_BOTH: near[lopsided], _MEAN: near[~lopsided]}
        assembled = {sides: self._side.jump(p) for sides, p in pieces.items() if len(p)}
        return _TwoSidedTerm(assembled, self._numbers, self.size)

    def source(self, cells: Ints) -> Floats:
        load = np.zeros(self.size)
        for chosen, numbers in zip(self._by_side(cells, 1), self._numbers, strict=True):
            load[numbers] += self._side.source(np.flatnonzero(chosen))
        return load

    def _by_side(self, entities: Ints, each: int) -> Bools:
        """(2, entities of one side): which are among these. A cell has `each` numbers."""
        chosen = np.zeros(2 * each * self._count, bool)
        chosen[entities] = True
        return chosen.reshape(2, -1)

    def _term(self, assemble: Callable[[Ints], Term], entities: Ints, each: int) -> Term:
        (near, far), lopsided = self._by_side(entities, each), np.repeat(self._lopsided, each)
        pieces = {
            _MEAN: near & far & ~lopsided,
            _BOTH: near & far & lopsided,
            _NEAR: near & ~far,
            _FAR: far & ~near,
        }
        assembled = {sides: assemble(np.flatnonzero(p)) for sides, p in pieces.items() if p.any()}
        return _TwoSidedTerm(assembled, self._numbers, self.size)


class _TwoSidedTerm(Term):
    """Pieces that were assembled on one side. Their entries are spread over both on first use."""

    def __init__(self, pieces: dict[_Sides, Term], numbers: tuple[Ints, Ints], size: int) -> None:
        self._pieces, self._numbers, self.size = pieces, numbers, size

    def __getattr__(self, name: str) -> Any:
        if name not in ("rows", "columns", "values"):
            raise AttributeError(name)
        doubled = self._numbers[0] != self._numbers[1]
        blocks = []
        for sides, piece in self._pieces.items():
            for weights in sides:
                # A node without an image of its own takes the weights of both sides.
                shares = np.where(doubled, weights[0], sum(weights)), weights[1] * doubled
                blocks += self._blocks(piece, shares)
        whole = joined(blocks, self.size)
        self.rows, self.columns, self.values = whole.rows, whole.columns, whole.values
        return getattr(self, name)

    def scaled(self, factor: float) -> Term:
        pieces = {sides: piece.scaled(factor) for sides, piece in self._pieces.items()}
        return _TwoSidedTerm(pieces, self._numbers, self.size)

    def to_factor(self) -> Term:
        """In the two sides' mean and half their difference, which only a lone side couples."""
        doubled = self._numbers[0] != self._numbers[1]
        blocks: list[Term] = []
        for sides, piece in self._pieces.items():
            upper = piece.to_factor()
            for mean, difference in _DECOUPLED[sides]:
                found = self._blocks(upper, (np.full(len(doubled), mean), difference * doubled))
                # A node's difference is numbered after its mean, so one entry falls below.
                blocks += map(Term.to_factor, found) if mean and difference else found
        return joined(blocks, self.size)

    def _blocks(self, piece: Term, shares: tuple[Floats, Floats]) -> list[Term]:
        """The piece, acting on a node's two degrees of freedom in these shares."""
        used = [(n, s) for n, s in zip(self._numbers, shares, strict=True) if s.any()]
        blocks = []
        for (rows, down), (columns, across) in product(used, used):
            kept = piece
            if not (down.all() and across.all()):
                kept = piece.where((down != 0)[piece.rows] & (across != 0)[piece.columns])
            values = kept.values * down[kept.rows] * across[kept.columns]
            blocks.append(Term(rows[kept.rows], columns[kept.columns], values, self.size))
        return blocks
